"""The safety margin of some cells, as one graph.

The engine then does once whatever the cells share, such as the draws and their transforms.
"""

import math
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from kernels import Model
from kernels.definition.calls import flexure
from kernels.definition.scattering import AsBuilt
from kernels.definition.whole_graph import leaves, resolver, trace_beam
from kernels.engine.graph import leaf
from kernels.engine.program import Program
from kernels.ops import Real, minimum
from studies.kinds.reliability.draws import draws
from studies.kinds.reliability.problem import ERRORS, Problem
from studies.random import random_inputs
from studies.random.correlation import Cholesky
from studies.random.tabulated import EMPIRICAL

LANES = 1024
#: What each sample is marked with. A held sample is invalid as drawn, but need not fail.
MARKS = ("failed", "invalid", "held")


class Setting(NamedTuple):
    """All that the arithmetic of a limit state depends on."""

    model: Model
    random: random_inputs.Variables
    cholesky: Cholesky
    loads: tuple[str, ...]
    flexure: bool
    names: tuple[str, ...]  # of each cell's nominal values and parameters


class Sample(NamedTuple):
    """One sample of a beam with its loads and errors, as graphs."""

    strength: Real  # in shear
    bending: Real  # the strength in flexure, if that counts
    terms: dict[str, Real]  # each load and error
    drawn: dict[str, Real]  # each random input, before anything else moves or holds it
    held: Any


@lru_cache(maxsize=64)
def traced(setting: Setting, source: str) -> Sample:
    """The sample at the points of a `source`, which `draws` describes."""
    model, points = setting.model, draws(setting.random, setting.cholesky, source)
    scatter = random_inputs.scatter(setting.random, points, setting.names)
    names = (*setting.loads, *ERRORS)
    beam = AsBuilt(resolver(model, leaves(setting.names)), scatter, names)
    drawn = {k: beam.drawn[k] if k in beam.table else x(None, None) for k, x in scatter.items()}
    strength = trace_beam(model, lambda _: beam, flags=False, judged=beam.designed)[model.main]
    # Only the loads and errors that a tie names are known to the beam.
    terms = {k: beam.value(k) if k in beam.table else drawn.get(k, leaf(k)) for k in names}
    return Sample(strength, flexure(beam) if setting.flexure else math.nan, terms, drawn, beam.held)


@lru_cache(maxsize=64)
def _program(setting: Setting, source: str, outputs: tuple[str, ...]) -> Program:
    strength, bending, terms, drawn, held = traced(setting, source)
    load = terms["load_error"] * sum(terms[name] for name in setting.loads)
    resistance = terms["model_error"] * strength
    values = {"shear": resistance - load, "load": load, "strength": strength}
    if setting.flexure:
        bending = terms["flexure_error"] * bending
        values["flexure"] = bending + 0 * strength - load  # NaN where the beam is invalid
        resistance = minimum(bending, resistance)
    margin = resistance - load
    values |= {"resistance": resistance, "margin": margin}
    wanted = leaf("row") + leaf("lane") < leaf("stop") if source == "random" else True
    marks = (~(margin >= 0), ~(margin >= -math.inf) | held, held)
    values |= {name: mark & wanted for name, mark in zip(MARKS, marks, strict=True)}
    return Program({name: (values | drawn)[name] for name in outputs})


