"""What a design must meet: a factored shear, or a target β."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np

from kernels import Model
from kernels.extend import Floats, compute, with_what_follows
from studies.kinds.reliability.guided import FALLBACK_SAMPLES, Guided
from studies.kinds.reliability.limit_state import LimitState
from studies.kinds.reliability.problem import Problem
from studies.kinds.reliability.sampling import Samples
from sweep.extend import Arrays

_SAMPLES = Samples(FALLBACK_SAMPLES, seed=1)
_FAR = 10.0  # stands for a margin of β of which only the sign is known


def load_margin(model: Model, inputs: Mapping[str, Any], flexure: bool) -> Floats:
    """The design strength over V_u, less 1. NaN where the member is invalid."""
    load = with_what_follows(model, inputs)
    names = [model.main if "phi" in load else "V_design"]
    if flexure and not model.checks_tie:  # a model that checks the tie has flexure in it
        names.append("V_flexure")
    strength = load.get("phi", 1.0) * reduce(np.minimum, compute(model, inputs, names).values())
    return (strength - load["V_u"]) / load["V_u"]


def betas(
    problem: Problem, model: Model, inputs: Mapping[str, Any], target: float, by_sampling: bool
) -> Arrays:
    """β with its bounds and its `margin` over the target. NaN where the member is invalid."""
    nominal, _ = problem.nominal(model, inputs)
    V = compute(model, nominal, (model.main,))[model.main]
    found = {name: np.full(V.shape, np.nan) for name in ("beta", "beta_low", "beta_high", "side")}
    if (valid := np.flatnonzero(~np.isnan(V))).size:
        limit = LimitState.of(problem, model, nominal, V.shape).take(valid)
        if by_sampling:
            solver = Guided(limit, _SAMPLES, samples_all=True)
        else:
            solver = Guided(limit, _SAMPLES, target, checks=False)
        for name, values in solver.estimates(solver.sums(_SAMPLES)).items():
            if name in found:
                found[name].flat[valid] = values
    # Far from the target the side is enough, and with no failure seen so is the bound.
    beta = np.where(np.isnan(found["beta"]), found["beta_low"], found["beta"])
    return found | {
        "margin": np.where(abs(found["side"]) == 1, _FAR * found["side"], beta - target)
    }
