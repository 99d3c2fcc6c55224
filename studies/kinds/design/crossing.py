"""The first value along a ladder at which a margin is met, for many cells at once."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels.variables.quantities import Floats
from sweep.execution.blocks import stop_if_asked

Cells = NDArray[np.intp]
#: The margin over the demand, for some cells (by flat index) at values shaped (cells, trials).
Margin = Callable[[Cells, Floats], Floats]
#: Whether each rule holds for the same, shaped (rules, cells, trials).
Rules = Callable[[Cells, Floats], Any]


def _climb(margin: Margin, cells: Cells, start: Floats, end: Floats) -> tuple[Floats, Floats]:
    """The highest point between `start` and `end`, and its margin, by zooming in on it."""
    rows = np.arange(cells.size)
    for _ in range(14):
        x = np.linspace(start, end, 9, axis=1)
        y = margin(cells, x)
        top = y.argmax(axis=1)
        start, end = x[rows, np.maximum(top - 1, 0)], x[rows, np.minimum(top + 1, 8)]
    return x[rows, top], y[rows, top]


def bisect(margin: Margin, cells: Cells, fails: Floats, meets: Floats, halvings: int) -> Floats:
    """Close in from values that meet the demand, towards others that fail it."""
    for _ in range(halvings if cells.size else 0):
        stop_if_asked()
        middle = (fails + meets) / 2
        enough = margin(cells, middle[:, None])[:, 0] >= 0
        fails, meets = np.where(enough, fails, middle), np.where(enough, middle, meets)
    return meets


def first_crossing(margin: Margin, n: int, ladder: Floats, halvings: int) -> Floats:
    """Each cell's first x with margin ≥ 0, or NaN. The answer itself always meets the demand."""
    y = margin(np.arange(n), ladder[None])
    first = np.where((y >= 0).any(axis=1), (y >= 0).argmax(axis=1), ladder.size)
    fails, meets = ladder[np.maximum(first - 1, 0)], np.append(ladder, np.nan)[first]

    # Just before a drop the demand may be met in a window too narrow for the ladder.
    peaks = y[:, :-1] > y[:, 1:] + 1e-9
    peaks[:, 1:] &= y[:, 1:-1] >= y[:, :-2] - 1e-9
    peaks &= np.arange(ladder.size - 1) < first[:, None]
    while (cells := np.flatnonzero(peaks.any(axis=1))).size:
        at = peaks[cells].argmax(axis=1)
        before = ladder[np.maximum(at - 1, 0)]
        top, height = _climb(margin, cells, before, ladder[at + 1])
        hit = height >= 0
        fails[cells[hit]], meets[cells[hit]] = before[hit], top[hit]
        peaks[cells, at], peaks[cells[hit]] = False, False

    cells = np.flatnonzero(np.abs(meets - fails) > 0)
    meets[cells] = bisect(margin, cells, fails[cells], meets[cells], halvings)
    return meets


def first_allowed(margin: Margin, rules: Rules, n: int, ladder: Floats, halvings: int) -> Floats:
    """Each cell's first x that meets the demand and every rule that some x could meet.

    Where there is none, it is the first that meets the demand.
    """
    x, every = first_crossing(margin, n, ladder, halvings), np.arange(n)
    broken = np.flatnonzero(~rules(every, x[:, None]).all(axis=0)[:, 0] & ~np.isnan(x))
    if not broken.size:
        return x
    is_hopeless = ~rules(broken, ladder[None]).any(axis=2, keepdims=True)

    def within_rules(cells: Cells, trials: Floats) -> Floats:
        allowed = (rules(broken[cells], trials) | is_hopeless[:, cells]).all(axis=0)
        return np.where(allowed, margin(broken[cells], trials), -1e3)

    better = first_crossing(within_rules, broken.size, ladder, halvings)
    x[broken] = np.where(np.isnan(better), x[broken], better)
    return x


def nearest(margins: Floats, ladder: Floats, within: float) -> Floats:
    """Each cell's first value whose margin is `within` so much of its best. NaN if it has none."""
    best = np.fmax.reduce(margins, axis=1, keepdims=True)
    first = (margins >= best - within).argmax(axis=1)
    return np.where(np.isnan(best[:, 0]), np.nan, ladder[first])


def moved_on(margin: Margin, cells: Cells, start: Floats, ladder: Floats, halvings: int) -> Floats:
    """From values that fall short, the next along the ladder that meet the demand, or NaN."""
    step, answers = ladder[1] - ladder[0], np.full(cells.size, np.nan)
    searching, fails = np.arange(cells.size), start.copy()
    while searching.size:
        trial = np.clip(fails[searching] + step, ladder.min(), ladder.max())
        meets = margin(cells[searching], trial[:, None])[:, 0] >= 0
        done = searching[meets]
        answers[done] = bisect(margin, cells[done], fails[done], trial[meets], halvings)
        fails[searching] = trial
        searching = searching[~meets & (trial != ladder[-1])]
    return answers
