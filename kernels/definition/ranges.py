"""Why a member lies outside a model's range: each condition once, with its reason in words."""

from collections.abc import Sequence
from functools import reduce

from kernels.definition.calls import THICKNESSES
from kernels.definition.design_codes import MEASURES, Limit
from kernels.definition.model import Model
from kernels.definition.whole_beam.beam_limits import (
    combinations_that_count,
    limits,
    longest_shear_span,
)
from kernels.definition.whole_beam.ends import End, Loading
from kernels.definition.whole_beam.loaded_beam import LoadedBeam
from kernels.engine.graph import as_node
from kernels.ops import HUGE, Condition, at_least, maximum, minimum, where
from kernels.variables.inputs import PLATES
from kernels.variables.outputs import OUTPUTS, UNLESS, Untested, Values
from kernels.variables.units import with_unit

#: The inputs that bear on the range of every beam model, whether or not its formula reads them.
RANGE_INPUTS = ("rho_v", "v_f", "plate_load", "plate_support", "n_loads")

Conditions = dict[str, Condition]


def _untested(conditions: Conditions) -> Conditions:
    return {Untested(text): holds for text, holds in conditions.items()}


def _tested(loaded: LoadedBeam, end: End, units: str) -> Conditions:
    model = loaded.model
    conditions = {}
    for name, (low, high) in model.ranges.items():
        x = (loaded.beam if name in PLATES and loaded.beam.states(name) else end).value(name)
        unit = model.accepts[name].unit
        conditions[f"{name} is below {with_unit(low, unit, units, name)}"] = at_least(x, low)
        is_a_limit = name == "a_d" and loaded.has_load and high == longest_shear_span(model)
        if not (is_a_limit and loaded.loadings[0].loads):
            conditions[f"{name} is above {with_unit(high, unit, units, name)}"] = at_least(high, x)
    return conditions if model.is_design_code else _untested(conditions)


def _has_usual_plates(model: Model, loading: Loading, end: End) -> Conditions:
    """Judged on the plates as stated, and not on an end's share of them."""
    beam = end.beam
    plates = {k: beam.value(k) for k in PLATES if beam.states(k) or beam.states("plate")}
    lengths = list(plates.values())
    if "plate_load" in model.inputs and loading.loads and loading.loads.points:
        plates["plate_load"] = loading.loads.plate_of_greatest_load()
        lengths += [where(x.force > 0, x.plate, HUGE) for x in loading.loads.points]
    advice = "check their unit" if loading.is_simple else "is a heavy load near the support?"
    d = beam.value("d")
    mean = sum(plates.values()) / len(plates)
    return {
        "a plate is shorter than 0.02d, unlike any test (check its unit)": at_least(
            reduce(minimum, lengths), 0.02 * d
        ),
        f"the plates average over 1.25a, unlike any test ({advice})": at_least(
            1.25 * d * end.value("a_d"), mean
        ),
    }


def _of_every_beam(model: Model, loading: Loading, end: End) -> Conditions:
    conditions = {}
    beam = end.beam
    if not model.covers_slender_spans:
        text = "a/d is above 2 with under 0.1% of stirrups, so diagonal tension may govern"
        conditions[text] = at_least(2.0, end.value("a_d")) | at_least(beam.value("rho_v"), 0.001)
    if not model.reads_fibres:
        conditions[Untested("this model ignores fibres")] = beam.value("v_f") <= 0
    if not {"plate", *PLATES}.isdisjoint(model.inputs):
        conditions |= _untested(_has_usual_plates(model, loading, end))
    for thickness, width in THICKNESSES.items():
        is_read = thickness in model.options or width in model.inputs
        if beam.states_built_in(width) and not is_read:
            text = f"{width} is under 0.9b, and this model takes a bearing as wide as the beam"
            conditions[text] = at_least(beam.value(width), 0.9 * beam.value("b"))
    if "deflection" in model.equations and len(loading.ends) > 1:
        text = "does not hold for one load away from mid-span"
        text = text if loading.is_simple else "needs two equal ends"
        conditions[Untested(f"the deflection {text}")] = ~loading.is_uneven
    return conditions


def _of_one_end(
    loaded: LoadedBeam, loading: Loading, end: End, values: Values, units: str
) -> Conditions:
    conditions = _tested(loaded, end, units)
    if loaded.model.kind in ("beam", "design"):
        conditions |= _of_every_beam(loaded.model, loading, end)
    for key in (key for key in values if key.startswith(UNLESS)):
        conditions[_reworded(key, key.removeprefix(UNLESS))] = values[key]
    if "in_range" in values:
        conditions[Untested("a condition of the model's own is not met")] = values["in_range"]
    return {text: as_node(holds) for text, holds in conditions.items()}