class LimitState:
    """One model's limit state in some cells. `cells` holds their nominal values and parameters."""

    def __init__(
        self, problem: Problem, model: Model, cells: dict[str, Any], shape: tuple[int, ...]
    ) -> None:
        self.problem, self.model, self.cells, self.shape = problem, model, cells, shape
        self.k = len(problem.names)

    @classmethod
    def of(
        cls, problem: Problem, model: Model, nominal: Mapping[str, Any], shape: tuple[int, ...]
    ) -> "LimitState":
        random = problem.random[model.name]
        cells = random_inputs.with_parameters(model, random, nominal, problem.table)
        return cls(problem, model, cells | problem.copula.in_cells(random, cells), shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def has_users_formulas(self) -> bool:
        """Whether it may fail in ways that no built-in model does."""
        return self.model.is_users or bool(self.model.terms.tied)

    @property
    def is_jagged(self) -> bool:
        """Whether it has a kink at each of some measured values, where a search may stop."""
        return any(law.dist == EMPIRICAL for law in self.problem.random[self.model.name].values())

    @property
    def setting(self) -> Setting:
        problem = self.problem
        random = tuple(problem.random[self.model.name].items())
        cholesky = problem.copula.for_a_graph(dict(random))
        return Setting(self.model, random, cholesky, problem.loads, problem.flexure, (*self.cells,))

    @cached_property
    def _flat(self) -> dict[str, Any]:
        return {
            name: np.broadcast_to(x, self.shape).reshape(-1) if np.size(x) > 1 else np.ravel(x)[0]
            for name, x in self.cells.items()
        }

    def take(self, index: Any) -> "LimitState":
        """Some of the cells, by their flat index."""
        cells = {name: x[index] if x.ndim else x for name, x in self._flat.items()}
        return LimitState(self.problem, self.model, cells, np.shape(index))

    def only(self, index: Any) -> "LimitState":
        """`take`, for rising indices. All the cells keep their axes, and so share their work."""
        return self if index.size == self.size else self.take(index)

    def _run(
        self,
        source: str,
        points: dict[str, Any],
        outputs: tuple[str, ...],
        shape: tuple[int, ...],
        cells_last: bool = False,
    ) -> dict[str, Any]:
        program = _program(self.setting, source, outputs)
        cells = self.cells if cells_last else random_inputs.with_sample_axes(self.cells)
        return program(cells | points, {k: np.empty(shape, program.dtypes[k]) for k in outputs})

    def __call__(self, u: Any, *outputs: str) -> dict[str, Any]:
        """`outputs` at standard normal points, shaped (variables, ..., *cells)."""
        points = {f"u{i}": row for i, row in enumerate(u)}
        return self._run(
            "normal", points, outputs, np.broadcast_shapes(u.shape[1:], self.shape), True
        )

    def sampled(self, u: Any, *outputs: str) -> dict[str, Any]:
        """The same for many points in each cell, shaped (variables, *cells, samples)."""
        points = {f"u{i}": row for i, row in enumerate(u)}
        return self._run("normal", points, outputs, (*self.shape, u.shape[-1]))

    def at_probabilities(self, p: Any, *outputs: str) -> dict[str, Any]:
        """`outputs`, shaped (*cells, samples), at points shaped (variables, samples)."""
        points = {f"u{i}": row for i, row in enumerate(p)}
        return self._run("even", points, outputs, (*self.shape, p.shape[1]))

    def count(self, seed: int, start: int, stop: int) -> list[Any]:
        """Of the random samples numbered `start` to `stop`, how many have each of the `MARKS`.

        A fourth count is of those that are held and also fail.
        """
        # Rows lead, so that one row's draws stay in the cache while every cell uses them.
        rows = np.arange(start, stop, LANES).reshape(-1, *[1] * len(self.shape), 1)
        stream = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0] >> np.uint64(13)
        points = {"stream": stream, "row": rows, "lane": np.arange(LANES), "stop": stop}
        marks = self._run("random", points, MARKS, (len(rows), *self.shape, LANES))
        failed, invalid, held = (marks[name].view(np.uint64) for name in MARKS)

        def total(words: Any) -> Any:
            # Eight marks are added at once, as the bytes of one word; a row is too short to carry.
            return words.sum(axis=-1, keepdims=True).view(np.uint8).sum(axis=(0, -1)).ravel()

        n_invalid = total(invalid)
        of_held = (total(held), total(held & failed)) if n_invalid.any() else (n_invalid,) * 2
        return [total(failed), n_invalid, *of_held]
