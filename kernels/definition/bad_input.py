"""Refuse bad input before any work, and say what probably went wrong."""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from kernels.definition.resolving import Resolver
from kernels.engine import Program, leaf
from kernels.errors import InputError, unknown
from kernels.formulas.parser import Formula
from kernels.variables.inputs import INPUTS, PLATES, RATIO, RULES, Input, Rule
from kernels.variables.stand_ins import STANDS_FOR

# For each unit: what the value may really be in, its size in that unit, and how to write it.
_MIX_UPS = {
    RATIO: [("per cent", 0.01, "%")],
    "MPa": [("psi", 0.00689476, " psi"), ("ksi", 6.89476, " ksi"), ("pascals", 1e-6, " Pa")],
    "mm": [("metres", 1000, " m"), ("inches", 25.4, " in")],
    "degree": [("radians", 57.29578, " rad")],
}


def find_input(name: str, table: Mapping[str, Input] = INPUTS) -> Input:
    """The input called `name`, or an error with the nearest one."""
    if name in table:
        return table[name]
    for entry in table.values():
        if name.lower() in map(str.lower, entry.spellings):
            raise InputError(f"Unknown input '{name}'. Did you mean '{entry.name}'?")
    raise unknown("input", name, table)


def out_of_limits(entry: Input, value: float, in_table: bool = False) -> str:
    """Why `value` is refused, with the likely cause."""
    message = f"{entry.name} = {value:g} is outside its limits ({entry.limits})."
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


def check_limits(entry: Input, values: Any) -> None:
    """Refuse a fixed value, or any value of an axis, that is outside the physical limits."""
    admitted = entry.admits(values)
    if admitted is not True and not np.all(admitted):
        raise InputError(out_of_limits(entry, np.ravel(values).item(np.argmin(admitted))))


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
) -> None:
    """Refuse a beam that cannot exist, whatever those of its `names` without `values` may be.

    With `labels`, a value may be an array: one for each named beam. A tie that fails in only some
    of those beams is left to flag them.
    """
    if {"plate", *PLATES} <= {*names, *tied}:
        raise InputError("plate has no effect beside plate_load and plate_support. Remove it.")
    known, how = dict(values), {}
    if tied or not STANDS_FOR.keys().isdisjoint(values):
        # An input that is absent here may yet be random or solved for, so takes no default.
        beam = Resolver(table, tied, {name: leaf(name) for name in (*names, *values)}, False)
        known |= _following(beam, values)
        how = {k: (tied.get(k) or beam.stand_ins[k]).text for k in known if k not in values}

    def refuse(holds: Any, involved: Sequence[str], message: Callable[..., str]) -> None:
        if holds is True or np.all(holds):
            return
        if np.any(holds) and tied and not how.keys().isdisjoint(involved):
            return
        first = int(np.argmin(holds))
        numbers = (np.broadcast_to(known[name], np.shape(holds)).flat[first] for name in involved)
        place = f"beam {labels[first]}: " if np.ndim(holds) else ""
        raise InputError(place + message(*numbers))

    for name, text in how.items():
        refuse(table[name].admits(known[name]), [name], partial(_follows_badly, table[name], text))
    for rule in RULES:
        if all(name in known for name in rule.names):
            refuse(rule.holds(*map(known.get, rule.names)), rule.names, partial(_broken, rule))


def _follows_badly(entry: Input, how: str, number: float) -> str:
    return (
        f"{entry.name} = {how} = {number:g} is outside its limits ({entry.limits}). "
        "Check the values in it, and their units."
    )


def _broken(rule: Rule, *numbers: float) -> str:
    values = ", ".join(f"{name} = {x:g}" for name, x in zip(rule.names, numbers, strict=True))
    return f"{values}: {rule.text}."
