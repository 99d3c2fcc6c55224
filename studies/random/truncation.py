"""A standard normal that is cut at `low` and `high`, however far into a tail they lie."""

from typing import Any

import numpy as np
from scipy import special

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(64)
_FALL = 40.0  # in the logarithm of the density, beyond which nothing counts


def standard_cuts(mean: Any, std: Any, low: float, high: float) -> tuple[Any, Any]:
    """In standard deviations from the mean. NaN where nothing is left between them."""
    is_untouched = (std == 0) & (low <= mean) & (mean <= high)
    below = np.where(is_untouched, -np.inf, (low - mean) / std)
    above = np.where(is_untouched, np.inf, (high - mean) / std)
    return np.where(below < above, below, np.nan), np.where(below < above, above, np.nan)


def from_each_side(low: Any, high: Any) -> tuple[Any, Any, Any, Any]:
    """ln Φ(high) and the share of it that is cut off, and then the same from above."""
    below = special.log_ndtr(high)
    above = special.log_ndtr(-low)
    cut_below = np.exp(special.log_ndtr(low) - below)
    cut_above = np.exp(special.log_ndtr(-high) - above)
    return below, cut_below, above, cut_above


def standard_moments(low: Any, high: Any) -> tuple[Any, Any]:
    """Its mean and standard deviation, by quadrature about its peak.

    The closed forms lose all their digits in a far or narrow window.
    """
    peak = np.clip(0.0, low, high)
    reach = 2 * _FALL / (np.sqrt(peak**2 + 2 * _FALL) + np.abs(peak))
    start = np.maximum(low - peak, -reach)
    half = (np.minimum(high - peak, reach) - start) / 2
    total, first, second = np.zeros((3, *np.shape(peak)))
    for point, weight in zip(_POINTS, _WEIGHTS, strict=True):
        offset = start + half * (1 + point)
        mass = weight * np.exp(-offset * (peak + offset / 2))
        total += mass
        first += mass * offset
        second += mass * offset**2
    return peak + first / total, np.sqrt(second / total - (first / total) ** 2)
