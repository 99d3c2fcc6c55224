"""An input never takes its default while an unused column could be it."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from kernels.extend import PLATES, Floats, factor_between, value_of
from studies.tables.columns import columns, forms, supplies
from studies.tables.doubts import Doubt, column_key
from studies.tables.mapping import SAMPLE, Candidate

_RATIOS = ("rho_v", "rho_h", "v_f", "rho_c")
#: What a table would not list, were there none of an input.
_COMPANIONS = {
    "rho_v": ("fyv", "s_v", "Av", "stirrup_diameter", "legs"),
    "rho_h": ("fyh", "s_h", "Ah", "web_bar_diameter"),
    "v_f": ("fibre_aspect", "fibre_length", "fibre_diameter"),
    "rho_c": ("d_c",),
}
#: An input that plays no part where its ratio is 0.
MATTERS_WITH = {"fyh": "rho_h", "fyv": "rho_v", "d_c": "rho_c", "fibre_aspect": "v_f"}
#: What each column that no rule knows may be, if its values fit. The likeliest comes first.
_BY_VALUES = (*_RATIOS, "fy", "fyv", "fyh", "h", "fibre_aspect", "fibre_dosage", "Av", "rho_v_fyv")
_REQUIRED = ("b", "d", "a_d", "a", "fc", "rho", "As", "plate", "V_test")

Values = Mapping[str, Floats]


def _companions(name: str, values: Values) -> list[str]:
    """Web yield stresses that only repeat the main steel's say nothing."""
    present = [key for key in _COMPANIONS.get(name, ()) if np.any(values.get(key, 0) > 0)]
    repeats = [values[key] for key in ("fy", "fyv") if key in values and name == "rho_h"]
    return [k for k in present if not any(np.array_equal(values[k], x, True) for x in repeats)]


