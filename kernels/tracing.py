"""Record a user's plain Python function as a graph, by running it once for each way it branches."""

import builtins
import math
import operator
from collections.abc import Callable, Hashable, Sequence
from functools import reduce
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from kernels import ops
from kernels.engine import Node, ieee, leaf
from kernels.engine.graph import apply, as_node, in_order
from kernels.identity import bindings, is_library, names_used, rebound

MAX_PATHS, MAX_DECISIONS, MAX_NODES = 128, 40, 5000


class Untraceable(Exception):
    """The function does something that a graph cannot hold."""


class _Path:
    """One way through the function. After its `planned` choices it takes each branch."""

    def __init__(self, planned: Sequence[bool]) -> None:
        self.planned = planned
        self.choices: dict[Node, bool] = {}

    def decide(self, condition: Node) -> bool:
        if condition not in self.choices:
            count = len(self.choices)
            if count == MAX_DECISIONS:
                raise Untraceable("it loops until a condition holds")
            self.choices[condition] = self.planned[count] if count < len(self.planned) else True
        return self.choices[condition]


def _number(value: Any) -> Node:
    if isinstance(value, Traced):
        return apply("where", value.node, 1.0, 0.0) if value.node.is_bool else value.node
    if not isinstance(value, int | float | np.integer | np.floating | np.bool_):
        raise Untraceable(f"it works with a {type(value).__name__}")
    return as_node(float(value))


def _truth(value: Any) -> Node:
    if isinstance(value, Traced) and value.node.is_bool:
        return value.node
    return ~ieee.equal(_number(value), 0.0)


def _lift(operation: Callable[..., Node], plain: Any = None, read: Any = _number) -> Any:
    """`operation` for traced values. With none among its arguments, `plain` is called instead."""

    def lifted(*args: Any) -> Any:
        path = next((arg.path for arg in args if isinstance(arg, Traced)), None)
        return plain(*args) if path is None else Traced(operation(*map(read, args)), path)

    return lifted


def _reflected(operation: Callable[..., Node]) -> Any:
    return _lift(lambda a, b: operation(b, a))


class Traced:
    """Stands for a float or a bool while the user's function runs."""

    def __init__(self, node: Node, path: _Path) -> None:
        self.node, self.path = node, path

    def __bool__(self) -> bool:
        return self.path.decide(_truth(self))

    def __array_ufunc__(self, ufunc: Any, method: str, *args: Any, **options: Any) -> Any:
        if method != "__call__" or options or ufunc.__name__ not in _NUMPY:
            raise Untraceable(f"it calls {ufunc.__name__}")
        return _lift(_NUMPY[ufunc.__name__])(*args)

    __add__ = __radd__ = _lift(operator.add)
    __mul__ = __rmul__ = _lift(operator.mul)
    __sub__, __rsub__ = _lift(operator.sub), _reflected(operator.sub)
    __truediv__, __rtruediv__ = _lift(ieee.divide), _reflected(ieee.divide)
    __pow__, __rpow__ = _lift(ieee.power), _reflected(ieee.power)
    __neg__, __pos__, __abs__ = _lift(operator.neg), _lift(as_node), _lift(ieee.absolute)
    __lt__, __le__ = _lift(operator.lt), _lift(operator.le)
    __gt__, __ge__ = _lift(operator.gt), _lift(operator.ge)
    __eq__, __ne__ = _lift(ieee.equal), _lift(lambda a, b: ~ieee.equal(a, b))
    __and__ = __rand__ = _lift(operator.and_, read=_truth)
    __or__ = __ror__ = _lift(operator.or_, read=_truth)
    __hash__ = None  # type: ignore[assignment]


_SHARED: dict[str, Callable[..., Any]] = {
    "sqrt": ops.sqrt,
    "exp": ieee.exp,
    "log": lambda x, *base: ieee.divide(ieee.log(x), ieee.log(*base)) if base else ieee.log(x),
    "log10": lambda x: ieee.log(x) * (1 / math.log(10)),
    "log2": lambda x: ieee.log(x) * (1 / math.log(2)),
    "cbrt": ieee.cbrt,
    "fabs": ieee.absolute,
    "hypot": lambda x, y: ops.sqrt(x * x + y * y),
    "sin": ieee.sin,
    "cos": ieee.cos,
    "tan": lambda x: ieee.divide(ieee.sin(x), ieee.cos(x)),
    "tanh": ieee.tanh,
    "floor": ieee.floor,
    "ceil": lambda x: -ieee.floor(-x),
    "radians": lambda x: x * (math.pi / 180),
    "degrees": lambda x: x * (180 / math.pi),
    "isnan": ieee.is_nan,
}
_MATH: dict[str, Any] = _SHARED | {"pow": ieee.power, "atan": ieee.atan, "atan2": ieee.atan2}
_NUMPY: dict[str, Any] = _SHARED | {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": ieee.divide,
    "power": ieee.power,
    "square": lambda x: x * x,
    "negative": operator.neg,
    "absolute": ieee.absolute,
    "arctan": ieee.atan,
    "arctan2": ieee.atan2,
    "deg2rad": _SHARED["radians"],
    "rad2deg": _SHARED["degrees"],
    "minimum": ieee.minimum,
    "maximum": ieee.maximum,
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
}


