"""The points at which a faster way is checked against the function itself."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from kernels.user.plain import Floats
from kernels.variables.inputs import Input

SEEDED, OF_A_RUN = 200, 24
TOLERANCE = 1e-9


def _trial_values(entry: Input, rng: np.random.Generator, count: int) -> Floats:
    """Values from where real members lie, from the whole of the limits, and at round numbers."""
    least, most = entry.ends
    low, high = max(least, -10.0), min(most, max(least, 0) + 1e4)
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


def seeded(entries: Mapping[str, Input], count: int = SEEDED) -> list[Floats]:
    """A column for each input, the same every time."""
    rng = np.random.default_rng(0)
    return [_trial_values(entry, rng, count) for entry in entries.values()]


def of_a_run(inputs: Mapping[str, Any]) -> dict[str, Any]:
    """A few of a run's own points: its corners, and where each input is least, most, 0 or round."""
    arrays = {name: np.asarray(x) for name, x in inputs.items() if np.size(x) > 1}
    if not arrays:
        return {name: np.ravel(x)[0] for name, x in inputs.items()}
    shape = np.broadcast_shapes(*(x.shape for x in arrays.values()))
    rng = np.random.default_rng(0)
    places = [
        np.multiply(np.subtract(shape, 1), rng.random(len(shape)) < x) for x in (0, 1, 0.5, 0.5)
    ]
    for array in arrays.values():
        step = max(array.size // 1000, 1)
        sample = array.flat[::step]
        tens = sample * 10.0 ** (1 - np.floor(np.log10(np.abs(sample) + 1e-300)).clip(-20, 20))
        special = [np.argmin(sample), np.argmax(sample), *np.flatnonzero(sample == 0)[:1]]
        is_round = np.flatnonzero(np.abs(tens - np.round(tens)) < 1e-9)
        own = (1,) * (len(shape) - array.ndim) + array.shape
        for i in (*special, *rng.permutation(is_round)[: OF_A_RUN // len(arrays) + 1]):
            places.append(
                np.where(np.equal(own, 1), rng.integers(shape), np.unravel_index(i * step, own))
            )
    at = tuple(np.transpose(places))
    return {
        k: np.broadcast_to(x, shape)[at] if k in arrays else np.ravel(x)[0]
        for k, x in inputs.items()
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
