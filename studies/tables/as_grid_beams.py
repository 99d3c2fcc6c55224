"""A table's rows as the named beams of a grid."""

import math
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kernels import INPUTS, InputError, Model
from kernels.variables.bare_numbers import rival_units
from kernels.variables.implied import IMPLIED_BY
from kernels.variables.inputs import BEAM_INPUTS, CUBE, DESIGN_FACTORS, LOADS
from kernels.variables.load_table import GEOMETRY, place_of
from kernels.variables.stand_ins import STAND_INS, STANDS_FOR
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
from sweep.grids.named_beams import replaced_by

_FACTORED_LOADS = ("V_u", *LOADS)
_NEEDED_LOADS = ("V_u", "P_u", "dead", "live", "wind", "snow")  # which have no default
_FOR_A_CHECK = ("unit_weight", *DESIGN_FACTORS)  # these matter only beside a load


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
    unreadable = [name for name, faults in table.faults.items() if faults[row] and name in INPUTS]
    for name in (name for name in unreadable if name not in (*_NEEDED_LOADS, "w_u")):
        raise InputError(
            f"{table.source}, row {table.frame.index[row]}: {table.faults[name][row]}."
        )
    known = {k: x[row] for k, x in table.values.items() if k in INPUTS and not np.isnan(x[row])}
    for stand_in in (form for form in forms() if form in STAND_INS):
        if known.keys() >= {*stand_in.names, stand_in.gives}:
            values = USUAL_FIBRES | {"cylinder_over_cube": CUBE} | known
            needed = [values.get(name, np.nan) for name in stand_in.names + stand_in.needs]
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
    if known.get("w_u") == 0 and "w_u" in table.fixed:  # which only says that there is none
        del known["w_u"]
    # With their units, as a study in US units requires.
    units = {name: INPUTS[name].unit.replace("fraction", "1") for name in known}
    beam = {k: float(x) if units[k] == "1" else f"{x:.15g} {units[k]}" for k, x in known.items()}
    return beam | {name: "unreadable" for name in unreadable if name in table.values}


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


def _refuse_half_forms(table: Table, supplied: Collection[str]) -> None:
    """A form that only tables use, such as Av/s, cannot take what it needs from the study."""
    for form in forms():
        if form not in STAND_INS and form.gives in INPUTS and form.names[0] in table.values:
            needs = {*form.needs, *(["fy"] if form.needs in (("fyv",), ("fyh",)) else [])}
            is_lacking = not table.values.keys() >= set(form.needs)
            if is_lacking and (lacking := sorted(needs & set(supplied) - table.values.keys())):
                raise InputError(
                    f"{table.source}: {form.gives} = {form.text} needs {lacking[0]} in the table. "
                    f"Add a column, or give it as beams = {{ from = …, fixed.{lacking[0]} = … }}."
                )


def _refuse_frozen_areas(table: Table, moved: Collection[str]) -> None:
    """An area that only tables use becomes a ratio, which would follow a size that is moved."""
    instead = {"Av_per_s": "Av and s_v", "Ah_per_s": "Ah and s_h", "As_c": "rho_c"}
    for form in (form for form in forms() if form.names[0] in instead.keys() & table.values):
        if form.gives not in moved and (sizes := [name for name in form.needs if name in moved]):
            raise InputError(
                f"{table.source}: {form.gives} = {form.text} is worked out at the table's "
                f"{sizes[0]}, but the study changes that. Give {instead[form.names[0]]} instead."
            )


