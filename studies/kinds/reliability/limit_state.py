"""The safety margin of some cells, as one graph.

The engine then does once whatever the cells share, such as the draws and their transforms.
"""

import math
from collections.abc import Mapping
from functools import cached_property, lru_cache, partial, reduce
from typing import Any, NamedTuple

import numpy as np

from kernels import Model
from kernels.inner.graphs import AsBuilt, Program, as_node, leaf, leaves, resolver, substitute
from kernels.inner.models import compute
from kernels.ops import Real, maximum, minimum, quotient
from studies.kinds.reliability.draws import draws
from studies.kinds.reliability.errors.error_inputs import ERRORS
from studies.kinds.reliability.errors.model_error import AT_FAR_END, far_name
from studies.kinds.reliability.failure import load_cases
from studies.kinds.reliability.failure.ways_to_fail import FLEXURE, Rules, Way, ways_to_fail
from studies.kinds.reliability.problem import Problem
from studies.random import random_inputs
from studies.random.correlation import Cholesky
from studies.random.distributions import Distribution

LANES = 1024
#: What each sample is marked with. A held sample is invalid as drawn, but need not fail.
MARKS = ("failed", "invalid", "held")
#: The model error of the end away from x = 0, where similar beams give that end its own.
FAR_ERROR = far_name("model_error")


class Setting(NamedTuple):
    """All that the arithmetic of a limit state depends on."""

    model: Model
    random: random_inputs.Variables
    cholesky: Cholesky
    loads: tuple[str, ...]
    rules: Rules
    names: tuple[str, ...]  # of each cell's nominal values and parameters


class Sample(NamedTuple):
    """One sample of a beam with its loads and errors, as graphs."""

    ways: list[Way]
    terms: dict[str, Real]  # each load and error
    sizes: dict[str, Real]  # the kN that each load's term stands for. It is 1 for a shear
    drawn: dict[str, Real]  # each random input, before anything else moves or holds it
    tied: dict[str, Real]
    held: Any

    @property
    def load(self) -> Real:
        """In kN, before its error."""
        return sum(self.terms[name] * size for name, size in self.sizes.items())


def margin_of(way: Way) -> str:
    """The name of a limit state's output for one way to fail."""
    return f"margin of {way.name}"


def strength_of(way: Way) -> str:
    return f"strength of {way.name}"


def _with_far_error(sample: Sample, names: tuple[str, ...]) -> Sample:
    """The far end's error is drawn with the near end's, but from its own mean and COV."""
    in_shear = [way for way in sample.ways if way.name != FLEXURE]
    own = {name: leaf(far_name(name)) for name in names if far_name(name) in names}
    if not own or len(in_shear) == 1:
        return sample
    ways = [way._replace(error=FAR_ERROR) if way is in_shear[1] else way for way in sample.ways]
    error = substitute(as_node(sample.terms["model_error"]), own)
    return sample._replace(ways=ways, terms=sample.terms | {FAR_ERROR: error})


def _times(factor: Real, centre: Real, nominal: Real) -> Real:
    return centre * factor


@lru_cache(maxsize=64)
def traced(setting: Setting, source: str) -> Sample:
    """The sample at the points of a `source`, which `draws` describes."""
    model = setting.model
    points = draws(setting.random, setting.cholesky, source)
    scatter = random_inputs.scatter(setting.random, points, setting.names)
    # A load case scatters about 1, and that factor is on whatever multiple is being solved for.
    factors = {k: x(None, None) for k, x in scatter.items() if k in model.terms.loads.multiples}
    scatter |= {case: partial(_times, factor) for case, factor in factors.items()}
    names = (*setting.loads, *ERRORS)
    beam = AsBuilt(resolver(model, leaves(setting.names)), scatter, names)
    drawn = {k: beam.drawn[k] if k in beam.table else x(None, None) for k, x in scatter.items()}
    ways = ways_to_fail(model, beam, setting.rules)
    # Only the loads and errors that a formula reads are known to the beam.
    terms = {k: beam.value(k) if k in beam.table else drawn.get(k, leaf(k)) for k in names}
    sizes: dict[str, Real] = dict.fromkeys(setting.loads, 1.0)
    if model.terms.loads.entries:
        sizes = load_cases.totals(model, beam)
        terms[load_cases.STEADY] = 1.0
        for case, factor in factors.items():
            terms[case] = factor if setting.rules.pattern.is_fixed else maximum(factor, 0.0)
            sizes[case] = sizes[case] * beam.designed.value(case)
    tied = {name: beam.value(name) for name in beam.tied}
    return _with_far_error(Sample(ways, terms, sizes, drawn, tied, beam.held), setting.names)


