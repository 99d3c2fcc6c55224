"""A graph as JavaScript, whose numbers are IEEE doubles too, so it gives the engine's own bits."""

import math
from collections.abc import Mapping
from typing import Any

from kernels.engine.graph import Node, apply, as_node, in_order, rewritten
from kernels.engine.operations import OPERATIONS

EXPRESSIONS = {name: operation.javascript for name, operation in OPERATIONS.items()}


def _blank_where_unsure(node: Node) -> Node:
    """A page has no Python to fall back on, so shows no value there."""
    if not node.has_fallback:
        return node
    value, unsure, *_ = node.args
    return apply("where", unsure, math.nan, value)


def as_javascript(results: Mapping[str, Any]) -> dict[str, Any] | None:
    """The steps that give these results, as JSON, or None if one is a call to compiled code.

    A step is ["input", name], ["const", text], or an operation and the numbers of earlier steps.
    """
    new = rewritten(map(as_node, results.values()), _blank_where_unsure)
    roots = {name: new[as_node(value)] for name, value in results.items()}
    number: dict[Node, int] = {}
    steps: list[list[Any]] = []
    for node in in_order(roots.values()):
        if node.op == "input":
            steps.append([node.op, node.value])
        elif node.op == "const":
            steps.append([node.op, repr(float(node.value)).replace("inf", "Infinity")])
        elif node.op in EXPRESSIONS:
            steps.append([node.op, *(number[arg] for arg in node.args)])
        else:
            return None
        number[node] = len(number)
    return {"steps": steps, "results": {name: number[node] for name, node in roots.items()}}
