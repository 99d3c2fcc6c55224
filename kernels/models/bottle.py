"""Isolated bottle-shaped struts. Equation numbers are those of Arabzadeh et al. (2012)."""

import math

from kernels.definition.model import Model
from kernels.efficiency import principal_strain, softening
from kernels.mechanics.section import ES, KN, across_strut, angle_of, positive_root
from kernels.models.codes.aci318_11 import (
    aci_one_way_steel,
    aci_splitting_force,
    aci_strut_coefficient,
)
from kernels.models.sources import ARABZADEH_2012
from kernels.ops import TINY, Real, maximum, minimum, sqrt, where
from kernels.variables.outputs import UNLESS, Values

EPS_2 = 0.003


def dispersion_slope(plate: Real, length: Real) -> Real:
    """Schlaich and Weischede's slope, at which compression spreads in a bottle-shaped strut.

    Parameters
    ----------
    plate : float or array
        The loaded width, in mm.
    length : float or array
        The strut's length, in mm.

    Returns
    -------
    float or array
        m, a pure number.

    References
    ----------
    Arabzadeh et al. (2012), Eqs. 1 and 2, which as printed diverge at plate = length/3.

    Examples
    --------
    >>> print(round(kernels.dispersion_slope(120, 400), 1))
    5.6
    """
    b_ef = maximum(length / 3, plate + length / 6)
    return 2 * b_ef / (b_ef - plate)


def bottle_mcft(
    fc: Real, b: Real, plate: Real, length: Real, rho_h: Real, rho_v: Real, theta: Real, slope: Real
) -> Values:
    """Eqs. 17–22, with the cot²θ terms of Eqs. 23 and 24. Eq. 23 as printed is garbled."""
    angle = angle_of(theta)
    rho_D = across_strut(rho_h, rho_v, angle)
    K = fc * plate * (1 + angle.cot**2) / (slope * ES * length * EPS_2 * maximum(rho_D, TINY))
    c = 0.27 * 0.1825 * sqrt(fc)  # 0.27·K_f
    nu = where(rho_D > 0, minimum(positive_root(c * K, 1 - c * (0.37 + angle.cot**2), 1), 1), 0)
    P = nu * fc * b * plate * KN
    conditions = {f"{UNLESS}no bars cross the strut": rho_D > 0, "has_result": P >= 0}
    T = P / slope  # Eqs. 5 and 22
    eps_1 = T / (ES * maximum(rho_D, TINY) * b * length * KN)  # Eqs. 20 and 21
    return conditions | {
        "rho_p": rho_D,
        "nu": nu,
        "P": P,
        "F_transverse": T,
        "F_inclined": sqrt(P**2 + T**2) / 2,  # Eqs. 3 and 4
        "eps_r": where(rho_D > 0, eps_1, math.nan),
    }


def bottle_aci(
    fc: Real, b: Real, plate: Real, length: Real, rho_h: Real, rho_v: Real, fy: Real, theta: Real,
    *, nominal: Values | None = None,
) -> Values:  # fmt: skip
    angle = angle_of(theta)
    rho_D = across_strut(rho_h, rho_v, angle)
    splitting = aci_splitting_force(fc, b * plate)
    per_ratio = fy * b * length
    beta_s = aci_strut_coefficient(fc, rho_h, rho_v, angle, rho_D * per_ratio, splitting)
    if nominal is not None:
        beta_s = bottle_aci(**nominal)["beta_s"]
    return {
        "rho_p": rho_D,
        "rho_required": splitting / per_ratio,
        "beta_s": beta_s,
        "nu": 0.85 * beta_s,
        "P": 0.85 * beta_s * fc * b * plate * KN,
        **aci_one_way_steel(beta_s, rho_h, rho_v, angle),
    }


def bottle_csa(fc: Real, b: Real, plate: Real, theta: Real, tie_strain: Real) -> Values:
    """Eq. 14, with the ε_s that Eq. 15 drops."""
    eps_1 = principal_strain(tie_strain, angle_of(theta).tan)
    nu = softening(eps_1)
    return {"eps_r": eps_1, "nu": nu, "P": nu * fc * b * plate * KN}


_STRENGTH = "ν·fc·b·plate"
_WORKING = {
    "rho_p": "rho_h*sin(theta)**2 + rho_v*cos(theta)**2",
    "rho_required": "0.85*0.75*fc*plate/(2*fy*length)",
    "P": "nu*fc*b*plate",
    "F_transverse": "P/slope",
    "F_inclined": "sqrt(P**2 + F_transverse**2)/2",
}
_STRAIN_WORKING = {
    "bottle_mcft": {"eps_r": "F_transverse/(Es*rho_p*b*length)"},
    "bottle_csa": {"eps_r": "tie_strain + (tie_strain + 0.002)/tan(theta)**2"},
}

MODELS = tuple(
    Model(
        function.__name__,
        f"Bottle-shaped strut, by {method}",
        function,
        equations | {"P": _STRENGTH},
        provenance,
        ARABZADEH_2012,
        kind="strut",
        main="P",
        caution=caution,
        working=_WORKING | _STRAIN_WORKING.get(function.__name__, {}),
    )
    for function, method, equations, provenance, caution in (
        (
            bottle_mcft,
            "compression field theory",
            {
                "rho_p": "Eq. 10",
                "nu": "Eqs. 17–24",
                "P": _STRENGTH,
                "F_transverse": "Eqs. 5, 22",
                "F_inclined": "Eqs. 3, 4",
                "eps_r": "Eqs. 20, 21",
            },
            "completed",
            "The bars stay elastic, so fy plays no part. With no bars it gives 0.",
        ),
        (
            bottle_aci,
            "ACI 318-08",
            {"rho_p": "Eq. 10", "rho_required": "Eq. 13", "beta_s": "Eqs. 12, 13", "nu": "0.85β_s"},
            "paper",
            "",
        ),
        (
            bottle_csa,
            "CSA A23.3",
            {"eps_r": "Eq. 15", "nu": "Eq. 14"},
            "completed",
            "It ignores the amount of steel, so is unsafe for a lightly reinforced panel.",
        ),
    )
)
