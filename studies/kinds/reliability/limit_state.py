"""From random numbers to the safety margin, as one graph.

The engine then does once whatever the cells share, such as the draws and their transforms.
"""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from kernels import Model
from kernels.extend import FLEXURE_INPUTS, Program, apply, flexure_shear, leaf, trace, value_of
from kernels.ops import Real, log, minimum, polynomial, sqrt
from studies.distributions import Distribution, Draw
from studies.kinds.reliability.problem import ERRORS, LOADS, Problem
from studies.random_inputs import with_sample_axes

_SINE = [(-1) ** i / math.factorial(2 * i + 1) for i in range(11)]
_COSINE = [(-1) ** i / math.factorial(2 * i) for i in range(11)]

LANES = 1024

Variables = tuple[tuple[str, Distribution], ...]


def _normal_pair(p: Real, q: Real) -> tuple[Real, Real]:
    """Box and Muller's two standard normals from two uniforms, by the half angle."""
    radius, half = sqrt(-2 * log(1 - p)), math.pi * (q - 0.5)
    sin, cos = half * polynomial(half**2, _SINE), polynomial(half**2, _COSINE)
    return radius * (2 * sin * cos), radius * (cos**2 - sin**2)


def _draws(random: Variables, cholesky: Sequence[Sequence[float]], source: str) -> list[Draw]:
    """Draws from the leaves u0, u1, …, which are standard "normal" or "even" uniform.

    The "random" source makes its own numbers in the loop: NumPy's take longer than the model.
    """
    k = len(random)
    u = [leaf(f"u{i}") for i in range(k)]
    if source == "random":
        first = leaf("stream") + (k + 1) * (leaf("row") + leaf("lane"))
        u = [apply("random", first + i) - 1 for i in range(k + 1)]
    coupled = [
        sum(map(bool, cholesky[i])) + sum(bool(row[i]) for row in cholesky) > 2 for i in range(k)
    ]
    normal = [i for i in range(k) if source == "normal" or coupled[i] or random[i][1].wants_normal]
    z = {i: u[i] if source == "normal" else Draw(p=u[i]).normal for i in normal}
    if source == "random":  # far quicker than inverting, but it would spoil evenly spread points
        for i, j in zip(normal[::2], [*normal[1::2], k], strict=False):
            z[i], z[j] = _normal_pair(u[i], u[j])
    return [
        Draw(z=sum(c * z[j] for j, c in enumerate(cholesky[i]) if c) if coupled[i] else z[i])
        if i in normal
        else Draw(p=u[i] + 2.0**-54)
        for i in range(k)
    ]


def _as_built(
    model: Model, nominal: Mapping[str, Real], drawn: Mapping[str, Real]
) -> dict[str, Real]:
    """The sampled beam. The bars, their spacing and the shear span stay as designed."""
    beam = {**nominal, **drawn}

    def scale(names: Sequence[str], factor: Real) -> None:
        beam.update({name: beam[name] * factor for name in names if name in beam})

    if "b" in drawn:
        scale(("rho", "rho_c", "rho_h", "rho_v"), nominal["b"] / drawn["b"])
    if "d" in drawn:
        scale(("rho", "rho_c", "a_d"), nominal["d"] / drawn["d"])
        if "h" in model.accepts:
            h = drawn["h"] if "h" in drawn else value_of("h", nominal)
            beam["h"] = h + (drawn["d"] - nominal["d"])
    return beam


@lru_cache(maxsize=64)
def _program(
    model: Model, random: Variables, cholesky: Any, flexure: bool,
    names: tuple[str, ...], source: str, outputs: tuple[str, ...],
) -> Program:  # fmt: skip
    nominal = {name: leaf(name) for name in names if "." not in name}
    drawn = {
        name: distribution.value(tuple(leaf(k) for k in names if k.startswith(f"{name}.")), draw)
        for (name, distribution), draw in zip(random, _draws(random, cholesky, source), strict=True)
    }
    x = dict.fromkeys(ERRORS, 1.0) | _as_built(model, nominal, drawn)
    strength = trace(model, x, flags=False)[model.main]
    load, resistance = sum(x[name] for name in LOADS), x["model_error"] * strength
    values = {"shear": resistance - load, "load": load, "strength": strength}
    if flexure:
        bending = x["flexure_error"] * flexure_shear(*(value_of(k, x) for k in FLEXURE_INPUTS))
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
            parameters = distribution.parameters(nominal[name])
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
        self, source: str, draws: dict[str, Any], outputs: tuple[str, ...], shape: tuple[int, ...]
    ) -> dict[str, Any]:
        problem, cells = self.problem, self.cells
        random = tuple(problem.random[self.model.name].items())
        cholesky = tuple(map(tuple, problem.cholesky.tolist()))
        program = _program(
            self.model, random, cholesky, problem.flexure, (*cells,), source, outputs
        )
        cells = cells if source == "normal" else with_sample_axes(cells)
        return program(cells | draws, {k: np.empty(shape, program.dtypes[k]) for k in outputs})

    def __call__(self, u: Any, *outputs: str) -> dict[str, Any]:
        """`outputs` at standard normal points, shaped (variables, ..., *cells)."""
        draws = {f"u{i}": row for i, row in enumerate(u)}
        return self._run("normal", draws, outputs, np.broadcast_shapes(u.shape[1:], self.shape))

    def at_probabilities(self, p: Any, *outputs: str) -> dict[str, Any]:
        """`outputs`, shaped (*cells, samples), at points shaped (variables, samples)."""
        draws = {f"u{i}": row for i, row in enumerate(p)}
        return self._run("even", draws, outputs, (*self.shape, p.shape[1]))

    def count(self, seed: int, start: int, stop: int) -> list[Any]:
        """How many of the random samples numbered `start` to `stop` fail, and are invalid."""
        # Rows lead, so that one row's draws stay in the cache while every cell uses them.
        rows = np.arange(start, stop, LANES).reshape(-1, *[1] * len(self.shape), 1)
        stream = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0] >> np.uint64(13)
        draws = {"stream": stream, "row": rows, "lane": np.arange(LANES), "stop": stop}
        flags = self._run("random", draws, ("failed", "invalid"), (len(rows), *self.shape, LANES))
        # Eight flags are added at once, as the bytes of one word; a row is too short to carry.
        words = (x.view(np.uint64).sum(axis=-1, keepdims=True) for x in flags.values())
        return [x.view(np.uint8).sum(axis=(0, -1)).ravel() for x in words]
