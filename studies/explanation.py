"""One beam's calculation, step by step. Every value is an output of the model's own function."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import kernels
from kernels import Model, Status
from kernels.extend import (
    PLATES,
    PROVENANCES,
    check_names,
    defaults_used,
    find_model,
    flag_reasons,
    parse,
    refuse_forgotten_units,
    value_of,
    with_unit,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Explanation", "explain"]


@dataclass(frozen=True)
class Explanation:
    """`print` it for the steps, or call `draw` for the truss."""

    model: Model
    inputs: dict[str, float]  # with the defaults filled in
    defaults: dict[str, Any]
    values: dict[str, float]
    status: Status
    reasons: tuple[str, ...] = ()  # for the flags, in words

    def _step(self, name: str) -> tuple[str, str, str, str]:
        output, value = self.model.output(name), self.values[name]
        if output.labels:
            text = output.labels[int(value)] if value < len(output.labels) else "undefined"
        else:
            text = "undefined" if math.isnan(value) else with_unit(value, output.unit)
        source = self.model.equations.get(name, "As·fy·(d − c/2)/a; it never caps V")
        return name, text, output.meaning, source

    def _flags(self) -> list[str]:
        return [f"Flag: {reason}." for reason in self.reasons] or ["No flags."]

    def __str__(self) -> str:
        model, table = self.model, self.model.accepts
        given = [
            (name, with_unit(value, table[name].unit), table[name].meaning,
             f"default: {self.defaults[name]}" if name in self.defaults else "")
            for name, value in self.inputs.items()
        ]  # fmt: skip
        steps = [self._step(name) for name in self.values]
        first, second, third = (max(len(row[i]) for row in given + steps) for i in range(3))

        def lines(rows: list[tuple[str, str, str, str]]) -> list[str]:
            return [
                f"  {name:<{first}}  {text:>{second}}  {meaning:<{third}}  {source}".rstrip()
                for name, text, meaning, source in rows
            ]

        heading = [
            f"{model.name}: {model.title}",
            f"{model.provenance}: {PROVENANCES[model.provenance]}",
        ]
        result = f"{model.main} = {self._step(model.main)[1]}"
        parts = [*heading, model.citation, "", "Inputs", *lines(given), "", "Steps", *lines(steps)]
        return "\n".join([*parts, "", result, *self._flags(), model.caution]).rstrip()

    def draw(self) -> "Figure":
        """The struts, tie and nodes, to scale."""
        from studies.figures.truss import draw

        return draw(self)


def explain(model: str | Model, /, **inputs: Any) -> Explanation:
    """Every step of one model for one member. Values may be "1.5%" or "5 ksi"."""
    record = find_model(model)
    check_names([record], inputs)
    table = record.accepts
    refuse_forgotten_units(table, inputs)
    given = {name: parse(table[name], value) for name, value in inputs.items()}
    names = [*record.equations, *(["V_flexure"] if record.kind == "beam" else [])]
    values = {name: x.item() for name, x in kernels.evaluate(record, names, **given).items()}
    stated = {*given, *(PLATES if "plate" in given else ())} - {"plate"}
    defaults = defaults_used(record, given)
    shown = [name for name in table if name in {*record.inputs, *defaults, *stated}]
    filled = {name: float(value_of(name, given, table)) for name in shown}
    status = Status(values.pop("status"))
    return Explanation(
        record, filled, defaults, values, status, (*flag_reasons(record, given, status),)
    )
