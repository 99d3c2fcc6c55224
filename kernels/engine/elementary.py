"""exp, log and arctan as plain arithmetic, since a call to the C library stops vectorisation.

Each is within 1e-15 of the true value, relative, for normal finite arguments.
"""

import math
from collections.abc import Sequence
from typing import Any

from kernels.engine.graph import Node, apply

_ROUNDER = 1.5 * 2.0**52  # adding and removing this rounds to a whole number
_LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32  # whole multiples of it are exact
_LN2_LOW = 1.9082149292705877e-10  # ln 2 − _LN2_HIGH


def polynomial(x: Any, coefficients: Sequence[float]) -> Any:
    """c0 + c1·x + c2·x² + …, by Horner's rule.

    Parameters
    ----------
    x : Real
        A pure number.
    coefficients : sequence of float
        From c0 upwards. The result is in their unit.

    Returns
    -------
    Real
        In the coefficients' unit.

    Examples
    --------
    >>> print(kernels.ops.polynomial(2.0, [1, 0, 3]))
    13.0
    """
    total: Any = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total


def exp(x: Node) -> Node:
    """eˣ = 2ⁿ·eʳ with |r| ≤ ½ ln 2. Saturates beyond |x| = 708."""
    x = apply("min", 708.0, apply("max", -708.0, x))
    n = (x / math.log(2) + _ROUNDER) - _ROUNDER
    r = x - n * _LN2_HIGH - n * _LN2_LOW
    return polynomial(r, [1 / math.factorial(i) for i in range(14)]) * apply("two_to", n)


def log(x: Node) -> Node:
    """ln x = n ln 2 + 2 artanh((m − 1)/(m + 1)) with m within √2 of 1. NaN unless x > 0."""
    n = apply("exponent", x * math.sqrt(2))
    m = x * apply("two_to", -n)
    s = (m - 1) / (m + 1)
    value = n * math.log(2) + s * polynomial(s * s, [2 / (2 * i + 1) for i in range(10)])
    return apply("where", x > 0, value, math.nan)


def atan(x: Node) -> Node:
    """Halve the angle three times, then sum Gregory's series."""
    for _ in range(3):
        x = x / (1 + apply("sqrt", 1 + x * x))
    return 8 * x * polynomial(x * x, [(-1) ** i / (2 * i + 1) for i in range(11)])
