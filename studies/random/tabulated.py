"""SciPy's distributions and measured values, as a user writes them."""

import json
import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from kernels import Input, InputError
from kernels.errors import unknown
from kernels.inner.graphs import IMPORTING
from kernels.inner.inputs import check_limits
from kernels.inner.values import (
    Floats,
    parse,
    parse_array,
    refuse_bare_beside_units,
    require_units,
    unit_factor,
    unit_given,
)
from studies.random.quantiles import Quantiles

EMPIRICAL = "empirical"
SCIPY = "scipy."
MAX_VALUES = 100_000
LARGEST_FACTOR = 10  # on a nominal value, as a mean


def is_frozen(dist: Any) -> bool:
    """Whether it is one of SciPy's distributions itself, and no name of one."""
    return any(hasattr(dist, method) for method in ("ppf", "icdf"))


def is_tabulated(dist: Any) -> bool:
    name = dist.strip().lower() if isinstance(dist, str) else ""
    return is_frozen(dist) or name == EMPIRICAL or name.startswith(SCIPY)


def families() -> dict[str, Any]:
    """SciPy's continuous distributions, by the names that a study gives them."""
    with IMPORTING:
        from scipy import stats

    return {SCIPY + k: x for k, x in vars(stats).items() if isinstance(x, stats.rv_continuous)}


def _parameter_names(family: Any) -> list[str]:
    return [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]


def as_keys(frozen: Any) -> dict[str, Any]:
    """A frozen distribution as a study file would write it, if it can. Else just {"dist": it}."""
    family = getattr(frozen, "dist", frozen)
    name = f"{SCIPY}{getattr(family, 'name', '')}"
    if type(families().get(name)) is not type(family):
        return {"dist": frozen}
    positional = zip(_parameter_names(family), getattr(frozen, "args", ()), strict=False)
    return {"dist": name, **dict(positional), **getattr(frozen, "kwds", {})}


def _parameters(entry: Input, name: str, given: Mapping[str, Any]) -> dict[str, float]:
    keys = _parameter_names(families()[name])
    by_lower = {key.lower(): key for key in keys}
    found = {}
    for written, value in given.items():
        if (key := by_lower.get(str(written).lower())) is None:
            raise unknown(f"key of {name}:", written, [*keys, "relative"])
        try:
            found[key] = parse(entry if key in ("loc", "scale") else Input(key), value)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        if math.isnan(found[key]) or (key in ("loc", "scale") and math.isinf(found[key])):
            raise InputError(f"{key} = {value} must be a finite number.")
    loc, scale = ([x for k, x in given.items() if str(k).lower() == key] for key in keys[-2:])
    refuse_bare_beside_units(entry, loc, scale, abs(found.get("loc", 0.0)))
    if missing := [key for key in keys[:-2] if key not in found]:
        raise InputError(f"{name} needs {' and '.join(missing)}. It takes {', '.join(keys)}.")
    if found.get("scale", 1) <= 0:
        raise InputError(f"scale = {given.get('scale')} must be above 0.")
    return {key: found[key] for key in keys if key in found}


@lru_cache(maxsize=64)
def by_name(name: str, parameters: tuple[tuple[str, float], ...]) -> Quantiles:
    frozen = families()[name](**dict(parameters))
    if np.isnan(frozen.support()).any():
        shapes = ", ".join(f"{k} = {x:g}" for k, x in parameters if k not in ("loc", "scale"))
        raise InputError(
            f"{name} does not allow {shapes}. Its page in SciPy's manual gives limits."
        )
    return Quantiles.of_scipy(frozen)


def _of_an_object(frozen: Any) -> tuple[str, dict[str, Any], Quantiles]:
    """One with no name in SciPy, such as a histogram. A store knows it by its fractiles."""
    family = getattr(frozen, "dist", frozen)
    if hasattr(family, "pmf") and not hasattr(family, "pdf"):
        raise InputError(
            'it is discrete. Give a continuous one, or values with dist = "empirical".'
        )
    try:
        low, high = frozen.support()
        points = np.array([1e-4, 0.05, 0.25, 0.5, 0.75, 0.95, 0.9999])
    except TypeError:
        raise InputError("it lacks its parameters. Call it with them, as in norm(30, 5).") from None
    if np.ndim(low) or not low < high:
        raise InputError("its parameters must be single numbers that it allows.")
    quantiles = Quantiles.of_scipy(frozen)
    values = (getattr(frozen, "ppf", None) or frozen.icdf)(points)
    fractiles = {f"{p:g}": float(f"{x:.8g}") for p, x in zip(points, values, strict=True)}
    return SCIPY + type(family).__name__, {"fractiles": fractiles}, quantiles


