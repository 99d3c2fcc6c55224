"""pf = E[G(V)] over samples of the beam, in rounds of more points until its bounds are narrow.

In the first round all cells share their points, and so the work along each axis. In later ones
each cell has them about the middle of its own failures.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from kernels.engine.late_imports import IMPORTING
from kernels.variables.quantities import Floats
from studies.kinds.reliability.limit_state import LimitState
from studies.kinds.reliability.methods.conditional import points
from studies.kinds.reliability.methods.conditional.demand import Demand
from studies.kinds.reliability.methods.conditional.separation import separate
from studies.kinds.reliability.methods.estimates import batches
from studies.kinds.reliability.methods.sampling import Samples
from studies.random.random_inputs import with_sample_axes
from studies.random.scrambles import SCRAMBLES
from sweep.execution.blocks import Arrays, stop_if_asked

TOLERANCE = 0.02  # of β, on either side
TABLE_ERROR = 0.002  # of β, which every bound allows for
GROWTH = (2, 8, 32, 128)  # each later round's points, over the first's
WEAK = -0.5  # standard deviations: where the first round centres each strength
ENOUGH = 16  # samples that really count. With fewer, pf and its scatter tell nothing
LEAST, MOST = -7.0, 15.0  # the β that the tables can tell
#: A β that is not told must lie this much further beyond the band, or beyond these, to be left.
MARGIN, FAR = 2.0, (-6.5, 8.5)


class Band(NamedTuple):
    """The least and the greatest β that need narrow bounds."""

    low: float
    high: float
    side_will_do: bool = False  # far outside it, where the first samples cannot tell β

    def is_far(self, beta_low: Floats, beta_high: Floats) -> Any:
        above, below = min(self.high + MARGIN, FAR[1]), max(self.low - MARGIN, FAR[0])
        return (beta_low > above) | (beta_high < below)


class Drawn(NamedTuple):
    """Some cells' beams at one round's samples, and after them at the scouts."""

    cells: Any  # by flat index
    samples: int
    scouts: points.Scouts
    #: G is measured from 0 about failures, from 1 about survivals, and if NaN from its own mean.
    levels: Floats
    u: Floats  # (variables, 1 or cells, points)
    weights: Floats  # (1 or cells, points)
    reserves: Floats  # (ways to fail, cells, points)
    held: Any  # (cells, points)

    def take(self, rows: Any) -> "Drawn":
        own = rows if len(self.weights) > 1 else [0]
        return self._replace(
            cells=self.cells[rows],
            levels=self.levels[rows],
            u=self.u.take(own, axis=1),
            weights=self.weights[own],
            reserves=self.reserves.take(rows, axis=1),
            held=self.held[rows],
        )


def _shares(parts: Floats) -> Floats:
    return parts / np.maximum(parts.sum(axis=1, keepdims=True), 1e-300)


def scouts_of(limit: LimitState, later_samples: int = 0) -> points.Scouts:
    """Those of the first round, or of a later one."""
    rays = max(later_samples // 32, points.USERS_RAYS * limit.has_users_formulas)
    return points.scouts(len(separate(limit.setting).sampled), rays, not later_samples)


class Rounds:
    """It draws the first round at once, which then serves any loads.

    Its methods take `factors` on the loads, shaped (cells, rungs) and rising along the rungs.
    """

    def __init__(self, limit: LimitState, samples: Samples, demand: Demand) -> None:
        self.limit, self.samples, self.demand = limit, samples, demand
        self.separation, self.tables = separate(limit.setting), demand.tables()
        problem, sampled = limit.problem, self.separation.sampled
        is_strength = [problem.table[problem.names[i]].unit == "MPa" for i in sampled]
        centre, levels = WEAK * np.reshape(is_strength, (-1, 1)), np.full(limit.size, np.nan)
        self._first = self._draw(limit, np.arange(limit.size), centre, levels, samples.count)

    def _draw(
        self, limit: LimitState, cells: Any, centre: Floats, levels: Floats, count: int
    ) -> Drawn:
        """About centres shaped (variables, 1 or cells)."""
        stop_if_asked()
        scouts = scouts_of(limit, count if count > self.samples.count else 0)
        z = points.scrambled(len(centre), count, self.samples.seed)
        u = np.empty((*centre.shape, count + scouts.u.shape[1]))
        u[..., :count], u[..., count:] = (
            centre[..., None] + points.WIDER * z[:, None],
            scouts.u[:, None],
        )
        program, shape = self.separation.reserves, (limit.size, u.shape[-1])
        reserves, held = np.empty((len(program.results) - 1, *shape)), np.empty(shape, bool)
        out = (x.reshape(*limit.shape, -1) for x in (*reserves, held))
        rows = u[:, 0] if centre.shape[1] == 1 else u
        drawn = {f"u{i}": row for i, row in zip(self.separation.sampled, rows, strict=True)}
        program(with_sample_axes(limit.cells) | drawn, dict(zip(program.results, out, strict=True)))
        points.foresee(reserves[..., count:], len(centre))
        return Drawn(cells, count, scouts, levels, u, points.weights_at(u, centre), reserves, held)

    def _average(self, drawn: Drawn, factors: Floats, each: Floats) -> Floats:
        with IMPORTING:
            from studies.kinds.reliability.methods.conditional.averaging import average

        out = np.empty((*factors.shape, 6))
        average(
            drawn.reserves, drawn.weights, drawn.levels, drawn.scouts.beyond, drawn.scouts.foreseen,
            *self.demand.places(drawn.cells, factors), *self.tables, out, each,
        )  # fmt: skip
        return np.moveaxis(out, -1, 0)

    def _chances(self, drawn: Drawn, factor: Floats) -> tuple[Floats, Floats]:
        """G at each sample, and each one's weight."""
        self._average(drawn, factor[:, None], each := np.empty(drawn.held.shape))
        return each[:, : drawn.samples], drawn.weights[:, : drawn.samples]

    def _bounds(self, drawn: Drawn, factors: Floats) -> Arrays:
        """β with its 95% bounds, and whether the samples have `told` it."""
        pf, error, of_tables, counted, missed, foreseen = self._average(
            drawn, factors, np.empty((0, 0))
        )
        pf = np.clip(pf, 0, 1)
        beta = -special.ndtri(pf)
        is_told = (counted >= ENOUGH) & (beta > LEAST) & (beta < MOST)
        missed = np.where(is_told, missed, np.maximum(missed, foreseen))
        error = special.stdtrit(SCRAMBLES - 1, 0.975) * error + of_tables
        odds = np.exp(error / np.maximum(pf * (1 - pf), np.maximum(error / 30, 1e-300)))
        low = pf / (pf + (1 - pf) * odds) - missed * (pf > 0.5)
        high = pf / (pf + (1 - pf) / odds) + missed * (pf <= 0.5)
        high += special.ndtr(-points.RADII[-1]) if len(drawn.u) else 0  # no scout looks further
        return {
            "beta": beta,
            "beta_low": np.minimum(-special.ndtri(np.minimum(high, 1)) - TABLE_ERROR, MOST),
            "beta_high": np.maximum(-special.ndtri(np.maximum(low, 0)) + TABLE_ERROR, LEAST),
            "told": is_told,
        }

    def _middle(self, drawn: Drawn, factor: Floats, levels: Floats, sees_none: Any) -> Floats:
        """Of the failures, or at a level of 1 of the survivals, shaped (cells, variables).

        Where a cell `sees_none` of those, it is the sample that comes nearest to one.
        """
        (g, weights), rows = self._chances(drawn, factor), np.flatnonzero(sees_none)
        parts, u = np.abs(g - levels[:, None]) * weights, drawn.u[..., : drawn.samples]
        centres = self.demand.centres[drawn.cells[rows]].T[..., None]
        reserves = (drawn.reserves[:, rows, : drawn.samples] - centres).min(axis=0)
        nearest = np.where(levels[rows], reserves.argmax(axis=1), reserves.argmin(axis=1))
        parts[rows] = nearest[:, None] == np.arange(drawn.samples)
        return (u * _shares(parts)).sum(axis=2).T

    def _count(self, drawn: Drawn, factor: Floats, found: Arrays) -> None:
        n, cells = drawn.samples, drawn.cells
        found["n_samples"][cells] += n
        found["held_share"][cells] = 0
        invalid = drawn.held[:, :n] | np.isnan(drawn.reserves[0, :, :n])
        if (rows := np.flatnonzero(invalid.any(axis=1))).size:
            (g, weights), held = self._chances(drawn.take(rows), factor[rows]), drawn.held[rows, :n]
            found["n_invalid"][cells[rows]] += invalid[rows].sum(axis=1)
            found["n_held"][cells[rows]] += held.sum(axis=1)
            found["held_share"][cells[rows]] = (_shares(g * weights) * held).sum(axis=1)

    def _judge(self, drawn: Drawn, factors: Floats, band: Band, found: Arrays) -> None:
        """Enter a round in what is `found`, on the rungs that were still open."""
        cells, new = drawn.cells, self._bounds(drawn, factors)
        is_open, (beta, low, high, is_told) = found["open"][cells], new.values()
        for name, values in new.items():
            found[name][cells] = np.where(is_open, values, found[name][cells])
        is_narrow = (high <= low + 2 * TOLERANCE) | (low > band.high) | (high < band.low)
        is_off_the_tables = (beta <= LEAST) | (beta >= MOST)
        is_left = band.is_far(low, high) & (band.side_will_do | is_off_the_tables)
        found["open"][cells] = is_open = is_open & ~(is_told & is_narrow) & ~is_left
        if factors.shape[1] == 1:
            self._count(drawn, factors[:, 0], found)
        if (rows := np.flatnonzero(is_open.any(axis=1))).size:
            safest = rows, is_open[rows].argmax(axis=1)
            found["level"][cells[rows]] = levels = 1.0 * (beta[safest] < 0)
            found["centre"][cells[rows]] = self._middle(
                drawn.take(rows), factors[safest], levels, is_off_the_tables[safest]
            )

    def run(self, factors: Floats, band: Band) -> Arrays:
        """β and its bounds on each rung. They are `open` if wide within the `band` of β.

        β is infinite where it is not open, yet only its side of the band is known.
        """
        size, k, usable = self.limit.size, len(self.separation.sampled), self.demand.has_scatter
        found: Arrays = {
            x: np.full(factors.shape, np.nan) for x in ("beta", "beta_low", "beta_high")
        }
        found |= {
            x: np.zeros(size) for x in ("n_samples", "n_invalid", "n_held", "held_share", "level")
        }
        found |= {x: usable[:, None].repeat(factors.shape[1], 1) for x in ("open", "told")}
        found |= {"centre": np.zeros((size, k))}
        if usable.any():
            self._judge(self._first, factors, band, found)
        # One centre serves only a few rungs, so a ladder's others are better run alone.
        for times in GROWTH[: 2 if factors.shape[1] > 1 else None] if k else ():
            count = self.samples.count * times
            for cells in batches(np.flatnonzero(found["open"].any(axis=1)), count):
                about = found["centre"][cells].T, found["level"][cells]
                drawn = self._draw(self.limit.take(cells), cells, *about, count)
                self._judge(drawn, factors[cells], band, found)
        low, high = found["beta_low"], found["beta_high"]
        found["open"] &= ~band.is_far(low, high)
        is_above, is_below = ~found["told"] & (low > band.high), ~found["told"] & (high < band.low)
        found["beta"][is_above] = high[is_above] = np.inf
        found["beta"][is_below] = low[is_below] = -np.inf
        return found | {"open": found["open"] | ~usable[:, None]}
