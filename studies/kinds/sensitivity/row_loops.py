"""Compiled loops over rows of results, while those are in the cache. This imports numba."""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from kernels import Status
from kernels.inner.compiling import plain_loop
from studies.kinds.sensitivity.varying import HELD

LANES = 64  # running totals, so that a sum vectorises without being reordered
_OUTSIDE = int(Status.OUTSIDE_RANGE)


def _tally(y: Any, status: Any, out: Any) -> None:
    """Each row's first value, its flags, and how many of its values are of each kind.

    The kinds are missing, outside the range, other and held. A value is another if it is further
    from the first than the searches' rounding. One that is missing does not count as held.
    """
    for row in range(len(y)):
        values = y[row]
        flags = status[row]
        first = y[row, 0]
        missing = 0
        others = 0
        held = 0
        outside = np.uint32(0)
        bits = np.uint8(0)
        for i in range(values.size):
            missing += values[i] != values[i]
            others += abs(values[i] - first) > 1e-9 * abs(first)
        for i in range(flags.size):
            outside = np.uint32(outside + (flags[i] & _OUTSIDE > 0))
            bits = np.uint8(bits | flags[i])
        for i in range(flags.size if bits & HELD else 0):
            held += flags[i] & HELD > 0 and values[i] == values[i]
        out[0, row] = first
        out[1, row] = bits & ~HELD
        out[2, row] = missing
        out[3, row] = outside
        out[4, row] = others
        out[5, row] = held


@register_jitable
def _mean_product(x: Any, y: Any, lanes: Any) -> float:
    lanes[:] = 0.0
    for start in range(0, x.size, LANES):
        x_part = x[start : start + LANES]
        y_part = y[start : start + LANES]
        for j in range(x_part.size):
            lanes[j] += x_part[j] * y_part[j]
    return lanes.sum() / x.size


def _mean_products(y: Any, pairs: Any, out: Any) -> None:
    """The mean product of some pairs of matrices, for y shaped (rows, matrices, points).

    A is first taken from each matrix after B, and the row's first value from A and B. One more
    matrix, of ones, follows the last.
    """
    lanes = np.empty(LANES)
    x = np.ones((y.shape[1] + 1, y.shape[2]))
    for row in range(len(y)):
        a = y[row, 0]
        first = y[row, 0, 0]
        for m in range(y.shape[1]):
            given = y[row, m]
            changed = x[m]
            for i in range(a.size):
                changed[i] = given[i] - (first if m < 2 else a[i])
        for p in range(len(pairs)):
            out[p, row] = _mean_product(x[pairs[p, 0]], x[pairs[p, 1]], lanes)


tally = plain_loop(_tally, "void(float64[:, ::1], uint8[:, ::1], float64[:, ::1])")
mean_products = plain_loop(
    _mean_products, "void(float64[:, :, ::1], int64[:, ::1], float64[:, ::1])"
)
