"""The unit and decimal mark of each column that is read."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernels import Input, InputError
from kernels.inner.inputs import RATIO
from kernels.inner.values import (
    Floats,
    factor_between,
    is_pure_number,
    is_usual,
    likely_unit_of_a_column,
    unit_factor,
    usual_in,
)
from studies.tables.formats.cell_numbers import Column
from studies.tables.headers.columns import LABELS
from studies.tables.headers.mapping import Source
from studies.tables.headers.offered_command import Doubt, blank, column_key
from studies.tables.table import Table


class Numbers(NamedTuple):
    """A column's values in our unit, and why any cell is no number."""

    values: Floats
    faults: NDArray[Any]
    rounding: float = 0.0  # half of the last digit printed, in our unit


def _ask_unit(table: Table, source: Source, text: str, written: Floats, *units: str) -> str:
    """Ask which of two units it is in. One is offered only if it alone suits all the values."""
    key = column_key(table.frame.columns, source.position)
    entry = table.entries[source.name]
    first, second = (f'--column "{key}={source.name} [{unit}]"' for unit in units)
    text = f"column '{source.header}' {text} If so, give {first}; if not, {second}."
    x = written[written > 0]
    suit = usual_in(entry, x, units)
    is_certain = len(suit) == 1 and x.max() < 30 * x.min()  # a wider spread may mix the two
    answer = suit[0] if is_certain else blank(*units)
    table.doubts.append(Doubt(text, "column", key, f"{source.name} [{answer}]"))
    return units[0]


def _ratio_unit(table: Table, source: Source, entry: Input, written: Floats) -> str:
    """Per cent where nothing else is possible. Other ratios a hundred times off are asked about."""
    written = written[written > 0]
    if not written.size or entry.usual is None or (source.chosen and source.unit):
        return source.unit
    median = np.median(written)
    if factor_between(source.unit or "1", RATIO) == 1:
        impossible = np.mean(written > entry.high)
        if impossible >= 0.8 and is_usual(entry, written / 100):
            table.note(f"'{source.header}' is read as per cent: as fractions it is impossible.")
            return "%"
        if impossible > 0.2 or median > entry.usual[1]:
            text = f"has values up to {written.max():g}, which look like percentages."
            return _ask_unit(table, source, text, written, "%", "fraction")
    elif "%" in source.unit and median / 100 < entry.usual[0]:
        text = f"says per cent, but values such as {median:g} look like fractions."
        return _ask_unit(table, source, text, written, "fraction", "%")
    return source.unit


def _unlabelled_unit(
    table: Table, source: Source, entry: Input, bare: Floats, own: list[str]
) -> str:
    """A column with no unit is in ours, unless its numbers make sense in its neighbours'."""
    if not np.any(bare > 0):
        return ""
    neighbours = own if is_pure_number(entry) else table.units
    likely = likely_unit_of_a_column(entry, bare, neighbours, table.unit_system)
    if not likely:
        return ""
    text = f"states no unit, and its values could be in {likely}."
    return _ask_unit(table, source, text, bare, likely, entry.unit)


def _rounding(written: Floats) -> float:
    """Half a unit of the last decimal that a column prints, taking at least one."""
    x = written[np.isfinite(written)][:10_000]
    decimals = next((n for n in range(1, 8) if np.allclose(x, np.round(x, n), 1e-12, 0)), 15)
    return 0.5 * 10.0**-decimals


def _read(table: Table, source: Source, column: Column, mark: str) -> tuple[Source, Numbers]:
    entry = table.entries[source.name]
    values, bare, faults = column.numbers(entry, mark)
    unit = source.unit
    if column.units and not np.any(values[bare]):
        table.self_labelled.add(source.position)
    if entry.unit == RATIO and not (column.units and not unit):
        unit = _ratio_unit(table, source, entry, values[bare])
    elif not unit:
        unit = _unlabelled_unit(table, source, entry, values[bare], column.units)
    try:
        factor = unit_factor(entry, unit) if unit else 1.0
    except InputError as error:
        key = column_key(table.frame.columns, source.position)
        text = f"column '{source.header}': {error} Give its unit, or ignore it."
        table.doubts.append(Doubt(text, "column", key, blank(f"{entry.name} [unit]", "ignore")))
        factor = np.nan
    rounding = _rounding(values[bare]) * factor
    # Dividing makes 0.35% the same float as 0.0035 more often than multiplying does.
    values[bare] = values[bare] / 100 if factor == 0.01 else values[bare] * factor
    return source._replace(unit=unit), Numbers(values, faults, rounding)


def read_numbers(table: Table, decimal: str | None) -> dict[Source, Numbers]:
    """Each numeric column in our units. What is in doubt is added to the table's doubts."""
    numeric = {
        source: Column(source.header, table.frame.iloc[:, source.position])
        for source in table.sources
        if source.name not in LABELS
    }
    stated = (unit for source, column in numeric.items() for unit in (source.unit, *column.units))
    table.units = [unit for unit in dict.fromkeys(stated) if unit]
    in_table = set().union(*(column.marks for column in numeric.values()))
    read = {}
    for source, column in numeric.items():
        try:
            mark = decimal or column.decimal_mark(in_table)
        except InputError as error:
            mark = "."
            table.doubts.append(Doubt(str(error), "decimal", "", blank(".", ",")))
        table.marks[source.position] = mark
        with_unit, numbers = _read(table, source, column, mark)
        table.sources[table.sources.index(source)] = with_unit
        read[with_unit] = numbers
    return read
