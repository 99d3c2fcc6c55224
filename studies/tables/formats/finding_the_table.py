"""Find the table among a file's rows: its header, its groups and units, and where it ends."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kernels import InputError
from kernels.inner.beams import place_of
from kernels.inner.values import factor_between, is_common_unit
from studies.tables.headers.columns import LABELS
from studies.tables.headers.guesses import guess
from studies.tables.headers.vocabulary import (
    Vocabulary,
    name_and_unit,
    plain_text,
    simplify,
    units_of_heading,
)

MAX_ROWS = 5 * 10**6
MAX_COLUMNS = 2000
HEADER_WITHIN = 100  # rows
_MOST_ROWS = 0.8  # columns that are filled in this share of a table's rows belong to it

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
    """Whether most of a row's filled cells are numbers."""
    n_numbers = sum(map(bool, map(_NUMBER.fullmatch, row)))
    n_filled = sum(map(bool, row))
    return 2 * n_numbers > n_filled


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
    if not scores:
        return 0, 0
    best = max(scores)
    at = scores.index(best)
    below = at + 1
    # Symbols under a row of words are the header, and the words their groups.
    if below < len(rows) and scores[below] >= max(best / 2, 3):
        is_repeat = texts[below] == texts[at]
        if not is_repeat and not _has_numbers(texts[below]):
            at = below
    return best, at


def _with_unit(name: str, unit: str) -> str:
    """A header with its unit in brackets, unless that is only a dash or is there already."""
    is_there = unit in re.split(r"[()\[\]]", name)
    return f"{name} ({unit})" if unit.strip("-–—") and not is_there else name


def _with_units(header: list[str], row: list[str]) -> list[str] | None:
    """The header joined with the row under it, if that is a row of units."""
    cells = zip(header, row, strict=False)
    units = ["" if cell == name else plain_text(cell).strip("()[] ") for name, cell in cells]
    has_unit = any(is_common_unit(unit) and unit.strip("-–—1") for unit in units)
    n_like_units = sum(cell.startswith(("(", "[")) or cell in ("-", "–") for cell in row)
    has_number = any(re.match(r"[-+.,]?\d", unit) and unit != "1" for unit in units)
    if has_number or not (has_unit or n_like_units > 1):
        return None
    units += [""] * (len(header) - len(units))
    return [_with_unit(name, unit) for name, unit in zip(header, units, strict=True)]


def _groups(above: list[str], header: list[str]) -> list[str]:
    """The heading over each column. It reaches right until the next, or until a header repeats."""
    above = (above + [""] * len(header))[: len(header)]
    headings = set(above) - {""}
    # One heading alone is a title, unless it stands over later columns and gives their unit.
    gives_a_unit = not above[0] and any(map(units_of_heading, headings))
    if (len(headings) < 2 and not gives_a_unit) or _has_numbers(above):
        return [""] * len(header)
    groups = []
    current = ""
    seen: set[str] = set()  # the headers so far under the current heading
    for heading, name in zip(above, header, strict=True):
        if heading or not name or name in seen:
            if heading != current:
                seen = set()
            current = heading
        seen.add(name)
        groups.append(current)
    return groups


def _body(source: str, rows: Iterable[Row], header: list[str], raw: list[Any]) -> Cells:
    """The rows under a header, each made as wide as it is. Repeats of the `raw` header are left."""
    width = len(header)
    numbers = []  # of the rows that are kept
    cells = []
    short = []  # the numbers of the rows that end early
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
    index = pd.Index(numbers, int, name="row")
    found = Cells(source, pd.DataFrame(grid, index, header, dtype=object))
    if short:
        found.notes.append(f"{len(short)} rows end early, from row {short[0]}: the rest is blank.")
    return found


def _inputs_named(headers: Sequence[str], words: Vocabulary) -> set[str]:
    """The columns of ours that these headers supply, other than the labels."""
    return _recognised(headers, words) - set(LABELS)


def _reading_of(header: str, words: Vocabulary) -> tuple[set[str], str]:
    """What a header supplies, and its unit unless that is the one that we assume."""
    names = _inputs_named([header], words)
    _, unit = name_and_unit(header)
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
    frame = cells.frame
    header = [str(name) for name in frame.columns]
    # Only a row with words in each of the first three known columns can be a header.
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


def _blocks(frame: pd.DataFrame) -> list[list[int]]:
    """The positions of the columns, split wherever a column has neither a header nor a value."""
    blocks: list[list[int]] = [[]]
    for position, name in enumerate(frame.columns):
        if name or _is_filled(frame.iloc[:, [position]]).any():
            blocks[-1].append(position)
        else:
            blocks.append([])
    return [block for block in blocks if block]


def _fills_most_rows(frame: pd.DataFrame, block: list[int], main: list[int]) -> bool:
    """Whether a block of columns holds something in most of the rows that the main block does."""
    main_rows = _is_filled(frame.iloc[:, main])
    block_rows = _is_filled(frame.iloc[:, block])
    return not main_rows.any() or block_rows[main_rows].mean() >= _MOST_ROWS


