"""A user's table as model inputs, with an account of how it was read."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kernels import INPUTS, Input, InputError
from kernels.checks import check_limits, find_input
from kernels.inputs import RATIO
from kernels.models.section import CUBE
from kernels.quantities import (
    ambiguity,
    bare_number,
    is_plainly_a_fraction,
    is_usual,
    parse,
    rival_units,
)
from kernels.units import factor_between, is_pure_number, short_name, unit_factor, with_unit
from studies.tables import bundled
from studies.tables.cells import Cells, read_cells
from studies.tables.headers import LABELS, Vocabulary, columns, simplify
from studies.tables.mapping import STANDS_FOR, Source, map_columns
from studies.tables.numbers import Column

__all__ = ["Table", "read_table"]

AGREEMENT = 0.02

Floats = NDArray[np.float64]

_SUMMARY = re.compile(
    r"\s*(total|sum|mean|average|avg|median|min(imum)?|max(imum)?|std|stdev|cov)[.:]?\s*", re.I
)

# What each stand-in needs, and how it gives its input.
_CONVERSIONS: dict[str, tuple[tuple[str, ...], Any]] = {
    "a": (("d",), lambda a, d: a / d),
    "As": (("b", "d"), lambda As, b, d: As / (b * d)),
    "fcu": ((), lambda fcu: CUBE * fcu),
    "total_load": ((), lambda load: load / 2),
}
# The median of a column of ratios, as a fraction, lies within these in any real table.
_USUAL = {"rho": (0.001, 0.08)}
_USUAL_OTHERWISE = (0.0002, 0.04)


@dataclass
class Table:
    """A table of beams. `frame` holds the user's cells, and `values` our inputs, NaN if blank."""

    source: str
    frame: pd.DataFrame
    sources: list[Source]
    notes: list[str]
    values: dict[str, Floats] = field(default_factory=dict)
    faults: dict[str, NDArray[Any]] = field(default_factory=dict)  # why a cell is no number
    marks: dict[int, str] = field(default_factory=dict)  # each numeric column's decimal mark
    fixed: dict[str, float] = field(default_factory=dict)
    units: list[str] = field(default_factory=list)  # that its headers and cells state

    def __len__(self) -> int:
        return len(self.frame)

    def labels(self, name: str) -> NDArray[Any] | None:
        """The `series` or `specimen` of each row, if the table has them."""
        for source in self.sources:
            if source.name == name:
                cells = self.frame.iloc[:, source.position]
                return (
                    cells.astype(object)
                    .fillna("")
                    .astype(str)
                    .str.split()
                    .str.join(" ")
                    .to_numpy(object)
                )
        return None

    @cached_property
    def summary_rows(self) -> NDArray[np.bool_]:
        """The rows labelled "Mean", "Total" and the like, which are not beams."""
        found = np.zeros(len(self), bool)
        for i in {0, *(s.position for s in self.sources if s.name in LABELS)}:
            cells = self.frame.iloc[:, i]
            found |= cells.isin(
                [x for x in cells.unique() if _SUMMARY.fullmatch(str(x))]
            ).to_numpy()
        return found

    def account(self) -> list[str]:
        """How the table was read, line by line."""
        lines = [f"{self.source}: {len(self):,} rows"]
        for s in self.sources:
            unit = s.unit or columns()[s.name].unit
            stated = "" if unit in ("", "1") else f" [{unit}{'' if s.unit else ', assumed'}]"
            giving = f", giving {s.supplies}" if s.name in STANDS_FOR else ""
            lines.append(f"  {s.header} -> {s.name}{stated}{giving}")
        lines += [
            f"  {name} = {with_unit(value, INPUTS[name].unit)}, as set"
            for name, value in self.fixed.items()
        ]
        if unused := self.unused():
            lines.append(f"  not used: {', '.join(unused)}")
        return lines + self.notes

    def own_unit(self, ours: str) -> str:
        """The table's unit for what we measure in `ours`, or "" if that is ours too."""
        entry = Input("", unit=ours)
        if is_pure_number(entry) or any(factor_between(unit, ours) == 1 for unit in self.units):
            return ""
        return next(map(short_name, rival_units(entry, self.units)), "")

    def unused(self) -> list[str]:
        used = {source.position for source in self.sources}
        return [str(name) for i, name in enumerate(self.frame.columns) if i not in used]


