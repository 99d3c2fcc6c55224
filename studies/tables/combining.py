"""Give each input its values, from however many columns supply it."""

from collections.abc import Collection
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from kernels import InputError
from kernels.errors import warn
from kernels.inner.graphs import Formula, value_of
from kernels.inner.inputs import BUILT_IN_INPUTS, CUBE, FIBRE_FACTOR, StandIn, implied_by
from kernels.inner.values import SPACING_OF, Floats, is_bars, is_counted, read_bars
from studies.tables.column_units import Numbers
from studies.tables.fibre_columns import apply_fibre_factor
from studies.tables.formats.cell_numbers import are_blank
from studies.tables.headers.columns import LEGS_OF, columns, forms, supplies
from studies.tables.headers.mapping import CHECKED_AGAINST, Source
from studies.tables.headers.offered_command import Doubt, blank, column_key
from studies.tables.row_reasons import first_of
from studies.tables.set_formulas import worked_out
from studies.tables.table import Table

AGREEMENT = 0.02

Read = dict[Source, Numbers]


def _fill(table: Table, name: str, values: Any, faults: Any = None, leads: bool = False) -> None:
    """Fill the input's blanks, or if `leads` replace all that these values cover."""
    old = table.values_of(name)
    table.values[name] = np.where(~np.isnan(values) if leads else np.isnan(old), values, old)
    if faults is not None:
        table.add_faults(name, faults)


def _is_blank(table: Table, name: str) -> Any:
    """For each row, whether the input has no value yet."""
    return np.isnan(table.values.get(name, np.nan))


def _check_agreement(
    table: Table, read: Read, first: Source, second: Source, other: Floats
) -> None:
    """Two columns agree within 2%, or to the digits that the input's own column prints."""
    name = first.name
    ours = table.values[name]
    rounding = read[first].rounding * 1.0001
    with np.errstate(invalid="ignore"):
        allowed = np.maximum(AGREEMENT * np.maximum(np.abs(ours), np.abs(other)), rounding)
        apart = np.abs(ours - other) > allowed
    if apart.any():
        i = int(np.argmax(apart))
        keys = [column_key(table.frame.columns, source.position) for source in (first, second)]
        text = (
            f"columns '{first.header}' and '{second.header}' both give {name}, but differ by more "
            f"than 2% in {apart.sum()} rows (row {table.frame.index[i]}: {ours[i]:.4g} and "
            f'{other[i]:.4g}). Choose with --column "{keys[0]}={name}" or '
            f'--column "{keys[1]}={second.name}".'
        )
        table.doubts.append(Doubt(text, "column", blank(*keys), "ignore"))


def _needed(table: Table, form: StandIn) -> list[Floats] | None:
    """The values that a form needs besides its own columns. Few of them have a default."""
    found = []
    for name in form.needs:
        if name in ("fy", "fyv", "fyh"):
            fy = np.nan_to_num(table.values.get("fy", np.nan), nan=value_of("fy", {}))
            stress = table.values_of(name)
            found.append(np.where(np.isnan(stress), fy, stress))
        elif name == "cylinder_over_cube":
            found.append(np.nan_to_num(table.values.get(name, np.nan), nan=CUBE))
        elif name in table.values:
            found.append(table.values[name])
        else:
            table.note(f"{form.names[0]} cannot give {form.gives} without {name}.")
            return None
    return found


def _by_form(table: Table, form: StandIn, needed: list[Floats]) -> tuple[Floats, Any]:
    """The value that a form gives in each row, and why any row has none."""
    first, *rest = (table.values[name] for name in form.names)
    has_no_other = _is_blank(table, form.gives)
    faults = np.full(len(table), "", object)
    with np.errstate(all="ignore"):
        values = np.array(form.formula(first, *rest, *needed), float)
    if rest and columns()[form.gives].admits(0.0):
        # No area or no spacing means no bars, unless the other says that there are some.
        has_area = first > 0
        has_spacing = rest[0] > 0
        without_bars = np.where(np.isnan(first), np.nan, 0.0)
        values = np.where(has_area & has_spacing, values, without_bars)
        lacks_spacing = has_area & ~has_spacing
        lacks_area = has_spacing & np.isnan(first) & ("s_" in form.names[1])
        is_half = (lacks_spacing | lacks_area) & has_no_other
        faults[is_half] = f"{form.gives} needs both {' and '.join(form.names)}"
    for name, x in zip(form.needs, needed, strict=True):
        blanks = np.where(np.isnan(x), f"{name} is blank", "").astype(object)
        lacks = first_of(table.faults.get(name, ""), blanks)
        faults = first_of(np.where((first > 0) & has_no_other, lacks, ""), faults)
    for name in form.names:
        is_impossible = (table.values[name] < 0) | np.isinf(table.values[name])
        faults[is_impossible & has_no_other] = f"{name} is negative or infinite"
        faults = first_of(table.faults.get(name, ""), faults)
    return values, faults


