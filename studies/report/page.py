"""report.html: one page, with its figures, data and scripts inside it."""

import base64
import json
from collections.abc import Mapping
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import xarray as xr
from markupsafe import Markup

from studies.pages import template
from studies.report import summary
from studies.report.contents import contents
from sweep.jobs.job import Job

MAX_FIGURE_BYTES = 6 * 10**6


@cache
def _plotly() -> Markup:
    """plotly.js, from the Python package, which is slow to import."""
    package = Path(str(getattr(find_spec("plotly"), "origin", ""))).parent
    return Markup((package / "package_data" / "plotly.min.js").read_text("utf-8"))


def page(
    results: xr.Dataset, job: Job, flags: Mapping[str, int], figures: Mapping[str, bytes]
) -> str:
    """The report of a finished run. `figures` holds PNG files by name."""
    data, thinned = contents(results, job)
    fits = np.cumsum([len(png) for png in figures.values()]) <= MAX_FIGURE_BYTES
    images = {
        k: base64.b64encode(png).decode()
        for (k, png), ok in zip(figures.items(), fits, strict=True)
        if ok
    }
    options = summary.facts(results.attrs, "study")["settings"]
    return template("report/page.html").render(
        attrs=results.attrs,
        cells=results["status"].size,
        inputs=summary.axis_lines(results) | summary.stated(results.attrs),
        options={
            key: json.dumps(value, ensure_ascii=False).replace('"', "")
            for key, value in options.items()
            if value is not None
        },
        flags=summary.flag_lines(flags, results["status"].size),
        remarks=summary.remarks(results),
        numbers=summary.key_numbers(results),
        models=summary.facts(results.attrs, "provenance"),
        images=images,
        left_out=[name for name in figures if name not in images],
        thinned=", ".join(thinned),
        data=data,
        plotly=_plotly(),
    )
