"""Every model, on grids and on scattered points, against NumPy, JAX and numba by hand."""

import math
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import kernels
import sweep
from benchmarks import peers, rearranged
from benchmarks.by_hand import FORMULAS, prange_loop
from benchmarks.timing import BARE, LABELLED, OURS, Row, race
from kernels import MODELS
from kernels.definition.resolving import value_of
from kernels.definition.whole_graph import inputs_read, program

Work = Callable[[], Any]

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
SPAN = 6000.0  # mm, for a ufunc that takes one. No strength here depends on it
SIZES = {"10⁶": 1e6, "10⁷": 1e7}
BEHIND = 1.5  # a peer that takes so many times as long as another is not timed with labels
FAR_BEHIND = 4  # nor at all at the next size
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


def _peers(name: str, inputs: dict[str, Any], is_grid: bool) -> dict[str, Work]:
    formulas = {"": peers.formula(name, list(inputs))}
    if name == "sst":
        formulas[", rearranged"] = rearranged.sst
    found = {}
    for label, formula in formulas.items():
        found[f"NumPy, threads{label}"] = peers.numpy_threads(formula, inputs)
        found[f"JAX{label}"] = peers.jax_jit(formula, inputs)
        if is_grid and name not in SEARCHES:  # where whole arrays on one core can beat blocks
            found[f"NumPy{label}"] = peers.numpy_broadcast(formula, inputs)
    if name in FORMULAS:
        found["numba by hand"] = prange_loop(name, inputs)
    return found


def _parallel_ufunc(name: str, inputs: dict[str, Any]) -> Work:
    """Its arguments are the peers' arrays, and single values for the rest."""
    given = inputs | {"span": SPAN}
    arguments = [value_of(key, given) for key in MODELS[name].inputs]
    return partial(kernels.ufunc(name, parallel=True), *arguments)


def _behind(times: dict[str, float], factor: float) -> set[str]:
    theirs = {peer: x for peer, x in times.items() if peer != OURS}
    return {peer for peer, x in theirs.items() if x > factor * min(theirs.values())}


def _rows(name: str, work: str, source: Any, seconds: float, slow: set[str]) -> tuple[Row, Row]:
    """Bare arrays against bare arrays, and then Datasets against Datasets."""
    main, is_grid = MODELS[name].main, isinstance(source, sweep.Grid)
    inputs = open_mesh(source) if is_grid else source
    theirs = {peer: x for peer, x in _peers(name, inputs, is_grid).items() if peer not in slow}
    rtol = 1e-6 if name in (*SEARCHES, *FORMULAS) else 1e-11
    bare = race({OURS: _parallel_ufunc(name, inputs)} | theirs, seconds, rtol)

    axes = source.axes if is_grid else {}
    ours = partial(sweep.run, name, source) if is_grid else partial(sweep.evaluate, name, **source)
    close = [peer for peer in theirs if peer not in _behind(bare, BEHIND)]
    contenders = {OURS: ours} | {peer: peers.labelled(theirs[peer], main, axes) for peer in close}
    labelled = race(contenders, seconds, rtol, main)
    size = ours()[main].size
    return Row(BARE, work, size, bare), Row(LABELLED, work, size, labelled)


def rows(quick: bool) -> Iterator[Row]:
    """Each model at each size. A peer that is far behind another is not timed at the next."""
    for name in FORMULAS if quick else MODELS:
        for layout, source in (("grid", grid_of), ("scattered", scattered)):
            slow: set[str] = set()
            for size, points in [("10⁵", 1e5)] if quick else SIZES.items():
                work, seconds = f"`{name}`, {layout}, {size}", 0 if quick else 0.2
                bare, labelled = _rows(name, work, source(name, points), seconds, slow)
                yield from (bare, labelled)
                slow = _behind(bare.seconds, FAR_BEHIND)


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
