"""CSA A23.3: the strengths of its struts, tie and nodes, and its limits, clause by clause.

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
from kernels.models.codes.printing import in_symbols, symbol
from kernels.models.codes.records import (
    BEAM_IN_SYMBOLS,
    CCC_NODE,
    CCT_NODE,
    SHAPE_IN_SYMBOLS,
    code_model,
)
from kernels.models.codes.searches import best_depth_when_softened
from kernels.models.codes.softened_strut import SOFTENING_WORKING, softened_shear, tie_strain
from kernels.models.codes.whole_truss import (
    Beam,
    Shape,
    code_truss,
    lower_end_shear,
    outputs,
    share_of_width,
)
from kernels.ops import Real, minimum, sqrt
from kernels.variables.outputs import Values

PHI_CONCRETE = 0.65
PHI_TIE = 0.85
C_CCC = 0.85  # the factor on fc for a node bounded by struts, 11.4.4†
C_CCT = 0.75  # that for a node that anchors a tie, 11.4.4†
LEAST_WEB_RATIO = 0.002  # in each direction, 11.4.5†
GREATEST_SPACING = 300  # of the web steel, mm†


# Strengths


def strut_shear(beam: Beam, shape: Shape, As: Real, fy: Real) -> Real:
    """11.4.2†: the shear in N that the diagonal allows, softened where the tie crosses it.

    Args:
        beam, shape: The truss, at one depth of its top node.
        As: The area of the main steel, in mm².
        fy: The stress beyond which its strain is taken to grow no more, in MPa.
    """
    return softened_shear(lower_end_shear(beam, shape), shape.tan_theta, As, fy)


def tie_strength(As: Real, fy: Real, gamma_s: Real) -> Real:
    """11.4.3†: the strength of the tie, in N.

    Args:
        As: The area of the main steel, in mm².
        fy: Its yield stress, in MPa.
        gamma_s: 1/φ_s, or 1 for the nominal strength.
    """
    return As * fy / gamma_s


# Limits, which flag a beam and change no strength


def least_main_ratio(fc: Real, fy: Real, h: Real, d: Real) -> Real:
    """†: the least ρ, as a fraction.

    Args:
        fc, fy: The cylinder strength and the main steel's yield stress, in MPa.
        h, d: The overall and the effective depth, in mm.
    """
    return 0.2 * sqrt(fc) * h / (fy * d)


def _web_steel(beam: Lookup) -> WebSteel:
    return WebSteel(
        ratio=LEAST_WEB_RATIO, ratio_clause="11.4.5†", spacing=GREATEST_SPACING, spacing_clause="†"
    )


def _other_limits(beam: Lookup, tie_utilisation: Real | None) -> list[Limit]:
    rho = least_main_ratio(beam("fc"), beam("fy"), beam("h"), beam("d"))
    return [
        least("rho", beam, rho, "†", "0.2√f′_c·h/(f_y·d)"),
        most("fy", beam, 500, "†"),
        least("fc", beam, 20, "†"),
        most("fc", beam, 80, "†"),
    ]


# The model


def csa_a23_3(
    a_d: Real, fc: Real, rho: Real, b: Real, d: Real, h: Real, plate_load: Real,
    plate_support: Real, fy: Real,
    *, gamma_c: Real = 1.0, gamma_s: Real = 1.0, depth: Real | None = None,
    t_load: Real | None = None, t_support: Real | None = None,
) -> Values:  # fmt: skip
    """The strength in kN, from inputs in mm and MPa. `whole_truss.py` explains the keywords."""
    As = rho * b * d
    beam = Beam(
        truss=code_truss(a_d, d, h, plate_load, plate_support),
        tie=tie_strength(As, fy, gamma_s),
        concrete=fc * b / gamma_c,
        c_ccc=C_CCC,
        c_cct=C_CCT,
        top_share=share_of_width(t_load, b),
        bottom_share=share_of_width(t_support, b),
        given_depth=depth,
    )
    w_s = best_depth_when_softened(beam, As)
    shape = beam.shape(w_s)
    # A γ_s below 1 lets the tie's stress pass fy, and the search takes it as still elastic.
    elastic_limit = fy / minimum(gamma_s, 1.0)
    diagonal = strut_shear(beam, shape, As, elastic_limit)
    return outputs(beam, w_s, diagonal=diagonal) | {
        "eps_s": tie_strain(diagonal / shape.tan_theta, As, elastic_limit),
        "nu": diagonal / lower_end_shear(beam, shape),
    }


CODE = DesignCode(
    name="CSA A23.3",
    web_steel=_web_steel,
    other_limits=_other_limits,
    clauses=clauses_by_check(strut="11.4.2†", tie="11.4.3†", node="11.4.4†"),
    uses_phi=True,
    symbols={"V_design": "V_r", "V_u": "V_f", "P_u": "P_f", "w_u": "w_f"},
    combinations=({"dead": 1.4}, {"dead": 1.25, "live": 1.5}),
)
MODELS = (
    code_model(
        csa_a23_3,
        CODE,
        gamma_c=1 / PHI_CONCRETE,
        gamma_s=1 / PHI_TIE,
        tie=in_symbols(tie_strength),
        own_checks={"diagonal": symbol("nu") * lower_end_shear(BEAM_IN_SYMBOLS, SHAPE_IN_SYMBOLS)},
        factors={
            "c_ccc": CCC_NODE,
            "c_cct": CCT_NODE,
            "eps_s": "under the diagonal's own capacity, up to yield",
            "nu": "1/(0.8 + 170ε1) ≤ 0.85",
        },
        working={"nu": SOFTENING_WORKING},
    ),
)
