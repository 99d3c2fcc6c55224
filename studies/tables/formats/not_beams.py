"""The parts of a sheet that hold no beams: side tables, and rows of totals or means."""

import re
from typing import Any

import numpy as np
import pandas as pd

from studies.tables.formats.cells import (
    Cells,
)
from studies.tables.formats.header_rows import inputs_named
from studies.tables.headers.columns import LABELS
from studies.tables.headers.vocabulary import (
    Vocabulary,
)

_MOST_ROWS = 0.8  # columns that are filled in this share of a table's rows belong to it
_SUMMARY = re.compile(
    r"\W*(?:(?:grand |sub ?)?totals?|totale|sum|summe|gesamt|mean|average|avg|mittelwert|moyenne"
    r"|promedio|m[eé]dia|median|min(?:imum)?|max(?:imum)?|std|st\.? ?dev|std\.? dev|standard "
    r"deviation|cov|c\.o\.v|合计|总计|平均值?|итого|среднее)\W*",
    re.I,
)


def is_filled(frame: pd.DataFrame) -> Any:
    """For each row, whether any of these columns holds something."""
    filled = np.zeros(len(frame), bool)
    for _, column in frame.items():
        filled[~filled] = [bool(str(cell).strip()) for cell in column.to_numpy()[~filled]]
    return filled


def _blocks(frame: pd.DataFrame) -> list[list[int]]:
    """The positions of the columns, split wherever a column has neither a header nor a value."""
    blocks: list[list[int]] = [[]]
    for position, name in enumerate(frame.columns):
        if name or is_filled(frame.iloc[:, [position]]).any():
            blocks[-1].append(position)
        else:
            blocks.append([])
    return [block for block in blocks if block]


def _fills_most_rows(frame: pd.DataFrame, block: list[int], main: list[int]) -> bool:
    """Whether a block of columns holds something in most of the rows that the main block does."""
    main_rows = is_filled(frame.iloc[:, main])
    block_rows = is_filled(frame.iloc[:, block])
    return not main_rows.any() or block_rows[main_rows].mean() >= _MOST_ROWS


def main_columns(cells: Cells, words: Vocabulary) -> list[int]:
    """The positions of the table's own columns. Any side table is noted in `cells`.

    An empty column may part two groups of one table, or a side table from it. The main block of
    columns is the one that supplies most inputs. Another is a side table if it repeats those, or
    if it stands to the right, supplies none and has gaps.
    """
    header = list(cells.frame.columns)
    blocks = _blocks(cells.frame)
    inputs = [inputs_named([header[i] for i in block], words) for block in blocks]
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
