"""How a variable of a result is shown to a person: its words, its symbol and its unit."""

import json
import math
import re
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from kernels import INPUTS, OUTPUTS, Input, Output
from kernels.inner.beams import GEOMETRY
from kernels.inner.inputs import DESIGN_FACTORS
from kernels.inner.values import (
    Value,
    parse,
    require_units,
    shown_unit,
    unit_given,
    unit_system,
    with_unit,
)
from studies.results.symbols import Parts, flattened, tex_parts

#: The unit that a store gives to a variable whose values are those of each input in turn.
OF_EACH_INPUT = "that of the input"
#: The end of the unit of a derivative by each input in turn.
PER_EACH_INPUT = " per unit of the input"
#: The end of a reliability output's meaning, where flexure was left out.
SHEAR_ONLY_SUFFIX = " (shear only)"
FIRST_END_SUFFIX = " (end at x = 0)"
#: A store gives these axes no label of their own.
_TRIAL_AXES: dict[object, str] = {f"{k}_trial": k for k in DESIGN_FACTORS}
_OTHER_AXES = {"front": "beam of the front, counted from 0", "input2": "second input"}
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
SHORT = 24  # letters of a meaning that may stand for a symbol
WORD = re.compile(r"\b[A-Za-z]\w*")
#: For the codes and methods whose names would tell a reader little, even with spaces.
PLAINER = {
    "at_lower_bound": "at the lower bound of the search",
    "at_upper_bound": "at the upper bound of the search",
    "invalid_beam": "a beam that cannot exist",
    "fibres_penalised": "no fibres, by the jump in the model's error",
    "all_failed": "every sample failed",
    "subset_fallback": "by subset simulation",
    "annealed_fallback": "by a wide search",
    "importance_fallback": "by importance sampling or FORM",
    "sampled_at_kink": "sampled at a kink",
    "several_regions": "sampled in several regions",
    "form_in_doubt": "plain FORM in doubt",
    "never_reached": "target never reached",
    "always_exceeded": "target always exceeded",
    "beta_unknown": "β not known near the target",
    "constant_output": "the output does not vary",
    "invalid_samples": "some samples have no result",
    "conditional": "conditional sampling",
    "monte_carlo": "Monte Carlo",
    "form": "FORM, with checks",
    "plain_form": "plain FORM",
    "latin_hypercube": "Latin hypercube",
    "subset": "subset simulation",
    "sobol": "Sobol'",
    "shapley": "Shapley",
    "morris": "Morris",
    "local": "local derivatives",
}


def _spaced(name: str) -> str:
    return name.replace("_", " ")


def _tex_safe(text: str) -> str:
    return text.replace("$", r"\$")


def facts(attrs: Mapping[str, Any], key: str) -> Any:
    """What a result records as JSON under one attribute, such as "fixed" or "notes"."""
    return json.loads(attrs.get(key, "{}"))


def number(value: float, digits: int = 4) -> str:
    """To so many significant digits, and as 12000 where Python would write 1.2e+04."""
    text = f"{value:.{digits}g}"
    mantissa, _, power = text.partition("e")
    if not power or 0 < int(power) < 15:
        return f"{float(text):.0f}" if power else text
    return f"{mantissa} × 10{str(int(power)).translate(_RAISED)}"


