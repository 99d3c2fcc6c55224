"""What the loads and errors of each cell ask of its beam, as a blend of a few tables of G.

A statistic that is written as a number is used as it is. One that may differ from cell to cell lies
between the nodes of a fixed lattice, so that a million cells need only dozens of tables, and no
cell's result depends on the others.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from kernels.inner.values import Floats
from studies.kinds.reliability.limit_state import FAR_ERROR, LimitState, far_statistics
from studies.kinds.reliability.methods.conditional import exceedance
from studies.kinds.reliability.methods.conditional.exceedance import Factor, Term
from studies.kinds.reliability.methods.conditional.separation import Separation, size_of
from studies.random.distributions import Distribution, OnAxis

#: Nodes are evenly spaced up to about `KNEE`, and 8% apart beyond it. Both 0 and 1 are nodes.
KNEE = 0.02
SPACING = np.arcsinh(1 / KNEE) / 56
LEAST_SIZE = 1e-30  # stands for no load at all
_MIXER = 0x9E3779B97F4A7C15


class Tables(NamedTuple):
    """Those of some cells, at every node that any of them needs."""

    alone: Floats  # G, shaped (ways to fail, nodes, steps)
    overlaps: Any  # shaped (pairs of ways, nodes, rows, columns)
    #: For two ways, which of the `overlaps` is theirs. It is −1 if they have the same error.
    pairs: Any


class Places(NamedTuple):
    """Where some cells lie in the `Tables`. A reserve r is at the step origin + slope·r."""

    origins: Floats  # (cells, load factors, ways to fail)
    slopes: Floats  # (cells, ways to fail)
    corners: Any  # (cells, corners): the nodes about each cell
    shares: Floats  # of each of those in the cell's own table


def _term(limit: LimitState, name: str, certain: dict[str, Any]) -> Term:
    """Its numbers are floats where they follow from its distribution alone, and else arrays."""

    def flat(x: Any) -> Floats:
        return np.broadcast_to(x, limit.shape).reshape(-1)

    cells = limit.cells
    if name == FAR_ERROR:
        name = "model_error"
        cells = cells | far_statistics(cells)
    if name in certain:
        law = Distribution("normal", bias=1.0, std=0.0)
        nominal = certain[name]
    else:
        law = limit.problem.random[limit.model.name][name]
        nominal = cells[f"nominal({name})"]
    axes = [x for x in vars(law).values() if isinstance(x, OnAxis)]
    law = law.in_cells({axis: flat(cells[axis]) for axis in axes})

    mean = law.centre(flat(nominal))
    std: Any = law.std if law.cov is None else law.cov * mean
    size = np.maximum(np.where(mean < 0, np.nan, mean + std), LEAST_SIZE)
    scatter = (std and std / size) if law.cov is None else law.cov / (1 + law.cov)
    low, high = (None if x is None else np.divide(x - mean, std) for x in (law.low, law.high))
    size = np.maximum(size * flat(certain.get(size_of(name), 1.0)), LEAST_SIZE)
    return Term(law.dist, law.tail, size, scatter, low, high, law.quantiles)


def _relative(factor: Factor) -> Factor:
    """The same, with its largest term of size 1."""
    if len(factor) == 1:
        return (factor[0]._replace(size=1.0),)
    largest = np.max([term.size for term in factor], axis=0, initial=0)
    return tuple(term._replace(size=term.size / largest) for term in factor)


def _corners(places: Floats) -> tuple[Any, Floats]:
    """The corners of the simplex about each of the places, which are (numbers, cells), and shares.

    With n numbers that takes n + 1 nodes, where a box would take 2ⁿ.
    """
    places = np.round(places, 9)
    fractions = places - np.floor(places)
    levels = np.concatenate([np.sort(fractions, axis=0)[::-1], np.zeros((1, places.shape[1]))])
    nodes = np.floor(places) + (fractions > levels[:, None])
    return nodes.astype(np.int64), -np.diff(levels, axis=0, prepend=1)


class Demand:
    """Arrays run over the flat cells, and last over the ways to fail."""

    def __init__(self, limit: LimitState, separation: Separation) -> None:
        certain = separation.certain(limit.cells) if separation.certain.results else {}
        errors = list(dict.fromkeys(way.error for way in limit.ways))
        #: Which of those each way has. The two ends may have the same.
        self._error_of = [errors.index(way.error) for way in limit.ways]
        self._is_in_shear = [way.error != "flexure_error" for way in limit.ways]
        of_errors = [separation.errors[self._error_of.index(i)] for i in range(len(errors))]
        with np.errstate(all="ignore"):
            factors = [
                tuple(_term(limit, name, certain) for name in names)
                for names in (separation.loads, separation.load_error, *of_errors)
            ]
            loads, load_error, *each_error = factors
            scales = [
                exceedance.centre_and_spread(loads, load_error, each_error[i])
                for i in self._error_of
            ]
            self._factors = [_relative(factor) for factor in factors]
        #: Roughly the mean and the standard deviation of ln(loads·load_error/error).
        self.centres = np.stack([np.broadcast_to(x, limit.size) for x, _ in scales], axis=1)
        self.spreads = np.stack([np.broadcast_to(x, limit.size) for _, x in scales], axis=1)

        terms = (term for factor in self._factors for term in factor)
        numbers = [x for term in terms for x in term.varying().values()]
        on_the_lattice = np.arcsinh(np.reshape(numbers, (-1, limit.size)) / KNEE) / SPACING
        is_sound = np.isfinite(on_the_lattice).all(axis=0) & np.isfinite(self.centres).all(axis=1)
        #: Whether there is anything to integrate.
        self.has_scatter = is_sound & (self.spreads > exceedance.LEAST_SPREAD).any(axis=1)
        self._find_nodes(np.where(self.has_scatter, on_the_lattice, 0))

    def _find_nodes(self, on_the_lattice: Floats) -> None:
        """List each node that a cell needs once, and note which are each cell's corners."""
        nodes, shares = _corners(on_the_lattice)
        self._shares = np.ascontiguousarray((shares * self.has_scatter).T)
        keys = np.zeros(shares.shape, np.uint64)
        for i in range(len(on_the_lattice)):  # a hash, since sorting whole rows is slow
            keys = (keys + nodes[:, i].view(np.uint64)) * np.uint64(_MIXER)
        cell, corner = np.nonzero(self._shares)
        _, first, node = np.unique(keys[corner, cell], return_index=True, return_inverse=True)
        self._nodes = nodes[corner[first], :, cell[first]]
        self._corners = np.zeros(self._shares.shape, np.int64)
        self._corners[cell, corner] = node

    def __len__(self) -> int:
        """How many nodes it takes."""
        return len(self._nodes)

    def _at_nodes(self) -> Iterator[tuple[Factor, Factor, list[Factor]]]:
        """The loads, their error, and the error of each way to fail."""
        for values in (KNEE * np.sinh(SPACING * self._nodes)).round(12).tolist():
            loads, load_error, *errors = (
                tuple(term._replace(**{k: values.pop(0) for k in term.varying()}) for term in x)
                for x in self._factors
            )
            yield loads, load_error, [errors[i] for i in self._error_of]

    @cached_property
    def tables(self) -> Tables:
        nodes = list(self._at_nodes())
        ways = range(len(self._error_of))
        alone = [
            [exceedance.exceedance(*of_loads, errors[way]) for *of_loads, errors in nodes]
            for way in ways
        ]
        overlaps: list[Any] = []
        pairs = np.full((len(ways), len(ways)), -1, np.int64)
        for i, j in combinations(ways, 2):
            if self._error_of[i] != self._error_of[j]:
                pairs[i, j] = len(overlaps)
                share_a_draw = self._is_in_shear[i] and self._is_in_shear[j]
                overlaps.append(
                    [
                        exceedance.overlap(*of_loads, x[i], x[j], share_a_draw)
                        for *of_loads, x in nodes
                    ]
                )
        return Tables(np.array(alone), np.array(overlaps or [[[[0.0]]]], np.float32), pairs)

    def places(self, cells: Any, load_factors: Floats) -> Places:
        """For these cells, with their loads times factors shaped (cells, load factors)."""
        slopes = exceedance.STEPS / self.spreads[cells]
        centres = self.centres[cells, None] + np.log(load_factors)[..., None]
        origins = -exceedance.FIRST * exceedance.STEPS - slopes[:, None] * centres
        return Places(origins, slopes, self._corners[cells], self._shares[cells])
