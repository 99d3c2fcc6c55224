"""The verdict of `explain`, for all the rows of a table at once."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernels import Model, Status
from kernels.inner.beams import (
    OUTSIDE,
    ArchValues,
    Limit,
    LoadedBeam,
    Traced,
    limits,
    traced_arches,
)
from kernels.inner.graphs import leaves, names_of, resolver, trace
from kernels.inner.inputs import flag_reasons, how_it_fails, with_its_unit
from kernels.inner.values import Floats
from studies.explanation.verdict import (
    FAILS,
    NO_RESULT,
    NO_VERDICT,
    NOT_VERIFIED,
    PASSES,
    Check,
    is_beside_the_model,
    is_exceeded,
    place_of_governing,
)
from studies.tables.row_reasons import joined

Texts = NDArray[np.object_]


class Judged(NamedTuple):
    """Each has a value for every row."""

    verdict: Texts
    utilisation: Floats
    check: Texts  # the one that the verdict names
    demand: Floats  # kN, of that check
    strength: Floats  # kN
    combination: Texts
    broken: Texts  # the limits, in words


@lru_cache(maxsize=16)
def _traced(model: Model, given: tuple[str, ...]) -> Traced:
    """The arches, the limits, φ and the status."""
    loaded = LoadedBeam(model, resolver(model, leaves(given)))
    arches = [
        arch._replace(loads=None, ends=[{"V": end[model.main]} for end in arch.ends])
        for arch in traced_arches(loaded)
    ]
    return Traced((arches, limits(loaded), loaded.phi, trace(model, leaves(given))["status"]))


def _checks(arches: list[ArchValues], phi: Any, count: int) -> list[Check]:
    """Every check of every end under every combination, with an array for each number."""
    found = []
    for arch in arches:
        ends = dict(zip(arch.names, arch.ends, strict=True))
        for name, demand, capacity, end in arch.checks:
            demand = np.broadcast_to(demand, count)
            capacity = np.broadcast_to(capacity, count)
            with np.errstate(all="ignore"):
                used = np.where(capacity > 0, demand / capacity, np.inf)
            is_extra = is_beside_the_model(name, capacity, phi * ends[end]["V"])
            span = end.partition(" ")[0]
            arrays: Any = (capacity, used, np.broadcast_to(is_extra, count), demand)
            found.append(Check(name.replace("_", " "), *arrays)._replace(span=span))
    return found


def _reported(arches: list[ArchValues], checks: list[Check], count: int) -> tuple[Any, ...]:
    """For each row: the greatest utilisation, and the places of the check to name and its arch."""
    rows = np.arange(count)
    arch_of = np.repeat(np.arange(len(arches)), [len(arch.checks) for arch in arches])
    governing = np.argmax([np.broadcast_to(arch.governs, count) for arch in arches], axis=0)
    is_uneven = np.array([np.broadcast_to(arch.is_uneven, count) for arch in arches])
    used = np.nan_to_num([x.utilisation for x in checks], nan=-np.inf, posinf=np.inf)
    is_extra = np.array([x.is_extra for x in checks])
    names = np.array([x.name for x in checks])

    is_governing = arch_of[:, None] == governing
    own = np.where(is_governing & ~is_extra, used, -np.inf)
    # Bearing, or a check beside the model's own, may be worst under another combination.
    bearings = (names == "bearing")[:, None] & ~is_extra
    worst_bearing = np.max(own, axis=0, where=bearings, initial=-np.inf)
    own = np.where(bearings & (used > worst_bearing * (1 + 1e-9)), used, own)
    first = place_of_governing(names, own, is_uneven[arch_of])
    extras = np.where(is_extra, used * np.where(is_governing, 1, 1 - 1e-9), -np.inf)
    named = np.where(extras.max(axis=0) > own.max(axis=0), extras.argmax(axis=0), first)
    worst = np.maximum(used[named, rows], own.max(axis=0))
    return worst, named, arch_of[named], is_uneven[arch_of[named], rows]


def _distinct(numbers: Any, rows: Any) -> tuple[Any, list[float]]:
    """Which of the distinct numbers each of these rows has, and those numbers."""
    distinct, which = np.unique(np.broadcast_to(numbers, rows.shape)[rows], return_inverse=True)
    return which, distinct.tolist()


def _with_its_numbers(model: Model, limit: Limit, rows: Any, units: str) -> Texts:
    """How each of these rows breaks a limit. The sentence is worded once for each bound."""
    which_bound, bounds = _distinct(limit.bound, rows)
    sentences = (how_it_fails(model, limit._replace(bound=x), units, "\0") for x in bounds)
    before, after = np.array([text.split("\0") for text in sentences], object)[which_bound].T
    which_value, values = _distinct(limit.value, rows)
    shown = [with_its_unit(model, limit, x, units) for x in values]
    return before + np.array(shown, object)[which_value] + after


def _broken(
    model: Model, inputs: Mapping[str, Any], status: Any, by_text: Mapping[str, Limit], units: str
) -> Texts:
    """Why each row is outside the range. A broken limit comes with its value and its bound."""
    texts = np.full(status.size, "", object)
    for reason, rows in flag_reasons(model, inputs, status & Status.OUTSIDE_RANGE, units).items():
        words: Any = reason.removeprefix(OUTSIDE)
        if limit := by_text.get(words):
            words = _with_its_numbers(model, limit, rows, units)
        texts[rows] = joined(texts[rows], words)
    return texts


def judged(model: Model, inputs: Mapping[str, Any], count: int, units: str) -> Judged:
    """`inputs` are those of `count` loaded beams."""
    traced = _traced(model, names_of(inputs))
    arches, its_limits, phi, status = traced.at(inputs)
    # A flag's reason is worded from the limit as it was traced, and not from its numbers.
    pairs = zip(traced.records[1], its_limits, strict=True)
    by_text = {how_it_fails(model, limit, units): its for limit, its in pairs}
    status = np.broadcast_to(status, count).astype(np.uint8)
    checks = _checks(arches, phi, count)
    used, named, arch, is_uneven = _reported(arches, checks, count)

    has_result = status & (Status.INVALID | Status.NOT_CONVERGED) == 0
    words = np.select(
        [~has_result, is_exceeded(used), status & Status.OUTSIDE_RANGE > 0],
        [NO_VERDICT, FAILS, NOT_VERIFIED],
        PASSES,
    )
    titles = np.array(
        [[x._replace(span=span).title for span in ("", x.span)] for x in checks], object
    )

    def of_the_check(values: Any) -> Floats:
        return np.where(has_result, np.array(values)[named, np.arange(count)], np.nan)

    demand = of_the_check([x.demand for x in checks])
    strength = of_the_check([x.strength for x in checks])
    # Of checks that nearly tie, the one that is named may not be quite the weakest.
    with np.errstate(all="ignore"):
        strength = np.fmin(strength, demand / used)
    return Judged(
        verdict=words.astype(object),
        utilisation=np.where(has_result, used, np.nan),
        check=np.where(
            has_result,
            titles[named, is_uneven.astype(int)],
            NO_RESULT,
        ),
        demand=demand,
        strength=strength,
        combination=np.where(has_result, np.array([x.name for x in arches], object)[arch], ""),
        broken=_broken(model, inputs, status, by_text, units),
    )
