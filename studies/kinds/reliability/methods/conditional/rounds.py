"""pf = E[G(V)] over samples of the beam, in rounds of more points until its bounds are narrow.

In the first round all cells share their points, and so the work along each axis. In later ones
each cell has them about the middle of its own failures.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from kernels.variables.quantities import Floats
from studies.kinds.reliability.limit_state import LimitState
from studies.kinds.reliability.methods.conditional import points
from studies.kinds.reliability.methods.conditional.demand import Demand
from studies.kinds.reliability.methods.conditional.separation import separate
from studies.kinds.reliability.methods.estimates import batches, replace_cells
from studies.kinds.reliability.methods.sampling import Samples
from studies.random.random_inputs import with_sample_axes
from sweep.execution.blocks import Arrays, stop_if_asked

TOLERANCE = 0.02  # of β, on either side
TABLE_ERROR = 0.002  # of β, which every bound allows for
GROWTH = (2, 8, 32, 128)  # each later round's points, over the first's
WEAK = -0.5  # standard deviations: where the first round centres each strength
COUNTS = ("n_samples", "n_invalid", "n_held")

Band = tuple[float, float]  # the least and the greatest β that need narrow bounds


class Drawn(NamedTuple):
    """Some cells' beams at one round's samples, and after them at the scouts."""

    cells: Any  # by flat index
    samples: int
    u: Floats  # (variables, 1 or cells, points)
    weights: Floats  # (1 or cells, points)
    reserves: Floats  # (ways to fail, cells, points)
    held: Any  # (cells, points)

    def take(self, rows: Any) -> "Drawn":
        own = rows if len(self.weights) > 1 else [0]
        u, reserves = self.u.take(own, axis=1), self.reserves.take(rows, axis=1)
        return Drawn(
            self.cells[rows], self.samples, u, self.weights[own], reserves, self.held[rows]
        )


def _shares(parts: Floats) -> Floats:
    return parts / np.maximum(parts.sum(axis=1, keepdims=True), 1e-300)


def scouts_of(limit: LimitState) -> points.Scouts:
    return points.scouts(len(separate(limit.setting).sampled), in_pairs=limit.has_users_formulas)


class Rounds:
    """It draws the first round at once, which then serves any loads.

    Its methods take `factors` on the loads, shaped (cells, rungs) and rising along the rungs.
    """

    def __init__(self, limit: LimitState, samples: Samples, demand: Demand) -> None:
        self.limit, self.samples, self.demand = limit, samples, demand
        self.separation, self.tables = separate(limit.setting), demand.tables()
        problem, sampled = limit.problem, self.separation.sampled
        self.scouts = scouts_of(limit)
        is_strength = [problem.table[problem.names[i]].unit == "MPa" for i in sampled]
        centre = WEAK * np.reshape(is_strength, (-1, 1))
        self._first = self._draw(limit, np.arange(limit.size), centre, samples.count)

    def _draw(self, limit: LimitState, cells: Any, centre: Floats, count: int) -> Drawn:
        """About centres shaped (variables, 1 or cells)."""
        stop_if_asked()
        z = points.scrambled(len(centre), count, self.samples.seed)
        u = np.empty((*centre.shape, count + self.scouts.beyond.size))
        u[..., :count] = centre[..., None] + points.WIDER * z[:, None]
        u[..., count:] = self.scouts.u[:, None]
        program, shape = self.separation.reserves, (limit.size, u.shape[-1])
        reserves, held = np.empty((len(program.results) - 1, *shape)), np.empty(shape, bool)
        out = (x.reshape(*limit.shape, -1) for x in (*reserves, held))
        rows = u[:, 0] if centre.shape[1] == 1 else u
        drawn = {f"u{i}": row for i, row in zip(self.separation.sampled, rows, strict=True)}
        program(with_sample_axes(limit.cells) | drawn, dict(zip(program.results, out, strict=True)))
        return Drawn(cells, count, u, points.weights_at(u, centre), reserves, held)

    def _average(self, drawn: Drawn, factors: Floats, each: Floats) -> Floats:
        from studies.kinds.reliability.methods.conditional.averaging import average

        # Points that all cells share may lie where G is level; a cell's own lie where it is not.
        out, normalise = np.empty((4, *factors.shape)), drawn.samples == self.samples.count
        average(
            drawn.reserves, drawn.weights, self.scouts.beyond, normalise,
            *self.demand.places(drawn.cells, factors), *self.tables, out, each,
        )  # fmt: skip
        return out

    def _chances(self, drawn: Drawn, factor: Floats) -> tuple[Floats, Floats]:
        """G at each sample, and each one's weight."""
        self._average(drawn, factor[:, None], each := np.empty(drawn.held.shape))
        return each[:, : drawn.samples], drawn.weights[:, : drawn.samples]

    def _bounds(self, drawn: Drawn, factors: Floats) -> Arrays:
        """β and its 95% bounds. Beyond the last scouts nothing is known."""
        pf, error, of_tables, missed = self._average(drawn, factors, np.empty((0, 0)))
        pf = np.clip(pf, 0, 1)
        error = special.stdtrit(points.SCRAMBLES - 1, 0.975) * error + of_tables
        odds = np.exp(np.minimum(error / np.maximum(pf * (1 - pf), 1e-300), 30))
        low = np.maximum(pf / (pf + (1 - pf) * odds) + np.minimum(missed, 0), 0)
        high = pf / (pf + (1 - pf) / odds) + np.maximum(missed, 0)
        high += special.ndtr(-points.RADII[-1]) if self.scouts.beyond.size else 0
        return {
            "beta": -special.ndtri(pf),
            "beta_low": -special.ndtri(np.minimum(high, 1)) - TABLE_ERROR,
            "beta_high": -special.ndtri(low) + TABLE_ERROR,
        }

    def _middle_of_failures(self, drawn: Drawn, factor: Floats) -> Floats:
        """Or that of survivals, where those are the rarer."""
        g, weights = self._chances(drawn, factor)
        is_common = (g * _shares(weights)).sum(axis=1, keepdims=True) > 0.5
        shares = _shares(np.where(is_common, 1 - g, g) * weights)
        return (drawn.u[..., : drawn.samples] * shares).sum(axis=2)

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
        low, high, is_open = new["beta_low"], new["beta_high"], found["open"][cells]
        replace_cells(
            found, cells, {k: np.where(is_open, x, found[k][cells]) for k, x in new.items()}
        )
        is_settled = (high <= low + 2 * TOLERANCE) | (low > band[1]) | (high < band[0])
        found["open"][cells] = is_open = is_open & ~is_settled
        if factors.shape[1] == 1:
            self._count(drawn, factors[:, 0], found)
        if (rows := np.flatnonzero(is_open.any(axis=1))).size:
            safest = factors[rows, is_open[rows].argmax(axis=1)]
            found["centre"][cells[rows]] = self._middle_of_failures(drawn.take(rows), safest).T

    def run(self, factors: Floats, band: Band) -> Arrays:
        """β and its bounds on each rung. They are `open` if wide within the `band` of β."""
        size, k, usable = self.limit.size, len(self.separation.sampled), self.demand.has_scatter
        found: Arrays = {
            name: np.full(factors.shape, np.nan) for name in ("beta", "beta_low", "beta_high")
        }
        found |= {name: np.zeros(size) for name in (*COUNTS, "held_share")}
        found |= {
            "open": usable[:, None].repeat(factors.shape[1], 1),
            "centre": np.zeros((size, k)),
        }
        if usable.any():
            self._judge(self._first, factors, band, found)
        for count in [self.samples.count * times for times in GROWTH] if k else ():
            for cells in batches(np.flatnonzero(found["open"].any(axis=1)), count):
                drawn = self._draw(self.limit.take(cells), cells, found["centre"][cells].T, count)
                self._judge(drawn, factors[cells], band, found)
        return found | {"open": found["open"] | ~usable[:, None]}
