"""The conditional method: sample the beam, and integrate the loads and the errors.

G(v) is the chance that a beam of strength v fails, and pf is the mean of G over the beam's samples.

1. `separation` finds which loads and errors are independent of the beam, so can be integrated.
2. `demand` gives each cell its tables of G, which `exceedance` makes.
3. `one_round` evaluates the beam at some `points`, and `averaging` takes the mean of G over them.
4. `bounds` turns that mean into β with its bounds.
5. `rounds` repeats steps 3 and 4 with more samples, where the bounds are too wide.
6. Importance sampling takes any cell that is still left.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from kernels.inner.values import Floats
from studies.kinds.reliability.failure.load_cases import reads_its_load
from studies.kinds.reliability.limit_state import LimitState
from studies.kinds.reliability.methods.conditional.bounds import Band
from studies.kinds.reliability.methods.conditional.demand import Demand
from studies.kinds.reliability.methods.conditional.rounds import Estimates, Rounds, probes_of
from studies.kinds.reliability.methods.conditional.separation import separate
from studies.kinds.reliability.methods.estimates import Outcome, bounded, joined, replace_cells
from studies.kinds.reliability.methods.guided import FALLBACK_SAMPLES, Guided
from studies.kinds.reliability.methods.sampling import Samples
from studies.kinds.reliability.methods.solver import Solver
from sweep.inner import Arrays

SAMPLES = 256
MOST_TABLES = 1024  # in memory at once, like the next
MOST_POINTS = 2**22
NARROW = 5.0  # beyond this β, on either side, wide bounds are enough
BELOW_TARGET = 2.0  # and so they are this far below a target β
ABOVE_TARGET = 0.5  # or this far above it, if that is beyond `NARROW`


def band_for(target: float | None) -> Band:
    if target is None:
        return Band(-NARROW, NARROW)
    return Band(target - BELOW_TARGET, max(NARROW, target + ABOVE_TARGET), side_will_do=True)


def _in_parts(limit: LimitState, samples: Samples) -> Iterator[Rounds]:
    """The cells in their order, halved until each part's tables and points fit in memory."""
    demand = Demand(limit, separate(limit.setting))
    points = limit.size * (samples.count + probes_of(limit).u.shape[1])
    if limit.size == 1 or (len(demand) <= MOST_TABLES and points <= MOST_POINTS):
        yield Rounds(limit, samples, demand)
        return
    for half in np.array_split(np.arange(limit.size), 2):
        yield from _in_parts(limit.take(half), samples)


def _as_results(found: Estimates) -> Arrays:
    """For the one load factor that was run."""
    bounds = found.bounds
    pf, pf_low, pf_high = (special.ndtr(-x[:, 0]) for x in (bounds.beta, bounds.high, bounds.low))
    counts = found.counts._replace(n_fail=np.where(pf == 0, 0, np.nan))
    results = bounded(pf, pf_low, pf_high, counts)
    results["side"] = 1.0 * (pf == 0) - (pf == 1)
    results["governs"] = np.where((pf > 0) & (pf < 1), found.weakest_way[:, 0], np.nan)
    return results | {"needs_more": found.needs_more[:, 0]}


class Conditional(Solver):
    """It narrows the bounds that reach into a `band` of β.

    With `checks` off, a cell that it hands over gets FORM's value unchecked.
    """

    def __init__(
        self, limit: LimitState, samples: Samples, target: float | None = None,
        band: Band | None = None, checks: bool = True,
    ) -> None:  # fmt: skip
        super().__init__(limit, samples)
        self.target = target
        self.band = band or band_for(target)
        self.checks = checks
        self._whole: Rounds | None = None  # kept for other loads, if all the cells fit in one part

    def _run(self, load_factors: Floats, band: Band) -> Iterator[Estimates]:
        """Each part's estimates, with the nominal loads times these factors."""
        done = 0
        for rounds in [self._whole] if self._whole else _in_parts(self.limit, self.samples):
            size = rounds.limit.size
            self._whole = rounds if size == self.limit.size else None
            yield rounds.run(load_factors[done : done + size], band)
            done += size

    def _by_importance_sampling(self, cells: Any) -> Arrays:
        samples = Samples(FALLBACK_SAMPLES, self.samples.seed)
        samples_all = self.target is None
        solver = Guided(self.limit.take(cells), samples, self.target, samples_all, self.checks)
        found = solver.solve()
        is_plain = np.isin(found["outcome"], (Outcome.ESTIMATED, Outcome.SAMPLED_AT_KINK))
        found["outcome"][is_plain] = Outcome.IMPORTANCE_FALLBACK
        return found

    def estimates(self, sums: Floats) -> Arrays:
        as_stated = np.ones((self.limit.size, 1))
        found = joined(map(_as_results, self._run(as_stated, self.band)))
        if (cells := np.flatnonzero(found.pop("needs_more"))).size:
            sampled = self._by_importance_sampling(cells)
            replace_cells(found, cells, {name: sampled[name] for name in found})
        return found

    @cached_property
    def _loads_scale(self) -> bool:
        """Whether a factor on the nominal loads is that factor on every sample of the load."""
        problem = self.limit.problem
        if problem.has_table:
            return not reads_its_load(self.limit.model)
        laws = [x for k, x in problem.random[self.limit.model.name].items() if k in problem.loads]
        has_own_kN = any(x.std or x.shift or (x.low, x.high) != (None, None) for x in laws)
        return not has_own_kN and not separate(self.limit.setting).formulas_read_loads

    def at_other_loads(self, factors: Floats, target: float) -> Floats:
        if not self._loads_scale:
            return super().at_other_loads(factors, target)
        parts = self._run(factors, band_for(target))
        return np.concatenate([np.where(x.needs_more, np.nan, x.bounds.beta) for x in parts])
