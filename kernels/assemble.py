"""Wrap a model's formula in its defaults, checks and status flags, all in one graph."""

import operator
from collections.abc import Iterable, Mapping
from functools import lru_cache, reduce

from kernels.engine import Node, Program, leaf
from kernels.engine.graph import as_node
from kernels.inputs import RULES, value_of
from kernels.models.section import flexure_shear
from kernels.ops import HUGE, Real, at_least, where
from kernels.outputs import Status
from kernels.record import FLEXURE_INPUTS, Model, Values

__all__ = ["program", "trace"]


def _all(conditions: Iterable[Real]) -> Node:
    return as_node(reduce(operator.and_, [*conditions] or [True]))


def _is_possible(model: Model, given: Mapping[str, Real], trusted: bool) -> Node:
    table = model.table
    limits = [table[name].admits(value) for name, value in given.items() if not trusted]
    # Defaults always keep the rules, so only what was given can break one.
    rules = [r.holds(*map(given.get, r.names)) for r in RULES if set(r.names) <= set(given)]
    return _all(rules + limits)


def _is_in_range(model: Model, given: Mapping[str, Real], values: Values) -> Node:
    ranges = dict(model.ranges)
    if model.kind == "beam" and "v_f" not in model.inputs:
        ranges["v_f"] = (0, 0)
    order = {name: i for i, name in enumerate(given)}
    inside = []
    for name in sorted(ranges, key=lambda name: order.get(name, -1)):
        x, (low, high) = value_of(name, given, model.table), ranges[name]
        inside.append(at_least(x, low) & at_least(high, x))
    return _all([*inside, values.get("in_range", True)])


def trace(
    model: Model, given: Mapping[str, Real], flags: bool = True, trusted: bool = False
) -> Values:
    """Every output of `model` for traced inputs, with NaN and a status at bad points.

    With `flags` off only the model's own outputs are given, and need only its own inputs.
    `trusted` inputs are already known to be within their limits.
    """
    table = model.table
    given = {name: as_node(value) for name, value in given.items() if name in table}

    def argument(name: str) -> Node:
        return as_node(value_of(name, given, table))

    values = model.function(*map(argument, model.inputs))
    main = values[model.main]
    possible = _is_possible(model, given, trusted)
    converged = as_node(values.get("converged", True))
    valid = possible & values.get("has_result", (main > 0) & (main < HUGE))
    good = valid & converged

    names = list(model.equations)
    if flags and model.kind == "beam":
        values["V_flexure"] = flexure_shear(*map(argument, FLEXURE_INPUTS))
        names.append("V_flexure")
    results = {name: where(good, values[name], model.output(name).missing) for name in names}
    if flags:
        status = where(_is_in_range(model, given, values), 0, Status.OUTSIDE_RANGE)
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
