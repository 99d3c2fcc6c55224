"""Samples that move step by step, as in subset simulation and annealing, with a count of them."""

from typing import Any

import numpy as np

from kernels.inner.graphs import Program, leaf
from kernels.ops import sqrt, where
from studies.kinds.reliability.limit_state import LimitState
from studies.kinds.reliability.methods.estimates import Counts

# In the vector loops, since NumPy would pass over every variable several times.
_TRIAL = Program({"u": sqrt(1 - leaf("step") ** 2) * leaf("u") + leaf("sigma") * leaf("noise")})
_KEPT = Program({"u": where(leaf("margin") <= leaf("threshold"), leaf("trial"), leaf("u"))})


class Chains:
    """Its methods take the flat indices of some `cells`, and points (variables, cells, ...)."""

    def __init__(self, limit: LimitState) -> None:
        self.limit = limit
        self._drawn, self._invalid, self._held = np.zeros((3, limit.size))
        self._failed, self._failed_held, self._failed_without_result = np.zeros((3, limit.size))

    def _at(self, cells: Any, u: Any, *outputs: str) -> Any:
        return self.limit.take(cells).sampled(u.reshape(*u.shape[:2], -1), *outputs).values()

    def margins(self, cells: Any, u: Any) -> Any:
        """The margin at new samples. One with no result has failed."""
        margin, invalid, held = self._at(cells, u, "margin", "invalid", "held")
        self._drawn[cells] += margin.shape[1]
        if invalid.any():
            self._invalid[cells] += invalid.sum(axis=1)
            self._held[cells] += held.sum(axis=1)
            margin[np.isnan(margin)] = -np.inf
        return margin.reshape(cells.size, *u.shape[2:])

    def move(
        self, cells: Any, u: Any, noise: Any, step: Any, threshold: Any, scatter: Any = 1.0
    ) -> tuple[Any, Any]:
        """The points after one step, and the margins that were tried.

        A step keeps the normal law of this `scatter`, so stands if its margin is within the
        `threshold`.
        """
        trial = _TRIAL({"u": u, "noise": noise, "step": step, "sigma": step * scatter})["u"]
        margin = self.margins(cells, trial)
        kept = _KEPT({"u": u, "trial": trial, "margin": margin, "threshold": threshold})["u"]
        return kept, margin

    def add_failures(self, cells: Any, u: Any, failed: Any) -> None:
        """Count those of the points that are `failed` among the failures that give pf."""
        invalid, held = self._at(cells, u, "invalid", "held")
        failed = failed.reshape(held.shape)
        self._failed[cells] += failed.sum(axis=1)
        self._failed_held[cells] += (failed & held).sum(axis=1)
        self._failed_without_result[cells] += (failed & invalid & ~held).sum(axis=1)

    def counts(self) -> Counts:
        with np.errstate(invalid="ignore"):
            shares = self._failed_held / self._failed, self._failed_without_result / self._failed
        return Counts(self._drawn, self._failed, self._invalid, self._held, *shares)
