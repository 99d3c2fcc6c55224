"""What a bare number means, which is one that is written with no unit.

It is taken in our units: mm, MPa, kN, degrees and fractions. But the user may have forgotten a
unit, so the values near it are looked at. Any other unit that they suggest is a *rival*. The number
is in doubt if it would make sense in a rival, and zero never is.

The first half of this file gives the rivals and the tests of sense. The second has one function for
each place where a bare number can stand, which refuses it or gives a warning. Two notations have a
rule of their own, where they are read: the spacing in "#5@8", and a table's column of percentages.
"""

from collections.abc import Collection, Iterable, Mapping
from itertools import product
from typing import Any

import numpy as np

from kernels.errors import InputError
from kernels.variables.inputs import RATIO, Input
from kernels.variables.units import (
    US_UNITS,
    factor_between,
    is_pure_number,
    is_us_length,
    shown_unit,
    standard_spelling,
    unit_factor,
)
from kernels.variables.written_units import bare_number, single_values, unit_given

_OURS = {"", "1", "degree", *US_UNITS}
_FINEST = 0.002  # the least share of a value that its scatter, or of a range that its step, is
_MOST_ITEMS = 100  # of a long list, that are looked at
_SIZES = ("span", "a", "d", "h")  # whose units suggest those of the loads
_LONGEST_IN_METRES = 30  # of a span: a bare position below this may be in metres

# The rivals.


def _is_foreign(entry: Input, unit: str) -> bool:
    """Whether `unit` could be the input's, and is not ours."""
    return bool(unit) and factor_between(unit, entry.unit) not in (None, 1)


def rival_units(entry: Input, units: Iterable[str]) -> list[str]:
    """What else a bare value of this input may be in, when its neighbours are in `units`.

    A length in inches or feet suggests US units for stresses and forces too.
    """
    units = list(dict.fromkeys(filter(None, units)))
    rivals = [unit for unit in units if _is_foreign(entry, unit)]
    if not rivals and entry.unit in US_UNITS and any(map(is_us_length, units)):
        return [US_UNITS[entry.unit]]
    return rivals


def foreign_units(written: Iterable[str], system: str) -> list[str]:
    """The units other than ours that a study has `written`. A US study is in inches at least."""
    units = {*written, "in"} if system == "US" else set(written)
    return sorted(unit for unit in units if standard_spelling(unit) not in _OURS)


# The tests of sense.


