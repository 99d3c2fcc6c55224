"""Write tables so that the user's text stays text in a spreadsheet."""

import csv
import io
import math
import re
from contextlib import closing
from pathlib import Path
from typing import Any, TextIO

import pandas as pd

from kernels import InputError
from studies.tables.formats.cell_numbers import PLAIN_NUMBER, with_point
from studies.tables.table import Table
from sweep.inner import whole_file

_NUMBER = re.compile(f"{PLAIN_NUMBER.pattern}%?")
_XLSX_ROWS = 2**20 - 1
_BLOCK = 50_000


def _for_csv(cell: Any) -> Any:
    if not isinstance(cell, str):
        return "" if cell != cell else cell
    # A spreadsheet would run these as formulas; after an apostrophe they are text.
    start = cell.lstrip()[:1]
    is_formula = (
        start and start in "=+-@" and cell.strip("- ") and not _NUMBER.fullmatch(cell.strip())
    )
    return f"'{cell}" if is_formula else cell


def _rows(frame: pd.DataFrame, table: Table | None, convert: Any) -> Any:
    """The rows, with the numbers that we read given a decimal point, like those that we add."""
    marks = table.marks if table else {}
    for start in range(0, len(frame), _BLOCK):
        columns = []
        for i in range(frame.shape[1]):
            cells = frame.iloc[start : start + _BLOCK, i].tolist()
            if i in marks:
                cells = [convert(c, marks[i]) if isinstance(c, str) else c for c in cells]
            columns.append(cells)
        yield from zip(*columns, strict=True)


def separator_for(path: Path) -> str:
    return "\t" if path.suffix.lower() == ".tsv" else ","


def write_csv(
    frame: pd.DataFrame,
    stream: TextIO,
    table: Table | None = None,
    header: bool = True,
    separator: str = ",",
) -> None:
    def convert(cell: str, mark: str) -> str:
        return with_point(cell, mark) if mark == "," or "," in cell else cell

    writer = csv.writer(stream, delimiter=separator, lineterminator="\n")
    if header:
        writer.writerow(map(_for_csv, frame.columns))
    writer.writerows(map(_for_csv, row) for row in _rows(frame, table, convert))


def _write_xlsx(frame: pd.DataFrame, path: Path, table: Table | None) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.comments import Comment

    if len(frame) > _XLSX_ROWS:
        raise InputError(f"{len(frame):,} rows do not fit in a worksheet. Write a .csv instead.")

    def convert(cell: str, mark: str) -> Any:
        text = with_point(cell, mark)
        return float(text) if PLAIN_NUMBER.fullmatch(text) else cell

    def as_cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value if math.isfinite(value) else None
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("", value))
        cell.data_type = "s"
        cell.number_format = "@"
        return cell if value else None

    book = Workbook(write_only=True)
    sheet = book.create_sheet("results")
    header = [as_cell(str(name)) for name in frame.columns]
    for cell, name in zip(header, frame.columns, strict=True):
        if unit := frame.attrs.get("units", {}).get(name):
            cell.comment = Comment(f"In {unit}", "strutsweep")
    # Left to itself, openpyxl keeps its rows' file and its archive open after a failed write.
    with closing(sheet):
        sheet.append(header)
        for row in _rows(frame, table, convert):
            sheet.append([as_cell(value) for value in row])
    archive = io.BytesIO()
    book.save(archive)
    path.write_bytes(archive.getbuffer())


def write_table(frame: pd.DataFrame, path: Path, table: Table | None = None) -> None:
    """Write xlsx, TSV or CSV, by the name's ending."""
    if path.suffix.lower() == ".xlsx":
        with whole_file(path) as file:
            _write_xlsx(frame, file, table)
        return
    texts = [frame.columns, *(cells for _, cells in frame.select_dtypes(exclude="number").items())]
    is_ascii = all("".join(map(str, cells.tolist())).isascii() for cells in texts)
    encoding = "utf-8" if is_ascii else "utf-8-sig"  # Excel reads UTF-8 only after this mark
    with whole_file(path) as file, file.open("w", encoding=encoding, newline="") as stream:
        write_csv(frame, stream, table, separator=separator_for(path))
