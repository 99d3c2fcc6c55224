"""Find every way to fail, with no gradient: sample far too widely, then narrow the scatter to 1.

This is sequential Monte Carlo on the failed samples alone. It needs only to know which samples
fail, so jumps and separate regions do not mislead it. Its bounds come from independent repeats.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from kernels.variables.quantities import Floats
from studies.kinds.reliability.limit_state import LimitState
from studies.kinds.reliability.methods.estimates import Counts
from studies.kinds.reliability.methods.tally import Tally
from sweep.execution.blocks import stop_if_asked

REPEATS, MOVES = 10, 2
SCATTERS = (1.0, 1.5, 2.25, 3.4, 5.0)  # tried in turn, until enough samples fail
ENOUGH = 0.08
KEPT = 0.6  # the effective share of the samples that survives each narrowing
ACCEPTANCE = 0.35


class Failures(NamedTuple):
    """Samples spread as failures are, shaped (variables, samples), and each repeat's pf."""

    u: Floats
    pf: Floats
    counts: Counts


def _next_scatter(scatter: float, squares: Floats, weights: Floats) -> float:
    """The least scatter to which the samples can be reweighted at once."""
    for trial in np.geomspace(1, scatter, 24)[:-1]:
        log_w = -squares / 2 * (trial**-2 - scatter**-2)
        w = weights * np.exp(log_w - log_w[weights > 0].max())
        if w.sum() ** 2 >= KEPT * np.count_nonzero(weights) * (w**2).sum():
            break
    return float(trial)


def anneal(limit: LimitState, samples: int, seed: int) -> Failures | None:
    """One cell's failures, from `samples` at each step. None if too few are found anywhere."""
    rng, rows = np.random.default_rng([seed, 1]), np.arange(REPEATS)[:, None]
    shape, tally = (limit.k, REPEATS, samples // REPEATS), Tally(limit)

    def fails(u: Floats) -> Any:
        return tally.margins(u) < 0

    for scatter in SCATTERS:
        u = scatter * rng.standard_normal(shape)
        if (weights := fails(u).astype(float)).mean() >= ENOUGH:
            break
    if weights.sum(axis=1).min() < 3:
        return None
    log_pf, step = np.zeros(REPEATS), 0.5
    while True:
        stop_if_asked()
        squares = (u**2).sum(axis=0)
        narrower = _next_scatter(scatter, squares, weights) if scatter > 1 else 1.0
        log_w = limit.k * math.log(scatter / narrower) - squares / 2 * (narrower**-2 - scatter**-2)
        log_pf += special.logsumexp(log_w, axis=1, b=weights / shape[2])
        totals = np.cumsum(special.softmax(np.where(weights > 0, log_w, -np.inf), axis=1), axis=1)
        places = (np.arange(shape[2]) + rng.random((REPEATS, 1))) / shape[2] * totals[:, -1:]
        u = u[:, rows, np.array([*map(np.searchsorted, totals, places)])]
        scatter, weights = narrower, np.ones(shape[1:])
        for _ in range(MOVES):  # these moves keep the normal law, so only failure is tested
            trial = math.sqrt(1 - step**2) * u + step * scatter * rng.standard_normal(shape)
            accepted = fails(trial)
            u = np.where(accepted, trial, u)
            step = min(max(step * math.exp(accepted.mean() - ACCEPTANCE), 0.02), 0.95)
        if scatter == 1:
            u = u.reshape(limit.k, -1)
            return Failures(u, np.exp(log_pf), tally.counts(u))
