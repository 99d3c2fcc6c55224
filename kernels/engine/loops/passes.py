"""The loops that compute a stage, and how each walks through its arrays.

A large stage is one loop of its own. A tiny one runs each operation by a loop that all models
share, since compiling it would take longer than it ever saved.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from itertools import compress
from typing import NamedTuple

import numpy as np

from kernels.engine.graph import Node, apply, in_order, leaf
from kernels.engine.loops.layout import LONG, Layout
from kernels.engine.loops.machine_code import Loop, register_width
from kernels.engine.operations import OPERATIONS
from kernels.engine.stages import DEEP, ROW, Shape, Stage, padded

#: The shared loops have this many axes, which is as many as a tiny stage can vary along.
_AXES = ROW.bit_length() - 1


class Held(NamedTuple):
    """A value as an array in C order. Its shape may repeat it along further axes."""

    node: Node
    shape: Shape
    dtype: str

    @property
    def key(self) -> tuple[int, Shape]:
        return id(self.node), self.shape  # since == between nodes is traced


class Walk(NamedTuple):
    """How a loop goes through its arrays. The last axis is the row."""

    extents: Sequence[int]
    strides: Sequence[Sequence[int]]  # in bytes, for each array along each axis
    operations: int = 1  # at each point


class Pass(NamedTuple):
    """One loop over its arrays."""

    address: int  # of the loop's code
    reads: Sequence[Held]
    writes: Sequence[Held]
    walk: Walk


def _strides(shape: Shape, dtype: str, axes: Sequence[int]) -> list[int]:
    size = np.dtype(dtype).itemsize
    return [size * math.prod(shape[axis + 1 :]) * (shape[axis] > 1) for axis in axes]


def _stand_in(is_bool: bool, number: int = 0) -> Node:
    """An operand of a shared loop, which knows no more of it than its type."""
    return leaf(str(number)) < 0 if is_bool else leaf(str(number))


def _width(nodes: Sequence[Node], loads_masks: bool) -> int:
    """How many points a loop takes at once."""
    if len(nodes) > LONG:
        return register_width()
    # A long chain of dependent operations needs more points in flight to fill the pipeline.
    registers = 4 if len(nodes) > 2 * DEEP else 2
    return max(registers * register_width(), 16 * loads_masks)  # 16 bytes fill a small register


def stage_loop(stage: Stage, shapes: Mapping[Node, Shape], dtypes: Mapping[Node, str]) -> Loop:
    """The loop of a large stage."""
    split = stage.split or 0
    along_row = tuple(math.prod(shapes[node][split:]) > 1 for node in stage.operands)
    # Conditions are stored as bytes, and to widen them costs more than it saves.
    loads_masks = any(x.is_bool for x in compress(stage.operands, along_row))
    layout = Layout(
        outer=sum(length > 1 for length in stage.shape[:split]),
        along_row=along_row,
        dtypes=tuple(dtypes.get(node, node.array_type) for node in stage.results),
        width=_width(in_order(stage.results, stage.operands), loads_masks),
        wide_masks=register_width() < 8 and not loads_masks,
    )
    return Loop(stage.results, stage.operands, layout)


def _of_large_stage(stage: Stage, shapes: Mapping[Node, Shape], dtypes: Mapping[Node, str]) -> Pass:
    loop = stage_loop(stage, shapes, dtypes)
    split = stage.split or 0
    reads = [Held(x, padded(shapes[x], stage.shape, split), x.array_type) for x in stage.operands]
    writes = [Held(x, stage.shape, dtypes.get(x, x.array_type)) for x in stage.results]
    outer = [axis for axis in range(split) if stage.shape[axis] > 1]

    def strides(held: Held) -> list[int]:
        along_row = np.dtype(held.dtype).itemsize * (math.prod(held.shape[split:]) > 1)
        return [*_strides(held.shape, held.dtype, outer), along_row]

    walk = Walk(
        extents=[*(stage.shape[axis] for axis in outer), math.prod(stage.shape[split:])],
        strides=[*map(strides, reads + writes)],
        operations=len(in_order(stage.results, stage.operands)),
    )
    return Pass(loop.address(), reads, writes, walk)


def has_shared_loop(node: Node) -> bool:
    """Whether it is an operation on the types that its loop takes. NumPy would mix any."""
    conditions = {"and": 2, "or": 2, "not": 1, "where": 1}.get(node.op, 0)
    is_typed = all(arg.is_bool == (i < conditions) for i, arg in enumerate(node.args))
    return node.op in OPERATIONS and is_typed


@cache
def _shared_loop(op: str, are_bool: tuple[bool, ...]) -> int:
    operands = tuple(map(_stand_in, are_bool, range(len(are_bool))))
    result = apply(op, *operands)
    layout = Layout(_AXES, (False,) * len(operands), (result.array_type,), width=1)
    return Loop((result,), operands, layout).address()


@lru_cache(maxsize=1024)
def _point_by_point(arrays: tuple[tuple[Shape, str], ...]) -> Walk:
    shape = arrays[-1][0]
    axes = [axis for axis, length in enumerate(shape) if length > 1]
    unused = _AXES - len(axes)
    return Walk(
        extents=[*[1] * unused, *(shape[axis] for axis in axes), 1],
        strides=[[*[0] * unused, *_strides(*array, axes), 0] for array in arrays],
    )


def _of_operation(node: Node, shapes: Mapping[Node, Shape]) -> Pass:
    """For one operation of a tiny stage."""
    *reads, written = (Held(x, shapes[x], x.array_type) for x in (*node.args, node))
    address = _shared_loop(node.op, tuple(arg.is_bool for arg in node.args))
    walk = _point_by_point(tuple((x.shape, x.dtype) for x in (*reads, written)))
    return Pass(address, reads, [written], walk)


@cache
def _copying_loop(is_bool: bool, outer: int, along_row: bool, width: int) -> int:
    value = _stand_in(is_bool)
    return Loop(
        (value,), (value,), Layout(outer, (along_row,), (value.array_type,), width)
    ).address()


def _of_repeating(source: Held, target: Held) -> Pass:
    """For a value that a loop reads along a longer row than its own."""
    axes = [axis for axis, length in enumerate(target.shape) if length > 1]
    unused = max(_AXES - len(axes), 0)
    extents = [*[1] * unused, *(target.shape[axis] for axis in axes)]
    strides = [[*[0] * unused, *_strides(x.shape, x.dtype, axes)] for x in (source, target)]
    width = 4 if extents[-1] >= 4 else 1
    address = _copying_loop(source.node.is_bool, len(extents) - 1, strides[0][-1] > 0, width)
    return Pass(address, [source], [target], Walk(extents, strides))


def of_stages(
    stages: Sequence[Stage], shapes: Mapping[Node, Shape], dtypes: Mapping[Node, str]
) -> list[Pass]:
    """Every pass that these stages take, in turn."""
    found: list[Pass] = []
    written: dict[tuple[int, Shape], Held] = {}

    def add(each: Pass) -> None:
        for held in each.reads:
            source = written.get(held._replace(shape=shapes[held.node]).key)
            if source and held.key not in written:
                add(_of_repeating(source, held))
        found.append(each)
        written.update((x.key, x) for x in each.writes)

    for stage in stages:
        if stage.split is None:
            for node in (node for node in in_order(stage.results) if node.args):
                add(_of_operation(node, shapes))
        else:
            add(_of_large_stage(stage, shapes, dtypes))
    return found
