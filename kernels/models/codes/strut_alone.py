"""The codes' check of the diagonal strut alone, from Table 4 of Chetchotisak et al. (2015)."""

import math

from kernels.definition.design_codes import CODE_RANGE
from kernels.definition.model import Model
from kernels.efficiency import (
    EPS_PEAK,
    MCFT_BASE,
    MCFT_CAP,
    MCFT_SLOPE,
    principal_strain,
    softening,
)
from kernels.mechanics.section import (
    ES,
    KN,
    NARROWER_END,
    SECTION_EQUATIONS,
    SECTION_WORKING,
    Angle,
    across_strut,
    elastic_section,
    narrower_end,
    positive_root,
    steep_enough,
    strut_end,
    tie_height,
)
from kernels.models.sources import CHETCHOTISAK
from kernels.ops import Condition, Real, at_least, maximum, minimum, sqrt, where
from kernels.variables.outputs import UNLESS, Values


def aci_splitting_force(fc: Real, area: Real) -> Real:
    """Half the force of a reinforced strut, in N (Arabzadeh et al. 2012, Eq. 13)."""
    return 0.85 * 0.75 * fc * area / 2


def aci_strut_coefficient(
    fc: Real, rho_h: Real, rho_v: Real, theta: Angle, steel_force: Real, splitting_force: Real
) -> Real:
    """β_s: 0.75 for a reinforced strut, else 0.60 (Arabzadeh et al. 2012, Eqs. 12 and 13)."""
    by_ratio = at_least(rho_v * theta.cos + rho_h * theta.sin, 0.003)
    by_force = at_least(steel_force, splitting_force)
    return where(((fc <= 40) & by_ratio) | ((fc > 40) & by_force), 0.75, 0.60)


def aci_one_way_steel(beta_s: Real, rho_h: Real, rho_v: Real, theta: Angle) -> Values:
    """The condition that bars in one direction alone cross a reinforced strut at 40° or more.

    The papers omit this rule of the code, so it changes no strength.
    """
    least = math.tan(math.radians(40))
    h_bars_do = (rho_h > 0) & at_least(theta.tan, least)
    v_bars_do = (rho_v > 0) & at_least(theta.cot, least)
    holds = (beta_s < 0.75) | ((rho_h > 0) & (rho_v > 0)) | h_bars_do | v_bars_do
    text = "β_s = 0.75 rests on web steel in one direction, which crosses the strut at under 40°"
    return {UNLESS + text: holds}


def aci318_11(
    a_d: Real, fc: Real, rho: Real, b: Real, d: Real, h: Real, plate_load: Real,
    plate_support: Real, rho_h: Real, rho_v: Real, fyh: Real, fyv: Real,
    *, nominal: Values | None = None,
) -> Values:  # fmt: skip
    s = elastic_section(a_d, fc, rho, d)
    width = narrower_end(s, tie_height(h, d), plate_load, plate_support)
    steel = across_strut(rho_h * fyh, rho_v * fyv, s.theta) * (b * s.a / s.theta.cos)
    splitting = aci_splitting_force(fc, b * width)
    beta_s = aci_strut_coefficient(fc, rho_h, rho_v, s.theta, steel, splitting)
    if nominal is not None:
        beta_s = aci318_11(**nominal)["beta_s"]
    return s.outputs() | {
        "w_strut": width,
        "beta_s": beta_s,
        "V": beta_s * (0.85 * fc * b * width * s.theta.sin * KN),
        **aci_one_way_steel(beta_s, rho_h, rho_v, s.theta),
        **steep_enough(s.theta.tan, 25),
    }


def softened_strut(unsoftened: Real, tan_theta: Real, As: Real, fy: Real) -> Real:
    """The shear V = ν(ε1)·`unsoftened`, in N, where ε1 follows from the tie's strain under V."""
    # ε1 is linear in V while the tie is elastic, which makes V the root of a quadratic.
    eps_1_unloaded = principal_strain(0.0, tan_theta)
    eps_1_per_newton = (principal_strain(1.0, tan_theta) - eps_1_unloaded) / tan_theta / (As * ES)
    elastic = positive_root(
        MCFT_SLOPE * eps_1_per_newton, MCFT_BASE + MCFT_SLOPE * eps_1_unloaded, unsoftened
    )
    yielded = softening(principal_strain(fy / ES, tan_theta)) * unsoftened
    return minimum(maximum(elastic, yielded), MCFT_CAP * unsoftened)


def softened_strut_trend(
    strength: Real, w_t: Real, plate: Real, As: Real, t: Real
) -> tuple[Real, Condition]:
    """The elastic root above at tanθ = t, as the search takes it, and whether V rises with t.

    In X = V·(1 + t²)/t it needs no division: k·X² + (0.8t² + 0.34)·X = strength·(w_t + plate·t)·t².
    """
    k, at_peak_stress = MCFT_SLOPE / ES / As, MCFT_SLOPE * EPS_PEAK
    linear = MCFT_BASE * t**2 + at_peak_stress
    X = (sqrt(linear**2 + 4 * k * strength * (w_t + plate * t) * t**2) - linear) / (2 * k)
    widening = strength * t**2 * (w_t * (1 - t**2) + 2 * plate * t)
    less_softening = X * (k * X * (t**2 + 3) + 2 * at_peak_stress * (1 + t**2))
    return X, widening + less_softening > 0


def aashto_2008(
    a_d: Real, fc: Real, rho: Real, b: Real, d: Real, h: Real, plate_support: Real, fy: Real
) -> Values:
    s = elastic_section(a_d, fc, rho, d)
    As = rho * b * d
    width = strut_end(tie_height(h, d), plate_support, s.theta)
    unsoftened = fc * b * width * s.theta.sin
    V = softened_strut(unsoftened, s.theta.tan, As, fy)
    return s.outputs() | {
        "w_strut": width,
        "eps_s": minimum(V * s.theta.cot / As, fy) / ES,
        "nu": V / unsoftened,
        "V": V * KN,
        **steep_enough(s.theta.tan, 25),
    }


MODELS = (
    Model(
        "aci318_11",
        "ACI 318-11, strut check alone",
        aci318_11,
        SECTION_EQUATIONS
        | {"w_strut": "Table 4, the narrower end", "beta_s": "ACI 318-11 A.3.3", "V": "Table 4"},
        "paper",
        f"ACI 318-11, in {CHETCHOTISAK}",
        CODE_RANGE,
        working=SECTION_WORKING
        | {"w_strut": NARROWER_END, "V": "0.85*beta_s*fc*b*w_strut*sin(theta)"},
        caution="No node, tie or section check. V can drop by 20% just above fc = 40 MPa.",
    ),
    Model(
        "aashto_2008",
        "AASHTO LRFD 2008, strut check alone",
        aashto_2008,
        SECTION_EQUATIONS
        | {
            "w_strut": "Table 4, at the support",
            "eps_s": "min(V/(As·tanθ), fy)/Es, solved with V",
            "nu": "Table 4: 1/(0.8 + 170ε1) ≤ 0.85",
            "V": "Table 4",
        },
        "completed",
        f"AASHTO LRFD, in {CHETCHOTISAK}",
        CODE_RANGE,
        working=SECTION_WORKING
        | {
            "w_strut": "w_t*cos(theta) + plate_support*sin(theta)",
            "nu": "min(1/(0.8 + 170*(eps_s + (eps_s + 0.002)/tan(theta)**2)), 0.85)",
            "V": "nu*fc*b*w_strut*sin(theta)",
        },
    ),
)
