"""Which of the errors and loads can be integrated, and the graph of all that must be sampled."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from kernels.inner.graphs import Program, as_node, in_order
from kernels.ops import HUGE, Real, log, quotient, where
from studies.kinds.reliability.failure.ways_to_fail import Way
from studies.kinds.reliability.limit_state import FAR_ERROR, Sample, Setting, traced


class Separation(NamedTuple):
    """A sample fails where its reserve is below ln(loads·load_error/error).

    The *reserve* is ln(resistance/load), counting only what is sampled. Each of those three factors
    is listed here if it is integrated, and else is in the reserve.
    """

    loads: tuple[str, ...]  # the terms of their sum
    load_error: tuple[str, ...]
    errors: list[tuple[str, ...]]  # one for each way to fail
    sampled: tuple[int, ...]  # the places of the other random inputs
    reserves: Program  # gives each way's reserve, and then "held"
    certain: Program  # gives the integrated terms that are not random, and each load's `size_of`
    formulas_read_loads: bool  # whether a formula gives some input, other than a load, from a load


def size_of(load: str) -> str:
    """The name of the kN that one unit of a load stands for."""
    return f"size of {load}"


def _leaves(values: Iterable[Real]) -> set[str]:
    return {node.value for node in in_order(map(as_node, values)) if node.op == "input"}


def _independent(sample: Sample, names: list[str], draws: dict[str, str]) -> set[str]:
    """Those of these terms that no formula or correlation joins to another random value.

    `draws` names the leaf that each random input is drawn from.
    """
    of_ways = [x for way in sample.ways for x in (way.strength, way.share)]
    of_beam = _leaves([*of_ways, *sample.sizes.values(), sample.held])
    reads = {name: _leaves([sample.terms[name]]) & {*draws.values()} for name in names}
    own_draws = draws | {FAR_ERROR: draws.get("model_error", "")}
    found = set()
    for name in names:
        own = own_draws.get(name, name)
        of_others = (reads[other] for other in names if own_draws.get(other, other) != own)
        if reads[name] <= {own} - of_beam.union(*of_others):
            found.add(name)
    return found


def _reserve(sample: Sample, way: Way, integrated: set[str]) -> Real:
    """ln(resistance/load) of what is sampled. NaN where the sample has no result."""
    resistance = way.strength
    if way.error not in integrated:
        resistance = sample.terms[way.error] * resistance
    if as_node(way.share) is not as_node(1.0):
        resistance = quotient(resistance, way.share)
    load = as_node(1.0 if integrated >= sample.sizes.keys() else sample.load)
    if "load_error" not in integrated:
        load = load * sample.terms["load_error"]
    reserve = log(resistance)
    if load is not as_node(1.0):
        reserve = where(load <= 0, reserve + HUGE, reserve - log(load))
    return where(resistance <= 0, -HUGE, reserve)


def _integrated(sample: Sample, random: list[str]) -> set[str]:
    """The loads and errors that need no sampling. The loads are summed, so it is all or none."""
    draws = {name: f"u{i}" for i, name in enumerate(random)}
    loads = list(sample.sizes)
    errors = [way.error for way in sample.ways]
    independent = _independent(sample, [*loads, "load_error", *errors], draws)
    sizes_are_certain = _leaves(sample.sizes.values()).isdisjoint(draws.values())
    if sizes_are_certain and independent.issuperset(loads):
        return independent
    return independent.difference(loads)


def _formulas_read_loads(sample: Sample, loads: Iterable[str]) -> bool:
    read = _leaves(x for name, x in sample.tied.items() if name not in sample.sizes)
    # A random load is read through the first parameter of its distribution.
    return any(load in read or f"{load}.0" in read for load in loads)


@lru_cache(maxsize=64)
def separate(setting: Setting) -> Separation:
    """Split a limit state into the factors that are integrated, and the reserves of the rest."""
    sample = traced(setting, "normal")
    random = [name for name, _ in setting.random]
    integrated = _integrated(sample, random)

    def if_integrated(*names: str) -> tuple[str, ...]:
        return names if integrated.issuperset(names) else ()

    loads = if_integrated(*sample.sizes)
    reserves = {way.name: _reserve(sample, way, integrated) for way in sample.ways}
    not_random = integrated - {*random, FAR_ERROR}
    certain = {name: x for name, x in sample.terms.items() if name in not_random}
    certain |= {size_of(load): sample.sizes[load] for load in loads}
    return Separation(
        loads=loads,
        load_error=if_integrated("load_error"),
        errors=[if_integrated(way.error) for way in sample.ways],
        sampled=tuple(i for i, name in enumerate(random) if name not in integrated),
        reserves=Program(reserves | {"held": sample.held}),
        certain=Program(certain),
        formulas_read_loads=_formulas_read_loads(sample, setting.loads),
    )
