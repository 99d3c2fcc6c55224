"""The first value along a ladder at which a margin is met, for many cells at once."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernels.inner.values import Floats
from sweep.inner import stop_if_asked

Cells = NDArray[np.intp]
#: The margin over the demand, for some cells (by flat index) at values shaped (cells, trials).
Margin = Callable[[Cells, Floats], Floats]
#: Gives some cells' answers, from values that fail and values that meet the demand.
CloseIn = Callable[[Margin, Cells, Floats, Floats, int], Floats]

NO_MARGIN = -1e3  # that of a beam which cannot exist, or which breaks a rule
ROUNDING = 1e-9  # a margin that falls by less than this is level
AS_GOOD = 1e-6  # a margin so near the best does as well
WOBBLE = 0.01  # twenty times the most that a search for the best node is seen to miss by
SECANT_STEPS = 5  # enough for every digit of a smooth crossing


class Ladder(NamedTuple):
    """The values to try, the best first, and how to go through them."""

    values: Floats
    #: Of the step between two values, in closing in on an answer.
    halvings: int
    #: The places at which to pause, and drop the cells that need go no further.
    pauses: Sequence[int] = ()

    @property
    def runs(self) -> list[slice]:
        return list(map(slice, (0, *self.pauses), (*self.pauses, None)))


def _climb(margin: Margin, cells: Cells, start: Floats, end: Floats) -> tuple[Floats, Floats]:
    """The highest point between `start` and `end`, and its margin, by zooming in on it."""
    rows = np.arange(cells.size)
    for _ in range(14):
        x = np.linspace(start, end, 9, axis=1)
        y = margin(cells, x)
        top = y.argmax(axis=1)
        start = x[rows, np.maximum(top - 1, 0)]
        end = x[rows, np.minimum(top + 1, 8)]
    return x[rows, top], y[rows, top]


def _halved(
    margin: Margin, cells: Cells, fails: Floats, meets: Floats, halvings: int
) -> tuple[Floats, Floats]:
    for _ in range(halvings if cells.size else 0):
        stop_if_asked()
        middle = (fails + meets) / 2
        enough = margin(cells, middle[:, None])[:, 0] >= 0
        fails = np.where(enough, fails, middle)
        meets = np.where(enough, middle, meets)
    return fails, meets


def bisect(margin: Margin, cells: Cells, fails: Floats, meets: Floats, halvings: int) -> Floats:
    """Close in from values that meet the demand, towards others that fail it."""
    return _halved(margin, cells, fails, meets, halvings)[1]


def _secant(margin: Margin, cells: Cells, fails: Floats, meets: Floats) -> Floats:
    """A guess at where the margin is 0, between these values."""
    low, high = np.sort([fails, meets], axis=0)
    before = fails
    x = meets
    y_before = margin(cells, before[:, None])[:, 0]
    for _ in range(SECANT_STEPS):
        y = margin(cells, x[:, None])[:, 0]
        with np.errstate(all="ignore"):
            step = y * (x - before) / (y - y_before)
        before = x
        y_before = y
        x = np.clip(np.where(np.isfinite(step), x - step, x), low, high)
    return x


def bisect_from_a_guess(
    margin: Margin, cells: Cells, fails: Floats, meets: Floats, halvings: int
) -> Floats:
    """`bisect` in few trials. It halves towards a guess, and tries only the last two values.

    Where they do not straddle the demand, as at a jump, it bisects after all.
    """
    guess = _secant(margin, cells, fails, meets)[:, None]
    onwards = np.sign(meets - fails)[:, None]
    short, x = _halved(lambda _, x: (x - guess) * onwards, cells, fails, meets, halvings)
    is_wrong = (margin(cells, short[:, None]) >= 0) | (margin(cells, x[:, None]) < 0)
    wrong = np.flatnonzero(is_wrong)
    x[wrong] = bisect(margin, cells[wrong], fails[wrong], meets[wrong], halvings)
    return x


def walk(margin: Margin, n: int, ladder: Ladder) -> Floats:
    """Each cell's margins along the ladder. They are NaN after the run in which one passes."""
    margins = np.full((n, ladder.values.size), np.nan)
    cells = np.arange(n)
    for run in ladder.runs:
        y = margin(cells, ladder.values[None, run])
        margins[cells, run] = y
        cells = cells[~(y >= 0).any(axis=1)]
        if not cells.size:
            break
    return margins


