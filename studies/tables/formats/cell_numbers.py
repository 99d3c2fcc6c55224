"""Turn a column of cells into numbers, with a decimal point or a decimal comma."""

import re
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kernels import Input, InputError
from kernels.inner.values import in_double, is_bars, is_common_unit, parse, unit_given

_FULL_WIDTH = {0xFEE0 + code: code for code in range(0x21, 0x7F)}
BLANKS = {"", "-", "–", "—", "--"}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is a thousand or about one
_NUMBER = re.compile(r"\s*([-+−]?[\d.,]+(?:[ \u00a0\u202f'’]\d{3}[\d.,]*)*)(.*?)\s*", re.S)
PLAIN_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_WITH_UNIT = re.compile(rf"({PLAIN_NUMBER.pattern})\s*(.*)")
_WELL_FORMED = {
    mark: re.compile(
        rf"[-+−]?(?:\d*|[1-9]\d{{0,2}}(?:[{other} \u00a0\u202f'’]\d{{3}})+)(?:\{mark}\d*)?"
    )
    for mark, other in (".,", ",.")
}


def are_blank(cells: "pd.Series[Any]") -> Any:
    return cells.fillna("").astype(str).str.strip().isin(BLANKS).to_numpy()


class Column:
    """One column's distinct cells, each parsed once."""

    def __init__(self, header: str, cells: "pd.Series[Any]") -> None:
        self.header = header
        self.codes, distinct = pd.factorize(in_double(cells.to_numpy()), use_na_sentinel=True)
        self.cells: list[Any] = [*distinct.tolist(), ""]  # a missing value has code −1

    def _digits(self) -> Iterable[str]:
        matches = (_NUMBER.fullmatch(cell) for cell in self.cells if isinstance(cell, str))
        return (match[1] for match in matches if match)

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that some cell proves."""
        if not any("," in cell for cell in self.cells if isinstance(cell, str)):
            digits = (
                text for text in self._digits() if "." in text and not _EITHER.fullmatch(text)
            )
            return {"."} if any(map(_WELL_FORMED["."].fullmatch, digits)) else set()
        fits = (
            [m for m, form in _WELL_FORMED.items() if form.fullmatch(t)] for t in self._digits()
        )
        return {marks[0] for marks in fits if len(marks) == 1}

    @cached_property
    def units(self) -> list[str]:
        """The units that cells state for themselves."""
        texts = (
            cell
            for cell in self.cells
            if isinstance(cell, str) and not PLAIN_NUMBER.fullmatch(cell)
        )
        stated = dict.fromkeys(unit_given(with_point(cell, "")) for cell in texts)
        return [unit for unit in stated if unit and is_common_unit(unit)]

    def decimal_mark(self, in_table: set[str]) -> str:
        """The mark that this column proves, else the table's. Real doubt is refused."""
        marks = self.marks or in_table
        if len(marks) == 1:
            return next(iter(marks))
        for text in self._digits():
            if _EITHER.fullmatch(text) and (marks or "," in text):
                raise InputError(
                    f"column '{self.header}': {text} could have a decimal mark or a thousands "
                    'separator. Say which with --decimal "." or --decimal ",".'
                )
        return ""  # each cell speaks for itself

    def as_written(self) -> NDArray[np.float64]:
        """Each cell's number, whatever its unit, or NaN."""
        mark = "," if self.marks == {","} else ""
        texts = (
            with_point(cell, mark) if isinstance(cell, str) else str(cell) for cell in self.cells
        )
        matches = (_WITH_UNIT.fullmatch(text) for text in texts)
        found = [
            float(x[1]) if x and (not x[2] or is_common_unit(x[2])) else np.nan for x in matches
        ]
        return np.array(found)[self.codes]

    def numbers(
        self, entry: Input, mark: str
    ) -> tuple[NDArray[np.float64], NDArray[np.bool_], NDArray[Any]]:
        """The values, which cells state no unit of their own, and why any cell is no number."""
        values = np.full(len(self.cells), np.nan)
        bare = np.zeros(values.size, bool)
        faults = np.full(values.size, "", object)
        for i, cell in enumerate(self.cells):
            try:
                if not isinstance(cell, str):
                    values[i] = parse(entry, cell)
                    bare[i] = True
                elif mark != "," and PLAIN_NUMBER.fullmatch(cell):
                    values[i] = float(cell)
                    bare[i] = True
                elif cell.strip() not in BLANKS:
                    text = with_point(cell, mark)
                    values[i] = parse(entry, text)
                    bare[i] = bool(PLAIN_NUMBER.fullmatch(text))
            except InputError as error:
                uncalculated = ", a formula never calculated" if str(cell).startswith("=") else ""
                faults[i] = f"'{self.header}' holds {cell!r:.40}{uncalculated}, not a number"
                if is_bars(cell):
                    faults[i] = str(error).rstrip(".")
        return values[self.codes], bare[self.codes], faults[self.codes]


def with_point(cell: str, mark: str) -> str:
    """A number's text with a decimal point and no grouping. Other text is returned as it is."""
    if match := _NUMBER.fullmatch(cell.translate(_FULL_WIDTH)):
        for candidate in mark or ".,":
            if _WELL_FORMED[candidate].fullmatch(match[1]):
                digits = re.sub(rf"[^-+\d{candidate}]", "", match[1].replace("−", "-"))
                return digits.replace(candidate, ".") + match[2]
    return cell.strip()


def _as_number(cell: Any, mark: str) -> Any:
    if not isinstance(cell, str):
        return cell
    text = with_point(cell, mark)
    if not PLAIN_NUMBER.fullmatch(text) or re.match(r"0\d", text):  # 007 is a name
        return np.nan if text in BLANKS else cell
    return int(text) if re.fullmatch(r"[-+]?\d{1,15}", text) else float(text)


def with_numbers(
    frame: pd.DataFrame, marks: Mapping[int, str], labels: Collection[int]
) -> pd.DataFrame:
    """The frame, in which each column of mostly numbers holds numbers, as they were written.

    `marks` are the decimal marks of those columns that were read.
    """
    found = frame.copy(deep=False)
    in_table = set(marks.values()) - {""}
    for i, (header, cells) in enumerate(frame.items()):
        if i in labels or cells.dtype.kind != "O":
            continue
        column = Column(str(header), cells)
        try:
            mark = marks[i] if i in marks else column.decimal_mark(in_table)
        except InputError:
            continue  # it is left as it was written
        values = [_as_number(cell, mark) for cell in column.cells]
        texts = sum(isinstance(x, str) for x in values)
        if texts < sum(isinstance(x, int | float) and x == x for x in values):
            numbers = pd.Series(np.array(values, object)[column.codes], frame.index)
            found.isetitem(i, numbers.infer_objects())
    return found
