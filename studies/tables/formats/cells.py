"""A table as it is found in a file: its rows and cells, before any meaning is given to them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

MAX_COLUMNS = 2000
HEADER_WITHIN = 100  # rows

Row = tuple[int, list[Any]]  # its number in the user's file, and its cells

NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?\s*%?")


@dataclass
class Cells:
    """A table's cells. The frame's index is the row's number in the user's file."""

    source: str
    frame: pd.DataFrame
    notes: list[str] = field(default_factory=list)
    groups: list[str] = field(default_factory=list)  # the heading above each column, if any
    has_a_twin: bool = False  # whether a side table with the same headers is left out


def texts_of(row: Iterable[Any]) -> list[str]:
    return [str(cell).strip() for cell in row]


def has_numbers(row: list[str]) -> bool:
    return any(NUMBER.fullmatch(cell) and cell != "1" for cell in row)


def is_data(row: list[str]) -> bool:
    """Whether most of a row's filled cells are numbers."""
    n_numbers = sum(map(bool, map(NUMBER.fullmatch, row)))
    n_filled = sum(map(bool, row))
    return 2 * n_numbers > n_filled
