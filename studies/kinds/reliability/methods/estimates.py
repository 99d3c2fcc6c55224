"""Failure probabilities with 95% bounds, and their reliability indices."""

from collections.abc import Iterable
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from sweep.inner import Arrays

#: Enough samples to outweigh the cost of a call, and few enough to stay near the processor.
BATCH_POINTS = 2**18


class Outcome(IntEnum):
    """What kind of estimate a cell has. docs/reliability_methods.md describes each."""

    ESTIMATED = 0
    NO_FAILURE_SEEN = 1
    ALL_FAILED = 2
    SUBSET_FALLBACK = 3
    NO_ESTIMATE = 4
    SAMPLED_AT_KINK = 5
    SEVERAL_REGIONS = 6
    ANNEALED_FALLBACK = 7
    IMPORTANCE_FALLBACK = 8
    FORM_IN_DOUBT = 9


class Counts(NamedTuple):
    """What the samples of an estimate were like. Each is a variable of the results."""

    n_samples: Any
    n_fail: Any
    n_invalid: Any
    n_held: Any
    held_share: Any  # of pf
    no_result_share: Any  # of pf, from samples that have no result and were not held


def bounded(pf: Any, low: Any, high: Any, counts: Counts) -> Arrays:
    """The variables of a sampled estimate. With no failure, or no survival, only bounds stand."""
    outcome = np.select(
        [pf == 0, pf >= 1, np.isnan(pf)],
        [Outcome.NO_FAILURE_SEEN, Outcome.ALL_FAILED, Outcome.NO_ESTIMATE],
    )
    pf = np.where(outcome == Outcome.ESTIMATED, pf, np.nan)
    high = np.minimum(high, 1)
    found = {
        "pf": pf,
        "pf_low": low,
        "pf_high": high,
        "beta": -special.ndtri(pf),
        "beta_low": -special.ndtri(high),
        "beta_high": -special.ndtri(low),
    } | counts._asdict()
    return {name: np.array(x, float) for name, x in found.items()} | {"outcome": outcome}


def from_counts(counts: Counts) -> Arrays:
    """The share that failed, with Clopper and Pearson's exact bounds."""
    n_fail = counts.n_fail
    safe = counts.n_samples - counts.n_fail
    low = np.where(n_fail > 0, special.betaincinv(np.maximum(n_fail, 1), safe + 1, 0.025), 0)
    high = np.where(safe > 0, special.betaincinv(n_fail + 1, np.maximum(safe, 1), 0.975), 1)
    return bounded(n_fail / counts.n_samples, low, high, counts)


def from_repeats(pf: Any, counts: Counts) -> Arrays:
    """The mean of independent estimates shaped (cells, repeats), with bounds from their scatter."""
    mean = pf.mean(axis=1)
    repeats = pf.shape[1]
    with np.errstate(all="ignore"):
        cov = pf.std(axis=1, ddof=1) / mean / np.sqrt(repeats)
    factor = np.exp(special.stdtrit(repeats - 1, 0.975) * cov)
    return bounded(mean, mean / factor, mean * factor, counts)


def chosen(condition: Any, first: Arrays, second: Arrays) -> Arrays:
    """The first estimate in the cells where a condition holds, and elsewhere the second."""
    return {name: np.where(condition, first[name], second[name]) for name in first}


def batches(cells: Any, samples: int) -> list[Any]:
    """The cells, in as many at a time as have about `BATCH_POINTS` samples in all."""
    size = max(BATCH_POINTS // samples, 1)
    return [cells[start : start + size] for start in range(0, len(cells), size)]


def joined(parts: Iterable[Arrays]) -> Arrays:
    """The results of some batches of cells, as one."""
    parts = list(parts)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def replace_cells(found: Arrays, index: Any, new: dict[str, Any]) -> None:
    for name, values in new.items():
        found[name][index] = values
