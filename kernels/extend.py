"""What code built on the models may use, besides the names of `kernels` itself.

It offers the checks on names and values, units, the tracing of a model into a graph, the
programs that run graphs, and the mechanics that fits and drawings share with the models.
docs/api.md lists each name. These may change between releases; the names of `kernels` do not.
"""

from kernels.assemble import inputs_read, trace
from kernels.bars import is_bars, read_bars
from kernels.checks import check_limits, find_input, out_of_limits
from kernels.custom import check_model_name
from kernels.engine.graph import Node, apply, leaf, opaque
from kernels.engine.program import Program
from kernels.errors import unknown
from kernels.evaluation import compute, with_what_follows
from kernels.flags import flag_reasons
from kernels.inputs import (
    BEAM_INPUTS,
    BUILT_IN_INPUTS,
    INPUTS,
    PLATES,
    RATIO,
    RULES,
    positive,
    value_of,
)
from kernels.models.calibrated import Coefficients, calibrated, calibrated_model
from kernels.models.regression import regression_model
from kernels.models.section import elastic_section, flexure_shear, tie_height
from kernels.models.sources import ARABZADEH_2012, BESHARA, LU
from kernels.names import accepted_inputs, check_names, defaults_used, output_names
from kernels.outputs import UNDEFINED
from kernels.quantities import (
    Floats,
    Value,
    ambiguity,
    bare_number,
    is_plainly_a_fraction,
    is_usual,
    parse,
    refuse_bare_beside_units,
    refuse_forgotten_units,
    require_units,
    rival_units,
    unit_given,
)
from kernels.ranges import RANGE_INPUTS
from kernels.record import FLEXURE_INPUTS, PROVENANCES
from kernels.registry import find_model, find_models
from kernels.stand_ins import STAND_INS, STANDS_FOR, StandIn, available
from kernels.units import (
    US_UNITS,
    factor_between,
    is_common_unit,
    is_pure_number,
    short_name,
    shown_unit,
    unit_factor,
    unit_system,
    with_unit,
)

__all__ = [
    "ARABZADEH_2012",
    "BEAM_INPUTS",
    "BESHARA",
    "BUILT_IN_INPUTS",
    "FLEXURE_INPUTS",
    "INPUTS",
    "LU",
    "PLATES",
    "PROVENANCES",
    "RANGE_INPUTS",
    "RATIO",
    "RULES",
    "STANDS_FOR",
    "STAND_INS",
    "UNDEFINED",
    "US_UNITS",
    "Coefficients",
    "Floats",
    "Node",
    "Program",
    "StandIn",
    "Value",
    "accepted_inputs",
    "ambiguity",
    "apply",
    "available",
    "bare_number",
    "calibrated",
    "calibrated_model",
    "check_limits",
    "check_model_name",
    "check_names",
    "compute",
    "defaults_used",
    "elastic_section",
    "factor_between",
    "find_input",
    "find_model",
    "find_models",
    "flag_reasons",
    "flexure_shear",
    "inputs_read",
    "is_bars",
    "is_common_unit",
    "is_plainly_a_fraction",
    "is_pure_number",
    "is_usual",
    "leaf",
    "opaque",
    "out_of_limits",
    "output_names",
    "parse",
    "positive",
    "read_bars",
    "refuse_bare_beside_units",
    "refuse_forgotten_units",
    "regression_model",
    "require_units",
    "rival_units",
    "short_name",
    "shown_unit",
    "tie_height",
    "trace",
    "unit_factor",
    "unit_given",
    "unit_system",
    "unknown",
    "value_of",
    "with_unit",
    "with_what_follows",
]
