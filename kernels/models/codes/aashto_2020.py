"""AASHTO LRFD, 9th edition, Article 5.8.2: its strengths and its limits, clause by clause.

A † marks a rule that no source at hand confirms.
"""

from kernels.definition.design_codes import (
    Case,
    DesignCode,
    Limit,
    Lookup,
    WebSteel,
    clauses_by_check,
    most,
)
from kernels.models.codes.printing import in_symbols, symbol
from kernels.models.codes.records import (
    BEAM_IN_SYMBOLS,
    CCC_NODE,
    CCT_NODE,
    SHAPE_IN_SYMBOLS,
    code_model,
)
from kernels.models.codes.searches import outputs_at_best_depth
from kernels.models.codes.whole_truss import (
    Beam,
    code_truss,
    diagonal_shear,
    either,
    share_of_width,
)
from kernels.ops import Condition, Real, at_least, clip, minimum
from kernels.variables.outputs import Values

PHI_CONCRETE = 0.70  # 5.5.4.2
PHI_TIE = 0.90  # 5.5.4.2
LEAST_ANGLE = 25  # degrees between a strut and the tie, 5.8.2.2†
NU_CCC = 0.85  # the bearing and back faces of a node bounded by struts, 5.8.2.5.3a
NU_CCT = 0.70  # those of a node that anchors a tie, 5.8.2.5.3a
NU_PLAIN = 0.45  # every face, without crack-control steel, 5.8.2.5.3a
LEAST_WEB_RATIO = 0.003  # in each direction, 5.8.2.6
CHECKS_BACK_FACE = False  # of node A, since the tie is bonded


# Strengths


def tie_strength(As: Real, fy: Real, gamma_s: Real) -> Real:
    """5.8.2.4.1: the strength of the tie, in N.

    Args:
        As: The area of the main steel, in mm².
        fy: Its yield stress, in MPa.
        gamma_s: 1/φ, or 1 for the nominal strength.
    """
    return As * fy / gamma_s


def inclined_face_factor(fc: Real) -> Real:
    """5.8.2.5.3a: ν where the diagonal meets a node, for a cylinder strength fc in MPa."""
    twenty_ksi = 137.9  # MPa
    return clip(0.85 - fc / twenty_ksi, 0.45, 0.65)


def has_crack_control_steel(rho_h: Real, rho_v: Real) -> Condition:
    """5.8.2.6: whether both web steel ratios, as fractions, reach the least."""
    return at_least(rho_h, LEAST_WEB_RATIO) & at_least(rho_v, LEAST_WEB_RATIO)


# Limits, which flag a beam and change no strength


def greatest_spacing(d: Real) -> Real:
    """†: of the web steel, in mm, for an effective depth d in mm."""
    return minimum(d / 4, 304.8)


def _web_steel(beam: Lookup) -> WebSteel:
    return WebSteel(
        ratio=LEAST_WEB_RATIO,
        ratio_clause="5.8.2.6",
        spacing=greatest_spacing(beam("d")),
        spacing_clause="†",
        spacing_rule="min(d/4, 12 in)",
    )


def _other_limits(beam: Lookup, tie_utilisation: Real | None) -> list[Limit]:
    return [most("fy", beam, 517.2, "†", us="75 ksi"), most("fc", beam, 103.5, "†", us="15 ksi")]


# The model


def aashto_2020(
    a_d: Real, fc: Real, rho: Real, b: Real, d: Real, h: Real, plate_load: Real,
    plate_support: Real, rho_h: Real, rho_v: Real, fy: Real, *, gamma_c: Real = 1.0,
    gamma_s: Real = 1.0, nominal: Values | None = None, depth: Real | None = None,
    t_load: Real | None = None, t_support: Real | None = None,
) -> Values:  # fmt: skip
    """The strength in kN, from inputs in mm and MPa. `whole_truss.py` explains the keywords."""
    beam = Beam(
        truss=code_truss(a_d, d, h, plate_load, plate_support),
        tie=tie_strength(rho * b * d, fy, gamma_s),
        concrete=fc * b / gamma_c,
        c_ccc=NU_CCC,
        c_cct=NU_CCT,
        top_share=share_of_width(t_load, b),
        bottom_share=share_of_width(t_support, b),
        given_depth=depth,
        checks_back_face=CHECKS_BACK_FACE,
    )
    plain_beam = beam._replace(c_ccc=NU_PLAIN, c_cct=NU_PLAIN)
    as_designed = nominal or {"rho_h": rho_h, "rho_v": rho_v}
    values = either(
        has_crack_control_steel(as_designed["rho_h"], as_designed["rho_v"]),
        outputs_at_best_depth(beam, inclined_face_factor(fc)),
        outputs_at_best_depth(plain_beam, NU_PLAIN),
    )
    return values | beam.truss.least_angle(values["w_s"], LEAST_ANGLE)


def _cases(beam: Lookup) -> dict[str, Case]:
    """ν for the sheet."""
    if has_crack_control_steel(beam("rho_h"), beam("rho_v")):
        formula = "SI: min(max(0.85 - fc/137.9, 0.45), 0.65)"
        return {"nu": Case(formula, "both web ratios are at least 0.3%")}
    return {"nu": Case("", "5.8.2.5.3a: a web ratio is under 0.3%")}


CODE = DesignCode(
    name="AASHTO LRFD 2020",
    web_steel=_web_steel,
    other_limits=_other_limits,
    clauses=clauses_by_check(
        strut="5.8.2.5.3a", tie="5.8.2.4.1", node="5.8.2.5.3a", angle="5.8.2.2†", factors="5.5.4.2"
    ),
    uses_phi=True,
    symbols={"V_design": "V_r", "V": "V_n"},
    least_angle=LEAST_ANGLE,
    combinations=({"dead": 1.25, "live": 1.75},),
    cases=_cases,
)
_IF_PLAIN = "; 0.45 with under 0.3% of web steel"
MODELS = (
    code_model(
        aashto_2020,
        CODE,
        gamma_c=1 / PHI_CONCRETE,
        gamma_s=1 / PHI_TIE,
        tie=in_symbols(tie_strength),
        own_checks={"diagonal": diagonal_shear(BEAM_IN_SYMBOLS, SHAPE_IN_SYMBOLS, symbol("nu"))},
        factors={
            "c_ccc": CCC_NODE + _IF_PLAIN,
            "c_cct": CCT_NODE + _IF_PLAIN,
            "nu": "0.85 − f′_c/(137.9 MPa), from 0.45 to 0.65" + _IF_PLAIN,
        },
        checks_back_face=CHECKS_BACK_FACE,
    ),
)
