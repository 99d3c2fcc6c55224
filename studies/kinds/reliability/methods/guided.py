"""FORM and importance sampling: find where each cell fails, check that, and sample if need be."""

from typing import Any

import numpy as np
from scipy import special

from kernels.inner.values import Floats
from studies.kinds.reliability.limit_state import LimitState
from studies.kinds.reliability.methods import sampling, screening
from studies.kinds.reliability.methods.annealing import anneal
from studies.kinds.reliability.methods.estimates import (
    Counts,
    Outcome,
    batches,
    bounded,
    chosen,
    replace_cells,
)
from studies.kinds.reliability.methods.form import Form
from studies.kinds.reliability.methods.mixture import MAX_CENTRES, covering, how_many
from studies.kinds.reliability.methods.sampling import Samples
from studies.kinds.reliability.methods.solver import Solver
from studies.kinds.reliability.methods.subset import MISSED_SHARE, annealed, by_levels
from studies.random.correlation import as_matrices
from sweep.inner import Arrays

PILOT_SAMPLES = 5000
FALLBACK_SAMPLES = 20_000
MOST_FALLBACK_SAMPLES = 10**6
NEAR = 3.0  # of β, within which a search for a target needs more than FORM's last guess
CHECKED = 2.0  # of β, within which it checks FORM's answer for a built-in model


