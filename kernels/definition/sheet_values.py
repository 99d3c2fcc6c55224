"""Every number that a calculation sheet prints, from the model's own functions."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from kernels.definition.calls import flexure, node_thicknesses
from kernels.definition.design_codes import Limit
from kernels.definition.flags import FLAG_TEXTS, flag_reasons
from kernels.definition.model import Model
from kernels.definition.ranges import how_it_fails, value_in_words
from kernels.definition.whole_beam.beam_limits import combinations_that_count, limits
from kernels.definition.whole_beam.ends import End
from kernels.definition.whole_beam.loaded_beam import Arch, Check, LoadedBeam
from kernels.definition.whole_graph import leaves, names_of, resolver
from kernels.engine import Node, Program
from kernels.mechanics.section import ES, concrete_modulus, tie_height
from kernels.mechanics.statics import Loads
from kernels.variables.load_table import FACTORED
from kernels.variables.outputs import Output, Status, Values

Numbers = dict[str, float]
OUTSIDE = f"{FLAG_TEXTS[Status.OUTSIDE_RANGE]}: "  # before each reason for that flag

#: What a model's `working` may name besides its inputs and outputs, each with its own formula.
SHARED = {
    "Es": (Output("Es", "modulus of the steel", "E_s", "MPa"), ""),
    "Ec": (Output("Ec", "modulus of the concrete", "E_c", "MPa"), "SI: 4700*sqrt(fc)"),
    "n": (Output("n", "modular ratio", "n"), "Es/Ec"),
    "w_t": (Output("w_t", "height of the tie", "w_t", "mm"), "2*(h - d)"),
    "l": (Output("l", "share of the load plate", "l_p", "mm"), ""),
    "t_load": (
        Output("t_load", "thickness of the load node", "t_B", "mm"),
        "min(b, confinement*width_load)",
    ),
    "t_support": (
        Output("t_support", "thickness of the support node", "t_A", "mm"),
        "min(b, confinement*width_support)",
    ),
}


class ArchValues(NamedTuple):
    """The beam under one combination, in plain numbers."""

    factors: Numbers  # by load case
    loads: Loads | None
    is_simple: bool  # one point load or two equal ones, stated the short way
    is_clear_span: bool  # without the loads over the supports
    is_uneven: bool
    names: list[str]  # of its ends
    ends: list[Numbers]  # what changes in the working of each
    checks: list[Check]
    utilisation: float
    governs: bool
    counts: bool  # whether it loads the beam enough for its flags to count
    has_factored_loads: bool

    @property
    def name(self) -> str:
        """Such as "1.2 dead + 1.6 live". Empty for factored loads alone."""
        terms = [f"{factor:g} {case}" for case, factor in self.factors.items()]
        if self.has_factored_loads and (terms or self.is_clear_span):
            terms.append("the factored loads")
        return " + ".join(terms) + ", less any load over a support" * self.is_clear_span


def _with_each_node(x: Any, change: Callable[[Node], Any]) -> Any:
    """A copy of nested records, lists and dictionaries."""
    if isinstance(x, Mapping):
        return {key: _with_each_node(item, change) for key, item in x.items()}
    if isinstance(x, list | tuple):
        items = [_with_each_node(item, change) for item in x]
        return getattr(x, "_make", type(x))(items)
    return change(x) if isinstance(x, Node) else x


class Traced:
    """Nested records of graphs, with one program for all their numbers."""

    def __init__(self, records: Any) -> None:
        self.records = records
        nodes: dict[str, Node] = {}
        _with_each_node(records, lambda node: nodes.setdefault(str(id(node)), node))
        self._program = Program(nodes) if nodes else None

    def at(self, given: Mapping[str, Any], convert: Callable[[Any], Any] = lambda x: x) -> Any:
        """The records with each graph's values, which are arrays unless you `convert` them."""
        found = self._program(given) if self._program else {}
        return _with_each_node(self.records, lambda node: convert(found[str(id(node))]))


def _in_numbers(traced: Any, given: Mapping[str, float]) -> Any:
    return Traced(traced).at(given, lambda x: x.item())


def _loaded(model: Model, given: Mapping[str, float]) -> LoadedBeam:
    return LoadedBeam(model, resolver(model, leaves(names_of(given))))


