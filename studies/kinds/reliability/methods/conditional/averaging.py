"""The compiled loop that averages G over each cell's samples. Importing this imports numba.

A sample's place in a table is origin + slope·reserve. Every sum runs in the order of the samples.
Functions here write into arrays that they are given, so that the loop allocates nothing.
"""

import math
from typing import Any

import numpy as np
from numba.extending import register_jitable

from kernels.inner.compiling import plain_loop
from studies.kinds.reliability.methods.conditional.exceedance import COLUMN_STEPS, ROW_STEPS
from studies.random.scrambles import SCRAMBLES

HEAVY = 0.03  # a probe that would add this share to pf, were it a sample, shows what they miss
ALL_BUT_WITHIN = 0.999  # an overlap at which one way is taken to lie within the other
#: The columns of the output, in the order of `bounds.Averages`.
PF, STANDARD_ERROR, TABLE_ERROR, EFFECTIVE_SAMPLES, ON_RAYS, BY_SLOPES, WEAKEST_WAY = range(7)
_helper = register_jitable(error_model="numpy")


@_helper
def _copy(source: Any, target: Any) -> None:
    """Assigning one array to another would take numba seconds to compile."""
    for i in range(target.size):
        target[i] = source[i]


@_helper
def _split(place: float, length: int) -> tuple[Any, float]:
    """The step at or before a place, and how far beyond it that lies. NaN goes to the first."""
    place = min(place, length - 1.000001) if place > 0 else 0.0
    step = np.int32(place)
    return np.uint32(step), place - step


@_helper
def _steps_reached(reserves: Any, origins: Any, slope: float, length: int) -> tuple[Any, Any]:
    """The stretch of a table that these reserves read, from any of these origins."""
    first = np.uint32(length)
    last = np.uint32(0)
    least_origin = origins.min()
    greatest_origin = origins.max()
    for i in range(reserves.size):  # in whole numbers, so that it runs in vectors
        first = min(first, _split(least_origin + slope * reserves[i], length)[0])
        last = max(last, _split(greatest_origin + slope * reserves[i], length)[0])
    return first, last + 2


@_helper
def _blend(
    tables: Any, corners: Any, shares: Any, first: int, last: int, g: Any, error: Any
) -> None:
    """Write a stretch of the cell's own table into `g`, and roughly its `error`."""
    g = g[first:last]
    error = error[first:last]
    g[:] = 0.0
    error[:] = 0.0
    for corner, share in enumerate(shares):
        table = tables[corners[corner]][first:last]
        for i in range(g.size if share else 0):
            g[i] += share * table[i]
    for corner, share in enumerate(shares):
        table = tables[corners[corner]][first:last]
        for i in range(g.size if share else 0):
            error[i] += share * (table[i] - g[i]) ** 2
    # Straight lines, between tables and along one, err as the square of the change.
    for i in range(g.size - 1):
        rarer = min(max(g[i], 1e-300), max(1 - g[i + 1], 1e-15))
        error[i] = (error[i] + (g[i] - g[i + 1]) ** 2) / (2 * rarer)
    if last >= tables.shape[1]:  # a sample beyond the table reads its end, but G there may be 0
        error[-2] = g[-1]


@_helper
def _read(
    table: Any, errors: Any, origin: float, slope: float, reserves: Any, steps: Any, g: Any,
    error: Any,
) -> None:  # fmt: skip
    """Write G at each point, and its `error`. A point with no result fails."""
    for i in range(reserves.size):  # apart from the reading, so that it runs in vectors
        steps[i], g[i] = _split(origin + slope * reserves[i], table.size)
    for i, step in enumerate(steps):
        value = table[step] + g[i] * (table[step + np.uint32(1)] - table[step])
        g[i] = value if reserves[i] > -1e50 else 1.0
        error[i] = errors[step]


@_helper
def _blend_patch(
    tables: Any, corners: Any, shares: Any, rows: Any, columns: Any, own: Any
) -> float:
    """Write the part of the cell's `own` table that these points read. Gives its least value."""
    top = bottom = rows[0]
    left = right = columns[0]
    for i in range(rows.size):
        top = min(top, rows[i])
        bottom = max(bottom, rows[i])
        left = min(left, columns[i])
        right = max(right, columns[i])
    least = 1.0
    for row in range(np.uint32(top), np.uint32(bottom + 2)):
        for column in range(np.uint32(left), np.uint32(right + 2)):
            value = 0.0
            for corner in range(shares.size):
                value += shares[corner] * tables[np.uint32(corners[corner]), row, column]
            own[row, column] = value
            least = min(least, value)
    return least


