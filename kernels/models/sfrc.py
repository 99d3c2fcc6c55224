"""Steel-fibre deep beams. Equation numbers are those of Beshara, Mahmoud and El-Barbary (2023)."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from kernels.definition.design_codes import CODE_RANGE
from kernels.definition.model import Model
from kernels.mechanics.section import KN, angle, steep_enough, tie_height
from kernels.mechanics.truss import STRUT_WORKING, Face, Truss, governing
from kernels.models.codes.aci318_19 import least_main_steel as aci_least_main_steel
from kernels.models.sources import BESHARA
from kernels.ops import HUGE, TINY, Real, at_least, maximum, minimum, power, where
from kernels.variables.inputs import CUBE, INPUTS
from kernels.variables.outputs import UNLESS, Untested, Values

#: A design aims this far above the load, which covers the tolerance of the search.
DESIGN_MARGIN = 1 + 1e-6


class Code(NamedTuple):
    stress: float  # base stress over cylinder strength
    beta_diagonal: float  # Table 1
    least_angle: float  # degrees


ECP = Code(0.67 / CUBE, 0.70, 26)
ACI = Code(0.85, 0.75, 25)


class _Beam(NamedTuple):
    """The truss and its concrete, with strengths in N/mm. Its w is the tie node's height."""

    truss: Truss
    top: Real
    cct: Real
    diagonal: Real
    sigma_pc: Real  # MPa
    prism: Real  # area of fibre concrete that acts with the bars, mm²
    materials: Values

    def factored(self, gamma_c: Real) -> "_Beam":
        top, cct, diagonal = (x / gamma_c for x in (self.top, self.cct, self.diagonal))
        return self._replace(top=top, cct=cct, diagonal=diagonal)

    def strongest(self, tie: Real = HUGE, cap: Real | None = None) -> Real:
        # β_diag is below both nodes' factors, so the diagonal governs both inclined faces.
        return self.truss.strongest(self.top, self.diagonal, self.diagonal, tie, cap)

    def concrete_checks(self, w: Real) -> Values:
        t = self.truss
        bottom = t.incline(t.bottom, w)
        top = t.incline(t.top, w)
        return {
            "diagonal": self.diagonal * minimum(bottom, top),  # Eq. 35
            "node_A": self.cct * bottom,  # Eq. 14
            "node_B": self.top * top,  # Eq. 15
            "top_strut": self.top * t.chord(w),  # Eq. 42
        }

    def outputs(self, w: Real) -> Values:
        bearing = minimum(self.cct * self.truss.bottom.plate, self.top * self.truss.top.plate)
        return self.materials | self.truss.outputs(w) | {"V_bearing": bearing * KN}


def _beam(
    code: Code, *, a: Real, fc: Real, b: Real, d: Real, h: Real, plates: tuple[Real, Real],
    F: Real, n_bars: Real,
) -> _Beam:  # fmt: skip
    plate_load, plate_support = plates
    fc_fibre = (1 + 0.1066 * F) * fc  # Eq. 9
    f = code.stress * fc_fibre
    top, cct, diagonal = (beta + 0.28 * F for beta in (1.0, 0.8, code.beta_diagonal))  # Eqs. 11, 12
    sigma_pc = 0.2475 * F * power(fc_fibre / CUBE, 2 / 3)  # Eq. 20
    w_t = tie_height(h, d)
    r = cct / top  # Eq. 26
    faces = Face(0.0, 1.0, plate_support), Face(0.0, r, plate_load)
    loss = (1 + r) / 2  # Eq. 28
    truss = Truss(a, h, loss, *faces, w_min=w_t, w_max=maximum(w_t, h / loss / 2))
    prism = minimum(n_bars * w_t**2, b * w_t)  # Eq. 16, kept within the web
    materials = {"fibre_factor": F, "f_base": f, "sigma_pc": sigma_pc}
    return _Beam(truss, top * f * b, cct * f * b, diagonal * f * b, sigma_pc, prism, materials)


def _coverage(rho_h: Real, rho_v: Real, v_f: Real, fibre_aspect: Real) -> Values:
    """Table 1 has no plain strut, and the fibres' shape matters only where there are some."""
    tested_fibres = (v_f <= 0) | (at_least(fibre_aspect, 32) & at_least(100, fibre_aspect))
    has_steel = (v_f > 0) | (rho_h > 0) | (rho_v > 0)
    return {
        Untested(f"{UNLESS}there is neither web steel nor fibres"): has_steel,
        Untested(f"{UNLESS}fibre_aspect is not within 32 to 100"): tested_fibres,
    }


