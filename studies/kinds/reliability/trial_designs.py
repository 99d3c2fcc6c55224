"""β of some cells, were they designed to each trial strength, and the factor that follows."""

from typing import Any

import numpy as np

from kernels.inner.values import Floats
from studies.kinds.reliability.calibration import TRIAL_PHI, TRIALS, Curves, factor_for, reach
from studies.kinds.reliability.limit_state import LimitState
from studies.kinds.reliability.methods.estimates import replace_cells
from studies.kinds.reliability.methods.guided import FALLBACK_SAMPLES, Guided
from studies.kinds.reliability.methods.registry import Method
from studies.kinds.reliability.methods.sampling import LEAST_FAILURES, SUMS, Samples
from studies.kinds.reliability.methods.solver import Solver
from sweep.inner import Arrays

RUNS_AT_ONCE = 8192  # each of one cell at one trial
_BETWEEN_TRIALS = np.sqrt(TRIAL_PHI[1:] * TRIAL_PHI[:-1])


class Trials:
    """β depends on a factor only through the design strength, so one ladder of φ serves any."""

    def __init__(self, limit: LimitState, method: Method, samples: Samples) -> None:
        problem = limit.problem
        assert problem.design is not None and problem.target is not None
        self.design = problem.design
        self.target = problem.target
        self.limit = limit
        self.method = method
        self.samples = samples
        self.V = self.design.carried(limit.cells)

    def _flat(self, x: Any) -> Floats:
        return np.broadcast_to(x, self.limit.shape).reshape(-1)

    def _solver(self, runs: Any = None) -> Solver:
        """For every cell at every trial, or some of those `runs` by flat index."""
        limit = self.limit
        shape = (TRIAL_PHI.size, *self.limit.shape)
        strength = TRIAL_PHI.reshape(-1, *[1] * len(limit.shape)) * self.V
        nominal = limit.cells | self.design.nominal_loads(limit.cells, strength)
        every = LimitState.of(limit.problem, limit.model, nominal, shape)
        chosen = every if runs is None else every.only(runs)
        return self.method.solver(chosen, self.samples, self.target)

    def sums(self, part: Samples) -> Floats:
        """Over a part of the samples, shaped (cells, trials, sums)."""
        return self._solver().sums(part).reshape(TRIAL_PHI.size, -1, len(SUMS)).swapaxes(0, 1)

    def _run(self, runs: Any, sums: Floats | None) -> Floats:
        """β, which is infinite where only its side of the target is known."""
        solver = self._solver(runs)
        found = solver.solve(
            None if sums is None else sums.swapaxes(0, 1).reshape(-1, len(SUMS))[runs]
        )
        if "side" not in found:
            # Far from the target, too few samples fail or survive to tell β.
            seen = np.minimum(found["n_fail"], found["n_samples"] - found["n_fail"])
            found = {"beta": found["beta"], "side": np.zeros(runs.size)}
            if (cells := np.flatnonzero((seen < LEAST_FAILURES) | np.isnan(found["beta"]))).size:
                samples = Samples(FALLBACK_SAMPLES, self.samples.seed)
                guided = Guided(solver.limit.take(cells), samples, self.target).solve()
                replace_cells(found, cells, {name: guided[name] for name in found})
        return np.where(found["side"] == 0, found["beta"], np.copysign(np.inf, found["side"]))

    def _betas(self, own: Solver, sums: Floats | None) -> Floats:
        """Shaped (cells, trials). Those that the study's `own` samples cannot give are run."""
        per_phi = self.design.nominal_loads(self.limit.cells, self.V)
        ratio = sum(per_phi.values()) / sum(self.limit.cells[load] for load in per_phi)
        betas = own.at_other_loads(self._flat(ratio)[:, None] * TRIAL_PHI, self.target).T.copy()
        waiting = np.flatnonzero(np.isnan(betas))
        for start in range(0, waiting.size, RUNS_AT_ONCE):
            runs = waiting[start : start + RUNS_AT_ONCE]
            betas.flat[runs] = self._run(runs, None if sums is None else sums[:, 1:])
        return betas.T

    def _as_phi(self, factor: Floats) -> Floats:
        """The design strength over V, at factors whose last axis is the flat cells', or 1 long."""
        design = self.design
        shape = self.limit.shape
        if not design.is_factored:
            return factor
        lead = factor.shape[:-1]
        factor = factor.reshape(lead + (shape if factor.shape[-1] > 1 else (1,) * len(shape)))
        phi = design.strength(self.limit.cells | {design.calibrated: factor}) / self.V
        return np.broadcast_to(phi, (*lead, *shape)).reshape(*lead, -1)

    def calibrated(self, own: Solver, sums: Floats | None) -> Arrays:
        """Each cell's own factor, and β at the trial values of it."""
        name = self.design.calibrated
        target = self.target
        by_phi = self._betas(own, sums)
        ladder = TRIALS[name]
        curves = Curves(TRIAL_PHI, by_phi)
        betas = np.where(np.isfinite(by_phi), by_phi, np.nan)
        if name == "phi":
            sides = by_phi
        else:
            phi = self._as_phi(ladder[:, None])
            betas = curves.at(phi).T
            nearest = np.searchsorted(_BETWEEN_TRIALS, phi.T)
            sides = np.where(np.isnan(betas), np.take_along_axis(by_phi, nearest, axis=1), betas)
        factor = factor_for(ladder, betas, lambda x: curves.at(self._as_phi(x)), target)
        return {
            "beta_trial": betas,
            f"{name}_target": factor,
            "calibration": reach(sides, factor, target),
        }
