"""A table of loads as a reliability study sees it: each load case scatters as a whole."""

import math
import operator
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from kernels import Input, Model
from kernels.inner.beams import FACTORED, Loads, LoadTable, load_cases, table_loads, under_loads
from kernels.inner.graphs import Program, Resolver, as_node
from kernels.ops import Condition, Real, maximum
from sweep import Grid

#: Under [design], what every stated load is multiplied by.
LOAD_SCALE = "load_scale"
#: Among the loads of a sample, all the cases that are neither random nor solved for.
STEADY = "steady loads"
MOST_CELLS = 10**7  # in which a pattern is checked. Beyond them it is taken to vary


class Pattern(NamedTuple):
    """What holds of the loads' places in every cell of a study, and in every sample."""

    #: Whether no strength depends on the sizes of the load cases, as when they are in proportion.
    is_fixed: bool = True
    is_clear_of_the_supports: bool = True


def in_service(table: LoadTable, is_scaled: bool) -> LoadTable:
    """The table with no load factors. If it `is_scaled`, every load is times `LOAD_SCALE`."""
    if not table.entries:
        return replace(table, is_in_service=True)
    together = dict.fromkeys(["dead", *table.cases, FACTORED], LOAD_SCALE if is_scaled else 1.0)
    scale = {LOAD_SCALE: Input(LOAD_SCALE, low=0, above_low=True)} if is_scaled else {}
    factors = {**table.factors, **scale}
    return replace(table, combinations=(together,), factors=factors, is_in_service=True)


def cases_of(model: Model, beam: Resolver) -> list[str]:
    """Every load case that the beam has, with that of the factored loads."""
    has_factored = any(entry.key == FACTORED for entry in model.terms.loads.entries.values())
    return [*load_cases(model, beam), *([FACTORED] if has_factored else [])]


def _multiple(model: Model, beam: Resolver, case: str) -> Real:
    """How many times its stated loads a case is. No load acts upwards."""
    return maximum(as_node(beam.value(case)), 0.0) if case in model.terms.loads.multiples else 1.0


def _scale(model: Model, beam: Resolver) -> Real:
    return beam.value(LOAD_SCALE) if LOAD_SCALE in model.terms.loads.factors else 1.0


def reads_its_load(model: Model) -> bool:
    """Whether its strength depends on the size of an end's reaction, as a user's may."""
    return "V_u" in model.inputs


def sample_loads(model: Model, beam: Resolver, pattern: Pattern) -> Loads:
    """Loads in the proportions of this sample's. A fixed pattern needs no draw for that."""
    cases = cases_of(model, beam)
    if pattern.is_fixed:
        return table_loads(model, beam, dict.fromkeys(cases, 1.0))
    loads = table_loads(model, beam, {case: _multiple(model, beam, case) for case in cases})
    return loads.times(_scale(model, beam)) if reads_its_load(model) else loads


def totals(model: Model, beam: Resolver) -> dict[str, Real]:
    """The stated load in kN of each case that scatters, and of the `STEADY` ones together."""
    multiples = model.terms.loads.multiples
    groups = {case: [case] for case in multiples}
    if steady := [case for case in cases_of(model, beam) if case not in multiples]:
        groups[STEADY] = steady
    return {
        name: _scale(model, beam) * table_loads(model, beam, dict.fromkeys(cases, 1.0)).total()
        for name, cases in groups.items()
    }


def _holds_in_every_cell(condition: Condition, grid: Grid) -> bool:
    """It is taken not to, if it depends on anything random."""
    fails = Program({"fails": ~as_node(condition)})
    stated = grid.fixed | grid.block(grid.dims, [slice(None)] * len(grid.dims))
    names = [node.value for node in fails.inputs]
    if not set(names) <= set(stated):
        return False
    values = {name: stated[name] for name in names}
    if math.prod(np.broadcast_shapes(*map(np.shape, values.values()))) > MOST_CELLS:
        return False
    return not fails(values)["fails"].any()


def _sizes(loads: Loads) -> list[Real]:
    return [*(load.force for load in loads.points), loads.w]


def _are_in_proportion(part: Loads, whole: Loads) -> Condition:
    """Whether each load of the `part` is the same share of that load in the `whole`."""
    holds = as_node(True)
    for size, whole_size in zip(_sizes(part), _sizes(whole), strict=True):
        difference = as_node(size * whole.total() - whole_size * part.total())
        holds &= abs(difference) <= 1e-9 * whole_size * whole.total()
    return holds


def pattern_of(model: Model, beam: Resolver, grid: Grid) -> Pattern:
    """`beam` is a sample, in which each random input reads a leaf that the `grid` lacks."""
    table = model.terms.loads
    if not table.entries:
        return Pattern()
    whole = sample_loads(model, beam, Pattern())
    has_one_load = len(whole.points) + (as_node(whole.w) is not as_node(0.0)) == 1
    is_fixed = has_one_load or len(totals(model, beam)) == 1
    if not is_fixed:
        parts = (table_loads(model, beam, {case: 1.0}) for case in table.multiples)
        in_proportion = reduce(operator.and_, (_are_in_proportion(x, whole) for x in parts))
        is_fixed = _holds_in_every_cell(in_proportion, grid)

    # Loads of 1 kN tell which are over a support, whatever the real ones are.
    units = whole._replace(points=tuple(load._replace(force=1.0) for load in whole.points))
    in_the_span = under_loads(model, beam, units)[-1].loads or units
    are_clear = (as_node(load.force) > 0 for load in in_the_span.points)
    is_clear = _holds_in_every_cell(reduce(operator.and_, are_clear, as_node(True)), grid)
    return Pattern(is_fixed, is_clear)
