"""A study's beams, as the tests behind a model's error would see them."""

from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from kernels import Model
from kernels.inner.beams import LoadedBeam
from kernels.inner.graphs import Program, leaves, resolver, value_of
from kernels.inner.inputs import FIBRES
from kernels.inner.models import with_what_follows
from kernels.ops import TINY
from studies.random.random_inputs import Random
from sweep import Grid


@lru_cache(maxsize=64)
def _shear_spans(model: Model, given: tuple[str, ...]) -> Program:
    """Each end's a/d. A load over a support steepens no strut, so is left out."""
    loading = LoadedBeam(model, resolver(model, leaves(given))).loadings[-1]
    return Program({str(i): end.value("a_d") for i, end in enumerate(loading.ends)})


def may_have_fibres(grid: Grid, random: Collection[str]) -> bool:
    stated = {name for name in (*grid.names, *grid.tied) if grid.fixed.get(name) != 0}
    return not {*stated, *random}.isdisjoint(FIBRES)


def each_end(
    model: Model, random: Random, cells: Mapping[str, Any], short_cuts: tuple[str, ...] = ()
) -> list[dict[str, Any]]:
    """From x = 0, as a beam to find like tests for. It has fibres if only its samples do, too."""
    beams = with_what_follows(model, cells, model.own_names)
    for name in random.keys() & FIBRES:
        mean = random[name].in_cells(cells).centre(value_of(name, beams))
        beams["v_f"] = np.maximum(value_of("v_f", beams), TINY * (np.asarray(mean) > 0))
    if not model.terms.loads.is_in_service or model.kind != "beam":
        return [beams]
    spans = _shear_spans(model, (*cells, *short_cuts))(cells)
    return [beams | {"a_d": a_d} for a_d in spans.values()]


def together(ends: list[dict[str, Any]]) -> dict[str, Any]:
    """The ends as one set of beams, along a further first axis of their a/d."""
    if len(ends) == 1:
        return ends[0]
    return ends[0] | {"a_d": np.array([end["a_d"] for end in ends])}
