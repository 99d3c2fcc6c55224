"""Find the table in a CSV, TSV or xlsx file, and give its cells as the user wrote them."""

import csv
import io
import re
import sys
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kernels import InputError
from kernels.errors import unknown
from kernels.units import is_common_unit
from studies.tables.headers import Vocabulary
from studies.text import decode, read_bytes, unicode_text

MAX_TEXT_BYTES, MAX_WORKBOOK_BYTES = 10**9, 2 * 10**8  # the workbook's once unzipped
MAX_ROWS, MAX_COLUMNS, MAX_SHEET_CELLS = 5 * 10**6, 2000, 10**7
HEADER_WITHIN = 100  # rows

# Tried in turn; the one in which most headers make sense is used, and reported.
_CODE_PAGES = ("cp1252", "cp1253", "gb18030", "cp932", "cp950", "cp949", "mac_roman", "latin-1")

Rows = Iterable[tuple[int, list[Any]]]


@dataclass
class Cells:
    """A table's cells. The frame's index is the row's number in the user's file."""

    source: str
    frame: pd.DataFrame
    notes: list[str] = field(default_factory=list)


def _texts(row: list[Any]) -> list[str]:
    return [str(cell).strip() for cell in row]


def _best_header(rows: list[tuple[int, list[Any]]], words: Vocabulary) -> tuple[int, int]:
    """The score and position of the row that looks most like a header."""
    scores = [words.score(_texts(row[:MAX_COLUMNS])) for _, row in rows] or [0]
    return max(scores), scores.index(max(scores))


def _with_units(header: list[str], row: list[str]) -> list[str] | None:
    """The header joined with the row under it, if that is a row of units."""
    units = ["" if u == name else u.strip("()[] ") for name, u in zip(header, row, strict=False)]
    has_unit = any(is_common_unit(unit) and unit.strip("-–—1") for unit in units)
    marked = sum(cell.startswith(("(", "[")) or cell in ("-", "–") for cell in row) > 1
    has_number = any(re.match(r"[-+.,]?\d", unit) and unit != "1" for unit in units)
    if has_number or not (has_unit or marked):
        return None
    units += [""] * (len(header) - len(units))
    return [
        f"{name} ({unit})"
        if unit.strip("-–—") and unit not in re.split(r"[()\[\]]", name)
        else name
        for name, unit in zip(header, units, strict=True)
    ]


def _table(source: str, rows: Rows, words: Vocabulary) -> Cells:
    filled = ((n, row) for n, row in rows if any(str(cell).strip() for cell in row))
    head = list(islice(filled, HEADER_WITHIN))
    score, at = _best_header(head, words)
    if score < 2:
        raise InputError(
            f"{source}: no header found in the first {HEADER_WITHIN} rows. It should name columns "
            "such as b, d, a/d and fc, separated by commas, semicolons or tabs. "
            "Name others with --column THEIRS=OURS."
        )
    header, body = _texts(head[at][1]), head[at + 1 :]
    if len(header) > MAX_COLUMNS:
        raise InputError(f"{source} has {len(header):,} columns; the limit is {MAX_COLUMNS:,}.")
    repeat = list(head[at][1])
    if body and (joined := _with_units(header, _texts(body[0][1]))):
        header, body = joined, body[1:]
    width, numbers, cells, short = len(header), [], [], []
    for number, row in chain(body, filled):
        if len(row) != width:
            if any(_texts(row[width:])):
                raise InputError(
                    f"{source}, row {number}: {len(row)} cells under {width} headers. "
                    "Put quotes round any cell that holds the separator, or add its header."
                )
            if width / 2 < len(row) < width and any(header[len(row) :]):
                short.append(number)
            row = (row + [""] * width)[:width]
        if row != repeat:
            numbers.append(number)
            cells.extend(row)
        if len(numbers) > MAX_ROWS:
            raise InputError(f"{source} has more than {MAX_ROWS:,} rows. Split it.")
    if not numbers:
        raise InputError(f"{source} has a header but no rows. Add the beams under it.")
    grid = np.array(cells, dtype=object).reshape(-1, width)
    keep = [i for i, name in enumerate(header) if name or any(_texts(list(grid[:, i])))]
    frame = pd.DataFrame(grid[:, keep], numbers, [header[i] for i in keep], dtype=object)
    notes = (
        [f"{len(short)} rows end early, from row {short[0]}: the rest is blank."] if short else []
    )
    return Cells(source, frame, notes)


