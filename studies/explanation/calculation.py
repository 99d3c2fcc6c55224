"""One beam's calculation, step by step. Every value is an output of the model's own function."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Self

from kernels import Model, Status
from kernels.definition.design_codes import Limit
from kernels.definition.needed_inputs import defaults_used, output_names
from kernels.definition.resolving import Resolver
from kernels.definition.sheet_values import (
    OUTSIDE,
    ArchValues,
    arch_values,
    judged_limits,
    reasons_with_values,
    unchecked_loading,
    working_values,
)
from kernels.definition.whole_beam.beam_limits import SPACINGS
from kernels.definition.whole_beam.ends import own_weight
from kernels.evaluation import compute
from kernels.mechanics.statics import Loads
from kernels.variables.inputs import PLATES, WIDTHS_OF_BEARINGS
from kernels.variables.stand_ins import available, with_stood_for
from kernels.variables.units import with_unit
from studies.explanation.relief import relief
from studies.explanation.verdict import (
    Check,
    Verdict,
    checks,
    rounded_up,
    verdict,
    without_n_loads,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def tie_force(end: Mapping[str, float]) -> float:
    """In kN, from an end's reaction and the angle of its strut."""
    return end["V_u"] / math.tan(math.radians(end["theta"]))


def _with_forces(x: dict[str, float], model: Model) -> dict[str, float]:
    """A loaded span's working, with the forces in its tie and its strut if it has a truss."""
    if model.kind != "beam" or "theta" not in model.equations or not x["theta"] > 0:
        return x
    strut_force = x["V_u"] / math.sin(math.radians(x["theta"]))
    return x | {"tie_force": tie_force(x), "strut_force": strut_force}


