"""Check that the names which a user gives are just those that the models need."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

from kernels.definition.bad_input import find_input
from kernels.definition.calls import arguments
from kernels.definition.model import FLEXURE_INPUTS, Model
from kernels.definition.whole_beam.ends import FROM_STATICS, has_load, loadings
from kernels.definition.whole_beam.stated_loads import check_loads
from kernels.definition.whole_graph import leaves, resolver
from kernels.errors import InputError
from kernels.formulas.tied_and_derived import Terms
from kernels.mechanics.take_off import TAKE_OFF
from kernels.variables.inputs import ALIASES, BUILT_IN_INPUTS, INPUTS, PLATES, Input
from kernels.variables.stand_ins import (
    FIBRE_FACTOR,
    POINT_LOAD,
    STAND_INS,
    available,
    check_stand_ins,
    with_stood_for,
)


def accepted_inputs(models: Sequence[Model]) -> dict[str, Input]:
    """Every input that any of `models` takes."""
    return {name: entry for model in models for name, entry in model.accepts.items()}


def with_usual_names(inputs: Mapping[str, Any], own: Collection[str]) -> dict[str, Any]:
    """The inputs, with fc for fck and so on, unless such a name is one of the user's `own`."""
    found: dict[str, Any] = {}
    for given, value in inputs.items():
        name = given if given in own else ALIASES.get(str(given).lower(), given)
        if name != given and (name in inputs or name in found):
            raise InputError(f"{name} is given in two ways, since {given} means it too. Keep one.")
        found[name] = value
    return found


def _stated(models: Sequence[Model], given: Collection[str]) -> set[str]:
    """The names that are given, tied or stood in for."""
    return with_stood_for(accepted_inputs(models), {*given, *models[0].terms.tied})


def as_far_as_stated(model: Model, stated: Collection[str], read: Collection[str] = ()) -> Model:
    """A user's beam model as a formula alone, if it is given less than a whole beam.

    A load needs the whole beam. So may what the study's formulas `read`.
    """
    if model.kind != "beam" or not model.is_users:
        return model
    stated = with_stood_for(model.accepts, stated)
    lacks = [k for k in FLEXURE_INPUTS if k not in stated and model.accepts[k].default is None]
    is_loaded = "V_u" in stated or bool(model.terms.loads)
    if not lacks or is_loaded or not {*TAKE_OFF, "V_flexure"}.isdisjoint(read):
        return model
    caution = (
        f"{model.name} is not given {', '.join(lacks)}, so is not checked as a beam: nothing is "
        "flagged for flexure, a slender span, fibres, or the range of what is not given."
    )
    ranges = {name: ends for name, ends in model.ranges.items() if name not in lacks}
    return replace(model, kind="general", ranges=ranges, lacks=tuple(lacks), caution=caution)


def _absent(model: Model, given: Collection[str]) -> list[Input]:
    """The inputs that a model needs, and that nothing given supplies."""
    stated = _stated([model], given)
    stated |= set(PLATES) if "plate" in stated else set()
    loading = []
    if "P_u" in stated and POINT_LOAD in available(model.accepts):
        loading = ["n_loads", *(["w_u"] if "span" in stated else ["span"] * ("n_loads" in stated))]
    has_factor = "fibre_factor" in stated and FIBRE_FACTOR in available(model.accepts)
    fibres = FIBRE_FACTOR.needs if has_factor and model.reads_fibres else ()
    needs = dict.fromkeys([*model.needs, *loading, *fibres])
    taken = [BUILT_IN_INPUTS[name] for name in needs if model.is_taken(name)]
    absent = [model.accepts[k] for k in needs if k not in stated and not model.is_taken(k)]
    if model.terms.loads.entries:  # there is no a, of which the span could be twice
        absent = [replace(x, default=None) if x.name == "span" else x for x in absent]
    return absent + taken


def with_all_needed(model: Model, given: Collection[str]) -> tuple[str, ...]:
    """These names, and any other that the model cannot do without."""
    read = [name for formula in model.terms.tied.values() for name in formula.reads]
    absent = [*_absent(model, given), *(model.accepts[k] for k in read if k not in model.needs)]
    lacking = (x.name for x in absent if x.default is None and x.name not in model.terms.tied)
    return tuple(dict.fromkeys([*given, *lacking]))


def defaults_used(model: Model, given: Collection[str]) -> dict[str, float | str]:
    """The defaults that `model` falls back on, as numbers or as rules such as "d/0.9"."""
    defaults = {e.name: e.default for e in _absent(model, given) if e.default is not None}
    if model.shares_plate and "n_loads" not in given:  # two loads then stand well apart
        defaults.pop("span", None)
    return {name: x if isinstance(x, int | float) else str(x) for name, x in defaults.items()}


