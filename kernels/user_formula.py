"""Compile a user's scalar function with numba, and tell when its code has changed."""

import hashlib
import inspect
import math
from collections.abc import Iterator
from functools import cache, cached_property
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from kernels import ops
from kernels.engine import Node, opaque
from kernels.errors import InputError
from kernels.record import Values

_LIBRARIES = ("numpy", "math", "numba", "scipy")
_SCALAR_OPS: dict[Any, Any] = {
    ops.sqrt: lambda x: np.sqrt(x),
    ops.exp: lambda x: np.exp(x),
    ops.log: lambda x: np.log(x),
    ops.power: lambda x, y: x**y,
    ops.degrees: lambda tangent: math.degrees(math.atan(tangent)),
    ops.minimum: lambda a, b: min(a, b),
    ops.maximum: lambda a, b: max(a, b),
    ops.where: lambda condition, a, b: a if condition else b,
}


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _reachable(function: Any) -> list[Any]:
    """`function`, and each reference to a helper or a constant that it makes, directly or not."""
    found = [function]
    opened: set[Any] = set()
    names: list[str] = []
    for value in found:  # grows as functions and modules are opened
        if isinstance(value, ModuleType) and value.__name__.partition(".")[0] not in _LIBRARIES:
            new = [k for k in dict.fromkeys(names) if k in vars(value) and (value, k) not in opened]
            opened.update((value, name) for name in new)
            found += [vars(value)[name] for name in new]
        elif hasattr(value, "py_func"):
            found.append(value.py_func)
        elif isinstance(value, FunctionType) and value not in opened and value not in _SCALAR_OPS:
            opened.add(value)
            own = [name for code in _codes(value.__code__) for name in code.co_names]
            names += own
            found += [value.__globals__[name] for name in own if name in value.__globals__]
            found += [cell.cell_contents for cell in value.__closure__ or ()]
    return found


def _describe(value: Any) -> Any:
    """What about `value` decides a result, in a form that is the same in every process."""
    if isinstance(value, FunctionType):
        return value.__defaults__, [
            (c.co_code, c.co_names, [k for k in c.co_consts if not isinstance(k, CodeType)])
            for c in _codes(value.__code__)
        ]
    if isinstance(value, tuple):
        return [_describe(item) for item in value]
    is_constant = isinstance(value, np.ndarray | np.generic | float | int | str)
    return np.asarray(value).tolist() if is_constant else None


@cache
def _teach_numba(helper: FunctionType) -> None:
    """Let compiled code call a plain Python function."""
    from numba.extending import overload

    body = _SCALAR_OPS.get(helper, helper)
    options: Any = {"error_model": "numpy"}
    overload(helper, strict=False, jit_options=options)(lambda *args, **kwargs: body)


def _as_it_is_now(function: Any) -> Any:
    """A copy of a user's function that calls copies of its helpers.

    numba freezes globals when it compiles, so a helper that it already knows might be stale.
    """
    import numba

    def fresh(value: Any) -> Any:
        helper = getattr(value, "py_func", value)
        if not isinstance(helper, FunctionType) or helper is function or _is_library(helper):
            return value
        return numba.njit(error_model="numpy")(_as_it_is_now(helper))

    names = {name for code in _codes(function.__code__) for name in code.co_names}
    scope = {k: fresh(x) if k in names else x for k, x in function.__globals__.items()}
    cells = tuple(CellType(fresh(cell.cell_contents)) for cell in function.__closure__ or ())
    return FunctionType(function.__code__, scope, None, function.__defaults__, cells)


def _is_library(function: FunctionType) -> bool:
    return str(function.__module__).partition(".")[0] in ("kernels", *_LIBRARIES)


class UserFormula:
    """A user's function, which the graph calls as an opaque step."""

    def __init__(self, function: Any, output: str, positive: bool) -> None:
        self.function, self.output, self.positive = function, output, positive
        self.__signature__ = inspect.signature(function)

    @cached_property
    def key(self) -> str:
        """A hash of its code, taken at first use, when helpers defined below it exist too."""
        described = [_describe(value) for value in _reachable(self.function)]
        return hashlib.sha256(repr(described).encode()).hexdigest()

    def __call__(self, *args: Any) -> Values:
        traced = any(isinstance(arg, Node) for arg in args)
        value = opaque(_compiled(self), *args) if traced else _compiled(self)(*args)
        floor = 0 if self.positive else -math.inf
        return {self.output: value, "has_result": (value > floor) & (value < math.inf)}

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, UserFormula) and self.key == other.key


class _Compiled:
    """A user's function as numba compiles it, for scalars and for arrays."""

    def __init__(self, formula: UserFormula) -> None:
        import numba

        function, self.key = formula.function, formula.key
        for value in _reachable(function):
            if isinstance(value, FunctionType):
                _teach_numba(value)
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


_compiled = cache(_Compiled)
