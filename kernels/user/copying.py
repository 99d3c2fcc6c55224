"""A deep copy of a function with all that it reaches, and a description of the same."""

import builtins
import copyreg
import hashlib
import sys
from abc import ABCMeta
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from enum import Enum, EnumType
from functools import cached_property, lru_cache, partial
from importlib.util import resolve_name
from types import (
    BuiltinFunctionType,
    CellType,
    CodeType,
    FunctionType,
    MappingProxyType,
    MemberDescriptorType,
    MethodType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from kernels.user.source_code import Codes, described, imports, is_library, operands

_ATOMS = (type(None), bool, int, float, complex, str, bytes, range, type(...))
#: Code that mentions one of these may reach any name.
_DYNAMIC = ("getattr", "hasattr", "vars", "globals", "eval", "exec", "__dict__")
_METHODS = (FunctionType, property, classmethod, staticmethod)
_MAKES_MEMBERS = ("__new__", "__new_member__", "_new_member_", "_generate_next_value_")
#: From Python 3.14, the function that works out a class's annotations, and its answer once asked.
_ANNOTATIONS = ("__annotate__", "__annotate_func__", "__annotations_cache__")
#: The objects of these packages do not survive being copied.
_NEVER_COPIED = ("numba", "pint")


class Members(SimpleNamespace):
    """Stands for a module, with those of its members that are mentioned."""


class Cached:
    """Stands for a cached function. It starts empty, so holds nothing from older constants."""

    function: Any

    @cached_property
    def _remembering(self) -> Any:
        return lru_cache(maxsize=2**14, typed=True)(self.function)

    def __call__(self, *args: Any, **options: Any) -> Any:
        can_look_up = all(isinstance(x, Hashable) for x in (*args, *options.values()))
        return (self._remembering if can_look_up else self.function)(*args, **options)

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        return self if instance is None else MethodType(self, instance)

    def __getstate__(self) -> dict[str, Any]:
        return {"function": self.function}


def _name_in_library(value: Any) -> str:
    """The full name of a library's function or class, such as "numpy.cbrt". Else ""."""
    name = getattr(value, "__qualname__", "")
    home = getattr(value, "__module__", None)
    name = name or getattr(value, "__name__", "")
    if isinstance(value, type) and home != "builtins":
        return f"{home}.{name}" if is_library(home) else ""
    for module in (home, "numpy", "scipy.special", "types") if isinstance(name, str) else ():
        if is_library(module) and getattr(sys.modules.get(str(module)), name, None) is value:
            return f"{module}.{name}"
    return ""


def _in_full(module: str, scope: Mapping[str, Any], level: int) -> str:
    """The name of a module that is imported after so many dots."""
    return resolve_name("." * level + module, scope.get("__package__")) if level else module


class Copier:
    """Copies values. Libraries' functions are kept, or swapped for their `stand_ins`, by id.

    `words` describes all that was copied, alike in every process, unless it is not `complete`.
    """

    def __init__(self, stand_ins: Mapping[int, Any] | None = None) -> None:
        self.stand_ins = stand_ins or {}
        self.words: list[Any] = []
        self.complete = True
        self.codes: Codes = []
        self.imported: dict[str, Any] = {}  # modules that functions import as they run
        self._copies: dict[int, tuple[Any, Any, int]] = {}
        self._scopes: dict[int, tuple[dict[str, Any], dict[str, Any], dict[str, Any]]] = {}
        self._modules: list[tuple[Any, Members]] = []
        self._mentioned: dict[str, None] = {}
        self._unset: list[Callable[[], object]] = []
        self._builtins = {k: self.stand_ins.get(id(x), x) for k, x in vars(builtins).items()}
        self._builtins["__import__"] = self._import

    def whole(self, value: Any) -> Any:
        """A copy of `value`, with the members of modules that anything in it mentions."""
        copy = self(value)
        count = -1
        while count < (count := len(self._copies) + len(self._mentioned)):
            is_dynamic = not self._mentioned.keys().isdisjoint(_DYNAMIC)
            for module, members in list(self._modules):
                is_open = is_dynamic and not is_library(getattr(module, "__name__", None))
                for name, member in list(vars(module).items()):
                    is_wanted = name in self._mentioned or (is_open and name[:2] != "__")
                    if is_wanted and name not in vars(members):
                        self.words.append(name)
                        setattr(members, name, self(member))
        return copy

    def fill_in(self) -> None:
        """Copy what had no value until now, such as a helper that is defined further down."""
        while self._unset:
            self._unset.pop(0)()
        self.whole(None)

    def __call__(self, value: Any) -> Any:
        if type(value) in _ATOMS or isinstance(value, np.generic | np.dtype):
            self.words.append(repr(value))
            return value
        if id(value) in self.stand_ins:
            return self.stand_ins[id(value)]
        if id(value) in self._copies:
            _, copy, number = self._copies[id(value)]
            self.words.append(number)
            return copy
        try:
            return self._remember(value, self._copy(value))
        except Exception:  # such as an open file, or a library's handle
            self.complete = False
            return self._remember(value, value)

    def _remember(self, value: Any, copy: Any) -> Any:
        self._copies[id(value)] = value, copy, len(self._copies)
        return copy

    def _kept(self, value: Any, description: Any) -> Any:
        self.words.append(description)
        return value

    def _copy(self, value: Any) -> Any:
        kind = type(value)
        self.words.append(kind.__name__)
        if isinstance(value, ModuleType | Members):
            return self._module(value)
        if callable(value) and (name := _name_in_library(value)):
            return self._kept(value, name)
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type):
            return self._class(value)
        if kind in (tuple, set, frozenset):
            return kind(map(self, value if kind is tuple else sorted(value, key=repr)))
        if kind is np.ndarray and not value.dtype.hasobject:
            content = hashlib.sha256(value.tobytes()).hexdigest()
            return self._kept(value.copy(), (str(value.dtype), value.shape, content))
        if kind is WeakKeyDictionary:  # as in functools.singledispatch; it cannot go to a worker
            return self(dict(value))
        if kind is MappingProxyType:
            return kind(self(dict(value)))
        if kind is MethodType:
            return kind(self(value.__func__), self(value.__self__))
        if kind in (staticmethod, classmethod):
            return kind(self(value.__func__))
        if kind is property:
            return kind(self(value.fget), self(value.fset))
        if kind is cached_property:
            return property(self(value.func))
        if hasattr(kind, "cache_info"):
            cached = self._remember(value, Cached())
            cached.function = self(value.__wrapped__)
            return cached
        if kind.__module__.partition(".")[0] in _NEVER_COPIED:
            return self(value.py_func)  # what numba has compiled; anything else is kept
        if isinstance(value, Enum):
            return self(kind)(self(value.value))
        if kind in (object, np.random.RandomState) or (
            kind is BuiltinFunctionType and isinstance(value.__self__, ModuleType | None)
        ):
            return self._kept(value, getattr(value, "__name__", ""))
        return self._rebuilt(value)

    def _rebuilt(self, value: Any) -> Any:
        """As pickle would rebuild it."""
        reduce = copyreg.dispatch_table.get(type(value))
        recipe: Any = reduce(value) if reduce else value.__reduce_ex__(4)
        if isinstance(recipe, str):
            return self._kept(value, recipe)
        make, args, state, items, pairs = (*recipe, None, None, None)[:5]
        copy = self._remember(value, self(make)(*map(self, args or ())))
        if state is not None and hasattr(copy, "__setstate__"):
            copy.__setstate__(self(state))
        elif state is not None:
            for part in state if isinstance(state, tuple) else [state]:  # its __dict__, its slots
                for name, member in (part or {}).items():
                    object.__setattr__(copy, self(name), self(member))
        for item in items or ():
            copy.append(self(item))
        for key, item in pairs or ():
            copy[self(key)] = self(item)
        return copy

    def _module(self, module: Any) -> Any:
        name = getattr(module, "__name__", None)
        if is_library(name) and id(getattr(module, "sqrt", None)) not in self.stand_ins:
            return self._kept(module, name)
        self._modules.append((module, Members()))
        return self._modules[-1][1]

    def _enumeration(self, original: Any) -> Any:
        name = original.__name__
        bases = self(original.__bases__)
        frame = EnumType.__prepare__(name, bases)
        frame["__module__"] = original.__module__
        for key, member in original.__members__.items():
            frame[self(key)] = self(member.value)
        copy: Any = self._remember(original, EnumType(name, bases, frame))
        for key, method in vars(original).items():
            if isinstance(method, _METHODS) and key not in _MAKES_MEMBERS:
                setattr(copy, self(key), self(method))
        for key, member in original.__members__.items():
            own = {k: self(x) for k, x in vars(member).items() if k[-1] != "_"}
            vars(copy[key]).update(own)
        return copy

    def _class(self, original: type) -> type:
        members = dict(vars(original))
        if type(original) is EnumType:
            return self._enumeration(original)
        if type(original) not in (type, ABCMeta):
            raise TypeError("only its own metaclass knows how to copy it")
        frame: dict[str, Any] = {
            key: members[key] for key in ("__module__", "__slots__") if key in members
        }
        copy = type(original)(original.__name__, self(original.__bases__), frame)
        self._remember(original, copy)
        for name, member in members.items():
            is_own = name in ("__dict__", "__weakref__", "_abc_impl", *_ANNOTATIONS, *frame)
            if not is_own and not isinstance(member, MemberDescriptorType):
                is_record = name[:2] == "__" and not hasattr(member, "__get__")
                setattr(copy, self(name), member if is_record else self(member))
        with suppress(NameError):  # an annotation may name what is not defined
            if not members.keys().isdisjoint(_ANNOTATIONS):
                copy.__annotations__ = original.__annotations__
        return copy

    def _function(self, original: FunctionType) -> FunctionType:
        code = original.__code__
        live = original.__globals__
        is_users = not is_library(live.get("__name__"))  # else a library's wrapper about theirs
        if is_users and id(live) not in self._scopes:
            own: dict[str, Any] = {
                key: live[key] for key in ("__name__", "__file__", "__package__") if key in live
            }
            self._scopes[id(live)] = live, dict(live), own | {"__builtins__": self._builtins}
        old_cells = original.__closure__ or ()
        new = [x for x in old_cells if id(x) not in self._copies]
        for cell in new:
            self._remember(cell, CellType())
        scope = self._scopes[id(live)][2] if is_users else live
        cells = tuple(self._copies[id(cell)][1] for cell in old_cells)
        copy = self._remember(original, FunctionType(code, scope, original.__name__, None, cells))
        self.words.append(described(code))
        copy.__defaults__ = self(original.__defaults__)
        copy.__kwdefaults__ = self(original.__kwdefaults__)
        vars(copy).update({k: self(x) for k, x in vars(original).items() if k[:2] != "__"})
        self.words += [self._copies[id(cell)][2] for cell in old_cells]
        for cell in new:
            if not self._fill_cell(cell):
                self._unset.append(partial(self._fill_cell, cell))
        if is_users:
            self._follow(code, id(live))
        return copy

    def _fill_cell(self, cell: CellType) -> bool:
        with suppress(ValueError):  # it is set further down
            self._copies[id(cell)][1].cell_contents = self(cell.cell_contents)
            return True
        return False

    def _follow(self, code: CodeType, scope_id: int) -> None:
        """Copy the globals that a user's code reads, and the modules that it imports."""
        live, at_first, scope = self._scopes[scope_id]
        self.codes.append((code, scope))
        names = [*operands(code, "LOAD_GLOBAL", "LOAD_NAME")]
        self._mentioned |= dict.fromkeys(operands(code, "LOAD_ATTR", "LOAD_METHOD", "IMPORT_FROM"))
        self._mentioned |= dict.fromkeys(name for name in names if name in _DYNAMIC)
        if not {"globals", "eval", "exec"}.isdisjoint(names):
            names += [name for name in at_first if name[0] != "_"]

        def fill(name: str, source: Mapping[str, Any]) -> None:
            if name in source and name not in scope:
                scope[self(name)] = None  # taken, should the value lead back here
                scope[name] = self(source[name])

        for name in names:
            fill(name, at_first)
            if name not in at_first:
                self._unset.append(partial(fill, name, live))
        for written, taken, level in imports(code):
            with suppress(Exception):  # it will fail in the same way when it runs
                name = _in_full(written, live, level)
                __import__(name, fromlist=taken)  # which imports any that are modules too
                self.add_import(name, sys.modules[name])
                top = name.partition(".")[0]
                self.add_import(top, sys.modules[top])

    def add_import(self, name: str, module: Any) -> None:
        if name not in self.imported:
            self.imported[name] = self(module)

    def _import(
        self, name: str, scope: Any = None, _: Any = None, taken: Any = (), level: int = 0
    ) -> Any:
        found = self.imported.get(_in_full(name, scope, level) if taken else name.partition(".")[0])
        return found if isinstance(found, Members) else __import__(name, scope, None, taken, level)
