"""Mechanics that the models share: the elastic section, the strut's angle and its ends."""

import math
from typing import NamedTuple

from kernels.ops import TINY, Real, at_least, degrees, maximum, minimum, polynomial, sqrt
from kernels.variables.outputs import UNLESS, Values

ES = 200_000.0  # MPa
KN = 1e-3  # kN in a newton


class Angle(NamedTuple):
    """The strut's angle θ to the beam's axis. Ratios take the place of trigonometry."""

    tan: Real
    cot: Real
    sin: Real
    cos: Real


def steep_enough(tan_theta: Real, limit: float) -> Values:
    """The condition of a range that θ is at least `limit` degrees."""
    holds = at_least(tan_theta, math.tan(math.radians(limit)))
    return {f"{UNLESS}the strut is flatter than {limit:g}°": holds}


def angle(rise: Real, run: Real) -> Angle:
    length = sqrt(rise**2 + run**2)
    scale = 1 / (rise * length)  # one division serves three ratios
    return Angle(rise / run, run * length * scale, rise**2 * scale, run * rise * scale)


def angle_of(theta: Real | Angle) -> Angle:
    """The angle of so many degrees, from 0 to 90. An `Angle` is returned as it is."""
    if isinstance(theta, Angle):
        return theta
    sin, cos = (_sine(x * (math.pi / 180)) for x in (theta, 90 - theta))
    return Angle(sin / maximum(cos, TINY), cos / maximum(sin, TINY), sin, cos)


def _sine(x: Real) -> Real:
    return x * polynomial(x**2, [(-1) ** i / math.factorial(2 * i + 1) for i in range(11)])


class Section(NamedTuple):
    """The cracked elastic section and the strut that it implies, in mm."""

    a: Real
    kd: Real
    jd: Real
    theta: Angle

    def outputs(self) -> dict[str, Real]:
        return {"kd": self.kd, "jd": self.jd, "theta": degrees(self.theta.tan)}


SECTION_EQUATIONS = {
    "kd": "cracked elastic section, n = Es/(4700√fc)",
    "jd": "d − kd/3",
    "theta": "tanθ = jd/a",
}
#: The same as a calculation sheet prints them.
SECTION_WORKING = {
    "kd": "d*(sqrt((n*rho)**2 + 2*n*rho) - n*rho)",
    "jd": "d - kd/3",
    "theta": "atan(jd/a)",
}
NARROWER_END = (
    "min(w_t*cos(theta) + plate_support*sin(theta), kd*cos(theta) + plate_load*sin(theta))"
)


def concrete_modulus(fc: Real) -> Real:
    """Ec in MPa (Lu et al. Eq. 25)."""
    return 4700 * sqrt(fc)


def elastic_section(
    a_d: Real, fc: Real, rho: Real, d: Real, rho_c: Real = 0.0, d_c: Real = 0.0
) -> Section:
    """The cracked elastic section, with its a, kd and jd in mm, and the angle of its strut.

    Lu et al. Eqs. 2–4. The paper's Eq. 3 misprints the root over its last term too.

    Parameters
    ----------
    a_d : Real
        Shear span over effective depth, a pure number.
    fc : Real
        Cylinder strength, in MPa.
    rho : Real
        The main steel ratio, as a fraction.
    d : Real
        The effective depth, in mm.
    rho_c : Real
        The compression steel ratio, as a fraction.
    d_c : Real
        The depth of the compression steel, in mm.
    """
    n = ES / concrete_modulus(fc)
    m = n * rho + (n - 1) * rho_c
    k = sqrt(m**2 + 2 * (n * rho + (n - 1) * rho_c * d_c / d)) - m
    a = a_d * d
    kd = k * d
    jd = d - kd / 3
    return Section(a, kd, jd, angle(jd, a))


def tie_height(h: Real, d: Real) -> Real:
    """w_t in mm: twice the cover to the main steel's centroid."""
    return 2 * (h - d)


def strut_end(node_depth: Real, plate: Real, theta: Angle) -> Real:
    """The strut's width where it meets a node, in mm."""
    return node_depth * theta.cos + plate * theta.sin


def narrower_end(s: Section, w_t: Real, plate_load: Real, plate_support: Real) -> Real:
    """min(w_bottom, w_top) in mm, for a top node as deep as the compression zone."""
    return minimum(strut_end(w_t, plate_support, s.theta), strut_end(s.kd, plate_load, s.theta))


def diagonal_width(kd: Real, plate: Real) -> Real:
    """√(kd² + plate²) in mm (Lu et al. Eq. 6; Chetchotisak et al. Eq. 2a)."""
    return sqrt(kd**2 + plate**2)


def across_strut(horizontal: Real, vertical: Real, theta: Angle) -> Real:
    """Web steel resolved across the strut (Arabzadeh et al. 2009, Eqs. 12 and 13)."""
    return vertical * theta.cos**2 + horizontal * theta.sin**2


def positive_root(a: Real, b: Real, c: Real) -> Real:
    """The positive x with a·x² + b·x = c, for a, c > 0. This form holds as a tends to 0."""
    return 2 * c / (b + sqrt(b**2 + 4 * a * c))


def flexure_shear(a_d: Real, fc: Real, rho: Real, b: Real, d: Real, fy: Real) -> Real:
    """The shear in kN at which the main steel yields, by the rectangular stress block.

    Parameters
    ----------
    a_d : Real
        Shear span over effective depth, a pure number.
    fc : Real
        Cylinder strength, in MPa.
    rho : Real
        The main steel ratio, as a fraction.
    b : Real
        The width, in mm.
    d : Real
        The effective depth, in mm.
    fy : Real
        The yield stress of the main steel, in MPa.
    """
    tension = rho * (b * d * fy)
    c = minimum(tension / (0.85 * b) / fc, d)
    return tension * (d - c / 2) / (a_d * d) * KN
