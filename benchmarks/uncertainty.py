"""Sensitivity against SALib, and reliability against OpenTURNS."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import studies
import sweep
from benchmarks import peers
from benchmarks.processes import in_new_process
from benchmarks.timing import OURS, Reading, Row, medians, settle

BEAM = {"b": 300.0, "d": 900.0, "plate": 300.0}
STEEL = {"rho": 0.015, "rho_h": 0.0025, "rho_v": 0.0025}
RANDOM: dict[str, Any] = {
    "fc": {"dist": "lognormal", "bias": 1.15, "cov": 0.12},
    "fy": {"dist": "lognormal", "bias": 1.14, "cov": 0.06},
    "b": {"dist": "normal", "bias": 1.0, "std": 6},
    "d": {"dist": "normal", "bias": 1.0, "std": 10},
    "model_error": {"dist": "lognormal", "mean": 1.0, "cov": 0.2},
    "dead": {"dist": "normal", "mean": 450, "cov": 0.1},
    "live": {"dist": "gumbel", "mean": 350, "cov": 0.18},
}

# `sst` for the beam above, with its bars fixed while b and d vary, in OpenTURNS's own syntax.
MARGIN = """
var a := a_d * 900; var m := 200000 / (4700 * sqrt(fc)) * 0.015 * 300 * 900 / (b * d);
var k := sqrt(m * m + 2 * m) - m; var t := d * (1 - k / 3) / a;
var width := sqrt(k * d * k * d + 90000);
var strut := min(3.35 / sqrt(fc), 0.52) * fc * b * width * t / sqrt(1 + t * t);
var gh := clamp(0, (2 * t - 1) / 3, 1); var gv := clamp(0, (2 / t - 1) / 3, 1);
var bars := 0.75 * 0.0025 * 300 * fy;
var kh := min(1 + bars * d * t * 0.2 * (1 + gh) / strut, 1 / (1 - 0.2 * (gh + gh * gh)));
var kv := min(1 + bars * a * 0.2 * (1 + gv) / strut, 1 / (1 - 0.2 * (gv + gv * gv)));
g := model_error * (kh + kv - 1) * strut / 1000 - dead - live;
"""


def _row(
    section: str,
    work: str,
    units: float,
    ours: Callable[[], Any],
    peer: str,
    theirs: Callable[[], Any],
    share: float,
) -> Row:
    """Each has one core. The peer does a `share` of the cells, and its time is scaled."""
    seconds = medians({OURS: partial(ours, workers=1), peer: theirs}, 1)
    return Row(section, work, units, {OURS: seconds[OURS], peer: seconds[peer] / share})


def sensitivity(quick: bool) -> Row:
    from SALib.analyze import sobol as analyse
    from SALib.sample import sobol as sample

    n, bounds = (
        1024 if quick else 8192,
        {"rho": (0.005, 0.03), "rho_h": (0, 0.01), "rho_v": (0, 0.01)},
    )
    grid = sweep.Grid(a_d=np.linspace(0.5, 2.5, 21), fc=np.linspace(20, 90, 15), **BEAM)
    random = {k: {"dist": "uniform", "low": low, "high": high} for k, (low, high) in bounds.items()}
    problem = {"num_vars": 3, "names": list(bounds), "bounds": list(bounds.values())}
    points = dict(
        zip(
            bounds, sample.sample(problem, n, calc_second_order=False, seed=1).T.copy(), strict=True
        )
    )

    def theirs() -> Any:
        """One row of the map, on points that are drawn once and not timed."""
        cells = (BEAM | points | {"a_d": grid.axes["a_d"][5], "fc": fc} for fc in grid.axes["fc"])
        models = (peers.sst_refactored(np, cell) for cell in cells)
        options = {"calc_second_order": False, "num_resamples": 2, "seed": 1}  # no bootstrap
        return [analyse.analyze(problem, y, **options)["ST"] for y in models]

    ours = partial(studies.sensitivity, "sst", grid, random, samples=n)
    if not np.allclose(ours()["ST"][0, 5], theirs(), atol=0.02):
        raise AssertionError("The Sobol' indices differ.")
    return _row(
        "Sensitivity",
        f"Sobol' map, {n} base points",
        grid.size,
        ours,
        "SALib",
        theirs,
        1 / 21,
    )


def openturns_event(a_d: float, fc: float, copula: Any = None) -> Any:
    """Failure of one cell, with the variables in the order of `RANDOM`."""
    import openturns as ot

    def lognormal(mean: float, cov: float) -> Any:
        return ot.LogNormalMuSigma(mean, mean * cov).getDistribution()

    marginals = [
        lognormal(1.15 * fc, 0.12),
        lognormal(1.14 * 420, 0.06),
        ot.Normal(300, 6),
        ot.Normal(900, 10),
        lognormal(1, 0.2),
        ot.Normal(450, 45),
        ot.GumbelMuSigma(350, 63).getDistribution(),
    ]
    joint = ot.JointDistribution(marginals, copula or ot.IndependentCopula(7))
    margin = ot.SymbolicFunction(list(RANDOM), ["g"], MARGIN.replace("a_d", repr(float(a_d))))
    # The formula has no symbolic gradient, and asking for one would log a warning in each cell.
    margin.setGradient(
        ot.NonCenteredFiniteDifferenceGradient(
            joint.getStandardDeviation() * 1e-6, margin.getEvaluation()
        )
    )
    return ot.ThresholdEvent(ot.CompositeRandomVector(margin, ot.RandomVector(joint)), ot.Less(), 0)


def openturns_form(event: Any) -> float:
    import openturns as ot

    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(event.getAntecedent().getDistribution().getMean())
    solver.setMaximumAbsoluteError(2e-3)
    solver.setMaximumRelativeError(2e-3)
    solver.setMaximumResidualError(1e-3)
    solver.setMaximumConstraintError(0.05)
    form = ot.FORM(solver, event)
    form.run()
    return form.getResult().getGeneralisedReliabilityIndex()


def openturns_monte_carlo(event: Any, samples: int) -> float:
    import openturns as ot

    ot.RandomGenerator.SetSeed(1)
    ot.TBB.SetThreadsNumber(1)
    simulation = ot.ProbabilitySimulationAlgorithm(event, ot.MonteCarloExperiment())
    simulation.setBlockSize(10_000)
    simulation.setMaximumOuterSampling(samples // 10_000)
    simulation.setMaximumCoefficientOfVariation(-1)
    simulation.run()
    return simulation.getResult().getProbabilityEstimate()


def _grid(rows: int, columns: int) -> sweep.Grid:
    return sweep.Grid(a_d=np.linspace(2, 1, rows), fc=np.linspace(25, 32, columns), **BEAM, **STEEL)


def reliability(quick: bool) -> Iterator[Row]:
    n = 10**5 if quick else 2 * 10**6
    theirs = partial(openturns_monte_carlo, openturns_event(2, 25), n)
    for grid in (_grid(1, 1), _grid(10, 10)):
        ours = partial(studies.reliability, "sst", grid, RANDOM, samples=n)
        pf = ours()["pf"][0, 0, 0].item()
        if abs(pf - theirs()) > 5 * np.sqrt(2 * pf / n):
            raise AssertionError("The failure probabilities differ.")
        work = f"Monte Carlo, {n:,} samples, {grid.size} {'cells' if grid.size > 1 else 'cell'}"
        yield _row("Reliability", work, n * grid.size, ours, "OpenTURNS", theirs, 1 / grid.size)

    grid = _grid(40, 25)
    ours = partial(studies.reliability, "sst", grid, RANDOM, "form")
    events = [openturns_event(a_d, 25) for a_d in grid.axes["a_d"]]  # set-up is not timed

    def solve() -> list[float]:
        return [openturns_form(event) for event in events]

    found = ours().isel(model=0, fc=0)
    # Where the surface bends we hand over to sampling, which corrects FORM's own error.
    if not np.allclose(found["beta"], solve(), atol=np.where(found["outcome"] == 0, 0.01, 0.15)):
        raise AssertionError("FORM's indices differ.")
    settle(ours, 0 if quick else 3)
    yield _row("Reliability", "FORM, 1,000 cells", grid.size, ours, "OpenTURNS", solve, 1 / 25)


_STREAM = """
import studies
from benchmarks.uncertainty import RANDOM, _grid
print(studies.reliability("sst", _grid(1, 1), RANDOM, samples={samples})["pf"].item())
"""


def streaming(quick: bool) -> Iterator[Reading]:
    for power in (5,) if quick else (7, 9):
        peak = in_new_process(_STREAM.format(samples=10**power))[1]
        yield Reading(f"Peak memory of Monte Carlo, 1e{power} samples", peak, "MB")
