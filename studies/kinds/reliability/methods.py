"""Choose a method for β, and fall back on subset simulation where FORM fails."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from studies.kinds.reliability.estimates import AT_KINK, ESTIMATED, FALLBACK, bounded, replace_cells
from studies.kinds.reliability.form import Form
from studies.kinds.reliability.limit_state import LimitState
from studies.kinds.reliability.sampling import importance_sampling, monte_carlo
from studies.kinds.reliability.subset import subset
from sweep.extend import Arrays

FALLBACK_SAMPLES = 20_000
NEAR = 3.0  # of β, within which a search for a target needs the fallback


@dataclass(frozen=True)
class Method:
    name: str
    samples: int = FALLBACK_SAMPLES
    seed: int = 1
    target_cov: float | None = None
    sample_kinks: bool = True

    def __call__(self, limit: LimitState, target: float | None = None) -> Arrays:
        """The estimate for each cell, flat. With a `target`, cells far from it may be left NaN."""
        if self.name == "monte_carlo":
            return monte_carlo(limit, self.samples, self.seed, self.target_cov)
        if self.name == "subset":
            return subset(limit, self.samples, self.seed)

        limit = limit.take(np.arange(limit.size))  # from here on, cells lie along one axis
        form, blank = Form(limit), np.full(limit.size, np.nan)
        found = bounded(*[blank] * 6)
        replace_cells(
            found, form.converged, {"beta": form.beta[form.converged], "outcome": ESTIMATED}
        )
        found["pf"] = special.ndtr(-found["beta"])
        to_sample = form.converged
        if self.name == "form":
            to_sample = form.near_a_kink() if self.sample_kinks else np.zeros_like(to_sample)
        if (cells := np.flatnonzero(to_sample)).size:
            centres = [form.centres(i) for i in cells]
            sampled = importance_sampling(
                limit.take(cells), centres, self.samples, self.seed, self.target_cov
            )
            if self.name == "form":
                sampled["outcome"][sampled["outcome"] == ESTIMATED] = AT_KINK
            replace_cells(found, cells, sampled)

        stuck = np.isnan(found["pf"]) & np.isnan(found["pf_high"])
        if target is not None:
            far = stuck & (np.abs(form.last - target) > NEAR)
            found["side"], stuck = np.where(far, np.sign(form.last - target), 0), stuck & ~far
        if stuck.any():
            samples = min(max(self.samples, FALLBACK_SAMPLES), 10**6)
            fallback = subset(limit.take(np.flatnonzero(stuck)), samples, self.seed)
            fallback["outcome"][fallback["outcome"] == ESTIMATED] = FALLBACK
            replace_cells(found, stuck, fallback)

        names = limit.problem.names
        point = limit(np.nan_to_num(form.u), *names)
        # With correlation, α is turned back towards the variables themselves (Der Kiureghian's γ).
        inverse = np.linalg.inv(limit.problem.cholesky)
        gamma: Any = sum(
            row[:, None] * alpha for row, alpha in zip(inverse, form.alpha, strict=True)
        )
        return found | {
            "converged": form.converged,
            "design_point": np.where(form.converged, [point[name] for name in names], np.nan).T,
            "importance": (gamma**2 / sum(gamma**2)).T,
        }
