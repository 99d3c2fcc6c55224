"""The cheapest girder in each cell: against plain sweeps, and against pymoo's genetic algorithm."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

import studies
import sweep
from benchmarks.timing import OPTIMISATION, OURS, Reading, Row, medians
from kernels.ops import HUGE
from studies.kinds.optimise.search.leaders import PENALTY
from studies.kinds.optimise.study import Optimisation

COST = {"cost": "(110 + 2*fc)*concrete_volume + 1.4*steel_mass + 60*formwork_area"}
BEAM = {"span": 5000, "plate_support": 500, "fy": 500, "Av": "2H12", "Ah": "2H12", "s_h": 150}
TIED = {"d": "h - 150"}
RANDOM = {
    "fc": {"dist": "lognormal", "bias": 1.15, "cov": 0.12},
    "fy": {"dist": "normal", "shift": 60, "std": 30},
    "d": {"dist": "normal", "bias": 1.0, "std": 10},
    "dead": {"dist": "normal", "bias": 1.05, "cov": 0.10},
    "live": {"dist": "gumbel", "bias": 1.0, "cov": 0.18},
    "model_error": {"from": "similar"},
}
TARGET = 3.8
ACCURACY = 0.03  # of β
SEEDS = 5  # runs of the genetic algorithm in each cell
POPULATION = 100


def _choices(quick: bool) -> dict[str, Any]:
    """100,000 of them."""
    return {
        "h": np.linspace(1400, 2625, 4 if quick else 50),
        "b": np.linspace(300, 750, 3 if quick else 10),
        "fc": [30, 35, 40, 45, 50],
        "As": [f"{count}H32" for count in range(4, 24, 2)],
        "s_v": [100, 150, 200, 250],
    }


def _under_a_column(places: int, loads: int) -> sweep.Grid:
    column = {"x": np.linspace(1500, 2500, places), "plate": 600, "dead": 1600}
    column["live"] = np.linspace(200, 1400, loads)
    return sweep.Grid(**BEAM, unit_weight=25, loads={"column": column}, tied=TIED, derived=COST)


def _under_a_shear(places: int, loads: int) -> sweep.Grid:
    axes = {"a": np.linspace(1500, 2200, places), "V_u": np.linspace(1500, 3000, loads)}
    return sweep.Grid(**BEAM, **axes, plate_load=600, n_loads=2, tied=TIED, derived=COST)


def _least_cost(swept: xr.Dataset, passes: xr.DataArray, choices: dict[str, Any]) -> xr.DataArray:
    return swept["cost"].where(passes & (swept["status"] == 0)).min(list(choices))


def _against_a_sweep(grid: sweep.Grid, what: str, quick: bool) -> Row:
    """The sweep is spared the search through its own results."""
    choices = _choices(quick)
    ours = partial(studies.optimise, "ec2_2004", grid, choices, "cost")
    plain = partial(sweep.run, "ec2_2004", grid.changed(choices), "utilisation")
    swept = plain()
    expected = _least_cost(swept, swept["utilisation"] <= 1, choices)
    np.testing.assert_allclose(ours()["cost"], expected, rtol=1e-10)
    del swept
    work = f"{grid.size:,} cells with {grid.changed(choices).size // grid.size:,} choices, {what}"
    return Row(OPTIMISATION, work, grid.size, medians({OURS: ours, "a plain sweep": plain}, 0))


def _against_a_map_of_beta(
    grid: sweep.Grid, choices: dict[str, Any], what: str, **options: Any
) -> Iterator[Row | Reading]:
    ours = partial(
        studies.optimise, "calibrated_v2", grid, choices, "cost", target_beta=TARGET, **options
    )
    every = grid.changed(choices)
    plain = partial(studies.reliability, "calibrated_v2", every, method="conditional", **options)
    mapped = plain()
    found = ours()
    beta = mapped["beta"].fillna(mapped["beta_low"])
    cheapest = _least_cost(mapped, beta >= TARGET - ACCURACY, choices)
    dearest = _least_cost(mapped, beta >= TARGET + ACCURACY, choices)
    if not ((found["cost"] >= cheapest) & (found["cost"] <= dearest)).all():
        raise AssertionError("A winner differs from that of the map of β.")
    is_the_same = found["cost"] == _least_cost(mapped, beta >= TARGET, choices)
    work = f"{grid.size:,} cells with {every.size // grid.size:,} choices, β ≥ {TARGET}, {what}"
    yield Row(OPTIMISATION, work, grid.size, medians({OURS: ours, "a map of β": plain}, 0))
    share = 100 * is_the_same.mean().item()
    yield Reading(
        f"Cells whose winner is just that of the map of β, {what}", share, "%", OPTIMISATION
    )


def _by_pymoo(job: Optimisation, cell: tuple[int, ...], seed: int) -> float:
    """The least cost that it finds. Each generation is one call of our own compiled graph."""
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM
    from pymoo.operators.repair.rounding import RoundingRepair
    from pymoo.operators.sampling.rnd import IntegerRandomSampling
    from pymoo.optimize import minimize
    from pymoo.termination.default import DefaultSingleObjectiveTermination

    catalogue = job.catalogue
    inputs = job.inputs_in(tuple(slice(i, i + 1) for i in (0, *cell)))
    beam = {name: float(np.ravel(x)[0]) for name, x in inputs.items()}

    class Girder(Problem):
        def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **options: Any) -> None:
            numbers = np.ravel_multi_index(
                np.resize(x, (POPULATION, x.shape[1])).T, catalogue.shape
            )
            beams = beam | catalogue.at(numbers)
            score = job.judges[0].scores(beams)(beams)["score"][: len(x)]
            out["F"] = np.where(score < HUGE, score, 0)
            out["G"] = np.where(score < HUGE, 0, np.minimum(score / PENALTY, 100))

    ends = np.subtract(catalogue.shape, 1)
    problem = Girder(n_var=ends.size, n_obj=1, n_ieq_constr=1, xl=0 * ends, xu=ends, vtype=int)
    rounded = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
    algorithm = GA(
        POPULATION, IntegerRandomSampling(), crossover=SBX(**rounded), mutation=PM(**rounded)
    )
    found = minimize(problem, algorithm, DefaultSingleObjectiveTermination(), seed=seed)
    return np.nan if found.F is None else float(found.F[0])


def _against_pymoo(quick: bool) -> Iterator[Row | Reading]:
    """On one core each. pymoo has its own settings for whole numbers, and its own rule to stop."""
    grid = _under_a_column(*((1, 1) if quick else (2, 5)))
    job = Optimisation("ec2_2004", grid, _choices(quick), {"minimise": "cost"})
    cells = list(np.ndindex(grid.shape))
    best = job.run()["cost"].to_numpy().ravel()

    def theirs(seed: int = 1) -> list[float]:
        return [_by_pymoo(job, cell, seed) for cell in cells]

    def ours() -> None:
        studies.optimise("ec2_2004", grid, _choices(quick), "cost", workers=1)

    excess = np.array([theirs(seed) for seed in range(1 if quick else SEEDS)]) / best - 1
    if (excess < -1e-9).any():
        raise AssertionError("pymoo has found a beam that the search missed.")
    seconds = medians({OURS: ours, "pymoo, GA": theirs}, 0)
    yield Row(
        OPTIMISATION, f"{len(cells)} of those cells under a column, one core", len(cells), seconds
    )
    found = 100 * np.mean(excess < 1e-9)
    yield Reading(
        f"Runs of pymoo's GA, of {excess.size}, that find the optimum", found, "%", OPTIMISATION
    )
    yield Reading(
        "Largest excess of its cost over the optimum",
        round(100 * np.nanmax(excess), 6),
        "%",
        OPTIMISATION,
    )


def rows(quick: bool) -> Iterator[Row | Reading]:
    cells = (2, 2) if quick else (25, 40)
    yield _against_a_sweep(_under_a_shear(*cells), "under a shear", quick)
    yield _against_a_sweep(_under_a_column(*cells), "under a column and their own weight", quick)
    yield from _against_pymoo(quick)

    axes = {"a": np.linspace(1500, 2200, 2), "live": np.linspace(300, 1200, 2 if quick else 5)}
    beam = BEAM | {"plate_load": 600, "n_loads": 2, "dead": 1200}
    grid = sweep.Grid(**beam, **axes, tied=TIED, derived=COST)
    yield from _against_a_map_of_beta(grid, _choices(quick), "under a shear", random=RANDOM)
    if not quick:  # the map takes most of a millisecond for each of these beams
        fewer = _choices(quick) | {"h": np.linspace(1400, 2600, 10), "s_v": [150, 250]}
        options = {"random": RANDOM | {"flexure_error": 1.0}, "flexure": True}
        yield from _against_a_map_of_beta(_under_a_column(2, 2), fewer, "under a column", **options)
