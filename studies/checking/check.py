"""`check`: a schedule's rows, each with its verdict."""

import os
from collections.abc import Mapping, Sequence
from typing import Unpack

import numpy as np
import pandas as pd

from kernels import Input, InputError
from kernels.errors import warn
from kernels.inner.models import AnyModel, find_model
from kernels.inner.values import unit_factor
from studies.checking.loaded_rows import Schedule
from studies.checking.office_tables import read_schedule
from studies.explanation.verdict import NOT_VERIFIED
from studies.tables.formats.cell_numbers import with_numbers
from studies.tables.reading import Reading, TableSource
from studies.tables.row_reasons import joined
from studies.tables.table import Table

Combinations = Sequence[Mapping[str, float | str]]


def _columns(schedule: Schedule) -> dict[str, object]:
    table = schedule.table
    found, remarks = schedule.verdicts()
    if schedule.reasons.marked.all():
        first = f"In row {table.frame.index[0]}: {found.check[0].rstrip('.')}"
        raise InputError(f"{table.source}: no row can be checked. {first}.")
    by_a_limit = found.verdict == NOT_VERIFIED
    unit = table.own_unit("kN") or "kN"
    size = unit_factor(Input("V_u", unit="kN"), unit)
    columns = {
        "verdict": found.verdict,
        "utilisation": found.utilisation,
        "governs": np.where(by_a_limit, found.broken, found.check),
        f"shear ({unit})": found.demand / size,
        f"design strength ({unit})": found.strength / size,
    }
    if (found.combination != "").any():
        columns["combination"] = found.combination
    besides = np.where(by_a_limit, "the utilisation is by " + found.check, found.broken)
    return columns | {"remarks": joined(besides, remarks)}


def checked_rows(
    source: TableSource,
    model: AnyModel,
    combinations: Combinations | None,
    sheets: str | os.PathLike[str] | None,
    overwrite: bool,
    block: Mapping[str, str],
    reading: Reading,
) -> tuple[pd.DataFrame, Table]:
    """`check`, with the user's cells as they were written, and the table that they were read as."""
    record = find_model(model)
    if block and sheets is None:
        warn(f"{' and '.join(block)} is for the sheets, so has no effect without them.")
    schedule = Schedule(*read_schedule(source, combinations, reading), record)
    table = schedule.table
    added = _columns(schedule)
    table.warnings = [str(x) for x in (*schedule.unread, *schedule.unsafe_defaults)]
    for text in table.warnings:
        warn(text)
    frame = table.frame.rename(columns={name: f"{name} (given)" for name in added}).assign(**added)
    frame.attrs = {"account": table.account(), "warnings": table.warnings, "added": list(added)}
    if sheets is not None:
        from studies.checking.sheets import write_sheets  # and so matplotlib

        write_sheets(schedule, frame, sheets, overwrite, block)
    return frame, table


def check(
    table: TableSource,
    model: AnyModel,
    *,
    combinations: Combinations | None = None,
    sheets: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    title_block: Mapping[str, str] | None = None,
    **reading: Unpack[Reading],
) -> pd.DataFrame:
    """Check each beam of a schedule under its loads, as `explain` checks one.

    Parameters
    ----------
    table : path or DataFrame
        The beams. Columns such as Pu, wu, Vu and V_Ed are factored loads, in kN and kN/m unless
        they say otherwise. Those such as C1_x and C1_dead give any number of loads, by case.
    model : str or Model
        A design code, or another beam model if `phi` is given.
    combinations : list of mappings, optional
        The factor on each load case. A design code has its own for dead and live loads.
    sheets : path, optional
        A folder for a calculation sheet of each beam, and index.html.
    overwrite : bool
        Replace the sheets that were written there before.
    title_block : mapping, optional
        For the sheets: their `project`, `date`, `author` and `checker`.
    **reading
        As for `read_table`.

    Returns
    -------
    DataFrame
        The rows that are beams, with their `verdict`, their `utilisation`, and the check or the
        limit that `governs`. That check's shear and design strength are in the table's own unit.

    Examples
    --------
    >>> import pandas as pd
    >>> beam = {"b": 400, "d": 1000, "a": 1200, "plate": 400, "fc": 40, "As": "8H25", "n_loads": 2}
    >>> web = {"Av": "2H12@150", "Ah": "2H12@150"}
    >>> schedule = pd.DataFrame(beam | web | {"Pu": [600, 1600]})
    >>> list(studies.check(schedule, "aci318_19").verdict)
    ['Passes the checks listed', 'Fails']
    """
    frame, read = checked_rows(
        table, model, combinations, sheets, overwrite, title_block or {}, reading
    )
    added = range(read.frame.shape[1], frame.shape[1])
    return with_numbers(frame, read.marks, [*read.label_columns, *added])
