"""Functions that behave as the C library's do for every argument: zero, infinite and NaN too.

Users' formulas need that. Built-in models know their arguments, and use `elementary` directly.
"""

import math
from typing import Any

from kernels.engine import elementary
from kernels.engine.elementary import polynomial
from kernels.engine.graph import Node, apply, as_node

_WHOLE = 2.0**52  # every float from here up is a whole number
_LARGEST_POWER = 64  # up to here, a whole power is repeated multiplication
# π/2 in three parts, whole multiples of the first two of which are exact (Cody and Waite).
_HALF_PI = (1.5707963267341256, 6.077100506303966e-11, 2.0222662487959506e-21)
_SINE = [(-1) ** i / math.factorial(2 * i + 1) for i in range(11)]


def _where(condition: Any, a: Any, b: Any) -> Node:
    return apply("where", condition, a, b)


def equal(a: Node, b: Any) -> Node:
    return a == b


def _is_negative(x: Node) -> Node:
    return (x < 0) | (1 / x < 0)  # −0 too


def absolute(x: Node) -> Node:
    return apply("add", abs(x), 0.0)  # never −0


def is_nan(x: Node) -> Node:
    return ~(x <= x)


def minimum(a: Node, b: Node) -> Node:
    """NaN if either is."""
    return _where(is_nan(a), a, apply("min", a, b))


def maximum(a: Node, b: Node) -> Node:
    """NaN if either is."""
    return _where(is_nan(a), a, apply("max", a, b))


def divide(a: Any, b: Any) -> Node:
    """The exact quotient. A product with 1/b can miss a threshold such as a/d ≤ 2 by one bit."""
    b = as_node(b)
    is_power_of_two = b.op == "const" and abs(math.frexp(b.value)[0]) == 0.5
    return as_node(a) * (1 / b.value) if is_power_of_two else apply("div", a, b)


def nearest(x: Node) -> Node:
    """The nearest whole number, or the even one of two."""
    shift = _where(x < 0, -_WHOLE, _WHOLE)
    return _where(abs(x) < _WHOLE, apply("add", x, shift) - shift, x)


def floor(x: Node) -> Node:
    return _where(nearest(x) > x, nearest(x) - 1, nearest(x))


def ceil(x: Node) -> Node:
    return -floor(-x)


def truncated(x: Node) -> Node:
    return _where(x < 0, ceil(x), floor(x))


def exp(x: Node) -> Node:
    return _where(x > 708, math.inf, _where(x < -708, 0.0, elementary.exp(x)))


def log(x: Node) -> Node:
    if x.op == "const" and x.value > 0:
        return as_node(math.log(x.value))
    return _where(equal(x, 0.0), -math.inf, _where(x > 1e308, math.inf, elementary.log(x)))


def power(x: Node, y: Node) -> Node:
    if y.op != "const":
        size = exp(y * log(abs(x)))
        is_whole = equal(nearest(x), x) & equal(nearest(y), y) & (y > 0) & (size < 1e13)
        size = _where(is_whole, nearest(size), size)  # so that 10³ is 1000
        sign = _where(equal(floor(y), y), 1 - 2 * (y - 2 * floor(y * 0.5)), math.nan)
        return _where(equal(y, 0.0) | equal(x, 1.0), 1.0, _where(x < 0, sign * size, size))
    exponent = float(y.value)
    if exponent == 0:
        return as_node(1.0)
    if abs(exponent) == 0.5:
        return apply("sqrt", x) if exponent > 0 else 1 / apply("sqrt", x)
    if exponent.is_integer() and abs(exponent) <= _LARGEST_POWER:
        return x ** int(exponent) if exponent > 0 else 1 / x ** int(-exponent)
    if exponent.is_integer():
        return _where(x < 0, (-1) ** exponent, 1.0) * exp(exponent * log(abs(x)))
    return exp(exponent * log(x))


def cbrt(x: Node) -> Node:
    return _where(x < 0, -1.0, 1.0) * exp(log(abs(x)) * (1 / 3))


def _sine(x: Node, quarter_turns: int) -> Node:
    """sin(x + quarter_turns·π/2), for |x| up to about a million. Beyond that it is NaN."""
    turns = floor(x * (1 / math.pi) + (quarter_turns + 1) / 2)
    r = x
    for part in _HALF_PI:
        r = r - (2 * turns - quarter_turns) * part
    sign = 1 - 2 * (turns - 2 * floor(turns * 0.5))
    return _where(abs(x) < 1e6, sign * r * polynomial(r * r, _SINE), math.nan)


def sin(x: Node) -> Node:
    return _sine(x, 0)


def cos(x: Node) -> Node:
    return _sine(x, 1)


def tanh(x: Node) -> Node:
    series = x * polynomial(x * x, (1, -1 / 3, 2 / 15, -17 / 315))
    return _where(abs(x) < 0.01, series, 1 - 2 / (exp(2 * x) + 1))


def atan(x: Node) -> Node:
    return elementary.atan(apply("min", 1e100, apply("max", -1e100, x)))


def atan2(y: Node, x: Node) -> Node:
    angle = _where(equal(x, 0.0) & equal(y, 0.0), 0.0, atan(divide(y, x)))
    return _where(_is_negative(x), angle + _where(_is_negative(y), -math.pi, math.pi), angle)