@lru_cache(maxsize=64)
def _program(setting: Setting, source: str, outputs: tuple[str, ...]) -> Program:
    sample = traced(setting, source)
    first = sample.ways[0]
    load = sample.terms["load_error"] * sample.load
    values: dict[str, Any] = {"load": load * first.share, "strength": first.strength}
    resistances = []
    margins = []
    for way in sample.ways:
        resistance = sample.terms[way.error] * way.strength
        margins.append(resistance - load * way.share)
        values |= {margin_of(way): margins[-1], strength_of(way): way.strength}
        # As a reaction at x = 0, so that the ways can be compared.
        in_common = resistance if way is first else resistance * quotient(first.share, way.share)
        values[f"resistance of {way.name}"] = in_common
        resistances.append(in_common)
    # Every way is NaN where one is, so the least is too.
    margin = reduce(minimum, reversed(margins))
    values |= {"resistance": reduce(minimum, reversed(resistances)), "margin": margin}
    wanted = leaf("row") + leaf("lane") < leaf("stop") if source == "random" else True
    marks = (~(margin >= 0), ~(margin >= -math.inf) | sample.held, sample.held)
    values |= {name: mark & wanted for name, mark in zip(MARKS, marks, strict=True)}
    return Program({name: (values | sample.drawn)[name] for name in outputs})


def far_statistics(cells: Mapping[str, Any]) -> dict[str, Any]:
    """The far end's own statistics of the model error, under the names of the near end's."""
    return {name: cells[far] for far, name in AT_FAR_END.items() if far in cells}


def _far_parameters(law: Distribution, cells: dict[str, Any]) -> dict[str, Any]:
    parameters = law.in_cells(cells | far_statistics(cells)).parameters(1.0)
    return {far_name(f"model_error.{i}"): x for i, x in enumerate(parameters)}


class LimitState:
    """One model's limit state in some cells. `cells` holds their nominal values and parameters."""

    def __init__(
        self, problem: Problem, model: Model, cells: dict[str, Any], shape: tuple[int, ...]
    ) -> None:
        self.problem = problem
        self.model = model
        self.cells = cells
        self.shape = shape
        self.k = len(problem.names)

    @classmethod
    def of(
        cls, problem: Problem, model: Model, nominal: Mapping[str, Any], shape: tuple[int, ...]
    ) -> "LimitState":
        random = problem.random[model.name]
        multiples = {case: nominal[case] for case in model.terms.loads.multiples}
        about_one = {**nominal, **dict.fromkeys(multiples, 1.0)}
        cells = random_inputs.with_parameters(model, random, about_one, problem.table) | multiples
        if AT_FAR_END.keys() & cells.keys():
            cells |= _far_parameters(random["model_error"], cells)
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
        """Whether a distribution has kinks or gaps, at which a search may stop."""
        return any(law.is_jagged for law in self.problem.random[self.model.name].values())

    @property
    def setting(self) -> Setting:
        problem = self.problem
        random = tuple(problem.random[self.model.name].items())
        cholesky = problem.copula.for_a_graph(dict(random))
        names = (*self.cells, *problem.short_cuts)
        return Setting(self.model, random, cholesky, problem.loads, problem.rules, names)

    @property
    def ways(self) -> list[Way]:
        return traced(self.setting, "normal").ways

    def weakest_at_the_median(self) -> Any:
        """Which of its `ways` has the least resistance in each cell, with nothing scattered."""
        outputs = [f"resistance of {way.name}" for way in self.ways]
        found = self(np.zeros((self.k, *self.shape)), *outputs)
        return np.argmin([x.ravel() for x in found.values()], axis=0)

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


def with_valid_cells(
    problem: Problem, model: Model, inputs: Mapping[str, Any]
) -> tuple[LimitState, Any]:
    """The limit state at these inputs, and the flat indices of those that exist."""
    nominal, _ = problem.nominal(model, inputs)
    V = compute(model, nominal, (model.main,))[model.main]
    return LimitState.of(problem, model, nominal, V.shape), np.flatnonzero(~np.isnan(V))
