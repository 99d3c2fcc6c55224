"""What a finished sweep says about its axes and its models, read a chunk at a time."""

import operator
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

import sweep
from kernels import InputError, Output
from kernels.errors import unknown
from kernels.inner.inputs import UNDEFINED
from studies.results.slices import first_quantity
from sweep.inner import Plan, on_threads, worker_count

BLOCK = 2**21
#: Past this many cells the statistics, which read every one, are left for the user to ask for.
MAX_SUMMARISED = 2 * 10**8


def _opened(results: Any, chunks: Any) -> xr.Dataset:
    return results if isinstance(results, xr.Dataset) else sweep.open(results, chunks=chunks)


def _variable(results: xr.Dataset, output: str | None) -> xr.DataArray:
    numeric = [str(name) for name, x in results.items() if x.dtype.kind == "f"]
    name = output or first_quantity(results)
    if name not in numeric:
        raise unknown("numeric output", name, numeric)
    return results[name]


class _Moments(NamedTuple):
    """Of the points that have a result: numbers for one chunk, or arrays by model and chunk."""

    n: Any
    mean: Any
    squares: Any  # the sum of squares about the mean
    least: Any
    greatest: Any


class _AlongAxis(NamedTuple):
    """For each value of an axis, how many points have a result, and the sum of their results."""

    counts: Any
    sums: Any


class _ChunkSummary(NamedTuple):
    moments: _Moments
    along_axes: list[_AlongAxis]


def _summarise(values: Any) -> _ChunkSummary:
    """Of one model's results in a chunk, where NaN is a point with no result."""
    least = np.fmin.reduce(values, axis=None)
    greatest = np.fmax.reduce(values, axis=None)
    has_result = ~np.isnan(values)
    values = np.where(has_result, values, 0).astype(float, copy=False)
    n = has_result.sum()
    mean = values.sum() / max(n, 1)
    squares = np.sum(((values - mean) * has_result) ** 2)

    along_axes = []
    counts = has_result
    sums = values
    for size in values.shape:  # each pass sums out the leading axis, so the later ones are cheap
        its_counts = counts.reshape(size, -1).sum(axis=1)
        its_sums = sums.reshape(size, -1).sum(axis=1)
        along_axes.append(_AlongAxis(its_counts, its_sums))
        counts = counts.sum(axis=0)
        sums = sums.sum(axis=0)
    return _ChunkSummary(_Moments(n, mean, squares, least, greatest), along_axes)


def _chunks_of(data: xr.DataArray) -> Plan:
    """The chunks in which it is stored, or else blocks of one model's results."""
    chunk = data.encoding.get("chunks") or ()
    if len(chunk) != data.ndim:
        chunk = (1, *Plan.of(data.shape[1:], BLOCK).chunk)
    return Plan(data.shape, chunk)


def _read_totals(data: xr.DataArray) -> tuple[_Moments, list[_AlongAxis]]:
    """The moments of each chunk, and the totals along each axis. Each model has a row of both."""
    n_models, *sizes = data.shape
    plan = _chunks_of(data)
    moments = np.zeros((len(plan), len(_Moments._fields)))
    totals = [_AlongAxis(np.zeros((n_models, size)), np.zeros((n_models, size))) for size in sizes]

    def read(index: int) -> _ChunkSummary:
        chunk = data.variable[plan.region(index)].load(scheduler="synchronous")
        return _summarise(chunk.to_numpy()[0])

    def add(index: int, summary: _ChunkSummary) -> None:
        moments[index] = summary.moments
        model, *parts = plan.region(index)
        for total, part, in_chunk in zip(totals, parts, summary.along_axes, strict=True):
            total.counts[model.start, part] += in_chunk.counts
            total.sums[model.start, part] += in_chunk.sums

    on_threads(read, range(len(plan)), worker_count(None), add)
    by_field = (column.reshape(n_models, -1) for column in moments.T)
    return _Moments(*by_field), totals


def _pooled(chunks: _Moments) -> _Moments:
    """Each model's moments, from those of its chunks."""
    n = chunks.n.sum(axis=1)
    mean = (chunks.n * chunks.mean).sum(axis=1) / n
    between_chunks = chunks.n * (chunks.mean - mean[:, None]) ** 2
    return _Moments(
        n=n,
        mean=mean,
        squares=(chunks.squares + between_chunks).sum(axis=1),
        least=np.fmin.reduce(chunks.least, axis=1),
        greatest=np.fmax.reduce(chunks.greatest, axis=1),
    )


