"""The softened strut-and-tie model. Equation numbers are those of Lu, Hwang and Lin (2010)."""

from typing import NamedTuple

from kernels.definition.model import Model
from kernels.mechanics.section import (
    ES,
    KN,
    SECTION_EQUATIONS,
    SECTION_WORKING,
    Section,
    concrete_modulus,
    diagonal_width,
    elastic_section,
)
from kernels.models.sources import LU
from kernels.ops import TINY, Condition, Real, at_least, clip, maximum, minimum, sqrt, where
from kernels.variables.outputs import Values

TOLERANCE = 1e-10
HALLEY_STEPS = 4  # enough anywhere within the physical limits


class Tie(NamedTuple):
    """A web tie. Its forces are measured by the shear they carry: F_h·tanθ, or F_v."""

    gamma: Real  # its share when it is the only tie
    share: Real  # its share R while both ties are elastic
    area: Real  # mm²
    lever: Real  # shear over tie force
    Y: Real  # shear at yield, N

    def shear(self, V: Real, other: "Tie") -> Real:
        """What it carries when the beam carries V, whichever tie yields first."""
        return minimum(self.Y, maximum(self.share * V, self.gamma * (V - other.Y)))

    def yields_at(self, other: "Tie") -> Real:
        """The beam's shear when this tie reaches Y."""
        alone = other.Y + self.Y / maximum(self.gamma, TINY)
        return minimum(self.Y / maximum(self.share, TINY), alone)

    def strain(self, shear: Real) -> Real:
        """Eqs. 22 and 23: 0.002 where there is no steel."""
        return where(self.area > 0, shear / (self.lever * maximum(self.area, TINY) * ES), 0.002)


class Web(NamedTuple):
    """The shear span: one strut and two ties."""

    section: Section
    width: Real  # of the strut, mm
    A_str: Real
    h: Tie
    v: Tie
    eps_0: Real

    def tie_shears(self, V: Real) -> tuple[Real, Real]:
        return self.h.shear(V, self.v), self.v.shear(V, self.h)

    def reliefs(self, V: Real) -> tuple[Real, Real]:
        """How much shear each tie's struts take off the nodal zone, in N."""
        theta = self.section.theta
        V_h, V_v = self.tie_shears(V)
        return V_h * (theta.sin**2 / 2), V_v * (theta.cos**2 / 2)

    def tensile_strain(self, V: Real, zeta: Real) -> Real:
        """ε_r (Eqs. 20 and 21)."""
        V_h, V_v = self.tie_shears(V)
        return self.h.strain(V_h) + self.v.strain(V_v) + zeta * self.eps_0


def _web(
    s: Section, fc: Real, b: Real, d: Real, plate: Real,
    horizontal: tuple[Real, Real], vertical: tuple[Real, Real],
) -> Web:  # fmt: skip
    rho_h, fyh = horizontal
    rho_v, fyv = vertical
    gamma_h = clip((2 * s.theta.tan - 1) / 3, 0, 1)  # Eq. 10
    gamma_v = clip((2 * s.theta.cot - 1) / 3, 0, 1)  # Eq. 15

    def tie(gamma: Real, other: Real, area: Real, lever: Real, fy: Real) -> Tie:
        share = gamma * (1 - other) / (1 - gamma_h * gamma_v)
        return Tie(gamma, share, area, lever, area * fy * lever)

    h = tie(gamma_h, gamma_v, 0.75 * b * d * rho_h, s.theta.tan, fyh)
    v = tie(gamma_v, gamma_h, 0.75 * b * s.a * rho_v, 1.0, fyv)
    width = diagonal_width(s.kd, plate)
    return Web(s, width, b * width, h, v, eps_0=0.002 + 0.001 * clip((fc - 20) / 80, 0, 1))


def _outputs(web: Web, V: Real, zeta: Real, fc: Real, b: Real, h: Real, span: Real) -> Values:
    """What both models report at their strength V, in N."""
    a = web.section.a
    theta = web.section.theta
    eps_r = web.tensile_strain(V, zeta)
    shear = 2 * (eps_r + zeta * web.eps_0) * theta.sin * theta.cos * a  # Eqs. 18 and 19
    inertia = 0.4 * b * h**3 / 12  # Eq. 27
    flexure = V * a / (6 * concrete_modulus(fc) * inertia) * (0.75 * span**2 - a**2)  # Eq. 24
    V_h, V_v = web.tie_shears(V)
    return web.section.outputs() | {
        "w_strut": web.width,
        "gamma_h": web.h.gamma,
        "gamma_v": web.v.gamma,
        "zeta": zeta,
        "V": V * KN,
        "F_h": V_h * theta.cot * KN,
        "F_v": V_v * KN,
        "eps_r": eps_r,
        "deflection_shear": shear,
        "deflection_flexure": flexure,
        "deflection": shear + flexure,
    }


