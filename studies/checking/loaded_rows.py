"""A schedule's beams under their loads, as a model reads them, and the verdict on each."""

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from kernels import InputError, Model
from kernels.inner.beams import FACTORED, GEOMETRY, LoadTable, load_table
from kernels.inner.models import check_users_function, with_terms, with_what_follows
from kernels.inner.values import Floats, factor_between, is_us_length, with_unit
from studies.checking.judging_rows import Judged, judged
from studies.checking.remarks import (
    HARDLY_LOADED,
    is_blank,
    may_share_a_beam,
    of_blanks,
)
from studies.checking.unsafe_defaults import unsafe_defaults
from studies.explanation.verdict import NO_VERDICT, NOT_VERIFIED, PASSES
from studies.tables.combining import AGREEMENT
from studies.tables.prediction import ask_for_models, model_inputs, note_defaults
from studies.tables.row_reasons import Reasons, joined
from studies.tables.table import Table
from studies.tables.unread import LOAD, with_other_loads

_ANY_PLATE = 300.0  # mm, under a load that a beam does not have


class Part(NamedTuple):
    """Some rows that state their loads in one way. The arrays cover every row."""

    rows: Any
    table: Table
    inputs: dict[str, Floats]


def _without(table: Table, *names: str) -> Table:
    values, faults = (
        {k: x for k, x in its.items() if k not in names} for its in (table.values, table.faults)
    )
    return replace(table, values=values, faults=faults)


def _with_the_uniform_load(table: Table, loads: LoadTable) -> LoadTable:
    """Beside named loads, or by itself, a column of w_u is one more load of the table."""
    if LOAD not in table.values or not (
        loads.entries or table.values.keys().isdisjoint(("P_u", "V_u"))
    ):
        return loads
    if not loads.entries and "a_d" in table.values:
        raise InputError(
            f"{table.source} gives a shear span and a uniform load, but no point load. Name its "
            'column, as in --column "<header>=P_u". If there is none, give --set P_u=0.'
        )
    values = table.values.pop(LOAD)
    faults = table.faults.pop(LOAD, None)
    if LOAD in table.fixed and not values.any():
        return loads
    name = f"uniform_{FACTORED}"
    table.values[name] = values
    table.faults |= {} if faults is None else {name: faults}
    places = {key: (x.load, x.key) for key, x in loads.entries.items()} | {
        name: ("uniform", FACTORED)
    }
    whole = load_table(places, list(loads.combinations) or None, {}, ())[0]
    table.entries |= whole.entries
    return whole


def _fill_absent_loads(table: Table, loads: LoadTable) -> None:
    """A load whose cells are all blank is not on that beam. One that is half given stays blank."""
    for names in loads.by_load.values():
        sizes = [name for key, name in names.items() if key not in GEOMETRY]
        own = [name for name in names.values() if name in table.values and name not in table.fixed]
        has_a_size = ~np.all([is_blank(table, name) for name in sizes], axis=0)
        is_absent = np.all(
            [is_blank(table, k) for k in own if k != names.get("plate")] or [False], axis=0
        )
        is_absent |= (
            np.all([np.nan_to_num(table.values_of(k)) == 0 for k in sizes], axis=0) & has_a_size
        )
        usual_plate = table.values.get("plate_load", table.values_of("plate"))
        for key, name in ((key, name) for key, name in names.items() if name in table.values):
            if key == "plate":
                filling = np.where(is_absent, _ANY_PLATE, usual_plate)
            else:
                filling = np.where(is_absent | (has_a_size & (key != "x")), 0.0, np.nan)
            table.values[name] = np.where(is_blank(table, name), filling, table.values[name])


def _refuse_if_unloaded(table: Table, loads: LoadTable) -> None:
    if not loads.entries and table.values.keys().isdisjoint(("P_u", "V_u")):
        others = [f"'{x.header}'" for x in table.left_over if x.holds_amounts]
        raise InputError(
            f"{table.source} has no load, so there is nothing to check. Head a column of factored "
            'loads Pu, wu or Vu, or name one, as in --column "<header>=P_u". For loads by case, '
            "head the columns as in C1_x, C1_dead and floor_live."
            + f" These columns are not read: {', '.join(others)}."
            * bool(others)
        )


def _units_shown(table: Table) -> str:
    if any(factor_between(unit, "kN") == 1 for unit in table.units):
        return table.unit_system
    is_us = any(is_us_length(unit) or unit.startswith(("kip", "lb")) for unit in table.units)
    return "US" if is_us else table.unit_system