def _extreme(op: str, plain: Any) -> Any:
    """Python's min or max, which keeps the earlier value unless the later one beats it."""
    of_two = _lift(lambda kept, later: apply(op, later, kept), plain)
    return lambda *args: reduce(of_two, args if len(args) > 1 else args[0])


def _where(condition: Any, a: Any, b: Any) -> Any:
    if not isinstance(condition, Traced):
        return a if condition else b
    return Traced(apply("where", _truth(condition), _number(a), _number(b)), condition.path)


_BUILTINS = {
    "min": _extreme("min", min),
    "max": _extreme("max", max),
    "float": _lift(as_node, float),
}
#: What stands in for each function that would otherwise ask for a real float.
_STAND_INS: dict[Any, Any] = {
    **{getattr(builtins, name): stand_in for name, stand_in in _BUILTINS.items()},
    **{getattr(math, name): _lift(op, getattr(math, name)) for name, op in _MATH.items()},
    ops.degrees: lambda tangent: np.degrees(np.arctan(tangent)),
    ops.sqrt: np.sqrt,
    ops.exp: np.exp,
    ops.log: np.log,
    ops.power: operator.pow,
    ops.quotient: operator.truediv,
    ops.minimum: _BUILTINS["min"],
    ops.maximum: _BUILTINS["max"],
    ops.where: _where,
    np.where: _where,
    np.clip: lambda x, low, high: np.minimum(np.maximum(x, low), high),
}


#: NumPy's functions in place of math's, since they give NaN or infinity and never raise.
_QUIET = {getattr(math, name): getattr(np, name) for name in _MATH} | {
    math.log: lambda x, *base: np.log(x) / np.log(*base) if base else np.log(x),
    float: np.float64,
}


def _with(stand_ins: dict[Any, Any], value: Any, names: list[str], parents: tuple[Any, ...]) -> Any:
    """`value`, with stand-ins in all that it reaches. The user's own objects are not changed."""
    value = getattr(value, "py_func", value)
    if callable(value) and isinstance(value, Hashable) and value in stand_ins:
        return stand_ins[value]
    if any(value is parent for parent in parents):
        return value
    parents += (value,)
    if isinstance(value, ModuleType):
        members = {name: vars(value)[name] for name in names if name in vars(value)}
        return SimpleNamespace(
            **{k: _with(stand_ins, x, names, parents) for k, x in members.items()}
        )
    if isinstance(value, FunctionType) and not is_library(value.__module__):
        outside = {name: getattr(builtins, name) for name in _BUILTINS} | bindings(value)
        names = names_used(value)
        return rebound(value, {k: _with(stand_ins, x, names, parents) for k, x in outside.items()})
    return value


def without_exceptions(function: FunctionType) -> Callable[..., float]:
    """The function as compiled code runs it: outside a domain it goes on with NaN or infinity."""
    return _with(_QUIET, function, [], ())


def _explore(function: Any, inputs: Sequence[Node], planned: list[bool], runs: list[int]) -> Node:
    """The result on every path that starts with the `planned` choices."""
    runs[0] += 1
    if runs[0] > MAX_PATHS:
        raise Untraceable(f"it branches in over {MAX_PATHS} ways")
    path = _Path(planned)
    result = _number(function(*(Traced(node, path) for node in inputs)))
    conditions, choices = list(path.choices), list(path.choices.values())
    for i in reversed(range(len(planned), len(choices))):
        otherwise = _explore(function, inputs, [*choices[:i], False], runs)
        result = apply("where", conditions[i], result, otherwise)
    return result


def record(function: FunctionType, names: Sequence[str]) -> Node:
    """The function's result as a graph of the inputs called `names`, or else `Untraceable`."""
    try:
        with np.errstate(all="ignore"):
            result = _explore(_with(_STAND_INS, function, [], ()), [*map(leaf, names)], [], [0])
    except Untraceable:
        raise
    except Exception as error:  # anything at all may happen in a user's code
        raise Untraceable(f"{type(error).__name__}: {error}") from None
    if len(in_order([result])) > MAX_NODES:
        raise Untraceable(f"it takes over {MAX_NODES} operations")
    return result
