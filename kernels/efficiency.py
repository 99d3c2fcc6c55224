"""Efficiency factors ν and strut widths, as listed by Chetchotisak et al. (2015).

Every factor takes (fc in MPa, a/d, ε1), and every width (kd, w_t, plate, θ) in mm, so that any
can be tried with any other.
"""

from kernels.models.section import Angle, angle_of, diagonal_width, strut_end
from kernels.ops import Real, clip, minimum, power, sqrt, where

__all__ = [
    "FACTORS",
    "WIDTHS",
    "kaufmann_marti",
    "principal_strain",
    "vecchio_collins",
    "warwick_foster",
    "width_2a",
    "width_2b",
    "width_2c",
    "zhang_hsu",
    "zwicky_vogel",
]

EPS_1 = 0.005  # Eq. 3b
EPS_PEAK = 0.002  # the concrete's strain at its peak stress
MCFT_BASE, MCFT_SLOPE, MCFT_CAP = 0.8, 170.0, 0.85


def principal_strain(eps_s: Real, tan_theta: Real) -> Real:
    """ε1 from the main steel's strain (Eq. 3a)."""
    return eps_s + (eps_s + EPS_PEAK) * (1 / tan_theta) ** 2


def softening(eps_1: Real) -> Real:
    """ν by the modified compression field theory."""
    return minimum(1 / (MCFT_BASE + MCFT_SLOPE * eps_1), MCFT_CAP)


def vecchio_collins(fc: Real, a_d: Real, eps_1: Real = EPS_1) -> Real:
    return softening(eps_1)


def warwick_foster(fc: Real, a_d: Real, eps_1: Real = EPS_1) -> Real:
    short = minimum(1.25 - fc / 500 - 0.72 * a_d + 0.18 * a_d**2, 1.0)
    return where(a_d < 2, short, 0.53 - fc / 500)


def zhang_hsu(fc: Real, a_d: Real, eps_1: Real = EPS_1) -> Real:
    return minimum(5.8 / sqrt(fc), 0.9) / sqrt(1 + 400 * eps_1)


def kaufmann_marti(fc: Real, a_d: Real, eps_1: Real = EPS_1) -> Real:
    return power(fc, -1 / 3) / (0.4 + 30 * eps_1)


def zwicky_vogel(fc: Real, a_d: Real, eps_1: Real = EPS_1) -> Real:
    return clip(1.8 - 38 * eps_1, 0.85, 1.6) * power(fc, -1 / 3)


def width_2a(kd: Real, w_t: Real, plate: Real, theta: Real | Angle) -> Real:
    """The diagonal of the compression zone and the plate."""
    return diagonal_width(kd, plate)


def width_2b(kd: Real, w_t: Real, plate: Real, theta: Real | Angle) -> Real:
    """The compression zone alone."""
    return kd


def width_2c(kd: Real, w_t: Real, plate: Real, theta: Real | Angle) -> Real:
    """The narrower end, with the one plate at both."""
    return strut_end(minimum(w_t, kd), plate, angle_of(theta))


FACTORS = {
    factor.__name__: factor
    for factor in (vecchio_collins, warwick_foster, zhang_hsu, kaufmann_marti, zwicky_vogel)
}
WIDTHS = {"2a": width_2a, "2b": width_2b, "2c": width_2c}
