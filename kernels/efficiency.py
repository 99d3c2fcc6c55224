"""Efficiency factors ν and strut widths, as listed by Chetchotisak et al. (2015).

Every factor takes (fc in MPa, a/d, ε1), and every width (kd, w_t, plate, θ) in mm, so that any
can be tried with any other.
"""

from kernels.mechanics.section import Angle, angle_of, diagonal_width, strut_end
from kernels.ops import Real, clip, minimum, power, sqrt, where

__all__ = [
    "FACTORS", "WIDTHS", "kaufmann_marti", "principal_strain", "vecchio_collins", "warwick_foster",
    "width_2a", "width_2b", "width_2c", "zhang_hsu", "zwicky_vogel",
]  # fmt: skip

EPS_1 = 0.005  # Eq. 3b
EPS_PEAK = 0.002  # the concrete's strain at its peak stress
MCFT_BASE = 0.8
MCFT_SLOPE = 170.0
MCFT_CAP = 0.85


def principal_strain(eps_s: Real, tan_theta: Real) -> Real:
    """ε1 = ε_s + (ε_s + 0.002)/tan²θ.

    Parameters
    ----------
    eps_s : Real
        The main steel's strain, a pure number.
    tan_theta : Real
        The slope of the strut, a pure number.

    Returns
    -------
    Real
        The principal tensile strain.

    References
    ----------
    Chetchotisak et al. (2015), Eq. 3a.

    Examples
    --------
    >>> print(round(kernels.efficiency.principal_strain(0.002, 1.0), 4))
    0.006
    """
    return eps_s + (eps_s + EPS_PEAK) * (1 / tan_theta) ** 2


def softening(eps_1: Real) -> Real:
    """ν by the modified compression field theory."""
    return minimum(1 / (MCFT_BASE + MCFT_SLOPE * eps_1), MCFT_CAP)


def vecchio_collins(fc: Real, a_d: Real, eps_1: Real = EPS_1) -> Real:
    """ν = 1/(0.8 + 170ε1), at most 0.85.

    Parameters
    ----------
    fc : Real
        Cylinder strength, in MPa. This factor does not depend on it.
    a_d : Real
        Shear span over effective depth, a pure number. This factor does not depend on it.
    eps_1 : Real
        The principal tensile strain, a pure number.

    Returns
    -------
    Real
        The efficiency factor, a pure number.

    References
    ----------
    Chetchotisak et al. (2015), Table 1.

    Examples
    --------
    >>> print(round(float(kernels.efficiency.vecchio_collins(64, 1.0)), 3))
    0.606
    """
    return softening(eps_1)


def warwick_foster(fc: Real, a_d: Real, eps_1: Real = EPS_1) -> Real:
    """ν = 1.25 − fc/500 − 0.72a/d + 0.18(a/d)², at most 1, and level from a/d = 2.

    Parameters
    ----------
    fc : Real
        Cylinder strength, in MPa.
    a_d : Real
        Shear span over effective depth, a pure number.
    eps_1 : Real
        The principal tensile strain, a pure number. This factor does not depend on it.

    Returns
    -------
    Real
        The efficiency factor, a pure number.

    References
    ----------
    Chetchotisak et al. (2015), Table 1.

    Examples
    --------
    >>> print(round(float(kernels.efficiency.warwick_foster(64, 1.0)), 3))
    0.582
    """
    short = minimum(1.25 - fc / 500 - 0.72 * a_d + 0.18 * a_d**2, 1.0)
    return where(a_d < 2, short, 0.53 - fc / 500)


def zhang_hsu(fc: Real, a_d: Real, eps_1: Real = EPS_1) -> Real:
    """ν = min(5.8/√fc, 0.9)/√(1 + 400ε1).

    Parameters
    ----------
    fc : Real
        Cylinder strength, in MPa.
    a_d : Real
        Shear span over effective depth, a pure number. This factor does not depend on it.
    eps_1 : Real
        The principal tensile strain, a pure number.

    Returns
    -------
    Real
        The efficiency factor, a pure number.

    References
    ----------
    Chetchotisak et al. (2015), Table 1.

    Examples
    --------
    >>> print(round(float(kernels.efficiency.zhang_hsu(64, 1.0)), 3))
    0.419
    """
    return minimum(5.8 / sqrt(fc), 0.9) / sqrt(1 + 400 * eps_1)


