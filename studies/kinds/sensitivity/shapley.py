"""Shapley shares of the variance (Owen, 2014; Song, Nelson and Staum, 2016).

The cost of a set of inputs is the variance that is left when all the others are known. An input's
share is what it adds to that cost, averaged over every order in which the inputs could be added.
Every set is evaluated, on the same points, so the shares add to 1 and no order is sampled.
"""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Annotated, Any

import numpy as np
from pydantic import Field
from scipy import special

from kernels import InputError, Model
from kernels.inner.graphs import IMPORTING
from studies.kinds.sensitivity.groups import Members
from studies.kinds.sensitivity.sampled import SampledOptions, SampledSensitivity, with_bounds
from studies.options import Whole, power_of_two
from studies.random import random_inputs
from studies.random.correlation import Copula
from studies.random.scrambles import SCRAMBLES, in_scrambles
from sweep import Grid
from sweep.inner import Arrays, Models

MOST_INPUTS = 12
USUAL_POINTS = 2**18  # for a cell
LEAST_USUAL = 512  # base points
MOST_USUAL = 4096


def _times(matrix: Any, points: Any) -> Any:
    return np.einsum("ij,jn->in", matrix, points)  # BLAS may round differently on each worker


@lru_cache(maxsize=2)
def _design(members: Members, cholesky: bytes, samples: int, seed: int) -> Any:
    """For each scramble: A, and then A with each set of groups drawn afresh, given the others.

    The whole set comes first, and then the others by their bits.
    """
    k = len(members[0])
    sets = 2 ** len(members)
    factor = np.frombuffer(cholesky).reshape(k, k)
    a, b = (
        _times(factor, x) for x in np.split(special.ndtri(in_scrambles(2 * k, samples, seed)), 2)
    )
    correlation = _times(factor, factor.T)
    design = np.empty((k, SCRAMBLES, sets, samples // SCRAMBLES))
    for place, bits in enumerate([0, sets - 1, *range(1, sets - 1)]):
        afresh = np.array(members)[bits >> np.arange(len(members)) & 1 > 0].any(axis=0)
        kept = ~afresh
        x = a.copy()
        # B's own scatter about what the kept inputs foretell, added to what A's foretell.
        slopes = np.linalg.solve(correlation[kept][:, kept], correlation[kept][:, afresh]).T
        x[afresh] = b[afresh] + _times(slopes, (a - b)[kept])
        design[:, :, place] = x.reshape(k, SCRAMBLES, -1)
    return design.reshape(k, SCRAMBLES, -1)


def _shares(costs: Any) -> Any:
    """Each group's part of the whole cost, from the costs of all sets by their bits."""
    sets = np.arange(len(costs))
    count = len(costs).bit_length() - 1
    weights = np.array([1 / (count * math.comb(count - 1, size)) for size in range(count)])
    shares = []
    for bit in 1 << np.arange(count):
        without = sets[sets & bit == 0]
        gains = weights[np.bitwise_count(without), None, None] * (
            costs[without | bit] - costs[without]
        )
        shares.append(sum(gains))  # in one order, whatever the block's shape
    return np.array(shares)


class ShapleyOptions(SampledOptions):
    samples: Annotated[Whole, Field(ge=64, le=2**22)] | None = None
    correlation: Mapping[str, Any] | None = None


class Shapley(SampledSensitivity):
    method = "shapley"
    turns = SCRAMBLES
    is_in_normals = True

    def __init__(self, models: Models, grid: Grid, options: ShapleyOptions) -> None:
        super().__init__(models, grid, options)
        if (count := len(self.members)) > MOST_INPUTS:
            raise InputError(
                f"Shapley shares take twice the work for each input, and there are {count}. "
                f"Join them into at most {MOST_INPUTS} under [groups]."
            )
        self.sets = 2**count
        usual = min(max(USUAL_POINTS // self.sets, LEAST_USUAL), MOST_USUAL)
        self.samples = power_of_two(options.samples or usual, self.notes)
        self.copula = Copula(list(self.random), options.correlation or {})
        self._cholesky(self.models[0], self.grid.fixed | self.grid.sample_of_cells())  # or refuses
        correlation = options.correlation and {"space": "normal"} | dict(options.correlation)
        self.settings |= {"samples": self.samples, "correlation": correlation}
        self.declare_with_bounds("shapley", "Shapley share of the variance", "Sh", ("input",))
        self.declare_common(self.samples * self.sets)
        # As `mean_products` numbers them: the squares of each set's change from A, and for the
        # whole set, which it does not take A from, its three parts.
        others = np.arange(2, self.sets).repeat(2).reshape(-1, 2)
        self._pairs = np.concatenate([[(0, 0), (1, 1), (0, 1)], others])

    def _cholesky(self, model: Model, inputs: Mapping[str, Any]) -> Any:
        laws = self.laws[model.name]
        cells = self.nominal(model, inputs)
        nominal = random_inputs.nominal_values(model, laws, cells, self.table)
        return self.copula.cholesky(laws, cells, nominal)

    def design(self, cholesky: Any) -> Any:
        return _design(self.members, cholesky.tobytes(), self.samples, self.seed)

    def summaries(self, model: Model, inputs: dict[str, Any], shape: tuple[int, ...]) -> Any:
        """Cells whose correlations differ, as Pearson's may, cannot share their points."""
        factors = self._cholesky(model, inputs)
        if factors.size == len(self.random) ** 2:
            return self.summaries_at(self.design(factors), model, inputs, shape)

        def flat(x: Any, *last: int) -> Any:
            return np.broadcast_to(x, (*shape, *last)).reshape(-1, *last)

        distinct, whose = np.unique(flat(factors, *factors.shape[-2:]), axis=0, return_inverse=True)
        groups = [np.flatnonzero(whose == i) for i in range(len(distinct))]
        found = []
        for factor, cells in zip(distinct, groups, strict=True):
            its = {name: flat(x)[cells] if np.ndim(x) else x for name, x in inputs.items()}
            found.append(self.summaries_at(self.design(factor), model, its, cells.shape))
        return np.concatenate(found, axis=1)[:, np.argsort(np.concatenate(groups))]

    def summary(self, y: Any) -> Any:
        with IMPORTING:
            from studies.kinds.sensitivity.row_loops import mean_products

        out = np.empty((len(self._pairs), len(y)))
        mean_products(y.reshape(len(y), self.sets, -1), self._pairs, out)
        return out

    def measures(self, summary: Any, first: Any) -> Arrays:
        """A cost is half the mean square of a change (Jansen). The halves cancel."""
        whole = summary[0] + summary[1] - 2 * summary[2]
        costs = np.concatenate([[np.zeros_like(whole)], summary[3:], [whole]])
        return with_bounds(
            "shapley", np.ascontiguousarray(_shares(costs).swapaxes(0, 1)), whole[:, None]
        )
