"""The inputs and outputs, what stands for what, and their checks and flags."""
# ruff: noqa: F401

from kernels.definition.bad_input import check_limits, find_input, out_of_limits
from kernels.definition.flags import FLAG_TEXTS, flag_reasons
from kernels.definition.needed_inputs import (
    accepted_inputs,
    as_far_as_stated,
    check_names,
    defaults_of_all,
    defaults_used,
    idle_inputs,
    output_names,
    with_usual_names,
)
from kernels.definition.ranges import (
    RANGE_INPUTS,
    bound_in_words,
    how_it_fails,
    value_in_words,
    with_its_unit,
)
from kernels.mechanics.take_off import TAKE_OFF
from kernels.variables.implied import IMPLIED_BY, implied_by
from kernels.variables.inputs import (
    BEAM_INPUTS,
    BUILT_IN_INPUTS,
    CUBE,
    DESIGN_FACTORS,
    FIBRES,
    LOADS,
    PLATES,
    RATIO,
    WIDTHS_OF_BEARINGS,
    Follows,
    fibre_factor,
    positive,
)
from kernels.variables.outputs import UNDEFINED, Untested, Values
from kernels.variables.stand_ins import (
    FIBRE_FACTOR,
    STAND_INS,
    STANDS_FOR,
    StandIn,
    available,
    with_stood_for,
)
