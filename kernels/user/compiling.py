"""Compile with numba a user's function that cannot be traced. Importing this imports numba.

numba's arithmetic is not Python's: its whole numbers wrap round, and it goes on where Python would
raise. So one pass puts `numba_operators` in their place, and refuses whatever has none.
"""

import math
import operator
import re
import warnings
from collections.abc import Callable, Sequence
from types import FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import analysis, ir, ir_utils
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.untyped_passes import InlineClosureLikes

from kernels.user import numba_operators
from kernels.user.copying import Cached
from kernels.user.plain import Floats
from kernels.user.snapshot import Snapshot
from kernels.user.source_code import TooHard, is_library, place, refuse_what_only_python_can

_IN_PLACE = {getattr(operator, f"i{op.__name__}"): op for op in numba_operators.OPERATORS}
_MAX_TUPLE = 200


def _too_hard(cause: str, step: Any) -> TooHard:
    return TooHard(cause, place(step.loc.filename, step.loc.line))


def _is_plain(value: Any) -> bool:
    """Whether numba holds a constant as Python does."""
    if type(value) is np.ndarray:
        return value.dtype == np.float64 or (value.dtype == np.int64 and _is_plain(value.max()))
    if type(value) in (int, np.int64):
        return abs(value) < numba_operators.WHOLE
    return value is None or type(value) in (float, np.float64, bool, str)


class _Rewriter:
    """Resolves what a function takes from outside, and swaps its operators."""

    def __init__(self, callers: tuple[Any, ...]) -> None:
        self.callers = callers
        self.constants: dict[str, Any] = {}  # of the temporary variables that hold one

    def constant(self, value: Any, step: Any) -> Any:
        """What compiled code gets for something outside the function."""
        value = value.function if isinstance(value, Cached) else value
        if id(value) in numba_operators.FUNCTIONS:
            return numba_operators.FUNCTIONS[id(value)]
        if _is_plain(value) or (isinstance(value, type) and issubclass(value, Exception)):
            return value
        if type(value) in (list, tuple) and len(value) <= _MAX_TUPLE:
            is_mixed = {type(x) for x in value} == {int, float}
            return tuple(float(x) if is_mixed else self.constant(x, step) for x in value)
        if isinstance(value, FunctionType):
            home = str(value.__globals__.get("__name__"))
            if value in self.callers:
                raise _too_hard("it calls itself", step)
            if not is_library(home) or home.startswith(("kernels.efficiency", "kernels.user")):
                return _jitted(value, self.callers)
        if callable(value) and not isinstance(value, ModuleType):
            name = getattr(value, "__name__", type(value).__name__)
            same = (
                f"; math.{name} would do"
                if id(getattr(math, name, 0)) in numba_operators.FUNCTIONS
                else ""
            )
            raise _too_hard(f"it calls {name}{same}", step)
        return math  # only its members can be used, and numba refuses any other use of a module

    def _looked_up(self, value: Any) -> tuple[Any, ...]:
        """The constant that an expression comes to, or nothing."""
        if isinstance(value, ir.Global | ir.FreeVar | ir.Const):
            return (value.value,)
        if isinstance(value, ir.Expr) and value.op in ("getattr", "getitem"):
            holder = self.constants.get(value.value.name)
            if value.op == "getitem" and isinstance(holder, dict):
                if (key := self.constants.get(value.index.name)) is None or key not in holder:
                    raise _too_hard("it looks a value up in a dictionary", value)
                return (holder[key],)
            if value.op == "getattr" and value.value.name in self.constants:
                return (getattr(holder, value.attr),)
            if value.op == "getattr":
                raise _too_hard(f"it uses .{value.attr}", value)
        return ()

    def __call__(self, step: Any) -> None:
        value = step.value
        for found in self._looked_up(value):
            if step.target.is_temp and "phi" not in step.target.name:
                self.constants[step.target.name] = found
            if isinstance(value, ir.Const) and type(found) is not int:
                return
            new = self.constant(found, step)
            if new is math and isinstance(value, ir.Const):
                raise _too_hard("it has a whole number that is too large", step)
            step.value = value if isinstance(value, ir.Const) else ir.Global("_", new, value.loc)
            return
        op = value.op if isinstance(value, ir.Expr) else ""
        if op in ("binop", "inplace_binop", "unary"):
            function = _IN_PLACE.get(value.fn, value.fn)
            if function in numba_operators.OPERATORS:
                step.value = ir.Expr.binop(operator.add, value.lhs, value.rhs, value.loc)
                step.value.fn = numba_operators.OPERATORS[function]
            elif function in (operator.is_, operator.is_not):
                if self.constants.get(value.rhs.name, 0) is not None:
                    raise _too_hard("it compares by `is`", step)
            elif function not in numba_operators.SAFE_OPERATORS:
                raise _too_hard("it works on the bits of a number", step)
        elif op in ("make_function", "build_map", "build_set"):
            raise _too_hard("it makes a function, a dictionary or a set", step)


