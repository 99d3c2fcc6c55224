"""Sobol' indices, by the estimators of Saltelli (first and second order) and Jansen (total).

Resampling quasi-random points as if they were independent gives intervals that are far too
wide. So the points are independent scrambles, and the bounds come from their scatter.
"""

from functools import lru_cache
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from kernels import Model
from kernels.inner.graphs import IMPORTING
from studies.kinds.sensitivity.groups import Members
from studies.kinds.sensitivity.sampled import SampledOptions, SampledSensitivity, with_bounds
from studies.options import Whole, power_of_two
from studies.random.scrambles import SCRAMBLES, in_scrambles
from sweep import Grid
from sweep.inner import Arrays, Models


@lru_cache(maxsize=2)
def _design(members: Members, samples: int, seed: int, second_order: bool) -> Any:
    """For each scramble: A and B, A with each group from B, and for second order the converse."""
    swaps = np.array(members)[..., None]
    k = len(members[0])
    a, b = np.split(in_scrambles(2 * k, samples, seed), 2)
    matrices = [a, b, *np.where(swaps, b, a), *(np.where(swaps, a, b) if second_order else ())]
    return np.concatenate([x.reshape(k, SCRAMBLES, -1) for x in matrices], axis=2)


def _pairs(k: int, second_order: bool) -> dict[str, Any]:
    """The matrices whose products the estimators need, as `mean_products` numbers them."""
    a = np.zeros(1, int)
    b = np.ones(1, int)
    ab = 2 + np.arange(k)
    ba = ab + k
    ones = np.array([2 + k + k * second_order])
    pairs = {"a": (a, ones), "b": (b, ones), "a·a": (a, a), "b·b": (b, b)}
    pairs |= {"ab": (ab, ones), "b·ab": (b, ab), "ab·ab": (ab, ab)}
    if second_order:
        pairs |= {"ba": (ba, ones), "a·b": (a, b), "a·ab": (a, ab), "a·ba": (a, ba)}
        pairs["ba·ab"] = (ba.repeat(k), np.tile(ab, k))
    return {name: np.column_stack(np.broadcast_arrays(*pair)) for name, pair in pairs.items()}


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
        self.declare_with_bounds("S1", "first-order Sobol' index", "S_1", ("input",))
        self.declare_with_bounds("ST", "total Sobol' index", "S_T", ("input",))
        if self.second_order:
            self.extra_axes["input2"] = self.extra_axes["input"]
            self.declare_with_bounds("S2", "second-order Sobol' index", "S_2", ("input", "input2"))
        swapped = len(self.members) * (2 if self.second_order else 1)
        self.declare_common(self.samples * (2 + swapped))
        self._pairs = _pairs(len(self.members), self.second_order)
        self._every_pair = np.concatenate([*self._pairs.values()])

    def summaries(self, model: Model, inputs: dict[str, Any], shape: tuple[int, ...]) -> Any:
        design = _design(self.members, self.samples, self.seed, self.second_order)
        return self.summaries_at(design, model, inputs, shape)

    def summary(self, y: Any) -> Any:
        with IMPORTING:
            from studies.kinds.sensitivity.row_loops import mean_products

        out = np.empty((len(self._every_pair), len(y)))
        mean_products(y.reshape(len(y), -1, self.samples // SCRAMBLES), self._every_pair, out)
        return out

    def measures(self, summary: Any, first: Any) -> Arrays:
        """In the means, a and b are less a scramble's `first` result, and ab and ba are less A."""
        k = len(self.members)
        ends = np.cumsum([*map(len, self._pairs.values())])
        parts = np.split(np.ascontiguousarray(summary.swapaxes(0, 1)), ends[:-1], axis=1)
        mean = dict(zip(self._pairs, parts, strict=True))  # each (cells, pairs, scrambles)
        middle = (mean["a"] + mean["b"]) / 2
        # The estimators are of results less their mean over all scrambles, which adds this.
        shift = first[:, None] - (first[:, None] + middle).mean(axis=-1, keepdims=True)
        variance = (mean["a·a"] + mean["b·b"]) / 2 + 2 * shift * middle + shift**2
        alone = mean["b·ab"] + shift * mean["ab"]
        found = with_bounds("S1", alone, variance)
        found |= with_bounds("ST", mean["ab·ab"] / 2, variance)
        if self.second_order:
            of_ab, of_ba = (mean[f"a·{x}"] + shift * mean[x] for x in ("ab", "ba"))
            of_neither = mean["a·a"] - mean["a·b"] + shift * (mean["a"] - mean["b"])
            closed = mean["ba·ab"].reshape(-1, k, k, SCRAMBLES) + of_ba[:, :, None]
            closed += (of_ab + of_neither)[:, None]
            joint = (closed + closed.swapaxes(1, 2)) / 2 - alone[:, None] - alone[:, :, None]
            joint[:, range(k), range(k)] = np.nan
            found |= with_bounds("S2", joint, variance[:, None])
        return found