@dataclass(frozen=True)
class Quantity:
    name: str
    meaning: str = ""
    tex: str = ""
    ours: str = "1"  # the unit that its values are stored in
    system: str = "SI"
    per: "Quantity | None" = None  # the input by which it is a derivative
    short: str = ""  # what stands for a symbol, where its meaning would be too long

    @classmethod
    def of(cls, name: object, attrs: Mapping[str, Any], system: str = "SI") -> "Quantity":
        meaning, tex, unit = (str(attrs.get(key, "")) for key in ("long_name", "symbol", "units"))
        return cls(str(name), meaning or _spaced(str(name)), tex, unit or "1", system)

    @classmethod
    def of_record(cls, record: Input | Output, system: str = "SI") -> "Quantity":
        meaning = record.meaning or _spaced(record.name)
        return cls(record.name, meaning, record.symbol, record.unit, system)

    @classmethod
    def named(cls, name: str, system: str = "SI") -> "Quantity":
        """A built-in input or output, or else just a name."""
        return cls.of_record(INPUTS.get(name) or OUTPUTS.get(name) or Input(name), system)

    @property
    def _unit_goes_by(self) -> str:
        """Steel is in ksi, whatever the variable that holds its yield stress is called."""
        return "fy" if self.tex.startswith(("f_y", "f_{y")) else self.name

    @property
    def factor(self) -> float:
        """What stored values are multiplied by. Ratios are shown in per cent."""
        factor = shown_unit(self.ours, self.system, self._unit_goes_by)[0]
        return factor / self.per.factor if self.per else factor

    @property
    def unit(self) -> str:
        unit = shown_unit(self.ours, self.system, self._unit_goes_by)[1]
        unit = unit.replace("MPa^0.5", "√MPa").replace("^2", "²").replace("^3", "³")
        if not self.per:
            return unit
        step = {"": "unit", "%": "1%", "°": "degree"}.get(self.per.unit, self.per.unit)
        return f"{unit} per {step}".lstrip()

    @property
    def words(self) -> str:
        """What stands for it where it has no symbol."""
        return self.short if self.short and len(self.meaning) > SHORT else self.meaning

    @property
    def symbol(self) -> str:
        """For matplotlib."""
        return f"${self.tex}$" if self.tex else _tex_safe(self.words)

    @property
    def symbol_parts(self) -> Parts:
        """For a page."""
        return tex_parts(self.tex) if self.tex else [(self.words, "")]

    @property
    def label(self) -> str:
        """For an axis or a colour bar."""
        text = f"{self.symbol} ({_tex_safe(self.unit)})" if self.unit else self.symbol
        return text if self.tex else textwrap.fill(text, 40)

    def text(self, value: float) -> str:
        """A stored value, with its unit."""
        if self.per:
            return f"{number(value * self.factor, 5)} {self.unit}"
        return with_unit(value, self.ours, self.system, self._unit_goes_by)

    def rounded(self, value: float, rounding: Callable[[float], int] = round) -> str:
        """The same to four digits, or for β to two decimals."""
        if self.tex == r"\beta" or not math.isfinite(value):
            return f"{value:.2f}"
        magnitude = math.floor(math.log10(abs(value) * self.factor or 1))
        step = 10.0 ** (magnitude - 3) / self.factor
        return self.text(rounding(round(value / step, 5)) * step)

    def setting(self, value: Any) -> str:
        """For matplotlib, as in "d = 900 mm"."""
        if isinstance(value, str):
            return _tex_safe(value)
        digits = float(f"{value * self.factor:.4g}") / self.factor
        return f"{self.symbol}\u00a0=\u00a0{_tex_safe(self.text(digits)).replace(' ', chr(160))}"

    def read(self, value: Value) -> float:
        """What the user gives for it, as a stored value."""
        entry = Input(self.name, unit=self.ours)
        if self.per and not unit_given(value):
            return parse(Input(self.name), value)
        require_units(entry, [value], self.system)
        return parse(entry, value) * (self.per.factor if self.per else 1)


def is_a_name(word: str, quantity: Quantity) -> bool:
    """Whether a word of a sentence is a name such as rho_v or fc. "span" is English too."""
    return "_" in word or word == re.sub(r"\W|_", "", quantity.tex)


def in_symbols(text: str) -> str:
    """Our own words, with the symbol or the words of each name in them."""

    def shown(found: re.Match[str]) -> str:
        quantity = Quantity.named(found[0])
        return flattened(quantity.symbol_parts) if is_a_name(found[0], quantity) else found[0]

    return WORD.sub(shown, text)


