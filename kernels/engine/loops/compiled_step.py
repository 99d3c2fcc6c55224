"""Run several stages in one native call, on as many cores as are allowed."""

import ctypes
import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels.engine.graph import Node, in_order
from kernels.engine.loops import cores, passes
from kernels.engine.loops.machine_code import Loop
from kernels.engine.loops.passes import Held, Pass
from kernels.engine.loops.task_list import Place, Placed, TaskList, address_of, boxes
from kernels.engine.stages import SMALL, Shape, Stage

Array = NDArray[Any]

PIECE = 2**18  # points whose results stay in the cache, yet outweigh a turn of the GIL
LINE = 64  # bytes in a line of the processor's cache


class _Memory:
    """Where each value lies while some passes run.

    The arrays are the constants, one block that the small values share, those that are `taken`
    from earlier steps, and those that are `made` here.
    """

    def __init__(self, in_turn: Sequence[Pass], wanted: Collection[Node]) -> None:
        written = {x.key: x for each in in_turn for x in each.writes}
        read = {x.key: x for each in in_turn for x in each.reads if x.key not in written}
        constants = [x for x in read.values() if x.node.op == "const"]
        self.taken = [x for x in read.values() if x.node.op != "const"]
        self.made = [x for x in written.values() if x.node in wanted or math.prod(x.shape) > SMALL]
        self._places = {x.key: Place(i) for i, x in enumerate(self.taken + self.made, 2)}

        self.constants = np.zeros(len(constants))
        for i, held in enumerate(constants):
            self.constants[i:].view(held.dtype)[0] = held.node.value
            self._places[held.key] = Place(0, 8 * i)
        self.block = 0  # bytes
        for key, held in written.items():
            if key not in self._places:
                self._places[key] = Place(1, self.block)
                size = math.prod(held.shape) * np.dtype(held.dtype).itemsize
                self.block += -(-size // LINE) * LINE
        self.loops = [
            Placed(x.address, [self._places[held.key] for held in (*x.reads, *x.writes)], x.walk)
            for x in in_turn
        ]
        self.last_written = in_turn[-1].writes if in_turn else ()

    def arrays(self, values: Mapping[Node, Any], make: Callable[[Held], Array]) -> list[Array]:
        """Those that the places refer to."""
        arrays: list[Array] = [self.constants, np.empty(self.block, np.uint8)]
        for node, shape, dtype in self.taken:
            value = values[node]
            if value.shape != shape:
                value = np.empty(shape, dtype)
                value[...] = values[node]
            arrays.append(np.ascontiguousarray(value, dtype))
        return [*arrays, *map(make, self.made)]


def _new(held: Held) -> Array:
    return np.empty(held.shape, held.dtype)


def _fits(array: Array | None, held: Held) -> bool:
    if array is None:
        return False
    return array.shape == held.shape and array.dtype == held.dtype and array.flags.carray


class CompiledStep:
    """Stages that follow each other. Of their results, it gives those that are `wanted`."""

    could_be_compiled = False

    def __init__(
        self,
        stages: Sequence[Stage],
        shapes: Mapping[Node, Shape],
        dtypes: Mapping[Node, str],
        wanted: Collection[Node],
    ) -> None:
        self.stages = stages
        self.shapes = shapes
        self.wanted = wanted
        # A coded result that a later loop reads is kept as a number, and converted afterwards.
        read = {node for stage in stages for node in stage.operands}
        self.dtypes = {node: dtype for node, dtype in dtypes.items() if node not in read}
        made = (node for stage in stages for node in stage.results if node in wanted)
        self._constants = {node: node.value for node in made if node.op == "const"}
        self._laid_out: _Memory | None = None
        self._task_lists: dict[int, TaskList] = {}
        self._pieces: dict[int, tuple[TaskList, Array, list[int]]] = {}

    @staticmethod
    def can_run(stage: Stage) -> bool:
        """Whether the shared loops can run a tiny stage."""
        return all(passes.has_shared_loop(x) for x in in_order(stage.results) if x.args)

    @property
    def loops(self) -> list[Loop]:
        """Those of its own."""
        large = (stage for stage in self.stages if stage.split is not None)
        return [passes.stage_loop(stage, self.shapes, self.dtypes) for stage in large]

    @property
    def _memory(self) -> _Memory:
        """Made on first use, since that compiles the loops."""
        if self._laid_out is None:
            in_turn = passes.of_stages(self.stages, self.shapes, self.dtypes)
            self._laid_out = _Memory(in_turn, self.wanted)
        return self._laid_out

    def __call__(self, values: dict[Node, Any], targets: Mapping[Node, Array]) -> None:
        def make(held: Held) -> Array:
            node = held.node
            if held.shape != self.shapes[node]:
                return _new(held)
            values[node] = targets[node] if _fits(targets.get(node), held) else _new(held)
            return values[node]

        values.update(self._constants)
        threads = cores.allowed.get()
        if threads not in self._task_lists:
            self._task_lists[threads] = TaskList(self._memory.loops, threads)
        self._task_lists[threads].run(self._memory.arrays(values, make))

    def _cut(self, unit: int) -> tuple[TaskList, Array, list[int]]:
        """The tasks before the last loop, its table for each piece, and the pieces' sizes."""
        *early, last = self._memory.loops
        extents = last.walk.extents
        # The pieces are cut along one outer axis, each step of which is `inner` points long.
        axis = len(extents) - 2
        inner = extents[-1]
        while axis > 0 and (inner < unit or inner * extents[axis] <= PIECE):
            inner *= extents[axis]
            axis -= 1
        steps = max(PIECE // inner, 1) if inner >= unit else extents[axis]
        pieces = boxes(extents, axis, [*range(0, extents[axis], steps), extents[axis]])
        tables = np.array([last.table(*piece) for piece in pieces])
        results = slice(len(last.places) - len(self._memory.last_written), len(last.places))
        tables[:, results] = 0  # each piece overwrites the one before
        return TaskList(early, 1), tables, [math.prod(lengths) for _, lengths in pieces]

    def pieces(self, values: dict[Node, Any], unit: int) -> Iterator[dict[Node, Array]]:
        """The last results in C order, a cache-sized multiple of `unit` points at a time."""
        if unit not in self._pieces:
            self._pieces[unit] = self._cut(unit)
        early, offsets, sizes = self._pieces[unit]
        last = self._memory.loops[-1]
        buffers = {x.node: np.empty(sizes[0], x.dtype) for x in self._memory.last_written}
        arrays = self._memory.arrays(
            values, lambda x: buffers[x.node] if x.node in buffers else _new(x)
        )
        early.run(arrays)
        starts = [address_of(arrays[place.array]) for place in last.places]
        tables = offsets.copy()
        tables[:, : len(starts)] += starts
        loop = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(last.address)
        for table, size in zip(tables, sizes, strict=True):
            loop(address_of(table))
            yield {node: buffer[:size] for node, buffer in buffers.items()}
