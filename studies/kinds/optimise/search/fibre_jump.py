"""Winners that rest on the jump in a model's error, between no fibres and a trace of them.

Beams with fibres take their error from other tests than those without. So either kind may win by
its evidence, and not by its strength. Judging both by the tests without fibres shows where.
"""

import copy
from dataclasses import replace
from typing import Any

import numpy as np

from kernels import Model
from kernels.inner.graphs import value_of
from kernels.inner.inputs import FIBRES
from kernels.inner.models import with_what_follows
from studies.kinds.optimise.search.leaders import Beams
from studies.kinds.optimise.search.scan import Scan
from studies.kinds.optimise.search.target import Inputs, Target
from sweep.inner import Region

TRACE = 0.001  # of fibres by volume


def _has_a_jump(target: Target, model: Model) -> bool:
    error = target.problem.errors.get(model.name)
    return bool(error and error.fibre_tests)


def _is_crossed(target: Target, model: Model) -> bool:
    """Whether the catalogue has beams on both sides of it."""
    grid = target.problem.grid
    amounts = (grid.axes[name] for name in FIBRES if name in grid.chosen)
    return _has_a_jump(target, model) and any(x.min() == 0 < x.max() for x in amounts)


def _without_the_jump(target: Target, model: Model) -> Target:
    """The same target, where fibres do not change the model's error."""
    error = target.problem.errors[model.name]
    level = copy.copy(target)
    level.problem = copy.copy(target.problem)
    level.problem.errors = {model.name: replace(error, steps_at_fibres=False)}
    return level


def _fibres(target: Target, model: Model, inputs: Inputs) -> Any:
    return value_of("v_f", with_what_follows(model, target.own(inputs)))


def helped_by_it(target: Target, model: Model, inputs: Inputs, count: int) -> Any:
    """Which of these winners reach the target only by the error of tests with fibres.

    That misleads where the fibres are a mere trace, or have won against having none.
    """
    if not _has_a_jump(target, model):
        return np.zeros(count, bool)
    v_f = _fibres(target, model, inputs)
    falls_short = _without_the_jump(target, model).betas(model, inputs, count)["margin"] < 0
    return (v_f > 0) & ((v_f < TRACE) | _is_crossed(target, model)) & falls_short


def decided_against_fibres(scan: Scan, cells: Region, winners: Beams) -> Any:
    """The flat indices of the cells where a winner with no fibres would lose, but for the jump."""
    target = scan.target
    model = scan.judges[cells[0].start].in_service
    if not (target and model and winners.size and _is_crossed(target, model)):
        return np.empty(0, int)
    rivals = scan._replace(target=_without_the_jump(target, model)).leaders(cells)
    v_f = _fibres(target, model, scan.catalogue.inputs_of(scan.flat_inputs(cells), winners))
    plain = winners.take(np.broadcast_to(v_f == 0, winners.size))
    return plain.cell[plain.are_beaten_by(rivals.not_beaten_by(winners))]
