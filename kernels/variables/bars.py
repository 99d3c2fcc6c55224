"""Steel areas written as bars: "4 #9", "4x25", "4 Ø25 + 2 Ø20", "10-35M", "2H16@200"."""

import math
import re
from typing import Any, NamedTuple

from kernels.errors import InputError

#: The area of each US bar in in², and its diameter in inches (ASTM A615).
US_BARS = {
    3: (0.11, 0.375), 4: (0.20, 0.500), 5: (0.31, 0.625), 6: (0.44, 0.750), 7: (0.60, 0.875),
    8: (0.79, 1.000), 9: (1.00, 1.128), 10: (1.27, 1.270), 11: (1.56, 1.410), 14: (2.25, 1.693),
    18: (4.00, 2.257),
}  # fmt: skip
#: The area of each Canadian bar in mm², and its diameter in mm (CSA G30.18).
CANADIAN_BARS = {
    10: (100, 11.3), 15: (200, 16.0), 20: (300, 19.5), 25: (500, 25.2), 30: (700, 29.9),
    35: (1000, 35.7), 45: (1500, 43.7), 55: (2500, 56.4),
}  # fmt: skip
DIAMETERS = (2, 60)  # mm

#: The inputs that give web bars, each with the one for their spacing.
SPACING_OF = {"Av": "s_v", "Ah": "s_h"}
#: A spacing with no unit is in inches up to this for US bars.
MOST_INCHES = 36
#: With any bars, it is in mm from this.
LEAST_MM = 40

_US = r"[-x×]?\s*(?:#|no\.?)\s*(?P<number>\d{1,3})"
_MARK = r"(?:[Øø⌀∅ΦφϕΦфTHYD]|HA|DB|(?<=[\d)])[-x×\s]*[BNR])"  # B12 alone is likelier a beam
_METRIC = rf"(?:[-x×*]?\s*{_MARK}|[x×*])\s*(?P<diameter>\d{{1,3}}(?:\.\d+)?)\s*(?:mm)?"
# Only with its count, since 10M may be metres.
_CANADIAN = r"(?<=[\d)])\s*[-–x×*\s]\s*(?P<canadian>\d\d)\s?(?-i:M)"
_COUNT = r"(?:(?P<count>\d{1,4})|\((?P<in_brackets>\d{1,4})\))"
_GROUP = re.compile(rf"\s*{_COUNT}?\s*(?:{_CANADIAN}|{_US}|{_METRIC})\s*", re.I)
_LEGS = re.compile(
    r"\(?\s*(?<![#@\d.])\b(\d\d?)[-\s]*(?:legs?|legged|L)\b\.?(?:\s+of)?\s*\)?,?", re.I
)
_EACH_FACE = re.compile(
    r",?\s*\(?(?<![a-z])(?:e\.?f\b\.?|each face|ea\.? face|both faces)\)?", re.I
)
_IDLE = re.compile(
    r"(?<![a-z])(?:c/c|c\.c\.?|o\.?c\b\.?|ctrs?\b\.?|crs\b\.?|cent(?:re|er)s|links|stirrups)", re.I
)
_SPACED = re.compile(
    r"""(?P<bars>.*[\dM])\s*(?:mm)?\s*(?:@|\bat\b|(?<=\d)\s*[-/](?=\s*\d{2,3}\s*(?:mm|cm)?[\s,]*$))\s*"""
    r"""(?P<spacing>\d{1,4}(?:\.\d+)?)(?:[-\s]+(?P<over>\d)/(?P<under>[1-9]))?\s*"""
    r"""(?P<unit>mm|cm|in\.?|["″”]|'')?[\s,]*""",
    re.I,
)
_IN_MM = {"mm": 1.0, "cm": 10.0}


class Bars(NamedTuple):
    area: float  # mm²
    number: int
    diameter: float  # mm, of the largest


class _Parts(NamedTuple):
    """Bars as written, such as '#5 @ 8" (2 legs)', taken apart."""

    groups: str  # such as "#5"
    legs: int | None  # where words give their number
    spaced: re.Match[str] | None


def _parts(text: str) -> _Parts:
    legs = [int(count) for count in _LEGS.findall(text)] + [2] * bool(_EACH_FACE.search(text))
    if len(legs) == 1:
        text = _EACH_FACE.sub(" ", _LEGS.sub(" ", text))
    text = _IDLE.sub(" ", text).strip()
    spaced = _SPACED.fullmatch(text)
    if spaced and "@" not in text and not re.search(r"[^\W\d]|[#⌀∅]", spaced["bars"]):
        spaced = None  # such as 10-25, which is no bar at a spacing
    return _Parts(spaced["bars"] if spaced else text, legs[0] if len(legs) == 1 else None, spaced)