def _refuse_unset(blocks: dict[int, Any]) -> None:
    """numba reads a variable that was never set as 0, and its own analysis passes over those."""
    uses = analysis.compute_use_defs(blocks)
    for name in sorted({x for used in uses.usemap.values() for x in used if x[0] != "$"}):
        reached = [min(blocks)]  # the blocks that can start with this name unset
        for label in reached:  # grows as it goes
            block = blocks[label]
            if name in uses.usemap[label]:
                step = next(x for x in block.body if name in [v.name for v in x.list_vars()])
                raise _too_hard(f"{name} may not be set; give it a value before the branches", step)
            if name not in uses.defmap[label]:
                reached += {*block.terminator.get_targets()} - {*reached}


@register_pass(mutates_CFG=False, analysis_only=False)
class _AsPython(FunctionPass):
    _name = "as_python"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        blocks = state.func_ir.blocks
        rewrite = _Rewriter(state.callers)
        _refuse_unset(blocks)
        for label in sorted(blocks):
            for step in blocks[label].body:
                if isinstance(step, ir.Assign):
                    rewrite(step)
        state.func_ir._definitions = ir_utils.build_definitions(blocks)
        return True


def _jitted(function: FunctionType, callers: tuple[Any, ...] = ()) -> Any:
    class Pipeline(CompilerBase):
        def define_pipelines(self) -> list[Any]:
            self.state.callers = (*callers, function)
            passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
            passes.add_pass_after(_AsPython, InlineClosureLikes)
            passes.finalize()
            return [passes]

    return numba.njit(pipeline_class=Pipeline, boundscheck=True, error_model="python")(function)


_LOOP = """
def loop(values, raised, {columns}):
    for i in range(values.size):
        try:
            values[i] = point({at_i})
        except Exception:
            raised[i] = True
"""


def compiled(snapshot: Snapshot) -> Callable[[Sequence[Floats]], tuple[Floats, Any]]:
    """What gives the function's value at flat columns, and where Python must. Or else `TooHard`."""
    function, codes = snapshot.copy()
    refuse_what_only_python_can(codes)
    function = function.function if isinstance(function, Cached) else function
    if not isinstance(function, FunctionType):
        raise TooHard(f"it is a {type(function).__name__}, and not a plain function")
    columns = [f"x{i}" for i in range(len(snapshot.names))]
    column = numba.types.Array(numba.float64, 1, "C", readonly=True)
    scope: dict[str, Any] = {"point": _jitted(function)}
    exec(_LOOP.format(columns=", ".join(columns), at_i="[i], ".join([*columns, ""])), scope)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", numba.NumbaWarning)
            signature = (numba.float64[::1], numba.boolean[::1], *[column] * len(columns))
            loop = numba.njit(signature, nogil=True)(scope["loop"])
    except Exception as error:  # numba has many kinds of error
        lines = re.findall(r'File "(.+?)", line (\d+)', str(error))
        files = {code.co_filename.rpartition("/")[2] for code, _ in codes}
        theirs = [place(file, line) for file, line in lines if file.rpartition("/")[2] in files]
        raise TooHard("numba cannot compile it", theirs[0] if theirs else "") from None

    def run(arrays: Sequence[Floats]) -> tuple[Floats, Any]:
        values = np.empty(len(arrays[0]))
        raised = np.zeros(len(arrays[0]), bool)
        loop(values, raised, *map(np.ascontiguousarray, arrays))
        return values, raised

    return run