def _check_scale(source: Source, values: Floats) -> None:
    """Refuse ratios that are a hundred times off, unless the user has vouched for the unit."""
    values = values[values > 0]
    if not values.size or (source.chosen and source.unit):
        return
    entry, median = columns()[source.name], np.median(values)
    low, high = _USUAL.get(source.name, _USUAL_OTHERWISE)
    percent, fraction = (
        f'--column "{source.header}={source.name} [{u}]"' for u in ("%", "fraction")
    )
    if "%" not in source.unit and (median > high or np.mean(values > entry.high) > 0.2):
        raise InputError(
            f"column '{source.header}' has values up to {values.max():g}, which look like "
            f"percentages. If they are, give {percent}; if not, {fraction}."
        )
    if "%" in source.unit and median < low:
        raise InputError(
            f"column '{source.header}' says per cent, but values such as {100 * median:g} look "
            f"like fractions. If they are, give {fraction}; if not, {percent}."
        )


def _check_unlabelled(table: Table, source: Source, bare: Floats, in_cells: list[str]) -> None:
    """Refuse a column with no unit, if its numbers make sense in that of their neighbours."""
    entry = columns()[source.name]
    for unit in rival_units(entry, in_cells if is_pure_number(entry) else table.units):
        if is_usual(entry, bare * unit_factor(entry, unit)):
            theirs, ours = (f'"{source.header}={entry.name} [{u}]"' for u in (unit, entry.unit))
            raise InputError(
                f"column '{source.header}' states no unit, and its values could be in {unit}, like "
                f"others in this table. Give --column {theirs} or {ours}."
            )


def _check_set_value(table: Table, entry: Input, value: Any) -> None:
    """Refuse a bare value that is set for a table whose own units are not ours."""
    number = bare_number(value)
    if not number or is_plainly_a_fraction(entry, number):
        return
    for unit in rival_units(entry, table.units):
        in_a_column = unit in table.units and not is_pure_number(entry)
        if in_a_column or is_usual(entry, number * unit_factor(entry, unit)):
            raise ambiguity(entry, number, unit, f"a table in {', '.join(table.units)}")


def _read_numbers(table: Table, decimal: str | None) -> dict[Source, tuple[Floats, Any]]:
    numeric = {
        source: Column(source.header, table.frame.iloc[:, source.position])
        for source in table.sources
        if source.name not in LABELS
    }
    in_table = set().union(*(column.marks for column in numeric.values()))
    stated = (unit for s, column in numeric.items() for unit in (s.unit, *column.units))
    table.units = [unit for unit in dict.fromkeys(stated) if unit]
    read = {}
    for source, column in numeric.items():
        entry = columns()[source.name]
        try:
            factor = unit_factor(entry, source.unit) if source.unit else 1.0
        except InputError as error:
            raise InputError(
                f"column '{source.header}': {error} Give --column "
                f'"{source.header}={entry.name} [UNIT]", or "{source.header}=ignore".'
            ) from None
        table.marks[source.position] = mark = decimal or column.decimal_mark(in_table)
        values, bare, faults = column.numbers(entry, factor, mark)
        if entry.unit == RATIO:
            _check_scale(source, values[bare])
        if not source.unit:
            _check_unlabelled(table, source, values[bare], column.units)
        read[source] = values, faults
    return read


def _fill(table: Table, name: str, values: Any) -> None:
    old = table.values.get(name, np.full(len(table), np.nan))
    table.values[name] = np.where(np.isnan(old), values, old)


