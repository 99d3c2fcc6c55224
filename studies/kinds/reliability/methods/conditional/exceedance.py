"""Tables of G(v) = P(L/θ > v), the chance that a beam of strength v fails.

L is the sum of the loads times their error, and θ is the model error. The *centre* and the *spread*
are roughly the mean and the standard deviation of ln(L/θ).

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

from kernels.inner.values import Floats
from studies.random.distributions import Distribution, Draw
from studies.random.quantiles import Quantiles

STEPS = 32  # of a table, in one spread
FIRST = -16  # where a table starts, in spreads from the centre
LAST = 112  # and where it ends
SAFE_END = 24  # spreads, beyond which a low load or a high strength is lumped
LEAST_SPREAD = 1e-6
# The table that joins two ways to fail.
ROWS = 129
ROW_STEPS = 8  # of the first way's table, from one row to the next
COLUMNS = 193
COLUMN_STEPS = 2  # between the places in the two ways' tables, from one column to the next
_Z = np.linspace(-17, 17, 545)
_SHARED_Z = np.linspace(-10, 6, 81)  # where a variable that two errors share is integrated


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
_ONE = Term("normal", tail=None, size=1.0, scatter=0.0)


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

    @property
    def median(self) -> float:
        return self.at(0)

    @property
    def width(self) -> float:
        """From z = −1 to z = 1, which is about two standard deviations."""
        return self.at(1) - self.at(-1)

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
        below = np.cumsum(self.masses)[:-1]
        above = np.cumsum(self.masses[::-1])[-2::-1]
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


def _on_a_lattice(law: Law, step: float) -> Lattice:
    """One of its places is the median, so that a law narrower than a step stays where it is."""
    median = law.median
    most_steps = 2 * LAST * STEPS
    ends = law.values[[0, -1]]
    first, last = np.clip((ends - median) / step, -most_steps, most_steps)
    places = median + step * np.arange(math.floor(first), math.ceil(last) + 1)
    edges = places[1:] - step / 2
    return Lattice(places[0], law.masses(edges))


@lru_cache(maxsize=256)
def _law_of_sum(factor: Factor) -> Law:
    """The distribution of the sum of a factor's terms, which are independent."""
    laws = [_law(term) for term in factor or (_ONE,)]
    random = [law for law in laws if law.width > 0] or laws[:1]
    # The other terms are certain, so only shift the sum.
    shift = sum(law.median for law in laws) - sum(law.median for law in random)
    if len(random) == 1:
        return Law(random[0].values + shift, random[0].z)

    widest = max(law.width for law in random)
    step = widest / 2 / STEPS
    total = Lattice(shift, np.ones(1))
    for law in random:
        total = total.plus(_on_a_lattice(law, step))
    return _with_far_tail(total.law(step), laws, reach=LAST * STEPS * step)


def _with_far_tail(near: Law, terms: list[Law], reach: float) -> Law:
    """The law of a sum, continued beyond the `reach` of its lattice if a term's tail is heavy.

    So far out, the sum is large only where one of its terms is.
    """
    if all(term.values[-1] - term.median < 2 * reach for term in terms):
        return near
    median = sum(term.median for term in terms)
    far = reach * np.geomspace(1, 1e12, 2000)
    beyond = sum(special.ndtr(-term.z_at(term.median + far)) for term in terms)
    is_kept = near.values < median + reach
    z = np.concatenate([near.z[is_kept], np.minimum(-special.ndtri(beyond), _Z[-1])])
    return Law(np.concatenate([near.values[is_kept], median + far]), np.maximum.accumulate(z))


def _logarithm(factor: Factor, step: float, sign: int) -> Lattice:
    """Of the factor, or for a `sign` of −1 of its reciprocal. Values up to 0 lie at the end."""
    law = _law_of_sum(factor)
    low, median, high = np.log(np.maximum([law.values[0], law.median, law.values[-1]], 1e-100))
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


def _by_row(x: Floats) -> Floats:
    """Values along all the places of the second way, as the columns of each row."""
    return sliding_window_view(x, COLUMNS, axis=-1)[..., :: ROW_STEPS // COLUMN_STEPS, :]


@lru_cache(maxsize=1024)
def overlap(
    loads: Factor, load_error: Factor, first: Factor, second: Factor, share_a_draw: bool
) -> Floats:
    """How far two ways fail together: 0 if independently, and 1 if one lies within the other.

    They have the same load, and their errors `first` and `second` may `share_a_draw`. Rows follow
    the place in the first one's table. Columns follow how far beyond that is the place in the
    second one's, so that where one takes over from the other lies along a column.
    """
    rows = FIRST * STEPS + ROW_STEPS * np.arange(ROWS)
    reach = COLUMN_STEPS * (COLUMNS // 2)
    columns = np.arange(rows[0] - reach, rows[-1] + reach + 1, COLUMN_STEPS)
    scales = [centre_and_spread(loads, load_error, error) for error in (first, second)]
    step = min(spread for _, spread in scales) / STEPS
    load = _load(loads, load_error, step)

    def failing(error: Factor, scale: tuple[float, float], places: Any) -> Floats:
        """The chance at each ln(strength), given each value of what the two ways share."""
        centre, spread = scale
        strengths = centre + spread / STEPS * places
        law = _law_of_sum(error)
        if share_a_draw:
            errors = np.maximum(np.interp(_SHARED_Z, law.z, law.values), 1e-100)
            return special.ndtr(-load.law(step).z_at(np.log(errors)[:, None] + strengths))
        return special.ndtr(law.z_at(np.exp(load.places(step)[:, None] - strengths)))

    in_first = failing(first, scales[0], rows)
    in_second = failing(second, scales[1], columns)
    if share_a_draw:  # given that draw, the load alone decides both
        masses = special.softmax(-(_SHARED_Z**2) / 2)
        both = np.einsum("l,lrc->rc", masses, np.minimum(in_first[..., None], _by_row(in_second)))
    else:  # given the load, they are independent
        masses = load.masses
        both = np.einsum("lr,lrc->rc", masses[:, None] * in_first, _by_row(in_second))
    p = np.einsum("l,lr->r", masses, in_first)[:, None]
    q = _by_row(np.einsum("l,lc->c", masses, in_second))
    with np.errstate(all="ignore"):
        share = (both - p * q) / (np.minimum(p, q) - p * q)
    return np.clip(np.nan_to_num(share, nan=share_a_draw), 0, 1).astype(np.float32)
