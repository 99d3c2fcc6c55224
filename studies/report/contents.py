"""What the report's chart is given: the words for everything, and the graphs or stored values."""

import base64
from typing import Any

import numpy as np
import xarray as xr

from kernels import MODES
from kernels.inner.graphs import EXPRESSIONS
from kernels.inner.inputs import UNDEFINED
from studies.figures.constants import COLOURS
from studies.figures.wording import design_text, judge_title
from studies.kinds import kind_of
from studies.report import computing
from studies.report.words import Words
from studies.results import marks, slices
from studies.results.labels import (
    FIRST_END_SUFFIX,
    Quantity,
    code_in_words,
    has_a_unit_for_each_input,
    labels_of,
    quantity_of,
)
from studies.results.symbols import without_tex
from sweep.inner import Job

MAX_VALUES = 600_000  # about 3 MB of the page
MAX_LISTED = 5000  # values of one axis that a page which computes will list
#: The readout leaves out a code that says only that all is well.
_UNREMARKABLE = ("found", "nothing", "defined", "estimated", "no_solution")


def _described(quantity: Quantity) -> dict[str, Any]:
    return {
        "meaning": quantity.meaning,
        "symbol": quantity.symbol_parts,
        "hasSymbol": bool(quantity.tex),
        "unit": quantity.unit,
        "factor": quantity.factor,
    }


def _dimensions(results: xr.Dataset, words: Words, most: int | None = None) -> dict[str, Any]:
    found = {}
    dims = [str(dim) for dim in results.dims if dim != "model"]
    shown = slices.free_axes(results)[:2]
    starts = slices.usual_place(results, [dim for dim in dims if dim not in shown])
    starts |= {dim: slices.middle(results, dim) for dim in shown}
    for name in dims:
        is_named = results[name].dtype.kind not in "iuf"
        limit = most if most and not is_named else results.sizes[name]
        values = results[name][slices.thinned_in_order(results[name], limit)].to_numpy().tolist()
        found[name] = _described(words.variable(name)) | {
            "values": values,
            "start": results[name][starts[name]].item(),
            "named": is_named,
            "stepped": results[name].dtype.kind != "f" or name == "n_loads",
            "log": slices.is_logarithmic(results[name]),
        }
        if is_named and name in ("input", "input2"):
            found[name]["inputs"] = [_described(words.input(value)) for value in values]
    return found


def _as_the_page_holds(data: xr.DataArray) -> Any:
    return data.to_numpy().astype("<f4")


def _range(data: xr.DataArray, is_log: bool) -> list[float] | None:
    values = _as_the_page_holds(data)
    known = values[np.isfinite(values) & ((values > 0) | (not is_log))]
    return [float(known.min()), float(known.max())] if known.size else None


def _codes(shown: xr.Dataset, name: str, words: Words, are_all_stored: bool) -> dict[int, str]:
    """The words for each code of a variable. Empty for a quantity."""
    labels = {code: text for code, text in labels_of(shown[name]).items() if code != UNDEFINED}
    if name == "status":
        flags = marks.words_of_flags(shown).items()
        raised = ([text for flag, text in flags if status & flag] for status in range(16))
        labels = {status: "; ".join(texts) or "no flag" for status, texts in enumerate(raised)}
    elif name == "dominant":
        inputs = {code: words.input(text) for code, text in labels.items()}
        labels = {
            k: words.plain(f"{x.name}: ") * bool(x.tex) + x.meaning for k, x in inputs.items()
        }
    else:
        labels = {code: code_in_words(text) for code, text in labels.items()}
    present = set(np.unique(shown[name])) if labels and are_all_stored else labels.keys()
    return {code: text for code, text in labels.items() if code in present}


def _level(shown: xr.Dataset, name: str) -> dict[str, Any] | None:
    """The value at which the chart draws a line."""
    if name.startswith("utilisation") and not marks.is_a_search(shown):
        return {"value": 1}
    if name in ("beta", "beta_low", "beta_high", "beta_trial") and "beta_low" in shown:
        target = marks.target_of(shown)
        words = "EN 1990's usual target" if target is None else "the target"
        return {"value": marks.USUAL_TARGET if target is None else target, "target": words}
    return None


