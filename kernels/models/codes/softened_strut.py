"""The strut of CSA A23.3 and AASHTO LRFD 2008, which the strain in the tie softens.

Its efficiency factor is ν = 1/(0.8 + 170ε1), at most 0.85, with ε1 = ε_s + (ε_s + 0.002)/tan²θ.
Those two are `softening` and `principal_strain` in `kernels.efficiency`.
"""

from kernels.efficiency import MCFT_BASE, MCFT_CAP, MCFT_SLOPE, principal_strain, softening
from kernels.mechanics.section import ES, positive_root
from kernels.ops import Real, maximum, minimum

#: ν, as a calculation sheet prints it.
SOFTENING_WORKING = "min(1/(0.8 + 170*(eps_s + (eps_s + 0.002)/tan(theta)**2)), 0.85)"


def tie_strain(force: Real, As: Real, fy: Real) -> Real:
    """ε_s, up to yield.

    Args:
        force: The force in the tie, in N.
        As: The area of the main steel, in mm².
        fy: Its yield stress, in MPa.
    """
    return minimum(force / As, fy) / ES


def softened_shear(unsoftened: Real, tan_theta: Real, As: Real, fy: Real) -> Real:
    """The shear V = ν·`unsoftened` in N, where ν follows from the tie's strain under V itself.

    Args:
        unsoftened: The shear that the strut would carry at a stress of fc, in N.
        tan_theta: The slope of the strut.
        As: The area of the main steel, in mm².
        fy: Its yield stress, in MPa.
    """
    # ε1 is linear in V while the tie is elastic, which makes V the root of a quadratic.
    eps_1_unloaded = principal_strain(0.0, tan_theta)
    eps_1_per_newton = (principal_strain(1.0, tan_theta) - eps_1_unloaded) / tan_theta / (As * ES)
    elastic = positive_root(
        MCFT_SLOPE * eps_1_per_newton, MCFT_BASE + MCFT_SLOPE * eps_1_unloaded, unsoftened
    )
    yielded = softening(principal_strain(fy / ES, tan_theta)) * unsoftened
    return minimum(maximum(elastic, yielded), MCFT_CAP * unsoftened)
