"""Russo, Venir and Pauletta's formula, as given in Table 4 of Chetchotisak et al. (2015)."""

from functools import partial

from kernels.definition.model import Model
from kernels.mechanics.section import KN, SECTION_WORKING, angle, elastic_section
from kernels.models.sources import CHETCHOTISAK, DATABASE_RANGE
from kernels.ops import Real, degrees, polynomial
from kernels.variables.outputs import Values

MEAN_FORM = 0.76


def russo(
    a_d: Real, fc: Real, rho: Real, b: Real, d: Real, rho_h: Real, rho_v: Real,
    fyh: Real, fyv: Real, *, factor: float,
) -> Values:  # fmt: skip
    """The table's angle α is from the vertical, so cosα = sinθ and cotα = tanθ."""
    kd = elastic_section(a_d, fc, rho, d).kd
    theta = angle(0.9, a_d)
    chi = polynomial(fc / 105, (0.87, 0.22, -1.28, 0.74))
    scale = factor * b * d * KN
    V_concrete = scale * kd / d * chi * fc * theta.sin
    V_web = scale * 0.25 * fyh * theta.tan * rho_h + scale * 0.35 * a_d * fyv * rho_v
    return {
        "kd": kd,
        "theta": degrees(theta.tan),
        "nu": chi,
        "V_concrete": V_concrete,
        "V_web": V_web,
        "V": V_concrete + V_web,
    }


def _record(name: str, form: str, factor: float, provenance: str) -> Model:
    equations = {
        "kd": "cracked elastic section",
        "theta": "tanθ = 0.9d/a",
        "nu": "Table 4, χ",
        "V_concrete": f"Table 4, first term × {factor}",
        "V_web": f"Table 4, other terms × {factor}",
        "V": "Table 4",
    }
    title = f"Russo, Venir and Pauletta, {form}"
    citation = f"Russo et al., in {CHETCHOTISAK}"
    function = partial(russo, factor=factor)
    working = {
        "kd": SECTION_WORKING["kd"],
        "theta": "atan(0.9*d/a)",
        "nu": "SI: 0.74*(fc/105)**3 - 1.28*(fc/105)**2 + 0.22*fc/105 + 0.87",
        "V_concrete": f"{factor}*nu*fc*b*kd*sin(theta)",
        "V_web": f"{factor}*(0.25*rho_h*fyh*tan(theta) + 0.35*a_d*rho_v*fyv)*b*d",
        "V": "V_concrete + V_web",
    }
    return Model(
        name, title, function, equations, provenance, citation, DATABASE_RANGE, working=working
    )


MODELS = (
    _record("russo", "mean form", MEAN_FORM, "reconstructed"),
    _record("russo_design", "design form", 0.545, "paper"),
)
