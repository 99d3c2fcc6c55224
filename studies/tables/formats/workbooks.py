"""The rows of a workbook's sheets: xlsx, xls, ods or xlsb. Each format gives what xlsx does."""

import io
import re
import struct
import warnings
import zipfile
from collections.abc import Collection, Iterable, Iterator
from itertools import product
from typing import Any, NamedTuple
from xml.etree import ElementTree

from kernels import InputError
from kernels.errors import unknown
from studies.tables.formats.finding_the_table import HEADER_WITHIN, Cells, best_header, find_table
from studies.tables.headers.vocabulary import Vocabulary

MAX_UNZIPPED_BYTES, MAX_SHEET_CELLS = 2 * 10**8, 10**7

_UNCALCULATED = "=formula"
_XLSB = (
    "In xlsb, an error or an uncalculated formula is read as a blank, 0.3% as 0.003, and a merged "
    "value in its first cell only. Hidden rows are read. If it has any of these, save it as xlsx."
)

# Strict Open XML is the usual format under other namespaces.
_STRICT = {
    b"purl.oclc.org/ooxml/spreadsheetml/": b"schemas.openxmlformats.org/spreadsheetml/2006/",
    b"purl.oclc.org/ooxml/officeDocument/": b"schemas.openxmlformats.org/officeDocument/2006/",
}
# A formula typed as text, with no value at all. One that gives empty text has an empty value.
_WITH_NO_VALUE = re.compile(
    rb"""(<(?:\w+:)?c\b[^<>]*?)\st=["']\w+["']"""
    rb"""([^<>]*>\s*<(?:\w+:)?f\b(?:[^<>]*/>|[^<>]*>[^<]*</(?:\w+:)?f>)\s*</(?:\w+:)?c>)"""
)


class Sheet(NamedTuple):
    """Rows and columns count from 0."""

    name: str
    is_visible: bool
    cells: dict[tuple[int, int], Any]
    merged: Iterable[tuple[int, int, int, int]] = ()  # top, bottom + 1, left, right + 1
    hidden_rows: Collection[int] = ()

    def rows(self) -> list[tuple[int, list[Any]]]:
        """With their numbers. A merged value holds for each of its cells."""
        height, width = (1 + max((key[i] for key in self.cells), default=0) for i in (0, 1))
        width = max([width, *(min(right, width + 10) for *_, right in self.merged)])
        _check_size(self.name, height * width)
        rows: list[list[Any]] = [[""] * width for _ in range(height)]
        for (r, c), value in self.cells.items():
            rows[r][c] = value
        for top, bottom, left, right in self.merged:
            for r, c in product(range(top, min(bottom, height)), range(left, min(right, width))):
                rows[r][c] = rows[top][left]
        return list(enumerate(rows, 1))


def _check_size(name: str, cells: int) -> None:
    if cells > MAX_SHEET_CELLS:
        raise ValueError(f"the sheet '{name}' spans over {MAX_SHEET_CELLS:,} cells")


def _shown(value: Any, number_format: str = "") -> Any:
    """A cell shown as a percentage says so itself, whatever the header's unit."""
    if type(value) not in (int, float):
        return "" if value is None else str(value).removesuffix(" 00:00:00")
    if "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format):
        return f"{100 * value:.14g}%"
    if re.search(r'" ?%"|\\%', number_format):  # only the sign is added, so it is not scaled
        return f"{value:.14g}%"
    return int(value) if float(value).is_integer() else value


def _as_openpyxl_reads_it(data: bytes, archive: zipfile.ZipFile) -> bytes:
    """In the usual namespaces, and with no type on a formula that has no value."""
    parts = {name: archive.read(name) for name in archive.namelist()}
    changed: dict[str, bytes] = {}
    for name, content in parts.items():
        new = _WITH_NO_VALUE.sub(rb"\1\2", content) if b"f>" in content else content
        for strict, usual in _STRICT.items():
            new = new.replace(strict, usual)
        changed |= {name: new} if new != content else {}
    if not changed:
        return data
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as rewritten:
        for name, content in (parts | changed).items():
            rewritten.writestr(name, content)
    return copy.getvalue()


def _xlsx_uncalculated(
    sheet: Any, formulas: dict[tuple[int, int], Any], unset: Collection[Any]
) -> dict[tuple[int, int], str]:
    """Each cell of a formula whose value is `unset`. An array formula has several."""
    from openpyxl.utils import range_boundaries

    found: dict[tuple[int, int], str] = {}
    for (r, c), formula in formulas.items():
        cell = sheet.cell(r, c)
        stored = "" if cell.value is None and cell.data_type != "n" else cell.value
        if stored in unset:
            left, top, right, bottom = range_boundaries(getattr(formula, "ref", cell.coordinate))
            _check_size(sheet.title, bottom * right)
            text = formula if type(formula) is str else _UNCALCULATED
            found |= dict.fromkeys(product(range(top - 1, bottom), range(left - 1, right)), text)
    return found


