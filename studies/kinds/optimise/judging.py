"""What stands between a beam and qualifying, as one graph with its objectives."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from kernels import Model, Status
from kernels.definition.flags import FLAG_TEXTS
from kernels.definition.whole_graph import leaves, names_of, trace, traced_range
from kernels.engine import ieee
from kernels.engine.graph import as_node, in_order
from kernels.engine.program import Program
from kernels.ops import HUGE, Real, maximum, quotient, where
from kernels.variables.outputs import Untested, Values
from studies.kinds.design.demands import traced_utilisation
from sweep.execution.blocks import Arrays

#: The obstacle of a beam that does not carry its loads.
OVERLOADED = "overloaded"
NO_OBJECTIVE = "the objective has no value"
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

    def ranking(self, inputs: Mapping[str, Any]) -> Arrays:
        """Each beam's shortfall, and then its objectives."""
        return _ranking(self, names_of(inputs))(inputs)

    def obstacles(self, inputs: Mapping[str, Any]) -> Arrays:
        """What each thing that may stand in a beam's way adds to its shortfall, by its words."""
        return _each_obstacle(self, names_of(inputs))(inputs)

    def words(self, given: tuple[str, ...]) -> list[str]:
        """Those of its `obstacles`."""
        return list(_obstacles(self, given))

    def utilisation(self, inputs: Mapping[str, Any]) -> Any:
        return _utilisation(self, names_of(inputs))(inputs)["utilisation"]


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
        found[OVERLOADED] = where(used <= 1, 0.0, where(used < HUGE, quotient(used - 1, used), 1.0))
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
    return where(abs(objective) < HUGE, scaled - (scaled - objective), HUGE)


@lru_cache(maxsize=64)
def _ranking(judge: Judge, given: tuple[str, ...]) -> Program:
    values = _values(judge, judge.model, given)
    # Those that read the least come first, so that their sum is shared along the other axes.
    obstacles = sorted(_obstacles(judge, given).values(), key=lambda x: len(in_order([x])))
    cannot_exist = ieee.is_nan(values[judge.model.main])
    shortfall = where(cannot_exist, math.inf, sum(obstacles))
    return Program({"shortfall": shortfall} | {k: _rounded(values[k]) for k in judge.objectives})
