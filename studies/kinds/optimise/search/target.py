"""A target β as a demand on a catalogue. β is dear, so it is found only for beams that may win."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from kernels import MODELS, Model, Status
from kernels.inner.inputs import DESIGN_FACTORS, LOADS, accepted_inputs
from kernels.inner.models import compute
from kernels.inner.values import Floats
from studies.kinds.design import demands
from studies.kinds.optimise.search.judging import WAIVABLE
from studies.kinds.optimise.search.leaders import PENALTY, Beams, Block
from studies.kinds.reliability.errors.error_inputs import ERRORS
from studies.kinds.reliability.limit_state import LimitState, with_valid_cells
from studies.kinds.reliability.loads import KNOWN_LOADS, USUAL_LOADS
from studies.kinds.reliability.problem import Problem
from studies.random import random_inputs
from studies.random.distributions import FITTED_TAIL
from studies.results.slices import thinned
from sweep import Grid
from sweep.inner import Arrays, stop_if_asked

#: A beam is ruled out if it fails at a point this far inside the target, in standard deviations.
#: FORM's β is then at least this far short, which is several times FORM's own error.
SLACK = 0.5
#: About the share of its strength that a beam lacks, for each unit of β that it lacks.
STRENGTH_PER_BETA = 0.1
#: A rough β that is this near the target is found again, as a reliability study finds it.
NEAR = 0.03
BATCHES = (4096, 1024, 256, 64, 16)  # beams at once. The engine plans its work anew for each size
FIRST_ROUND = 128  # beams, over all the cells that are searched together
#: With any other, such as one with bounds, FORM may be further out, so no beam is ruled out.
SMOOTH = ("normal", "lognormal", "gumbel", "weibull", "gamma", FITTED_TAIL)
_AIMED_BY = 64  # beams
_STEP = 0.05  # standard deviations

Inputs = Mapping[str, Any]


def _only_for_others(records: Sequence[Model], grid: Grid, random: Mapping[str, Any]) -> set[str]:
    """The inputs that β has no use for: factored loads, their factors, prices and the like."""
    read = {name for _, formula in grid.derived.values() for name in formula.reads}
    named = {name.partition(".")[0] for name in read if "." in name}
    others = [MODELS[name] for name in named if name in MODELS]
    unused = (read | accepted_inputs(others).keys()) - accepted_inputs(records).keys()
    unused |= {"V_u", *LOADS, *DESIGN_FACTORS}
    unused -= {name for record in records for name in record.inputs}
    unused -= {
        name for k, formula in grid.tied.items() if k not in unused for name in formula.reads
    }
    return unused - {*random, *grid.loads.inputs, *USUAL_LOADS, *KNOWN_LOADS, *ERRORS}


def _batches(count: int) -> Iterator[Any]:
    """The rows up to `count`. The last is repeated to fill the last batch."""
    start = 0
    while start < count:
        stop_if_asked()
        size = next((x for x in BATCHES if x <= 2 * (count - start)), BATCHES[-1])
        yield np.minimum(np.arange(start, start + size), count - 1)
        start += size


def _rows(inputs: Inputs, rows: Any) -> dict[str, Any]:
    return {name: x[rows] if np.ndim(x) else x for name, x in inputs.items()}


class Target:
    """The reliability problem of a study, and the `beta` that a beam must reach.

    Its methods take a model as the `problem` has it, in service.
    """

    def __init__(
        self,
        beta: float,
        records: Sequence[Model],
        grid: Grid,
        random: Mapping[str, Any],
        **options: Any,
    ) -> None:
        self.beta = beta
        self._random = random_inputs.for_grid(random)
        self._passed_over = _only_for_others(records, grid, random)
        self.problem = Problem(records, grid.without(self._passed_over), random, **options)
        self._probes = {model.name: self._probe(model) for model in self.problem.models}

    def own(self, inputs: Inputs) -> dict[str, Any]:
        """Those that bear on β."""
        return {name: x for name, x in inputs.items() if name not in self._passed_over}

    def added_to(self, grid: Grid) -> Grid:
        """The study's grid, with the names of the errors, and any bias or COV that is an axis."""
        own = self.problem.grid
        more = {name: x for name, x in own.axes.items() if name not in grid.axes}
        return grid.changed(more, entries=own.declared, random=self._random)

    def means(self, grid: Grid) -> dict[str, float]:
        """Of the random inputs of the beam to which the grid gives no value."""
        model = self.problem.models[0]
        random = {name: self.problem.random[model.name][name] for name in self.problem.beam_inputs}
        beam = random_inputs.with_means(model, random, grid.fixed | grid.sample_of_cells(4))
        return {name: x for name, x in beam.items() if name not in grid.names}

    def _probe(self, model: Model) -> Floats:
        """A standard normal point, in the direction in which these beams most readily fail."""
        grid = self.problem.grid
        every, valid = with_valid_cells(
            self.problem, model, grid.fixed | grid.sample_of_cells(1000)
        )
        point = np.zeros(every.k)
        if not valid.size:
            return point
        limit = every.take(valid[thinned(valid.size, _AIMED_BY)])
        steps = _STEP * np.eye(limit.k, limit.k + 1, k=1)
        for _ in range(3):
            found = limit((point[:, None] + steps)[..., None], "resistance", "load")
            with np.errstate(all="ignore"):
                reserve = np.log(found["resistance"] / found["load"])
                changes = reserve[1:] - reserve[0]
            slopes = np.nan_to_num(changes, posinf=0, neginf=0).sum(axis=1)
            if slopes.any():
                point = -max(self.beta - SLACK, 0) * slopes / np.linalg.norm(slopes)
        return point

    def status(self, model: Model, inputs: Inputs) -> Any:
        """As a reliability study flags each beam."""
        nominal = self.problem.nominal(model, self.own(inputs))[0]
        return self.problem.status(model, nominal, compute(model, nominal, ["status"])["status"])

    def screened(self, model: Model, inputs: Inputs, shape: tuple[int, ...]) -> Floats:
        """What to add to each beam's shortfall, without finding β. It is 0 if the beam may do."""
        nominal = self.problem.nominal(model, self.own(inputs))[0]
        is_flagged = self.problem.status(model, nominal, np.uint8(0)) & Status.FLEXURE_FIRST > 0
        laws = self.problem.random[model.name].values()
        if self.beta <= SLACK or any(law.dist not in SMOOTH for law in laws):
            return np.broadcast_to(WAIVABLE * is_flagged, shape)
        probe = self._probes[model.name].reshape(-1, *[1] * len(shape))
        found = LimitState.of(self.problem, model, nominal, shape)(probe, "resistance", "load")
        with np.errstate(all="ignore"):
            lacking = np.minimum(1 - found["resistance"] / found["load"], 1)
        return WAIVABLE * is_flagged + np.where(lacking > 0, lacking + SLACK * STRENGTH_PER_BETA, 0)

    def betas(self, model: Model, inputs: Inputs, count: int, roughly: bool = False) -> Arrays:
        """`demands.betas`, for so many beams whose inputs are flat."""
        parts = []
        for rows in _batches(count):
            beams = self.own(_rows(inputs, rows))
            found = demands.betas(self.problem, model, beams, self.beta, confirming=not roughly)
            parts.append({k: np.broadcast_to(x, rows.shape) for k, x in found.items()})
        return {name: np.concatenate([x[name] for x in parts])[:count] for name in parts[0]}

    def _shortfalls(self, model: Model, inputs: Inputs, count: int) -> Floats:
        margins = self.betas(model, inputs, count, roughly=True)["margin"]
        if (rows := np.flatnonzero(~(margins < -NEAR))).size:
            margins[rows] = self.betas(model, _rows(inputs, rows), rows.size)["margin"]
        return self.shortfall_of(margins)

    def shortfall_of(self, margins: Floats) -> Floats:
        """For beams whose β exceeds the target by these. One with no known β does not qualify."""
        most = max(self.beta, 1)
        return STRENGTH_PER_BETA * np.nan_to_num(np.clip(-margins, 0, most), nan=most)

    def leaders(
        self, model: Model, block: Block, leaders: Beams, inputs_of: Callable[[Beams], Inputs]
    ) -> Beams:
        """The `leaders` so far, with those of a `screened` block.

        Its beams are tried from the best, in ever longer rounds, until a leader beats all the rest.
        """
        waiting = block.qualified().not_beaten_by(leaders).ranked()
        best = block.best_scores()
        leaders = Beams.joined([leaders, best.take(~best.qualify)]).leaders()
        in_a_cell = max(FIRST_ROUND // best.size, 2)
        while waiting.size:
            is_next = waiting.ranks() < in_a_cell
            tried = waiting.take(is_next)
            shortfalls = self._shortfalls(model, inputs_of(tried), tried.size)
            tried = tried._replace(
                score=np.where(shortfalls > 0, PENALTY * shortfalls, tried.score)
            )
            leaders = Beams.joined([leaders, tried]).leaders()
            waiting = waiting.take(~is_next).not_beaten_by(leaders)
            in_a_cell += in_a_cell // 2
        return leaders
