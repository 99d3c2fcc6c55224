"""β with its 95% bounds, from one round's averages, and whether those bounds are good enough."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from kernels.inner.values import Floats
from studies.kinds.reliability.methods.conditional.points import RADII
from studies.random.scrambles import SCRAMBLES

TOLERANCE = 0.02  # of β, on either side
TABLE_ERROR = 0.002  # of β, which every bound allows for
LEAST_SAMPLES = 16  # effective ones. With fewer, pf and its scatter mean nothing
LEAST_BETA = -7.0  # that the tables reach, like the next
MOST_BETA = 15.0
MARGIN = 2.0  # of β beyond a band, past which rough bounds show which side of it a cell is on
FAR_BELOW = -6.5  # below this β they do so whatever the band
FAR_ABOVE = 8.5  # and above this


class Averages(NamedTuple):
    """What `averaging.average` writes. Each is shaped (cells, load factors)."""

    pf: Floats
    standard_error: Floats
    table_error: Floats  # of pf
    effective_samples: Floats  # how many of equal weight would be as informative
    missed_on_rays: Floats  # the most that a probe on a ray suggests the samples may miss
    missed_by_slopes: Floats  # the same, from the extrapolated probes
    weakest_way: Floats  # the place of the way to fail that has the greatest pf of its own


class Bounds(NamedTuple):
    """Each is shaped (cells, load factors)."""

    beta: Floats
    low: Floats
    high: Floats
    is_estimated: Any  # whether enough samples count, and β is within the tables

    @property
    def is_off_the_tables(self) -> Any:
        return (self.beta <= LEAST_BETA) | (self.beta >= MOST_BETA)


class Band(NamedTuple):
    """The least and the greatest β that need narrow bounds."""

    low: float
    high: float
    #: Whether it is enough to know that a β lies far above or below, with no estimate of it.
    side_will_do: bool = False

    def is_far_from(self, bounds: Bounds) -> Any:
        is_above = bounds.low > min(self.high + MARGIN, FAR_ABOVE)
        is_below = bounds.high < max(self.low - MARGIN, FAR_BELOW)
        return is_above | is_below

    def accepts(self, bounds: Bounds) -> Any:
        """Where these bounds are good enough, so that no more samples are needed."""
        is_narrow = bounds.high <= bounds.low + 2 * TOLERANCE
        is_outside = (bounds.low > self.high) | (bounds.high < self.low)
        needs_only_a_side = self.side_will_do | bounds.is_off_the_tables
        has_an_estimate = bounds.is_estimated & (is_narrow | is_outside)
        return has_an_estimate | (needs_only_a_side & self.is_far_from(bounds))


def bounds_of(averages: Averages, has_random_beam: bool) -> Bounds:
    pf = np.clip(averages.pf, 0, 1)
    beta = -special.ndtri(pf)
    is_within_the_tables = (beta > LEAST_BETA) & (beta < MOST_BETA)
    is_estimated = (averages.effective_samples >= LEAST_SAMPLES) & is_within_the_tables

    # The error is applied to the odds, so that neither bound passes 0 or 1.
    error = special.stdtrit(SCRAMBLES - 1, 0.975) * averages.standard_error + averages.table_error
    factor = np.exp(error / np.maximum(pf * (1 - pf), np.maximum(error / 30, 1e-300)))
    pf_low = pf / (pf + (1 - pf) * factor)
    pf_high = pf / (pf + (1 - pf) / factor)

    # What may be missed is rare failure if pf is small, and otherwise rare survival.
    missed_in_any_way = np.maximum(averages.missed_on_rays, averages.missed_by_slopes)
    missed = np.where(is_estimated, averages.missed_on_rays, missed_in_any_way)
    pf_low -= missed * (pf > 0.5)
    pf_high += missed * (pf <= 0.5)
    if has_random_beam:
        pf_high += special.ndtr(-RADII[-1])  # no probe looks further

    low = np.minimum(-special.ndtri(np.minimum(pf_high, 1)) - TABLE_ERROR, MOST_BETA)
    high = np.maximum(-special.ndtri(np.maximum(pf_low, 0)) + TABLE_ERROR, LEAST_BETA)
    return Bounds(beta, low, high, is_estimated)