def measured(entry: Input, key: str, written: Any, unit: Any, units: str) -> Floats:
    """The values that are written under `key`, in our unit and within the input's limits."""
    if (
        isinstance(written, str | Mapping)
        or not hasattr(written, "__len__")
        or getattr(written, "ndim", 1) == 0
    ):
        raise InputError(f"it needs {key} = [...], the measurements.")
    if len(written) > MAX_VALUES:
        raise InputError(f"{key} has {len(written):,} numbers. The limit is {MAX_VALUES:,}.")
    items = written if isinstance(written, list | tuple) else [written]
    if unit is None:
        require_units(entry, items, units)
    elif any(map(unit_given, items)):
        raise InputError(f"{key} has units of its own. Remove unit.")
    try:
        values = parse_array(entry, written) * (unit_factor(entry, str(unit)) if unit else 1)
        if not np.isfinite(values).all():
            raise InputError(f"number {np.argmin(np.isfinite(values)) + 1} is missing. Remove it.")
        check_limits(entry, values, written)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    return values


def _empirical(entry: Input, given: Mapping[str, Any], units: str) -> Floats:
    for key in given.keys() - {"values", "unit"}:
        raise unknown("key of an empirical distribution:", key, ("values", "unit", "relative"))
    values = measured(entry, "values", given.get("values", ""), given.get("unit"), units)
    if values.ndim != 1 or values.size < 2 or not np.ptp(values):
        raise InputError("values must be one list, with at least two numbers that differ.")
    return values


def is_relative(spec: Mapping[str, Any]) -> bool:
    if not isinstance(relative := spec.get("relative", False), bool):
        raise InputError(f"relative = {relative!r} must be true or false.")
    return relative


def located(
    entry: Input,
    quantiles: Quantiles,
    written: Mapping[str, Any],
    relative: bool,
    largest_factor: float = LARGEST_FACTOR,
) -> dict[str, Any]:
    """The fields of a table's `Distribution`: its statistics, and what a store knows it by."""
    mean = quantiles.mean
    std = quantiles.std
    if not relative:
        check_limits(entry, mean)
    elif not 0 < mean <= largest_factor:
        raise InputError(
            f"with relative = true it multiplies the nominal value, but its mean is {mean:.4g}. "
            "Give factors near 1, or remove relative."
        )
    statistics = {"bias": mean, "cov": std / mean} if relative else {"mean": mean, "std": std}
    by_median = {} if quantiles.has_variance else {"by its median": True}
    stated = json.dumps({**written, "relative": relative} | by_median)
    return {"quantiles": quantiles, "stated": stated} | statistics


def tabulated(entry: Input, spec: Mapping[str, Any], units: str) -> dict[str, Any]:
    """The fields of its `Distribution`, all but a fractile."""
    given = {key: x for key, x in spec.items() if key not in ("dist", "relative")}
    dist = spec["dist"]
    relative = is_relative(spec)
    if given.pop("fractile", None) is not None and not relative:
        raise InputError("a fractile scales it to the nominal value, so add relative = true.")
    in_unit = Input(entry.name) if relative and "fractile" not in spec else entry
    if is_frozen(dist):
        if given:
            raise InputError(f"{min(given)} has no effect beside a frozen distribution. Remove it.")
        name, written, quantiles = _of_an_object(dist)
    elif (name := dist.strip().lower().replace("scipy.stats.", SCIPY)) == EMPIRICAL:
        in_unit = Input(entry.name, unit=in_unit.unit) if relative else entry
        values = _empirical(in_unit, given, "SI" if relative else units)
        written = {"values": values.tolist()}
        quantiles = Quantiles.of_measured(values)
    elif name in families():
        written = _parameters(in_unit, name, given)
        quantiles = by_name(name, tuple(written.items()))
    else:
        listed = "It must be one of the continuous distributions of scipy.stats."
        raise unknown("dist", dist, families(), listed)
    largest_factor = math.inf if "fractile" in spec else LARGEST_FACTOR
    return {"dist": name} | located(entry, quantiles, written, relative, largest_factor)
