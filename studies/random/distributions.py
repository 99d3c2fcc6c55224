"""Random inputs, given by their physical mean and scatter."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from kernels import Input, InputError
from kernels.definition.bad_input import check_limits
from kernels.engine.graph import Node, leaf, opaque
from kernels.ops import Real, clip, exp, log, maximum, minimum, where
from kernels.variables.quantities import parse, refuse_bare_beside_units, require_units
from studies.options import Options, one_of
from studies.random import standard_normal

FITTED_TAIL = "fitted_tail"
DISTRIBUTIONS = (
    "normal", "lognormal", "gumbel", "uniform", "truncated_normal", "weibull", "gamma", FITTED_TAIL
)  # fmt: skip
_POSITIVE = ("lognormal", "weibull", "gamma", FITTED_TAIL)
_PURE_NUMBERS = ("bias", "cov", "tail")
DIFFERENCES = ("std", "shift")


class OnAxis(str):
    """In place of a statistic: the name under which each cell has its own value of it."""


class Statistics(Options):
    dist: str
    mean: Any = None
    bias: Any = None
    shift: Any = None
    cov: Any = None
    std: Any = None
    low: Any = None
    high: Any = None
    tail: Any = None


def with_units(spec: Any) -> dict[str, Any]:
    """Those of a distribution's statistics that are in its input's unit."""
    keys = ("mean", "low", "high", *DIFFERENCES) if isinstance(spec, Mapping) else ()
    return {key: spec[key] for key in keys if spec.get(key) is not None}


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
    def log_cdf(self) -> Real:
        return standard_normal.log_cdf(self.z) if self.p is None else log(self.p)

    @property
    def log_survival(self) -> Real:
        return standard_normal.log_cdf(-self.z) if self.p is None else log(1 - self.p)


def _gamma_quantile(shape: Any, z: Any) -> Any:
    shape, z = np.broadcast_arrays(shape, z)
    x, low = np.empty(z.shape), z < 0  # each from its nearer end, to keep the far tail exact
    x[low] = special.gammaincinv(shape[low], special.ndtr(z[low]))
    x[~low] = special.gammainccinv(shape[~low], special.ndtr(-z[~low]))
    return x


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

    For a truncated normal these describe the parent, before it is cut at `low` and `high`.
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

    def in_cells(self, cells: Mapping[str, Any]) -> "Distribution":
        """The same, with each cell's own value for a statistic that lies on an axis."""
        return replace(
            self, **{k: cells[x] for k, x in vars(self).items() if isinstance(x, OnAxis)}
        )

    @classmethod
    def of(cls, entry: Input, spec: Any, units: str = "SI") -> "Distribution":
        """Check and convert what the user wrote for one input."""
        try:
            given = {key: x for key, x in Statistics.of(spec, entry.name) if x is not None}
            kind = one_of("dist", given.pop("dist"), DISTRIBUTIONS)
            on_axes = {key: x for key, x in given.items() if isinstance(x, OnAxis)}
            physical = with_units({key: x for key, x in given.items() if key not in on_axes})
            require_units(entry, physical.values(), units)
            numbers: dict[str, Any] = {
                key: 1.0
                if key in on_axes
                else parse(Input(key) if key in _PURE_NUMBERS else entry, x)
                for key, x in given.items()
            }
            values = {key: x for key, x in physical.items() if key not in DIFFERENCES}
            differences = [x for key, x in physical.items() if key in DIFFERENCES]
            size = max((abs(numbers[key]) for key in values), default=0.0)
            refuse_bare_beside_units(entry, values.values(), differences, size)
            _check(entry, kind, numbers)
        except InputError as error:
            raise InputError(f"random {entry.name}: {error}") from None
        if kind == "uniform" and "low" in numbers:
            low, high = numbers["low"], numbers["high"]
            numbers = {"mean": (low + high) / 2, "std": (high - low) / math.sqrt(12)}
        fields: dict[str, Any] = numbers | on_axes
        return cls(kind, **fields)

    @property
    def wants_normal(self) -> bool:
        """Whether it is quicker to sample from `Draw.z` than from `Draw.p`."""
        return self.dist in ("normal", "lognormal", "gamma", FITTED_TAIL)

    def centre(self, nominal: Any) -> Any:
        if self.mean is not None:
            return self.mean
        return (1.0 if self.bias is None else self.bias) * nominal + (self.shift or 0.0)

    def parameters(self, nominal: Any) -> tuple[Any, ...]:
        """What `value` needs for each cell. One that is the same in all of them stays a scalar."""
        mean = np.asarray(self.centre(nominal), float)
        with np.errstate(all="ignore"):
            std = self.std if self.cov is None else self.cov * np.abs(mean)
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
                    ends = ((end - mean) / std for end in self._ends)
                    return mean, std, *map(special.ndtr, ends)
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
        below, above = rest
        cut = mean + spread * _call(special.ndtri, below + draw.cdf * (above - below))
        return where(above - below > 1e-9, clip(cut, *self._ends), math.nan)


def _check(entry: Input, kind: str, given: Mapping[str, float]) -> None:
    for key, value in given.items():
        if not math.isfinite(value) or (key in ("cov", "std", "bias", "tail") and value < 0):
            raise InputError(f"{key} = {value:g} must be finite and not negative.")
    for first, second in (("mean", "bias"), ("mean", "shift"), ("cov", "std")):
        if first in given and second in given:
            raise InputError(f"both {first} and {second} are given. Keep one.")
    if given.get("cov", 0) > 3:
        raise InputError(f'cov = {given["cov"]:g} looks like per cent. Write "{given["cov"]:g}%".')
    if ("tail" in given) != (kind == FITTED_TAIL):
        raise InputError(f'tail goes with dist = "{FITTED_TAIL}", which needs it or else `from`.')
    ends = given.keys() & {"low", "high"}
    if ends and kind not in ("uniform", "truncated_normal"):
        raise InputError(f"a {kind} distribution has no low or high. Use truncated_normal.")
    if given.get("low", -math.inf) >= given.get("high", math.inf):
        raise InputError(f"low = {given['low']:g} must be below high = {given['high']:g}.")
    if kind == "uniform" and ends:
        if set(given) != {"low", "high"}:
            raise InputError("give both low and high, or a mean and its scatter, and not a mix.")
        check_limits(entry, np.array([given["low"], given["high"]]))
        return
    if kind == "truncated_normal" and not (ends and (given.get("cov") or given.get("std"))):
        raise InputError("a truncated_normal needs low, high or both, and some scatter.")
    if not given.keys() & {"mean", "bias", "shift"} or not given.keys() & {"cov", "std"}:
        raise InputError("it needs mean or bias (mean over nominal), and cov or std.")
    if "mean" in given:
        check_limits(entry, given["mean"])
    if kind in _POSITIVE and given.get("mean", given.get("bias", 1)) <= 0:
        raise InputError(f"a {kind} distribution needs a positive mean.")
