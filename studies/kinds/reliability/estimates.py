"""Failure probabilities with 95% bounds, and their reliability indices."""

from enum import IntEnum
from typing import Any

import numpy as np
from scipy import special

from sweep.extend import Arrays


class Outcome(IntEnum):
    """What kind of estimate a cell has. docs/reliability.md describes each."""

    ESTIMATED = 0
    NO_FAILURE_SEEN = 1
    ALL_FAILED = 2
    SUBSET_FALLBACK = 3
    NO_ESTIMATE = 4
    SAMPLED_AT_KINK = 5
    SEVERAL_REGIONS = 6
    ANNEALED_FALLBACK = 7


def bounded(pf: Any, low: Any, high: Any, n_fail: Any, n_invalid: Any, n: Any) -> Arrays:
    """The variables of a sampled estimate. With no failure, or no survival, only bounds stand."""
    outcome = np.select(
        [pf == 0, pf >= 1, np.isnan(pf)],
        [Outcome.NO_FAILURE_SEEN, Outcome.ALL_FAILED, Outcome.NO_ESTIMATE],
    )
    pf, high = np.where(outcome == Outcome.ESTIMATED, pf, np.nan), np.minimum(high, 1)
    found = {
        "pf": pf,
        "pf_low": low,
        "pf_high": high,
        "beta": -special.ndtri(pf),
        "beta_low": -special.ndtri(high),
        "beta_high": -special.ndtri(low),
        "n_fail": n_fail,
        "n_invalid": n_invalid,
        "n_samples": n,
    }
    return {name: np.array(x, float) for name, x in found.items()} | {"outcome": outcome}


def from_counts(n_fail: Any, n_invalid: Any, n: Any) -> Arrays:
    """The share that failed, with Clopper and Pearson's exact bounds."""
    safe = n - n_fail
    low = np.where(n_fail > 0, special.betaincinv(np.maximum(n_fail, 1), safe + 1, 0.025), 0)
    high = np.where(safe > 0, special.betaincinv(n_fail + 1, np.maximum(safe, 1), 0.975), 1)
    return bounded(n_fail / n, low, high, n_fail, n_invalid, n)


def from_repeats(pf: Any, n_fail: Any, n_invalid: Any, n: Any) -> Arrays:
    """The mean of independent estimates, with bounds from their scatter."""
    cov = pf.std(ddof=1) / pf.mean() / np.sqrt(pf.size)
    factor = np.exp(special.stdtrit(pf.size - 1, 0.975) * cov)
    return bounded(pf.mean(), pf.mean() / factor, pf.mean() * factor, n_fail, n_invalid, n)


def replace_cells(found: Arrays, index: Any, new: dict[str, Any]) -> None:
    for name, values in new.items():
        found[name][index] = values
