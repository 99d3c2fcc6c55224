"""Side-by-side timing, and the rows that it yields."""

import statistics
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

OURS = "strutsweep"
#: The sections that time every model, giving an array or a Dataset.
BARE, LABELLED = "Bare", "Labelled"
OPTIMISATION = "Optimisation"
SHORT = 0.6  # seconds
SETTLING = 0.02  # seconds. numba's threads spin for about half of this after a call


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
    section: str = ""  # if it has a table of its own


def _seconds(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _seconds_once_settled(work: Callable[[], Any]) -> float:
    """A short call is timed straight after some that are not.

    Otherwise it would pay for the contender before it, whose threads may still be spinning, and
    for memory that a virtual machine has given back meanwhile.
    """
    spent = _seconds(work)
    if spent >= SHORT:
        return spent
    while spent < SETTLING:
        spent += _seconds(work)
    return _seconds(work)


def medians(contenders: Mapping[str, Callable[[], Any]], seconds: float) -> dict[str, float]:
    """Median times of warm calls. Contenders take turns, so that drift falls on all alike.

    Each runs at least three times, and as often as its quickest call goes into `seconds`. A few
    calls that the machine holds up therefore cannot leave too few for a fair median.
    """
    timed = _seconds_once_settled if seconds else _seconds
    times: dict[str, list[float]] = {name: [] for name in contenders}
    turns = 15
    for turn in range(1, turns + 1):
        for name, work in contenders.items():
            done = times[name]
            if turn <= 3 or len(done) * min(done) < seconds * turn / turns:
                done.append(timed(work))
    return {name: statistics.median(done) for name, done in times.items()}


def race(
    contenders: Mapping[str, Callable[[], Any]], seconds: float, rtol: float, variable: str = ""
) -> dict[str, float]:
    """Check that the contenders give our answer, which also warms them, then time them.

    The answer is an array, or else this `variable` of a Dataset.
    """

    def answer_of(name: str) -> Any:
        result = contenders[name]()
        return np.ravel(result[variable].data if variable else result)

    expected = answer_of(OURS)
    if not np.isfinite(expected).all():
        raise AssertionError("The benchmark's inputs must all be valid.")
    for name in contenders.keys() - {OURS}:
        answer = answer_of(name)
        if not np.allclose(answer, expected, rtol=rtol, atol=0):
            raise AssertionError(f"{name} differs by {np.abs(answer / expected - 1).max():.2g}.")
    return medians(contenders, seconds)
