"""Refuse loads that are incomplete, that clash, or that would have no effect."""

from collections.abc import Sequence
from difflib import get_close_matches

from kernels.definition.model import Model
from kernels.definition.resolving import Resolver
from kernels.definition.whole_beam.ends import load_cases
from kernels.errors import InputError
from kernels.variables.inputs import LOADS, WIDTHS_OF_BEARINGS
from kernels.variables.load_table import FACTORED, GEOMETRY, SHORT_WAY, USUAL_CASES, beside_loads

_EXAMPLE = "combinations = [{ dead = 1.2, live = 1.6 }]"


def _check_table(model: Model, beam: Resolver) -> None:
    if model.kind != "beam":
        raise InputError(
            f"[loads] needs a model of a whole beam, and {model.name} is none. Give it V_u, or "
            "find the main steel with a design study."
        )
    for name in filter(beam.states_built_in, SHORT_WAY):
        raise beside_loads(name)
    for name in filter(beam.is_built_in, set(LOADS) & set(model.inputs)):
        raise InputError(f"{model.name} reads {name}, so cannot take [loads]. Give it {name}.")
    for load, names in model.terms.loads.by_load.items():
        if "plate" in names and "plate" in model.inputs:
            raise InputError(
                f"{model.name} reads one length for all plates, so cannot take {names['plate']}. "
                "Remove it, or let the model read plate_load."
            )
        if names.keys() <= set(GEOMETRY):
            raise InputError(f"The load {load} has no size. Give it dead, live or {FACTORED}.")
        if "x" in names and not beam.states(names["x"]):
            raise InputError(
                f"{load} is a point load, so needs x, its distance from the left support. For a "
                "uniform load, give a force over a length, such as kN/m, and no plate."
            )


def _check_own_weight(model: Model, beam: Resolver) -> None:
    if model.terms.loads.entries:
        return
    if not beam.states_built_in("P_u"):
        raise InputError(
            "unit_weight adds the beam's own weight to its loads. Give those as [loads] or as "
            "P_u, even if it is 0, and not as V_u."
        )
    if not beam.states("span"):
        raise InputError("unit_weight needs span, the distance between the supports. Give it too.")


def _check_combinations(model: Model, cases: Sequence[str]) -> None:
    listed = model.terms.loads.combinations
    if listed and not cases:
        raise InputError(
            "combinations has no effect, since no load is given by case. Remove it, or give "
            "[loads] as in C1 = { x = 1500, dead = 900, live = 400 }."
        )
    if not listed and cases and not (model.code and model.code.combinations):
        raise InputError(
            f"{model.name} has no load combinations of its own, and the {cases[0]} load needs a "
            f"factor. Give them, as in {_EXAMPLE}."
        )
    factored = {case for factors in listed for case in factors} or set(USUAL_CASES)
    for case in (case for case in cases if case not in factored):
        why = " (unit_weight is one)" * (case not in model.terms.loads.cases)
        near = get_close_matches(case, [*sorted(factored), "plate", FACTORED], n=1, cutoff=0.7)
        hint = f" Did you mean '{near[0]}'?" if near else ""
        raise InputError(
            f"No combination has a factor for the {case} load{why}, so it would be left out.{hint} "
            f"If {case} is a load case, give it one, as in combinations = [{{ {case} = 1.5 }}] or "
            f'--combination "{case}=1.5". A load\'s other keys are x, plate and {FACTORED}.'
        )
    for case in sorted(factored - {*cases, *USUAL_CASES}):
        raise InputError(
            f"A combination has a factor for {case}, but no load is in that case. Correct or "
            f"remove it. The loads' cases are {', '.join(cases)}."
        )


def check_loads(model: Model, beam: Resolver) -> None:
    """The loads and the bearings of one beam, of which only the names need be known."""
    if model.terms.loads.entries:
        _check_table(model, beam)
    if beam.states_built_in("unit_weight"):
        _check_own_weight(model, beam)
    if not model.terms.loads.is_in_service:
        _check_combinations(model, load_cases(model, beam))
    is_idle = not any(map(beam.states, WIDTHS_OF_BEARINGS)) and "confinement" not in model.inputs
    if is_idle and beam.states_built_in("confinement"):
        raise InputError(
            "confinement has no effect on a bearing as wide as the beam. Give width_load or "
            "width_support."
        )