def sfrc(
    a_d: Real, fc: Real, rho: Real, b: Real, d: Real, h: Real, plate_load: Real,
    plate_support: Real, rho_h: Real, rho_v: Real, fy: Real, v_f: Real, fibre_aspect: Real,
    n_bars: Real, *, code: Code, gamma_c: Real = 1.0, gamma_s: Real = 1.0,
    depth: Real | None = None,
) -> Values:  # fmt: skip
    """The largest shear that passes all five checks. Web steel bears on the range alone."""
    F = v_f * fibre_aspect
    plates = (plate_load, plate_support)
    beam = _beam(code, a=a_d * d, fc=fc, b=b, d=d, h=h, plates=plates, F=F, n_bars=n_bars)
    beam = beam.factored(gamma_c)
    As = rho * b * d
    T = (fy * As + beam.sigma_pc * maximum(beam.prism - As, 0)) / gamma_s  # Eq. 18
    w = beam.strongest(tie=T) if depth is None else depth
    checks = {"tie": T * beam.truss.tan(w)} | beam.concrete_checks(w)  # Eq. 41
    in_range = _coverage(rho_h, rho_v, v_f, fibre_aspect)
    in_range |= beam.truss.least_angle(w, code.least_angle)
    return beam.outputs(w) | governing(checks) | in_range


def ecp203(
    a_d: Real, fc: Real, rho: Real, b: Real, d: Real, h: Real, plate_load: Real,
    plate_support: Real, rho_h: Real, rho_v: Real, fy: Real,
    *, gamma_c: Real = 1.0, gamma_s: Real = 1.0, depth: Real | None = None,
) -> Values:  # fmt: skip
    """`sfrc_ecp` without fibres."""
    return sfrc(
        a_d=a_d, fc=fc, rho=rho, b=b, d=d, h=h, plate_load=plate_load, plate_support=plate_support,
        rho_h=rho_h, rho_v=rho_v, fy=fy, v_f=0.0, fibre_aspect=0.0, n_bars=1.0,
        code=ECP, gamma_c=gamma_c, gamma_s=gamma_s, depth=depth,
    )  # fmt: skip


def design(
    V_u: Real, phi: Real, a_d: Real, fc: Real, b: Real, d: Real, h: Real, plate_load: Real,
    plate_support: Real, rho_h: Real, rho_v: Real, fy: Real, v_f: Real, fibre_aspect: Real,
    n_bars: Real, *, code: Code,
) -> Values:  # fmt: skip
    """The least node that carries V_u/φ, and the main steel that it needs."""
    F = v_f * fibre_aspect
    plates = (plate_load, plate_support)
    beam = _beam(code, a=a_d * d, fc=fc, b=b, d=d, h=h, plates=plates, F=F, n_bars=n_bars)
    V = V_u / phi / KN
    w = beam.strongest(cap=V * DESIGN_MARGIN)  # passing the top strut's check is Eq. 32
    concrete = governing(beam.concrete_checks(w))
    theta = angle(beam.truss.lever_arm(w), beam.truss.a)

    T = V * DESIGN_MARGIN * theta.cot
    with_fibres = (T - beam.sigma_pc * beam.prism) / maximum(fy - beam.sigma_pc, TINY)  # Eq. 18
    As_min = aci_least_main_steel(fc) * b * d / fy
    As = maximum(where(beam.sigma_pc < fy, minimum(T / fy, with_fibres), T / fy), As_min)
    solved = (concrete["V"] >= V * KN) & (As <= INPUTS["rho"].high * b * d)
    return (beam.outputs(w) | concrete) | {
        "F_tie": V * theta.cot * KN,
        "F_diagonal": V / theta.sin * KN,
        "rho_required": As / (b * d),
        "As": As,
        "has_result": solved,
        **_coverage(rho_h, rho_v, v_f, fibre_aspect),
        **steep_enough(theta.tan, code.least_angle),
    }


