"""The functions of `math` and NumPy, and Python's operators, on traced numbers."""

import math
import operator
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from kernels.engine import Node, elementary, ieee
from kernels.engine.graph import apply, as_node
from kernels.user.arithmetic import (
    CANCELLED,
    Number,
    absolute,
    add,
    both,
    compare,
    divide,
    either,
    extreme,
    floor_divide,
    logical,
    multiply,
    negative,
    numbers,
    numpy_among,
    one_of,
    raise_if,
    remainder,
    subtract,
    to_float,
    to_whole,
    truth_value,
    whole_if,
    worked_out,
)
from kernels.user.source_code import TooHard

MAX_POWER = 64
MAX_KNOTS = 100
LARGEST_LOG = 690.0  # beyond this, floats overflow or lose digits


def sqrt(x: Number) -> Number:
    if not x.never_negative:
        raise_if(x.number < 0, x)
    return worked_out(apply("sqrt", x.number), x, positive=True)


def exp(x: Number) -> Number:
    x.path.doubt(x.size > LARGEST_LOG)
    return worked_out(elementary.exp(x.number), x, inexact=True, positive=True)


def _log_of_positive(x: Number) -> Node:
    value = elementary.log(x.number)
    x.path.doubt((x.number > 0) & ~(value * value < LARGEST_LOG**2))
    return value


def log(x: Number, base: Number | None = None) -> Number:
    if base is not None:
        return divide(log(x), log(base))
    if x.constant and x.constant > 0:
        return worked_out(as_node(math.log(x.constant)), x, positive=x.constant >= 1)
    raise_if(x.number <= 0, x)
    value = _log_of_positive(x)
    x.path.doubt(abs(value) < CANCELLED, x.inexact)
    value = apply("where", ieee.equal(x.number, 0.0), -math.inf, value) if x.is_numpy else value
    return worked_out(value, x, inexact=True)


def power(x: Number, y: Number) -> Number:
    """Python decides wherever the result is complex, infinite or an exception."""
    base = x.number
    exponent = y.constant
    path = x.path
    are_whole = float not in (x.kind, y.kind)
    if exponent is not None and exponent.is_integer() and abs(exponent) <= MAX_POWER:
        if are_whole and exponent < 0 and numpy_among(x, y) is not False:
            raise TooHard("it takes a negative power of a NumPy whole number")
        is_exact = are_whole and exponent >= 0
        positive = x.never_negative or exponent % 2 == 0
        result = worked_out(
            ieee.power(base, y.number), x, y, inexact=not is_exact, positive=positive
        )
        path.doubt(result.size > 1e300)
        return whole_if((x, y), result) if is_exact else result
    if are_whole:
        raise TooHard("it raises a whole number to a whole power that varies")
    if exponent is None or exponent < 0:
        path.doubt(~(base > 0))
    elif not x.never_negative:
        path.doubt(base < 0)
    if exponent == 0.5:
        return worked_out(apply("sqrt", base), x, y, inexact=True, positive=True)
    of_base = log(x).node if (x.constant or 0) > 0 else _log_of_positive(x)
    logarithm = y.number * of_base
    if exponent is None:
        path.doubt(~(abs(logarithm) < LARGEST_LOG))
    elif abs(exponent) > 1:
        path.doubt(abs(logarithm) > LARGEST_LOG)
    value = apply("where", base <= 0, 0.0, elementary.exp(logarithm))
    return worked_out(value, x, y, inexact=True, positive=True)


def _smooth(function: Callable[..., Node], keeps_sign: bool = True) -> Callable[..., Number]:
    """A function that is inexact, but loses no digits."""

    def smooth(*args: Number) -> Number:
        positive = keeps_sign and args[0].never_negative
        for x in args:
            x.path.doubt(x.size > 1e150)
        return worked_out(
            function(*(x.number for x in args)), *args, inexact=True, positive=positive
        )

    return smooth


def _wave(function: Callable[[Node], Node]) -> Callable[[Number], Number]:
    def wave(x: Number) -> Number:
        value = function(x.number)
        x.path.doubt(~(abs(value) >= CANCELLED * x.size))  # near a zero, or far out
        return worked_out(value, x, inexact=True)

    return wave


def _atan2(y: Number, x: Number) -> Number:
    y.path.doubt(ieee.equal(y.number, 0.0) & (x.number <= 0))  # the sign of a zero decides
    return _smooth(ieee.atan2, keeps_sign=False)(y, x)


def _scaled(function: Callable[[Number], Number], factor: float) -> Callable[[Number], Number]:
    return lambda x: multiply(*numbers(function(x), factor))


def _numpy_extreme(op: str) -> Callable[[Number, Number], Number]:
    def of_two(a: Number, b: Number) -> Number:
        found = replace(extreme(op, a, b), is_numpy=True)
        return replace(found, node=apply("where", ieee.is_nan(b.number), b.number, found.node))

    return of_two


