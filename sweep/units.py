"""Values as engineers write them: 0.015, "1.5%", "5 ksi", "12 in"."""

import math
import numbers
import re
from functools import cache
from typing import Any

from kernels import Input, InputError
from kernels.checks import as_number
from kernels.inputs import RATIO

__all__ = ["parse", "unit_factor"]

_VALUE = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s,.].*)")
# Only these reach pint, which would otherwise evaluate any arithmetic that it is given.
_UNIT = re.compile(r"[A-Za-zµ]{1,20}(\^?[23])?([/*·][A-Za-zµ]{1,20}(\^?[23])?)?")

# As people spell them, in any case. pint alone would read "Mpa", "KN" and "MM" differently.
_SPELLINGS = {
    spelling.lower(): unit
    for unit, spellings in {
        "MPa": "MPa N/mm2 N/mm^2",
        "kN": "kN",
        "N": "N",
        "MN": "MN",
        "mm": "mm",
        "cm": "cm",
        "m": "m",
        "mm^2": "mm2 mm^2 sqmm",
        "inch": 'in in. inch inches "',
        "inch^2": "in2 in^2 sqin in.2",
        "ft": "ft",
        "psi": "psi",
        "ksi": "ksi",
        "kip": "kip kips",
        "lbf": "lb lbs lbf",
        "GPa": "GPa",
        "kPa": "kPa",
        "kgf/cm^2": "kg/cm2 kgf/cm2 kg/cm^2 ksc",
        "force_metric_ton": "tf tonf",
        "degree": "° deg degree degrees",
        "1": "1 - – — fraction ratio none dimensionless",
        "%": "% percent pct vol% vol.% %vol",
        "‰": "‰",
    }.items()
    for spelling in spellings.split()
}
_SCALES = {"1": 1.0, "%": 0.01, "‰": 0.001}


@cache
def _registry() -> Any:
    import pint  # slow to import, and most studies never need it

    return pint.UnitRegistry()


def _tidy(unit: str) -> str:
    return unit.replace(" ", "").replace("²", "2")


def is_common_unit(text: str) -> bool:
    """Whether `text` is one of the units that tables of tests use."""
    return _tidy(text).lower() in _SPELLINGS


def unit_factor(entry: Input, unit: str) -> float:
    """What one `unit` is in the input's own unit."""
    theirs = _SPELLINGS.get(_tidy(unit).lower(), _tidy(unit))
    ours = "1" if entry.unit == RATIO else entry.unit
    if theirs == ours:
        return 1.0
    if ours == "1" and theirs in _SCALES:
        return _SCALES[theirs]
    if ours != "1" and _UNIT.fullmatch(theirs):
        units = _registry()
        from pint import PintError

        try:
            return float(units.Quantity(1.0, re.sub(r"\^?([23])", r"^\1", theirs)).m_as(ours))
        except PintError:
            pass
    wanted = "a plain number or %" if ours == "1" else f"{ours} or a unit of that kind"
    raise InputError(f"{entry.name} cannot be in '{unit}'. It takes {wanted}.")


def parse(entry: Input, value: Any) -> float:
    """One value, in the input's own unit. Limits are not checked."""
    if hasattr(value, "magnitude"):  # a pint quantity
        return parse(entry, value.magnitude) * unit_factor(entry, f"{value.units:~C}" or "1")
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return math.inf if isinstance(value, int) and abs(value) > 1e308 else float(value)
    if isinstance(value, str):
        text = value.replace("−", "-").replace("\u00a0", " ")
        if (number := as_number(entry, text)) is not None:
            return number
        if match := _VALUE.fullmatch(text):
            return float(f"{float(match[1]) * unit_factor(entry, match[2]):.15g}")
    comma = " Use a decimal point, not a comma." if re.search(r"\d,\d", str(value)) else ""
    raise InputError(
        f'{entry.name} = {value!r:.60} is not a number. Write, say, 300, "1.5%" or "5 ksi".{comma}'
    )
