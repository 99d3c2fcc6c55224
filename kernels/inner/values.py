"""Reading a value with its unit, and showing one."""
# ruff: noqa: F401

from kernels.variables.bare_numbers import (
    foreign_units,
    is_usual,
    likely_unit_of_a_column,
    needs_a_unit,
    refuse_bare_beside_a_table,
    refuse_bare_beside_units,
    rival_units,
    usual_in,
)
from kernels.variables.bars import SPACING_OF, is_bars, is_counted, read_bars
from kernels.variables.feet_and_classes import in_inches, is_a_name
from kernels.variables.quantities import Floats, Value, parse, parse_array, require_units
from kernels.variables.single_precision import in_double
from kernels.variables.units import (
    US_UNITS,
    factor_between,
    is_common_unit,
    is_pure_number,
    is_us_length,
    our_unit_for,
    short_name,
    shown_unit,
    unit_factor,
    unit_system,
    with_unit,
)
from kernels.variables.written_units import unit_given
