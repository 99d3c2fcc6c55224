"""The strut angle at which the weakest check of a truss is strongest, without trial and error.

Everything is written in u, the lever arm as a share of its greatest value, so that tanθ = t₀·u.
Each check has one peak in u. The best u is therefore a peak, or where a rising check meets a
falling one, and each pair meets at the root of a line, a quadratic or a cubic.

Forces are in N. Each check limits the truss's horizontal force, and the shear is that times tanθ:

    the tie             `tie`
    the top strut       K·(1 − u)
    an inclined face    (A + B·u)/(1 + tan²θ)

A `cap` instead limits the shear itself, whatever u is, as bearing does.
"""

from collections.abc import Callable
from typing import NamedTuple

from kernels.ops import TINY, Condition, Real, clip, maximum, minimum, sqrt, where

#: With the secant that follows, enough to find a smooth root to 1e-8.
CUBIC_HALVINGS = 12
#: Enough for 1e-6 even at a kink, where the secant adds nothing.
OTHER_HALVINGS = 22


class Trend(NamedTuple):
    """A further check at one angle of the strut."""

    force: Real  # the horizontal force that it allows, times 1 + tan²θ
    rises: Condition  # whether its shear rises with tanθ


#: A check that is none of the three above. It takes tanθ.
FurtherCheck = Callable[[Real], Trend]


class Interval(NamedTuple):
    """A range of u."""

    low: Real
    high: Real


class Line(NamedTuple):
    """An inclined node face, which takes a horizontal force of (A + B·u)/(1 + tan²θ)."""

    A: Real
    B: Real

    def at(self, u: Real) -> Real:
        return self.A + self.B * u


def _either(condition: Condition, first: Line, second: Line) -> Line:
    """`first` where the condition holds, else `second`."""
    return Line(where(condition, first.A, second.A), where(condition, first.B, second.B))


def _bisect(lies_above: Callable[[Real], Condition], within: Interval, halvings: int) -> Interval:
    """Narrow an interval that is at most ½ wide. `lies_above(u)` says if the root is above u."""
    low = within.low
    for halving in range(2, halvings + 2):
        trial = minimum(low + 0.5**halving, within.high)
        low = where(lies_above(trial), trial, low)
    return Interval(low, minimum(low + 0.5 ** (halvings + 1), within.high))


def _secant(within: Interval, at_low: Real, at_high: Real) -> Real:
    """Where a function that falls from `at_low` to `at_high` is 0, or else the nearer end."""
    part = clip(at_low / maximum(at_low - at_high, TINY), 0, 1)
    return within.low + (within.high - within.low) * part


