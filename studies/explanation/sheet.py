"""The calculation sheet: one member's working as a page to print and file."""

import base64
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from markupsafe import Markup, escape

from kernels import MODES, Input, Output
from kernels.extend import PROVENANCES, SHARED, STAND_INS, with_unit
from studies.explanation import algebra
from studies.figures.style import render
from studies.pages import template
from sweep import __version__

if TYPE_CHECKING:
    from studies.explanation.calculation import Explanation

_FROM_RATIOS = {"a": "a_d*d", "As": "rho*b*d"}


class Step(NamedTuple):
    meaning: str
    source: str
    symbol: Markup
    symbols: Markup | str  # the formula, if the step has one
    numbers: Markup | str
    result: str


class Working:
    """Writes out an explanation's steps."""

    def __init__(self, explained: "Explanation") -> None:
        self.explained, self.model, self.values = explained, explained.model, explained.working

    def record(self, name: str) -> Input | Output:
        if name in self.model.equations:
            return self.model.output(name)
        return self.model.accepts.get(name) or SHARED[name][0]

    def symbol(self, name: str) -> Markup:
        return algebra.symbol(self.record(name).symbol) or escape(name)

    def number(self, name: str, units: str) -> str:
        if math.isnan(value := self.values[name]):
            return "undefined"
        return with_unit(value, self.record(name).unit, units, name).replace(" ", "\u00a0")

    def step(self, name: str, formula: str, source: str = "") -> Step:
        units = self.explained.units
        result, symbols, numbers = self.number(name, units), Markup(), Markup()
        if formula:
            # An empirical formula holds only in mm and MPa, whatever the rest of the sheet is in.
            within = "SI" if formula.startswith("SI: ") else units
            symbols = algebra.written(formula, self.symbol)
            numbers = algebra.written(formula, lambda key: escape(self.number(key, within)))
            if (metric := self.number(name, within)) != result:
                result = f"{metric} = {result}"
        return Step(self.record(name).meaning, source, self.symbol(name), symbols, numbers, result)

    def formulas(self) -> dict[str, str]:
        """Each output's formula, without the partial factors unless they are applied."""
        formulas = {name: self.model.working.get(name, "") for name in self.model.equations}
        if "mode" in formulas and "V" in formulas:
            del formulas["mode"]
            checks = [f"V_{mode}" for mode in MODES if f"V_{mode}" in formulas]
            formulas["V"] = (
                f"min({', '.join(k for k in checks if 'cap V' not in self.model.equations[k])})"
            )
        if self.explained.is_factored:
            return formulas
        return {k: x.replace("/gamma_c", "").replace("/gamma_s", "") for k, x in formulas.items()}

    def steps(self) -> Iterator[Step]:
        formulas, given = self.formulas(), self.explained.inputs
        used = {name for formula in formulas.values() for name in algebra.names_in(formula)}
        used |= {"Es", "Ec"} if "n" in used else set()
        for stand_in in STAND_INS:
            if given.keys() >= {*stand_in.names, stand_in.gives}:
                yield self.step(stand_in.gives, stand_in.text)
        for name, formula in (_FROM_RATIOS | {k: x for k, (_, x) in SHARED.items()}).items():
            if name in used and name not in given and name not in formulas:
                yield self.step(name, formula)
        for name, formula in formulas.items():
            if not self.model.output(name).labels:
                source = self.model.equations[name]
                is_citation = not formula or source.startswith(("Eq", "Table", "λ_s"))
                step = self.step(name, formula, source if is_citation else "")
                if name == "V" and self.explained.is_factored:
                    step = step._replace(
                        meaning="design shear strength", symbol=algebra.symbol("V_d")
                    )
                yield step


def sheet(explained: "Explanation", title: str, whole_page: bool = True) -> str:
    """The page. Without `whole_page` it is a fragment, for a notebook."""
    model, working = explained.model, Working(explained)
    can_draw = model.kind != "general" and not math.isnan(explained.values[model.main])
    drawing = base64.b64encode(render(explained.draw(), "svg")).decode() if can_draw else ""
    derived = {s.gives for s in STAND_INS if explained.inputs.keys() >= set(s.names)}
    unused = set() if explained.is_factored else set(model.factors)
    inputs = [
        (
            working.symbol(name),
            explained.shown(name, x),
            model.accepts[name].meaning,
            explained.origin(name),
        )
        for name, x in explained.inputs.items()
        if name not in derived | unused
    ]
    results = [name for name in (model.main, "V_design", "V_flexure") if name in explained.values]
    return template("explanation/sheet.html").render(
        whole_page=whole_page,
        title=title or f"Strut-and-tie calculation: {model.title}",
        model=model,
        provenance=PROVENANCES[model.provenance],
        version=__version__,
        explained=explained,
        drawing=drawing,
        inputs=inputs,
        steps=list(working.steps()),
        results=[
            (model.output(k).meaning, explained.shown(k, explained.values[k])) for k in results
        ],
        force=lambda value: with_unit(value, "kN", explained.units),
    )
