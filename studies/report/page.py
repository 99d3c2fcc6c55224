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

import sweep
from kernels import Status
from kernels.inner.models import PROVENANCES
from studies.kinds import kind_of
from studies.kinds.sweep.effects import MAX_SUMMARISED
from studies.pages import template
from studies.report import inputs, settings, summary
from studies.report.contents import contents
from studies.report.key_numbers import KeyNumbers
from studies.report.words import Words
from studies.results import phrases
from studies.results.labels import Quantity, facts
from studies.results.marks import is_a_search, words_of_flags
from studies.results.sentences import html
from studies.results.symbols import flattened, without_tex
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
    words = without_tex(heading) or name.replace("_", " ").capitalize()
    return f"{words}{_FORMS.get(name.partition('_')[0], '')}."


def _flag_warnings(results: xr.Dataset, flags: Mapping[str, int]) -> list[str]:
    lines = []
    for flag, text in words_of_flags(results).items():
        is_a_finding = flag is Status.INVALID and is_a_search(results)
        if (count := flags.get(str(flag.name).lower(), 0)) and not is_a_finding:
            lines.append(f"The flag “{text}” is raised in {phrases.in_all(results, count)}.")
    return lines


def _warnings(results: xr.Dataset) -> list[str]:
    release = results.attrs["strutsweep_version"]
    lines = []
    if release != sweep.__version__:
        lines.append(
            f"Release {release} computed these results, and a model may have changed since. To "
            "compute them again, run the study with `--overwrite`."
        )
    # An older store does not say which of its notes are warnings.
    lines += facts(results.attrs, "warnings" if "warnings" in results.attrs else "notes")
    return list(dict.fromkeys(lines))


def _held(rows: Mapping[str, list[inputs.Row]], words: Words) -> list[dict[str, Any]]:
    """What a saved chart says of the inputs that are not on its axes."""

    def in_full(quantity: Quantity) -> str:
        symbol = f" {flattened(quantity.symbol_parts)}" if quantity.tex else ""
        return quantity.meaning + symbol

    return [
        {
            "heading": heading,
            "name": row.quantity.name,
            "text": f"{in_full(row.quantity)} = {words.plain(row.text)}",
        }
        for heading, its in rows.items()
        for row in its
        if heading != inputs.AXES
    ]


def all_but_figures(results: xr.Dataset, job: Job, flags: Mapping[str, int]) -> dict[str, Any]:
    """What the report of a finished run says, which need not wait for its figures."""
    kind = kind_of(results)
    words = Words(results, job)
    numbers = None if results["status"].size > MAX_SUMMARISED else KeyNumbers(results)
    findings = kind.findings(results, job, numbers.sentence()) if numbers else []
    warnings = _warnings(results)
    notes = [text for text in summary.remarks(results) if text not in (*findings, *warnings)]
    rows = inputs.rows(results, job, words)
    options = settings.others(results, job, words)
    statistics = settings.statistics(results, words)

    data, thinned = contents(results, job, words)
    data["title"] = results.attrs.get("title", "")
    data["held"] = _held(rows, words)
    data["options"] = [words.plain(f"{key}: {text}") for key, text in options.items()]
    data["warnings"] = [words.plain(text) for text in warnings]
    data["random"] = [words.plain(settings.in_a_line(row)) for row in statistics]
    return {
        "attrs": results.attrs,
        "words": words,
        "html": html,
        "provenances": PROVENANCES,
        "cells": phrases.cells(results["status"].size // results.sizes["model"]),
        "findings": [text for text in findings if text],
        "warnings": warnings + _flag_warnings(results, flags),
        "notes": notes + ["No cell is flagged."] * (not any(flags.values())),
        "answers": kind.answers(results, job),
        "key_numbers": numbers,
        "inputs": rows,
        "beams": inputs.named_beams(job, words),
        "count_of_beams": len(job.grid.beams),
        "options": options,
        "statistics": statistics,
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
