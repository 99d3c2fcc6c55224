"""The function itself, on Python floats. Every faster way is held to this."""

import ctypes
import math
import numbers
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from functools import cached_property
from types import FrameType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels.user.source_code import TooHard, is_library, place_of
from kernels.variables.inputs import Input

Floats = NDArray[np.float64]

MAX_STEPS = 10**5  # lines of the user's that a point of our own choosing may take


def as_float(result: Any) -> float:
    """What a function returned, or an error if that is no real number."""
    if isinstance(result, np.ndarray) and result.size == 1:
        result = result.item()
    if not isinstance(result, numbers.Real | Decimal | np.bool_):
        raise TypeError(f"it returns {result!r:.40}, which is not one real number")
    return float(result)


@contextmanager
def _step_limit() -> Iterator[None]:
    """A loop that ends for every real beam may never end at a point that we have made up."""
    steps = iter(range(MAX_STEPS))

    def count(frame: FrameType, event: str, _: Any) -> Any:
        if event == "call" and is_library(frame.f_globals.get("__name__")):
            return None  # a library stopped halfway, as in an import, may never work again
        if next(steps, None) is None:
            raise TooHard("it does not end")
        return count

    before = sys.gettrace()
    sys.settrace(count)
    try:
        yield
    finally:
        sys.settrace(before)


class Plain:
    """Runs a function point by point: NaN where it raises, or where an input is past its limits."""

    def __init__(self, function: Callable[..., Any], entries: Mapping[str, Input]) -> None:
        self.function = function
        self.entries = entries

    def one(self, *args: float) -> float:
        try:
            result = self.function(*args)
            return result if type(result) is float else as_float(result)
        except (Exception, SystemExit):  # anything at all may happen in a user's code
            return math.nan

    def possible(self, columns: Sequence[Any]) -> Any:
        """Which points are within the limits of every input."""
        return np.all([x.admits(y) for x, y in zip(self.entries.values(), columns, strict=True)], 0)

    def many(self, columns: Sequence[Floats]) -> Floats:
        """Its value at each point of these flat columns."""
        with np.errstate(all="ignore"):
            return np.fromiter(map(self.one, *(x.tolist() for x in columns)), float)

    def cautiously(self, columns: Sequence[Floats]) -> tuple[Floats, NDArray[np.bool_]]:
        """Its value at points that no user asked for, and which of them it came to an end at."""
        values = np.full(len(columns[0]), np.nan)
        ended = np.zeros(len(columns[0]), bool)
        stuck = 0
        for i, point in enumerate(zip(*(x.tolist() for x in columns), strict=True)):
            try:
                with np.errstate(all="ignore"), _step_limit():
                    values[i] = self.one(*point)
                ended[i] = True
            except TooHard:
                if (stuck := stuck + 1) == 10:
                    break
        return values, ended

    def fault(self, point: Sequence[float]) -> str:
        """What the function raises at a point, and where; or ""."""
        try:
            with np.errstate(all="ignore"):
                as_float(self.function(*point))
        except (Exception, SystemExit) as error:
            return ": ".join(filter(None, (place_of(error), type(error).__name__, str(error))))
        return ""

    @cached_property
    def scalar(self) -> Any:
        """As a C function, which compiled code can call."""

        def checked(*args: float) -> float:
            with np.errstate(all="ignore"):
                return self.one(*args) if self.possible(args) else math.nan

        return ctypes.CFUNCTYPE(*[ctypes.c_double] * (len(self.entries) + 1))(checked)
