"""Centres for importance sampling, enough of them to cover every region in which a cell fails.

Centres are shaped (centres, variables, cells). Each cell's come first, and NaN fills the rest.
"""

from typing import Any

import numpy as np
from scipy import special

from kernels.inner.values import Floats
from studies.kinds.reliability.methods.annealing import Failures
from studies.kinds.reliability.methods.form import dot

MAX_CENTRES = 24
LARGE_WEIGHT = 300  # a sample that weighs this many times pf is too rare to be counted on
UNCOVERED = 0.004  # the share of pf that may lie among such samples


def how_many(centres: Floats) -> Any:
    """The count of each cell's centres."""
    return (~np.isnan(centres[:, 0])).sum(axis=0)


def weights_at(u: Floats, centres: Floats) -> Floats:
    """The true density over the mixture's, at points shaped (variables, cells, samples)."""
    count = how_many(centres)
    with np.errstate(all="ignore"):
        densities = (
            np.exp(dot(np.nan_to_num(c), u) - np.nan_to_num(dot(c, c) / 2, nan=np.inf))
            for c in centres[: count.max(), ..., None]
        )
        return count[:, None] / sum(densities)


def _middle(u: Floats, missed: Any, beta_squared: Floats) -> Floats:
    """From the nearest `missed` failure, to the middle of those that lie the same way."""
    nearest = np.where(missed, dot(u, u), np.inf).argmin(axis=1)
    centre = u[:, np.arange(len(nearest)), nearest]
    for _ in range(4):
        along = np.where(missed, dot(centre[..., None], u), -np.inf)
        is_alike = along >= np.minimum(0.7 * beta_squared, along.max(axis=1))[:, None]
        centre = (u * is_alike).sum(axis=2) / is_alike.sum(axis=1)
    return centre


def covering(centres: Floats, failures: Failures) -> Floats:
    """These centres, and one more for each cluster that they miss. None if that takes too many."""
    centres = centres.copy()
    pf = failures.pf.mean(axis=1)
    beta_squared = np.maximum(-special.ndtri(np.minimum(pf, 0.5)), 1) ** 2
    cells = np.flatnonzero(~np.isnan(pf))
    while cells.size:
        u = failures.u[:, cells]
        missed = weights_at(u, centres[..., cells]) > LARGE_WEIGHT * pf[cells, None]
        is_short = missed.mean(axis=1) > UNCOVERED
        count = how_many(centres[..., cells])
        centres[..., cells[is_short & (count >= MAX_CENTRES)]] = np.nan
        going = is_short & (count < MAX_CENTRES)
        cells = cells[going]
        centres[count[going], :, cells] = _middle(u[:, going], missed[going], beta_squared[cells]).T
    return centres
