"""Refuse bad input before any work, and say what probably went wrong."""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from kernels.definition.resolving import Resolver
from kernels.engine import Program, leaf
from kernels.errors import InputError, unknown
from kernels.formulas.parser import Formula
from kernels.variables.bare_numbers import ambiguity, may_be_in, rival_units
from kernels.variables.inputs import BUILT_IN_INPUTS, INPUTS, LOADS, PLATES, RATIO, Input, Rule
from kernels.variables.load_table import UPWARD, LoadEntry, if_meant_in_kN, place_of, rules_of
from kernels.variables.quantities import parse_array
from kernels.variables.stand_ins import STAND_INS, STANDS_FOR
from kernels.variables.units import factor_between, with_unit
from kernels.variables.written_units import bare_number, single_values, unit_given

# For each unit: what the value may really be in, its size in that unit, and how to write it.
_MIX_UPS = {
    RATIO: [("per cent", 0.01, "%")],
    "MPa": [("psi", 0.00689476, " psi"), ("ksi", 6.89476, " ksi"), ("pascals", 1e-6, " Pa")],
    "mm": [("metres", 1000, " m"), ("inches", 25.4, " in")],
    "kN/m^3": [("pcf", 0.157087, " pcf")],
    "degree": [("radians", 57.29578, " rad")],
}
_SHEARS = ("V_u", *LOADS, "dead", "live")  # the loads that need no table
_LONGEST_IN_METRES = 30  # of a span: a bare position below this may be in metres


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


def _refuse_metres(entry: Input, typed: Any) -> None:
    """Refuse a bare position, or an axis of them, that is too short to be meant in mm."""
    items = [x for x in single_values(typed) if x is not None]
    if items and not any(unit_given(x) or getattr(x, "chunks", None) for x in items):
        longest = max(np.fmax.reduce(parse_array(entry, x), None, initial=0) for x in items)
        if 0 < longest < _LONGEST_IN_METRES:
            raise InputError(
                f'{entry.name} = {longest:g} is all but on the support. Write "{longest:g} m" or '
                f'"{longest:g} mm", whichever you mean.'
            )


def _bare_loads(table: Mapping[str, Input], typed: Mapping[str, Any]) -> list[str]:
    """Warnings of loads with no unit, where a size or another load suggests one that is not ours.

    An entry of a table of loads is refused for that.
    """
    entries = {name: table[name] for name in typed if name in table}
    loads: dict[str, Input] = {
        k: x for k, x in entries.items() if isinstance(x, LoadEntry) and x.is_size
    }
    loads |= {k: x for k, x in entries.items() if k in _SHEARS and x == BUILT_IN_INPUTS[k]}
    if not loads:
        return []
    values = {
        name: single_values(typed.get(name))[:100] for name in (*loads, "span", "a", "d", "h")
    }
    units = [unit for items in values.values() for unit in map(unit_given, items) if unit]
    warnings: dict[str, str] = {}
    for name, entry in loads.items():
        numbers = filter(None, map(bare_number, values[name]))
        for number, unit in product(numbers, rival_units(entry, units)):
            if may_be_in(entry, number, unit):
                doubt = ambiguity(entry, number, unit, "inputs with units")
                if isinstance(entry, LoadEntry):
                    raise doubt
                warnings.setdefault(name, f"{doubt} It is taken in {entry.unit}.")
    return list(warnings.values())


def _following(beam: Resolver, values: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the beam's tied and stood-for inputs that these `values` alone decide."""
    found = {}
    for name in (*beam.tied, *beam.stand_ins):
        with suppress(KeyError):  # what it needs is varied, random or solved for
            value = Program({name: beam.value(name)})
            found[name] = value({x.value: values[x.value] for x in value.inputs})[name]
    return found


def check_beam(
    table: Mapping[str, Input],
    tied: Mapping[str, Formula],
    names: Collection[str],
    values: Mapping[str, Any],
    labels: Sequence[str] = (),
    typed: Mapping[str, Any] | None = None,
) -> list[str]:
    """Refuse a beam that cannot exist, whatever those of its `names` without `values` may be.

    It gives the warnings that the caller must pass on.

    With `labels`, a value may be an array: one for each named beam. A tie that fails in only some
    of those beams is left to flag them. `typed` holds what the user wrote, with a list of that for
    each such array.
    """
    if {"plate", *PLATES} <= {*names, *tied}:
        raise InputError("plate has no effect beside plate_load and plate_support. Remove it.")
    for name, written in (typed or {}).items():
        if isinstance(entry := table.get(name), LoadEntry) and entry.key == "x":
            is_by_beam = name in values and isinstance(written, list)
            for position in written if is_by_beam else [written]:
                _refuse_metres(entry, position)
    warnings = _bare_loads(table, typed or {})
    known, how = dict(values), {}
    as_typed = {name: x for name, x in (typed or {}).items() if name in values}
    if tied or not STANDS_FOR.keys().isdisjoint(values):
        # An input that is absent here may yet be random or solved for, so takes no default.
        beam = Resolver(table, tied, {name: leaf(name) for name in (*names, *values)}, False)
        known |= _following(beam, values)
        how = {k: (tied.get(k) or beam.stand_ins[k]).text for k in known if k not in values}

    def quoted(name: str, beam: int) -> str:
        """An input as it was typed, or else those that stand for it, or else its number."""
        written = {k: x[beam] if isinstance(x, list) else x for k, x in as_typed.items()}
        if _is_text(written.get(name)):
            return f"{name} = {written[name]}"
        for stand_in in STAND_INS:
            if stand_in.gives == name and all(written.get(k) is not None for k in stand_in.names):
                return ", ".join(quoted(k, beam) for k in stand_in.names)
        return f"{name} = {number(name, beam):g}"

    def number(name: str, beam: int) -> float:
        return float(np.ravel(known[name])[beam if np.ndim(known[name]) else 0])

    def refuse(holds: Any, involved: Sequence[str], message: Callable[[int], str]) -> None:
        if holds is True or np.all(holds):
            return
        if np.any(holds) and tied and not how.keys().isdisjoint(involved):
            return
        first = int(np.argmin(holds))
        place = f"beam {labels[first]}: " if np.ndim(holds) else ""
        raise InputError(place + message(first))

    def follows_badly(name: str, beam: int) -> str:
        sources = "" if name in tied or not typed else f" ({quoted(name, beam)})"
        return (
            f"{name} = {how[name]} = {number(name, beam):g} is outside its limits "
            f"({table[name].limits}). Check the values in it{sources}, and their units."
        )

    def broken(rule: Rule, beam: int) -> str:
        return f"{', '.join(quoted(name, beam) for name in rule.names)}: {rule.text}."

    for name in how:
        refuse(table[name].admits(known[name]), [name], partial(follows_badly, name))
    for rule in rules_of(table, {*names, *tied}):
        if all(name in known for name in rule.names):
            refuse(rule.holds(*map(known.get, rule.names)), rule.names, partial(broken, rule))
    return warnings
