"""Distributions that have no formula of ours, as tables of their quantile functions.

A table is a polynomial between each two knots, so it runs in the vector loops beside the model.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special

from kernels import InputError
from kernels.engine.graph import Node, looked_up
from kernels.engine.late_imports import IMPORTING
from kernels.engine.operations import LookupTable
from kernels.ops import Real, clip, polynomial
from kernels.variables.quantities import Floats

FURTHEST, STEPS = 17, 32  # standard deviations of a normal, and knots in each
LEAST_REACH = 4.5  # that SciPy's own quantiles must be sound to
#: Where expectations over a standard normal are taken, and with what weights.
NODES = np.arange(-12 * STEPS, 12 * STEPS + 1) / STEPS
WEIGHTS = np.exp(-(NODES**2) / 2) / np.exp(-(NODES**2) / 2).sum()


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

    def at(self, x: Real) -> Real:
        pieces = len(self.powers[0])
        place = clip((x - self.first) * self.per_unit, 0.0, float(pieces))
        read: Any = looked_up if isinstance(place, Node) else LookupTable.__call__
        share = place - read(LookupTable.of(np.arange(pieces)), place)
        return polynomial(share, [read(table, place) for table in self.powers])

    @classmethod
    def of_measured(cls, values: Floats) -> Self:
        """Straight between the sorted values, the i-th of n at p = (i − ½)/n, to keep the mean."""
        x, mean = np.sort(values), float(np.mean(values))
        a, b = x[:-1] - mean, x[1:] - mean
        squares = np.sum(a**2 + a * b + b**2) / 3 + (a[0] ** 2 + b[-1] ** 2) / 2
        std = math.sqrt(squares / x.size)
        powers = (LookupTable.of(a / std), LookupTable.of((b - a) / std))
        return cls(False, 0.5 / x.size, x.size, powers, mean, std)

    @classmethod
    def of_scipy(cls, frozen: Any) -> Self:
        """Cubic between knots. Beyond those that SciPy can work out, it goes straight on."""
        z = np.arange(-FURTHEST * STEPS, FURTHEST * STEPS + 1) / STEPS
        x = np.concatenate([_one_tail(frozen, -1)[:0:-1], _one_tail(frozen, 1)])
        mean, std, has_variance = _moments(x[np.abs(z) <= NODES[-1]])
        x = (x - mean) / std
        rise, slopes = np.diff(x), _slopes(x)
        start, end = slopes[:-1], slopes[1:]
        powers = (x[:-1], start, 3 * rise - 2 * start - end, start + end - 2 * rise)
        tables = tuple(map(LookupTable.of, powers))
        return cls(True, -FURTHEST, STEPS, tables, mean, std, has_variance)


def _moments(x: Floats) -> tuple[float, float, bool]:
    """The mean and the standard deviation from values at the `NODES`, and whether it has them."""
    median = x[x.size // 2]
    with np.errstate(all="ignore"):
        squares = WEIGHTS * (x - median) ** 2
    if not squares[np.abs(NODES) > 6.5].sum() < 0.02 * squares.sum() < math.inf:
        return float(median), float(x[NODES == 1].item() - x[NODES == -1].item()) / 2, False
    shift = np.sum(WEIGHTS * (x - median))
    # Rounded, so that a store of it resumes on another machine.
    mean, std = (float(f"{y:.10g}") for y in (median + shift, np.sqrt(squares.sum() - shift**2)))
    return mean, std, True


def _slopes(x: Floats) -> Floats:
    """Those of a cubic spline, held to what keeps each piece rising (Hyman, 1983)."""
    with IMPORTING:
        from scipy.interpolate import CubicSpline

    knots, rise = np.arange(x.size), np.pad(np.diff(x), 1, "edge")
    return np.clip(CubicSpline(knots, x)(knots, 1), 0, 3 * np.minimum(rise[:-1], rise[1:]))


def _quietly(frozen: Any, names: tuple[str, str]) -> Callable[[Floats], Floats]:
    """One of its methods, by the older name or the newer. Far in a tail, some give up."""
    method = getattr(frozen, names[0], None) or getattr(frozen, names[1])

    def call(x: Floats) -> Floats:
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("ignore")
                return np.asarray(method(x), float)
        except (ValueError, ArithmeticError, RuntimeError):
            return np.full(x.shape, np.nan)

    return call


def _one_tail(frozen: Any, side: int) -> Floats:
    """The knots from the median outwards. Each must lead back to the probability that it is for."""
    quantile = _quietly(frozen, ("ppf", "icdf") if side < 0 else ("isf", "iccdf"))
    beyond = _quietly(frozen, ("cdf", "cdf") if side < 0 else ("sf", "ccdf"))
    end, z = float(frozen.support()[side > 0]), np.arange(FURTHEST * STEPS + 1) / STEPS
    x = quantile(np.array([0.5]))
    for block in np.split(z[1:], 2 * FURTHEST):
        found = quantile(special.ndtr(-block))
        with np.errstate(all="ignore"):
            is_sound = np.abs(special.ndtri(beyond(found)) + block) < 0.01
            is_sound |= np.abs(found - end) < 1e-6 * np.abs(found - x[0])  # all but at its end
            is_sound &= (side * np.diff(found, prepend=x[-1]) >= 0) & (np.abs(found) < 1e100)
        x = np.append(x, found[np.logical_and.accumulate(is_sound)])
        if not is_sound.all():
            break
    if z[x.size - 1] < LEAST_REACH:
        raise InputError(
            f"SciPy cannot work out its {'upper' if side > 0 else 'lower'} tail beyond "
            f"p = {special.ndtr(-z[x.size - 1]):.1g}. Check its parameters, or choose another."
        )
    straight = x[-1] + (x[-1] - x[-9]) / 8 * np.arange(1, z.size - x.size + 1)
    return np.append(x, np.maximum(straight, end) if side < 0 else np.minimum(straight, end))