def _combine(table: Table, read: dict[Source, tuple[Floats, Any]], names: Iterable[str]) -> None:
    """Give each input its values, from however many columns supply it."""
    for name in names:
        # A length is more exact than a rounded a/d; otherwise the input's own column leads.
        rivals = sorted(
            (s for s in read if s.supplies == name), key=lambda s: (s.name != "a", s.name != name)
        )
        for source in rivals:
            values, faults = read[source]
            if source.name in _CONVERSIONS:
                needs, convert = _CONVERSIONS[source.name]
                if absent := [need for need in needs if need not in table.values]:
                    table.notes.append(f"'{source.header}' cannot give {name} without {absent[0]}.")
                    continue
                with np.errstate(all="ignore"):
                    values = convert(values, *(table.values[need] for need in needs))
            if name in table.values:
                _check_agreement(table, name, rivals[0], source, values)
            _fill(table, name, values)
            old = table.faults.get(name, faults)
            table.faults[name] = np.where(old != "", old, faults)
        if name in table.fixed:
            if rivals:
                table.notes.append(f"The value set for {name} fills only its blank cells.")
            _fill(table, name, table.fixed[name])


def _check_agreement(table: Table, name: str, first: Source, second: Source, other: Floats) -> None:
    ours = table.values[name]
    with np.errstate(invalid="ignore"):
        apart = np.abs(ours - other) > AGREEMENT * np.maximum(np.abs(ours), np.abs(other))
    if apart.any():
        i = int(np.argmax(apart))
        same = first.header == second.header
        a, b = (f"#{s.position + 1}" if same else s.header for s in (first, second))
        raise InputError(
            f"columns '{first.header}' and '{second.header}' both give {name}, but differ by more "
            f"than 2% in {apart.sum()} rows (row {table.frame.index[i]}: {ours[i]:.4g} and "
            f'{other[i]:.4g}). Choose with --column "{a}={first.name}" or "{b}={second.name}".'
        )


def _warn_of_unused_steel(table: Table) -> None:
    absent = [name for name in ("rho_v", "rho_h") if name not in table.values]
    for header in table.unused():
        if absent and re.match(r"rho|as?[vhw]($|mm|in)|stirrup|webre", simplify(header)):
            table.notes.append(
                f"'{header}' is not read, and {' and '.join(absent)} are taken as 0. If it is a "
                f'web steel ratio, give --column "{header}={absent[0]}".'
            )


def read_table(
    table: "Table | pd.DataFrame | str | os.PathLike[str]",
    *,
    column: Mapping[str, str] | None = None,
    fixed: Mapping[str, Any] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Table:
    """Read a CSV, TSV or xlsx file, a DataFrame, or a bundled set such as "lu2010".

    `column` maps the user's headers to our names ("rho [%]" adds a unit, "ignore" drops one).
    `fixed` supplies inputs that the table lacks.
    """
    if isinstance(table, Table):
        if any((column, fixed, sheet, encoding, decimal)):
            raise InputError("This Table is already read. Give its options to read_table.")
        return table
    if decimal not in (None, ".", ","):
        raise InputError(f'decimal = {decimal!r} must be "." or ",".')
    words = Vocabulary(column)
    if isinstance(table, pd.DataFrame):
        cells = Cells("the DataFrame", table)
    elif (name := os.fspath(table)) in bundled.DATASETS and not Path(name).is_file():
        cells = read_cells(bundled.path(name), words, sheet, encoding)
        cells = Cells(name, cells.frame, [bundled.DATASETS[name].lacks])
    else:
        cells = read_cells(Path(table), words, sheet, encoding)

    result = Table(cells.source, cells.frame, [], cells.notes)
    try:
        result.sources = map_columns([str(name) for name in cells.frame.columns], words)
        read = _read_numbers(result, decimal)
        for key, value in (fixed or {}).items():
            entry = find_input(key, INPUTS)
            _check_set_value(result, entry, value)
            result.fixed[key] = parse(entry, value)
            check_limits(entry, result.fixed[key])
        names = dict.fromkeys(["b", "d", *(source.supplies for source in read), *result.fixed])
        _combine(result, read, names)
    except InputError as error:
        raise InputError(f"{cells.source}: {error}") from None
    _warn_of_unused_steel(result)
    return result
