"""Sobol' indices, by the estimators of Saltelli (first and second order) and Jansen (total).

Resampling quasi-random points as if they were independent gives intervals that are far too
wide. So the points are independent scrambles, and the bounds come from their scatter.
"""

from functools import lru_cache
from typing import Annotated, Any

import numpy as np
from pydantic import Field
from scipy import special
from scipy.stats import qmc

from kernels import Output
from studies.kinds.sensitivity.sampled import SampledOptions, SampledSensitivity
from studies.options import Whole, power_of_two
from sweep import Grid
from sweep.execution.blocks import Arrays
from sweep.jobs.plain_sweep import Models

SCRAMBLES = 8


@lru_cache(maxsize=2)
def _design(k: int, samples: int, seed: int, second_order: bool) -> Any:
    """Matrices A and B, then A with each column from B, then for second order the converse."""
    seeds = np.random.SeedSequence(seed).spawn(SCRAMBLES)
    engines = (qmc.Sobol(2 * k, rng=np.random.default_rng(s)) for s in seeds)
    points = np.concatenate([engine.random(samples // SCRAMBLES) for engine in engines])
    a, b = np.split(points.T + 2.0**-31, 2)  # half the grid's step, so that no point is 0
    swaps = np.eye(k, dtype=bool)[..., None]
    matrices = [a, b, *np.where(swaps, b, a), *(np.where(swaps, a, b) if second_order else ())]
    return np.concatenate(matrices, axis=1)


def _with_bounds(name: str, part: Any, variance: Any) -> Arrays:
    """The ratio of two means over the scrambles (the last axis), with 95% bounds."""
    mean_variance = variance.mean(axis=-1, keepdims=True)
    index = part.mean(axis=-1, keepdims=True) / mean_variance
    error = ((part - index * variance) / mean_variance).std(axis=-1, ddof=1) / np.sqrt(SCRAMBLES)
    margin, index = special.stdtrit(SCRAMBLES - 1, 0.975) * error, index[..., 0]
    return {name: index, f"{name}_low": index - margin, f"{name}_high": index + margin}


class SobolOptions(SampledOptions):
    samples: Annotated[Whole, Field(ge=64, le=2**22)] = 4096
    second_order: bool = False


class Sobol(SampledSensitivity):
    method = "sobol"

    def __init__(self, models: Models, grid: Grid, options: SobolOptions) -> None:
        super().__init__(models, grid, options)
        self.samples = power_of_two(options.samples, self.notes)
        self.second_order = options.second_order
        self.settings |= {"samples": self.samples, "second_order": self.second_order}
        self._declare("S1", "first-order Sobol' index", "S_1", ("input",))
        self._declare("ST", "total Sobol' index", "S_T", ("input",))
        if self.second_order:
            self.extra_axes["input2"] = self.extra_axes["input"]
            self._declare("S2", "second-order Sobol' index", "S_2", ("input", "input2"))
        swapped = len(self.random) * (2 if self.second_order else 1)
        self.declare_common(self.samples * (2 + swapped))

    def _declare(self, name: str, meaning: str, symbol: str, extra: tuple[str, ...]) -> None:
        meaning += f" of {self.subject.name}"
        bounds = (Output(f"{name}_{end}", f"{meaning}, {end} 95% bound") for end in ("low", "high"))
        self.declare(Output(name, meaning, symbol), *bounds, extra=extra)

    def design(self) -> Any:
        return _design(len(self.random), self.samples, self.seed, self.second_order)

    def measures(self, y: Any) -> Arrays:
        k = len(self.random)
        y = y - y[:, : 2 * self.samples].mean(axis=1, keepdims=True)
        y = y.reshape(len(y), -1, SCRAMBLES, self.samples // SCRAMBLES)
        a, b, ab, ba = np.split(y, [1, 2, 2 + k], axis=1)
        variance = (a**2 + b**2).mean(axis=-1) / 2
        change = ab - a
        first = (b * change).mean(axis=-1)
        found = _with_bounds("S1", first, variance)
        found |= _with_bounds("ST", (change**2).mean(axis=-1) / 2, variance)
        if self.second_order:
            closed = np.stack([(ba[:, [i]] * ab - a * b).mean(axis=-1) for i in range(k)], axis=1)
            joint = (closed + closed.swapaxes(1, 2)) / 2 - first[:, None] - first[:, :, None]
            joint[:, range(k), range(k)] = np.nan
            found |= _with_bounds("S2", joint, variance[:, None])
        return found
