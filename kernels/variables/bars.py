"""Steel areas written as bars: "4 #9", "4x25", "4 Ø25 + 2 Ø20", "10-35M"."""

import math
import re
from typing import Any, NamedTuple

from kernels.errors import InputError

#: The area of each US bar, in in² (ASTM A615).
US_BARS = {
    3: 0.11, 4: 0.20, 5: 0.31, 6: 0.44, 7: 0.60, 8: 0.79, 9: 1.00, 10: 1.27, 11: 1.56, 14: 2.25,
    18: 4.00,
}  # fmt: skip
#: The area of each Canadian bar, in mm² (CSA G30.18).
CANADIAN_BARS = {10: 100, 15: 200, 20: 300, 25: 500, 30: 700, 35: 1000, 45: 1500, 55: 2500}
DIAMETERS = (2, 60)  # mm

_US = r"[-x×]?\s*(?:#|no\.?)\s*(?P<number>\d{1,3})"
_METRIC = r"(?:[-x×*]?\s*[Øø⌀∅ΦφϕΦфTHYD]|[x×*])\s*(?P<diameter>\d{1,3}(?:\.\d+)?)\s*(?:mm)?"
# Only with its count, since 10M may be metres.
_CANADIAN = r"(?<=\d)\s*[-–x×*\s]\s*(?P<canadian>\d\d)\s?(?-i:M)"
_GROUP = re.compile(rf"\s*(?P<count>\d{{1,4}})?\s*(?:{_CANADIAN}|{_US}|{_METRIC})\s*", re.I)


class Bars(NamedTuple):
    area: float  # mm²
    number: int


def is_bars(value: Any) -> bool:
    """Whether a value is written as bars, rightly or not."""
    is_text = isinstance(value, str)
    return is_text and bool(re.search(r"#\s*\d", value) or _GROUP.fullmatch(value.split("+")[0]))


def _area_of_one(match: re.Match[str]) -> float:
    if match["canadian"]:
        if (number := int(match["canadian"])) not in CANADIAN_BARS:
            sizes = ", ".join(f"{size}M" for size in CANADIAN_BARS)
            raise InputError(f"there is no bar {number}M. The sizes are {sizes}.")
        return CANADIAN_BARS[number]
    if match["number"]:
        if (number := int(match["number"])) not in US_BARS:
            sizes = ", ".join(f"#{size}" for size in US_BARS)
            raise InputError(f"there is no bar #{number}. The sizes are {sizes}.")
        return US_BARS[number] * 25.4**2
    if not DIAMETERS[0] <= (diameter := float(match["diameter"])) <= DIAMETERS[1]:
        raise InputError(f"there is no bar of {diameter:g} mm. Write the count, then the diameter.")
    return math.pi * diameter**2 / 4


def read_bars(name: str, text: str) -> Bars:
    """The bars that `text` lists for the input called `name`."""
    area, number = 0.0, 0
    try:
        for group in text.split("+"):
            if not (match := _GROUP.fullmatch(group)):
                raise InputError(
                    'write bars as "4 #9", "4x25", "4-25M" or "4 Ø25 + 2 Ø20", with no spacing.'
                )
            if not match["count"]:
                raise InputError(f'say how many bars or legs there are, as in "2 {group.strip()}".')
            area += int(match["count"]) * _area_of_one(match)
            number += int(match["count"])
    except InputError as error:
        raise InputError(f"{name} = {text!r:.60}: {error}") from None
    return Bars(float(f"{area:.15g}"), number)
