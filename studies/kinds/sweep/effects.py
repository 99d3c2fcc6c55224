"""What a finished sweep says about its axes and its models, read a chunk at a time."""

import operator
from functools import reduce
from typing import Any

import numpy as np
import xarray as xr

import sweep
from kernels import InputError, Output
from kernels.errors import unknown
from kernels.variables.outputs import UNDEFINED
from studies.results.slices import first_quantity
from sweep.execution.schedulers import on_threads, worker_count
from sweep.grids.plan import Plan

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
    axes, n_models = [str(dim) for dim in data.dims[1:]], data.shape[0]
    stored = data.encoding.get("chunks") or ()
    fits = len(stored) == data.ndim
    plan = Plan(data.shape, stored if fits else (1, *Plan.of(data.shape[1:], BLOCK).chunk))
    sums = [np.zeros((2, n_models, data.sizes[axis])) for axis in axes]
    moments = np.zeros((len(plan), 5))  # count, mean, sum of squares about it, min and max

    def of_chunk(index: int) -> list[Any]:
        y = data.variable[plan.region(index)].load(scheduler="synchronous").to_numpy()[0]
        valid, ends = ~np.isnan(y), [f.reduce(y, axis=None) for f in (np.fmin, np.fmax)]
        y = np.where(valid, y, 0).astype(float, copy=False)
        mean = y.sum() / max(valid.sum(), 1)
        moments[index] = valid.sum(), mean, np.sum(((y - mean) * valid) ** 2), *ends
        margins, rest = [], (valid, y)
        for _ in axes:  # each pass sums out the leading axis, so the later ones are cheap
            margins.append([x.reshape(len(x), -1).sum(axis=1) for x in rest])
            rest = (rest[0].sum(axis=0), rest[1].sum(axis=0))
        return margins

    def add(index: int, margins: list[Any]) -> None:
        model, *parts = plan.region(index)
        for total, part, margin in zip(sums, parts, margins, strict=True):
            total[:, model.start, part] += margin

    on_threads(of_chunk, range(len(plan)), worker_count(None), add)
    n, means, squares, least, most = moments.reshape(n_models, -1, 5).transpose(2, 0, 1)
    found = xr.Dataset(
        coords={**data.coords, "axis": np.array(axes, object)}, attrs={"output": data.name}
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = (n * means).sum(axis=1, keepdims=True) / n.sum(axis=1, keepdims=True)
        total = (squares + n * (means - mean) ** 2).sum(axis=1)
        total = np.where(total > 1e-20 * n.sum(axis=1) * mean[:, 0] ** 2, total, np.nan)
        share = np.empty((n_models, len(axes)))
        for i, (axis, (count, amount)) in enumerate(zip(axes, sums, strict=True)):
            found[f"mean_by_{axis}"] = (("model", axis), amount / count, data.attrs)
            share[:, i] = np.nansum(count * (amount / count - mean) ** 2, axis=1) / total
    found["share"] = (("model", "axis"), share, Output("share", "share of variance").attrs)
    found["interaction"] = ("model", 1 - share.sum(axis=1), Output("", "share left over").attrs)
    found["n_valid"] = ("model", n.sum(axis=1), Output("", "points with a result").attrs)
    found["min"] = ("model", np.fmin.reduce(least, axis=1), data.attrs)
    found["mean"] = ("model", mean[:, 0], data.attrs)
    found["max"] = ("model", np.fmax.reduce(most, axis=1), data.attrs)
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
    low, high, mean = (getattr(data, f)("model", skipna=False) for f in ("min", "max", "mean"))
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