def is_usual(entry: Input, values: Any) -> bool:
    """Whether the middle one of the positive `values` is like that of a real member."""
    values = np.asarray(values)
    sample = values.flat[:: max(values.size // 1000, 1)]
    sample = sample[sample > 0]
    if entry.usual is None or not sample.size:
        return False
    return bool(entry.usual[0] <= np.median(sample) <= entry.usual[1])


def usual_in(entry: Input, bare: Any, units: Iterable[str]) -> list[str]:
    """Those of `units` in which these bare numbers would be like those of a real member."""
    return [unit for unit in units if is_usual(entry, bare * unit_factor(entry, unit))]


def is_plainly_a_fraction(entry: Input, number: float) -> bool:
    """Whether a bare ratio is usual as it stands, and would be absurdly small as per cent."""
    return entry.unit == RATIO and is_usual(entry, number) and not is_usual(entry, number / 100)


def _sense(entry: Input, number: float) -> int:
    """2 for a usual value, 1 for one that is only possible, and 0 for any other."""
    return int(entry.admits(number)) + is_usual(entry, number)


def may_be_in(entry: Input, number: float, unit: str, size: float = 0.0) -> bool:
    """Whether a bare number makes as much sense in `unit` as it does in our own.

    A step, a scatter or a shift is judged as a share of the `size` that it belongs to.
    """
    if not number or is_plainly_a_fraction(entry, number):
        return False
    converted = number * unit_factor(entry, unit)
    if not size:
        return _sense(entry, converted) >= _sense(entry, number)
    suits_theirs = _FINEST <= abs(converted / size) <= 1
    suits_ours = _FINEST <= abs(number / size) <= 1
    return suits_theirs or not suits_ours


def ambiguity(entry: Input, number: float, unit: str, beside: str) -> InputError:
    """The error for a bare `number` that may be in `unit`, like the values `beside` it."""
    theirs = f"{number:g}{unit}" if unit == "%" else f"{number:g} {unit}"
    ours = f"{100 * number:g}%" if is_pure_number(entry) else f"{number:g} {entry.unit}"
    return InputError(
        f"{entry.name}: {number:g} has no unit, but stands beside {beside}. "
        f'Write "{theirs}" or "{ours}", whichever you mean.'
    )


# Under units = "US".


def needs_a_unit(ours: str, system: str) -> bool:
    """Whether every value of what we measure in `ours` must state its unit."""
    return system == "US" and ours in US_UNITS


def missing_us_unit(entry: Input, number: float) -> InputError:
    """The error for a bare number that `needs_a_unit`."""
    _, theirs = shown_unit(entry.unit, "US", entry.name)
    return InputError(
        f'{entry.name} = {number:g} has no unit, which units = "US" requires. '
        f'Write "{number:g} {theirs}" or "{number:g} {entry.unit}".'
    )


# Among a beam's inputs.


def refuse_bare_beside_units(
    entry: Input, values: Iterable[Any], differences: Iterable[Any] = (), size: float = 0.0
) -> None:
    """Refuse a bare number among values of one input, if it may be in the unit of the others.

    `differences`, such as an axis's step, are shares of `size`.
    """
    values = list(values)
    differences = list(differences)
    for unit in dict.fromkeys(map(unit_given, values + differences)):
        if not _is_foreign(entry, unit):
            continue
        for items, share_of in ((values, 0.0), (differences, size)):
            for number in map(bare_number, items):
                if may_be_in(entry, number, unit, share_of):
                    raise ambiguity(entry, number, unit, f"values in {unit}")


def _items_and_units(values: Mapping[str, Any]) -> tuple[dict[str, list[Any]], list[str]]:
    """The single values of each input, and the units that any of them states."""
    items = {name: single_values(value)[:_MOST_ITEMS] for name, value in values.items()}
    units = [unit_given(item) for listed in items.values() for item in listed]
    return items, [unit for unit in units if unit]


def refuse_forgotten_units(entries: Mapping[str, Input], values: Mapping[str, Any]) -> None:
    """Refuse a bare value that makes sense only in the unit of the other inputs."""
    if not any(isinstance(x, str | list | tuple | dict) or unit_given(x) for x in values.values()):
        return  # the quick way out, for plain numbers and arrays
    items, units = _items_and_units(values)
    if not units:
        return
    for name, listed in items.items():
        entry = entries[name]
        bare = np.array([bare_number(item) for item in listed])
        # An impossible value is left to the check of limits, which says more.
        if not bare.any() or is_usual(entry, bare) or not np.all(entry.admits(bare)):
            continue
        if likely := usual_in(entry, bare, rival_units(entry, units)):
            raise ambiguity(entry, bare.max(), likely[0], "inputs with units")


# Among its loads.


def doubts_of_loads(loads: Mapping[str, Input], typed: Mapping[str, Any]) -> dict[str, InputError]:
    """The doubt of each bare load that may be in a unit which a size or another load suggests."""
    if not loads:
        return {}
    items, units = _items_and_units({name: typed.get(name) for name in (*loads, *_SIZES)})
    doubts: dict[str, InputError] = {}
    for name, entry in loads.items():
        for number, unit in product(map(bare_number, items[name]), rival_units(entry, units)):
            if may_be_in(entry, number, unit):
                doubts[name] = ambiguity(entry, number, unit, "inputs with units")
                break
    return doubts


def refuse_bare_position(entry: Input, x: float) -> None:
    """Refuse a load's bare position if it is too short to be meant in mm."""
    if 0 < x < _LONGEST_IN_METRES:
        raise InputError(
            f'{entry.name} = {x:g} is all but on the support. Write "{x:g} m" or "{x:g} mm", '
            "whichever you mean."
        )


# In a study's options and formulas.


def doubts_of_options(
    place: str,
    entry: Input,
    options: Mapping[str, Any],
    units: Collection[str],
    sizes: Mapping[str, float],
) -> list[str]:
    """Warnings of options that are values of one input, such as its mean or a bound on it.

    `units` are the study's `foreign_units`. An option in `sizes` is a share of that size.
    """
    rivals = [] if entry.unit == "1" else rival_units(entry, units)
    warnings = []
    for key, value in options.items():
        number = bare_number(value)
        likely = [unit for unit in rivals if may_be_in(entry, number, unit, sizes.get(key, 0.0))]
        if likely:
            factor, ours = shown_unit(entry.unit)
            taken = f"{number * factor:g} {ours}"
            warnings.append(
                f"{place}: {key} = {number:g} has no unit, so is taken as {taken}, though other "
                f'values are in {likely[0]}. Write "{number:g} {likely[0]}" or "{taken}".'
            )
    return warnings


def is_in_doubt_in_a_formula(taken_in: str | None, units: Collection[str]) -> bool:
    """Whether a formula's bare number has a rival among `units`.

    `taken_in` is our unit for that number, or None if it is no simple length, stress or force.
    """
    ours = [taken_in] if taken_in else ["mm", "MPa", "kN"]
    return any(rival_units(Input("", unit=unit), units) for unit in ours)


# In a table.


def likely_unit_of_a_column(entry: Input, bare: Any, units: Collection[str], system: str) -> str:
    """The rival that a column of bare numbers may be in, beside `units`. If none, ""."""
    if needs_a_unit(entry.unit, system):
        _, shown = shown_unit(entry.unit, system, entry.name)
        rivals = [shown, US_UNITS[entry.unit]]
        return (usual_in(entry, bare, rivals) or rivals)[0]
    rivals = rival_units(entry, units)
    if entry.unit == "mm^2/mm":  # printed in three units, a factor of ten or a thousand apart
        rivals = ["cm^2/m", "mm^2/m"]
    return next(iter(usual_in(entry, bare, rivals)), "")


def refuse_bare_beside_a_table(entry: Input, value: Any, units: Collection[str]) -> None:
    """Refuse a bare value that is set for a table whose own `units` are not ours."""
    number = bare_number(value)
    if not number or is_plainly_a_fraction(entry, number):
        return
    for unit in rival_units(entry, units):
        is_of_a_column = unit in units and not is_pure_number(entry)
        if is_of_a_column or usual_in(entry, number, [unit]):
            raise ambiguity(entry, number, unit, f"a table in {', '.join(units)}")
