"""The steps that every method of reliability takes."""

from abc import ABC, abstractmethod

from kernels.variables.quantities import Floats
from studies.kinds.reliability.limit_state import LimitState
from studies.kinds.reliability.methods.sampling import Samples
from sweep.execution.blocks import Arrays


class Solver(ABC):
    """A method at work on some cells. With a `target` β, those far from it may be left NaN."""

    def __init__(self, limit: LimitState, samples: Samples, target: float | None = None) -> None:
        self.limit, self.samples = limit, samples

    @abstractmethod
    def sums(self, samples: Samples) -> Floats:
        """Over these samples. The sums of several parts may be added up."""

    @abstractmethod
    def estimates(self, sums: Floats) -> Arrays: ...

    def solve(self, sums: Floats | None = None) -> Arrays:
        """The estimate for each cell, flat. It draws the samples, unless given their `sums`."""
        return self.estimates(self.sums(self.samples) if sums is None else sums)
