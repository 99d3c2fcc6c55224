"""The search for some cells' answers: under a factored load, or for a target β."""

from abc import ABC, abstractmethod
from functools import cached_property, partial
from typing import Any

import numpy as np

from kernels import Model
from kernels.inner.graphs import names_of
from kernels.inner.inputs import UNDEFINED
from kernels.inner.values import Floats
from studies.kinds.design import crossing, demands, shortfall
from studies.kinds.design.code_limits import first_allowed
from studies.kinds.design.crossing import AS_GOOD, NO_MARGIN, Cells, Ladder, Margin
from studies.kinds.design.trial_cells import Trials
from studies.kinds.reliability.methods.estimates import replace_cells
from studies.kinds.reliability.problem import Problem
from sweep.inner import Arrays

SHORTFALL = 0.01  # of β, beyond the bounds of sampling, that moves a design
#: Under a load, the first quarter of the ladder goes in short runs. The rest is one run, since the
#: engine is quickest on long rows, and a cell that gets so far may well need them all.
PAUSES = (16, 32, 48, 64)
#: A grid that leaves less than this share of the work is quicker whole than in runs.
LITTLE_WORK = 0.25


class Search(ABC):
    """Its results are flat arrays over the cells. The answers are called "answer"."""

    #: The result that says how near a cell with no solution came.
    reached: str

    def __init__(self, model: Model, trials: Trials) -> None:
        self.model = model
        self.trials = trials

    def nominal(self, cells: Cells, x: Floats) -> dict[str, Any]:
        """The beams as designed."""
        return self.trials.at(cells, x)

    @abstractmethod
    def reserves(self) -> Floats:
        """The resistance over the load, in every cell at every value."""

    @abstractmethod
    def margins(self) -> Floats:
        """The margin over the demand, in every cell at every value."""

    @abstractmethod
    def _answers(self) -> Arrays:
        """NaN where there is none, and what `governs` each."""

    @abstractmethod
    def _nearest(self, cells: Cells) -> Arrays:
        """For these cells, which have no answer: the best value, and what blocks it."""

    def _allowed(self, margin: Margin, x: Floats, ladder: Ladder) -> Floats:
        """A design code's answer must also be one that the code allows."""
        if not self.model.code:
            return x
        # A limit that no value can change has no say in the answer.
        beam = self.nominal(self.trials.cells[:1], ladder.values[None])
        moved = frozenset(k for k, y in beam.items() if np.size(y) > 1)
        limits = demands.limits_that_read(self.model, names_of(beam), moved)
        if not limits.results:
            return x

        def rules(cells: Cells, x: Floats) -> Any:
            holds = limits(self.nominal(cells, x)).values()
            return np.array([np.broadcast_to(y, (cells.size, x.shape[1])) for y in holds], bool)

        return first_allowed(margin, partial(self.trials.in_batches, rules), x, ladder)

    def run(self) -> Arrays:
        found = self._answers()
        has_none = np.isnan(found["answer"])
        for name in ("nearest", self.reached):
            found[name] = np.full(has_none.size, np.nan)
        found["blocked_by"] = np.full(has_none.size, shortfall.BLOCKS.index("nothing"))
        if (cells := np.flatnonzero(has_none)).size:
            replace_cells(found, cells, self._nearest(cells))
        never_exists = has_none & np.isnan(found["nearest"])
        found["blocked_by"][never_exists] = shortfall.BLOCKS.index("invalid_beam")
        found["governs"][never_exists | np.isnan(found["governs"])] = UNDEFINED
        return found


class UnderLoad(Search):
    """The beam must carry its factored loads, in so many `ways`."""

    reached = "nearest_utilisation"

    def __init__(self, model: Model, trials: Trials, flexure: bool, ways: int) -> None:
        super().__init__(model, trials)
        self.flexure = flexure
        self.ways = ways
        self.ladder = Ladder(trials.values, halvings=32, pauses=PAUSES if trials.are_many else ())

    def _margin_of(self, beams: dict[str, Any]) -> Floats:
        return np.fmax(demands.load_margin(self.model, beams, self.flexure), NO_MARGIN)

    def _margin(self, cells: Cells, x: Floats) -> Floats:
        def margin(cells: Cells, x: Floats) -> Floats:
            return self._margin_of(self.trials.at(cells, x))

        return self.trials.in_batches(margin, cells, x)

    @cached_property
    def _tried(self) -> Floats:
        """The margin in every cell, at each value that could be the first to pass."""
        n = self.trials.cells.size
        seeks_least = self.trials.values[0] < self.trials.values[-1]
        if seeks_least and demands.never_weakens(self.model, self.trials.name):
            return crossing.leap(self._margin, n, self.trials.values)
        grid = self.trials.on_the_grid()
        if self.trials.are_many and demands.work_left(self.model, grid, self.flexure) < LITTLE_WORK:
            return self._margin_of(grid).reshape(n, -1)
        return crossing.walk(self._margin, n, self.ladder)

    def _worst_check(self, cells: Cells, x: Floats) -> Arrays:
        def check(cells: Cells, x: Floats) -> Any:
            beams = self.trials.at(cells, x)
            found = shortfall.under_load(self.model, beams, self.flexure, self.ways)
            return np.array([np.broadcast_to(found[name], x.shape) for name in names])

        names = ("governs", "blocked_by")
        found = np.nan_to_num(self.trials.in_batches(check, cells, x[:, None]))
        return dict(zip(names, found[:, :, 0], strict=True))

    def reserves(self) -> Floats:
        beams = self.trials.at(self.trials.cells, self.trials.values[None])
        return 1 + demands.load_margin(self.model, beams, self.flexure)

    def margins(self) -> Floats:
        return self._margin(self.trials.cells, self.trials.values[None])

    def _answers(self) -> Arrays:
        close_in = crossing.bisect_from_a_guess
        x = crossing.first_crossing(self._margin, self._tried, self.ladder, close_in)
        x = self._allowed(self._margin, x, self.ladder)
        governs = np.full(x.size, np.nan)
        if self.ways > 1:
            governs[:] = self._worst_check(self.trials.cells, x)["governs"]
        return {"answer": x, "governs": governs}

    def _nearest(self, cells: Cells) -> Arrays:
        values = self.trials.values
        margins = self._tried[cells]
        margins[margins == NO_MARGIN] = np.nan
        # Where the input stops helping, its own check still ties with the one that takes over.
        x, furthest = crossing.nearest(margins, values, within=AS_GOOD)
        there = margins[np.arange(cells.size), (values == x[:, None]).argmax(axis=1)]
        with np.errstate(divide="ignore"):
            utilisation = 1 / (1 + there)
        return self._worst_check(cells, furthest) | {"nearest": x, self.reached: utilisation}