def _groups(parts: _Parts) -> list[tuple[int | None, re.Match[str] | None]]:
    """Each one's count, if it has one. With a spacing or legs, even B12 or 15M is a bar."""
    found = []
    for group in parts.groups.split("+"):
        match = _GROUP.fullmatch(group)
        count = match and (match["count"] or match["in_brackets"])
        if not match and (parts.spaced or parts.legs):
            match = _GROUP.fullmatch(f"1 {group}")
        found.append((int(count) if count else None, match))
    return found


def is_bars(value: Any) -> bool:
    """Whether a value is written as bars, rightly or not."""
    if not isinstance(value, str) or len(value) > 200:
        return False
    if value.replace(".", "", 1).isdecimal():  # most cells of a table, which need no parsing
        return False
    return bool(re.search(r"#\s*\d", value) or _groups(_parts(value))[0][1])


def _one_bar(match: re.Match[str]) -> tuple[float, float]:
    """Its area in mm², and its diameter in mm."""
    if match["canadian"]:
        if (number := int(match["canadian"])) not in CANADIAN_BARS:
            sizes = ", ".join(f"{size}M" for size in CANADIAN_BARS)
            raise InputError(f"there is no bar {number}M. The sizes are {sizes}.")
        return CANADIAN_BARS[number]
    if match["number"]:
        if (number := int(match["number"])) not in US_BARS:
            sizes = ", ".join(f"#{size}" for size in US_BARS)
            raise InputError(f"there is no bar #{number}. The sizes are {sizes}.")
        area, diameter = US_BARS[number]
        return area * 25.4**2, diameter * 25.4
    if not DIAMETERS[0] <= (diameter := float(match["diameter"])) <= DIAMETERS[1]:
        raise InputError(f"there is no bar of {diameter:g} mm. Write the count, then the diameter.")
    return math.pi * diameter**2 / 4, diameter


def is_counted(text: str) -> bool:
    """Whether these bars say how many there are, or how many legs."""
    parts = _parts(text)
    return bool(parts.legs) or all(count is not None for count, _ in _groups(parts))


def _sum_of(name: str, parts: _Parts, legs: int | None) -> Bars:
    if parts.spaced and name not in SPACING_OF:
        raise InputError("only web bars have a spacing. Give the number of bars, with none.")
    area = 0.0
    number = 0
    largest = 0.0
    for count, match in _groups(parts):
        if not match:
            example = '"2H16", "2H16@200" or "#5@8 EF"' if name in SPACING_OF else '"4 Ø25 + 2 Ø20"'
            raise InputError(f'write bars as "4 #9", "4x25", "4-25M", {example}.')
        if parts.legs and count is not None:
            raise InputError("it has both a count and legs or faces. Give one number for all.")
        if count is None and (count := parts.legs or legs) is None:
            bars = f"{parts.groups.strip()}{'@' + parts.spaced['spacing'] if parts.spaced else ''}"
            raise InputError(f'say how many bars or legs there are, as in "2 {bars}".')
        area_of_one, diameter = _one_bar(match)
        area = area + count * area_of_one
        number = number + count
        largest = max(largest, diameter)
    return Bars(float(f"{area:.15g}"), number, largest)


def read_bars(name: str, text: str, legs: int | None = None) -> Bars:
    """The bars that `text` lists for the input called `name`. They have `legs`, unless it says."""
    try:
        return _sum_of(name, _parts(text), legs)
    except InputError as error:
        raise InputError(f"{name} = {text!r:.60}: {error}") from None


def read_spacing(name: str, text: str) -> float | None:
    """In mm, where these bars have one."""
    if not (spaced := _parts(text).spaced):
        return None
    spacing = float(spaced["spacing"]) + int(spaced["over"] or 0) / int(spaced["under"] or 1)
    if unit := spaced["unit"]:
        return spacing * _IN_MM.get(unit.lower(), 25.4)
    if spacing >= LEAST_MM:
        return spacing
    if re.search("#|no", spaced["bars"], re.I) and spacing <= MOST_INCHES:
        return spacing * 25.4
    raise InputError(f"{name} = {text!r:.60}: give the unit of the spacing, as cm or in.")
