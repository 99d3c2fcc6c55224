"""A beam's two shear spans: what a model's function is called with, and the load on each."""

import inspect
import math
import operator
from functools import lru_cache
from typing import Any, NamedTuple

from kernels.definition.model import FLEXURE_INPUTS, Model
from kernels.definition.resolving import Resolver, value_of
from kernels.engine.graph import as_node
from kernels.mechanics.section import flexure_shear, loaded_plate
from kernels.ops import Condition, Real, maximum, quotient, where
from kernels.variables.inputs import BUILT_IN_INPUTS
from kernels.variables.outputs import Values
from kernels.variables.stand_ins import reaction

#: Of the interval between the best node depths of the two spans.
HALVINGS = 10


def arguments(model: Model, beam: Resolver) -> dict[str, Real]:
    """What the model's function is called with: its inputs, with its share of the loaded plate."""
    values: dict[str, Real] = {name: as_node(beam.value(name)) for name in model.inputs}
    if model.is_taken("fibre_bond"):
        values["fibre_bond"] = as_node(value_of("fibre_bond", {}))
    if model.shares_plate and (beam.states("span") or beam.states("n_loads")):
        a = beam.value("a_d") * beam.value("d")
        span = beam.value("span") if beam.states("span") else None
        n_loads = beam.value("n_loads") if beam.states("n_loads") else value_of("n_loads", {})
        values["plate_load"] = loaded_plate(values["plate_load"], a, span, as_node(n_loads))
    return values


def _factors(model: Model, beam: Resolver) -> Values:
    return {k: as_node(beam.value(k) if beam.states(k) else x) for k, x in model.factors.items()}


class _Arguments(tuple[Any, ...]):
    """Traced values, compared by identity since `==` is itself traced."""

    __hash__ = tuple.__hash__

    def __eq__(self, other: Any) -> bool:
        return len(self) == len(other) and all(map(operator.is_, self, other))


@lru_cache(maxsize=128)
def _remembered(model: Model, names: tuple[str, ...], values: _Arguments) -> Values:
    count = len(values) - len(names)
    return model.function(*values[:count], **dict(zip(names, values[count:], strict=True)))


def _called(model: Model, inputs: Values, **options: Any) -> Values:
    """What its function returns. A study traces the same beam for several purposes."""
    if "nominal" in options:
        return model.function(*inputs.values(), **options)
    values = _Arguments(map(as_node, (*inputs.values(), *options.values())))
    return dict(_remembered(model, tuple(options), values))


def formula_values(
    model: Model, beam: Resolver, factored: bool = False, judged: Resolver | None = None
) -> Values:
    """What the model's function returns, if `factored` with the partial factors applied.

    A code's thresholds are those of the `judged` beam, where one is given.
    """
    options = _factors(model, beam) if factored else {}
    if judged is not None and model.has_thresholds:
        options["nominal"] = arguments(model, judged)
    return _called(model, arguments(model, beam), **options)


def flexure(beam: Resolver) -> Real:
    """V_flexure, in kN."""
    return flexure_shear(*(as_node(beam.value(name)) for name in FLEXURE_INPUTS))


def is_off_centre(model: Model, beam: Resolver) -> Condition | None:
    """Whether one load stands away from mid-span. None if that cannot be."""
    if not ("P_u" in model.accepts and all(map(beam.states, ("V_u", "n_loads", "span")))):
        return None
    if (n_loads := as_node(beam.value("n_loads"))) is as_node(2.0):
        return None
    a = beam.value("a_d") * beam.value("d")
    return (n_loads < 2) & (beam.value("span") > 2 * a * (1 + 1e-9))


def far_a_d(beam: Resolver) -> Real:
    """The far span over d, under one load."""
    return quotient(beam.value("span"), beam.value("d")) - beam.value("a_d")


class Span(NamedTuple):
    """One shear span under its load."""

    load: Real  # kN
    phi: Real  # 1 where the partial factors are applied instead
    inputs: Values  # that the model's function was called with
    values: Values  # that it returned

    def utilisation(self, strength: str) -> Real:
        x = as_node(self.values[strength])
        has_result = (x > 0) & self.values.get("converged", True)
        return where(has_result, quotient(self.load, self.phi * x), math.inf)


class Loading(NamedTuple):
    """A loaded beam. `alone` is the span a at its own best node depth."""

    alone: Span
    off_centre: Condition | None = None
    both: tuple[Span, ...] = ()  # the near and the far span, with one depth of the top node

    def utilisation(self, strength: str) -> Real:
        """That of the worse span, by one of the model's outputs."""
        if self.off_centre is None:
            return self.alone.utilisation(strength)
        worse = maximum(*(span.utilisation(strength) for span in self.both))
        return where(self.off_centre, worse, self.alone.utilisation(strength))


def _far_span(model: Model, beam: Resolver, near: Span, options: Values) -> Span:
    a, span = beam.value("a_d") * beam.value("d"), beam.value("span")
    P_u, w_u = map(beam.value, ("P_u", "w_u")) if "V_u" in beam.stand_ins else (1.0, 0.0)
    load = near.load * reaction(P_u, w_u, span, a / span) / reaction(P_u, w_u, span, 1 - a / span)
    moved = {"a_d": far_a_d(beam), "a": span - a, "V_u": load}
    if model.shares_plate:
        moved["plate_load"] = beam.value("plate_load") * a / span
    moved = {k: x for k, x in moved.items() if model.accepts[k].reads_like(BUILT_IN_INPUTS[k])}
    inputs = {name: moved.get(name, x) for name, x in near.inputs.items()}
    values = _called(model, inputs, **options)
    return Span(load, near.phi, inputs, values | {"V_flexure": flexure(beam) * a / (span - a)})


def _on_one_node(model: Model, near: Span, far: Span, options: Values) -> tuple[Span, Span]:
    """Both spans at the node depth that is best for the worse. It lies between their own."""

    def at(depth: Real) -> tuple[Span, Span]:
        one, other = (
            x._replace(values=x.values | _called(model, x.inputs, **options, depth=depth))
            for x in (near, far)
        )
        return one, other

    def utilisations(depth: Real) -> list[Real]:
        return [span.utilisation(model.main) for span in at(depth)]

    suits_near, suits_far = (span.values[model.node_depth] for span in (near, far))
    for _ in range(HALVINGS):
        middle = (suits_near + suits_far) / 2
        is_near_worse = operator.gt(*utilisations(middle))
        suits_near = where(is_near_worse, suits_near, middle)
        suits_far = where(is_near_worse, middle, suits_far)
    is_better = maximum(*utilisations(suits_near)) <= maximum(*utilisations(suits_far))
    return at(where(is_better, suits_near, suits_far))


def loading(model: Model, beam: Resolver) -> Loading | None:
    """The beam under V_u, at its design strength or φ times its nominal one, if it has both."""
    has_phi = beam.states("phi")
    if not (beam.states("V_u") and model.optional_outputs and (has_phi or model.factors)):
        return None
    options, inputs = {} if has_phi else _factors(model, beam), arguments(model, beam)
    values = _called(model, inputs, **options)
    values = values | ({"V_flexure": flexure(beam)} if model.kind == "beam" else {})
    alone = Span(beam.value("V_u"), beam.value("phi") if has_phi else 1.0, inputs, values)
    if (off_centre := is_off_centre(model, beam)) is None:
        return Loading(alone)
    spans = alone, _far_span(model, beam, alone, options)
    if model.node_depth and "depth" in inspect.signature(model.function).parameters:
        spans = _on_one_node(model, *spans, options)
    return Loading(alone, off_centre, spans)
