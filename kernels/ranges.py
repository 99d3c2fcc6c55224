"""Why a member lies outside a model's range: each condition once, with its reason in words."""

from functools import reduce

from kernels.inputs import PLATES
from kernels.ops import Condition, at_least, minimum
from kernels.record import UNLESS, Model, Values
from kernels.resolving import Resolver
from kernels.units import with_unit

#: The inputs that bear on the range of every beam model, whether or not its formula reads them.
RANGE_INPUTS = ("rho_v", "v_f", "plate_load", "plate_support", "n_loads")

Conditions = dict[str, Condition]


def _tested(model: Model, beam: Resolver, units: str) -> Conditions:
    conditions = {}
    for name, (low, high) in model.ranges.items():
        x, unit = beam.value(name), model.accepts[name].unit
        conditions[f"{name} is below {with_unit(low, unit, units, name)}"] = at_least(x, low)
        conditions[f"{name} is above {with_unit(high, unit, units, name)}"] = at_least(high, x)
    return conditions


def _of_every_beam(model: Model, beam: Resolver) -> Conditions:
    a_d, d, rho_v, v_f = map(beam.value, ("a_d", "d", "rho_v", "v_f"))
    conditions = {
        "a/d is above 2 with under 0.1% of stirrups, so diagonal tension may govern": (
            at_least(2.0, a_d) | at_least(rho_v, 0.001)
        )
    }
    if "v_f" not in model.inputs:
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
        is_central = at_least(2 * d * a_d * 1.001, beam.value("span"))
        conditions["the deflection does not hold for one load away from mid-span"] = (
            beam.value("n_loads") > 1
        ) | is_central
    return conditions


def range_conditions(model: Model, beam: Resolver, values: Values, units: str = "SI") -> Conditions:
    """What must hold within the range, each under the words that say how it fails."""
    conditions = _tested(model, beam, units)
    if model.kind in ("beam", "design"):
        conditions |= _of_every_beam(model, beam)
    for key, holds in values.items():
        if key.startswith(UNLESS):
            conditions[key.removeprefix(UNLESS)] = holds
    if "in_range" in values:
        conditions["a condition of the model's own is not met"] = values["in_range"]
    return conditions
