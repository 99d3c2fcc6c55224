"""Three models as an expert would write them in numba: inlined, fast-math, and over `prange`.

They give V alone, with no checks. On a grid the compiler hoists what the inner loops share.
"""

import math
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numba
import numpy as np

B, D, PLATE, FY = 300.0, 900.0, 300.0, 420.0

_inline = numba.njit(inline="always", fastmath=True, error_model="numpy")


@_inline
def _strut(a_d: float, fc: float, rho: float) -> tuple[float, ...]:
    """tanθ, sin²θ, γ_h, γ_v, and the shear of the unsoftened strut in N."""
    m = 200_000 / 4700 / math.sqrt(fc) * rho
    k = math.sqrt(m * (m + 2)) - m
    tan = (1 - k / 3) / a_d
    sin2 = tan * tan / (1 + tan * tan)
    gamma_h, gamma_v = min(max((2 * tan - 1) / 3, 0), 1), min(max((2 / tan - 1) / 3, 0), 1)
    return tan, sin2, gamma_h, gamma_v, fc * B * math.sqrt(((k * D) ** 2 + PLATE**2) * sin2)


@_inline
def sst(a_d: float, fc: float, rho: float, rho_h: float, rho_v: float) -> float:
    tan, _, gamma_h, gamma_v, V = _strut(a_d, fc, rho)
    V *= min(3.35 / math.sqrt(fc), 0.52)
    loss_h, loss_v = 0.2 * gamma_h * (1 + gamma_h), 0.2 * gamma_v * (1 + gamma_v)
    steel = 0.15 * B * D * FY
    gain_h = min(steel * (1 + gamma_h) * tan * rho_h, V * loss_h / (1 - loss_h))
    gain_v = min(steel * (1 + gamma_v) * a_d * rho_v, V * loss_v / (1 - loss_v))
    return (V + gain_h + gain_v) / 1000


@_inline
def sst_iterative(a_d: float, fc: float, rho: float, rho_h: float, rho_v: float) -> float:
    """The secant method on ζ·√(1 + 400ε_r) = ζ₀, which is nearly linear in V."""
    tan, sin2, gamma_h, gamma_v, V_0 = _strut(a_d, fc, rho)
    both = 1 / (1 - gamma_h * gamma_v)
    R_h, R_v = gamma_h * (1 - gamma_v) * both, gamma_v * (1 - gamma_h) * both
    Y_h, Y_v = 0.75 * B * D * FY * rho_h * tan, 0.75 * B * D * FY * rho_v * a_d
    per_h, per_v = FY / 200_000 / max(Y_h, 1e-30), FY / 200_000 / max(Y_v, 1e-30)
    bare = 0.002 * ((rho_h <= 0) + (rho_v <= 0))
    zeta_0, eps_0 = min(5.8 / math.sqrt(fc), 0.9), 0.002 + 0.001 * min(max((fc - 20) / 80, 0), 1)
    before, error_before, V = 0.0, -zeta_0, zeta_0 * V_0 * 0.8
    for _ in range(30):
        V_h = min(Y_h, max(R_h * V, gamma_h * (V - Y_v)))
        V_v = min(Y_v, max(R_v * V, gamma_v * (V - Y_h)))
        zeta = (V - (V_h * sin2 + V_v * (1 - sin2)) / 2) / V_0
        strain = bare + V_h * per_h + V_v * per_v + zeta * eps_0
        error = zeta * math.sqrt(1 + 400 * strain) - zeta_0
        if abs(error) < 1e-10:
            break
        before, error_before, V = V, error, V - error * (V - before) / (error - error_before)
    return V / 1000


@_inline
def sfrc_aci(a_d: float, fc: float, rho: float, v_f: float, fy: float) -> float:
    """In u = jd/h. The two faces differ only by r, so the top one is always the weaker."""
    F, h = 60 * v_f, D / 0.9
    w_t, As, fc = 2 * (h - D), rho * B * D, (1 + 0.1066 * F) * fc
    f, r = 0.85 * fc * B, (0.8 + 0.28 * F) / (1 + 0.28 * F)
    T = fy * As + 0.2475 * F * (fc / 0.8) ** (2 / 3) * max(min(2 * w_t**2, B * w_t) - As, 0)
    t0, reach, S = h / (a_d * D), 2 * h / (1 + r), (0.75 + 0.28 * F) * f
    K, A, slope = (1 + 0.28 * F) * f * r * reach, S * r * reach, S * (PLATE * t0 - r * reach)
    force = min(T, A / 2)
    lead = 2 * t0 * t0 * force
    high = min((slope + math.sqrt(slope**2 + 2 * lead * (A - force))) / lead, 1 - w_t / reach)
    u = high
    for _ in range(20):  # Newton, from above, to where the top strut meets the face
        excess = K * (1 - u) * (1 + (t0 * u) ** 2) - A - slope * u
        if excess > -1e-9 * K or u <= 0.5:
            break
        u -= excess / min(K * (t0 * t0 * u * (2 - 3 * u) - 1) - slope, -1e-9)
    u = max(min(max(u, 1 - T / K), high), 0.5)
    return min(T, K * (1 - u), (A + slope * u) / (1 + (t0 * u) ** 2)) * t0 * u / 1000


#: Each formula, and the inputs that it takes.
FORMULAS = {
    "sst": (sst, ("a_d", "fc", "rho", "rho_h", "rho_v")),
    "sst_iterative": (sst_iterative, ("a_d", "fc", "rho", "rho_h", "rho_v")),
    "sfrc_aci": (sfrc_aci, ("a_d", "fc", "rho", "v_f", "fy")),
}


@cache
def _loops(formula: Any) -> tuple[Any, Any]:
    parallel = numba.njit(parallel=True, fastmath=True, error_model="numpy")

    @parallel
    def on_points(out: Any, p: Any, q: Any, r: Any, s: Any, t: Any) -> None:
        for i in numba.prange(out.size):
            out[i] = formula(p[i], q[i], r[i], s[i], t[i])

    @parallel
    def on_grid(out: Any, p: Any, q: Any, r: Any, s: Any, t: Any) -> None:
        for outer in numba.prange(p.size * q.size):
            i, j = outer // q.size, outer % q.size
            for k in range(r.size):
                first, second, third = p[i], q[j], r[k]
                for m in range(s.size):
                    fourth, row = s[m], out[i, j, k, m]
                    for n in range(t.size):
                        row[n] = formula(first, second, third, fourth, t[n])

    return on_points, on_grid


def prange_loop(name: str, inputs: Mapping[str, Any]) -> Callable[[], Any]:
    """The model on scattered points, or on an open mesh whose axes are in the formula's order."""
    formula, names = FORMULAS[name]
    shape = np.broadcast_shapes(*(np.shape(inputs[key]) for key in names))
    loop, arrays = _loops(formula)[len(shape) > 1], [np.array(inputs[key]).ravel() for key in names]

    def run() -> Any:
        out = np.empty(shape)
        loop(out, *arrays)
        return out

    return run
