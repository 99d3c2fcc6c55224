"""ACI 318-19: the strengths of its struts, tie and nodes, and its limits, clause by clause.

The numbers are those of the SI edition. A † marks a rule that no source at hand confirms.
"""

from functools import partial

from kernels.definition.design_codes import (
    Case,
    DesignCode,
    Limit,
    Lookup,
    WebSteel,
    clauses_by_check,
    least,
    most,
)
from kernels.mechanics.truss import OTHER_PEAK
from kernels.models.codes.printing import as_working, in_symbols, symbol
from kernels.models.codes.records import (
    BEAM_IN_SYMBOLS,
    CCC_NODE,
    CCT_NODE,
    SHAPE_IN_SYMBOLS,
    code_model,
)
from kernels.models.codes.searches import best_depth, compare_peaks
from kernels.models.codes.whole_truss import (
    Beam,
    Shape,
    code_truss,
    diagonal_shear,
    either,
    outputs,
    share_of_width,
)
from kernels.ops import Condition, Real, at_least, clip, maximum, minimum, sqrt, where
from kernels.variables.outputs import Values

PHI = 0.75  # 21.2.1
LEAST_ANGLE = 25  # degrees between a strut and the tie, 23.2.7
BETA_S_REINFORCED = 0.75  # an interior strut with web steel, 23.4.3
BETA_S_PLAIN = 0.4  # one without, 23.4.3
BETA_N_CCC = 1.0  # a node bounded by struts, 23.9.2
BETA_N_CCT = 0.8  # a node that anchors a tie, 23.9.2
LEAST_WEB_RATIO = 0.0025  # in each direction, 9.9.3.1


# Strengths


def strut_factor(beta_s: Real) -> Real:
    """23.4.3: a strut's effective strength over fc, from its coefficient β_s."""
    return 0.85 * beta_s


def is_reinforced(rho_h: Real, rho_v: Real) -> Condition:
    """23.4.3: whether the diagonal takes the higher β_s. Steel in one direction gets no credit.

    Args:
        rho_h, rho_v: The web steel ratios, as fractions.
    """
    return at_least(rho_h, LEAST_WEB_RATIO) & at_least(rho_v, LEAST_WEB_RATIO)


def size_factor(d: Real) -> Real:
    """23.4.4: λ_s, for an effective depth d in mm."""
    return minimum(sqrt(2 / (1 + 0.004 * d)), 1)


def cracking_force(fc: Real, b: Real, d: Real, gamma_c: Real) -> Real:
    """23.4.4: the limit on V/tanθ without web steel, in N.

    Args:
        fc: The cylinder strength, in MPa.
        b, d: The width and the effective depth, in mm.
        gamma_c: 1/φ, or 1 for the nominal strength.
    """
    return 0.42 * size_factor(d) * sqrt(fc) * b * d / gamma_c


def plain_diagonal_shear(beam: Beam, shape: Shape, cracking: Real) -> Real:
    """23.4.3 and 23.4.4: the shear in N that the diagonal allows without web steel.

    It takes the higher β_s up to the limit of 23.4.4, and may always take the lower.

    Args:
        beam, shape: The truss, at one depth of its top node.
        cracking: The `cracking_force`, in N.
    """
    lower = diagonal_shear(beam, shape, strut_factor(BETA_S_PLAIN))
    higher = diagonal_shear(beam, shape, strut_factor(BETA_S_REINFORCED))
    return clip(cracking * shape.tan_theta, lower, higher)


def tie_strength(As: Real, fy: Real, gamma_s: Real) -> Real:
    """23.7.2: the strength of the tie, in N.

    Args:
        As: The area of the main steel, in mm².
        fy: Its yield stress, in MPa.
        gamma_s: 1/φ, or 1 for the nominal strength.
    """
    return As * fy / gamma_s


def node_factor(beta_n: Real) -> Real:
    """23.9.2: a node's effective strength over fc, from its coefficient β_n."""
    return 0.85 * beta_n


def section_limit(fc: Real, b: Real, d: Real, gamma_c: Real) -> Real:
    """9.9.2.1: the greatest shear on the section, in N.

    Args:
        fc: The cylinder strength, in MPa.
        b, d: The width and the effective depth, in mm.
        gamma_c: 1/φ, or 1 for the nominal strength.
    """
    return 0.83 * sqrt(fc) * b * d / gamma_c


# Limits, which flag a beam and change no strength


def greatest_spacing(d: Real) -> Real:
    """9.9.4.3: of the web steel, in mm, for an effective depth d in mm."""
    return minimum(d / 5, 304.8)


def least_main_steel(fc: Real) -> Real:
    """9.6.1.2: the least ρ·fy in MPa, for a cylinder strength fc in MPa."""
    return maximum(0.25 * sqrt(fc), 1.4)


def waives_least_main_steel(tie_utilisation: Real) -> Condition:
    """9.6.1.3: whether the tie has a third more steel than the load needs."""
    return at_least(0.75, tie_utilisation)


def _web_steel(beam: Lookup) -> WebSteel:
    return WebSteel(
        ratio=LEAST_WEB_RATIO,
        ratio_clause="9.9.3.1",
        spacing=greatest_spacing(beam("d")),
        spacing_clause="9.9.4.3",
        spacing_rule="min(d/5, 12 in)",
    )


