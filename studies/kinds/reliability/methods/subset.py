"""Subset simulation, which needs no gradient. Its bounds come from independent repeats.

Each level holds samples whose margin g is within a threshold, which falls from level to level until
a tenth of them fail. Cells go down their levels together, and share their random numbers.
"""

from typing import Any

import numpy as np

from kernels.inner.values import Floats
from studies.kinds.reliability.limit_state import LimitState
from studies.kinds.reliability.methods.annealing import anneal
from studies.kinds.reliability.methods.chains import Chains
from studies.kinds.reliability.methods.estimates import (
    Counts,
    Outcome,
    batches,
    bounded,
    chosen,
    from_counts,
    from_repeats,
    joined,
    replace_cells,
)
from sweep.inner import Arrays, stop_if_asked

REPEATS = 10
CHAIN = 10  # each level keeps a tenth, and grows each kept sample into a chain this long
MAX_LEVELS = 24
FIRST_STEP = 0.6  # of a chain, in standard deviations
ACCEPTANCE = 0.44  # the share of the moves that stand, towards which that step is adapted
FAR_POINTS = 2048  # at which samples with no result are looked for
FAR_SCATTER = 2.5  # the standard deviation of those
LEAST_ANNEALED = 2000  # samples
MISSED_SHARE = 0.01  # of pf, from samples with no result


