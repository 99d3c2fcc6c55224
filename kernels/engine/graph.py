"""Expression graphs, recorded by calling a formula on `Node`s in place of numbers.

Every operation is rounded as IEEE 754 says, so NumPy and the compiled loops give the same bits,
and no result depends on how the work was split. But a/b is recorded as a·(1/b).
"""

from __future__ import annotations

import hashlib
import threading
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from kernels.engine.late_imports import fork_safe
from kernels.engine.operations import OPERATIONS, LookupTable

#: The `op` of a node that `with_fallback` makes. It is hashed into the fingerprint of a user's
#: model, so stores that are already saved need it spelt like this.
_WITH_FALLBACK = "settled"

_lock = fork_safe(threading.Lock())
_known: WeakValueDictionary[tuple[Any, ...], Node] = WeakValueDictionary()


def _is(value: Any, number: int) -> bool:
    return not isinstance(value, Node) and value == number


class Node:
    """One value of a formula. Equal expressions are one object, so each is computed once."""

    __slots__ = ("__weakref__", "args", "depth", "is_bool", "op", "value")
    __array_ufunc__ = None  # makes NumPy scalars defer to the operators below

    def __init__(self, op: str, args: tuple[Node, ...], value: Any) -> None:
        self.op = op
        self.args = args
        self.value = value
        self.depth: int = 1 + max([arg.depth for arg in args] or [0])
        self.is_bool = (
            OPERATIONS[op].is_logical if op in OPERATIONS else isinstance(value, np.bool_)
        )

    @property
    def array_type(self) -> str:
        return "bool" if self.is_bool else "float64"

    @property
    def has_fallback(self) -> bool:
        """Whether `with_fallback` made it."""
        return self.op == _WITH_FALLBACK

    def __reduce__(self) -> tuple[Any, ...]:
        # As a flat list, since a deep graph would exhaust the stack.
        number = {node: i for i, node in enumerate(in_order([self]))}
        return _rebuild, ([(n.op, [number[arg] for arg in n.args], n.value) for n in number],)

    def __add__(self, other: Any) -> Node:
        return self if _is(other, 0) else apply("add", self, other)

    def __sub__(self, other: Any) -> Node:
        return apply("sub", self, other)

    def __rsub__(self, other: Any) -> Node:
        return apply("sub", other, self)

    def __mul__(self, other: Any) -> Node:
        return self if _is(other, 1) else apply("mul", self, other)

    def __truediv__(self, other: Any) -> Node:
        # A reciprocal can be shared and hoisted out of a loop; a quotient cannot.
        return self * (1 / other)

    def __rtruediv__(self, other: Any) -> Node:
        if self.op == "mul" and self.args[1].op == "const":  # 1/(c·x) can share 1/x
            return other / self.args[1].value / self.args[0]
        return apply("reciprocal", self) * other

    def __neg__(self) -> Node:
        return self * -1

    def __abs__(self) -> Node:
        return apply("max", self, -self)

    def __pow__(self, exponent: int) -> Node:
        if not isinstance(exponent, int) or exponent < 1:
            raise TypeError("** takes a positive whole exponent; use kernels.ops.power")
        return self if exponent == 1 else self ** (exponent - 1) * self

    def __lt__(self, other: Any) -> Node:
        return apply("lt", self, other)

    def __le__(self, other: Any) -> Node:
        return apply("le", self, other)

    def __gt__(self, other: Any) -> Node:
        return apply("lt", other, self)

    def __ge__(self, other: Any) -> Node:
        return apply("le", other, self)

    def __eq__(self, other: Any) -> Node:  # type: ignore[override]
        if not isinstance(other, Node | Real):
            return NotImplemented
        return (self <= other) & (self >= other)

    def __ne__(self, other: Any) -> Node:  # type: ignore[override]
        return ~(self == other) if isinstance(other, Node | Real) else NotImplemented

    def __and__(self, other: Any) -> Node:
        other = as_node(other)
        if any(x.op == "const" and x.value for x in (self, other)):
            return other if self.op == "const" and self.value else self
        return apply("and", self, other)

    def __or__(self, other: Any) -> Node:
        return apply("or", self, other)

    def __invert__(self) -> Node:
        return apply("not", self)

    def __bool__(self) -> bool:
        raise TypeError("a traced formula cannot branch; use where, minimum or maximum")

    __hash__ = object.__hash__
    __radd__ = __add__
    __rmul__ = __mul__
    __rand__ = __and__
    __ror__ = __or__