_RANGE = {
    "a_d": (0.32, 1.86),
    "fc": (18, 75),
    "rho": (0.0079, 0.0364),
    "rho_h": (0, 0.0171),
    "rho_v": (0, 0.0056),
    "v_f": (0, 0.02),
}
_FIBRES = {"fibre_factor": "Eq. 10, without a bond factor", "sigma_pc": "Eq. 20"}
_CONCRETE = {
    "f_base": "Eqs. 7–9",
    "w": "the least height that gives the largest V",
    "w_s": "Eq. 26",
    "jd": "Eq. 28",
    "theta": "Eq. 29",
    "w_bottom": "Eq. 3",
    "w_top": "Eq. 4",
    "V_diagonal": "Eq. 35",
    "V_node_A": "Eq. 14",
    "V_node_B": "Eq. 15",
    "V_top_strut": "Eq. 42",
    "V_bearing": "not in the paper; does not cap V",
}
_ANALYSIS = {
    "V_tie": "Eqs. 18, 41",
    "V": "the least of five checks",
    "mode": "the check that sets V",
}
_DESIGN = {
    "w": "the least height that passes the concrete checks (Eq. 32 for the top strut)",
    "F_tie": "Eq. 33",
    "F_diagonal": "Eq. 34",
    "As": "Eq. 18, and at least max(0.25√fc, 1.4)·b·d/fy",
    "rho_required": "As/(b·d)",
}
_CODES = {"ecp": ("ECP 203", ECP), "aci": ("ACI 318", ACI)}


def _working(code: Code, fibres: bool) -> dict[str, str]:
    """The formulas for a calculation sheet. Only the model without fibres has partial factors."""
    top, cct, diagonal = (
        f"({beta:g} + 0.28*fibre_factor)" if fibres else f"{beta:g}"
        for beta in (1, 0.8, code.beta_diagonal)
    )
    gain, f = ("(1 + 0.1066*fibre_factor)*", "f_base*b") if fibres else ("", "f_base/gamma_c*b")
    tie = "(fy*As + sigma_pc*max(min(n_bars*w_t**2, b*w_t) - As, 0))" if fibres else "As*fy/gamma_s"
    return STRUT_WORKING | {
        "fibre_factor": "v_f*fibre_aspect",
        "sigma_pc": f"SI: 0.2475*fibre_factor*({gain}fc/0.8)**(2/3)",
        "f_base": f"{code.stress:g}*{gain}fc",
        "w_s": f"w*{cct}/{top}",
        "jd": "h - (w + w_s)/2",
        "V_diagonal": f"{diagonal}*{f}*min(w_bottom, w_top)*sin(theta)",
        "V_node_A": f"{cct}*{f}*w_bottom*sin(theta)",
        "V_node_B": f"{top}*{f}*w_top*sin(theta)",
        "V_top_strut": f"{top}*{f}*w_s*tan(theta)",
        "V_bearing": f"{f}*min({cct}*plate_support, {top}*l)",
        "V_tie": f"{tie}*tan(theta)",
        "F_tie": "V_u/(phi*tan(theta))",
        "F_diagonal": "V_u/(phi*sin(theta))",
        "rho_required": "As/(b*d)",
    }


_FIBRE_MODELS = tuple(
    Model(
        f"sfrc_{key}",
        f"Steel fibres, on the factors of {title}",
        partial(sfrc, code=code),
        _FIBRES | _CONCRETE | _ANALYSIS,
        "completed",
        BESHARA,
        _RANGE,
        checks_tie=True,
        shares_plate=True,
        node_depth="w",
        working=_working(code, fibres=True),
        caution="Its F leaves out the bond factor, so all fibres count as hooked.",
    )
    for key, (title, code) in _CODES.items()
)
MODELS = (
    *_FIBRE_MODELS,
    Model(
        "ecp203",
        "ECP 203, as sfrc_ecp without fibres",
        ecp203,
        _CONCRETE | _ANALYSIS,
        "completed",
        f"ECP 203-2018, in {BESHARA}",
        CODE_RANGE,
        checks_tie=True,
        factors={"gamma_c": 1.5, "gamma_s": 1.15},
        working=_working(ECP, fibres=False),
        shares_plate=True,
        node_depth="w",
    ),
)
PROCEDURES = tuple(
    replace(
        model,
        name=f"{model.name}_design",
        title=f"Main steel for a load, by {model.name}",
        function=partial(design, code=code),
        equations=_FIBRES | _CONCRETE | _DESIGN,
        ranges={name: span for name, span in _RANGE.items() if name != "rho"},
        kind="design",
        main="As",
        node_depth="",
    )
    for model, (_, code) in zip(_FIBRE_MODELS, _CODES.values(), strict=True)
)
