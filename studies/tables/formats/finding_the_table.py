"""Find the table among a file's rows, and take its cells."""

import re
from collections.abc import Iterable
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from kernels import InputError
from studies.tables.formats.cells import (
    HEADER_WITHIN,
    MAX_COLUMNS,
    NUMBER,
    Cells,
    Row,
    texts_of,
)
from studies.tables.formats.header_rows import find_header, read_header, refuse_another_header
from studies.tables.formats.not_beams import is_filled, main_columns
from studies.tables.headers.vocabulary import (
    Vocabulary,
)

MAX_ROWS = 5 * 10**6
_FENCE = re.compile(r"[-=_+:|~*\s─═]*|```\w*|~~~\w*")


def _body(source: str, rows: Iterable[Row], header: list[str], raw: list[Any]) -> Cells:
    """The rows under a header, each made as wide as it is. Repeats of the `raw` header are left."""
    width = len(header)
    numbers = []  # of the rows that are kept
    cells = []
    short = []  # the numbers of the rows that end early
    for number, row in rows:
        if len(row) != width:
            if any(texts_of(row[width:])):
                raise InputError(
                    f"{source}, row {number}: {len(row)} cells under {width} headers. "
                    "Put quotes round any cell that holds the separator, or add its header."
                )
            if width / 2 < len(row) < width and any(header[len(row) :]):
                short.append(number)
            row = (row + [""] * width)[:width]
        if row != raw:
            numbers.append(number)
            cells.extend(row)
        if len(numbers) > MAX_ROWS:
            raise InputError(f"{source} has more than {MAX_ROWS:,} rows. Split it.")
    grid = np.array(cells, dtype=object).reshape(-1, width)
    index = pd.Index(numbers, int, name="row")
    found = Cells(source, pd.DataFrame(grid, index, header, dtype=object))
    if short:
        found.notes.append(f"{len(short)} rows end early, from row {short[0]}: the rest is blank.")
    return found


def _no_header(source: str, head: list[Row]) -> InputError:
    widest = max(head[:20], key=lambda row: sum(map(bool, texts_of(row[1]))), default=(0, []))
    seen = ", ".join(f"'{cell:.30}'" for cell in texts_of(widest[1][:30]) if cell)
    saw = f"Row {widest[0]} has {seen}." if seen else "It is empty."
    return InputError(
        f"{source}: no header found in the first {HEADER_WITHIN} rows. {saw} A header should name "
        "columns such as b, d, a/d and fc, separated by commas, semicolons or tabs. Name others "
        "with --column THEIRS=OURS. If there is no header, name each column by its place, as "
        'in --column "#1=b".'
    )


def _is_content(row: list[Any]) -> bool:
    """False for an empty row, and for a ruled line or a fence."""
    return not all(isinstance(cell, str) and _FENCE.fullmatch(cell.strip()) for cell in row)


def _check_width(source: str, width: int) -> None:
    if width > MAX_COLUMNS:
        raise InputError(f"{source} has {width:,} columns; the limit is {MAX_COLUMNS:,}.")


def _by_position(source: str, head: list[Row], rest: Iterable[Row], words: Vocabulary) -> Cells:
    """A table with no header that we know, of which the user has named columns by their places."""
    are_beams = [sum(map(bool, map(NUMBER.match, texts_of(row)))) > 1 for _, row in head]
    names_a_place = any(re.fullmatch(r"#\d+", theirs) for theirs in words.overrides)
    if not names_a_place or not any(are_beams):
        raise _no_header(source, head)
    first = are_beams.index(True)
    width = max(len(row) for _, row in head[first:])
    _check_width(source, width)
    above = texts_of(head[first - 1][1]) if first else []
    header = above if 2 * sum(map(bool, above)) > width else []  # a title is no header
    header = header + [""] * (width - len(header))
    header = [name or f"column #{i}" for i, name in enumerate(header, 1)]
    return _body(source, chain(head[first:], rest), header, above)


def find_table(source: str, rows: Iterable[Row], words: Vocabulary) -> Cells:
    """The table among a file's rows, without its titles, ruled lines or any side table.

    `source` names the file in messages, and `words` says what each header means.
    """
    rest = (row for row in rows if _is_content(row[1]))
    head = list(islice(rest, HEADER_WITHIN))
    at = find_header(head, words)
    if at is None:
        return _by_position(source, head, rest, words)
    _, raw = head[at]
    _check_width(source, len(raw))
    header = read_header(head, at)

    body = chain(head[at + header.n_rows :], rest)
    cells = _body(source, body, header.names, raw)
    cells.groups = header.groups
    refuse_another_header(cells, texts_of(raw), words)

    kept = main_columns(cells, words)
    if len(kept) < len(header.names):
        frame = cells.frame.iloc[:, kept]
        cells.frame = frame[is_filled(frame)]
        cells.groups = [header.groups[i] for i in kept]
    if cells.frame.empty:
        raise InputError(f"{source} has a header but no rows. Add the beams under it.")
    return cells
