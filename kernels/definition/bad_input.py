"""Refuse bad input before any work, and say what probably went wrong."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from kernels.definition.resolving import Resolver
from kernels.engine import Program, leaf
from kernels.errors import InputError, unknown
from kernels.formulas.parser import Formula
from kernels.variables.bare_numbers import (
    doubts_of_loads,
    refuse_bare_position,
)
from kernels.variables.inputs import BUILT_IN_INPUTS, INPUTS, LOADS, PLATES, RATIO, Input, Rule
from kernels.variables.load_table import UPWARD, LoadEntry, if_meant_in_kN, place_of, rules_of
from kernels.variables.quantities import parse_array
from kernels.variables.stand_ins import STAND_INS, STANDS_FOR
from kernels.variables.units import factor_between, with_unit
from kernels.variables.written_units import single_values, unit_given

# For each unit: what the value may really be in, its size in that unit, and how to write it.
_MIX_UPS = {
    RATIO: [("per cent", 0.01, "%")],
    "MPa": [("psi", 0.00689476, " psi"), ("ksi", 6.89476, " ksi"), ("pascals", 1e-6, " Pa")],
    "mm": [("metres", 1000, " m"), ("inches", 25.4, " in")],
    "kN/m^3": [("pcf", 0.157087, " pcf")],
    "degree": [("radians", 57.29578, " rad")],
}
_SHEARS = ("V_u", *LOADS, "dead", "live")  # the loads that need no table


def find_input(name: str, table: Mapping[str, Input] = INPUTS) -> Input:
    """The input called `name`, or an error with the nearest one."""
    if name in table:
        return table[name]
    for entry in table.values():
        if name.lower() in map(str.lower, entry.spellings):
            raise InputError(f"Unknown input '{name}'. Did you mean '{entry.name}'?")
    error = unknown("input", name, table, "`strutsweep models NAME` lists a model's inputs.")
    raise InputError(f"{error}{if_meant_as_a_load(name)}")


def if_meant_as_a_load(name: str) -> str:
    """What to add to the error for an unknown name such as C1_x."""
    if not (place := place_of(name)) or place[1] == "plate":
        return ""
    return f" If it is of a load {place[0]}, state all loads that way, with no a, P_u, V_u or w_u."


def _is_text(typed: Any) -> bool:
    """Whether a single value was written with its unit."""
    return bool(unit_given(typed)) and not getattr(typed, "shape", ())


def out_of_limits(entry: Input, value: float, in_table: bool = False, typed: Any = None) -> str:
    """Why `value` is refused, with the likely cause. It is quoted as it was `typed`."""
    shown = f"{typed}" if _is_text(typed) else f"{value:g}"
    message = f"{entry.name} = {shown} is outside its limits ({entry.limits})."
    message += if_meant_in_kN(entry)
    if isinstance(entry, LoadEntry) and value < 0 and entry.if_negative:
        return f"{message} {entry.if_negative}"
    if entry.name in LOADS and value < 0:
        return f"{message} {UPWARD}"
    if _is_text(typed):
        is_converted = factor_between(unit_given(typed), entry.unit) != 1 and entry.unit != RATIO
        return f"{message} It is {with_unit(value, entry.unit)}." if is_converted else message
    if entry.unit == "mm" and value >= 4:  # no beam is that many metres
        causes = _MIX_UPS["mm"][1:]
    else:
        causes = _MIX_UPS.get(entry.unit, [])
    for cause, factor, suffix in causes:
        if entry.admits(value * factor):
            fix = f'{value * factor:.4g} or "{value:g}{suffix}"'
            fix = f"({suffix.strip()}) in the header" if in_table else fix
            return f"{message} If it is in {cause}, write {fix}."
    return message


def check_limits(entry: Input, values: Any, typed: Any = None) -> None:
    """Refuse a fixed value, or any value of an axis, that is outside the physical limits.

    `typed` is what the user wrote: one value, or a list of them.
    """
    admitted = entry.admits(values)
    if admitted is not True and not np.all(admitted):
        first = int(np.argmin(admitted))
        typed = typed[first] if isinstance(typed, list | tuple) and np.ndim(values) == 1 else typed
        raise InputError(out_of_limits(entry, np.ravel(values).item(first), typed=typed))


def _longest_bare(entry: Input, typed: Any) -> float:
    """The greatest of a position, or of an axis of them, if none has a unit. Otherwise 0."""
    items = [x for x in single_values(typed) if x is not None]
    if any(unit_given(x) or getattr(x, "chunks", None) for x in items):
        return 0.0
    return max((np.fmax.reduce(parse_array(entry, x), None, initial=0) for x in items), default=0.0)


def _refuse_positions_in_metres(
    table: Mapping[str, Input], values: Mapping[str, Any], typed: Mapping[str, Any]
) -> None:
    """Look at the position of each load. Each named beam's is judged by itself."""
    for name, written in typed.items():
        entry = table.get(name)
        if isinstance(entry, LoadEntry) and entry.key == "x":
            is_by_beam = name in values and isinstance(written, list)
            for position in written if is_by_beam else [written]:
                refuse_bare_position(entry, _longest_bare(entry, position))


def _bare_loads(table: Mapping[str, Input], typed: Mapping[str, Any]) -> list[str]:
    """Warnings of loads whose unit is in doubt. An entry of [loads] is refused for that."""
    entries = {name: table[name] for name in typed if name in table}
    in_the_table = {k: x for k, x in entries.items() if isinstance(x, LoadEntry) and x.is_size}
    shears = {k: x for k, x in entries.items() if k in _SHEARS and x == BUILT_IN_INPUTS[k]}
    doubts = doubts_of_loads({**in_the_table, **shears}, typed)
    for name in in_the_table:
        if name in doubts:
            raise doubts[name]
    return [f"{doubt} It is taken in {table[name].unit}." for name, doubt in doubts.items()]


