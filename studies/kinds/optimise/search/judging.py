"""What stands between a beam and qualifying, as one graph with its objectives."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from kernels import Model, Status
from kernels.definition.flags import FLAG_TEXTS
from kernels.definition.whole_graph import leaves, names_of, trace, traced_range
from kernels.engine.graph import as_node, in_order, leaf
from kernels.engine.program import Program
from kernels.engine.stages import Shape, node_shapes
from kernels.ops import HUGE, Real, maximum, where
from kernels.variables.outputs import Untested, Values
from studies.kinds.design.demands import traced_utilisation
from studies.kinds.optimise.search.leaders import PENALTY
from sweep.execution.blocks import Arrays

#: The obstacle of a beam that does not carry its loads.
OVERLOADED = "overloaded"
NO_OBJECTIVE = "the objective has no value"
#: The input that holds what a target β adds to each shortfall.
SCREENED = "shortfall in β"
HOPELESS = 1e6  # a utilisation that stands for any greater one, and for none
_SPLITTER = 2.0**17 + 1  # drops the last 17 bits of a number, which leaves about 11 digits


class Judge(NamedTuple):
    """How a study judges beams by one of its models."""

    model: Model  # with the study's formulas
    in_service: Model | None  # the same under unfactored loads, if its β is a demand too
    carries_loads: bool  # whether the factored loads are a demand
    flexure: bool
    outside_range: bool
    objectives: tuple[str, ...]  # the names of derived outputs
    requirements: tuple[tuple[str, str], ...]  # the same, each with its text
    is_trusted: bool  # whether every input is known to be within its limits
    units: str

    def scores(self, inputs: Mapping[str, Any]) -> Program:
        """The program for these beams' scores, and for their second objective if there is one."""
        ndim = max(map(np.ndim, inputs.values()))
        # Only the axes along which each input varies matter, and not their lengths.
        shapes = (
            (name, (1,) * (ndim - np.ndim(x)) + tuple(min(size, 2) for size in np.shape(x)))
            for name, x in inputs.items()
        )
        return _scores(self, names_of(inputs), tuple(shapes))

    def obstacles(self, inputs: Mapping[str, Any]) -> Arrays:
        """What each thing that may stand in a beam's way adds to its shortfall, by its words."""
        return _each_obstacle(self, names_of(inputs))(inputs)

    def words(self, given: tuple[str, ...]) -> list[str]:
        """Those of its `obstacles`."""
        return list(_obstacles(self, given))

    def reads(self, given: tuple[str, ...]) -> set[str]:
        """The inputs that bear on a formula or an obstacle, and not just on being valid."""
        values = _values(self, self.model, given)
        formulas = [values[name] for name in self.model.terms.derived]
        checks = {value.args[0] for value in values.values()}  # each is where(exists, value, NaN)
        nodes = in_order([*formulas, *map(as_node, _obstacles(self, given).values())], stop=checks)
        return {node.value for node in nodes if node.op == "input"}

    def utilisation(self, inputs: Mapping[str, Any]) -> Any:
        return _utilisation(self, names_of(inputs))(inputs)["utilisation"]


@lru_cache(maxsize=64)
def _values(judge: Judge, model: Model, given: tuple[str, ...]) -> Values:
    return trace(model, leaves(given), trusted=judge.is_trusted)


def _flags(judge: Judge, model: Model, given: tuple[str, ...]) -> Values:
    """1 for each reason that the model has to flag a beam."""
    found = {
        str(text): where(as_node(holds), 0.0, 1.0)
        for text, holds in traced_range(model, leaves(given), judge.units).items()
        if not (judge.outside_range and isinstance(text, Untested))
    }
    if model.kind == "beam" and not judge.flexure:
        is_flagged = _values(judge, model, given)["status"] >= Status.FLEXURE_FIRST
        found[FLAG_TEXTS[Status.FLEXURE_FIRST]] = where(is_flagged, 1.0, 0.0)
    return found


@lru_cache(maxsize=64)
def _obstacles(judge: Judge, given: tuple[str, ...]) -> Values:
    """A flag counts 1. A load or a requirement counts the share by which it is missed."""
    values = _values(judge, judge.model, given)
    found = _flags(judge, judge.model, given)
    if judge.in_service and judge.carries_loads:
        for text, flag in _flags(judge, judge.in_service, given).items():
            found[text] = maximum(found[text], flag) if text in found else flag
    for name, text in judge.requirements:
        found[f"the requirement {text}"] = values[name]
    has_objectives = as_node(True)
    for name in judge.objectives:
        has_objectives &= abs(values[name]) < HUGE
    found[NO_OBJECTIVE] = where(has_objectives, 0.0, 1.0)
    if judge.carries_loads:
        used = traced_utilisation(judge.model, given, judge.flexure, judge.is_trusted)
        found[OVERLOADED] = where(used <= 1, 0.0, where(used < HOPELESS, used - 1, HOPELESS))
    return found


@lru_cache(maxsize=64)
def _each_obstacle(judge: Judge, given: tuple[str, ...]) -> Program:
    return Program(_obstacles(judge, given))


@lru_cache(maxsize=64)
def _utilisation(judge: Judge, given: tuple[str, ...]) -> Program:
    return Program({"utilisation": traced_utilisation(judge.model, given, judge.flexure)})


def _rounded(objective: Real) -> Real:
    """By Veltkamp's splitting, so that no rounding error decides between two equal beams."""
    scaled = objective * _SPLITTER
    return scaled - (scaled - objective)


def _total(parts: list[Real], shapes: Mapping[str, Shape]) -> Real:
    """Their sum, bracketed so that little of it is done for every beam of a grid."""
    nodes = [as_node(part) for part in parts]
    shape_of = node_shapes(in_order(nodes), shapes, max(map(len, shapes.values())))
    sums: dict[Shape, Real] = {}
    for node in nodes:
        sums[shape_of[node]] = sums.get(shape_of[node], 0) + node
    *smaller, largest = in_turn = sorted(sums, key=math.prod)
    for place, shape in enumerate(smaller, 1):
        wider = (x for x in in_turn[place:] if np.broadcast_shapes(x, shape) == x)
        sums[next(wider, largest)] += sums[shape]
    return sums[largest]


@lru_cache(maxsize=64)
def _scores(judge: Judge, given: tuple[str, ...], shapes: tuple[tuple[str, Shape], ...]) -> Program:
    values = _values(judge, judge.model, given)
    parts = [0 * values[judge.model.main]]  # NaN if the beam cannot exist
    parts += _obstacles(judge, given).values()
    parts += [leaf(SCREENED)] if judge.in_service else []
    shortfall = _total(parts, dict(shapes))
    first, *others = (_rounded(values[name]) for name in judge.objectives)
    penalty = where(shortfall < HUGE, PENALTY * shortfall, math.inf)
    score = where(shortfall <= 0, first, penalty)
    return Program(dict(zip(("score", "second"), (score, *others), strict=False)))
