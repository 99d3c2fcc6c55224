"""Values as users give them (0.015, "1.5%", "5 ksi", labelled arrays), as numbers in our units.

Every entry point reads its values here, so all convert, warn and refuse alike. What a number with
no unit means is decided in bare_numbers.py.
"""

import math
import numbers
import re
import warnings
from collections.abc import Iterable
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels.errors import InputError
from kernels.variables.bare_numbers import (
    is_usual,
    missing_us_unit,
    needs_a_unit,
    refuse_bare_beside_units,
)
from kernels.variables.bars import is_bars, read_bars
from kernels.variables.feet_and_classes import concrete_strength, is_concrete_class
from kernels.variables.inputs import RATIO, Input
from kernels.variables.single_precision import in_double, is_single
from kernels.variables.units import (
    factor_between,
    is_pure_number,
    our_unit_for,
    unit_factor,
)
from kernels.variables.written_units import (
    digits_and_unit,
    quantity_inside,
    single_values,
    unit_given,
    without_unit,
)

Floats = NDArray[np.float64]
#: What a user may give for an input: a number, text such as "5 ksi", a quantity, or an array.
Value = object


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
        before = np.nanmax(values)
        after = np.nanmax(converted)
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
        whole = value.replace(",", "")
        decimal = value.replace(".", "").replace(",", ".")
        advice = f'Use a decimal point, not a comma: "{decimal:.60}".'
        if re.search(r"(?<![\d.])[1-9]\d{0,2}(,\d{3})+(?!\d)", value):
            advice = f'Write no comma: "{whole:.60}" if it separates thousands, else a point.'
    return InputError(f"{entry.name} = {value!r:.60} is not a number. {advice}")


def _parse_text(entry: Input, text: str) -> float:
    if entry.unit == "mm^2" and (is_bars(text) or re.fullmatch(r"\s*\d\dM\s*", text)):
        return read_bars(entry.name, text).area
    if entry.name in ("fc", "fcu") and is_concrete_class(text):
        return concrete_strength(entry.name, text)
    if (parts := digits_and_unit(text)) is None:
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
    """One value, in the input's own unit. Limits are not checked.

    Parameters
    ----------
    entry : Input
        The record of the input.
    value : float, str or pint quantity
        A number in the unit of `entry`, or a value with its own unit, such as "5 ksi".
    """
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
    unit = unit_given(value)
    is_quantity = quantity_inside(value) is not None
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


def require_units(entry: Input, values: Iterable[Any], system: str) -> None:
    """Refuse any of these values that states no unit, if this `system` of units needs one."""
    if not needs_a_unit(entry.unit, system):
        return
    for value in values:
        if unit_given(value):
            continue
        bare = np.ravel(parse_array(entry, value))
        if bare.any():
            raise missing_us_unit(entry, bare[0])


def own_parameter(name: str, value: Any) -> Input:
    """A name of the user's own. Its unit is ours for whatever its values' unit measures."""
    units = [unit for unit in map(unit_given, single_values(value)) if unit]
    ours = (units and our_unit_for(units[0])) or "1"
    return Input(name, name.replace("_", " "), unit=RATIO if units[:1] == ["%"] else ours)