def _output(shown: xr.Dataset, name: str, words: Words, are_all_stored: bool) -> dict[str, Any]:
    data = marks.with_bounds(shown, name)
    is_log = name in ("pf", "pf_low", "pf_high")
    is_coded = name == "status" or bool(labels_of(data))
    labels = _codes(shown, name, words, are_all_stored)
    bounds = [f"{name}_low", f"{name}_high"]
    unremarkable = [code for code, label in labels_of(data).items() if label in _UNREMARKABLE]
    quantity = quantity_of(shown, name, words.system)
    with_bounds = _range(data, is_log)
    found = _described(quantity) | {
        "labels": labels if is_coded else None,
        "dims": [dim for dim in data.dims if dim != "model"],
        "range": _range(shown[name], is_log),
        "rangeWithBounds": with_bounds,
        "isEmpty": are_all_stored and not (labels if is_coded else with_bounds),
        "design": without_tex(design_text(shown, name)),
        "log": is_log,
        "column": name + " of the end at x = 0" * quantity.meaning.endswith(FIRST_END_SUFFIX),
        "isBeta": data.attrs.get("symbol") == r"\beta" or name in ("beta_low", "beta_high"),
        "level": _level(shown, name),
        # Those of V are a model's bounds of prediction, and outputs in their own right.
        "interval": bounds if name != "V" and shown.keys() >= {*bounds} else None,
        "marks": {int(mark): text for mark, text in marks.words_of_marks(shown, name).items()},
        "bounds": {int(mark): x._asdict() for mark, x in marks.bounds_of(shown, name).items()},
        "missing": marks.if_missing(shown, name),
        "unremarkable": [0] if name == "share_outside" else unremarkable,
    }
    if has_a_unit_for_each_input(data):
        parts = (shown.isel(input=i) for i in range(shown.sizes["input"]))
        found["forEachInput"] = [
            _described(quantity_of(part, name, words.system))
            | dict.fromkeys(("range", "rangeWithBounds"), _range(part[name], False))
            for part in parts
        ]
    return found


def _columns(job: Job, words: Words, dims: dict[str, Any] | None = None) -> dict[str, Any]:
    """The inputs that follow an axis, such as the sizes of named beams, at the values of `dims`."""
    found = {}
    for name, column in job.grid.columns.items():
        at = job.grid.dims[column.dim]
        if dims is None or column.dim in dims:
            kept = slice(None) if dims is None else np.isin(at, dims[column.dim]["values"])
            place = {"along": column.dim, "at": at[kept].tolist()}
            values = {"values": column.values[kept].tolist()}
            found[name] = _described(words.input(name)) | place | values
    return found


def _computed(results: xr.Dataset, job: Job, words: Words) -> dict[str, Any] | None:
    """What the page needs to compute the models itself, if it can compute any of them."""
    if not job.is_pointwise:
        return None
    if not any(graphs := computing.graphs(job, [str(name) for name in results], words)):
        return None
    fixed = {}
    for name, (entry, value) in computing.movable(job).items():
        fixed[name] = _described(words.input(name)) | computing.slider(entry, value)
        is_written = job.grid.as_written(name) is not None  # and not part of bars such as 8H32
        fixed[name]["hasSlider"] = name not in words.of_the_layout or is_written
    return {
        "dims": _dimensions(results, words, MAX_LISTED),
        "fixed": fixed,
        "columns": _columns(job, words),
        "graphs": graphs,
        "expressions": EXPRESSIONS,
        "prefixes": {"outside": computing.OUTSIDE, "impossible": computing.IMPOSSIBLE},
    }


def _encoded(data: xr.DataArray) -> str:
    return base64.b64encode(_as_the_page_holds(data).tobytes()).decode()


def _stored(shown: xr.Dataset, job: Job, words: Words) -> dict[str, Any]:
    dims = _dimensions(shown, words)
    bits = sum(mask * int(mark) for mark, mask in marks.marks(shown).items())
    assert isinstance(bits, xr.DataArray)
    return {
        "dims": dims,
        "columns": _columns(job, words, dims),
        "values": {str(name): _encoded(data) for name, data in shown.items()},
        "marks": _encoded(bits.transpose(*shown["status"].dims)),
    }


def contents(results: xr.Dataset, job: Job, words: Words) -> tuple[dict[str, Any], list[str]]:
    """The chart's data, and the axes that are thinned in it."""
    kind = kind_of(results)
    shown = slices.thin(results, MAX_VALUES).load()
    shown = shown.assign(kind.worked_out(shown))
    computed = _computed(results, job, words)
    outputs = {str(name): _output(shown, str(name), words, not computed) for name in shown}
    wanted = [name for name in kind.wanted(results) if name in outputs]
    wanted = [name for name in wanted if not outputs[name]["isEmpty"]] or [slices.headline(results)]
    models = [
        {
            "name": model.name,
            "label": words.model(model.name),
            "title": without_tex(judge_title(results, model.name)),
            "isUsers": model.is_users,
        }
        for model in job.models
    ]
    data: dict[str, Any] = {
        "models": models,
        "outputs": outputs,
        "wanted": list(dict.fromkeys(wanted)),
        "readout": [name for name in dict.fromkeys(kind.readout(results)) if name in outputs],
        "axes": slices.free_axes(results),
        "flags": {int(flag): text for flag, text in marks.words_of_flags(results).items()},
        "modes": [code_in_words(mode) for mode in MODES],
        "colours": COLOURS,
        "boundColours": {int(mark): colour for mark, colour in marks.BOUND_COLOURS.items()},
        "computed": computed,
    }
    if computed and all(computed["graphs"]):
        return data, []
    data["stored"] = _stored(shown, job, words)
    thinned = [
        f"{name} ({kept} of {results.sizes[name]:,})"
        for name, kept in shown.sizes.items()
        if kept < results.sizes[name]
    ]
    return data, thinned
