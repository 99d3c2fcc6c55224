"""The simple strut-and-tie model of Arabzadeh, Rahaie and Aghayari (2009)."""

from functools import partial
from typing import NamedTuple

from kernels.definition.model import Model
from kernels.mechanics.section import (
    KN,
    NARROWER_END,
    SECTION_EQUATIONS,
    SECTION_WORKING,
    across_strut,
    elastic_section,
    narrower_end,
    steep_enough,
    tie_height,
)
from kernels.models.sources import ARABZADEH_2009
from kernels.ops import TINY, Real, maximum, minimum, power
from kernels.variables.outputs import Values


class Efficiency(NamedTuple):
    """Eq. 18: ν_c = fc^x/(a + b·(a/d)²), and the bars' mean stress is beta·ρ_p^beta_exponent·fy."""

    a: float
    b: float
    x: float
    beta: float
    beta_exponent: float


MEAN = Efficiency(a=0.5, b=0.1, x=-0.3, beta=0.09, beta_exponent=-0.35)  # Eq. 20
DESIGN = MEAN._replace(a=0.7, b=0.15, beta=0.065)  # Eq. 23


def arabzadeh(
    a_d: Real, fc: Real, rho: Real, b: Real, d: Real, h: Real, plate_load: Real,
    plate_support: Real, rho_h: Real, rho_v: Real, fyh: Real, fyv: Real,
    *, c: Efficiency, most_stress: float = 1.0,
) -> Values:  # fmt: skip
    """Eqs. 20 and 23, with the yield stress that they drop from Eq. 19.

    `most_stress`, a share of fy, keeps the bars at or below yield (Section 3.1).
    """
    s = elastic_section(a_d, fc, rho, d)
    width = narrower_end(s, tie_height(h, d), plate_load, plate_support)
    nu = power(fc, c.x) / (c.a + c.b * a_d**2)
    crushing = fc * b * width * s.theta.sin * KN
    V_concrete = nu * crushing

    rho_p = across_strut(rho_h, rho_v, s.theta)
    f_p = across_strut(rho_h * fyh, rho_v * fyv, s.theta)
    beta = minimum(c.beta * power(maximum(rho_p, TINY), c.beta_exponent), most_stress)
    V_web = beta * f_p * (b * s.a * KN)
    nu_w = V_web / crushing
    return s.outputs() | {
        "w_strut": width,
        "nu": nu,
        "V_concrete": V_concrete,
        "rho_p": rho_p,
        "V_web": V_web,
        "nu_w": nu_w,
        "nu_cw": nu + nu_w,
        "V": V_concrete + V_web,
        **steep_enough(s.theta.tan, 25),
    }


def arabzadeh_model(
    name: str, form: str, equation: str, c: Efficiency, most_stress: float = 1.0
) -> Model:
    equations = SECTION_EQUATIONS | {
        "w_strut": "Eq. 8",
        "nu": "Eq. 19, first term",
        "V_concrete": f"{equation}, first term",
        "rho_p": "Eq. 13",
        "V_web": f"{equation}, second term",
        "nu_w": "Eq. 22",
        "nu_cw": "Eqs. 17, 19",
        "V": equation,
    }
    ranges = {"a_d": (0.2, 2.5), "fc": (14, 120)}
    function = partial(arabzadeh, c=c, most_stress=most_stress)
    least = max(c.beta / most_stress, TINY)
    working = SECTION_WORKING | {
        "w_strut": NARROWER_END,
        "nu": f"SI: fc**{c.x:.6g}/({c.a:.6g} + {c.b:.6g}*a_d**2)",
        "V_concrete": "nu*fc*b*w_strut*sin(theta)",
        "rho_p": "rho_v*cos(theta)**2 + rho_h*sin(theta)**2",
        "V_web": f"{c.beta:.6g}/max(rho_p**{-c.beta_exponent:.6g}, {least:.6g})"
        "*(rho_v*fyv*cos(theta)**2 + rho_h*fyh*sin(theta)**2)*b*a",
        "nu_w": "V_web/(fc*b*w_strut*sin(theta))",
        "nu_cw": "nu + nu_w",
        "V": "V_concrete + V_web",
    }
    title = f"Simple strut-and-tie, {form}"
    return Model(name, title, function, equations, "paper", ARABZADEH_2009, ranges, working=working)


MODELS = (
    arabzadeh_model("arabzadeh", "mean form", "Eq. 20", MEAN),
    arabzadeh_model("arabzadeh_design", "design form", "Eq. 23", DESIGN, DESIGN.beta / MEAN.beta),
)
