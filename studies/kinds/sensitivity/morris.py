"""Morris's elementary effects, on random trajectories through a grid of probabilities."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from kernels import Model, Output
from studies.kinds.sensitivity.sampled import SampledOptions, SampledSensitivity
from studies.options import Whole
from sweep import Grid
from sweep.inner import Arrays, Models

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
        name = self.subject.name
        unit = self.subject.unit
        self.declare(
            Output("mu_star", f"mean absolute effect on {name}", r"\mu^*", unit),
            Output("mu", f"mean effect on {name}", r"\mu", unit),
            Output("sigma", f"standard deviation of the effects on {name}", r"\sigma", unit),
            extra=("input",),
        )
        members = np.array(self.members)
        rng = np.random.default_rng(self.seed)
        self.declare_common(self.samples * (len(members) + 1))
        self.start = rng.integers(LEVELS, size=(len(self.random), self.samples)) / (LEVELS - 1)
        self.step = np.where(self.start < 0.5, STEP, -STEP)
        self.turn = rng.random((len(members), self.samples)).argsort(axis=0)  # when each one moves
        self.group_of = members.argmax(axis=0)
        self.first_of = members.argmax(axis=1)
        self.is_several = members.sum(axis=1) > 1
        if self.is_several.any():
            self.notes.append(
                "A group has only mu_star: its inputs step up and down at random, so its effect "
                "has no sign."
            )

    def design(self) -> Any:
        moved = self.turn[self.group_of, :, None] < np.arange(len(self.members) + 1)
        levels = (self.start[..., None] + self.step[..., None] * moved).reshape(len(moved), -1)
        tails = np.array([[1e-12 if d.dist == "uniform" else TAIL] for d in self.random.values()])
        return (tails + (1 - 2 * tails) * levels)[:, None]

    def summaries(self, model: Model, inputs: dict[str, Any], shape: tuple[int, ...]) -> Any:
        return self.summaries_at(self.design(), model, inputs, shape)

    def summary(self, y: Any) -> Any:
        changes = np.diff(y.reshape(len(y), self.samples, -1), axis=-1)
        effects = np.ascontiguousarray(
            changes[:, np.arange(self.samples), self.turn] / self.step[self.first_of]
        )
        measures = np.abs(effects).mean(axis=-1), effects.mean(axis=-1), effects.std(-1, ddof=1)
        return np.concatenate(measures, axis=1).T

    def measures(self, summary: Any, first: Any) -> Arrays:
        mu_star, *signed = np.split(summary[..., 0].T, 3, axis=1)
        mu, sigma = np.where(self.is_several, np.nan, signed)
        return {"mu_star": mu_star, "mu": mu, "sigma": sigma}
