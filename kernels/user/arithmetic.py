"""Python's arithmetic on traced numbers: its whole numbers, its exceptions and its rounding.

Our exp, log and the like differ from Python's in the last digits. Wherever that could matter, as in
a comparison or a floor, the point is marked as unsure, and Python itself then computes it.
"""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any

import numpy as np

from kernels.engine import Node, ieee
from kernels.engine.graph import apply, as_node
from kernels.user.source_code import TooHard

MAX_DECISIONS = 40
NEAR = 1e-9  # of a value: within this of a threshold, Python decides
CANCELLED = 1e-4  # a difference this small has lost too many of its digits
WHOLE = 2.0**50  # up to here, floats hold Python's whole numbers and their quotients exactly


@dataclass
class Path:
    """One way through the function. After its `planned` choices it takes each branch."""

    planned: Sequence[bool]
    #: Whether a value is ever negative at the seeded points.
    is_seen_negative: Callable[[Node], bool]
    choices: dict[Node, bool] = field(default_factory=dict)
    raises: dict[Node, None] = field(default_factory=dict)  # where Python would raise
    unsure: dict[Node, None] = field(default_factory=dict)
    made_text_at: str = ""

    def decide(self, condition: Node) -> bool:
        if condition not in self.choices:
            count = len(self.choices)
            if count == MAX_DECISIONS:
                raise TooHard("it loops until a condition holds; loop a fixed number of times")
            self.choices[condition] = self.planned[count] if count < len(self.planned) else True
        return self.choices[condition]

    def doubt(self, condition: Node, inexact: Any = True) -> None:
        if inexact is not False:
            self.unsure[condition & inexact] = None


def either(*conditions: Any) -> Any:
    """Their `or`, as a plain bool where that is known already."""
    if any(x is True for x in conditions):
        return True
    traced = [x for x in conditions if x is not False]
    return reduce(operator.or_, dict.fromkeys(traced)) if traced else False


def both(condition: Node, inexact: Any) -> Any:
    return False if inexact is False else condition & inexact


@dataclass(frozen=True, eq=False, repr=False)
class Number:
    """A float, an int or a bool: Python's own, or else NumPy's, which never raises."""

    node: Node
    path: Path
    kind: type = float
    is_numpy: bool | None = False  # None where that differs from point to point
    inexact: Any = False  # where its last digits may differ from Python's
    never_negative: bool = False

    @property
    def number(self) -> Node:
        return apply("where", self.node, 1.0, 0.0) if self.node.is_bool else self.node

    @property
    def size(self) -> Node:
        return self.number if self.never_negative else abs(self.number)

    @property
    def constant(self) -> float | None:
        return float(self.node.value) if self.node.op == "const" else None

    @property
    def truth(self) -> Node:
        return self.node if self.node.is_bool else ~ieee.equal(self.node, 0.0)


def numbers(*values: Any) -> list[Number]:
    """The values, of which at least one is traced, all so."""
    first = next(x for x in values if isinstance(x, Number))

    def constant(value: Any) -> Number:
        value = value[()] if type(value) is np.ndarray and not value.ndim else value
        kinds = {np.float64: float, np.int64: int, np.bool_: bool}
        kind = kinds.get(type(value), type(value))
        if kind not in kinds.values() or (kind is int and abs(value) >= WHOLE):
            raise TooHard(f"it works with {value!r:.30}, which is no ordinary float")
        node = as_node(value if kind is bool else float(value))
        return type(first)(
            node, first.path, kind, type(value) in kinds, never_negative=bool(value >= 0)
        )

    return [x if isinstance(x, Number) else constant(x) for x in values]


def numpy_among(*args: Number) -> bool | None:
    found = {x.is_numpy for x in args}
    return True if True in found else None if None in found else False


def worked_out(node: Node, *args: Number, inexact: Any = False, positive: bool = False) -> Number:
    """A float that is worked out from `args`."""
    inexact = either(inexact, *(x.inexact for x in args))
    return type(args[0])(node, args[0].path, float, numpy_among(*args), inexact, positive)


def truth_value(node: Node, *args: Number) -> Number:
    return type(args[0])(node, args[0].path, bool, numpy_among(*args), never_negative=True)


def whole_if(args: Sequence[Number], result: Number) -> Number:
    """Arithmetic on whole numbers gives one, with no limit on its size and no −0."""
    if any(x.kind is float for x in args):
        return result
    if result.is_numpy is not False and all(x.kind is bool for x in args):
        raise TooHard("it does arithmetic on NumPy's truth values")
    result.path.doubt(result.size >= WHOLE)
    return replace(result, node=apply("add", result.node, 0.0), kind=int)


def raise_if(condition: Node, *args: Number) -> None:
    if (is_numpy := numpy_among(*args)) is None:
        args[0].path.doubt(condition)
    elif not is_numpy:
        args[0].path.raises[condition] = None


