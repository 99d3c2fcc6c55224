"""Defaults that could pass a weak beam, while its true value stands in a column that is not read.

Steel and loads that are taken as zero are guarded for every command, in tables/unread.py.
"""

import re
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from typing import Any, NamedTuple

import numpy as np

from kernels import Model
from kernels.inner.inputs import WIDTHS_OF_BEARINGS
from studies.tables.headers.mapping import Candidate
from studies.tables.headers.vocabulary import name_and_unit
from studies.tables.table import Table
from studies.tables.unread import is_like_a_load, listed_headers

_OF_A_GRADE = re.compile(r"grade|yield|steel|rebar|material|\bgr\b", re.I)
_OF_A_BEARING = re.compile(r"width|wide|breadth|\b(col|column|wall|pier|bearing)\b", re.I)
_OF_ANOTHER_WIDTH = re.compile(r"crack|slab|flange|trib", re.I)
_SECTION = r"\d\s*[x×]\s*\d"  # such as 200x500


class UnsafeDefault(NamedTuple):
    source: str
    columns: Sequence[Candidate]
    what: str  # that one of them may hold
    taken: str  # what is taken in its place
    inputs: str  # that would read it
    rows: Any = True  # those that take the default

    @property
    def doubt(self) -> str:
        """Why those rows cannot be said to pass."""
        return f"{self.what} may be in a column that is not read: {listed_headers(self.columns)}"

    def __str__(self) -> str:
        return (
            f"{self.source}: {self.taken}, but {self.doubt}. To read one, give --column "
            f'"<header>=<input> [<unit>]", with {self.inputs} as the input. '
            "If none is that, give --accept."
        )


def _mentions_a_grade(column: Candidate) -> bool:
    """As "Grade" does over 40, and "Notes" over "Grade 40 bars"."""
    texts = (f"{column.header} {cell}" for cell in column.cells.unique())
    return any(_OF_A_GRADE.search(text) and re.search("[1-9]", text) for text in texts)


def _of_the_steel(table: Table, model: Model) -> Iterator[UnsafeDefault]:
    rows = np.isnan(table.values_of("fy"))
    if "fy" not in model.needs or not rows.any():
        return
    has_column = "fy" in table.values
    # With no column for it, any numbers may be the grade, such as 40 or 300.
    columns = [
        column
        for column in table.left_over
        if _mentions_a_grade(column) or (column.holds_amounts and not has_column)
    ]
    taken = f"fy is taken as {model.accepts['fy'].default} MPa"
    yield UnsafeDefault(table.source, columns, "the steel's grade", taken, "fy", rows)


def _may_size_a_bearing(column: Candidate) -> bool:
    header = column.header.replace("_", " ")
    if not _OF_A_BEARING.search(header) or _OF_ANOTHER_WIDTH.search(header):
        return False
    if is_like_a_load(column):  # such as the weight of a wall, which has a warning of its own
        return False
    return column.holds_amounts or bool(column.cells.astype(str).str.contains(_SECTION).any())


def _of_the_bearings(table: Table) -> Iterator[UnsafeDefault]:
    if absent := [name for name in WIDTHS_OF_BEARINGS if name not in table.values]:
        columns = list(filter(_may_size_a_bearing, table.left_over))
        taken = "a bearing with no width is taken to be as wide as the beam"
        yield UnsafeDefault(table.source, columns, "a bearing's width", taken, " or ".join(absent))


def _of_misspelt_inputs(table: Table, model: Model) -> Iterator[UnsafeDefault]:
    absent = [name for name in model.accepts if name not in table.values]
    for column in table.left_over:
        header, _ = name_and_unit(column.header.lower())
        for name in get_close_matches(header, absent, n=1, cutoff=0.9):
            if name != header and column.holds_amounts:
                yield UnsafeDefault(table.source, [column], name, f"{name} is not given", name)


def unsafe_defaults(table: Table, model: Model) -> list[UnsafeDefault]:
    """Those of the steel's yield stress, the bearings' widths and any input that is misspelt."""
    if table.accepted:
        return []
    found = [
        *_of_the_steel(table, model),
        *_of_the_bearings(table),
        *_of_misspelt_inputs(table, model),
    ]
    return [default for default in found if default.columns]
