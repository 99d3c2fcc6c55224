"""One round: some cells' beams at a set of samples, and what follows from their strengths."""

from typing import Any, NamedTuple

import numpy as np

from kernels.inner.graphs import IMPORTING
from kernels.inner.values import Floats
from studies.kinds.reliability.limit_state import LimitState
from studies.kinds.reliability.methods.conditional import points
from studies.kinds.reliability.methods.conditional.bounds import Averages
from studies.kinds.reliability.methods.conditional.demand import Demand
from studies.kinds.reliability.methods.conditional.separation import separate
from studies.kinds.reliability.methods.estimates import Counts
from studies.random.random_inputs import with_sample_axes
from sweep.inner import stop_if_asked


class SamplingPlan(NamedTuple):
    """Where each cell's samples are centred in one round, and what they look for."""

    centres: Floats  # standard normal, shaped (sampled inputs, 1 or cells)
    #: What is common there: 0 if the samples seek rare failures, and 1 if rare survivals. G is
    #: measured from it, or where it is NaN from its own mean. Shaped (cells,).
    baselines: Floats


def _shares(parts: Floats) -> Floats:
    return parts / np.maximum(parts.sum(axis=1, keepdims=True), 1e-300)


class Round(NamedTuple):
    """Arrays run last over the points: the samples, and then the probes."""

    demand: Demand
    cells: Any  # by their flat index in the `demand`
    samples: int
    probes: points.Probes
    baselines: Floats
    u: Floats  # (sampled inputs, 1 or cells, points)
    weights: Floats  # (1 or cells, points)
    reserves: Floats  # (ways to fail, cells, points)
    held: Any  # (cells, points)

    def take(self, rows: Any) -> "Round":
        """Some of its cells."""
        own = rows if len(self.weights) > 1 else [0]
        return self._replace(
            cells=self.cells[rows],
            baselines=self.baselines[rows],
            u=self.u.take(own, axis=1),
            weights=self.weights[own],
            reserves=self.reserves.take(rows, axis=1),
            held=self.held[rows],
        )

    def _average(self, load_factors: Floats, each_point: Floats) -> Averages:
        with IMPORTING:
            from studies.kinds.reliability.methods.conditional.averaging import average

        out = np.empty((*load_factors.shape, len(Averages._fields)))
        average(
            self.reserves, self.weights, self.baselines,
            self.probes.tails, self.probes.extrapolated_tails,
            *self.demand.places(self.cells, load_factors), *self.demand.tables, out, each_point,
        )  # fmt: skip
        return Averages(*np.moveaxis(out, -1, 0))

    def averages(self, load_factors: Floats) -> Averages:
        """With the loads times each of some factors, which are shaped (cells, load factors)."""
        return self._average(load_factors, each_point=np.empty((0, 0)))

    def _chances(self, load_factor: Floats) -> Floats:
        """G at each sample, for one load factor in each cell."""
        each_point = np.empty(self.held.shape)
        self._average(load_factor[:, None], each_point)
        return each_point[:, : self.samples]

    def next_plan(self, load_factor: Floats, baselines: Floats, sees_none: Any) -> SamplingPlan:
        """Centre each cell's next samples on what is rare: its failures, or else its survivals.

        Where a cell `sees_none` of those, the centre is the sample that comes nearest to one.
        """
        rare = np.abs(self._chances(load_factor) - baselines[:, None])
        parts = rare * self.weights[:, : self.samples]
        rows = np.flatnonzero(sees_none)
        needed = self.demand.centres[self.cells[rows]].T[..., None]
        to_spare = (self.reserves[:, rows, : self.samples] - needed).min(axis=0)
        nearest = np.where(baselines[rows], to_spare.argmax(axis=1), to_spare.argmin(axis=1))
        parts[rows] = nearest[:, None] == np.arange(self.samples)
        centres = (self.u[..., : self.samples] * _shares(parts)).sum(axis=2)
        return SamplingPlan(centres, baselines)

    def counts(self, load_factor: Floats) -> Counts:
        """A sample has only a chance of failing, so no failures are counted."""
        size = self.cells.size
        held = self.held[:, : self.samples]
        has_no_result = np.isnan(self.reserves[0, :, : self.samples])
        invalid = held | has_no_result
        n_invalid, n_held, held_share, no_result_share = np.zeros((4, size))
        if (rows := np.flatnonzero(invalid.any(axis=1))).size:
            some = self.take(rows)
            shares = _shares(some._chances(load_factor[rows]) * some.weights[:, : self.samples])
            n_invalid[rows] = invalid[rows].sum(axis=1)
            n_held[rows] = held[rows].sum(axis=1)
            held_share[rows] = (shares * held[rows]).sum(axis=1)
            no_result_share[rows] = (shares * (invalid & ~held)[rows]).sum(axis=1)
        n_samples = np.full(size, self.samples)
        return Counts(n_samples, np.nan, n_invalid, n_held, held_share, no_result_share)


def draw(
    limit: LimitState,
    demand: Demand,
    cells: Any,
    plan: SamplingPlan,
    z: Floats,
    probes: points.Probes,
) -> Round:
    """Evaluate these cells at the standard normal samples `z`, moved to the plan's centres."""
    stop_if_asked()
    separation = separate(limit.setting)
    samples = z.shape[1]
    u = np.empty((*plan.centres.shape, samples + probes.u.shape[1]))
    u[..., :samples] = plan.centres[..., None] + points.WIDER * z[:, None]
    u[..., samples:] = probes.u[:, None]

    shape = (limit.size, u.shape[-1])
    reserves = np.empty((len(separation.errors), *shape))
    held = np.empty(shape, bool)
    results = (x.reshape(*limit.shape, -1) for x in (*reserves, held))
    out = dict(zip(separation.reserves.results, results, strict=True))
    rows = u[:, 0] if u.shape[1] == 1 else u  # cells that share their points share work
    drawn = {f"u{i}": row for i, row in zip(separation.sampled, rows, strict=True)}
    separation.reserves(with_sample_axes(limit.cells) | drawn, out)
    points.extrapolate(reserves[..., samples:], len(z))

    weights = points.weights_at(u, plan.centres)
    return Round(demand, cells, samples, probes, plan.baselines, u, weights, reserves, held)
