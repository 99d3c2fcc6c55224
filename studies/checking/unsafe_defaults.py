"""Defaults that could pass a weak beam, while its true value stands in a column that is not read.

Steel and loads that are taken as zero are guarded for every command, in tables/unread.py.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from kernels import Model
from kernels.inner.inputs import WIDTHS_OF_BEARINGS
from studies.tables.headers.mapping import Candidate
from studies.tables.table import Table
from studies.tables.unread import listed_headers

_OF_A_GRADE = re.compile(r"grade|yield|steel|rebar", re.I)
_OF_A_WIDTH = re.compile(r"width|wide|breadth", re.I)


class UnsafeDefault(NamedTuple):
    source: str
    columns: Sequence[Candidate]
    what: str  # that one of them may hold
    taken: str  # what is taken in its place
    inputs: str  # that would read it

    @property
    def doubt(self) -> str:
        """Why no beam can be said to pass."""
        return f"{self.what} may be in a column that is not read: {listed_headers(self.columns)}"

    def __str__(self) -> str:
        return (
            f"{self.source}: {self.taken}, but {self.doubt}. To read one, give --column "
            f'"<header>=<input>", with {self.inputs} as the input. If none is that, give --accept.'
        )


def _has_digits(column: Candidate) -> bool:
    return bool(column.cells.astype(str).str.contains("[1-9]").any())


def unsafe_defaults(table: Table, model: Model) -> list[UnsafeDefault]:
    """Those of the main steel's yield stress, and of the widths of the bearings."""
    if table.accepted:
        return []
    found = []
    if "fy" in model.needs and "fy" not in table.values:
        # A grade may be any number, such as 40 or 300, or text such as "Gr 40".
        columns = [
            column
            for column in table.left_over
            if column.holds_amounts or (_OF_A_GRADE.search(column.header) and _has_digits(column))
        ]
        taken = f"fy is taken as {model.accepts['fy'].default} MPa"
        found.append(UnsafeDefault(table.source, columns, "the steel's grade", taken, "fy"))
    if absent := [name for name in WIDTHS_OF_BEARINGS if name not in table.values]:
        columns = [x for x in table.left_over if x.holds_amounts and _OF_A_WIDTH.search(x.header)]
        taken = "a bearing with no width is taken to be as wide as the beam"
        inputs = " or ".join(absent)
        found.append(UnsafeDefault(table.source, columns, "a bearing's width", taken, inputs))
    return [default for default in found if default.columns]
