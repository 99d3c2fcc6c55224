"""The two-node truss that the fibre models and the full code checks share.

Deeper nodes strengthen the concrete but shorten the lever arm, so V has a best node depth w.
"""

import math
from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple

from kernels.mechanics import node_search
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

    def strongest(
        self, chord: Real, bottom: Real, top: Real, tie: Real = HUGE,
        cap: Real | None = None, other: node_search.Check | None = None,
    ) -> Real:  # fmt: skip
        """The least w that gives the largest shear.

        `chord`, `bottom` and `top` are strengths in N per mm of depth or width; `tie` is a force
        in N; `cap` is a shear that w does not affect. `other` is a further check, and needs `cap`.
        """
        t0, reach = self.depth / self.a, self.depth / self.loss  # w = reach·(1 − u)

        def line(face: Face, strength: Real) -> node_search.Line:
            slope = face.plate * t0 - face.share * reach
            return node_search.Line(strength * face.depth(reach), strength * slope)

        low, high = (self.lever_arm(w) / self.depth for w in (self.w_max, self.w_min))
        faces = node_search.Faces(line(self.bottom, bottom), line(self.top, top), t0, low, high)
        K = chord * self.top.depth(reach)
        if other is None or cap is None:
            u = node_search.best_share(faces, K, tie, cap)
        else:
            u = node_search.best_share_with(other, faces, K, tie, cap)
        return clip(reach * (1 - u), self.w_min, self.w_max)

    def least_angle(self, w: Real, limit: float) -> Values:
        """The condition that θ is at least `limit` degrees, and the `DEEPEST_NODE` that meets it.

        Where none does, that depth is 0, at which the truss carries nothing.
        """
        deepest = (self.depth - self.a * math.tan(math.radians(limit))) / self.loss
        reachable = where(deepest >= self.w_min, deepest, 0.0)
        return steep_enough(self.tan(w), limit) | {DEEPEST_NODE: reachable}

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
