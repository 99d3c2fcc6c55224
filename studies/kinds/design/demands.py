"""What a design must meet: a factored shear, or a target β."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from kernels import Model
from kernels.definition.whole_beam.loaded_beam import LoadedBeam
from kernels.definition.whole_graph import leaves, names_of, resolver, trace
from kernels.engine.program import Program
from kernels.evaluation import compute, with_what_follows
from kernels.ops import quotient, where
from kernels.variables.quantities import Floats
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
from sweep.execution.blocks import Arrays

_SAMPLES = Samples(SAMPLES, seed=1)
_FAR = 10.0  # stands for a margin of β of which only the sign is known


@lru_cache(maxsize=64)
def _utilisation(model: Model, given: tuple[str, ...], flexure: bool) -> Program:
    used = trace(model, leaves(given))["utilisation"]
    if flexure:
        in_flexure = LoadedBeam(model, resolver(model, leaves(given))).utilisation_by("flexure")
        used = used if in_flexure is None else where(in_flexure > used, in_flexure, used)
    return Program({"margin": quotient(1.0, used) - 1})


def load_margin(model: Model, inputs: Mapping[str, Any], flexure: bool) -> Floats:
    """The worse end's design strength over its shear, less 1. NaN where the member is invalid."""
    if model.optional_outputs:
        return _utilisation(model, names_of(inputs), flexure)(inputs)["margin"]
    load = with_what_follows(model, inputs)
    return load["phi"] * compute(model, inputs, [model.main])[model.main] / load["V_u"] - 1


def median_reserve(problem: Problem, model: Model, inputs: Mapping[str, Any]) -> Floats:
    """The resistance over the load, with every random input at its median."""
    every, valid = with_valid_cells(problem, model, inputs)
    shape, limit = every.shape, every.only(valid)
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
    shape, limit = every.shape, every.only(valid)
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
