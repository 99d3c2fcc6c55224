"""What governs a design, and where there is none, what blocks it."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from kernels import MODES, Model
from kernels.inner.beams import AS_GOOD_AS_EQUAL, LoadedBeam
from kernels.inner.graphs import Program, as_node, leaves, names_of, resolver
from kernels.inner.inputs import Values
from kernels.ops import Real, quotient, where
from studies.kinds.reliability import findings
from studies.kinds.reliability.failure.ways_to_fail import FLEXURE, Rules, name_of, ways_to_fail
from studies.kinds.reliability.problem import Problem
from studies.results.slices import in_blocks
from sweep.inner import Arrays

#: What may block a design. "strength" is that of a model which names no check.
BLOCKS = (*MODES, "strength", FLEXURE, "invalid_beam", "nothing")
_ALL_BUT = 1 + 1e-9  # so that rounding does not decide between two ends with one tie


def _check(values: Values) -> Real:
    return values.get("mode", BLOCKS.index("strength"))


def ways_under_load(model: Model, given: tuple[str, ...], flexure: bool) -> tuple[str, ...]:
    """The name of each end, and then of flexure if that is checked beside the model."""
    ends = LoadedBeam(model, resolver(model, leaves(given))).loadings[0].ends
    names = tuple(name_of(end, ends) for end in ends)
    return (*names, FLEXURE) if flexure and not model.checks_tie else names


@lru_cache(maxsize=64)
def _worst_check(model: Model, given: tuple[str, ...], flexure: bool) -> Program:
    loaded = LoadedBeam(model, resolver(model, leaves(given)))
    candidates: list[tuple[Real, int, Real]] = []  # each one's utilisation, way and check
    for arch in loaded.arches:
        for i, (end, values) in enumerate(zip(arch.loading.ends, arch.values, strict=True)):
            used = quotient(end.reaction, loaded.phi * values[model.main])
            # The top strut is sized to match, so the other end's check is the one to strengthen.
            is_top_strut = as_node(_check(values)) == BLOCKS.index("top_strut")
            used = where(is_top_strut, used / AS_GOOD_AS_EQUAL, used)
            candidates.append((used, i, _check(values)))
    if flexure and (in_flexure := loaded.utilisation_by("flexure")) is not None:
        candidates.append((in_flexure, -1, BLOCKS.index(FLEXURE)))
    worst: Any = candidates[0]
    for other in candidates[1:]:
        is_worse = as_node(other[0]) > _ALL_BUT * worst[0]
        worst = [where(is_worse, new, old) for new, old in zip(other, worst, strict=True)]
    return Program({"governs": worst[1], "blocked_by": worst[2]})


def under_load(model: Model, inputs: Mapping[str, Any], flexure: bool, ways: int) -> Arrays:
    """The place of what `governs` among so many `ways_under_load`, and of its check in `BLOCKS`."""
    if not model.optional_outputs:
        return {"governs": np.array(0), "blocked_by": np.array(BLOCKS.index("strength"))}
    found = _worst_check(model, names_of(inputs), flexure)(inputs)
    return found | {"governs": found["governs"] % ways}


@lru_cache(maxsize=64)
def _checks_of_the_ends(model: Model, given: tuple[str, ...], rules: Rules) -> Program:
    beam = resolver(model, leaves(given))
    checks = {
        way.name: _check(LoadedBeam(model, beam).alone(way.end))
        for way in ways_to_fail(model, beam, rules._replace(flexure=False))
    }
    return Program(checks)


def check_that_governs(
    problem: Problem, model: Model, nominal: Mapping[str, Any], governs: Any
) -> Any:
    """The nominal beam's check, by its place in `BLOCKS`, in the way to fail that `governs` β."""
    checks = _checks_of_the_ends(model, (*nominal, *problem.short_cuts), problem.rules)(nominal)
    first = next(iter(checks.values()))
    by_way: dict[str, Any] = checks | {FLEXURE: BLOCKS.index(FLEXURE)}
    each = [by_way.get(way, first) for way in problem.ways]
    return np.choose(np.nan_to_num(governs).astype(int), each)


def in_words(block: str) -> str:
    """One of the `BLOCKS`, with or without its underscores."""
    block = block.replace("_", " ")
    special = {"strength": "the model's strength", "invalid beam": "a beam that cannot exist"}
    special["bearing"] = "a bearing (under a load or over a support)"
    return block if block in (FLEXURE, "node A", "node B") else special.get(block, f"the {block}")


def blocked(results: xr.Dataset) -> dict[str, int]:
    """How many cells each of the `BLOCKS` leaves with no solution."""
    counts = findings.tally(results, "blocked_by")
    return {block: count for block, count in counts.items() if block != "nothing"}


def notes(results: xr.Dataset, name: str) -> list[str]:
    """On the cells in which no value of the input `name` is enough."""
    if not (blocks := blocked(results)):
        return []
    listed = ", ".join(f"{in_words(block)} in {count:,}" for block, count in blocks.items())
    text = (
        f"In {sum(blocks.values()):,} of {results['status'].size:,} cells no value of {name} "
        f"within the bounds meets the demand. What blocks it is {listed}."
    )
    measure = "nearest_beta" if "nearest_beta" in results else "nearest_utilisation"
    ends = []
    for part in in_blocks(results, measure):
        if part[measure].notnull().any():
            ends += [part[measure].min().item(), part[measure].max().item()]
    if ends:
        reached = " to ".join(dict.fromkeys(f"{x:.3f}" for x in (min(ends), max(ends))))
        what = "β" if measure == "nearest_beta" else "the utilisation"
        text += f" At best {what} is {reached} (see `nearest` and `{measure}`)."
    return [text]
