"""A normal or a lognormal distribution fitted to a few measured values.

It is the distribution of one more value (EN 1990 Annex D, ISO 2394): m + s·√(1 + 1/n)·t(n − 1), on
the values or on their logarithms. With a scatter that is known beforehand, a normal replaces t.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from kernels import INPUTS, Input, InputError
from kernels.inner.values import (
    Floats,
    parse,
    refuse_bare_beside_units,
    require_units,
    shown_unit,
    unit_factor,
    unit_given,
    with_unit,
)
from studies.random.distributions import OnAxis
from studies.random.quantiles import Quantiles
from studies.random.tabulated import by_name, is_relative, located, measured

FITTED = {"normal": "fitted_normal", "lognormal": "fitted_lognormal"}
LEAST_VALUES = 3  # for a scatter that is not known, as in Table D1 of EN 1990
_KEYS = ("dist", "fit", "cov", "std", "unit", "relative")


def _check_keys(spec: Mapping[str, Any]) -> None:
    if not isinstance(dist := spec.get("dist"), str) or dist not in FITTED:
        other = f", and not with {dist}" if isinstance(dist, str) else ""
        raise InputError(f'fit goes with dist = "normal" or "lognormal"{other}. Choose one.')
    for key in (key for key in spec if key not in _KEYS):
        raise InputError(
            f"{key} has no effect beside fit, which takes the distribution from its values. "
            "Remove it. Only cov, std, unit and relative go with fit."
        )
    if "cov" in spec and "std" in spec:
        raise InputError("both cov and std are given. Keep one.")


def _known_scatter(
    entry: Input, spec: Mapping[str, Any], units: str, mean: float
) -> dict[str, float]:
    """The cov or the std that is known beforehand, if either is."""
    key = "cov" if "cov" in spec else "std"
    if (typed := spec.get(key)) is None:
        return {}
    if isinstance(typed, OnAxis | list | tuple | Mapping):
        raise InputError(f"{key} beside fit must be one number. Run a study for each.")
    value = parse(Input(key) if key == "cov" else entry, typed)
    if not 0 < value < math.inf:
        raise InputError(f"{key} = {typed} must be above 0. Without it, fit finds the scatter.")
    if key == "cov" and value > 3:
        raise InputError(f'cov = {value:g} looks like per cent. Write "{value:g}%".')
    if key == "cov" and mean <= 0:
        raise InputError(f"cov needs a mean above 0, but that of fit is {mean:.4g}. Give std.")
    if key == "std":
        unit = spec.get("unit")
        if unit and not unit_given(typed) and unit_factor(entry, str(unit)) != 1:
            raise InputError(f'unit is that of fit alone. Write std = "{typed} {unit}".')
        require_units(entry, [typed], units)
        written = spec["fit"] if isinstance(spec["fit"], list | tuple) else [spec["fit"]]
        refuse_bare_beside_units(entry, written, [typed], abs(mean))
    return {key: value}


def _check_values(values: Floats, typed: Any, is_lognormal: bool, is_known: bool) -> None:
    if is_lognormal and values.min() <= 0:
        place = int(np.argmax(values <= 0))
        value = typed[place] if isinstance(typed, list | tuple) else f"{values[place]:g}"
        raise InputError(
            f"fit: number {place + 1} is {value}, but a lognormal's values are above 0. "
            'Correct it, or use dist = "normal".'
        )
    fix = "state the scatter that is known beforehand, as cov or std."
    if not is_known and values.size < LEAST_VALUES:
        raise InputError(
            f"fit has only {values.size} of the {LEAST_VALUES} values that it takes to find a "
            f"scatter. Give more, or {fix}"
        )
    if not is_known and np.ptp(values) <= 1e-9 * np.abs(values).max():
        value = typed[0] if isinstance(typed, list | tuple) else f"{values[0]:g}"
        raise InputError(f"every value of fit is {value}, which shows no scatter. So {fix}")


def _predictive(values: Floats, is_lognormal: bool, known: Mapping[str, float]) -> Quantiles:
    x = np.log(values) if is_lognormal else values
    if known:
        standard = by_name("scipy.norm", ())
        std = known.get("std") or known["cov"] * values.mean()
        scatter = math.sqrt(math.log1p((std / values.mean()) ** 2)) if is_lognormal else std
    else:
        standard = by_name("scipy.t", (("df", values.size - 1.0),))
        scatter = x.std(ddof=1)
    spread = float(scatter * math.sqrt(1 + 1 / values.size) * standard.std)
    # Rounded, so that a store of it resumes on another machine.
    centre, spread = (float(f"{y:.10g}") for y in (x.mean(), spread))
    shape = replace(standard, mean=centre, std=spread)
    return shape.exponential() if is_lognormal else shape


def _note(
    entry: Input,
    units: str,
    spec: Mapping[str, Any],
    values: Floats,
    known: Mapping[str, float],
    fit: Quantiles,
) -> str:
    relative = is_relative(spec)
    n = values.size

    def shown(x: float) -> str:
        if relative:
            return f"{x:.4g} × nominal"
        factor = shown_unit(entry.unit, units, entry.name)[0]
        return with_unit(float(f"{x * factor:.4g}") / factor, entry.unit, units, entry.name)

    def fractile(p: float) -> str:
        return shown(fit.mean + fit.std * float(np.asarray(fit.at(special.ndtri(p)))))

    mean = float(values.mean())
    sample = f"mean {shown(mean)}"
    if n > 1:
        std = values.std(ddof=1)
        sample += f", COV {std / mean:.3g}" if mean > 0 else f", standard deviation {shown(std)}"
    if "cov" in known:
        scatter = f"its COV known to be {known['cov']:.3g}"
    elif known:
        scatter = f"its standard deviation known to be {shown(known['std'])}"
    else:
        scatter = "its scatter not known beforehand"
    factor = special.ndtri(0.95) if known else special.stdtrit(n - 1, 0.95)
    centre = "mean" if fit.has_variance else "median"
    note = (
        f"{entry.name} is a {spec['dist']} fitted to n = {n:,} measured "
        f"{'factor' if relative else 'value'}{'s' * (n > 1)} ({sample}), with {scatter}, as in "
        f"EN 1990 Annex D. The 5% fractile used is {fractile(0.05)} "
        f"(k_n = {factor * math.sqrt(1 + 1 / n):.2f}), and the 95% fractile {fractile(0.95)}. "
        f"Its {centre} is {shown(fit.mean)}"
    )
    note += "." if relative else ", which is the nominal value of an input that is given none."
    if not known:
        note += (
            f" Doubt about the scatter widens its tails, on which a high β rests: 1 in 1,000 is "
            f"below {fractile(0.001)}, and as many above {fractile(0.999)}. More values narrow "
            "them, and so does a cov that is known beforehand."
        )
    if not fit.has_variance:
        note += (
            " They are so heavy that it has no variance, so its median stands for its mean. Do "
            "not rely on a mean, a COV or a share of variance that those tails decide."
        )
    if not known and entry.name in INPUTS and entry.unit != "kN":
        note += (
            f" A sample beyond the limits of {entry.name} is held there. If many are, give a cov."
        )
    return note


def fitted(entry: Input, spec: Mapping[str, Any], units: str) -> dict[str, Any]:
    """The fields of its `Distribution`."""
    spec = {key: x for key, x in spec.items() if x is not None}
    _check_keys(spec)
    relative = is_relative(spec)
    is_lognormal = spec["dist"] == "lognormal"
    in_unit, system = (Input(entry.name), "SI") if relative else (entry, units)
    values = measured(in_unit, "fit", spec["fit"], spec.get("unit"), system)
    if values.ndim != 1 or not values.size:
        raise InputError("fit must be one list of measured values, as in fit = [38.2, 41.5, 36.9].")
    _check_values(values, spec["fit"], is_lognormal, "cov" in spec or "std" in spec)
    known = _known_scatter(in_unit, spec, system, float(values.mean()))
    quantiles = _predictive(values, is_lognormal, known)
    written = {"values": values.tolist()} | {f"known {key}": x for key, x in known.items()}
    return located(entry, quantiles, written, relative) | {
        "dist": FITTED[spec["dist"]],
        "note": _note(entry, units, spec, values, known, quantiles),
    }
