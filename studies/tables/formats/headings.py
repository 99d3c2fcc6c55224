"""The rows of a schedule that are no beams, such as "LEVEL 2" and "Notes:"."""

import re
from typing import Any

import numpy as np
import pandas as pd

from kernels.inner.beams import place_of
from kernels.inner.values import is_a_name, is_common_unit
from studies.tables.formats.cells import Cells, texts_of
from studies.tables.formats.header_rows import another_header
from studies.tables.headers.vocabulary import Vocabulary, name_and_unit

_WITH_A_UNIT = re.compile(r"[-+−]?[.,]?\d[\d.,\s'\"/-]*[^\d\s]{0,6}\d?")


def shape_of(mark: str) -> str:
    """TG-1 and TG-12a have one shape."""
    return re.sub(r"\d.*", "0", mark.strip().lower())


def _is_a_value(cell: Any) -> bool:
    if not isinstance(cell, str):
        return bool(pd.notna(cell))
    return bool(_WITH_A_UNIT.fullmatch(cell.strip())) or is_a_name(cell)


def _has_two_values(frame: pd.DataFrame) -> Any:
    values = np.zeros(len(frame), int)
    columns = [column.to_numpy() for _, column in frame.items()] if len(frame) else []
    # Those that seem to be numbers come first, since two of them settle nearly every row.
    for column in sorted(columns, key=lambda x: not _is_a_value(x[len(x) // 2])):
        open_rows = np.flatnonzero(values < 2)
        which, distinct = pd.factorize(column[open_rows], use_na_sentinel=False)
        values[open_rows] += np.fromiter(map(_is_a_value, distinct), int)[which]
    return values > 1


def _is_a_load(header: str, words: Vocabulary) -> bool:
    meaning = words.overrides.get(header) or words.meaning(header)
    if meaning and meaning.name in words.entries:
        return words.entries[meaning.name].unit in ("kN", "kN/m")
    return place_of(name_and_unit(header)[0].lower()) is not None


def _refuse_another_unit(cells: Cells, row: int, texts: list[str], columns: list[int]) -> None:
    """A heading that gives these columns another unit would go unheeded."""
    for i in columns:
        text = texts[i]
        header = str(cells.frame.columns[i])
        unit = name_and_unit(text)[1] or text.strip("()[]")
        above = f"{header} {cells.groups[i] if cells.groups else ''}"
        is_repeated = text.upper() in above.upper() or text == texts[0]
        if unit and is_common_unit(unit) and not is_repeated:
            raise another_header(cells, row, text, header)


def without_headings(cells: Cells, words: Vocabulary) -> Cells:
    """Without the rows that hold one value at most.

    A row that has a load, or a mark like those of the beams, stays however little else it has.
    """
    frame = cells.frame
    is_whole = _has_two_values(frame)
    if is_whole.all() or not is_whole.any():
        return cells
    loads = [i for i, header in enumerate(frame.columns) if _is_a_load(str(header), words)]
    shapes: dict[int, set[str]] = {}
    is_beam = is_whole.copy()
    named = []
    for row in np.flatnonzero(~is_whole).tolist():
        texts = texts_of(frame.iloc[row].fillna(""))
        first = next((i for i, text in enumerate(texts) if text), 0)
        if first not in shapes:
            shapes[first] = {*map(shape_of, frame.iloc[:, first][is_whole].astype(str).unique())}
        has_a_mark = texts[first] and shape_of(texts[first]) in shapes[first] and len({*texts}) > 1
        is_beam[row] = has_a_mark or any(_is_a_value(texts[i]) for i in loads)
        if not is_beam[row]:
            _refuse_another_unit(cells, row, texts, loads)
            named.append(f"{frame.index[row]} ({texts[first] or 'empty':.30})")
    if named:
        cells.notes.append(f"These rows are not beams, and are left out: {', '.join(named[:30])}")
        cells.frame = frame[is_beam]
    return cells
