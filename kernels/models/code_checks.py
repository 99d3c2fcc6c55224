"""The full strut-and-tie checks of four design codes, all on one truss."""

from collections.abc import Callable
from functools import partial, reduce
from typing import NamedTuple

from kernels.models.code_struts import softened_strut, softened_strut_trend
from kernels.models.search import Check
from kernels.models.section import ES, steep_enough, tie_height
from kernels.models.sources import CODE_RANGE
from kernels.models.truss import STRUT_WORKING, Face, Truss, governing
from kernels.ops import HUGE, Condition, Real, at_least, clip, minimum, sqrt, where
from kernels.record import UNLESS, Model, Values


class _Beam(NamedTuple):
    """The truss, with strengths in N and in N per mm of depth or width. Its w is w_s."""

    truss: Truss
    tie: Real
    concrete: Real  # fc·b/γ_c
    c_ccc: Real = 1.0
    c_cct: Real = 1.0
    checks_back_face: bool = True

    @property
    def ccc(self) -> Real:
        return self.c_ccc * self.concrete

    @property
    def cct(self) -> Real:
        return self.c_cct * self.concrete

    @property
    def back_face(self) -> Real:
        return self.cct * self.truss.bottom.fixed if self.checks_back_face else HUGE

    @property
    def bearing(self) -> Real:
        return minimum(self.cct * self.truss.bottom.plate, self.ccc * self.truss.top.plate)

    def narrower(self, w: Real) -> Real:
        """min(w_bottom, w_top)·sinθ."""
        t = self.truss
        return minimum(t.incline(t.bottom, w), t.incline(t.top, w))

    def strongest(
        self, strut: Real = HUGE, tie: Real = HUGE, cap: Real | None = HUGE,
        other: Check | None = None,
    ) -> Real:  # fmt: skip
        """The best w_s, when the diagonal adds these limits to those of the tie and nodes."""
        return self.truss.strongest(
            chord=self.ccc,
            bottom=minimum(self.cct, strut),
            top=minimum(self.ccc, strut),
            tie=reduce(minimum, (self.tie, self.back_face, tie)),
            cap=None if cap is None else minimum(self.bearing, cap),
            other=other,
        )

    def with_diagonal(self, nu: Real) -> Values:
        """Every output, for a diagonal whose narrower end works at ν·fc."""
        strut = nu * self.concrete
        least, anywhere = (
            self.outputs(w, diagonal=strut * self.narrower(w))
            for w in (self.strongest(strut), self.strongest(strut, cap=None))
        )
        # V is the same all along a plateau, so alone it needs no search for the plateau's edge.
        return least | {"nu": nu, "V": anywhere["V"]}

    def outputs(self, w: Real, **more: Real) -> Values:
        t = self.truss
        checks = {
            "tie": self.tie * t.tan(w),
            "node_A": minimum(self.back_face * t.tan(w), self.cct * t.incline(t.bottom, w)),
            "bearing": self.bearing,
            "node_B": self.ccc * t.incline(t.top, w),
            "top_strut": self.ccc * t.chord(w),
        }
        return {"c_ccc": self.c_ccc, "c_cct": self.c_cct} | t.outputs(w) | governing(checks | more)


def _truss(a_d: Real, d: Real, h: Real, plate_load: Real, plate_support: Real) -> Truss:
    bottom = Face(fixed=tie_height(h, d), share=0.0, plate=plate_support)
    top = Face(fixed=0.0, share=1.0, plate=plate_load)
    return Truss(a=a_d * d, depth=d, loss=0.5, bottom=bottom, top=top, w_min=0.0, w_max=d)


def _choose(condition: Condition, first: Values, second: Values) -> Values:
    """Choosing last keeps the searches off the axes of the web steel."""
    return {name: where(condition, first[name], second[name]) for name in first}


def _has_web_steel(x: Values, least: float) -> Condition:
    return at_least(x["rho_h"], least) & at_least(x["rho_v"], least)


