"""A user's function as a model's formula, run in the fastest way that agrees with it."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from kernels.engine import Node, Program, leaf, opaque
from kernels.engine.graph import as_node, substitute, with_fallback
from kernels.engine.late_imports import IMPORTING
from kernels.errors import InputError, warn
from kernels.user import tracing, trials
from kernels.user.plain import Floats, Plain
from kernels.user.snapshot import Snapshot
from kernels.user.source_code import TooHard
from kernels.variables.inputs import Input

#: From the fastest down, each with the number of points beyond which its slowness is felt.
WAYS = {"traced": math.inf, "compiled": 10**8, "plain": 10**6}
_WORDS = {
    "compiled": "compiled by numba, which is slower than tracing",
    "plain": "run as plain Python, which is hundreds of times slower than tracing",
}
PROBES = 16

#: Why each function, by its key, has lost its faster way on some run's own points.
_distrusted: dict[str, str] = {}


class _Way(NamedTuple):
    name: str
    causes: tuple[str, ...]  # why each faster one was not taken
    graph: tuple[Node, Node] | None = None  # its value, and where that is unsure


@lru_cache(maxsize=64)
def _compiled(snapshot: Snapshot) -> Callable[[Sequence[Floats]], tuple[Floats, Any]]:
    with IMPORTING:
        from kernels.user.compiling import compiled  # numba takes a while to import

    return compiled(snapshot)


class _Exact:
    """What a graph calls for the function's own values: everywhere, or where a trace is unsure."""

    def __init__(self, formula: "UserFormula") -> None:
        self.formula = formula

    @property
    def is_needed(self) -> bool:
        return self.formula.snapshot.key in _distrusted

    @property
    def scalar(self) -> Any:
        return self.formula.plain.scalar

    def __call__(self, *args: Any) -> Any:
        formula = self.formula
        arrays = list(np.broadcast_arrays(*args))
        values = np.full(arrays[0].shape, np.nan)
        wanted = np.array(True)
        if formula.way.graph:
            traced, unsure, *arrays = arrays
            values[...] = traced
            wanted = unsure | self.is_needed
        wanted = np.asarray(wanted & formula.plain.possible(arrays))
        columns = [np.asarray(x, float)[wanted] for x in arrays]
        if formula.way.name == "compiled" and not self.is_needed:
            found, raised = _compiled(formula.snapshot)(columns)
            found[raised] = formula.plain.many([x[raised] for x in columns])
        else:
            found = formula.plain.many(columns)
        values[wanted] = found
        return values

    def __str__(self) -> str:
        return self.formula.identity


