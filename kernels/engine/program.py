"""Run a graph on arrays that broadcast against each other."""

import operator
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, lru_cache, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels.engine.graph import Node, as_node, in_order, opaque, rewritten
from kernels.engine.scalar import python_function
from kernels.engine.schedule import Patience, Schedule
from kernels.engine.stages import SMALL, Shape, node_shapes

Array = NDArray[Any]


_broadcast = lru_cache(maxsize=256)(np.broadcast_shapes)


def _compact(value: Any, ndim: int) -> Array:
    """`value` with `ndim` axes, where any axis that only repeats it has length 1."""
    if type(value) is float:
        return np.array(value, ndmin=ndim)
    array = np.asarray(value, dtype=float)
    if 0 in array.strides:
        array = array[tuple(slice(None if stride else 1) for stride in array.strides)]
    return array.reshape((1,) * (ndim - array.ndim) + array.shape)


def _alternatives(condition: Node) -> list[Node]:
    """The conditions that this one is the `or` of."""
    found = []
    waiting = [condition]
    while waiting:
        node = waiting.pop()
        if node.op == "or":
            waiting += node.args
        elif node.op != "const" or node.value:
            found.append(node)
    return found


def _without_fallback(node: Node) -> Node:
    """A node's fast value, whether or not it is sure."""
    return node.args[0] if node.has_fallback else node


def _always_falling_back(node: Node) -> Node:
    """A node's value by a call to its exact function, if it has one."""
    return opaque(node.value, *node.args) if node.has_fallback else node


