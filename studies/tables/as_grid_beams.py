"""A table's rows as the named beams of a grid."""

import math
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kernels import INPUTS, InputError, Model
from kernels.inner.beams import GEOMETRY, place_of
from kernels.inner.inputs import (
    BEAM_INPUTS,
    CUBE,
    DESIGN_FACTORS,
    IMPLIED_BY,
    LOADS,
    STAND_INS,
    STANDS_FOR,
    StandIn,
)
from kernels.inner.values import rival_units
from studies.options import ReadingOptions
from studies.tables.fibre_columns import USUAL_FIBRES
from studies.tables.formats.cell_numbers import BLANKS, PLAIN_NUMBER, Column, with_point
from studies.tables.formats.headings import without_headings
from studies.tables.headers.columns import IGNORE, forms
from studies.tables.headers.mapping import Source
from studies.tables.headers.offered_command import TableDoubts
from studies.tables.headers.vocabulary import ONLY_BY_OPTION, Vocabulary, name_and_unit
from studies.tables.load_columns import (
    load_columns,
    load_names,
    of_loads_not_read,
    refuse_unread_numbers,
)
from studies.tables.reading import cells_of, refuse_blank_answers, table_of
from studies.tables.table import Table
from studies.tables.unread import unread, with_other_loads
from sweep import Grid
from sweep.inner import replaced_by

_FACTORED_LOADS = ("V_u", *LOADS)
_NEEDED_LOADS = ("V_u", "P_u", "dead", "live", "wind", "snow")  # which have no default
_ANY_LOAD = (*_NEEDED_LOADS, "w_u")
_FOR_A_CHECK = ("unit_weight", *DESIGN_FACTORS)  # these matter only beside a load


def _labels(table: Table) -> list[str]:
    """Each row's specimen. One that is blank or repeated gains its series or its row's number."""
    specimens = table.labels("specimen")
    series = table.labels("series")
    labels = [""] * len(table) if specimens is None else specimens.tolist()
    rows = [f"row {number}" for number in table.frame.index]
    for extra in [rows] if series is None else [series.tolist(), rows]:
        repeated = {label for label, count in Counter(labels).items() if count > 1} | {""}
        for i, label in enumerate(labels):
            if label in repeated:
                labels[i] = f"{label} ({extra[i]})" if label else extra[i]
    return labels


def _is_worked_out_from(stand_in: StandIn, known: Mapping[str, float]) -> bool:
    """Whether a row has all of a stand-in, such as Av and s_v, and its input agrees with that."""
    if not all(name in known for name in stand_in.names):
        return False
    values = {**USUAL_FIBRES, "cylinder_over_cube": CUBE, **known}
    arguments = [values.get(name, np.nan) for name in stand_in.names + stand_in.needs]
    if arguments[0] == 0:
        return False
    worked_out = np.asarray(stand_in.formula(*arguments))
    return bool(np.isclose(worked_out, known[stand_in.gives]))


def _stated_values(table: Table, row: int) -> dict[str, float]:
    """A row's inputs in the table's own terms, so that As stays put when an axis moves b."""
    known = {
        name: values[row]
        for name, values in table.values.items()
        if name in INPUTS and not np.isnan(values[row])
    }
    # The table holds both As and the rho that it gives, but a grid takes only one of them.
    for form in forms():
        if form.gives in known and form in STAND_INS:
            surplus = [form.gives] if _is_worked_out_from(form, known) else form.names
            for name in surplus:
                known.pop(name, None)
    for stress in ("fyv", "fyh"):  # 0 stands for "no bars", which an axis may add
        if known.get(stress) == 0:
            del known[stress]
    if known.get("w_u") == 0 and "w_u" in table.fixed:  # which only says that there is none
        del known["w_u"]
    return known


def _with_its_unit(name: str, value: float) -> float | str:
    """A value with its unit, as a study in US units requires. A pure number stays bare."""
    unit = INPUTS[name].unit.replace("fraction", "1")
    return float(value) if unit == "1" else f"{value:.15g} {unit}"


