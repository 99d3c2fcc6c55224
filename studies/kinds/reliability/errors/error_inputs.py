"""The errors of the models as inputs of a study, and their entries under [random]."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from kernels import Input, InputError, Model
from kernels.inner.models import compute, with_what_follows
from studies.kinds.reliability.errors.error_sources import Study, model_error
from studies.kinds.reliability.errors.model_error import ModelError
from studies.kinds.reliability.errors.tested_beams import may_have_fibres
from studies.random import random_inputs
from studies.random.as_written import as_table
from studies.random.random_inputs import Random
from sweep import Grid

#: Coefficients that move no strength by more than this are the same ones, rounded.
ROUNDED = 0.005


def _error(name: str, meaning: str, symbol: str) -> Input:
    return Input(name, meaning, symbol, low=0, high=10, default=1, above_low=True)


ERRORS = {
    "model_error": _error("model_error", "model error", r"\theta_V"),
    "flexure_error": _error("flexure_error", "flexural model error", r"\theta_M"),
    "load_error": _error("load_error", "error of the load model", r"\theta_E"),
}


def with_errors(
    records: Sequence[Model], grid: Grid, specs: Mapping[str, Any], table: Mapping[str, Input]
) -> tuple[dict[str, Random], dict[str, ModelError]]:
    """Each model's random inputs, and its error if that comes from tests."""
    specs = {name: as_table(spec) for name, spec in specs.items()}
    for name in (k for k in ERRORS if k in specs and not isinstance(specs[k], Mapping)):
        specs[name] = {"dist": "normal", "mean": specs[name], "std": 0}
    if "from" not in specs.get("model_error", ()):
        random = random_inputs.distributions(specs, table, grid.units)
        return {model.name: random for model in records}, {}

    others = {name: spec for name, spec in specs.items() if name != "model_error"}
    laws = random_inputs.distributions(others, table, grid.units)
    means = {k: x.mean for k, x in laws.items() if x.mean is not None and k not in grid.tied}
    study = Study(grid, means, may_have_fibres(grid, specs))
    errors = {model.name: model_error(specs["model_error"], model, study) for model in records}
    each = {}
    for name, error in errors.items():
        its = laws | random_inputs.distributions({"model_error": error.spec}, table, grid.units)
        each[name] = {key: its[key] for key in specs}
    return each, errors


def overridden(model: Model, random: Random, grid: Grid, cells: Mapping[str, Any]) -> list[str]:
    """Warn of, or refuse, an error's stated value that the mean of its distribution replaces.

    The nominal value of any other input still says what was designed. That of an error does not.
    """
    found = []
    for name in (name for name in ERRORS if name in random and name in (*grid.fixed, *grid.tied)):
        mean = random[name].in_cells(cells).mean
        if mean is None or np.allclose(with_what_follows(model, cells)[name], mean):
            continue
        fix = "To scatter about that, give a dist with a bias and a cov. Or else remove it."
        if name not in grid.tied:
            found.append(
                f"{name} = {grid.fixed[name]:g} is not used, since its distribution has a mean of "
                f"its own. {fix}"
            )
            continue
        cause = f"random {name} has a mean of its own, which would replace this value. {fix}"
        error = grid.tied[name].error(None, cause)
        if not random_inputs.follows_other_scatter(model, grid, random, name):
            raise error
        found.append(str(error))
    return found


def _doubts_of_a_record(model: Model, cells: Mapping[str, Any]) -> list[str]:
    """Refuse an error that was recorded with other coefficients than these `cells` have."""

    def moves_the_strength(names: Collection[str]) -> bool:
        defaults = {name: model.accepts[name].default for name in names}
        if not names or not all(isinstance(x, int | float) for x in defaults.values()):
            return False
        stated, recorded = (
            compute(model, {**cells, **x}, (model.main,))[model.main] for x in ({}, defaults)
        )
        return bool(np.any(np.abs(stated / recorded - 1) > ROUNDED))

    own = [name for name in model.own_names if name in cells or name in model.terms.tied]
    fix = 'Give the tests, as from = "tests.csv", or as table = "tests.csv" beside "similar".'
    if moves_the_strength(fitted := [name for name in own if name in model.coefficients]):
        raise InputError(
            f"model_error: the error of {model.name} was recorded with its fitted coefficients, "
            f"but the study changes {', '.join(fitted)}. {fix}"
        )
    return [
        f"The error of {model.name} was recorded with its own {name}, which the study changes. "
        f"That is right only if {name} describes the beam, and is no coefficient. {fix}"
        for name in own
        if name not in fitted and name not in model.ranges and moves_the_strength([name])
    ]


def doubts_of(error: ModelError, model: Model, cells: Mapping[str, Any]) -> list[str]:
    """Warnings that the error may not be that of the model as these nominal `cells` use it."""
    if error.is_from_a_table:
        return error.doubts
    return error.doubts + _doubts_of_a_record(model, cells)
