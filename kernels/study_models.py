"""Join a study's loads, tied inputs and derived outputs to each of its models."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from kernels.definition.model import Model
from kernels.definition.needed_inputs import as_far_as_stated, with_usual_names
from kernels.errors import InputError, unknown, warn
from kernels.formulas.parser import Formula
from kernels.formulas.tied_and_derived import Derived, Terms
from kernels.mechanics.take_off import TAKE_OFF
from kernels.models.registry import find_model
from kernels.variables.inputs import INPUTS, NEWER_INPUTS, Input
from kernels.variables.load_table import LoadTable, flattened, load_table
from kernels.variables.outputs import OUTPUTS
from kernels.variables.pandas_labels import aligned


def with_terms(model: Model, terms: Terms) -> Model:
    """The model as one study uses it. The study's formulas join its graph."""
    made = replace(model, terms=terms)
    vars(made)["_traced"] = model._traced  # or each call of a study would trace it again
    return made


def viewed(model: Model, **view: Any) -> Model:
    """The model and those that its formulas read, with these changes to their `View`."""
    terms = model.terms
    others = {name: viewed(other, **view) for name, other in terms.others.items()}
    return with_terms(model, replace(terms, view=terms.view._replace(**view), others=others))


def _other_model(formula: Formula, dotted: str, models: Sequence[Model]) -> Model:
    name, _, output = dotted.partition(".")
    try:
        model = next((model for model in models if model.name == name), None) or find_model(name)
        model.output(output)
    except InputError as error:
        raise formula.error(formula.reads[dotted], error) from None
    return model


def _in_order(derived: Mapping[str, Derived]) -> dict[str, Derived]:
    """The derived outputs, each after those that it reads."""
    done: dict[str, Derived] = {}

    def add(name: str, waiting: list[str]) -> None:
        formula = derived[name].formula
        for read in formula.reads:
            if read in (chain := [*waiting, name]):
                cycle = " needs ".join([*chain[chain.index(read) :], read])
                raise formula.error(formula.reads[read], f"a cycle: {cycle}.")
            if read in derived and read not in done:
                add(read, chain)
        done[name] = derived[name]

    for name in derived:
        add(name, [])
    return done


def _check_derived(
    derived: Mapping[str, Derived], models: Sequence[Model], inputs: Collection[str]
) -> None:
    outputs = {name for model in models for name in (*model.outputs, *model.optional_outputs)}
    valid = {*inputs, *outputs, *derived}
    valid |= TAKE_OFF.keys() if all(model.kind == "beam" for model in models) else set()
    for name, (_, formula) in derived.items():
        if name in {*outputs, *inputs, "model", "beam"}:
            raise formula.error(None, f"{name} is already an input or an output. Rename it.")
        for read, column in formula.reads.items():
            if "." not in read and read not in valid:
                if read in OUTPUTS:
                    raise formula.error(column, f"no model here gives {read}.")
                if read in ("beta", "pf"):
                    raise formula.error(
                        column, f"a formula cannot read {read}. To demand a β, give a target_beta."
                    )
                public = sorted(name for name in valid if not name.startswith("_"))
                raise formula.error(column, unknown("name", read, public))


def bind(
    models: Sequence[Model],
    entries: Mapping[str, Input],
    tied: Mapping[str, Formula],
    derived: Mapping[str, Derived],
    loads: LoadTable | None = None,
) -> list[Model]:
    """The models, with these formulas and loads. `entries` describes each name in the study."""
    loads = loads or LoadTable()
    owned = {entry.name for model in models for entry in model.own_inputs}
    if not tied and not derived and not owned and not loads:
        return list(models)
    table = INPUTS | dict(entries) | loads.inputs
    for formula in tied.values():
        for name, column in formula.reads.items():
            if name not in table:
                raise formula.error(column, unknown("name", name, table))
    renamed = set(NEWER_INPUTS) & derived.keys() - {*entries}
    _check_derived(derived, models, table.keys() - renamed)
    formulas = [*tied.values(), *(formula for _, formula in derived.values())]
    read = {name: formula for formula in formulas for name in formula.reads}
    others = {k.partition(".")[0]: _other_model(f, k, models) for k, f in read.items() if "." in k}
    extra = {name: table[name] for name in (*read, *tied) if name in table}

    def bound(model: Model, terms: Terms) -> Model:
        foreign = (owned & model.accepts.keys()) - {entry.name for entry in model.own_inputs}
        if not tied and not derived and not foreign and not loads:
            return model
        if lost := {*model.terms.tied, *model.terms.derived} - {*tied, *derived}:
            warn(
                f"The study's own formulas and loads replace the `terms` of {model.name}, which "
                f"gave {', '.join(sorted(lost))}. Give those to the Grid too."
            )
        return with_terms(model, replace(terms, foreign=frozenset(foreign), loads=loads))

    others = {name: bound(model, Terms(tied, entries=extra)) for name, model in others.items()}
    for other in others.values():
        extra = extra | other.accepts
    return [bound(model, Terms(tied, _in_order(derived), others, extra)) for model in models]


def _with_loads(model: Model, inputs: Mapping[str, Any]) -> tuple[Model, dict[str, Any]]:
    """The model under the `loads` and `combinations` among these inputs, each entry an input."""
    unknown_names = [name for name in inputs if name not in model.accepts]
    if not unknown_names:
        return model, dict(inputs)
    inputs = dict(inputs)
    loads, combinations = (
        inputs.pop(key) if key in unknown_names else None for key in ("loads", "combinations")
    )
    places, entries = flattened({} if loads is None else loads, inputs)
    inputs |= entries
    table, factors = load_table(places, combinations, inputs, model.accepts)
    if table:
        model = with_terms(model, replace(model.terms, loads=table))
    return model, inputs | factors


def for_one_call(
    model: Model, inputs: Mapping[str, Any], by_name: bool = False
) -> tuple[Model, dict[str, Any]]:
    """The model and its inputs, from the keywords of a call that may broadcast `by_name`."""
    model, inputs = _with_loads(model, with_usual_names(inputs, model.accepts))
    return as_far_as_stated(model, [*inputs, *model.terms.tied]), aligned(inputs, by_name)
