"""Which row is a table's header, with the units under it and the headings over it."""

import re
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from kernels import InputError
from kernels.inner.beams import place_of
from kernels.inner.values import factor_between, is_common_unit
from studies.tables.formats.cells import (
    HEADER_WITHIN,
    MAX_COLUMNS,
    NUMBER,
    Cells,
    Row,
    has_numbers,
    is_data,
    texts_of,
)
from studies.tables.headers.columns import LABELS
from studies.tables.headers.guesses import guess
from studies.tables.headers.vocabulary import (
    Vocabulary,
    name_and_unit,
    plain_text,
    simplify,
    units_of_heading,
)

_IN_WORDS = re.compile(r"\s*[(\[]?[^\W\d]")


def _recognised(row: Sequence[str], words: Vocabulary) -> set[str]:
    """The columns of ours that a row would supply as the header."""
    chosen = {simplify(theirs): ours for theirs, ours in words.overrides.items()}
    names = set()
    for cell in {cell for cell in row if 0 < len(cell) < 100 and not NUMBER.fullmatch(cell)}:
        if meaning := chosen.get(simplify(cell)) or words.meaning(cell):
            names.add(meaning.name)
        elif place_of(name_and_unit(cell)[0].lower()):  # an entry of a load, such as C1_x
            names.add(cell)
        else:
            names.update(guess(cell, words).names[:1])
    return names


def best_header(rows: list[Row], words: Vocabulary) -> tuple[int, int]:
    """How many columns the row most like a header supplies, and where that row is."""
    texts = [texts_of(row[:MAX_COLUMNS]) for _, row in rows]
    scores = [0 if is_data(row) else len(_recognised(row, words)) for row in texts]
    if not scores:
        return 0, 0
    best = max(scores)
    at = scores.index(best)
    below = at + 1
    # Symbols under a row of words are the header, and the words their groups.
    if below < len(rows) and scores[below] >= max(best / 2, 3):
        is_repeat = texts[below] == texts[at]
        if not is_repeat and not has_numbers(texts[below]):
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
    if (len(headings) < 2 and not gives_a_unit) or has_numbers(above):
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


def find_header(head: list[Row], words: Vocabulary) -> int | None:
    """Which of a file's first rows is the header. None if no row names two columns of ours."""
    score, at = best_header(head, words)
    if score < 2:
        return None
    # A fair header further up, with beams under it, comes first. The later one is compared with it.
    earlier_score, earlier = best_header(head[:at], words)
    has_beams = any(is_data(texts_of(row)) for _, row in head[earlier + 1 : at])
    return earlier if has_beams and earlier_score >= max(4, score / 2) else at


def _row_above(head: list[Row], at: int) -> list[str]:
    """The texts of the row before this one, unless two or more empty rows lie between them."""
    if at == 0:
        return []
    number, _ = head[at]
    number_above, above = head[at - 1]
    return texts_of(above) if number - number_above <= 2 else []


class Header(NamedTuple):
    names: list[str]  # with their units
    groups: list[str]  # the heading over each, or ""
    n_rows: int  # 2 if it has a row of units, or else 1


def read_header(head: list[Row], at: int) -> Header:
    """The header in this row, with the units under it and the headings over it."""
    _, row = head[at]
    above = _row_above(head, at)
    names = texts_of(row) + [""] * (len(above) - len(row))
    n_rows = 1
    if at + 1 < len(head):
        _, below = head[at + 1]
        if with_units := _with_units(names, texts_of(below)):
            names = with_units
            n_rows = 2
    groups = _groups(above, names)
    # A heading over an empty header, or over a bare unit, is itself the header.
    for i, (group, name) in enumerate(zip(groups, names, strict=True)):
        if group and (not name or _is_bare_unit(name)):
            names[i] = f"{group} {name}".strip()
            groups[i] = ""
    return Header(names, groups, n_rows)


def _is_bare_unit(name: str) -> bool:
    """Such as "(mm)". A single letter is taken for a symbol."""
    return is_common_unit(name.strip("()[] ")) and len(name) > 1


def inputs_named(headers: Sequence[str], words: Vocabulary) -> set[str]:
    """The columns of ours that these headers supply, other than the labels."""
    return _recognised(headers, words) - set(LABELS)


def _reading_of(header: str, words: Vocabulary) -> tuple[set[str], str]:
    """What a header supplies, and its unit unless that is the one that we assume."""
    names = inputs_named([header], words)
    _, unit = name_and_unit(header)
    is_ours = any(factor_between(unit or x, x) == 1 for x in ("mm", "MPa", "kN", "kN/m", "mm^2"))
    return names, unit if names and not is_ours else ""


def another_header(cells: Cells, row: int, theirs: str, ours: str) -> InputError:
    return InputError(
        f"{cells.source}, row {cells.frame.index[row]}: this is another header, with "
        f"'{theirs:.40}' where the first has '{ours:.40}'. Give the whole table one header, or "
        "put each part on a sheet of its own."
    )


def refuse_another_header(cells: Cells, raw: list[str], words: Vocabulary) -> None:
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
        texts = texts_of(frame.iloc[row])
        if len(_recognised(texts, words)) < 3:
            texts = _with_units(raw, texts[: len(raw)]) or []
        for ours, bare, theirs in zip(header, raw, texts, strict=False):
            readings = [_reading_of(name, words) for name in (ours, bare)]
            is_repeated = theirs.upper() in ("", bare.upper())
            if not is_repeated and _reading_of(theirs, words) not in readings:
                raise another_header(cells, row, theirs, ours)