def defaults_of_all(models: Sequence[Model], given: Collection[str]) -> dict[str, float | str]:
    """The defaults that these models fall back on. Where they differ, each one's is named."""
    by_name: dict[str, dict[str, float | str]] = {}
    for model in models:
        for name, value in defaults_used(model, given).items():
            by_name.setdefault(name, {})[model.name] = value

    def shared(its: dict[str, float | str]) -> float | str:
        if len(set(its.values())) == 1:
            return next(iter(its.values()))
        texts = {model: x if isinstance(x, str) else f"{x:.5g}" for model, x in its.items()}
        return " and ".join(f"{text} for {model}" for model, text in texts.items())

    return {name: shared(its) for name, its in by_name.items()}


def _described(entry: Input) -> str:
    others = (" with ".join(s.names) for s in STAND_INS if s.gives == entry.name)
    return f"{entry.name} ({', or '.join([entry.meaning or 'no default', *others])})"


def _check_formulas(model: Model, given: Collection[str]) -> None:
    inputs = resolver(model, leaves(given))
    outputs = (*model.outputs, *model.optional_outputs)
    outputs += FROM_STATICS if model.terms.loads.entries else ()
    formulas = [(formula, ()) for formula in model.terms.tied.values()]
    formulas += [(formula, outputs) for _, formula in model.terms.derived.values()]  # type: ignore[misc]
    for formula, besides in formulas:
        for name, column in formula.reads.items():
            try:
                if name in model.accepts and name not in besides:
                    inputs.value(name)
            except KeyError as missing:
                raise formula.error(
                    column, f"{missing.args[0]} has no value. Give it one."
                ) from None
            if name in model.materials and not inputs.states("span"):
                raise formula.error(column, f"{name} is taken over the span. Give span.")
            other, _, output = name.rpartition(".")
            if output == "utilisation" and not has_load(model, inputs):
                raise formula.error(column, "utilisation needs V_u. Give it.")
            checked = model.terms.others.get(other, model)
            if output == "utilisation" and not checked.factors and not inputs.states("phi"):
                raise formula.error(
                    column, f"the utilisation by {checked.name} needs phi. Give it."
                )
    try:
        inputs.everything()
        arguments(model, loadings(model, inputs)[0].ends[0])
    except KeyError as missing:
        raise InputError(f"{model.name} needs a value for {missing.args[0]}.") from None


def _check_shear_and_phi(models: Sequence[Model], stated: Collection[str]) -> None:
    """V_u asks for a utilisation, and phi serves only for that, unless a formula reads them."""
    read = {name for model in models for name in (*model.inputs, *model.terms.entries)}
    if "w_u" in stated and POINT_LOAD in available(accepted_inputs(models)):
        if "P_u" not in stated:
            raise InputError(
                "w_u adds to the point loads. Give P_u in place of V_u, even if it is 0."
            )
        if "span" not in stated:
            raise InputError("w_u needs span, the distance between the supports. Give it too.")
    if "phi" in stated and "V_u" not in stated and "phi" not in read:
        raise InputError("phi has no effect without V_u, the factored shear. Give that, or P_u.")
    lacking = [model.name for model in models if not model.factors]
    has_table = bool(models[0].terms.loads.entries)
    if has_table and models[0].terms.loads.is_in_service:
        return
    in_formulas = (name for _, x in models[0].terms.derived.values() for name in x.reads)
    is_checked_by_others = any(name.endswith(".utilisation") for name in in_formulas)
    is_for_formulas = not has_table and (is_checked_by_others or bool(read & {"V_u", "P_u"}))
    if lacking and "V_u" in stated and "phi" not in stated and not is_for_formulas:
        raise InputError(
            f"{'[loads]' if has_table else 'V_u'} needs phi, since {', '.join(lacking)} has no "
            "partial factors of its own. Give phi, and the utilisation is V_u/(phi·V)."
        )


def _check_fibre_factor(models: Sequence[Model], given: Collection[str]) -> None:
    """F cannot give v_f without the bond factor."""
    built_in = [
        m for m in models if m.accepts.get("fibre_factor") == BUILT_IN_INPUTS["fibre_factor"]
    ]
    if "fibre_factor" in given and any(
        "v_f" in model.accepts and FIBRE_FACTOR not in available(model.accepts)
        for model in built_in
    ):
        raise InputError(
            "fibre_factor cannot stand for v_f here, since fibre_bond has a meaning of your own. "
            "Give v_f, or leave fibre_bond to its built-in meaning, the bond factor."
        )


