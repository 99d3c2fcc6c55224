"""Φ and ln Φ as plain arithmetic, so that they run in the vector loops beside the model.

SciPy's would cut each loop in two, and take longer than most models. Arrays still go to SciPy.
"""

from scipy import special

from kernels.inner.graphs import Node
from kernels.ops import Real, exp, log, polynomial, quotient, where

#: A Chebyshev fit of (a + 5)·Φ(−a)·exp(a²/2) in (a − 5)/(a + 5), within 3e-15 for 0 ≤ a ≤ 40.
_SCALED_TAIL = (
    0.7691930497500633, -0.6653825028900499, 0.4953056159698789, -0.3135331566719624,
    0.16502036617418145, -0.06911863868760254, 0.02079506674524818, -0.0029933770144490663,
    -0.0007978690343059011, 0.0005449007929914484, -5.937685054946501e-05, -4.976998731462628e-05,
    1.6681928454255682e-05, 3.998712393824904e-06, -2.764081203884648e-06, -3.6223105634065177e-07,
    4.176232049981581e-07, 6.09730130719443e-08, -4.8232984942172595e-08, -1.300397652300086e-08,
)  # fmt: skip


def _scaled_tail(z: Real) -> Real:
    """Φ(−|z|)·exp(z²/2)."""
    a = abs(z)
    return polynomial((a - 5) / (a + 5), _SCALED_TAIL) / (a + 5)


def _tail(z: Real) -> Real:
    return _scaled_tail(z) * exp(-(z**2) / 2)


def cdf(z: Real) -> Real:
    """Φ(z)."""
    return where(z < 0, _tail(z), 1 - _tail(z)) if isinstance(z, Node) else special.ndtr(z)


def log_cdf(z: Real) -> Real:
    """ln Φ(z), with its full precision in both tails."""
    if not isinstance(z, Node):
        return special.log_ndtr(z)
    rounded = 1 - _tail(z)
    logarithm = log(where(z < 0, _scaled_tail(z), rounded))  # one logarithm serves both sides
    # Kahan's log1p: the quotient undoes the rounding of 1 − tail.
    above = -_tail(z) * where(rounded < 1, quotient(logarithm, rounded - 1), 1.0)
    return where(z < 0, logarithm - z**2 / 2, above)
