"""Why a member lies outside a model's range: each condition once, with its reason in words."""

from functools import reduce

from kernels.definition.design_codes import CODE_RANGE, Limit, least, most
from kernels.definition.model import Model
from kernels.definition.resolving import Resolver
from kernels.definition.spans import Loading, far_a_d, is_off_centre
from kernels.ops import Condition, Real, at_least, minimum
from kernels.variables.inputs import PLATES
from kernels.variables.outputs import UNLESS, Values
from kernels.variables.units import with_unit

#: The inputs that bear on the range of every beam model, whether or not its formula reads them.
RANGE_INPUTS = ("rho_v", "v_f", "plate_load", "plate_support", "n_loads")
#: Each spacing that a code limits, with the ratio of its bars.
SPACINGS = {"s_v": "rho_v", "s_h": "rho_h"}
#: The key of a beam's `Loading` among its values.
LOADING = "the loading"
FAR = "the far span"

Conditions = dict[str, Condition]


def _tested(model: Model, beam: Resolver, units: str) -> Conditions:
    conditions = {}
    for name, (low, high) in model.ranges.items():
        x, unit = beam.value(name), model.accepts[name].unit
        conditions[f"{name} is below {with_unit(low, unit, units, name)}"] = at_least(x, low)
        conditions[f"{name} is above {with_unit(high, unit, units, name)}"] = at_least(high, x)
    return conditions


def _has_stirrups(model: Model, a_d: Real, beam: Resolver) -> Conditions:
    if model.covers_slender_spans:
        return {}
    text = "a/d is above 2 with under 0.1% of stirrups, so diagonal tension may govern"
    return {text: at_least(2.0, a_d) | at_least(beam.value("rho_v"), 0.001)}


def _of_every_beam(model: Model, beam: Resolver) -> Conditions:
    a_d, d, v_f = map(beam.value, ("a_d", "d", "v_f"))
    conditions = _has_stirrups(model, a_d, beam)
    if not model.reads_fibres:
        conditions["this model ignores fibres"] = v_f <= 0
    if not {"plate", *PLATES}.isdisjoint(model.inputs):
        plates = [beam.value(name) for name in PLATES if beam.states(name) or beam.states("plate")]
        mean = sum(plates) / len(plates)
        conditions["a plate is shorter than 0.02d, unlike any test (check its unit)"] = at_least(
            reduce(minimum, plates), 0.02 * d
        )
        conditions["the plates average over 1.25a, unlike any test (check their unit)"] = at_least(
            1.25 * d * a_d, mean
        )
    if "deflection" in model.equations and beam.states("n_loads") and beam.states("span"):
        holds = (beam.value("n_loads") > 1) | at_least(2 * d * a_d * 1.001, beam.value("span"))
        conditions["the deflection does not hold for one load away from mid-span"] = holds
    return conditions


def longest_far_span(model: Model) -> float:
    """Over d. It is 2.5, unless the range of a code or of a user's model ends sooner."""
    own = model.ranges.get("a_d", (0, 2.5))[1]
    return min(own, 2.5) if model.is_users or model.ranges == CODE_RANGE else 2.5


def limits(model: Model, beam: Resolver, loaded: Loading | None) -> list[Limit]:
    """Its code's limits on the beam as designed, and that on the far span of any beam."""
    found, value = [], beam.designed.value
    if model.code:
        web = model.code.web_steel(value)
        for spacing, ratio in SPACINGS.items():
            found.append(least(ratio, value, web.ratio, web.ratio_clause, web.ratio_rule))
            if beam.designed.states(spacing):
                limit = most(spacing, value, web.spacing, web.spacing_clause, web.spacing_rule)
                found.append(limit._replace(waived=value(ratio) <= 0, unless="there are no bars"))
        found += model.code.other_limits(value, loaded and loaded.utilisation("V_tie"))
    if (off_centre := is_off_centre(model, beam)) is not None:
        bound = longest_far_span(model)
        found.append(Limit("a_d", far_a_d(beam), bound, False, "", "", ~off_centre, place=FAR))
    return found


def how_it_fails(model: Model, limit: Limit, units: str, shown: str = "") -> str:
    """A broken limit in words. With the value `shown`, the bound is a plain number too."""
    bound = limit.rule
    if shown or not bound:
        number = with_unit(limit.bound, model.accepts[limit.name].unit, units, limit.name)
        bound = f"{bound} = {number}" if bound else number
    subject = f"{limit.name}{f' of {limit.place}' if limit.place else ''}{shown and f' = {shown}'}"
    text = f"{subject} is {'below' if limit.is_least else 'above'} {bound}"
    if limit.place or not model.code:
        return f"{text}, so it must be checked as an ordinary beam"
    clause = limit.clause.strip("†")
    return f"{text}, the limit of {model.code.name}{clause and f', clause {clause}'}"


def _of_both_spans(model: Model, beam: Resolver, loaded: Loading | None) -> Conditions:
    """What each span must meet under one load away from mid-span, such as its strut's angle."""
    if (off_centre := is_off_centre(model, beam)) is None:
        return {}
    if model.kind == "design":
        return {f"this procedure designs the span a alone, so check {FAR} too": ~off_centre}
    stirrups = _has_stirrups(model, far_a_d(beam), beam)
    conditions = {f"in {FAR}, {text}": holds for text, holds in stirrups.items()}
    for span, place in zip(loaded.both if loaded else (), ("", f" in {FAR}"), strict=False):
        for key, holds in span.values.items():
            if loaded and key.startswith(UNLESS) and holds is not loaded.alone.values[key]:
                conditions[key.removeprefix(UNLESS) + place] = holds
    return {text: holds | ~off_centre for text, holds in conditions.items()}


def range_conditions(model: Model, beam: Resolver, values: Values, units: str = "SI") -> Conditions:
    """What must hold within the range, each under the words that say how it fails."""
    conditions, loaded = _tested(model, beam, units), values.get(LOADING)
    if model.kind in ("beam", "design"):
        conditions |= _of_every_beam(model, beam)
    conditions |= {how_it_fails(model, x, units): x.holds for x in limits(model, beam, loaded)}
    for key, holds in values.items():
        if key.startswith(UNLESS):
            conditions[key.removeprefix(UNLESS)] = holds
    for text, holds in _of_both_spans(model, beam, loaded).items():
        conditions[text] = holds & conditions.get(text, True)
    if "in_range" in values:
        conditions["a condition of the model's own is not met"] = values["in_range"]
    return conditions
