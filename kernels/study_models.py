"""Join a study's loads, tied inputs and derived outputs to each of its models."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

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


def with_view(model: Model, **view: Any) -> Model:
    """The model and those that its formulas read, with these changes to their `View`."""
    terms = model.terms
    others = {name: with_view(other, **view) for name, other in terms.others.items()}
    return with_terms(model, replace(terms, view=terms.view._replace(**view), others=others))


def _other_models(reader_of: Mapping[str, Formula], models: Sequence[Model]) -> dict[str, Model]:
    """The models that formulas read, as in sst.V. `reader_of` has a formula that reads each name.

    They are sought among the study's `models` first.
    """
    others = {}
    for read, formula in reader_of.items():
        name, dot, output = read.partition(".")
        if not dot:
            continue
        in_study = next((model for model in models if model.name == name), None)
        try:
            others[name] = in_study or find_model(name)
            others[name].output(output)  # which refuses one that it does not give
        except InputError as error:
            raise formula.error(formula.reads[read], error) from None
    return others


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


def _check_tied(tied: Mapping[str, Formula], table: Mapping[str, Input]) -> None:
    """Refuse a formula under [tied] that reads anything but an input."""
    for formula in tied.values():
        for name, column in formula.reads.items():
            if name not in table:
                raise formula.error(column, unknown("name", name, table))


def _why_unreadable(name: str, readable: Collection[str]) -> str | InputError:
    if name in OUTPUTS:
        return f"no model here gives {name}."
    if name in ("beta", "pf"):
        return f"a formula cannot read {name}. To demand a β, give a target_beta."
    return unknown("name", name, sorted(x for x in readable if not x.startswith("_")))


def _check_derived(
    derived: Mapping[str, Derived], models: Sequence[Model], inputs: Collection[str]
) -> None:
    """Refuse a derived output whose name is taken, or that reads a name that nothing gives."""
    outputs = {name for model in models for name in (*model.outputs, *model.optional_outputs)}
    taken = {*inputs, *outputs, "model", "beam"}
    readable = {*inputs, *outputs, *derived}
    if all(model.kind == "beam" for model in models):
        readable.update(TAKE_OFF)
    for name, (_, formula) in derived.items():
        if name in taken:
            raise formula.error(None, f"{name} is already an input or an output. Rename it.")
        for read, column in formula.reads.items():
            if "." not in read and read not in readable:
                raise formula.error(column, _why_unreadable(read, readable))


class _Study(NamedTuple):
    """What a study brings to every model in it."""

    tied: Mapping[str, Formula]
    derived: Mapping[str, Derived]
    loads: LoadTable
    own_inputs: set[str]  # the names that any of its models declares for itself

    def join(self, model: Model, terms: Terms) -> Model:
        """The model with these terms and the study's loads, or as it is if nothing would change."""
        its_own = {entry.name for entry in model.own_inputs}
        foreign = (self.own_inputs & model.accepts.keys()) - its_own
        if not (self.tied or self.derived or self.loads or foreign):
            return model
        lost = {*model.terms.tied, *model.terms.derived} - {*self.tied, *self.derived}
        if lost:
            warn(
                f"The study's own formulas and loads replace the `terms` of {model.name}, which "
                f"gave {', '.join(sorted(lost))}. Give those to the Grid too."
            )
        return with_terms(model, replace(terms, foreign=frozenset(foreign), loads=self.loads))


def bind(
    models: Sequence[Model],
    entries: Mapping[str, Input],
    tied: Mapping[str, Formula],
    derived: Mapping[str, Derived],
    loads: LoadTable | None = None,
) -> list[Model]:
    """The models, with these formulas and loads. `entries` describes each name in the study."""
    loads = loads or LoadTable()
    own_inputs = {entry.name for model in models for entry in model.own_inputs}
    if not (tied or derived or loads or own_inputs):
        return list(models)
    study = _Study(tied, derived, loads, own_inputs)

    table = INPUTS | dict(entries) | loads.inputs
    _check_tied(tied, table)
    # A derived output may take the name of a newer input, unless the study states that input.
    redefined = {name for name in NEWER_INPUTS if name in derived and name not in entries}
    _check_derived(derived, models, table.keys() - redefined)

    formulas = [*tied.values(), *(output.formula for output in derived.values())]
    reader_of = {name: formula for formula in formulas for name in formula.reads}
    extra_inputs = {name: table[name] for name in (*reader_of, *tied) if name in table}
    others = {
        name: study.join(model, Terms(tied, entries=extra_inputs))
        for name, model in _other_models(reader_of, models).items()
    }
    # A model whose formulas read another must accept that one's inputs too.
    for other in others.values():
        extra_inputs = extra_inputs | other.accepts
    return [
        study.join(model, Terms(tied, _in_order(derived), others, extra_inputs)) for model in models
    ]


def _with_loads(model: Model, inputs: Mapping[str, Any]) -> tuple[Model, dict[str, Any]]:
    """The model under the `loads` and `combinations` among these inputs, each entry an input."""
    unknown_names = [name for name in inputs if name not in model.accepts]
    if not unknown_names:
        return model, dict(inputs)
    inputs = dict(inputs)
    loads = inputs.pop("loads") if "loads" in unknown_names else None
    combinations = inputs.pop("combinations") if "combinations" in unknown_names else None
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
