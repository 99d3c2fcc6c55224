"""`calibrated_v2`: a fitted strut and web, blended geometrically with two mechanical models.

Its bounds follow a fitted scatter. See docs/models/calibrated.md.
"""

from functools import partial
from typing import NamedTuple

from kernels.definition.model import Model, Ranges
from kernels.mechanics.section import KN, angle
from kernels.models import calibrated, russo, sfrc
from kernels.ops import Real, clip, exp, log, sqrt
from kernels.variables.outputs import Values


class BlendCoefficients(NamedTuple):
    stress: float  # MPa, at fc = 30 MPa, ρ = 2% and d = 400 mm
    concrete: float  # exponent of fc
    steel: float  # exponent of ρ
    size: float  # exponent of 1/d
    plates: float
    span: float
    span_steel: float  # exponent of 1/ρ: more main steel softens the loss with span
    vertical: float
    vertical_size: float  # exponent of d: stirrups do more in a deep web
    horizontal: float
    truss: float  # weight of sfrc_aci without fibres
    russo: float  # weight of russo
    fibres: float


class Scatter(NamedTuple):
    """ln σ of ln(test/predicted) is `constant`, plus a slope times each of `scatter_terms`."""

    constant: float
    by_span: float
    by_depth: float
    by_stirrups: float


def scatter_terms(a_d: Real, d: Real, rho_v: Real) -> tuple[Real, ...]:
    """Each is 0 for a middling beam with no stirrups, and is held at the edge of the tests."""
    return (
        log(clip(a_d, 0.27, 2.5)),
        log(clip(d, 137, 2000) / 400),
        rho_v / (rho_v + 0.001),
    )


def own_strength(
    a_d: Real, fc: Real, rho: Real, b: Real, d: Real, plates: Real, vertical: Real,
    horizontal: Real, c: BlendCoefficients,
) -> Real:  # fmt: skip
    """In kN. `plates` is the sum of both in mm, and the web steel is ρ·fy in MPa."""
    steel = log(rho / 0.02)
    depth = log(d / 400)
    materials = exp(c.concrete * log(fc / 30) + c.steel * steel)
    strut = c.stress * exp(-c.size * depth) * sqrt(1 + c.plates * plates / d) * materials
    sin = angle(1.0, c.span * a_d * exp(-c.span_steel * steel)).sin
    web = c.vertical * exp(c.vertical_size * depth) * vertical + c.horizontal * horizontal
    return strut * (sin + (1 - sin) * web / (strut + web)) * (b * d * KN)


def blended(V_fitted: Real, V_truss: Real, V_russo: Real, c: BlendCoefficients) -> Real:
    """Their weighted geometric mean."""
    return V_fitted * exp(c.truss * log(V_truss / V_fitted) + c.russo * log(V_russo / V_fitted))


def blend(
    a_d: Real, fc: Real, rho: Real, b: Real, d: Real, h: Real, plate_load: Real,
    plate_support: Real, rho_h: Real, rho_v: Real, fy: Real, fyh: Real, fyv: Real, v_f: Real,
    fibre_aspect: Real, *, c: BlendCoefficients, scatter: Scatter, scores: tuple[float, float],
) -> Values:  # fmt: skip
    """`scores` are the values of ln(test/predicted)/σ at the lower and the upper bound."""
    beam = {"a_d": a_d, "fc": fc, "rho": rho, "b": b, "d": d}
    web = {"rho_h": rho_h, "rho_v": rho_v}
    V_fitted = own_strength(
        **beam, plates=plate_load + plate_support, vertical=rho_v * fyv, horizontal=rho_h * fyh, c=c
    )
    V_truss = sfrc.sfrc(
        **beam, **web, h=h, plate_load=plate_load, plate_support=plate_support, fy=fy,
        v_f=0.0, fibre_aspect=0.0, n_bars=1.0, code=sfrc.ACI,
    )["V"]  # fmt: skip
    V_russo = russo.russo(**beam, **web, fyh=fyh, fyv=fyv, factor=russo.MEAN_FORM)["V"]
    fibre_gain = calibrated.gain_from_fibres(v_f, fibre_aspect, c.fibres)
    V = fibre_gain * blended(V_fitted, V_truss, V_russo, c)

    terms = zip(scatter[1:], scatter_terms(a_d, d, rho_v), strict=True)
    sigma = exp(sum((slope * term for slope, term in terms), scatter.constant))
    return {
        "V_fitted": V_fitted,
        "V_truss": V_truss,
        "V_russo": V_russo,
        "fibre_gain": fibre_gain,
        "V": V,
        "scatter": sigma,
        "V_low": V * exp(scores[0] * sigma),
        "V_high": V * exp(scores[1] * sigma),
        **calibrated.tested_fibres(v_f, fibre_aspect),
    }


_EQUATIONS = {
    "V_fitted": "b·d·v₀·[s + (1 − s)·v_w/(v₀ + v_w)], as its page gives them",
    "V_truss": "V of sfrc_aci, without fibres",
    "V_russo": "V of russo",
    "fibre_gain": "K_f = 1 + c_fibres·v_f·fibre_aspect",
    "V": "K_f times their weighted geometric mean",
    "scatter": "fitted to the errors on series left out",
    "V_low": "V·exp(z_low·σ)",
    "V_high": "V·exp(z_high·σ)",
}


def blend_model(
    name: str,
    c: BlendCoefficients,
    scatter: Scatter,
    scores: tuple[float, float],
    citation: str = "",
    ranges: Ranges | None = None,
) -> Model:
    working = {
        "fibre_gain": f"1 + {c.fibres}*v_f*fibre_aspect",
        "V": f"fibre_gain*V_fitted*(V_truss/V_fitted)**{c.truss}*(V_russo/V_fitted)**{c.russo}",
        "V_low": f"V*exp({scores[0]}*scatter)",
        "V_high": f"V*exp({scores[1]}*scatter)",
    }
    return Model(
        name,
        "Calibrated blend",
        partial(blend, c=c, scatter=scatter, scores=scores),
        _EQUATIONS,
        "fitted",
        citation,
        ranges or {},
        working=working,
        caution=calibrated.CAUTION,
    )


# From `strutsweep fit TABLE --form calibrated_v2` on the 594 tests.
COEFFICIENTS = BlendCoefficients(
    stress=8.441,
    concrete=0.473,
    steel=0.08934,
    size=0.2779,
    plates=3.158,
    span=2.472,
    span_steel=0.2201,
    vertical=0.7716,
    vertical_size=0.7827,
    horizontal=0.3896,
    truss=0.2556,
    russo=0.2103,
    fibres=calibrated.FIBRE_GAIN,
)
SCATTER = Scatter(constant=-1.76, by_span=0.2675, by_depth=0.1817, by_stirrups=-0.2799)
SCORES = (-2.001, 1.463)

MODELS = (
    blend_model(
        "calibrated_v2", COEFFICIENTS, SCATTER, SCORES, calibrated.CITATION, calibrated.RANGE
    ),
)