class ForBeta(Search):
    """The beam must reach a `target` β."""

    reached = "nearest_beta"

    def __init__(self, model: Model, trials: Trials, problem: Problem, target: float) -> None:
        super().__init__(model, trials)
        self.problem = problem
        self.target = target

    def nominal(self, cells: Cells, x: Floats) -> dict[str, Any]:
        return self.problem.nominal(self.model, self.trials.at(cells, x))[0]

    def _betas(self, cells: Cells, x: Floats, confirming: bool) -> Arrays:
        beams = self.trials.at(cells, x)
        return demands.betas(self.problem, self.model, beams, self.target, confirming)

    def _at_each(self, cells: Cells, x: Floats, confirming: bool) -> Arrays:
        """`_betas`, at one value for each cell."""
        found = self._betas(cells, x[:, None], confirming)
        return {name: values[:, 0] for name, values in found.items()}

    def _margin(self, cells: Cells, x: Floats, confirming: bool) -> Floats:
        return np.nan_to_num(self._betas(cells, x, confirming)["margin"], nan=NO_MARGIN)

    def reserves(self) -> Floats:
        beams = self.trials.at(self.trials.cells, self.trials.values[None])
        return demands.median_reserve(self.problem, self.model, beams)

    def margins(self) -> Floats:
        return self._margin(self.trials.cells, self.trials.values[None], confirming=False)

    def _answers(self) -> Arrays:
        """A quick search finds each, which is then confirmed or moved on."""
        margin = partial(self._margin, confirming=False)
        ladder = Ladder(self.trials.values, halvings=20)
        margins = crossing.walk(margin, self.trials.cells.size, ladder)
        x = crossing.first_crossing(margin, margins, ladder, crossing.bisect)
        x = self._allowed(margin, x, ladder)
        quick = self._at_each(self.trials.cells, x, confirming=False)
        confirmed = self._at_each(self.trials.cells, x, confirming=True)
        least = confirmed["beta_low"] - SHORTFALL
        most = confirmed["beta_high"] + SHORTFALL
        is_borne_out = (quick["beta"] >= least) & (quick["beta"] <= most)
        beta = np.where(is_borne_out, quick["beta"], confirmed["beta"])
        found = {"beta": beta, "governs": confirmed["governs"]}
        if (short := np.flatnonzero(most < self.target)).size:
            margin = partial(self._margin, confirming=True)
            x[short] = crossing.moved_on(margin, short, x[short], self.trials.values, 9)
            again = self._at_each(short, x[short], confirming=True)
            replace_cells(found, short, {name: again[name] for name in found})
        return found | {"answer": x}

    def _nearest(self, cells: Cells) -> Arrays:
        values = self.trials.values[::4]
        found = self._betas(cells, values[None], confirming=True)
        beta = np.where(np.isnan(found["beta"]), found["beta_high"], found["beta"])
        # Where failure is certain at every value, the median beam still tells them apart.
        is_hopeless = np.isnan(found["beta"]).all(axis=1, keepdims=True)
        beams = self.trials.at(cells, values[None])
        with np.errstate(all="ignore"):
            at_the_median = np.log(demands.median_reserve(self.problem, self.model, beams))
        margins = np.where(is_hopeless, at_the_median, beta)
        x, _ = crossing.nearest(margins, values, within=0.002)

        best = np.arange(cells.size), (values == x[:, None]).argmax(axis=1)
        governs = found["governs"][best]
        nominal = self.nominal(cells, x[:, None])
        check = shortfall.check_that_governs(self.problem, self.model, nominal, governs[:, None])
        reached = {"nearest": x, self.reached: found["beta"][best]}
        return reached | {"governs": governs, "blocked_by": np.nan_to_num(check[:, 0])}
