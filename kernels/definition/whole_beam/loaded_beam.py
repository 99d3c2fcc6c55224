"""The loaded beam: one record of its ends and their checks, under every combination."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property, partial, reduce
from typing import Any, NamedTuple

from kernels.definition.calls import arguments, called, flexure, node_thicknesses, partial_factors
from kernels.definition.model import Model
from kernels.definition.resolving import Resolver
from kernels.definition.whole_beam import shared_node
from kernels.definition.whole_beam.ends import FROM_STATICS, End, Loading, has_load, loadings
from kernels.engine.graph import as_node
from kernels.ops import Condition, Real, maximum, minimum, quotient, where
from kernels.variables.outputs import MODES, Values

_ALL_BUT = 1 - 1e-12  # so that rounding does not decide which combination governs
_JUST_OVER = 1 + 1e-14  # nor whether a beam passes


class Check(NamedTuple):
    """One way for one end to fail. Its values are traced, or else plain numbers."""

    name: str  # one of `MODES`, or "shear", "strut" or "flexure"
    demand: Any  # kN, as a shear at the support
    capacity: Any  # kN, with φ or the partial factors applied
    end: str = ""


class Arch(NamedTuple):
    """The beam's truss under one combination."""

    loading: Loading
    values: Sequence[Values]  # what the model gives for each end, with one top node for both
    checks: Sequence[Check]
    utilisation: Real  # of the worse end, by the model's main output


def share_used(demand: Real, capacity: Real) -> Real:
    """Their ratio. Round sizes and loads often make the two equal, and it is then not over 1."""
    used = quotient(demand, capacity)
    return where(used <= _JUST_OVER, minimum(used, 1.0), used)


def _utilisation(demand: Real, capacity: Real, has_result: Any = True) -> Real:
    return where((as_node(capacity) > 0) & has_result, share_used(demand, capacity), math.inf)


