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
from studies.tables.formats.cells import HEADER_WITHIN, Cells, Row
from studies.tables.formats.finding_the_table import find_table
from studies.tables.formats.header_rows import best_header
from studies.tables.headers.vocabulary import Vocabulary

MAX_UNZIPPED_BYTES = 2 * 10**8
MAX_SHEET_CELLS = 10**7

ByCell = dict[tuple[int, int], Any]  # by row and column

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
    cells: ByCell
    merged: Iterable[tuple[int, int, int, int]] = ()  # top, bottom + 1, left, right + 1
    hidden_rows: Collection[int] = ()

    def rows(self) -> list[Row]:
        """With their numbers. A merged value holds for each of its cells."""
        height = 1 + max((r for r, _ in self.cells), default=0)
        width = 1 + max((c for _, c in self.cells), default=0)
        # A merged cell may reach past the last value. It is followed for up to 10 columns.
        merged_width = max((right for *_, right in self.merged), default=0)
        width = max(width, min(merged_width, width + 10))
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
        if new != content:
            changed[name] = new
    if not changed:
        return data
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as rewritten:
        for name, content in (parts | changed).items():
            rewritten.writestr(name, content)
    return copy.getvalue()


def _xlsx_values(sheet: Any) -> ByCell:
    """Each cell that holds a value, as it is shown. Rows and columns count from 0."""
    from openpyxl.utils.escape import unescape

    cells = {}
    # iter_rows would make a cell for every place up to the last formatted one.
    for (r, c), cell in sheet._cells.items():
        if cell.value is not None:
            value = _shown(cell.value, cell.number_format)
            is_escaped = isinstance(value, str) and "_x" in value  # as in _x000D_
            cells[r - 1, c - 1] = unescape(value) if is_escaped else value
    return cells


def _xlsx_formulas(sheet: Any) -> ByCell:
    """Each formula. Rows and columns count from 1, as they do in openpyxl."""
    return {at: cell.value for at, cell in sheet._cells.items() if cell.data_type == "f"}


def _xlsx_placeholders(settings: bytes, book: Any, formulas: dict[str, ByCell]) -> list[Any]:
    """The stored values that, in this workbook, mean that a formula was never calculated.

    Programs that cannot calculate store 0 or empty text, and may ask Excel to recalculate.
    `settings` is the text of workbook.xml, and `formulas` holds those of each sheet.
    """
    asks_to_recalculate = re.search(rb"""fullCalcOnLoad=["'](1|true)""", settings)
    if asks_to_recalculate:
        return [None, 0, ""]
    is_from_a_spreadsheet = re.search(rb"calcId=|appName=", settings)
    results = (book[name].cell(*at).value for name in formulas for at in formulas[name])
    if not is_from_a_spreadsheet and all(result is None for result in results):
        return [None, ""]
    return [None]


def _xlsx_uncalculated(sheet: Any, formulas: ByCell, placeholders: Collection[Any]) -> ByCell:
    """Each cell of a formula whose value is only a placeholder. An array formula has several."""
    from openpyxl.utils import range_boundaries

    found: ByCell = {}
    for (r, c), formula in formulas.items():
        cell = sheet.cell(r, c)
        stored = "" if cell.value is None and cell.data_type != "n" else cell.value
        if stored in placeholders:
            left, top, right, bottom = range_boundaries(getattr(formula, "ref", cell.coordinate))
            _check_size(sheet.title, bottom * right)
            text = formula if type(formula) is str else _UNCALCULATED
            found |= dict.fromkeys(product(range(top - 1, bottom), range(left - 1, right)), text)
    return found


def _xlsx_sheets(data: bytes, archive: zipfile.ZipFile) -> Iterator[Sheet]:
    """openpyxl gives either the stored values or the formulas, so the file is loaded twice."""
    import openpyxl

    settings = b"".join(archive.read(x) for x in archive.namelist() if x.endswith("workbook.xml"))
    data = _as_openpyxl_reads_it(data, archive)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions that it skips
        with_values = openpyxl.load_workbook(io.BytesIO(data), data_only=True)
        with_formulas = openpyxl.load_workbook(io.BytesIO(data), data_only=False)
    formulas = {sheet.title: _xlsx_formulas(sheet) for sheet in with_formulas.worksheets}
    placeholders = _xlsx_placeholders(settings, with_values, formulas)
    for sheet in with_values.worksheets:
        cells = _xlsx_values(sheet)
        cells |= _xlsx_uncalculated(sheet, formulas[sheet.title], placeholders)
        merged = [(x.min_row - 1, x.max_row, x.min_col - 1, x.max_col) for x in sheet.merged_cells]
        hidden = {r - 1 for r, row in sheet.row_dimensions.items() if row.hidden}
        yield Sheet(sheet.title, sheet.sheet_state == "visible", cells, merged, hidden)


