"""Wrap a model's formula in its defaults, checks and status flags, all in one graph."""

import math
import operator
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache, reduce

from kernels.engine import Node, Program, leaf
from kernels.engine.graph import as_node, in_order
from kernels.inputs import RULES, value_of
from kernels.models.section import flexure_shear, loaded_plate
from kernels.ops import HUGE, Condition, Real, quotient, where
from kernels.outputs import Status
from kernels.ranges import range_conditions
from kernels.record import FLEXURE_INPUTS, UNLESS, Model, Values
from kernels.terms import Resolver


def _all(conditions: Iterable[Condition], order: Sequence[Real]) -> Node:
    """Their conjunction, bracketed so that most of it hoists when the inputs vary in this order."""
    place = {node: i for i, node in enumerate(order)}
    groups: dict[int, list[tuple[int, Node]]] = {}  # by the last input that each depends on
    for condition in map(as_node, conditions):
        places = [place[node] for node in in_order([condition]) if node in place]
        groups.setdefault(max(places, default=-1), []).append((len(places), condition))
    joined = as_node(True)
    for last in sorted(groups):
        simplest_first = (node for _, node in sorted(groups[last], key=operator.itemgetter(0)))
        joined &= reduce(operator.and_, simplest_first)
    return joined


def resolver(model: Model, given: Mapping[str, Real]) -> Resolver:
    """What works out the model's inputs from traced ones. It passes over those of other models."""
    own = {name: as_node(value) for name, value in given.items() if name in model.accepts}
    return Resolver(model.accepts, model.terms.tied, own)


def _is_possible(
    model: Model, known: Mapping[str, Real], checked: Iterable[str]
) -> list[Condition]:
    limits = [model.accepts[name].admits(known[name]) for name in known if name not in checked]
    # Defaults always keep the rules, so only what was given can break one.
    rules = [r.holds(*map(known.get, r.names)) for r in RULES if set(r.names) <= set(known)]
    return rules + limits


def arguments(model: Model, known: Mapping[str, Real]) -> dict[str, Real]:
    """What the model's function is called with: the inputs, defaults, and share of the plate."""
    values = {name: as_node(value_of(name, known, model.accepts)) for name in model.inputs}
    if model.shares_plate and not {"span", "n_loads"}.isdisjoint(known):
        a = value_of("a_d", known) * value_of("d", known)
        n_loads = as_node(value_of("n_loads", known))
        values["plate_load"] = as_node(
            loaded_plate(values["plate_load"], a, known.get("span"), n_loads)
        )
    return dict(values)


def formula_values(
    model: Model, known: Mapping[str, Real], factored: bool = False, nominal: Values | None = None
) -> Values:
    """What the model's function returns, if `factored` with the partial factors applied.

    A code's thresholds are judged on the `nominal` inputs, where those are given.
    """
    options: Values = {
        k: as_node(value_of(k, known, model.accepts)) for k in model.factors if factored
    }
    if nominal is not None and model.has_thresholds:
        options["nominal"] = arguments(model, nominal)
    return model.function(*arguments(model, known).values(), **options)


def _with_further_outputs(model: Model, known: Mapping[str, Real], values: Values) -> Values:
    """The values, with those outputs that every model of its kind gives."""
    values = dict(values)
    if model.kind == "beam":
        values["V_flexure"] = flexure_shear(*(as_node(value_of(k, known)) for k in FLEXURE_INPUTS))
    if model.factors:
        design = formula_values(model, known, factored=True)
        values |= {"V_design": design["V"], "mode_design": design["mode"]}
        if known.keys() & {"V_u", *model.factors} and "phi" not in known:
            for key in (key for key in design if key.startswith(UNLESS)):
                values[key] = values[key] & design[key]
    if "V_u" in known and model.optional_outputs and ("phi" in known or model.factors):
        strength = known["phi"] * values[model.main] if "phi" in known else values["V_design"]
        values["utilisation"] = quotient(known["V_u"], strength)
    return values


