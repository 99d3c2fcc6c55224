"""The functions that formulas are written with. They take numbers, arrays or traced values."""

import math
from typing import Any, Protocol

import numpy as np

from kernels.engine import elementary
from kernels.engine.elementary import polynomial
from kernels.engine.graph import Node, apply

__all__ = [
    "Condition",
    "Real",
    "at_least",
    "clip",
    "degrees",
    "exp",
    "log",
    "maximum",
    "minimum",
    "polynomial",
    "power",
    "quotient",
    "sqrt",
    "where",
]


class Condition(Protocol):
    """A bool, an array of them, or a traced one. Join them with & and |, never `and` or `or`."""

    def __and__(self, other: Any, /) -> Any: ...
    def __rand__(self, other: Any, /) -> Any: ...
    def __or__(self, other: Any, /) -> Any: ...
    def __invert__(self) -> Any: ...


class Real(Protocol):
    """A float, an array of floats, or a traced value: whatever has a number's arithmetic."""

    def __add__(self, other: Any, /) -> "Real": ...
    def __radd__(self, other: Any, /) -> "Real": ...
    def __sub__(self, other: Any, /) -> "Real": ...
    def __rsub__(self, other: Any, /) -> "Real": ...
    def __mul__(self, other: Any, /) -> "Real": ...
    def __rmul__(self, other: Any, /) -> "Real": ...
    def __truediv__(self, other: Any, /) -> "Real": ...
    def __rtruediv__(self, other: Any, /) -> "Real": ...
    def __pow__(self, other: int, /) -> "Real": ...
    def __neg__(self) -> "Real": ...
    def __abs__(self) -> "Real": ...
    def __lt__(self, other: Any, /) -> Condition: ...
    def __le__(self, other: Any, /) -> Condition: ...
    def __gt__(self, other: Any, /) -> Condition: ...
    def __ge__(self, other: Any, /) -> Condition: ...


#: Stands for "never governs" and for "not quite zero", without inf·0 = NaN.
HUGE, TINY = 1e100, 1e-100


def _dispatch(array_name: str, traced: Any, *args: Any) -> Real:
    if any(isinstance(arg, Node) for arg in args):
        return apply(traced, *args) if isinstance(traced, str) else traced(*args)
    spaces = (arg.__array_namespace__() for arg in args if hasattr(arg, "__array_namespace__"))
    return getattr(next((xp for xp in spaces if xp is not np), np), array_name)(*args)


def sqrt(x: Real) -> Real:
    return _dispatch("sqrt", "sqrt", x)


def exp(x: Real) -> Real:
    return _dispatch("exp", elementary.exp, x)


def log(x: Real) -> Real:
    return _dispatch("log", elementary.log, x)


def power(x: Real, y: Real) -> Real:
    """xʸ for x > 0."""
    return _dispatch("pow", lambda x, y: exp(y * log(x)), x, y)


def quotient(a: Real, b: Real) -> Real:
    """a/b, rounded once. On traced values `/` multiplies by 1/b, which is quicker."""
    return _dispatch("divide", "div", a, b)


def degrees(tangent: Real) -> Real:
    """The angle that has this tangent, in degrees."""
    return _dispatch("atan", elementary.atan, tangent) * (180 / math.pi)


def minimum(a: Real, b: Real) -> Real:
    return _dispatch("minimum", "min", a, b)


def maximum(a: Real, b: Real) -> Real:
    return _dispatch("maximum", "max", a, b)


def where(condition: Condition, a: Real, b: Real) -> Real:
    """`a` where the condition holds, else `b`. Both are computed."""
    return _dispatch("where", "where", condition, a, b)


def clip(x: Real, low: Real, high: Real) -> Real:
    return minimum(high, maximum(low, x))


def at_least(x: Real, limit: Real) -> Condition:
    """x ≥ limit, forgiving the rounding of a value that was meant to sit on the limit."""
    return x >= limit - 1e-12 * abs(limit)