class Guided(Solver):
    """FORM, and where it is not to be trusted, importance sampling guided by its design points.

    With a `target` β, cells far from it get FORM's value unchecked, or just their `side`.
    """

    def __init__(
        self, limit: LimitState, samples: Samples, target: float | None = None,
        samples_all: bool = False, checks: bool = True,
    ) -> None:  # fmt: skip
        super().__init__(limit.take(np.arange(limit.size)), samples)  # the cells along one axis
        self.form = form = Form(self.limit)
        #: 1 or −1 where β is known only to be far above or below the target, and elsewhere 0.
        self.side = np.zeros(limit.size)
        if target is not None:
            far = ~form.converged & (np.abs(form.last_beta - target) > NEAR)
            self.side = np.where(far, np.sign(form.last_beta - target), 0)
        self.needs_fallback = ~form.converged & (self.side == 0)
        self.outcome = np.full(limit.size, Outcome.ESTIMATED)
        self.centres = np.full((1, limit.k, limit.size), np.nan)
        self.held_share = np.full(limit.size, np.nan)
        if checks:
            self._choose_centres(samples_all, target)

    def _doubts(self) -> tuple[Any, Any]:
        """Where failures lie beyond none of FORM's planes, and where the nearest fits badly."""
        points = screening.MANY if self.limit.has_users_formulas else screening.FEW
        has_other_regions = screening.has_other_regions(self.limit, self.form, points)
        has_other_regions |= self.form.converged & self.limit.is_jagged
        fits_badly, self.held_share = screening.line_sampling(self.limit, self.form)
        return has_other_regions, fits_badly

    def _choose_centres(self, samples_all: bool, target: float | None) -> None:
        """Centre importance sampling on the design points of each cell that is in doubt.

        Where there may be other regions of failure, a pilot sample adds a centre in each.
        """
        limit = self.limit
        form = self.form
        is_users = limit.has_users_formulas
        has_other_regions, fits_badly = self._doubts()
        doubtful = has_other_regions | fits_badly
        doubtful |= form.converged if samples_all else form.near_a_kink()
        if target is not None and not is_users:
            doubtful &= ~(np.abs(form.beta - target) > CHECKED)
        self.centres = centres = np.where(doubtful, form.centres(MAX_CENTRES), np.nan)
        self.outcome[doubtful] = Outcome.ESTIMATED if samples_all else Outcome.SAMPLED_AT_KINK
        known = how_many(centres)
        needs_pilot = doubtful & (has_other_regions | (fits_badly & is_users))
        for cells in batches(np.flatnonzero(needs_pilot & form.is_rare), PILOT_SAMPLES):
            pilot = anneal(limit.take(cells), PILOT_SAMPLES, self.samples.seed)
            centres[..., cells] = covering(centres[..., cells], pilot)
        self.needs_fallback |= how_many(centres) < known
        self.outcome[how_many(centres) > known] = Outcome.SEVERAL_REGIONS

    def sums(self, samples: Samples) -> Floats:
        return sampling.importance_sampling(self.limit, self.centres, samples)

    def _fallback(self, cells: Any) -> Arrays:
        """Subset simulation, unless annealing finds failures that it has passed by."""
        count = min(max(self.samples.count, FALLBACK_SAMPLES), MOST_FALLBACK_SAMPLES)
        found = by_levels(self.limit.take(cells), count, self.samples.seed)
        found["outcome"][found["outcome"] == Outcome.ESTIMATED] = Outcome.SUBSET_FALLBACK
        by_annealing = annealed(self.limit.take(cells), count, self.samples.seed)
        agree = (found["pf_low"] <= by_annealing["pf"]) & (by_annealing["pf"] <= found["pf_high"])
        agree &= ~(by_annealing["no_result_share"] > MISSED_SHARE)
        has_estimate = by_annealing["outcome"] == Outcome.ANNEALED_FALLBACK
        return chosen(has_estimate & ~agree, by_annealing, found)

    def _by_form(self, beta: Floats) -> Arrays:
        """This β, which has no bounds, in the cells where the search has converged."""
        known = self.form.converged
        blank = np.full(self.limit.size, np.nan)
        found = bounded(blank, blank, blank, Counts(*[blank] * len(Counts._fields)))
        by_form = {"beta": beta, "pf": special.ndtr(-beta), "outcome": self.outcome}
        by_form["held_share"] = self.held_share
        replace_cells(found, known, {name: x[known] for name, x in by_form.items()})
        return found

    def estimates(self, sums: Floats) -> Arrays:
        form = self.form
        found = self._by_form(self.form.beta)
        cells = np.flatnonzero(how_many(self.centres))
        sampled = sampling.estimates(sums[cells], form.is_common[cells])
        is_sound = sampled["outcome"] == Outcome.ESTIMATED
        sampled["outcome"] = np.where(is_sound, self.outcome[cells], sampled["outcome"])
        replace_cells(found, cells, sampled)
        has_nothing = (self.side == 0) & np.isnan(found["pf"]) & np.isnan(found["pf_high"])
        cells = np.flatnonzero(self.needs_fallback | has_nothing)
        if cells.size:
            replace_cells(found, cells, self._fallback(cells))
        return found | {"side": self.side, "governs": self.form.weakest_way} | self.design_point()

    def design_point(self) -> Arrays:
        form = self.form
        names = self.limit.problem.names
        values = self.limit(np.nan_to_num(form.u), *names)
        point = np.where(form.converged, [values[name] for name in names], np.nan)
        # With correlation, α is turned back towards the variables themselves (Der Kiureghian's γ).
        cells = self.limit.cells
        size = self.limit.size
        inverse = np.linalg.inv(as_matrices(self.limit.setting.cholesky, cells))
        inverse = inverse.reshape(-1, len(names), len(names)).transpose(1, 2, 0)
        gamma: Any = sum(row * x for row, x in zip(inverse, form.alpha, strict=True))
        alpha = -gamma / np.sqrt(sum(gamma**2))  # positive for a resistance, as in EN 1990
        nominal = np.array([np.broadcast_to(cells[f"nominal({k})"], size) for k in names])
        with np.errstate(all="ignore"):
            factor = np.where(alpha > 0, nominal / point, point / nominal)
        return {
            "converged": form.converged,
            "design_point": point.T,
            "importance": (alpha**2).T,
            "alpha": alpha.T,
            "partial_factor": np.where((factor > 0) & (factor < np.inf), factor, np.nan).T,
        }


class PlainForm(Guided):
    """β at the nearest design point, as books print it. A doubt is marked, and not resolved."""

    def __init__(self, limit: LimitState, samples: Samples, target: float | None = None) -> None:
        super().__init__(limit, samples, target, checks=False)
        form = self.form
        if target is None:  # the trials of a calibration keep no outcome
            has_second_way = np.abs(form.beta - form.nearest) > screening.TOLERANCE
            doubtful = np.logical_or(*self._doubts()) | form.near_a_kink() | has_second_way
            self.outcome[doubtful] = Outcome.FORM_IN_DOUBT

    def estimates(self, sums: Floats) -> Arrays:
        found = self._by_form(self.form.nearest)
        return found | {"side": self.side, "governs": self.form.weakest_way} | self.design_point()