def _sampled(values: Floats) -> Floats:
    return values[:: max(len(values) // SAMPLE, 1)]


def _fits_by_values(column: Candidate, name: str, values: Values) -> bool:
    """Whether a column that no rule knows looks like this input, beyond its usual size."""
    x = column.numbers[~np.isnan(column.numbers)]
    has_none = bool((column.numbers == 0).any() or np.isnan(column.numbers).any())
    is_hinted = bool(_companions(supplies(name), values))
    if not x.any():
        return False
    if name in _RATIOS:
        is_whole = (x == np.round(x)).all()  # a count or a code
        return (
            bool(column.unit)
            or is_hinted
            or (not is_whole and (has_none or float(np.median(x)) < 0.75))
        )
    if name in ("fy", "fyv", "fyh"):
        return bool(column.unit) or float(np.mean((x[x > 0] >= 220) & (x[x > 0] <= 900))) > 0.9
    if name == "h" and "d" in values:
        ratio = (
            column.numbers
            * (factor_between(column.unit or "mm", "mm") or 0)
            / _sampled(values["d"])
        )
        return float(np.mean((ratio > 1) & (ratio <= 1.5))) > 0.9
    if name == "rho_v_fyv":
        return bool(column.unit) and (has_none or is_hinted)
    if name == "V_test":
        return not column.guess.names
    return name in ("fibre_aspect", *_REQUIRED) or bool(column.unit)


def _could_be(column: Candidate, open_inputs: Collection[str], values: Values) -> list[str]:
    """The columns of ours that it could be, among those that would supply an open input."""
    if column.guess.is_other:
        return []
    names = [name for name in _REQUIRED if _fits_by_values(column, name, values)]
    if not any(map(column.units_as, column.guess.names)):  # its header says nothing that fits
        names += [name for name in _BY_VALUES if _fits_by_values(column, name, values)]
    if column.guess.only_as_ratio:
        names = [name for name in names if name in _RATIOS]
    if column.guess.names:
        # A ratio or a stress that is supplied already may be that of other steel.
        first = column.guess.names[0]
        alike = {"rho": _RATIOS, "rho_v": ("rho_h",), "fy": ("fyv", "fyh"), "fyv": ("fyh",)}
        if first in values and _repeats(column, values[first]):
            return []
        names = [*column.guess.names, *(alike.get(first, ()) if first in values else ()), *names]
    found = [x for x in dict.fromkeys(names) if supplies(x) in open_inputs and x not in values]
    usual = [name for name in found if column.units_as(name)]
    # Words such as "Stirrups" over cells such as "Ø8@150" are steel, though they are no numbers.
    is_text = np.isnan(column.numbers).all() and column.has_digits
    if is_text and column.guess.names:
        return [name for name in found if supplies(name) in _RATIOS]
    hinted = [name for name in usual if _companions(supplies(name), values)]
    return usual if column.guess.names else list(dict.fromkeys([*hinted, *usual]))


def _repeats(column: Candidate, values: Floats) -> bool:
    ours = _sampled(values)
    return any(np.allclose(column.numbers, ours * x, rtol=0.02, equal_nan=True) for x in (1, 100))


def _span_matters(column: Candidate, values: Values, deflects: bool) -> bool:
    """A long span changes nothing but the deflection."""
    if not values.keys() >= {"a_d", "d"}:
        return False
    plate = values.get("plate_load", values.get("plate", 0 * values["d"]))
    least = value_of("span", {"a_d": values["a_d"], "d": values["d"]})
    gap = column.numbers * (factor_between(column.unit or "mm", "mm") or 0) - _sampled(least)
    fits = np.mean(gap >= -0.02 * _sampled(least)) > 0.9
    return bool(fits and (deflects or (gap < _sampled(plate)).any()))


def _otherwise(name: str) -> str:
    entry = columns()[supplies(name)]
    if entry.default is None:
        return f"{name} ({columns()[name].meaning})"
    unit = f" {entry.unit}" if entry.unit == "MPa" and isinstance(entry.default, int) else ""
    return f"{name} ({columns()[name].meaning}; else {entry.name} = {entry.default}{unit})"


def _about_column(column: Candidate, names: list[str], free: list[str], key: str) -> Doubt:
    if np.isnan(column.numbers).all():
        text = (
            f"'{column.header}' seems to give {supplies(names[0])}, but holds no plain numbers. "
            "Give the ratio, or the area and the spacing, in columns of their own."
        )
        return Doubt(text)
    shown = f"{np.nanmin(column.numbers):g} to {np.nanmax(column.numbers):g}"
    lost = ", a ρ lost in saving," if "?" in column.header or "\ufffd" in column.header else ""
    text = f"'{column.header}'{lost} ({shown}) is not read. It could be "
    text += " or ".join(map(_otherwise, names[:3])) + f'. If not, give --column "{key}=ignore".'
    if not free:
        return Doubt(text, "column", key, "ignore")
    entry = columns()[free[0]]
    unit = column.units_as(free[0])[0] or entry.unit
    return Doubt(text, "column", key, entry.name if unit == "1" else f"{entry.name} [{unit}]")


def _about_companions(name: str, values: Values, headers: Mapping[str, str]) -> Doubt:
    present = _companions(name, values)
    listed = " and ".join(f"'{headers.get(key, key)}'" for key in present)
    for form in forms():
        lacking = [key for key in form.names if key not in values]
        if supplies(form.gives) == name and len(lacking) == 1 and len(form.names) == 2:
            entry = columns()[lacking[0]]
            text = f"{listed} cannot give {name} without {entry.name} ({entry.meaning})."
            return Doubt(text, "set", entry.name, "2" if entry.unit == "1" else "VALUE")
    text = f"the table has {listed}, but no {name} ({columns()[name].meaning}), which would be 0."
    return Doubt(text, "set", name, "VALUE")


def suspicions(
    values: Values,
    unused: Sequence[Candidate],
    wanted: Collection[str],
    all_headers: Sequence[object],
    headers: Mapping[str, str],
) -> Iterator[tuple[str, Doubt]]:
    """Each doubt about a `wanted` input that has no column, with the input that it would settle.

    `headers` gives the user's header for each of our columns that is read.
    """
    has_plates = "plate" in values or values.keys() >= set(PLATES) & set(wanted)
    open_inputs = {name for name in wanted if name not in values}
    if open_inputs & set(PLATES):
        open_inputs = open_inputs - set(PLATES) if has_plates else open_inputs | {"plate"}
    for name, ratio in MATTERS_WITH.items():
        if not np.any(values.get(ratio, 0) > 0):
            open_inputs.discard(name)

    settled: set[str] = set()
    for column in sorted(unused, key=lambda column: not column.guess.names):
        names = _could_be(column, open_inputs, values)
        if "span" in names and not _span_matters(column, values, "deflection" in wanted):
            names.remove("span")
        if names:
            free = [name for name in names if supplies(name) not in settled]
            settled.update(map(supplies, free[:1]))
            key = column_key(all_headers, column.position)
            yield supplies((free or names)[0]), _about_column(column, names, free, key)
    for name in _RATIOS:
        if name in open_inputs - settled and _companions(name, values):
            yield name, _about_companions(name, values, headers)
