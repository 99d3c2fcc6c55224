"""Wrap a model's formula in its defaults, checks and status flags, all in one graph."""

import operator
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache, reduce

from kernels.engine import Node, Program, leaf
from kernels.engine.graph import as_node, in_order
from kernels.inputs import RULES, value_of
from kernels.models.section import flexure_shear, loaded_plate
from kernels.ops import HUGE, Real, where
from kernels.outputs import Status
from kernels.ranges import range_conditions
from kernels.record import FLEXURE_INPUTS, Model, Values

__all__ = ["program", "trace"]


def _all(conditions: Iterable[Real], order: Sequence[Real]) -> Node:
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


def _is_possible(model: Model, given: Mapping[str, Real], trusted: bool) -> Node:
    table = model.table
    limits = [table[name].admits(value) for name, value in given.items() if not trusted]
    # Defaults always keep the rules, so only what was given can break one.
    rules = [r.holds(*map(given.get, r.names)) for r in RULES if set(r.names) <= set(given)]
    return _all(rules + limits, [*given.values()])


def arguments(model: Model, given: Mapping[str, Real]) -> dict[str, Real]:
    """What the model's function is called with: the inputs, defaults, and share of the plate."""
    values = {name: value_of(name, given, model.table) for name in model.inputs}
    if model.shares_plate and not {"span", "n_loads"}.isdisjoint(given):
        a = value_of("a_d", given) * value_of("d", given)
        values["plate_load"] = loaded_plate(
            values["plate_load"], a, given.get("span"), value_of("n_loads", given)
        )
    return values


def formula_values(model: Model, given: Mapping[str, Real]) -> Values:
    """What the model's function returns for traced inputs."""
    return model.function(*map(as_node, arguments(model, given).values()))


def trace(
    model: Model, given: Mapping[str, Real], flags: bool = True, trusted: bool = False
) -> Values:
    """Every output of `model` for traced inputs, with NaN and a status at bad points.

    With `flags` off only the model's own outputs are given, and need only its own inputs.
    `trusted` inputs are already known to be within their limits.
    """
    table = model.table
    given = {name: as_node(value) for name, value in given.items() if name in table}
    values = formula_values(model, given)
    main = values[model.main]
    possible = _is_possible(model, given, trusted)
    converged = as_node(values.get("converged", True))
    valid = possible & values.get("has_result", (main > 0) & (main < HUGE))
    good = valid & converged

    names = list(model.equations)
    if flags and model.kind == "beam":
        values["V_flexure"] = flexure_shear(*(as_node(value_of(k, given)) for k in FLEXURE_INPUTS))
        names.append("V_flexure")
    results = {name: where(good, values[name], model.output(name).missing) for name in names}
    if flags:
        in_range = _all(range_conditions(model, given, values).values(), [*given.values()])
        status = where(in_range, 0, Status.OUTSIDE_RANGE)
        if model.kind == "beam" and not model.checks_tie:
            status += where(main > values["V_flexure"], Status.FLEXURE_FIRST, 0)
        if "converged" in values:
            status = where(converged, status, Status.NOT_CONVERGED)
            valid |= possible & ~converged
        results["status"] = where(valid, status, Status.INVALID)
    return results


@lru_cache(maxsize=256)
def program(
    model: Model, given: tuple[str, ...], outputs: tuple[str, ...], trusted: bool = False
) -> Program:
    """The program for `outputs`. It runs best when `given` lists the fixed inputs first."""
    values = trace(model, {name: leaf(name) for name in given}, trusted=trusted)
    small = tuple(name for name in outputs if model.output(name).dtype == "uint8")
    return Program({name: values[name] for name in outputs}, small)


@lru_cache(maxsize=64)
def range_program(model: Model, given: tuple[str, ...]) -> Program:
    """The program that tells which conditions of the range hold, each named by its reason."""
    leaves = {name: leaf(name) for name in given if name in model.table}
    return Program(range_conditions(model, leaves, formula_values(model, leaves)))
