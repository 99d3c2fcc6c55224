"""Full strut-and-tie checks of ACI 318-19, CSA A23.3 and Eurocode 2, all on one truss."""

from functools import partial, reduce
from typing import NamedTuple

from kernels.models.code_struts import softened_strut, softened_strut_trend
from kernels.models.search import Check
from kernels.models.section import steep_enough, tie_height
from kernels.models.sources import CODE_RANGE
from kernels.models.truss import Face, Truss, governing
from kernels.ops import HUGE, Real, at_least, clip, minimum, sqrt, where
from kernels.record import UNLESS, Model, Values


class _Beam(NamedTuple):
    """The truss, with the tie's strength in N and the nodes' in N/mm. Its w is w_s."""

    truss: Truss
    tie: Real
    ccc: Real
    cct: Real

    @property
    def back_face(self) -> Real:
        return self.cct * self.truss.bottom.fixed

    @property
    def bearing(self) -> Real:
        return minimum(self.cct * self.truss.bottom.plate, self.ccc * self.truss.top.plate)

    def narrower(self, w: Real) -> Real:
        """min(w_bottom, w_top)·sinθ."""
        t = self.truss
        return minimum(t.incline(t.bottom, w), t.incline(t.top, w))

    def strongest(
        self,
        strut: Real = HUGE,
        tie: Real = HUGE,
        cap: Real | None = HUGE,
        other: Check | None = None,
    ) -> Real:
        """The best w_s, when the diagonal adds these limits to those of the tie and nodes."""
        return self.truss.strongest(
            chord=self.ccc,
            bottom=minimum(self.cct, strut),
            top=minimum(self.ccc, strut),
            tie=reduce(minimum, (self.tie, self.back_face, tie)),
            cap=None if cap is None else minimum(self.bearing, cap),
            other=other,
        )

    def with_diagonal(self, strut: Real) -> Values:
        """Every output, for a diagonal that takes `strut` in N for each mm of its narrower end."""
        least, anywhere = (
            self.outputs(w, diagonal=strut * self.narrower(w))
            for w in (self.strongest(strut), self.strongest(strut, cap=None))
        )
        # V is the same all along a plateau, so alone it needs no search for the plateau's edge.
        return least | {"V": anywhere["V"]}

    def outputs(self, w: Real, **more: Real) -> Values:
        t = self.truss
        checks = {
            "tie": self.tie * t.tan(w),
            "node_A": minimum(self.back_face * t.tan(w), self.cct * t.incline(t.bottom, w)),
            "bearing": self.bearing,
            "node_B": self.ccc * t.incline(t.top, w),
            "top_strut": self.ccc * t.chord(w),
        }
        return t.outputs(w) | governing(checks | more)


def _beam(
    a_d: Real, rho: Real, b: Real, d: Real, h: Real, plate_load: Real, plate_support: Real,
    fy: Real, f_ccc: Real, f_cct: Real,
) -> _Beam:  # fmt: skip
    bottom, top = Face(tie_height(h, d), 0.0, plate_support), Face(0.0, 1.0, plate_load)
    return _Beam(
        Truss(a_d * d, d, 0.5, bottom, top, 0.0, d), rho * b * d * fy, f_ccc * b, f_cct * b
    )


