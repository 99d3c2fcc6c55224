"""The strut, tie and node checks of four design codes, all on one truss.

Each function takes mm and MPa and gives kN. It divides the concrete's strength by `gamma_c` and the
tie's by `gamma_s`. Given a `depth` for the top node, it uses that and does not search for the best.
`t_load` and `t_support` are the thicknesses of the two nodes, if a bearing is narrower than b.
"""

from collections.abc import Callable
from functools import partial, reduce
from typing import NamedTuple

from kernels.definition.design_codes import CODE_RANGE, DesignCode
from kernels.definition.model import Model
from kernels.mechanics.node_search import Check
from kernels.mechanics.section import ES, tie_height
from kernels.mechanics.truss import OTHER_PEAK, STRUT_WORKING, Face, Truss, governing
from kernels.models.codes.limits import (
    AASHTO_2020,
    AASHTO_WEB_RATIO,
    ACI_318_19,
    ACI_WEB_RATIO,
    CSA_A23_3,
    EN_1992_1_1,
)
from kernels.models.codes.strut_alone import softened_strut, softened_strut_trend
from kernels.ops import HUGE, Condition, Real, at_least, clip, minimum, quotient, sqrt, where
from kernels.variables.outputs import Values


class _Beam(NamedTuple):
    """The truss, with strengths in N and in N per mm of depth or width. Its w is w_s."""

    truss: Truss
    tie: Real
    concrete: Real  # fc·b/γ_c
    c_ccc: Real = 1.0
    c_cct: Real = 1.0
    checks_back_face: bool = True
    depth: Real | None = None  # w_s, where it is not free
    top_share: Real = 1.0  # the top node's thickness over b
    bottom_share: Real = 1.0

    def on_bearings(self, b: Real, t_load: Real | None, t_support: Real | None) -> "_Beam":
        top_share = 1.0 if t_load is None else quotient(t_load, b)
        bottom_share = 1.0 if t_support is None else quotient(t_support, b)
        return self._replace(top_share=top_share, bottom_share=bottom_share)

    @property
    def ccc(self) -> Real:
        return self.c_ccc * self.concrete * self.top_share

    @property
    def cct(self) -> Real:
        return self.c_cct * self.concrete * self.bottom_share

    @property
    def back_face(self) -> Real:
        return self.cct * self.truss.bottom.fixed if self.checks_back_face else HUGE

    @property
    def bearing(self) -> Real:
        return minimum(self.cct * self.truss.bottom.plate, self.ccc * self.truss.top.plate)

    def narrower(self, w: Real) -> Real:
        """min(w_bottom, w_top)·sinθ, each width times its node's share of b."""
        t = self.truss
        bottom = t.incline(t.bottom, w) * self.bottom_share
        top = t.incline(t.top, w) * self.top_share
        return minimum(bottom, top)

    def strongest(
        self, strut: Real = HUGE, tie: Real = HUGE, cap: Real | None = HUGE,
        other: Check | None = None,
    ) -> Real:  # fmt: skip
        """The best w_s, when the diagonal adds these limits to those of the tie and nodes."""
        if self.depth is not None:
            return self.depth
        return self.truss.strongest(
            chord=self.ccc,
            bottom=minimum(self.cct, strut * self.bottom_share),
            top=minimum(self.ccc, strut * self.top_share),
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
    plate_support: Real, rho_h: Real, rho_v: Real, fy: Real, *, gamma_c: Real = 1.0,
    gamma_s: Real = 1.0, nominal: Values | None = None, depth: Real | None = None,
    t_load: Real | None = None, t_support: Real | None = None,
) -> Values:  # fmt: skip
    """ACI 318-19: struts 23.4.3 and 23.4.4, ties 23.7.2, nodes 23.9.2, the section 9.9.2.1."""
    stress_block = 0.85
    beta_ccc, beta_cct = 1.0, 0.8  # β_n (23.9.2)
    beta_reinforced, beta_plain = 0.75, 0.4  # β_s of an interior strut (23.4.3)
    cracking_stress, greatest_stress = 0.42, 0.83  # times √fc (23.4.4; 9.9.2.1)

    truss = _truss(a_d, d, h, plate_load, plate_support)
    nodes = stress_block * beta_ccc, stress_block * beta_cct
    beam = _Beam(truss, rho * b * d * fy / gamma_s, fc * b / gamma_c, *nodes, depth=depth)
    beam = beam.on_bearings(b, t_load, t_support)
    limit = greatest_stress * sqrt(fc) * b * d / gamma_c
    strong, weak = (stress_block * beta * beam.concrete for beta in (beta_reinforced, beta_plain))
    size_factor = minimum(sqrt(2 / (1 + 0.004 * d)), 1)  # λ_s
    cracking = cracking_stress * size_factor * sqrt(fc) * b * d / gamma_c  # times tanθ, a shear

    def outputs(w: Real, diagonal: Real) -> Values:
        beta_s = diagonal / (stress_block * beam.concrete * beam.narrower(w))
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

    reinforced = _has_web_steel(nominal or {"rho_h": rho_h, "rho_v": rho_v}, ACI_WEB_RATIO)
    values = _choose(reinforced, outputs(w, strong * beam.narrower(w)), without)
    angle = truss.least_angle(values["w_s"], ACI_318_19.least_angle)
    other_peak = where(reinforced, w, w_1 + w_2 - w_plain)
    return values | {"size_factor": size_factor, OTHER_PEAK: other_peak} | angle