def _sum(node: Node, a: Number, b: Number, is_same_sign: bool) -> Number:
    result = worked_out(node, a, b, positive=is_same_sign)
    if not is_same_sign and 0 not in (a.constant, b.constant):
        larger = b if b.never_negative or b.constant is not None else a  # they are about equal
        a.path.doubt(abs(node) < CANCELLED * larger.size, result.inexact)
    return whole_if((a, b), result)


def add(a: Number, b: Number) -> Number:
    unknown = [x for x in (a, b) if not x.never_negative]
    is_inexact = either(a.inexact, b.inexact) is not False
    # Terms that are positive in practice cannot cancel, and their signs are quicker to watch.
    if is_inexact and not any(a.path.is_seen_negative(x.number) for x in unknown):
        while unknown:
            a.path.doubt(unknown.pop().number < 0)
    return _sum(apply("add", a.number, b.number), a, b, not unknown)


def subtract(a: Number, b: Number) -> Number:
    return _sum(a.number - b.number, a, b, False)


def multiply(a: Number, b: Number) -> Number:
    positive = a is b or (a.never_negative and b.never_negative)
    return whole_if((a, b), worked_out(a.number * b.number, a, b, positive=positive))


def divide(a: Number, b: Number) -> Number:
    if not b.constant:
        raise_if(b.size <= 0, a, b)
    positive = a.never_negative and b.never_negative
    return worked_out(ieee.divide(a.number, b.number), a, b, positive=positive)


def negative(x: Number) -> Number:
    return whole_if([x], worked_out(-x.number, x))


def absolute(x: Number) -> Number:
    return whole_if([x], worked_out(ieee.absolute(x.number), x, positive=True))


def to_float(x: Number) -> Number:
    return replace(x, node=x.number, kind=float, is_numpy=False)


def to_whole(rounding: Callable[[Node], Node], x: Number, at: float = 0.0) -> Number:
    """An int, by a `rounding` that steps `at` this much past each whole number."""
    x.path.doubt(~(x.size < WHOLE))
    x.path.doubt(abs(x.number - at - ieee.nearest(x.number - at)) < NEAR * x.size, x.inexact)
    node = apply("add", rounding(x.number), 0.0)
    return type(x)(node, x.path, int, never_negative=x.never_negative)


def floor_divide(a: Number, b: Number) -> Number:
    are_whole = float not in (a.kind, b.kind)
    # Python's quotient of floats is not rounded before its floor is taken.
    quotient = replace(divide(a, b), inexact=not are_whole)
    whole = to_whole(ieee.floor, quotient)
    if not are_whole:
        a.path.doubt(ieee.equal(quotient.node, 0.0) & ~ieee.equal(a.number, 0.0))
    return whole_if((a, b), replace(whole, kind=float, is_numpy=quotient.is_numpy))


def remainder(a: Number, b: Number) -> Number:
    a.path.doubt(b.size >= np.inf)
    taken = multiply(floor_divide(a, b), b)
    return subtract(a, taken if taken.kind is int else replace(taken, inexact=True))


def compare(holds: Callable[[Node, Node], Node]) -> Callable[[Number, Number], Number]:
    def compare(a: Number, b: Number) -> Number:
        if 0 not in (a.constant, b.constant):  # a sign is never in doubt: see `_sum`
            near = abs(a.number - b.number) < NEAR * (a if b.constant is None else b).size
            a.path.doubt(near, either(a.inexact, b.inexact))
        return truth_value(holds(a.number, b.number), a, b)

    return compare


def logical(operation: Callable[[Node, Node], Node]) -> Callable[[Number, Number], Number]:
    def logical(a: Number, b: Number) -> Number:
        if a.kind is not bool or b.kind is not bool:
            raise TooHard("it works on the bits of a number")
        return truth_value(operation(a.node, b.node), a, b)

    return logical


def one_of(node: Node, a: Number, b: Number, inexact: Any, positive: bool) -> Number:
    """A value that is sometimes `a`, and sometimes `b`."""
    kind = float if float in (a.kind, b.kind) else int
    is_numpy = a.is_numpy if a.is_numpy == b.is_numpy else None
    return type(a)(node, a.path, kind, is_numpy, inexact, positive)


def extreme(op: str, kept: Number, later: Number) -> Number:
    """Python's "min" or "max", which keeps the earlier value unless the later one beats it."""
    value = apply(op, later.number, kept.number)
    inexact = either(
        *(both(~(abs(x.number - value) > NEAR * x.size), x.inexact) for x in (kept, later))
    )
    positive = (any if op == "max" else all)(x.never_negative for x in (kept, later))
    return one_of(value, kept, later, inexact, positive)
