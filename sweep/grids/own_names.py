"""Tell a newer input from a name of the user's own, which a study could use before it was one."""

from collections.abc import Collection
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from kernels import Input, InputError
from kernels.definition.bad_input import check_limits
from kernels.variables.inputs import BUILT_IN_INPUTS, LOADS, WIDTHS_OF_BEARINGS
from kernels.variables.quantities import parse_array
from kernels.variables.written_units import single_values


def suits(entry: Input, value: Any) -> bool:
    """Whether a value, or each on an axis, has the input's unit and is within its limits."""
    with suppress(InputError):
        for x in single_values(value):
            check_limits(entry, parse_array(entry, x))
        return True
    return False


def _could_be_the_size(entry: Input, value: Any) -> bool:
    """Whether it could be that length in mm, and so is not in metres or inches."""
    ends = single_values(value)[:2] if isinstance(value, dict) else single_values(value)
    least = entry.usual[0] if entry.usual else 0
    return suits(entry, ends) and all(np.all(parse_array(entry, x) >= least) for x in ends)


class Names(NamedTuple):
    """What a study does with its names."""

    given: set[str]  # with a value or a formula, in any beam
    tied: Collection[str]
    read: set[str]  # by a formula
    random: Collection[str]
    solved: Collection[str]
    has_loads: bool  # as a table

    def is_own(self, name: str, value: Any) -> bool:
        """Whether a newer input's name only feeds the formulas, as P_u may feed one for V_u."""
        entry = BUILT_IN_INPUTS[name]
        is_read = name in self.read
        if name == "fibre_factor":
            has_fibres = {*self.given, *self.solved} & {"v_f", "fibre_dosage"}
            return (is_read or name in self.tied) and name in self.given and bool(has_fibres)
        if not is_read:
            return False
        if name in LOADS:
            stated = {*self.given, *self.random}
            return "P_u" not in stated or not stated.isdisjoint(("V_u", "dead", "live"))
        if name == "unit_weight":  # a formula for w_u has counted it already
            return not self.has_loads
        if name in self.tied or name in self.solved:
            return name == "confinement" and self.given.isdisjoint(WIDTHS_OF_BEARINGS)
        if name == "confinement":
            return self.given.isdisjoint(WIDTHS_OF_BEARINGS) or not suits(entry, value)
        return not (suits if name == "fibre_bond" else _could_be_the_size)(entry, value)
