"""Run a graph on arrays that broadcast against each other."""

import math
import time
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels.engine.graph import NUMPY, Node, as_node, in_order
from kernels.engine.stages import DEEP, ROW, SMALL, Shape, Stage, node_shapes, padded, plan

Array = NDArray[Any]

#: Once small stages have cost NumPy about what compiling would, in seconds, they are compiled.
PATIENCE = 0.4


class _NumpyStep:
    """A stage too small to be worth compiling, or an opaque call."""

    def __init__(self, stage: Stage) -> None:
        nodes = in_order(stage.results, stage.operands)
        self.is_call = bool(stage.operands)
        self.constants = {node: node.value for node in nodes if node.op == "const"}
        self.work = [(n, NUMPY.get(n.op, n.value), n.args) for n in nodes if n.args]

    def __call__(self, values: dict[Node, Any], targets: Mapping[Node, Array]) -> None:
        values.update(self.constants)
        with np.errstate(all="ignore"):
            for node, function, args in self.work:
                values[node] = function(*[values[arg] for arg in args])


class _LoopStep:
    """A stage run as one compiled loop."""

    def __init__(
        self, stage: Stage, split: int, shapes: Mapping[Node, Shape], dtypes: Mapping[Node, str]
    ) -> None:
        from kernels.engine import emit, jit  # numba takes a while to import

        self.stage = stage
        self.shapes = [padded(shapes[node], stage.shape, split) for node in stage.operands]
        outer = [axis for axis in range(split) if stage.shape[axis] > 1]
        # A long chain of dependent operations needs more points in flight to fill the pipeline.
        registers = 4 if len(in_order(stage.results, stage.operands)) > 2 * DEEP else 2
        self.layout = emit.Layout(
            outer=len(outer),
            along_row=tuple(math.prod(shape[split:]) > 1 for shape in self.shapes),
            dtypes=tuple(dtypes.get(node) or _natural(node) for node in stage.results),
            width=registers * jit.register_width(),
        )
        arrays = zip(
            self.shapes + [stage.shape] * len(stage.results),
            [*map(_natural, stage.operands), *self.layout.dtypes],
            strict=True,
        )
        strides = [
            [np.dtype(dtype).itemsize * math.prod(s[i + 1 :]) * (s[i] > 1) for i in outer]
            for s, dtype in arrays
        ]
        extents = [*(stage.shape[axis] for axis in outer), math.prod(stage.shape[split:])]
        self.table = emit.loop_table(extents, strides)
        self.loop = jit.block_loop(stage.results, stage.operands, self.layout)

    def __call__(self, values: dict[Node, Any], targets: Mapping[Node, Array]) -> None:
        arrays = []
        for node, shape in zip(self.stage.operands, self.shapes, strict=True):
            value = values[node]
            if value.size != math.prod(shape):
                value = np.broadcast_to(value, shape)
            arrays.append(np.ascontiguousarray(value, _natural(node)))
        for node, dtype in zip(self.stage.results, self.layout.dtypes, strict=True):
            target = targets.get(node)
            if target is None or not _fits(target, self.stage.shape, dtype):
                target = np.empty(self.stage.shape, dtype)
            values[node] = target
            arrays.append(target)
        table = self.table.copy()
        table[: len(arrays)] = [array.ctypes.data for array in arrays]
        self.loop(table)


class _Schedule:
    """The steps for one set of input shapes."""

    def __init__(self, shapes: Mapping[Node, Shape], dtypes: Mapping[Node, str]) -> None:
        self.shapes, self.dtypes = shapes, dtypes
        self.patience, self.steps = PATIENCE, self._steps(SMALL)

    def _steps(self, small: int) -> list[Any]:
        return [
            _NumpyStep(stage)
            if stage.split is None
            else _LoopStep(stage, stage.split, self.shapes, self.dtypes)
            for stage in plan(list(self.dtypes), self.shapes, small)
        ]

    def __call__(self, values: dict[Node, Any], targets: Mapping[Node, Array]) -> None:
        if self.patience < 0:
            self.patience, self.steps = math.inf, self._steps(ROW)
        for step in self.steps:
            start = time.thread_time()
            step(values, targets)
            if isinstance(step, _NumpyStep) and not step.is_call:
                self.patience -= time.thread_time() - start


def _natural(node: Node) -> str:
    return "bool" if node.is_bool else "float64"


def _fits(array: Array, shape: Shape, dtype: str) -> bool:
    return array.shape == shape and array.dtype == dtype and array.flags.carray


def _compact(value: Any, ndim: int) -> Array:
    """`value` with `ndim` axes, where any axis that only repeats it has length 1."""
    array = np.asarray(value, dtype=float)
    if 0 in array.strides:
        array = array[tuple(slice(None if stride else 1) for stride in array.strides)]
    return array.reshape((1,) * (ndim - array.ndim) + array.shape)


class Program:
    """Named results of a traced formula. Those listed in `small` are given as uint8."""

    def __init__(self, results: Mapping[str, Any], small: tuple[str, ...] = ()) -> None:
        self.results = {name: as_node(value) for name, value in results.items()}
        self.dtypes = {
            name: "uint8" if name in small else _natural(node)
            for name, node in self.results.items()
        }
        self._nodes = in_order(self.results.values())
        self.inputs = [node for node in self._nodes if node.op == "input"]
        self._schedule = lru_cache(maxsize=64)(self._new_schedule)

    def _new_schedule(self, input_shapes: tuple[Shape, ...], ndim: int) -> _Schedule:
        named = {node.value: shape for node, shape in zip(self.inputs, input_shapes, strict=True)}
        dtypes = {node: self.dtypes[name] for name, node in self.results.items()}
        return _Schedule(node_shapes(self._nodes, named, ndim), dtypes)

    def __call__(
        self, inputs: Mapping[str, Any], out: Mapping[str, Array] | None = None
    ) -> dict[str, Array]:
        """Every result, in the broadcast shape of all the inputs, or written into `out`."""
        shape = np.broadcast_shapes(*map(np.shape, [*inputs.values(), *(out or {}).values()]))
        answers = {
            name: out[name] if out and name in out else np.empty(shape, dtype)
            for name, dtype in self.dtypes.items()
        }
        if 0 in shape:
            return answers
        values = {node: _compact(inputs[node.value], len(shape)) for node in self.inputs}
        targets = {node: answers[name] for name, node in self.results.items()}
        self._schedule(tuple(value.shape for value in values.values()), len(shape))(values, targets)
        for name, node in self.results.items():
            if values[node] is not answers[name]:
                np.copyto(answers[name], values[node], casting="unsafe")
        return answers

    def assembly(self, inputs: Mapping[str, Any]) -> list[str]:
        """The machine code of each loop that these inputs would run."""
        from kernels.engine import jit

        ndim = max(map(np.ndim, inputs.values()))
        shapes = tuple(_compact(inputs[node.value], ndim).shape for node in self.inputs)
        loops = [
            jit.block_loop(step.stage.results, step.stage.operands, step.layout, disk=False)
            for step in self._schedule(shapes, ndim).steps
            if isinstance(step, _LoopStep)
        ]
        return [loop.inspect_asm(loop.signatures[0]) for loop in loops]
