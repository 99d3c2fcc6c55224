"""Least squares on ln(test/predicted), for a formula of which nothing is known.

Its coefficients may be of any size, and it may round its result or solve for it to a tolerance.
So each step is chosen by how far it moves the predictions, and wide steps come before fine ones.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from kernels import InputError, Model
from kernels.inner.models import compute
from kernels.inner.values import Floats
from studies.fitting.sample import Sample

NO_RESULT = 10.0  # the log error of a row for which trial values give no result
WIDE = 0.03  # the most that a wide step changes the log of any prediction
FINE = 1e-4  # a fine step, as a share of a wide one
#: Columns of the scaled Jacobian this nearly dependent cannot be told apart.
DEPENDENT = 1e-6


class Solution(NamedTuple):
    values: Floats
    errors: Floats  # of each row
    slopes: Floats  # of each row's error, with each coefficient
    is_smooth: bool  # whether fine steps give the slopes that wide ones do
    on_limit: Any
    has_converged: bool


class LogErrors:
    """The errors of some `rows` of a sample, as the `free` inputs of a model vary."""

    def __init__(self, sample: Sample, model: Model, free: Sequence[str], rows: Any) -> None:
        self.model = model
        self.free = free
        self.test = sample.test[rows]
        self.inputs = {name: x[rows] for name, x in sample.inputs.items()}
        entries = [model.accepts[name] for name in free]
        self.start = np.array([entry.default for entry in entries], float)
        ends = np.array([entry.ends for entry in entries]).T
        self.ends = np.where(np.abs(ends) < 1e299, ends, np.copysign(np.inf, ends))

    def predicted(self, values: Floats) -> Floats:
        inputs = self.inputs | dict(zip(self.free, values, strict=True))
        return compute(self.model, inputs, ("V",))["V"]

    def __call__(self, values: Floats) -> Floats:
        return np.nan_to_num(np.log(self.test) - np.log(self.predicted(values)), nan=NO_RESULT)

    def _either_side(self, values: Floats, i: int, step: float) -> Floats:
        """The values with one of them a step lower, and a step higher, within its limits."""
        move = step * (np.arange(values.size) == i)
        return np.clip([values - move, values + move], *self.ends)

    def _slopes(self, values: Floats, steps: Floats) -> Floats:
        slopes = []
        for i, step in enumerate(steps):
            below, above = self._either_side(values, i, step)
            slopes.append((self(above) - self(below)) / (above[i] - below[i] or 1))
        return np.transpose(slopes)

    def _wide_steps(self, values: Floats) -> Floats:
        steps = np.maximum(np.abs(values), np.where(self.start == 0, 1, np.abs(self.start))) / 4
        here = self(values)
        for i in range(steps.size):
            for _ in range(60):
                sides = self._either_side(values, i, steps[i])
                if all(np.abs(self(side) - here).max() <= WIDE for side in sides):
                    break
                steps[i] /= 3
        return steps

    def _descend(self, values: Floats, steps: Floats, share: float) -> Any:
        """In units of wide steps, with slopes over this `share` of one."""
        return least_squares(
            lambda x: self(x * steps),
            values / steps,
            lambda x: self._slopes(x * steps, steps * share) * steps,
            self.ends / steps,
            x_scale="jac",
            xtol=1e-12,
            ftol=1e-12,
            gtol=1e-12,
        )

    def solve(self) -> Solution:
        values = self.start
        for share in (1, 1, FINE):  # the first steps suit the start, which may be far off
            steps = self._wide_steps(values)
            found = self._descend(values, steps, share)
            values = np.clip(found.x * steps, *self.ends)
        wide = self._slopes(values, steps)
        fine = self._slopes(values, steps * FINE)
        is_smooth = np.linalg.norm(wide - fine, axis=0) <= 0.05 * np.linalg.norm(wide, axis=0)
        on_limit = (np.abs(self.ends - values) < FINE * steps).any(axis=0)
        slopes = np.where(is_smooth, fine, wide)
        return Solution(values, found.fun, slopes, is_smooth.all(), on_limit, found.success)

    def refuse_undetermined(self, found: Solution) -> None:
        """Refuse coefficients that the tests say nothing of, or cannot tell apart."""
        lengths = np.linalg.norm(found.slopes, axis=0)
        if idle := [name for name, x in zip(self.free, lengths, strict=True) if not x]:
            raise InputError(
                f"No prediction for these tests moves with {idle[0]}, so it cannot be fitted. "
                "Leave it out of --free, or start it from another default."
            )
        _, spreads, directions = np.linalg.svd(found.slopes / lengths, full_matrices=False)
        if spreads[-1] < DEPENDENT:
            alike = [k for k, x in zip(self.free, directions[-1], strict=True) if abs(x) > 0.05]
            raise InputError(
                f"These tests cannot tell {' from '.join(alike)}: a change in one is undone by "
                "the rest. Leave one out of --free."
            )