def _apply(table: Table, read: Read, form: StandIn) -> None:
    """Work out an input from the columns that stand for it."""
    own = [source for source in read if source.name == form.gives]
    stand_ins = [source for source in read if source.name == form.names[0]]
    is_checked = stand_ins and form.names[0] in CHECKED_AGAINST
    is_chosen = any(source.chosen and source.name in form.names for source in read)
    if own and not is_checked and not is_chosen and not _is_blank(table, form.gives).any():
        table.note(f"{form.gives} is read from '{own[0].header}', not from {form.names[0]}.")
        for name in set(form.names) - {"n_bars", "s_v", "s_h"}:  # which have a use of their own
            del table.values[name]
        return
    needed = _needed(table, form)
    if needed is None:
        return
    values, faults = _by_form(table, form, needed)
    if own and is_checked:
        _check_agreement(table, read, own[0], stand_ins[0], values)
    # A length is more exact than a rounded a/d; otherwise the input's own column leads.
    _fill(table, form.gives, values, faults, leads=form.names == ("a",) or is_chosen)


def _can_apply(table: Table, form: StandIn) -> bool:
    """Whether it has its columns. If a user's model redefines one, the input itself comes first."""
    if not table.has_columns(form):
        return False
    built_in = [name for name in form.names if name in BUILT_IN_INPUTS]
    is_redefined = any(columns()[name] is not BUILT_IN_INPUTS[name] for name in built_in)
    return not (is_redefined and form.gives in table.values)


def _texts(table: Table, read: Read, as_set: dict[str, Any], name: str) -> list["pd.Series[Any]"]:
    """An input as it was written: each column of it, and then the value that was set."""
    found = [table.frame.iloc[:, source.position] for source in read if source.name == name]
    if isinstance(as_set.get(name), str):
        found.append(pd.Series([as_set[name]] * len(table)))
    return found


def _fill_implied(table: Table, read: Read, as_set: dict[str, Any], name: str) -> None:
    """What the text of one input states besides, such as its number of bars or their spacing."""
    is_open = np.ones(len(table), bool)
    for cells in _texts(table, read, as_set, name):
        by_cell = {}
        faults = {}
        for cell in cells.unique():
            try:
                by_cell[cell] = implied_by(name, cell)
            except InputError as error:
                faults[cell] = str(error).rstrip(".")
        if faults and name in SPACING_OF:
            _fill(table, name, np.nan, cells.map(faults).fillna("").to_numpy(object))
        for implied in dict.fromkeys(key for its in by_cell.values() for key in its):
            values = {cell: its[implied] for cell, its in by_cell.items() if implied in its}
            stated = np.where(is_open, cells.map(values).to_numpy(float), np.nan)
            if name in SPACING_OF and implied in table.values:
                is_apart = np.abs(table.values[implied] / stated - 1) > AGREEMENT
                text = f"the spacing in {name} differs from {implied}"
                table.add_faults(implied, np.where(is_apart, text, "").astype(object))
            _fill(table, implied, stated)
        is_open &= are_blank(cells)