def aci318_19(
    a_d: Real, fc: Real, rho: Real, b: Real, d: Real, h: Real, plate_load: Real,
    plate_support: Real, rho_h: Real, rho_v: Real, fy: Real,
    *, gamma_c: Real = 1.0, gamma_s: Real = 1.0, nominal: Values | None = None,
) -> Values:  # fmt: skip
    truss = _truss(a_d, d, h, plate_load, plate_support)
    beam = _Beam(truss, rho * b * d * fy / gamma_s, fc * b / gamma_c, c_ccc=0.85, c_cct=0.68)
    limit = 0.83 * sqrt(fc) * b * d / gamma_c
    strong, weak = 0.85 * 0.75 * beam.concrete, 0.85 * 0.4 * beam.concrete
    size_factor = minimum(sqrt(2 / (1 + 0.004 * d)), 1)
    cracking = 0.42 * size_factor * sqrt(fc) * b * d / gamma_c  # a shear once multiplied by tanθ

    def outputs(w: Real, diagonal: Real) -> Values:
        beta_s = diagonal / (0.85 * beam.concrete * beam.narrower(w))
        return beam.outputs(w, diagonal=diagonal, section_limit=limit) | {"beta_s": beta_s}

    def plain(w: Real) -> Values:
        U = beam.narrower(w)
        return outputs(w, clip(cracking * truss.tan(w), weak * U, strong * U))

    # Without web steel the clip makes two peaks. Where they are equal, take the shallower node.
    w_1, w_2 = beam.strongest(weak, cap=limit), beam.strongest(strong, cracking, limit)
    V_1, V_2 = plain(w_1)["V"], plain(w_2)["V"]
    w_plain = where(abs(V_1 - V_2) <= 1e-9 * V_1, minimum(w_1, w_2), where(V_1 > V_2, w_1, w_2))
    without = plain(w_plain) | {"V": where(V_1 > V_2, V_1, V_2)}
    w = beam.strongest(strong, cap=limit)

    reinforced = _has_web_steel(nominal or {"rho_h": rho_h, "rho_v": rho_v}, 0.0025)
    values = _choose(reinforced, outputs(w, strong * beam.narrower(w)), without)
    values[f"{UNLESS}a web ratio is below the 0.25% of clause 9.9.3.1"] = reinforced
    return values | {"size_factor": size_factor} | steep_enough(truss.tan(values["w_s"]), 25)


def aashto_2020(
    a_d: Real, fc: Real, rho: Real, b: Real, d: Real, h: Real, plate_load: Real,
    plate_support: Real, rho_h: Real, rho_v: Real, fy: Real,
    *, gamma_c: Real = 1.0, gamma_s: Real = 1.0, nominal: Values | None = None,
) -> Values:  # fmt: skip
    """Article 5.8.2. The tie is bonded, so the back face of node A is not checked."""
    truss = _truss(a_d, d, h, plate_load, plate_support)
    beam = _Beam(truss, rho * b * d * fy / gamma_s, fc * b / gamma_c, checks_back_face=False)
    nu = clip(0.85 - fc / 137.9, 0.45, 0.65)
    reinforced = _has_web_steel(nominal or {"rho_h": rho_h, "rho_v": rho_v}, 0.003)
    values = _choose(
        reinforced,
        beam._replace(c_ccc=0.85, c_cct=0.70).with_diagonal(nu),
        beam._replace(c_ccc=0.45, c_cct=0.45).with_diagonal(0.45),
    )
    values[f"{UNLESS}a web ratio is below the 0.3% of the code's crack-control steel"] = reinforced
    return values | steep_enough(truss.tan(values["w_s"]), 25)


def csa_a23_3(
    a_d: Real, fc: Real, rho: Real, b: Real, d: Real, h: Real, plate_load: Real,
    plate_support: Real, fy: Real, *, gamma_c: Real = 1.0, gamma_s: Real = 1.0,
) -> Values:  # fmt: skip
    truss, As = _truss(a_d, d, h, plate_load, plate_support), rho * b * d
    beam = _Beam(truss, As * fy / gamma_s, fc * b / gamma_c, c_ccc=0.85, c_cct=0.75)
    # The tie's own check keeps it elastic wherever the diagonal governs.
    trend = partial(softened_strut_trend, beam.concrete, tie_height(h, d), plate_support, As)
    w = beam.strongest(other=trend)
    unsoftened = beam.concrete * truss.incline(truss.bottom, w)
    diagonal = softened_strut(unsoftened, truss.tan(w), As, fy / minimum(gamma_s, 1.0))
    eps_s = minimum(diagonal / truss.tan(w) / As, fy / minimum(gamma_s, 1.0)) / ES
    return beam.outputs(w, diagonal=diagonal) | {"eps_s": eps_s, "nu": diagonal / unsoftened}


def ec2_2004(
    a_d: Real, fc: Real, rho: Real, b: Real, d: Real, h: Real, plate_load: Real,
    plate_support: Real, fy: Real, *, gamma_c: Real = 1.0, gamma_s: Real = 1.0,
) -> Values:  # fmt: skip
    truss, nu = _truss(a_d, d, h, plate_load, plate_support), 1 - fc / 250
    beam = _Beam(truss, rho * b * d * fy / gamma_s, fc * b / gamma_c, c_ccc=nu, c_cct=0.85 * nu)
    return beam.with_diagonal(0.6 * nu)