def aci318_19(
    a_d: Real, fc: Real, rho: Real, b: Real, d: Real, h: Real, plate_load: Real,
    plate_support: Real, rho_h: Real, rho_v: Real, fy: Real,
) -> Values:  # fmt: skip
    beam = _beam(a_d, rho, b, d, h, plate_load, plate_support, fy, 0.85 * fc, 0.68 * fc)
    limit = 0.83 * sqrt(fc) * b * d
    strong, weak = 0.85 * 0.75 * fc * b, 0.85 * 0.4 * fc * b
    size_factor = minimum(sqrt(2 / (1 + 0.004 * d)), 1)
    cracking = 0.42 * size_factor * sqrt(fc) * b * d  # a shear once multiplied by tanθ

    def plain(w: Real) -> Values:
        U = beam.narrower(w)
        diagonal = clip(cracking * beam.truss.tan(w), weak * U, strong * U)
        return beam.outputs(w, diagonal=diagonal, section_limit=limit)

    # Without web steel the clip makes two peaks. Where they are equal, take the shallower node.
    w_1, w_2 = beam.strongest(weak, cap=limit), beam.strongest(strong, cracking, limit)
    V_1, V_2 = plain(w_1)["V"], plain(w_2)["V"]
    w_plain = where(abs(V_1 - V_2) <= 1e-9 * V_1, minimum(w_1, w_2), where(V_1 > V_2, w_1, w_2))
    w_reinforced = beam.strongest(strong, cap=limit)

    # Choosing last keeps the searches off the axes of the web steel.
    without = plain(w_plain)
    with_steel = beam.outputs(
        w_reinforced, diagonal=strong * beam.narrower(w_reinforced), section_limit=limit
    )
    reinforced = at_least(rho_h, 0.0025) & at_least(rho_v, 0.0025)
    values = {name: where(reinforced, with_steel[name], without[name]) for name in without}
    values[f"{UNLESS}a web ratio is below the 0.25% of clause 9.9.3.1"] = reinforced
    return values | steep_enough(beam.truss.tan(values["w_s"]), 25)


def csa_a23_3(
    a_d: Real, fc: Real, rho: Real, b: Real, d: Real, h: Real, plate_load: Real,
    plate_support: Real, fy: Real,
) -> Values:  # fmt: skip
    beam = _beam(a_d, rho, b, d, h, plate_load, plate_support, fy, 0.85 * fc, 0.75 * fc)
    truss, As = beam.truss, rho * b * d
    # The tie's own check keeps it elastic wherever the diagonal governs.
    trend = partial(softened_strut_trend, fc * b, tie_height(h, d), plate_support, As)
    w = beam.strongest(other=trend)
    unsoftened = fc * b * truss.incline(truss.bottom, w)
    return beam.outputs(w, diagonal=softened_strut(unsoftened, truss.tan(w), As, fy))


def ec2_2004(
    a_d: Real, fc: Real, rho: Real, b: Real, d: Real, h: Real, plate_load: Real,
    plate_support: Real, fy: Real,
) -> Values:  # fmt: skip
    nu = 1 - fc / 250
    beam = _beam(a_d, rho, b, d, h, plate_load, plate_support, fy, nu * fc, 0.85 * nu * fc)
    return beam.with_diagonal(0.6 * nu * fc * b)


def _equations(ccc: str, cct: str, diagonal: str, **more: str) -> dict[str, str]:
    return {
        "w": "2(h − d)",
        "w_s": "the least depth that gives the largest V",
        "jd": "d − w_s/2",
        "theta": "tanθ = jd/a",
        "w_bottom": "w·cosθ + plate_support·sinθ",
        "w_top": "w_s·cosθ + plate_load·sinθ",
        "V_tie": "As·fy·tanθ",
        "V_diagonal": diagonal,
        "V_node_A": f"{cct}·fc·b·min(w·tanθ, w_bottom·sinθ)",
        "V_bearing": f"fc·b·min({cct}·plate_support, {ccc}·plate_load)",
        **more,
        "V_node_B": f"{ccc}·fc·b·w_top·sinθ",
        "V_top_strut": f"{ccc}·fc·b·w_s·tanθ",
        "V": "the least check",
        "mode": "the check that sets V",
    }


_ACI = _equations(
    "0.85",
    "0.68",
    "0.85β_s·fc·b·min(w_bottom, w_top)·sinθ, β_s from 0.4 to 0.75",
    V_section_limit="0.83·√fc·b·d",
)
_CSA = _equations("0.85", "0.75", "fc·b·w_bottom·sinθ/(0.8 + 170ε1)")
_EC2 = _equations("ν", "0.85ν", "0.6ν·fc·b·min(w_bottom, w_top)·sinθ, ν = 1 − fc/250")

MODELS = tuple(
    Model(
        function.__name__,
        f"{code}, all checks",
        function,
        equations,
        "code",
        f"{code}, from secondary sources",
        CODE_RANGE,
        checks_tie=True,
        shares_plate=True,
    )
    for function, code, equations in (
        (aci318_19, "ACI 318-19", _ACI),
        (csa_a23_3, "CSA A23.3", _CSA),
        (ec2_2004, "EN 1992-1-1:2004", _EC2),
    )
)
