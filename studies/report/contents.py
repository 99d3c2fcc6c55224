"""What the report's explorer is given: the models as graphs, or else the stored values."""

import base64
from typing import Any

import numpy as np
import xarray as xr

from kernels import INPUTS, MODES, Input, Model
from kernels.inner.graphs import EXPRESSIONS, Program, as_javascript, leaves, trace, traced_range
from kernels.inner.inputs import FLAG_TEXTS, accepted_inputs, defaults_of_all
from studies.figures.constants import COLOURS
from studies.figures.wording import design_text, judge_title
from studies.kinds import kind_of
from studies.results import slices
from studies.results.labels import Quantity, quantity_of, system_of
from studies.results.marks import marks
from studies.results.symbols import without_tex
from sweep.inner import Job

MAX_VALUES = 600_000  # about 3 MB of the page
MAX_LISTED = 5000  # values of one axis that a page which computes will list


def _described(quantity: Quantity) -> dict[str, Any]:
    unit = quantity.unit.replace("^2", "²").replace("^3", "³")
    described = {"meaning": quantity.meaning, "unit": unit, "factor": quantity.factor}
    return described | {"symbol": quantity.symbol_parts}


def _dimensions(results: xr.Dataset, system: str, most: int | None = None) -> dict[str, Any]:
    found = {}
    dims = [str(dim) for dim in results.dims if dim != "model"]
    shown = slices.free_axes(results)[:2]
    starts = slices.usual_place(results, [dim for dim in dims if dim not in shown])
    starts |= {dim: slices.middle(results, dim) for dim in shown}
    for name in (name for name in results.dims if name != "model"):
        is_named = results[name].dtype.kind not in "iuf"
        limit = most if most and not is_named else results.sizes[name]
        axis = results[name][slices.thinned_in_order(results[name], limit)]
        found[str(name)] = _described(quantity_of(results, name, system)) | {
            "values": axis.to_numpy().tolist(),
            "start": results[name][starts[str(name)]].item(),
            "named": is_named,
            "stepped": is_named or name == "n_loads",
            "log": slices.is_logarithmic(results[name]),
        }
    return found


def _as_the_page_holds(data: xr.DataArray) -> Any:
    return data.to_numpy().astype("<f4")


def _output(shown: xr.Dataset, name: str, system: str) -> dict[str, Any]:
    values = _as_the_page_holds(shown[name])
    is_log = name.startswith("pf")
    known = values[np.isfinite(values) & ((values > 0) | (not is_log))]
    return _described(quantity_of(shown, name, system)) | {
        "labels": slices.labels_of(shown[name]),
        "dims": [dim for dim in shown[name].dims if dim != "model"],
        "range": [float(known.min()), float(known.max())] if known.size else None,
        "design": without_tex(design_text(shown, name)),
        "log": is_log,
        "level": 1 if name == "utilisation" else None,
    }


def _movable(entry: Input, value: float, system: str) -> dict[str, Any]:
    """A fixed input, with a range for its slider."""
    low, high = sorted((value / 2, 2 * value)) if value else (0, (entry.usual or (0, 2))[1] / 2)
    if entry.ends_only:
        low = entry.low
        high = entry.high
    quantity = Quantity(entry.name, entry.meaning, entry.symbol, entry.unit, system)
    ends = {"low": max(low, entry.low), "high": min(high, entry.high)}
    return _described(quantity) | ends | {"start": value, "step": 1 if entry.ends_only else "any"}


def _fixed(job: Job, system: str) -> dict[str, Any]:
    """The fixed inputs, and the defaults that are plain numbers and the same in every model."""
    found = {k: _movable(job.grid.entries[k], x, system) for k, x in job.grid.fixed.items()}
    entries = accepted_inputs(job.models)
    for name, value in defaults_of_all(job.models, job.grid.names).items():
        if not isinstance(value, str) and name not in job.grid.tied and name in INPUTS:
            found.setdefault(name, _movable(entries[name], value, system))
    return found


def _graph(model: Model, cells: dict[str, Any], outputs: list[str], system: str) -> Any:
    """The model as JavaScript, unless only Python can compute it at some of these cells."""
    inputs = list(cells)
    values = trace(model, leaves(inputs))
    wanted = {name: values[name] for name in (*outputs, "mode") if name in values}
    if (model.is_users or model.terms.others) and not Program(wanted).is_sure(cells):
        return None
    reasons = {
        f"unless {text}": x for text, x in traced_range(model, leaves(inputs), system).items()
    }
    return as_javascript(wanted | reasons)


def _computed(results: xr.Dataset, job: Job, system: str) -> dict[str, Any] | None:
    """What the page needs to compute the models itself, if it can compute any of them."""
    if not job.is_pointwise:
        return None
    fixed = _fixed(job, system)
    cells = {name: slider["start"] for name, slider in fixed.items()}
    cells |= job.grid.sample_of_cells(10**6)
    outputs = [str(name) for name in results]
    graphs = [_graph(model, cells, outputs, system) for model in job.models]
    if not any(graphs):
        return None
    columns = {
        name: {
            "along": column.dim,
            "at": job.grid.dims[column.dim].tolist(),
            "values": column.values.tolist(),
        }
        for name, column in job.grid.columns.items()
    }
    return {
        "dims": _dimensions(results, system, MAX_LISTED),
        "fixed": fixed,
        "columns": columns,
        "graphs": graphs,
        "expressions": EXPRESSIONS,
    }


def _encoded(data: xr.DataArray) -> str:
    return base64.b64encode(_as_the_page_holds(data).tobytes()).decode()


def _stored(shown: xr.Dataset, system: str) -> dict[str, Any]:
    """The values themselves, and the marks of the cells where those are not simply `status`."""
    marked = marks(shown).transpose(*shown["status"].dims)
    return {
        "dims": _dimensions(shown, system),
        "values": {str(name): _encoded(data) for name, data in shown.items()},
        "marks": None if marked.equals(shown["status"]) else _encoded(marked),
    }


def contents(results: xr.Dataset, job: Job) -> tuple[dict[str, Any], list[str]]:
    """The explorer's data, and the axes that are thinned in it."""
    system = system_of(results)
    shown = slices.thin(results, MAX_VALUES).load()
    models = [
        {"name": model.name, "title": without_tex(judge_title(results, model.name))}
        for model in job.models
    ]
    data: dict[str, Any] = {
        "models": models,
        "outputs": {str(name): _output(shown, str(name), system) for name in results},
        "first": slices.headline(results),
        "readout": kind_of(results).readout(results),
        "axes": slices.free_axes(results),
        "flags": {int(flag): text for flag, text in FLAG_TEXTS.items()},
        "modes": list(MODES),
        "colours": COLOURS,
    }
    if computed := _computed(results, job, system):
        data["computed"] = computed
        if all(computed["graphs"]):
            return data, []
    data["stored"] = _stored(shown, system)
    thinned = [
        f"{name} ({kept} of {results.sizes[name]:,})"
        for name, kept in shown.sizes.items()
        if kept < results.sizes[name]
    ]
    return data, thinned
