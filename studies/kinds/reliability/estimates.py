"""Failure probabilities with 95% bounds, and their reliability indices."""

from typing import Any

import numpy as np
from scipy import special

from sweep.extend import Arrays

OUTCOMES = (
    "estimated",
    "no_failure_seen",
    "all_failed",
    "subset_fallback",
    "no_estimate",
    "sampled_at_kink",
)
ESTIMATED, NO_FAILURE, ALL_FAILED, FALLBACK, NO_ESTIMATE, AT_KINK = range(len(OUTCOMES))


def bounded(pf: Any, low: Any, high: Any, n_fail: Any, n_invalid: Any, n: Any) -> Arrays:
    """The variables of a sampled estimate. With no failure, or no survival, only bounds stand."""
    outcome = np.select([pf == 0, pf >= 1, np.isnan(pf)], [NO_FAILURE, ALL_FAILED, NO_ESTIMATE])
    pf, high = np.where(outcome == ESTIMATED, pf, np.nan), np.minimum(high, 1)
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


def replace_cells(found: Arrays, index: Any, new: dict[str, Any]) -> None:
    for name, values in new.items():
        found[name][index] = values
