"""Compile ufuncs and plain functions with numba, and keep them in numba's disk cache.

A ufunc is named by a hash of its arithmetic, the emitter's source and the processor. It so has
cache files of its own: no edit is missed, and processes that race write the same code.
"""

import hashlib
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numba
from numba import types
from numba.core.caching import FunctionCache
from numba.extending import intrinsic

from kernels.engine.graph import Node, apply, digest, in_order
from kernels.engine.loops import emit
from kernels.engine.loops.machine_code import toolchain

_lock = threading.Lock()
_compiled: dict[str, Any] = {}


def _recompile(function: Any, decorator: Callable[[bool], Any], disk: bool) -> Any:
    """Replace the function's cache files, or do without them if they cannot be written."""
    with suppress(Exception):  # a fault that is not the cache's recurs below
        for path in Path(FunctionCache(function).cache_path).glob(f"*{function.__name__}*.nb[ic]"):
            path.unlink(missing_ok=True)
        return decorator(disk)(function)
    return decorator(False)(function)


def _compile(
    key: object, source: str, scope: dict[str, Any], decorator: Callable[[bool], Any], disk: bool
) -> Any:
    """Define `source`, whose function is called `{name}`, and compile it by `decorator`."""
    described = repr((key, source, numba.__version__, toolchain()))
    name = "k" + hashlib.sha256(described.encode()).hexdigest()[:24]
    with _lock:
        if name not in _compiled:
            scope = {"__name__": __name__, **scope}
            exec(compile(source.format(name=name), __file__, "exec"), scope)
            try:
                _compiled[name] = decorator(disk)(scope[name])
            except Exception:  # a damaged cache file raises whatever unpickling it does
                _compiled[name] = _recompile(scope[name], decorator, disk)
        return _compiled[name]


def plain_loop(function: Any, signature: str) -> Any:
    """An ordinary function, compiled to release the GIL."""

    def decorator(disk: bool) -> Any:
        return numba.njit(signature, nogil=True, cache=disk, error_model="numpy")

    try:
        return decorator(True)(function)
    except Exception:
        return _recompile(function, decorator, True)


def _at_one_point(result: Node, operands: Sequence[Node]) -> Any:
    """What compiled code calls, with a tuple of the operands, for the result."""

    @intrinsic
    def body(_: Any, values: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            scalars = {node: builder.extract_value(args[0], i) for i, node in enumerate(operands)}
            return emit.one_point(builder, result, scalars)

        return types.float64(values), generate

    return body


def ufunc(result: Node, inputs: Sequence[Node], label: str, kind: type) -> Any:
    """A DUFunc of this `kind`. What a call or a `settled` value calls must offer a `.scalar`."""

    def names(nodes: Sequence[Node]) -> str:
        return "".join(f"{node.value}, " for node in nodes)

    calls = [node for node in in_order([result]) if node.op in ("call", "settled")]
    scope, called = {"_body": _at_one_point(result, [*inputs, *calls])}, ""
    for i, node in enumerate(calls):
        scope[f"_call{i}"] = node.value.scalar
        if node.op == "call":
            called += f"_call{i}({names(node.args)}), "
            continue
        value, unsure, *args = node.args
        scope[f"_value{i}"] = _at_one_point(value, inputs)
        scope[f"_unsure{i}"] = _at_one_point(apply("where", unsure, 1.0, 0.0), inputs)
        every = f"(({names(inputs)}))"
        called += f"_call{i}({names(args)}) if _unsure{i}{every} else _value{i}{every}, "
    signature = types.float64(*[types.float64] * len(inputs))

    def vectorize(function: Any, disk: bool) -> Any:
        made = kind(function, cache=disk, targetoptions={"nopython": True})
        made.add(signature)
        made.disable_compile()
        return made

    return _compile(
        (digest([result]), label),
        f"def {{name}}({names(inputs)}): return _body(({names(inputs)}{called}))",
        scope,
        lambda disk: partial(vectorize, disk=disk),
        disk=not calls,
    )
