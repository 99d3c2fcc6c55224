"""The compiled loop behind `fold.row_statistics`. Importing this imports numba."""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from kernels.engine import jit

LANES = 64  # running totals, so that a sum vectorises without being reordered


@register_jitable
def _total(y: Any, lanes: Any) -> float:
    lanes[:] = 0.0
    for start in range(0, y.size, LANES):
        part = y[start : start + LANES]
        for j in range(part.size):
            lanes[j] += part[j]
    return lanes.sum()


@register_jitable
def _in_vectors(y: Any, total: float, threshold: float) -> tuple[Any, ...]:
    """For a long row with no NaN. Whole numbers order as the floats whose bits they are."""
    bits = y.view(np.int64)
    low = np.iinfo(np.int64).max
    high = np.iinfo(np.int64).min
    for i in range(y.size):
        rank = bits[i] ^ ((bits[i] >> 63) & np.iinfo(np.int64).max)
        low = min(low, rank)
        high = max(high, rank)
    low ^= (low >> 63) & np.iinfo(np.int64).max
    high ^= (high >> 63) & np.iinfo(np.int64).max
    low_at = y.size
    high_at = y.size
    above = 0
    for i in range(y.size):
        low_at = min(low_at, i if bits[i] == low else y.size)
        high_at = min(high_at, i if bits[i] == high else y.size)
        above += y[i] > threshold
    return y[low_at], y[high_at], low_at, high_at, total, y.size, above


@register_jitable
def _one_by_one(y: Any, threshold: float) -> tuple[Any, ...]:
    low = np.inf
    high = -np.inf
    low_at = 0
    high_at = 0
    total = 0.0
    valid = 0
    above = 0
    for i in range(y.size):
        if y[i] < low:
            low = y[i]
            low_at = i
        if y[i] > high:
            high = y[i]
            high_at = i
        if not np.isnan(y[i]):
            total = total + y[i]
            valid = valid + 1
            above = above + (y[i] > threshold)
    return low, high, low_at, high_at, total, valid, above


def _fold(values: Any, flags: Any, n: int, threshold: float, out: Any, first: int) -> None:
    """Write the statistics of each `n` values into the columns of `out`, from `first` on."""
    lanes = np.empty(LANES)
    for row in range(values.size // n):
        y = values[row * n : (row + 1) * n]
        its_flags = flags[row * n : (row + 1) * n]
        total = _total(y, lanes) if n >= 2 * LANES else np.nan
        found = _one_by_one(y, threshold) if np.isnan(total) else _in_vectors(y, total, threshold)
        column = first + row
        bits = np.uint8(0)
        for i in range(n):
            bits = np.uint8(bits | its_flags[i])
        out[0, column], out[1, column], out[2, column], out[3, column] = found[:4]
        out[4, column], out[5, column], out[6, column], out[7, column] = *found[4:], bits


fold = jit.plain_loop(
    _fold, "void(float64[::1], uint8[::1], int64, float64, float64[:, ::1], int64)"
)
