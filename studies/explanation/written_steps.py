"""A calculation's steps in symbols and then in numbers, written as its design code writes them."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from markupsafe import Markup, escape

from kernels import MODES, Input, Output
from kernels.inner.beams import ON_NARROW_BEARINGS, SHARED
from kernels.inner.values import with_unit
from studies.explanation import algebra
from studies.explanation.calculation import Calculation
from studies.explanation.statics_steps import Statics

_FROM_RATIOS = {"a": "a_d*d", "As": "rho*b*d"}
_OF_THE_SHEET = {
    x.name: x
    for x in (
        Output("phi_c", "resistance factor on the concrete", r"\phi_c"),
        Output("phi_s", "resistance factor on the tie", r"\phi_s"),
        Output("fcd", "design strength of the concrete", "f_{cd}", "MPa"),
        Output("fyd", "design yield stress of the main steel", "f_{yd}", "MPa"),
        Output("tie_force", "force in the tie", "T", "kN"),
        Output("strut_force", "force in the diagonal strut", "C", "kN"),
    )
}
_FORCES = {"tie_force": "V_u/tan(theta)", "strut_force": "V_u/sin(theta)"}
_DESIGN_STRENGTHS = {"fcd": "fc/gamma_c", "fyd": "fy/gamma_s"}


class Step(NamedTuple):
    meaning: str
    source: str
    symbol: Markup
    symbols: Markup | str  # the formula, if the step has one
    numbers: Markup | str
    result: str


class Working:
    """Writes out the steps of the first end, or of the other."""

    def __init__(self, explained: Calculation, is_far: bool = False) -> None:
        self.explained = explained
        self.model = explained.model
        self.is_far = is_far
        x = explained.spans[1] if is_far else explained.working
        self.statics = Statics(explained)
        self.values = x | self.statics.values
        if explained.is_factored:
            self.values |= {"phi_c": 1 / x["gamma_c"], "phi_s": 1 / x["gamma_s"]}
            self.values |= {"fcd": x["fc"] / x["gamma_c"], "fyd": x["fy"] / x["gamma_s"]}
        code = self.model.code
        self.cases = code.cases(x.__getitem__) if code and code.cases else {}
        self.tex = dict(explained.notation)
        if self.statics.is_shown:
            self.tex |= {"a": f"a_{1 + is_far}", "a_d": f"a_{1 + is_far}/d"}
        if is_far:
            self.tex["V_u"] = re.sub(r"_\{?(\w+)\}?", r"_{\1,2}", self.tex.get("V_u", "V_u"))

    def record(self, name: str) -> Input | Output:
        if name in self.model.outputs:
            return self.model.output(name)
        found = self.statics.records.get(name) or self.model.accepts.get(name)
        return found or _OF_THE_SHEET.get(name) or SHARED[name][0]

    def input_symbol(self, name: str) -> Markup:
        """That of an input as it was given, and not of what statics make of it."""
        tex = self.explained.notation.get(name) or self.record(name).symbol
        return algebra.symbol(tex) or escape(name)

    def symbol(self, name: str) -> Markup:
        return algebra.symbol(self.tex.get(name) or self.record(name).symbol) or escape(name)

    def number(self, name: str, units: str, as_given: bool = False) -> str:
        """An input `as_given` may differ from an output of its name, as the fibre factor does."""
        given = self.explained.inputs if as_given else {}
        if math.isnan(value := given.get(name, self.values[name])):
            return "undefined"
        return with_unit(value, self.record(name).unit, units, name).replace(" ", "\u00a0")

    def step(self, name: str, formula: str, source: str = "") -> Step:
        units = self.explained.units
        symbol = self.symbol(name)
        result = self.number(name, units)
        symbols = Markup()
        numbers = Markup()
        if formula:
            # An empirical formula holds only in mm and MPa, whatever the rest of the sheet is in.
            within = "SI" if formula.startswith("SI: ") else units
            symbols = algebra.written(formula, self.symbol)
            is_of_the_end = self.statics.is_shown and name in ("a_d", "V_u")
            as_given = name in self.explained.stood_for and not is_of_the_end
            numbers = algebra.written(formula, lambda k: escape(self.number(k, within, as_given)))
            symbols, numbers = (
                Markup() if x in (symbol, result) else x for x in (symbols, numbers)
            )
            if (metric := self.number(name, within)) != result:
                result = f"{metric} = {result}"
        return Step(self.record(name).meaning, source, symbol, symbols, numbers, result)

    def _factored(self, formula: str) -> str:
        """With φ before it, with design strengths in it, or else with no partial factors."""
        code = self.model.code
        if self.explained.is_factored and not code:
            return formula
        for part, strength in (("c", "fc"), ("s", "fy")):
            if (plain := formula.replace(f"/gamma_{part}", "")) == formula:
                continue
            if code and self.explained.is_factored:
                with_phi = re.sub("^(SI: )?", rf"\1phi_{part}*", plain)
                return (
                    with_phi if code.uses_phi else re.sub(rf"\b{strength}\b", f"{strength}d", plain)
                )
            formula = plain
        return formula

    def formulas(self) -> dict[str, str]:
        """Each output's formula, without the partial factors unless they are applied."""
        formulas = {name: self.model.working.get(name, "") for name in self.model.equations}
        formulas |= {name: case.formula for name, case in self.cases.items()}
        if "mode" in formulas and "V" in formulas:
            del formulas["mode"]
            checks = [f"V_{mode}" for mode in MODES if f"V_{mode}" in formulas]
            formulas["V"] = (
                f"min({', '.join(k for k in checks if 'cap V' not in self.model.equations[k])})"
            )
        for whole, narrow in ON_NARROW_BEARINGS.items() if "t_load" in self.values else ():
            formulas = {name: formula.replace(whole, narrow) for name, formula in formulas.items()}
        return {name: self._factored(formula) for name, formula in formulas.items()}

    def all_formulas(self) -> dict[str, str]:
        """Every step's formula by its name, in the order of the calculation."""
        outputs = self.formulas()
        given = self.explained.inputs
        of_the_end = self.statics.of_an_end(self.is_far)
        stood_for = {k: x for k, x in self.explained.stood_for.items() if k not in of_the_end}
        forces = _FORCES if "tie_force" in self.values else {}
        optional = _FROM_RATIOS | _DESIGN_STRENGTHS | {k: x for k, (_, x) in SHARED.items()}
        optional["l"] = of_the_end.pop("l")
        used = {k for x in (*outputs.values(), *stood_for.values()) for k in algebra.names_in(x)}
        for _ in range(2):  # one of these may read another, as n reads Ec
            used |= {k for x in used & optional.keys() for k in algebra.names_in(optional[x])}
        known = {*given, *outputs, *stood_for, *of_the_end}
        needed = {name: x for name, x in optional.items() if name in used - known}
        return stood_for | self.statics.formulas | of_the_end | needed | outputs | forces

    def _source(self, name: str, formula: str) -> str:
        if name == self.model.node_depth and self.explained.is_steepened:
            return "the depth at which the strut just reaches its least angle"
        if name == self.model.node_depth and len(self.explained.spans) > 1:
            return "one depth for both ends, which gives the least utilisation"
        if name in self.cases:
            return self.cases[name].reason
        source = self.model.equations.get(name) or self.statics.sources.get(name, "")
        return source if not formula or source.startswith(("Eq", "Table", "λ_s")) else ""

    def steps(self) -> Iterator[Step]:
        for name, formula in self.all_formulas().items():
            if not getattr(self.record(name), "labels", ()):
                step = self.step(name, formula, self._source(name, formula))
                if name == "V" and self.explained.is_factored:
                    symbol = algebra.symbol(self.tex.get("V_design", "V_d"))
                    step = step._replace(meaning="design shear strength", symbol=symbol)
                yield step
