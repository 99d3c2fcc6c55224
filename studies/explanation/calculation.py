"""One beam's calculation, step by step. Every value is an output of the model's own function."""

import math
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from kernels import Model, Status
from kernels.extend import (
    PLATES,
    PROVENANCES,
    Value,
    check_users_function,
    checked,
    compute,
    defaults_used,
    find_model,
    flag_reasons,
    is_bars,
    output_names,
    parse,
    require_units,
    unit_system,
    with_unit,
    working_values,
)
from studies.explanation.verdict import Check, checks, verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Explanation", "explain"]

_SOURCES = {
    "V_flexure": "As·fy·(d − c/2)/a; it never caps V",
    "V_design": "the search again, with the concrete over γ_c and the tie over γ_s",
    "mode_design": "the check that sets V_design",
}


@dataclass(frozen=True)
class Explanation:
    """One member's calculation. `print` it for the steps; a notebook shows its sheet.

    Attributes
    ----------
    model : Model
        The model.
    inputs, defaults : dict
        What it read, in mm, MPa and kN, and which of those were not given.
    values : dict
        Each output, in mm, MPa, kN or degrees.
    status : Status
        Its flags.
    reasons : tuple of str
        Why each is raised.

    Examples
    --------
    >>> beam = {"b": 300, "d": 900, "plate": 300, "rho": "2%"}
    >>> studies.explain("sst", a_d=1, fc=35, **beam).values["zeta"]
    0.52
    """

    model: Model
    inputs: dict[str, float]  # with the defaults filled in
    defaults: dict[str, float | str]
    values: dict[str, float]
    status: Status
    reasons: tuple[str, ...] = ()  # for the flags, in words
    units: str = "SI"
    bars: dict[str, str] = field(default_factory=dict)  # areas as the user wrote them
    is_factored: bool = False  # whether `working` is at the design strength
    working: dict[str, float] = field(default_factory=dict, repr=False)

    def shown(self, name: str, value: float) -> str:
        """An input's or an output's value, with its unit."""
        is_output = name in (*self.model.outputs, *self.model.optional_outputs)
        record = self.model.output(name) if is_output else self.model.accepts[name]
        if labels := getattr(record, "labels", ()):
            return labels[int(value)] if value < len(labels) else "undefined"
        return "undefined" if math.isnan(value) else with_unit(value, record.unit, self.units, name)

    def origin(self, name: str) -> str:
        """Where an input's value comes from, if the user did not give it as a number."""
        if isinstance(default := self.defaults.get(name), str):
            return f"default: {default}"
        return "default" if name in self.defaults else self.bars.get(name, "")

    @property
    def checks(self) -> list[Check]:
        """Each check's strength, and its utilisation under V_u. Empty without V_u."""
        return checks(self.model, self.working, self.values)

    @property
    def verdict(self) -> str:
        """Whether the member carries V_u, in a sentence. Empty without V_u."""
        return verdict(self.checks, self.status)

    def _source(self, name: str) -> str:
        if name == "utilisation":
            return f"V_u/(φ·{self.model.main})" if "phi" in self.inputs else "V_u/V_design"
        return self.model.equations.get(name) or _SOURCES[name]

    def __str__(self) -> str:
        model = self.model
        given = [
            (name, self.shown(name, x), model.accepts[name].meaning, self.origin(name))
            for name, x in self.inputs.items()
        ]
        steps = [
            (name, self.shown(name, x), model.output(name).meaning, self._source(name))
            for name, x in self.values.items()
        ]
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
        results = [name for name in (model.main, "V_design") if name in self.values]
        ending = [f"{name} = {self.shown(name, self.values[name])}" for name in results]
        flags = [f"Flag: {reason}." for reason in self.reasons] or ["No flags."]
        ending += filter(None, [self.verdict, *flags, model.caution])
        parts = [*heading, model.citation, "", "Inputs", *lines(given), "", "Steps", *lines(steps)]
        return "\n".join([*parts, "", *ending])

    def draw(self) -> "Figure":
        """The member with its dimensions, and its struts, tie and nodes, to scale."""
        from studies.figures.truss import draw

        return draw(self.model, self.working, self.units, self.is_factored)

    def sheet(self, title: str = "") -> str:
        """The calculation sheet: one page of HTML, which needs no other file."""
        from studies.explanation.sheet import sheet

        return sheet(self, title)

    def save(self, path: str | os.PathLike[str], title: str = "") -> None:
        """Write the calculation sheet."""
        Path(path).write_text(self.sheet(title), encoding="utf-8")

    def _repr_html_(self) -> str:
        from studies.explanation.sheet import sheet

        return sheet(self, "", whole_page=False)


def explain(model: str | Model, /, **inputs: Value) -> Explanation:
    """Every step of one model for one member.

    Parameters
    ----------
    model : str or Model
        A name from `kernels.MODELS` or `kernels.PROCEDURES`, or its record.
    **inputs
        By name; `kernels.INPUTS` lists them. Bare numbers are in mm, MPa, kN and degrees, and
        ratios are fractions. Text such as "5 ksi", "1.5%" or "4 #9", and pint quantities, carry
        their own unit. With V_u it gives the utilisation and a verdict. `units="US"` shows all in
        US units.

    Returns
    -------
    Explanation
        Print it, `draw` it, or `save` its calculation sheet.

    Examples
    --------
    >>> beam = {"b": 300, "d": 900, "plate": 300, "rho": "2%"}
    >>> done = studies.explain("aci318_19", a_d=1, fc=35, V_u="2000 kN", **beam)
    >>> done.values["utilisation"] > 1
    True
    """
    record = find_model(model)
    table = record.accepts
    units = unit_system(None if "units" in table else inputs.pop("units", None))
    given = checked(record, inputs)
    for name, value in inputs.items():
        require_units(table[name], [value], units)
        parse(table[name], value)  # refuses an array
    loaded = set(output_names([record], None, given)) & set(record.optional_outputs)
    names = [name for name in record.outputs if name not in (*record.equations, "status")]
    check_users_function(record, given)
    results = compute(record, given, (*record.equations, *names, *loaded, "status"))
    values = {name: x.item() for name, x in results.items()}
    status = Status(values.pop("status"))

    is_factored = (
        bool(record.factors)
        and "phi" not in given
        and bool(given.keys() & {"V_u", *record.factors})
    )
    working = working_values(record, given, is_factored)
    if math.isnan(values[record.main]):
        working |= {name: values[name] for name in record.equations}
    defaults = defaults_used(record, given) | {
        k: x for k, x in record.factors.items() if k not in given
    }
    listed = {*record.needs, *defaults, *given, *(PLATES if "plate" in given else ())}
    listed -= {"span"} - {*given, *defaults}
    listed -= {"plate"} - set(record.inputs)
    return Explanation(
        model=record,
        inputs={name: (working | given)[name] for name in table if name in listed},
        defaults=defaults,
        values=values,
        status=status,
        reasons=tuple(flag_reasons(record, given, status, units)),
        units=units,
        bars={name: str(value) for name, value in inputs.items() if is_bars(value)},
        is_factored=is_factored,
        working=working,
    )
