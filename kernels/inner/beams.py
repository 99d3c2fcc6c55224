"""Loads, the loaded beam, code limits, and the values that a sheet prints."""
# ruff: noqa: F401

from kernels.definition.design_codes import Limit
from kernels.definition.sheet_values import (
    OUTSIDE,
    SHARED,
    ArchValues,
    Traced,
    arch_values,
    judged_limits,
    reasons_with_values,
    traced_arches,
    unchecked_loading,
    working_values,
)
from kernels.definition.whole_beam.beam_limits import BAR_LAYOUT, SPACINGS, limits
from kernels.definition.whole_beam.ends import (
    FROM_STATICS,
    End,
    Loading,
    load_cases,
    loadings,
    own_weight,
    table_loads,
    under_loads,
)
from kernels.definition.whole_beam.loaded_beam import LoadedBeam, share_used
from kernels.definition.whole_beam.shared_node import AS_GOOD_AS_EQUAL
from kernels.definition.whole_beam.stated_loads import check_loads
from kernels.mechanics.section import elastic_section
from kernels.mechanics.statics import PER_MM, Loads, PointLoad
from kernels.models.codes.records import ON_NARROW_BEARINGS
from kernels.variables.load_table import (
    FACTORED,
    GEOMETRY,
    SHORT_WAY,
    USUAL_CASES,
    LoadEntry,
    LoadTable,
    cases_in,
    flattened,
    if_meant_in_kN,
    load_table,
    place_of,
    rules_of,
)
