"""A user's scalar function as a model's formula: traced if it can be, and else compiled."""

import inspect
import math
from collections.abc import Mapping
from functools import cached_property
from types import FunctionType
from typing import Any

import numpy as np

from kernels import tracing
from kernels.compiling import compiled
from kernels.engine import Node, Program, opaque
from kernels.engine.graph import as_node, substitute
from kernels.identity import bindings, identify, rebound
from kernels.inputs import Input
from kernels.record import Values

CHECKED_POINTS = 200
TOLERANCE = 1e-9


def _trial_values(entry: Input, rng: np.random.Generator) -> Any:
    """Values from where real members lie, from the whole of the limits, and at round numbers."""
    low, high = max(entry.low, -10.0), min(entry.high, max(entry.low, 0) + 1e4)
    low, high = (entry.low, entry.high) if low >= high else (low, high)
    usual = entry.usual or (low, min(high, low + 20))
    kinds = (
        rng.uniform(*usual, CHECKED_POINTS),
        rng.uniform(low, high, CHECKED_POINTS),
        np.clip(rng.integers(-2, 7, CHECKED_POINTS) / 2, low, high),
    )
    return np.choose(rng.choice(3, CHECKED_POINTS, p=(0.7, 0.15, 0.15)), kinds)


def _disagreement(function: FunctionType, graph: Node, entries: Mapping[str, Input]) -> str:
    """Where the graph and the plain function differ on seeded points, or "" if nowhere."""
    rng = np.random.default_rng(0)
    points = {name: _trial_values(entry, rng) for name, entry in entries.items()}
    traced = Program({"y": graph})(points, {"y": np.empty(CHECKED_POINTS)})["y"]
    scale = np.median(np.abs(np.nan_to_num(traced, posinf=0, neginf=0)))
    plain = tracing.without_exceptions(function)
    for i, found in enumerate(traced):
        try:
            with np.errstate(all="ignore"):
                expected = float(plain(*(x[i] for x in points.values())))
        except Exception as error:  # anything at all may happen in a user's code
            return f"{type(error).__name__}: {error}"
        if not np.isclose(found, expected, TOLERANCE, 1e-12 * scale, equal_nan=True):
            return f"its trace gives {found:g}, not {expected:g}, at one of the points checked"
    return ""


class UserFormula:
    """A user's function, as the function of a `Model`."""

    def __init__(
        self, function: FunctionType, entries: Mapping[str, Input], output: str, positive: bool
    ) -> None:
        self.written, self.entries, self.output, self.positive = function, entries, output, positive
        self.__signature__ = inspect.signature(function)
        self._at_definition = bindings(function)
        self._kept: dict[str, Any] = {}

    def keep_apart_from(self, other: "UserFormula") -> None:
        """Two models made by one loop each keep the loop's values from their own turn."""
        if other.written.__code__ is self.written.__code__:
            for name in self._at_definition.keys() & other._at_definition.keys():
                if self._at_definition[name] is not other._at_definition[name]:
                    self._kept[name] = self._at_definition[name]
                    other._kept[name] = other._at_definition[name]

    @cached_property
    def function(self) -> Any:
        """The function as it is at first use, when helpers defined below it exist too."""
        return rebound(self.written, bindings(self.written) | self._kept)

    @cached_property
    def _graph(self) -> Node | str:
        """Its graph, or why it has none."""
        try:
            graph = tracing.record(self.function, list(self.entries))
        except tracing.Untraceable as cause:
            return str(cause)
        return _disagreement(self.function, graph, self.entries) or graph

    @cached_property
    def _key(self) -> str:
        return identify(self.function)

    @property
    def how_it_runs(self) -> str:
        if isinstance(self._graph, Node):
            return "traced"
        return f"compiled by numba, which is slower, since it could not be traced ({self._graph})"

    def __call__(self, *args: Any) -> Values:
        value: Any
        if not any(isinstance(arg, Node) for arg in args) and args:
            value = compiled(self.function, self._key)(*args)
        elif isinstance(self._graph, Node):
            value = substitute(
                self._graph, dict(zip(self.entries, map(as_node, args), strict=True))
            )
        else:
            value = opaque(compiled(self.function, self._key), *args)
        floor = 0 if self.positive else -math.inf
        return {self.output: value, "has_result": (value > floor) & (value < math.inf)}
