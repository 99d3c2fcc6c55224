"""Operators and functions for numba that give Python's very bits, or else raise.

Whatever they raise, Python then computes that point. Importing this imports numba.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from kernels import ops
from kernels.user.arithmetic import WHOLE

_jit = numba.njit(error_model="python")


def _hide(_: Any, x: Any) -> Any:
    """x, unknown to the optimiser, which would turn pow(x, 2) into x·x."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        whole = cgutils.ir.IntType(64)
        kind = cgutils.ir.FunctionType(whole, [whole])
        bits = builder.bitcast(args[0], whole)
        return builder.bitcast(builder.asm(kind, "", "=r,0", [bits], False), args[0].type)

    return types.float64(types.float64), generate


_hidden: Any = intrinsic(_hide)


@_jit
def _finite(x: float) -> float:
    if not abs(x) < math.inf:
        raise ArithmeticError
    return x


@_jit
def _small(x: Any) -> Any:
    if not abs(float(x)) < WHOLE:
        raise OverflowError
    return x


@_jit
def _power(x: float, y: float) -> float:
    return _finite(math.pow(_hidden(float(x)), _hidden(float(y))))


def _whole_power(x: int, y: int) -> int:
    if y < 0:  # Python's answer is then a float
        raise ArithmeticError
    _small(_power(x, y))
    return x**y


def _overloaded(on_ints: Any, on_floats: Any) -> Callable[[Any, Any], Any]:
    """A function of two numbers. Anything else, such as an array, does not compile."""

    def function(a: Any, b: Any) -> Any:
        raise NotImplementedError("only for compiled code")

    def choose(*kinds: Any) -> Any:
        kinds = tuple(map(types.unliteral, kinds))
        is_number = all(x in (types.float64, types.int64, types.boolean) for x in kinds)
        if not is_number or kinds == (types.boolean,) * 2:  # NumPy's True + True is not Python's
            return None
        return on_floats if types.float64 in kinds else on_ints

    overload(function, strict=False, jit_options={"error_model": "python"})(
        lambda a, b: choose(a, b)
    )
    return function


def _arithmetic(op: Any) -> Any:
    def on_ints(a: int, b: int) -> int:
        _small(op(float(a), float(b)))
        return op(a, b)

    def on_floats(a: float, b: float) -> float:
        x = op(float(a), float(b))
        if x != x:  # numba's min and max treat NaN otherwise
            raise ArithmeticError
        return x

    return _overloaded(on_ints, on_floats)


def _division(op: Any) -> Any:
    return _overloaded(*[lambda a, b: op(_small(a), _small(b))] * 2)


OPERATORS = {
    operator.add: _arithmetic(operator.add),
    operator.sub: _arithmetic(operator.sub),
    operator.mul: _arithmetic(operator.mul),
    operator.truediv: _overloaded(
        lambda a, b: _small(a) / _small(b), lambda a, b: _finite(float(a) / float(b))
    ),
    operator.floordiv: _division(operator.floordiv),
    operator.mod: _division(operator.mod),
    operator.pow: _overloaded(_whole_power, lambda a, b: _power(a, b)),
}
#: These are the same in numba as in Python.
SAFE_OPERATORS = {
    *(getattr(operator, name) for name in ("lt", "le", "gt", "ge", "eq", "ne", "neg", "pos")),
    *(operator.not_, operator.and_, operator.or_, operator.contains),
}


def _of_a_float(function: Any) -> Any:
    return _jit(lambda x: _finite(function(_finite(_hidden(float(x))))))


def _to_whole(function: Any) -> Any:
    return _jit(lambda x: int(function(_small(x))))


@_jit
def _log(x: float, base: Any = None) -> float:
    value = _finite(math.log(_hidden(float(x))))
    return value if base is None else value / _finite(math.log(_hidden(float(base))))


#: Python takes each of these from the C library, as numba does.
_FROM_C = (
    "sqrt exp expm1 log1p log2 log10 sin cos tan asin acos atan sinh cosh tanh erf erfc fabs "
    "degrees radians"
)
_STAND_INS = {
    **{f: _of_a_float(f) for f in (getattr(math, name) for name in _FROM_C.split())},
    **{f: _to_whole(f) for f in (math.floor, math.ceil, math.trunc, int)},
    # NumPy's exp, log and power are its own, and may differ from these in the last digit.
    **{f: _of_a_float(f) for f in (np.sqrt, np.fabs, np.floor, np.ceil)},
    round: _to_whole(np.rint),
    math.log: _log,
    math.pow: _power,
    math.atan2: _jit(lambda y, x: math.atan2(_hidden(float(y)), _hidden(float(x)))),
    pow: OPERATORS[operator.pow],
    np.absolute: abs,
    np.minimum: min,
    np.maximum: max,
    np.clip: _jit(lambda x, low, high: min(max(x, low), high)),
    ops.sqrt: _of_a_float(np.sqrt),
    ops.quotient: OPERATORS[operator.truediv],
    ops.minimum: min,
    ops.maximum: max,
    ops.where: _jit(lambda condition, a, b: a if condition else b),
}
_SAFE = (abs, min, max, float, bool, len, range, zip, enumerate, math.isnan, math.isfinite)
#: What compiled code calls in place of each of the libraries' functions, by its id.
FUNCTIONS = {id(f): stand_in for f, stand_in in (_STAND_INS | {f: f for f in _SAFE}).items()}
