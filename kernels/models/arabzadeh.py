"""The simple strut-and-tie model of Arabzadeh, Rahaie and Aghayari (2009)."""

from functools import partial

from kernels.models.section import (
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
from kernels.record import Model, Values


def arabzadeh(
    a_d: Real, fc: Real, rho: Real, b: Real, d: Real, h: Real, plate_load: Real,
    plate_support: Real, rho_h: Real, rho_v: Real, fyh: Real, fyv: Real,
    *, c0: float, c2: float, c_w: float,
) -> Values:  # fmt: skip
    """Eqs. 20 and 23, with the yield stress that they drop from Eq. 19."""
    s = elastic_section(a_d, fc, rho, d)
    width = narrower_end(s, tie_height(h, d), plate_load, plate_support)
    nu = power(fc, -0.3) / (c0 + c2 * a_d**2)
    V_concrete = nu * fc * b * width * s.theta.sin * KN

    rho_p = across_strut(rho_h, rho_v, s.theta)
    f_p = across_strut(rho_h * fyh, rho_v * fyv, s.theta)
    # The cap keeps the bars at or below yield (Section 3.1).
    V_web = minimum(power(maximum(rho_p, TINY), -0.35), 1 / 0.09) * f_p * (c_w * b * s.a * KN)
    return s.outputs() | {
        "w_strut": width,
        "nu": nu,
        "V_concrete": V_concrete,
        "rho_p": rho_p,
        "V_web": V_web,
        "V": V_concrete + V_web,
        **steep_enough(s.theta.tan, 25),
    }


def _record(name: str, title: str, equation: str, **coefficients: float) -> Model:
    equations = SECTION_EQUATIONS | {
        "w_strut": "Eq. 8",
        "nu": "Eq. 19, first term",
        "V_concrete": f"{equation}, first term",
        "rho_p": "Eq. 13",
        "V_web": f"{equation}, second term",
        "V": equation,
    }
    ranges = {"a_d": (0.2, 2.5), "fc": (14, 120)}
    function = partial(arabzadeh, **coefficients)
    working = SECTION_WORKING | {
        "w_strut": NARROWER_END,
        "nu": "SI: fc**-0.3/({c0} + {c2}*a_d**2)".format(**coefficients),
        "V_concrete": "nu*fc*b*w_strut*sin(theta)",
        "rho_p": "rho_v*cos(theta)**2 + rho_h*sin(theta)**2",
        "V_web": f"{coefficients['c_w']}/max(rho_p**0.35, 0.09)"
        "*(rho_v*fyv*cos(theta)**2 + rho_h*fyh*sin(theta)**2)*b*a",
        "V": "V_concrete + V_web",
    }
    return Model(name, title, function, equations, "paper", ARABZADEH_2009, ranges, working=working)


MODELS = (
    _record("arabzadeh", "Simple strut-and-tie, mean form", "Eq. 20", c0=0.5, c2=0.1, c_w=0.09),
    _record(
        "arabzadeh_design",
        "Simple strut-and-tie, design form",
        "Eq. 23",
        c0=0.7,
        c2=0.15,
        c_w=0.065,
    ),
)
