"""Every model, on grids and on scattered points, against NumPy, JAX and numba by hand."""

import math
import re
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

import sweep
from benchmarks import peers, rearranged
from benchmarks.by_hand import FORMULAS, prange_loop
from benchmarks.timing import OURS, Row, race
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
SIZES = {"10⁶": 1e6, "10⁷": 1e7}
FAR_BEHIND = 4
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


def _row(name: str, work: str, source: Any, seconds: float, slow: Collection[str]) -> Row:
    main, is_grid = MODELS[name].main, isinstance(source, sweep.Grid)
    inputs = open_mesh(source) if is_grid else source

    def ours() -> Any:
        return (sweep.run(name, source) if is_grid else sweep.evaluate(name, **source))[main].data

    formulas = {"": peers.formula(name, list(inputs))}
    if name == "sst":
        formulas[", rearranged"] = rearranged.sst
    contenders = {OURS: ours}
    for label, formula in formulas.items():
        contenders[f"NumPy, threads{label}"] = peers.numpy_threads(formula, inputs)
        contenders[f"JAX{label}"] = peers.jax_jit(formula, inputs)
        if is_grid and name not in SEARCHES:  # where whole arrays on one core can beat blocks
            contenders[f"NumPy{label}"] = peers.numpy_broadcast(formula, inputs)
    if name in FORMULAS:
        contenders["numba by hand"] = prange_loop(name, inputs)
    contenders = {k: x for k, x in contenders.items() if k not in slow}
    times = race(contenders, seconds, rtol=1e-6 if name in (*SEARCHES, *FORMULAS) else 1e-11)
    return Row("Models", work, ours().size, times)


def rows(quick: bool) -> Iterator[Row]:
    """Each model at each size. A peer that is far behind another is not timed at the next."""
    for name in FORMULAS if quick else MODELS:
        for layout, source in (("grid", grid_of), ("scattered", scattered)):
            slow: set[str] = set()
            for size, points in [("10⁵", 1e5)] if quick else SIZES.items():
                work = f"`{name}`, {layout}, {size}"
                yield (row := _row(name, work, source(name, points), 0 if quick else 0.3, slow))
                theirs = {peer: x for peer, x in row.seconds.items() if peer != OURS}
                slow = {peer for peer, x in theirs.items() if x > FAR_BEHIND * min(theirs.values())}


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