def aashto_2020(
    a_d: Real, fc: Real, rho: Real, b: Real, d: Real, h: Real, plate_load: Real,
    plate_support: Real, rho_h: Real, rho_v: Real, fy: Real, *, gamma_c: Real = 1.0,
    gamma_s: Real = 1.0, nominal: Values | None = None, depth: Real | None = None,
    t_load: Real | None = None, t_support: Real | None = None,
) -> Values:  # fmt: skip
    """AASHTO LRFD, 9th edition: ties 5.8.2.4.1, node faces 5.8.2.5.3a.

    The tie is bonded, so the back face of node A is not checked.
    """
    nu_ccc, nu_cct = 0.85, 0.70  # of bearing and back faces
    nu_plain = 0.45  # of every face, without the crack-control steel of 5.8.2.6
    twenty_ksi = 137.9  # MPa
    nu_inclined = clip(0.85 - fc / twenty_ksi, 0.45, 0.65)

    truss, tie = _truss(a_d, d, h, plate_load, plate_support), rho * b * d * fy / gamma_s
    beam = _Beam(truss, tie, fc * b / gamma_c, checks_back_face=False, depth=depth)
    beam = beam.on_bearings(b, t_load, t_support)
    values = _choose(
        _has_web_steel(nominal or {"rho_h": rho_h, "rho_v": rho_v}, AASHTO_WEB_RATIO),
        beam._replace(c_ccc=nu_ccc, c_cct=nu_cct).with_diagonal(nu_inclined),
        beam._replace(c_ccc=nu_plain, c_cct=nu_plain).with_diagonal(nu_plain),
    )
    return values | truss.least_angle(values["w_s"], AASHTO_2020.least_angle)


def csa_a23_3(
    a_d: Real, fc: Real, rho: Real, b: Real, d: Real, h: Real, plate_load: Real,
    plate_support: Real, fy: Real,
    *, gamma_c: Real = 1.0, gamma_s: Real = 1.0, depth: Real | None = None,
    t_load: Real | None = None, t_support: Real | None = None,
) -> Values:  # fmt: skip
    """CSA A23.3: struts 11.4.2, softened where the tie crosses them; ties 11.4.3; nodes 11.4.4."""
    c_ccc, c_cct = 0.85, 0.75  # of a node bounded by struts, and of one that anchors a tie

    truss, As = _truss(a_d, d, h, plate_load, plate_support), rho * b * d
    beam = _Beam(truss, As * fy / gamma_s, fc * b / gamma_c, c_ccc, c_cct, depth=depth)
    beam = beam.on_bearings(b, t_load, t_support)
    # The tie's own check keeps it elastic wherever the diagonal governs.
    at_support = beam.concrete * beam.bottom_share
    trend = partial(softened_strut_trend, at_support, tie_height(h, d), plate_support, As)
    w = beam.strongest(other=trend)
    unsoftened = at_support * truss.incline(truss.bottom, w)
    diagonal = softened_strut(unsoftened, truss.tan(w), As, fy / minimum(gamma_s, 1.0))
    eps_s = minimum(diagonal / truss.tan(w) / As, fy / minimum(gamma_s, 1.0)) / ES
    return beam.outputs(w, diagonal=diagonal) | {"eps_s": eps_s, "nu": diagonal / unsoftened}


