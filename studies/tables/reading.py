"""`read_table`: from a file, a DataFrame or a bundled set to a `Table`."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias, TypedDict, Unpack

import pandas as pd

from kernels import InputError
from kernels.errors import warn
from kernels.inner.inputs import check_limits, find_input
from kernels.inner.values import (
    Value,
    parse,
    refuse_bare_beside_a_table,
    require_units,
    unit_system,
)
from studies.disk.text import read_bytes
from studies.tables import bundled
from studies.tables.column_units import read_numbers
from studies.tables.combining import combine
from studies.tables.formats.cells import Cells
from studies.tables.formats.not_beams import without_summaries
from studies.tables.formats.text_files import from_text
from studies.tables.formats.workbooks import from_workbook
from studies.tables.headers.mapping import map_columns
from studies.tables.headers.offered_command import refuse_blanks
from studies.tables.headers.vocabulary import Vocabulary
from studies.tables.set_formulas import check_units, formulas_among, name_own_columns
from studies.tables.table import Table

MAX_BYTES = 10**9

TableSource: TypeAlias = Table | pd.DataFrame | str | os.PathLike[str]


class Reading(TypedDict, total=False):
    """The options of `read_table`."""

    column: Mapping[str, str] | None
    fixed: Mapping[str, Value] | None
    sheet: str | None
    encoding: str | None
    decimal: str | None
    accept: bool
    units: str | None


def _cells(table: TableSource, words: Vocabulary, sheet: str | None, encoding: str | None) -> Cells:
    """A file is read by its content, and not by its name."""
    if isinstance(table, pd.DataFrame):
        for key in (key for key, x in (("sheet", sheet), ("encoding", encoding)) if x):
            warn(f"{key} has no effect on a DataFrame. Remove it.")
        return Cells("the DataFrame", table)
    name = os.fspath(table)  # type: ignore[arg-type]
    if name in bundled.DATASETS and not Path(name).is_file():
        frame = _cells(bundled.path(name), words, sheet, encoding).frame
        return Cells(name, frame, [bundled.DATASETS[name].lacks])
    data = read_bytes(Path(name), MAX_BYTES)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return from_workbook(name, data, words, sheet)
    if sheet is not None:
        raise InputError(f"{name} is not a workbook, so has no sheet '{sheet}'. Drop --sheet.")
    return from_text(name, data, words, encoding)


def cells_of(source: TableSource, words: Vocabulary, reading: Reading) -> Cells:
    """The table's own rows and columns, as they are written."""
    for key in reading.keys() - Reading.__annotations__.keys():
        raise TypeError(f"read_table() got an unexpected keyword argument '{key}'")
    if (decimal := reading.get("decimal")) not in (None, ".", ","):
        raise InputError(f'decimal = {decimal!r} must be "." or ",".')
    cells = _cells(source, words, reading.get("sheet"), reading.get("encoding"))
    return without_summaries(cells, words)


def table_of(cells: Cells, words: Vocabulary, reading: Reading) -> Table:
    """Those cells as inputs."""
    fixed = dict(reading.get("fixed") or {})
    table = Table(cells.source, cells.frame, [], cells.notes, entries=words.entries)
    table.accepted = reading.get("accept", False)
    table.unit_system = unit_system(reading.get("units"))
    try:
        table.formulas = formulas_among(fixed)
        name_own_columns(table.formulas, cells, words)
        table.sources, table.left_over = map_columns(cells, words)
        read = read_numbers(table, reading.get("decimal"))
        for name, value in fixed.items():
            entry = find_input(name, table.entries)
            if name not in table.formulas:
                require_units(entry, [value], table.unit_system)
                refuse_bare_beside_a_table(entry, value, table.units)
                table.fixed[name] = parse(entry, value)
                check_limits(entry, table.fixed[name], value)
        check_units(table)
        combine(table, read, {name: fixed[name] for name in table.fixed})
    except InputError as error:
        raise InputError(f"{cells.source}: {error}") from None
    return table


def refuse_blank_answers(reading: Reading) -> None:
    column = reading.get("column") or {}
    fixed = reading.get("fixed") or {}
    refuse_blanks(*column, *column.values(), *fixed.values(), reading.get("decimal"))


def read_with_doubts(source: TableSource, **reading: Unpack[Reading]) -> Table:
    """The table as best we can read it. Its `ask_about` raises what is in doubt."""
    if isinstance(source, Table):
        if any(reading.values()):
            raise InputError("This Table is already read. Give its options to read_table.")
        return source
    refuse_blank_answers(reading)
    words = Vocabulary(reading.get("column"))
    return table_of(cells_of(source, words, reading), words, reading)


def read_table(
    table: TableSource,
    *,
    column: Mapping[str, str] | None = None,
    fixed: Mapping[str, Value] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    accept: bool = False,
    units: str | None = None,
) -> Table:
    """Read a table of beams, and raise one error that lists whatever is in doubt.

    Parameters
    ----------
    table : path, DataFrame or Table
        Text, or an xlsx, xls, xlsb or ods workbook. The name of a bundled data set will do.
    column : mapping, optional
        Our name for each of your headers, with a unit if need be: {"rv": "rho_v [%]"}.
    fixed : mapping, optional
        Inputs that the table lacks, in mm and MPa or with units. A formula of its other columns
        will do, as in {"d": "0.9*h"}.
    sheet : str, optional
        The name of the worksheet to read, where a workbook has tables on several.
    encoding : str, optional
        The code page of a text file, such as "cp1251", where its names come out garbled.
    decimal : {".", ","}, optional
        The decimal mark, where a number such as 1,234 leaves it in doubt.
    accept : bool
        Let inputs take their defaults even beside columns that could be them, with no warning.
    units : {"SI", "US"}, optional
        In which a person reads the results. The numbers stay in mm, MPa and kN.

    Returns
    -------
    Table
        With its values in mm, MPa and kN.

    Examples
    --------
    >>> print(studies.read_table("lu2010", fixed={"fy": "60 ksi"}).values["fy"][0].round())
    414.0
    """
    found = read_with_doubts(
        table, column=column, fixed=fixed, sheet=sheet, encoding=encoding, decimal=decimal,
        accept=accept, units=units,
    )  # fmt: skip
    found.ask_about(())
    return found
