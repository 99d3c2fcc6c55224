"""The first value along a ladder that meets a demand and also keeps a design code's limits."""

from collections.abc import Callable
from typing import Any

import numpy as np

from kernels.inner.values import Floats
from studies.kinds.design.crossing import (
    NO_MARGIN,
    Cells,
    Ladder,
    Margin,
    bisect,
    first_crossing,
    walk,
)

#: Whether each rule holds, for some cells at values shaped (cells, trials). The rules come first.
Rules = Callable[[Cells, Floats], Any]

COARSE_STEPS = 8  # a rule holds or fails over a long stretch, so these find where it ends
FINE_STEPS = 8  # tried on the way to that end, since scatter can bring β down just before it


class _Flagged:
    """The cells whose first answers `x` break a rule. Its methods count `rows` among them."""

    def __init__(
        self, margin: Margin, rules: Rules, cells: Cells, x: Floats, ladder: Ladder
    ) -> None:
        self.margin = margin
        self.rules = rules
        self.cells = cells
        self.x = x
        self.ladder = ladder
        self.onwards = np.sign(ladder.values[1] - ladder.values[0])
        self.is_hopeless = self._never_holds()

    def _never_holds(self) -> Any:
        """For each rule and cell, whether no value keeps it. Such a rule has no say."""
        first, *others = self.ladder.runs
        values = self.ladder.values[None]
        never = ~self.rules(self.cells, values[:, first]).any(axis=2, keepdims=True)
        for run in others:
            if (rows := np.flatnonzero(never.any(axis=0))).size:
                holds = self.rules(self.cells[rows], values[:, run])
                never[:, rows] &= ~holds.any(axis=2, keepdims=True)
        return never

    def _by_rules_alone(self, rows: Cells, trials: Floats) -> Floats:
        holds = self.rules(self.cells[rows], trials) | self.is_hopeless[:, rows]
        return np.where(holds.all(axis=0), 0.0, NO_MARGIN)

    def _within_rules(self, rows: Cells, trials: Floats, is_worth_trying: Any = True) -> Floats:
        """The margin where the rules hold. It is the dearer to find, so is found only there."""
        trials = np.broadcast_to(trials, (rows.size, trials.shape[1]))
        margins = np.full(trials.shape, NO_MARGIN)
        i, j = np.nonzero(np.broadcast_to(is_worth_trying, trials.shape))
        if i.size:
            is_allowed = self._by_rules_alone(rows[i], trials[i, j, None])[:, 0] == 0
            i = i[is_allowed]
            j = j[is_allowed]
        if i.size:
            margins[i, j] = self.margin(self.cells[rows[i]], trials[i, j, None])[:, 0]
        return margins

    def _from_the_first_answer(self, rows: Cells, trials: Floats) -> Floats:
        """The values of the ladder before it are known to fall short."""
        return self._within_rules(rows, trials, (trials - self.x[rows, None]) * self.onwards >= 0)

    def _close_in(
        self, both: Margin, rows: Cells, fails: Floats, meets: Floats, halvings: int
    ) -> Floats:
        """The answer is nearly always where the rules begin to hold, which is quicker to find."""
        edge = bisect(self._by_rules_alone, rows, fails, meets, halvings)
        short = np.flatnonzero(both(rows, edge[:, None]) < 0)
        edge[short] = bisect(both, rows[short], fails[short], meets[short], halvings)
        return edge

    def along_the_ladder(self) -> Floats:
        """Each cell's answer, or NaN."""
        margins = walk(self._from_the_first_answer, self.cells.size, self.ladder)
        return first_crossing(self._from_the_first_answer, margins, self.ladder, self._close_in)

    def _ends_of_rules(self, rows: Cells) -> tuple[Cells, Floats]:
        """For each rule that stops holding in one of these rows, the row and its last value."""
        values = np.linspace(self.ladder.values[0], self.ladder.values[-1], COARSE_STEPS + 1)
        holds = self.rules(self.cells[rows], values[None])
        rule, i, j = np.nonzero(holds[:, :, :-1] & ~holds[:, :, 1:])

        def by_its_own_rule(ends: Cells, trials: Floats) -> Floats:
            holds = self.rules(self.cells[rows[i[ends]]], trials)
            return np.where(holds[rule[ends], np.arange(ends.size)], 0.0, NO_MARGIN)

        ends = np.arange(i.size)
        return rows[i], bisect(by_its_own_rule, ends, values[j + 1], values[j], 40)

    def between_the_steps(self, rows: Cells) -> Floats:
        """Each cell's answer just before a rule stops holding, or NaN. Only `rows` are searched.

        The beams that pass there may all lie between two values of the ladder.
        """
        answers = np.full(self.cells.size, np.nan)
        rows, ends = self._ends_of_rules(rows)
        values = self.ladder.values
        before = np.searchsorted(values * self.onwards, ends * self.onwards, side="right") - 1
        trials = np.linspace(values[before], ends, FINE_STEPS + 1, axis=1)
        passes = self._within_rules(rows, trials[:, 1:]) >= 0
        found = np.flatnonzero(passes.any(axis=1))
        first = passes[found].argmax(axis=1)
        fails = trials[found, first]
        meets = trials[found, first + 1]
        x = bisect(self._within_rules, rows[found], fails, meets, self.ladder.halvings)
        best = np.fmin if self.onwards > 0 else np.fmax
        best.at(answers, rows[found], x)
        return answers


def first_allowed(margin: Margin, rules: Rules, x: Floats, ladder: Ladder) -> Floats:
    """Each cell's first value that meets the demand and every rule that some value could meet.

    `x` is the first that meets the demand, and stands where there is no such value.
    """
    holds = rules(np.arange(x.size), x[:, None])[:, :, 0]
    cells = np.flatnonzero(~holds.all(axis=0) & ~np.isnan(x))
    if not cells.size:
        return x
    flagged = _Flagged(margin, rules, cells, x[cells], ladder)
    better = flagged.along_the_ladder()
    if (rows := np.flatnonzero(np.isnan(better))).size:
        better[rows] = flagged.between_the_steps(rows)[rows]
    x[cells] = np.where(np.isnan(better), x[cells], better)
    return x
