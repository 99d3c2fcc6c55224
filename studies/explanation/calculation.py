"""One beam's calculation, step by step. Every value is an output of the model's own function."""

import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from kernels import Model, Status
from kernels.definition.design_codes import Limit
from kernels.definition.flags import FLAG_TEXTS
from kernels.definition.model import PROVENANCES
from kernels.definition.needed_inputs import defaults_used, output_names, with_usual_names
from kernels.definition.sheet_values import (
    judged_limits,
    reasons_with_values,
    span_values,
    working_values,
)
from kernels.evaluation import check_users_function, checked, compute
from kernels.models.registry import find_model
from kernels.variables.bars import is_bars
from kernels.variables.feet_and_classes import in_inches, is_concrete_class
from kernels.variables.inputs import BUILT_IN_INPUTS, PLATES
from kernels.variables.quantities import Value, parse, require_units
from kernels.variables.stand_ins import available
from kernels.variables.units import unit_system, with_unit
from studies.explanation import rows
from studies.explanation.verdict import Check, Verdict, checks, verdict, without_n_loads

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Explanation", "explain"]

_SOURCES = {
    "V_flexure": "As·fy·(d − c/2)/a; it never caps V",
    "V_design": "the search again, with the code's factors on the concrete and the tie",
    "mode_design": "the check that sets V_design",
}