def _other_limits(beam: Lookup, tie_utilisation: Real | None) -> list[Limit]:
    rho = least_main_steel(beam("fc")) / beam("fy")
    main_steel = least("rho", beam, rho, "9.6.1.2", "max(0.25√f′_c, 1.4 MPa)/f_y")
    if tie_utilisation is not None:
        main_steel = main_steel._replace(
            waived=waives_least_main_steel(tie_utilisation),
            unless="the tie's utilisation is at most 0.75 (9.6.1.3)",
        )
    return [main_steel, most("fy", beam, 551.6, "†", us="80 ksi"), least("fc", beam, 17, "†")]


# The model


def aci318_19(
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
        c_ccc=node_factor(BETA_N_CCC),
        c_cct=node_factor(BETA_N_CCT),
        top_share=share_of_width(t_load, b),
        bottom_share=share_of_width(t_support, b),
        given_depth=depth,
    )
    limit = section_limit(fc, b, d, gamma_c)
    cracking = cracking_force(fc, b, d, gamma_c)

    w_s = best_depth(beam, strut_factor(BETA_S_REINFORCED), greatest_shear=limit)
    with_web_steel = _reinforced_outputs(beam, limit, w_s)

    # Without web steel, V has one peak for each β_s.
    peaks = compare_peaks(
        partial(_plain_outputs, beam, cracking, limit),
        best_depth(beam, strut_factor(BETA_S_PLAIN), greatest_shear=limit),
        best_depth(beam, strut_factor(BETA_S_REINFORCED), cracking, greatest_shear=limit),
    )
    without_web_steel = _plain_outputs(beam, cracking, limit, peaks.higher) | {"V": peaks.V}

    as_designed = nominal or {"rho_h": rho_h, "rho_v": rho_v}
    reinforced = is_reinforced(as_designed["rho_h"], as_designed["rho_v"])
    values = either(reinforced, with_web_steel, without_web_steel)
    values["size_factor"] = size_factor(d)
    values[OTHER_PEAK] = where(reinforced, w_s, peaks.lower)
    return values | beam.truss.least_angle(values["w_s"], LEAST_ANGLE)


def _reinforced_outputs(beam: Beam, limit: Real, w_s: Real) -> Values:
    diagonal = diagonal_shear(beam, beam.shape(w_s), strut_factor(BETA_S_REINFORCED))
    return _outputs(beam, w_s, diagonal, limit)


def _plain_outputs(beam: Beam, cracking: Real, limit: Real, w_s: Real) -> Values:
    diagonal = plain_diagonal_shear(beam, beam.shape(w_s), cracking)
    return _outputs(beam, w_s, diagonal, limit)


def _outputs(beam: Beam, w_s: Real, diagonal: Real, limit: Real) -> Values:
    """At a depth `w_s` in mm, with the β_s that the diagonal's shear in N amounts to."""
    beta_s = diagonal / diagonal_shear(beam, beam.shape(w_s), strut_factor(beta_s=1.0))
    return outputs(beam, w_s, diagonal=diagonal, section_limit=limit) | {"beta_s": beta_s}


def _cases(beam: Lookup) -> dict[str, Case]:
    """β_s for the sheet. φ cancels, since it is on both the limit of 23.4.4 and the strut."""
    if is_reinforced(beam("rho_h"), beam("rho_v")):
        return {"beta_s": Case("", "23.4.3: both web ratios are at least 0.25%")}
    limit = "0.42*size_factor*sqrt(fc)*b*d*tan(theta)"
    nominal = BEAM_IN_SYMBOLS._replace(concrete=symbol("fc"))
    strut = as_working(diagonal_shear(nominal, SHAPE_IN_SYMBOLS, strut_factor(beta_s=1.0)))
    formula = f"SI: min(max({limit}/({strut}), {BETA_S_PLAIN}), {BETA_S_REINFORCED})"
    reason = "by 23.4.4, as a web ratio is under 0.25%"
    return {"beta_s": Case(formula, reason)}


CODE = DesignCode(
    name="ACI 318-19",
    web_steel=_web_steel,
    other_limits=_other_limits,
    clauses=clauses_by_check(
        strut="23.4.3",
        tie="23.7.2",
        node="23.9.2",
        plain_diagonal="23.4.3, 23.4.4",
        section_limit="9.9.2.1",
        angle="23.2.7",
        factors="21.2.1",
    ),
    uses_phi=True,
    symbols={"V_design": r"\phi V_n", "V": "V_n", "size_factor": r"\lambda_s"},
    least_angle=LEAST_ANGLE,
    combinations=({"dead": 1.4}, {"dead": 1.2, "live": 1.6}),
    in_us_units="The limits are those of the code's SI edition, so that a beam has one verdict in "
    "either system of units.",
    cases=_cases,
)
MODELS = (
    code_model(
        aci318_19,
        CODE,
        gamma_c=1 / PHI,
        gamma_s=1 / PHI,
        tie=in_symbols(tie_strength),
        own_checks={
            "diagonal": diagonal_shear(BEAM_IN_SYMBOLS, SHAPE_IN_SYMBOLS, in_symbols(strut_factor)),
            "section_limit": in_symbols(section_limit),
        },
        factors={
            "c_ccc": f"0.85 × {BETA_N_CCC}, for {CCC_NODE}",
            "c_cct": f"0.85 × {BETA_N_CCT}, for {CCT_NODE}",
            "size_factor": "λ_s is for too little web steel",
            "beta_s": "down to 0.4 if a web ratio is under 0.25%, by 0.42·λ_s·√f′_c·b·d·tanθ",
        },
        working={
            "size_factor": "SI: min(sqrt(2/(1 + 0.004*d)), 1)",
            "V_section_limit": "SI: " + as_working(in_symbols(section_limit)),
        },
    ),
)
