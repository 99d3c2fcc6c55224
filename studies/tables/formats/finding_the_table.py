"""Find the table among a file's rows: its header, its groups and units, and where it ends."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain, groupby, islice
from typing import Any

import numpy as np
import pandas as pd

from kernels import InputError
from kernels.variables.load_table import place_of
from kernels.variables.units import factor_between, is_common_unit
from studies.tables.headers.columns import LABELS
from studies.tables.headers.guesses import guess
from studies.tables.headers.vocabulary import (
    Vocabulary,
    name_and_unit,
    plain_text,
    simplify,
    units_of_heading,
)

MAX_ROWS, MAX_COLUMNS = 5 * 10**6, 2000
HEADER_WITHIN = 100  # rows

Row = tuple[int, list[Any]]  # its number in the user's file, and its cells

_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?\s*%?")
_IN_WORDS = re.compile(r"\s*[(\[]?[^\W\d]")
_FENCE = re.compile(r"[-=_+:|~*\s─═]*|```\w*|~~~\w*")
_SUMMARY = re.compile(
    r"\W*(?:(?:grand |sub ?)?totals?|totale|sum|summe|gesamt|mean|average|avg|mittelwert|moyenne"
    r"|promedio|m[eé]dia|median|min(?:imum)?|max(?:imum)?|std|st\.? ?dev|std\.? dev|standard "
    r"deviation|cov|c\.o\.v|合计|总计|平均值?|итого|среднее)\W*",
    re.I,
)


@dataclass
class Cells:
    """A table's cells. The frame's index is the row's number in the user's file."""

    source: str
    frame: pd.DataFrame
    notes: list[str] = field(default_factory=list)
    groups: list[str] = field(default_factory=list)  # the heading above each column, if any
    has_a_twin: bool = False  # whether a side table with the same headers is left out


def _texts(row: Iterable[Any]) -> list[str]:
    return [str(cell).strip() for cell in row]


def _has_numbers(row: list[str]) -> bool:
    return any(_NUMBER.fullmatch(cell) and cell != "1" for cell in row)


def _is_data(row: list[str]) -> bool:
    return 2 * sum(map(bool, map(_NUMBER.fullmatch, row))) > sum(map(bool, row))


def _recognised(row: Sequence[str], words: Vocabulary) -> set[str]:
    """The columns of ours that a row would supply as the header."""
    chosen = {simplify(theirs): ours for theirs, ours in words.overrides.items()}
    names = set()
    for cell in {cell for cell in row if 0 < len(cell) < 100 and not _NUMBER.fullmatch(cell)}:
        if meaning := chosen.get(simplify(cell)) or words.meaning(cell):
            names.add(meaning.name)
        elif place_of(name_and_unit(cell)[0].lower()):  # an entry of a load, such as C1_x
            names.add(cell)
        else:
            names.update(guess(cell, words).names[:1])
    return names


def best_header(rows: list[Row], words: Vocabulary) -> tuple[int, int]:
    """How many columns the row most like a header supplies, and where that row is."""
    texts = [_texts(row[:MAX_COLUMNS]) for _, row in rows]
    scores = [0 if _is_data(row) else len(_recognised(row, words)) for row in texts]
    at = scores.index(max(scores)) if scores else 0
    # Symbols under a row of words are the header, and the words their groups.
    if (
        at + 1 < len(rows)
        and 2 * scores[at + 1] >= max(scores[at], 6)
        and texts[at + 1] != texts[at]
    ):
        at += not _has_numbers(texts[at + 1])
    return max(scores, default=0), at


def _with_units(header: list[str], row: list[str]) -> list[str] | None:
    """The header joined with the row under it, if that is a row of units."""
    cells = zip(header, row, strict=False)
    units = ["" if cell == name else plain_text(cell).strip("()[] ") for name, cell in cells]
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


def _groups(above: list[str], header: list[str]) -> list[str]:
    """The heading over each column. It reaches right until the next, or until a header repeats."""
    above = (above + [""] * len(header))[: len(header)]
    headings = set(above) - {""}
    # One heading alone is a title, unless it stands over later columns and gives their unit.
    gives_a_unit = not above[0] and any(map(units_of_heading, headings))
    if (len(headings) < 2 and not gives_a_unit) or _has_numbers(above):
        return [""] * len(header)
    groups, current, seen = [], "", set[str]()
    for heading, name in zip(above, header, strict=True):
        if heading or not name or name in seen:
            current, seen = heading, seen if heading == current else set()
        seen.add(name)
        groups.append(current)
    return groups


def _body(source: str, rows: Iterable[Row], header: list[str], raw: list[Any]) -> Cells:
    """The rows under a header, each made as wide as it is. Repeats of the `raw` header are left."""
    width, numbers, cells, short = len(header), [], [], []
    for number, row in rows:
        if len(row) != width:
            if any(_texts(row[width:])):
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
    found = Cells(
        source, pd.DataFrame(grid, pd.Index(numbers, int, name="row"), header, dtype=object)
    )
    if short:
        found.notes.append(f"{len(short)} rows end early, from row {short[0]}: the rest is blank.")
    return found


def _reading_of(header: str, words: Vocabulary) -> tuple[set[str], str]:
    """What a header supplies, and its unit unless that is the one that we assume."""
    names, unit = _recognised([header], words) - set(LABELS), name_and_unit(header)[1]
    is_ours = any(factor_between(unit or x, x) == 1 for x in ("mm", "MPa", "kN", "kN/m", "mm^2"))
    return names, unit if names and not is_ours else ""


def another_header(cells: Cells, row: int, theirs: str, ours: str) -> InputError:
    return InputError(
        f"{cells.source}, row {cells.frame.index[row]}: this is another header, with "
        f"'{theirs:.40}' where the first has '{ours:.40}'. Give the whole table one header, or "
        "put each part on a sheet of its own."
    )


def _refuse_another_header(cells: Cells, raw: list[str], words: Vocabulary) -> None:
    """Below a header that says something else, the columns would be misread."""
    frame, header = cells.frame, [str(name) for name in cells.frame.columns]
    known = (i for i, name in enumerate(header) if _reading_of(name, words)[0])
    rows = np.arange(len(frame))
    for i in islice(known, 3):
        column = frame.iloc[rows, i]
        in_words = [x for x in column.unique() if isinstance(x, str) and _IN_WORDS.match(x)]
        rows = rows[column.isin(in_words).to_numpy()]
    for row in rows[:HEADER_WITHIN]:
        texts = _texts(frame.iloc[row])
        if len(_recognised(texts, words)) < 3:
            texts = _with_units(raw, texts[: len(raw)]) or []
        for ours, bare, theirs in zip(header, raw, texts, strict=False):
            readings = [_reading_of(name, words) for name in (ours, bare)]
            is_repeated = theirs.upper() in ("", bare.upper())
            if not is_repeated and _reading_of(theirs, words) not in readings:
                raise another_header(cells, row, theirs, ours)


def _is_filled(frame: pd.DataFrame) -> Any:
    """For each row, whether any of these columns holds something."""
    filled = np.zeros(len(frame), bool)
    for _, column in frame.items():
        filled[~filled] = [bool(str(cell).strip()) for cell in column.to_numpy()[~filled]]
    return filled


def _main_columns(cells: Cells, words: Vocabulary) -> list[int]:
    """The table's own columns. An empty one may part its groups, or a side table from it."""
    frame, header = cells.frame, list(cells.frame.columns)
    is_gap = [
        not name and not _is_filled(frame.iloc[:, [i]]).any() for i, name in enumerate(header)
    ]
    runs = groupby(range(len(header)), is_gap.__getitem__)
    blocks = [list(positions) for gap, positions in runs if not gap]
    names = [_recognised([header[i] for i in block], words) - set(LABELS) for block in blocks]
    main = max(range(len(blocks)), key=lambda i: len(names[i]))
    kept = []
    for i, block in enumerate(blocks):
        if i != main:
            rows = _is_filled(frame.iloc[:, blocks[main]])
            share = _is_filled(frame.iloc[:, block])[rows].mean() if rows.any() else 1
            grouped = any(cells.groups[position] for position in block) and share >= 0.8
            repeats = 2 * len(names[i] & names[main]) > len(names[i]) and not grouped
            if repeats or (share < 0.8 and not names[i] and i > main):
                titles = ", ".join(filter(None, (header[position] for position in block)))
                cells.has_a_twin |= repeats and len(names[i]) >= 4
                cells.notes.append(f"A side table beyond an empty column is left out: {titles}")
                continue
        kept += block
    return kept