def _of_an_end(model: Model, end: End) -> Values:
    """Its shear span and its loaded plate."""
    if model.kind not in ("beam", "design"):
        return {}
    values = {"a_d": end.value("a_d"), "a": end.value("a_d") * end.value("d")}
    values["l"] = end.value("plate_load") if "plate_load" in model.inputs else 0.0
    if "plate_load" in model.inputs and not model.shares_plate:
        values["plate_load"] = values["l"]
    return values


def working_values(model: Model, given: Mapping[str, float], factored: bool) -> Numbers:
    """The inputs, shared quantities and outputs, at the design strength if `factored`."""
    loaded = _loaded(model, given)
    values: Values = {"Es": ES}
    for name in model.accepts:
        with suppress(KeyError):
            values[name] = loaded.value(name)
    if model.kind in ("beam", "design"):
        Ec = concrete_modulus(values["fc"])
        values |= {"Ec": Ec, "n": ES / Ec, "w_t": tie_height(values["h"], values["d"])}
        values["l"] = _of_an_end(model, loaded.first_end)["l"]
    if thicknesses := node_thicknesses(model, loaded.beam):
        values |= {"t_load": values["b"], "t_support": values["b"]} | thicknesses
    values |= {k: x for k, x in loaded.strengths(factored).items() if k in model.equations}
    return {name: float(x) for name, x in _in_numbers(values, given).items()}


def _traced_arch(loaded: LoadedBeam, arch: Arch, governs: Any, counts: Any) -> ArchValues:
    model = loaded.model
    loading = arch.loading
    ends = []
    entries = model.terms.loads.entries.values()
    for end, values in zip(loading.ends, arch.values, strict=True):
        outputs = {name: x for name, x in values.items() if name in model.equations}
        outputs |= {"V_flexure": flexure(end)} if model.kind == "beam" else {}
        ends.append(outputs | _of_an_end(model, end) | {"V_u": end.reaction})
    return ArchValues(
        factors=dict(loading.factors),  # type: ignore[arg-type]
        loads=loading.loads,
        is_simple=loading.is_simple,
        is_clear_span=loading.is_clear_span,
        is_uneven=loading.is_uneven,  # type: ignore[arg-type]
        names=[end.name for end in loading.ends],
        ends=ends,  # type: ignore[arg-type]
        checks=list(arch.checks),
        utilisation=arch.utilisation,  # type: ignore[arg-type]
        governs=governs,
        counts=counts,
        has_factored_loads=not entries or any(x.key == FACTORED for x in entries),
    )


def traced_arches(loaded: LoadedBeam) -> list[ArchValues]:
    each = zip(loaded.arches, loaded.governs, combinations_that_count(loaded), strict=True)
    return [_traced_arch(loaded, *its) for its in each]


def arch_values(model: Model, given: Mapping[str, float]) -> list[ArchValues]:
    """The beam under each combination. There is none where no load is checked."""
    loaded = _loaded(model, given)
    if not loaded.is_checked:
        return []
    found: list[ArchValues] = _in_numbers(traced_arches(loaded), given)
    whole = [arch.loads for arch in found if not arch.is_clear_span]
    return [arch for arch in found if not (arch.is_clear_span and arch.loads in whole)]


def unchecked_loading(model: Model, given: Mapping[str, float]) -> tuple[Loads | None, Numbers]:
    """The loads and the first end of a beam that a procedure designs for a uniform load too."""
    loaded = _loaded(model, given)
    loading = loaded.loadings[0]
    if loaded.is_checked or loading.is_simple:
        return None, {}
    found: tuple[Loads, Numbers] = _in_numbers(
        (loading.loads, _of_an_end(model, loaded.first_end)), given
    )
    return found


def judged_limits(model: Model, given: Mapping[str, float], units: str) -> dict[str, Limit]:
    """Each limit on one beam in plain numbers, by the words in which the range says it fails."""
    traced = limits(_loaded(model, given))
    pairs = zip(traced, _in_numbers(traced, given), strict=True)
    return {how_it_fails(model, limit, units): numbers for limit, numbers in pairs}


def reasons_with_values(
    model: Model, given: Mapping[str, float], status: int, units: str
) -> list[str]:
    """Why one beam is flagged. A broken limit comes with its value and its bound."""
    by_text = judged_limits(model, given, units) if status & Status.OUTSIDE_RANGE else {}
    reasons = []
    for text in flag_reasons(model, given, status, units):
        if limit := by_text.get(text.removeprefix(OUTSIDE)):
            value = value_in_words(model, limit, units)
            text = OUTSIDE + how_it_fails(model, limit, units, value)
        reasons.append(text)
    return reasons
