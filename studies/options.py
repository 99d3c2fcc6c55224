"""Small checks on the options of a study."""

from collections.abc import Collection, Mapping
from numbers import Integral
from typing import Any

from kernels import InputError
from kernels.errors import unknown


def whole(name: str, value: Any, low: int, high: int) -> int:
    """`value` as an int from `low` to `high`. A float such as 1e6 is fine."""
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not is_whole or not low <= value <= high:
        raise InputError(f"{name} = {value!r} must be a whole number from {low:,} to {high:,}.")
    return int(value)


def power_of_two(samples: int) -> tuple[int, list[str]]:
    """`samples` rounded up as Sobol' points need, and a note if that changed it."""
    count = 1 << (samples - 1).bit_length()
    return count, [f"samples was raised to {count}, the next power of two."] * (count != samples)


def between(name: str, value: Any, low: float, high: float) -> float:
    """`value` as a float from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
        raise InputError(f"{name} = {value!r} must be a number from {low:g} to {high:g}.")
    return float(value)


def one_of(what: str, value: Any, valid: Collection[str]) -> str:
    if not isinstance(value, str) or value not in valid:
        raise unknown(what, value, valid)
    return value


def only_keys(place: str, given: Any, valid: Collection[str]) -> None:
    """Refuse anything but a table whose keys are among `valid`."""
    if not isinstance(given, Mapping):
        raise InputError(f"{place} = {given!r} must be a table, with keys from {', '.join(valid)}.")
    for key in given:
        one_of(f"key of {place}:", key, valid)
