"""report.html: one page, with its figures, data and scripts inside it."""

import base64
from collections.abc import Mapping
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from markupsafe import Markup

from studies.pages import template
from studies.report import settings, summary
from studies.report.contents import contents
from studies.results.labels import facts
from sweep.inner import Job

MAX_FIGURE_BYTES = 6 * 10**6
_FORMS = {"map": ", as a map", "lines": ", as curves", "models": ", model by model"}


@cache
def _plotly() -> Markup:
    """plotly.js, from the Python package, which is slow to import."""
    package = Path(str(getattr(find_spec("plotly"), "origin", ""))).parent
    return Markup((package / "package_data" / "plotly.min.js").read_text("utf-8"))


def caption(name: str, figure: Any) -> str:
    """What a figure shows, in words. One with no heading of its own goes by its name."""
    heading = " ".join((figure.get_label() or figure.get_suptitle().partition("\n")[0]).split())
    words = heading.replace("\\$", "$") or name.replace("_", " ").capitalize()
    return f"{words}{_FORMS.get(name.partition('_')[0], '')}."


def all_but_figures(results: xr.Dataset, job: Job, flags: Mapping[str, int]) -> dict[str, Any]:
    """What the report of a finished run says, which need not wait for its figures."""
    data, thinned = contents(results, job)
    return {
        "attrs": results.attrs,
        "cells": results["status"].size,
        "inputs": summary.axis_lines(results) | summary.stated(results.attrs),
        "options": settings.others(results),
        "statistics": settings.statistics(results),
        "flags": summary.flag_lines(flags, results["status"].size),
        "remarks": summary.remarks(results),
        "numbers": summary.key_numbers(results),
        "models": facts(results.attrs, "provenance"),
        "thinned": ", ".join(thinned),
        "data": data,
        "plotly": _plotly(),
    }


def page(
    parts: Mapping[str, Any], figures: Mapping[str, bytes], captions: Mapping[str, str]
) -> str:
    """The report, from `all_but_figures`. `figures` holds PNG files, and `captions` words."""
    fits = np.cumsum([len(png) for png in figures.values()]) <= MAX_FIGURE_BYTES
    images = {
        k: base64.b64encode(png).decode()
        for (k, png), ok in zip(figures.items(), fits, strict=True)
        if ok
    }
    left_out = [name for name in figures if name not in images]
    return template("report/page.html").render(
        parts, images=images, captions=captions, left_out=left_out
    )
