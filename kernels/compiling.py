"""Compile with numba a user's function that cannot be traced. It then runs point by point."""

import math
from collections.abc import Iterator
from functools import cache
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from kernels import ops
from kernels.errors import InputError
from kernels.identity import bindings, is_library, names_used, rebound

_SCALAR_OPS: dict[Any, Any] = {
    ops.sqrt: lambda x: np.sqrt(x),
    ops.exp: lambda x: np.exp(x),
    ops.log: lambda x: np.log(x),
    ops.power: lambda x, y: x**y,
    ops.quotient: lambda a, b: a / b,
    ops.degrees: lambda tangent: math.degrees(math.atan(tangent)),
    ops.minimum: lambda a, b: min(a, b),
    ops.maximum: lambda a, b: max(a, b),
    ops.where: lambda condition, a, b: a if condition else b,
}


def _functions_in(value: Any, names: list[str], modules: tuple[Any, ...] = ()) -> Iterator[Any]:
    """`value` if it is a function, or those of its members that are mentioned among `names`."""
    value = getattr(value, "py_func", value)
    if isinstance(value, FunctionType):
        yield value
    elif isinstance(value, ModuleType) and not is_library(value.__name__) and value not in modules:
        for name in vars(value).keys() & names:
            yield from _functions_in(vars(value)[name], names, (*modules, value))


def _helpers(function: FunctionType) -> list[FunctionType]:
    """`function`, and each Python function that it reaches."""
    found = [function]
    for caller in found:  # grows as it goes
        for value in () if caller in _SCALAR_OPS else bindings(caller).values():
            found += [f for f in _functions_in(value, names_used(caller)) if f not in found]
    return found


@cache
def _teach_numba(helper: FunctionType) -> None:
    """Let compiled code call a plain Python function."""
    from numba.extending import overload

    body = _SCALAR_OPS.get(helper, helper)
    options: Any = {"error_model": "numpy"}
    overload(helper, strict=False, jit_options=options)(lambda *args, **kwargs: body)


def _as_it_is_now(function: FunctionType) -> FunctionType:
    """A copy of a user's function that calls copies of its helpers.

    numba freezes globals when it compiles, so a helper that it already knows might be stale.
    """
    import numba

    def fresh(value: Any) -> Any:
        helper = getattr(value, "py_func", value)
        if not isinstance(helper, FunctionType) or helper.__code__ is function.__code__:
            return value
        if is_library(helper.__module__) or str(helper.__module__).startswith("kernels."):
            return value
        return numba.njit(error_model="numpy")(_as_it_is_now(helper))

    return rebound(function, {name: fresh(x) for name, x in bindings(function).items()})


class Compiled:
    """A user's function as numba compiles it, for scalars and for arrays."""

    def __init__(self, function: FunctionType, key: str) -> None:
        import numba

        self.key = key
        for helper in _helpers(function):
            _teach_numba(helper)
        function = _as_it_is_now(function)
        signature = numba.float64(*[numba.float64] * function.__code__.co_argcount)
        try:
            self.scalar = numba.njit(signature, error_model="numpy")(function)
            self.ufunc = numba.vectorize([signature])(function)
        except (numba.core.errors.NumbaError, numba.core.errors.UnsupportedBytecodeError) as error:
            cause = " ".join([line for line in str(error).splitlines() if line.strip()][:3])
            raise InputError(
                f"numba cannot compile {function.__name__} ({function.__code__.co_filename}, line "
                f"{function.__code__.co_firstlineno}). It must return one number, using "
                f"arithmetic, if, math and NumPy's scalar functions. numba says: {cause}"
            ) from None

    def __call__(self, *args: Any) -> Any:
        return self.ufunc(*args)

    def __str__(self) -> str:
        return self.key


_by_key: dict[str, Compiled] = {}


def compiled(function: FunctionType, key: str) -> Compiled:
    """The function compiled once for each `key`, which `identity.identify` gives."""
    if key not in _by_key:
        _by_key[key] = Compiled(function, key)
    return _by_key[key]
