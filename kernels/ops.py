"""The functions that formulas are written with. They take numbers, arrays or traced values."""

import math
from typing import Any, Protocol

import numpy as np

from kernels.engine import elementary
from kernels.engine.elementary import polynomial
from kernels.engine.graph import Node, apply

__all__ = [
    "Condition", "Real", "at_least", "clip", "degrees", "exp", "log", "maximum", "minimum",
    "polynomial", "power", "quotient", "sqrt", "where",
]  # fmt: skip


class Condition(Protocol):
    """A bool, an array of them, or a traced one. Join them with `&` and `|`, never `and` or `or`.

    Examples
    --------
    >>> print(kernels.ops.at_least(2.0, 1) & kernels.ops.at_least(2.0, 3))
    False
    """

    def __and__(self, other: Any, /) -> Any: ...
    def __rand__(self, other: Any, /) -> Any: ...
    def __or__(self, other: Any, /) -> Any: ...
    def __invert__(self) -> Any: ...


class Real(Protocol):
    """A float, an array of floats, or a traced value: whatever has a number's arithmetic.

    Examples
    --------
    >>> def half(x: kernels.ops.Real) -> kernels.ops.Real:
    ...     return x / 2
    >>> half(3.0)
    1.5
    """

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


#: Stands for "never governs", without inf·0 = NaN.
HUGE = 1e100
#: Stands for "not quite zero", without 0/0 = NaN.
TINY = 1e-100


def _dispatch(array_name: str, traced: Any, *args: Any) -> Real:
    if any(isinstance(arg, Node) for arg in args):
        return apply(traced, *args) if isinstance(traced, str) else traced(*args)
    spaces = (arg.__array_namespace__() for arg in args if hasattr(arg, "__array_namespace__"))
    return getattr(next((xp for xp in spaces if xp is not np), np), array_name)(*args)


def sqrt(x: Real) -> Real:
    """The square root.

    Parameters
    ----------
    x : Real
        Not negative, in any unit.

    Returns
    -------
    Real
        In the root of that unit.

    Examples
    --------
    >>> print(kernels.ops.sqrt(9.0))
    3.0
    """
    return _dispatch("sqrt", "sqrt", x)


def exp(x: Real) -> Real:
    """e to the power x.

    Parameters
    ----------
    x : Real
        A pure number.

    Returns
    -------
    Real
        Within 1e-15 of the true value.

    Examples
    --------
    >>> print(kernels.ops.exp(0.0))
    1.0
    """
    return _dispatch("exp", elementary.exp, x)


def log(x: Real) -> Real:
    """The natural logarithm.

    Parameters
    ----------
    x : Real
        A positive pure number.

    Returns
    -------
    Real
        Within 1e-15 of the true value.

    Examples
    --------
    >>> print(kernels.ops.log(1.0))
    0.0
    """
    return _dispatch("log", elementary.log, x)


def power(x: Real, y: Real) -> Real:
    """x to the power y.

    Parameters
    ----------
    x : Real
        The base, a pure number above 0.
    y : Real
        The exponent, a pure number.

    Returns
    -------
    Real
        xʸ.

    Examples
    --------
    >>> print(kernels.ops.power(4.0, 0.5))
    2.0
    """
    return _dispatch("pow", lambda x, y: exp(y * log(x)), x, y)


def quotient(a: Real, b: Real) -> Real:
    """a/b, rounded once. On traced values `/` multiplies by 1/b, which is quicker.

    Parameters
    ----------
    a : Real
        The dividend, in any unit.
    b : Real
        The divisor, in any unit.

    Returns
    -------
    Real
        In a's unit over b's.

    Examples
    --------
    >>> print(kernels.ops.quotient(3.0, 2.0))
    1.5
    """
    return _dispatch("divide", "div", a, b)


def degrees(tangent: Real) -> Real:
    """The angle that has this tangent.

    Parameters
    ----------
    tangent : Real
        A pure number.

    Returns
    -------
    Real
        In degrees.

    Examples
    --------
    >>> print(kernels.ops.degrees(1.0))
    45.0
    """
    return _dispatch("atan", elementary.atan, tangent) * (180 / math.pi)


def minimum(a: Real, b: Real) -> Real:
    """The lesser of two values. Traced, it does not carry NaN through.

    Parameters
    ----------
    a : Real
        One value, in any unit.
    b : Real
        The other value, in the unit of `a`.

    Returns
    -------
    Real
        In that unit.

    Examples
    --------
    >>> print(kernels.ops.minimum(1.0, 2.0))
    1.0
    """
    return _dispatch("minimum", "min", a, b)


def maximum(a: Real, b: Real) -> Real:
    """The greater of two values. Traced, it does not carry NaN through.

    Parameters
    ----------
    a : Real
        One value, in any unit.
    b : Real
        The other value, in the unit of `a`.

    Returns
    -------
    Real
        In that unit.

    Examples
    --------
    >>> print(kernels.ops.maximum(1.0, 2.0))
    2.0
    """
    return _dispatch("maximum", "max", a, b)


def where(condition: Condition, a: Real, b: Real) -> Real:
    """`a` where the condition holds, else `b`. Both are computed.

    Parameters
    ----------
    condition : Condition
        Which to take.
    a : Real
        The value where the condition holds, in any unit.
    b : Real
        The value where it does not hold, in the unit of `a`.

    Returns
    -------
    Real
        In that unit.

    Examples
    --------
    >>> print(kernels.ops.where(True, 1.0, 2.0))
    1.0
    """
    return _dispatch("where", "where", condition, a, b)


def clip(x: Real, low: Real, high: Real) -> Real:
    """x, kept between two limits.

    Parameters
    ----------
    x : Real
        The value, in any unit.
    low : Real
        The lower limit, in the unit of `x`.
    high : Real
        The upper limit, in the unit of `x`.

    Returns
    -------
    Real
        In that unit.

    Examples
    --------
    >>> print(kernels.ops.clip(5.0, 0.0, 2.0))
    2.0
    """
    return minimum(high, maximum(low, x))


def at_least(x: Real, limit: Real) -> Condition:
    """x ≥ limit, forgiving the rounding of a value that was meant to sit on the limit.

    Parameters
    ----------
    x : Real
        The value, in any unit.
    limit : Real
        The least value that passes, in the unit of `x`.

    Returns
    -------
    Condition
        Whether it holds.

    Examples
    --------
    >>> print(kernels.ops.at_least(0.3, 0.1 + 0.2))
    True
    """
    if isinstance(limit, Node) and not isinstance(x, Node):  # the allowance then costs nothing
        return limit <= x + 1e-12 * abs(x)
    return x >= limit - 1e-12 * abs(limit)
