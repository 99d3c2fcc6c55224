"""Values as users give them (0.015, "1.5%", "5 ksi", labelled arrays), as numbers in our units.

Every entry point reads its values here, so all convert, warn and refuse alike.
"""

import math
import numbers
import re
import warnings
from collections.abc import Iterable, Mapping
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels.errors import InputError
from kernels.variables.bars import is_bars, read_bars
from kernels.variables.feet_and_classes import concrete_strength, in_inches, is_concrete_class
from kernels.variables.inputs import RATIO, Input
from kernels.variables.single_precision import in_double, is_single
from kernels.variables.units import (
    US_UNITS,
    factor_between,
    is_pure_number,
    is_us_length,
    our_unit_for,
    shown_unit,
    unit_factor,
)

Floats = NDArray[np.float64]
#: What a user may give for an input: a number, text such as "5 ksi", a quantity, or an array.
Value = object

_FINEST = 0.002  # the least share of a value that its scatter, or of a range that its step, is
_VALUE = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*([^\d\s,.'′’].*)?")


def _split(text: str) -> tuple[str, str] | None:
    """The digits and the unit of text such as "5 ksi"."""
    text = text.replace("−", "-").replace("\u00a0", " ")
    match = _VALUE.fullmatch(in_inches(text) or text)
    return (match[1], (match[2] or "").strip()) if match else None


def _quantity_inside(value: Any) -> Any:
    """The pint quantity that `value` is, or that a DataArray or a Series wraps. Else None."""
    if hasattr(value, "dims"):
        value = value.data
    elif hasattr(getattr(value, "array", None), "quantity"):
        value = value.array.quantity
    return value if hasattr(value, "magnitude") and hasattr(value, "m_as") else None


def unit_given(value: Any) -> str:
    """The unit that a value states, or "" for a bare one."""
    if isinstance(value, float | int) or type(value) is np.ndarray:
        return ""
    if is_bars(value):
        return "in^2" if "#" in value else "mm^2"
    if isinstance(value, str):
        if is_concrete_class(value):
            return "MPa"
        return parts[1] if (parts := _split(value)) else ""
    if (quantity := _quantity_inside(value)) is not None:
        return f"{quantity.units:~C}" or "1"
    if isinstance(attrs := getattr(value, "attrs", None), Mapping):
        labels = (str(x) for key, x in attrs.items() if str(key).lower() in ("units", "unit"))
        return next(labels, "").strip()
    # Quantities of other libraries, such as astropy and unyt.
    return str(getattr(value, "units", getattr(value, "unit", "")))


def without_unit(value: Any) -> Any:
    """`value` with its pint unit taken off. A DataArray stays one, and stays lazy."""
    if (quantity := _quantity_inside(value)) is None:
        return value
    return value.copy(data=quantity.magnitude) if hasattr(value, "dims") else quantity.magnitude


def is_usual(entry: Input, values: Any) -> bool:
    """Whether the middle one of the positive `values` is like that of a real member."""
    values = np.asarray(values)
    sample = values.flat[:: max(values.size // 1000, 1)]
    sample = sample[sample > 0]
    if entry.usual is None or not sample.size:
        return False
    return bool(entry.usual[0] <= np.median(sample) <= entry.usual[1])


def from_label(entry: Input, values: Any, unit: str) -> Any:
    """Convert an array by its `units` attribute, which arithmetic may have left stale."""
    factor = factor_between(unit, entry.unit) if unit else 1.0
    if factor == 1:
        return values
    label = f"{entry.name} is labelled '{unit}', but xarray keeps that label through arithmetic"
    settle = f"settle it with .assign_attrs(units='{entry.unit}')"
    if factor is None:
        if not (is_pure_number(entry) and entry.usual and _passes_as_it_is(entry, values)):
            raise InputError(f"{label}, and it must be in '{entry.unit}'. If it is, {settle}.")
        warnings.warn(f"{label}. It is read as a plain number; {settle}.", stacklevel=2)
        return values
    converted = values * factor
    if is_usual(entry, values) and not is_usual(entry, converted):
        before, after = np.nanmax(values), np.nanmax(converted)
        warnings.warn(
            f"{label}. Values such as {before:g} are usual as they stand, and not once converted "
            f"to {after:g} {entry.unit}, as they now are. If you converted them already, {settle}.",
            stacklevel=2,
        )
    return converted


def _passes_as_it_is(entry: Input, values: Any) -> bool:
    return is_usual(entry, values) or not np.any(values)


def _not_a_number(entry: Input, value: Any) -> InputError:
    advice = 'Write, say, 300, "1.5%" or "5 ksi".'
    if isinstance(value, str) and re.search(r"\d\s*['′’]", value):
        advice = """Write feet and inches as 6'-5", with under 12 inches."""
    if isinstance(value, str) and re.search(r"\d,\d", value):
        whole, decimal = value.replace(",", ""), value.replace(".", "").replace(",", ".")
        advice = f'Use a decimal point, not a comma: "{decimal:.60}".'
        if re.search(r"(?<![\d.])[1-9]\d{0,2}(,\d{3})+(?!\d)", value):
            advice = f'Write no comma: "{whole:.60}" if it separates thousands, else a point.'
    return InputError(f"{entry.name} = {value!r:.60} is not a number. {advice}")


def _parse_text(entry: Input, text: str) -> float:
    if entry.unit == "mm^2" and (is_bars(text) or re.fullmatch(r"\s*\d\dM\s*", text)):
        return read_bars(entry.name, text).area
    if entry.name in ("fc", "fcu") and is_concrete_class(text):
        return concrete_strength(entry.name, text)
    if (parts := _split(text)) is None:
        raise _not_a_number(entry, text)
    digits, unit = parts
    if not unit:
        return float(digits)
    if unit == "%" and entry.unit != "%":
        if not is_pure_number(entry):
            raise InputError(f"{entry.name} = '{text}' is a percentage, but it takes {entry.unit}.")
        return float(Decimal(digits) / 100)  # so that "0.35%" is exactly 0.0035
    return float(f"{float(digits) * unit_factor(entry, unit):.15g}")


def parse(entry: Input, value: Any) -> float:
    """One value, in the input's own unit. Limits are not checked."""
    if isinstance(value, str):
        return _parse_text(entry, value)
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        is_too_large = isinstance(value, int) and abs(value) > 1e308
        return math.inf if is_too_large else float(in_double(value))
    if isinstance(value, Decimal) or getattr(value, "ndim", None) == 0:
        return float(parse_array(entry, value))
    raise _not_a_number(entry, value)


def _parse_items(entry: Input, items: NDArray[Any]) -> Floats:
    refuse_bare_beside_units(entry, items.flat)
    blank = (None, "nan", "<NA>")
    numbers = [math.nan if x is None or str(x) in blank else parse(entry, x) for x in items.flat]
    return np.array(numbers, float).reshape(items.shape)


def _holds_only_numbers(value: Any) -> bool:
    if not isinstance(value, list | tuple):
        is_plain = isinstance(value, numbers.Real) or type(value) is np.ndarray
        return is_plain and not is_single(value)  # beside doubles, NumPy would simply widen it
    return set(map(type, value)) <= {float, int} or all(map(_holds_only_numbers, value))


def parse_array(entry: Input, value: Any) -> Floats:
    """A value or an array of any kind, in the input's own unit. Limits are not checked."""
    if type(value) is float or (type(value) is np.ndarray and value.dtype == float):
        return np.asarray(value)
    if isinstance(value, str | Decimal):
        return np.asarray(_parse_text(entry, str(value)))
    if isinstance(value, list | tuple) and not _holds_only_numbers(value):
        refuse_bare_beside_units(entry, value)  # NumPy would drop the units of the items
        value = [math.nan if x is None else parse_array(entry, x) for x in value]
    unit, is_quantity = unit_given(value), _quantity_inside(value) is not None
    plain = without_unit(value)
    if isinstance(plain, np.ma.MaskedArray):
        plain = np.where(np.ma.getmaskarray(plain), np.nan, in_double(plain.data).astype(float))
    try:
        array = np.asarray(plain)
    except ValueError:
        raise _not_a_number(entry, value) from None
    if array.dtype.kind in "OUT" and array.ndim:
        if any(map(unit_given, array.flat)):
            return _parse_items(entry, array)
        array = _parse_items(entry, array)
    elif array.dtype.kind in "OUT":
        return np.asarray(parse(entry, array.item()))
    elif array.dtype.kind not in "iuf":
        raise _not_a_number(entry, value)
    array = in_double(array).astype(float, copy=False)
    if is_quantity:
        return np.asarray(array * unit_factor(entry, unit))
    return np.asarray(from_label(entry, array, unit))


def labelled_in_our_units(entry: Input, value: Any) -> Any:
    """A DataArray in the input's own unit. A lazy one stays lazy."""
    plain = without_unit(value)
    if plain.chunks is None:
        data = parse_array(entry, value)
    elif plain.dtype.kind not in "iuf":
        raise InputError(f"{entry.name} holds {plain.dtype} values. Give numbers.")
    else:
        data = plain.data
        if is_single(data):
            data = data.map_blocks(in_double, meta=np.empty(0))
        if plain is not value:
            data = data * unit_factor(entry, unit_given(value))
        else:
            convert = partial(from_label, entry, unit=unit_given(value))
            data = data.astype(float).map_blocks(convert, meta=np.empty(0))
    converted = plain.copy(deep=False, data=data)
    converted.attrs = {}
    return converted


def _is_foreign(entry: Input, unit: str) -> bool:
    """Whether `unit` could be the input's, and is not ours."""
    return bool(unit) and factor_between(unit, entry.unit) not in (None, 1)


def ambiguity(entry: Input, number: float, unit: str, beside: str) -> InputError:
    """The error for a bare `number` that may be in `unit`, like the values `beside` it."""
    theirs = f"{number:g}{unit}" if unit == "%" else f"{number:g} {unit}"
    ours = f"{100 * number:g}%" if is_pure_number(entry) else f"{number:g} {entry.unit}"
    return InputError(
        f"{entry.name}: {number:g} has no unit, but stands beside {beside}. "
        f'Write "{theirs}" or "{ours}", whichever you mean.'
    )


def bare_number(value: Any) -> float:
    """The value of a number that states no unit. Anything else gives 0, which needs none."""
    if isinstance(value, str):
        return float(parts[0]) if (parts := _split(value)) and not parts[1] else 0.0
    value = float(in_double(value)) if isinstance(value, np.floating) else value
    is_number = isinstance(value, numbers.Real) and abs(value) < 1e300  # type: ignore[operator]
    return float(value) if is_number else 0.0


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
    theirs = number * unit_factor(entry, unit)
    if size:
        return _FINEST <= abs(theirs / size) <= 1 or not _FINEST <= abs(number / size) <= 1
    return _sense(entry, theirs) >= _sense(entry, number)


def refuse_bare_beside_units(
    entry: Input, values: Iterable[Any], differences: Iterable[Any] = (), size: float = 0.0
) -> None:
    """Refuse a bare number among values of one input, if it may be in the unit of the others.

    `differences`, such as an axis's step, are shares of `size`.
    """
    values, differences = list(values), list(differences)
    units = dict.fromkeys(map(unit_given, values + differences))
    for unit in (unit for unit in units if _is_foreign(entry, unit)):
        for items, whole in ((values, 0.0), (differences, size)):
            for number in filter(None, map(bare_number, items)):
                if may_be_in(entry, number, unit, whole) and not is_plainly_a_fraction(
                    entry, number
                ):
                    raise ambiguity(entry, number, unit, f"values in {unit}")


def rival_units(entry: Input, units: Iterable[str]) -> list[str]:
    """What else a bare value of this input may be in, when its neighbours are in `units`."""
    units = list(dict.fromkeys(filter(None, units)))
    rivals = [unit for unit in units if _is_foreign(entry, unit)]
    if not rivals and entry.unit in US_UNITS and any(map(is_us_length, units)):
        return [US_UNITS[entry.unit]]
    return rivals


def refuse_forgotten_units(entries: Mapping[str, Input], values: Mapping[str, Any]) -> None:
    """Refuse a bare value that makes sense only in the unit of the other inputs."""
    if not any(isinstance(x, str | list | tuple | dict) or unit_given(x) for x in values.values()):
        return
    listed = {name: single_values(value)[:100] for name, value in values.items()}
    units = [unit for items in listed.values() for unit in map(unit_given, items) if unit]
    for name, items in listed.items() if units else ():
        entry, bare = entries[name], np.array([*map(bare_number, items)])
        if bare.any() and not is_usual(entry, bare) and np.all(entry.admits(bare)):
            for unit in rival_units(entry, units):
                if is_usual(entry, bare * unit_factor(entry, unit)):
                    raise ambiguity(entry, bare.max(), unit, "inputs with units")


def single_values(value: Any) -> list[Any]:
    """The items of a list, or the ends and step of an axis. An array counts as one value."""
    if isinstance(value, Mapping):
        return [value[key] for key in ("start", "stop", "step") if key in value]
    return list(value) if isinstance(value, list | tuple) else [value]


def require_units(entry: Input, values: Iterable[Any], system: str) -> None:
    """Under US units, refuse a length, stress or force that states no unit."""
    for value in values if system == "US" and entry.unit in US_UNITS else ():
        if not unit_given(value) and np.any(parse_array(entry, value)):
            first = np.ravel(parse_array(entry, value))[0]
            theirs = shown_unit(entry.unit, system, entry.name)[1]
            raise InputError(
                f'{entry.name} = {first:g} has no unit, which units = "US" requires. '
                f'Write "{first:g} {theirs}" or "{first:g} {entry.unit}".'
            )


def own_parameter(name: str, value: Any) -> Input:
    """A name of the user's own. Its unit is ours for whatever its values' unit measures."""
    units = [unit for unit in map(unit_given, single_values(value)) if unit]
    ours = (units and our_unit_for(units[0])) or "1"
    return Input(name, name.replace("_", " "), unit=RATIO if units[:1] == ["%"] else ours)