def _derived(model: Model, inputs: Resolver, given: Values, results: Values, good: Node) -> Values:
    found: Values = {}

    def read(name: str) -> Real:
        other, _, output = name.partition(".")
        if output:
            return trace(model.terms.others[other], given)[output]
        if name in found or name in results:
            return (results | found)[name]
        # An output that only other models of the study give is undefined here.
        return inputs.value(name) if name in model.accepts else math.nan

    for name, (_, formula) in model.terms.derived.items():
        value = formula.on({key: read(key) for key in formula.reads})
        found[name] = where(good & (abs(value) < math.inf), value, math.nan)
    return found


def trace(
    model: Model,
    given: Mapping[str, Real],
    flags: bool = True,
    trusted: bool = False,
    nominal: Mapping[str, Real] | None = None,
) -> Values:
    """Every output of `model` for traced inputs, with NaN and a status at bad points.

    With `flags` off only the model's own outputs are given, and need only its own inputs.
    `trusted` inputs are already known to be within their limits. `nominal` holds the inputs as
    designed, where those `given` are as built.
    """
    inputs = resolver(model, given)
    known, order = inputs.everything(), [*map(as_node, given.values())]
    as_designed = None if nominal is None else resolver(model, nominal).everything()
    values = formula_values(model, known, nominal=as_designed)
    main = values[model.main]
    possible = _all(_is_possible(model, known, given if trusted else ()), order)
    converged = as_node(values.get("converged", True))
    valid = possible & values.get("has_result", (main > 0) & (main < HUGE))
    good = valid & converged

    if flags:
        values = _with_further_outputs(model, known, values)
    names = [name for name in (*model.outputs, *model.optional_outputs) if name in values]
    results = {name: where(good, values[name], model.output(name).missing) for name in names}
    if flags:
        results |= _derived(model, inputs, dict(given), results, good)
        in_range = _all(range_conditions(model, known, values).values(), order)
        status = where(in_range, 0, Status.OUTSIDE_RANGE)
        if model.kind == "beam" and not model.checks_tie:
            status += where(main > values["V_flexure"], Status.FLEXURE_FIRST, 0)
        if "converged" in values:
            status = where(converged, status, Status.NOT_CONVERGED)
            valid |= possible & ~converged
        results["status"] = where(valid, status, Status.INVALID)
    return results


def leaves(names: Iterable[str]) -> dict[str, Real]:
    """A traced input for each name."""
    return {name: leaf(name) for name in names}


@lru_cache(maxsize=256)
def program(
    model: Model, given: tuple[str, ...], outputs: tuple[str, ...], trusted: bool = False
) -> Program:
    """The program for `outputs`. It runs best when `given` lists the fixed inputs first."""
    values = trace(model, leaves(given), trusted=trusted)
    small = tuple(name for name in outputs if model.output(name).dtype == "uint8")
    return Program({name: values[name] for name in outputs}, small)


def traced_range(model: Model, given: Mapping[str, Real], units: str = "SI") -> Values:
    """Whether each condition of the model's range holds, by the words that say how it fails."""
    known = resolver(model, given).everything()
    values = _with_further_outputs(model, known, formula_values(model, known))
    return range_conditions(model, known, values, units)


@lru_cache(maxsize=64)
def range_program(model: Model, given: tuple[str, ...], units: str) -> Program:
    return Program(traced_range(model, leaves(given), units))


@lru_cache(maxsize=256)
def input_program(model: Model, given: tuple[str, ...]) -> Program:
    """The program for the inputs that follow from those `given`, by a tie or a stand-in."""
    known = resolver(model, leaves(given)).everything()
    return Program({name: value for name, value in known.items() if name not in given})


@lru_cache(maxsize=1024)
def inputs_read(model: Model, given: tuple[str, ...], output: str) -> frozenset[str]:
    """Which of the `given` inputs an output's value depends on, directly or not."""
    results = trace(model, leaves(given), trusted=True)
    # Every output is `where(good, value, missing)`, and whether it is good depends on more.
    checks = {value.args[0] for name, value in results.items() if name != "status"}
    nodes = in_order([results[output]], stop=checks)
    return frozenset(node.value for node in nodes if node.op == "input")