def labels_of(data: xr.DataArray) -> dict[int, str]:
    """What each code of a coded variable means. Empty for a quantity."""
    texts = json.loads(data.attrs.get("flag_texts", "[]"))
    meanings = texts or data.attrs.get("flag_meanings", "").split()
    return dict(zip(map(int, data.attrs.get("flag_values", ())), meanings, strict=False))


def in_plain_words(label: str) -> str:
    """A code's label such as "top_strut", with spaces. A whole phrase is left as it is."""
    return label if " " in label else _spaced(label)


def code_in_words(label: str) -> str:
    """A code's label for a reader."""
    return in_symbols(label) if " " in label else PLAINER.get(label, _spaced(label))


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


def input_of(results: xr.Dataset, name: str, system: str) -> Quantity:
    """An input, in the unit that it has in this study."""
    cases = {key for load in facts(results.attrs, "loads").values() for key in load}
    if "loads" in results.attrs and name in {*cases, "dead"} - {*GEOMETRY}:
        return Quantity(name, f"multiple of the stated {name} loads", system=system)
    known = Quantity.named(name, system)
    unit = facts(results.attrs, "input_units").get(name, known.ours)
    return known if unit == known.ours else Quantity(name, _spaced(name), ours=unit, system=system)


def has_a_unit_for_each_input(data: xr.DataArray) -> bool:
    return str(data.attrs.get("units")).endswith((OF_EACH_INPUT, PER_EACH_INPUT))


def _is_of_the_first_end(results: xr.Dataset, name: str) -> bool:
    """Under a table of loads, a model's own outputs are those of one end of the beam."""
    if "loads" not in results.attrs or name not in results.data_vars or name == "status":
        return False
    settings = facts(results.attrs, "study").get("settings", {})
    subject = settings.get("output", name)
    is_sought = subject in (settings.get("input"), *settings.get("choose", ()))
    return subject in (*OUTPUTS, "R_nominal") and subject != "utilisation" and not is_sought


def quantity_of(results: xr.Dataset, name: object, system: str) -> Quantity:
    """A variable or an axis. One that the user worked out is not labelled as what it came from."""
    data = results[name]
    if name in _TRIAL_AXES and "symbol" not in data.attrs:
        factor = Quantity.named(_TRIAL_AXES[name])
        return Quantity(str(name), f"trial {factor.meaning}")
    if name in _OTHER_AXES and name not in facts(results.attrs, "input_units"):
        return Quantity(str(name), _OTHER_AXES[str(name)])
    inherited = _inherited(data, results)
    attrs = {key: x for key, x in data.attrs.items() if np.any(inherited.get(key) != x)}
    quantity = Quantity.of(name, attrs, system)
    if name in facts(results.attrs, "derived"):  # its meaning is the user's label, or the formula
        return replace(quantity, short=_spaced(quantity.name))
    scope = FIRST_END_SUFFIX * _is_of_the_first_end(results, quantity.name)
    quantity = replace(quantity, meaning=in_symbols(quantity.meaning) + scope)
    if quantity.ours.endswith((OF_EACH_INPUT, PER_EACH_INPUT)):
        return _for_its_input(quantity, results)
    return quantity


def _for_its_input(quantity: Quantity, results: xr.Dataset) -> Quantity:
    """A variable that has a unit for each input, once a single input is chosen."""
    inputs = np.ravel(results["input"]).tolist() if "input" in results.coords else []
    if len(inputs) != 1:
        is_an_input = quantity.ours == OF_EACH_INPUT
        return replace(quantity, ours="in each input's own unit") if is_an_input else quantity
    its = input_of(results, str(inputs[0]), quantity.system)
    if quantity.ours == OF_EACH_INPUT:
        return replace(quantity, name=its.name, ours=its.ours)
    return replace(quantity, ours=quantity.ours.removesuffix(PER_EACH_INPUT), per=its)
