"""Distributions that have no formula of ours, as tables of their quantile functions.

A table is a polynomial between each two knots, so it runs in the vector loops beside the model.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import special

from kernels.inner.graphs import IMPORTING, LookupTable, Node, looked_up
from kernels.inner.values import Floats
from kernels.ops import Real, clip, exp, minimum, polynomial, where
from studies.random.tabulating import FURTHEST, STEPS, Tail

_KNOTS = np.arange(-FURTHEST * STEPS, FURTHEST * STEPS + 1) / STEPS
#: Where expectations over a standard normal are taken.
NODES = np.arange(-12 * STEPS, 12 * STEPS + 1) / STEPS
FINE_NODES = np.arange(-12 * 2048, 12 * 2048 + 1) / 2048  # for a table that may jump
_MOST_LOG = math.log(1e12)  # of a value over the median, so that none overflows or comes to 0
#: A mean and a standard deviation, and whether it has them.
Moments = tuple[float, float, bool]


@dataclass(frozen=True)
class Quantiles:
    """A distribution less its `mean`, over its `std`: by normal z, or else by probability.

    Where its variance is infinite or nearly so, those two are its median and half its central 68%.
    """

    is_by_normal: bool
    first: float  # knot
    per_unit: float  # knots
    powers: tuple[LookupTable, ...]  # each piece's coefficients, in its share from knot to knot
    mean: float
    std: float
    has_variance: bool = True
    reach: float = FURTHEST  # the z beyond which one of its tails is only a straight line
    has_gaps: bool = False  # or separate modes
    #: Where each piece starts, and one over its width, if the knots are not evenly spaced.
    uneven: tuple[LookupTable, LookupTable] | None = None
    #: The median, and the spread of the logarithm, if it is the logarithm that the table holds.
    of_logarithm: tuple[float, float] | None = None

    def at(self, x: Real) -> Real:
        if not self.of_logarithm:
            return self._read(x)
        median, spread = self.of_logarithm
        value = median * exp(clip(spread * self._read(x), -_MOST_LOG, _MOST_LOG))
        return (value - self.mean) / self.std

    def exponential(self) -> Self:
        """The distribution of e to its power, whose tail may be too steep for a table."""
        median = float(f"{math.exp(self.mean):.10g}")
        with np.errstate(all="ignore"):
            x = median * np.exp(self.std * np.asarray(self.at(NODES)))
            mean, std, has_variance = _moments(x, NODES)
        logarithm = (median, self.std)
        mean, std = (float(f"{y:.10g}") for y in (mean, std))
        return replace(self, mean=mean, std=std, has_variance=has_variance, of_logarithm=logarithm)

    def _read(self, x: Real) -> Real:
        pieces = len(self.powers[0])
        read: Any = looked_up if isinstance(x, Node) else LookupTable.__call__
        place: Any = 0.0
        if self.uneven:
            starts, per_width = self.uneven
            for power in reversed(range(pieces.bit_length())):  # a binary search
                further = place + 2.0**power
                place = where(x < read(starts, further), place, further)
            place = minimum(place, pieces - 1.0)
            share = clip((x - read(starts, place)) * read(per_width, place), 0.0, 1.0)
        else:
            place = clip((x - self.first) * self.per_unit, 0.0, float(pieces))
            share = place - read(LookupTable.of(np.arange(pieces)), place)
        return polynomial(share, [read(table, place) for table in self.powers])

    @classmethod
    def of_measured(cls, values: Floats) -> Self:
        """Straight between the sorted values, the i-th of n at p = (i − ½)/n, to keep the mean."""
        x = np.sort(values)
        mean = float(np.mean(values))
        a = x[:-1] - mean
        b = x[1:] - mean
        squares = np.sum(a**2 + a * b + b**2) / 3 + (a[0] ** 2 + b[-1] ** 2) / 2
        std = math.sqrt(squares / x.size)
        powers = (LookupTable.of(a / std), LookupTable.of((b - a) / std))
        return cls(False, 0.5 / x.size, x.size, powers, mean, std)

    @classmethod
    def of_scipy(cls, frozen: Any) -> Self:
        """Cubic between even knots, and short straight lines wherever that is found to be wrong.

        Beyond what SciPy can work out, it goes straight on.
        """
        with np.errstate(all="ignore"):
            tails = Tail(frozen, -1), Tail(frozen, 1)
            first = [tail.first_knots() for tail in tails]
            knots = [tail.all_knots(x) for tail, x in zip(tails, first, strict=True)]
            moments = _moments(_joined(tails, first)[np.abs(_KNOTS) <= NODES[-1]], NODES)
            table = cls._through(tails, knots, moments if moments[1] > 0 else (0.0, 1.0, False))
            # Those at the even knots are what a store knows it by, so they stay if they serve.
            finer = _moments(table.mean + table.std * np.asarray(table.at(FINE_NODES)), FINE_NODES)
            error = np.abs(np.subtract(finer[:2], moments[:2])).max()
            if finer[2] == moments[2] and error < 1e-3 * finer[1]:
                return table
            return cls._through(tails, knots, finer)

    @classmethod
    def _through(cls, tails: Sequence[Tail], knots: Sequence[Floats], moments: Moments) -> Self:
        mean, std, has_variance = moments
        x = _joined(tails, knots)
        powers = _cubics((x - mean) / std)
        reach = min(tail.reach(its) for tail, its in zip(tails, knots, strict=True))
        even = cls(True, -FURTHEST, STEPS, _tables(powers), mean, std, has_variance, reach)
        even = replace(even, has_gaps=_has_gaps(x))
        spread = np.ptp(x[np.abs(_KNOTS) <= 1]) / 2
        # A column for each piece: its start, its width and then its powers.
        pieces = np.vstack([_KNOTS[:-1], np.diff(_KNOTS), powers])
        for tail, its in zip(tails, knots, strict=True):
            wrong, lines = tail.mended(its, lambda z: mean + std * np.asarray(even.at(z)), spread)
            pieces[1, FURTHEST * STEPS + (wrong if tail.side > 0 else -1 - wrong)] = 0
            z = tail.side * lines.z.T[:: tail.side]
            y = (lines.x.T[:: tail.side] - mean) / std
            straight = np.vstack([z[0], z[1] - z[0], y[0], y[1] - y[0], np.zeros_like(y)])
            pieces = np.hstack([pieces, straight])
        if pieces.shape[1] == powers.shape[1]:
            return even
        pieces = pieces[:, pieces[1] > 0]
        starts, widths, *rest = pieces[:, np.argsort(pieces[0])]
        uneven = (LookupTable.of(np.append(starts, np.inf)), LookupTable.of(1 / widths))
        return replace(even, powers=_tables(rest), uneven=uneven)


def _tables(rows: Iterable[Floats]) -> tuple[LookupTable, ...]:
    return tuple(map(LookupTable.of, rows))


def _joined(tails: Sequence[Tail], knots: Sequence[Floats]) -> Floats:
    """The values at all the `_KNOTS`."""
    lower, upper = (tail.continued(x) for tail, x in zip(tails, knots, strict=True))
    return np.concatenate([lower[:0:-1], upper])


def _cubics(x: Floats) -> Floats:
    rise = np.diff(x)
    slopes = _slopes(x)
    start = slopes[:-1]
    end = slopes[1:]
    return np.array([x[:-1], start, 3 * rise - 2 * start - end, start + end - 2 * rise])


def _has_gaps(x: Floats) -> bool:
    """Whether the density between some two knots is under half of that on both sides of them."""
    rise = np.diff(x)
    is_judged = (np.abs(_KNOTS[1:]) < 6) & (rise > 1e-6 * np.ptp(x[np.abs(_KNOTS) <= 1]))
    density = (np.diff(special.ndtr(_KNOTS)) / rise)[is_judged]
    sides = np.minimum(np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1])
    return bool(np.any(density < sides / 2))


def weights_at(nodes: Floats) -> Floats:
    """Those of evenly spaced nodes, for an expectation over a standard normal."""
    return np.exp(-(nodes**2) / 2) / np.exp(-(nodes**2) / 2).sum()


def _moments(x: Floats, nodes: Floats) -> Moments:
    """From its values at the nodes."""
    median = x[x.size // 2]
    weights = weights_at(nodes)
    squares = weights * (x - median) ** 2
    if not squares[np.abs(nodes) > 6.5].sum() < 0.02 * squares.sum() < math.inf:
        return float(median), float(x[nodes == 1].item() - x[nodes == -1].item()) / 2, False
    shift = np.sum(weights * (x - median))
    # Rounded, so that a store of it resumes on another machine.
    mean, std = (float(f"{y:.10g}") for y in (median + shift, np.sqrt(squares.sum() - shift**2)))
    return mean, std, True


def _slopes(x: Floats) -> Floats:
    """Those of a cubic spline, held to what keeps each piece rising (Hyman, 1983)."""
    with IMPORTING:
        from scipy.interpolate import CubicSpline

    knots = np.arange(x.size)
    rise = np.pad(np.diff(x), 1, "edge")
    return np.clip(CubicSpline(knots, x)(knots, 1), 0, 3 * np.minimum(rise[:-1], rise[1:]))
