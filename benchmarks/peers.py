"""The models in NumPy and JAX: the main output only, with no checks and no status.

They are the product's own formulas, with the work that V does not need removed, repeated terms
shared, temporaries reused, and the library's own division, exp and log.
"""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
import xarray as xr
from dask.system import CPU_COUNT

from kernels import MODELS
from kernels.definition.resolving import value_of
from kernels.engine import Node, elementary, leaf, opaque
from kernels.engine.graph import apply, as_node, in_order
from sweep.grids.plan import Plan

Formula = Callable[[Any, Mapping[str, Any]], Any]

_NAMES = {
    "sub": "subtract",
    "mul": "multiply",
    "div": "divide",
    "min": "minimum",
    "max": "maximum",
    "lt": "less",
    "le": "less_equal",
    "and": "logical_and",
    "or": "logical_or",
    "not": "logical_not",
}


def _graph(name: str, given: list[str]) -> list[Node]:
    def divide(a: Any, b: Any) -> Node:
        return apply("div", a, b) if isinstance(b, Node) else a * (1 / b)

    model, leaves = MODELS[name], {key: leaf(key) for key in given}
    with (
        patch.multiple(Node, __truediv__=divide, __rtruediv__=lambda b, a: divide(a, b)),
        patch.multiple(elementary, exp=partial(opaque, np.exp), log=partial(opaque, np.log)),
    ):
        values = model.function(*(as_node(value_of(key, leaves)) for key in model.inputs))
    return in_order([values[model.main]])


def formula(name: str, given: list[str]) -> Formula:
    """A function of an array library and the inputs."""
    nodes = _graph(name, given)
    uses = Counter(arg for node in nodes for arg in node.args)

    def evaluate(xp: Any, x: Mapping[str, Any]) -> Any:
        values, left = {}, uses.copy()
        for node in nodes:
            if not node.args:
                values[node] = x[node.value] if node.op == "input" else node.value
                continue
            args = [values[arg] for arg in node.args]
            left.subtract(node.args)
            spent = [values.pop(arg) for arg in set(node.args) if not left[arg] and arg.args]
            out = {}
            if xp is np and node.op != "where" and not node.is_bool:  # reuse a temporary's memory
                shape = np.broadcast(*args).shape
                out = next(({"out": a} for a in spent if shape and np.shape(a) == shape), {})
            function = node.value.__name__ if node.op == "call" else _NAMES.get(node.op, node.op)
            values[node] = getattr(xp, function)(*args, **out)
        return values[nodes[-1]]

    return evaluate


def _shape(inputs: Mapping[str, Any]) -> tuple[int, ...]:
    return np.broadcast_shapes(*map(np.shape, inputs.values()))


def numpy_broadcast(function: Formula, inputs: Mapping[str, Any]) -> Callable[[], Any]:
    """Whole arrays, as NumPy is usually written. It uses one core."""

    def run() -> Any:
        with np.errstate(all="ignore"):
            return function(np, inputs)

    return run


def numpy_threads(function: Formula, inputs: Mapping[str, Any]) -> Callable[[], Any]:
    """Blocks on a thread for each core: small enough for the cache, or on a grid a few slabs."""
    shape = _shape(inputs)
    plan = Plan.of(shape, 2**16 if len(shape) == 1 else -(-math.prod(shape) // (6 * CPU_COUNT)))

    def run() -> Any:
        out = np.empty(shape)

        def block(index: int) -> None:
            region = plan.region(index)
            part = {
                key: x[
                    tuple(
                        r if n > 1 else slice(None)
                        for r, n in zip(region, np.shape(x), strict=True)
                    )
                ]
                if np.ndim(x)
                else x
                for key, x in inputs.items()
            }
            out[region] = numpy_broadcast(function, part)()

        with ThreadPoolExecutor(CPU_COUNT) as pool:
            list(pool.map(block, range(len(plan))))
        return out

    return run


def jax_jit(function: Formula, inputs: Mapping[str, Any]) -> Callable[[], Any]:
    """Compiled in float64 on all cores, with its arrays already on the device."""
    import jax

    jax.config.update("jax_enable_x64", True)
    arrays = {key: jax.device_put(x) for key, x in inputs.items() if np.ndim(x)}
    compiled = jax.jit(lambda arrays: function(jax.numpy, {**inputs, **arrays}))
    return lambda: compiled(arrays).block_until_ready()


def labelled(peer: Callable[[], Any], name: str, axes: Mapping[str, Any]) -> Callable[[], Any]:
    """Its array as a Dataset over these axes, or with none over "point". Nothing is copied."""
    dims = list(axes) or ["point"]
    return lambda: xr.Dataset({name: (dims, np.asarray(peer()))}, axes)
