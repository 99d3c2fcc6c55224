"""Wrap a model's formula in its defaults, checks and status flags, all in one graph."""

import hashlib
import math
import operator
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache, partial, reduce
from typing import Any

from kernels.definition.calls import ShearSpan, flexure
from kernels.definition.model import Model
from kernels.definition.ranges import range_conditions
from kernels.definition.resolving import Resolver
from kernels.definition.whole_beam.ends import loadings
from kernels.definition.whole_beam.loaded_beam import LoadedBeam
from kernels.engine import Node, Program, leaf
from kernels.engine.graph import as_node, digest, in_order
from kernels.errors import InputError
from kernels.mechanics.take_off import TAKE_OFF
from kernels.ops import HUGE, Condition, Real, where
from kernels.variables.outputs import UNLESS, Status, Untested, Values

NAN = math.nan
#: Values that spare a program some work, such as a far span, if it is traced for them alone.
_SHORT_CUTS = {"n_loads = 1": ("n_loads", 1.0), "n_loads = 2": ("n_loads", 2.0)}
_SHORT_CUTS["w_u = 0"] = ("w_u", 0.0)

#: Gives the beam of a study as one of its models reads it.
Resolve = Callable[[Model], Resolver]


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


def is_possible(beam: Resolver, checked: Collection[str] = ()) -> Node:
    """Whether the beam can exist. `checked` inputs are known to be within their limits."""
    return _all(beam.conditions(checked), [*beam.given.values()])


def _is_positive(model: Model, values: Values) -> Condition:
    main = values[model.main]
    return values.get("has_result", (main > 0) & (main < HUGE))


def has_result(model: Model, values: Values) -> Node:
    """Whether what the model's function has returned for one shear span is a result."""
    return as_node(_is_positive(model, values)) & values.get("converged", True)


def _with_further_outputs(loaded: LoadedBeam, values: Values) -> Values:
    """The values, with those outputs that every model of its kind gives."""
    model = loaded.model
    values = dict(values)
    if model.kind == "beam":
        values["V_flexure"] = flexure(loaded.first_end)
    if model.factors:
        design = loaded.strengths(factored=True)
        values |= {"V_design": design["V"], "mode_design": design["mode"]}
        if loaded.is_factored and any(map(loaded.beam.states, model.factors)):
            for key in (key for key in design if key.startswith(UNLESS)):
                values[key] = values[key] & design[key]
    if loaded.is_checked:
        with_flexure = model.terms.view.flexure
        values["utilisation"] = (
            loaded.utilisation_with_flexure() if with_flexure else loaded.utilisation
        )
    return values


def _conditions(loaded: LoadedBeam, values: Values) -> Values:
    """Those of its range that the study's `View` counts."""
    conditions = range_conditions(loaded, values)
    if loaded.model.terms.view.outside_range:
        return {text: x for text, x in conditions.items() if not isinstance(text, Untested)}
    return conditions


def _derived(loaded: LoadedBeam, resolve: Resolve, results: Values, good: Node) -> Values:
    model = loaded.model
    beam = loaded.beam
    found = dict(results)

    def of_the_beam(name: str, lookup: Callable[[str], Real]) -> Real:
        if name in beam.table:
            return lookup(name)
        if material := TAKE_OFF.get(name):
            return material.formula(*map(lookup, material.needs))
        return NAN  # an output that only other models of the study give

    def sampled(name: str) -> Real:
        other, _, output = name.partition(".")
        if output:
            return trace_beam(model.terms.others[other], resolve)[output]
        return found[name] if name in found else of_the_beam(name, loaded.value)

    def nominal(name: str) -> Real:
        if beam.designed is beam:
            return sampled(name)
        other, _, output = name.rpartition(".")
        if not other and name not in found:
            return of_the_beam(name, beam.designed.value)
        return trace_beam(model.terms.others.get(other, model), as_designed)[output]

    def as_designed(record: Model) -> Resolver:
        return resolve(record).designed

    for name, (_, formula) in model.terms.derived.items():
        value = formula.of(sampled, nominal)
        found[name] = where(good & (abs(value) < math.inf), value, NAN)
    return found


def _yields_first(loaded: LoadedBeam, values: Values) -> Condition:
    """Whether flexure comes before shear, at the first end or under another combination."""
    at_the_first_end: Condition = values[loaded.model.main] > values["V_flexure"]
    if len(loaded.loadings) == 1:
        return at_the_first_end
    return at_the_first_end | (as_node(loaded.utilisation_by("flexure")) > loaded.utilisation)