def _xlsx_sheets(data: bytes, archive: zipfile.ZipFile) -> Iterator[Sheet]:
    import openpyxl
    from openpyxl.utils.escape import unescape

    book = b"".join(archive.read(x) for x in archive.namelist() if x.endswith("workbook.xml"))
    data = _as_openpyxl_reads_it(data, archive)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions that it skips
        values, written = (openpyxl.load_workbook(io.BytesIO(data), data_only=x) for x in (1, 0))
    # iter_rows would make a cell for every place up to the last formatted one.
    formulas = {
        sheet.title: {at: x.value for at, x in sheet._cells.items() if x.data_type == "f"}
        for sheet in written.worksheets
    }
    # Programs that cannot calculate store 0 or empty text, and may ask Excel to recalculate.
    unset: list[Any] = [None]
    if re.search(rb"""fullCalcOnLoad=["'](1|true)""", book):
        unset += [0, ""]
    elif not re.search(rb"calcId=|appName=", book) and all(
        values[name].cell(*at).value is None for name, its in formulas.items() for at in its
    ):
        unset += [""]
    for sheet in values.worksheets:
        cells = {
            (r - 1, c - 1): _shown(cell.value, cell.number_format)
            for (r, c), cell in sheet._cells.items()
            if cell.value is not None
        }
        cells |= {at: unescape(x) for at, x in cells.items() if isinstance(x, str) and "_x" in x}
        cells |= _xlsx_uncalculated(sheet, formulas[sheet.title], unset)
        merged = [(x.min_row - 1, x.max_row, x.min_col - 1, x.max_col) for x in sheet.merged_cells]
        hidden = {r - 1 for r, row in sheet.row_dimensions.items() if row.hidden}
        yield Sheet(sheet.title, sheet.sheet_state == "visible", cells, merged, hidden)


def _xls_uncalculated(book: Any) -> list[tuple[int, int, int]]:
    """The sheet, row and column of each formula, if nothing shows that they were calculated.

    xlrd does not say which cells are formulas, so this reads the records of [MS-XLS].
    """
    found, at = [], book.base
    while at + 18 <= book.base + book.stream_len:
        kind, size, row, column, _, result = struct.unpack_from("<5HQ", book.mem, at)
        is_unset = result in (0, 0xFFFF000000000003)  # 0, or empty text
        if kind == 0x01C1 or (kind == 0x0006 and not is_unset):  # RecalcId, Formula
            return []
        if kind == 0x0006:
            found.append((sum(start <= at for start in book._sh_abs_posn) - 1, row, column))
        at += 4 + size
    return found


def _xls_sheets(data: bytes) -> Iterator[Sheet]:
    import xlrd

    options = dict.fromkeys(["formatting_info", "on_demand", "ignore_workbook_corruption"], True)
    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), **options)
    uncalculated = _xls_uncalculated(book)
    formats = {key: x.format_str or "" for key, x in book.format_map.items()}
    readers = {
        xlrd.XL_CELL_ERROR: xlrd.error_text_from_code.get,
        xlrd.XL_CELL_BOOLEAN: bool,
        xlrd.XL_CELL_DATE: lambda days: xlrd.xldate_as_datetime(min(days, 2e6), book.datemode),
    }
    for i, sheet in enumerate(book):
        cells = {}
        for r, row in enumerate(sheet.get_rows()):
            for c, cell in ((c, cell) for c, cell in enumerate(row) if cell.value != ""):
                value = readers[cell.ctype](cell.value) if cell.ctype in readers else cell.value
                cells[r, c] = _shown(value, formats.get(book.xf_list[cell.xf_index].format_key, ""))
        cells |= {(r, c): _UNCALCULATED for at, r, c in uncalculated if at == i}
        hidden = {r for r, row in sheet.rowinfo_map.items() if row.hidden}
        yield Sheet(sheet.name, not sheet.visibility, cells, sheet.merged_cells, hidden)


def _ods(element: ElementTree.Element) -> dict[str, str]:
    """An element's attributes, without their namespaces."""
    return {key.rpartition("}")[2]: value for key, value in element.items()}


def _ods_value(cell: ElementTree.Element, about: dict[str, str]) -> Any:
    for space in cell.iterfind(".//{*}s"):
        space.text = " " * min(int(_ods(space).get("c", 1)), 100)
    lines = ["".join(line.itertext()) for line in cell.iterfind("{*}p")]
    if "value" in about and not re.match(r"#\w|Err:|TRUE|FALSE", "".join(lines)):
        return _shown(float(about["value"]), "%" * (about.get("value-type") == "percentage"))
    if "formula" in about and not lines and not about.get("string-value"):
        return _UNCALCULATED
    return about.get("date-value") or about.get("string-value") or "\n".join(lines)


