"""Subset simulation, which needs no gradient. Its bounds come from independent repeats.

Cells go down their levels together, and share their random numbers.
"""

from typing import Any

import numpy as np

from kernels.variables.quantities import Floats
from studies.kinds.reliability.limit_state import LimitState
from studies.kinds.reliability.methods.annealing import anneal
from studies.kinds.reliability.methods.chains import Chains
from studies.kinds.reliability.methods.estimates import (
    Outcome,
    batches,
    bounded,
    chosen,
    from_counts,
    from_repeats,
    joined,
    replace_cells,
)
from sweep.execution.blocks import Arrays, stop_if_asked

REPEATS = 10
CHAIN = 10  # each level keeps a tenth, and grows each kept sample into a chain this long
MAX_LEVELS = 24
ACCEPTANCE = 0.44
FAR_POINTS, FAR_SCATTER = 2048, 2.5  # at which samples with no result are looked for
LEAST_ANNEALED = 2000  # samples
MISSED_SHARE = 0.01  # of pf, from samples with no result


def _next_level(
    chains: Chains, cells: Any, u: Floats, g: Floats, threshold: Floats, spread: Floats, rng: Any
) -> tuple[Floats, Floats, Floats]:
    """Samples with g within the threshold, grown from those that are; their g; and the spread."""
    inside, kept = g <= threshold, g.shape[-1] // CHAIN
    order = np.broadcast_to(np.argsort(rng.random(g.shape[1:])), g.shape)
    # Each repeat's samples that are inside, in that random order, one repeat after another.
    places = order + np.arange(0, g.size, g.shape[-1]).reshape(*g.shape[:2], 1)
    places, counts = places[inside.ravel()[places]], inside.sum(axis=-1, keepdims=True)
    seeds = places[counts.cumsum().reshape(counts.shape) - counts + np.arange(kept) % counts]
    chain_u, chain_g = [u.reshape(len(u), -1).take(seeds, axis=1)], [g.ravel()[seeds]]
    for _ in range(CHAIN - 1):
        noise = rng.standard_normal((len(u), 1, REPEATS, kept))
        moved, margin = chains.move(cells, chain_u[-1], noise, spread, threshold)
        accept = margin <= threshold
        chain_u.append(moved)
        chain_g.append(np.where(accept, margin, chain_g[-1]))
        rate = accept.mean(axis=-1, keepdims=True)
        spread = np.clip(spread * np.exp((rate - ACCEPTANCE) / 2), 0.02, 1)
    return np.concatenate(chain_u, axis=-1), np.concatenate(chain_g, axis=-1), spread


def _together(limit: LimitState, samples: int, seed: int) -> Arrays:
    rng, kept = np.random.default_rng(seed), max(samples // (REPEATS * CHAIN), 2)
    chains, cells = Chains(limit), np.arange(limit.size)
    u = rng.standard_normal((limit.k, 1, REPEATS, kept * CHAIN))
    g = chains.margins(cells, u)
    u, first_level = u.repeat(limit.size, axis=1), g[0].size
    is_common = np.mean(g < 0, axis=(1, 2)) >= 1 / CHAIN  # and so is simply counted
    reach, pf = np.ones((limit.size, REPEATS)), np.full((limit.size, REPEATS), np.nan)
    spread = np.full((limit.size, REPEATS, 1), 0.6)
    for _ in range(MAX_LEVELS):
        stop_if_asked()
        cut, floor = np.partition(g, kept)[..., [kept]], g.min(axis=-1, keepdims=True)
        arrived = np.isnan(pf[cells]) & (cut[..., 0] < 0) | is_common[cells, None]
        if arrived.any():
            pf[cells] = np.where(arrived, reach[cells] * np.mean(g < 0, axis=-1), pf[cells])
            chains.add_failures(cells, u, arrived[..., None] & (g < 0))
        if not (going := np.isnan(pf[cells]).any(axis=1)).any():
            break
        # Just below the first sample left out, so that a plateau is passed, unless it is the floor.
        threshold = np.where(cut > floor, np.nextafter(cut, -np.inf), cut)[going]
        if not going.all():
            u, g, cells = u.compress(going, axis=1), g[going], cells[going]
        reach[cells] *= np.mean(g <= threshold, axis=-1)
        u, g, spread[cells] = _next_level(chains, cells, u, g, threshold, spread[cells], rng)

    counts, none = chains.counts(), np.zeros(limit.size)
    # Where failure is rarer than the last level, only a bound can be given.
    high = np.maximum(np.where(np.isnan(pf), reach, pf).max(axis=1), 1e-300)
    unseen = from_counts(counts._replace(n_samples=none + first_level, n_fail=none))["pf_high"]
    bound = bounded(none, none, np.where(counts.n_fail, high, np.minimum(high, unseen)), counts)
    found = chosen(np.isnan(pf).any(axis=1), bound, from_repeats(pf, counts))
    return chosen(is_common, from_counts(counts), found)


def by_levels(limit: LimitState, samples: int, seed: int) -> Arrays:
    """`samples` are drawn at each level, shared among the repeats."""
    every = batches(np.arange(limit.size), samples)
    return joined(_together(limit.take(cells), samples, seed) for cells in every)


def annealed(limit: LimitState, samples: int, seed: int) -> Arrays:
    """The estimate of a wide search, which finds failures that no slope of the margin leads to."""
    every = batches(np.arange(limit.size), samples)
    runs = (anneal(limit.take(cells), samples, seed) for cells in every)
    found = joined(from_repeats(run.pf, run.counts) for run in runs)
    found["outcome"][found["outcome"] == Outcome.ESTIMATED] = Outcome.ANNEALED_FALLBACK
    return found


def _may_hide_failures(limit: LimitState) -> Any:
    """The cells that may have a cliff: a user's formula, or far samples with no result."""
    if limit.has_users_formulas:
        return np.arange(limit.size)
    z = np.random.default_rng(0).standard_normal((limit.k, 1, FAR_POINTS))
    every = batches(np.arange(limit.size), FAR_POINTS)
    margins = (limit.take(x).sampled(FAR_SCATTER * z, "margin")["margin"] for x in every)
    return np.flatnonzero(np.concatenate([np.isnan(x).any(axis=1) for x in margins]))


def subset(limit: LimitState, samples: int, seed: int) -> Arrays:
    """Each level follows the margin downhill, so never meets a cliff that lies another way.

    Where there may be one, a wide search looks for it, and stands if it finds what was missed.
    """
    found = by_levels(limit, samples, seed)
    if not (cells := _may_hide_failures(limit)).size:
        return found
    wide = annealed(limit.take(cells), max(samples, LEAST_ANNEALED), seed)
    own = {name: x[cells] for name, x in found.items()}
    is_counted = own["pf"] >= 1 / CHAIN
    is_clearly_more = (wide["pf"] > own["pf_high"]) & ~(wide["pf_low"] <= own["pf"])
    has_missed = is_clearly_more | (wide["no_result_share"] > MISSED_SHARE)
    has_missed &= (wide["outcome"] == Outcome.ANNEALED_FALLBACK) & ~is_counted
    replace_cells(found, cells, chosen(has_missed, wide, own))
    return found
