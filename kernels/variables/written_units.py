"""Tell apart the number and the unit of a value, as the user wrote it. Nothing is converted."""

import numbers
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from kernels.variables.bars import is_bars
from kernels.variables.feet_and_classes import in_inches, is_concrete_class
from kernels.variables.single_precision import in_double

_VALUE = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*([^\d\s,.'′’].*)?")


def digits_and_unit(text: str) -> tuple[str, str] | None:
    """The digits and the unit of text such as "5 ksi"."""
    text = text.replace("−", "-").replace("\u00a0", " ")
    match = _VALUE.fullmatch(in_inches(text) or text)
    return (match[1], (match[2] or "").strip()) if match else None


def quantity_inside(value: Any) -> Any:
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
        return parts[1] if (parts := digits_and_unit(value)) else ""
    if (quantity := quantity_inside(value)) is not None:
        return f"{quantity.units:~C}" or "1"
    if isinstance(attrs := getattr(value, "attrs", None), Mapping):
        labels = (str(x) for key, x in attrs.items() if str(key).lower() in ("units", "unit"))
        return next(labels, "").strip()
    # Quantities of other libraries, such as astropy and unyt.
    return str(getattr(value, "units", getattr(value, "unit", "")))


def without_unit(value: Any) -> Any:
    """`value` with its pint unit taken off. A DataArray stays one, and stays lazy."""
    if (quantity := quantity_inside(value)) is None:
        return value
    return value.copy(data=quantity.magnitude) if hasattr(value, "dims") else quantity.magnitude


def bare_number(value: Any) -> float:
    """The value of a number that states no unit. Anything else gives 0, which needs none."""
    if isinstance(value, str):
        digits, unit = digits_and_unit(value) or ("0", "")
        return 0.0 if unit else float(digits)
    if isinstance(value, np.floating):
        value = float(in_double(value))
    is_number = isinstance(value, numbers.Real) and abs(value) < 1e300  # type: ignore[operator]
    return float(value) if is_number else 0.0


def single_values(value: Any) -> list[Any]:
    """The items of a list, or the ends and step of an axis. An array counts as one value."""
    if isinstance(value, Mapping):
        return [value[key] for key in ("start", "stop", "step") if key in value]
    return list(value) if isinstance(value, list | tuple) else [value]
