"""Every number that a calculation sheet prints, from the model's own functions."""

from collections.abc import Mapping
from contextlib import suppress

from kernels.definition.design_codes import Limit
from kernels.definition.flags import FLAG_TEXTS, flag_reasons
from kernels.definition.model import Model
from kernels.definition.ranges import how_it_fails, limits
from kernels.definition.spans import arguments, far_a_d, formula_values, loading
from kernels.definition.whole_graph import leaves, resolver
from kernels.engine import Program
from kernels.mechanics.section import ES, concrete_modulus, tie_height
from kernels.variables.outputs import Output, Status, Values
from kernels.variables.units import with_unit

Numbers = dict[str, float]
OUTSIDE = f"{FLAG_TEXTS[Status.OUTSIDE_RANGE]}: "  # before each reason for that flag

#: What a model's `working` may name besides its inputs and outputs, each with its own formula.
SHARED = {
    "Es": (Output("Es", "modulus of the steel", "E_s", "MPa"), ""),
    "Ec": (Output("Ec", "modulus of the concrete", "E_c", "MPa"), "SI: 4700*sqrt(fc)"),
    "n": (Output("n", "modular ratio", "n"), "Es/Ec"),
    "w_t": (Output("w_t", "height of the tie", "w_t", "mm"), "2*(h - d)"),
    "l": (Output("l", "share of the load plate", "l_p", "mm"), ""),
}


def _numbers(values: Values, given: Mapping[str, float]) -> Numbers:
    return {name: float(value) for name, value in Program(values)(given).items()}


def working_values(model: Model, given: Mapping[str, float], factored: bool) -> Numbers:
    """The inputs, shared quantities and outputs, at the design strength if `factored`."""
    inputs = resolver(model, leaves(given))
    values: Values = {"Es": ES}
    for name in model.accepts:
        with suppress(KeyError):
            values[name] = inputs.value(name)
    if model.kind in ("beam", "design"):
        Ec = concrete_modulus(values["fc"])
        values |= {"Ec": Ec, "n": ES / Ec, "w_t": tie_height(values["h"], values["d"])}
        values["l"] = arguments(model, inputs).get("plate_load", 0.0)
    values |= {
        k: x for k, x in formula_values(model, inputs, factored).items() if k in model.equations
    }
    return _numbers(values, given)


def span_values(model: Model, given: Mapping[str, float]) -> list[Numbers]:
    """What changes in the working of each span that a load is checked on: one, or else two."""
    beam = resolver(model, leaves(given))
    if (loaded := loading(model, beam)) is None:
        return []
    spans, ratios = [loaded.alone], [beam.value("a_d") if model.kind == "beam" else None]
    if loaded.off_centre is not None and _numbers({"": loaded.off_centre}, given)[""]:
        spans, ratios = [*loaded.both], [*ratios, far_a_d(beam)]
    found = []
    for span, a_d in zip(spans, ratios, strict=True):
        values = {k: x for k, x in span.values.items() if k in (*model.equations, "V_flexure")}
        values |= {"V_u": span.load, "l": span.inputs.get("plate_load", 0.0)}
        values |= {} if a_d is None else {"a_d": a_d, "a": a_d * beam.value("d")}
        found.append(_numbers(values, given))
    return found


def judged_limits(model: Model, given: Mapping[str, float], units: str) -> dict[str, Limit]:
    """Each limit on one beam in plain numbers, by the words in which the range says it fails."""
    beam, found = resolver(model, leaves(given)), {}
    for limit in limits(model, beam, loading(model, beam)):
        x = _numbers({key: getattr(limit, key) for key in ("value", "bound", "waived")}, given)
        numbers = limit._replace(value=x["value"], bound=x["bound"], waived=bool(x["waived"]))
        found[how_it_fails(model, limit, units)] = numbers
    return found


def reasons_with_values(
    model: Model, given: Mapping[str, float], status: int, units: str
) -> list[str]:
    """Why one beam is flagged. A broken limit comes with its value and its bound."""
    by_text = judged_limits(model, given, units) if status & Status.OUTSIDE_RANGE else {}
    reasons = []
    for text in flag_reasons(model, given, status, units):
        if limit := by_text.get(text.removeprefix(OUTSIDE)):
            value = with_unit(limit.value, model.accepts[limit.name].unit, units, limit.name)
            text = OUTSIDE + how_it_fails(model, limit, units, value)
        reasons.append(text)
    return reasons
