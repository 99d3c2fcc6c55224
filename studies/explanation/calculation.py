"""One beam's calculation, step by step. Every value is an output of the model's own function."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Self

from kernels import Model, Status
from kernels.inner.beams import (
    OUTSIDE,
    SPACINGS,
    ArchValues,
    Limit,
    Loads,
    arch_values,
    judged_limits,
    own_weight,
    reasons_with_values,
    unchecked_loading,
    working_values,
)
from kernels.inner.graphs import Resolver
from kernels.inner.inputs import (
    PLATES,
    WIDTHS_OF_BEARINGS,
    available,
    defaults_used,
    output_names,
    with_stood_for,
)
from kernels.inner.models import compute
from kernels.inner.values import with_unit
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


def _distinct_ends(arch: ArchValues | None) -> list[dict[str, float]]:
    """Both ends if they differ, and the first if they are alike. There is none with no load."""
    if arch is None:
        return []
    return arch.ends[:2] if arch.is_uneven else arch.ends[:1]


def _defaults(
    model: Model, given: Mapping[str, float], working: Mapping[str, float]
) -> dict[str, float | str]:
    """Each input that the calculation assumes, with its number or with its rule in words."""
    defaults = defaults_used(model, given) | dict(model.factors)
    if model.code:  # whose limits read these, even where its strength does not
        defaults |= {name: 0 for name in ("rho_h", "rho_v") if not working[name]}
        if given.get("main_bar_diameter"):
            defaults["clear_cover"] = working["clear_cover"]
    if "t_load" in working:  # the nodes have thicknesses of their own
        defaults |= dict.fromkeys(WIDTHS_OF_BEARINGS, "b")
        defaults["confinement"] = 1
    if given.get("n_loads") == 2 and "span" not in model.inputs:
        defaults.pop("span", None)  # two loads are taken to stand well apart
    return {name: x for name, x in defaults.items() if name not in given}


def _listed_inputs(
    model: Model, given: Mapping[str, float], defaults: Mapping[str, float | str]
) -> list[str]:
    """The names of the inputs that a calculation shows, in the model's order."""
    listed = {*model.needs, *defaults, *with_stood_for(model.accepts, given)}
    if "plate" in given:
        listed.update(PLATES)
    if "plate" not in model.inputs:
        listed.discard("plate")
    if "span" not in given and "span" not in defaults:
        listed.discard("span")
    if model.terms.loads.entries:  # each end then has a reaction of its own
        listed.discard("V_u")
    return [name for name in model.accepts if name in listed]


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
    doubts: tuple[str, ...] = ()  # about how its row was read, which keep it from passing
    warnings: tuple[str, ...] = ()  # about its inputs, which are shown beside the verdict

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
        code = self.model.code
        has_one_factor = code and len(set(self.model.factors.values())) == 1
        has_one_phi = has_one_factor and self.working["gamma_c"] == self.working["gamma_s"]
        phi = dict.fromkeys(("phi_c", "phi_s"), r"\phi") if has_one_phi else {}
        symbols = dict(code.symbols if code else {})
        if "w_u" in symbols:
            symbols["w_all"] = symbols["w_u"]  # the sum of the uniform loads
        return symbols | phi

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
        found = self._as_loaded()
        if self.with_one_load:
            text = without_n_loads(found, self.with_one_load._as_loaded())
        else:
            text = str(found)
        if self.combination:
            which = "governing combination" if len(self.arches) > 1 else "combination"
            text += f" The {which} is {self.combination}."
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
        return text + self._about_given_factors()

    def _about_given_factors(self) -> str:
        """What the verdict adds if the user's factors replace the code's. phi overrides others."""
        stated = self.inputs.keys() - self.defaults
        given = [name for name in ("phi", *self.model.factors) if name in stated]
        if not self.model.factors or not given:
            return ""
        applied = ["phi"] if "phi" in given else given
        unused = given[len(applied) :]
        text = f" The code's own factors are replaced by the {' and '.join(applied)} given."
        if unused:
            text += f" So the check does not use {' or '.join(unused)}."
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
    def of(cls, model: Model, given: dict[str, float], units: str) -> Self:
        """The calculation for inputs `given` in mm, MPa and kN, to be shown in these `units`."""
        # V_design and utilisation, where a factor or a load calls for them.
        design_outputs = set(output_names([model], None, given)) & set(model.optional_outputs)
        others = [name for name in model.outputs if name not in (*model.equations, "status")]
        results = compute(model, given, (*model.equations, *others, *design_outputs, "status"))
        values = {name: x.item() for name, x in results.items()}
        status = Status(values.pop("status"))

        is_design = design_outputs or given.keys() & model.factors
        is_factored = bool(model.factors and is_design and "phi" not in given)
        working = working_values(model, given, is_factored)
        # A beam with no result shows its steps as undefined too.
        has_no_result = math.isnan(values[model.main])
        undefined = {name: values[name] for name in model.equations} if has_no_result else {}

        arches = tuple(arch_values(model, given))
        arch = _governing(arches)
        spans = [_with_forces(working | end | undefined, model) for end in _distinct_ends(arch)]
        if arch:
            loads = arch.loads
            first_span = spans[0]
        else:
            loads, first_end = unchecked_loading(model, given)
            first_span = working | first_end | undefined
        limits = tuple(judged_limits(model, given, units).values())

        defaults = _defaults(model, given, working)
        known = working | given
        is_carried = values.get("utilisation", math.inf) <= 1
        return cls(
            model=model,
            inputs={name: known[name] for name in _listed_inputs(model, given, defaults)},
            defaults=defaults,
            values=values,
            status=status,
            reasons=tuple(reasons_with_values(model, given, status, units)),
            units=units,
            is_factored=is_factored,
            working=first_span,
            spans=tuple(spans),
            limits=limits,
            arches=arches,
            loads=loads,
            relief=relief(model, given) if is_carried else None,
        )
