"""Tables of G(v) = P(L/θ > v), the chance that a beam of strength v fails.

Sums are convolved on an even lattice, and products likewise in logarithms. Only positive numbers
are added, so the far tails keep their precision. A table runs along (ln v − centre)/spread, on
which it changes little from one mix of loads and errors to the next.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from kernels.variables.quantities import Floats
from studies.random.distributions import Distribution, Draw
from studies.random.quantiles import Quantiles

STEPS = 32  # of a table, in one spread
FIRST, LAST = -16, 112  # its ends, in spreads
SAFE_END = 24  # spreads, beyond which a low load or a high strength is lumped
LEAST_SPREAD = 1e-6
#: The table that joins shear and flexure has a row for every so many steps of the first, and a
#: column for every so many between the two.
ROW_STEPS, ROWS, COLUMN_STEPS, COLUMNS = 8, 129, 2, 193
_Z = np.linspace(-17, 17, 545)


class Term(NamedTuple):
    """A load or an error. Its numbers are those of one table, or arrays over cells."""

    dist: str
    tail: Any
    size: Any  # the mean plus the standard deviation, since either may be 0
    scatter: Any  # the standard deviation over the size
    low: Any = None  # a truncated normal's cuts, in standard deviations from the mean
    high: Any = None
    quantiles: Quantiles | None = None

    def varying(self) -> dict[str, Floats]:
        """Those of its numbers that are arrays."""
        return {name: x for name, x in self._asdict().items() if isinstance(x, np.ndarray)}

    @property
    def mean(self) -> Any:
        return self.size * (1 - self.scatter)

    @property
    def std(self) -> Any:
        return self.size * self.scatter


#: The sum of some terms. With none, it is 1.
Factor = tuple[Term, ...]


def _magnitude(factor: Factor) -> tuple[Any, Any]:
    """Roughly the mean and the variance of its logarithm."""
    if not factor:
        return 0.0, 0.0
    variance = sum(term.std**2 for term in factor)
    square = sum(term.mean for term in factor) ** 2 + variance
    return np.log(square) / 2, variance / square


def centre_and_spread(loads: Factor, load_error: Factor, error: Factor) -> tuple[Any, Any]:
    """Roughly the mean and the standard deviation of ln(L/θ)."""
    means, variances = zip(*map(_magnitude, (loads, load_error, error)), strict=True)
    return means[0] + means[1] - means[2], np.maximum(np.sqrt(sum(variances)), LEAST_SPREAD)


class Law(NamedTuple):
    """A distribution, as the `values` that it takes at standard normal `z`."""

    values: Floats
    z: Floats

    def at(self, z: float) -> float:
        return float(np.interp(z, self.z, self.values))

    def z_at(self, values: Floats) -> Floats:
        return np.interp(values, self.values, self.z, -np.inf, np.inf)

    def masses(self, edges: Floats) -> Floats:
        """The probability below the first edge, between each two, and above the last."""
        z = np.concatenate([[-np.inf], self.z_at(edges), [np.inf]])
        return np.where(z[1:] <= 0, np.diff(special.ndtr(z)), -np.diff(special.ndtr(-z)))


class Lattice(NamedTuple):
    """Probabilities at evenly spaced places."""

    first: float
    masses: Floats

    def plus(self, other: "Lattice") -> "Lattice":
        return Lattice(self.first + other.first, np.convolve(self.masses, other.masses))

    def places(self, step: float) -> Floats:
        return self.first + step * np.arange(self.masses.size)

    def law(self, step: float) -> Law:
        below, above = np.cumsum(self.masses)[:-1], np.cumsum(self.masses[::-1])[-2::-1]
        z = np.where(below < above, 1, -1) * special.ndtri(np.minimum(below, above))
        edges = self.first + step * (np.arange(self.masses.size + 1) - 0.5)
        return Law(edges, np.clip(np.concatenate([[-np.inf], z, [np.inf]]), _Z[0], _Z[-1]))


def _law(term: Term) -> Law:
    if not term.std:
        return Law(np.full(2, term.mean), _Z[[0, -1]])
    low, high = (None if x is None else term.mean + x * term.std for x in (term.low, term.high))
    law = Distribution(
        term.dist,
        term.mean,
        std=term.std,
        low=low,
        high=high,
        tail=term.tail,
        quantiles=term.quantiles,
    )
    values = np.asarray(law.value(law.parameters(0.0), Draw(z=_Z)))
    return Law(values[np.isfinite(values)], _Z[np.isfinite(values)])


@lru_cache(maxsize=256)
def _law_of_sum(factor: Factor) -> Law:
    laws = [_law(term) for term in factor or (Term("normal", None, 1.0, 0.0),)]
    random = [law for law in laws if law.at(1) > law.at(-1)] or laws[:1]
    certain = sum(law.at(0) for law in laws) - sum(law.at(0) for law in random)
    if len(random) == 1:
        return Law(random[0].values + certain, random[0].z)
    step, total = (
        max(law.at(1) - law.at(-1) for law in random) / 2 / STEPS,
        Lattice(certain, np.ones(1)),
    )
    for law in random:  # each about its median, so that a narrow one stays where it is
        ends = np.clip(
            (law.values[[0, -1]] - law.at(0)) / step, -2 * LAST * STEPS, 2 * LAST * STEPS
        )
        places = law.at(0) + step * np.arange(math.floor(ends[0]), math.ceil(ends[1]) + 1)
        total = total.plus(Lattice(places[0], law.masses(places[1:] - step / 2)))
    return total.law(step)


def _logarithm(factor: Factor, step: float, sign: int) -> Lattice:
    """Of the factor, or for a `sign` of −1 of its reciprocal. Values up to 0 lie at the end."""
    law = _law_of_sum(factor)
    low, median, high = np.log(np.maximum([law.values[0], law.at(0), law.values[-1]], 1e-100))
    ends = np.sort(sign * (np.array([low, high]) - median)) / step
    first, last = np.clip(ends, -SAFE_END * STEPS, (LAST + SAFE_END) * STEPS)
    places = sign * median + step * np.arange(math.floor(first), math.ceil(last) + 1)
    edges = np.exp(sign * (places[1:] - step / 2))
    return Lattice(places[0], law.masses(edges[::sign])[::sign])


def _load(loads: Factor, load_error: Factor, step: float) -> Lattice:
    return _logarithm(loads, step, 1).plus(_logarithm(load_error, step, 1))


@lru_cache(maxsize=2048)
def exceedance(loads: Factor, load_error: Factor, error: Factor) -> Floats:
    """G at every step from `FIRST` to `LAST`."""
    centre, spread = centre_and_spread(loads, load_error, error)
    step = spread / STEPS
    ratio = _load(loads, load_error, step).plus(_logarithm(error, step, -1)).law(step)
    return special.ndtr(-ratio.z_at(centre + step * np.arange(FIRST * STEPS, LAST * STEPS + 1)))


@lru_cache(maxsize=1024)
def dependence(loads: Factor, load_error: Factor, shear: Factor, flexure: Factor) -> Floats:
    """The correlation between failing in shear and in flexure, which share their load.

    Rows follow the place in the table of shear. Columns follow how far beyond it is the place in
    the table of flexure, so that where one takes over from the other lies along a column.
    """
    scales = [centre_and_spread(loads, load_error, error) for error in (shear, flexure)]
    step = min(spread for _, spread in scales) / STEPS
    load = _load(loads, load_error, step)
    rows = FIRST * STEPS + ROW_STEPS * np.arange(ROWS)
    reach = COLUMN_STEPS * (COLUMNS // 2)
    columns = np.arange(rows[0] - reach, rows[-1] + reach + 1, COLUMN_STEPS)

    def failing(error: Factor, scale: tuple[float, float], steps: Any) -> Any:
        """P(θ·v < L) at each load and each strength."""
        strengths = scale[0] + scale[1] / STEPS * steps
        needed = np.exp(load.places(step)[:, None] - strengths)
        return special.ndtr(_law_of_sum(error).z_at(needed))

    def by_row(x: Floats) -> Floats:
        return sliding_window_view(x, COLUMNS, axis=-1)[..., :: ROW_STEPS // COLUMN_STEPS, :]

    first = load.masses[:, None] * failing(shear, scales[0], rows)
    second = failing(flexure, scales[1], columns)
    both = np.einsum("lr,lrc->rc", first, by_row(second))
    p, q = first.sum(axis=0)[:, None], by_row(np.einsum("l,lc->c", load.masses, second))
    with np.errstate(all="ignore"):
        correlation = (both - p * q) / np.sqrt(p * (1 - p) * q * (1 - q))
    return np.clip(np.nan_to_num(correlation), 0, 1).astype(np.float32)
