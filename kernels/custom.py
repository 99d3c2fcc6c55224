"""Users' own models: a decorated scalar function, compiled by numba."""

import hashlib
import inspect
import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from kernels import ops
from kernels.checks import find_input
from kernels.engine import Node, opaque
from kernels.errors import InputError
from kernels.inputs import BUILT_IN_INPUTS, INPUTS, Input
from kernels.outputs import Output
from kernels.record import Model, Ranges, Values
from kernels.registry import BUILT_IN, MODELS

__all__ = ["model", "register"]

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


def _reachable(function: Any, seen: dict[int, Any]) -> dict[int, Any]:
    """`function`, and the helpers and constants that it refers to, directly or not."""
    names = [name for code in _codes(function.__code__) for name in code.co_names]
    found = [function.__globals__[name] for name in names if name in function.__globals__]
    found += [cell.cell_contents for cell in function.__closure__ or ()]
    seen[id(function)] = function
    for value in found:  # grows as modules are opened
        if id(value) in seen:
            continue
        seen[id(value)] = value
        helper = getattr(value, "py_func", value)
        if isinstance(value, ModuleType):
            if value.__name__.partition(".")[0] not in ("numpy", "math", "numba", "scipy"):
                found += [vars(value)[name] for name in names if name in vars(value)]
        elif isinstance(helper, FunctionType) and helper not in _SCALAR_OPS:
            _reachable(helper, seen)
    return seen


def _describe(value: Any) -> Any:
    """What about `value` decides a result, in a form that is the same in every process."""
    if isinstance(value, FunctionType):
        return value.__defaults__, [
            (c.co_code, c.co_names, [k for k in c.co_consts if not isinstance(k, CodeType)])
            for c in _codes(value.__code__)
        ]
    return np.asarray(value).tolist() if isinstance(value, np.ndarray | float | int | tuple) else ""


@cache
def _teach_numba(helper: FunctionType) -> None:
    """Let compiled code call a plain Python function."""
    from numba.extending import overload

    body = _SCALAR_OPS.get(helper, helper)
    options: Any = {"error_model": "numpy"}
    overload(helper, strict=False, jit_options=options)(lambda *args, **kwargs: body)


class UserFormula:
    """A user's function, which the graph calls as an opaque step."""

    def __init__(self, function: Any, output: str, positive: bool) -> None:
        self.function, self.output, self.positive = function, output, positive
        self.__signature__ = inspect.signature(function)
        described = [_describe(value) for value in _reachable(function, {}).values()]
        self.key = hashlib.sha256(repr(described).encode()).hexdigest()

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
        for value in _reachable(function, {}).values():
            if isinstance(value, FunctionType):
                _teach_numba(value)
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


def check_model_name(name: str) -> None:
    if name in BUILT_IN or name == "all":
        raise InputError(f"'{name}' is the name of a built-in model. Choose another.")
    if not name.isidentifier():
        raise InputError(f"The model name '{name}' must be letters, digits and _ only.")


def register(record: Model) -> Model:
    """Make a record available by name. It replaces a user's earlier model of that name."""
    check_model_name(record.name)
    INPUTS.update({entry.name: entry for entry in record.own_inputs})
    MODELS[record.name] = record
    return record


def model(
    function: Callable[..., float] | None = None,
    /,
    *,
    name: str | None = None,
    inputs: Sequence[Input] = (),
    output: Output | None = None,
    ranges: Ranges | None = None,
    citation: str = "",
    checks_tie: bool = False,
) -> Any:
    """Decorate a scalar function to make it a model that every study can use by name.

    Its arguments are named from the table of inputs, or from `inputs`, and it returns V in kN.
    Given an `output`, it is no beam model, and may return any finite number.
    """

    def decorate(function: Any) -> Any:
        plain = getattr(function, "py_func", function)
        if taken := [entry.name for entry in inputs if entry.name in BUILT_IN_INPUTS]:
            raise InputError(f"{taken[0]} is a built-in input. Take it out of `inputs`.")
        table = {key: INPUTS[key] for key in INPUTS if key in BUILT_IN_INPUTS}
        table |= {entry.name: entry for entry in inputs}
        for parameter in inspect.signature(plain).parameters.values():
            place = f"{plain.__name__}({parameter.name})"
            try:
                find_input(parameter.name, table)
            except InputError as error:
                fix = f'Declare a new one with inputs=[kernels.Input("{parameter.name}")].'
                raise InputError(f"{place}: {error} {fix}") from None
            if parameter.default is not parameter.empty or parameter.kind.value != 1:
                raise InputError(
                    f"{place} must be a plain argument with no default. "
                    "Defaults come from the table of inputs, or from kernels.Input(default=...)."
                )
        for key in ranges or {}:
            find_input(key, table)
        main = output.name if output else "V"
        register(
            Model(
                name or plain.__name__,
                (inspect.getdoc(plain) or "A user's model").splitlines()[0],
                UserFormula(plain, main, positive=output is None),
                {main: f"{plain.__name__}()"},
                "user",
                citation,
                dict(ranges or {}),
                kind="general" if output else "beam",
                main=main,
                checks_tie=checks_tie,
                own_inputs=tuple(inputs),
                own_outputs=(output,) if output else (),
            )
        )
        return function

    return decorate(function) if function else decorate
