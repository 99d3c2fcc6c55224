"""Plain and importance sampling, streamed in batches that every cell shares."""

from typing import Any

import numpy as np
from scipy import special

from studies.kinds.reliability.estimates import bounded, from_counts, replace_cells
from studies.kinds.reliability.limit_state import LANES, LimitState
from sweep.extend import Arrays, stop_if_asked

BATCH = 2**16
IMPORTANCE_BATCH = 2**15
LEAST_FAILURES = 10  # before a COV is trusted enough to stop on


def monte_carlo(limit: LimitState, samples: int, seed: int, target_cov: float | None) -> Arrays:
    """Count failures. An invalid sample is one. A cell stops once it reaches `target_cov`."""
    n, counts = np.zeros(limit.size), np.zeros((2, limit.size))
    n_fail, n_invalid = counts
    running = np.arange(limit.size)
    # The batch decides nothing but where a cell may stop, so otherwise it suits the block.
    batch = BATCH if target_cov else max(BATCH, 2**21 // limit.size // LANES * LANES)
    for start in range(0, samples, batch):
        stop_if_asked()
        cells = limit if running.size == limit.size else limit.take(running)
        n[running] = stop = min(start + batch, samples)
        counts[:, running] += cells.count(seed, start, stop)
        if target_cov:
            precise = (n_fail >= LEAST_FAILURES) & (1 - n_fail / n <= target_cov**2 * n_fail)
            if not (running := np.flatnonzero(~precise)).size:
                break
    return from_counts(n_fail, n_invalid, n)


def _weighted(limit: LimitState, z: Any, centres: Any) -> tuple[Any, ...]:
    """One cell's sums over a batch, drawn in turn about each of its centres."""
    u = z + centres.T[:, np.arange(z.shape[1]) % len(centres)]
    flags = limit(u, "failed", "invalid")
    failed = u[:, flags["failed"]]
    density = sum(np.exp((c[:, None] * failed).sum(axis=0) - (c**2).sum() / 2) for c in centres)
    weights: Any = len(centres) / density
    return weights.sum(), (weights**2).sum(), weights.size, np.count_nonzero(flags["invalid"])


def importance_sampling(
    limit: LimitState, centres: list[Any], samples: int, seed: int, target_cov: float | None
) -> Arrays:
    """Sample about each cell's design points, shaped (points, variables), in normal space."""
    n, sums = np.zeros(limit.size), np.zeros((limit.size, 4))
    total, squares, n_fail, n_invalid = sums.T
    cells, running = [limit.take(i) for i in range(limit.size)], np.arange(limit.size)
    rng = np.random.default_rng(seed)
    with np.errstate(all="ignore"):
        for start in range(0, samples, IMPORTANCE_BATCH):
            stop_if_asked()
            z = rng.standard_normal((limit.k, min(IMPORTANCE_BATCH, samples - start)))
            for i in running:
                sums[i] += _weighted(cells[i], z, centres[i])
            n[running] += z.shape[1]
            cov = np.sqrt(np.maximum(squares / total**2 - 1 / n, 0))
            precise = (n_fail >= LEAST_FAILURES) & (cov <= (target_cov or -1))
            if not (running := np.flatnonzero(~precise)).size:
                break
        pf, spread = np.where(n_fail > 0, total / n, np.nan), np.exp(special.ndtri(0.975) * cov)
        found = bounded(pf, pf / spread, pf * spread, n_fail, n_invalid, n)
    plain = np.flatnonzero([not points.any() for points in centres])  # all weights are 1 there
    replace_cells(found, plain, from_counts(n_fail[plain], n_invalid[plain], n[plain]))
    return found
