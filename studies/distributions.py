"""Random inputs, given by their physical mean and scatter."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from kernels import Input, InputError
from kernels.extend import (
    Node,
    check_limits,
    opaque,
    parse,
    refuse_bare_beside_units,
    require_units,
)
from kernels.ops import Real, clip, exp, log, maximum, where
from studies.options import one_of, only_keys

DISTRIBUTIONS = ("normal", "lognormal", "gumbel", "uniform", "truncated_normal", "weibull", "gamma")
_KEYS = ("dist", "mean", "bias", "shift", "cov", "std", "low", "high")
_POSITIVE = ("lognormal", "weibull", "gamma")


def _call(function: Any, *args: Real) -> Real:
    return opaque(function, *args) if any(isinstance(x, Node) for x in args) else function(*args)


@dataclass(frozen=True)
class Draw:
    """A point of a distribution, as a standard normal `z` or as a probability `p`."""

    z: Real = None
    p: Real = None

    @property
    def normal(self) -> Real:
        return _call(special.ndtri, self.p) if self.z is None else self.z

    @property
    def cdf(self) -> Real:
        return _call(special.ndtr, self.z) if self.p is None else self.p

    @property
    def log_cdf(self) -> Real:
        return _call(special.log_ndtr, self.z) if self.p is None else log(self.p)

    @property
    def log_survival(self) -> Real:
        return _call(special.log_ndtr, -self.z) if self.p is None else log(1 - self.p)


def _gamma_quantile(shape: Any, z: Any) -> Any:
    shape, z = np.broadcast_arrays(shape, z)
    x, low = np.empty(z.shape), z < 0  # each from its nearer end, to keep the far tail exact
    x[low] = special.gammaincinv(shape[low], special.ndtr(z[low]))
    x[~low] = special.gammainccinv(shape[~low], special.ndtr(-z[~low]))
    return x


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

    @classmethod
    def of(cls, entry: Input, spec: Any, units: str = "SI") -> "Distribution":
        """Check and convert what the user wrote for one input."""
        try:
            only_keys(entry.name, spec, _KEYS)
            if "dist" not in spec:
                raise InputError(f"it needs dist, one of {', '.join(DISTRIBUTIONS)}.")
            kind = one_of("dist", spec["dist"], DISTRIBUTIONS)
            physical = [x for key, x in spec.items() if key not in ("dist", "bias", "cov")]
            require_units(entry, physical, units)
            refuse_bare_beside_units(entry, physical)
            numbers = {
                key: parse(Input(key) if key in ("bias", "cov") else entry, value)
                for key, value in spec.items()
                if key != "dist"
            }
            _check(entry, kind, numbers)
        except InputError as error:
            raise InputError(f"random {entry.name}: {error}") from None
        if kind == "uniform" and "low" in numbers:
            low, high = numbers["low"], numbers["high"]
            numbers = {"mean": (low + high) / 2, "std": (high - low) / math.sqrt(12)}
        return cls(kind, **numbers)

    @property
    def wants_normal(self) -> bool:
        """Whether it is quicker to sample from `Draw.z` than from `Draw.p`."""
        return self.dist in ("normal", "lognormal", "gamma")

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
                case "weibull":
                    t = _weibull_exponent(cov)
                    return mean / special.gamma(1 + t), t
                case "gamma":
                    return mean, np.minimum(1 / cov**2, 1e12)
                case "truncated_normal":
                    ends = ((end - mean) / std for end in self._ends)
                    return mean, std, *map(special.ndtr, ends)
        return mean, std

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
        if not math.isfinite(value) or (key in ("cov", "std", "bias") and value < 0):
            raise InputError(f"{key} = {value:g} must be finite and not negative.")
    for first, second in (("mean", "bias"), ("mean", "shift"), ("cov", "std")):
        if first in given and second in given:
            raise InputError(f"both {first} and {second} are given. Keep one.")
    if given.get("cov", 0) > 3:
        raise InputError(f'cov = {given["cov"]:g} looks like per cent. Write "{given["cov"]:g}%".')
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
