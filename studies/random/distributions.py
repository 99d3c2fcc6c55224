"""Random inputs, given by their physical mean and scatter."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import special

from kernels.inner.graphs import Node, leaf, opaque
from kernels.ops import Real, clip, exp, log, maximum, minimum, where
from studies.random import standard_normal, truncation
from studies.random.quantiles import Quantiles

FITTED_TAIL = "fitted_tail"
DISTRIBUTIONS = (
    "normal", "lognormal", "gumbel", "uniform", "truncated_normal", "weibull", "gamma", FITTED_TAIL
)  # fmt: skip
_REACH = 50  # standard deviations from a fractile, within which its mean is sought
_FAR_ABOVE = 6  # standard deviations above `high`, where a fractile no longer rises with the mean
POSITIVE = ("lognormal", "weibull", "gamma", FITTED_TAIL)


class OnAxis(str):
    """In place of a statistic: the name under which each cell has its own value of it."""


def _call(function: Any, *args: Real) -> Real:
    return opaque(function, *args) if any(isinstance(x, Node) for x in args) else function(*args)


@dataclass(frozen=True)
class Draw:
    """A point of a distribution, as a standard normal `z` or as a probability `p`."""

    z: Any = None
    p: Any = None

    @property
    def normal(self) -> Real:
        return _call(special.ndtri, self.p) if self.z is None else self.z

    @property
    def cdf(self) -> Real:
        return standard_normal.cdf(self.z) if self.p is None else self.p

    @property
    def survival(self) -> Real:
        return standard_normal.cdf(-self.z) if self.p is None else 1 - self.p

    @property
    def log_cdf(self) -> Real:
        return standard_normal.log_cdf(self.z) if self.p is None else log(self.p)

    @property
    def log_survival(self) -> Real:
        return standard_normal.log_cdf(-self.z) if self.p is None else log(1 - self.p)


def _gamma_quantile(shape: Any, z: Any) -> Any:
    shape, z = np.broadcast_arrays(shape, z)
    x = np.empty(z.shape)
    low = z < 0  # each from its nearer end, to keep the far tail exact
    x[low] = special.gammaincinv(shape[low], special.ndtr(z[low]))
    x[~low] = special.gammainccinv(shape[~low], special.ndtr(-z[~low]))
    return x


def _cut_normal(draw: Draw, below: Real, cut_below: Real, above: Real, cut_above: Real) -> Real:
    """Φ(x) = p·Φ(high) + (1 − p)·Φ(low), from the nearer tail, so that nothing cancels."""
    from_below = below + log(maximum(draw.cdf + draw.survival * cut_below, 1e-300))
    from_above = above + log(maximum(draw.survival + draw.cdf * cut_above, 1e-300))
    nearer = _call(special.ndtri_exp, minimum(from_below, from_above))
    return where(from_below < from_above, nearer, -nearer)


def _tailed(z: Real, tail: Real) -> Real:
    return z - tail * minimum(z, 0.0) ** 2


def _tailed_scatter(cov: Any, tail: Any) -> tuple[Any, Any]:
    """The σ that gives exp(σ·tailed z) this COV, and its mean then."""

    def moment(t: Any) -> Any:  # a normal integral on each side of 0
        wider = np.sqrt(1 + 2 * t * tail)
        return np.exp(t**2 / 2) * special.ndtr(t) + special.erfcx(t / wider / 2**0.5) / (2 * wider)

    sigma = wanted = np.sqrt(np.log1p(cov**2))
    for _ in range(40):
        found = np.sqrt(np.log(moment(2 * sigma) / moment(sigma) ** 2))
        sigma = np.where(found > 0, sigma * wanted / found, sigma)
    return sigma, moment(sigma)


def _weibull_exponent(cov: Any) -> Any:
    """t = 1/shape, from Γ(1 + 2t)/Γ(1 + t)² = 1 + COV², by Newton's method."""
    t = np.maximum(0.78 * cov, 1e-6)
    for _ in range(30):
        error = special.gammaln(1 + 2 * t) - 2 * special.gammaln(1 + t) - np.log1p(cov**2)
        slope = 2 * (special.digamma(1 + 2 * t) - special.digamma(1 + t))
        t = np.maximum(t - error / slope, 1e-6)
    return np.where(cov > 0, t, 0.0)


