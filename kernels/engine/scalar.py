"""Run a graph on one point as plain Python, which needs no compiler and no arrays."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from kernels.engine.graph import Node, in_order
from kernels.engine.operations import OPERATIONS


def _through_numpy(op: Any, *args: float) -> Any:
    function = op if callable(op) else OPERATIONS[op].numpy
    with np.errstate(all="ignore"):
        return np.asarray(function(*(np.array([x]) for x in args))).item()


def python_function(results: Sequence[Node], inputs: Sequence[Node]) -> Callable[..., tuple[Any]]:
    """A function of the `inputs` as floats, which returns the `results`."""
    names = {node: f"x{i}" for i, node in enumerate(inputs)}
    scope: dict[str, Any] = {"through_numpy": _through_numpy, **vars(math)}
    lines = [f"def point({', '.join(names.values())}):"]
    for node in in_order(results, inputs):
        name = names[node] = f"x{len(names)}"
        args = [names[arg] for arg in node.args]
        if node.op == "const":
            names[node] = f"({node.value.item()!r})"
        elif node.op in OPERATIONS:
            lines.append(f" {name} = {OPERATIONS[node.op].python.format(*args)}")
        else:
            scope[f"op_{name}"] = node.value
            lines.append(f" {name} = through_numpy(op_{name}, {', '.join(args)})")
    lines.append(f" return ({''.join(names[node] + ', ' for node in results)})")
    exec("\n".join(lines), scope)  # the text holds only our own names, operators and numbers
    return scope["point"]
