"""Call a model's function for one shear span."""

import operator
from functools import lru_cache
from typing import Any, Protocol

from kernels.definition.model import FLEXURE_INPUTS, Model
from kernels.definition.resolving import Resolver, value_of
from kernels.engine.graph import as_node
from kernels.mechanics.section import flexure_shear
from kernels.ops import Real, minimum
from kernels.variables.outputs import Values

#: The thickness of each node, with the width of its bearing.
THICKNESSES = {"t_load": "width_load", "t_support": "width_support"}


class ShearSpan(Protocol):
    """Whatever gives the inputs of one shear span: a resolved beam, or one of its ends."""

    def value(self, name: str) -> Real: ...


def arguments(model: Model, span: ShearSpan) -> Values:
    """What the model's function is called with."""
    values: Values = {name: as_node(span.value(name)) for name in model.inputs}
    if model.is_taken("fibre_bond"):
        values["fibre_bond"] = as_node(value_of("fibre_bond", {}))
    return values


def partial_factors(model: Model, beam: Resolver) -> Values:
    """Those that are stated, or else the code's own."""
    return {k: as_node(beam.value(k) if beam.states(k) else x) for k, x in model.factors.items()}


def node_thicknesses(model: Model, beam: Resolver) -> Values:
    """In mm, of each node whose bearing has a stated width, if the model can take it."""
    found = {}
    for thickness, width in THICKNESSES.items():
        if thickness in model.options and beam.states_built_in(width):
            gain = beam.value("confinement") if beam.states_built_in("confinement") else 1.0
            found[thickness] = minimum(as_node(beam.value("b")), gain * beam.value(width))
    return found


class _Arguments(tuple[Any, ...]):
    """Traced values, compared by identity since `==` is itself traced."""

    __hash__ = tuple.__hash__

    def __eq__(self, other: Any) -> bool:
        return len(self) == len(other) and all(map(operator.is_, self, other))


@lru_cache(maxsize=256)
def _remembered(model: Model, names: tuple[str, ...], values: _Arguments) -> Values:
    count = len(values) - len(names)
    return model.function(*values[:count], **dict(zip(names, values[count:], strict=True)))


def called(model: Model, inputs: Values, **options: Any) -> Values:
    """What its function returns. A study traces the same beam for several purposes."""
    if "nominal" in options:
        return model.function(*inputs.values(), **options)
    values = _Arguments(map(as_node, (*inputs.values(), *options.values())))
    return dict(_remembered(model, tuple(options), values))


def flexure(beam: ShearSpan) -> Real:
    """V_flexure, in kN."""
    return flexure_shear(*(as_node(beam.value(name)) for name in FLEXURE_INPUTS))
