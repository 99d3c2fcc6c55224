"""Steel areas written as bars: "4 #9", "4x25", "4 Ø25 + 2 Ø20", "10-35M"."""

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

_US = r"[-x×]?\s*(?:#|no\.?)\s*(?P<number>\d{1,3})"
_METRIC = r"(?:[-x×*]?\s*[Øø⌀∅ΦφϕΦфTHYD]|[x×*])\s*(?P<diameter>\d{1,3}(?:\.\d+)?)\s*(?:mm)?"
# Only with its count, since 10M may be metres.
_CANADIAN = r"(?<=\d)\s*[-–x×*\s]\s*(?P<canadian>\d\d)\s?(?-i:M)"
_GROUP = re.compile(rf"\s*(?P<count>\d{{1,4}})?\s*(?:{_CANADIAN}|{_US}|{_METRIC})\s*", re.I)


class Bars(NamedTuple):
    area: float  # mm²
    number: int
    diameter: float  # mm, of the largest


def is_bars(value: Any) -> bool:
    """Whether a value is written as bars, rightly or not."""
    is_text = isinstance(value, str)
    return is_text and bool(re.search(r"#\s*\d", value) or _GROUP.fullmatch(value.split("+")[0]))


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


def read_bars(name: str, text: str) -> Bars:
    """The bars that `text` lists for the input called `name`."""
    area, number, largest = 0.0, 0, 0.0
    try:
        for group in text.split("+"):
            if not (match := _GROUP.fullmatch(group)):
                raise InputError(
                    'write bars as "4 #9", "4x25", "4-25M" or "4 Ø25 + 2 Ø20", with no spacing.'
                )
            if not match["count"]:
                raise InputError(f'say how many bars or legs there are, as in "2 {group.strip()}".')
            area_of_one, diameter = _one_bar(match)
            area += int(match["count"]) * area_of_one
            number += int(match["count"])
            largest = max(largest, diameter)
    except InputError as error:
        raise InputError(f"{name} = {text!r:.60}: {error}") from None
    return Bars(float(f"{area:.15g}"), number, largest)
