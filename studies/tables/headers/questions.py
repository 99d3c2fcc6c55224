"""What to ask about the inputs that have no column, and when the evidence allows an answer.

No input takes its default while an unused column seems to be it. An answer is offered only
where a header is nearly the input's name, and the other columns bear that out. Else it is a blank.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from kernels.inner.graphs import value_of
from kernels.inner.inputs import RATIO
from kernels.inner.values import Floats
from studies.tables.headers.columns import IGNORE, LEGS_OF, columns, forms, supplies
from studies.tables.headers.mapping import Candidate, sampled
from studies.tables.headers.offered_command import Doubt, blank

_RATIOS = ("rho_v", "rho_h", "v_f", "rho_c")
#: What a table would not list, were there none of an input.
_COMPANIONS = {
    "rho_v": ("fyv", "s_v", "Av", "stirrup_diameter", "legs"),
    "rho_h": ("fyh", "s_h", "Ah", "web_bar_diameter"),
    "v_f": ("fibre_aspect", "fibre_length", "fibre_diameter", "fibre_bond"),
    "rho_c": ("d_c",),
}
#: An input that plays no part where its ratio is 0.
MATTERS_WITH = {"fyh": "rho_h", "fyv": "rho_v", "d_c": "rho_c"}
MATTERS_WITH |= {"fibre_aspect": "v_f", "fibre_bond": "v_f"}
#: What a column may be on its values alone. `unread.py` guards those whose default is zero.
_BY_VALUES = ("fy", "fyv", "fyh", "h", "fibre_aspect")
#: A stress that is supplied already may be that of other steel.
_ALIKE = {"fy": ("fyv", "fyh"), "fyv": ("fyh",)}

Values = Mapping[str, Floats]  # of the sampled rows


def companions(name: str, values: Values) -> list[str]:
    """Web yield stresses that only repeat the main steel's say nothing."""
    present = [key for key in _COMPANIONS.get(name, ()) if np.any(values.get(key, 0) > 0)]
    repeats = [values[key] for key in ("fy", "fyv") if key in values and name == "rho_h"]
    return [k for k in present if not any(np.array_equal(values[k], x, True) for x in repeats)]


def _mostly(holds: Any, x: Floats) -> bool:
    return bool(np.sum(holds) > 0.9 * np.sum(x > 0))


def _fits_by_values(column: Candidate, name: str, values: Values) -> bool:
    """Whether a column that no rule knows looks like this input, beyond its usual size."""
    x = column.numbers[column.numbers > 0]
    if not x.size:
        return False
    if name == "h" and "d" in values:
        ratio = column.as_input("h") / values["d"]
        return _mostly((ratio > 1) & (ratio <= 1.5), column.numbers)
    is_a_stress = name.startswith("fy") and _mostly((x >= 220) & (x <= 900), x)
    return is_a_stress or name == "fibre_aspect" or bool(column.unit)


def _span_matters(column: Candidate, values: Values, deflects: bool) -> bool:
    """Under two loads, a long span changes nothing but the deflection."""
    if not values.keys() >= {"a_d", "d"}:
        return False
    least = value_of("span", {"a_d": values["a_d"], "d": values["d"]})
    gap = column.as_input("span") - least
    plate = values.get("plate_load", values.get("plate", 0))
    matters = deflects or np.any((gap < plate) | (values.get("n_loads", 2) == 1))
    return bool(matters) and _mostly(gap >= -0.02 * least, column.numbers)


def _could_be(column: Candidate, open_inputs: Collection[str], values: Values) -> list[str]:
    """The columns of ours that it could be, among those that would supply an open input."""
    names = list(guessed := column.guess.names)
    read = [name for name in guessed if name in values]
    if any(np.allclose(column.as_input(k), values[k], 0.02, 5e-5, True) for k in read):  # a repeat
        return []
    if names and names[0] in values and not column.is_text:
        names += _ALIKE.get(names[0], ())
    if not (column.guess.is_other or column.is_text or any(map(column.units_as, guessed))):
        names += [name for name in _BY_VALUES if _fits_by_values(column, name, values)]
    names += ["fibre_bond"] * column.is_like_a_bond_factor
    names = [x for x in dict.fromkeys(names) if supplies(x) in open_inputs and x not in values]
    if "span" in names and not _span_matters(column, values, "deflection" in open_inputs):
        names.remove("span")
    if column.is_text:  # "Stirrups" over cells such as "Ø8@150" is steel, though it is no number
        has_digits = sampled(column.cells).astype(str).str.contains("[1-9]").any()
        is_steel = [x for x in names if supplies(x) in ("rho", *_RATIOS) and has_digits]
        return names if column.has_no_values else is_steel
    return [name for name in names if column.units_as(name)]


def _carries_the_tests(rho: Floats, values: Values) -> bool:
    """Main steel yields at about the tested moment, or above it. Web steel is far less."""
    if not values.keys() >= {"V_test", "a_d", "b", "d"}:
        return False
    tie = rho * values["b"] * values["d"] * np.nan_to_num(values.get("fy", 420), nan=420) / 1000
    return bool(np.mean(values["V_test"] * values["a_d"] <= 1.1 * tie) >= 0.5)