def _where(*args: Any) -> Number:
    condition, a, b = numbers(*args)
    holds = condition.truth
    inexact = either(both(holds, a.inexact), both(~holds, b.inexact))
    value = apply("where", holds, a.number, b.number)
    return one_of(value, a, b, inexact, a.never_negative and b.never_negative)


def _interp(x: Any, knots: Any, values: Any) -> Number:
    xp = np.asarray(knots, float)
    fp = np.asarray(values, float)
    if not 1 < xp.size == fp.size <= MAX_KNOTS or not np.all(np.diff(xp) > 0):
        raise TooHard(f"it interpolates in a table of over {MAX_KNOTS} rows, or one out of order")
    x.path.doubt(ieee.is_nan(x.number))
    value = as_node(fp[0])
    slopes = np.diff(fp) / np.diff(xp)
    for start, height, slope in zip(xp, fp, [*slopes, 0.0], strict=True):
        line = slope * (x.number - start) + height if slope else height
        value = apply("where", x.number >= start, line, value)
    x.path.doubt(abs(value) < CANCELLED * np.abs(fp).max(), x.inexact)
    return worked_out(value, x, positive=bool(fp.min() >= 0))


_sin = _wave(ieee.sin)
_cos = _wave(ieee.cos)
_equal = compare(ieee.equal)
_unequal = compare(lambda a, b: ~ieee.equal(a, b))
_SHARED: dict[str, Callable[..., Number]] = {
    "sqrt": sqrt,
    "exp": exp,
    "log": log,
    "log10": _scaled(log, 1 / math.log(10)),
    "log2": _scaled(log, 1 / math.log(2)),
    "cbrt": _smooth(ieee.cbrt),
    "fabs": lambda x: absolute(replace(x, node=x.number, kind=float)),
    "hypot": _smooth(lambda x, y: apply("sqrt", x * x + y * y)),
    "sin": _sin,
    "cos": _cos,
    "tan": lambda x: divide(_sin(x), _cos(x)),
    "tanh": _smooth(ieee.tanh),
    "radians": _scaled(lambda x: x, math.pi / 180),
    "degrees": _scaled(lambda x: x, 180 / math.pi),
    "isnan": lambda x: truth_value(ieee.is_nan(x.number), x),
}
MATH: dict[str, Any] = _SHARED | {
    "pow": lambda x, y: power(to_float(x), to_float(y)),
    "atan": _smooth(ieee.atan),
    "atan2": _atan2,
    "floor": lambda x: to_whole(ieee.floor, x),
    "ceil": lambda x: to_whole(ieee.ceil, x),
    "trunc": lambda x: to_whole(ieee.truncated, x),
}
OPERATORS: dict[str, Callable[..., Number]] = {
    "add": add,
    "sub": subtract,
    "mul": multiply,
    "truediv": divide,
    "floordiv": floor_divide,
    "mod": remainder,
    "pow": power,
    "and": logical(operator.and_),
    "or": logical(operator.or_),
}
COMPARISONS = {name: compare(getattr(operator, name)) for name in ("lt", "le", "gt", "ge")}
COMPARISONS |= {"eq": _equal, "ne": _unequal}


def _clip(x: Any, low: Any, high: Any) -> Any:
    x = x if low is None else np.maximum(x, low)
    return x if high is None else np.minimum(x, high)


def _numpy_rounding(name: str) -> Callable[[Number], Number]:
    return lambda x: replace(MATH[name](x), kind=x.kind, is_numpy=True)


NUMPY: dict[str, Callable[..., Number]] = _SHARED | {
    "add": add,
    "subtract": subtract,
    "multiply": multiply,
    "divide": divide,
    "floor_divide": floor_divide,
    "remainder": remainder,
    "power": power,
    "square": lambda x: multiply(x, x),
    "negative": negative,
    "absolute": absolute,
    "arctan": MATH["atan"],
    "arctan2": MATH["atan2"],
    "deg2rad": MATH["radians"],
    "rad2deg": MATH["degrees"],
    "floor": _numpy_rounding("floor"),
    "ceil": _numpy_rounding("ceil"),
    "minimum": _numpy_extreme("min"),
    "maximum": _numpy_extreme("max"),
    "less": COMPARISONS["lt"],
    "less_equal": COMPARISONS["le"],
    "greater": COMPARISONS["gt"],
    "greater_equal": COMPARISONS["ge"],
    "equal": _equal,
    "not_equal": _unequal,
}
ARRAY_FUNCTIONS: dict[Any, Callable[..., Number]] = {
    np.where: _where,
    np.clip: _clip,
    np.interp: _interp,
}
