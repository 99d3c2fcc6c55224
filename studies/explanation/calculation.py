"""One beam's calculation, step by step. Every value is an output of the model's own function."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Self

from kernels import Model, Status
from kernels.definition.design_codes import Limit
from kernels.definition.needed_inputs import defaults_used, output_names
from kernels.definition.ranges import SPACINGS
from kernels.definition.sheet_values import (
    OUTSIDE,
    judged_limits,
    reasons_with_values,
    span_values,
    working_values,
)
from kernels.evaluation import compute
from kernels.variables.inputs import LOADS, PLATES
from kernels.variables.stand_ins import available, with_stood_for
from kernels.variables.units import with_unit
from studies.explanation.verdict import Check, Verdict, checks, verdict, without_n_loads

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _with_forces(x: dict[str, float], model: Model) -> dict[str, float]:
    """A loaded span's working, with the forces in its tie and its strut if it has a truss."""
    if model.kind != "beam" or "theta" not in model.equations or not x["theta"] > 0:
        return x
    theta = math.radians(x["theta"])
    return x | {"tie_force": x["V_u"] / math.tan(theta), "strut_force": x["V_u"] / math.sin(theta)}


@dataclass(frozen=True)
class Calculation:
    """All that is known of one member. `Explanation` describes the attributes."""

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
    with_one_load: "Calculation | None" = field(default=None, repr=False)  # if n_loads is not given

    @property
    def has_span(self) -> bool:
        """Whether the distance between the supports was given."""
        return "span" in self.inputs and "span" not in self.defaults

    @property
    def stood_for(self) -> dict[str, str]:
        """The inputs that were given through others, each with its formula."""
        stand_ins = available(self.model.accepts)
        return {s.gives: s.text for s in stand_ins if self.inputs.keys() >= {*s.names, s.gives}}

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
        if name == "V_u" and name in self.stood_for:
            return self.stood_for[name]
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
        found, with_one = self._as_loaded(), self.with_one_load
        text = without_n_loads(found, with_one._as_loaded()) if with_one else str(found)
        if self.inputs.get("n_loads") == 1 and not self.has_span:
            text += " The load is taken at mid-span, since no span is given."
        if spacings := self.unjudged:
            bars = " and ".join(f"A{name[-1]} with {name}" for name in spacings)
            text += f" Bar spacing is not judged: for that, give {bars} in place of the ratio."
        given = [k for k in ("phi", *self.model.factors) if k in self.inputs.keys() - self.defaults]
        if self.model.factors and given:
            text += f" The code's own factors are replaced by the {' and '.join(given)} given."
        return text

    def _as_loaded(self) -> Verdict:
        broken = [x.removeprefix(OUTSIDE) for x in self.reasons if x.startswith(OUTSIDE)]
        for name in self.model.factors if self.is_factored else ():
            if self.inputs[name] < 1:
                broken.append(
                    f"{name} is below 1, so raises the strength that it divides (it is 1/φ)"
                )
        return verdict(self.checks, self.status, broken)

    @property
    def unjudged(self) -> list[str]:
        """The spacings that the code limits, and that were not given."""
        return [name for name in SPACINGS if self.model.code and name not in self.inputs]

    def draw(self) -> "Figure":
        """The whole member to scale, with its loads, its truss and the forces in that."""
        from studies.figures.drawing import draw

        own = {entry.name for entry in self.model.own_inputs} & set(LOADS)  # which are no loads
        spans = [{k: x[k] for k in x.keys() - own} for x in self.spans or (self.working,)]
        return draw(self.model, spans, self.units, self.is_factored, self.has_span, self.notation)

    @classmethod
    def of(cls, record: Model, given: dict[str, float], units: str) -> Self:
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
        limits = tuple(judged_limits(record, given, units).values())

        defaults = defaults_used(record, given) | dict(record.factors)
        if record.code:
            defaults |= {name: 0 for name in ("rho_h", "rho_v") if not working[name]}
        defaults = {name: x for name, x in defaults.items() if name not in given}
        if given.get("n_loads") == 2 and "span" not in record.inputs:
            defaults.pop("span", None)  # two loads are taken to stand well apart
        listed = {*record.needs, *defaults, *(PLATES if "plate" in given else ())}
        listed |= with_stood_for(record.accepts, given)
        listed -= {"span"} - {*given, *defaults}
        listed -= {"plate"} - set(record.inputs)
        return cls(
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
