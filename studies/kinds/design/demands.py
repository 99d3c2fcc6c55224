"""What a design must meet: a factored shear or a target β, and its code's limits."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from kernels import Model
from kernels.inner.beams import share_used
from kernels.inner.graphs import (
    Program,
    Shape,
    as_node,
    in_order,
    leaf,
    leaves,
    names_of,
    node_shapes,
    resolver,
    trace,
    traced_range,
)
from kernels.inner.models import BUILT_IN, with_view
from kernels.inner.values import Floats
from kernels.ops import Real, quotient
from studies.kinds.reliability.limit_state import with_valid_cells
from studies.kinds.reliability.methods.conditional.bounds import Band
from studies.kinds.reliability.methods.conditional.method import (
    NARROW,
    SAMPLES,
    Conditional,
    band_for,
)
from studies.kinds.reliability.methods.sampling import Samples
from studies.kinds.reliability.problem import Problem
from sweep import Grid
from sweep.inner import Arrays

_SAMPLES = Samples(SAMPLES, seed=1)
_BUILT_IN_FUNCTIONS = [model.function for model in BUILT_IN.values()]
_FAR = 10.0  # stands for a margin of β of which only the sign is known


def traced_utilisation(
    model: Model, given: tuple[str, ...], flexure: bool, trusted: bool = False
) -> Real:
    """The worse end's shear over its design strength. NaN where the member is invalid."""
    beam = resolver(model, leaves(given))
    values = trace(with_view(model, flexure=flexure), leaves(given), trusted=trusted)
    if not model.optional_outputs:  # a user's general model, which knows of no load
        V_u, phi = (beam.value(k) if beam.states(k) else leaf(k) for k in ("V_u", "phi"))
        return share_used(V_u, phi * values[model.main])
    return values["utilisation"]


@lru_cache(maxsize=64)
def _utilisation(model: Model, given: tuple[str, ...], flexure: bool) -> Program:
    return Program({"margin": quotient(1.0, traced_utilisation(model, given, flexure)) - 1})


def load_margin(model: Model, inputs: Mapping[str, Any], flexure: bool) -> Floats:
    """The worse end's design strength over its shear, less 1. NaN where the member is invalid."""
    return _utilisation(model, names_of(inputs), flexure)(inputs)["margin"]


def note_on_two_loads(models: Sequence[Model], grid: Grid, solved: Sequence[str] = ()) -> list[str]:
    """For a load that is stated the short way, where one load could need more than two."""
    stated = {*grid.names, *grid.tied, *solved}
    is_open = "n_loads" not in stated and not grid.loads.entries
    takes_load = all(model.optional_outputs for model in models)
    could_matter = any(model.shares_plate for model in models) or stated & {"P_u", "span"}
    text = "n_loads is not given, so the design is for two point loads. One may need more."
    return [text] if is_open and takes_load and could_matter else []


def never_weakens(model: Model, name: str) -> bool:
    """Whether more of this input is known never to make the beam weaker.

    That holds for the main steel of a truss that is built in and takes its best node, since the
    node that served a weaker tie is still there to be taken. A tied input could undo it.
    """
    steel = {"As", "rho"}
    is_tied_to = any(steel & formula.reads.keys() for formula in model.terms.tied.values())
    is_best_truss = bool(model.node_depth) and model.function in _BUILT_IN_FUNCTIONS
    return name in steel and is_best_truss and not is_tied_to


@lru_cache(maxsize=64)
def _work_left(program: Program, shapes: tuple[tuple[str, Shape], ...]) -> float:
    whole = np.broadcast_shapes(*dict(shapes).values())
    given = {name: (1,) * (len(whole) - len(shape)) + shape for name, shape in shapes}
    of_each = node_shapes(in_order(program.results.values()), given, len(whole))
    sizes = [math.prod(shape) for shape in of_each.values() if shape[-1] > 1]
    return sum(sizes) / max(len(sizes), 1) / math.prod(whole)


def work_left(model: Model, inputs: Mapping[str, Any], flexure: bool) -> float:
    """The share of `load_margin`'s work that a grid leaves, if its last axis is the values tried.

    It is small along an axis of loads, since most of a strength is the same under any load.
    """
    if not model.optional_outputs:
        return 1.0
    shapes = tuple((name, np.shape(x)) for name, x in inputs.items())
    return _work_left(_utilisation(model, names_of(inputs), flexure), shapes)


@lru_cache(maxsize=64)
def limits_that_read(model: Model, given: tuple[str, ...], names: frozenset[str]) -> Program:
    """Whether each condition of the model's range holds, of those that depend on these inputs."""
    found = {}
    for text, holds in traced_range(model, leaves(given)).items():
        if any(x.op == "input" and x.value in names for x in in_order([as_node(holds)])):
            found[text] = holds
    return Program(found)


def median_reserve(problem: Problem, model: Model, inputs: Mapping[str, Any]) -> Floats:
    """The resistance over the load, with every random input at its median."""
    every, valid = with_valid_cells(problem, model, inputs)
    shape = every.shape
    limit = every.only(valid)
    reserve = np.full(shape, np.nan)
    resistance, load = limit(np.zeros((limit.k, *limit.shape)), "resistance", "load").values()
    with np.errstate(all="ignore"):
        reserve.flat[valid] = resistance / load
    return reserve


def betas(
    problem: Problem, model: Model, inputs: Mapping[str, Any], target: float, confirming: bool
) -> Arrays:
    """β with its bounds and its `margin` over the target. NaN where the member is invalid.

    Unless `confirming`, it need only tell its side of the target, and FORM takes any hand-over.
    If it is, `governs` is the place of the likeliest of the problem's ways to fail.
    """
    every, valid = with_valid_cells(problem, model, inputs)
    shape = every.shape
    limit = every.only(valid)
    names = ("beta", "beta_low", "beta_high", "side", "governs")
    found = {name: np.full(shape, np.nan) for name in names}
    if valid.size:
        if confirming:
            solver = Conditional(limit, _SAMPLES, band=Band(-NARROW, band_for(target).high))
        else:
            solver = Conditional(
                limit, _SAMPLES, target, band=Band(target, target, side_will_do=True), checks=False
            )
        solved = solver.solve()
        if confirming:
            solved["governs"] = solver.weakest_ways(solved)
        for name in names:
            found[name].flat[valid] = solved[name]
    # Far from the target the side is enough, and with no failure seen so is the bound.
    beta = np.where(np.isnan(found["beta"]), found["beta_low"], found["beta"])
    return found | {
        "margin": np.where(abs(found["side"]) == 1, _FAR * found["side"], beta - target)
    }
