"""ACI 318-11: the diagonal strut alone, as Table 4 of Chetchotisak et al. (2015) gives it.

Eqs. 12 and 13 are those of Arabzadeh et al. (2012). A † marks a rule that no source at hand
confirms.
"""

import math

from kernels.definition.design_codes import CODE_RANGE
from kernels.definition.model import Model
from kernels.mechanics.section import (
    KN,
    NARROWER_END,
    SECTION_EQUATIONS,
    SECTION_WORKING,
    Angle,
    across_strut,
    elastic_section,
    narrower_end,
    steep_enough,
    tie_height,
)
from kernels.models.sources import CHETCHOTISAK
from kernels.ops import Real, at_least, where
from kernels.variables.outputs import UNLESS, Values

BETA_S_REINFORCED = 0.75
BETA_S_PLAIN = 0.60
LEAST_ANGLE = 25  # degrees between a strut and the tie


def aci_splitting_force(fc: Real, area: Real) -> Real:
    """Eq. 13: half the force of a reinforced strut, in N.

    Args:
        fc: The cylinder strength, in MPa.
        area: The strut's cross-section, in mm².
    """
    return 0.85 * BETA_S_REINFORCED * fc * area / 2


def aci_strut_coefficient(
    fc: Real, rho_h: Real, rho_v: Real, theta: Angle, steel_force: Real, splitting_force: Real
) -> Real:
    """A.3.3, by Eqs. 12 and 13: β_s, which depends on whether the strut counts as reinforced.

    Args:
        fc: The cylinder strength, in MPa.
        rho_h, rho_v: The web steel ratios, as fractions. They decide up to 40 MPa.
        theta: The strut's angle to the horizontal bars.
        steel_force: What the web steel carries across the strut at yield, in N.
        splitting_force: What it must carry above 40 MPa, in N.
    """
    by_ratio = at_least(rho_v * theta.cos + rho_h * theta.sin, 0.003)
    by_force = at_least(steel_force, splitting_force)
    is_reinforced = ((fc <= 40) & by_ratio) | ((fc > 40) & by_force)
    return where(is_reinforced, BETA_S_REINFORCED, BETA_S_PLAIN)


def aci_one_way_steel(beta_s: Real, rho_h: Real, rho_v: Real, theta: Angle) -> Values:
    """†: the condition that bars in one direction alone cross a reinforced strut at 40° or more.

    The papers omit this rule of the code, so it flags a beam and changes no strength.

    Args:
        beta_s: The strut's coefficient.
        rho_h, rho_v: The web steel ratios, as fractions.
        theta: The strut's angle to the horizontal bars.
    """
    least_slope = math.tan(math.radians(40))
    is_plain = beta_s < BETA_S_REINFORCED
    has_both = (rho_h > 0) & (rho_v > 0)
    h_bars_cross = (rho_h > 0) & at_least(theta.tan, least_slope)
    v_bars_cross = (rho_v > 0) & at_least(theta.cot, least_slope)
    text = "β_s = 0.75 rests on web steel in one direction, which crosses the strut at under 40°"
    return {UNLESS + text: is_plain | has_both | h_bars_cross | v_bars_cross}


def strut_shear(beta_s: Real, fc: Real, b: Real, w_strut: Real, theta: Angle) -> Real:
    """Table 4: the shear that the strut carries, in kN.

    Args:
        beta_s: The strut's coefficient.
        fc: The cylinder strength, in MPa.
        b, w_strut: The widths of the beam and of the strut's narrower end, in mm.
        theta: The strut's angle to the tie.
    """
    return beta_s * (0.85 * fc * b * w_strut * theta.sin * KN)


def aci318_11(
    a_d: Real, fc: Real, rho: Real, b: Real, d: Real, h: Real, plate_load: Real,
    plate_support: Real, rho_h: Real, rho_v: Real, fyh: Real, fyv: Real,
    *, nominal: Values | None = None,
) -> Values:  # fmt: skip
    """The strength in kN, from inputs in mm and MPa. β_s is that of `nominal`, if it is given."""
    section = elastic_section(a_d, fc, rho, d)
    theta = section.theta
    w_strut = narrower_end(section, tie_height(h, d), plate_load, plate_support)
    if nominal is None:
        steel_force = across_strut(rho_h * fyh, rho_v * fyv, theta) * (b * section.a / theta.cos)
        splitting_force = aci_splitting_force(fc, b * w_strut)
        beta_s = aci_strut_coefficient(fc, rho_h, rho_v, theta, steel_force, splitting_force)
    else:
        beta_s = aci318_11(**nominal)["beta_s"]
    return section.outputs() | {
        "w_strut": w_strut,
        "beta_s": beta_s,
        "V": strut_shear(beta_s, fc, b, w_strut, theta),
        **aci_one_way_steel(beta_s, rho_h, rho_v, theta),
        **steep_enough(theta.tan, LEAST_ANGLE),
    }


MODELS = (
    Model(
        name="aci318_11",
        title="ACI 318-11, strut check alone",
        function=aci318_11,
        equations=SECTION_EQUATIONS
        | {"w_strut": "Table 4, the narrower end", "beta_s": "ACI 318-11 A.3.3", "V": "Table 4"},
        provenance="paper",
        citation=f"ACI 318-11, in {CHETCHOTISAK}",
        ranges=CODE_RANGE,
        working=SECTION_WORKING
        | {"w_strut": NARROWER_END, "V": "0.85*beta_s*fc*b*w_strut*sin(theta)"},
        caution="No node, tie or section check. V can drop by 20% just above fc = 40 MPa.",
    ),
)
