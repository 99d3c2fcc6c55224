"""The compiled loop that averages G over each cell's samples. Importing this imports numba.

A sample's place in a table is origin + slope·reserve. Every sum runs in the order of the samples.
"""

import math
from typing import Any

import numpy as np
from numba.extending import register_jitable

from kernels.engine import jit
from studies.kinds.reliability.methods.conditional.exceedance import COLUMN_STEPS, ROW_STEPS
from studies.random.scrambles import SCRAMBLES

HEAVY = 0.03  # a scout that would add this share to pf, were it a sample, shows what they miss
_helper = register_jitable(error_model="numpy")


@_helper
def _split(place: float, length: int) -> tuple[Any, float]:
    """The step at or before a place, and how far beyond it that lies. NaN goes to the first."""
    place = min(place, length - 1.000001) if place > 0 else 0.0
    step = np.int32(place)
    return np.uint32(step), place - step


@_helper
def _blend(
    tables: Any, corners: Any, shares: Any, first: int, last: int, g: Any, doubt: Any
) -> None:
    """Write a stretch of the cell's own table into `g`, and about its error into `doubt`."""
    g, doubt = g[first:last], doubt[first:last]
    g[:], doubt[:] = 0.0, 0.0
    for corner, share in enumerate(shares):
        table = tables[corners[corner]][first:last]
        for i in range(g.size if share else 0):
            g[i] += share * table[i]
    for corner, share in enumerate(shares):
        table = tables[corners[corner]][first:last]
        for i in range(g.size if share else 0):
            doubt[i] += share * (table[i] - g[i]) ** 2
    # Straight lines, between tables and along one, err as the square of the change.
    for i in range(g.size - 1):
        rarer = min(max(g[i], 1e-300), max(1 - g[i + 1], 1e-15))
        doubt[i] = (doubt[i] + (g[i] - g[i + 1]) ** 2) / (2 * rarer)


@_helper
def _read(
    table: Any, doubts: Any, origin: float, slope: float, x: Any, steps: Any, g: Any, doubt: Any
) -> None:
    """Write G at each sample, and its doubt. A sample with no result fails."""
    for i in range(x.size):  # apart from the reading, so that it runs in vectors
        steps[i], g[i] = _split(origin + slope * x[i], table.size)
    for i, step in enumerate(steps):
        value = table[step] + g[i] * (table[step + np.uint32(1)] - table[step])
        g[i], doubt[i] = value if x[i] > -1e50 else 1.0, doubts[step]


