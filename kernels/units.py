"""Units as engineers spell them, and what each is worth in ours."""

import re
from functools import cache
from typing import Any

from kernels.errors import InputError
from kernels.inputs import RATIO, Input

# Only these reach pint, which would otherwise evaluate any arithmetic that it is given.
_FACTOR = r"[A-Za-zµ_]{1,40}(\^-?[1-4])?"
_UNIT = re.compile(rf"{_FACTOR}([/*]{_FACTOR}){{0,3}}")

# As people spell them, in any case. pint alone would read "Mpa", "KN" and "MM" differently.
_SPELLED = {
    "MPa": ("MPa", "N/mm^2", "N*mm^-2", "N/sqmm"),
    "kN": ("kN",),
    "N": ("N",),
    "MN": ("MN",),
    "mm": ("mm",),
    "cm": ("cm",),
    "m": ("m",),
    "mm^2": ("mm^2", "sqmm"),
    "cm^2": ("cm^2",),
    "inch": ("in", "in.", "inch", "inches", '"'),
    "inch^2": ("in^2", "sqin", "sq.in", "sq.in.", "in.2"),
    "ft": ("ft",),
    "psi": ("psi", "lb/in^2", "lbf/in^2"),
    "ksi": ("ksi", "kip/in^2", "kips/in^2"),
    "kip": ("kip", "kips"),
    "lbf": ("lb", "lbs", "lbf"),
    "kgf": ("kgf",),
    "GPa": ("GPa",),
    "kPa": ("kPa", "kN/m^2"),
    "kgf/cm^2": ("kg/cm^2", "kgf/cm^2", "ksc"),
    "force_metric_ton": ("tf", "tonf", "tonnef", "tonne-force"),
    "kg/m^3": ("kg/m^3", "kg*m^-3"),
    "lb/yd^3": ("lb/yd^3", "pcy"),
    "mm^2/mm": ("mm^2/mm",),
    "mm^2/m": ("mm^2/m",),
    "cm^2/m": ("cm^2/m",),
    "degree": ("°", "deg", "degree", "degrees"),
    "1": ("1", "-", "–", "—", "fraction", "ratio", "none", "dimensionless"),
    "%": ("%", "percent", "per*cent", "pct", "vol%", "vol.%", "%vol"),
    "‰": ("‰", "permille"),
}
_SPELLINGS = {text.lower(): unit for unit, texts in _SPELLED.items() for text in texts}
_SCALES = {"1": 1.0, "%": 0.01, "‰": 0.001}
_TYPOGRAPHY = str.maketrans({"²": "2", "³": "3", "⁻": "-", "·": "*"})

#: What stands for each of our units in US practice.
US_UNITS = {"mm": "in", "mm^2": "in^2", "MPa": "ksi", "kN": "kip", "kg/m^3": "lb/yd^3"}


@cache
def _registry() -> Any:
    import pint  # slow to import, and most studies never need it

    return pint.UnitRegistry()


def standard_spelling(unit: str) -> str:
    """One spelling for each unit: "N/mm**2", "N mm-2" and "mpa" all give "MPa"."""
    text = unit.strip().translate(_TYPOGRAPHY).replace("**", "^")
    text = re.sub(r"\s*([/*^])\s*", r"\1", text)
    text = re.sub(r"(?<=[A-Za-z])(-?[1-4])(?![\w.])", r"^\1", text)
    product = re.sub(r"\s+", "*", text)
    return _SPELLINGS.get(text.replace(" ", "").lower()) or _SPELLINGS.get(product.lower(), product)


def short_name(unit: str) -> str:
    """A unit as we print it: "kips" gives "kip"."""
    return _SPELLED.get(standard_spelling(unit), (unit,))[0]


def is_common_unit(text: str) -> bool:
    """Whether `text` is one of the units that tables of tests use."""
    return standard_spelling(text) in _SPELLED


def is_us_length(unit: str) -> bool:
    return standard_spelling(unit) in ("inch", "ft")


def is_pure_number(entry: Input) -> bool:
    return entry.unit in ("1", RATIO)


def factor_between(unit: str, ours: str) -> float | None:
    """What one `unit` is in `ours`, or None if it measures something else."""
    theirs, ours = standard_spelling(unit), standard_spelling(ours)
    if theirs == ours:
        return 1.0
    if ours == "1" and theirs in _SCALES:
        return _SCALES[theirs]
    if not _UNIT.fullmatch(theirs) or theirs == "degree":
        return None
    from pint import PintError

    try:
        return float(_registry().Quantity(1.0, theirs).m_as("" if ours == "1" else ours))
    except PintError:
        return None


def unit_factor(entry: Input, unit: str) -> float:
    """What one `unit` is in the input's own unit."""
    if (factor := factor_between(unit, entry.unit)) is not None:
        return factor
    wanted = f"{entry.unit} or a unit of that kind"
    if is_pure_number(entry):
        wanted = "a plain number or %"
    raise InputError(f"{entry.name} cannot be in '{unit}'. It takes {wanted}.")


def with_unit(value: float, unit: str) -> str:
    """A value as an engineer would write it."""
    if unit == RATIO:
        return f"{100 * value:.4g}%"
    return f"{value:.5g}" + {"1": "", "degree": "°", "mm^2": " mm²"}.get(unit, f" {unit}")
