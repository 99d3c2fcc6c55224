"""Which of the errors and loads can be integrated, and the graph of all that must be sampled."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from kernels.engine import Program
from kernels.engine.graph import as_node, in_order
from kernels.ops import HUGE, Real, log, where
from studies.kinds.reliability.limit_state import Setting, traced

LOADS = "loads"  # their sum is one factor, and each error is another


class Separation(NamedTuple):
    #: The names in each factor, or none if it is sampled with the beam.
    integrated: dict[str, tuple[str, ...]]
    sampled: tuple[int, ...]  # the places of the other random inputs
    #: Gives ln(resistance/load) of what is sampled, in shear and perhaps flexure, and then "held".
    reserves: Program
    certain: Program  # gives the integrated values that are not random
    beam_reads_loads: bool


def _leaves(values: Iterable[Real]) -> set[str]:
    return {node.value for node in in_order(map(as_node, values)) if node.op == "input"}


@lru_cache(maxsize=64)
def separate(setting: Setting) -> Separation:
    """A factor is integrated unless a tie or a correlation joins it to another random value."""
    graph, random = traced(setting, "normal"), [name for name, _ in setting.random]
    draws = {name: f"u{i}" for i, name in enumerate(random)}
    strengths = {"model_error": graph.strength}
    strengths |= {"flexure_error": graph.bending} if setting.flexure else {}
    factors = {LOADS: setting.loads} | {name: (name,) for name in ("load_error", *strengths)}
    of_beam = _leaves([*strengths.values(), graph.held])
    reads = {k: _leaves([graph.terms[k]]) & {*draws.values()} for x in factors.values() for k in x}

    def stands_alone(name: str) -> bool:
        elsewhere = of_beam.union(*(its for other, its in reads.items() if other != name))
        return reads[name] <= {draws.get(name)} - elsewhere

    integrated = {k: names if all(map(stands_alone, names)) else () for k, names in factors.items()}

    def sampled(factor: str) -> Real:
        return as_node(1.0 if integrated[factor] else sum(graph.terms[k] for k in factors[factor]))

    def reserve(resistance: Real) -> Real:
        """NaN where the sample has no result."""
        load = sampled(LOADS) * sampled("load_error")
        ratio = log(resistance)
        if not (integrated[LOADS] and integrated["load_error"]):
            ratio = where(load <= 0, ratio + HUGE, ratio - log(load))
        return where(resistance <= 0, -HUGE, ratio)

    reserves = {error: reserve(sampled(error) * x) for error, x in strengths.items()}
    names = [name for its in integrated.values() for name in its]
    unloaded = of_beam | _leaves(graph.terms[k] for k in ("load_error", *strengths))
    return Separation(
        integrated,
        tuple(i for i, name in enumerate(random) if name not in names),
        Program(reserves | {"held": graph.held}),
        Program({name: graph.terms[name] for name in names if name not in random}),
        any(not unloaded.isdisjoint({name, f"{name}.0"}) for name in setting.loads),
    )