@_helper
def _add_dependence(
    joint: Any, share: float, origins: Any, slopes: Any, x: Any, y: Any, out: Any
) -> None:
    rows, columns = joint.shape
    for i in range(out.size):
        first, second = origins[0] + slopes[0] * x[i], origins[1] + slopes[1] * y[i]
        row, down = _split(first / ROW_STEPS, rows)
        column, across = _split((second - first) / COLUMN_STEPS + columns // 2, columns)
        below, right = row + np.uint32(1), column + np.uint32(1)
        upper = joint[row, column] + across * (joint[row, right] - joint[row, column])
        lower = joint[below, column] + across * (joint[below, right] - joint[below, column])
        out[i] += share * (upper + down * (lower - upper))


@_helper
def _either(g: Any, doubt: Any, dependence: Any) -> None:
    """Turn the first row, for shear, into that for failing in shear or in flexure."""
    for i in range(dependence.size):
        p, q = min(g[0, i], 1.0), min(g[1, i], 1.0)
        both = p * q + dependence[i] * math.sqrt(p * (1 - p) * q * (1 - q))
        g[0, i] = p + q - min(both, p, q)
        doubt[0, i] = doubt[0, i] * (1 - q) + doubt[1, i] * (1 - p)


@_helper
def _mean(g: Any, doubt: Any, w: Any, level: float, sums: Any, out: Any) -> None:
    """Write pf, its standard error, the error of the tables, and the samples that really count."""
    n, total, whole, doubts, failing, surviving = w.size // SCRAMBLES, 0.0, 0.0, 0.0, 0.0, 0.0
    for s in range(SCRAMBLES):
        part, weight = 0.0, 0.0
        for i in range(np.uint32(s * n), np.uint32(s * n + n)):
            share = w[i] * g[i]
            part, weight, doubts = part + share, weight + w[i], doubts + w[i] * doubt[i]
            failing, surviving = failing + share**2, surviving + (w[i] - share) ** 2
        sums[0, s], sums[1, s] = part / n, weight / n
        total, whole = total + part, whole + weight
    # The weights average 1, so G may be measured from any level.
    level = total / whole if math.isnan(level) else level
    pf, variance = level + (total - level * whole) / w.size, 0.0
    for s in range(SCRAMBLES):
        variance += (level + (sums[0, s] - level * sums[1, s]) - pf) ** 2
    out[0], out[1], out[2] = pf, math.sqrt(variance / SCRAMBLES / (SCRAMBLES - 1)), doubts / w.size
    out[3] = (whole - total) ** 2 / surviving if level > 0.5 else total**2 / failing


@_helper
def _scouted(g: Any, w: Any, beyond: Any, foreseen: Any, samples: int, out: Any) -> None:
    """Write the most that a real scout, and a foreseen one, may add to pf or else to survival."""
    common = 1.0 * (out[0] > 0.5)
    heavy, out[4], out[5] = HEAVY * samples * abs(out[0] - common), 0.0, 0.0
    for i in range(beyond.size):
        if abs(g[i] - common) * w[i] > heavy:
            out[4] = max(out[4], abs(g[i] - common) * beyond[i])
    for i in range(foreseen.size):
        out[5] = max(out[5], abs(g[beyond.size + i] - common) * foreseen[i])


def _average(
    reserves: Any, weights: Any, levels: Any, beyond: Any, foreseen: Any,
    origins: Any, slopes: Any, corners: Any, shares: Any, alone: Any, joint: Any,
    out: Any, each: Any,
) -> None:  # fmt: skip
    """Write into `out`, for each cell and rung, what `_mean` and `_scouted` do.

    `reserves` are (ways to fail, cells, points), `weights` (1 or cells, points) and `origins`
    (cells, rungs, ways to fail). The last points are scouts. If `each` has rows, it gets G at every
    point.
    """
    ways, cells, size = reserves.shape
    n, length, sums = size - beyond.size - foreseen.size, alone.shape[2], np.empty((2, SCRAMBLES))
    table, doubts = np.empty((ways, length)), np.empty((ways, length))
    g, doubt, dependence = np.empty((ways, size)), np.empty((ways, size)), np.empty(size)
    steps = np.empty(size, np.uint32)
    for cell in range(cells):
        w = weights[min(cell, len(weights) - 1)]
        its_corners, its_shares = corners[cell], shares[cell]
        for way in range(ways):
            low, high = np.inf, -np.inf
            for x in reserves[way, cell]:
                low, high = low if x > low else x if x == x else -np.inf, x if x > high else high
            first = _split(origins[cell, :, way].min() + slopes[cell, way] * low, length)[0]
            last = _split(origins[cell, :, way].max() + slopes[cell, way] * high, length)[0] + 2
            _blend(alone[way], its_corners, its_shares, first, last, table[way], doubts[way])
        for rung in range(origins.shape[1]):
            origin, slope = origins[cell, rung], slopes[cell]
            for way in range(ways):
                x, own = reserves[way, cell], (table[way], doubts[way])
                _read(*own, origin[way], slope[way], x, steps, g[way], doubt[way])
            if ways == 2:
                dependence[:] = 0.0
                for corner, share in enumerate(its_shares):
                    if share:
                        x, y = reserves[0, cell], reserves[1, cell]
                        _add_dependence(
                            joint[its_corners[corner]], share, origin, slope, x, y, dependence
                        )
                _either(g, doubt, dependence)
            _mean(g[0], doubt[0], w[:n], levels[cell], sums, out[cell, rung])
            _scouted(g[0, n:], w[n:], beyond, foreseen, n, out[cell, rung])
        for i in range(size if len(each) else 0):
            each[cell, i] = g[0, i]


_ROW, _ROWS, _CUBE = "float64[::1]", "float64[:, ::1]", "float64[:, :, ::1]"
average = jit.plain_loop(
    _average,
    f"void({_CUBE}, {_ROWS}, {_ROW}, {_ROW}, {_ROW}, {_CUBE}, {_ROWS}, int64[:, ::1], {_ROWS}, "
    f"{_CUBE}, float32[:, :, ::1], {_CUBE}, {_ROWS})",
)
