"""Run a graph on one point as plain Python, which needs no compiler and no arrays."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from kernels.engine.graph import NUMPY, Node, in_order

# Python's floats are IEEE too. Where it would raise, these give what the hardware does.
_EXPRESSIONS = {
    "add": "{0} + {1}",
    "sub": "{0} - {1}",
    "mul": "{0} * {1}",
    "div": "{0} / {1} if {1} else {0} * copysign(inf, {1})",
    "reciprocal": "1 / {0} if {0} else copysign(inf, {0})",
    "sqrt": "sqrt({0}) if {0} >= 0 else nan",
    "min": "{0} if {0} < {1} else {1}",
    "max": "{0} if {0} > {1} else {1}",
    "lt": "{0} < {1}",
    "le": "{0} <= {1}",
    "and": "{0} and {1}",
    "or": "{0} or {1}",
    "not": "not {0}",
    "where": "{1} if {0} else {2}",
    "exponent": "frexp({0})[1] - 1.0 if 1e-300 < {0} < inf else through_numpy('exponent', {0})",
    "two_to": "2.0 ** {0} if -1000 < {0} < 1000 else through_numpy('two_to', {0})",
}


def _through_numpy(op: Any, *args: float) -> Any:
    with np.errstate(all="ignore"):
        return np.asarray(NUMPY.get(op, op)(*(np.array([x]) for x in args))).item()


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
        elif node.op in _EXPRESSIONS:
            lines.append(f" {name} = {_EXPRESSIONS[node.op].format(*args)}")
        else:
            scope[f"op_{name}"] = node.value if node.op == "call" else node.op
            lines.append(f" {name} = through_numpy(op_{name}, {', '.join(args)})")
    lines.append(f" return ({''.join(names[node] + ', ' for node in results)})")
    exec("\n".join(lines), scope)  # the text holds only our own names, operators and numbers
    return scope["point"]
