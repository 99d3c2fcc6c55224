"""The rows of a workbook's sheets: xlsx and xlsm by openpyxl; xls, xlsb and ods by calamine."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any
from xml.etree import ElementTree

from kernels import InputError
from kernels.extend import unknown
from studies.tables.layout import HEADER_WITHIN, Cells, best_header, find_table
from studies.tables.vocabulary import Vocabulary

MAX_UNZIPPED_BYTES, MAX_SHEET_CELLS = 2 * 10**8, 10**7

Grid = list[list[Any]]
#: The first row and column of a merged range, then its last, counted from 0.
Merged = tuple[int, int, int, int]

# Strict Open XML is the usual format under other namespaces.
_STRICT = {
    b"purl.oclc.org/ooxml/spreadsheetml/": b"schemas.openxmlformats.org/spreadsheetml/2006/",
    b"purl.oclc.org/ooxml/officeDocument/": b"schemas.openxmlformats.org/officeDocument/2006/",
}
_ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def _check_size(name: str, height: int, width: int) -> None:
    if height * width > MAX_SHEET_CELLS:
        raise ValueError(f"the sheet '{name}' spans over {MAX_SHEET_CELLS:,} cells")


def _fill_merged(rows: Grid, ranges: Iterable[Merged]) -> Grid:
    """A merged value holds for each of its cells."""
    for top, left, bottom, right in ranges:
        for row in rows[top : bottom + 1]:
            for column in range(left, min(right + 1, len(row))):
                row[column] = rows[top][left]
    return rows


def _plain(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        return str(value).removesuffix(" 00:00:00")
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _xlsx_value(cell: Any, written: Any, zero_is_unset: bool) -> Any:
    """A formula that was never calculated is kept as its text, so as not to pass for a number."""
    value, is_formula = cell.value, written.data_type == "f"
    if is_formula and ((value is None and cell.data_type == "n") or (value == 0 and zero_is_unset)):
        return written.value if isinstance(written.value, str) else "=formula"
    if value is None:
        return ""
    # A cell shown as a percentage says so itself, whatever the header's unit.
    is_number = type(value) in (int, float)
    if is_number and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return f"{100 * value:.14g}%"
    return value if is_number else _plain(value)


def _transitional(archive: zipfile.ZipFile) -> bytes:
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as rewritten:
        for name in archive.namelist():
            content = archive.read(name)
            for strict, usual in _STRICT.items():
                content = content.replace(strict, usual)
            rewritten.writestr(name, content)
    return copy.getvalue()


def _xlsx_sheets(data: bytes, archive: zipfile.ZipFile, hidden: bool) -> Iterator[tuple[str, Grid]]:
    import openpyxl

    book = b"".join(archive.read(x) for x in archive.namelist() if x.endswith("workbook.xml"))
    data = _transitional(archive) if b"purl.oclc.org/ooxml" in book else data
    # Programs that cannot calculate store 0 for each formula, and ask Excel to recalculate.
    zero_is_unset = bool(re.search(rb"""fullCalcOnLoad=["'](1|true)""", book))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions that it skips
        values, formulas = (openpyxl.load_workbook(io.BytesIO(data), data_only=x) for x in (1, 0))
    for sheet in values.worksheets:
        if hidden or sheet.sheet_state == "visible":
            # iter_rows would make a cell for every place up to the last formatted one.
            written = {k: x for k, x in formulas[sheet.title]._cells.items() if x.value is not None}
            merged = [
                (x.min_row - 1, x.min_col - 1, x.max_row - 1, x.max_col - 1)
                for x in sheet.merged_cells.ranges
            ]
            height, width = (max((key[i] for key in written), default=0) for i in (0, 1))
            width = max([width, *(min(right + 1, width + 10) for *_, right in merged)])
            _check_size(sheet.title, height, width)
            rows: Grid = [[""] * width for _ in range(height)]
            for (r, c), cell in written.items():
                rows[r - 1][c - 1] = _xlsx_value(sheet.cell(r, c), cell, zero_is_unset)
            yield sheet.title, _fill_merged(rows, merged)


