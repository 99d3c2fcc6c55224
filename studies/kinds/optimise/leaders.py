"""The best beams found so far in each cell, and how those of two searches are merged.

One rule ranks them. The least shortfall comes first, so any beam that qualifies beats all that do
not. Then comes the first objective, then the second, and last the order of the catalogue.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np

from kernels.variables.quantities import Floats


class Beams(NamedTuple):
    """Some beams of some cells. Each field has one value for each beam."""

    cell: Any  # by its flat index
    number: Any  # in the catalogue
    shortfall: Floats  # 0 if it qualifies, and infinite if it cannot exist
    first: Floats
    second: Floats  # 0 where there is only one objective

    @classmethod
    def none(cls) -> Self:
        return cls(np.empty(0, int), np.empty(0, int), np.empty(0), np.empty(0), np.empty(0))

    @classmethod
    def joined(cls, parts: Iterable[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @property
    def size(self) -> int:
        return int(self.cell.size)

    def take(self, which: Any) -> Self:
        return self._make(field[which] for field in self)

    def of_cells(self, start: int, count: int) -> Self:
        """Those of so many cells, which are then counted from `start`. They must be `ranked`."""
        some = self.take(slice(*np.searchsorted(self.cell, [start, start + count])))
        return some._replace(cell=some.cell - start)

    def qualified(self) -> Self:
        return self.take(self.shortfall == 0)

    def ranked(self) -> Self:
        """Cell by cell, with the best first."""
        keys = (self.number, self.second, self.first, self.shortfall, self.cell)
        return self.take(np.lexsort(keys))

    def ranks(self) -> Any:
        """Each one's place within its cell, from 0. They must be `ranked`."""
        return np.arange(self.size) - np.searchsorted(self.cell, self.cell)

    def leaders(self) -> Self:
        """Each cell's front of beams that qualify, or else its one nearest beam. It is `ranked`."""
        beams = self.ranked()
        is_first = beams.ranks() == 0
        # Each cell's levels lie below those of the cell before, so one running least serves all.
        levels = np.unique(beams.second, return_inverse=True)[1] - beams.cell * beams.size
        is_a_new_least = np.diff(np.minimum.accumulate(levels), prepend=beams.size) < 0
        return beams.take(is_first | (is_a_new_least & (beams.shortfall == 0)))

    def not_beaten_by(self, leaders: Self) -> Self:
        """Without those that are no better, in either objective, than a leader that qualifies."""
        if not (rivals := leaders.qualified()).size:
            return self
        # Complex numbers are ordered by their real part first.
        place = np.searchsorted(
            rivals.cell + 1j * rivals.first, self.cell + 1j * self.first, "right"
        )
        before = rivals.take(place - 1)
        is_beaten = (place > 0) & (before.cell == self.cell) & (before.second <= self.second)
        return self.take(~is_beaten)


class Block(NamedTuple):
    """A part of the catalogue, judged in some cells. Its arrays are shaped (cells, choices)."""

    start: int  # the number of its first choice
    shortfall: Floats
    first: Floats
    second: Floats | None = None

    def beams(self, cell: Any, place: Any) -> Beams:
        shortfall = self.shortfall[cell, place]
        second = np.zeros(cell.size)
        if self.second is not None:
            second = np.where(shortfall == 0, self.second[cell, place], 0)
        return Beams(cell, self.start + place, shortfall, self.first[cell, place], second)

    def qualified(self) -> Beams:
        return self.beams(*np.nonzero(self.shortfall == 0))

    def leaders(self) -> Beams:
        cells = np.arange(len(self.first))
        is_nearest = self.shortfall == self.shortfall.min(axis=1, keepdims=True)
        best_in_first = np.where(is_nearest, self.first, np.inf).argmin(axis=1)
        if self.second is None:
            return self.beams(cells, best_in_first)
        # The front lies between the best beam in one objective and the best in the other.
        best_in_second = np.where(is_nearest, self.second, np.inf).argmin(axis=1)
        may_lead = self.shortfall == 0
        may_lead &= self.first <= self.first[cells, best_in_second, None]
        may_lead &= self.second <= self.second[cells, best_in_first, None]
        may_lead[cells, best_in_first] = True
        return self.beams(*np.nonzero(may_lead)).leaders()
