"""Choose a part of a result, as the user names it."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from kernels import InputError
from kernels.errors import unknown
from kernels.models.registry import find_model, one_or_more
from kernels.variables.inputs import FIBRES
from kernels.variables.outputs import UNDEFINED
from studies.results.kind_registry import maker_of
from studies.results.labels import Quantity
from sweep.grids.plan import Plan
from sweep.jobs.plain_sweep import Models

BLOCK, MAX_SEARCHED = 2**16, 2 * 10**8  # cells
#: The dimension along which an optimisation lists the beams that are best in two objectives.
FRONT = "front"


def grid_axes(results: xr.Dataset) -> list[str]:
    """The axes of the grid, in the user's order."""
    cells = results["status"] if "status" in results else next(iter(results.values()))
    return [str(dim) for dim in cells.dims if dim != "model"]


def has_fronts(results: xr.Dataset) -> bool:
    """Whether it lists several beams for each cell. A user's own axis may have the same name."""
    return FRONT in results.dims and FRONT not in grid_axes(results)


def free_axes(results: xr.Dataset) -> list[str]:
    """The axes of the grid that have more than one value. The beams follow the first number."""
    free = [name for name in grid_axes(results) if results.sizes[name] > 1]
    return [*free[1:2], "beam", *free[2:]] if free[:1] == ["beam"] else free


def is_logarithmic(axis: xr.DataArray) -> bool:
    """Whether an axis was spaced by ratio."""
    x = axis.to_numpy()
    if "spacing" in axis.attrs or x.dtype.kind != "f" or x.size < 5 or x.min() <= 0:
        return axis.attrs.get("spacing") == "log"
    return bool(np.allclose(x[1:] / x[:-1], x[1] / x[0], rtol=1e-6) and x.max() > 2 * x.min())


def settings(results: xr.Dataset) -> dict[str, Any]:
    """The options of the study that made a result."""
    return json.loads(results.attrs.get("study", "{}")).get("settings", {})


def first_quantity(results: xr.Dataset) -> str:
    """The main output if it is there, else the first variable that is a number."""
    names = [str(name) for name in results]
    numbers = [name for name in names if results[name].dtype.kind == "f"]
    return next(name for name in ("V", "P", "As", *numbers, *names) if name in names)


def headline(results: xr.Dataset) -> str:
    """The variable to show when none is named."""
    name = kind.headline(results) if (kind := maker_of(results.attrs)) else ""
    return name if name in results else first_quantity(results)


def variable(results: xr.Dataset, name: str | None) -> xr.DataArray:
    if name is not None and name not in results.data_vars:
        raise unknown("output", name, map(str, results))
    return results[name or headline(results)]


def position(results: xr.Dataset, dim: str, value: Any, system: str = "SI") -> int:
    """Where a value lies on an axis. One that is not on it is refused, never rounded."""
    if dim not in results.dims:
        raise unknown("axis", dim, map(str, results.dims))
    axis = results[dim].to_numpy()
    if axis.dtype.kind not in "iuf":
        if value not in (names := axis.tolist()):
            raise unknown(dim, value, names)
        return names.index(value)
    quantity = Quantity.of(dim, results[dim].attrs, system)
    number = quantity.read(value)
    i = int(np.argmin(np.abs(axis - number)))
    if not np.isclose(axis[i], number, rtol=6e-5, atol=0):
        nearest = f"{axis[i]:.6g}" if quantity.ours in ("1", "fraction") else quantity.text(axis[i])
        raise InputError(f"{dim} = {value} is not on the grid. The nearest value is {nearest}.")
    return i


def select(
    results: xr.Dataset,
    at: Mapping[str, Any] | None,
    models: Models | None = None,
    system: str = "SI",
) -> xr.Dataset:
    """The part at these values, of these models. A chosen axis stays as a scalar coordinate."""
    if models:
        names = [x if isinstance(x, str) else find_model(x).name for x in one_or_more(models)]
        results = results if "model" in results.dims else results.expand_dims("model")
        results = results.isel(model=[position(results, "model", name) for name in names])
    return results.isel(
        {dim: position(results, dim, value, system) for dim, value in (at or {}).items()}
    )


def in_blocks(results: xr.Dataset, *names: str) -> Iterator[xr.Dataset]:
    """These variables, some cells at a time and in order, so that any number of them fit."""
    cells, wanted = results["status"], results[list(names)]
    plan = Plan.of(cells.shape, BLOCK)
    for region in map(plan.region, range(len(plan))):
        yield wanted.isel(dict(zip(cells.dims, region, strict=True))).compute()