def _beam(table: Table, row: int, extra_cells: Mapping[str, list[str]]) -> dict[str, Any]:
    """A row's inputs as a grid takes them, with its cells of the columns that the study adds.

    A cell that cannot be read is refused, unless it is a load. That is marked "unreadable".
    """
    unreadable = [name for name, faults in table.faults.items() if faults[row] and name in INPUTS]
    for name in unreadable:
        if name not in _ANY_LOAD:
            number = table.frame.index[row]
            raise InputError(f"{table.source}, row {number}: {table.faults[name][row]}.")
    beam = {name: _with_its_unit(name, x) for name, x in _stated_values(table, row).items()}
    beam |= {name: "unreadable" for name in unreadable if name in table.values}
    beam |= {name: cells[row] for name, cells in extra_cells.items() if cells[row]}
    return beam


def _own_columns(table: Table, names: Collection[str]) -> list[Source]:
    """The columns that are headed by one of these names, unless the user has said otherwise."""
    by_lower = {
        name.lower(): name for name in names if name not in INPUTS or name in ONLY_BY_OPTION
    }
    chosen = {source.position for source in table.sources if source.chosen}
    found = []
    for position, header in enumerate(map(str, table.frame.columns)):
        word, unit = name_and_unit(header)
        if (name := by_lower.get(word.strip().lower())) and position not in chosen:
            found.append(Source(position, header, name, unit, True))
    has_shear = any(source.name == "V_u" for source in (*found, *table.sources))
    return [source for source in found if not has_shear or source.name not in LOADS]


def _cells_with_unit(
    table: Table, source: Source, is_of_a_load: bool, decimal: str | None
) -> list[str]:
    """Its cells as a grid reads them. A blank is ""."""
    cells = table.frame.iloc[:, source.position]
    in_table = set(table.marks.values()) - {""}
    mark = decimal or Column(source.header, cells).decimal_mark(in_table)
    texts = (with_point(x, mark) if isinstance(x, str) else str(x) for x in cells.fillna(""))
    filled = ["" if text in BLANKS else text for text in texts]
    entry = INPUTS.get(source.name) or (INPUTS["span"] if is_of_a_load else None)
    needs_unit = entry and entry.unit != "1" and rival_units(entry, table.units)
    if needs_unit and not source.unit and any(map(PLAIN_NUMBER.fullmatch, filled)):
        raise InputError(f"{table.source}: '{source.header}' has no unit. Add one to its header.")
    return [f"{x} {source.unit}".strip() if PLAIN_NUMBER.fullmatch(x) else x for x in filled]


def _refuse_needs_left_to_study(table: Table, supplied: Collection[str]) -> None:
    """A form that only tables use, such as Av/s, cannot take what it needs from the study."""
    for form in forms():
        is_in_use = form.gives in INPUTS and form.names[0] in table.values
        if form in STAND_INS or not is_in_use or table.values.keys() >= set(form.needs):
            continue
        needs = set(form.needs)
        if form.needs in (("fyv",), ("fyh",)):  # which default to fy
            needs.add("fy")
        lacking = sorted(name for name in needs if name in supplied and name not in table.values)
        if lacking:
            raise InputError(
                f"{table.source}: {form.gives} = {form.text} needs {lacking[0]} in the table. "
                f"Add a column, or give it as beams = {{ from = …, fixed.{lacking[0]} = … }}."
            )


def _refuse_areas_of_changed_sizes(table: Table, changed: Collection[str]) -> None:
    """An area that only tables use becomes a ratio, which would follow a size that is changed."""
    instead = {"Av_per_s": "Av and s_v", "Ah_per_s": "Ah and s_h", "As_c": "rho_c"}
    for form in forms():
        area = form.names[0]
        if area not in instead or area not in table.values or form.gives in changed:
            continue
        sizes = [name for name in form.needs if name in changed]
        if sizes:
            raise InputError(
                f"{table.source}: {form.gives} = {form.text} is worked out at the table's "
                f"{sizes[0]}, but the study changes that. Give {instead[area]} instead."
            )