def _main_columns(cells: Cells, words: Vocabulary) -> list[int]:
    """The positions of the table's own columns. Any side table is noted in `cells`.

    An empty column may part two groups of one table, or a side table from it. The main block of
    columns is the one that supplies most inputs. Another is a side table if it repeats those, or
    if it stands to the right, supplies none and has gaps.
    """
    header = list(cells.frame.columns)
    blocks = _blocks(cells.frame)
    inputs = [_inputs_named([header[i] for i in block], words) for block in blocks]
    main_inputs = max(inputs, key=len)
    main = blocks[inputs.index(main_inputs)]

    kept = []
    for block, its_inputs in zip(blocks, inputs, strict=True):
        if block is main:
            kept += block
            continue
        is_full = _fills_most_rows(cells.frame, block, main)
        is_a_group = is_full and any(cells.groups[i] for i in block)
        is_repeat = 2 * len(its_inputs & main_inputs) > len(its_inputs) and not is_a_group
        is_unrelated = block[0] > main[0] and not its_inputs and not is_full
        if is_repeat or is_unrelated:
            titles = ", ".join(header[i] for i in block if header[i])
            cells.notes.append(f"A side table beyond an empty column is left out: {titles}")
            cells.has_a_twin |= is_repeat and len(its_inputs) >= 4
        else:
            kept += block
    return kept


def _adds_up(frame: pd.DataFrame) -> bool:
    """Whether the last row holds the sums of most columns, though no label says so."""
    if not 3 <= len(frame) <= 10**5:
        return False
    numbers = frame.apply(pd.to_numeric, errors="coerce").to_numpy(float)
    last = numbers[-1]
    sums = np.nansum(numbers[:-1], axis=0)
    with np.errstate(invalid="ignore"):
        is_sum = np.isclose(last, sums, rtol=1e-6) & ((numbers[:-1] > 0).sum(axis=0) > 1)
        return bool(2 * is_sum.sum() > np.count_nonzero(last > 0))


def without_summaries(cells: Cells, words: Vocabulary) -> Cells:
    """The table without its rows of totals, means and the like, which are not beams."""
    frame = cells.frame
    is_summary = np.zeros(len(frame), bool)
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


def _check_width(source: str, width: int) -> None:
    if width > MAX_COLUMNS:
        raise InputError(f"{source} has {width:,} columns; the limit is {MAX_COLUMNS:,}.")


def _by_position(source: str, head: list[Row], rest: Iterable[Row], words: Vocabulary) -> Cells:
    """A table with no header that we know, of which the user has named columns by their places."""
    are_beams = [sum(map(bool, map(_NUMBER.match, _texts(row)))) > 1 for _, row in head]
    names_a_place = any(re.fullmatch(r"#\d+", theirs) for theirs in words.overrides)
    if not names_a_place or not any(are_beams):
        raise _no_header(source, head)
    first = are_beams.index(True)
    width = max(len(row) for _, row in head[first:])
    _check_width(source, width)
    above = _texts(head[first - 1][1]) if first else []
    header = above if 2 * sum(map(bool, above)) > width else []  # a title is no header
    header = header + [""] * (width - len(header))
    header = [name or f"column #{i}" for i, name in enumerate(header, 1)]
    return _body(source, chain(head[first:], rest), header, above)


def _find_header(head: list[Row], words: Vocabulary) -> int | None:
    """Which of a file's first rows is the header. None if no row names two columns of ours."""
    score, at = best_header(head, words)
    if score < 2:
        return None
    # A fair header further up, with beams under it, comes first. The later one is compared with it.
    earlier_score, earlier = best_header(head[:at], words)
    has_beams = any(_is_data(_texts(row)) for _, row in head[earlier + 1 : at])
    return earlier if has_beams and earlier_score >= max(4, score / 2) else at


def _row_above(head: list[Row], at: int) -> list[str]:
    """The texts of the row before this one, unless two or more empty rows lie between them."""
    if at == 0:
        return []
    number, _ = head[at]
    number_above, above = head[at - 1]
    return _texts(above) if number - number_above <= 2 else []


class _Header(NamedTuple):
    names: list[str]  # with their units
    groups: list[str]  # the heading over each, or ""
    n_rows: int  # 2 if it has a row of units, or else 1


def _read_header(head: list[Row], at: int) -> _Header:
    """The header in this row, with the units under it and the headings over it."""
    _, row = head[at]
    above = _row_above(head, at)
    names = _texts(row) + [""] * (len(above) - len(row))
    n_rows = 1
    if at + 1 < len(head):
        _, below = head[at + 1]
        if with_units := _with_units(names, _texts(below)):
            names = with_units
            n_rows = 2
    groups = _groups(above, names)
    # A heading over an empty header, or over a bare unit, is itself the header.
    for i, (group, name) in enumerate(zip(groups, names, strict=True)):
        if group and (not name or _is_bare_unit(name)):
            names[i] = f"{group} {name}".strip()
            groups[i] = ""
    return _Header(names, groups, n_rows)


def _is_bare_unit(name: str) -> bool:
    """Such as "(mm)". A single letter is taken for a symbol."""
    return is_common_unit(name.strip("()[] ")) and len(name) > 1


def find_table(source: str, rows: Iterable[Row], words: Vocabulary) -> Cells:
    """The table among a file's rows, without its titles, ruled lines or any side table.

    `source` names the file in messages, and `words` says what each header means.
    """
    rest = (row for row in rows if _is_content(row[1]))
    head = list(islice(rest, HEADER_WITHIN))
    at = _find_header(head, words)
    if at is None:
        return _by_position(source, head, rest, words)
    _, raw = head[at]
    _check_width(source, len(raw))
    header = _read_header(head, at)

    body = chain(head[at + header.n_rows :], rest)
    cells = _body(source, body, header.names, raw)
    cells.groups = header.groups
    _refuse_another_header(cells, _texts(raw), words)

    kept = _main_columns(cells, words)
    if len(kept) < len(header.names):
        frame = cells.frame.iloc[:, kept]
        cells.frame = frame[_is_filled(frame)]
        cells.groups = [header.groups[i] for i in kept]
    if cells.frame.empty:
        raise InputError(f"{source} has a header but no rows. Add the beams under it.")
    return cells