def _adds_up(frame: pd.DataFrame) -> bool:
    """Whether the last row holds the sums of most columns, though no label says so."""
    if not 3 <= len(frame) <= 10**5:
        return False
    numbers = frame.apply(pd.to_numeric, errors="coerce").to_numpy(float)
    last, sums = numbers[-1], np.nansum(numbers[:-1], axis=0)
    with np.errstate(invalid="ignore"):
        is_sum = np.isclose(last, sums, rtol=1e-6) & ((numbers[:-1] > 0).sum(axis=0) > 1)
        return bool(2 * is_sum.sum() > np.count_nonzero(last > 0))


def without_summaries(cells: Cells, words: Vocabulary) -> Cells:
    """The table without its rows of totals, means and the like, which are not beams."""
    frame, is_summary = cells.frame, np.zeros(len(cells.frame), bool)
    for i, header in enumerate(frame.columns):
        if i < 3 or ((meaning := words.meaning(str(header))) and meaning.name in LABELS):
            column = frame.iloc[:, i]
            labels = [x for x in column.unique() if isinstance(x, str) and _SUMMARY.fullmatch(x)]
            is_summary |= column.isin(labels).to_numpy()
    if not is_summary.any() and _adds_up(frame):
        is_summary[-1] = True
    if is_summary.any():
        rows = ", ".join(map(str, frame.index[is_summary][:10]))
        cells.notes.append(f"Summary rows are left out: {rows}")
        cells.frame = frame[~is_summary]
    return cells