def _ask_about_absent_inputs(table: Table, supplied: Collection[str], has_loads: bool) -> None:
    """Raise the table's doubts, and any about the inputs that neither it nor the study gives."""
    # A stand-in may need a size that the study gives, so the grid works it out.
    given = {s.gives for s in STAND_INS if table.has_columns(s)}
    given |= {STANDS_FOR.get(name, name) for name in supplied}
    if has_loads:  # whose positions give these
        given |= {"a_d", "n_loads"}
    try:
        table.ask_about(set(BEAM_INPUTS) - given)
    except TableDoubts as doubts:
        raise InputError(doubts.in_a_study_file()) from None


def _drop_implied_inputs(
    table: Table, beams: Mapping[str, dict[str, Any]], varied: Collection[str]
) -> None:
    """Where the study replaces a column, drop what its text implies, such as the number of bars."""
    replaced = replaced_by(varied, INPUTS)
    has_a_column = {source.name for source in table.sources}
    for name, implied_by in IMPLIED_BY.items():
        if implied_by in replaced and name not in has_a_column:
            for beam in beams.values():
                beam.pop(name, None)


def _read_but_not_used(table: Table, beams: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """Of the columns of test results, and of those that another column has taken the place of."""
    used = {name for beam in beams.values() for name in beam}
    unused = [x for x in table.sources if x.name not in used and x.name in table.values]
    measured = [x.header for x in unused if x.name.endswith("_test")]
    lines = [f"{header} is read as a test result, so is not used" for header in measured]
    return lines + [
        f"{x.header} is not used, since the table gives {STANDS_FOR[x.name]} too"
        for x in unused
        if STANDS_FOR.get(x.name) in {source.name for source in table.sources}
    ]


def _account(table: Table, beams: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """How the table was read, without its notes of stand-ins that the grid will work out."""
    left_to_grid = tuple(f"{s.names[0]} cannot give {s.gives} " for s in STAND_INS)
    lines = [line for line in table.account() if not line.startswith(left_to_grid)]
    return lines + _read_but_not_used(table, beams)


def _read(source: Path | str, units: str | None, options: Mapping[str, Any]) -> Table:
    reading: Any = {**options, "units": units}
    refuse_blank_answers(reading)
    words = Vocabulary(reading["column"])
    return table_of(without_headings(cells_of(source, words, reading), words), words, reading)


def _loads_it_lacks(
    beam: Mapping[str, Any],
    columns: Collection[str],
    supplied: Collection[str],
    cases: Collection[str],
) -> list[str]:
    """Those of the table's `columns` of loads without which this beam has no known loading."""
    blank = [name for name in columns if name not in beam and name not in supplied]
    lacking = [name for name in blank if name in _NEEDED_LOADS]
    if not beam.keys().isdisjoint(("V_u", "P_u")):  # either will do
        lacking = [name for name in lacking if name not in ("V_u", "P_u")]
    # Each entry of a table of loads, such as C1_x, with its load and its key: ("C1", "x").
    places = {
        k: place for k in (*columns, *supplied) if k not in INPUTS and (place := place_of(k, cases))
    }
    sized = {load for k, (load, key) in places.items() if key not in GEOMETRY and k not in blank}
    placed = {load for k, (load, key) in places.items() if key == "x" and k in beam}
    for name in blank:
        if name not in places:
            continue
        load, key = places[name]
        if key == "x":
            is_needed = load in sized
        elif key == "plate" or load in sized:
            is_needed = False
        else:  # a size is needed for a load that has a position, or if no load has any size
            is_needed = load in placed or not sized
        if is_needed:
            lacking.append(name)
    return lacking


def _mark_lacking_loads(
    table: Table,
    beams: dict[str, dict[str, Any]],
    of_loads: Collection[Source],
    supplied: Collection[str],
    cases: Collection[str],
) -> list[str]:
    """Put NaN for each load that a beam lacks, so that it alone has no result. Gives a warning."""
    columns = [x.name for x in table.sources if x in of_loads or x.name in _ANY_LOAD]
    marked = []
    for label, beam in beams.items():
        unreadable = [
            k for k in columns if isinstance(beam.get(k), str) and not re.search(r"\d", beam[k])
        ]
        lacking = unreadable or _loads_it_lacks(beam, columns, supplied, cases)
        if lacking:
            beam |= dict.fromkeys(lacking, math.nan)
            marked.append(f"{label} ({lacking[0]})")
    if not marked:
        return []
    listed = ", ".join(marked[:10]) + (", …" if len(marked) > 10 else "")
    return [f"{table.source}: these beams lack a load, so have no result: {listed}."]


class NamedBeams(NamedTuple):
    beams: dict[str, dict[str, Any]]  # each one's inputs, by its name
    account: list[str]  # of how the table was read
    warnings: list[str]
    table: Table

    def unread_beside(self, models: Sequence[Model], grid: Grid) -> list[str]:
        """The warning of columns that may hide what these models take as zero in this study."""
        stated = {*grid.names, *grid.tied, *grid.supplied}
        has_no_uniform_load = not stated.isdisjoint(("V_u", "P_u")) and "w_u" not in stated
        found = unread(self.table, models, stated, has_no_uniform_load)
        is_loaded = not stated.isdisjoint(_NEEDED_LOADS)
        doubts = with_other_loads(self.table, found) if is_loaded else filter(None, [found])
        return [doubt.in_a_study_file() for doubt in doubts]


def read_beams(
    source: Path | str,
    units: str | None,
    reading: Mapping[str, Any],
    supplied: Collection[str],
    wanted: Collection[str] = (),
    cases: Collection[str] = (),
    *,
    varied: Collection[str] = (),
    tied: Collection[str] = (),
    asks_for_a_check: bool = False,
) -> NamedBeams:
    """Each beam's inputs by its name, and how the table was read.

    Parameters
    ----------
    source, units, reading
        The table, the study's system of units, and the options of `read_table`.
    supplied
        The inputs that the study gives itself.
    wanted
        Further names that the study would take from a column, such as the user's own.
    cases
        The study's load cases, besides the usual ones.
    varied, tied
        The inputs that the study varies, and those that it gives by a formula.
    asks_for_a_check
        Whether it asks for the utilisation. Then, or with a factored load, an unread column of a
        load or a factor gives a warning, unless that input is `varied`.
    """
    options = dict(ReadingOptions.of(reading, "beams"))
    table = _read(source, units, options)

    # The study adds columns that a table alone does not read: its own names, and the loads.
    chosen_columns = options["column"] or {}
    headers = [str(header) for header in table.frame.columns]
    loads = load_names(table, supplied, wanted, cases)
    of_loads = load_columns(table.source, headers, loads, chosen_columns)
    for_a_check = _FOR_A_CHECK if loads else ()
    wanted = {*wanted, *for_a_check} - {column.name for column in of_loads}
    extra_columns = [*_own_columns(table, wanted), *of_loads]
    if extra_columns:
        # Read it again, so that none of them is taken for an input.
        ignored = {f"#{column.position + 1}": IGNORE for column in extra_columns}
        options["column"] = chosen_columns | ignored
        table = _read(source, units, options)
        table.sources += extra_columns
    extra_cells = {
        column.name: _cells_with_unit(table, column, column in of_loads, options["decimal"])
        for column in extra_columns
    }

    _refuse_needs_left_to_study(table, supplied)
    _refuse_areas_of_changed_sizes(table, changed=[*varied, *tied])
    if loads:
        refuse_unread_numbers(table)
    warnings = []
    has_factored_load = not {*supplied, *wanted, *table.values}.isdisjoint(_FACTORED_LOADS)
    if asks_for_a_check or has_factored_load:
        warnings += of_loads_not_read(table, {*_FACTORED_LOADS, *_FOR_A_CHECK} - set(varied))
    _ask_about_absent_inputs(table, supplied, has_loads=bool(loads))

    beams = {label: _beam(table, row, extra_cells) for row, label in enumerate(_labels(table))}
    warnings += _mark_lacking_loads(table, beams, of_loads, supplied, cases)
    _drop_implied_inputs(table, beams, varied)
    return NamedBeams(beams, _account(table, beams), warnings, table)
