"""Plain and importance sampling, streamed in batches that every cell shares.

Each gives sums that add up over parts of the samples, so that workers can share one cell.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from kernels.inner.values import Floats
from kernels.ops import HUGE
from studies.kinds.reliability.limit_state import LANES, MARKS, LimitState
from studies.kinds.reliability.methods.estimates import (
    Counts,
    batches,
    bounded,
    from_counts,
    replace_cells,
)
from studies.kinds.reliability.methods.mixture import how_many, weights_at
from sweep.inner import Arrays, stop_if_asked

BATCH = 2**16
IMPORTANCE_BATCH = 2**15
LEAST_FAILURES = 10  # before a COV is trusted enough to stop on
#: The columns of the sums. The first four are over the failures' weights, and the rest are counts.
SUMS = (
    "weights", "squares", "held_weights", "no_result_weights",
    "n_samples", "n_fail", "n_invalid", "n_held",
)  # fmt: skip


class Samples(NamedTuple):
    """Which samples to draw. A cell stops early once its pf has a COV of `target_cov`."""

    count: int  # type: ignore[assignment]  # it hides tuple.count, which nothing uses
    seed: int
    target_cov: float | None = None
    part: int = 0
    parts: int = 1

    @property
    def span(self) -> tuple[int, int]:
        """The numbers of this part's first sample, and of the one after its last."""
        return self.count * self.part // self.parts, self.count * (self.part + 1) // self.parts


def _cov(sums: Floats) -> Floats:
    weights, squares, _, _, n, *_ = sums.T
    with np.errstate(all="ignore"):
        return np.sqrt(np.maximum(squares / weights**2 - 1 / n, 0))


def _still_running(sums: Floats, target_cov: float | None) -> NDArray[np.bool_]:
    return ~((sums[:, SUMS.index("n_fail")] >= LEAST_FAILURES) & (_cov(sums) <= (target_cov or -1)))


def monte_carlo(limit: LimitState, samples: Samples) -> Floats:
    """Count failures. A sample with no result is one."""
    sums = np.zeros((limit.size, len(SUMS)))
    running = np.arange(limit.size)
    # The batch decides nothing but where a cell may stop, so otherwise it suits the block.
    batch = BATCH if samples.target_cov else max(BATCH, 2**21 // limit.size // LANES * LANES)
    first, last = samples.span
    for start in range(first, last, batch):
        stop_if_asked()
        cells = limit if running.size == limit.size else limit.take(running)
        stop = min(start + batch, last)
        failed, invalid, held, failed_held = cells.count(samples.seed, start, stop)
        n = np.full(failed.shape, stop - start)
        weights = [failed, failed, failed_held, invalid - held]
        sums[running] += np.column_stack([*weights, n, failed, invalid, held])
        if not (running := np.flatnonzero(_still_running(sums, samples.target_cov))).size:
            break
    return sums


def _weighted(limit: LimitState, z: Floats, centres: Floats) -> Floats:
    """The sums over a batch of samples, drawn in turn about each centre. No centre is NaN."""
    u = np.empty((limit.k, limit.size, z.shape[1]))
    for i, centre in enumerate(centres):
        turns = slice(i, None, len(centres))
        np.add(z[:, None, turns], centre[..., None], out=u[..., turns])
    failed, invalid, held = limit.sampled(u, *MARKS).values()
    weights = np.minimum(weights_at(u, centres), HUGE) * failed
    sums = dict.fromkeys(SUMS, np.zeros(limit.size))
    sums["weights"] = weights.sum(axis=1)
    sums["squares"] = (weights * weights).sum(axis=1)
    sums["n_samples"] = np.full(limit.size, z.shape[1])
    sums["n_fail"] = failed.sum(axis=1, dtype=np.uint32)
    if invalid.any():
        sums["held_weights"] = (weights * held).sum(axis=1)
        sums["no_result_weights"] = (weights * (invalid & ~held)).sum(axis=1)
        sums["n_invalid"] = invalid.sum(axis=1)
        sums["n_held"] = held.sum(axis=1)
    return np.column_stack([*sums.values()])


def importance_sampling(limit: LimitState, centres: Floats, samples: Samples) -> Floats:
    """Sample about each cell's centres. A cell with none is left."""
    sums = np.zeros((limit.size, len(SUMS)))
    counts = how_many(centres)
    rng = np.random.default_rng([samples.seed, 2, samples.part] if samples.part else samples.seed)
    first, last = samples.span
    for start in range(first, last, IMPORTANCE_BATCH):
        if not (counts := counts * _still_running(sums, samples.target_cov)).any():
            break
        z = rng.standard_normal((limit.k, min(IMPORTANCE_BATCH, last - start)))
        for count in np.unique(counts[counts > 0]):
            for cells in batches(np.flatnonzero(counts == count), z.shape[1]):
                stop_if_asked()
                sums[cells] += _weighted(limit.take(cells), z, centres[:count, :, cells])
    return sums


def estimates(sums: Floats, is_plain: NDArray[np.bool_]) -> Arrays:
    """pf and its bounds. Where a cell `is_plain` every weight is 1, and its bounds are exact."""
    weights, _, held_weights, no_result_weights, n, n_fail, n_invalid, n_held = sums.T
    with np.errstate(all="ignore"):
        shares = held_weights / weights, no_result_weights / weights
        counts = Counts(n, n_fail, n_invalid, n_held, *shares)
        pf = np.where(n_fail > 0, weights / n, np.nan)
        spread = np.exp(special.ndtri(0.975) * _cov(sums))
        found = bounded(pf, pf / spread, pf * spread, counts)
    plain = np.flatnonzero(is_plain)
    replace_cells(found, plain, from_counts(Counts(*(x[plain] for x in counts))))
    return found
