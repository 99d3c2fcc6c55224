"""The figures of a reliability study, with a closer look at its least safe cell."""

import json
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from kernels.inner.inputs import DESIGN_FACTORS
from studies.figures import style
from studies.figures.bar_charts import cell_text, plot_bars
from studies.figures.lines import plot_lines
from studies.figures.overview import Figures, first_plane, overview, unless_empty
from studies.figures.wording import design_text, judge_title
from studies.kinds.reliability import findings
from studies.kinds.reliability.calibration import Reach
from studies.kinds.reliability.limit_state import LimitState
from studies.kinds.reliability.loads import DesignRule
from studies.kinds.reliability.methods.guided import Guided
from studies.kinds.reliability.methods.resistance import even_points
from studies.kinds.reliability.methods.sampling import Samples
from studies.kinds.reliability.result_variables import ALPHA
from studies.kinds.reliability.study import Reliability
from studies.random.random_inputs import names_axis
from studies.results import slices
from studies.results.labels import Quantity, quantity_of, system_of
from studies.results.marks import USUAL_TARGET
from sweep.inner import Region

MAX_REPLAYED = 10**7
MAX_DRAWN = 5 * 10**6  # values


def _lowest(results: xr.Dataset, flagged_too: bool) -> Region | None:
    def known(part: xr.Dataset) -> xr.DataArray:
        return part["beta"].fillna(part["beta_low"]).where((part["status"] == 0) | flagged_too)

    place = slices.place_of_least(results, known, "beta", "beta_low", "status")
    return None if place is None else tuple(slice(i, i + 1) for i in place)


class LeastSafe(NamedTuple):
    """The cell with the lowest β, or lowest bound on it. One that is not flagged is preferred."""

    region: Region
    words: str

    @classmethod
    def of(cls, results: xr.Dataset) -> Self | None:
        sound = _lowest(results, False)
        of_all = _lowest(results, True)
        if sound is None:
            return cls(of_all, "the least safe cell, which is flagged") if of_all else None
        return cls(sound, f"the least safe cell{'' if sound == of_all else ' that is not flagged'}")


def _cell(results: xr.Dataset, region: Region) -> xr.Dataset:
    """The results of one cell, keeping its model as an axis."""
    places = zip(slices.grid_axes(results), region[1:], strict=True)
    return results.isel({"model": region[0]} | {name: part.start for name, part in places})


def _limit_state(job: Reliability, region: Region) -> LimitState:
    inputs = {name: np.ravel(x)[0] for name, x in job.inputs_in(region).items()}
    return job.limit_state(job.models[region[0].start], inputs, ())


def _caption(figure: Figure, what: str, results: xr.Dataset, least: LeastSafe) -> None:
    cell = _cell(results, least.region)
    judge = judge_title(cell, cell["model"].item())
    style.head(figure, f"{what} in {least.words}", design_text(cell), judge, cell_text(cell))


def _with_alpha(job: Reliability, results: xr.Dataset, region: Region) -> xr.Dataset:
    """The results of one cell, with FORM's sensitivity factors if the method gave none."""
    cell = _cell(results, region)
    if "alpha" in cell:
        return cell
    alpha = Guided(_limit_state(job, region), job.samples, checks=False).design_point()["alpha"]
    cell = cell.assign_coords(input=names_axis(job.problem.names))
    return cell.assign(alpha=(("model", "input"), alpha, ALPHA.attrs))


@style.styled
def plot_margins(job: Reliability, results: xr.Dataset, least: LeastSafe) -> Figure:
    """The distributions of resistance and load."""
    limit = _limit_state(job, least.region)
    force = quantity_of(results, "R_nominal", system_of(results))
    points = even_points(True, limit.k, 2**16, job.samples.seed)
    samples = {
        k: x * force.factor for k, x in limit.at_probabilities(points, "resistance", "load").items()
    }
    low, high = np.nanpercentile(list(samples.values()), [0.005, 99.95])
    bins = np.linspace(low - (high - low or 1) / 50, high + (high - low or 1) / 50, 90)
    figure, (ax,) = style.panels(1, 0.62)
    for name, x in samples.items():
        if np.histogram(x := x[~np.isnan(x)], bins)[0].any():
            ax.hist(x, bins.tolist(), density=True, alpha=0.65, histtype="stepfilled", label=name)
    per_unit = f" (1/{force.unit})" if force.unit else ""
    ax.set(xlabel=force.label, ylabel=f"probability density{per_unit}")
    ax.legend()
    _caption(figure, "Resistance against load", results, least)
    return figure