def _no_header(source: str, head: list[Row]) -> InputError:
    widest = max(head[:20], key=lambda row: sum(map(bool, _texts(row[1]))), default=(0, []))
    seen = ", ".join(f"'{cell:.30}'" for cell in _texts(widest[1][:30]) if cell)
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


def _by_position(source: str, head: list[Row], rest: Iterable[Row], words: Vocabulary) -> Cells:
    """A table with no header that we know, of which the user has named columns by their places."""
    are_beams = [sum(map(bool, map(_NUMBER.match, _texts(row)))) > 1 for _, row in head]
    if not any(re.fullmatch(r"#\d+", theirs) for theirs in words.overrides) or not any(are_beams):
        raise _no_header(source, head)
    first = are_beams.index(True)
    width = max(len(row) for _, row in head[first:])
    if width > MAX_COLUMNS:
        raise InputError(f"{source} has {width:,} columns; the limit is {MAX_COLUMNS:,}.")
    above = _texts(head[first - 1][1]) if first else []
    header = above if 2 * sum(map(bool, above)) > width else []  # a title is no header
    header = header + [""] * (width - len(header))
    header = [name or f"column #{i}" for i, name in enumerate(header, 1)]
    return _body(source, chain(head[first:], rest), header, above)


def find_table(source: str, rows: Iterable[Row], words: Vocabulary) -> Cells:
    filled = (row for row in rows if _is_content(row[1]))
    head = list(islice(filled, HEADER_WITHIN))
    score, at = best_header(head, words)
    if score < 2:
        return _by_position(source, head, filled, words)
    earlier_score, earlier = best_header(head[:at], words)
    has_beams = any(_is_data(_texts(row)) for _, row in head[earlier + 1 : at])
    if has_beams and earlier_score >= max(4, score / 2):
        at = earlier  # the later header is then compared with it
    raw, body = head[at][1], head[at + 1 :]
    if len(raw) > MAX_COLUMNS:
        raise InputError(f"{source} has {len(raw):,} columns; the limit is {MAX_COLUMNS:,}.")
    is_adjacent = at > 0 and head[at - 1][0] + 2 >= head[at][0]
    above = _texts(head[at - 1][1]) if is_adjacent else []
    header = _texts(raw) + [""] * (len(above) - len(raw))
    if body and (joined := _with_units(header, _texts(body[0][1]))):
        header, body = joined, body[1:]
    groups = _groups(above, header)
    # A heading over an empty header, or over a bare unit, is itself the header.
    for i, (group, name) in enumerate(zip(groups, header, strict=True)):
        if group and (not name or (is_common_unit(name.strip("()[] ")) and len(name) > 1)):
            header[i], groups[i] = f"{group} {name}".strip(), ""

    cells = _body(source, chain(body, filled), header, raw)
    cells.groups = groups
    _refuse_another_header(cells, _texts(raw), words)
    kept = _main_columns(cells, words)
    if len(kept) < len(header):
        frame = cells.frame.iloc[:, kept]
        cells.frame, cells.groups = frame[_is_filled(frame)], [groups[i] for i in kept]
    if cells.frame.empty:
        raise InputError(f"{source} has a header but no rows. Add the beams under it.")
    return cells
