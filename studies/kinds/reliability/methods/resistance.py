"""The resistance's mean, COV and fractiles, from evenly spread samples."""

from functools import lru_cache
from typing import Any

import numpy as np

from kernels.inner.graphs import IMPORTING
from studies.kinds.reliability.limit_state import LimitState
from sweep.inner import Arrays

FRACTILES = np.array([0.01, 0.05, 0.5, 0.95, 0.99])


@lru_cache(maxsize=2)
def even_points(by_sobol: bool, k: int, samples: int, seed: int) -> Any:
    """Probabilities shaped (k, samples), as Sobol' points or else a Latin hypercube."""
    with IMPORTING:
        from scipy.stats import qmc

    engine = qmc.Sobol if by_sobol else qmc.LatinHypercube
    points = engine(k, rng=np.random.default_rng(seed)).random(samples)
    return np.ascontiguousarray(np.clip(points.T, 2.0**-40, 1 - 2.0**-40))


def resistance(limit: LimitState, samples: int, seed: int, by_sobol: bool) -> Arrays:
    """A sample with no result leaves a cell's statistics NaN, since dropping it would bias them."""
    points = even_points(by_sobol, limit.k, samples, seed)
    found = limit.at_probabilities(points, "resistance", "held")
    r, held = (x.reshape(-1, samples) for x in found.values())
    with np.errstate(all="ignore"):
        return {
            "R_mean": r.mean(axis=1),
            "R_cov": r.std(axis=1, ddof=1) / r.mean(axis=1),
            "R_fractile": np.quantile(r, FRACTILES, axis=1).T,
            "n_invalid": (np.isnan(r) | held).sum(axis=1),
            "n_held": held.sum(axis=1),
        }