_GEOMETRY = {
    "w": "2(h − d)",
    "w_s": "the least depth that gives the largest V",
    "jd": "d − w_s/2",
    "theta": "tanθ = jd/a",
    "w_bottom": "w·cosθ + plate_support·sinθ",
    "w_top": "w_s·cosθ + l·sinθ",
}
_WORKING = STRUT_WORKING | {
    "w": "2*(h - d)",
    "jd": "d - w_s/2",
    "V_tie": "As*fy*tan(theta)/gamma_s",
    "V_diagonal": "nu*fc*b*min(w_bottom, w_top)*sin(theta)/gamma_c",
    "V_node_A": "c_cct*fc*b*min(w*tan(theta), w_bottom*sin(theta))/gamma_c",
    "V_bearing": "fc*b*min(c_cct*plate_support, c_ccc*l)/gamma_c",
    "V_node_B": "c_ccc*fc*b*w_top*sin(theta)/gamma_c",
    "V_top_strut": "c_ccc*fc*b*w_s*tan(theta)/gamma_c",
}


def _record(
    function: Callable[..., Values], code: str, gammas: tuple[float, float],
    factors: dict[str, str], working: dict[str, str], **checks: str,
) -> Model:  # fmt: skip
    equations = _GEOMETRY | factors | {
        "V_tie": "As·fy·tanθ",
        "V_diagonal": "ν·fc·b·min(w_bottom, w_top)·sinθ",
        "V_node_A": "c_cct·fc·b·min(w·tanθ, w_bottom·sinθ)",
        "V_bearing": "fc·b·min(c_cct·plate_support, c_ccc·l)",
        "V_node_B": "c_ccc·fc·b·w_top·sinθ",
        "V_top_strut": "c_ccc·fc·b·w_s·tanθ",
        **checks,
        "V": "the least check",
        "mode": "the check that sets V",
    }  # fmt: skip
    return Model(
        function.__name__,
        f"{code}, all checks",
        function,
        equations,
        "code",
        f"{code}, from secondary sources",
        CODE_RANGE,
        checks_tie=True,
        shares_plate=True,
        factors={"gamma_c": gammas[0], "gamma_s": gammas[1]},
        working=_WORKING | working,
    )


_CCC, _CCT = "a node bounded by struts", "a node that anchors a tie"
_BELOW = "; 0.45 with under 0.3% of web steel"

MODELS = (
    _record(
        aci318_19,
        "ACI 318-19",
        gammas=(1 / 0.75, 1 / 0.75),
        factors={
            "c_ccc": _CCC,
            "c_cct": _CCT,
            "size_factor": "λ_s, which counts only without 0.25% of web steel both ways",
            "beta_s": "0.75 with that steel; else that of 0.42·λ_s·√fc·b·d·tanθ, at least 0.4",
        },
        working={
            "size_factor": "SI: min(sqrt(2/(1 + 0.004*d)), 1)",
            "V_diagonal": "0.85*beta_s*fc*b*min(w_bottom, w_top)*sin(theta)/gamma_c",
            "V_section_limit": "SI: 0.83*sqrt(fc)*b*d/gamma_c",
        },
        V_diagonal="0.85β_s·fc·b·min(w_bottom, w_top)·sinθ",
        V_section_limit="0.83·√fc·b·d",
    ),
    _record(
        aashto_2020,
        "AASHTO LRFD 2020",
        gammas=(1 / 0.70, 1 / 0.90),
        factors={
            "c_ccc": _CCC + _BELOW,
            "c_cct": _CCT + _BELOW,
            "nu": "0.85 − fc/(137.9 MPa), from 0.45 to 0.65" + _BELOW,
        },
        working={"V_node_A": "c_cct*fc*b*w_bottom*sin(theta)/gamma_c"},
        V_node_A="c_cct·fc·b·w_bottom·sinθ",
    ),
    _record(
        csa_a23_3,
        "CSA A23.3",
        gammas=(1 / 0.65, 1 / 0.85),
        factors={
            "c_ccc": _CCC,
            "c_cct": _CCT,
            "eps_s": "under the diagonal's own capacity, up to yield",
            "nu": "1/(0.8 + 170ε1) ≤ 0.85",
        },
        working={
            "nu": "min(1/(0.8 + 170*(eps_s + (eps_s + 0.002)/tan(theta)**2)), 0.85)",
            "V_diagonal": "nu*fc*b*w_bottom*sin(theta)/gamma_c",
        },
        V_diagonal="ν·fc·b·w_bottom·sinθ",
    ),
    _record(
        ec2_2004,
        "EN 1992-1-1:2004",
        gammas=(1.5, 1.15),
        factors={"c_ccc": "1 − fc/250", "c_cct": "0.85·c_ccc", "nu": "0.6·c_ccc"},
        working={"c_ccc": "SI: 1 - fc/250", "c_cct": "0.85*c_ccc", "nu": "0.6*c_ccc"},
    ),
)