@_helper
def _read_overlap(
    tables: Any, corners: Any, shares: Any, first: Any, second: Any, scratch: Any, overlap: Any
) -> None:
    """Write the `overlap` of two ways at each sample. Each way is (origin, slope, reserves)."""
    own, rows, columns, down, across = scratch
    height, width = own.shape
    first_origin, first_slope, first_reserves = first
    second_origin, second_slope, second_reserves = second
    for i in range(overlap.size):  # apart from the reading, so that it runs in vectors
        place = first_origin + first_slope * first_reserves[i]
        beyond = second_origin + second_slope * second_reserves[i] - place
        rows[i], down[i] = _split(place / ROW_STEPS, height)
        columns[i], across[i] = _split(beyond / COLUMN_STEPS + width // 2, width)
    if _blend_patch(tables, corners, shares, rows, columns, own) > ALL_BUT_WITHIN:
        overlap[:] = 1.0
        return
    for i in range(overlap.size):
        row = rows[i]
        below = rows[i] + np.uint32(1)
        column = columns[i]
        right = columns[i] + np.uint32(1)
        upper = own[row, column] + across[i] * (own[row, right] - own[row, column])
        lower = own[below, column] + across[i] * (own[below, right] - own[below, column])
        overlap[i] = upper + down[i] * (lower - upper)


@_helper
def _given_survival(earlier: Any, this: Any, overlap: Any, least: Any) -> None:
    """Lower `least` to the chance of failing in this way, given survival in an earlier one."""
    for i in range(least.size):
        p = min(earlier[i], 1.0)
        q = min(this[i], 1.0)
        both = p * q + overlap[i] * (min(p, q) - p * q)
        least[i] = min(least[i], (q - both) / max(1 - p, 1e-300))


@_helper
def _add_way(this: Any, its_error: Any, given_survival: Any, g: Any, error: Any) -> None:
    """Widen `g`, the chance of failing in an earlier way, to include this one."""
    for i in range(g.size):
        p = min(g[i], 1.0)
        g[i] = p + (1 - p) * given_survival[i]
        error[i] = error[i] * (1 - min(this[i], 1.0)) + its_error[i] * (1 - p)


@_helper
def _weakest(each_way: Any, weights: Any, parts: Any) -> int:
    """The way that has the greatest pf of its own. Of two that are equal, it is the first."""
    weakest = 0
    greatest = 0.0
    for way in range(len(each_way)):
        parts[:] = 0.0
        for start in range(0, weights.size, parts.size):  # side by side, so that it runs in vectors
            its_weights = weights[start:]
            g = each_way[way][start:]
            for i in range(parts.size):
                parts[i] += its_weights[i] * g[i]
        pf = parts.sum()
        if pf > greatest * (1 + 1e-6):
            weakest = way
            greatest = pf
    return weakest


@_helper
def _mean(g: Any, error: Any, weights: Any, baseline: float, means: Any, out: Any) -> None:
    """Write pf, its standard error, the error of the tables, and the effective samples."""
    n = weights.size // SCRAMBLES
    total = total_weight = total_error = failing_squares = surviving_squares = 0.0
    for scramble in range(SCRAMBLES):
        part = weight = 0.0
        for i in range(np.uint32(scramble * n), np.uint32(scramble * n + n)):
            failing = weights[i] * g[i]
            part += failing
            weight += weights[i]
            total_error += weights[i] * error[i]
            failing_squares += failing**2
            surviving_squares += (weights[i] - failing) ** 2
        means[0, scramble] = part / n
        means[1, scramble] = weight / n
        total += part
        total_weight += weight
    # The weights average 1, so G may be measured from any baseline.
    if math.isnan(baseline):
        baseline = total / total_weight
    pf = baseline + (total - baseline * total_weight) / weights.size
    variance = 0.0
    for scramble in range(SCRAMBLES):
        variance += (baseline + (means[0, scramble] - baseline * means[1, scramble]) - pf) ** 2
    out[PF] = pf
    out[STANDARD_ERROR] = math.sqrt(variance / SCRAMBLES / (SCRAMBLES - 1))
    out[TABLE_ERROR] = total_error / weights.size
    if baseline > 0.5:
        out[EFFECTIVE_SAMPLES] = (total_weight - total) ** 2 / surviving_squares
    else:
        out[EFFECTIVE_SAMPLES] = total**2 / failing_squares


@_helper
def _probed(
    g: Any, weights: Any, tails: Any, extrapolated_tails: Any, samples: int, out: Any
) -> None:
    """Write the most that any probe of each kind may add to pf, or else to survival."""
    common = 1.0 * (out[PF] > 0.5)
    heavy = HEAVY * samples * abs(out[PF] - common)
    out[ON_RAYS] = out[BY_SLOPES] = 0.0
    for i in range(tails.size):
        rare = abs(g[i] - common)
        if rare * weights[i] > heavy:
            out[ON_RAYS] = max(out[ON_RAYS], rare * tails[i])
    for i in range(extrapolated_tails.size):
        rare = abs(g[tails.size + i] - common)
        out[BY_SLOPES] = max(out[BY_SLOPES], rare * extrapolated_tails[i])


def _average(
    reserves: Any, all_weights: Any, baselines: Any, tails: Any, extrapolated_tails: Any,
    origins: Any, slopes: Any, corners: Any, shares: Any, alone: Any, overlaps: Any, pairs: Any,
    out: Any, each_point: Any,
) -> None:  # fmt: skip
    """Write the `bounds.Averages` into `out`, which is (cells, load factors, averages).

    The first five arguments are a `Round`'s, the next four its `demand.Places`, and the next three
    its `demand.Tables`. If `each_point` has rows, it gets G at every point.
    """
    ways, cells, points = reserves.shape
    samples = points - tails.size - extrapolated_tails.size
    length = alone.shape[2]
    tables = np.empty((ways, length))  # the cell's own
    table_errors = np.empty((ways, length))
    each_way = np.empty((ways, points))  # G
    errors = np.empty((ways, points))
    g = each_way[0] if ways == 1 else np.empty(points)  # in any way
    overlap = np.ones(points)  # at the probes it stays 1, since they need be only rough
    given_survival = np.empty(points)
    steps = np.empty(points, np.uint32)
    parts = np.empty(samples // SCRAMBLES)
    scratch = (
        np.empty(overlaps.shape[2:]), np.empty(samples, np.uint32), np.empty(samples, np.uint32),
        np.empty(samples), np.empty(samples),
    )  # fmt: skip
    means = np.empty((2, SCRAMBLES))

    for cell in range(cells):
        weights = all_weights[min(cell, len(all_weights) - 1)]
        slope = slopes[cell]
        for way in range(ways):
            first, last = _steps_reached(
                reserves[way, cell], origins[cell, :, way], slope[way], length
            )
            _blend(
                alone[way], corners[cell], shares[cell], first, last, tables[way], table_errors[way]
            )

        for factor in range(origins.shape[1]):
            origin = origins[cell, factor]
            result = out[cell, factor]
            for way in range(ways):
                _read(
                    tables[way], table_errors[way], origin[way], slope[way], reserves[way, cell],
                    steps, each_way[way], errors[way],
                )  # fmt: skip
            result[WEAKEST_WAY] = 0
            if ways > 1:
                result[WEAKEST_WAY] = _weakest(each_way, weights[:samples], parts)
                _copy(each_way[0], g)

            # Each further way adds what the earlier way that overlaps it most has left. That is
            # exact for two ways, and for ends that share their error.
            for way in range(1, ways):
                given_survival[:] = 1.0
                for earlier in range(way):
                    pair = pairs[earlier, way]
                    if pair < 0:
                        overlap[:] = 1.0
                    else:
                        _read_overlap(
                            overlaps[pair], corners[cell], shares[cell],
                            (origin[earlier], slope[earlier], reserves[earlier, cell]),
                            (origin[way], slope[way], reserves[way, cell]),
                            scratch, overlap[:samples],
                        )  # fmt: skip
                    _given_survival(each_way[earlier], each_way[way], overlap, given_survival)
                _add_way(each_way[way], errors[way], given_survival, g, errors[0])

            _mean(g, errors[0], weights[:samples], baselines[cell], means, result)
            _probed(g[samples:], weights[samples:], tails, extrapolated_tails, samples, result)
        if len(each_point):
            _copy(g, each_point[cell])


_ROW = "float64[::1]"
_ROWS = "float64[:, ::1]"
_CUBE = "float64[:, :, ::1]"
_INDICES = "int64[:, ::1]"
average = plain_loop(
    _average,
    f"void({_CUBE}, {_ROWS}, {_ROW}, {_ROW}, {_ROW}, {_CUBE}, {_ROWS}, {_INDICES}, {_ROWS}, "
    f"{_CUBE}, float32[:, :, :, ::1], {_INDICES}, {_CUBE}, {_ROWS})",
)
