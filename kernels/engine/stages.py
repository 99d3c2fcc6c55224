"""Split a graph into stages, so that each value is computed only along the axes it depends on.

This is what makes NumPy broadcasting fast on a grid. Here, in addition, all the work of one
shape is fused into a single loop, with no temporary arrays.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from kernels.engine.graph import Node, in_order

Shape = tuple[int, ...]

SMALL = 4096  # up to this many points NumPy is quick enough for a first call
ROW = 192  # trailing axes merge until the inner loop is this long
REUSE = 4  # storing a value pays when it is read this many times
DEEP = 64  # a chain of operations this long is worth storing for any reuse


@dataclass(frozen=True)
class Stage:
    """Computes `results`, all of one `shape`, from `operands` that are already known."""

    results: tuple[Node, ...]
    operands: tuple[Node, ...]
    shape: Shape
    #: The first of the axes that merge into the inner loop; None leaves the stage to NumPy.
    split: int | None


def padded(shape: Shape, within: Shape, split: int) -> Shape:
    """The shape of an operand once the axes of `within` from `split` on act as one."""
    return shape[:split] + within[split:] if math.prod(shape[split:]) > 1 else shape


def node_shapes(nodes: Sequence[Node], inputs: Mapping[str, Shape], ndim: int) -> dict[Node, Shape]:
    """The broadcast shape of each node."""
    shapes: dict[Node, Shape] = {}
    for node in nodes:
        parts = {shapes[arg] for arg in node.args} or {(1,) * ndim}
        if node.op == "input":
            parts = {inputs[node.value]}
        shapes[node] = parts.pop() if len(parts) == 1 else tuple(map(max, *parts))
    return shapes


def _levels(nodes: Sequence[Node]) -> dict[Node, int]:
    """Odd for opaque calls, and even for the fusable work before, between and after them."""
    levels: dict[Node, int] = {}
    for node in nodes:
        level = max((levels[arg] for arg in node.args), default=0)
        levels[node] = level + level % 2 + (node.op == "call")
    return levels


def _fuse(results: Sequence[Node], shapes: Mapping[Node, Shape]) -> Stage:
    """Take into one loop whatever is not worth storing."""
    shape = shapes[results[0]]
    split = max(i for i in range(len(shape)) if math.prod(shape[i:]) >= ROW)
    chain: dict[Node, int] = {}  # the longest run of operations in a node's own shape
    for node, own in shapes.items():
        chain[node] = 1 + max((chain[arg] for arg in node.args if shapes[arg] == own), default=0)

    def is_stored(node: Node) -> bool:
        if node.op in ("input", "call") or (chain[node] > DEEP and shapes[node] != shape):
            return True
        size = math.prod(padded(shapes[node], shape, split))
        return node.op != "const" and size * REUSE <= math.prod(shape)

    stored = set(filter(is_stored, shapes))
    used = (arg for node in in_order(results, stored) for arg in node.args if arg in stored)
    return Stage(tuple(results), tuple(dict.fromkeys(used)), shape, split)


def plan(roots: Sequence[Node], shapes: Mapping[Node, Shape], small: int = SMALL) -> list[Stage]:
    """The stages that give `roots`, in the order they run. NumPy takes those up to `small`."""
    levels = _levels(list(shapes))
    pending = dict.fromkeys(roots)
    stages = []
    # Largest first, so that every demand on a smaller shape is known when its turn comes.
    while pending := {node: None for node in pending if node.op != "input"}:
        first = max(pending, key=lambda node: (math.prod(shapes[node]), levels[node]))
        shape = shapes[first]
        if math.prod(shape) <= small:
            stage = Stage(tuple(pending), (), shape, None)
        elif first.op == "call":
            stage = Stage((first,), first.args, shape, None)
        else:
            alike = [n for n in pending if (shapes[n], levels[n]) == (shape, levels[first])]
            stage = _fuse(alike, shapes)
        stages.append(stage)
        done = set(stage.results)
        pending = dict.fromkeys([n for n in pending if n not in done] + [*stage.operands])
    return stages[::-1]
