"""Plain and importance sampling, streamed in batches that every cell shares.

Each gives sums that add up over parts of the samples, so that workers can share one cell.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from kernels.variables.quantities import Floats
from studies.kinds.reliability.limit_state import LANES, MARKS, LimitState
from studies.kinds.reliability.methods.estimates import Counts, bounded, from_counts, replace_cells
from studies.kinds.reliability.methods.mixture import log_weights
from sweep.execution.blocks import Arrays, stop_if_asked

BATCH = 2**16
IMPORTANCE_BATCH = 2**15
LEAST_FAILURES = 10  # before a COV is trusted enough to stop on
#: The columns of the sums: of the failures' weights, their squares and those of held ones; counts.
SUMS = ("weights", "squares", "held_weights", "n_samples", "n_fail", "n_invalid", "n_held")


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
    weights, squares, _, n, *_ = sums.T
    with np.errstate(all="ignore"):
        return np.sqrt(np.maximum(squares / weights**2 - 1 / n, 0))


def _still_running(sums: Floats, target_cov: float | None) -> NDArray[np.bool_]:
    return ~((sums[:, SUMS.index("n_fail")] >= LEAST_FAILURES) & (_cov(sums) <= (target_cov or -1)))


def monte_carlo(limit: LimitState, samples: Samples) -> Floats:
    """Count failures. A sample with no result is one."""
    sums, running = np.zeros((limit.size, len(SUMS))), np.arange(limit.size)
    # The batch decides nothing but where a cell may stop, so otherwise it suits the block.
    batch = BATCH if samples.target_cov else max(BATCH, 2**21 // limit.size // LANES * LANES)
    first, last = samples.span
    for start in range(first, last, batch):
        stop_if_asked()
        cells, stop = (
            limit if running.size == limit.size else limit.take(running),
            min(start + batch, last),
        )
        failed, invalid, held, failed_held = cells.count(samples.seed, start, stop)
        n = np.full(failed.shape, stop - start)
        sums[running] += np.column_stack([failed, failed, failed_held, n, failed, invalid, held])
        if not (running := np.flatnonzero(_still_running(sums, samples.target_cov))).size:
            break
    return sums


def _weighted(limit: LimitState, z: Floats, centres: Floats) -> tuple[float, ...]:
    """One cell's sums over a batch, drawn in turn about each of its centres."""
    u = z + centres.T[:, np.arange(z.shape[1]) % len(centres)]
    failed, invalid, held = limit(u, *MARKS).values()
    weights = np.exp(log_weights(u[:, failed], centres))
    counts = z.shape[1], weights.size, invalid.sum(), held.sum()
    return weights.sum(), (weights**2).sum(), weights[held[failed]].sum(), *counts


def importance_sampling(
    limit: LimitState, centres: Sequence[Floats | None], samples: Samples
) -> Floats:
    """Sample about each cell's centres, shaped (points, variables). A cell with none is left."""
    sums = np.zeros((limit.size, len(SUMS)))
    cells = {i: (limit.take(i), points) for i, points in enumerate(centres) if points is not None}
    rng = np.random.default_rng([samples.seed, 2, samples.part] if samples.part else samples.seed)
    first, last = samples.span
    for start in range(first, last if cells else first, IMPORTANCE_BATCH):
        z = rng.standard_normal((limit.k, min(IMPORTANCE_BATCH, last - start)))
        for i, (cell, points) in cells.items():
            stop_if_asked()
            sums[i] += _weighted(cell, z, points)
        running = _still_running(sums, samples.target_cov)
        if not (cells := {i: cell for i, cell in cells.items() if running[i]}):
            break
    return sums


def estimates(sums: Floats, is_plain: Sequence[bool]) -> Arrays:
    """pf and its bounds. Where a cell `is_plain` every weight is 1, and its bounds are exact."""
    weights, _, held_weights, n, n_fail, n_invalid, n_held = sums.T
    with np.errstate(all="ignore"):
        counts = Counts(n, n_fail, n_invalid, n_held, held_weights / weights)
        pf, spread = (
            np.where(n_fail > 0, weights / n, np.nan),
            np.exp(special.ndtri(0.975) * _cov(sums)),
        )
        found = bounded(pf, pf / spread, pf * spread, counts)
    plain = np.flatnonzero(is_plain)
    replace_cells(found, plain, from_counts(Counts(*(x[plain] for x in counts))))
    return found
