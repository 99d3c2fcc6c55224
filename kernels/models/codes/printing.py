"""A formula's text, made from its code, so that the two cannot differ.

A function that is called on symbols in place of numbers gives its graph, which is written out here.
That covers products, with `minimum`, `sqrt` and division by a symbol, and refuses anything else.
"""

import inspect
from collections.abc import Callable

from kernels.engine.graph import as_node, leaf
from kernels.ops import HUGE, Real

#: Numbers lead a product. Factors that begin with these end it, in this order.
_LAST = ("w", "min(", "sin(", "tan(", "/")
#: How an equation writes what a sheet's working spells out. An equation is for nominal strength.
_IN_AN_EQUATION = {
    "/gamma_c": "",
    "/gamma_s": "",
    "*": "·",
    "(theta)": "θ",
    "sqrt(fc)": "√fc",
    "beta_s": "β_s",
    "nu·": "ν·",
}


def symbol(name: str) -> Real:
    """A value that prints as `name`."""
    return leaf(name)


def in_symbols(function: Callable[..., Real]) -> Real:
    """What `function` gives when each argument is the symbol of its own name."""
    return function(*map(symbol, inspect.signature(function).parameters))


def as_working(formula: Real) -> str:
    """For the calculation sheet, such as "As*fy*tan(theta)/gamma_s"."""
    return _product(_factors(formula))


def as_equation(formula: Real) -> str:
    """For `explain`, such as "As·fy·tanθ"."""
    text = as_working(formula)
    for spelled_out, short in _IN_AN_EQUATION.items():
        text = text.replace(spelled_out, short)
    return text


def _factors(formula: Real) -> list[str]:
    """The text of each factor. That of a divisor begins with "/"."""
    node = as_node(formula)
    match node.op:
        case "input":
            return [node.value]
        case "const":
            return [f"{node.value:g}"]
        case "mul":
            return _factors(node.args[0]) + _factors(node.args[1])
        case "reciprocal" if node.args[0].op == "input":
            return [f"/{node.args[0].value}"]
        case "sqrt":
            return [f"sqrt({as_working(node.args[0])})"]
        case "min":
            return _lesser(_factors(node.args[0]), _factors(node.args[1]))
    raise ValueError(f"A formula with the operation '{node.op}' must be written out by hand.")


def _lesser(first: list[str], second: list[str]) -> list[str]:
    """The factors of the lesser of two positive products. Those that they share go outside."""
    if f"{HUGE:g}" in first:  # it never governs
        return second
    shared = []
    for factor in first.copy():
        if factor in second:
            shared.append(factor)
            first.remove(factor)
            second.remove(factor)
    return [*shared, f"min({_product(first)}, {_product(second)})"]


def _product(factors: list[str]) -> str:
    return "*".join(sorted(factors, key=_place)).replace("*/", "/") or "1"


def _place(factor: str) -> int:
    """Where a factor stands in its product."""
    for place, start in enumerate(_LAST, start=2):
        if factor.startswith(start):
            return place
    return 0 if factor[0].isdigit() else 1