def _aligned(rows: Sequence[Sequence[str]], right: Sequence[int]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = [str.rjust if i in right else str.ljust for i in range(len(widths))]
    cells = ([side(x, n) for x, n, side in zip(row, widths, sides, strict=True)] for row in rows)
    return [f"  {'  '.join(row)}".rstrip() for row in cells]


def _with_forces(x: dict[str, float], model: Model) -> dict[str, float]:
    """A loaded span's working, with the forces in its tie and its strut if it has a truss."""
    if model.kind != "beam" or "theta" not in model.equations or not x["theta"] > 0:
        return x
    theta = math.radians(x["theta"])
    return x | {"tie_force": x["V_u"] / math.tan(theta), "strut_force": x["V_u"] / math.sin(theta)}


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
        Why each is raised. A broken limit comes with its clause, its value and its bound.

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
    bars: dict[str, str] = field(default_factory=dict)  # values as a drawing wrote them
    is_factored: bool = False  # whether `working` is at the design strength
    working: dict[str, float] = field(default_factory=dict, repr=False)
    #: The working of each span that a load is checked on. The first is `working`.
    spans: tuple[dict[str, float], ...] = field(default=(), repr=False)
    limits: tuple[Limit, ...] = field(default=(), repr=False)
    with_one_load: "Explanation | None" = field(default=None, repr=False)  # if n_loads is not given

    @property
    def has_span(self) -> bool:
        """Whether the distance between the supports was given."""
        return "span" in self.inputs and "span" not in self.defaults

    @property
    def notation(self) -> dict[str, str]:
        """Its code's symbols in TeX, where they are not ours."""
        code, x = self.model.code, self.working
        has_one_phi = (
            code and len({*self.model.factors.values()}) == 1 and x["gamma_c"] == x["gamma_s"]
        )
        phi = dict.fromkeys(("phi_c", "phi_s"), r"\phi") if has_one_phi else {}
        return {"span": "L", **(code.symbols if code else {}), **phi}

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
        if name == "V_u" and "P_u" in self.inputs:
            return "the support's reaction"
        return "default" if name in self.defaults else self.bars.get(name, "")

    @property
    def checks(self) -> list[Check]:
        """Each check's demand and strength in kN, the governing one first. Empty with no load."""
        return checks(self.model, self.spans)

    @property
    def verdict(self) -> str:
        """Whether the member carries its load and meets its code. Empty with no load."""
        if not self.spans:
            return ""
        text = str(self._as_loaded())
        if self.with_one_load:
            text = without_n_loads(self._as_loaded(), self.with_one_load._as_loaded())
        if self.inputs.get("n_loads") == 1 and not self.has_span:
            text += " The load is taken at mid-span, since no span is given."
        if spacings := rows.unjudged(self):
            text += f" The spacing of the web bars is not judged without {' and '.join(spacings)}."
        return text

    def _as_loaded(self) -> Verdict:
        outside = f"{FLAG_TEXTS[Status.OUTSIDE_RANGE]}: "
        broken = [x.removeprefix(outside) for x in self.reasons if x.startswith(outside)]
        return verdict(self.checks, self.status, broken)

    def _source(self, name: str) -> str:
        if name == "utilisation" and len(self.spans) > 1:
            return "that of the worse span, with one top node for both"
        if name == "utilisation":
            return f"V_u/(φ·{self.model.main})" if "phi" in self.inputs else "V_u/V_design"
        return self.model.equations.get(name) or _SOURCES[name]

    def __str__(self) -> str:
        model = self.model
        steps = [
            (name, self.shown(name, x), model.output(name).meaning, self._source(name))
            for name, x in self.values.items()
        ]
        given = rows.input_rows(self)
        lines, first_step = _aligned([*given, *steps], right=(1,)), len(given)
        parts = ["", "Inputs", *lines[:first_step], "", "Steps", *lines[first_step:]]
        if found := [row[:6] for row in rows.check_rows(self)]:
            header = ("check", "clause", "demand", "capacity", "utilisation", "")
            parts += ["", "Checks, each as a shear", *_aligned([header, *found], right=(2, 3, 4))]
        if found := [row[:6] for row in rows.limit_rows(self) if row.result != "met"]:
            header = ("limit", "clause", "this beam", "must be", "", "")
            parts += [
                "",
                "Limits other than those met († marks one that no source at hand confirms)",
            ]
            parts += _aligned([header, *found], right=(2,))
        heading = [
            f"{model.name}: {model.title}",
            f"{model.provenance}: {PROVENANCES[model.provenance]}",
        ]
        results = [name for name in (model.main, "V_design") if name in self.values]
        ending = [f"{name} = {self.shown(name, self.values[name])}" for name in results]
        flags = [f"Flag: {reason}." for reason in self.reasons] or ["No flags."]
        ending += filter(None, [self.verdict, *flags, model.caution])
        return "\n".join([*heading, model.citation, *parts, "", *ending])

    def draw(self) -> "Figure":
        """The whole member to scale, with its loads, its truss and the forces in that."""
        from studies.figures.drawing import draw

        spans = self.spans or (self.working,)
        return draw(self.model, spans, self.units, self.is_factored, self.has_span, self.notation)

    def sheet(self, title: str = "", **block: str) -> str:
        """The calculation sheet, as HTML that needs no other file.

        Its title block takes `project`, `member`, `date`, `author` and `checker`.
        """
        from studies.explanation.sheet import sheet

        return sheet(self, title, block)

    def save(self, path: str | os.PathLike[str], title: str = "", **block: str) -> None:
        """Write the calculation sheet."""
        Path(path).write_text(self.sheet(title, **block), encoding="utf-8")

    def _repr_html_(self) -> str:
        from studies.explanation.sheet import sheet

        return sheet(self, "", {}, whole_page=False)


def explain(model: str | Model, /, **inputs: Value) -> Explanation:
    """Every step of one model for one member.

    Parameters
    ----------
    model : str or Model
        A name from `kernels.MODELS` or `kernels.PROCEDURES`, or its record.
    **inputs
        By name; `kernels.INPUTS` lists them. Bare numbers are in mm, MPa, kN and degrees, and
        ratios are fractions. Text such as "5 ksi", "1.5%" or "4 #9", and pint quantities, carry
        their own unit. With a load, V_u or P_u in kN, it gives the utilisation and a verdict.
        `units="US"` shows all in US units.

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
    inputs = with_usual_names(inputs, table)
    given = checked(record, inputs)
    for name, value in inputs.items():
        require_units(table[name], [value], units)
        parse(table[name], value)  # refuses an array
    check_users_function(record, given)
    as_written = {name: str(value) for name, value in inputs.items() if _is_from_a_drawing(value)}
    done = replace(_explained(record, given, units), bars=as_written)
    if done.spans and "n_loads" not in given and table.get("n_loads") == BUILT_IN_INPUTS["n_loads"]:
        return replace(done, with_one_load=_explained(record, given | {"n_loads": 1.0}, units))
    return done


def _is_from_a_drawing(value: Value) -> bool:
    """Whether it is shown as written too: bars, a class of concrete, or feet and inches."""
    is_in_feet = isinstance(value, str) and in_inches(value) and re.search("['′’f]", value)
    return is_bars(value) or bool(
        is_in_feet or (isinstance(value, str) and is_concrete_class(value))
    )


def _explained(record: Model, given: dict[str, float], units: str) -> Explanation:
    loaded = set(output_names([record], None, given)) & set(record.optional_outputs)
    names = [name for name in record.outputs if name not in (*record.equations, "status")]
    results = compute(record, given, (*record.equations, *names, *loaded, "status"))
    values = {name: x.item() for name, x in results.items()}
    status = Status(values.pop("status"))

    is_factored = bool(
        record.factors and "phi" not in given and (loaded or given.keys() & record.factors)
    )
    working = working_values(record, given, is_factored)
    lost = {k: values[k] for k in record.equations} if math.isnan(values[record.main]) else {}
    spans = [_with_forces(working | x | lost, record) for x in span_values(record, given)]
    limits = tuple(judged_limits(record, given).values())

    defaults = defaults_used(record, given) | dict(record.factors)
    if record.code:
        defaults |= {name: 0 for name in ("rho_h", "rho_v") if not working[name]}
    defaults = {name: x for name, x in defaults.items() if name not in given}
    if given.get("n_loads") == 2 and "span" not in record.inputs:
        defaults.pop("span", None)  # two loads are taken to stand well apart
    listed = {*record.needs, *defaults, *given, *(PLATES if "plate" in given else ())}
    listed |= {s.gives for s in available(record.accepts) if given.keys() >= set(s.names)}
    listed -= {"span"} - {*given, *defaults}
    listed -= {"plate"} - set(record.inputs)
    return Explanation(
        model=record,
        inputs={name: (working | given)[name] for name in record.accepts if name in listed},
        defaults=defaults,
        values=values,
        status=status,
        reasons=tuple(reasons_with_values(record, given, status, units)),
        units=units,
        is_factored=is_factored,
        working=spans[0] if spans else working | lost,
        spans=tuple(spans),
        limits=limits,
    )