def _ods_sheets(archive: zipfile.ZipFile) -> Iterator[Sheet]:
    content = ElementTree.fromstring(archive.read("content.xml"))
    styles = content.iterfind(".//{*}style")
    unseen = [_ods(x)["name"] for x in styles if any(_ods(y).get("display") == "false" for y in x)]
    for table in content.iterfind(".//{*}spreadsheet/{*}table"):
        name, cells, merged, hidden, top = _ods(table).get("name", ""), {}, [], set[int](), 0
        for row in table.iterfind(".//{*}table-row"):
            left, bottom = 0, top + int(_ods(row).get("number-rows-repeated", 1))
            for cell, about in ((cell, _ods(cell)) for cell in row):
                right = left + int(about.get("number-columns-repeated", 1))
                down = int(about.get("number-rows-spanned", 1))
                across = int(about.get("number-columns-spanned", 1))
                if (value := _ods_value(cell, about)) != "":
                    _check_size(name, bottom * right)
                    for r, c in product(range(top, bottom), range(left, right)):
                        cells[r, c] = value
                        merged += [(r, r + down, c, c + across)] * (down * across > 1)
                left = right
            if _ods(row).get("visibility", "visible") != "visible":
                hidden.update(range(top, min(bottom, top + 2**20)))
            top = bottom
        yield Sheet(name, _ods(table).get("style-name") not in unseen, cells, merged, hidden)


def _xlsb_sheets(data: bytes) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for about in (x for x in book.sheets_metadata if x.typ == SheetTypeEnum.WorkSheet):
        sheet = book.get_sheet_by_name(about.name, load_merged_cells=False)
        _check_size(about.name, sheet.total_height * sheet.total_width)
        rows = enumerate(sheet.to_python(skip_empty_area=False))
        cells = {(r, c): _shown(x) for r, row in rows for c, x in enumerate(row) if x != ""}
        yield Sheet(about.name, about.visible == SheetVisibleEnum.Visible, cells)


def _sheets(data: bytes) -> tuple[Iterator[Sheet], list[str]]:
    """The sheets, and what a reader should know of the format."""
    if not data.startswith(b"PK"):
        return _xls_sheets(data), []
    archive = zipfile.ZipFile(io.BytesIO(data))
    if (size := sum(item.file_size for item in archive.infolist())) > MAX_UNZIPPED_BYTES:
        raise ValueError(f"it unzips to {size / 1e6:.0f} MB, over {MAX_UNZIPPED_BYTES / 1e6:.0f}")
    if "xl/workbook.bin" in archive.namelist():
        return _xlsb_sheets(data), [_XLSB]
    is_ods = "content.xml" in archive.namelist()
    return _ods_sheets(archive) if is_ods else _xlsx_sheets(data, archive), []


def from_workbook(source: str, data: bytes, words: Vocabulary, sheet: str | None) -> Cells:
    try:
        found, notes = _sheets(data)
        sheets = {x.name: x for x in found if x.is_visible or sheet is not None}
        if not (grids := {name: x.rows() for name, x in sheets.items()}):
            raise ValueError("it has no visible worksheet")
    except Exception as error:  # no library has one type of error
        raise InputError(
            f"Cannot read {source} as xlsx, xls, xlsb or ods: {error}. If it has a password, "
            "remove that; else save it as CSV."
        ) from None
    names = list(grids)
    if sheet is not None:
        names = [name for name in grids if name.strip().lower() == sheet.strip().lower()]
        if not names:
            raise unknown(f"sheet of {source}:", sheet, grids)
    scores = {name: best_header(grids[name][:HEADER_WITHIN], words)[0] for name in names}
    tables = [name for name in names if scores[name] >= min(4, max(scores.values()))]
    if len(tables) > 1 and max(scores.values()) >= 2:
        raise InputError(f"{source} has tables on {', '.join(tables)}. Choose one with --sheet.")
    cells = find_table(f"{source}, sheet '{tables[0]}'", grids[tables[0]], words)
    if hidden := [str(n) for n in cells.frame.index if n - 1 in sheets[tables[0]].hidden_rows]:
        listed = ", ".join(hidden[:10]) + ", …" * (len(hidden) > 10)
        notes.append(f"Rows that are hidden or filtered out are read too ({len(hidden)}): {listed}")
    if sheet is None and (others := [x for x in grids if x != tables[0] and grids[x]]):
        notes.append(f"These sheets are not read: {', '.join(others)}")
    cells.notes += notes
    return cells