@dataclass(frozen=True)
class Distribution:
    """Its mean is `mean`, or `bias`·nominal + `shift`. Its scatter is `cov` or `std`.

    With a `fractile`, the mean is the one that makes the nominal value that fractile.
    For a truncated normal the mean and the scatter are those before `low` and `high` cut it.
    """

    dist: str
    mean: float | None = None
    bias: float | None = None
    shift: float | None = None
    cov: float | None = None
    std: float | None = None
    low: float | None = None
    high: float | None = None
    tail: float | None = None  # κ of a fitted tail: the log is σ·(z − κ·min(z, 0)²)
    fractile: float | None = None
    quantiles: Quantiles | None = None  # its shape, if it is SciPy's or measured
    stated: str = ""  # as JSON, what those were made from
    note: str = field(default="", compare=False)  # for the results, on how it was fitted

    @property
    def record(self) -> dict[str, Any]:
        """As JSON, for a store."""
        fields = {k: x for k, x in vars(self).items() if k not in ("quantiles", "stated", "note")}
        return {k: x for k, x in fields.items() if x is not None} | json.loads(self.stated or "{}")

    @property
    def is_jagged(self) -> bool:
        """Whether it has a kink at each of some measured values, or has gaps."""
        return bool(self.quantiles and (self.quantiles.has_gaps or not self.quantiles.is_by_normal))

    @property
    def has_one_shape(self) -> bool:
        """Whether it differs from cell to cell only by a shift and a scale."""
        if self.dist in POSITIVE:
            is_on_an_axis = isinstance(self.cov, OnAxis) or isinstance(self.tail, OnAxis)
            return self.cov is not None and not is_on_an_axis
        return self.dist != "truncated_normal"

    def shape(self) -> "Distribution":
        """One that `has_one_shape`, about a mean of 1."""
        cov = self.cov if self.dist in POSITIVE else 0.1
        return Distribution(self.dist, 1.0, cov=cov, tail=self.tail, quantiles=self.quantiles)

    def in_cells(self, cells: Mapping[str, Any]) -> "Distribution":
        """The same, with each cell's own value for a statistic that lies on an axis."""
        return replace(
            self, **{k: cells[x] for k, x in vars(self).items() if isinstance(x, OnAxis)}
        )

    @property
    def wants_normal(self) -> bool:
        """Whether it is quicker to sample from `Draw.z` than from `Draw.p`."""
        if self.quantiles:
            return self.quantiles.is_by_normal
        return self.dist in ("normal", "lognormal", "gamma", FITTED_TAIL)

    def centre(self, nominal: Any) -> Any:
        """Its mean, in cells with this nominal value."""
        if self.mean is not None:
            return self.mean
        if self.fractile is not None:
            with np.errstate(all="ignore"):
                return self._mean_for_fractile(np.asarray(nominal, float))
        return (1.0 if self.bias is None else self.bias) * nominal + (self.shift or 0.0)

    def _fractile_at(self, mean: Any) -> Any:
        return self.value(self._with_mean(np.asarray(mean)), Draw(z=special.ndtri(self.fractile)))

    def _mean_for_fractile(self, nominal: Any) -> Any:
        """NaN where no mean makes the nominal value its fractile."""
        if self.dist != "truncated_normal" and self.cov is not None:
            sign = np.where(nominal < 0, -1.0, 1.0) if np.any(nominal < 0) else 1.0
            bias = sign / self._fractile_at(sign)
            return np.where((bias > 0) & (bias < math.inf), bias, np.nan) * nominal
        if self.has_one_shape:
            return nominal - self._fractile_at(0.0)
        reach = _REACH * (self.std or (self.cov or 0.0) * np.abs(nominal))
        low = nominal - reach
        high = nominal + reach
        low = np.maximum(low, nominal / _REACH) if self.dist in POSITIVE or not self.std else low
        for _ in range(55):
            middle = (low + high) / 2
            found = self._fractile_at(middle)
            if self.cov is not None:  # its scatter grows with the mean, and spreads it downwards
                is_far = middle - _FAR_ABOVE * self.cov * np.abs(middle) > self._ends[1]
                found = np.where(is_far, np.nan, found)
            is_short = np.where(np.isnan(found), middle < nominal, found < nominal)
            low = np.where(is_short, middle, low)
            high = np.where(is_short, high, middle)
        return np.where(np.abs(found - nominal) <= 1e-6 * reach, middle, np.nan)

    def parameters(self, nominal: Any) -> tuple[Any, ...]:
        """What `value` needs for each cell. One that is the same in all of them stays a scalar."""
        return self._with_mean(np.asarray(self.centre(nominal), float))

    def moments(self, nominal: Any) -> tuple[Any, Any]:
        """Its true mean and standard deviation, after any cut, in cells with this nominal value.

        Without a variance, they are its median and half its central 68%.
        """
        mean = np.asarray(self.centre(nominal), float)
        with np.errstate(all="ignore"):
            std = np.abs(self._std(mean))
            if self.dist != "truncated_normal":
                return mean, std
            shift, share = truncation.standard_moments(
                *truncation.standard_cuts(mean, std, *self._ends)
            )
            return mean + std * shift, std * share

    def _std(self, mean: Any) -> Any:
        is_a_factor = self.quantiles and self.fractile is None  # which keeps the sign
        size = mean if is_a_factor else np.abs(mean)
        return self.std if self.cov is None else self.cov * size

    def _with_mean(self, mean: Any) -> tuple[Any, ...]:
        with np.errstate(all="ignore"):
            std = self._std(mean)
            cov = np.asarray(std / mean if self.cov is None else self.cov)
            match self.dist:
                case "lognormal":
                    return mean, np.sqrt(np.log1p(cov**2))
                case "fitted_tail":
                    sigma, its_mean = _tailed_scatter(cov, self.tail)
                    return mean / its_mean, sigma, self.tail
                case "weibull":
                    t = _weibull_exponent(cov)
                    return mean / special.gamma(1 + t), t
                case "gamma":
                    return mean, np.minimum(1 / cov**2, 1e12)
                case "truncated_normal":
                    cuts = truncation.standard_cuts(mean, std, *self._ends)
                    return mean, std, *truncation.from_each_side(*cuts)
        return mean, std

    def about(self, centre: Real, nominal: Real, draw: Draw) -> Real:
        """The traced value at a draw, when what it scatters about differs in every sample."""
        axes = [str(x) for x in vars(self).values() if isinstance(x, OnAxis)]
        is_normal = draw.p is None

        def sample(centre: Any, nominal: Any, point: Any, *statistics: Any) -> Real:
            own = self.in_cells(dict(zip(axes, statistics, strict=True)))
            if own.mean is not None:  # it moves as the same mean would if it were given as a bias
                moved = np.where(nominal == 0, own.mean + centre, own.mean * centre / nominal)
                own = replace(own, mean=moved)
            return own.value(own.parameters(centre), Draw(point) if is_normal else Draw(p=point))

        return opaque(sample, centre, nominal, draw.z if is_normal else draw.p, *map(leaf, axes))

    @property
    def _ends(self) -> tuple[float, float]:
        return (
            -math.inf if self.low is None else self.low,
            math.inf if self.high is None else self.high,
        )

    def value(self, parameters: tuple[Real, ...], draw: Draw) -> Real:
        """The physical value at a draw. Its scale multiplies last, so cells share the rest."""
        mean, spread, *rest = parameters
        if self.quantiles:
            return mean + spread * self.quantiles.at(draw.normal if self.wants_normal else draw.cdf)
        match self.dist:
            case "normal":
                return mean + spread * draw.normal
            case "lognormal":
                return mean * exp(spread * draw.normal - spread**2 / 2)
            case "fitted_tail":
                return mean * exp(spread * _tailed(draw.normal, *rest))
            case "gumbel":
                standard = -log(maximum(-draw.log_cdf, 1e-300)) - np.euler_gamma
                return mean + spread * (math.sqrt(6) / math.pi * standard)
            case "uniform":
                return mean + spread * (math.sqrt(12) * (draw.cdf - 0.5))
            case "weibull":
                return mean * exp(spread * log(maximum(-draw.log_survival, 1e-300)))
            case "gamma":
                return mean * (_call(_gamma_quantile, spread, draw.normal) / spread)
        cut = mean + spread * _cut_normal(draw, *rest)
        return where(abs(cut) < math.inf, clip(cut, *self._ends), math.nan)  # clip would hide NaN