def middle(results: xr.Dataset, dim: str) -> int:
    """The middle of an axis; the start of a front, and of fibres, which most models ignore."""
    if results[dim].dtype.kind not in "iuf":
        return 0
    order = np.argsort(results[dim].to_numpy())
    return int(order[0 if dim in (*FIBRES, FRONT) else (order.size - 1) // 2])


def _merit(part: xr.Dataset, name: str, dims: Sequence[str]) -> xr.DataArray:
    """Along `dims`, for each model: 1 if any cell has a value, or 2 if one is unflagged too."""
    data, status = part[name], part["status"]
    known = data != UNDEFINED if labels_of(data) else data.notnull()
    sound = part["share_outside"] <= 0.5 if "share_outside" in part else status == 0
    others = [dim for dim in data.dims if dim not in (*dims, "model")]
    return known.any(others).astype(int) + (known & sound).any(others)


def usual_place(
    results: xr.Dataset, dims: Sequence[str], name: str | None = None
) -> dict[str, int]:
    """Where to fix these axes for a figure: at their middle, unless that shows only flagged cells.

    It is then the nearest place at which the most models have a cell that is not flagged.
    """
    place, data = {dim: middle(results, dim) for dim in dims}, variable(results, name)
    movable = [dim for dim in dims if dim in data.dims and results.sizes[dim] > 1]
    if not movable or "status" not in results or not {*results["status"].dims} <= {*data.dims}:
        return place
    name, cells = str(data.name), grid_axes(results)
    part = results[[k for k in dict.fromkeys((name, "status", "share_outside")) if k in results]]
    part = part.isel({dim: thinned(part.sizes[dim], 50) for dim in cells if dim not in dims})
    usual = part.isel({dim: place[dim] for dim in dims if dim in part.dims}).compute()
    if (_merit(usual, name, ()) == 2).all() or results["status"].size > MAX_SEARCHED:
        return place
    side = max(round(2000 ** (1 / len(movable))), 2)
    tried = {dim: np.union1d(thinned(part.sizes[dim], side), place[dim]) for dim in movable}
    merit = _merit(part.isel(tried).compute(), name, movable)
    merit = merit.sum([dim for dim in merit.dims if dim not in movable]).transpose(*movable)
    steps = np.ix_(*((tried[dim] - place[dim]) / part.sizes[dim] for dim in movable))
    score = merit.to_numpy() - sum(step**2 for step in steps) / (len(movable) + 1)
    best = np.unravel_index(np.argmax(score), score.shape)
    return place | {dim: int(tried[dim][i]) for dim, i in zip(movable, best, strict=True)}


def thinned(length: int, most: int) -> Any:
    """At most `most` positions spread along an axis, its ends among them."""
    return np.unique(np.linspace(0, length - 1, min(length, most)).round().astype(int))


def thinned_in_order(axis: xr.DataArray, most: int) -> Any:
    """Like `thinned`, along an axis taken from its least value to its greatest."""
    order = np.argsort(axis.to_numpy()) if axis.dtype.kind in "iuf" else np.arange(axis.size)
    return order[thinned(axis.size, most)]


def thin(results: xr.Dataset, most: int, side: int = 200) -> xr.Dataset:
    """Shorten the longest axes until there are at `most` so many values, and `side` on each."""
    axes = grid_axes(results)
    per_cell = sum(x.size for x in results.values()) / math.prod(results.sizes[k] for k in axes)
    kept = {name: min(results.sizes[name], side) for name in axes}
    # The first two axes make the map that opens, so they give way last.
    weight = {name: 1 / 3 if name in axes[:2] else 1 for name in axes}
    while per_cell * math.prod(kept.values()) > most and max(kept.values(), default=1) > 1:
        longer = (name for name in axes if kept[name] > 1)
        kept[max(longer, key=lambda k: (kept[k] > 2, kept[k] * weight[k]))] -= 1
    return results.isel({k: thinned_in_order(results[k], n) for k, n in kept.items()})


def in_plain_words(label: str) -> str:
    """A code's label such as "top_strut", with spaces. A whole phrase is left as it is."""
    return label if " " in label else label.replace("_", " ")


def labels_of(data: xr.DataArray) -> dict[int, str]:
    """What each code of a coded variable means. Empty for a quantity."""
    texts = json.loads(data.attrs.get("flag_texts", "[]"))
    meanings = texts or data.attrs.get("flag_meanings", "").split()
    return dict(zip(map(int, data.attrs.get("flag_values", ())), meanings, strict=False))
