"""Give each input its values, from however many columns supply it."""

from typing import Any

import numpy as np

from kernels.definition.resolving import value_of
from kernels.variables.implied import implied_by
from kernels.variables.inputs import BUILT_IN_INPUTS, CUBE
from kernels.variables.quantities import Floats
from kernels.variables.stand_ins import FIBRE_FACTOR, StandIn
from studies.tables.column_units import Numbers
from studies.tables.fibre_columns import apply_fibre_factor
from studies.tables.headers.columns import columns, forms
from studies.tables.headers.mapping import CHECKED_AGAINST, Source
from studies.tables.headers.offered_command import Doubt, blank, column_key
from studies.tables.table import Table

AGREEMENT = 0.02

Read = dict[Source, Numbers]


def _fill(table: Table, name: str, values: Any, faults: Any = None, leads: bool = False) -> None:
    """Fill the input's blanks, or if `leads` replace all that these values cover."""
    old = table.values.get(name, np.full(len(table), np.nan))
    table.values[name] = np.where(~np.isnan(values) if leads else np.isnan(old), values, old)
    if faults is not None:
        before = table.faults.get(name, faults)
        table.faults[name] = np.where(before != "", before, faults)


def _check_agreement(
    table: Table, read: Read, first: Source, second: Source, other: Floats
) -> None:
    """Two columns agree within 2%, or to the digits that the input's own column prints."""
    name = first.name
    ours, rounding = table.values[name], read[first].rounding * 1.0001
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
            stress = table.values.get(name, np.full(len(table), np.nan))
            found.append(np.where(np.isnan(stress), fy, stress))
        elif name == "cylinder_over_cube":
            found.append(np.nan_to_num(table.values.get(name, np.nan), nan=CUBE))
        elif name in table.values:
            found.append(table.values[name])
        else:
            table.note(f"{form.names[0]} cannot give {form.gives} without {name}.")
            return None
    return found


def _apply(table: Table, read: Read, form: StandIn) -> None:
    """Work out an input from the columns that stand for it."""
    own = [source for source in read if source.name == form.gives]
    is_checked = form.names[0] in CHECKED_AGAINST and any(s.name == form.names[0] for s in read)
    is_chosen = any(source.chosen and source.name in form.names for source in read)
    if own and not is_checked and not is_chosen and not np.isnan(table.values[form.gives]).any():
        table.note(f"{form.gives} is read from '{own[0].header}', not from {form.names[0]}.")
        for name in set(form.names) - {"n_bars", "s_v", "s_h"}:  # which have a use of their own
            del table.values[name]
        return
    if (needed := _needed(table, form)) is None:
        return
    first, *rest = (table.values[name] for name in form.names)
    faults = np.full(len(table), "", object)
    with np.errstate(all="ignore"):
        values = np.array(form.formula(first, *rest, *needed), float)
    if rest and columns()[form.gives].admits(0.0):
        # No area or no spacing means no bars, unless the other says that there are some.
        has_area, has_spacing = first > 0, rest[0] > 0
        values = np.where(has_area & has_spacing, values, np.where(np.isnan(first), np.nan, 0.0))
        is_half = has_area & ~has_spacing | has_spacing & np.isnan(first) & ("s_" in form.names[1])
        is_half &= np.isnan(table.values.get(form.gives, np.nan))
        faults[is_half] = f"{form.gives} needs both {' and '.join(form.names)}"
    for name in form.names:
        faults = np.where(table.faults.get(name, faults) != "", table.faults.get(name, ""), faults)
    if own and is_checked:
        stand_in = next(source for source in read if source.name == form.names[0])
        _check_agreement(table, read, own[0], stand_in, values)
    # A length is more exact than a rounded a/d; otherwise the input's own column leads.
    _fill(table, form.gives, values, faults, leads=form.names == ("a",) or is_chosen)


def _fill_implied(table: Table, read: Read, fixed: dict[str, Any], name: str) -> None:
    """What the text of one input states besides, such as the number of its bars."""
    for source in (source for source in read if source.name == name):
        cells = table.frame.iloc[:, source.position]
        good = cells[read[source].faults == ""].unique()
        by_cell = {cell: implied_by(name, cell) for cell in good}
        for implied in dict.fromkeys(key for its in by_cell.values() for key in its):
            values = {cell: its[implied] for cell, its in by_cell.items() if implied in its}
            _fill(table, implied, cells.map(values).to_numpy(float))
    for implied, value in implied_by(name, fixed.get(name)).items():
        _fill(table, implied, value)


def combine(table: Table, read: Read, as_set: dict[str, Any]) -> None:
    """Fill the table's values from its columns, the values that are set, and their stand-ins."""
    leading: dict[str, Source] = {}
    for source, numbers in read.items():
        if (first := leading.setdefault(source.name, source)) != source:
            _check_agreement(table, read, first, source, numbers.values)
        _fill(table, source.name, numbers.values, numbers.faults)
    simple = [form for form in forms() if form is not FIBRE_FACTOR]
    given_by_forms = {form.gives for form in simple if table.values.keys() >= set(form.names)}

    def fill_set_values(names: Any) -> None:
        for name in names:
            if name in table.values:
                table.note(f"The value set for {name} fills only its blank cells.")
            _fill(table, name, table.fixed[name])

    fill_set_values([name for name in table.fixed if name not in given_by_forms])
    _fill_implied(table, read, as_set, "fcu")
    for form in simple:
        is_built_in = all(columns()[k] is BUILT_IN_INPUTS.get(k, columns()[k]) for k in form.names)
        if table.values.keys() >= set(form.names) and (
            is_built_in or form.gives not in table.values
        ):
            _apply(table, read, form)
    fill_set_values([name for name in table.fixed if name in given_by_forms])
    apply_fibre_factor(table, read[F].rounding if (F := leading.get("fibre_factor")) else 0.0)
    _fill_implied(table, read, as_set, "As")
