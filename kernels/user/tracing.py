"""Record a user's plain Python function as a graph, by running it once for each way it branches."""

import dis
import math
import sys
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial, reduce
from numbers import Number as AnyNumber
from typing import Any, NamedTuple

import numpy as np

from kernels.engine import Node, ieee, leaf
from kernels.engine.graph import apply, as_node, in_order
from kernels.engine.operations import OPERATIONS
from kernels.user.arithmetic import (
    Number,
    Path,
    absolute,
    either,
    extreme,
    negative,
    numbers,
    to_float,
    to_whole,
)
from kernels.user.functions import ARRAY_FUNCTIONS, COMPARISONS, MATH, NUMPY, OPERATORS
from kernels.user.snapshot import Snapshot
from kernels.user.source_code import (
    TooHard,
    place,
    place_of,
    refuse_what_only_python_can,
    users_frames,
)
from kernels.user.trials import seeded_points
from kernels.variables.inputs import Input

MAX_PATHS = 128
MAX_NODES = 5000


class Traced(Number):
    """Stands for a number while the user's function runs."""

    def __bool__(self) -> bool:
        return self.path.decide(self.truth)

    def __format__(self, _: str = "") -> str:
        # This is harmless only in the message of an exception.
        caller = sys._getframe(1)
        self.path.made_text_at = place(caller.f_code.co_filename, caller.f_lineno)
        return "?"

    def __float__(self) -> float:
        raise TooHard("it calls a function that needs a real number")

    def __index__(self) -> int:
        raise TooHard("it looks a value up, or counts, by one of its inputs")

    def __array__(self, *_: Any, **__: Any) -> Any:
        raise TooHard("it puts an input into an array, or looks a value up by it")

    def __array_ufunc__(self, ufunc: Any, method: str, *args: Any, **options: Any) -> Any:
        if method != "__call__" or options or ufunc.__name__ not in NUMPY:
            raise TooHard(f"it calls {ufunc.__name__}")
        return NUMPY[ufunc.__name__](*(replace(x, is_numpy=True) for x in numbers(*args)))

    def __array_function__(self, function: Any, _: Any, args: Any, options: Any) -> Any:
        if options or function not in ARRAY_FUNCTIONS:
            raise TooHard(f"it calls {function.__name__}")
        return replace(ARRAY_FUNCTIONS[function](*args), is_numpy=True)

    def __round__(self, places: int | None = None) -> Number:
        if places is not None:
            raise TooHard("it rounds to a number of places")
        return to_whole(ieee.nearest, self, at=0.5)

    def __pos__(self) -> Number:
        return self

    __str__ = __repr__ = __format__
    __hash__ = None  # type: ignore[assignment]


AnyNumber.register(Traced)  # which is what np.isscalar asks


def _method(operation: Callable[..., Number], step: int = 1) -> Callable[..., Number]:
    return lambda *args: operation(*numbers(*args)[::step])


for _name, _operation in (OPERATORS | COMPARISONS | {"neg": negative, "abs": absolute}).items():
    setattr(Traced, f"__{_name}__", _method(_operation))
for _name, _operation in OPERATORS.items():
    setattr(Traced, f"__r{_name}__", _method(_operation, step=-1))


def _on_floats(plain: Any, operation: Callable[..., Number], *args: Any, **options: Any) -> Any:
    """What stands in for a function that would otherwise ask for real floats."""
    if not any(isinstance(x, Number) for x in args):
        return plain(*args, **options)
    return operation(*map(to_float, numbers(*args)), **options)


def _extreme(plain: Any, *args: Any, **options: Any) -> Any:
    def of_two(kept: Any, later: Any) -> Any:
        is_traced = isinstance(kept, Number) or isinstance(later, Number)
        return extreme(plain.__name__, *numbers(kept, later)) if is_traced else plain(kept, later)

    return plain(*args, **options) if options else reduce(of_two, args if args[1:] else args[0])


def _sum(items: Any, start: Any = 0) -> Any:
    """From Python 3.12 on, `sum` keeps digits that plain addition loses."""
    terms: list[Any] = [replace(x, inexact=True) if isinstance(x, Number) else x for x in items]
    return sum(terms, start)


def _asking(plain: Any, value: Any, *args: Any) -> Any:
    """A question about a value's type has an answer only if every kind of number gives the same."""
    if not isinstance(value, Number):
        return plain(value, *args)
    answers = [plain(x, *args) for x in (0.0, 0, False, np.float64(0), np.True_, np.array(0.0))]
    if any(x is not answers[0] for x in answers):
        raise TooHard("it asks what type a number is")
    return answers[0]


