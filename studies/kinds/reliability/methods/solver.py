"""The steps that every method of reliability takes."""

from abc import ABC, abstractmethod

import numpy as np

from kernels.variables.quantities import Floats
from studies.kinds.reliability.limit_state import LimitState
from studies.kinds.reliability.methods.sampling import SUMS, Samples
from sweep.execution.blocks import Arrays


class Solver(ABC):
    """A method at work on some cells. With a `target` β, those far from it may be left NaN."""

    def __init__(self, limit: LimitState, samples: Samples, target: float | None = None) -> None:
        self.limit, self.samples = limit, samples

    def sums(self, samples: Samples) -> Floats:
        """Over these samples, so that those of several parts may be added up. Not all have any."""
        return np.zeros((self.limit.size, len(SUMS)))

    @abstractmethod
    def estimates(self, sums: Floats) -> Arrays: ...

    def solve(self, sums: Floats | None = None) -> Arrays:
        """The estimate for each cell, flat. It draws the samples, unless given their `sums`."""
        return self.estimates(self.sums(self.samples) if sums is None else sums)

    def at_other_loads(self, factors: Floats, target: float) -> Floats:
        """β from the same samples, with the nominal loads times `factors` shaped (cells, trials).

        It is infinite where only its side of the `target` is known, and NaN where it needs a run.
        """
        return np.full(factors.shape, np.nan)
