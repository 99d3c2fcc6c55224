"""AASHTO LRFD 2008: the diagonal strut alone, as Table 4 of Chetchotisak et al. (2015) gives it.

CSA A23.3 softens its strut by the same rule, which is therefore in `softened_strut.py`.
"""

from kernels.definition.design_codes import CODE_RANGE
from kernels.definition.model import Model
from kernels.mechanics.section import (
    KN,
    SECTION_EQUATIONS,
    SECTION_WORKING,
    elastic_section,
    steep_enough,
    strut_end,
    tie_height,
)
from kernels.models.codes.printing import as_working, symbol
from kernels.models.codes.softened_strut import SOFTENING_WORKING, softened_shear, tie_strain
from kernels.models.sources import CHETCHOTISAK
from kernels.ops import Real
from kernels.variables.outputs import Values

LEAST_ANGLE = 25  # degrees between a strut and the tie


def unsoftened_shear(fc: Real, b: Real, w_strut: Real, sin_theta: Real) -> Real:
    """Table 4: the shear in N that the strut would carry with ν = 1.

    Args:
        fc: The cylinder strength, in MPa.
        b, w_strut: The widths of the beam and of the strut at the support, in mm.
        sin_theta: The sine of the strut's angle to the tie.
    """
    return fc * b * w_strut * sin_theta


def aashto_2008(
    a_d: Real, fc: Real, rho: Real, b: Real, d: Real, h: Real, plate_support: Real, fy: Real
) -> Values:
    """The strength in kN, from inputs in mm and MPa."""
    section = elastic_section(a_d, fc, rho, d)
    theta = section.theta
    As = rho * b * d
    w_strut = strut_end(tie_height(h, d), plate_support, theta)
    unsoftened = unsoftened_shear(fc, b, w_strut, theta.sin)
    V = softened_shear(unsoftened, theta.tan, As, fy)
    return section.outputs() | {
        "w_strut": w_strut,
        "eps_s": tie_strain(V * theta.cot, As, fy),
        "nu": V / unsoftened,
        "V": V * KN,
        **steep_enough(theta.tan, LEAST_ANGLE),
    }


_UNSOFTENED = unsoftened_shear(symbol("fc"), symbol("b"), symbol("w_strut"), symbol("sin(theta)"))
MODELS = (
    Model(
        name="aashto_2008",
        title="AASHTO LRFD 2008, strut check alone",
        function=aashto_2008,
        equations=SECTION_EQUATIONS
        | {
            "w_strut": "Table 4, at the support",
            "eps_s": "min(V/(As·tanθ), fy)/Es, solved with V",
            "nu": "Table 4: 1/(0.8 + 170ε1) ≤ 0.85",
            "V": "Table 4",
        },
        provenance="completed",
        citation=f"AASHTO LRFD, in {CHETCHOTISAK}",
        ranges=CODE_RANGE,
        working=SECTION_WORKING
        | {
            "w_strut": "w_t*cos(theta) + plate_support*sin(theta)",
            "nu": SOFTENING_WORKING,
            "V": as_working(symbol("nu") * _UNSOFTENED),
        },
    ),
)