def _node(op: str, args: tuple[Node, ...] = (), value: Any = None) -> Node:
    key = (op, *map(id, args), value.tobytes() if op == "const" else value)
    if (node := _known.get(key)) is not None:
        return node
    with _lock:  # two threads must not make twins
        return _known.setdefault(key, Node(op, args, value))


def _rebuild(steps: list[tuple[str, list[int], Any]]) -> Node:
    nodes: list[Node] = []
    for op, args, value in steps:
        nodes.append(_node(op, tuple(nodes[i] for i in args), value))
    return nodes[-1]


def as_node(value: Any) -> Node:
    """`value` itself if it is a node, else a constant."""
    if isinstance(value, Node):
        return value
    is_bool = not isinstance(value, float) and np.asarray(value).dtype == bool
    return _node("const", value=np.bool_(value) if is_bool else np.float64(value))


def leaf(name: str) -> Node:
    """The input called `name`."""
    return _node("input", value=name)


def apply(op: str, *args: Any) -> Node:
    """One of the `OPERATIONS`."""
    if op not in OPERATIONS or len(args) != OPERATIONS[op].operands:
        raise ValueError(f"There is no operation '{op}' on {len(args)} values.")
    return _node(op, tuple(map(as_node, args)))


def opaque(function: Callable[..., Any], *args: Any) -> Node:
    """A call to an elementwise array function that cannot be traced."""
    return _node("call", tuple(map(as_node, args)), function)


def looked_up(table: LookupTable, place: Any) -> Node:
    """A table's entry. Unlike a call, it is part of the compiled loop."""
    return _node("lookup", (as_node(place),), table)


def with_fallback(exact: Callable[..., Any], value: Node, unsure: Node, *args: Any) -> Node:
    """`value`, except where it is `unsure`. There it falls back on `exact(value, unsure, *args)`.

    `exact` is an elementwise array function, and is slow. If its `is_needed` is set, no `value`
    is to be trusted.
    """
    return _node(_WITH_FALLBACK, (value, unsure, *map(as_node, args)), exact)


def rewritten(roots: Iterable[Node], rewrite: Callable[[Node], Node]) -> dict[Node, Node]:
    """What each node that `roots` need becomes. `rewrite` gets it with its new arguments."""
    new: dict[Node, Node] = {}
    for node in in_order(roots):
        new[node] = rewrite(_node(node.op, tuple(new[arg] for arg in node.args), node.value))
    return new


def in_order(roots: Iterable[Node], stop: Iterable[Node] = ()) -> list[Node]:
    """Every node that `roots` need, arguments first, without passing or listing `stop`."""
    done: dict[Node, None] = {}
    stop = set(stop)  # a list would compare nodes by ==, which is traced
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, ready = stack.pop()
        if ready:
            done[node] = None
        elif node not in done and node not in stop:
            stack.append((node, True))
            stack.extend((arg, False) for arg in reversed(node.args))
    return list(done)


def substitute(root: Node, inputs: Mapping[str, Node]) -> Node:
    """The same formula, with these nodes in place of the inputs that they name."""
    return rewritten([root], lambda x: inputs.get(x.value, x) if x.op == "input" else x)[root]


def digest(roots: Iterable[Node], operands: Iterable[Node] = ()) -> str:
    """A hash of the arithmetic that leads from `operands` to `roots`."""
    roots = list(roots)
    number = {node: i for i, node in enumerate(operands)}
    lines: list[Any] = [[node.is_bool for node in number]]
    for node in in_order(roots, number):
        number[node] = len(number)
        lines.append((node.op, str(node.value), [number[arg] for arg in node.args]))
    lines.append([number[root] for root in roots])
    return hashlib.sha256(repr(lines).encode()).hexdigest()[:24]
