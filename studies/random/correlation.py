"""The [correlation] table, as the Cholesky factor of a Gaussian copula."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from kernels import InputError
from kernels.errors import warn
from kernels.inner.values import Floats
from studies.options import Number, Options, one_of
from studies.random.distributions import Distribution
from studies.random.nataf import InCells, normal_correlation

SPACES = ("normal", "rank", "pearson")
#: L, row by row. An entry that differs from cell to cell is the name under which each has its own.
Cholesky = tuple[tuple[float | str, ...], ...]
Random = Mapping[str, Distribution]


class Correlation(Options):
    pairs: list[tuple[str, str, Annotated[Number, Field(ge=-1, le=1)]]] = []  # noqa: RUF012
    space: str = "normal"


def _entry(i: int, j: int) -> str:
    return f"cholesky({i}, {j})"


def as_matrices(cholesky: Cholesky, cells: Mapping[str, Any]) -> Floats:
    """Its numbers in these cells, along two last axes."""
    entries = np.broadcast_arrays(*(cells.get(x, x) for row in cholesky for x in row))  # type: ignore[arg-type]
    return np.stack(entries, axis=-1).reshape(*entries[0].shape, len(cholesky), -1)


def _in_cells(law: Distribution, cells: Mapping[str, Any], nominal: Any) -> InCells:
    return (law.shape(), 1.0) if law.has_one_shape else (law.in_cells(cells), nominal)


class Copula:
    """Joins the random inputs. L·Lᵀ is the correlation of their underlying normals."""

    def __init__(self, names: Sequence[str], spec: Any) -> None:
        try:
            options = Correlation.of(spec, "correlation")
        except InputError as error:
            raise InputError(f'{error} Write each pair as ["fc", "fy", 0.3].') from None
        self.names = list(names)
        self.written = options.pairs
        self.space = one_of("correlation space", options.space, SPACES)
        if options.model_fields_set == {"space"}:
            warn("correlation: space has no effect without pairs. Give those, or remove it.")
        self.pairs: dict[tuple[int, int], float] = {}
        for first, second, r in options.pairs:
            i, j = sorted(names.index(one_of("random variable", k, names)) for k in (first, second))
            if i == j or (i, j) in self.pairs:
                raise InputError(f"correlation: {first} with {second} is a repeat. Remove it.")
            self.pairs[i, j] = r
        self.pairs = {pair: r for pair, r in self.pairs.items() if r}
        self._joined = sorted({i for pair in self.pairs for i in pair})
        self._of_every_cell: dict[tuple[Distribution, ...], Floats] = {}

    def varies(self, random: Random) -> bool:
        """Whether each cell has its own, as when a lognormal's COV follows its mean."""
        shapes = (random[self.names[i]].has_one_shape for i in self._joined)
        return self.space == "pearson" and not all(shapes)

    def cholesky(self, random: Random, cells: Mapping[str, Any], nominal: Mapping[str, Any]) -> Any:
        """L in cells with these `nominal` values, along two last axes."""
        if self.varies(random):
            names = [self.names[i] for i in self._joined]
            return self._factor({k: _in_cells(random[k], cells, nominal[k]) for k in names})
        return self._constant(random)

    def _constant(self, random: Random) -> Floats:
        if (key := tuple(random.values())) not in self._of_every_cell:
            self._of_every_cell[key] = self._factor(
                {k: (x.shape(), 1.0) for k, x in random.items()}
            )
        return self._of_every_cell[key]

    def in_cells(self, random: Random, cells: Mapping[str, Any]) -> dict[str, Any]:
        """The entries that `for_a_graph` names, in cells that have their "nominal(…)" values."""
        if not self.varies(random):
            return {}
        factor = self.cholesky(random, cells, {k: cells[f"nominal({k})"] for k in random})
        return {_entry(i, j): factor[..., i, j] for i, j in self._own_entries()}

    def _own_entries(self) -> list[tuple[int, int]]:
        return [(i, j) for i in self._joined for j in self._joined if j <= i]

    def for_a_graph(self, random: Random) -> Cholesky:
        if not self.varies(random):
            return tuple(map(tuple, self._constant(random).tolist()))
        rows: list[list[Any]] = np.eye(len(self.names)).tolist()
        for i, j in self._own_entries():
            rows[i][j] = _entry(i, j)
        return tuple(map(tuple, rows))

    def _between_normals(self, i: int, j: int, laws: Mapping[str, InCells]) -> Any:
        r = self.pairs[i, j]
        first = self.names[i]
        second = self.names[j]
        if self.space != "pearson":
            return 2 * math.sin(math.pi * r / 6) if self.space == "rank" else r
        try:
            return normal_correlation(r, laws[first], laws[second])
        except InputError as error:
            raise InputError(f"correlation: {first} with {second}: {error}") from None

    def _factor(self, laws: Mapping[str, InCells]) -> Floats:
        entries = {pair: self._between_normals(*pair, laws) for pair in self.pairs}
        shape = np.broadcast_shapes(*map(np.shape, entries.values()))
        matrix = np.tile(np.eye(len(self.names)), (*shape, 1, 1))
        for (i, j), r in entries.items():
            matrix[..., i, j] = matrix[..., j, i] = r
        if (least := np.linalg.eigvalsh(matrix).min()) < 1e-9:
            raise InputError(
                f"The correlation matrix is infeasible: it is not positive definite (least "
                f"eigenvalue {least:.3g}). No variables can have all of {self.written}; "
                "weaken some."
            )
        return np.asarray(np.linalg.cholesky(matrix), float)
