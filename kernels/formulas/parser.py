"""Users' one-line formulas, parsed into a graph. Their text is never run as Python."""

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from kernels.engine import Node, ieee, leaf, opaque
from kernels.engine.graph import apply, as_node, substitute
from kernels.errors import InputError, unknown
from kernels.variables.units import factor_between, is_common_unit, our_unit_for

MAX_LENGTH = 2000
MAX_DEPTH = 50

_GRAMMAR = (
    "numbers, with or without a unit, names, + - * / **, comparisons, x if c else y, "
    "and sqrt exp log abs min max nominal"
)
_WORD = r"[A-Za-z]+(?:(?:\^|\*\*)?[23]|[²³])?(?![\w.])"
_NUMBER_AND_UNIT = re.compile(
    r"(?<![\w.])(?P<numerator>\d+ */ *)?(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?) *"
    rf'(?P<unit>{_WORD}|[%°"])(?P<per> */ *{_WORD})?'
)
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
    "nominal": lambda x: x,
}


def _as_python(function: Callable[..., float], quiet: Any, *args: Any) -> Any:
    """The C library's very bits, which Python gives. Where it would raise, NumPy's value."""

    def one(*numbers: float) -> float:
        try:
            return function(*numbers)
        except (ValueError, OverflowError):
            return quiet(*numbers)

    return np.asarray(np.frompyfunc(one, len(args), 1)(*args), float)


@dataclass(frozen=True)
class _Exactly:
    """A call of one of `math`'s functions, which is slow, for a value that is to be compared."""

    name: str

    def __call__(self, *args: Any) -> Any:
        if any(isinstance(x, Node) for x in args):
            return opaque(self, *args)
        return _as_python(getattr(math, self.name), getattr(np, self.name), *args)


_OF_MANY = {"min": ieee.minimum, "max": ieee.maximum}


class WrittenUnit(NamedTuple):
    """The unit that follows a number."""

    text: str
    ours: str
    factor: float


def _written_unit(match: re.Match[str]) -> WrittenUnit | None:
    """In "2 N/mm2" the unit goes on past the stroke, and in "2 in/d" it does not."""
    whole = match["unit"] + (match["per"] or "")
    is_one_unit = is_common_unit(whole) and our_unit_for(whole) in ("MPa", "kg/m^3", "kN/m")
    text = whole if is_one_unit else match["unit"]
    ours = our_unit_for(text) if is_common_unit(text) else None
    return WrittenUnit(text, ours, factor_between(text, ours) or 1.0) if ours else None


