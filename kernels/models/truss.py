"""The two-node truss that the fibre models and the full code checks share, and its search.

Deeper nodes strengthen the concrete but shorten the lever arm. Each check has one peak over the
node depth w, so the best depth is where the weakest rising check meets the weakest falling one.
"""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import NamedTuple

from kernels.models.section import KN, angle, strut_end
from kernels.ops import HUGE, TINY, Real, clip, degrees, minimum, sqrt, where
from kernels.outputs import MODES
from kernels.record import Values

BISECTIONS = 22  # 2⁻²² of the range bounds the error in V below 1e-6 even without the last secant

#: A check's capacity at a node depth, and whether it is rising there.
Check = Callable[[Real], tuple[Real, Real]]


class Face(NamedTuple):
    """A node that is `fixed + share·w` deep, on a plate. Lengths are in mm."""

    fixed: Real
    share: Real
    plate: Real

    def depth(self, w: Real) -> Real:
        return self.fixed + self.share * w


class Truss(NamedTuple):
    """A truss whose lever arm is `depth − loss·w`, for `w_min ≤ w ≤ w_max`."""

    a: Real
    depth: Real
    loss: Real
    bottom: Face
    top: Face
    w_min: Real
    w_max: Real

    def lever_arm(self, w: Real) -> Real:
        return self.depth - self.loss * w

    def tan(self, w: Real) -> Real:
        return self.lever_arm(w) / self.a

    def chord(self, w: Real) -> Real:
        """w_s·tanθ: the shear for each N/mm in the top strut."""
        return self.top.depth(w) * self.tan(w)

    def incline(self, face: Face, w: Real) -> Real:
        """strut_end·sinθ, without a square root: the shear for each N/mm on an inclined face."""
        tan = self.tan(w)
        return (face.depth(w) + face.plate * tan) * (tan / (1 + tan**2))

    def is_rising(self, face: Face, w: Real) -> Real:
        """`incline` is (α·tanθ + β·tan²θ)/(1 + tan²θ), which peaks where tan2θ = −α/β."""
        alpha = face.depth(self.depth / self.loss)
        beta = face.plate - face.share * self.a / self.loss
        return self.tan(w) > (beta + sqrt(alpha**2 + beta**2)) / alpha

    def strongest(
        self, tie: Real, chord: Real, bottom: Real, top: Real,
        cap: Real = HUGE, other: Check | None = None,
    ) -> Real:  # fmt: skip
        """The least w that gives the largest shear.

        `tie` is a force in N; `chord`, `bottom` and `top` are strengths in N per mm of depth
        or width; `cap` is a shear that w does not affect.
        """

        def gap(w: Real) -> Real:
            checks = [
                (bottom * self.incline(self.bottom, w), self.is_rising(self.bottom, w)),
                (top * self.incline(self.top, w), self.is_rising(self.top, w)),
                *([other(w)] if other else []),
            ]
            rising, falling = chord * self.chord(w), minimum(tie * self.tan(w), cap)
            for capacity, rises in checks:
                rising = where(rises, minimum(rising, capacity), rising)
                falling = where(rises, falling, minimum(falling, capacity))
            return rising - falling

        low, step = self.w_min, self.w_max - self.w_min
        for _ in range(BISECTIONS):
            step = step / 2
            low = where(gap(low + step) < 0, low + step, low)
        below, above = gap(low), gap(low + step)
        crossing = clip(below / minimum(below - above, -TINY), 0, 1)
        return low + step * crossing

    def outputs(self, w: Real) -> Values:
        theta = angle(self.lever_arm(w), self.a)
        return {
            "w": self.bottom.depth(w),
            "w_s": self.top.depth(w),
            "jd": self.lever_arm(w),
            "theta": degrees(self.tan(w)),
            "w_bottom": strut_end(self.bottom.depth(w), self.bottom.plate, theta),
            "w_top": strut_end(self.top.depth(w), self.top.plate, theta),
        }


def governing(checks: Mapping[str, Real]) -> Values:
    """V, `mode` and each capacity in kN, from the capacities in N by mode."""
    V = reduce(minimum, checks.values())
    mode: Real = 0
    # No node depth helps bearing or the section limit, so they lead wherever they set V.
    for name in reversed(dict.fromkeys(["bearing", "section_limit", *MODES])):
        if name in checks:
            mode = where(checks[name] <= 1.001 * V, MODES.index(name), mode)
    return {f"V_{name}": value * KN for name, value in checks.items()} | {"V": V * KN, "mode": mode}
