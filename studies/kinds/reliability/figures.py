"""A closer look at the least safe cell of a reliability study."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from studies import slices
from studies.figures import style
from studies.figures.bars import cell_text, plot_bars
from studies.figures.lines import plot_lines
from studies.figures.overview import Figures, overview
from studies.kinds.reliability.limit_state import LimitState
from studies.kinds.reliability.resistance import even_points
from studies.kinds.reliability.study import Reliability

MAX_REPLAYED = 10**7
#: The contour drawn on β maps when a study names no target.
USUAL_TARGET = 3.7


def least_safe(results: xr.Dataset) -> xr.Dataset | None:
    """The cell with the lowest β, or lowest bound on it, keeping its model as an axis."""
    beta = results["beta"].fillna(results["beta_low"]).to_numpy()
    if np.isnan(beta).all():
        return None
    model, *place = np.unravel_index(np.nanargmin(beta), beta.shape)
    where = dict(zip(slices.grid_axes(results), place, strict=True))
    return results.isel({"model": [model], **where})


def _limit_state(job: Reliability, cell: xr.Dataset) -> tuple[LimitState, str]:
    model = next(model for model in job.models if model.name == cell["model"].to_numpy()[0])
    inputs = job.grid.fixed | {name: cell[name].item() for name in job.axes}
    return job.limit_state(model, inputs, ()), f"{style.plain(model.name)}  {cell_text(cell)}"


@style.styled
def plot_margins(job: Reliability, cell: xr.Dataset) -> Figure:
    """The distributions of resistance and load."""
    limit, where = _limit_state(job, cell)
    points = even_points("sobol", limit.k, 2**16, job.method.seed)
    samples = limit.at_probabilities(points, "resistance", "load")
    low, high = np.nanpercentile(list(samples.values()), [0.005, 99.95])
    bins = np.linspace(low - 1, high + 1, 90)
    figure, (ax,) = style.panels(1, 0.62)
    for name, x in samples.items():
        if np.histogram(x[~np.isnan(x)], bins)[0].any():
            ax.hist(
                x[~np.isnan(x)], bins, density=True, alpha=0.65, histtype="stepfilled", label=name
            )
    ax.set(xlabel="shear (kN)", ylabel="probability density (1/kN)")
    ax.legend()
    figure.suptitle(f"Resistance against load in the least safe cell\n{where}")
    return figure


@style.styled
def plot_convergence(job: Reliability, cell: xr.Dataset) -> Figure:
    """β and its bounds as the samples grow."""
    limit, where = _limit_state(job, cell)
    most = min(job.method.samples, MAX_REPLAYED)
    counts = np.unique(np.geomspace(min(max(most / 300, 500), most), most, 9).round().astype(int))
    runs = [replace(job.method, samples=int(n), target_cov=None)(limit) for n in counts]
    beta, low, high = (
        np.ravel([run[k] for run in runs]) for k in ("beta", "beta_low", "beta_high")
    )
    figure, (ax,) = style.panels(1, 0.62)
    ax.fill_between(
        counts, low, np.where(np.isinf(high), np.nan, high), alpha=0.25, label="95% bounds"
    )
    ax.plot(counts, np.where(np.isinf(high), low, np.nan), "^", color="k", label="_bound only")
    ax.plot(counts, beta, "o-", ms=3, color=style.COLOURS[0], label="estimate")
    ax.set(xscale="log", xlabel="samples", ylabel=r"$\beta$")
    ax.legend()
    figure.suptitle(f"Convergence in the least safe cell\n{where}")
    return figure


@style.styled
def plot_calibration(
    results: xr.Dataset, target: float, best: dict[str, dict[str, float]]
) -> Figure:
    """β against φ: the median cell, and the range over the grid."""
    figure, axes = style.panels(min(results.sizes["model"], 9), 0.7, sharey=True)
    phi = results["phi_trial"].to_numpy()
    for ax, (name, found), betas in zip(axes, best.items(), results["beta_trial"], strict=False):
        rows = betas.to_numpy().reshape(-1, phi.size)
        rows = rows[~np.isnan(rows).all(axis=1)] if not np.isnan(rows).all() else rows
        low, middle, high = np.percentile(rows, [0, 50, 100], axis=0)
        ax.fill_between(phi, low, high, alpha=0.25, label="all cells")
        ax.plot(phi, middle, label="median cell")
        ax.axhline(target, color=style.COLOURS[3], label=rf"target $\beta$ = {target:g}")
        if found["phi"]:
            ax.axvline(found["phi"], color="k", ls="--", label=rf"best $\phi$ = {found['phi']:.2f}")
        ax.set(xlabel=r"$\phi$", ylabel=r"$\beta$", title=style.plain(name))
        ax.set(xlim=(0.1, 2.2 * (found["phi"] or 1)), ylim=(max(target - 3, -1), target + 3))
        ax.legend()
    figure.suptitle(results["beta_trial"].attrs["long_name"])
    return figure


def figures(results: xr.Dataset, job: Any) -> Figures:
    if "beta" not in results:
        for name in ("R_mean", "R_cov"):
            yield from overview(results, name)
        return
    target = job.problem.target
    level = USUAL_TARGET if target is None else target
    yield from overview(results, "beta", level=level)
    if "phi" in (free := slices.free_axes(results)) and len(free) > 1:
        yield "beta_against_phi", plot_lines(results, "beta", "phi", level=level)
    if target is not None:
        yield from overview(results.isel(phi=0, missing_dims="ignore"), "phi_target")
        best = json.loads(results.attrs["best_phi"])
        yield "calibration", plot_calibration(results, target, best)
    if (cell := least_safe(results)) is not None:
        yield "resistance_and_load", plot_margins(job, cell)
        if job.method.name != "form":
            yield "convergence", plot_convergence(job, cell)
        if "importance" in results:
            yield "importance", plot_bars(cell, ["importance"], "Importance in the least safe cell")
