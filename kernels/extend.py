"""What a new kind of study or a new model needs, besides the names of `kernels` itself.

Every other name that it imports was released here, and so stays. New code should not rely on those.
"""
# ruff: noqa: F401, I001

from kernels.definition.bad_input import check_limits, find_input, out_of_limits
from kernels.definition.flags import FLAG_TEXTS, flag_reasons
from kernels.definition.model import FLEXURE_INPUTS, PROVENANCES
from kernels.definition.needed_inputs import (
    accepted_inputs, check_names, defaults_of_all, defaults_used, output_names,
)  # fmt: skip
from kernels.definition.ranges import RANGE_INPUTS
from kernels.definition.resolving import Resolver, value_of
from kernels.definition.scattering import AsBuilt, Varied
from kernels.definition.sheet_values import SHARED, working_values
from kernels.definition.calls import flexure
from kernels.definition.whole_graph import (
    inputs_read, leaves, names_read, resolver, trace, trace_beam, traced_range,
)  # fmt: skip
from kernels.efficiency import FACTORS, WIDTHS
from kernels.engine.graph import Node, apply, leaf, opaque
from kernels.engine.javascript import EXPRESSIONS, as_javascript
from kernels.engine.program import Program
from kernels.errors import unknown, warn
from kernels.evaluation import checked, compute, with_what_follows
from kernels.formulas.parser import Formula
from kernels.formulas.tied_and_derived import tied_formulas
from kernels.mechanics.section import elastic_section, flexure_shear
from kernels.models.arabzadeh import MEAN, Efficiency, arabzadeh, arabzadeh_model
from kernels.models.blend import (
    BlendCoefficients, Scatter, blend_model, blended, own_strength, scatter_terms,
)  # fmt: skip
from kernels.models.calibrated import FIBRE_GAIN, Coefficients, calibrated, calibrated_model
from kernels.models.registry import BUILT_IN, find_model, find_models
from kernels.models.regression import STRAINS, TABLE_3, regression_model
from kernels.models.sources import ARABZADEH_2009, ARABZADEH_2012, BESHARA, CHETCHOTISAK, LU
from kernels.study_models import bind
from kernels.user.decorator import check_model_name
from kernels.user.spot_checks import check_users_function
from kernels.user.trials import seeded_points
from kernels.variables.bars import is_bars, read_bars
from kernels.variables.inputs import BEAM_INPUTS, BUILT_IN_INPUTS, PLATES, RATIO, RULES, positive
from kernels.variables.outputs import UNDEFINED
from kernels.variables.quantities import Floats, Value, parse, require_units
from kernels.variables.bare_numbers import (
    ambiguity,
    is_plainly_a_fraction,
    is_usual,
    refuse_bare_beside_units,
    rival_units,
)
from kernels.variables.written_units import bare_number, unit_given  # fmt: skip
from kernels.variables.stand_ins import STAND_INS, STANDS_FOR, StandIn, available
from kernels.variables.units import (
    US_UNITS, factor_between, is_common_unit, is_pure_number, short_name, shown_unit, unit_factor,
    unit_system, with_unit,
)  # fmt: skip

__all__ = [
    "Floats", "Program", "check_names", "compute", "elastic_section", "find_model", "find_models",
    "flexure_shear", "leaves", "parse", "trace", "unknown", "warn", "with_unit",
    "with_what_follows",
]  # fmt: skip
# `import *` gave these too in 0.2.0.
__all__ += [
    "ARABZADEH_2009", "ARABZADEH_2012", "BEAM_INPUTS", "BESHARA", "BUILT_IN", "BUILT_IN_INPUTS",
    "CHETCHOTISAK", "EXPRESSIONS", "FACTORS", "FIBRE_GAIN", "FLAG_TEXTS", "FLEXURE_INPUTS", "LU",
    "MEAN", "PLATES", "PROVENANCES", "RANGE_INPUTS", "RATIO", "RULES", "SHARED", "STANDS_FOR",
    "STAND_INS", "STRAINS", "TABLE_3", "UNDEFINED", "US_UNITS", "WIDTHS", "BlendCoefficients",
    "Coefficients", "Efficiency", "Formula", "Node", "Resolver", "Scatter", "StandIn", "Value",
    "accepted_inputs", "ambiguity", "apply", "arabzadeh", "arabzadeh_model", "as_javascript",
    "available", "bare_number", "bind", "blend_model", "blended", "calibrated", "calibrated_model",
    "check_limits", "check_model_name", "checked", "defaults_used", "factor_between", "find_input",
    "flag_reasons", "inputs_read", "is_bars", "is_common_unit", "is_plainly_a_fraction",
    "is_pure_number", "is_usual", "leaf", "opaque", "out_of_limits", "output_names", "own_strength",
    "positive", "read_bars", "refuse_bare_beside_units", "regression_model", "require_units",
    "resolver", "rival_units", "scatter_terms", "short_name", "shown_unit", "tied_formulas",
    "traced_range", "unit_factor", "unit_given", "unit_system", "value_of", "working_values",
]  # fmt: skip
