"""FORM for many cells at once: the HL-RF iteration, with a line search."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from studies.kinds.reliability.failure.ways_to_fail import FLEXURE
from studies.kinds.reliability.limit_state import LimitState, margin_of, strength_of
from sweep.execution.blocks import stop_if_asked

MAX_ITERATIONS = 60
FEWEST = 256  # searches that fill a vector loop
DIFFERENCE = 1e-6  # in standard normal space, like the next three
ON_SURFACE, ALIGNED, LONGEST_STEP = 1e-4, 2e-3, 6.0
PAST = 0.05  # how far beyond a design point its slope is checked
STEPS = 0.5 ** np.arange(1, 7)
OTHER_START = -3.0
NEARBY, KINK = np.linspace(-2.25, 2.25, 7), 0.003
SAME_POINT = 0.995  # the cosine between two design points
SAME_BETA = 1e-4  # within which two ways are equally weak
COMMON = 0.5  # up to this β, failure is sampled about the origin
RELEVANT = 1.5  # a design point this much further out adds under 1% near β = 3


class Points(NamedTuple):
    """One design point in each cell. β is NaN where the search failed."""

    u: Any  # (variables, cells)
    alpha: Any
    beta: Any
    last: Any  # the distance at which the search ended, converged or not
    slope: Any  # of the margin there


def dot(a: Any, b: Any) -> Any:
    return sum(x * y for x, y in zip(a, b, strict=True))  # in one order, whatever the shapes


def _filled_up(chosen: Any) -> Any:
    """The indices of the `chosen` cells, with some repeated to make one of a few counts.

    The engine plans anew for each count, which takes longer than the search of a few more cells.
    """
    index = np.flatnonzero(chosen)
    least = max(index.size, min(chosen.size, FEWEST))
    return np.resize(index, min(2 ** math.ceil(math.log2(least)), chosen.size))


def _line_search(limit: LimitState, part: str, u: Any, g: Any, step: Any, penalty: Any) -> Any:
    """The longest of the steps 1, ½, ¼, … that lowers the merit ½|u|² + penalty·|g|."""
    merit, length = dot(u, u) / 2 + penalty * np.abs(g), np.ones(g.size)
    whole = u + step
    is_worse = ~(dot(whole, whole) / 2 + penalty * np.abs(limit(whole, part)[part]) < merit)
    if is_worse.any():
        worse = _filled_up(is_worse)
        trial = u[:, None, worse] + STEPS[:, None] * step[:, None, worse]
        margin = limit.take(worse)(trial, part)[part]
        better = dot(trial, trial) / 2 + penalty[worse] * np.abs(margin) < merit[worse]
        length[worse] = np.where(better.any(axis=0), STEPS[better.argmax(axis=0)], np.nan)
    return u + length * step


def _search(limit: LimitState, part: str, starts: Any) -> Points:
    """From each of the starts at once. Each of the results gains a first axis for them."""
    k, n = limit.k, limit.size * len(starts)
    u, limit = np.repeat(starts.T, limit.size, axis=1), limit.take(np.arange(n) % limit.size)
    found = Points(
        np.full((k, n), np.nan),
        np.full((k, n), np.nan),
        np.full(n, np.nan),
        np.zeros(n),
        np.ones(n),
    )
    active = np.arange(n)
    offsets = DIFFERENCE * np.eye(k, k + 1, 1)[..., None]
    for _ in range(MAX_ITERATIONS):
        stop_if_asked()
        margins = limit.take(active)(u[:, None] + offsets, part)[part]
        g, gradient = margins[0], (margins[1:] - margins[0]) / DIFFERENCE
        slope = np.sqrt(dot(gradient, gradient))
        alpha, distance = -gradient / slope, np.sqrt(dot(u, u))
        along = dot(alpha, u)
        beta, aside = along + g / slope, u - along * alpha
        done = (np.abs(g) < ON_SURFACE * slope) & (np.sqrt(dot(aside, aside)) < ALIGNED)
        found.last[active] = np.where(np.isfinite(beta), beta, found.last[active])
        found.slope[active] = slope
        found.beta[active[done]], found.alpha[:, active[done]] = beta[done], alpha[:, done]
        found.u[:, active[done]] = (beta * alpha)[:, done]

        going = ~done & np.isfinite(beta)
        if not going.any():
            break
        step = beta * alpha - u
        step *= np.minimum(1, LONGEST_STEP / np.sqrt(dot(step, step)))
        penalty = (2 * np.maximum(distance, np.abs(beta)) + 1) / slope
        going = _filled_up(going)
        active = active[going]
        u = _line_search(
            limit.take(active), part, u[:, going], g[going], step[:, going], penalty[going]
        )
    # A jump looks like a steep slope to a difference, but the margin does not go on falling.
    ahead = limit(np.nan_to_num(found.u + PAST * found.alpha), part)[part]
    is_a_jump = np.abs(ahead) < 0.01 * PAST * found.slope
    for values in (found.beta, found.u, found.alpha):
        values[..., is_a_jump] = np.nan
    return Points(*(np.moveaxis(x.reshape(*x.shape[:-1], len(starts), -1), -2, 0) for x in found))


def _both_fail(first: Any, second: Any, cosine: Any) -> Any:
    """Φ₂(−β₁, −β₂; ρ), by Owen's T function. SciPy's own takes one ρ at a time."""
    h, k = (np.where(beta == 0, 1e-12, -beta) for beta in (first, second))
    rho = np.clip(cosine, -1 + 1e-12, 1 - 1e-12)
    owen = sum(
        special.owens_t(x, (y - rho * x) / (x * np.sqrt(1 - rho**2))) for x, y in ((h, k), (k, h))
    )
    return (special.ndtr(h) + special.ndtr(k) - (h * k < 0)) / 2 - owen


class Form:
    """The design points of every cell, and the system's β.

    Each way to fail has its own search. V is the least of several checks in some models, and a
    search from the median finds only the check that governs there. For those it starts again with
    each beam variable low.
    """

    def __init__(self, limit: LimitState) -> None:
        problem, k, ways = limit.problem, limit.k, limit.ways
        in_beam = [
            name in problem.beam_inputs and "mode" in limit.model.outputs for name in problem.names
        ]
        self._limit, self._directions = limit, np.eye(k)[in_beam]
        median = np.zeros((1, k))
        in_shear = np.concatenate([median, OTHER_START * self._directions])
        starts = [median if way.name == FLEXURE else in_shear for way in ways]
        #: Which way each search is for.
        self._way = np.repeat(np.arange(len(ways)), [len(points) for points in starts])
        with np.errstate(all="ignore"):
            searches = [
                _search(limit, margin_of(way), points)
                for way, points in zip(ways, starts, strict=True)
            ]
        u, alpha, beta, last, slope = map(np.concatenate, zip(*searches, strict=True))
        from_median = np.searchsorted(self._way, np.arange(len(ways)))
        # One way may stall at a kink, so far beyond another that it adds nothing.
        is_beyond = last[from_median] > np.fmin.reduce(beta[from_median]) + RELEVANT
        self.converged = (is_beyond | ~np.isnan(beta[from_median])).all(axis=0)
        self.last = last[from_median].min(axis=0)

        self._u, self._alpha, self._beta = u, alpha, np.where(np.isnan(beta), np.inf, beta)
        cells, best = np.arange(limit.size), self._beta.argmin(axis=0)
        self.u, self.alpha = u[best, :, cells].T, alpha[best, :, cells].T
        self.nearest = beta[best, cells]
        self.slope = slope[best, cells]
        self.is_common, self.is_rare = self.nearest <= COMMON, self.nearest > COMMON
        self.beta = self._of_the_system(best)
        for values in (self.beta, self.nearest, self.u, self.alpha):
            values[..., ~self.converged] = np.nan
        is_as_near = self._beta <= self.nearest + SAME_BETA
        #: The place of the way to fail whose design point is nearest. Of equals it is the first.
        self.weakest_way = np.where(self.converged, self._way[is_as_near.argmax(axis=0)], np.nan)

    def _cosines(self, search: Any, cells: Any) -> Any:
        """Between every search's design point and that of one search in each of these cells."""
        alpha = self._alpha[search, :, cells].T
        return np.array([dot(other[:, cells], alpha) for other in self._alpha])

    def _of_the_system(self, best: Any) -> Any:
        """β of failing beyond any design point.

        Each, nearest first, adds what the one before it that overlaps it most has left. That is
        Ditlevsen's upper bound on pf, which is exact for two.
        """
        system, pf = self.nearest.copy(), special.ndtr(-self.nearest)
        waiting, cells, taken = self._beta.copy(), np.arange(best.size), [best]
        while True:
            is_same = self._cosines(taken[-1][cells], cells) >= SAME_POINT
            is_same &= self._way[:, None] == self._way[taken[-1][cells]]
            waiting[:, cells] = np.where(is_same, np.inf, waiting[:, cells])
            reach = np.inf if len(taken) == 1 else (self.nearest + RELEVANT)[cells]
            cells = cells[waiting[:, cells].min(axis=0) < reach]
            if len(taken) > 1:
                cells = cells[self.nearest[cells] > 0]  # the bound suits only rare failure
            if not cells.size:
                return system
            new = waiting.argmin(axis=0)
            beta = waiting[new[cells], cells]
            cosines, columns = self._cosines(new[cells], cells), np.arange(cells.size)
            earlier = [(self._beta[x[cells], cells], cosines[x[cells], columns]) for x in taken]
            both = np.max([_both_fail(other, beta, cosine) for other, cosine in earlier], axis=0)
            pf[cells] += special.ndtr(-beta) - both
            # Through whichever of failure and survival is the smaller, for precision.
            first, cosine = earlier[0]
            survival = _both_fail(-first, -beta, cosine)
            system[cells] = np.where(first > 0, -special.ndtri(pf[cells]), special.ndtri(survival))
            taken.append(new)

    def near_a_kink(self) -> Any:
        """Whether another check takes over near the design point, so that a plane fits badly."""
        if not self._directions.size:
            return np.zeros_like(self.converged)
        ends = [way for way in self._limit.ways if way.name != FLEXURE]
        offsets = self._directions.T[:, None, :, None] * NEARBY[:, None, None]
        found = self._limit(np.nan_to_num(self.u)[:, None, None] + offsets, *map(strength_of, ends))
        weaker_end = self._way[self._beta[self._way < len(ends)].argmin(axis=0)]
        V = np.choose(weaker_end, [*found.values()])
        # A fourth difference all but vanishes where ln V is smooth.
        return self.converged & (np.abs(np.diff(np.log(V), 4, axis=0)) > KINK).any(axis=(0, 1))

    def explains(self, cells: Any, u: Any, slack: float) -> Any:
        """Whether points shaped (variables, cells, points) lie beyond a plane, or nearly so."""
        alphas, betas = np.nan_to_num(self._alpha[..., cells, None]), self._beta[:, cells, None]
        planes = zip(alphas, betas, strict=True)
        return np.any([dot(alpha, u) >= beta - slack for alpha, beta in planes], axis=0)

    def centres(self, most: int) -> Any:
        """Where to sample: every design point that matters, or the origin if failure is common.

        They are shaped (most, variables, cells), with NaN after each cell's last.
        """
        matters = self._beta <= self.nearest + RELEVANT
        is_new = matters.copy()
        for i, point in enumerate(self._u):
            is_same = np.sqrt(((self._u[:i] - point) ** 2).sum(axis=1)) <= 0.05
            is_new[i] &= ~(is_same & matters[:i]).any(axis=0)
        centres = np.full((max(most, len(self._u)), *self.u.shape), np.nan)
        start, cell = np.nonzero(is_new & self.is_rare)
        centres[is_new.cumsum(axis=0)[start, cell] - 1, :, cell] = self._u[start, :, cell]
        centres[0, :, self.is_common] = 0
        return centres