class Program:
    """Named results of a traced formula. Those listed in `small` are given as uint8.

    A value that has a fallback (see `graph.with_fallback`) is first taken as it is. The points at
    which it was unsure are then redone by its exact function.

    Parameters
    ----------
    results : mapping
        Each traced value, by the name under which it is returned.
    small : tuple of str
        The names of those results that are small whole numbers, such as `status`.
    """

    def __init__(self, results: Mapping[str, Any], small: tuple[str, ...] = ()) -> None:
        self._graphs = {name: as_node(x) for name, x in results.items()}
        self._small = small
        self.results = self._graphs
        self._nodes = in_order(self._graphs.values())
        self.inputs = [node for node in self._nodes if node.op == "input"]
        self._fallbacks = [node for node in self._nodes if node.has_fallback]
        #: The conditions under which any of those is unsure.
        self._doubts: list[Node] = []
        if self._fallbacks:
            new = rewritten(self._nodes, _without_fallback)
            self.results = {name: new[node] for name, node in self._graphs.items()}
            for node in self._fallbacks:
                unsure = new[node.args[1]]
                self._doubts += _alternatives(unsure)
            self._nodes = in_order([*self.results.values(), *self._doubts, *self.inputs])
        self.dtypes = {
            name: "uint8" if name in small else node.array_type
            for name, node in self.results.items()
        }
        self._has_calls = any(node.op == "call" for node in self._nodes)
        self._patience = Patience()
        self._schedule = lru_cache(maxsize=64)(self._new_schedule)

    @cached_property
    def _exact(self) -> "Program":
        """The same, in which each value that has a fallback is a call to it."""
        new = rewritten(self._graphs.values(), _always_falling_back)
        return Program({name: new[node] for name, node in self._graphs.items()}, self._small)

    @cached_property
    def _unsure(self) -> "Program":
        return Program({str(i): node for i, node in enumerate(self._doubts)})

    def _must_fall_back(self) -> bool:
        """Whether some fast value is not to be trusted at any point."""
        return any(node.value.is_needed for node in self._fallbacks)

    def is_sure(self, inputs: Mapping[str, Any]) -> bool:
        """Whether the graph alone gives every result at these inputs."""
        if self._must_fall_back():
            return False
        return not self._doubts or not self._unsure.holds_anywhere(inputs)

    def holds_anywhere(self, inputs: Mapping[str, Any]) -> bool:
        """Whether any result is true at any point. Each is computed only along its own axes."""
        ndim = max((np.ndim(x) for x in inputs.values()), default=0)
        values = {node: _compact(inputs[node.value], ndim) for node in self.inputs}
        self._schedule(tuple(value.shape for value in values.values()), ndim)(values, {})
        return any(np.any(values[node]) for node in self.results.values())

    @cached_property
    def _one_point(self) -> Callable[..., tuple[Any, ...]]:
        return python_function([*self.results.values(), *self._doubts], self.inputs)

    def _new_schedule(self, input_shapes: tuple[Shape, ...], ndim: int) -> Schedule:
        named = {node.value: shape for node, shape in zip(self.inputs, input_shapes, strict=True)}
        dtypes = {node: self.dtypes[name] for name, node in self.results.items()}
        shapes = node_shapes(self._nodes, named, ndim)
        alike: dict[Shape, list[Node]] = {}  # so that no doubt spreads along axes that it lacks
        for node in self._doubts:
            alike.setdefault(shapes[node], []).append(node)
        doubts = [reduce(operator.or_, nodes) for nodes in alike.values()]
        shapes = node_shapes(in_order([*self._nodes, *doubts]), named, ndim) if doubts else shapes
        return Schedule(shapes, dtypes | dict.fromkeys(doubts, "bool"), doubts, self._patience)

    def _redo(
        self, inputs: Mapping[str, Any], answers: dict[str, Array], doubts: list[Any]
    ) -> None:
        shape = next(iter(answers.values())).shape
        unsure = np.broadcast_to(reduce(np.logical_or, doubts), shape)
        if np.count_nonzero(unsure) > SMALL or not shape:
            self._exact(inputs, answers)
            return
        at = np.unravel_index(np.flatnonzero(unsure), shape)
        points = {x.value: np.broadcast_to(inputs[x.value], shape)[at] for x in self.inputs}
        for name, values in self._exact(points).items():
            answers[name][at] = values

    def __call__(
        self, inputs: Mapping[str, Any], out: Mapping[str, Array] | None = None
    ) -> dict[str, Array]:
        """Every result, in the broadcast shape of all the inputs, or written into `out`."""
        if self._fallbacks and self._must_fall_back():
            return self._exact(inputs, out)
        shapes = {getattr(x, "shape", ()) for x in (*inputs.values(), *(out or {}).values())}
        if shapes == {()} and not out:
            point = self._one_point(*(float(inputs[node.value]) for node in self.inputs))
            if any(point[len(self.dtypes) :]):  # the doubts, which follow the results
                return self._exact(inputs)
            pairs = zip(self.dtypes.items(), point, strict=False)
            return {name: np.array(value, dtype) for (name, dtype), value in pairs}
        shape = _broadcast(*shapes)
        answers = {
            name: out[name] if out and name in out else np.empty(shape, dtype)
            for name, dtype in self.dtypes.items()
        }
        if 0 in shape:
            return answers
        values = {node: _compact(inputs[node.value], len(shape)) for node in self.inputs}
        targets = {node: answers[name] for name, node in self.results.items()}
        schedule = self._schedule(tuple(value.shape for value in values.values()), len(shape))
        schedule(values, targets)
        for name, node in self.results.items():
            if values[node] is not answers[name]:
                np.copyto(answers[name], values[node], casting="unsafe")
        doubts = [values[node] for node in schedule.doubts if np.any(values[node])]
        if doubts:
            self._redo(inputs, answers, doubts)
        return answers

    def pieces(self, inputs: Mapping[str, Any], shape: Shape, unit: int) -> Iterator[list[Array]]:
        """Every result over `shape`, flat, a multiple of `unit` points at a time.

        `unit` is the size of some last axes of `shape`. Each piece overwrites the one before.
        """
        if not self.is_sure(inputs):
            yield from self._exact.pieces(inputs, shape, unit)
            return
        values = {node: _compact(inputs[node.value], len(shape)) for node in self.inputs}
        schedule = self._schedule(tuple(value.shape for value in values.values()), len(shape))
        if not schedule.can_be_cut(shape, self.results.values()):
            out = {name: np.empty(shape, dtype) for name, dtype in self.dtypes.items()}
            yield [array.reshape(-1) for array in self(inputs, out).values()]
            return
        for piece in schedule.pieces(values, unit):
            yield [piece[node] for node in self.results.values()]

    def _shapes(self, inputs: Mapping[str, Any]) -> tuple[tuple[Shape, ...], int]:
        ndim = max(map(np.ndim, inputs.values()))
        return tuple(_compact(inputs[node.value], ndim).shape for node in self.inputs), ndim

    @property
    def is_all_compiled(self) -> bool:
        """Whether its loops do all the work, with no opaque call between them."""
        return not self._must_fall_back() and not self._has_calls

    def assembly(self, inputs: Mapping[str, Any]) -> list[str]:
        """The machine code of each loop that these inputs would run."""
        return [loop.assembly() for loop in self._schedule(*self._shapes(inputs)).loops]
