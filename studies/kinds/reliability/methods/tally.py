"""A count of the samples that a method draws for one cell, step by step."""

from typing import Any

import numpy as np

from studies.kinds.reliability.limit_state import LimitState
from studies.kinds.reliability.methods.estimates import Counts


class Tally:
    def __init__(self, limit: LimitState) -> None:
        self.limit = limit
        self.n_samples = self.n_invalid = self.n_held = 0

    def margins(self, u: Any) -> Any:
        """The margin at new samples. One with no result has failed."""
        margin, invalid, held = self.limit(u, "margin", "invalid", "held").values()
        self.n_samples += margin.size
        self.n_invalid += int(invalid.sum())
        self.n_held += int(held.sum())
        return np.where(np.isnan(margin), -np.inf, margin)

    def counts(self, failures: Any) -> Counts:
        """The counts, given the last `failures`, which are shaped (variables, samples)."""
        share = self.limit(failures, "held")["held"].mean() if failures.size else np.nan
        return Counts(self.n_samples, failures.shape[1], self.n_invalid, self.n_held, share)