def _seeds(is_inside: Any, rng: Any) -> Any:
    """The flat indices of the samples that start the next level's chains.

    Each repeat picks them at random from those that are inside the threshold, and picks some twice
    if there are too few. Both arrays are shaped (cells, repeats, samples).
    """
    cells, repeats, samples = is_inside.shape
    order = np.argsort(rng.random((repeats, samples)))
    shuffled = order + np.arange(0, is_inside.size, samples).reshape(cells, repeats, 1)
    inside = shuffled[is_inside.ravel()[shuffled]]  # flat, one repeat after another
    counts = is_inside.sum(axis=-1, keepdims=True)
    first_of_each = counts.cumsum().reshape(counts.shape) - counts
    return inside[first_of_each + np.arange(samples // CHAIN) % counts]


def _next_level(
    chains: Chains, cells: Any, u: Floats, g: Floats, threshold: Floats, step: Floats, rng: Any
) -> tuple[Floats, Floats, Floats]:
    """Samples with g within the threshold, grown from those that are; their g; and the new step."""
    seeds = _seeds(g <= threshold, rng)
    chain_u = [u.reshape(len(u), -1).take(seeds, axis=1)]
    chain_g = [g.ravel()[seeds]]
    for _ in range(CHAIN - 1):
        noise = rng.standard_normal((len(u), 1, *seeds.shape[1:]))
        moved, margin = chains.move(cells, chain_u[-1], noise, step, threshold)
        accept = margin <= threshold
        chain_u.append(moved)
        chain_g.append(np.where(accept, margin, chain_g[-1]))
        rate = accept.mean(axis=-1, keepdims=True)
        step = np.clip(step * np.exp((rate - ACCEPTANCE) / 2), 0.02, 1)
    return np.concatenate(chain_u, axis=-1), np.concatenate(chain_g, axis=-1), step


def _threshold(g: Floats, first_left_out: Floats) -> Floats:
    """Just below the g of the first sample left out, so that a plateau is passed.

    It is that g itself if no sample has less.
    """
    has_lower = first_left_out > g.min(axis=-1, keepdims=True)
    return np.where(has_lower, np.nextafter(first_left_out, -np.inf), first_left_out)


def _upper_bound(pf: Floats, p_level: Floats, counts: Counts, first_samples: int) -> Arrays:
    """All that can be said where failure is rarer than the last level of some repeat."""
    none = np.zeros(len(pf))
    of_each_repeat = np.where(np.isnan(pf), p_level, pf)
    high = np.maximum(of_each_repeat.max(axis=1), 1e-300)
    # If nothing has failed, the first level gives the bound of plain Monte Carlo too.
    first_level = counts._replace(n_samples=none + first_samples, n_fail=none)
    with_no_failure = np.minimum(high, from_counts(first_level)["pf_high"])
    return bounded(none, none, np.where(counts.n_fail, high, with_no_failure), counts)


def _simulate(limit: LimitState, samples: int, seed: int) -> Arrays:
    """The estimates for one batch of cells. Their margins g are (cells, repeats, samples)."""
    rng = np.random.default_rng(seed)
    chains = Chains(limit)
    kept = max(samples // (REPEATS * CHAIN), 2)  # by each repeat, at each level

    # The first level is plain Monte Carlo. Where failure is common, that is enough.
    cells = np.arange(limit.size)
    u = rng.standard_normal((limit.k, 1, REPEATS, kept * CHAIN))
    g = chains.margins(cells, u)
    u = u.repeat(limit.size, axis=1)
    first_samples = g[0].size
    is_common = np.mean(g < 0, axis=(1, 2)) >= 1 / CHAIN

    p_level = np.ones((limit.size, REPEATS))  # the probability of lying within the present level
    pf = np.full((limit.size, REPEATS), np.nan)  # until a repeat has reached its last level
    step = np.full((limit.size, REPEATS, 1), FIRST_STEP)
    for _ in range(MAX_LEVELS):
        stop_if_asked()
        first_left_out = np.partition(g, kept)[..., [kept]]
        enough_fail = first_left_out[..., 0] < 0
        is_last_level = (np.isnan(pf[cells]) & enough_fail) | is_common[cells, None]
        if is_last_level.any():
            failed = g < 0
            pf[cells] = np.where(is_last_level, p_level[cells] * failed.mean(axis=-1), pf[cells])
            chains.add_failures(cells, u, is_last_level[..., None] & failed)

        goes_on = np.isnan(pf[cells]).any(axis=1)
        if not goes_on.any():
            break
        threshold = _threshold(g, first_left_out)[goes_on]
        if not goes_on.all():
            cells = cells[goes_on]
            u = u.compress(goes_on, axis=1)
            g = g[goes_on]
        p_level[cells] *= np.mean(g <= threshold, axis=-1)
        u, g, step[cells] = _next_level(chains, cells, u, g, threshold, step[cells], rng)

    counts = chains.counts()
    is_unfinished = np.isnan(pf).any(axis=1)
    bound = _upper_bound(pf, p_level, counts, first_samples)
    if_rare = chosen(is_unfinished, bound, from_repeats(pf, counts))
    return chosen(is_common, from_counts(counts), if_rare)


def by_levels(limit: LimitState, samples: int, seed: int) -> Arrays:
    """`samples` are drawn at each level, shared among the repeats."""
    every = batches(np.arange(limit.size), samples)
    return joined(_simulate(limit.take(cells), samples, seed) for cells in every)


def annealed(limit: LimitState, samples: int, seed: int) -> Arrays:
    """The estimate by annealing, which finds failures that no slope of the margin leads to."""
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

    Where there may be one, annealing looks for it, and stands if it finds what was missed.
    """
    found = by_levels(limit, samples, seed)
    cells = _may_hide_failures(limit)
    if not cells.size:
        return found
    by_annealing = annealed(limit.take(cells), max(samples, LEAST_ANNEALED), seed)
    own = {name: x[cells] for name, x in found.items()}
    is_counted = own["pf"] >= 1 / CHAIN
    is_clearly_more = by_annealing["pf"] > own["pf_high"]
    is_clearly_more &= ~(by_annealing["pf_low"] <= own["pf"])
    has_missed = is_clearly_more | (by_annealing["no_result_share"] > MISSED_SHARE)
    has_missed &= (by_annealing["outcome"] == Outcome.ANNEALED_FALLBACK) & ~is_counted
    replace_cells(found, cells, chosen(has_missed, by_annealing, own))
    return found
