"""A table's fibres: what its column of F = v_f·fibre_aspect·fibre_bond gives, beside the others."""

from typing import Any

import numpy as np

from kernels import INPUTS
from kernels.definition.resolving import value_of
from kernels.variables.inputs import fibre_factor
from kernels.variables.quantities import Floats
from kernels.variables.stand_ins import FIBRE_FACTOR, available
from studies.tables.table import Table

#: The shape that fibres have where a table gives none.
USUAL_FIBRES = {name: value_of(name, {}) for name in FIBRE_FACTOR.needs}
#: F is printed to two digits or so, and is a product of rounded numbers.
AGREEMENT, LAST_DIGIT = 0.03, 0.006


def _column(table: Table, name: str) -> Floats:
    return table.values.get(name, np.full(len(table), np.nan))


def _shape(table: Table) -> list[Floats]:
    """Each row's fibre_aspect and fibre_bond."""
    return [np.nan_to_num(_column(table, name), nan=x) for name, x in USUAL_FIBRES.items()]


def has_fibres(table: Table) -> Any:
    """Which rows have any."""
    return _column(table, "v_f") > 0


def fibre_factors(table: Table) -> Floats:
    """Each row's F."""
    return np.asarray(fibre_factor(np.nan_to_num(_column(table, "v_f")), *_shape(table)))


def _complete_shape(table: Table, F: Floats) -> None:
    """Where both F and v_f are given, they give the aspect ratio, or else the bond factor."""
    for name, usual in USUAL_FIBRES.items():
        so_far, given = fibre_factors(table), _column(table, name)
        rows = np.isnan(given) & (F > 0) & (so_far > 0)
        if name != "fibre_aspect":  # which an assumed 60 would only seem to bear out
            rows &= ~_agree(F, so_far)
        if rows.any():
            table.values[name] = np.where(rows, usual * F / np.where(rows, so_far, 1), given)
            found = table.values[name][rows]
            table.note(
                f"{name} follows from F = v_f·fibre_aspect·fibre_bond in {rows.sum()} rows: "
                f"{found.min():.3g} to {found.max():.3g}."
            )


def _agree(F: Floats, product: Floats) -> Any:
    return np.abs(F - product) <= np.maximum(AGREEMENT * F, LAST_DIGIT)


def _note_an_unread_factor(table: Table) -> None:
    lacking = [name for name in USUAL_FIBRES if name not in table.values]
    for column in table.left_over if lacking and has_fibres(table).any() else ():
        if "fibre_factor" in column.guess.names and column.units_as("fibre_factor"):
            table.note(
                f"'{column.header}' is not read. If it is the fibre factor, it gives {lacking[0]}: "
                f'add --column "{column.key}=fibre_factor".'
            )


def apply_fibre_factor(table: Table) -> None:
    """Give each row the v_f, or the shape of fibre, that its F needs."""
    if FIBRE_FACTOR not in available(INPUTS):
        return
    if "fibre_factor" not in table.values:
        _note_an_unread_factor(table)
        return
    F, v_f = table.values["fibre_factor"], _column(table, "v_f")
    if "fibre_factor" in table.faults:
        _add_faults(table, "v_f", np.where(np.isnan(v_f), table.faults["fibre_factor"], ""))
    if "v_f" in table.values:
        _complete_shape(table, F)
        del table.values["fibre_factor"]
    with np.errstate(all="ignore"):
        from_F = np.asarray(FIBRE_FACTOR.formula(F, *_shape(table)))
        table.values["v_f"] = np.where(np.isnan(v_f), from_F, v_f)
        product = fibre_factors(table)
        is_apart = np.isfinite(F + product) & ~_agree(F, product)
    texts = np.full(len(table), "", object)
    for i in np.flatnonzero(is_apart):
        texts[i] = f"F = {F[i]:g}, but v_f·fibre_aspect·fibre_bond = {product[i]:.3g}"
    # Where both say that there are fibres, only the models that read the bond factor are in doubt.
    name = np.where((F > 0) & (v_f > 0), "fibre_bond", "v_f")
    for doubted in set(name[is_apart].tolist()):
        _add_faults(table, doubted, np.where(name == doubted, texts, ""))


def _add_faults(table: Table, name: str, texts: Any) -> None:
    before = table.faults.get(name, texts)
    table.faults[name] = np.where(before != "", before, texts)