def _first_at_level(
    margin: Margin, margins: Floats, cells: Cells, values: Floats, level: Floats
) -> Cells:
    """By bisection, the place after the last at which a beam exists and is below its `level`.

    What it finds on the way is added to the `margins`.
    """
    below = np.full(cells.size, -1)
    above = np.full(cells.size, values.size)
    while (rows := np.flatnonzero(above - below > 1)).size:
        middle = (below[rows] + above[rows]) // 2
        y = margins[cells[rows], middle]
        if (new := np.flatnonzero(np.isnan(y))).size:
            y[new] = margin(cells[rows[new]], values[middle[new], None])[:, 0]
        margins[cells[rows], middle] = y
        is_below = (y > NO_MARGIN) & (y < level[rows])
        below[rows[is_below]] = middle[is_below]
        above[rows[~is_below]] = middle[~is_below]
    return above


def leap(margin: Margin, n: int, values: Floats) -> Floats:
    """`walk`, for a margin that rises until the beam cannot exist, and never drops by `WOBBLE`.

    A value that falls short by more than that speaks for all before it, so they are left NaN.
    """
    margins = np.full((n, values.size), np.nan)
    cells = np.arange(n)
    place = _first_at_level(margin, margins, cells, values, np.full(n, -WOBBLE))
    y = margins[cells, np.minimum(place, values.size - 1)]
    is_past_the_limit = (y == NO_MARGIN) & (place > 0)
    cells = cells[(y < 0) & ~is_past_the_limit]
    run = 1
    while (cells := cells[place[cells] < values.size - 1]).size:
        places = np.minimum(place[cells, None] + np.arange(1, run + 1), values.size - 1)
        y = margin(cells, values[places])
        margins[cells[:, None], places] = y
        place[cells] += run
        cells = cells[~(y >= 0).any(axis=1)]
        run *= 4

    # Where none passes, find the value from which more stops helping.
    cells = np.flatnonzero(~(margins >= 0).any(axis=1))
    best = np.fmax.reduce(margins[cells], axis=1)
    _first_at_level(margin, margins, cells, values, best - AS_GOOD)
    return margins


def _peaks(margins: Floats, first: Cells) -> tuple[Cells, NDArray[np.bool_]]:
    """The cells whose margin ever falls, and where it starts to, before the `first` place."""
    cells = np.flatnonzero((margins[:, :-1] > margins[:, 1:]).any(axis=1))
    y = margins[cells]
    falls = y[:, :-1] > y[:, 1:] + ROUNDING
    peaks = falls & (np.arange(falls.shape[1]) < first[cells, None])
    peaks[:, 1:] &= ~falls[:, :-1]
    return cells, peaks


def first_crossing(margin: Margin, margins: Floats, ladder: Ladder, close_in: CloseIn) -> Floats:
    """Each cell's first x with margin ≥ 0, or NaN. The answer itself always meets the demand.

    `margins` are those along the ladder, at least as far as the first that passes.
    """
    values = ladder.values
    passes = margins >= 0
    first = np.where(passes.any(axis=1), passes.argmax(axis=1), values.size)
    fails = values[np.maximum(first - 1, 0)]
    meets = np.append(values, np.nan)[first]

    # Just before a drop the demand may be met in a window too narrow for the ladder.
    falling, peaks = _peaks(margins, first)
    while (rows := np.flatnonzero(peaks.any(axis=1))).size:
        cells = falling[rows]
        at = peaks[rows].argmax(axis=1)
        before = values[np.maximum(at - 1, 0)]
        top, height = _climb(margin, cells, before, values[at + 1])
        hit = height >= 0
        fails[cells[hit]] = before[hit]
        meets[cells[hit]] = top[hit]
        peaks[rows, at] = False
        peaks[rows[hit]] = False

    if (cells := np.flatnonzero(np.abs(meets - fails) > 0)).size:
        meets[cells] = close_in(margin, cells, fails[cells], meets[cells], ladder.halvings)
    return meets


def nearest(margins: Floats, ladder: Floats, within: float) -> tuple[Floats, Floats]:
    """Each cell's first and last value whose margin is `within` so much of its best, or NaN."""
    best = np.fmax.reduce(margins, axis=1)
    is_as_good = margins >= best[:, None] - within
    first = ladder[is_as_good.argmax(axis=1)]
    last = ladder[::-1][is_as_good[:, ::-1].argmax(axis=1)]
    return np.where(np.isnan(best), np.nan, first), np.where(np.isnan(best), np.nan, last)


def moved_on(margin: Margin, cells: Cells, start: Floats, ladder: Floats, halvings: int) -> Floats:
    """From values that fall short, the next along the ladder that meet the demand, or NaN."""
    step = ladder[1] - ladder[0]
    answers = np.full(cells.size, np.nan)
    searching = np.arange(cells.size)
    fails = start.copy()
    while searching.size:
        trial = np.clip(fails[searching] + step, ladder.min(), ladder.max())
        meets = margin(cells[searching], trial[:, None])[:, 0] >= 0
        done = searching[meets]
        answers[done] = bisect(margin, cells[done], fails[done], trial[meets], halvings)
        fails[searching] = trial
        searching = searching[~meets & (trial != ladder[-1])]
    return answers