def _governing(arches: Sequence[ArchValues]) -> ArchValues | None:
    return next((arch for arch in arches if arch.governs), arches[0] if arches else None)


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
    #: The working of each end, or of one where they are alike. The first is `working`.
    spans: tuple[dict[str, float], ...] = field(default=(), repr=False)
    limits: tuple[Limit, ...] = field(default=(), repr=False)
    with_one_load: "Calculation | None" = field(default=None, repr=False)  # if n_loads is not given
    #: The beam under each combination of its loads, in the order in which they are listed.
    arches: tuple[ArchValues, ...] = field(default=(), repr=False)
    loads: Loads | None = field(default=None, repr=False)  # factored, as they govern
    #: A load without which a beam that is carried would fail, and the utilisation then.
    relief: tuple[str, float] | None = field(default=None, repr=False)
    doubts: tuple[str, ...] = ()  # about its loads, which keep it from passing

    @property
    def needs_statics(self) -> bool:
        """Whether an end can differ from the span a as it was stated."""
        arch = self.arch
        return self.loads is not None and (not arch or arch.is_uneven or not arch.is_simple)

    @property
    def arch(self) -> ArchValues | None:
        """The beam under the combination that governs, if a load is checked."""
        return _governing(self.arches)

    @property
    def combination(self) -> str:
        """The one that governs, such as "1.2 dead + 1.6 live". Empty for factored loads."""
        return self.arch.name if self.arch else ""

    @property
    def is_steepened(self) -> bool:
        """Whether the top node is shallower than its best, so that a strut has its least angle."""
        least = self.model.code.least_angle if self.model.code else 0.0
        return any(math.isclose(x.get("theta", 90), least, abs_tol=1e-6) for x in self.spans)

    @property
    def own_weight(self) -> float:
        """In kN/m, where it is added to the loads."""
        beam = Resolver(self.model.accepts, {}, self.inputs)
        is_added = self.arches and beam.states_built_in("unit_weight")
        return float(own_weight(beam)) if is_added else 0.0  # type: ignore[arg-type]

    @property
    def ends(self) -> list[str]:
        """The name of each of the `spans`."""
        return self.arch.names if self.arch and len(self.spans) > 1 else ["each end"]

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
        arches = sorted(self.arches, key=lambda arch: arch is not self.arch)
        return checks(self.model, arches, self.inputs.get("phi", 1.0))

    @property
    def verdict(self) -> str:
        """Whether the member carries its load and meets its code. Empty with no load."""
        if not self.spans:
            return ""
        found, with_one = self._as_loaded(), self.with_one_load
        text = without_n_loads(found, with_one._as_loaded()) if with_one else str(found)
        if self.combination:
            text += (
                f" The {'governing ' * (len(self.arches) > 1)}combination is {self.combination}."
            )
        if self.relief:
            load, used = self.relief
            text += (
                f" It relies on {load}: without that load the utilisation is "
                f"{rounded_up(used)}. If the load can be lighter or absent, check that too."
            )
        if self.inputs.get("n_loads") == 1 and not self.has_span:
            text += " The load is taken at mid-span, since no span is given."
        if spacings := self.unjudged:
            bars = " and ".join(f"A{name[-1]} with {name}" for name in spacings)
            text += f" Bar spacing is not judged: for that, give {bars} in place of the ratio."
        given = [k for k in ("phi", *self.model.factors) if k in self.inputs.keys() - self.defaults]
        if self.model.factors and given:
            applied = ["phi"] if "phi" in given else given
            text += f" The code's own factors are replaced by the {' and '.join(applied)} given."
            if idle := given[len(applied) :]:
                text += f" So the check does not use {' or '.join(idle)}."
        return text

    def _as_loaded(self) -> Verdict:
        broken = [x.removeprefix(OUTSIDE) for x in self.reasons if x.startswith(OUTSIDE)]
        return verdict(self.checks, self.status, [*broken, *self.doubts])

    @property
    def unjudged(self) -> list[str]:
        """The spacings that the code limits, and that were not given."""
        return [name for name in SPACINGS if self.model.code and name not in self.inputs]

    def draw(self) -> "Figure":
        """The whole member to scale, with its loads, its truss and the forces in both."""
        from studies.figures.drawing import Member, draw

        is_simple = not self.loads or bool(self.arch and self.arch.is_simple)
        spans = self.spans or (self.working,)
        member = Member(self.model, spans, self.loads, self.has_span, is_simple)
        return draw(member, self.units, self.is_factored, self.notation)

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
        arches = tuple(arch_values(record, given))
        ends = arch.ends[: 1 + arch.is_uneven] if (arch := _governing(arches)) else []
        spans = [_with_forces(working | x | lost, record) for x in ends]
        loads, first_end = (arch.loads, {}) if arch else unchecked_loading(record, given)
        limits = tuple(judged_limits(record, given, units).values())

        defaults = defaults_used(record, given) | dict(record.factors)
        if record.code:
            defaults |= {name: 0 for name in ("rho_h", "rho_v") if not working[name]}
        if record.code and given.get("main_bar_diameter"):
            defaults["clear_cover"] = working["clear_cover"]
        if "t_load" in working:
            defaults |= dict.fromkeys(WIDTHS_OF_BEARINGS, "b") | {"confinement": 1}
        defaults = {name: x for name, x in defaults.items() if name not in given}
        if given.get("n_loads") == 2 and "span" not in record.inputs:
            defaults.pop("span", None)  # two loads are taken to stand well apart
        listed = {*record.needs, *defaults, *(PLATES if "plate" in given else ())}
        listed |= with_stood_for(record.accepts, given)
        listed -= {"span"} - {*given, *defaults}
        listed -= {"plate"} - set(record.inputs)
        listed -= {"V_u"} if record.terms.loads.entries else set()
        return cls(
            model=record,
            inputs={name: (working | given)[name] for name in record.accepts if name in listed},
            defaults=defaults,
            values=values,
            status=status,
            reasons=tuple(reasons_with_values(record, given, status, units)),
            units=units,
            is_factored=is_factored,
            working=spans[0] if spans else working | first_end | lost,
            spans=tuple(spans),
            limits=limits,
            arches=arches,
            loads=loads,
            relief=relief(record, given) if values.get("utilisation", math.inf) <= 1 else None,
        )
