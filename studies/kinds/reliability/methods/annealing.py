"""Find every way to fail, with no gradient: sample far too widely, then narrow the scatter to 1.

This is sequential Monte Carlo on the failed samples alone. It needs only to know which samples
fail, so jumps and separate regions do not mislead it. Its bounds come from independent repeats.
Cells take their steps together, and share their random numbers.
"""

from typing import Any, NamedTuple

import numpy as np

from kernels.inner.values import Floats
from kernels.ops import TINY
from studies.kinds.reliability.limit_state import LimitState
from studies.kinds.reliability.methods.chains import Chains
from studies.kinds.reliability.methods.estimates import Counts
from studies.kinds.reliability.methods.form import dot
from sweep.inner import stop_if_asked

REPEATS = 10
MOVES = 2  # of each sample, after each narrowing
SCATTERS = (1.0, 1.5, 2.25, 3.4, 5.0)  # tried in turn, until enough samples fail
ENOUGH = 0.08  # the share of the samples that must fail
KEPT = 0.6  # the effective share of the samples that survives each narrowing
TRIALS = 24  # scatters, spaced by ratio from 1 to the present one
ACCEPTANCE = 0.35  # the share of the moves that stand, towards which their step is adapted


class Failures(NamedTuple):
    """Samples spread as failures are. A cell in which too few were found has NaN."""

    u: Floats  # (variables, cells, samples)
    pf: Floats  # (cells, repeats)
    counts: Counts


def _reweighted(squares: Floats, scatter: Floats, narrower: Floats) -> Floats:
    """The narrower normal density over the present one, but for a constant factor."""
    return np.exp(squares * ((scatter**-2 - narrower**-2) / 2)[:, None, None])


def _next_scatter(scatter: Floats, squares: Floats, failed: Any) -> Floats:
    """The least scatter to which each cell's samples can be reweighted at once, by bisection."""
    squares = squares - squares.min(axis=(1, 2), keepdims=True)
    needed = KEPT * failed.sum(axis=(1, 2))
    low = np.zeros(len(scatter))
    high = np.full(len(scatter), TRIALS - 2)
    while (low < high).any():
        middle = (low + high) // 2
        w = _reweighted(squares, scatter, scatter ** (middle / (TRIALS - 1))) * failed
        w = w.reshape(len(w), -1)
        is_enough = (w.sum(axis=1) ** 2 >= needed * (w * w).sum(axis=1)) | (low == high)
        low = np.where(is_enough, low, middle + 1)
        high = np.where(is_enough, middle, high)
    return scatter ** (high / (TRIALS - 1))


def _resampled(u: Floats, weights: Floats, offsets: Floats) -> Floats:
    """Each repeat's samples, copied in proportion to their weights: systematic resampling."""
    totals = np.cumsum(weights, axis=-1)
    n = weights.shape[-1]
    reached = np.minimum(np.floor(totals / totals[..., -1:] * n + offsets), n).astype(np.intp)
    sources = np.repeat(np.arange(weights.size), np.diff(reached, prepend=0).ravel())
    return u.reshape(len(u), -1).take(sources, axis=1).reshape(u.shape)


def _widened(chains: Chains, z: Floats) -> tuple[Floats, Any]:
    """Each cell's first scatter at which enough of these points fail, and which they are."""
    cells = np.arange(chains.limit.size)
    scatter = np.empty(cells.size)
    failed = np.empty((cells.size, *z.shape[2:]), bool)
    for trial in SCATTERS:
        scatter[cells] = trial
        failed[cells] = chains.margins(cells, trial * z) < 0
        if not (cells := cells[failed[cells].mean(axis=(1, 2)) < ENOUGH]).size:
            break
    return scatter, failed


def anneal(limit: LimitState, samples: int, seed: int) -> Failures:
    """The cells' failures, from `samples` at each step."""
    rng = np.random.default_rng([seed, 1])
    chains = Chains(limit)
    z = rng.standard_normal((limit.k, 1, REPEATS, samples // REPEATS))
    found = np.full((limit.k, limit.size, *z.shape[2:]), np.nan)
    pf = np.ones((limit.size, REPEATS))
    scatter, failed = _widened(chains, z)
    has_some = failed.sum(axis=2).min(axis=1) >= 3
    cells = np.flatnonzero(has_some)
    scatter = scatter[has_some]
    failed = failed[has_some]
    u = scatter[:, None, None] * z
    step = np.full((cells.size, 1, 1), 0.5)
    while cells.size:
        stop_if_asked()
        squares = dot(u, u)
        narrower = _next_scatter(scatter, squares, failed)
        weights = _reweighted(squares, scatter, narrower) * failed
        pf[cells] *= (scatter / narrower)[:, None] ** limit.k * weights.mean(axis=2)
        u = _resampled(u, weights, rng.random((REPEATS, 1)))
        scatter = narrower
        for _ in range(MOVES):
            noise = rng.standard_normal(z.shape)
            u, margin = chains.move(cells, u, noise, step, -TINY, scatter[:, None, None])
            rate = np.mean(margin < 0, axis=(1, 2), keepdims=True)
            step = np.clip(step * np.exp(rate - ACCEPTANCE), 0.02, 0.95)
        failed = np.ones_like(failed)
        if (done := scatter == 1).any():
            found[:, cells[done]] = u[:, done]
            chains.add_failures(cells[done], u[:, done], failed[done])
            cells, scatter, failed, step = (x[~done] for x in (cells, scatter, failed, step))
            u = u.compress(~done, axis=1)
    pf[~has_some] = np.nan
    return Failures(found.reshape(limit.k, limit.size, -1), pf, chains.counts())
