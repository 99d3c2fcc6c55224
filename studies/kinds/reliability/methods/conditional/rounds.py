"""pf = E[G(V)] over samples of the beam, in rounds of more samples until its bounds are narrow.

In the first round all cells share their samples, and so the work along each axis. In later ones
each cell has them about the middle of its own failures.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from kernels.inner.beams import LoadEntry
from kernels.inner.values import Floats
from studies.kinds.reliability.limit_state import LimitState
from studies.kinds.reliability.methods.conditional import points
from studies.kinds.reliability.methods.conditional.bounds import Band, Bounds, bounds_of
from studies.kinds.reliability.methods.conditional.demand import Demand
from studies.kinds.reliability.methods.conditional.one_round import Round, SamplingPlan, draw
from studies.kinds.reliability.methods.conditional.separation import separate
from studies.kinds.reliability.methods.estimates import Counts, batches
from studies.kinds.reliability.methods.sampling import Samples

GROWTH = (2, 8, 32, 128)  # each later round's samples, over the first's
#: Where the first round centres each strength and each sampled load, in standard deviations.
LOW_STRENGTH = -0.5
HIGH_LOAD = 0.75


@dataclass
class Estimates:
    """The best so far. Arrays are shaped (cells, load factors), or (cells,) in the `counts`."""

    bounds: Bounds
    needs_more: Any  # whether the bounds are still too wide
    weakest_way: Floats
    counts: Counts  # only for one load factor
    plan: SamplingPlan  # of each cell's next round

    @classmethod
    def before_any_round(cls, shape: tuple[int, ...], k: int, can_be_integrated: Any) -> Self:
        usable = np.broadcast_to(can_be_integrated[:, None], shape)
        beta, low, high = np.full((3, *shape), np.nan)
        return cls(
            bounds=Bounds(beta, low, high, is_estimated=usable.copy()),
            needs_more=usable.copy(),
            weakest_way=np.full(shape, np.nan),
            counts=Counts(*np.zeros((len(Counts._fields), shape[0]))),
            plan=SamplingPlan(np.zeros((k, shape[0])), np.zeros(shape[0])),
        )

    def replace(self, cells: Any, where: Any, bounds: Bounds, weakest_way: Floats) -> None:
        """Take a round's results for these cells, at the load factors `where` they are wanted."""

        def put(new: Any, old: Any) -> None:
            old[cells] = np.where(where, new, old[cells])

        put(bounds.beta, self.bounds.beta)
        put(bounds.low, self.bounds.low)
        put(bounds.high, self.bounds.high)
        put(bounds.is_estimated, self.bounds.is_estimated)
        put(weakest_way, self.weakest_way)

    def add_counts(self, cells: Any, new: Counts) -> None:
        """Numbers of samples add up over the rounds. Shares of pf are those of the last."""
        self.counts.n_samples[cells] += new.n_samples
        self.counts.n_invalid[cells] += new.n_invalid
        self.counts.n_held[cells] += new.n_held
        self.counts.held_share[cells] = new.held_share
        self.counts.no_result_share[cells] = new.no_result_share


def probes_of(limit: LimitState, later_samples: int = 0) -> points.Probes:
    """Those of the first round, or of a later one that has so many samples."""
    rays = max(later_samples // 32, points.USERS_RAYS * limit.has_users_formulas)
    return points.probes(len(separate(limit.setting).sampled), rays, not later_samples)


def _first_centre(limit: LimitState, name: str) -> float:
    entry = limit.problem.table[name]
    if name in limit.problem.loads or (isinstance(entry, LoadEntry) and entry.is_size):
        return HIGH_LOAD
    return LOW_STRENGTH if entry.unit == "MPa" else 0.0


class Rounds:
    """It draws the first round at once, which then serves any loads.

    Its methods take `load_factors` on the nominal loads, shaped (cells, load factors). They rise
    along the last axis.
    """

    def __init__(self, limit: LimitState, samples: Samples, demand: Demand) -> None:
        self.limit = limit
        self.samples = samples
        self.demand = demand
        names = [limit.problem.names[i] for i in separate(limit.setting).sampled]
        self.k = len(names)
        centres = np.reshape([_first_centre(limit, name) for name in names], (self.k, 1))
        plan = SamplingPlan(centres, baselines=np.full(limit.size, np.nan))
        z = points.scrambled(self.k, samples.count, samples.seed)
        self._first = draw(limit, demand, np.arange(limit.size), plan, z, probes_of(limit))

    def _later(self, cells: Any, plan: SamplingPlan, count: int) -> Round:
        own_plan = SamplingPlan(plan.centres[:, cells], plan.baselines[cells])
        z = points.scrambled(self.k, count, self.samples.seed)
        limit = self.limit.take(cells)
        return draw(limit, self.demand, cells, own_plan, z, probes_of(limit, count))

    def _update(self, this: Round, load_factors: Floats, band: Band, found: Estimates) -> None:
        """Take a round's bounds wherever they were needed, and plan the next round."""
        cells = this.cells
        averages = this.averages(load_factors)
        new = bounds_of(averages, has_random_beam=self.k > 0)
        was_needed = found.needs_more[cells]
        found.replace(cells, was_needed, new, averages.weakest_way)
        if load_factors.shape[1] == 1:
            found.add_counts(cells, this.counts(load_factors[:, 0]))

        needs_more = was_needed & ~band.accepts(new)
        found.needs_more[cells] = needs_more
        rows = np.flatnonzero(needs_more.any(axis=1))
        if rows.size:
            lightest = rows, needs_more[rows].argmax(axis=1)  # of the loads that need more
            baselines = 1.0 * (new.beta[lightest] < 0)
            sees_none = new.is_off_the_tables[lightest]
            plan = this.take(rows).next_plan(load_factors[lightest], baselines, sees_none)
            found.plan.centres[:, cells[rows]] = plan.centres
            found.plan.baselines[cells[rows]] = plan.baselines

    def _later_sizes(self, load_factors: Floats) -> list[int]:
        """One centre suits only a few load factors, so the others are better run alone."""
        growth = GROWTH[:2] if load_factors.shape[1] > 1 else GROWTH
        return [self.samples.count * times for times in growth] if self.k else []

    def run(self, load_factors: Floats, band: Band) -> Estimates:
        """β is infinite where only its side of the band is known, and that is enough.

        A cell that still `needs_more` must be left to another method.
        """
        usable = self.demand.has_scatter
        found = Estimates.before_any_round(load_factors.shape, self.k, usable)
        if usable.any():
            self._update(self._first, load_factors, band, found)
        for count in self._later_sizes(load_factors):
            waiting = np.flatnonzero(found.needs_more.any(axis=1))
            for cells in batches(waiting, count):
                later = self._later(cells, found.plan, count)
                self._update(later, load_factors[cells], band, found)

        bounds = found.bounds
        found.needs_more = (found.needs_more & ~band.is_far_from(bounds)) | ~usable[:, None]
        is_above = ~bounds.is_estimated & (bounds.low > band.high)
        is_below = ~bounds.is_estimated & (bounds.high < band.low)
        bounds.beta[is_above] = bounds.high[is_above] = np.inf
        bounds.beta[is_below] = bounds.low[is_below] = -np.inf
        return found
