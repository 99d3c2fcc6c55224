"""The two-node truss that the fibre models and the full code checks share.

Deeper nodes strengthen the concrete but shorten the lever arm, so V has a best node depth w.
"""

import math
from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple

from kernels.mechanics.node_search import (
    Faces,
    FurtherCheck,
    Interval,
    Line,
    best_share,
    best_share_with,
)
from kernels.mechanics.section import KN, angle, steep_enough, strut_end
from kernels.ops import HUGE, Real, clip, degrees, minimum, where
from kernels.variables.outputs import MODES, Values

#: The formulas that a calculation sheet prints for the strut. l is the loaded plate's share.
STRUT_WORKING = {
    "theta": "atan(jd/a)",
    "w_bottom": "w*cos(theta) + plate_support*sin(theta)",
    "w_top": "w_s*cos(theta) + l*sin(theta)",
}
#: Among a model's values: the node depth at which its strut just reaches its least angle.
DEEPEST_NODE = "the deepest node"
#: Among the values of a model whose V has two peaks: the node depth of the lower one.
OTHER_PEAK = "the other peak"


class Face(NamedTuple):
    """A node that is `fixed + share·w` deep, on a plate. Lengths are in mm."""

    fixed: Real
    share: Real
    plate: Real

    def depth(self, w: Real) -> Real:
        return self.fixed + self.share * w

    def line(self, strength: Real, t0: Real, w_flat: Real) -> Line:
        """Its inclined face as the search takes it, where tanθ = t0·u and w = w_flat·(1 − u)."""
        slope = self.plate * t0 - self.share * w_flat
        return Line(strength * self.depth(w_flat), strength * slope)


class Truss(NamedTuple):
    """A truss whose lever arm is `depth − loss·w`, for `w_min ≤ w ≤ w_max`. Lengths are in mm."""

    a: Real  # the shear span
    depth: Real  # the lever arm at w = 0
    loss: Real  # of lever arm, for each mm of w
    bottom: Face  # node A, over the support
    top: Face  # node B, under the load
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

    def strongest(
        self, chord: Real, bottom: Real, top: Real, tie: Real = HUGE,
        cap: Real | None = None, other: FurtherCheck | None = None,
    ) -> Real:  # fmt: skip
        """The least w that gives the largest shear, in mm.

        Args:
            chord: The top strut's strength, in N per mm of its depth.
            bottom, top: The strength of each inclined face, in N per mm of its width.
            tie: The greatest horizontal force, in N.
            cap: A limit on the shear that w does not affect, in N.
            other: A further check, which needs `cap`.
        """
        # The search is in u, the lever arm over `depth`.
        allowed = Interval(
            low=self.lever_arm(self.w_max) / self.depth,
            high=self.lever_arm(self.w_min) / self.depth,
        )
        t0 = self.depth / self.a
        w_flat = self.depth / self.loss  # the w that leaves no lever arm
        bottom_face = self.bottom.line(bottom, t0, w_flat)
        top_face = self.top.line(top, t0, w_flat)
        faces = Faces(bottom_face, top_face, t0, allowed)
        K = chord * self.top.depth(w_flat)
        if other is None or cap is None:
            u = best_share(faces, K, tie, cap)
        else:
            u = best_share_with(other, faces, K, tie, cap)
        return clip(w_flat * (1 - u), self.w_min, self.w_max)

    def least_angle(self, w: Real, limit: float) -> Values:
        """The condition that θ is at least `limit` degrees, and the `DEEPEST_NODE` that meets it.

        Where none does, that depth is 0, at which the truss carries nothing.
        """
        deepest = (self.depth - self.a * math.tan(math.radians(limit))) / self.loss
        reachable = where(deepest >= self.w_min, deepest, 0.0)
        return steep_enough(self.tan(w), limit) | {DEEPEST_NODE: reachable}

    def outputs(self, w: Real) -> Values:
        """Its dimensions in mm, and the strut's angle in degrees."""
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