@style.styled
def plot_convergence(job: Reliability, results: xr.Dataset, least: LeastSafe) -> Figure:
    """β and its bounds as the samples grow."""
    limit = _limit_state(job, least.region)
    most = min(job.samples.count, MAX_REPLAYED)
    counts = np.unique(np.geomspace(min(max(most / 300, 500), most), most, 9).round().astype(int))
    runs = [job.method.solver(limit, Samples(int(n), job.samples.seed)).solve() for n in counts]
    beta, low, high = (
        np.ravel([run[k] for run in runs]) for k in ("beta", "beta_low", "beta_high")
    )
    figure, (ax,) = style.panels(1, 0.62)
    ax.fill_between(
        counts, low, np.where(np.isinf(high), np.nan, high), alpha=0.25, label="95% bounds"
    )
    if np.isinf(high).any():
        ax.plot(counts, np.where(np.isinf(high), low, np.nan), "^", color="k", label="lower bound")
    ax.plot(counts, beta, "o-", ms=3, color=style.COLOURS[0], label="estimate")
    ax.set(xscale="log", xlabel="samples", ylabel=r"$\beta$")
    ax.legend()
    _caption(figure, "Convergence", results, least)
    return figure


@style.styled
def plot_calibration(results: xr.Dataset, design: DesignRule, target: float) -> Figure:
    """β against the factor: the median cell, and the range over the grid."""
    name = design.calibrated
    best = json.loads(results.attrs[f"best_{design.calibrated}"])
    factor = Quantity.named(name)
    trials = results[f"{name}_trial"].to_numpy()
    figure, axes = style.panels(min(results.sizes["model"], 9), 0.7, sharey=True)
    shown = slices.thin(results[["beta_trial", "status"]], MAX_DRAWN)["beta_trial"]
    extent = "all cells" if shown.size == results["beta_trial"].size else "a spread of cells"
    for ax, (judge, found), betas in zip(axes, best.items(), shown, strict=False):
        rows = betas.to_numpy().reshape(-1, trials.size)
        rows = rows[~np.isnan(rows).all(axis=1)] if not np.isnan(rows).all() else rows
        low, middle, high = np.percentile(rows, [0, 50, 100], axis=0)
        ax.fill_between(trials, low, high, alpha=0.25, label=extent)
        ax.plot(trials, middle, label="median cell")
        ax.axhline(target, color=style.COLOURS[3], label=rf"target $\beta$ = {target:g}")
        if found[name]:
            ax.axvline(
                found[name], color="k", ls="--", label=f"best {factor.symbol} = {found[name]:.2f}"
            )
        title = style.wrapped(judge_title(results, judge), 3)
        ax.set(xlabel=factor.symbol, ylabel=r"$\beta$", title=title)
        centre = found[name] or 1
        ax.set(xlim=(0.4 * centre, 2 * centre), ylim=(max(target - 3, -1), target + 3))
        ax.legend()
    style.head(figure, f"Calibration of the {factor.meaning}", design_text(results, "beta_trial"))
    return figure


def every_figure(results: xr.Dataset, job: Any) -> Figures:
    if not job.method.gives_beta:
        for name in ("R_mean", "R_cov"):
            yield from overview(results, name)
        return
    design = job.problem.design
    target = job.problem.target
    level = USUAL_TARGET if target is None else target
    yield from overview(results, "beta", level=level)
    if "governs" in results and len(findings.tally(first_plane(results), "governs")) > 1:
        yield from overview(results, "governs")
    free = slices.free_axes(results)
    for name in (name for name in DESIGN_FACTORS if name in free and len(free) > 1):
        yield from unless_empty(
            f"beta_against_{name}", plot_lines, results, "beta", name, level=level
        )
    if target is not None:
        one_ladder = results.isel({design.calibrated: 0}, drop=True, missing_dims="ignore")
        yield from overview(one_ladder, f"{design.calibrated}_target")
        if (one_ladder["calibration"] != Reach.FOUND).any():  # say why the map has gaps
            yield from overview(one_ladder, "calibration")
        yield "calibration", plot_calibration(results, design, target)
    if least := LeastSafe.of(results):
        yield "resistance_and_load", plot_margins(job, results, least)
        if job.method.always_samples:
            yield "convergence", plot_convergence(job, results, least)
        cell = _with_alpha(job, results, least.region)
        title = f"Sensitivity factors in {least.words}"
        yield from unless_empty("importance", plot_bars, cell, ["alpha"], title)
