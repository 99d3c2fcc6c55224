"""How a variable of a result is shown to a person: its words, its symbol and its unit."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from kernels import INPUTS, OUTPUTS, Input
from kernels.inner.inputs import DESIGN_FACTORS
from kernels.inner.values import Value, parse, require_units, shown_unit, unit_system, with_unit
from studies.results.symbols import tex_parts

#: The unit that a store gives to a variable whose values are those of each input in turn.
OF_EACH_INPUT = "that of the input"
#: The end of a reliability output's meaning, where flexure was left out.
SHEAR_ONLY_SUFFIX = " (shear only)"
#: A store gives these axes no label of their own.
_TRIAL_AXES: dict[object, str] = {f"{k}_trial": k for k in DESIGN_FACTORS}


def _tex_safe(text: str) -> str:
    return text.replace("$", r"\$")


def facts(attrs: Mapping[str, Any], key: str) -> Any:
    """What a result records as JSON under one attribute, such as "fixed" or "notes"."""
    return json.loads(attrs.get(key, "{}"))


@dataclass(frozen=True)
class Quantity:
    name: str
    meaning: str = ""
    tex: str = ""
    ours: str = "1"  # the unit that its values are stored in
    system: str = "SI"

    @classmethod
    def of(cls, name: object, attrs: Mapping[str, Any], system: str = "SI") -> "Quantity":
        meaning, tex, unit = (str(attrs.get(key, "")) for key in ("long_name", "symbol", "units"))
        return cls(str(name), meaning or str(name), tex, unit or "1", system)

    @classmethod
    def named(cls, name: str, system: str = "SI") -> "Quantity":
        """A built-in input or output, or else just a name."""
        if record := INPUTS.get(name) or OUTPUTS.get(name):
            return cls(name, record.meaning or name, record.symbol, record.unit, system)
        return cls(name, name.replace("_", " "), system=system)

    @property
    def factor(self) -> float:
        """What stored values are multiplied by. Ratios are shown in per cent."""
        return shown_unit(self.ours, self.system, self.name)[0]

    @property
    def unit(self) -> str:
        return shown_unit(self.ours, self.system, self.name)[1].replace("MPa^0.5", "√MPa")

    @property
    def symbol(self) -> str:
        """For matplotlib. With no symbol of its own, its words if they are few."""
        if self.tex:
            return f"${self.tex}$"
        return _tex_safe(self.meaning if len(self.meaning) <= 24 else self.name)

    @property
    def symbol_parts(self) -> list[tuple[str, str]]:
        """For a page: its symbol as pieces of plain text, each marked "sub", "sup" or ""."""
        return tex_parts(self.tex) if self.tex else [(self.symbol.replace("\\$", "$"), "")]

    @property
    def label(self) -> str:
        return f"{self.symbol} ({_tex_safe(self.unit)})" if self.unit else self.symbol

    def text(self, value: float) -> str:
        """A stored value, with its unit."""
        return with_unit(value, self.ours, self.system, self.name)

    def setting(self, value: Any) -> str:
        """For matplotlib, as in "d = 900 mm"."""
        if isinstance(value, str):
            return _tex_safe(value)
        digits = float(f"{value * self.factor:.4g}") / self.factor
        return f"{self.symbol}\u00a0=\u00a0{_tex_safe(self.text(digits)).replace(' ', chr(160))}"

    def read(self, value: Value) -> float:
        """What the user gives for it, as a stored value."""
        entry = Input(self.name, unit=self.ours)
        require_units(entry, [value], self.system)
        return parse(entry, value)


def system_of(results: xr.Dataset | xr.DataArray, units: str | None = None) -> str:
    """The units that were asked for, or else those of the study."""
    return unit_system(units or results.attrs.get("unit_system"))


def _inherited(data: xr.DataArray, results: xr.Dataset) -> Mapping[str, Any]:
    """The attributes of another variable, if arithmetic has left them on this one."""
    own = facts(results.attrs, "study").get("variables", {})
    if data.name in own or data.name in results.coords:
        return {}
    others = {k: x.attrs for k, x in results.items() if k in own}
    others |= {k: x.attrs for k, x in OUTPUTS.items()} if data.name not in OUTPUTS else {}
    for attrs in others.values():
        if any(data.attrs.get(key, 0) == attrs.get(key) for key in ("long_name", "symbol")):
            return attrs
    return {}


def quantity_of(results: xr.Dataset, name: object, system: str) -> Quantity:
    """A variable or an axis. One that the user worked out is not labelled as what it came from."""
    data = results[name]
    if name in _TRIAL_AXES and "symbol" not in data.attrs:
        factor = Quantity.named(_TRIAL_AXES[name])
        return Quantity(str(name), f"trial {factor.meaning}", factor.tex)
    inherited = _inherited(data, results)
    attrs = {key: x for key, x in data.attrs.items() if np.any(inherited.get(key) != x)}
    if str(attrs.get("units")).endswith("of the input"):
        attrs["units"] = _unit_for_input(attrs["units"], results)
    return Quantity.of(name, attrs, system)


def _unit_for_input(unit: str, results: xr.Dataset) -> str:
    """The unit of a variable that has one for each input, once a single input is chosen."""
    inputs = np.ravel(results["input"]).tolist() if "input" in results.coords else []
    if len(inputs) != 1:
        return "in each input's own unit" if unit == OF_EACH_INPUT else unit
    theirs = facts(results.attrs, "input_units").get(inputs[0])
    theirs = theirs or Quantity.named(str(inputs[0])).ours
    if unit == OF_EACH_INPUT:
        return theirs
    return unit.replace("unit of the input", "unit" if theirs in ("1", "fraction") else theirs)
