"""The list of ways to fail: either end in shear, and perhaps the beam in flexure."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from kernels import Model
from kernels.inner.beams import End, LoadedBeam, Loading, under_loads
from kernels.inner.graphs import Resolver, has_result, is_possible
from kernels.inner.models import flexure
from kernels.ops import TINY, Real, maximum, quotient, where
from studies.kinds.reliability.failure.load_cases import Pattern, sample_loads

FLEXURE = "flexure"
_LEAST_SHARE = 1e-30  # stands for an end that carries none of the load


class Rules(NamedTuple):
    """What decides a study's ways to fail, besides its model."""

    flexure: bool = False
    pattern: Pattern = Pattern()
    as_designed: tuple[str, ...] = ()  # the inputs that the model reads at their nominal values


class Way(NamedTuple):
    """The beam fails in this way where error·strength < load_error·load·share."""

    name: str
    error: str  # the name of its model error
    strength: Real  # kN, as a reaction. NaN where the sample has no result
    share: Real  # that reaction over the load
    end: End


def _loadings(loaded: LoadedBeam, pattern: Pattern) -> list[Loading]:
    """The beam under all its loads, and if any may be over a support, without those."""
    model = loaded.model
    beam = loaded.beam
    if not model.terms.loads.entries:
        return loaded.loadings[:1]
    found = under_loads(model, beam, sample_loads(model, beam, pattern))
    return found[:1] if pattern.is_clear_of_the_supports else found


def _share(model: Model, whole: Loading, end: End) -> Real:
    """The load is the sum of a table's loads, or else the shear in the span a."""
    if model.terms.loads.entries and whole.loads:
        return maximum(quotient(end.reaction, maximum(whole.loads.total(), TINY)), _LEAST_SHARE)
    return 1.0 if end is whole.ends[0] else quotient(end.share, whole.ends[0].share)


def _worse(first: Way, second: Way) -> Way:
    """One end under two loadings."""
    is_first = first.strength * second.share <= second.strength * first.share
    return first._replace(
        strength=where(is_first, first.strength, second.strength),
        share=where(is_first, first.share, second.share),
    )


def name_of(end: End, ends: Sequence[End]) -> str:
    """That of the way in which one of a beam's ends fails."""
    return end.name.replace(" ", "_") if len(ends) > 1 else "shear"


def ways_to_fail(
    model: Model, beam: Resolver, rules: Rules, judged: Resolver | None = None
) -> list[Way]:
    """Each end has its own best depth of the top node.

    A code's thresholds are those of the beam as designed, unless another is to be `judged`.
    """
    built = LoadedBeam(model, beam)
    loadings = _loadings(built, rules.pattern)
    designed = _loadings(LoadedBeam(model, judged or beam.designed), rules.pattern)
    whole = loadings[0]
    exists = is_possible(beam)
    in_shear: dict[str, Way] = {}
    for loading, nominal in zip(loadings, designed, strict=True):
        for i, end in enumerate(loading.ends):
            # A random span can give a sample two ends that differ, where the design has one.
            as_designed = nominal.ends[min(i, len(nominal.ends) - 1)]
            held = {name: as_designed.value(name) for name in rules.as_designed}
            read = end._replace(moved=end.moved | held)
            values = built.alone(read, as_designed)
            exists &= has_result(model, values)
            name = name_of(end, loading.ends)
            way = Way(name, "model_error", values[model.main], _share(model, whole, end), read)
            in_shear[name] = _worse(in_shear[name], way) if name in in_shear else way

    ways = list(in_shear.values())
    if rules.flexure:  # V_flexure over R is M_n over M, at either end
        end = whole.ends[0]
        ways.append(Way(FLEXURE, "flexure_error", flexure(end), _share(model, whole, end), end))
    return [way._replace(strength=where(exists, way.strength, math.nan)) for way in ways]
