"""The best beams found so far in each cell, and how those of two searches are merged.

One number ranks them. A beam's score is its first objective if it qualifies, and otherwise its
shortfall times `PENALTY`, which is far above any objective. A tie goes to the second objective,
and then to the order of the catalogue.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np

from kernels.inner.values import Floats
from kernels.ops import HUGE

PENALTY = HUGE**2


class Beams(NamedTuple):
    """Some beams of some cells. Each field has one value for each beam."""

    cell: Any  # by its flat index
    number: Any  # in the catalogue
    score: Floats  # infinite if the beam cannot exist
    second: Floats  # 0 where there is only one objective

    @classmethod
    def none(cls) -> Self:
        return cls(np.empty(0, int), np.empty(0, int), np.empty(0), np.empty(0))

    @classmethod
    def joined(cls, parts: Iterable[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @property
    def size(self) -> int:
        return int(self.cell.size)

    @property
    def qualify(self) -> Any:
        return self.score < HUGE

    def take(self, which: Any) -> Self:
        return type(self)(*(field[which] for field in self))

    def of_cells(self, start: int, count: int) -> Self:
        """Those of so many cells, which are then counted from `start`. They must be `ranked`."""
        some = self.take(slice(*np.searchsorted(self.cell, [start, start + count])))
        return some._replace(cell=some.cell - start)

    def ranked(self) -> Self:
        """Cell by cell, with the best first."""
        second = np.where(self.qualify, self.second, 0)
        return self.take(np.lexsort((self.number, second, self.score, self.cell)))

    def ranks(self) -> Any:
        """Each one's place within its cell, from 0. They must be `ranked`."""
        return np.arange(self.size) - np.searchsorted(self.cell, self.cell)

    def leaders(self) -> Self:
        """Each cell's front of beams that qualify, or else its one nearest beam. It is `ranked`."""
        beams = self.ranked()
        # Each cell's levels lie below those of the cell before, so one running least serves all.
        levels = np.unique(beams.second, return_inverse=True)[1] - beams.cell * beams.size
        is_a_new_least = np.diff(np.minimum.accumulate(levels), prepend=beams.size) < 0
        return beams.take((beams.ranks() == 0) | (is_a_new_least & beams.qualify))

    def are_beaten_by(self, leaders: Self) -> Any:
        """Which are no better, in either objective, than one of the `leaders` that qualifies."""
        if not (rivals := leaders.take(leaders.qualify)).size:
            return np.zeros(self.size, bool)
        # Complex numbers are ordered by their real part first.
        in_order = rivals.cell + 1j * rivals.score
        place = np.searchsorted(in_order, self.cell + 1j * self.score, side="right")
        before = rivals.take(place - 1)
        return (place > 0) & (before.cell == self.cell) & (before.second <= self.second)

    def not_beaten_by(self, leaders: Self) -> Self:
        return self.take(~self.are_beaten_by(leaders))


class Block(NamedTuple):
    """A part of the catalogue, judged in some cells. Its arrays are shaped (cells, choices)."""

    first_cell: int
    first_number: int
    score: Floats
    second: Floats | None = None

    def _beams(self, row: Any, column: Any) -> Beams:
        second = np.zeros(row.size) if self.second is None else self.second[row, column]
        score = self.score[row, column]
        return Beams(self.first_cell + row, self.first_number + column, score, second)

    def qualified(self) -> Beams:
        return self._beams(*np.nonzero(self.score < HUGE))

    def best_scores(self) -> Beams:
        """One beam for each cell."""
        return self._beams(np.arange(len(self.score)), self.score.argmin(axis=1))

    def contenders(self) -> Beams:
        """A few beams, among which are its leaders."""
        best = self.best_scores()
        if self.second is None:
            return best
        # The front lies between the best beam in one objective and the best in the other.
        qualifies = self.score < HUGE
        best_in_second = np.where(qualifies, self.second, np.inf).argmin(axis=1, keepdims=True)
        may_lead = qualifies & (self.second <= best.second[:, None])
        may_lead &= self.score <= np.take_along_axis(self.score, best_in_second, axis=1)
        return Beams.joined([best, self._beams(*np.nonzero(may_lead))]).leaders()
