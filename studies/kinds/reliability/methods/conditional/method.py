"""The conditional method's estimates, and its hand-over to importance sampling."""

from typing import Any

import numpy as np
from scipy import special

from kernels.variables.quantities import Floats
from studies.kinds.reliability.limit_state import LimitState
from studies.kinds.reliability.methods.conditional.demand import Demand
from studies.kinds.reliability.methods.conditional.rounds import Band, Rounds, scouts_of
from studies.kinds.reliability.methods.conditional.separation import separate
from studies.kinds.reliability.methods.estimates import (
    Counts,
    Outcome,
    bounded,
    joined,
    replace_cells,
)
from studies.kinds.reliability.methods.guided import FALLBACK_SAMPLES, Guided
from studies.kinds.reliability.methods.sampling import Samples
from studies.kinds.reliability.methods.solver import Solver
from sweep.execution.blocks import Arrays

SAMPLES = 256
MOST_TABLES, MOST_POINTS = 1024, 2**22  # in memory at once
NARROW = 5.0  # beyond this β, on either side, wide bounds are enough
BELOW, ABOVE = 2.0, 0.5  # the same, about a target


def band_for(target: float | None) -> Band:
    if target is None:
        return Band(-NARROW, NARROW)
    return Band(target - BELOW, max(NARROW, target + ABOVE), side_will_do=True)


class Conditional(Solver):
    """It narrows the bounds that reach into a `band` of β.

    With `checks` off, a cell that it hands over gets FORM's value unchecked.
    """

    def __init__(
        self, limit: LimitState, samples: Samples, target: float | None = None,
        band: Band | None = None, checks: bool = True,
    ) -> None:  # fmt: skip
        super().__init__(limit, samples)
        self.target, self.band, self.checks = target, band or band_for(target), checks
        self._rounds: Rounds | None = None

    def _in_rounds(self, factors: Floats, band: Band) -> Arrays:
        if self._rounds is None:
            demand = Demand(self.limit, separate(self.limit.setting))
            points = self.limit.size * (self.samples.count + scouts_of(self.limit).u.shape[1])
            if self.limit.size > 1 and (len(demand) > MOST_TABLES or points > MOST_POINTS):
                halves = np.array_split(np.arange(self.limit.size), 2)
                return joined(
                    Conditional(self.limit.take(x), self.samples)._in_rounds(factors[x], band)
                    for x in halves
                )
            self._rounds = Rounds(self.limit, self.samples, demand)
        return self._rounds.run(factors, band)

    def _handed_over(self, cells: Any) -> Arrays:
        samples, is_own = Samples(FALLBACK_SAMPLES, self.samples.seed), self.target is None
        found = Guided(self.limit.take(cells), samples, self.target, is_own, self.checks).solve()
        is_plain = np.isin(found["outcome"], (Outcome.ESTIMATED, Outcome.SAMPLED_AT_KINK))
        found["outcome"][is_plain] = Outcome.IMPORTANCE_FALLBACK
        return found

    def estimates(self, sums: Floats) -> Arrays:
        run = self._in_rounds(np.ones((self.limit.size, 1)), self.band)
        pf, low, high = (special.ndtr(-run[k][:, 0]) for k in ("beta", "beta_high", "beta_low"))
        n_fail = np.where(pf == 0, 0, np.nan)  # a sample only has a chance of failing
        counts = Counts(
            run["n_samples"], n_fail, run["n_invalid"], run["n_held"], run["held_share"]
        )
        found = bounded(pf, low, high, counts) | {"side": 1.0 * (pf == 0) - (pf == 1)}
        if (cells := np.flatnonzero(run["open"])).size:
            handed = self._handed_over(cells)
            replace_cells(found, cells, {name: handed[name] for name in found})
        return found

    def at_other_loads(self, factors: Floats, target: float) -> Floats:
        problem = self.limit.problem
        laws = [x for k, x in problem.random[self.limit.model.name].items() if k in problem.loads]
        has_own_kN = any(x.std or x.shift or (x.low, x.high) != (None, None) for x in laws)
        if has_own_kN or separate(self.limit.setting).beam_reads_loads:
            return super().at_other_loads(factors, target)
        run = self._in_rounds(factors, band_for(target))
        return np.where(run["open"], np.nan, run["beta"])
