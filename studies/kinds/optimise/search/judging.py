"""What stands between a beam and qualifying, as one graph with its objectives."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import lru_cache, reduce
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from kernels import Model, Status
from kernels.inner.beams import FROM_STATICS, loadings
from kernels.inner.graphs import (
    Program,
    Shape,
    as_node,
    in_order,
    leaf,
    leaves,
    names_of,
    node_shapes,
    resolver,
    trace,
    traced_range,
)
from kernels.inner.inputs import FLAG_TEXTS, Untested, Values
from kernels.inner.models import with_terms, with_view
from kernels.ops import HUGE, Real, maximum, where
from studies.kinds.design.demands import traced_utilisation
from studies.kinds.optimise.search.leaders import PENALTY
from sweep.inner import Arrays

#: The obstacle of a beam that does not carry its loads.
OVERLOADED = "overloaded"
NO_OBJECTIVE = "the objective has no value"
#: The input that holds what a target β adds to each shortfall.
SCREENED = "shortfall in β"
#: The shortfall for a flag that an option admits. It is slight, so that such a beam is the nearest.
WAIVABLE = 0.01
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
        """The inputs that bear on a check, a limit or a requirement, and not just on validity."""
        models = (self.model, *self.model.terms.others.values())
        values = [x for model in models for x in _values(self, model, given).values()]
        is_valid = {value.args[0] for value in values}  # each is where(is_valid, value, NaN)
        checks = {k: x for k, x in _obstacles(self, given).items() if not isinstance(k, Untested)}
        del checks[NO_OBJECTIVE]
        if (flexure_first := FLAG_TEXTS[Status.FLEXURE_FIRST]) in checks:  # it reads every flag
            own = _values(self, self.model, given)
            checks[flexure_first] = own[self.model.main] - own["V_flexure"]
        nodes = in_order([*map(as_node, checks.values())], stop=is_valid)
        return {node.value for node in nodes if node.op == "input"}

    def utilisation(self, inputs: Mapping[str, Any]) -> Any:
        return _utilisation(self, names_of(inputs))(inputs)["utilisation"]


def as_judged(model: Model, flexure: bool, outside_range: bool) -> Model:
    """The model with the study's options. Those that its formulas read take them too.

    A code among those keeps its own factors, where the study's are this model's.
    """
    its_factors = {*model.factors, *(["phi"] if model.optional_outputs else [])}
    others = {}
    for name, other in model.terms.others.items():
        if other.factors and name != model.name:
            foreign = {*other.terms.foreign, *its_factors}
            entries = {k: x for k, x in other.terms.entries.items() if k not in foreign}
            other = with_terms(other, replace(other.terms, foreign=foreign, entries=entries))
        others[name] = with_view(other, outside_range=outside_range)
    return with_view(with_terms(model, replace(model.terms, others=others)), flexure=flexure)


@lru_cache(maxsize=64)
def _values(judge: Judge, model: Model, given: tuple[str, ...]) -> Values:
    return trace(model, leaves(given), trusted=judge.is_trusted)


def _flags(judge: Judge, model: Model, given: tuple[str, ...]) -> Values:
    """What each reason that the model has to flag a beam adds to its shortfall."""
    found = {
        text: where(as_node(holds), 0.0, WAIVABLE if isinstance(text, Untested) else 1.0)
        for text, holds in traced_range(model, leaves(given), judge.units).items()
        if not (judge.outside_range and isinstance(text, Untested))
    }
    if model.kind == "beam" and not judge.flexure:
        is_flagged = _values(judge, model, given)["status"] >= Status.FLEXURE_FIRST
        found[FLAG_TEXTS[Status.FLEXURE_FIRST]] = where(is_flagged, WAIVABLE, 0.0)
    return found


def _at_each_end(judge: Judge, given: tuple[str, ...], requirement: str) -> list[Values]:
    """Under every combination, if the requirement may differ between them."""
    model = judge.model
    models = (model, *model.terms.others.values())
    read = {name.rpartition(".")[2] for name in names_behind(model, [requirement])}
    of_one_end = {*FROM_STATICS, *(name for x in models for name in x.outputs)}
    of_one_end -= {*model.terms.derived, "status"}
    if read.isdisjoint(of_one_end) or not (judge.carries_loads or judge.in_service):
        return [_values(judge, model, given)]
    count = max(len(loadings(x, resolver(x, leaves(given)))) for x in models)
    return [_values(judge, with_view(model, place=x), given) for x in product(range(count), (0, 1))]


def names_behind(model: Model, derived: Iterable[str]) -> list[str]:
    """These derived outputs, and every name that they read, directly or through one another."""
    read = list(derived)
    for name in read:  # grows as it goes
        if output := model.terms.derived.get(name):
            read += [name for name in output.formula.reads if name not in read]
    return read


@lru_cache(maxsize=64)
def _obstacles(judge: Judge, given: tuple[str, ...]) -> Values:
    """A load or a requirement counts the share by which it is missed."""
    values = _values(judge, judge.model, given)
    found = _flags(judge, judge.model, given)
    if judge.in_service and judge.carries_loads:
        for text, flag in _flags(judge, judge.in_service, given).items():
            found[text] = maximum(found[text], flag) if text in found else flag
    for name, text in judge.requirements:
        shortfalls = [x[name] for x in _at_each_end(judge, given, name)]
        found[f"the requirement {text}"] = reduce(maximum, shortfalls)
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
