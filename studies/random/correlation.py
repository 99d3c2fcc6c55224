"""The [correlation] table, as the Cholesky factor of a Gaussian copula."""

import math
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from kernels import InputError
from kernels.variables.quantities import Floats
from studies.options import Number, Options, one_of


class Correlation(Options):
    pairs: list[tuple[str, str, Annotated[Number, Field(ge=-1, le=1)]]] = []  # noqa: RUF012
    space: str = "normal"


def cholesky(names: Sequence[str], spec: Any) -> Floats:
    """L, with L·Lᵀ the correlation of the underlying normals of these variables."""
    try:
        options = Correlation.of(spec, "correlation")
    except InputError as error:
        raise InputError(f'{error} Write each pair as ["fc", "fy", 0.3].') from None
    by_rank = one_of("correlation space", options.space, ("normal", "rank")) == "rank"
    matrix, seen = np.eye(len(names)), set()
    for first, second, r in options.pairs:
        i, j = (names.index(one_of("random variable", name, names)) for name in (first, second))
        if i == j or frozenset((i, j)) in seen:
            raise InputError(f"correlation: {first} with {second} is a repeat. Remove it.")
        seen.add(frozenset((i, j)))
        matrix[i, j] = matrix[j, i] = 2 * math.sin(math.pi * r / 6) if by_rank else r
    if (least := np.linalg.eigvalsh(matrix)[0]) < 1e-9:
        raise InputError(
            f"The correlation matrix is infeasible: it is not positive definite (least "
            f"eigenvalue {least:.3g}). No variables can have all of {options.pairs}; weaken some."
        )
    return np.asarray(np.linalg.cholesky(matrix), float)
