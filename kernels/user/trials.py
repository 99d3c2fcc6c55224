"""The points at which a faster way is checked against the function itself."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from kernels.engine.stages import Shape
from kernels.user.plain import Floats
from kernels.variables.inputs import Input

SEEDED = 200  # points, at which a faster way is first checked
ROUND_POINTS = 24  # of a run, at which an input is a round number. Its inputs share them
TOLERANCE = 1e-9


def _trial_values(entry: Input, rng: np.random.Generator, count: int) -> Floats:
    """Values from where real members lie, from the whole of the limits, and at round numbers."""
    least, most = entry.ends
    low = max(least, -10.0)
    high = min(most, max(least, 0) + 1e4)
    low, high = (least, most) if low >= high else (low, high)
    usual = entry.usual or (low, min(high, low + 20))
    if entry.usual is None and isinstance(entry.default, int | float) and entry.default:
        usual = (0.5 * entry.default, 1.5 * entry.default)
    real = usual[0] + (usual[1] - usual[0]) * rng.random(count) ** 2
    kinds = (
        real,
        np.array([float(f"{x:.1g}") for x in real]),
        rng.uniform(low, high, count),
        rng.integers(-2, 7, count) / 2,
    )
    values = np.choose(rng.choice(4, count, p=(0.55, 0.25, 0.1, 0.1)), kinds).clip(least, most)
    return np.where(values < (least + most) / 2, least, most) if entry.ends_only else values


def seeded_points(entries: Mapping[str, Input], count: int = SEEDED) -> list[Floats]:
    """A column for each input, the same every time."""
    rng = np.random.default_rng(0)
    return [_trial_values(entry, rng, count) for entry in entries.values()]


def _corners(shape: Shape, rng: np.random.Generator) -> list[Any]:
    """The indices of a grid's first corner, of its last, and of two at random."""
    last = np.subtract(shape, 1)
    return [last * (rng.random(len(shape)) < chance) for chance in (0, 1, 0.5, 0.5)]


def _is_round(values: Floats) -> Any:
    """Whether each has two significant digits at most, as a threshold in a formula often does."""
    exponent = np.floor(np.log10(np.abs(values) + 1e-300)).clip(-20, 20)
    from_10_to_100 = values * 10.0 ** (1 - exponent)
    return np.abs(from_10_to_100 - np.round(from_10_to_100)) < 1e-9


def _special_places(array: Floats, most_round: int, rng: np.random.Generator) -> list[int]:
    """The flat indices of an input's least value, its greatest, a zero, and some round ones."""
    step = max(array.size // 1000, 1)  # a large array is only sampled
    values = array.flat[::step]
    zeros = np.flatnonzero(values == 0)
    round_ones = rng.permutation(np.flatnonzero(_is_round(values)))
    chosen = [np.argmin(values), np.argmax(values), *zeros[:1], *round_ones[:most_round]]
    return [int(i) * step for i in chosen]


def _in_the_grid(place: int, array: Floats, shape: Shape, rng: np.random.Generator) -> Any:
    """The index in the grid of a flat `place` in an input. It is random along the other axes."""
    own_shape = (1,) * (len(shape) - array.ndim) + array.shape
    is_another_axis = np.equal(own_shape, 1)
    return np.where(is_another_axis, rng.integers(shape), np.unravel_index(place, own_shape))


def of_a_run(inputs: Mapping[str, Any]) -> dict[str, Any]:
    """A few of a run's own points: its corners, and where each input is least, most, 0 or round.

    The `inputs` broadcast to the run's grid. Each that varies gives a column, and each other its
    one value.
    """
    varying = {name: np.asarray(x) for name, x in inputs.items() if np.size(x) > 1}
    if not varying:
        return {name: np.ravel(x)[0] for name, x in inputs.items()}
    shape = np.broadcast_shapes(*(x.shape for x in varying.values()))
    most_round = ROUND_POINTS // len(varying) + 1

    rng = np.random.default_rng(0)
    indices = _corners(shape, rng)
    for array in varying.values():
        for place in _special_places(array, most_round, rng):
            indices.append(_in_the_grid(place, array, shape, rng))
    along_each_axis = tuple(np.transpose(indices))
    return {
        name: np.broadcast_to(x, shape)[along_each_axis] if name in varying else np.ravel(x)[0]
        for name, x in inputs.items()
    }


def disagreement(
    found: Floats, expected: Floats, checked: Any, points: Mapping[str, Floats]
) -> str:
    """Where a faster way's values are not the function's, in words; or ""."""
    found, expected = (np.where(np.isfinite(x), x, np.nan) for x in (found, expected))
    wrong = np.flatnonzero(checked & ~np.isclose(found, expected, TOLERANCE, 0, equal_nan=True))
    if not wrong.size:
        return ""
    i = wrong[0]
    at = ", ".join(f"{name} = {x[i]:g}" for name, x in points.items())
    return f"that gives {found[i]:.12g} and not {expected[i]:.12g} at {at} (in mm, MPa and kN)"