class LoadedBeam:
    """A member as one model sees it. With no load, it is just the shear span that was stated."""

    def __init__(self, model: Model, beam: Resolver) -> None:
        self.model = model
        self.beam = beam
        self.loadings = loadings(model, beam)
        self.has_load = has_load(model, beam)
        self.is_in_service = model.terms.loads.is_in_service
        has_design_strength = bool(model.optional_outputs and (beam.states("phi") or model.factors))
        has_load_factors = not (self.is_in_service and model.terms.loads.entries)
        #: Whether it has a utilisation.
        self.is_checked = self.has_load and has_design_strength and has_load_factors
        #: Whether the partial factors are applied, and not φ.
        self.is_factored = bool(model.factors) and not beam.states("phi")
        self.phi = beam.value("phi") if beam.states("phi") else 1.0

    def _options(self, factored: bool) -> Values:
        factors = partial_factors(self.model, self.beam) if factored else {}
        return factors | node_thicknesses(self.model, self.beam)

    def alone(self, end: End, as_designed: End | None = None) -> Values:
        """The model's nominal values for one end, at the depth of the top node that suits it best.

        A code's thresholds are those of the end `as_designed`, where that is given.
        """
        return self._called(end, factored=False, as_designed=as_designed)

    def _called(self, end: End, factored: bool, as_designed: End | None = None) -> Values:
        options = self._options(factored)
        if as_designed is not None and self.model.has_thresholds:
            options["nominal"] = arguments(self.model, as_designed)
        return called(self.model, arguments(self.model, end), **options)

    @property
    def _has_a_free_node(self) -> bool:
        return bool(self.model.node_depth) and "depth" in self.model.options

    def _at_depth(self, ends: Sequence[End], factored: bool, depth: Real) -> list[Values]:
        model = self.model
        options = self._options(factored)
        return [called(model, arguments(model, end), **options, depth=depth) for end in ends]

    def on_one_node(self, ends: Sequence[End], factored: bool) -> list[Values]:
        """The model's values for each end, at the one depth of the top node that serves both."""
        values = [self._called(end, factored) for end in ends]
        if len(ends) == 1 or not self._has_a_free_node:
            return values
        at = partial(self._at_depth, ends, factored)
        shares = [end.share for end in ends]
        return at(shared_node.best_depth(at, values, shares, self.model.node_depth))

    def _as_checked(self, ends: Sequence[End]) -> Sequence[Values]:
        if not self.is_checked:
            return [self.alone(end) for end in ends]
        values = self.on_one_node(ends, self.is_factored)
        if not self._has_a_free_node:
            return values
        at = partial(self._at_depth, ends, self.is_factored)
        needed = [end.reaction / self.phi for end in ends]
        return shared_node.steepened(at, values, needed, self.model.node_depth)

    def _checks_of(self, end: End, values: Values) -> list[Check]:
        model = self.model
        strengths = {mode: values[f"V_{mode}"] for mode in MODES if f"V_{mode}" in model.equations}
        if not strengths:
            strengths = {"shear" if model.kind == "beam" else "strut": values[model.main]}
        if model.kind == "beam" and not model.checks_tie:  # a check of the tie has flexure in it
            strengths["flexure"] = flexure(end)
        return [Check(name, end.reaction, self.phi * x, end.name) for name, x in strengths.items()]

    def _arch(self, loading: Loading) -> Arch:
        values = self._as_checked(loading.ends)
        checks = []
        used = []
        for end, x in zip(loading.ends, values, strict=True):
            checks += self._checks_of(end, x)
            strength = self.phi * as_node(x[self.model.main])
            used.append(_utilisation(end.reaction, strength, x.get("converged", True)))
        return Arch(loading, values, checks, reduce(maximum, used))

    @cached_property
    def arches(self) -> list[Arch]:
        """One for each combination."""
        return [self._arch(loading) for loading in self.loadings]

    @cached_property
    def utilisation(self) -> Real:
        """That of the worse end, under the worst combination."""
        return reduce(maximum, (arch.utilisation for arch in self.arches))

    def utilisation_by(self, name: str) -> Real | None:
        """The greatest by the checks of one name, if it has any."""
        named = [x for arch in self.arches for x in arch.checks if x.name == name]
        used = [_utilisation(check.demand, check.capacity) for check in named]
        return reduce(maximum, used) if used else None

    def utilisation_with_flexure(self) -> Real:
        """The greater of `utilisation` and that of the main steel."""
        in_flexure = self.utilisation_by("flexure")
        if in_flexure is None:
            return self.utilisation
        return where(in_flexure > self.utilisation, in_flexure, self.utilisation)

    @cached_property
    def governs(self) -> list[Condition]:
        """Whether each combination is the worst."""
        if len(self.loadings) == 1:
            return [as_node(True)]
        return [arch.utilisation >= _ALL_BUT * self.utilisation for arch in self.arches]

    def governing(self, values: Iterable[Real]) -> Real:
        """Of a value for each combination, that of the first which is the worst."""
        *others, found = map(as_node, values)
        for governs, x in reversed([*zip(self.governs, others, strict=False)]):
            found = found if x is found else as_node(where(governs, x, found))
        return found

    @cached_property
    def first_end(self) -> End:
        """The end at x = 0 under the worst combination, of which the model's outputs speak.

        A study's `View` may put another in its place.
        """
        if place := self.model.terms.view.place:
            combination, end = place  # of a study's model, which may have more of each
            its_ends = self.loadings[combination % len(self.loadings)].ends
            return its_ends[end % len(its_ends)]
        ends = [loading.ends[0] for loading in self.loadings]
        moved = {name: self.governing(end.moved[name] for end in ends) for name in ends[0].moved}
        return ends[0]._replace(moved=moved, reaction=self.governing(x.reaction for x in ends))

    def value(self, name: str) -> Real:
        """An input as stated. One that only statics can give is that of the `first_end`."""
        terms = self.model.terms
        of_the_end = FROM_STATICS if terms.loads.entries or terms.view.place else ("V_u",)
        return (self.first_end if name in of_the_end else self.beam).value(name)

    def strengths(self, factored: bool = False, judged: Resolver | None = None) -> Values:
        """What the model gives for the `first_end` alone, if `factored` at its design strength.

        A code's thresholds are those of the `judged` beam, where one is given.
        """
        as_designed = None if judged is None else LoadedBeam(self.model, judged).first_end
        return self._called(self.first_end, factored, as_designed)