def main_effects(results: Any, output: str | None = None) -> xr.Dataset:
    """The mean along each axis of a sweep, and each axis's share of the variance.

    Points with no result are left out, which unbalances the grid and makes the shares approximate.

    Parameters
    ----------
    results : Dataset, path or URL
        A sweep, or its store.
    output : str, optional
        By default the main one.

    Returns
    -------
    xarray.Dataset
        `mean_by_<axis>` in the output's unit, `share`, and `interaction`, the share left over.

    Examples
    --------
    >>> grid = sweep.Grid(a_d=[1, 2], fc=[30, 50], b=300, d=900, plate=300, rho="2%")
    >>> studies.main_effects(sweep.run("sst", grid)).mean_by_fc.dims
    ('model', 'fc')
    """
    data = _variable(_opened(results, None), output)
    axes = [str(dim) for dim in data.dims[1:]]
    chunks, along_axes = _read_totals(data)

    coords = {**data.coords, "axis": np.array(axes, object)}
    found = xr.Dataset(coords=coords, attrs={"output": data.name})
    share = np.empty((data.shape[0], len(axes)))
    with np.errstate(invalid="ignore", divide="ignore"):
        whole = _pooled(chunks)
        # An output that varies only by rounding has no variance to share.
        varies = whole.squares > 1e-20 * whole.n * whole.mean**2
        total_squares = np.where(varies, whole.squares, np.nan)
        for i, (axis, along) in enumerate(zip(axes, along_axes, strict=True)):
            means = along.sums / along.counts
            squares = along.counts * (means - whole.mean[:, None]) ** 2
            share[:, i] = np.nansum(squares, axis=1) / total_squares
            found[f"mean_by_{axis}"] = (("model", axis), means, data.attrs)
    found["share"] = (("model", "axis"), share, Output("share", "share of variance").attrs)
    found["interaction"] = ("model", 1 - share.sum(axis=1), Output("", "share left over").attrs)
    found["n_valid"] = ("model", whole.n, Output("", "points with a result").attrs)
    found["min"] = ("model", whole.least, data.attrs)
    found["mean"] = ("model", whole.mean, data.attrs)
    found["max"] = ("model", whole.greatest, data.attrs)
    return found


def disagreement(results: Any, output: str | None = None) -> xr.Dataset:
    """At each point, how far the models disagree.

    Parameters
    ----------
    results : Dataset, path or URL
        A sweep, or its store.
    output : str, optional
        By default the main one.

    Returns
    -------
    xarray.Dataset
        `spread`, which is (max − min)/mean, and the `lowest` model. Both are undefined where any
        model has no result. `status` holds every model's flags, so `.where(found.status == 0)`
        leaves out the flagged beams. From a store they are lazy.

    Examples
    --------
    >>> grid = sweep.Grid(a_d=[1, 2], fc=[30, 50], b=300, d=900, plate=300, rho="2%")
    >>> found = studies.disagreement(sweep.run(["russo", "russo_design"], grid))
    >>> round(found.spread.max().item(), 2)
    0.33
    """
    results = _opened(results, "stored")
    data = _variable(results, output)
    names = tuple(map(str, data["model"].to_numpy()))
    if len(names) < 2:
        raise InputError("Disagreement needs a sweep of two or more models.")
    low = data.min("model", skipna=False)
    high = data.max("model", skipna=False)
    mean = data.mean("model", skipna=False)
    spread = (high - low) / mean.where(mean != 0)
    lowest = data.fillna(np.inf).argmin("model", skipna=False).where(mean.notnull(), UNDEFINED)
    spread.attrs = Output("spread", f"spread of {data.name} between models, (max − min)/mean").attrs
    lowest = lowest.astype("uint8")
    lowest.attrs = Output("lowest", f"model with the lowest {data.name}", labels=names).attrs
    found = xr.Dataset({"spread": spread, "lowest": lowest})
    if "status" in results:
        each = (results["status"].isel(model=i, drop=True) for i in range(len(names)))
        found["status"] = reduce(operator.or_, each).assign_attrs(results["status"].attrs)
    return found
