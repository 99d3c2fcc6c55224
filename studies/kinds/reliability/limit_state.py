"""The safety margin of some cells, as one graph.

The engine then does once whatever the cells share, such as the draws and their transforms.
"""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from kernels import Model
from kernels.extend import (
    FLEXURE_INPUTS,
    Program,
    flexure_shear,
    leaf,
    leaves,
    resolver,
    trace,
    value_of,
)
from kernels.ops import Real, minimum
from studies.kinds.reliability.draws import Variables, draws
from studies.kinds.reliability.problem import ERRORS, Problem
from studies.random_inputs import with_sample_axes

LANES = 1024


def _as_built(
    model: Model, nominal: Mapping[str, Real], drawn: Mapping[str, Real]
) -> dict[str, Real]:
    """The sampled beam. The bars, their spacing and the shear span stay as designed."""
    beam = {**nominal, **drawn}
    designed, built = (resolver(model, inputs).everything() for inputs in (nominal, beam))

    def has_moved(name: str) -> bool:
        return built.get(name) is not designed.get(name)

    def keep_steel(ratios: Sequence[str], size: str) -> None:
        beam.update({k: beam[k] * (designed[size] / built[size]) for k in ratios if k in beam})

    if has_moved("b"):
        keep_steel(("rho", "rho_c", "rho_h", "rho_v"), "b")
    if has_moved("d"):
        keep_steel(("rho", "rho_c", "a_d"), "d")
        # The cover stays as designed too, unless a tie says how h and d go together.
        if (
            "h" in model.accepts
            and "h" not in model.terms.tied
            and ("d" in drawn or "h" not in drawn)
        ):
            beam["h"] = drawn.get("h", value_of("h", designed)) + (built["d"] - designed["d"])
    return beam


class _Form(NamedTuple):
    """All that the arithmetic of a limit state depends on."""

    model: Model
    random: Variables
    cholesky: tuple[tuple[float, ...], ...]
    loads: tuple[str, ...]
    flexure: bool
    names: tuple[str, ...]  # of each cell's nominal values and parameters


@lru_cache(maxsize=64)
def _program(form: _Form, source: str, outputs: tuple[str, ...]) -> Program:
    model, nominal = form.model, leaves(name for name in form.names if "." not in name)
    drawn = {
        name: distribution.value(
            tuple(leaf(k) for k in form.names if k.startswith(f"{name}.")), draw
        )
        for (name, distribution), draw in zip(
            form.random, draws(form.random, form.cholesky, source), strict=True
        )
    }
    x: dict[str, Any] = dict.fromkeys(ERRORS, 1.0) | _as_built(model, nominal, drawn)
    strength = trace(model, x, flags=False, nominal=nominal)[model.main]
    load, resistance = (
        x["load_error"] * sum(x[name] for name in form.loads),
        x["model_error"] * strength,
    )
    values = {"shear": resistance - load, "load": load, "strength": strength}
    if form.flexure:
        bending = x["flexure_error"] * flexure_shear(*map(resolver(model, x).value, FLEXURE_INPUTS))
        values["flexure"] = bending + 0 * strength - load  # NaN where the beam is invalid
        resistance = minimum(bending, resistance)
    margin = resistance - load
    values |= {"resistance": resistance, "margin": margin}
    wanted = leaf("row") + leaf("lane") < leaf("stop") if source == "random" else True
    values |= {"failed": ~(margin >= 0) & wanted, "invalid": ~(margin >= -math.inf) & wanted}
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
        cells = dict(nominal)
        for name, distribution in problem.random[model.name].items():
            parameters = distribution.in_cells(nominal).parameters(nominal[name])
            cells |= {f"{name}.{i}": value for i, value in enumerate(parameters)}
        return cls(problem, model, cells, shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def take(self, index: Any) -> "LimitState":
        """Some of the cells, by their flat index."""
        cells = {
            name: np.broadcast_to(x, self.shape).reshape(-1)[index]
            if np.size(x) > 1
            else np.ravel(x)[0]
            for name, x in self.cells.items()
        }
        return LimitState(self.problem, self.model, cells, np.shape(index))

    def _run(
        self, source: str, points: dict[str, Any], outputs: tuple[str, ...], shape: tuple[int, ...]
    ) -> dict[str, Any]:
        problem, cells = self.problem, self.cells
        random = tuple(problem.random[self.model.name].items())
        cholesky = tuple(map(tuple, problem.cholesky.tolist()))
        form = _Form(self.model, random, cholesky, problem.loads, problem.flexure, tuple(cells))
        program = _program(form, source, outputs)
        cells = cells if source == "normal" else with_sample_axes(cells)
        return program(cells | points, {k: np.empty(shape, program.dtypes[k]) for k in outputs})

    def __call__(self, u: Any, *outputs: str) -> dict[str, Any]:
        """`outputs` at standard normal points, shaped (variables, ..., *cells)."""
        points = {f"u{i}": row for i, row in enumerate(u)}
        return self._run("normal", points, outputs, np.broadcast_shapes(u.shape[1:], self.shape))

    def at_probabilities(self, p: Any, *outputs: str) -> dict[str, Any]:
        """`outputs`, shaped (*cells, samples), at points shaped (variables, samples)."""
        points = {f"u{i}": row for i, row in enumerate(p)}
        return self._run("even", points, outputs, (*self.shape, p.shape[1]))

    def count(self, seed: int, start: int, stop: int) -> list[Any]:
        """How many of the random samples numbered `start` to `stop` fail, and are invalid."""
        # Rows lead, so that one row's draws stay in the cache while every cell uses them.
        rows = np.arange(start, stop, LANES).reshape(-1, *[1] * len(self.shape), 1)
        stream = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0] >> np.uint64(13)
        points = {"stream": stream, "row": rows, "lane": np.arange(LANES), "stop": stop}
        flags = self._run("random", points, ("failed", "invalid"), (len(rows), *self.shape, LANES))
        # Eight flags are added at once, as the bytes of one word; a row is too short to carry.
        words = (x.view(np.uint64).sum(axis=-1, keepdims=True) for x in flags.values())
        return [x.view(np.uint8).sum(axis=(0, -1)).ravel() for x in words]
