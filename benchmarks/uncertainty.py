"""Sensitivity against SALib, and reliability against OpenTURNS."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import studies
import sweep
from benchmarks import rearranged
from benchmarks.processes import in_new_process
from benchmarks.timing import OURS, Reading, Row, medians
from tests.openturns_peer import (
    BEAM,
    RANDOM,
    STEEL,
    openturns_event,
    openturns_form,
    openturns_monte_carlo,
)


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
        models = (rearranged.sst(np, cell) for cell in cells)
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


def shapley(quick: bool) -> Reading:
    """No peer maps Shapley shares, so they are timed against our own Sobol' indices."""
    side, names = 4 if quick else 32, ("b", "d", "rho", "fc", "fy", "rho_v")
    grid = sweep.Grid(
        a_d=np.linspace(0.6, 1.8, side), fc=np.linspace(25, 60, side), **BEAM, **STEEL
    )
    random = {name: {"dist": "lognormal", "bias": 1, "cov": 0.05} for name in names}
    pairs = [["b", "d", 0.6], ["rho", "fc", 0.4], ["d", "rho", -0.3]]
    sobol = partial(studies.sensitivity, "sst", grid, random, workers=1)
    seconds = medians(
        {"sobol": sobol, "shapley": partial(sobol, "shapley", correlation={"pairs": pairs})}, 1
    )
    work = f"Shapley map of six correlated inputs over {grid.size:,} cells, against a Sobol' map"
    return Reading(work, seconds["shapley"] / seconds["sobol"], "times as long")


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
