"""An entry of [random] as the user wrote it, checked and turned into a `Distribution`."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from kernels import Input, InputError
from kernels.inner.inputs import check_limits
from kernels.inner.values import parse, refuse_bare_beside_units, require_units
from studies.options import Options, one_of
from studies.random.distributions import DISTRIBUTIONS, FITTED_TAIL, POSITIVE, Distribution, OnAxis
from studies.random.fitted import fitted
from studies.random.tabulated import (
    EMPIRICAL,
    SCIPY,
    as_keys,
    families,
    is_frozen,
    is_tabulated,
    tabulated,
)

_PURE_NUMBERS = ("bias", "cov", "tail", "fractile")
DIFFERENCES = ("std", "shift", "scale")


class Statistics(Options):
    dist: str
    mean: Any = None
    bias: Any = None
    shift: Any = None
    fractile: Any = None
    cov: Any = None
    std: Any = None
    low: Any = None
    high: Any = None
    tail: Any = None


def _is_no_cut(key: str, value: Any) -> bool:
    """Whether it is low = -inf or high = inf, with a unit or without."""
    number = str(value).strip().lower().partition(" ")[0].removeprefix("+").removesuffix("inity")
    return (key, number) in (("low", "-inf"), ("high", "inf"))


def _without_infinite_cuts(spec: Mapping[str, Any]) -> dict[str, Any]:
    kept = {key: x for key, x in spec.items() if not _is_no_cut(key, x)}
    is_uncut = len(kept) < len(spec) and kept.get("low") is None and kept.get("high") is None
    return kept | {"dist": "normal"} if is_uncut else kept


def as_table(spec: Any) -> Any:
    """The entry in its plainest keys: with no infinite cut, and SciPy's distributions by name."""
    spec = {"dist": spec} if is_frozen(spec) else spec
    if isinstance(spec, Mapping) and is_frozen(spec.get("dist")):
        keys = as_keys(spec["dist"])
        if spec.keys() <= {"dist", "relative", "fractile"}:
            return dict(spec) | keys
    elif isinstance(spec, Mapping) and str(spec.get("dist")) == "truncated_normal":
        return _without_infinite_cuts(spec)
    return spec


def with_units(spec: Any) -> dict[str, Any]:
    """Those of a distribution's statistics that are in its input's unit."""
    if not isinstance(spec := as_table(spec), Mapping) or spec.get("relative") is True:
        return {}
    keys = ("mean", "low", "high", "loc", *DIFFERENCES)
    found = {key: spec[key] for key in keys if spec.get(key) is not None}
    key = "fit" if "fit" in spec else "values"
    values: Any = spec.get(key)
    is_a_list = isinstance(values, list | tuple) or (isinstance(values, np.ndarray) and values.ndim)
    if is_a_list and np.ndim(values[:1]) == 1 and len(values):
        found[key] = f"{values[0]} {spec['unit']}" if spec.get("unit") else values[0]
    return found


def _fractile(value: Any) -> float:
    if not 0 < (fractile := parse(Input("fractile"), value)) < 1:
        raise InputError(f'fractile = {value} must lie between 0 and 1, as 0.05 or "5%" does.')
    return fractile


def _check_name(dist: str, keys: Collection[str]) -> None:
    is_meant_as_ours = "cov" in keys or "std" in keys  # "lognorm" for "lognormal", say
    if dist not in DISTRIBUTIONS and SCIPY + dist.lower() in families() and not is_meant_as_ours:
        raise InputError(f'{dist} is one of SciPy\'s. Write dist = "{SCIPY}{dist.lower()}".')
    one_of("dist", dist, (*DISTRIBUTIONS, EMPIRICAL, f"{SCIPY}NAME"))


def _by_statistics(entry: Input, spec: Any, units: str) -> dict[str, Any]:
    if isinstance(spec, Mapping) and isinstance(spec.get("dist"), str):
        _check_name(spec["dist"], spec)  # which says more than its stray keys would
        if "values" in spec:
            raise InputError(f'values goes with dist = "{EMPIRICAL}". To fit them, call it fit.')
    given = {key: x for key, x in Statistics.of(spec, entry.name) if x is not None}
    kind = given.pop("dist")
    on_axes = {key: x for key, x in given.items() if isinstance(x, OnAxis)}
    physical = with_units({key: x for key, x in given.items() if key not in on_axes})
    require_units(entry, physical.values(), units)
    numbers: dict[str, Any] = {
        key: 1.0 if key in on_axes else parse(Input(key) if key in _PURE_NUMBERS else entry, x)
        for key, x in given.items()
    }
    values = {key: x for key, x in physical.items() if key not in DIFFERENCES}
    differences = [x for key, x in physical.items() if key in DIFFERENCES]
    size = max((abs(numbers[key]) for key in values), default=0.0)
    refuse_bare_beside_units(entry, values.values(), differences, size)
    _check(entry, kind, numbers, given)
    if kind == "uniform" and "low" in numbers:
        low = numbers["low"]
        high = numbers["high"]
        numbers = {"mean": (low + high) / 2, "std": (high - low) / math.sqrt(12)}
    return {"dist": kind} | numbers | on_axes


def distribution(entry: Input, spec: Any, units: str = "SI") -> Distribution:
    """Check and convert what the user wrote for one input."""
    try:
        is_table = isinstance(spec := as_table(spec), Mapping)
        read = tabulated if is_table and is_tabulated(spec.get("dist")) else _by_statistics
        read = fitted if is_table and spec.get("fit") is not None else read
        fields = read(entry, spec, units)
        if spec.get("fractile") is not None:
            fields |= {"fractile": _fractile(spec["fractile"]), "bias": None}
    except InputError as error:
        raise InputError(f"random {entry.name}: {error}") from None
    return Distribution(**fields)


def _check(entry: Input, kind: str, given: Mapping[str, float], typed: Mapping[str, Any]) -> None:
    for key, value in given.items():
        if key in ("low", "high") and not math.isfinite(value):
            raise InputError(
                f"{key} = {typed[key]} must be finite. Only a truncated_normal may have "
                "low = -inf or high = inf."
            )
        if not math.isfinite(value) or (key in ("cov", "std", "bias", "tail") and value < 0):
            raise InputError(f"{key} = {typed[key]} must be finite and not negative.")
    centres = [
        ("mean", "bias"),
        ("mean", "shift"),
        *(("fractile", x) for x in ("mean", "bias", "shift")),
    ]
    for first, second in (*centres, ("cov", "std")):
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
        raise InputError(f"low = {typed['low']} must be below high = {typed['high']}.")
    if kind == "uniform" and ends:
        if set(given) != {"low", "high"}:
            raise InputError("give both low and high, or a mean and its scatter, and not a mix.")
        check_limits(entry, np.array([given["low"], given["high"]]), [typed["low"], typed["high"]])
        return
    if kind == "truncated_normal" and not (ends and (given.get("cov") or given.get("std"))):
        raise InputError("a truncated_normal needs low, high or both, and some scatter.")
    if not given.keys() & {"mean", "bias", "shift", "fractile"} or not given.keys() & {
        "cov",
        "std",
    }:
        raise InputError("it needs mean or bias (mean over nominal) or fractile, and cov or std.")
    if "mean" in given:
        check_limits(entry, given["mean"], typed["mean"])
    if kind in POSITIVE and given.get("mean", given.get("bias", 1)) <= 0:
        raise InputError(f"a {kind} distribution needs a positive mean.")