def ec2_2004(
    a_d: Real, fc: Real, rho: Real, b: Real, d: Real, h: Real, plate_load: Real,
    plate_support: Real, fy: Real,
    *, gamma_c: Real = 1.0, gamma_s: Real = 1.0, depth: Real | None = None,
    t_load: Real | None = None, t_support: Real | None = None,
) -> Values:  # fmt: skip
    """EN 1992-1-1:2004, with α_cc = 1: struts 6.5.2, ties 6.5.3, nodes 6.5.4."""
    nu = 1 - fc / 250  # ν′
    k_ccc, k_cct = 1.0, 0.85  # k1 and k2 (6.5.4)
    k_cracked = 0.6  # of a strut in a cracked zone (6.5.2)

    truss, tie = _truss(a_d, d, h, plate_load, plate_support), rho * b * d * fy / gamma_s
    beam = _Beam(truss, tie, fc * b / gamma_c, k_ccc * nu, k_cct * nu, depth=depth)
    beam = beam.on_bearings(b, t_load, t_support)
    return beam.with_diagonal(k_cracked * nu)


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
#: With a narrow bearing, each node's thickness takes the place of b in those formulas, in turn.
ON_NARROW_BEARINGS = {
    "b*min(w_bottom, w_top)": "min(t_support*w_bottom, t_load*w_top)",
    "b*min(c_cct*plate_support, c_ccc*l)": "min(c_cct*t_support*plate_support, c_ccc*t_load*l)",
    "c_ccc*fc*b": "c_ccc*fc*t_load",
    "c_cct*fc*b": "c_cct*fc*t_support",
    "b*w_bottom": "t_support*w_bottom",
}


def _record(
    function: Callable[..., Values], code: DesignCode, gammas: tuple[float, float],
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
        f"{code.name}, struts, tie and nodes",
        function,
        equations,
        "code",
        f"{code.name}, from secondary sources",
        CODE_RANGE,
        checks_tie=True,
        shares_plate=True,
        factors={"gamma_c": gammas[0], "gamma_s": gammas[1]},
        working=_WORKING | working,
        node_depth="w_s",
        code=code,
    )


_CCC, _CCT = "a node bounded by struts", "a node that anchors a tie"
_BELOW = "; 0.45 with under 0.3% of web steel"

MODELS = (
    _record(
        aci318_19,
        ACI_318_19,
        gammas=(1 / 0.75, 1 / 0.75),
        factors={
            "c_ccc": f"0.85 × 1.0, for {_CCC}",
            "c_cct": f"0.85 × 0.8, for {_CCT}",
            "size_factor": "λ_s is for too little web steel",
            "beta_s": "down to 0.4 if a web ratio is under 0.25%, by 0.42·λ_s·√f′_c·b·d·tanθ",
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
        AASHTO_2020,
        gammas=(1 / 0.70, 1 / 0.90),
        factors={
            "c_ccc": _CCC + _BELOW,
            "c_cct": _CCT + _BELOW,
            "nu": "0.85 − f′_c/(137.9 MPa), from 0.45 to 0.65" + _BELOW,
        },
        working={"V_node_A": "c_cct*fc*b*w_bottom*sin(theta)/gamma_c"},
        V_node_A="c_cct·fc·b·w_bottom·sinθ",
    ),
    _record(
        csa_a23_3,
        CSA_A23_3,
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
        EN_1992_1_1,
        gammas=(1.5, 1.15),
        factors={"c_ccc": "1 − fc/250", "c_cct": "0.85·c_ccc", "nu": "0.6·c_ccc"},
        working={"c_ccc": "SI: 1 - fc/250", "c_cct": "0.85*c_ccc", "nu": "0.6*c_ccc"},
    ),
)
