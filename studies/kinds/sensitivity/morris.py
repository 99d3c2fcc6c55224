"""Morris's elementary effects, on random trajectories through a grid of probabilities."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from kernels import Output
from studies.kinds.sensitivity.sampled import SampledOptions, SampledSensitivity
from studies.options import Whole
from sweep import Grid
from sweep.execution.blocks import Arrays
from sweep.jobs.plain_sweep import Models

LEVELS = 4
STEP = LEVELS / 2 / (LEVELS - 1)
TAIL = 0.005  # left off each end of an unbounded distribution


class MorrisOptions(SampledOptions):
    samples: Annotated[Whole, Field(ge=2, le=10**5)] = 100


class Morris(SampledSensitivity):
    """An effect is the change in the output over the input's whole range, at the step's slope."""

    method = "morris"

    def __init__(self, models: Models, grid: Grid, options: MorrisOptions) -> None:
        super().__init__(models, grid, options)
        self.settings["samples"] = self.samples = options.samples
        name, unit = self.subject.name, self.subject.unit
        self.declare(
            Output("mu_star", f"mean absolute effect on {name}", r"\mu^*", unit),
            Output("mu", f"mean effect on {name}", r"\mu", unit),
            Output("sigma", f"standard deviation of the effects on {name}", r"\sigma", unit),
            extra=("input",),
        )
        k = len(self.random)
        self.declare_common(self.samples * (k + 1))
        rng = np.random.default_rng(self.seed)
        self.start = rng.integers(LEVELS, size=(k, self.samples)) / (LEVELS - 1)
        self.step = np.where(self.start < 0.5, STEP, -STEP)
        self.turn = rng.random((k, self.samples)).argsort(axis=0)  # when each input moves

    def design(self) -> Any:
        moved = self.turn[..., None] < np.arange(len(self.random) + 1)
        levels = (self.start[..., None] + self.step[..., None] * moved).reshape(len(moved), -1)
        tails = np.array([[1e-12 if d.dist == "uniform" else TAIL] for d in self.random.values()])
        return (tails + (1 - 2 * tails) * levels)[:, None]

    def summary(self, y: Any) -> Any:
        changes = np.diff(y.reshape(len(y), self.samples, -1), axis=-1)
        effects = np.ascontiguousarray(changes[:, np.arange(self.samples), self.turn] / self.step)
        measures = np.abs(effects).mean(axis=-1), effects.mean(axis=-1), effects.std(-1, ddof=1)
        return np.concatenate(measures, axis=1).T

    def measures(self, summary: Any, first: Any) -> Arrays:
        return dict(
            zip(("mu_star", "mu", "sigma"), np.split(summary[..., 0].T, 3, axis=1), strict=True)
        )
