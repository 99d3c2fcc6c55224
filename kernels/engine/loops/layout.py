"""How a loop finds its arrays."""

from dataclasses import dataclass

#: A loop of more operations than this, such as one for many loads, is written to compile quickly.
LONG = 8000


@dataclass(frozen=True)
class Layout:
    """All that a loop's code depends on, besides its arithmetic."""

    outer: int  # how many loops surround the inner one
    along_row: tuple[bool, ...]  # for each operand, whether it varies in the inner loop
    dtypes: tuple[str, ...]  # of each result
    width: int  # points in each pass of the inner loop
    wide_masks: bool = False  # whether a condition takes as many bits as a number
