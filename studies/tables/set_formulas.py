"""Values that are set by a formula of a table's other columns, such as d = 0.9*h."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from kernels import Input, InputError
from kernels.errors import unknown, warn
from kernels.inner.graphs import Formula, Program, leaf, unit_doubts
from kernels.inner.values import Floats, foreign_units, is_a_name, our_unit_for
from studies.tables.formats.cells import Cells
from studies.tables.headers.columns import BLANK_IS_NONE
from studies.tables.headers.vocabulary import Meaning, Vocabulary, name_and_unit, units_of_heading
from studies.tables.row_reasons import first_of
from studies.tables.table import Table


def formulas_among(fixed: Mapping[str, Any]) -> dict[str, Formula]:
    """Those of the values that read a name. Text such as "5 ksi" or "C35/45" reads none."""
    found = {}
    for name, value in fixed.items():
        if not isinstance(value, str) or is_a_name(value):
            continue
        try:
            formula = Formula(name, value)
        except InputError:
            continue  # it is then read, or refused, as a value
        if name in formula.reads:
            raise InputError(
                f"{name} = {value!r} reads itself, but what is set only fills blanks. Head the "
                f"column with a name of your own, and set {name} by a formula of that."
            )
        if formula.reads and not re.match(r"\s*(nan|inf)", value, re.I):
            found[name] = formula
    return found


def name_own_columns(formulas: Mapping[str, Formula], cells: Cells, words: Vocabulary) -> None:
    """A formula may read any column by its header, such as a cover."""
    for formula in formulas.values():
        for name in (name for name in formula.reads if name not in words.entries):
            parts = [name_and_unit(header) for header in map(str, cells.frame.columns)]
            places = [
                i for i, (word, _) in enumerate(parts) if word.strip().lower() == name.lower()
            ]
            if len(places) != 1:
                own = [word for word, _ in parts if word.isidentifier()]
                raise formula.error(formula.reads[name], unknown("column", name, own))
            heading = cells.groups[places[0]] if cells.groups else ""
            unit = parts[places[0]][1] or ", ".join(dict.fromkeys(units_of_heading(heading)))
            words.entries[name] = Input(name, unit=our_unit_for(unit or "1") or "1")
            words.overrides[f"#{places[0] + 1}"] = Meaning(name, unit)


def check_units(table: Table) -> None:
    """A formula works in mm, MPa and kN, whatever the table is in."""
    units = foreign_units(table.units, table.unit_system)
    for formula, doubt in unit_doubts(table.formulas, {}, table.entries):
        error = formula.error(doubt.column, doubt)
        if doubt.is_mistake:
            raise error
        if doubt.matters_beside(units):
            warn(f"{table.source}: {error}")


def worked_out(table: Table, name: str) -> tuple[Floats, Any]:
    """A formula's value in each row, and why any row has none."""
    formula = table.formulas[name]
    faults = np.full(len(table), "", object)
    given = {
        k: np.nan_to_num(table.values[k]) if k in BLANK_IS_NONE else table.values[k]
        for k in formula.reads
    }
    value = formula.on({k: leaf(k) for k in given})
    values = np.array(Program({name: value})(given)[name], float)
    faults[~np.isfinite(values)] = f"{name} = {formula.text} has no value"
    for read, x in given.items():
        faults[np.isnan(x)] = f"{name} = {formula.text} needs {read}, which is blank"
        faults = first_of(table.faults.get(read, ""), faults)
    return np.where(faults == "", values, np.nan), faults
