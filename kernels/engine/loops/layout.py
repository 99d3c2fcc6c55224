"""How a loop finds its arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

#: A loop of more operations than this, such as one for many loads, is written to compile quickly.
LONG = 8000


@dataclass(frozen=True)
class Layout:
    """All that a loop's code depends on, besides its arithmetic."""

    outer: int  # how many loops surround the inner one
    along_row: tuple[bool, ...]  # for each operand, whether it varies in the inner loop
    dtypes: tuple[str, ...]  # of each result
    width: int  # points in each pass of the inner loop


def loop_table(shape: Sequence[int], strides: Sequence[Sequence[int]]) -> Any:
    """What a loop reads: room for each array's address, then the shape, then strides."""
    flat = [step for steps in strides for step in steps]
    return np.array([0] * len(strides) + [*shape, *flat], dtype=np.int64)
