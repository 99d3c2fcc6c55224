"""The search for some cells' answers: under a factored load, or for a target β."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from kernels import Model
from kernels.definition.whole_graph import names_of, range_program
from kernels.variables.outputs import UNDEFINED
from kernels.variables.quantities import Floats
from studies.kinds.design import crossing, demands, shortfall
from studies.kinds.design.crossing import Cells, Margin
from studies.kinds.reliability.methods.estimates import replace_cells
from studies.kinds.reliability.problem import Problem
from sweep.execution.blocks import Arrays

SHORTFALL = 0.01  # of β, beyond the bounds of sampling, that moves a design
NO_MARGIN = -1e3  # that of a beam which cannot exist


class Trials:
    """Some cells, in which the input `name` is tried at each of some `values`, the best first."""

    def __init__(self, name: str, values: Floats, inputs: Mapping[str, Any]) -> None:
        self.name = name
        self.values = values
        self._inputs = inputs
        shape = np.broadcast_shapes(*map(np.shape, inputs.values()))
        self.cells = np.arange(np.prod(shape, dtype=int))
        self._varying = {
            k: np.broadcast_to(x, shape).reshape(-1, 1) for k, x in inputs.items() if np.ndim(x)
        }

    def at(self, cells: Cells, x: Floats) -> dict[str, Any]:
        """The inputs of these cells, at values shaped (1 or cells, trials)."""
        own = {name: column[cells] for name, column in self._varying.items()}
        return {**self._inputs, **own, self.name: np.broadcast_to(x, (cells.size, x.shape[1]))}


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
    def _answers(self) -> Arrays:
        """NaN where there is none, and what `governs` each."""

    @abstractmethod
    def _nearest(self, cells: Cells) -> Arrays:
        """For these cells, which have no answer: the best value, and what blocks it."""

    def _first_that_meets(self, margin: Margin, halvings: int) -> Floats:
        """A design code's answer must also be one that the code allows."""
        n, values = self.trials.cells.size, self.trials.values
        if not self.model.code:
            return crossing.first_crossing(margin, n, values, halvings)

        def rules(cells: Cells, x: Floats) -> Any:
            beams = self.nominal(cells, x)
            holds = range_program(self.model, names_of(beams), "SI")(beams).values()
            return np.array([np.broadcast_to(y, (cells.size, x.shape[1])) for y in holds], bool)

        return crossing.first_allowed(margin, rules, n, values, halvings)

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

    def _margin(self, cells: Cells, x: Floats) -> Floats:
        return demands.load_margin(self.model, self.trials.at(cells, x), self.flexure)

    def _worst_check(self, cells: Cells, x: Floats) -> Arrays:
        beams = self.trials.at(cells, x[:, None])
        found = shortfall.under_load(self.model, beams, self.flexure, self.ways)
        return {name: np.nan_to_num(values).ravel() for name, values in found.items()}

    def reserves(self) -> Floats:
        return 1 + self._margin(self.trials.cells, self.trials.values[None])

    def _answers(self) -> Arrays:
        def margin(cells: Cells, x: Floats) -> Floats:
            return np.nan_to_num(self._margin(cells, x), nan=NO_MARGIN)

        x = self._first_that_meets(margin, halvings=32)
        governs = np.full(x.size, np.nan)
        if self.ways > 1:
            governs[:] = self._worst_check(self.trials.cells, x)["governs"]
        return {"answer": x, "governs": governs}

    def _nearest(self, cells: Cells) -> Arrays:
        values = self.trials.values
        margins = self._margin(cells, values[None])
        x = crossing.nearest(margins, values, within=1e-6)
        # Where the input stops helping, its own check still ties with the one that takes over.
        furthest = crossing.nearest(margins[:, ::-1], values[::-1], within=1e-6)
        with np.errstate(divide="ignore"):
            utilisation = 1 / (1 + self._margin(cells, x[:, None])[:, 0])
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

    def _answers(self) -> Arrays:
        """A quick search finds each, which is then confirmed or moved on."""
        x = self._first_that_meets(partial(self._margin, confirming=False), halvings=20)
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
        x = crossing.nearest(np.where(is_hopeless, at_the_median, beta), values, within=0.002)

        best = np.arange(cells.size), (values == x[:, None]).argmax(axis=1)
        governs = found["governs"][best]
        nominal = self.nominal(cells, x[:, None])
        check = shortfall.check_that_governs(self.problem, self.model, nominal, governs[:, None])
        reached = {"nearest": x, self.reached: found["beta"][best]}
        return reached | {"governs": governs, "blocked_by": np.nan_to_num(check[:, 0])}