def _tie_index(tie: Tie, V_strut: Real) -> Real:
    """Eqs. 8, 9 and 11, or 13, 14 and 16, with forces as shears. It is 1 where γ = 0."""
    loss = 0.2 * (tie.gamma + tie.gamma**2)
    K_bar = 1 / (1 - loss)
    # (K̄ − 1)/F̄ = loss/(γ·V_strut), in which γ cancels.
    return minimum(1 + tie.Y * (0.2 * (1 + tie.gamma) / V_strut), K_bar)


def sst(
    a_d: Real, fc: Real, rho: Real, b: Real, d: Real, h: Real, plate_load: Real, rho_h: Real,
    rho_v: Real, fyh: Real, fyv: Real, rho_c: Real, d_c: Real, span: Real,
) -> Values:  # fmt: skip
    """The simplified model, with closed-form tie indices."""
    section = elastic_section(a_d, fc, rho, d, rho_c, d_c)
    web = _web(section, fc, b, d, plate_load, horizontal=(rho_h, fyh), vertical=(rho_v, fyv))
    zeta = minimum(3.35 / sqrt(fc), 0.52)  # Eq. 12
    V_strut = zeta * fc * web.A_str * section.theta.sin
    K_h = _tie_index(web.h, V_strut)
    K_v = _tie_index(web.v, V_strut)
    V = (K_h + K_v - 1) * V_strut  # Eq. 7
    return _outputs(web, V, zeta, fc, b, h, span) | {"K_h": K_h, "K_v": K_v}


class _State(NamedTuple):
    """The web under a shear V. It fails when ζ²·softening reaches ζ₀²."""

    V: Real
    zeta: Real  # σ/fc
    softening: Real  # 1 + 400·ε_r

    def unless(self, condition: Condition, other: "_State") -> "_State":
        return _State(*(where(condition, x, y) for x, y in zip(other, self, strict=True)))


def _failure_shear(low: _State, high: _State, zeta_0: Real) -> Real:
    """The root between two states, all of whose fields are linear in each other there."""
    step = high.zeta - low.zeta
    slope = (high.softening - low.softening) / step
    start = low.softening - slope * low.zeta
    zeta = minimum(high.zeta, zeta_0 / sqrt(low.softening))
    for _ in range(HALLEY_STEPS):  # from above, on the convex cubic ζ²(start + slope·ζ) − ζ₀²
        f = zeta**2 * (start + slope * zeta) - zeta_0**2
        df = zeta * (2 * start + 3 * slope * zeta)
        half_ddf = start + 3 * slope * zeta
        zeta = zeta - f * df / (df**2 - f * half_ddf)
    return low.V + (zeta - low.zeta) / step * (high.V - low.V)


def sst_iterative(
    a_d: Real, fc: Real, rho: Real, b: Real, d: Real, h: Real, plate_load: Real, rho_h: Real,
    rho_v: Real, fyh: Real, fyv: Real, rho_c: Real, d_c: Real, span: Real,
) -> Values:  # fmt: skip
    """The full Hwang–Lee solution, in which softening follows from the ties' strains."""
    section = elastic_section(a_d, fc, rho, d, rho_c, d_c)
    web = _web(section, fc, b, d, plate_load, horizontal=(rho_h, fyh), vertical=(rho_v, fyv))
    zeta_0 = minimum(5.8 / sqrt(fc), 0.9)
    V_unsoftened = fc * web.A_str * section.theta.sin

    def state(V: Real) -> _State:
        relief_h, relief_v = web.reliefs(V)
        zeta = (V - relief_h - relief_v) / V_unsoftened
        return _State(V, zeta, 1 + 400 * web.tensile_strain(V, zeta))

    # The state is linear in V between the ties' yield points, so first find the piece that holds
    # the root. The ties relieve at most half of V, which bounds it above.
    low = state(0.0)
    high = state(2 * zeta_0 * V_unsoftened)
    for V_yield in (web.h.yields_at(web.v), web.v.yields_at(web.h)):
        kink = state(clip(V_yield, low.V, high.V))
        holds = kink.zeta**2 * kink.softening < zeta_0**2
        low = low.unless(holds, kink)
        high = kink.unless(holds, high)
    V, zeta, softening = state(_failure_shear(low, high, zeta_0))

    K_h, K_v = (1 + relief / (zeta * V_unsoftened) for relief in web.reliefs(V))
    V_h, V_v = web.tie_shears(V)
    h_yields = (web.h.Y > 0) & at_least(V_h, web.h.Y)
    v_yields = (web.v.Y > 0) & at_least(V_v, web.v.Y)
    return _outputs(web, V, zeta, fc, b, h, span) | {
        "K_h": K_h,
        "K_v": K_v,
        "yielded": where(h_yields, 1, 0) + where(v_yields, 2, 0),
        "converged": abs(zeta**2 * softening - zeta_0**2) <= TOLERANCE * zeta_0**2,
    }


