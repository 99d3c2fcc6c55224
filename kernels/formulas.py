"""Users' one-line formulas, parsed into a graph. Their text is never run as Python."""

import ast
import math
import operator
from collections.abc import Callable, Mapping
from functools import reduce
from itertools import accumulate, pairwise
from typing import Any

from kernels.engine import Node, ieee, leaf
from kernels.engine.graph import apply, as_node, substitute
from kernels.errors import InputError, unknown

MAX_LENGTH, MAX_DEPTH = 2000, 50

_GRAMMAR = "numbers, names, + - * / **, comparisons, x if c else y, and sqrt exp log abs min max"
_ARITHMETIC: dict[type, Callable[[Node, Node], Node]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: ieee.divide,
    ast.Pow: ieee.power,
}
_COMPARISONS: dict[type, Callable[[Node, Node], Node]] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: ieee.equal,
    ast.NotEq: lambda a, b: ~ieee.equal(a, b),
}
_OF_ONE: dict[str, Callable[[Node], Node]] = {
    "sqrt": lambda x: apply("sqrt", x),
    "exp": ieee.exp,
    "log": ieee.log,
    "abs": ieee.absolute,
}
_OF_MANY = {"min": ieee.minimum, "max": ieee.maximum}


class Formula:
    """One formula. `reads` gives each name in it, and the character at which it first stands."""

    def __init__(self, place: str, text: Any) -> None:
        self.place, self.text = place, " ".join(str(text).split("\n")).strip()
        self.reads: dict[str, int] = {}
        if isinstance(text, bool) or not isinstance(text, str | int | float):
            raise self.error(None, 'it must be text, such as "0.25*d".')
        if len(self.text) > MAX_LENGTH:
            raise self.error(None, f"it has {len(self.text):,} characters; the limit is 2,000.")
        brackets = accumulate((c == "(") - (c == ")") for c in self.text)
        if (deep := next((i for i, n in enumerate(brackets) if n > MAX_DEPTH), None)) is not None:
            raise self.error(deep, f"it is nested over {MAX_DEPTH} levels deep. Split it in two.")
        if "#" in self.text:
            raise self.error(self.text.index("#"), f"a formula takes only {_GRAMMAR}.")
        try:
            tree = ast.parse(self.text, mode="eval").body
        except SyntaxError as error:
            column = max((error.offset or len(self.text)) - 1, 0)
            raise self.error(column, f"{error.msg}. A formula takes {_GRAMMAR}.") from None
        except (ValueError, RecursionError, MemoryError):
            raise self.error(None, f"it is nested over {MAX_DEPTH} levels deep.") from None
        self.graph = self._number(tree, 1)

    def error(self, column: int | None, cause: object) -> InputError:
        """An error that names this formula, and the place in it."""
        shown = self.text if len(self.text) <= 80 else f"{self.text[:77]}..."
        at = "" if column is None else f", at character {column + 1}"
        return InputError(f'{self.place} = "{shown}"{at}: {cause}')

    def on(self, values: Mapping[str, Any]) -> Node:
        """Its value, when each name that it reads stands for these."""
        return substitute(self.graph, {name: as_node(values[name]) for name in self.reads})

    def _column(self, part: ast.expr) -> int:
        return len(self.text.encode()[: part.col_offset].decode())

    def _name(self, name: str, part: ast.expr) -> Node:
        self.reads.setdefault(name, self._column(part))
        return leaf(name)

    def _chain(self, part: ast.BinOp, depth: int) -> Node:
        """a + b − c + …, which is one level however long it is."""
        links: list[ast.BinOp] = []
        left: ast.expr = part
        while isinstance(left, ast.BinOp) and type(left.op) in _ARITHMETIC:
            links.append(left)
            left = left.left
        value = self._number(left, depth + 1)
        for link in reversed(links):
            value = _ARITHMETIC[type(link.op)](value, self._number(link.right, depth + 1))
        return value

    def _call(self, name: str, part: ast.Call, depth: int) -> Node:
        if name not in (*_OF_ONE, *_OF_MANY):
            raise self.error(self._column(part), unknown("function", name, (*_OF_ONE, *_OF_MANY)))
        args = [self._number(arg, depth + 1) for arg in part.args]
        if name in _OF_ONE and len(args) == 1:
            return _OF_ONE[name](args[0])
        if name in _OF_MANY and len(args) > 1:
            return reduce(_OF_MANY[name], args)
        wanted = "one value" if name in _OF_ONE else "two values or more"
        raise self.error(self._column(part), f"{name} takes {wanted}.")

    def _number(self, part: ast.expr, depth: int) -> Node:
        """A comparison gives 1 or 0. NaN in any value that decides a result makes that NaN."""
        if depth > MAX_DEPTH + 1:
            raise self.error(self._column(part), f"it is nested over {MAX_DEPTH} levels deep.")
        match part:
            case ast.Constant(value=int() | float() as x) if type(x) is not bool and x < 1e300:
                return as_node(float(x))
            case ast.Name(id=name):
                return self._name(name, part)
            case ast.Attribute(value=ast.Name(id=model), attr=output):
                return self._name(f"{model}.{output}", part)
            case ast.UnaryOp(op=ast.UAdd() | ast.USub() as sign):
                node = self._number(part.operand, depth + 1)
                negative = as_node(-node.value) if node.op == "const" else -node
                return negative if isinstance(sign, ast.USub) else node
            case ast.BinOp() if type(part.op) in _ARITHMETIC:
                return self._chain(part, depth)
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                return self._call(name, part, depth)
            case ast.Compare() if all(type(op) in _COMPARISONS for op in part.ops):
                sides = [self._number(x, depth + 1) for x in (part.left, *part.comparators)]
                pairs = zip(part.ops, pairwise(sides), strict=True)
                holds = reduce(operator.and_, (_COMPARISONS[type(op)](*x) for op, x in pairs))
                undefined = reduce(operator.or_, map(ieee.is_nan, sides))
                return apply("where", undefined, math.nan, apply("where", holds, 1.0, 0.0))
            case ast.IfExp():
                test, *sides = (
                    self._number(x, depth + 1) for x in (part.test, part.body, part.orelse)
                )
                chosen = apply("where", ~ieee.equal(test, 0.0), *sides)
                return apply("where", ieee.is_nan(test), math.nan, chosen)
        hint = " For a power, write **." if "^" in self.text else ""
        piece = ast.get_source_segment(self.text, part)
        raise self.error(
            self._column(part), f"'{piece:.40}' is not allowed. A formula takes {_GRAMMAR}.{hint}"
        )