class Schedule:
    """A table that has been read as a schedule, with the model that is to check it."""

    def __init__(self, table: Table, loads: LoadTable, model: Model) -> None:
        if model.kind != "beam":
            raise InputError(f"{model.name} is no model of a beam, so cannot check a schedule.")
        table.unit_system = _units_shown(table)
        without_a_place = [load for load, entries in loads.by_load.items() if "x" not in entries]
        self.loads = loads = _with_the_uniform_load(table, loads)
        _refuse_if_unloaded(table, loads)
        self.blanks = of_blanks(table, loads, model)
        _fill_absent_loads(table, loads)
        self.table = table
        self.model = with_terms(model, replace(model.terms, loads=loads)) if loads else model
        if not model.factors and "phi" not in table.values:
            raise InputError(
                f"{model.name} has no partial factors of its own. Give its strength reduction "
                "factor, as --set phi=<number>, or choose a design code."
            )
        self.unread = with_other_loads(table, ask_for_models(table, [self.model], warns=False))
        self.unsafe_defaults = unsafe_defaults(table, self.model)
        self.reasons = Reasons(len(table))
        self.parts = self._parts()
        note_defaults(table, [self.model])
        for load in without_a_place:
            table.note(f"{load} has no column {load}_x, so is a uniform load.")

    @property
    def doubt_of_loads(self) -> str:
        """Why no beam can be said to pass, if none can."""
        for unread in self.unread:
            if LOAD in unread.zeros or not unread.zeros:
                return f"a load may be in a column that is not read: {unread.headers}"
        return ""

    @cached_property
    def doubts(self) -> Any:
        """For each row, why it cannot be said to pass, whatever its numbers."""
        is_shared = may_share_a_beam(self.table)
        shared = (
            "this row and its neighbour may be one beam with two loads. If so, give both in one "
            "row, as C1_x, C1_factored, C2_x and C2_factored. If not, give --accept"
        )
        doubts = joined(np.where(is_shared, shared, "").astype(object), self.doubt_of_loads)
        for default in self.unsafe_defaults:
            rows = np.broadcast_to(default.rows, doubts.shape)
            doubts[rows] = joined(doubts[rows], default.doubt)
        return doubts

    def _parts(self) -> list[Part]:
        """A row with both a point load and a shear is checked for the load."""
        table = self.table
        every = np.ones(len(self.table), bool)
        ways = [(every, table)]
        if table.values.keys() >= {"P_u", "V_u"}:
            by_shear = is_blank(table, "P_u") & ~(table.values_of(LOAD) > 0)
            ways = [(~by_shear, _without(table, "V_u")), (by_shear, _without(table, "P_u", LOAD))]
        parts = []
        for rows, its in ((rows, its) for rows, its in ways if rows.any()):
            inputs, reasons = model_inputs(its, self.model)
            check_users_function(self.model, inputs)
            self.reasons.add(rows & reasons.marked, reasons.texts.__getitem__)
            parts.append(Part(rows, its, inputs))
        # An entry that cannot be read costs the verdict, whether or not the formula reads it.
        for name in (name for name in table.faults if name in self.model.accepts):
            self.reasons.add(table.faults[name] != "", table.faults[name].__getitem__)
        return parts

    def _if_one_load(self, part: Part, found: Judged, remarks: Any) -> None:
        """A verdict that depends on n_loads, which is not given, is no verdict."""
        is_open = is_blank(self.table, "n_loads") & part.rows
        if self.loads.entries or not is_open.any():
            return
        inputs = part.inputs | {"n_loads": np.where(is_open, 1.0, part.inputs.get("n_loads", 2))}
        if "span" in inputs:  # a blank one has been filled for two loads
            least = 2 * inputs["a_d"] * inputs["d"]
            inputs["span"] = np.where(is_open & is_blank(self.table, "span"), least, inputs["span"])
        with_one = judged(self.model, inputs, len(self.table), self.table.unit_system)
        differs = is_open & (with_one.verdict != found.verdict)
        for i in np.flatnonzero(differs):
            two, one = (
                f"{x.verdict[i].lower()}, at {x.utilisation[i]:.2f}" for x in (found, with_one)
            )
            question = "is there one point load or two? Give n_loads."
            found.broken[i] = f"{question} With two: {two}. With one: {one}"
        found.verdict[differs] = NOT_VERIFIED
        remarks[is_open & ~differs] = "n_loads is not given, so the figures are for two loads"

    def _hold_the_shear_to_the_loads(self, part: Part, found: Judged) -> None:
        """A shear that is greater than the loads give means that a load is missing."""
        if "V_u" not in self.table.values or "P_u" not in part.inputs:
            return
        stated = self.table.values["V_u"]
        units = self.table.unit_system
        of_the_loads = with_what_follows(self.model, part.inputs)["V_u"]
        self.reasons.add(
            part.rows & (stated > (1 + AGREEMENT) * of_the_loads),
            lambda i: (
                f"V_u = {with_unit(stated[i], 'kN', units)} is more than the loads give, "
                f"{with_unit(of_the_loads[i], 'kN', units)}, so a load is missing"
            ),
        )

    def verdicts(self) -> tuple[Judged, Any]:
        """Each row's verdict, and what else its reader must know."""
        count = len(self.table)
        units = self.table.unit_system
        remarks = np.full(count, "", object)
        each = []
        for part in self.parts:
            each.append(found := judged(self.model, part.inputs, count, units))
            self._if_one_load(part, found, remarks)
            self._hold_the_shear_to_the_loads(part, found)
        rows = self.parts[0].rows
        whole = Judged(*(np.where(rows, *pair) for pair in zip(each[0], each[-1], strict=True)))
        whole.verdict[(whole.verdict == PASSES) & (self.doubts != "")] = NOT_VERIFIED
        whole.broken[:] = joined(whole.broken, self.doubts)
        is_light = whole.utilisation < HARDLY_LOADED
        remarks[is_light] = joined(remarks[is_light], "the load is very light, so check its unit")
        remarks = joined(remarks, self.blanks)
        lost = self.reasons.marked
        whole.verdict[lost] = NO_VERDICT
        whole.check[lost] = self.reasons.texts[lost]
        whole.combination[lost] = whole.broken[lost] = remarks[lost] = ""
        whole.utilisation[lost] = whole.demand[lost] = whole.strength[lost] = np.nan
        return whole, remarks
