"""Every model, on grids and on scattered points, against NumPy, JAX and numba by hand."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

import sweep
from benchmarks import peers
from benchmarks.by_hand import FORMULAS, prange_loop
from benchmarks.timing import OURS, Row, race, settle
from kernels import MODELS
from kernels.definition.whole_graph import inputs_read, program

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
SEARCHES = tuple(name for name, x in MODELS.items() if {"mode", "V_truss"} & set(x.outputs))


def varied(name: str) -> list[str]:
    model = MODELS[name]
    given = [key for key in {**SPANS, **FIXED[model.kind]} if key in model.accepts]
    return [key for key in SPANS if key in inputs_read(model, tuple(given), model.main)][:5]


def grid_of(name: str, points: float) -> sweep.Grid:
    """A grid of at least `points`, whose axes are about equally long."""
    names, lengths = varied(name), []
    for done in range(len(names)):
        count = (points / math.prod(lengths)) ** (1 / (len(names) - done))
        lengths.append(math.ceil(count) if done == len(names) - 1 else round(count))
    axes = {key: np.linspace(*SPANS[key], n) for key, n in zip(names, lengths, strict=True)}
    fixed = {key: x for key, x in FIXED[MODELS[name].kind].items() if key not in axes}
    return sweep.Grid(**axes, **fixed)


def open_mesh(grid: sweep.Grid) -> dict[str, Any]:
    return grid.fixed | dict(zip(grid.axes, np.ix_(*grid.axes.values()), strict=True))


def scattered(name: str, points: float) -> dict[str, Any]:
    rng = np.random.default_rng(1)
    return FIXED[MODELS[name].kind] | {
        key: rng.uniform(*SPANS[key], int(points)) for key in varied(name)
    }


def _row(name: str, work: str, source: Any, seconds: float) -> Row:
    main, is_grid = MODELS[name].main, isinstance(source, sweep.Grid)
    inputs = open_mesh(source) if is_grid else source

    def ours() -> Any:
        return (sweep.run(name, source) if is_grid else sweep.evaluate(name, **source))[main].data

    formulas = {"": peers.formula(name, list(inputs))}
    if name == "sst":
        formulas[", rearranged"] = peers.sst_refactored
    contenders = {OURS: ours}
    for label, formula in formulas.items():
        contenders[f"NumPy, threads{label}"] = peers.numpy_threads(formula, inputs)
        contenders[f"JAX{label}"] = peers.jax_jit(formula, inputs)
        if is_grid and name not in SEARCHES:  # where whole arrays on one core can beat blocks
            contenders[f"NumPy{label}"] = peers.numpy_broadcast(formula, inputs)
    if name in FORMULAS:
        contenders["numba by hand"] = prange_loop(name, inputs)
    if is_grid:
        settle(ours, 2.5 * seconds)
    times = race(contenders, seconds, rtol=1e-6 if name in (*SEARCHES, *FORMULAS) else 1e-11)
    return Row("Models", work, ours().size, times)


def rows(quick: bool) -> Iterator[Row]:
    points, seconds = (1e5, 0.0) if quick else (1e7, 0.6)
    for name in FORMULAS if quick else MODELS:
        many = points / 10 if name in SEARCHES else points  # or NumPy takes minutes
        yield _row(name, f"`{name}`, grid", grid_of(name, many), seconds)
        yield _row(name, f"`{name}`, scattered", scattered(name, many), seconds)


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