def trace_beam(
    model: Model,
    resolve: Resolve,
    flags: bool = True,
    checked: Collection[str] = (),
    judged: Resolver | None = None,
) -> Values:
    """Every output of `model`, with NaN and a status at bad points.

    `resolve` gives the beam as any model reads it. With `flags` off only the model's own outputs
    are given, and need only its own inputs. `checked` inputs are known to be within their limits.
    A code's thresholds are those of the `judged` beam, where one is given.
    """
    beam = resolve(model)
    order = [*beam.given.values()]
    loaded = LoadedBeam(model, beam)
    values = loaded.strengths(judged=judged)
    possible = is_possible(beam, checked)
    converged = as_node(values.get("converged", True))
    valid = possible & _is_positive(model, values)
    good = valid & converged

    if flags:
        values = _with_further_outputs(loaded, values)
    names = [name for name in (*model.outputs, *model.optional_outputs) if name in values]
    results = {name: where(good, values[name], model.output(name).missing) for name in names}
    if flags:
        in_range = _all(_conditions(loaded, values).values(), order)
        status = where(in_range, 0, Status.OUTSIDE_RANGE)
        if model.kind == "beam" and not (model.checks_tie or model.terms.view.flexure):
            status += where(_yields_first(loaded, values), Status.FLEXURE_FIRST, 0)
        if "converged" in values:
            status = where(converged, status, Status.NOT_CONVERGED)
            valid |= possible & ~converged
        results["status"] = where(valid, status, Status.INVALID)
        results = _derived(loaded, resolve, results, good)
        results["status"] = results.pop("status")  # last, since a store's hash lists them in order
    return results


def trace(
    model: Model,
    given: Mapping[str, Real],
    flags: bool = True,
    trusted: bool = False,
    nominal: Mapping[str, Real] | None = None,
) -> Values:
    """`trace_beam` for traced inputs, which if `trusted` are known to be within their limits.

    A code's thresholds are judged on the `nominal` inputs, where those are given.

    Parameters
    ----------
    model : Model
        The model's record.
    given : mapping
        The traced inputs by name, as `leaves` makes them. They stand for values in mm, MPa and kN.
    flags : bool
        Whether to give `status` and every further output, or only those of the model itself.
    trusted : bool
        Whether the inputs are known to lie within their limits, which are then not checked.
    nominal : mapping, optional
        The traced inputs of the beam as it was designed, likewise in mm, MPa and kN.
    """
    judged = None if nominal is None else resolver(model, nominal)
    resolve = partial(resolver, given=given)
    return trace_beam(model, resolve, flags, given if trusted else (), judged)


def names_of(inputs: Mapping[str, Any]) -> tuple[str, ...]:
    """What to ask a program for these inputs by: their names, and any of the `_SHORT_CUTS`."""
    short_cuts = [
        key
        for key, (name, value) in _SHORT_CUTS.items()
        if isinstance(given := inputs.get(name), float) and given == value
    ]
    return (*inputs, *short_cuts)


def leaves(names: Iterable[str]) -> dict[str, Real]:
    """A traced input for each name.

    Parameters
    ----------
    names : list of str
        The names of the inputs.
    """
    found: dict[str, Real] = {name: leaf(name) for name in names}
    for key, (name, value) in _SHORT_CUTS.items():
        if found.pop(key, None) is not None:
            found[name] = as_node(value)
    return found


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
    loaded = LoadedBeam(model, resolver(model, given))
    return range_conditions(loaded, _with_further_outputs(loaded, loaded.strengths()), units)


@lru_cache(maxsize=64)
def range_program(model: Model, given: tuple[str, ...], units: str) -> Program:
    return Program(traced_range(model, leaves(given), units))


@lru_cache(maxsize=256)
def input_program(model: Model, given: tuple[str, ...], also: tuple[str, ...] = ()) -> Program:
    """The program for the inputs that follow from those `given`, and `also` for these."""
    beam = resolver(model, leaves(given))
    names = dict.fromkeys([*beam.everything(), *also])
    return Program({name: beam.value(name) for name in names if name not in given})


@lru_cache(maxsize=256)
def argument_program(model: Model, given: tuple[str, ...]) -> Program:
    """The program for those of the function's arguments that the `given` inputs decide."""
    beam = resolver(model, leaves(given))
    found = {}
    span: ShearSpan = beam
    with suppress(KeyError, InputError):  # what it needs is random, or solved for
        span = loadings(model, beam)[0].ends[0]
    for name in model.inputs:
        with suppress(KeyError, InputError):
            found[name] = span.value(name)
    return Program(found)


@lru_cache(maxsize=256)
def _whole_graph(model: Model, given: frozenset[str]) -> Values:
    return trace(model, leaves(sorted(given)))


def names_read(results: Values, output: str) -> frozenset[str]:
    """The leaves that the value of one of `trace_beam`'s results depends on."""
    # Every output is `where(good, value, missing)`, and whether it is good depends on more.
    checks = {value.args[0] for name, value in results.items() if name != "status"}
    nodes = in_order([results[output]], stop=checks)
    return frozenset(node.value for node in nodes if node.op == "input")


@lru_cache(maxsize=1024)
def inputs_read(model: Model, given: tuple[str, ...], output: str) -> frozenset[str]:
    """Which of the `given` inputs an output's value depends on, directly or not."""
    return names_read(_whole_graph(model, frozenset(given)), output)


@lru_cache(maxsize=256)
def hash_of_all(model: Model, given: tuple[str, ...]) -> str:
    """A hash of all that is computed for a model: defaults, checks, every output and the flags."""
    results = _whole_graph(model, frozenset(given))
    described = (model.fingerprint, [*results], digest(results.values()))
    return hashlib.sha256(repr(described).encode()).hexdigest()[:16]
