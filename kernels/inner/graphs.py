"""A beam and its formulas as a graph, and running that graph."""
# ruff: noqa: F401

from kernels.definition.resolving import Resolver, value_of
from kernels.definition.scattering import SIZES, AsBuilt, Held, Varied
from kernels.definition.whole_graph import (
    has_result,
    inputs_read,
    is_possible,
    leaves,
    names_of,
    names_read,
    resolver,
    trace,
    trace_beam,
    traced_range,
)
from kernels.engine.graph import Node, apply, as_node, in_order, leaf, looked_up, opaque, substitute
from kernels.engine.javascript import EXPRESSIONS, as_javascript
from kernels.engine.late_imports import IMPORTING
from kernels.engine.operations import LookupTable
from kernels.engine.program import Program
from kernels.engine.stages import ROW, Shape, node_shapes
from kernels.formulas.parser import Formula
from kernels.formulas.requirement import Requirement
from kernels.formulas.tied_and_derived import Derived, derived_formulas, tied_formulas
from kernels.formulas.unit_balance import unit_doubts
