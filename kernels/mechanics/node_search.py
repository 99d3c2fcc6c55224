"""The strut angle at which the weakest check of a truss is strongest, without trial and error.

Everything is written in u, the lever arm as a share of its greatest value, so that tanθ = t₀·u.
Each check has one peak in u. The best u is therefore a peak, or where a rising check meets a
falling one, and each pair meets at the root of a line, a quadratic or a cubic.
"""

from collections.abc import Callable
from typing import NamedTuple

from kernels.ops import TINY, Condition, Real, clip, maximum, minimum, sqrt, where

#: With the secant that follows, enough to find a smooth root to 1e-8.
CUBIC_HALVINGS = 12
#: Enough for 1e-6 even at a kink, where the secant adds nothing.
OTHER_HALVINGS = 22

Interval = tuple[Real, Real]
#: A further check at a tanθ: its horizontal force times 1 + tan²θ, and whether its shear rises.
Check = Callable[[Real], tuple[Real, Condition]]


class Line(NamedTuple):
    """An inclined node face, which takes a horizontal force of (A + B·u)/(1 + tan²θ)."""

    A: Real
    B: Real

    def at(self, u: Real) -> Real:
        return self.A + self.B * u

    def unless(self, condition: Condition, other: "Line") -> "Line":
        return Line(where(condition, other.A, self.A), where(condition, other.B, self.B))


def _bisect(is_beyond: Callable[[Real], Condition], low: Real, high: Real, times: int) -> Interval:
    """The small interval in which `is_beyond` turns false, between ends at most ½ apart."""
    for halving in range(2, times + 2):
        trial = minimum(low + 0.5**halving, high)
        low = where(is_beyond(trial), trial, low)
    return low, minimum(low + 0.5 ** (times + 1), high)


def _secant(low: Real, high: Real, at_low: Real, at_high: Real) -> Real:
    """Where a function that falls from `at_low` to `at_high` is 0, or else the nearer end."""
    return low + (high - low) * clip(at_low / maximum(at_low - at_high, TINY), 0, 1)


class Faces:
    """The weaker of two inclined faces: one line up to the kink, and the other beyond it."""

    def __init__(self, first: Line, second: Line, t0: Real, low: Real, high: Real) -> None:
        self.t0, self.low, self.high = t0, low, high
        is_steeper = second.B > first.B
        self.left, self.right = first.unless(is_steeper, second), second.unless(is_steeper, first)
        crossing = (self.right.A - self.left.A) / maximum(self.left.B - self.right.B, TINY)
        self.kink = kink = clip(crossing, low, high)
        # The shear (A + B·u)·tanθ/(1 + tan²θ) rises while A·(1 − tan²θ) + 2B·u > 0.
        self.rises_past_kink = self.right.A * (2 - self.spread(kink)) + 2 * self.right.B * kink > 0

    def at(self, u: Real) -> Real:
        return minimum(self.left.at(u), self.right.at(u))

    def spread(self, u: Real) -> Real:
        """1 + tan²θ."""
        return 1 + (self.t0 * u) ** 2

    def _side(self, is_beyond_kink: Condition) -> tuple[Line, Real, Real]:
        """The line that governs on one side of the kink, and the ends of that side."""
        low = where(is_beyond_kink, self.kink, self.low)
        high = where(is_beyond_kink, self.high, self.kink)
        return self.left.unless(is_beyond_kink, self.right), low, high

    def falls_to_tie(self, tie: Real) -> Real:
        """The faces' peak or, if they are stronger there than the tie, where they fall to it."""
        is_stronger = self.at(self.kink) > tie * self.spread(self.kink)
        (A, B), low, high = self._side(self.rises_past_kink | is_stronger)
        force = minimum(tie, A / 2)  # at its peak a face takes A/2
        lead = 2 * self.t0**2 * force
        return clip((B + sqrt(B**2 + 2 * lead * (A - force))) / lead, low, high)

    def falls_to_shear(self, V: Real) -> Real:
        """The greatest u at which the faces carry V. If they never do, it is not past the peak."""
        is_stronger = self.at(self.kink) * (self.t0 * self.kink) > V * self.spread(self.kink)
        (A, B), low, high = self._side(self.rises_past_kink | is_stronger)
        lead, slope = 2 * self.t0 * (V * self.t0 - B), A * self.t0
        discriminant = slope**2 - 2 * lead * V
        root = (slope + sqrt(maximum(discriminant, 0))) / maximum(lead, TINY)
        return clip(where(discriminant < 0, 0, root), low, high)

    def rises_to_chord(self, K: Real) -> Real:
        """Where the faces first become stronger than a top strut that takes K·(1 − u)."""
        is_weaker = self.at(self.kink) < K * (1 - self.kink) * self.spread(self.kink)
        (A, B), low, high = self._side(self.rises_past_kink & is_weaker)

        def cubic(u: Real) -> Real:  # they meet where this is K − A
            return u * ((K + B) + u * (K * self.t0**2 * u - K * self.t0**2))

        left, right = _bisect(lambda u: cubic(u) < K - A, low, high, CUBIC_HALVINGS)
        crossing = _secant(left, right, K - A - cubic(left), K - A - cubic(right))
        return where(cubic(low) < K - A, crossing, low)


def best_share(faces: Faces, K: Real, tie: Real, cap: Real | None) -> Real:
    """The greatest u that gives the largest shear. The top strut falls throughout the range."""
    top_strut_governs = maximum(faces.rises_to_chord(K), 1 - tie / K)
    u = minimum(top_strut_governs, faces.falls_to_tie(tie))
    if cap is None:
        return u
    # On a plateau, go on until the top strut or a face drops below it.
    top_strut_carries = 0.5 + sqrt(maximum(0.25 - cap / K * (1 / faces.t0), 0))
    return maximum(u, minimum(top_strut_carries, faces.falls_to_shear(cap)))


def best_share_with(other: Check, faces: Faces, K: Real, tie: Real, cap: Real) -> Real:
    """`best_share` with one more check, which has no closed form and so needs bisection."""
    without = best_share(faces, K, tie, cap)

    def shortfall(u: Real) -> Real:
        """How far the other check's shear lies below the rest, times 1 + tan²θ."""
        tan, spread = faces.t0 * u, faces.spread(u)
        force = minimum(minimum(tie, K * (1 - u)) * spread, faces.at(u))
        return minimum(force * tan, cap * spread) - other(tan)[0] * tan

    def is_beyond(u: Real) -> Condition:
        governs = shortfall(u) > 0
        return (governs & other(faces.t0 * u)[1]) | (~governs & (u < without))

    low, high = _bisect(is_beyond, faces.low, faces.high, OTHER_HALVINGS)
    sign = where(other(faces.t0 * low)[1], 1, -1)
    crossing = _secant(low, high, sign * shortfall(low), sign * shortfall(high))
    return where(shortfall(without) > 0, crossing, without)
