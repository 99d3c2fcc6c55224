"""The regression models of Chetchotisak, Teerawong and Yindeesuk (2015)."""

from dataclasses import replace
from functools import partial

from kernels.definition.model import Model
from kernels.efficiency import EPS_1, FACTORS, WIDTHS, principal_strain
from kernels.errors import unknown
from kernels.mechanics.section import (
    ES,
    KN,
    SECTION_EQUATIONS,
    SECTION_WORKING,
    elastic_section,
    tie_height,
)
from kernels.models.sources import CHETCHOTISAK, DATABASE_RANGE
from kernels.ops import Real
from kernels.variables.outputs import Values

STRAINS = ("3a", "3b")

_WIDTH_WORKING = {
    "2a": "sqrt(kd**2 + plate_load**2)",
    "2b": "kd",
    "2c": "min(w_t, kd)*cos(theta) + plate_load*sin(theta)",
}
_FACTOR_WORKING = {
    "vecchio_collins": "min(1/(0.8 + 170*{}), 0.85)",
    "warwick_foster": "SI: min(1.25 - fc/500 - 0.72*min(a_d, 2) + 0.18*min(a_d, 2)**2, 1)",
    "zhang_hsu": "SI: min(5.8/sqrt(fc), 0.9)/sqrt(1 + 400*{})",
    "kaufmann_marti": "SI: fc**(-1/3)/(0.4 + 30*{})",
    "zwicky_vogel": "SI: min(max(1.8 - 38*{}, 0.85), 1.6)*fc**(-1/3)",
}


def regression(
    a_d: Real, fc: Real, rho: Real, b: Real, d: Real, h: Real, plate_load: Real,
    rho_h: Real, rho_v: Real, fy: Real, fyh: Real, fyv: Real,
    *, betas: tuple[float, ...], factor: str, width: str, strain: str,
) -> Values:  # fmt: skip
    """Eqs. 4–7, with no intercept. Eq. 3a is taken with the main steel at yield."""
    s = elastic_section(a_d, fc, rho, d)
    eps_1 = principal_strain(fy / ES, s.theta.tan) if strain == "3a" else EPS_1
    nu = FACTORS[factor](fc, a_d, eps_1)
    w_strut = WIDTHS[width](s.kd, tie_height(h, d), plate_load, s.theta)
    V_D = nu * fc * s.theta.sin * b * w_strut * KN
    V_v = rho_v * (b * s.a * fyv * KN)
    V_h = rho_h * (b * d * fyh * s.theta.tan * KN)
    V = betas[0] * V_D + betas[1] * V_v + betas[2] * V_h
    return s.outputs() | {"w_strut": w_strut, "nu": nu, "V_D": V_D, "V_v": V_v, "V_h": V_h, "V": V}


def regression_model(
    name: str, betas: tuple[float, ...], factor: str, width: str = "2a", strain: str = "3b"
) -> Model:
    """V = β1·V_D + β2·V_v + β3·V_h, for any efficiency factor, strut width and ε1 rule."""
    for what, choice, valid in (
        ("efficiency factor", factor, FACTORS),
        ("strut width", width, WIDTHS),
        ("strain rule", strain, STRAINS),
    ):
        if choice not in valid:
            raise unknown(what, choice, valid)
    authors = factor.title().replace("_", "–")
    equations = SECTION_EQUATIONS | {
        "w_strut": f"Eq. {width}",
        "nu": f"Table 1, {authors}; ε1 by Eq. {strain}",
        "V_D": "Eq. 5",
        "V_v": "Eq. 6",
        "V_h": "Eq. 7",
        "V": "Eq. 4: {:.3g}·V_D + {:.3g}·V_v + {:.3g}·V_h".format(*betas),
    }
    function = partial(regression, betas=betas, factor=factor, width=width, strain=strain)
    title = f"Regression on the {authors} factor"
    eps_1 = "(fy/Es + (fy/Es + 0.002)/tan(theta)**2)" if strain == "3a" else EPS_1
    working = SECTION_WORKING | {
        "w_strut": _WIDTH_WORKING[width],
        "nu": _FACTOR_WORKING[factor].format(eps_1),
        "V_D": "nu*fc*b*w_strut*sin(theta)",
        "V_v": "rho_v*b*a*fyv",
        "V_h": "rho_h*b*d*fyh*tan(theta)",
        "V": "{:.6g}*V_D + {:.6g}*V_v + {:.6g}*V_h".format(*betas),
    }
    return Model(
        name, title, function, equations, "paper", CHETCHOTISAK, DATABASE_RANGE, working=working
    )


TABLE_3 = {
    "vecchio_collins": (0.971, 0.161, 0.265),
    "warwick_foster": (0.676, 0.371, 0.0),
    "zhang_hsu": (0.968, 0.204, 0.242),
    "kaufmann_marti": (0.972, 0.159, 0.263),
    "zwicky_vogel": (0.972, 0.158, 0.262),
}
_CAUTIONS = {
    "vecchio_collins": "It overpredicts 594 tests by a fifth, although its paper reports 1.00."
}

MODELS = tuple(
    replace(regression_model(f"mlr_{factor}", betas, factor), caution=_CAUTIONS.get(factor, ""))
    for factor, betas in TABLE_3.items()
)