def _is_borne_out(column: Candidate, name: str, values: Values) -> bool:
    """Whether the header is nearly this name, and its values fit it and the other columns."""
    if not column.guess.near or name not in column.guess.names or len(column.units_as(name)) != 1:
        return False
    x = column.as_input(name)
    beside = companions(name, values)
    if name == "rho":
        is_round = np.allclose(x * 400, np.round(x * 400))  # as fibres are dosed, by 0.25%
        may_be_fibres = is_round and "v_f" in column.guess.names
        return column.is_like_main_steel and _carries_the_tests(x, values) and not may_be_fibres
    if name == "shear_stress":  # and not one that is divided by fc, or by its root
        relative = x / np.sqrt(np.abs(values.get("fc", np.nan)))
        return bool(np.mean((relative > 0.2) & (relative < 3)) > 0.5)
    if any((x[~(values[key] > 0)] > 0).any() for key in beside):
        return False
    if name == "v_f":  # without its %, ρf may be the bond factor
        return bool(beside and column.unit)
    could_be_main = "rho" not in values and np.all(x > 0) and _carries_the_tests(x, values)
    if name in _RATIOS and (column.is_like_main_steel or could_be_main):  # as ρw is, for ACI
        return False
    return bool(beside) or values.keys() >= set(column.guess.names) - {name}


def _otherwise(name: str) -> str:
    entry = columns()[supplies(name)]
    unit = f" {entry.unit}" if entry.unit == "MPa" and isinstance(entry.default, int) else ""
    default = "" if entry.default is None else f"; else {entry.name} = {entry.default}{unit}"
    return f"{name} ({columns()[name].meaning}{default})"


def _about_column(column: Candidate, names: list[str], offered: bool) -> Doubt:
    if column.is_text:
        fix = "Give the ratio, or the area and the spacing, in columns of their own."
        if column.has_bars and (areas := [name for name in ("As", *LEGS_OF) if name in names]):
            area = blank(*areas) if areas[1:] else areas[0]
            legs = f" --set {LEGS_OF[area]}=<number>" if area in LEGS_OF else ""
            fix = f'If they are bars, give --column "{column.key}={area}"{legs}.'
        fix = "Mend its errors, or open the workbook and save it." if column.has_no_values else fix
        text = f"'{column.header}' seems to give {supplies(names[0])}, but holds no plain numbers."
        return Doubt(f"{text} {fix}")
    units = [(x, unit or columns()[x].unit) for x in names for unit in column.units_as(x)]
    answers = [name if unit == "1" else f"{name} [{unit}]" for name, unit in units]
    lost = ", a ρ lost in saving," if "?" in column.header or "\ufffd" in column.header else ""
    text = f"{column}{lost} is not read. It {'seems to' if offered else 'could'} be "
    text += " or ".join(map(_otherwise, names)) + f'. If not, give --column "{column.key}=ignore".'
    return Doubt(text, "column", column.key, answers[0] if offered else blank(*answers, IGNORE))


def about_columns(
    values: Values, unused: Sequence[Candidate], open_inputs: Collection[str]
) -> Iterator[tuple[set[str], Doubt]]:
    """A doubt for each unused column that could be an open input, with those that it could be."""
    values = {name: sampled(x) for name, x in values.items()}
    could_be = [(x, _could_be(x, open_inputs, values)) for x in unused]
    borne_out = [[k for k in names if _is_borne_out(x, k, values)] for x, names in could_be]
    claims = [name for names in borne_out for name in names]
    certain = {x[0] for x in borne_out if len(x) == 1 and claims.count(x[0]) == 1}
    for (column, names), evident in zip(could_be, borne_out, strict=True):
        offered = bool(certain.intersection(evident))
        if names := evident if offered else [x for x in names if supplies(x) not in certain]:
            yield set(map(supplies, names)), _about_column(column, names, offered)


def to_set(name: str, text: str, own_unit: str = "") -> Doubt:
    """A doubt that only a value from the user can settle."""
    unit = "%" if columns()[name].unit == RATIO else own_unit
    value = f"<number> {unit}" if unit else blank(columns()[name].unit.strip("1") or "number")
    text += f" If one value serves every beam, give --set {name}={value}."
    return Doubt(text, "set", name, value)


def about_lack(name: str, unused: Sequence[Candidate], own_unit: str) -> Doubt:
    """A required input that no header resembles. Columns that merely fit it are only named."""
    others = [form for form in forms() if form.gives == name and len(form.names) == 1]
    names = [name, *(form.names[0] for form in others)]
    unknown = [x for x in unused if not x.guess.is_other and not x.guess.names]
    fitting = [x for x in unknown if any(map(x.units_as, names))]
    text = f"no column gives {name} ({columns()[name].meaning})."
    if name.startswith("plate"):
        text += " Most published tables have no plates: take them from the reports of the tests."
    for x in (x for x in unused if name in x.guess.names and not x.is_text):
        text += f" {x} resembles it, but not in {columns()[name].unit}: its header needs a unit."
    if fitting:
        text += f" Only by their values, these could be it: {', '.join(map(str, fitting[:8]))}."
    text += f' If a column has it, give --column "<header>={name}"'
    text += "".join(f", or ={k} for the {columns()[k].meaning}" for k in names[1:]) + "."
    if name.endswith("_test") or (fitting and not name.startswith("plate")):
        return Doubt(text, "column", blank(f"header of {name}"), name)
    return to_set(name, text, own_unit)


def lacking_part(name: str, values: Values) -> str:
    """What its companions lack to give an input: the other half of a pair, or else itself."""
    for form in forms():
        lacking = [key for key in form.names if key not in values]
        if supplies(form.gives) == name and len(lacking) == 1 and len(form.names) == 2:
            return lacking[0]
    return name