class _KnownInputs:
    """The inputs whose values are known before a study runs, and the checks on them.

    A value is a number, or an array with one for each named beam. `beam` is an index into those.
    """

    def __init__(
        self,
        table: Mapping[str, Input],
        tied: Mapping[str, Formula],
        values: Mapping[str, Any],
        labels: Sequence[str],
        typed: Mapping[str, Any],
    ) -> None:
        self.table = table
        self.tied = tied
        self.given = values
        self.labels = labels
        self.typed = typed
        self.values = dict(values)  # those given, and those worked out
        self.formulas: dict[str, str] = {}  # the text that gives each one that is worked out

    def work_out_formulas(self, names: Collection[str]) -> None:
        """Add each input that a formula or a stand-in gives from the given values alone."""
        leaves = {name: leaf(name) for name in (*names, *self.given)}
        # An input that is absent here may yet be random or solved for, so takes no default.
        resolver = Resolver(self.table, self.tied, leaves, False)
        for name in (*resolver.tied, *resolver.stand_ins):
            with suppress(KeyError):  # what it needs is varied, random or solved for
                program = Program({name: resolver.value(name)})
                arguments = {x.value: self.given[x.value] for x in program.inputs}
                self.values[name] = program(arguments)[name]
        for name in self.values:
            if name not in self.given:
                source = self.tied.get(name) or resolver.stand_ins[name]
                self.formulas[name] = source.text

    def check_formula(self, name: str) -> None:
        """Refuse an input that is worked out to a value outside its limits."""
        entry = self.table[name]
        holds = entry.admits(self.values[name])
        beam = self._beam_to_refuse(holds, [name])
        if beam is None:
            return
        is_from_stand_in = name not in self.tied
        sources = f" ({self._quoted(name, beam)})" if is_from_stand_in and self.typed else ""
        raise InputError(
            f"{self._label(holds, beam)}{name} = {self.formulas[name]} = "
            f"{self._number(name, beam):g} is outside its limits ({entry.limits}). "
            f"Check the values in it{sources}, and their units."
        )

    def check_rule(self, rule: Rule) -> None:
        """Refuse inputs that break a rule between them, if all of them are known."""
        if not all(name in self.values for name in rule.names):
            return
        holds = rule.holds(*map(self.values.get, rule.names))
        beam = self._beam_to_refuse(holds, rule.names)
        if beam is not None:
            inputs = ", ".join(self._quoted(name, beam) for name in rule.names)
            raise InputError(f"{self._label(holds, beam)}{inputs}: {rule.text}.")

    def _beam_to_refuse(self, holds: Any, involved: Sequence[str]) -> int | None:
        """The first that fails a condition on the `involved` inputs, or None to refuse none."""
        if holds is True or np.all(holds):
            return None
        involves_a_formula = self.tied and any(name in self.formulas for name in involved)
        if involves_a_formula and np.any(holds):
            return None  # only some beams fail, and the results will flag those
        return int(np.argmin(holds))

    def _label(self, holds: Any, beam: int) -> str:
        """How an error begins. It names the beam if the condition differs from beam to beam."""
        return f"beam {self.labels[beam]}: " if np.ndim(holds) else ""

    def _number(self, name: str, beam: int) -> float:
        value = self.values[name]
        index = beam if np.ndim(value) else 0
        return float(np.ravel(value)[index])

    def _written(self, name: str, beam: int) -> Any:
        """What the user wrote for an input with a given value, or else None."""
        written = self.typed.get(name) if name in self.given else None
        return written[beam] if isinstance(written, list) else written

    def _quoted(self, name: str, beam: int) -> str:
        """An input as it was typed, or else those that stand for it, or else its number."""
        written = self._written(name, beam)
        if _is_text(written):
            return f"{name} = {written}"
        for stand_in in STAND_INS:
            parts = stand_in.names
            if stand_in.gives == name and all(self._written(k, beam) is not None for k in parts):
                return ", ".join(self._quoted(part, beam) for part in parts)
        return f"{name} = {self._number(name, beam):g}"


def check_beam(
    table: Mapping[str, Input],
    tied: Mapping[str, Formula],
    names: Collection[str],
    values: Mapping[str, Any],
    labels: Sequence[str] = (),
    typed: Mapping[str, Any] | None = None,
) -> list[str]:
    """Refuse a beam that cannot exist, and give the warnings that the caller must pass on.

    `names` are all the inputs that are stated, and `values` holds those that do not vary. A beam
    is refused only if it is impossible whatever the others may be. `typed` holds what the user
    wrote, to be quoted in an error.

    With `labels`, a value may be an array with a number for each named beam, and `typed` then has
    a list for it. Where a formula under [tied] fails in only some beams, the results flag those.
    """
    typed = typed or {}
    stated = {*names, *tied}
    if stated >= {"plate", *PLATES}:
        raise InputError("plate has no effect beside plate_load and plate_support. Remove it.")
    _refuse_positions_in_metres(table, values, typed)
    warnings = _bare_loads(table, typed)

    known = _KnownInputs(table, tied, values, labels, typed)
    has_stand_ins = not STANDS_FOR.keys().isdisjoint(values)
    if tied or has_stand_ins:
        known.work_out_formulas(names)
    for name in known.formulas:
        known.check_formula(name)
    for rule in rules_of(table, stated):
        known.check_rule(rule)
    return warnings
