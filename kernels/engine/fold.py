"""The statistics of each row of a program's results, which are never held all at once.

The order of every sum depends only on a row's shape: not on its neighbours, nor on the processor.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernels.engine.late_imports import IMPORTING
from kernels.engine.program import Program

SEGMENT = 4096  # a long row is folded in segments of at least this many points


class RowStatistics(NamedTuple):
    """One value for each row. NaN is passed over, and a tie goes to the first place."""

    least: NDArray[Any]
    greatest: NDArray[Any]
    least_at: NDArray[Any]
    greatest_at: NDArray[Any]
    total: NDArray[Any]
    valid: NDArray[Any]
    above: NDArray[Any]
    flags: NDArray[Any]  # every bit that any point of the row has set


def row_statistics(
    program: Program,
    inputs: Mapping[str, Any],
    rows: tuple[int, ...],
    row: tuple[int, ...],
    threshold: float,
) -> RowStatistics:
    """Over the last axes, shaped `row`, for a program that gives a value and its flags."""
    with IMPORTING:
        from kernels.engine.loops.fold_loop import fold  # numba takes a while to import

    tails = (math.prod(row[axis:]) for axis in reversed(range(len(row))))
    n = next((size for size in tails if size >= SEGMENT), math.prod(row))
    out = np.empty((len(RowStatistics._fields), math.prod(rows + row) // n))
    done = 0
    for values, flags in program.pieces(inputs, rows + row, n):
        fold(values, flags, n, threshold, out, done)
        done += values.size // n

    segments = RowStatistics(*out.reshape(len(out), math.prod(rows), -1))
    if n == math.prod(row):
        return RowStatistics(*out)._replace(flags=out[-1].astype(np.uint8))
    every = np.arange(math.prod(rows))
    lowest = segments.least.argmin(axis=1)
    highest = segments.greatest.argmax(axis=1)
    return RowStatistics(
        least=segments.least[every, lowest],
        greatest=segments.greatest[every, highest],
        least_at=segments.least_at[every, lowest] + n * lowest,
        greatest_at=segments.greatest_at[every, highest] + n * highest,
        total=segments.total.sum(axis=1),
        valid=segments.valid.sum(axis=1),
        above=segments.above.sum(axis=1),
        flags=np.bitwise_or.reduce(segments.flags.astype(np.uint8), axis=1),
    )