class Faces:
    """The weaker of two inclined faces: one line up to the kink, and the other beyond it."""

    def __init__(self, first: Line, second: Line, t0: Real, allowed: Interval) -> None:
        self.t0 = t0
        self.allowed = allowed
        second_is_steeper = second.B > first.B
        self.left = _either(second_is_steeper, second, first)
        self.right = _either(second_is_steeper, first, second)
        crossing = (self.right.A - self.left.A) / maximum(self.left.B - self.right.B, TINY)
        self.kink = clip(crossing, allowed.low, allowed.high)
        # The shear (A + B·u)·tanθ/(1 + tan²θ) rises while A·(1 − tan²θ) + 2B·u > 0.
        rise = self.right.A * (2 - self.sec_squared(self.kink)) + 2 * self.right.B * self.kink
        self.rises_past_kink = rise > 0

    def at(self, u: Real) -> Real:
        """The horizontal force that the weaker face takes, times 1 + tan²θ."""
        return minimum(self.left.at(u), self.right.at(u))

    def sec_squared(self, u: Real) -> Real:
        """1 + tan²θ."""
        return 1 + (self.t0 * u) ** 2

    def _side(self, is_beyond_kink: Condition) -> tuple[Line, Interval]:
        """The line that governs on one side of the kink, and the range of u on that side."""
        low = where(is_beyond_kink, self.kink, self.allowed.low)
        high = where(is_beyond_kink, self.allowed.high, self.kink)
        return _either(is_beyond_kink, self.right, self.left), Interval(low, high)

    def falls_to_tie(self, tie: Real) -> Real:
        """The u of the faces' peak or, if the tie is weaker there, where they fall to the tie."""
        is_stronger = self.at(self.kink) > tie * self.sec_squared(self.kink)
        line, side = self._side(self.rises_past_kink | is_stronger)
        force = minimum(tie, line.A / 2)  # at its peak a face takes A/2
        # The greater root of force·t₀²·u² − B·u − (A − force) = 0.
        denominator = 2 * self.t0**2 * force
        root = (line.B + sqrt(line.B**2 + 2 * denominator * (line.A - force))) / denominator
        return clip(root, side.low, side.high)

    def falls_to_shear(self, V: Real) -> Real:
        """The greatest u at which the faces carry V. If they never do, it is not past the peak."""
        is_stronger = self.at(self.kink) * (self.t0 * self.kink) > V * self.sec_squared(self.kink)
        line, side = self._side(self.rises_past_kink | is_stronger)
        # The greater root of t₀·(V·t₀ − B)·u² − A·t₀·u + V = 0.
        denominator = 2 * self.t0 * (V * self.t0 - line.B)
        slope = line.A * self.t0
        discriminant = slope**2 - 2 * denominator * V
        root = (slope + sqrt(maximum(discriminant, 0))) / maximum(denominator, TINY)
        return clip(where(discriminant < 0, 0, root), side.low, side.high)

    def rises_to_top_strut(self, K: Real) -> Real:
        """The u at which the faces first become stronger than the top strut."""
        is_weaker = self.at(self.kink) < K * (1 - self.kink) * self.sec_squared(self.kink)
        line, side = self._side(self.rises_past_kink & is_weaker)
        target = K - line.A

        def cubic(u: Real) -> Real:  # they meet where this reaches the target
            return u * ((K + line.B) + u * (K * self.t0**2 * u - K * self.t0**2))

        near = _bisect(lambda u: cubic(u) < target, side, CUBIC_HALVINGS)
        crossing = _secant(near, target - cubic(near.low), target - cubic(near.high))
        return where(cubic(side.low) < target, crossing, side.low)


def best_share(faces: Faces, K: Real, tie: Real, cap: Real | None) -> Real:
    """The greatest u that gives the largest shear. The top strut falls throughout the range."""
    top_strut_governs = maximum(faces.rises_to_top_strut(K), 1 - tie / K)
    u = minimum(top_strut_governs, faces.falls_to_tie(tie))
    if cap is None:
        return u
    # Where the cap governs, V has a plateau. Go on until the top strut or a face drops below it.
    top_strut_carries = 0.5 + sqrt(maximum(0.25 - cap / K * (1 / faces.t0), 0))
    return maximum(u, minimum(top_strut_carries, faces.falls_to_shear(cap)))


def best_share_with(other: FurtherCheck, faces: Faces, K: Real, tie: Real, cap: Real) -> Real:
    """`best_share` with one more check, which has no closed form and so needs bisection."""
    without = best_share(faces, K, tie, cap)

    def shortfall(u: Real) -> Real:
        """How far the other check's shear lies below the rest, times 1 + tan²θ."""
        tan = faces.t0 * u
        sec_squared = faces.sec_squared(u)
        force = minimum(minimum(tie, K * (1 - u)) * sec_squared, faces.at(u))
        return minimum(force * tan, cap * sec_squared) - other(tan).force * tan

    def best_lies_above(u: Real) -> Condition:
        governs = shortfall(u) > 0
        return (governs & other(faces.t0 * u).rises) | (~governs & (u < without))

    near = _bisect(best_lies_above, faces.allowed, OTHER_HALVINGS)
    sign = where(other(faces.t0 * near.low).rises, 1, -1)
    crossing = _secant(near, sign * shortfall(near.low), sign * shortfall(near.high))
    return where(shortfall(without) > 0, crossing, without)
