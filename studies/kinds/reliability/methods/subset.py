"""Subset simulation, which needs no gradient. Its bounds come from independent repeats."""

import numpy as np

from studies.kinds.reliability.limit_state import LimitState
from studies.kinds.reliability.methods.estimates import bounded, from_counts, from_repeats
from studies.kinds.reliability.methods.tally import Tally
from sweep.execution.blocks import Arrays, stop_if_asked

REPEATS = 10
CHAIN = 10  # each level keeps a tenth, and grows each kept sample into a chain this long
MAX_LEVELS = 24
ACCEPTANCE = 0.44


def _one_cell(limit: LimitState, samples: int, seed: int) -> Arrays:
    rng, kept = np.random.default_rng(seed), max(samples // (REPEATS * CHAIN), 2)
    u = rng.standard_normal((limit.k, REPEATS, kept * CHAIN))
    tally, rows = Tally(limit), np.arange(REPEATS)[:, None]
    g = tally.margins(u)
    if np.mean(g < 0) >= 1 / CHAIN:
        return from_counts(tally.counts(u[:, g < 0]))

    reach, pf, failures = np.ones(REPEATS), np.full(REPEATS, np.nan), []
    spread = np.full((REPEATS, 1), 0.6)
    for _ in range(MAX_LEVELS):
        stop_if_asked()
        # Just below the first sample left out, so that a plateau is passed, unless it is the floor.
        cut, floor = np.sort(g, axis=1)[:, [kept]], g.min(axis=1, keepdims=True)
        threshold = np.where(cut > floor, np.nextafter(cut, -np.inf), cut)
        arrived = np.isnan(pf) & (cut[:, 0] < 0)
        pf[arrived] = (reach * np.mean(g < 0, axis=1))[arrived]
        failures.append(u[:, arrived[:, None] & (g < 0)])
        if not np.isnan(pf).any():
            break
        inside = g <= threshold
        reach = reach * inside.mean(axis=1)
        shuffled = np.argsort(~inside + rng.random(g.shape), axis=1)
        seeds = shuffled[rows, np.arange(kept) % inside.sum(axis=1, keepdims=True)]
        chain_u, chain_g = [u[:, rows, seeds]], [g[rows, seeds]]
        for _ in range(CHAIN - 1):  # conditional sampling keeps the normal law without rejection
            trial = np.sqrt(1 - spread**2) * chain_u[-1] + spread * rng.standard_normal(
                chain_u[-1].shape
            )
            margin = tally.margins(trial)
            accept = margin <= threshold
            chain_u.append(np.where(accept, trial, chain_u[-1]))
            chain_g.append(np.where(accept, margin, chain_g[-1]))
            rate = accept.mean(axis=1, keepdims=True)
            spread = np.clip(spread * np.exp((rate - ACCEPTANCE) / 2), 0.02, 1)
        u, g = np.concatenate(chain_u, axis=-1), np.concatenate(chain_g, axis=-1)
    counts = tally.counts(np.concatenate(failures, axis=1))
    if np.isnan(pf).any():  # failure is rarer than the last level: only a bound can be given
        high = max(np.where(np.isnan(pf), reach, pf).max(), 1e-300)
        if not counts.n_fail:
            high = min(high, float(from_counts(counts._replace(n_samples=g.size))["pf_high"]))
        return bounded(np.array(0.0), 0.0, high, counts)
    return from_repeats(pf, counts)


def subset(limit: LimitState, samples: int, seed: int) -> Arrays:
    """`samples` are drawn at each level, shared among the repeats."""
    cells = [_one_cell(limit.take(i), samples, seed) for i in range(limit.size)]
    return {name: np.array([cell[name] for cell in cells]) for name in cells[0]}
