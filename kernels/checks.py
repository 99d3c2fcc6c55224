"""Refuse bad input before any work, and say what probably went wrong."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from kernels.engine import Program, leaf
from kernels.errors import InputError, unknown
from kernels.formulas import Formula
from kernels.inputs import INPUTS, PLATES, RATIO, RULES, Input
from kernels.stand_ins import STANDS_FOR
from kernels.terms import Resolver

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


def check_combination(names: Iterable[str], fixed: Mapping[str, float]) -> None:
    """Refuse inputs that overlap, and fixed values that cannot hold together."""
    names = set(names)
    if "plate" in names and names.issuperset(PLATES):
        raise InputError("plate has no effect beside plate_load and plate_support. Remove it.")
    for rule in RULES:
        if all(name in fixed for name in rule.names) and not rule.holds(
            *map(fixed.get, rule.names)
        ):
            values = ", ".join(f"{name} = {fixed[name]:g}" for name in rule.names)
            raise InputError(f"{values}: {rule.text}.")


def check_what_follows(
    table: Mapping[str, Input],
    tied: Mapping[str, Formula],
    names: Iterable[str],
    fixed: Mapping[str, float],
) -> None:
    """Refuse a cycle of ties, and a bad value that follows from `fixed` ones alone."""
    if not tied and STANDS_FOR.keys().isdisjoint(fixed):
        return
    inputs = Resolver(table, tied, {name: leaf(name) for name in (*names, *fixed)})
    # An input that is absent here may yet be random or solved for, so takes no default.
    inputs.table = {}
    following = {}
    for name in (*tied, *inputs.stand_ins):
        with suppress(KeyError):  # what it needs may be random, or solved for
            value = Program({name: inputs.value(name)})
            following[name] = float(value({x.value: fixed[x.value] for x in value.inputs})[name])
    for name, number in following.items():
        if not table[name].admits(number):
            how = tied[name].text if name in tied else inputs.stand_ins[name].text
            raise InputError(
                f"{name} = {how} = {number:g} is outside its limits ({table[name].limits}). "
                "Check the values in it, and their units."
            )
    check_combination((), dict(fixed) | following)