def _xls_uncalculated(book: Any) -> list[tuple[int, int, int]]:
    """The sheet, row and column of each formula, if nothing shows that they were calculated.

    xlrd does not say which cells are formulas, so this reads the records of [MS-XLS].
    """
    found = []
    at = book.base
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


def _ods_sheet(table: ElementTree.Element, is_visible: bool) -> Sheet:
    """One element stands for a run of equal rows or cells, and says how often it is repeated."""
    name = _ods(table).get("name", "")
    cells = {}
    merged = []
    hidden: set[int] = set()
    top = 0
    for row in table.iterfind(".//{*}table-row"):
        bottom = top + int(_ods(row).get("number-rows-repeated", 1))
        left = 0
        for cell in row:
            about = _ods(cell)
            right = left + int(about.get("number-columns-repeated", 1))
            down = int(about.get("number-rows-spanned", 1))
            across = int(about.get("number-columns-spanned", 1))
            value = _ods_value(cell, about)
            if value != "":
                _check_size(name, bottom * right)
                for r, c in product(range(top, bottom), range(left, right)):
                    cells[r, c] = value
                    if down * across > 1:
                        merged.append((r, r + down, c, c + across))
            left = right
        if _ods(row).get("visibility", "visible") != "visible":
            hidden.update(range(top, min(bottom, top + 2**20)))
        top = bottom
    return Sheet(name, is_visible, cells, merged, hidden)


def _ods_sheets(archive: zipfile.ZipFile) -> Iterator[Sheet]:
    content = ElementTree.fromstring(archive.read("content.xml"))
    hiding_styles = [
        _ods(style)["name"]
        for style in content.iterfind(".//{*}style")
        if any(_ods(part).get("display") == "false" for part in style)
    ]
    for table in content.iterfind(".//{*}spreadsheet/{*}table"):
        yield _ods_sheet(table, is_visible=_ods(table).get("style-name") not in hiding_styles)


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
    if "content.xml" in archive.namelist():
        return _ods_sheets(archive), []
    return _xlsx_sheets(data, archive), []


def _choose_sheet(
    source: str, rows: dict[str, list[Row]], words: Vocabulary, asked_for: str | None
) -> str:
    """The name of the sheet that was asked for, or else of the only one that holds a table."""
    names = list(rows)
    if asked_for is not None:
        names = [name for name in rows if name.strip().lower() == asked_for.strip().lower()]
        if not names:
            raise unknown(f"sheet of {source}:", asked_for, rows)
    # A sheet holds a table if its header names four columns of ours, or as many as any sheet's.
    n_columns = {name: best_header(rows[name][:HEADER_WITHIN], words)[0] for name in names}
    most = max(n_columns.values())
    tables = [name for name in names if n_columns[name] >= min(4, most)]
    if len(tables) > 1 and most >= 2:
        raise InputError(f"{source} has tables on {', '.join(tables)}. Choose one with --sheet.")
    return tables[0]


def _note_hidden_rows(cells: Cells, sheet: Sheet) -> None:
    hidden = [str(number) for number in cells.frame.index if number - 1 in sheet.hidden_rows]
    if hidden:
        more = ", …" if len(hidden) > 10 else ""
        cells.notes.append(
            f"Rows that are hidden or filtered out are read too ({len(hidden)}): "
            f"{', '.join(hidden[:10])}{more}"
        )


def from_workbook(source: str, data: bytes, words: Vocabulary, sheet: str | None) -> Cells:
    """The table in a workbook's bytes. A hidden sheet is read only if `sheet` names it.

    `source` names the file in messages, and `words` says what each header means.
    """
    try:
        all_sheets, notes_on_format = _sheets(data)
        sheets = {x.name: x for x in all_sheets if x.is_visible or sheet is not None}
        if not sheets:
            raise ValueError("it has no visible worksheet")
        rows = {name: x.rows() for name, x in sheets.items()}
    except Exception as error:  # no library has one type of error
        raise InputError(
            f"Cannot read {source} as xlsx, xls, xlsb or ods: {error}. If it has a password, "
            "remove that; else save it as CSV."
        ) from None
    chosen = _choose_sheet(source, rows, words, sheet)
    cells = find_table(f"{source}, sheet '{chosen}'", rows[chosen], words)

    cells.notes += notes_on_format
    _note_hidden_rows(cells, sheets[chosen])
    others = [name for name in sheets if name != chosen]
    if others and sheet is None:
        cells.notes.append(f"These sheets are not read: {', '.join(others)}")
    return cells
