"""What the loads and errors of each cell ask of its beam, as a blend of a few tables of G.

A statistic that is written as a number is used as it is. One that may differ from cell to cell lies
between the nodes of a fixed lattice, so that a million cells need only dozens of tables, and no
cell's result depends on the others.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from kernels.variables.quantities import Floats
from studies.kinds.reliability.limit_state import LimitState
from studies.kinds.reliability.methods.conditional import exceedance as tables
from studies.kinds.reliability.methods.conditional.exceedance import Factor, Term
from studies.kinds.reliability.methods.conditional.separation import Separation
from studies.random.distributions import Distribution, OnAxis

#: Nodes are evenly spaced up to about `KNEE`, and 8% apart beyond it. Both 0 and 1 are nodes.
KNEE = 0.02
SPACING = np.arcsinh(1 / KNEE) / 56
LEAST_SIZE = 1e-30  # stands for no load at all
_MIXER = 0x9E3779B97F4A7C15


def _term(limit: LimitState, name: str, certain: dict[str, Any]) -> Term:
    """Its numbers are floats where they follow from its distribution alone, and else arrays."""

    def in_cells(x: Any) -> Floats:
        return np.broadcast_to(x, limit.shape).reshape(-1)

    if name in certain:
        law = Distribution("normal", bias=1.0, std=0.0)
    else:
        law = limit.problem.random[limit.model.name][name]
    axes = [x for x in vars(law).values() if isinstance(x, OnAxis)]
    law = law.in_cells({axis: in_cells(limit.cells[axis]) for axis in axes})
    mean = law.centre(in_cells(certain.get(name, limit.cells.get(f"nominal({name})"))))
    std: Any = law.std if law.cov is None else law.cov * mean
    size = np.maximum(np.where(mean < 0, np.nan, mean + std), LEAST_SIZE)
    scatter = (std and std / size) if law.cov is None else law.cov / (1 + law.cov)
    low, high = (None if x is None else np.divide(x - mean, std) for x in (law.low, law.high))
    return Term(
        law.dist, law.tail, np.broadcast_to(size, limit.size), scatter, low, high, law.quantiles
    )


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
    """Arrays run over the flat cells, and last over the ways to fail: shear and perhaps flexure."""

    def __init__(self, limit: LimitState, separation: Separation) -> None:
        certain = separation.certain(limit.cells) if separation.certain.results else {}
        with np.errstate(all="ignore"):
            factors = [
                tuple(_term(limit, name, certain) for name in names)
                for names in separation.integrated.values()
            ]
            loads, load_error, *errors = factors
            scales = [tables.centre_and_spread(loads, load_error, error) for error in errors]
            self._factors = [_relative(factor) for factor in factors]
        self.centres, self.spreads = (
            np.stack([np.broadcast_to(x, limit.size) for x in each], axis=1)
            for each in zip(*scales, strict=True)
        )
        numbers = [
            x for factor in self._factors for term in factor for x in term.varying().values()
        ]
        places = np.arcsinh(np.reshape(numbers, (-1, limit.size)) / KNEE) / SPACING
        is_sound = np.isfinite(places).all(axis=0) & np.isfinite(self.centres).all(axis=1)
        #: Whether there is anything to integrate.
        self.has_scatter = is_sound & (self.spreads > tables.LEAST_SPREAD).any(axis=1)

        nodes, shares = _corners(np.where(self.has_scatter, places, 0))
        self.shares = np.ascontiguousarray((shares * self.has_scatter).T)
        keys = np.zeros(shares.shape, np.uint64)
        for i in range(len(numbers)):  # a hash, since sorting whole rows is slow
            keys = (keys + nodes[:, i].view(np.uint64)) * np.uint64(_MIXER)
        cell, corner = np.nonzero(self.shares)
        _, first, table = np.unique(keys[corner, cell], return_index=True, return_inverse=True)
        self._nodes = nodes[corner[first], :, cell[first]]
        self.corners = np.zeros(self.shares.shape, np.int64)  # the number of each one's table
        self.corners[cell, corner] = table

    def __len__(self) -> int:
        """How many tables it takes."""
        return len(self._nodes)

    def _at_nodes(self) -> Iterator[list[Factor]]:
        for values in (KNEE * np.sinh(SPACING * self._nodes)).round(12).tolist():
            yield [
                tuple(
                    term._replace(**{k: values.pop(0) for k in term.varying()}) for term in factor
                )
                for factor in self._factors
            ]

    def tables(self) -> tuple[Floats, Floats]:
        """G, shaped (ways to fail, tables, steps), and the dependence between two ways."""
        each, errors = [*self._at_nodes()], range(2, len(self._factors))
        alone = [[tables.exceedance(*x[:2], x[error]) for x in each] for error in errors]
        joint = [tables.dependence(*x) for x in each] if len(errors) == 2 else [[[0.0]]]
        return np.array(alone), np.array(joint, np.float32)

    def places(self, cells: Any, factors: Floats) -> tuple[Any, ...]:
        """Where some cells lie in the tables, with their loads times `factors` (cells, rungs).

        That is the origins and the slopes along them, which tables they are, and each one's share.
        """
        slopes = tables.STEPS / self.spreads[cells]
        centres = self.centres[cells, None] + np.log(factors)[..., None]
        origins = -tables.FIRST * tables.STEPS - slopes[:, None] * centres
        return origins, slopes, self.corners[cells], self.shares[cells]
