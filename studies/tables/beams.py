"""A table's rows as the named beams of a grid."""

from collections import Counter
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from kernels import INPUTS, InputError
from kernels.extend import BEAM_INPUTS, STAND_INS, STANDS_FOR
from studies.options import Options
from studies.tables.reading import read_with_doubts
from studies.tables.table import Table


class ReadingOptions(Options):
    """The options of `read_table`, as a study file gives them."""

    column: dict[str, str] | None = None
    fixed: dict[str, Any] | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    accept: bool = False


def _labels(table: Table) -> list[str]:
    """Each row's specimen. One that is blank or repeated gains its series or its row's number."""
    specimens, series = table.labels("specimen"), table.labels("series")
    labels = [""] * len(table) if specimens is None else specimens.tolist()
    rows = [f"row {number}" for number in table.frame.index]
    for extra in [rows] if series is None else [series.tolist(), rows]:
        repeated = {label for label, count in Counter(labels).items() if count > 1} | {""}
        for i, label in enumerate(labels):
            if label in repeated:
                labels[i] = f"{label} ({extra[i]})" if label else extra[i]
    return labels


def _beam(table: Table, row: int) -> dict[str, Any]:
    """A row's inputs in the table's own terms, so that As stays put when an axis moves b."""
    for name, faults in table.faults.items():
        if faults[row] and name in INPUTS:
            raise InputError(f"{table.source}, row {table.frame.index[row]}: {faults[row]}.")
    known = {k: x[row] for k, x in table.values.items() if k in INPUTS and not np.isnan(x[row])}
    for stand_in in STAND_INS:
        if known.keys() >= {*stand_in.names, stand_in.gives}:
            needed = [known.get(name, np.nan) for name in stand_in.names + stand_in.needs]
            is_its_source = needed[0] and np.isclose(
                np.asarray(stand_in.formula(*needed)), known[stand_in.gives]
            )
            for name in [stand_in.gives] if is_its_source else stand_in.names:
                del known[name]
        elif stand_in.gives in known:
            known = {k: x for k, x in known.items() if k not in stand_in.names}
    for stress in ("fyv", "fyh"):  # 0 stands for "no bars", which an axis may add
        if known.get(stress) == 0:
            del known[stress]
    # With their units, as a study in US units requires.
    units = {name: INPUTS[name].unit.replace("fraction", "1") for name in known}
    return {k: float(x) if units[k] == "1" else f"{x:.15g} {units[k]}" for k, x in known.items()}


def read_beams(
    source: Path | str, units: str | None, reading: Mapping[str, Any], supplied: Collection[str]
) -> tuple[dict[str, dict[str, Any]], list[str]]:
    """Each beam's inputs by its name, and how the table was read. The study has `supplied` some."""
    table = read_with_doubts(source, units=units, **dict(ReadingOptions.of(reading, "beams")))
    table.ask_about(set(BEAM_INPUTS) - {STANDS_FOR.get(name, name) for name in supplied})
    labels = _labels(table)
    return {labels[i]: _beam(table, i) for i in range(len(table))}, table.account()