def _reworded(text: str, words: str) -> str:
    """Other words for the same kind of condition."""
    return Untested(words) if isinstance(text, Untested) else words


def _placed(text: str, place: str) -> str:
    if not place:
        return text
    return _reworded(text, f"{place}, {text}" if "," in text else f"{text} {place}")


def _of_the_ends(
    loaded: LoadedBeam, loading: Loading, values: Sequence[Values], units: str
) -> Conditions:
    """A condition that differs between the ends is given for each, with its place."""
    ends = list(zip(loading.ends, values, strict=False))
    each = [_of_one_end(loaded, loading, end, x, units) for end, x in ends]
    conditions = {}
    for (end, _), its in zip(ends, each, strict=True):
        for text, holds in its.items():
            is_shared = all(other[text] is holds for other in each)
            conditions[text if is_shared else _placed(text, end.place)] = holds
    if loaded.model.kind == "design" and loaded.has_load and len(loading.ends) > 1:
        text = "this procedure designs the span a alone, so check the far span too"
        conditions[text] = ~loading.is_uneven
    return conditions


def _factors_reduce(loaded: LoadedBeam) -> Conditions:
    """No factor may raise a strength that a load is checked against."""
    beam = loaded.beam
    if not loaded.is_factored:
        text = "phi is above 1, so raises the strength that it should reduce"
        return {text: at_least(1.0, loaded.phi)}
    text = "is below 1, so raises the strength that it divides (it is 1/φ)"
    stated = filter(beam.states, loaded.model.factors)
    return {f"{name} {text}": at_least(beam.value(name), 1.0) for name in stated}


def value_in_words(model: Model, limit: Limit, units: str) -> str:
    """The beam's own value, with its unit."""
    return with_its_unit(model, limit, limit.value, units)


def bound_in_words(model: Model, limit: Limit, units: str) -> str:
    """Its rule, if it has one, and its bound with the unit."""
    is_round = limit.in_us_units and units == "US"
    number = limit.in_us_units if is_round else with_its_unit(model, limit, limit.bound, units)
    return f"{limit.rule} = {number}" if limit.rule else number


def with_its_unit(model: Model, limit: Limit, x: float, units: str) -> str:
    """A number of the kind that this limit bounds."""
    record = MEASURES.get(limit.name) or model.accepts.get(limit.name) or OUTPUTS[limit.name]
    return with_unit(x, record.unit, units, limit.name)


def how_it_fails(model: Model, limit: Limit, units: str, shown: str = "") -> str:
    """A broken limit in words. With the value `shown`, the bound is a plain number too."""
    bound = limit.rule if limit.rule and not shown else bound_in_words(model, limit, units)
    place = limit.place and f" of {limit.place}"
    subject = f"{limit.name}{place}{shown and f' = {shown}'}"
    if measure := MEASURES.get(limit.name):
        subject = f"the {measure.meaning}{place}{shown and f', {shown},'}"
    text = f"{subject} is {'below' if limit.is_least else 'above'} {bound}"
    if limit.so or not model.code:
        return f"{text}, {limit.so}"
    clause = limit.clause.strip("†")
    return f"{text}, the limit of {model.code.name}{clause and f', clause {clause}'}"


def range_conditions(loaded: LoadedBeam, values: Values, units: str = "SI") -> Conditions:
    """What must hold within the range, each under the words that say how it fails.

    `values` are the model's for the first end. A beam under load has its own for each end.
    """
    judges_each_end = loaded.is_checked or loaded.is_in_service
    conditions: Conditions = {}
    for i, counts in enumerate(combinations_that_count(loaded)):
        of_each_end = loaded.arches[i].values if judges_each_end else [values]
        for text, holds in _of_the_ends(loaded, loaded.loadings[i], of_each_end, units).items():
            holds = holds if len(loaded.loadings) == 1 else holds | ~counts
            conditions[text] = holds & conditions.get(text, True)
    if loaded.is_checked:
        conditions |= _factors_reduce(loaded)
        if not loaded.model.code and (bearing := loaded.utilisation_by("bearing")) is not None:
            text = "a bearing is overloaded, which the model's own strength leaves out"
            conditions[text] = at_least(maximum(loaded.utilisation, 1.0), bearing)
    for limit in limits(loaded):
        text = how_it_fails(loaded.model, limit, units)
        conditions[Untested(text) if limit.name == "share_of_one_load" else text] = limit.holds
    return conditions