class UserFormula:
    """A user's function, as the function of a `Model`. `ways` are those that it may run in."""

    def __init__(
        self,
        snapshot: Snapshot,
        entries: Mapping[str, Input],
        output: str,
        positive: bool,
        ways: Sequence[str] = tuple(WAYS),
    ) -> None:
        self.snapshot = snapshot
        self.entries = entries
        self.output = output
        self.positive = positive
        self.ways = ways
        self._exact = _Exact(self)
        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        self.__signature__ = inspect.Signature([inspect.Parameter(k, kind) for k in entries])

    @cached_property
    def plain(self) -> Plain:
        return Plain(self.snapshot.copy().function, self.entries)

    @cached_property
    def _probed(self) -> tuple[Floats, Any]:
        return self.plain.cautiously(trials.seeded_points(self.entries, PROBES))

    @cached_property
    def identity(self) -> str:
        """All that the function reaches, and some of its values, in case it reads a file."""
        return f"{self.snapshot.key} {' '.join(f'{x:.9g}' for x in self._probed[0])}"

    def _fast(self, way: _Way, columns: Sequence[Floats]) -> tuple[Floats, Any]:
        """A faster way's values, and where it leaves them to Python."""
        if way.graph is None:
            return _compiled(self.snapshot)(columns)
        program = _program(*way.graph)
        out = {"value": np.empty(len(columns[0])), "unsure": np.empty(len(columns[0]), bool)}
        program(dict(zip(self.entries, columns, strict=True)), out)
        return out["value"], out["unsure"]

    def _disagreement(self, way: _Way, columns: Sequence[Floats], expected: Floats) -> str:
        found, unsure = self._fast(way, columns)
        points = dict(zip(self.entries, columns, strict=True))
        return trials.disagreement(found, expected, ~unsure, points)

    def _tried(self, name: str, causes: tuple[str, ...]) -> _Way:
        """A faster way, once it has agreed with the function on seeded points. Or `TooHard`."""
        if name == "traced":
            way = _Way(name, causes, tracing.record(self.snapshot, self.entries))
        else:
            way = _Way(name, causes)
            _compiled(self.snapshot)
        columns = trials.seeded_points(self.entries)
        expected, ended = self.plain.cautiously(columns)
        if not ended.any():
            raise TooHard("it takes too long to be checked")
        if wrong := self._disagreement(way, [x[ended] for x in columns], expected[ended]):
            raise TooHard(wrong)
        return way

    @cached_property
    def way(self) -> _Way:
        causes: tuple[str, ...] = ()
        for name in (name for name in self.ways if name != "plain"):
            try:
                return self._tried(name, causes)
            except TooHard as cause:
                causes += (f"It cannot be {name}: {cause}",)
        return _Way("plain", causes)

    @property
    def speed(self) -> str:
        """The name of the way that it now runs in."""
        return "plain" if self._exact.is_needed else self.way.name

    @property
    def how_it_runs(self) -> str:
        if self.speed == "traced":
            return "traced"
        causes = list(self.way.causes)
        if len(causes) == 2 and len({cause.partition(": ")[2] for cause in causes}) == 1:
            causes = [causes[0].replace("traced", "traced or compiled", 1)]
        later = [_distrusted[self.snapshot.key]] if self._exact.is_needed else []
        return ". ".join([_WORDS[self.speed], *causes, *later])

    def check(self, name: str, points: Mapping[str, Any], size: float) -> None:
        """Before a run of `size` points, try some of its own. Seeded values fill any gaps."""
        if size == 1 and self.entries.keys() == points.keys() and self._agrees_at(points):
            return
        count = max(map(np.size, points.values()), default=1)
        evaluate = self._as_asked
        if self.entries.keys() - points.keys():
            count = max(count, PROBES)
            evaluate = self.plain.cautiously
            seeded = dict(zip(self.entries, trials.seeded_points(self.entries, count), strict=True))
            points = {**seeded, **points}
        columns = [np.resize(points[key], count).astype(float) for key in self.entries]
        possible = self.plain.possible(columns)
        columns = [x[possible] for x in columns]
        expected, ended = evaluate(columns)
        columns = [x[ended] for x in columns]
        expected = expected[ended]
        if self.speed != "plain" and (wrong := self._disagreement(self.way, columns, expected)):
            _distrusted[self.snapshot.key] = f"It cannot be {self.way.name}: {wrong}"
        if expected.size and np.isnan(expected).all() and np.isnan(self._probed[0]).all():
            if fault := self.plain.fault([x[0].item() for x in columns]):
                warn(f"{name} has given no result at any point tried: {fault}.")
        elif size > WAYS[self.speed]:
            warn(f"{name} is {self.how_it_runs}. This run has about {size:,.0f} points.")

    def _agrees_at(self, point: Mapping[str, Any]) -> bool:
        """The quick check of a trace, for one beam."""
        if not self.way.graph:
            return False
        value = _program(*self.way.graph)(point)["value"]
        with np.errstate(all="ignore"):
            expected = self.plain.one(*(float(point[name]) for name in self.entries))
        return math.isclose(value, expected, rel_tol=trials.TOLERANCE)

    def _as_asked(self, columns: Sequence[Floats]) -> tuple[Floats, Any]:
        return self.plain.many(columns), np.ones(len(columns[0]), bool)

    def __call__(self, *args: Any) -> dict[str, Any]:
        value: Any
        if not any(isinstance(arg, Node) for arg in args):
            arrays = dict(zip(self.entries, map(np.asarray, args), strict=True))
            value = Program({"": self(*map(leaf, arrays))[self.output]})(arrays)[""]
        elif self.way.graph:
            inputs = dict(zip(self.entries, map(as_node, args), strict=True))
            traced, unsure = (substitute(x, inputs) for x in self.way.graph)
            value = with_fallback(self._exact, traced, unsure, *args)
        else:
            value = opaque(self._exact, *args)
        return self._result(value)

    def _result(self, value: Any) -> dict[str, Any]:
        floor = 0 if self.positive else -math.inf
        return {self.output: value, "has_result": (value > floor) & (value < math.inf)}

    def as_constant(self) -> Callable[[], dict[str, Any]]:
        """For a function of no inputs, which has one value and no points to be tried at."""
        result = self._result(self.plain.one())
        return lambda: dict(result)

    def __getstate__(self) -> dict[str, Any]:
        # Worked out here, so that every worker has the same.
        decided = {"way": self.way, "identity": self.identity, "_probed": self._probed}
        again = self.plain.cautiously(trials.seeded_points(self.entries, PROBES))[0]
        state = {key: x for key, x in vars(self).items() if key != "plain"} | decided
        return state | {
            "distrusted": _distrusted.get(self.snapshot.key),
            "is_repeatable": np.array_equal(again, self._probed[0], equal_nan=True),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        """On a worker, which must get the same numbers."""
        distrusted = state.pop("distrusted")
        is_repeatable = state.pop("is_repeatable")
        vars(self).update(state)
        if distrusted:
            _distrusted[self.snapshot.key] = distrusted
        columns = trials.seeded_points(self.entries, PROBES)
        here, ended = self.plain.cautiously(columns)
        points = dict(zip(self.entries, columns, strict=True))
        wrong = trials.disagreement(here, self._probed[0], ended & self._probed[1], points)
        if wrong and is_repeatable:
            raise InputError(
                f"Your model differs on a worker: {wrong}. It reads something that does not travel "
                "with it, such as a file. Read that outside the function."
            )


@lru_cache(maxsize=64)
def _program(value: Node, unsure: Node) -> Program:
    return Program({"value": value, "unsure": unsure})
