"""The steps that every method of reliability takes."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from kernels.inner.values import Floats
from studies.kinds.reliability.limit_state import LimitState
from studies.kinds.reliability.methods.form import Form
from studies.kinds.reliability.methods.sampling import SUMS, Samples
from sweep.inner import Arrays


class Solver(ABC):
    """A method at work on some cells. With a `target` β, those far from it may be left NaN."""

    def __init__(self, limit: LimitState, samples: Samples, target: float | None = None) -> None:
        self.limit = limit
        self.samples = samples

    def sums(self, samples: Samples) -> Floats:
        """Over these samples, so that those of several parts may be added up. Not all have any."""
        return np.zeros((self.limit.size, len(SUMS)))

    @abstractmethod
    def estimates(self, sums: Floats) -> Arrays: ...

    def solve(self, sums: Floats | None = None) -> Arrays:
        """The estimate for each cell, flat. It draws the samples, unless given their `sums`."""
        return self.estimates(self.sums(self.samples) if sums is None else sums)

    def weakest_ways(self, found: Arrays) -> Any:
        """Which of the problem's ways is likeliest to fail, in each cell of these estimates.

        A method that does not tell the ways apart leaves that to FORM, and FORM to the median.
        The median decides too where it fails, since several ways may then be all but certain.
        """
        ways = self.limit.problem.ways
        if len(ways) == 1:
            return np.zeros(self.limit.size)
        limit = self.limit.take(np.arange(self.limit.size))
        weakest = found["governs"] if "governs" in found else Form(limit).weakest_way
        at_most = np.fmin(found.get("beta", np.nan), found.get("beta_high", np.nan))
        weakest = np.where(at_most < 0, np.nan, weakest)
        if np.isnan(weakest).any():
            weakest = np.where(np.isnan(weakest), limit.weakest_at_the_median(), weakest)
        # A named beam may have fewer ways than its study.
        places = [ways.index(way.name) if way.name in ways else 0 for way in limit.ways]
        return np.take(places, weakest.astype(int))

    def at_other_loads(self, factors: Floats, target: float) -> Floats:
        """β from the same samples, with the nominal loads times `factors` shaped (cells, trials).

        It is infinite where only its side of the `target` is known, and NaN where it needs a run.
        """
        return np.full(factors.shape, np.nan)
