"""What the reader of a verdict must know of how its row was read."""

from typing import Any

import numpy as np

from kernels import Model
from kernels.definition.whole_beam.beam_limits import SPACINGS
from kernels.variables.load_table import GEOMETRY, LoadTable
from kernels.variables.quantities import Floats
from studies.tables.table import Table

#: Below this utilisation, a load is more likely in the wrong unit than so light.
HARDLY_LOADED = 0.05


def values_of(table: Table, name: str) -> Floats:
    return table.values.get(name, np.full(len(table), np.nan))


def is_blank(table: Table, name: str) -> Any:
    return np.isnan(values_of(table, name)) & (table.faults.get(name, "") == "")


def joined(first: Any, second: Any) -> Any:
    """Two texts for each row, either of which may be empty."""
    has_both = (first != "") & (np.asarray(second) != "")
    return first + np.where(has_both, "; ", "").astype(object) + second


def of_blanks(table: Table, loads: LoadTable, model: Model) -> Any:
    """For each row, the blank entries that a load or a strength lacks, and what stands for them."""
    said = {"w_u": "w_u is blank, so is taken as 0"}
    for name in {"fy"} & {*model.needs}:
        said[name] = f"{name} is blank, so is taken as {model.accepts[name].default} MPa"
    rows = {name: is_blank(table, name) for name in said if name in table.values}
    for names in loads.by_load.values():
        for name in (name for key, name in names.items() if key not in GEOMETRY):
            said[name] = f"{name} is blank, so is taken as 0"
            is_placed = ~is_blank(table, names["x"]) if "x" in names else True
            rows[name] = is_blank(table, name) & is_placed
    for name, ratio in SPACINGS.items() if model.code else ():
        said[name] = f"{name} is not given, so is not judged"
        rows[name] = is_blank(table, name) & (values_of(table, ratio) > 0)
    remarks = np.full(len(table), "", object)
    for name, its in rows.items():
        remarks[its] = joined(remarks[its], said[name])
    return remarks


def may_share_a_beam(table: Table, has_no_verdict: Any) -> Any:
    """The rows that may be one beam, with a row for each of its loads.

    They follow each other under one mark. Either their loads stand at different places on the same
    section, or the later row has no mark and too little else to be checked.
    """
    marks = table.labels("specimen")
    if marks is None or table.accepted:
        return np.zeros(len(table), bool)

    def is_as_above(name: str) -> Any:
        x = values_of(table, name)
        return np.isclose(x[1:], x[:-1], equal_nan=True)

    places = [name for name in table.values if name == "a_d" or name.endswith("_x")]
    is_moved = ~np.all([is_as_above(name) for name in ("d", *places)], axis=0)
    is_same_beam = is_as_above("b") & is_as_above("d") & is_as_above("span")
    is_repeated = ((marks[1:] == marks[:-1]) | (marks[1:] == "")) & is_same_beam & is_moved
    continues = (marks[:-1] != "") & (is_repeated | ((marks[1:] == "") & has_no_verdict[1:]))
    return np.append(continues, False) | np.insert(continues, 0, False)