def _read_but_not_used(table: Table, beams: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """Of the columns of test results, and of those that another column has taken the place of."""
    used = {name for beam in beams.values() for name in beam}
    idle = [x for x in table.sources if x.name not in used and x.name in table.values]
    measured = [x.header for x in idle if x.name.endswith("_test")]
    lines = [f"{header} is read as a test result, so is not used" for header in measured]
    return lines + [
        f"{x.header} is not used, since the table gives {STANDS_FOR[x.name]} too"
        for x in idle
        if STANDS_FOR.get(x.name) in {source.name for source in table.sources}
    ]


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
    places = {
        k: place for k in (*columns, *supplied) if k not in INPUTS and (place := place_of(k, cases))
    }
    sized = {load for k, (load, key) in places.items() if key not in GEOMETRY and k not in blank}
    placed = {load for k, (load, key) in places.items() if key == "x" and k in beam}
    for name, (load, key) in ((k, places[k]) for k in blank if k in places):
        is_needed = (
            load in sized if key == "x" else load not in sized and (load in placed or not sized)
        )
        lacking += [name] if is_needed and key != "plate" else []
    return lacking


def _with_lost_loads(
    table: Table,
    beams: dict[str, dict[str, Any]],
    columns: Collection[str],
    supplied: Collection[str],
    cases: Collection[str],
) -> list[str]:
    """Give NaN for each load that a beam lacks, so that it alone has no result. Says which."""
    lost = []
    for label, beam in beams.items():
        unreadable = [
            k for k in columns if isinstance(beam.get(k), str) and not re.search(r"\d", beam[k])
        ]
        if lacking := unreadable or _loads_it_lacks(beam, columns, supplied, cases):
            beam |= dict.fromkeys(lacking, math.nan)
            lost.append(f"{label} ({lacking[0]})")
    listed = ", ".join(lost[:10]) + ", …" * (len(lost) > 10)
    return [f"{table.source}: these beams lack a load, so have no result: {listed}."] * bool(lost)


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

    The study has `supplied` some inputs. It has a use for `wanted` ones, such as its own names,
    and for loads in these `cases` besides the usual ones. Where the beams are checked for a load,
    an unread column of a load or a factor gives a warning, unless that input is `varied`.
    """
    options = dict(ReadingOptions.of(reading, "beams"))
    table = _read(source, units, options)
    loads = load_names(table, supplied, wanted, cases)
    of_loads = load_columns(
        table.source, [*map(str, table.frame.columns)], loads, options["column"] or {}
    )
    for_a_check = _FOR_A_CHECK if loads else ()
    wanted = {*wanted, *for_a_check} - {x.name for x in of_loads}
    if columns := [*_own_columns(table, wanted), *of_loads]:
        # Read it again, so that none of them is taken for an input.
        options["column"] = (options["column"] or {}) | {
            f"#{x.position + 1}": IGNORE for x in columns
        }
        table = _read(source, units, options)
        table.sources += columns
    own = {x.name: _cells_with_unit(table, x, x in of_loads, options["decimal"]) for x in columns}
    _refuse_half_forms(table, supplied)
    _refuse_frozen_areas(table, [*varied, *tied])
    if loads:
        refuse_unread_numbers(table)
    warnings = []
    if asks_for_a_check or not {*supplied, *wanted, *table.values}.isdisjoint(_FACTORED_LOADS):
        warnings += of_loads_not_read(table, {*_FACTORED_LOADS, *_FOR_A_CHECK} - set(varied))
    # A stand-in may need a size that the study gives, so the grid works it out.
    settled = {s.gives for s in STAND_INS if table.values.keys() >= set(s.names)}
    settled |= {"a_d", "n_loads"} if loads else set()
    try:
        table.ask_about(set(BEAM_INPUTS) - settled - {STANDS_FOR.get(k, k) for k in supplied})
    except TableDoubts as doubts:
        raise InputError(doubts.in_a_study_file()) from None
    beams = {
        label: _beam(table, i) | {name: cells[i] for name, cells in own.items() if cells[i]}
        for i, label in enumerate(_labels(table))
    }
    of_any_load = [
        x.name for x in table.sources if x in of_loads or x.name in (*_NEEDED_LOADS, "w_u")
    ]
    warnings += _with_lost_loads(table, beams, of_any_load, supplied, cases)
    # What the text of a replaced column implies, such as the number of its bars, goes with it.
    has_a_column = {source.name for source in table.sources}
    for name, implied_by in IMPLIED_BY.items():
        if implied_by in replaced_by(varied, INPUTS) and name not in has_a_column:
            for beam in beams.values():
                beam.pop(name, None)
    done = tuple(f"{s.names[0]} cannot give {s.gives} " for s in STAND_INS)  # the grid does that
    account = [line for line in table.account() if not line.startswith(done)]
    return NamedBeams(beams, account + _read_but_not_used(table, beams), warnings, table)
