"""Compile ufuncs and plain functions with numba, and keep them among the engine's own loops.

numba's cache has no checksum, so a damaged file crashes the process that loads it. Its files are
also numbered, so that unlike nodes of a cluster can take each other's code.
"""

import hashlib
import pickle
import sys
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numba
from numba import types
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.extending import intrinsic

from kernels.engine.graph import Node, apply, digest, in_order
from kernels.engine.loops import disk_cache, emit
from kernels.engine.loops.machine_code import name_for

_lock = threading.Lock()
_compiled: dict[str, Any] = {}


class _CheckedCache(NullCache):
    """What numba asks for the code of one function, which has one signature."""

    def __init__(self, name: str) -> None:
        self.name = name

    def _file(self, codegen: Any) -> str:
        return name_for(self.name, numba.__version__, sys.version, codegen.magic_tuple())

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        if (code := disk_cache.read(self._file(target_context.codegen()))) is None:
            return None
        return CompileResult._rebuild(target_context, *pickle.loads(code))

    def save_overload(self, sig: Any, cres: Any) -> None:
        if not cres.library.has_dynamic_globals:  # addresses that hold in this process alone
            disk_cache.write(self._file(cres.codegen), serialize.dumps(cres._reduce()))


def plain_loop(function: Any, signature: str) -> Any:
    """An ordinary function, compiled to release the GIL. What it calls must be in its own file."""
    source = hashlib.sha256(Path(function.__code__.co_filename).read_bytes()).hexdigest()
    constants = {k: x for k, x in function.__globals__.items() if isinstance(x, int | float)}
    loop: Any = numba.njit(nogil=True, error_model="numpy")(function)
    loop._cache = _CheckedCache(name_for(function.__name__, signature, source, constants))
    loop.compile(signature)
    loop.disable_compile()
    return loop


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
    """A DUFunc of this `kind`. The function of a call or a fallback must offer a `.scalar`."""

    def names(nodes: Sequence[Node]) -> str:
        return "".join(f"{node.value}, " for node in nodes)

    calls = [node for node in in_order([result]) if node.op == "call" or node.has_fallback]
    scope = {"__name__": __name__, "_body": _at_one_point(result, [*inputs, *calls])}
    called = ""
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
    body = f"_body(({names(inputs)}{called}))"
    name = name_for(digest([result]), label, body)
    with _lock:
        if name not in _compiled:
            exec(compile(f"def {name}({names(inputs)}): return {body}", __file__, "exec"), scope)
            made = kind(scope[name], targetoptions={"nopython": True})
            if not calls:  # else it holds a user's function, as compiled in this process
                made._dispatcher.cache = _CheckedCache(name)
            made.add(types.float64(*[types.float64] * len(inputs)))
            made.disable_compile()
            _compiled[name] = made
        return _compiled[name]
