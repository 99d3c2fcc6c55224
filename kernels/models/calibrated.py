"""This project's own fit: a strut whose loss of strength with span is partly won back by the web.

With positive coefficients every factor is monotonic, so V never falls with more concrete strength,
steel, fibres or plate, and never rises with a/d. See docs/models/calibrated.md.
"""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

from kernels.definition.model import Model, Ranges
from kernels.mechanics.section import KN, angle
from kernels.models.sources import DATABASE_RANGE
from kernels.ops import Real, at_least, exp, log, sqrt
from kernels.variables.outputs import UNLESS, Untested, Values

CAUTION = (
    "It is a mean predictor, not a design rule. Its fibre term rests on few tests, and V_low and "
    "V_high leave out that term's error."
)
CITATION = (
    "strutsweep, fitted to 594 tests without fibres compiled by Megahed (2024, Sci. Rep. "
    "14:14590), and its fibre term to 79 compiled by Beshara et al. (2023)"
)
RANGE = {**DATABASE_RANGE, "d": (137, 2000), "v_f": (0, 0.02)}


class Coefficients(NamedTuple):
    stress: float  # MPa, at fc = 30 MPa, ρ = 2% and d = 400 mm
    concrete: float  # exponent of fc
    steel: float  # exponent of ρ
    size: float  # exponent of 1/d
    plates: float
    span: float
    vertical: float
    horizontal: float
    fibres: float


def gain_from_fibres(v_f: Real, fibre_aspect: Real, slope: float) -> Real:
    return 1 + slope * v_f * fibre_aspect


def tested_fibres(v_f: Real, fibre_aspect: Real) -> Values:
    text = Untested(f"{UNLESS}v_f·fibre_aspect is above 1.25")
    return {text: at_least(1.25, v_f * fibre_aspect)}


def calibrated(
    a_d: Real, fc: Real, rho: Real, b: Real, d: Real, plate_load: Real, plate_support: Real,
    rho_h: Real, rho_v: Real, fyh: Real, fyv: Real, v_f: Real, fibre_aspect: Real,
    *, c: Coefficients, bounds: tuple[float, float] = (1, 1),
) -> Values:  # fmt: skip
    """Stresses are in MPa on b·d. `bounds` are fractiles of test over predicted."""
    size_factor = exp(-c.size * log(d / 400))
    materials = exp(c.concrete * log(fc / 30) + c.steel * log(rho / 0.02))
    strut = (
        c.stress * size_factor * sqrt(1 + c.plates * (plate_load + plate_support) / d) * materials
    )
    theta = angle(1.0, c.span * a_d)
    web = c.horizontal * fyh * rho_h + c.vertical * fyv * rho_v
    fibre_gain = gain_from_fibres(v_f, fibre_aspect, c.fibres)

    V_strut = strut * (fibre_gain * b * d * KN)
    V_concrete = V_strut * theta.sin
    V_web = (V_strut - V_concrete) * (web / (strut + web))
    V = V_concrete + V_web
    return {
        "size_factor": size_factor,
        "fibre_gain": fibre_gain,
        "sin_theta": theta.sin,
        "V_concrete": V_concrete,
        "V_web": V_web,
        "V": V,
        "V_low": bounds[0] * V,
        "V_high": bounds[1] * V,
        **tested_fibres(v_f, fibre_aspect),
    }


_EQUATIONS: Mapping[str, str] = {
    "size_factor": "λ = (d/400)^−c_size",
    "fibre_gain": "K_f = 1 + c_fibres·v_f·fibre_aspect",
    "sin_theta": "s = 1/√(1 + (c_span·a/d)²)",
    "V_concrete": "K_f·b·d·v₀·s",
    "V_web": "K_f·b·d·v₀·(1 − s)·v_w/(v₀ + v_w)",
    "V": "their sum",
    "V_low": "5% fractile of the errors on series left out",
    "V_high": "95% fractile of the errors on series left out",
}


def calibrated_model(
    name: str, c: Coefficients, bounds: tuple[float, float], citation: str, ranges: Ranges
) -> Model:
    strut = (
        "{stress}*size_factor*(fc/30)**{concrete}*(rho/0.02)**{steel}"
        "*sqrt(1 + {plates}*(plate_load + plate_support)/d)"
    )
    web = "({vertical}*rho_v*fyv + {horizontal}*rho_h*fyh)"
    working = {
        "size_factor": "SI: (d/400)**-{size}",
        "fibre_gain": "1 + {fibres}*v_f*fibre_aspect",
        "sin_theta": "1/sqrt(1 + ({span}*a_d)**2)",
        "V_concrete": f"SI: fibre_gain*b*d*{strut}*sin_theta",
        "V_web": f"SI: V_concrete*(1/sin_theta - 1)*{web}"
        f"/(V_concrete/(fibre_gain*b*d*sin_theta) + {web})",
        "V": "V_concrete + V_web",
        "V_low": f"{bounds[0]}*V",
        "V_high": f"{bounds[1]}*V",
    }
    return Model(
        name,
        "Calibrated strut and web",
        partial(calibrated, c=c, bounds=bounds),
        _EQUATIONS,
        "fitted",
        citation,
        ranges,
        working={key: text.format(**c._asdict()) for key, text in working.items()},
        caution=CAUTION,
    )


# From `strutsweep fit TABLE --form calibrated` on the 594 tests.
COEFFICIENTS = Coefficients(
    stress=9.213,
    concrete=0.5368,
    steel=0.3279,
    size=0.1201,
    plates=1.295,
    span=2.086,
    vertical=0.5729,
    horizontal=0.1662,
    fibres=0.1043,
)
FIBRE_GAIN = COEFFICIENTS.fibres
BOUNDS = (0.7317, 1.261)

MODELS = (calibrated_model("calibrated", COEFFICIENTS, BOUNDS, CITATION, RANGE),)