def _csv_rows(text: str, separator: str, strict: bool = False) -> Iterator[tuple[int, list[Any]]]:
    # Lazy lines, since StringIO would copy the text at four bytes a character.
    lines = (match[0] for match in re.finditer(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    start = 1
    try:
        for row in reader:
            if strict and reader.line_num > start and any(c.count(separator) > 5 for c in row):
                raise csv.Error("a quote is left open, and takes in the rows after it")
            yield start, list(map(sys.intern, row))
            start = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(f"row {start}: {error}. Close or remove the quote.") from None


def _best_separator(text: str, words: Vocabulary) -> tuple[int, str]:
    def score(separator: str) -> int:
        return _best_header(
            list(islice(_csv_rows(text[: 10**6], separator), HEADER_WITHIN)), words
        )[0]

    return max(((score(separator), separator) for separator in ",;\t|"), key=lambda x: x[0])


def _from_text(source: str, data: bytes, words: Vocabulary, encoding: str | None) -> Cells:
    try:
        text = decode(data, encoding) if encoding else unicode_text(data)
    except (LookupError, UnicodeError) as error:
        raise InputError(f"{source} is not in '{encoding}': {error}. Change --encoding.") from None
    notes = []
    if text is None and (lossy := data.decode("utf-8-sig", "replace")):
        lost = lossy.count("\ufffd")
        if 3 * lost < len(re.findall("[^\0-\x7f]", lossy)):  # UTF-8, but for a few stray bytes
            text, notes = lossy, [f"{lost} bytes are not UTF-8, and are shown as \ufffd."]
    if text is None:
        head = data[: 10**5]
        for page in sorted(
            _CODE_PAGES, key=lambda p: -_best_separator(head.decode(p, "replace"), words)[0]
        ):
            try:
                text = decode(data, page)
            except UnicodeDecodeError:
                continue
            notes.append(f"Not Unicode, so read as {page}. If names look wrong, give --encoding.")
            break
    assert text is not None  # latin-1 decodes anything
    separator = _best_separator(text, words)[1]
    try:
        cells = _table(source, _csv_rows(text, separator, strict=True), words)
    except InputError as error:
        raise InputError(f"{source}, {error}" if str(error).startswith("row") else error) from None
    cells.notes += notes
    return cells


def _cell_value(cell: Any, written: Any) -> Any:
    value = cell.value
    if value is None:  # a formula that was never calculated must not pass for a blank
        return written.value if written.data_type == "f" and cell.data_type == "n" else ""
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        return str(value).removesuffix(" 00:00:00")
    # A cell shown as a percentage says so itself, whatever the header's unit.
    if not isinstance(value, str) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return f"{100 * value:.14g}%"
    return value


def _sheet_rows(values: Any, formulas: Any) -> list[tuple[int, list[Any]]]:
    # iter_rows would make a cell for every place up to the last formatted one.
    used = [key for key, cell in formulas._cells.items() if cell.value is not None]
    height, width = (max((key[i] for key in used), default=0) for i in (0, 1))
    if height * width > MAX_SHEET_CELLS:
        raise InputError(f"Sheet '{values.title}' spans over {MAX_SHEET_CELLS:,} cells. Use CSV.")
    rows = [[""] * width for _ in range(height)]
    for r, c in used:
        rows[r - 1][c - 1] = _cell_value(values.cell(r, c), formulas.cell(r, c))
    for merged in values.merged_cells.ranges:  # a cell merged downwards holds for each row
        for r in range(merged.min_row, min(merged.max_row, height)):
            if merged.min_col <= width:
                rows[r][merged.min_col - 1] = rows[merged.min_row - 1][merged.min_col - 1]
    return list(enumerate(rows, 1))


def _from_workbook(source: str, data: bytes, words: Vocabulary, sheet: str | None) -> Cells:
    import openpyxl

    try:
        size = sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if size > MAX_WORKBOOK_BYTES:
            raise ValueError(
                f"it unzips to {size / 1e6:.0f} MB, over {MAX_WORKBOOK_BYTES / 1e6:.0f}"
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that it skips
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), data_only=only) for only in (True, False)
            )
    except Exception as error:  # openpyxl has no error type of its own
        raise InputError(f"Cannot read {source} as xlsx: {error}. Save it as CSV.") from None
    names = [page.title for page in values.worksheets if sheet or page.sheet_state == "visible"]
    if sheet is not None:
        if not (
            chosen := [name for name in names if name.strip().lower() == sheet.strip().lower()]
        ):
            raise unknown(f"sheet of {source}:", sheet, names)
        names = chosen
    sheets = {name: _sheet_rows(values[name], formulas[name]) for name in names}
    scores = {name: _best_header(rows[:HEADER_WITHIN], words)[0] for name, rows in sheets.items()}
    tables = [name for name in names if scores[name] >= min(4, max(scores.values()))]
    if len(tables) > 1 and max(scores.values()) >= 2:
        raise InputError(f"{source} has tables on {', '.join(tables)}. Choose one with --sheet.")
    return _table(f"{source}, sheet '{tables[0]}'", sheets[tables[0]], words)


def read_cells(path: Path, words: Vocabulary, sheet: str | None, encoding: str | None) -> Cells:
    """Read a file, by its content and not by its name."""
    data = read_bytes(path, MAX_TEXT_BYTES)
    if data.startswith(b"PK\x03\x04"):
        return _from_workbook(str(path), data, words, sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old .xls or a protected workbook. Save it as xlsx or CSV.")
    if sheet is not None:
        raise InputError(f"{path} is not a workbook, so has no sheet '{sheet}'. Drop --sheet.")
    return _from_text(str(path), data, words, encoding)
