"""What a user's function takes from outside itself, and a key that covers all of it."""

import hashlib
import inspect
import sys
import uuid
from collections.abc import Iterator
from contextlib import suppress
from types import BuiltinFunctionType, CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

LIBRARIES = ("numpy", "math", "cmath", "operator", "_operator", "builtins", "numba", "scipy")


class _Unknowable(Exception):
    """Something bears on the result that cannot be put into words."""


def code_objects(code: CodeType) -> Iterator[CodeType]:
    """A function's code, and that of the functions defined within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from code_objects(constant)


def names_used(function: FunctionType) -> list[str]:
    """The global names and attributes that a function mentions."""
    codes = code_objects(function.__code__)
    return list(dict.fromkeys(name for code in codes for name in code.co_names))


def bindings(function: FunctionType) -> dict[str, Any]:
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


def is_library(module_name: object) -> bool:
    return str(module_name).partition(".")[0] in LIBRARIES


def _constant(value: Any) -> Any:
    if isinstance(value, CodeType):
        constants = [_constant(item) for item in value.co_consts]
        counts = (value.co_argcount, value.co_kwonlyargcount, value.co_flags)
        return value.co_code, value.co_exceptiontable, value.co_names, counts, constants
    return sorted(map(repr, value)) if isinstance(value, frozenset) else repr(value)


class _Describer:
    """Describes a value and all that it reaches, in a form that is the same in every process."""

    def __init__(self) -> None:
        self.seen: dict[Any, int] = {}

    def function(self, function: FunctionType) -> Any:
        names, scope = names_used(function), function.__globals__
        return (
            _constant(function.__code__),
            self.value(function.__defaults__, names),
            self.value(tuple((function.__kwdefaults__ or {}).items()), names),
            [(name, self.value(scope[name], names)) for name in names if name in scope],
            [self.value(cell.cell_contents, names) for cell in function.__closure__ or ()],
        )

    def module(self, module: ModuleType, names: list[str]) -> Any:
        if is_library(module.__name__):
            return module.__name__
        # Only the members that the caller mentions can matter.
        return [(k, self.value(vars(module)[k], names)) for k in names if k in vars(module)]

    def value(self, value: Any, names: list[str]) -> Any:
        if value is None or type(value) in (bool, int, float, complex, str, bytes):
            return repr(value)
        if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
            return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
        if isinstance(value, tuple):
            return getattr(value, "_fields", ()), [self.value(item, names) for item in value]
        if name := _library_name(value):
            return name
        value = getattr(value, "py_func", value)  # a function that numba has compiled
        if not isinstance(value, FunctionType | ModuleType):
            raise _Unknowable
        key = value if isinstance(value, FunctionType) else (value, *names)
        if key in self.seen:
            return self.seen[key]
        self.seen[key] = len(self.seen)
        if isinstance(value, ModuleType):
            return self.module(value, names)
        return self.function(value)


def _library_name(value: Any) -> str:
    """The full name of a library's function or type, such as "numpy.cbrt". Else ""."""
    if isinstance(value, BuiltinFunctionType | np.ufunc | type) or callable(value):
        name, home = getattr(value, "__name__", ""), getattr(value, "__module__", None)
        for module in (home, "numpy", "scipy.special"):
            if is_library(module) and getattr(sys.modules.get(str(module)), name, None) is value:
                return f"{module}.{name}"
    return ""


def identify(function: FunctionType) -> str:
    """A hash of all that decides a function's result, or a key of its own if that is unknown."""
    try:
        described = (list(inspect.signature(function).parameters), _Describer().value(function, []))
    except (_Unknowable, ValueError):  # ValueError: a closure's variable is not yet set
        return f"unique-{uuid.uuid4().hex}"
    return hashlib.sha256(repr(described).encode()).hexdigest()