class Formula:
    """One formula. `reads` gives each name in it, and the character at which it first stands.

    It `follows` the samples of those that stand outside nominal().
    """

    def __init__(self, place: str, text: Any) -> None:
        self.place = place
        self.text = " ".join(str(text).split("\n")).strip()
        self.reads: dict[str, int] = {}
        self.follows: dict[str, None] = {}
        self._nominal: dict[str, None] = {}
        self.compares: set[str] = set()  # the names that stand in a comparison
        self._inside_nominal = self._inside_comparison = 0
        if isinstance(text, bool) or not isinstance(text, str | int | float):
            raise self.error(None, 'it must be text, such as "0.25*d".')
        if len(self.text) > MAX_LENGTH:
            raise self.error(None, f"it has {len(self.text):,} characters; the limit is 2,000.")
        brackets = accumulate((c == "(") - (c == ")") for c in self.text)
        if (deep := next((i for i, n in enumerate(brackets) if n > MAX_DEPTH), None)) is not None:
            raise self.error(deep, f"it is nested over {MAX_DEPTH} levels deep. Split it in two.")
        if "#" in self.text:
            raise self.error(self.text.index("#"), f"a formula takes only {_GRAMMAR}.")
        self.units: dict[int, WrittenUnit] = {}  # by the character at which the number stands
        self._python = _NUMBER_AND_UNIT.sub(self._without_unit, self.text)
        self.graph = self._whole()

    def _whole(self) -> Node:
        return self._number(self.tree(), 1)

    def make_exact(self) -> None:
        """Compute it to Python's last digit, since another formula compares its value."""
        self._inside_comparison = 1
        self.graph = self._whole()

    def _compared(self, part: ast.expr, depth: int) -> Node:
        self._inside_comparison += 1
        value = self._number(part, depth)
        self._inside_comparison -= 1
        return value

    def _without_unit(self, match: re.Match[str]) -> str:
        """Spaces take the unit's place, so that every other character keeps its own."""
        if (unit := _written_unit(match)) is None:
            return match[0]
        if match["numerator"]:
            cause = f"'{match[0]}' may be a fraction or a division. Write a decimal, or brackets."
            raise self.error(match.start(), cause)
        self.units[match.start()] = unit
        end = match.start("unit") + len(unit.text)
        return match["number"].ljust(end - match.start()) + self.text[end : match.end()]

    def tree(self) -> ast.expr:
        """The formula as Python reads it, once the units are taken off its numbers."""
        try:
            return ast.parse(self._python, mode="eval").body
        except SyntaxError as error:
            column = max((error.offset or len(self.text)) - 1, 0)
            raise self.error(column, f"{error.msg}. A formula takes {_GRAMMAR}.") from None
        except (ValueError, RecursionError, MemoryError):
            raise self.error(None, f"it is nested over {MAX_DEPTH} levels deep.") from None

    def error(self, column: int | None, cause: object) -> InputError:
        """An error that names this formula, and the place in it."""
        shown = self.text if len(self.text) <= 80 else f"{self.text[:77]}..."
        at = "" if column is None else f", at character {column + 1}"
        return InputError(f'{self.place} = "{shown}"{at}: {cause}')

    def of(self, sampled: Callable[[str], Any], nominal: Callable[[str], Any]) -> Node:
        """Its value, given what looks up a name in this sample, and in the beam as designed."""
        values = {name: as_node(sampled(name)) for name in self.follows}
        values |= {f"nominal({name})": as_node(nominal(name)) for name in self._nominal}
        return substitute(self.graph, values)

    def on(self, values: Mapping[str, Any]) -> Node:
        """Its value, when each name that it reads stands for these."""
        return self.of(values.__getitem__, values.__getitem__)

    def column(self, part: ast.expr) -> int:
        """The character at which a part of its tree starts."""
        return len(self._python.encode()[: part.col_offset].decode())

    def _name(self, name: str, part: ast.expr) -> Node:
        self.reads.setdefault(name, self.column(part))
        (self._nominal if self._inside_nominal else self.follows)[name] = None
        if self._inside_comparison:
            self.compares.add(name)
        return leaf(f"nominal({name})" if self._inside_nominal else name)

    def _chain(self, part: ast.BinOp, depth: int) -> Node:
        """a + b − c + …, which is one level however long it is."""
        links: list[ast.BinOp] = []
        left: ast.expr = part
        while isinstance(left, ast.BinOp) and type(left.op) in _ARITHMETIC:
            links.append(left)
            left = left.left
        value = self._number(left, depth + 1)
        for link in reversed(links):
            is_exact = self._inside_comparison and isinstance(link.op, ast.Pow)
            operation = _Exactly("pow") if is_exact else _ARITHMETIC[type(link.op)]
            value = operation(value, self._number(link.right, depth + 1))
        return value

    def _call(self, name: str, part: ast.Call, depth: int) -> Node:
        if name not in (*_OF_ONE, *_OF_MANY):
            raise self.error(self.column(part), unknown("function", name, (*_OF_ONE, *_OF_MANY)))
        self._inside_nominal += name == "nominal"
        args = [self._number(arg, depth + 1) for arg in part.args]
        self._inside_nominal -= name == "nominal"
        if name in _OF_ONE and len(args) == 1:
            is_exact = self._inside_comparison and name in ("exp", "log")
            return (_Exactly(name) if is_exact else _OF_ONE[name])(args[0])
        if name in _OF_MANY and len(args) > 1:
            return reduce(_OF_MANY[name], args)
        wanted = "one value" if name in _OF_ONE else "two values or more"
        raise self.error(self.column(part), f"{name} takes {wanted}.")

    def _number(self, part: ast.expr, depth: int) -> Node:
        """A comparison gives 1 or 0. NaN in any value that decides a result makes that NaN."""
        if depth > MAX_DEPTH + 1:
            raise self.error(self.column(part), f"it is nested over {MAX_DEPTH} levels deep.")
        match part:
            case ast.Constant(value=int() | float() as x) if type(x) is not bool and x < 1e300:
                unit = self.units.get(self.column(part))
                return as_node(float(f"{x * unit.factor:.15g}") if unit else float(x))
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
                sides = [self._compared(x, depth + 1) for x in (part.left, *part.comparators)]
                pairs = zip(part.ops, pairwise(sides), strict=True)
                holds = reduce(operator.and_, (_COMPARISONS[type(op)](*x) for op, x in pairs))
                undefined = reduce(operator.or_, map(ieee.is_nan, sides))
                return apply("where", undefined, math.nan, apply("where", holds, 1.0, 0.0))
            case ast.IfExp():
                test = self._compared(part.test, depth + 1)
                sides = [self._number(x, depth + 1) for x in (part.body, part.orelse)]
                chosen = apply("where", ~ieee.equal(test, 0.0), *sides)
                return apply("where", ieee.is_nan(test), math.nan, chosen)
        hint = " For a power, write **." if "^" in self.text else ""
        piece = ast.get_source_segment(self._python, part)
        raise self.error(
            self.column(part), f"'{piece:.40}' is not allowed. A formula takes {_GRAMMAR}.{hint}"
        )
