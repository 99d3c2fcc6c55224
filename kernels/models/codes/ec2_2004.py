"""EN 1992-1-1:2004, with α_cc = 1: its strengths and its limits, clause by clause.

A † marks a clause or a rule that no source at hand confirms.
"""

from kernels.definition.design_codes import (
    DesignCode,
    Limit,
    Lookup,
    WebSteel,
    clauses_by_check,
    least,
    most,
)
from kernels.models.codes.printing import as_equation, as_working, in_symbols, symbol
from kernels.models.codes.records import BEAM_IN_SYMBOLS, SHAPE_IN_SYMBOLS, code_model
from kernels.models.codes.searches import outputs_at_best_depth
from kernels.models.codes.whole_truss import Beam, code_truss, diagonal_shear, share_of_width
from kernels.ops import Real, log, maximum, minimum, power, where
from kernels.variables.outputs import Values

GAMMA_C = 1.5
GAMMA_S = 1.15
K_1 = 1.0  # a node bounded by struts, 6.5.4†
K_2 = 0.85  # a node that anchors a tie, 6.5.4†


# Strengths


def strength_reduction(fc: Real) -> Real:
    """6.5.2†: ν′, for a cylinder strength fc in MPa."""
    return 1 - fc / 250


def strut_factor(nu_prime: Real) -> Real:
    """6.5.2†: the strength of a strut in a cracked zone over fc, from ν′."""
    return 0.6 * nu_prime


def tie_strength(As: Real, fy: Real, gamma_s: Real) -> Real:
    """6.5.3†: the strength of the tie, in N.

    Args:
        As: The area of the main steel, in mm².
        fy: Its yield stress, in MPa.
        gamma_s: Its partial factor, or 1 for the nominal strength.
    """
    return As * fy / gamma_s


def node_factor(k: Real, nu_prime: Real) -> Real:
    """6.5.4†: a node's strength over fc, from its k1 or k2, and ν′."""
    return k * nu_prime


# Limits, which flag a beam and change no strength


def least_web_ratio(b: Real) -> Real:
    """9.7: in each direction, for a width b in mm. It is 0.1% and 150 mm²/m in each face."""
    return maximum(0.002, 0.3 / b)


def greatest_spacing(b: Real) -> Real:
    """9.7: of the web steel, in mm, for a width b in mm."""
    return minimum(2 * b, 300)


def mean_tensile_strength(fc: Real) -> Real:
    """f_ctm in MPa, for a cylinder strength fc in MPa."""
    return where(fc <= 50, 0.3 * power(fc, 2 / 3), 2.12 * log(1.8 + fc / 10))


def least_main_ratio(fc: Real, fy: Real) -> Real:
    """9.2.1.1†: the least ρ, for a cylinder strength fc and a yield stress fy in MPa."""
    return maximum(0.26 * mean_tensile_strength(fc) / fy, 0.0013)


def greatest_main_ratio(h: Real, d: Real) -> Real:
    """9.2.1.1: the ρ at which As is 4% of b·h, for the overall and effective depths in mm."""
    return 0.04 * h / d


def _web_steel(beam: Lookup) -> WebSteel:
    return WebSteel(
        ratio=least_web_ratio(beam("b")),
        ratio_clause="9.7",
        ratio_rule="max(0.2%, 0.3 mm/b)",
        spacing=greatest_spacing(beam("b")),
        spacing_clause="9.7",
        spacing_rule="min(2b, 300 mm)",
    )


def _other_limits(beam: Lookup, tie_utilisation: Real | None) -> list[Limit]:
    least_rho = least_main_ratio(beam("fc"), beam("fy"))
    greatest_rho = greatest_main_ratio(beam("h"), beam("d"))
    return [
        least("rho", beam, least_rho, "9.2.1.1†", "max(0.26·f_ctm/f_yk, 0.13%)"),
        most("rho", beam, greatest_rho, "9.2.1.1", "4%·h/d"),
        least("fy", beam, 400, "†"),
        most("fy", beam, 600, "†"),
        least("fc", beam, 12, "†"),
        most("fc", beam, 90, "†"),
    ]


# The model


def ec2_2004(
    a_d: Real, fc: Real, rho: Real, b: Real, d: Real, h: Real, plate_load: Real,
    plate_support: Real, fy: Real,
    *, gamma_c: Real = 1.0, gamma_s: Real = 1.0, depth: Real | None = None,
    t_load: Real | None = None, t_support: Real | None = None,
) -> Values:  # fmt: skip
    """The strength in kN, from inputs in mm and MPa. `whole_truss.py` explains the keywords."""
    nu_prime = strength_reduction(fc)
    beam = Beam(
        truss=code_truss(a_d, d, h, plate_load, plate_support),
        tie=tie_strength(rho * b * d, fy, gamma_s),
        concrete=fc * b / gamma_c,
        c_ccc=node_factor(K_1, nu_prime),
        c_cct=node_factor(K_2, nu_prime),
        top_share=share_of_width(t_load, b),
        bottom_share=share_of_width(t_support, b),
        given_depth=depth,
    )
    return outputs_at_best_depth(beam, strut_factor(nu_prime))


CODE = DesignCode(
    name="EN 1992-1-1:2004",
    web_steel=_web_steel,
    other_limits=_other_limits,
    clauses=clauses_by_check(strut="6.5.2†", tie="6.5.3†", node="6.5.4†", top_strut="6.5.4†"),
    uses_phi=False,
    symbols={
        "fc": "f_{ck}", "fy": "f_{yk}", "V_design": "V_{Rd}", "V_u": "V_{Ed}", "P_u": "F_{Ed}",
        "w_u": "q_{Ed}",
    },
    definitions="f_ctm, the concrete's mean tensile strength in MPa, is 0.3·f_ck^(2/3) up to "
    "f_ck = 50 MPa, and 2.12·ln(1.8 + f_ck/10) above.",
    combinations=({"dead": 1.35, "live": 1.5},),
    assumes="α_cc = 1, as the Eurocode recommends. A national annex may set less.",
)  # fmt: skip
# Since k1 is 1, ν′ is printed as c_ccc.
_C_CCT = node_factor(K_2, symbol("c_ccc"))
_NU = strut_factor(symbol("c_ccc"))
MODELS = (
    code_model(
        ec2_2004,
        CODE,
        gamma_c=GAMMA_C,
        gamma_s=GAMMA_S,
        tie=in_symbols(tie_strength),
        own_checks={"diagonal": diagonal_shear(BEAM_IN_SYMBOLS, SHAPE_IN_SYMBOLS, symbol("nu"))},
        factors={"c_ccc": "1 − fc/250", "c_cct": as_equation(_C_CCT), "nu": as_equation(_NU)},
        working={"c_ccc": "SI: 1 - fc/250", "c_cct": as_working(_C_CCT), "nu": as_working(_NU)},
    ),
)
