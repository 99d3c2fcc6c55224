"""The rows of a CSV or TSV file, in whatever encoding and with whatever separator."""

import csv
import re
import sys
from collections.abc import Iterator
from itertools import islice
from typing import Any

from kernels import InputError
from studies.disk.text import decode, unicode_text
from studies.tables.formats.cells import HEADER_WITHIN, Cells
from studies.tables.formats.finding_the_table import find_table
from studies.tables.formats.header_rows import best_header
from studies.tables.headers.vocabulary import Vocabulary

# Tried in turn; the one in which most headers make sense is used, and reported.
_CODE_PAGES = ("cp1252", "cp1253", "gb18030", "cp932", "cp950", "cp949", "mac_roman", "latin-1")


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
    """That which gives the best header. With none, a comma comes last: it may be decimal."""
    found = []
    for separator in ",;\t|":
        rows = list(islice(_csv_rows(text[: 10**6], separator), HEADER_WITHIN))
        score = best_header(rows, words)[0]
        splits_most = separator != "," and 2 * sum(len(row) > 2 for _, row in rows) > len(rows)
        found.append((score if score > 1 else int(splits_most), separator))
    return max(found, key=lambda x: x[0])


def from_text(source: str, data: bytes, words: Vocabulary, encoding: str | None) -> Cells:
    try:
        text = decode(data, encoding) if encoding else unicode_text(data)
    except (LookupError, UnicodeError) as error:
        raise InputError(f"{source} is not in '{encoding}': {error}. Change --encoding.") from None
    notes = []
    if text is None and (lossy := data.decode("utf-8-sig", "replace")):
        lost = lossy.count("\ufffd")
        if 3 * lost < len(re.findall("[^\0-\x7f]", lossy)):  # UTF-8, but for a few stray bytes
            text = lossy
            notes = [f"{lost} bytes are not UTF-8, and are shown as \ufffd."]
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
        cells = find_table(source, _csv_rows(text, separator, strict=True), words)
    except InputError as error:
        raise InputError(f"{source}, {error}" if str(error).startswith("row") else error) from None
    cells.notes += notes
    return cells
