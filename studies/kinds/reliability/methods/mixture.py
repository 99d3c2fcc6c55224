"""Centres for importance sampling, enough of them to cover every region in which a cell fails."""

import numpy as np
from scipy import special

from kernels.variables.quantities import Floats
from studies.kinds.reliability.methods.annealing import Failures

MAX_CENTRES = 24
HEAVY = 300  # a sample that weighs this many times pf is too rare to be counted on
UNCOVERED = 0.004  # the share of pf that may lie among such samples


def log_weights(u: Floats, centres: Floats) -> Floats:
    """The log of the true density over the mixture's, at points shaped (variables, samples)."""
    exponents = [(c[:, None] * u).sum(axis=0) - (c**2).sum() / 2 for c in centres]
    return np.log(len(centres)) - special.logsumexp(exponents, axis=0)


def covering(centres: Floats, failures: Failures) -> Floats | None:
    """These centres, and one more for each cluster that they miss. None if that takes too many."""
    u, pf = failures.u, failures.pf.mean()
    reach = max(-special.ndtri(min(pf, 0.5)), 1) ** 2
    while len(centres) <= MAX_CENTRES:
        missed = u[:, log_weights(u, centres) > np.log(HEAVY * pf)] if len(centres) else u
        if missed.shape[1] <= UNCOVERED * u.shape[1]:
            return centres
        centre = missed[:, np.argmin((missed**2).sum(axis=0))]
        for _ in range(4):  # to the middle of the failures that lie the same way
            along = centre @ missed
            centre = missed[:, along >= min(0.7 * reach, along.max())].mean(axis=1)
        centres = np.array([*centres, centre])
    return None