def _ods_merged(archive: zipfile.ZipFile) -> dict[str, list[Merged]]:
    """Each sheet's merged ranges, which calamine does not give for this format."""

    def number(element: Any, what: str) -> int:
        return int(element.get(f"{_ODS_TABLE}number-{what}", 1))

    found: dict[str, list[Merged]] = {}
    for sheet in ElementTree.fromstring(archive.read("content.xml")).iter(f"{_ODS_TABLE}table"):
        top, ranges = 0, found.setdefault(sheet.get(f"{_ODS_TABLE}name", ""), [])
        for row in sheet.iter(f"{_ODS_TABLE}table-row"):
            left, repeats = 0, number(row, "rows-repeated")
            for cell in row:
                down, across = number(cell, "rows-spanned") - 1, number(cell, "columns-spanned") - 1
                if down or across:
                    ranges.append((top, left, top + down + repeats - 1, left + across))
                left += number(cell, "columns-repeated")
            top += repeats
    return found


def _other_sheets(
    data: bytes, merged: dict[str, list[Merged]], hidden: bool
) -> Iterator[tuple[str, Grid]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for about in book.sheets_metadata:
        is_shown = hidden or about.visible == SheetVisibleEnum.Visible
        if is_shown and about.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(about.name)
            _check_size(about.name, sheet.total_height, sheet.total_width)
            rows = [[*map(_plain, row), ""] for row in sheet.to_python(skip_empty_area=False)]
            ranges = [(*first, *last) for first, last in sheet.merged_cell_ranges or ()]
            yield about.name, _fill_merged(rows, merged.get(about.name, ranges))


def _sheets(data: bytes, hidden: bool) -> tuple[dict[str, Grid], list[str]]:
    """Each sheet's rows, and what a reader should know of the format."""
    if not data.startswith(b"PK"):
        return dict(_other_sheets(data, {}, hidden)), []
    archive = zipfile.ZipFile(io.BytesIO(data))
    if (size := sum(item.file_size for item in archive.infolist())) > MAX_UNZIPPED_BYTES:
        raise ValueError(f"it unzips to {size / 1e6:.0f} MB, over {MAX_UNZIPPED_BYTES / 1e6:.0f}")
    if "content.xml" in archive.namelist():
        return dict(_other_sheets(data, _ods_merged(archive), hidden)), []
    if "xl/workbook.bin" in archive.namelist():
        note = "In xlsb, a merged value is read in its first cell only. If any are, save as xlsx."
        return dict(_other_sheets(data, {}, hidden)), [note]
    return dict(_xlsx_sheets(data, archive, hidden)), []


def from_workbook(source: str, data: bytes, words: Vocabulary, sheet: str | None) -> Cells:
    try:
        grids, notes = _sheets(data, hidden=sheet is not None)
        if not grids:
            raise ValueError("it has no visible worksheet")
    except Exception as error:  # neither library has one type of error
        raise InputError(
            f"Cannot read {source} as xlsx, xls, xlsb or ods: {error}. If it has a password, "
            "remove that; else save it as CSV."
        ) from None
    names = list(grids)
    if sheet is not None:
        names = [name for name in grids if name.strip().lower() == sheet.strip().lower()]
        if not names:
            raise unknown(f"sheet of {source}:", sheet, grids)
    sheets = {name: list(enumerate(grids[name], 1)) for name in names}
    scores = {name: best_header(rows[:HEADER_WITHIN], words)[0] for name, rows in sheets.items()}
    tables = [name for name in names if scores[name] >= min(4, max(scores.values()))]
    if len(tables) > 1 and max(scores.values()) >= 2:
        raise InputError(f"{source} has tables on {', '.join(tables)}. Choose one with --sheet.")
    cells = find_table(f"{source}, sheet '{tables[0]}'", sheets[tables[0]], words)
    cells.notes += notes
    return cells
