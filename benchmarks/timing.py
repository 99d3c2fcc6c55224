"""Side-by-side timing, and the rows that it yields."""

import statistics
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

OURS = "strutsweep"


@dataclass
class Row:
    """One piece of work, and each contender's time for it."""

    section: str
    work: str
    units: float  # points, samples or cells
    seconds: dict[str, float]


@dataclass
class Reading:
    """A single measured figure."""

    what: str
    value: float
    unit: str


def medians(contenders: Mapping[str, Callable[[], Any]], seconds: float) -> dict[str, float]:
    """Median times of warm calls. Contenders take turns, so that drift falls on all alike.

    Each runs at least three times, and until it has used its `seconds`.
    """
    times: dict[str, list[float]] = {name: [] for name in contenders}
    turns = 25
    for turn in range(1, turns + 1):
        for name, work in contenders.items():
            if turn <= 3 or sum(times[name]) < seconds * turn / turns:
                start = time.perf_counter()
                work()
                times[name].append(time.perf_counter() - start)
    return {name: statistics.median(done) for name, done in times.items()}


def race(
    contenders: Mapping[str, Callable[[], Any]], seconds: float, rtol: float
) -> dict[str, float]:
    """Check that the contenders give our answer, which also warms them, then time them."""
    expected = np.asarray(contenders[OURS]())
    if not np.isfinite(expected).all():
        raise AssertionError("The benchmark's inputs must all be valid.")
    for name, work in contenders.items():
        answer = np.asarray(work()).reshape(expected.shape)
        if not np.allclose(answer, expected, rtol=rtol, atol=0):
            raise AssertionError(f"{name} differs by {np.abs(answer / expected - 1).max():.2g}.")
    return medians(contenders, seconds)
