"""FORM for many cells at once: the HL-RF iteration, with a line search."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from studies.kinds.reliability.failure.ways_to_fail import FLEXURE, Way
from studies.kinds.reliability.limit_state import LimitState, margin_of, strength_of
from sweep.inner import stop_if_asked

MAX_ITERATIONS = 60
FEWEST = 256  # searches that fill a vector loop

# Lengths in standard normal space.
DIFFERENCE = 1e-6  # the step of the gradient's finite differences
ON_SURFACE = 1e-4  # a design point is within this of the surface g = 0
ALIGNED = 2e-3  # and within this of the line through the origin along α
LONGEST_STEP = 6.0
PAST = 0.05  # how far beyond a design point its slope is checked
LOW_START = -3.0  # where a further search starts, along the axis of one beam variable
NEARBY = np.linspace(-2.25, 2.25, 7)  # about a design point, where a kink is looked for

SHORTER_STEPS = 0.5 ** np.arange(1, 7)  # shares of a whole step, which the line search tries
KINK = 0.003  # the least fourth difference of ln V that shows one
SAME_POINT = 0.995  # the cosine between two design points
SAME_BETA = 1e-4  # within which two ways are equally weak
COMMON = 0.5  # up to this β, failure is sampled about the origin
RELEVANT = 1.5  # a design point this much further out adds under 1% near β = 3


class DesignPoints(NamedTuple):
    """What some searches have found. u, α and β are NaN where one has failed."""

    u: Any  # (searches, variables, cells)
    alpha: Any  # the direction cosines, shaped like u
    beta: Any  # (searches, cells), like the next two
    last_beta: Any  # that of the last iteration, converged or not
    slope: Any  # |∇g| there


class _Tangent(NamedTuple):
    """The plane that stands for g = 0, when g is linearised at some points."""

    g: Any  # at those points
    slope: Any  # |∇g|
    alpha: Any  # the direction cosines, −∇g/|∇g|, shaped (variables, points)
    beta: Any  # the plane's distance from the origin

    def take(self, index: Any) -> "_Tangent":
        return _Tangent(self.g[index], self.slope[index], self.alpha[:, index], self.beta[index])


def dot(a: Any, b: Any) -> Any:
    return sum(x * y for x, y in zip(a, b, strict=True))  # in one order, whatever the shapes


def norm(u: Any) -> Any:
    return np.sqrt(dot(u, u))


def _padded(chosen: Any) -> Any:
    """The indices of the `chosen` cells, with some repeated to make one of a few counts.

    The engine plans anew for each count, which takes longer than the search of a few more cells.
    """
    index = np.flatnonzero(chosen)
    least = max(index.size, min(chosen.size, FEWEST))
    return np.resize(index, min(2 ** math.ceil(math.log2(least)), chosen.size))


def _tangent_at(limit: LimitState, margin: str, u: Any) -> _Tangent:
    """Linearise the output called `margin` at one point in each cell, by forward differences."""
    offsets = DIFFERENCE * np.eye(limit.k, limit.k + 1, 1)  # none, and then along each axis
    values = limit(u[:, None] + offsets[..., None], margin)[margin]
    g = values[0]
    gradient = (values[1:] - g) / DIFFERENCE
    slope = norm(gradient)
    alpha = -gradient / slope
    return _Tangent(g, slope, alpha, beta=dot(alpha, u) + g / slope)


def _is_design_point(u: Any, tangent: _Tangent) -> Any:
    """Whether u lies on the surface g = 0, where its normal passes through the origin."""
    is_on_the_surface = np.abs(tangent.g) < ON_SURFACE * tangent.slope
    off_the_normal = u - dot(tangent.alpha, u) * tangent.alpha
    return is_on_the_surface & (norm(off_the_normal) < ALIGNED)


def _merit(u: Any, g: Any, penalty: Any) -> Any:
    """½|u|² + penalty·|g|, which is least at the design point."""
    return dot(u, u) / 2 + penalty * np.abs(g)


def _line_search(limit: LimitState, margin: str, u: Any, g: Any, step: Any, penalty: Any) -> Any:
    """The point after the longest of 1, ½, ¼, … times a step that lowers the merit, or else NaN."""
    merit = _merit(u, g, penalty)
    share = np.ones(g.size)
    trial = u + step
    is_better = _merit(trial, limit(trial, margin)[margin], penalty) < merit
    if not is_better.all():
        worse = _padded(~is_better)
        trials = u[:, None, worse] + SHORTER_STEPS[:, None] * step[:, None, worse]
        g_of_trials = limit.take(worse)(trials, margin)[margin]
        are_better = _merit(trials, g_of_trials, penalty[worse]) < merit[worse]
        longest = SHORTER_STEPS[are_better.argmax(axis=0)]
        share[worse] = np.where(are_better.any(axis=0), longest, np.nan)
    return u + share * step


def _next_points(limit: LimitState, margin: str, u: Any, tangent: _Tangent) -> Any:
    """One HL-RF step: from u towards β·α, the point of the tangent plane nearest the origin."""
    step = tangent.beta * tangent.alpha - u
    step *= np.minimum(1, LONGEST_STEP / norm(step))
    distance = np.maximum(norm(u), np.abs(tangent.beta))
    penalty = (2 * distance + 1) / tangent.slope
    return _line_search(limit, margin, u, tangent.g, step, penalty)


def _iterate(limit: LimitState, margin: str, u: Any) -> DesignPoints:
    """One search in each cell, from the points u. The results have no axis of searches."""
    alpha = np.full(u.shape, np.nan)
    beta = np.full(limit.size, np.nan)
    last_beta = np.zeros(limit.size)
    slope = np.ones(limit.size)
    active = np.arange(limit.size)
    for _ in range(MAX_ITERATIONS):
        stop_if_asked()
        tangent = _tangent_at(limit.take(active), margin, u)
        is_finite = np.isfinite(tangent.beta)
        last_beta[active] = np.where(is_finite, tangent.beta, last_beta[active])
        slope[active] = tangent.slope

        has_converged = _is_design_point(u, tangent)
        done = active[has_converged]
        beta[done] = tangent.beta[has_converged]
        alpha[:, done] = tangent.alpha[:, has_converged]

        goes_on = is_finite & ~has_converged
        if not goes_on.any():
            break
        going = _padded(goes_on)
        active = active[going]
        u = _next_points(limit.take(active), margin, u[:, going], tangent.take(going))
    return DesignPoints(beta * alpha, alpha, beta, last_beta, slope)


def _is_at_a_jump(limit: LimitState, margin: str, found: DesignPoints) -> Any:
    """A jump looks like a steep slope to a difference, but the margin does not go on falling."""
    beyond = np.nan_to_num(found.u + PAST * found.alpha)
    return np.abs(limit(beyond, margin)[margin]) < 0.01 * PAST * found.slope


def _search(limit: LimitState, way: Way, starts: Any) -> DesignPoints:
    """Each cell's design point for one way to fail, from each of the `starts`.

    Those are shaped (searches, variables). They run at once, each on its own copy of the cells.
    """
    margin = margin_of(way)
    copies = limit.take(np.tile(np.arange(limit.size), len(starts)))
    found = _iterate(copies, margin, np.repeat(starts.T, limit.size, axis=1))
    is_at_a_jump = _is_at_a_jump(copies, margin, found)
    for values in (found.u, found.alpha, found.beta):
        values[..., is_at_a_jump] = np.nan
    by_search = (np.stack(np.split(values, len(starts), axis=-1)) for values in found)
    return DesignPoints(*by_search)


def _search_every_way(limit: LimitState, beam_axes: Any) -> tuple[DesignPoints, Any]:
    """What every search finds, and the place of the way to fail that each is for.

    A way's first search starts at the median. In shear, one more starts low on each beam axis.
    """
    median = np.zeros((1, limit.k))
    starts_in_shear = np.concatenate([median, LOW_START * beam_axes])
    searches = []
    way_of_each = []
    for place, way in enumerate(limit.ways):
        starts = median if way.name == FLEXURE else starts_in_shear
        with np.errstate(all="ignore"):
            searches.append(_search(limit, way, starts))
        way_of_each += [place] * len(starts)
    joined = (np.concatenate(field) for field in zip(*searches, strict=True))
    return DesignPoints(*joined), np.array(way_of_each)


def _has_converged(beta: Any, last_beta: Any) -> Any:
    """Whether each cell has every design point that matters. Both are shaped (ways, cells)."""
    # One way may stall at a kink, so far beyond another that it adds nothing.
    adds_nothing = last_beta > np.fmin.reduce(beta) + RELEVANT
    return (adds_nothing | ~np.isnan(beta)).all(axis=0)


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
        problem = limit.problem
        has_several_checks = "mode" in limit.model.outputs
        is_started_low = [has_several_checks and x in problem.beam_inputs for x in problem.names]
        self._limit = limit
        self._beam_axes = np.eye(limit.k)[is_started_low]

        found, self._way = _search_every_way(limit, self._beam_axes)
        self._u = found.u
        self._alpha = found.alpha
        self._beta = np.where(np.isnan(found.beta), np.inf, found.beta)

        _, from_median = np.unique(self._way, return_index=True)  # each way's first search
        self.converged = _has_converged(found.beta[from_median], found.last_beta[from_median])
        #: A rough β, even where a search has not converged.
        self.last_beta = found.last_beta[from_median].min(axis=0)

        # Each cell's nearest design point: its place, direction cosines, β and |∇g|.
        cells = np.arange(limit.size)
        best = self._beta.argmin(axis=0)
        self.u = found.u[best, :, cells].T
        self.alpha = found.alpha[best, :, cells].T
        self.nearest = found.beta[best, cells]
        self.slope = found.slope[best, cells]
        self.is_common = self.nearest <= COMMON
        self.is_rare = self.nearest > COMMON

        #: That of the system, which may fail beyond any of its design points.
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
        system = self.nearest.copy()
        pf = special.ndtr(-self.nearest)
        waiting = self._beta.copy()
        cells = np.arange(best.size)
        taken = [best]
        while True:
            is_same = self._cosines(taken[-1][cells], cells) >= SAME_POINT
            is_same &= self._way[:, None] == self._way[taken[-1][cells]]
            waiting[:, cells] = np.where(is_same, np.inf, waiting[:, cells])
            furthest = np.inf if len(taken) == 1 else (self.nearest + RELEVANT)[cells]
            cells = cells[waiting[:, cells].min(axis=0) < furthest]
            if len(taken) > 1:
                cells = cells[self.nearest[cells] > 0]  # the bound suits only rare failure
            if not cells.size:
                return system
            new = waiting.argmin(axis=0)
            beta = waiting[new[cells], cells]
            cosines = self._cosines(new[cells], cells)
            columns = np.arange(cells.size)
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
        if not self._beam_axes.size:
            return np.zeros_like(self.converged)
        ends = [way for way in self._limit.ways if way.name != FLEXURE]
        offsets = self._beam_axes.T[:, None, :, None] * NEARBY[:, None, None]
        found = self._limit(np.nan_to_num(self.u)[:, None, None] + offsets, *map(strength_of, ends))
        weaker_end = self._way[self._beta[self._way < len(ends)].argmin(axis=0)]
        V = np.choose(weaker_end, [*found.values()])
        # A fourth difference all but vanishes where ln V is smooth.
        return self.converged & (np.abs(np.diff(np.log(V), 4, axis=0)) > KINK).any(axis=(0, 1))

    def predicts_failure(self, cells: Any, u: Any, slack: float) -> Any:
        """Whether points shaped (variables, cells, points) lie beyond a plane, or nearly so."""
        alphas = np.nan_to_num(self._alpha[..., cells, None])
        betas = self._beta[:, cells, None]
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