def kaufmann_marti(fc: Real, a_d: Real, eps_1: Real = EPS_1) -> Real:
    """ν = fc^−⅓/(0.4 + 30ε1).

    Parameters
    ----------
    fc : Real
        Cylinder strength, in MPa.
    a_d : Real
        Shear span over effective depth, a pure number. This factor does not depend on it.
    eps_1 : Real
        The principal tensile strain, a pure number.

    Returns
    -------
    Real
        The efficiency factor, a pure number.

    References
    ----------
    Chetchotisak et al. (2015), Table 1.

    Examples
    --------
    >>> print(round(float(kernels.efficiency.kaufmann_marti(64, 1.0)), 3))
    0.455
    """
    return power(fc, -1 / 3) / (0.4 + 30 * eps_1)


def zwicky_vogel(fc: Real, a_d: Real, eps_1: Real = EPS_1) -> Real:
    """ν = (1.8 − 38ε1)·fc^−⅓, with the bracket kept within 0.85 and 1.6.

    Parameters
    ----------
    fc : Real
        Cylinder strength, in MPa.
    a_d : Real
        Shear span over effective depth, a pure number. This factor does not depend on it.
    eps_1 : Real
        The principal tensile strain, a pure number.

    Returns
    -------
    Real
        The efficiency factor, a pure number.

    References
    ----------
    Chetchotisak et al. (2015), Table 1.

    Examples
    --------
    >>> print(round(float(kernels.efficiency.zwicky_vogel(64, 1.0)), 3))
    0.4
    """
    return clip(1.8 - 38 * eps_1, 0.85, 1.6) * power(fc, -1 / 3)


def width_2a(kd: Real, w_t: Real, plate: Real, theta: Real | Angle) -> Real:
    """The diagonal of the compression zone and the plate.

    Parameters
    ----------
    kd : Real
        The depth of the compression zone, in mm.
    w_t : Real
        The height of the tie, in mm. This width does not depend on it.
    plate : Real
        The length of the plate, in mm.
    theta : Real
        The strut's angle to the beam's axis, in degrees. This width does not depend on it.

    Returns
    -------
    Real
        The strut's width, in mm.

    References
    ----------
    Chetchotisak et al. (2015), Eq. 2a.

    Examples
    --------
    >>> round(kernels.efficiency.width_2a(400, 200, 300, 30))
    500
    """
    return diagonal_width(kd, plate)


def width_2b(kd: Real, w_t: Real, plate: Real, theta: Real | Angle) -> Real:
    """The compression zone alone.

    Parameters
    ----------
    kd : Real
        The depth of the compression zone, in mm.
    w_t : Real
        The height of the tie, in mm. This width does not depend on it.
    plate : Real
        The length of the plate, in mm. This width does not depend on it.
    theta : Real
        The strut's angle to the beam's axis, in degrees. This width does not depend on it.

    Returns
    -------
    Real
        The strut's width, in mm.

    References
    ----------
    Chetchotisak et al. (2015), Eq. 2b.

    Examples
    --------
    >>> round(kernels.efficiency.width_2b(400, 200, 300, 30))
    400
    """
    return kd


def width_2c(kd: Real, w_t: Real, plate: Real, theta: Real | Angle) -> Real:
    """The narrower end, with the one plate at both.

    Parameters
    ----------
    kd : Real
        The depth of the compression zone, in mm.
    w_t : Real
        The height of the tie, in mm.
    plate : Real
        The length of the plate, in mm.
    theta : Real
        The strut's angle to the beam's axis, in degrees.

    Returns
    -------
    Real
        The strut's width, in mm.

    References
    ----------
    Chetchotisak et al. (2015), Eq. 2c.

    Examples
    --------
    >>> round(kernels.efficiency.width_2c(400, 200, 300, 30))
    323
    """
    return strut_end(minimum(w_t, kd), plate, angle_of(theta))


FACTORS = {
    factor.__name__: factor
    for factor in (vecchio_collins, warwick_foster, zhang_hsu, kaufmann_marti, zwicky_vogel)
}
WIDTHS = {"2a": width_2a, "2b": width_2b, "2c": width_2c}