def names_taken_by_others(models: Sequence[Model], given: Collection[str]) -> list[str]:
    """Warnings of a value that a user's model takes as its own, so a fibre model does not read."""
    found = []
    for model in (model for model in models if model.reads_fibres):
        has_no_fibres = {"v_f", "fibre_dosage"}.isdisjoint(given)
        lost = {"fibre_factor": has_no_fibres, "fibre_bond": "fibre_bond" in model.inputs}
        found += [
            f"{name} is an input that a model of yours declares, so {model.name} does not read it, "
            f"and takes {'no fibres' if name == 'fibre_factor' else 'the default of 1'}. To share "
            "it, remove it from that model's `inputs`: it is built in."
            for name, matters in lost.items()
            if matters and name in given and name in model.terms.foreign
        ]
    return found


def idle_inputs(
    models: Sequence[Model], stated: Collection[str], read: Collection[str] = ()
) -> list[str]:
    """Warnings of those `stated` inputs that `check_names` lets by, but that bear on nothing.

    The study itself has a use for those that are `read`.
    """
    every = [x for model in models for x in (model, *model.terms.others.values())]
    own = accepted_inputs([replace(model, terms=Terms()) for model in every])
    tied = models[0].terms.tied
    stated = with_stood_for(accepted_inputs(models), stated)
    takes_a_load = "phi" in stated or any(model.factors for model in every)
    owners = ", ".join(model.name for model in models)
    causes = dict.fromkeys(tied.keys() - own.keys(), f"it is no input of {owners}")
    if "phi" in tied and "V_u" not in stated:
        causes["phi"] = "there is no factored load"
    for name in () if takes_a_load else {"V_u", "P_u"} & tied.keys():
        causes[name] = "there is no phi"
    if "cylinder_over_cube" in stated and "fcu" not in stated:
        causes["cylinder_over_cube"] = "it serves only to give fc from fcu"
    read = {*read, *(name for model in every for name in model.inputs)}
    return [
        f"{name} has no effect, since {cause}. Remove it."
        for name, cause in sorted(causes.items())
        if name not in read
    ]


def check_names(models: Sequence[Model], given: Collection[str]) -> None:
    """Refuse an input that none of `models` takes, a missing one, and one given in two ways.

    Parameters
    ----------
    models : list of Model
        The records of the models that will run.
    given : collection of str
        The names of the inputs that the user has given.
    """
    _check_names(tuple(models), tuple(given))


@lru_cache(maxsize=256)
def _check_names(models: tuple[Model, ...], given: tuple[str, ...]) -> None:
    accepted = accepted_inputs(models)
    for name in given:
        if name in INPUTS and name not in accepted:
            owners = ", ".join(model.name for model in models)
            raise InputError(f"{name} is not an input of {owners}, so has no effect. Remove it.")
        find_input(name, accepted)
    for model in (*models, *models[0].terms.others.values()):
        check_loads(model, resolver(model, leaves(given)))
        check_stand_ins(available(model.accepts), {*given, *model.terms.tied})
        if missing := [entry for entry in _absent(model, given) if entry.default is None]:
            listed = ", ".join(map(_described, missing))
            both = " `plate` sets both plates." if any(e.name in PLATES for e in missing) else ""
            is_unread = model.is_users and any(e.name not in model.inputs for e in missing)
            why = " A load, or a quantity of material, needs the whole beam." * is_unread
            raise InputError(f"{model.name} needs a value for {listed}.{both}{why}")
        _check_formulas(model, given)
    _check_shear_and_phi(models, _stated(models, given))
    _check_fibre_factor(models, {*given, *models[0].terms.tied})


def output_names(
    models: Sequence[Model], outputs: str | Sequence[str] | None, given: Collection[str]
) -> tuple[str, ...]:
    """Those asked for, or else the main one and what the inputs call for; and `status`."""
    stated = _stated(models, given)
    is_loaded = "V_u" in stated and any(
        model.optional_outputs and (model.factors or "phi" in stated) for model in models
    )
    names = [outputs] if isinstance(outputs, str) else list(outputs or ())
    if not names:
        names = [models[0].main]
        if any(stated & model.factors.keys() for model in models):
            names.append("V_design")
        if is_loaded:
            names.append("utilisation")
    if "utilisation" in names and not is_loaded:
        raise InputError(
            "utilisation needs V_u, the factored shear, or the loads. Give P_u or [loads]."
        )
    return tuple(dict.fromkeys([*names, "status"]))
