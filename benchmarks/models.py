"""Every model, on grids and on scattered points, against NumPy and JAX."""

import math
import re
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np
from dask.system import CPU_COUNT

import sweep
from benchmarks import peers
from benchmarks.timing import OURS, Reading, Row, medians, race
from kernels import MODELS
from kernels.assemble import program
from studies.uncertain import inputs_read

NUMPY, THREADS, JAX = "NumPy", "NumPy, threads", "JAX"

#: A model varies over the first five of these that it depends on.
SPANS = {
    "a_d": (0.5, 2.5),
    "fc": (20, 90),
    "rho": (0.005, 0.03),
    "rho_h": (0, 0.01),
    "rho_v": (0, 0.01),
    "v_f": (0, 0.015),
    "fy": (300, 600),
    "plate": (150, 450),
    "b": (200, 500),
    "theta": (45, 90),
    "tie_strain": (0.001, 0.003),
}
FIXED = {
    "beam": {"rho": 0.015, "b": 300.0, "d": 900.0, "plate": 300.0},
    "strut": {"b": 60.0, "plate": 120.0, "length": 400.0},
}
SEARCHING = ("sst_iterative", "sfrc_aci", "aci318_19")
SLOW = (*SEARCHING, "sfrc_ecp", "ecp203", "csa_a23_3", "ec2_2004")


def varied(name: str) -> list[str]:
    model = MODELS[name]
    given = [key for key in {**SPANS, **FIXED[model.kind]} if key in model.table]
    return [key for key in SPANS if key in inputs_read(model, given, model.main)][:5]


def grid_of(
    name: str, points: float, lengths: Mapping[str, int] | None = None, reverse: bool = False
) -> sweep.Grid:
    """A grid of at least `points`, whose axes are equally long unless `lengths` says otherwise."""
    names, lengths = varied(name), dict(lengths or {})
    for key in (free := [key for key in names if key not in lengths]):
        left = points / math.prod(lengths.values())
        count = left ** (1 / (len(free) - free.index(key)))
        lengths[key] = math.ceil(count) if key == free[-1] else round(count)
    axes = {key: np.linspace(*SPANS[key], lengths[key]) for key in names[:: -1 if reverse else 1]}
    fixed = {key: x for key, x in FIXED[MODELS[name].kind].items() if key not in axes}
    return sweep.Grid(**axes, **fixed)


def open_mesh(grid: sweep.Grid) -> dict[str, Any]:
    return grid.fixed | dict(zip(grid.axes, np.ix_(*grid.axes.values()), strict=True))


def scattered(name: str, points: float) -> dict[str, Any]:
    rng = np.random.default_rng(1)
    return FIXED[MODELS[name].kind] | {
        key: rng.uniform(*SPANS[key], int(points)) for key in varied(name)
    }


def _row(
    name: str,
    work: str,
    source: Any,
    numpy: float,
    jax: float | None,
    seconds: float,
    formula: Any = None,
) -> Row:
    main, is_grid = MODELS[name].main, isinstance(source, sweep.Grid)
    inputs = open_mesh(source) if is_grid else source
    formula = formula or peers.formula(name, list(inputs))

    def ours() -> Any:
        return (sweep.run(name, source) if is_grid else sweep.evaluate(name, **source))[main].data

    contenders = {
        OURS: ours,
        NUMPY: peers.numpy_broadcast(formula, inputs),
        THREADS: peers.numpy_threads(formula, inputs),
    }
    if jax:
        contenders[JAX] = peers.jax_jit(formula, inputs)
    times = race(contenders, seconds, rtol=1e-6 if name in SLOW else 1e-11)
    targets = {NUMPY: numpy, THREADS: numpy} | ({JAX: jax} if jax else {})
    return Row("Models", f"`{name}`, {work}", ours().size, times, targets)


def rows(quick: bool) -> Iterator[Row]:
    points, seconds = (1e5, 0.0) if quick else (1e7, 1.0)
    yield _row("sst", "grid", grid_of("sst", points), 5, 2.5, seconds)
    yield _row("sst", "axes reversed", grid_of("sst", points, reverse=True), 3, 1.5, seconds)
    yield _row(
        "sst", "short inner axes", grid_of("sst", points, {"rho_h": 3, "rho_v": 2}), 3, 1.5, seconds
    )
    yield _row("sst", "scattered", scattered("sst", points), 15, 3, seconds)
    for work, source in (("grid", grid_of("sst", points)), ("scattered", scattered("sst", points))):
        row = _row(
            "sst", f"{work}, peers' algebra refactored", source, 1, 1, seconds, peers.sst_refactored
        )
        yield replace(row, targets={})
    others = [name for name in MODELS if name not in ("sst", *SEARCHING)]
    for name in ("sst_iterative", "bottle_mcft") if quick else (*SEARCHING, *others):
        numpy, jax = (10, 2) if name in SEARCHING else (3, None)
        # NumPy takes a minute over 10⁷ points of a search.
        many = points / 10 if name in SLOW and name != "sst_iterative" else points
        on_grid = points if name == "aci318_19" else many
        yield _row(name, "grid", grid_of(name, on_grid), numpy, jax, seconds)
        yield _row(name, "scattered", scattered(name, many), numpy, jax, seconds)


def distance_from_limit(quick: bool) -> Iterator[Reading]:
    grid = grid_of("sst", 1e5 if quick else 1e7)

    def fill(threads: int) -> None:
        arrays = np.empty(grid.size), np.empty(grid.size, np.uint8)
        parts = [np.array_split(array, threads) for array in arrays]
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(lambda *pair: [part.fill(1) for part in pair], *parts))

    sweep.run("sst", grid)
    work = {
        OURS: lambda: sweep.run("sst", grid),
        "one core": lambda: fill(1),
        "all cores": lambda: fill(CPU_COUNT),
    }
    times = medians(work, 0 if quick else 2)
    for cores in ("one core", "all cores"):
        what = f"`sst` grid over allocating and filling its output on {cores}"
        yield Reading(what, times[OURS] / times[cores], "×", at_most=1.5)


def vector_shares(quick: bool) -> Iterator[dict[str, Any]]:
    """For each model's loops, how much of the float arithmetic in the assembly is packed."""
    packed = re.compile(
        r"^\s+(?:v?(?:add|sub|mul|div|sqrt|min|max)pd\b|f(?:add|sub|mul|div|sqrt)\b.*\.2d)", re.M
    )
    scalar = re.compile(
        r"^\s+(?:v?(?:add|sub|mul|div|sqrt|min|max)sd\b|f(?:add|sub|mul|div|sqrt)\s+d\d)", re.M
    )
    for name in ["sst"] if quick else MODELS:
        code = ""
        for inputs in (open_mesh(grid_of(name, 1e6)), scattered(name, 1e4)):
            code += "".join(
                program(MODELS[name], (*inputs,), (MODELS[name].main, "status")).assembly(inputs)
            )
        registers = next((r for r in ("zmm", "ymm", "xmm", ".2d") if r in code), "none")
        counts = {"packed": len(packed.findall(code)), "scalar": len(scalar.findall(code))}
        yield {"model": name, "registers": registers, **counts}
