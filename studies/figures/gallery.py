"""The figures that each kind of run leaves."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from kernels import Output
from kernels.outputs import UNDEFINED
from studies import slices
from studies.figures.bars import middle_cell, plot_bars, plot_main_effects
from studies.figures.grids import MAX_SIDE, plot_lines, plot_map
from studies.influence.effects import disagreement
from sweep.job import Job

Named = Iterator[tuple[str, Figure]]

#: The contour drawn on β maps when a study names no target: the JCSS code's lowest for one year.
USUAL_TARGET = 3.7


def _plane(results: xr.Dataset) -> xr.Dataset:
    """The part that default figures show, so that nothing else is read."""
    return results.isel(
        {k: slices.usual_position(results, k) for k in slices.free_axes(results)[2:]}
    )


def _overview(results: xr.Dataset, name: str, lines: bool = False, **options: Any) -> Named:
    """A map if there are two axes, lines if one, and bars if none."""
    count, is_number = len(slices.free_axes(results)), results[name].dtype.kind == "f"
    if count >= 2:
        yield f"map_{name}", plot_map(results, name, **options)
    if is_number and (count == 1 or (count and lines)):
        yield f"lines_{name}", plot_lines(results, name, **options)
    if is_number and count == 0 and "input" not in results[name].dims:
        title = results[name].attrs["long_name"].capitalize()
        yield f"bars_{name}", plot_bars(middle_cell(results), [name], title, "model")


def _sweep(results: xr.Dataset, job: Job, effects: xr.Dataset | None) -> Named:
    name, plane = slices.headline(results), _plane(results)
    yield from _overview(plane, name, lines=True)
    for other in ("mode", "deflection", "share_above", "solution"):
        if other in results and other != name:
            giving = [model.name for model in job.models if other in model.outputs]
            yield from _overview(slices.select(plane, None, giving), other)
    if results.attrs["kind"] == "sweep" and results[name].dtype.kind == "f":
        if effects is not None and len(slices.free_axes(results)) > 2:
            yield "main_effects", plot_main_effects(effects)
        if results.sizes["model"] > 1 and len(slices.free_axes(results)) > 1:
            thin = plane.isel(
                {k: slices.thinned(plane.sizes[k], MAX_SIDE) for k in slices.free_axes(plane)}
            )
            between = disagreement(thin[[name]].load(), name)
            # Flagged where any of the models is.
            between["status"] = thin["status"].reduce(np.bitwise_or.reduce, "model")
            yield "map_spread", plot_map(between, "spread")
            yield "map_lowest_model", plot_map(between, "lowest")


def _sensitivity(results: xr.Dataset) -> Named:
    name, plane = slices.headline(results), _plane(results).compute()
    size = abs(plane[name])
    dominant = size.fillna(-1).argmax("input").where(size.notnull().any("input"), UNDEFINED)
    labels = tuple(map(str, plane["input"].to_numpy()))
    meaning = f"input with the largest {plane[name].attrs['long_name']}"
    plane["dominant"] = dominant.astype("uint8").drop_attrs(deep=False)
    plane["dominant"].attrs = Output("dominant", meaning, labels=labels).attrs
    for shown in (name, *(["S1"] if name == "ST" else []), "dominant"):
        yield from _overview(plane, shown)
    cell = middle_cell(plane)
    if name == "ST":
        yield "bars", plot_bars(cell, ["ST", "S1"], "Sobol' indices, with 95% bounds")
    elif name == "mu_star":
        yield "bars", plot_bars(cell, ["mu_star", "sigma"], "Morris's measures")
        yield "tornado", plot_bars(cell, ["mu"], "Mean effect over each input's range")
    else:
        yield "tornado", plot_bars(cell, [name], "Per cent change for 1% more of each input")


def _reliability(results: xr.Dataset, job: Any) -> Named:
    from studies.figures import critical

    if "beta" not in results:
        for name in ("R_mean", "R_cov"):
            yield from _overview(results, name)
        return
    target = job.problem.target
    level = USUAL_TARGET if target is None else target
    yield from _overview(results, "beta", level=level)
    if "phi" in (free := slices.free_axes(results)) and len(free) > 1:
        yield "beta_against_phi", plot_lines(results, "beta", "phi", level=level)
    if target is not None:
        yield from _overview(results.isel(phi=0, missing_dims="ignore"), "phi_target")
        best = json.loads(results.attrs["best_phi"])
        yield "calibration", critical.plot_calibration(results, target, best)
    if (cell := critical.least_safe(results)) is not None:
        yield "resistance_and_load", critical.plot_margins(job, cell)
        if job.method.name != "form":
            yield "convergence", critical.plot_convergence(job, cell)
        if "importance" in results:
            yield "importance", plot_bars(cell, ["importance"], "Importance in the least safe cell")


def gallery(results: xr.Dataset, job: Job, effects: xr.Dataset | None) -> Named:
    """Each figure of a finished run, with the name of its file."""
    if job.kind == "sensitivity":
        return _sensitivity(results)
    return (
        _reliability(results, job) if job.kind == "reliability" else _sweep(results, job, effects)
    )
