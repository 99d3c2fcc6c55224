"""What a function's code says, and whose code it is."""

import dis
import numbers
import sys
import sysconfig
from collections.abc import Iterator, Mapping, Sequence
from enum import Enum
from functools import cache, lru_cache, reduce
from pathlib import Path
from types import CodeType, TracebackType
from typing import Any

import numpy as np

from kernels.errors import PACKAGES

#: The code of each of a user's functions, with its globals.
Codes = list[tuple[CodeType, dict[str, Any]]]


class TooHard(BaseException):
    """A faster way cannot honour the function. No `except Exception` of a user's can catch it."""

    def __init__(self, cause: str, place: str = "") -> None:
        super().__init__(f"{place}: {cause}" if place else cause)
        self.cause = cause
        self.place = place


def place(file: str, line: int | None) -> str:
    """Where a user would look."""
    return f"{Path(file).name}, line {line}"


@cache
def is_installed(file: str) -> bool:
    path = Path(file).resolve()
    return path.is_relative_to(Path(sysconfig.get_path("stdlib")).resolve()) or bool(
        {"site-packages", "dist-packages"} & set(path.parts)
    )


def is_library(module_name: object) -> bool:
    """Whether a module is Python's, an installed package's or ours, and so not the user's."""
    if str(module_name).partition(".")[0] in PACKAGES:
        return True
    module = sys.modules.get(str(module_name))
    if module is None or module_name in ("__main__", "__mp_main__"):
        return False
    file = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), None)
    return is_installed(file) if file else getattr(module, "__spec__", None) is not None


def users_frames(traceback: TracebackType | None) -> list[TracebackType]:
    """The steps of a traceback that are in the user's own code."""
    found = []
    while traceback:
        if not is_library(traceback.tb_frame.f_globals.get("__name__")):
            found.append(traceback)
        traceback = traceback.tb_next
    return found


def place_of(error: BaseException) -> str:
    """The last line of the user's that an error passed through, or ""."""
    frames = users_frames(error.__traceback__)
    return place(frames[-1].tb_frame.f_code.co_filename, frames[-1].tb_lineno) if frames else ""


@lru_cache(maxsize=1024)
def _instructions(code: CodeType, file: str) -> tuple[dis.Instruction, ...]:
    inner = (x for x in code.co_consts if isinstance(x, CodeType))
    return (*dis.get_instructions(code), *(step for x in inner for step in instructions(x)))


def instructions(code: CodeType) -> tuple[dis.Instruction, ...]:
    """Those of a function, and of the functions defined within it."""
    return _instructions(code, code.co_filename)


def operands(code: CodeType, *operations: str) -> Iterator[Any]:
    """The names or constants that these operations are used with, each once."""
    return iter(dict.fromkeys(x.argval for x in instructions(code) if x.opname in operations))


def imports(code: CodeType) -> Iterator[tuple[str, tuple[str, ...], int]]:
    """Each import's module, the names taken from it, and the number of dots before it."""
    steps = [step for step in instructions(code) if step.opname != "EXTENDED_ARG"]
    for dots, taken, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            yield step.argval, taken.argval or (), dots.argval


def _is_no_number(steps: Sequence[dis.Instruction], scope: Mapping[str, Any]) -> bool:
    """Whether the last thing loaded is None, or a global that is no number, as `Mode.STRUT` is."""
    *before, last = steps
    attributes: list[str] = []
    while last.opname == "LOAD_ATTR":
        attributes.insert(0, last.argval)
        last = before.pop()
    if last.opname != "LOAD_GLOBAL":
        return last.opname == "LOAD_CONST" and last.argval is None
    value = reduce(lambda x, name: getattr(x, name, 0), attributes, scope.get(last.argval, 0))
    return not isinstance(value, numbers.Number | np.generic) or isinstance(value, Enum)


def refuse_what_only_python_can(codes: Codes) -> None:
    """Only Python knows which exception is raised where, and which numbers are one object."""
    for code, scope in codes:
        if code.co_qualname.startswith("__create_fn__"):  # what `dataclass` wrote
            continue
        steps = instructions(code)
        for i, step in enumerate(steps):
            if step.opname == "PUSH_EXC_INFO":
                cause = "it handles exceptions, by `try` or `with`; test with `if` instead"
            elif step.opname == "IS_OP" and not _is_no_number(steps[:i], scope):
                cause = "it compares by `is`; use == if that is what you mean"
            else:
                continue
            line = next(filter(None, (x.positions and x.positions.lineno for x in steps[i:])), None)
            raise TooHard(cause, place(code.co_filename, line))


def described(value: Any) -> Any:
    """A code object or a constant in it, without its lines' numbers or its docstring."""
    if isinstance(value, CodeType):
        used = {x.arg for x in dis.get_instructions(value) if x.opcode in dis.hasconst}
        constants = [described(x) for i, x in enumerate(value.co_consts) if i in used]
        counts = (value.co_argcount, value.co_kwonlyargcount, value.co_flags)
        names = value.co_names, value.co_varnames[: value.co_argcount + value.co_kwonlyargcount]
        return value.co_code, value.co_exceptiontable, names, counts, constants
    return sorted(map(repr, value)) if isinstance(value, frozenset) else repr(value)