_STAND_INS = {
    **{id(f): partial(_asking, f) for f in (isinstance, hasattr, getattr, type, id)},
    **{id(f): partial(_on_floats, f, op) for k, op in MATH.items() for f in [getattr(math, k)]},
    id(float): partial(_on_floats, float, to_float),
    id(int): partial(_on_floats, int, MATH["trunc"]),
    id(min): partial(_extreme, min),
    id(max): partial(_extreme, max),
    **({id(sum): _sum} if sys.version_info >= (3, 12) else {}),
}


class _Outcome(NamedTuple):
    """The result on some paths, where it is an exception, and where only Python can tell."""

    value: Node
    raises: Mapping[Node, None]
    unsure: Mapping[Node, None]


def _is_the_users_own(error: BaseException) -> bool:
    """Whether real numbers would raise it too, so that it is no accident of tracing."""
    frames = users_frames(error.__traceback__)
    if not frames or frames[-1].tb_next:
        return False
    operation = dis.opname[frames[-1].tb_frame.f_code.co_code[frames[-1].tb_lasti]]
    return operation == "RAISE_VARARGS" or isinstance(error, UnboundLocalError | ZeroDivisionError)


def _run(function: Callable[..., Any], entries: Mapping[str, Input], path: Path) -> Node:
    inputs = [Traced(leaf(k), path, never_negative=x.low >= 0) for k, x in entries.items()]
    try:
        result = function(*inputs)
    except (Exception, SystemExit) as error:  # anything at all may happen in a user's code
        if _is_the_users_own(error):
            return as_node(math.nan)
        cause = "it does something that needs a real number"
        cause = "it looks a value up by one of its inputs" if "unhashable" in str(error) else cause
        raise TooHard(cause, place_of(error)) from None
    except TooHard as error:
        raise TooHard(error.cause, place_of(error)) from None
    if path.made_text_at:
        raise TooHard("it prints its inputs, or makes text of them", path.made_text_at)
    if result is None:
        return as_node(math.nan)
    return numbers(Traced(as_node(0.0), path), result)[1].number


def _joined(condition: Node, first: Mapping[Node, None], second: Mapping[Node, None]) -> Any:
    """Conditions that hold on one side of a branch, on the other, or on both."""
    joined = {node: None for node in first if node in second}
    for side, own in ((condition, first), (~condition, second)):
        if only := [node for node in own if node not in joined]:
            joined[side & either(*only)] = None
    return joined


def _explore(run: Callable[[Path], Node], path: Path, paths: list[Path]) -> _Outcome:
    """The outcome on every path that starts with the choices that this one has planned."""
    if len(paths) == MAX_PATHS:
        raise TooHard(f"it branches in over {MAX_PATHS} ways")
    paths.append(path)
    found = _Outcome(run(path), path.raises, path.unsure)
    conditions = list(path.choices)
    choices = list(path.choices.values())
    for i in reversed(range(len(path.planned), len(choices))):
        other = _explore(run, Path([*choices[:i], False], path.is_seen_negative), paths)
        found = _Outcome(
            apply("where", conditions[i], found.value, other.value),
            _joined(conditions[i], found.raises, other.raises),
            _joined(conditions[i], found.unsure, other.unsure),
        )
    return found


def record(snapshot: Snapshot, entries: Mapping[str, Input]) -> tuple[Node, Node]:
    """The function's result as a graph, and where Python must decide it. Or else `TooHard`."""
    function, codes = snapshot.copy(_STAND_INS)
    refuse_what_only_python_can(codes)
    seen = dict(zip(map(leaf, entries), seeded_points(entries), strict=True))

    def is_seen_negative(value: Node) -> bool:
        for node in in_order([value], seen):
            seen[node] = (
                OPERATIONS[node.op].numpy(*map(seen.get, node.args)) if node.args else node.value
            )
        return bool(np.any(seen[value] < 0))

    with np.errstate(all="ignore"):
        first = Path([], is_seen_negative)
        value, raises, unsure = _explore(partial(_run, function, entries), first, [])
    value = apply("where", either(*raises), math.nan, value) if raises else value
    if len(in_order([value, *unsure])) > MAX_NODES:
        raise TooHard(f"it takes over {MAX_NODES} operations")
    return value, as_node(either(*unsure))
