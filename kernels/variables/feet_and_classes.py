"""Lengths and concrete classes as drawings write them: 6'-5", 6ft 5in, C35/45."""

import re

from kernels.errors import InputError
from kernels.variables.bars import is_bars

_FEET = r"(?P<feet>\d{1,4}(?:\.\d+)?)\s*(?:['′’](?!['′’])|ft\.?|feet|foot)"
_INCHES = (
    r"(?P<inches>\d{1,4}(?:\.\d+)?(?![\d/]))?(?:[-\s]*(?P<over>\d\d?)/(?P<under>[1-9]\d?))?"
    r"""\s*(?P<mark>["″”]|['′’]{2}|in\.?|inch(?:es)?)"""
)
_LENGTH = re.compile(rf"\s*(?:{_FEET}\s*[-–]?\s*)?(?:{_INCHES})?\s*", re.I)
_CLASS = re.compile(r"\s*C\s?(\d{1,3})(?:\s?/\s?(\d{1,3}))?\s*", re.I)


def in_inches(text: str) -> str | None:
    """Feet, inches and their fractions as so many inches. None for any other text."""
    text = text.translate({ord("¼"): " 1/4", ord("½"): " 1/2", ord("¾"): " 3/4"})
    parts = _LENGTH.fullmatch(text) if len(text) <= 40 else None
    if not parts:
        return None
    feet = parts["feet"]
    if not parts["inches"] and not parts["over"]:
        is_cut_short = parts["mark"] or text.strip().endswith(("-", "–"))
        return f"{feet} ft" if feet and not is_cut_short else None

    numerator = int(parts["over"] or 0)
    denominator = int(parts["under"] or 1)
    inches = float(parts["inches"] or 0) + numerator / denominator
    if numerator >= denominator or (feet and inches >= 12):
        return None
    return f"{12 * float(feet or 0) + inches!r} in"


def is_concrete_class(text: str) -> bool:
    return bool(_CLASS.fullmatch(text))


def is_a_name(value: object) -> bool:
    """Whether a value is written as bars, or as a class of concrete."""
    return is_bars(value) or (isinstance(value, str) and is_concrete_class(value))


def concrete_strength(name: str, text: str) -> float:
    """In MPa: the class's cylinder strength for fc, and its cube strength for fcu."""
    cylinder, cube = (int(x or 0) for x in _CLASS.fullmatch(text).groups())  # type: ignore[union-attr]
    if not 1.1 * cylinder <= cube <= 1.35 * cylinder:
        raise InputError(
            f"{name} = '{text}' is no class of EN 206, which gives the cylinder strength and then "
            'the cube\'s, as in "C35/45". Else give fc for a cylinder, or fcu for a cube, in MPa.'
        )
    return float(cylinder if name == "fc" else cube)
