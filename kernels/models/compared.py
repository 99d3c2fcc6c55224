"""Three models that Arabzadeh et al. (2009) compare with. The originals were not consulted."""

from kernels.definition.model import Model
from kernels.efficiency import warwick_foster
from kernels.mechanics.section import KN, angle, strut_end, tie_height
from kernels.models.sources import ARABZADEH_2009, DATABASE_RANGE
from kernels.ops import Real, degrees, maximum, minimum, sqrt, where
from kernels.variables.outputs import Values


def mau_hsu(
    a_d: Real, fc: Real, rho: Real, b: Real, d: Real, h: Real, rho_h: Real, rho_v: Real,
    fy: Real, fyh: Real, fyv: Real,
) -> Values:  # fmt: skip
    a = a_d * d
    d_v = d - (h - d)
    K = d_v / h * where(a / h <= 0.5, 2, maximum(4 / 3 * (h / a - 0.5), 0))
    omega_h = minimum((rho * fy + rho_h * fyh) * (d / (h * fc)), 0.26) + 0.03
    omega_v = minimum(rho_v * fyv / fc, 0.12) + 0.03
    nu = minimum((K * omega_h + sqrt((K * omega_h) ** 2 + 4 * omega_h * omega_v)) / 2, 0.3)
    V = nu * (fc * b * d_v * KN)
    return {"jd": d_v, "K": K, "omega_h": omega_h, "omega_v": omega_v, "nu": nu, "V": V}


def matamoros_wong(
    a_d: Real, fc: Real, b: Real, d: Real, h: Real, plate_support: Real, rho_h: Real,
    rho_v: Real, fyh: Real, fyv: Real,
) -> Values:  # fmt: skip
    theta = angle(1.0, a_d)
    width = strut_end(tie_height(h, d), plate_support, theta)
    V_concrete = minimum(0.3 / a_d, 0.85 * theta.sin) * fc * b * width * KN
    V_web = (rho_v * fyv * a_d / 3 + maximum(1 - a_d, 0) * rho_h * fyh) * (b * d * KN)
    return {
        "theta": degrees(theta.tan),
        "w_strut": width,
        "V_concrete": V_concrete,
        "V_web": V_web,
        "V": V_concrete + V_web,
    }


def foster_gilbert(a_d: Real, fc: Real, rho: Real, b: Real, d: Real, fy: Real) -> Values:
    a = a_d * d
    nu = minimum(warwick_foster(fc, a_d), 0.85)
    q = nu * fc * b
    omega = minimum(rho * b * d * fy / q, d)
    V = q * (sqrt(a**2 + omega * (2 * d - omega)) - a)
    theta = angle(V, q * omega)
    strut = {"theta": degrees(theta.tan), "w_strut": omega / theta.cos}
    return {"nu": nu, "w_s": omega, **strut, "V": V * KN}


_MAU_HSU = {
    "jd": "d_v = d − (h − d)",
    "K": "(d_v/h)·(4/3)(h/a − 0.5), from 0 to 2d_v/h",
    "omega_h": "min((ρ·fy + ρ_h·fyh)·d/(h·fc), 0.26) + 0.03",
    "omega_v": "min(ρ_v·fyv/fc, 0.12) + 0.03",
    "nu": "½[Kω_h + √(K²ω_h² + 4ω_hω_v)] ≤ 0.3",
    "V": "ν·fc·b·d_v",
}
_MATAMOROS_WONG = {
    "theta": "tanθ = d/a",
    "w_strut": "w_t·cosθ + plate_support·sinθ",
    "V_concrete": "min(0.3d/a, 0.85sinθ)·fc·b·w_strut",
    "V_web": "ρ_v·fyv·b·a/3 + max(1 − a/d, 0)·ρ_h·fyh·b·d",
    "V": "their sum",
}
_FOSTER_GILBERT = {
    "nu": "Warwick and Foster, at most 0.85; q = ν·fc·b",
    "w_s": "Ω = min(As·fy/q, d)",
    "theta": "tanθ = V/(qΩ)",
    "w_strut": "Ω/cosθ",
    "V": "q(√(a² + Ω(2d − Ω)) − a)",
}

_WORKING = {
    mau_hsu: {
        "jd": "d - (h - d)",
        "K": "jd/h*min(max(4/3*(h/a - 0.5), 0), 2)",
        "omega_h": "min((rho*fy + rho_h*fyh)*d/(h*fc), 0.26) + 0.03",
        "omega_v": "min(rho_v*fyv/fc, 0.12) + 0.03",
        "nu": "min((K*omega_h + sqrt((K*omega_h)**2 + 4*omega_h*omega_v))/2, 0.3)",
        "V": "nu*fc*b*jd",
    },
    matamoros_wong: {
        "theta": "atan(d/a)",
        "w_strut": "w_t*cos(theta) + plate_support*sin(theta)",
        "V_concrete": "min(0.3/a_d, 0.85*sin(theta))*fc*b*w_strut",
        "V_web": "rho_v*fyv*b*a/3 + max(1 - a_d, 0)*rho_h*fyh*b*d",
        "V": "V_concrete + V_web",
    },
    foster_gilbert: {
        "nu": "SI: min(1.25 - fc/500 - 0.72*min(a_d, 2) + 0.18*min(a_d, 2)**2, 0.85)",
        "w_s": "min(As*fy/(nu*fc*b), d)",
        "w_strut": "w_s/cos(theta)",
        "V": "nu*fc*b*(sqrt(a**2 + w_s*(2*d - w_s)) - a)",
    },
}

MODELS = tuple(
    Model(
        function.__name__,
        f"{authors}, {method}",
        function,
        equations,
        "reconstructed",
        f"{authors}, named in {ARABZADEH_2009}",
        DATABASE_RANGE,
        working=_WORKING[function],
        checks_tie=function is foster_gilbert,
        caution=f"The mean of {mean} that Arabzadeh et al. report for it is not reproduced.",
    )
    for function, authors, method, equations, mean in (
        (mau_hsu, "Mau and Hsu", "softened truss", _MAU_HSU, 1.84),
        (matamoros_wong, "Matamoros and Wong", "combined trusses", _MATAMOROS_WONG, 0.81),
        (foster_gilbert, "Foster and Gilbert", "plastic truss", _FOSTER_GILBERT, 1.09),
    )
)
