"""What the reader of a verdict must know of how its row was read."""

import re
from typing import Any

import numpy as np
import pandas as pd

from kernels import Model
from kernels.inner.beams import GEOMETRY, SPACINGS, LoadTable
from studies.tables.formats.headings import shape_of
from studies.tables.row_reasons import joined
from studies.tables.table import Table

#: Below this utilisation, a load is more likely in the wrong unit than so light.
HARDLY_LOADED = 0.05
_CONTINUED = re.compile(r"^\W*(ditto|do|as above)?\W*$|\bcont")
_LEVEL = re.compile(r"level|floor|storey|story", re.I)


def is_blank(table: Table, name: str) -> Any:
    return np.isnan(table.values_of(name)) & (table.faults.get(name, "") == "")


def of_blanks(table: Table, loads: LoadTable, model: Model) -> Any:
    """For each row, the blank entries that a load or a strength lacks, and what stands for them."""
    said = {"w_u": "w_u is blank, so is taken as 0"}
    said["unit_weight"] = "unit_weight is blank, so no self-weight is added"
    rows = {name: is_blank(table, name) for name in said if name in table.values}
    if "fy" in model.needs:
        lack = "is blank" if "fy" in table.values else "is not given"
        said["fy"] = f"fy {lack}, so is taken as {model.accepts['fy'].default} MPa"
        rows["fy"] = is_blank(table, "fy")
    for names in loads.by_load.values():
        for name in (name for key, name in names.items() if key not in GEOMETRY):
            said[name] = f"{name} is blank, so is taken as 0"
            is_placed = ~is_blank(table, names["x"]) if "x" in names else True
            rows[name] = is_blank(table, name) & is_placed
    for name, ratio in SPACINGS.items() if model.code else ():
        said[name] = f"{name} is not given, so is not judged"
        rows[name] = is_blank(table, name) & (table.values_of(ratio) > 0)
    remarks = np.full(len(table), "", object)
    for name, its in rows.items():
        remarks[its] = joined(remarks[its], said[name])
    return remarks


def _is_as_above(values: Any) -> Any:
    """For each row but the first."""
    return (values[1:] == values[:-1]) | (pd.isna(values[1:]) & pd.isna(values[:-1]))


def may_share_a_beam(table: Table) -> Any:
    """The rows that may be one beam, with a row for each of its loads.

    They follow each other, and the later has no mark of its own. Either it has a load and no
    section, or it has the same section under loads that differ in more than their size.
    """
    if table.accepted or len(table) < 2:
        return np.zeros(len(table), bool)
    loads = [k for k in table.values if table.entries[k].unit in ("kN", "kN/m")]
    places = [table.values_of(k) for k in table.values if k == "a_d" or k.endswith("_x")]
    is_there = [table.values_of(name) > 0 for name in loads]
    is_alike = np.all([_is_as_above(x) for x in (*places, *is_there)], axis=0)
    sections = [table.values_of(name) for name in ("b", "d", "span")]
    of_levels = [x.cells for x in table.left_over if _LEVEL.search(x.header)]
    levels = [cells.astype(object).fillna("").to_numpy() for cells in of_levels]
    is_same_beam = np.all([_is_as_above(x) for x in (*sections, *levels)], axis=0)
    is_only_a_load = (np.any(is_there, axis=0) & is_blank(table, "b") & is_blank(table, "d"))[1:]

    continues = (is_same_beam & ~is_alike) | is_only_a_load
    marks = table.labels("specimen") if continues.any() else None
    if marks is None:
        return np.zeros(len(table), bool)
    for i in np.flatnonzero(continues):
        above = marks[i].casefold()
        own = marks[i + 1].casefold()
        is_repeated = own == above or bool(_CONTINUED.search(own))
        is_a_note = is_only_a_load[i] and shape_of(own) != shape_of(above)
        continues[i] = bool(above) and (is_repeated or is_a_note)
    return np.append(continues, False) | np.insert(continues, 0, False)
