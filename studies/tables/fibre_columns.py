"""A table's fibres: what its column of F = v_f·fibre_aspect·fibre_bond gives, beside the others."""

from typing import Any

import numpy as np

from kernels import INPUTS
from kernels.inner.graphs import value_of
from kernels.inner.inputs import BUILT_IN_INPUTS, FIBRE_FACTOR, fibre_factor
from kernels.inner.values import Floats
from studies.tables.headers.questions import about_columns
from studies.tables.table import Table

#: The shape that fibres have where a table gives none.
USUAL_FIBRES = {name: value_of(name, {}) for name in FIBRE_FACTOR.needs}
AGREEMENT = 0.03  # F is a product of rounded numbers


def _shape(table: Table) -> list[Floats]:
    """Each row's fibre_aspect and fibre_bond."""
    return [np.nan_to_num(table.values_of(name), nan=x) for name, x in USUAL_FIBRES.items()]


def has_fibres(table: Table) -> Any:
    """Which rows have any."""
    return table.values_of("v_f") > 0


def fibre_factors(table: Table) -> Floats:
    """Each row's F."""
    return np.asarray(fibre_factor(np.nan_to_num(table.values_of("v_f")), *_shape(table)))


def _complete_shape(table: Table, F: Floats, allowed: Any) -> None:
    """Where both F and v_f are given, they give the aspect ratio, or else the bond factor.

    A value unlike any real fibre's is not taken, so that its row shows as a contradiction.
    """
    for name, usual in USUAL_FIBRES.items():
        so_far = fibre_factors(table)
        given = table.values_of(name)
        low, high = BUILT_IN_INPUTS[name].usual or (0, np.inf)
        with np.errstate(all="ignore"):
            found = usual * F / so_far
        rows = np.isnan(given) & (found >= 0.999 * low) & (found <= 1.001 * high)
        if name != "fibre_aspect":  # which an assumed 60 would only seem to bear out
            rows &= (np.abs(F - so_far) > allowed) & ~np.isnan(table.values_of("fibre_aspect"))
        if rows.any():
            table.values[name] = np.where(rows, found, given)
            table.note(
                f"{name} follows from F = v_f·fibre_aspect·fibre_bond in {rows.sum()} rows: "
                f"{found[rows].min():.3g} to {found[rows].max():.3g}."
            )


def _note_an_unread_factor(table: Table) -> None:
    lacking = [name for name in USUAL_FIBRES if name not in table.values]
    for column in table.left_over if lacking and has_fibres(table).any() else ():
        if "fibre_factor" in column.guess.names and column.units_as("fibre_factor"):
            table.note(
                f"'{column.header}' is not read. If it is the fibre factor, it gives {lacking[0]}: "
                f'add --column "{column.key}=fibre_factor".'
            )


def apply_fibre_factor(table: Table, rounding: Any) -> None:
    """Give each row the v_f, or the shape of fibre, that its F needs, to F's `rounding`."""
    if "fibre_factor" not in table.values:
        _note_an_unread_factor(table)
        return
    F = table.values["fibre_factor"]
    v_f = table.values_of("v_f")
    allowed = np.maximum(AGREEMENT * F, 1.0001 * rounding)
    if "v_f" in table.values:
        if INPUTS["fibre_factor"] != BUILT_IN_INPUTS["fibre_factor"]:
            table.note("fibre_factor is read only by the model of yours that declares it.")
            return
        _complete_shape(table, F, allowed)
        del table.values["fibre_factor"]
    if "fibre_factor" in table.faults:
        table.add_faults("v_f", np.where(np.isnan(v_f), table.faults["fibre_factor"], ""))
    with np.errstate(all="ignore"):
        from_F = np.asarray(FIBRE_FACTOR.formula(F, *_shape(table)))
        table.values["v_f"] = np.where(np.isnan(v_f), from_F, v_f)
        product = fibre_factors(table)
        is_apart = np.isfinite(product) & (np.abs(F - product) > allowed)
    texts = np.full(len(table), "", object)
    for i in np.flatnonzero(is_apart):
        texts[i] = f"F = {F[i]:g}, but v_f·fibre_aspect·fibre_bond = {product[i]:.3g}"
    # Where both say that there are fibres, only the models that read the bond factor are in doubt.
    name = np.where((F > 0) & (v_f > 0), "fibre_bond", "v_f")
    for doubted in set(name[is_apart].tolist()):
        table.values.setdefault(doubted, np.full(len(table), np.nan))
        table.add_faults(doubted, np.where(name == doubted, texts, ""))


def note_unread_bond(table: Table) -> None:
    """Say which columns could give the bond factor, where they are not asked about."""
    if (
        "fibre_bond" in table.values
        or "fibre_factor" in table.values
        or not has_fibres(table).any()
    ):
        return
    for _, doubt in about_columns(table.values, table.left_over, {"fibre_bond"}):
        table.note(doubt.text)
    for column in (column for column in table.left_over if column.is_text):
        if column.cells.astype(str).str.contains("(?i)crimp|plain|straight|smooth|wavy").any():
            table.note(
                f"'{column.header}' seems to name the kinds of fibre, but all are taken as hooked. "
                "Add a column fibre_bond, with 0.75 for crimped fibres and 0.5 for plain ones."
            )
