"""Compile a user's scalar function with numba, and tell when its code has changed."""

import inspect
import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property
from types import CellType, FunctionType, ModuleType
from typing import Any

import numpy as np

from kernels import ops
from kernels.engine import Node, opaque
from kernels.errors import InputError
from kernels.identity import identify, is_library, names_used
from kernels.record import Values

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


def _bindings(function: FunctionType) -> dict[str, Any]:
    """What the names that a function takes from outside itself now stand for."""
    scope = function.__globals__
    found = {name: scope[name] for name in names_used(function) if name in scope}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # it is set further down
            found[name] = cell.cell_contents
    return found


def rebound(function: FunctionType, bindings: dict[str, Any]) -> FunctionType:
    """A copy of a function, in which some outside names stand for other things."""
    old_cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    cells = tuple(CellType(bindings[k]) if k in bindings else cell for k, cell in old_cells)
    scope = function.__globals__ | bindings
    copy = FunctionType(function.__code__, scope, None, function.__defaults__, cells)
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy


def _helpers(function: FunctionType) -> Iterator[FunctionType]:
    """`function`, and each Python function that it reaches by name or through a module."""
    found: list[Any] = [function]
    names: list[str] = []
    for value in found:  # grows as functions and modules are opened
        reached: list[Any] = []
        if isinstance(value, ModuleType) and not is_library(value.__name__):
            reached = [vars(value)[name] for name in names if name in vars(value)]
        elif isinstance(value, FunctionType):
            yield value
            if value not in _SCALAR_OPS:
                names += names_used(value)
                reached = list(_bindings(value).values())
        for item in (getattr(x, "py_func", x) for x in reached):
            is_open = isinstance(item, FunctionType) and item in found
            if isinstance(item, FunctionType | ModuleType) and not is_open:
                found += [] if isinstance(value, ModuleType) and item in found else [item]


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

    return rebound(function, {name: fresh(x) for name, x in _bindings(function).items()})


def _is_library(function: FunctionType) -> bool:
    return is_library(function.__module__) or str(function.__module__).startswith("kernels.")


class UserFormula:
    """A user's function, which the graph calls as an opaque step."""

    def __init__(self, function: Any, output: str, positive: bool) -> None:
        self.written, self.output, self.positive = function, output, positive
        self.__signature__ = inspect.signature(function)
        self._at_definition = _bindings(function)
        self._kept: dict[str, Any] = {}

    def keep_apart_from(self, other: "UserFormula") -> None:
        """Two models made by one loop each keep the loop's values from their own turn."""
        if other.written.__code__ is self.written.__code__:
            for name in self._at_definition.keys() & other._at_definition.keys():
                if self._at_definition[name] is not other._at_definition[name]:
                    self._kept[name] = self._at_definition[name]
                    other._kept[name] = other._at_definition[name]

    @cached_property
    def function(self) -> FunctionType:
        """The function as it is at first use, when helpers defined below it exist too."""
        return rebound(self.written, _bindings(self.written) | self._kept)

    @cached_property
    def key(self) -> str:
        return identify(self.function)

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


_compiled = cache(_Compiled)
