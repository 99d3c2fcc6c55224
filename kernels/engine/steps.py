"""The two ways to run a stage: by NumPy if it is small, and else as one compiled loop."""

import math
import threading
from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels.engine.graph import Node, in_order
from kernels.engine.late_imports import IMPORTING
from kernels.engine.loops.layout import LONG, Layout, loop_table
from kernels.engine.operations import OPERATIONS
from kernels.engine.stages import DEEP, ROW, Shape, Stage, padded

Array = NDArray[Any]

PIECE = 2**18  # points whose results stay in the cache, yet outweigh a turn of the GIL

# NumPy hands over the GIL at every small operation, which makes two threads ten times slower.
_one_at_a_time = threading.Lock()


def natural_dtype(node: Node) -> str:
    return "bool" if node.is_bool else "float64"


class NumpyStep:
    """A stage too small to be worth compiling, or an opaque call."""

    def __init__(self, stage: Stage) -> None:
        nodes = in_order(stage.results, stage.operands)
        self.could_be_compiled = not stage.operands and math.prod(stage.shape) > ROW
        self.turn = nullcontext() if any(node.op == "call" for node in nodes) else _one_at_a_time
        self.constants = {node: node.value for node in nodes if node.op == "const"}
        self.work = [
            (n, OPERATIONS[n.op].numpy if n.op in OPERATIONS else n.value, n.args)
            for n in nodes
            if n.args
        ]

    def __call__(self, values: dict[Node, Any], targets: Mapping[Node, Array]) -> None:
        values.update(self.constants)
        with self.turn, np.errstate(all="ignore"):
            for node, function, args in self.work:
                values[node] = function(*[values[arg] for arg in args])


class LoopStep:
    """A stage run as one compiled loop."""

    could_be_compiled = False

    def __init__(
        self, stage: Stage, split: int, shapes: Mapping[Node, Shape], dtypes: Mapping[Node, str]
    ) -> None:
        with IMPORTING:
            from kernels.engine.loops import machine_code  # LLVM takes a moment to load

        self.stage = stage
        self.shapes = [padded(shapes[node], stage.shape, split) for node in stage.operands]
        outer = [axis for axis in range(split) if stage.shape[axis] > 1]
        # A long chain of dependent operations needs more points in flight to fill the pipeline.
        size = len(in_order(stage.results, stage.operands))
        registers = 1 if size > LONG else 4 if size > 2 * DEEP else 2
        self.layout = Layout(
            outer=len(outer),
            along_row=tuple(math.prod(shape[split:]) > 1 for shape in self.shapes),
            dtypes=tuple(dtypes.get(node) or natural_dtype(node) for node in stage.results),
            width=registers * machine_code.register_width(),
        )
        arrays = zip(
            self.shapes + [stage.shape] * len(stage.results),
            [*map(natural_dtype, stage.operands), *self.layout.dtypes],
            strict=True,
        )
        self.strides = [
            [np.dtype(dtype).itemsize * math.prod(s[i + 1 :]) * (s[i] > 1) for i in outer]
            for s, dtype in arrays
        ]
        self.extents = [*(stage.shape[axis] for axis in outer), math.prod(stage.shape[split:])]
        self.table = loop_table(self.extents, self.strides)
        self.loop = machine_code.Loop(stage.results, stage.operands, self.layout)
        self._function: Any = None
        self._taken = [
            (node, shape, math.prod(shape), natural_dtype(node))
            for node, shape in zip(stage.operands, self.shapes, strict=True)
        ]

    def _run(self, table: Array) -> None:
        self._function = self._function or self.loop.load()
        self._function(table.ctypes.data)

    def _operands(self, values: dict[Node, Any]) -> list[Array]:
        arrays = []
        for node, shape, size, dtype in self._taken:
            value = values[node]
            if value.size != size:
                value, whole = np.empty(shape, dtype), value
                value[...] = whole
            arrays.append(np.ascontiguousarray(value, dtype))
        return arrays

    def _table(self, arrays: list[Array]) -> Array:
        table = self.table.copy()
        table[: len(arrays)] = [array.ctypes.data for array in arrays]
        return table

    def __call__(self, values: dict[Node, Any], targets: Mapping[Node, Array]) -> None:
        arrays = self._operands(values)
        for node, dtype in zip(self.stage.results, self.layout.dtypes, strict=True):
            target = targets.get(node)
            if target is None or not _fits(target, self.stage.shape, dtype):
                target = np.empty(self.stage.shape, dtype)
            values[node] = target
            arrays.append(target)
        self._run(self._table(arrays))

    def pieces(self, values: dict[Node, Any], unit: int) -> Iterator[dict[Node, Array]]:
        """The results, flat and in C order, a cache-sized multiple of `unit` points at a time."""
        # The pieces are cut along one outer axis: `count` steps of it, each `inner` points long.
        axis, inner = self.layout.outer - 1, self.extents[-1]
        while axis > 0 and (inner < unit or inner * self.extents[axis] <= PIECE):
            axis, inner = axis - 1, inner * self.extents[axis]
        length = self.extents[axis]
        count = min(max(PIECE // inner, 1), length) if inner >= unit else length

        operands = self._operands(values)
        buffers = [np.empty(count * inner, dtype) for dtype in self.layout.dtypes]
        places = [
            (*i, j) for i in np.ndindex(*self.extents[:axis]) for j in range(0, length, count)
        ]
        starts, first_extent = np.array(places), len(operands) + len(buffers)
        tables = np.tile(self._table(operands + buffers), (len(starts), 1))
        tables[:, : len(operands)] += starts @ np.array(self.strides)[: len(operands), : axis + 1].T
        tables[:, first_extent : first_extent + axis] = 1
        tables[:, first_extent + axis] = counts = np.minimum(count, length - starts[:, -1])
        for table, size in zip(tables, (counts * inner).tolist(), strict=True):
            self._run(table)
            yield {node: x[:size] for node, x in zip(self.stage.results, buffers, strict=True)}


def _fits(array: Array, shape: Shape, dtype: str) -> bool:
    return array.shape == shape and array.dtype == dtype and array.flags.carray