_RANGE = {
    "a_d": (0.27, 2.08),
    "fc": (16, 79),
    "rho": (0.012, 0.058),
    "rho_h": (0, 0.032),
    "rho_v": (0, 0.029),
}
_EQUATIONS = SECTION_EQUATIONS | {
    "w_strut": "Eq. 6",
    "gamma_h": "Eq. 10",
    "gamma_v": "Eq. 15",
    "zeta": "Eq. 12",
    "K_h": "Eqs. 8, 9, 11",
    "K_v": "Eqs. 13, 14, 16",
    "V": "Eq. 7",
    "F_h": "its share of V, up to yield",
    "F_v": "its share of V, up to yield",
    "eps_r": "Eqs. 20–23",
    "deflection_shear": "Eqs. 18, 19",
    "deflection_flexure": "Eqs. 24–27",
    "deflection": "Eq. 17",
}
_ITERATIVE_EQUATIONS = _EQUATIONS | {
    "zeta": "root of σ(V)/fc = min(5.8/√fc, 0.9)/√(1 + 400ε_r)",
    "K_h": "1 + F_h·sin²θ/(2cosθ·σ·A_str)",
    "K_v": "1 + F_v·cos²θ/(2sinθ·σ·A_str)",
    "yielded": "F against A·fy",
}

_M = "(n*rho + (n - 1)*rho_c)"
_ITERATIVE_WORKING = SECTION_WORKING | {
    "kd": f"d*(sqrt({_M}**2 + 2*(n*rho + (n - 1)*rho_c*d_c/d)) - {_M})",
    "w_strut": "sqrt(kd**2 + plate_load**2)",
    "gamma_h": "min(max((2*tan(theta) - 1)/3, 0), 1)",
    "gamma_v": "min(max((2/tan(theta) - 1)/3, 0), 1)",
    "V": "(K_h + K_v - 1)*zeta*fc*b*w_strut*sin(theta)",
    "deflection_flexure": "V*a*(0.75*span**2 - a**2)/(6*Ec*0.4*b*h**3/12)",
    "deflection": "deflection_shear + deflection_flexure",
}
_INDEX = "min(1 + 0.2*(1 + {0})*0.75*{1}/(zeta*fc*w_strut*{2}(theta)), 1/(1 - 0.2*({0} + {0}**2)))"
_WORKING = _ITERATIVE_WORKING | {
    "zeta": "SI: min(3.35/sqrt(fc), 0.52)",
    "K_h": _INDEX.format("gamma_h", "rho_h*fyh*d", "cos"),
    "K_v": _INDEX.format("gamma_v", "rho_v*fyv*a", "sin"),
}

MODELS = (
    Model(
        "sst",
        "Softened strut-and-tie, simplified",
        sst,
        _EQUATIONS,
        "completed",
        LU,
        _RANGE,
        working=_WORKING,
    ),
    Model(
        "sst_iterative",
        "Softened strut-and-tie, full Hwang–Lee solution",
        sst_iterative,
        _ITERATIVE_EQUATIONS,
        "reconstructed",
        f"Hwang and Lee, as outlined in {LU}",
        _RANGE,
        working=_ITERATIVE_WORKING,
        caution="V jumps between no web steel (strain taken as 0.002) and a trace of it.",
    ),
)
