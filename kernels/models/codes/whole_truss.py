"""The truss of the four full code checks, and the shear that each of its members allows.

A diagonal strut runs from node A, over the support, to node B, under the load. The tie lies below
it and the top strut above. A code gives the members' strengths, and the statics here turn each
into a shear in N. `explain` and the calculation sheet print these very functions.

Each of the four models takes these keywords besides the beam's inputs:

    gamma_c, gamma_s    What the strengths of the concrete and of the tie are divided by.
    depth               The depth of the top node in mm, which is otherwise searched for.
    t_load, t_support   The thickness of each node in mm, if its bearing is narrower than b.
    nominal             The inputs as designed, where a threshold on web steel is judged on those.
"""

from typing import NamedTuple

from kernels.mechanics.section import tie_height
from kernels.mechanics.truss import Face, Truss, governing
from kernels.ops import HUGE, Condition, Real, minimum, quotient, where
from kernels.variables.outputs import Values


class Shape(NamedTuple):
    """The truss at one depth of its top node."""

    w_s: Real  # that depth, mm
    tan_theta: Real
    w_bottom_sin_theta: Real  # the diagonal's width at node A times sinθ, mm
    w_top_sin_theta: Real  # the same at node B


class Beam(NamedTuple):
    """The truss, with the strengths that one code gives its tie and nodes."""

    truss: Truss
    tie: Real  # its strength, N
    concrete: Real  # fc·b/γ_c, N/mm
    c_ccc: Real  # the factor on fc for node B, which is bounded by struts, and for the top strut
    c_cct: Real  # the factor on fc for node A, which anchors the tie
    top_share: Real  # node B's thickness over b
    bottom_share: Real  # node A's thickness over b
    given_depth: Real | None = None  # w_s in mm, where it is not to be searched for
    checks_back_face: bool = True  # of node A

    @property
    def ccc(self) -> Real:
        """The strength of node B and the top strut, in N for each mm of a face."""
        return self.c_ccc * self.concrete * self.top_share

    @property
    def cct(self) -> Real:
        """The strength of node A, in N for each mm of a face."""
        return self.c_cct * self.concrete * self.bottom_share

    @property
    def back_face(self) -> Real:
        """The horizontal force that node A can take over the tie's height, in N."""
        return self.cct * self.truss.bottom.fixed if self.checks_back_face else HUGE

    def shape(self, w_s: Real) -> Shape:
        """The truss with a top node `w_s` mm deep."""
        truss = self.truss
        return Shape(
            w_s=truss.top.depth(w_s),
            tan_theta=truss.tan(w_s),
            w_bottom_sin_theta=truss.incline(truss.bottom, w_s),
            w_top_sin_theta=truss.incline(truss.top, w_s),
        )


def code_truss(a_d: Real, d: Real, h: Real, plate_load: Real, plate_support: Real) -> Truss:
    """Node A is as high as the tie, and node B is w_s deep, so jd = d − w_s/2. All in mm."""
    bottom = Face(fixed=tie_height(h, d), share=0.0, plate=plate_support)
    top = Face(fixed=0.0, share=1.0, plate=plate_load)
    return Truss(a=a_d * d, depth=d, loss=0.5, bottom=bottom, top=top, w_min=0.0, w_max=d)


def share_of_width(thickness: Real | None, b: Real) -> Real:
    """A node's thickness over b, both in mm. With none given, it is as wide as the beam."""
    return 1.0 if thickness is None else quotient(thickness, b)


def tie_shear(beam: Beam, shape: Shape) -> Real:
    return beam.tie * shape.tan_theta


def diagonal_shear(beam: Beam, shape: Shape, nu: Real) -> Real:
    """With the narrower end of the diagonal at a stress of ν·fc."""
    bottom = shape.w_bottom_sin_theta * beam.bottom_share
    top = shape.w_top_sin_theta * beam.top_share
    return nu * beam.concrete * minimum(bottom, top)


def lower_end_shear(beam: Beam, shape: Shape) -> Real:
    """With the lower end of the diagonal at a stress of fc."""
    return beam.concrete * beam.bottom_share * shape.w_bottom_sin_theta


def node_a_shear(beam: Beam, shape: Shape) -> Real:
    """The weaker of its back face and its inclined face."""
    return minimum(beam.back_face * shape.tan_theta, beam.cct * shape.w_bottom_sin_theta)


def bearing_shear(beam: Beam) -> Real:
    """The weaker of the two plates."""
    return minimum(beam.cct * beam.truss.bottom.plate, beam.ccc * beam.truss.top.plate)


def node_b_shear(beam: Beam, shape: Shape) -> Real:
    """Its inclined face."""
    return beam.ccc * shape.w_top_sin_theta


def top_strut_shear(beam: Beam, shape: Shape) -> Real:
    return beam.ccc * (shape.w_s * shape.tan_theta)


def shared_checks(beam: Beam, shape: Shape) -> Values:
    """The shears that all four codes work out alike, by mode."""
    return {
        "tie": tie_shear(beam, shape),
        "node_A": node_a_shear(beam, shape),
        "bearing": bearing_shear(beam),
        "node_B": node_b_shear(beam, shape),
        "top_strut": top_strut_shear(beam, shape),
    }


def outputs(beam: Beam, w_s: Real, **own_checks: Real) -> Values:
    """A model's outputs at a depth `w_s` in mm. `own_checks` are its other shears, in N."""
    checks = shared_checks(beam, beam.shape(w_s)) | own_checks
    factors = {"c_ccc": beam.c_ccc, "c_cct": beam.c_cct}
    return factors | beam.truss.outputs(w_s) | governing(checks)


def either(condition: Condition, first: Values, second: Values) -> Values:
    """The `first` outputs where the condition holds, else the `second`.

    Choosing after the searches spares a sweep from repeating them for each amount of web steel.
    """
    return {name: where(condition, first[name], second[name]) for name in first}
