"""Choose a part of a result, as the user names it."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from kernels import InputError
from kernels.errors import unknown
from kernels.inner.inputs import FIBRES, UNDEFINED
from kernels.inner.models import find_model, one_or_more
from studies.results.kind_registry import maker_of
from studies.results.labels import Quantity, facts, labels_of
from studies.results.marks import FLAGGED_BY, flagged
from sweep.inner import Models, Plan

BLOCK = 2**16  # cells
MAX_SEARCHED = 2 * 10**8  # cells
PLACES_TRIED = 2000  # in a search for where to fix a figure's other axes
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
    return facts(results.attrs, "study").get("settings", {})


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


def in_blocks(results: xr.Dataset, *names: str, size: int | None = None) -> Iterator[xr.Dataset]:
    """These variables, some cells at a time and in order, so that any number of them fit."""
    cells = results["status"]
    wanted = results[list(names)]
    plan = Plan.of(cells.shape, size or BLOCK)
    for region in map(plan.region, range(len(plan))):
        yield wanted.isel(dict(zip(cells.dims, region, strict=True))).compute()


def place_of_least(
    results: xr.Dataset, measure: Callable[[xr.Dataset], xr.DataArray], *names: str
) -> tuple[int, ...] | None:
    """The cell in which a `measure` of these variables is least, if it has a value in any."""
    least = np.inf
    place = None
    passed = 0
    for part in in_blocks(results, *names):
        values = measure(part).to_numpy().ravel()
        if (values < least).any():
            least = np.nanmin(values)
            place = passed + np.nanargmin(values)
        passed += values.size
    if place is None:
        return None
    return tuple(map(int, np.unravel_index(place, results["status"].shape)))


def middle(results: xr.Dataset, dim: str) -> int:
    """The middle of an axis; the start of a front, and of fibres, which most models ignore."""
    if results[dim].dtype.kind not in "iuf":
        return 0
    order = np.argsort(results[dim].to_numpy())
    return int(order[0 if dim in (*FIBRES, FRONT) else (order.size - 1) // 2])


def _worth_showing(part: xr.Dataset, name: str, dims: Sequence[str]) -> xr.DataArray:
    """Along `dims`, for each model: 1 if any cell has a value, or 2 if one is unmarked too."""
    data = part[name]
    has_value = data != UNDEFINED if labels_of(data) else data.notnull()
    is_sound = has_value & (flagged(part) == 0)
    drawn = [dim for dim in data.dims if dim not in (*dims, "model")]
    return has_value.any(drawn).astype(int) + is_sound.any(drawn)


def _best_place(part: xr.Dataset, name: str, middles: Mapping[str, int]) -> dict[str, int]:
    """The place along some axes that is most worth showing, and of those the nearest `middles`."""
    dims = list(middles)
    per_axis = max(round(PLACES_TRIED ** (1 / len(dims))), 2)
    tried = {dim: np.union1d(thinned(part.sizes[dim], per_axis), middles[dim]) for dim in dims}
    worth = _worth_showing(part.isel(tried).compute(), name, dims)
    worth = worth.sum([dim for dim in worth.dims if dim not in dims]).transpose(*dims)

    offsets = [(tried[dim] - middles[dim]) / part.sizes[dim] for dim in dims]
    # It stays below 1, so it only decides between places of equal worth.
    distance = sum(offset**2 for offset in np.ix_(*offsets)) / (len(dims) + 1)
    score = worth.to_numpy() - distance
    best = np.unravel_index(np.argmax(score), score.shape)
    return {dim: int(tried[dim][i]) for dim, i in zip(dims, best, strict=True)}


def usual_place(
    results: xr.Dataset, dims: Sequence[str], name: str | None = None
) -> dict[str, int]:
    """Where to fix these axes for a figure: at their middle, unless that shows only marked cells.

    It is then the nearest place at which the most models have a cell that is not marked.
    """
    middles = {dim: middle(results, dim) for dim in dims}
    data = variable(results, name)
    name = str(data.name)
    movable = [dim for dim in dims if dim in data.dims and results.sizes[dim] > 1]
    has_flags = "status" in results and set(results["status"].dims) <= set(data.dims)
    if not movable or not has_flags or results["status"].size > MAX_SEARCHED:
        return middles

    part = results[[key for key in dict.fromkeys((name, *FLAGGED_BY)) if key in results]]
    drawn = [dim for dim in grid_axes(results) if dim not in dims]
    part = part.isel({dim: thinned(part.sizes[dim], 50) for dim in drawn})
    at_middles = part.isel({dim: middles[dim] for dim in dims if dim in part.dims}).compute()
    if (_worth_showing(at_middles, name, ()) == 2).all():
        return middles
    return middles | _best_place(part, name, {dim: middles[dim] for dim in movable})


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
    cells = math.prod(results.sizes[axis] for axis in axes)
    per_cell = sum(data.size for data in results.values()) / cells
    kept = {axis: min(results.sizes[axis], side) for axis in axes}

    def spare(axis: str) -> tuple[bool, float]:
        """The first two axes make the map that opens, so they give way last."""
        weight = 1 / 3 if axis in axes[:2] else 1
        return kept[axis] > 2, kept[axis] * weight

    while per_cell * math.prod(kept.values()) > most:
        can_shorten = [axis for axis in axes if kept[axis] > 1]
        if not can_shorten:
            break
        kept[max(can_shorten, key=spare)] -= 1
    return results.isel({axis: thinned_in_order(results[axis], n) for axis, n in kept.items()})
