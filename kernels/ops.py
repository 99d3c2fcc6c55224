"""The functions that formulas are written with. They take numbers, arrays or traced values."""

import math
from typing import Any, TypeAlias

import numpy as np

from kernels.engine import elementary
from kernels.engine.elementary import polynomial
from kernels.engine.graph import Node, apply

__all__ = [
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
    "sqrt",
    "where",
]

#: A float, an array of floats, or a traced value.
Real: TypeAlias = Any

#: Stands for "never governs" and for "not quite zero", without inf·0 = NaN.
HUGE, TINY = 1e100, 1e-100


def _dispatch(array_name: str, traced: Any, *args: Real) -> Real:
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


def degrees(tangent: Real) -> Real:
    """The angle that has this tangent, in degrees."""
    return _dispatch("atan", elementary.atan, tangent) * (180 / math.pi)


def minimum(a: Real, b: Real) -> Real:
    return _dispatch("minimum", "min", a, b)


def maximum(a: Real, b: Real) -> Real:
    return _dispatch("maximum", "max", a, b)


def where(condition: Real, a: Real, b: Real) -> Real:
    """`a` where the condition holds, else `b`. Both are computed."""
    return _dispatch("where", "where", condition, a, b)


def clip(x: Real, low: Real, high: Real) -> Real:
    return minimum(high, maximum(low, x))


def at_least(x: Real, limit: Real) -> Real:
    """x ≥ limit, forgiving the rounding of a value that was meant to sit on the limit."""
    return x >= limit - 1e-12 * abs(limit)