def _count_legs(table: Table, read: Read, name: str) -> None:
    """Bars such as H16@200 take their number of legs from a column, or from a value that is set."""
    legs = table.values_of(LEGS_OF[name])
    for cells in _texts(table, read, {}, name):
        if np.any((legs > 0) & (pd.to_numeric(cells, errors="coerce").to_numpy(float) > 0)):
            table.note(f"{name} is taken as the area of all the legs, whatever their number.")
        for cell in (x for x in cells.unique() if is_bars(x) and not is_counted(x)):
            rows = (cells == cell).to_numpy()
            with suppress(InputError):  # the row has a fault for that already
                area = read_bars(name, cell, legs=1).area * legs[rows]
                ask = f"{name} = '{cell}' does not say how many legs. Write their number before it,"
                ask += f" or give --set {LEGS_OF[name]}=<number>"
                table.values[name][rows] = area
                table.faults[name][rows] = np.where(np.isnan(area), ask, "")


def _pass_faults_on(table: Table) -> None:
    """A part that cannot be read, such as an area with no spacing, leaves the whole unknown."""
    for name, faults in list(table.faults.items()):
        if (whole := supplies(name)) != name and whole not in table.values and any(faults):
            table.add_faults(whole, faults)


def _fill_from_columns(table: Table, read: Read) -> dict[str, Source]:
    """Give each input the values of its columns, which must agree. Returns each one's first."""
    first_columns: dict[str, Source] = {}
    for source, numbers in read.items():
        first = first_columns.setdefault(source.name, source)
        if first != source:
            _check_agreement(table, read, first, source, numbers.values)
        _fill(table, source.name, numbers.values, numbers.faults)
    return first_columns


def _set_value(table: Table, name: str, values: Any, faults: Any = None) -> None:
    """Fill an input's blanks with what the user has set."""
    if name in table.values:
        table.note(f"The value set for {name} fills only its blank cells.")
        if faults is not None:
            faults = np.where(_is_blank(table, name), faults, "")
    _fill(table, name, values, faults)


def _set_formulas(table: Table, waiting: dict[str, Formula], postponed: Collection[str]) -> None:
    """Work out each waiting formula once all that it reads is known, and take it from `waiting`."""
    while True:
        ready = [
            name
            for name, formula in waiting.items()
            if name not in postponed and table.values.keys() >= formula.reads.keys()
        ]
        if not ready:
            return
        for name in ready:
            if not _is_blank(table, name).any():
                warn(f"{table.source}: the formula for {name} is not used: it has no blanks.")
            values, faults = worked_out(table, name)
            _set_value(table, name, values, faults)
            del waiting[name]


def _refuse_waiting(table: Table, waiting: dict[str, Formula]) -> None:
    """Refuse the first formula that could not be worked out."""
    for formula in waiting.values():
        lacking = next(name for name in formula.reads if name not in table.values)
        raise formula.error(formula.reads[lacking], f"no column gives {lacking}. Set it too.")


def combine(table: Table, read: Read, as_set: dict[str, Any]) -> None:
    """Fill the table's values from its columns, the values that are set, and their stand-ins.

    `read` holds the numbers of each column, and `as_set` each set value as the user wrote it.
    A *form* is a way in which some columns give another input, as Av and s_v give rho_v.
    """
    first_columns = _fill_from_columns(table, read)
    for name in SPACING_OF:
        _fill_implied(table, read, as_set, name)

    # What is set fills only blanks, so it is postponed for an input that a form will give.
    plain_forms = [form for form in forms() if form is not FIBRE_FACTOR]
    postponed = {form.gives for form in plain_forms if table.has_columns(form)}
    waiting = dict(table.formulas)
    for name, value in table.fixed.items():
        if name not in postponed:
            _set_value(table, name, value)
    _set_formulas(table, waiting, postponed)

    _fill_implied(table, read, as_set, "fcu")
    for name in LEGS_OF:
        _count_legs(table, read, name)
    for form in plain_forms:
        if _can_apply(table, form):
            _apply(table, read, form)
            _set_formulas(table, waiting, postponed)

    for name, value in table.fixed.items():
        if name in postponed:
            _set_value(table, name, value)
    _set_formulas(table, waiting, postponed=())
    _refuse_waiting(table, waiting)

    factor_column = first_columns.get("fibre_factor")
    apply_fibre_factor(table, rounding=read[factor_column].rounding if factor_column else 0.0)
    _fill_implied(table, read, as_set, "As")
    _pass_faults_on(table)
