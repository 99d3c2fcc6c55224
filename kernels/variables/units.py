"""Units as engineers spell them, and what each is worth in ours."""

import re
from functools import cache
from typing import Any

from kernels.errors import InputError
from kernels.variables.inputs import RATIO, Input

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
    "inch^2": ("in^2", "sqin", "sq.in", "sq.in.", "in.2", "in.^2"),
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
    "lb/ft^3": ("lb/ft^3", "lbs/ft^3", "pcf"),
    "kip/ft^3": ("kip/ft^3", "kips/ft^3", "kcf"),
    "kN/m^3": ("kN/m^3", "kN*m^-3"),
    "kN/m": ("kN/m", "N/mm"),
    "kip/ft": ("kip/ft", "kips/ft", "k/ft", "klf"),
    "lbf/ft": ("lb/ft", "lbs/ft", "lbf/ft", "plf"),
    "force_metric_ton/m": ("tf/m", "tonf/m"),
    "mm^2/mm": ("mm^2/mm",),
    "mm^2/m": ("mm^2/m",),
    "cm^2/m": ("cm^2/m",),
    "inch^2/inch": ("in^2/in",),
    "inch^2/ft": ("in^2/ft",),
    "degree": ("°", "deg", "degree", "degrees"),
    "1": ("1", "-", "–", "—", "fraction", "ratio", "none", "dimensionless"),
    "%": ("%", "percent", "per*cent", "pct", "vol%", "vol.%", "%vol"),
    "‰": ("‰", "permille"),
}
_SPELLINGS = {text.lower(): unit for unit, texts in _SPELLED.items() for text in texts}
_SCALES = {"1": 1.0, "%": 0.01, "‰": 0.001}
_TYPOGRAPHY = str.maketrans({"²": "2", "³": "3", "⁻": "-", "·": "*"})

#: What stands for each of our units in US practice.
US_UNITS = {
    "mm": "in", "mm^2": "in^2", "MPa": "ksi", "kN": "kip", "kg/m^3": "lb/yd^3", "kN/m": "kip/ft",
    "kN/m^3": "lb/ft^3", "kN*m": "kip*ft",
}  # fmt: skip
_KIP = 4.4482216152605  # kN
_IN_OURS = {
    "mm": 25.4,
    "mm^2": 25.4**2,
    "MPa": 1000 * _KIP / 25.4**2,
    "kN": _KIP,
    "kN/m": _KIP / 0.3048,
    "kg/m^3": 0.45359237 / 0.9144**3,
    "kN/m^3": _KIP / 1000 / 0.3048**3,
    "kN*m": _KIP * 0.3048,
}
_GRAVITY = 9.80665e-3  # kN on a kilogram
_RAISED = str.maketrans({"^": "", "2": "²", "3": "³", "*": "·"})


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
    theirs = standard_spelling(unit)
    ours = standard_spelling(ours)
    if theirs == ours:
        return 1.0
    if ours == "1" and theirs in _SCALES:
        return _SCALES[theirs]
    if not _UNIT.fullmatch(theirs) or theirs == "degree":
        return None
    if ours == "kN/m^3" and (density := factor_between(unit, "kg/m^3")):  # as 150 lb/ft³ is meant
        return density * _GRAVITY
    from pint import PintError

    try:
        return float(_registry().Quantity(1.0, theirs).m_as("" if ours == "1" else ours))
    except PintError:
        return None


def our_unit_for(unit: str) -> str | None:
    """Which of our units measures what this one does."""
    ours = ("1", *US_UNITS, "degree")
    if standard_spelling(unit) in ours:  # without waiting for pint
        return standard_spelling(unit)
    return next((x for x in ours if factor_between(unit, x) is not None), None)


def unit_factor(entry: Input, unit: str) -> float:
    """What one `unit` is in the input's own unit."""
    if (factor := factor_between(unit, entry.unit)) is not None:
        return factor
    wanted = f"{entry.unit} or a unit of that kind"
    if entry.unit in US_UNITS:
        wanted = f"{entry.unit}, {US_UNITS[entry.unit]} or a unit of that kind"
    if is_pure_number(entry):
        wanted = "a plain number or %"
    raise InputError(f"{entry.name} cannot be in '{unit}'. It takes {wanted}.")


def unit_system(name: object) -> str:
    """Either "SI" or "US", from what the user wrote. None means SI."""
    if (system := "SI" if name is None else str(name).upper()) not in ("SI", "US"):
        raise InputError(f'units = {name!r} must be "SI" or "US".')
    return system


def shown_unit(unit: str, system: str = "SI", name: str = "") -> tuple[float, str]:
    """What a value in one of our units is multiplied by for people to read, and its unit then."""
    if system == "US" and unit == "MPa" and not name.startswith("fy"):
        return 1000 / _IN_OURS["MPa"], "psi"  # concrete is specified in psi, and steel in ksi
    if system == "US" and unit in US_UNITS:
        return 1 / _IN_OURS[unit], US_UNITS[unit].translate(_RAISED)
    if unit == RATIO:
        return 100.0, "%"
    return 1.0, {"1": "", "degree": "°"}.get(
        unit, unit.translate(_RAISED) if unit in US_UNITS else unit
    )


def with_unit(value: float, unit: str, system: str = "SI", name: str = "", digits: int = 0) -> str:
    """A value as an engineer would write it, or to more significant `digits` than that.

    Parameters
    ----------
    value : float
        The number, in `unit`.
    unit : str
        The unit in which it is held, such as "mm", "MPa" or "fraction".
    system : {"SI", "US"}
        The system of units in which it is shown.
    name : str
        The name of the input or output that it is a value of.
    digits : int
        The least number of significant digits to round it to.
    """
    factor, label = shown_unit(unit, system, name)
    usual = 4 if label == "%" else 5
    number = f"{value * factor:.{max(digits, usual)}g}"
    if "e+" in number and abs(value * factor) < 1e9:
        number = f"{value * factor:.0f}"
    return f"{number} {label}" if label[:1].isalpha() else number + label
