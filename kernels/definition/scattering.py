"""One sample of a beam, some of whose inputs scatter about their values as designed."""

import math
from collections.abc import Callable, Collection, Mapping
from functools import cached_property

from kernels.definition.resolving import Resolver
from kernels.engine.graph import as_node
from kernels.ops import Condition, Real, clip, quotient, where
from kernels.variables.load_table import rules_of
from kernels.variables.stand_ins import StandIn, available

#: Gives an input's sample from the value that it scatters about, and its value as designed.
Scatter = Callable[[Real, Real], Real]

#: The sizes that each ratio is taken over. As built, its bars or its shear span stay as designed.
SIZES = {"rho": ("b", "d"), "rho_c": ("b", "d"), "rho_h": ("b",), "rho_v": ("b",), "a_d": ("d",)}


def _share(part: Real, whole: Real) -> Real:
    """Their ratio, which is 1 where there is none of the whole."""
    return where(abs(as_node(whole)) <= 0, 1.0, quotient(as_node(part), whole))


class Varied(Resolver):
    """Formulas, stand-ins and defaults follow the inputs that scatter. Nothing else moves."""

    def __init__(self, designed: Resolver, scatter: Mapping[str, Scatter]) -> None:
        super().__init__(designed.table, designed.tied, designed.given)
        self._designed = designed
        self.scatter = {name: x for name, x in scatter.items() if name in self.table}
        self.drawn: dict[str, Real] = {}  # each sample, before anything else moves or holds it
        self._centres: dict[str, Real] = {}
        #: An area and its ratio are one quantity. The one that is stated takes the other's scatter.
        self._twins: dict[str, str] = {}
        for stand_in in available(self.table):
            gives = stand_in.gives
            name, *others = stand_in.names
            if self.stand_ins.get(gives) is stand_in and gives in self.scatter:
                self._twins[name] = gives
            elif gives in self.stated and name in self.scatter and not others:
                self._twins[gives] = name

    @property
    def designed(self) -> Resolver:
        return self._designed

    def states(self, name: str) -> bool:
        return super().states(name) or name in self.scatter

    def everything(self) -> dict[str, Real]:
        return super().everything() | {name: self.value(name) for name in self.scatter}

    def has_moved(self, name: str) -> bool:
        """Whether the input differs from its value as designed."""
        try:
            return as_node(self.value(name)) is not as_node(self.designed.value(name))
        except KeyError:
            return False

    def _takes_sizes_as_designed(self, ratio: str) -> bool:
        return ratio in self.scatter  # it is then a factor apart from them

    def _through(self, stand_in: StandIn) -> Real:
        name, *others = stand_in.names
        first = self._with_own_scatter(name) if name in self._twins else self.value(name)
        sized = self.designed if self._takes_sizes_as_designed(stand_in.gives) else self
        return stand_in.formula(first, *map(self.value, others), *map(sized.value, stand_in.needs))

    def _with_own_scatter(self, name: str) -> Real:
        if name not in self.scatter:
            return super()._worked_out(name)
        # A default that is random, such as fyv, has that scatter in place of the one it follows.
        nominal = self.designed.value(name)
        centre = super()._worked_out(name) if self.designed.states(name) else nominal
        self.drawn[name] = self.scatter[name](centre, nominal)
        self._centres[name] = centre
        return self.drawn[name]

    def _worked_out(self, name: str) -> Real:
        if name in self._twins.values() and not self.designed.states(name):
            return self._default(name)  # from its twin, which has taken its scatter
        x = self._with_own_scatter(name)
        if twin := self._twins.get(name):
            x = x * _share(self._with_own_scatter(twin), self._centres[twin])
        return x


class Held(Varied):
    """A value that passes one of its limits is held there, and `held` says where that happens.

    The `unlimited` names, such as loads, are no part of the member, and are never held.
    """

    def __init__(
        self, designed: Resolver, scatter: Mapping[str, Scatter], unlimited: Collection[str] = ()
    ) -> None:
        super().__init__(designed, scatter)
        self.unlimited = unlimited
        self.held: Condition = as_node(False)
        self._unheld: dict[str, Real] = {}
        # These come last, since a formula may run either way between the inputs concerned.
        known = self.everything()
        for rule in rules_of(self.table, known):
            if rule.ends and set(rule.names) <= set(known) and any(map(self.has_moved, rule.names)):
                x, *others = map(self.value, rule.names)
                is_past = ~as_node(rule.holds(x, *others)) & (x < math.inf)
                self.known[rule.names[0]] = where(is_past, clip(x, *rule.ends(*others)), x)
                self.held |= is_past
        for gives, stand_in in self.stand_ins.items():
            if gives in self._unheld:  # an area is held with its ratio
                self.known[stand_in.names[0]] *= _share(known[gives], self._unheld[gives])

    def conditions(self, checked: Collection[str] = ()) -> list[Condition]:
        is_a_number = [as_node(x) <= x for x in map(self.value, self._unheld)]  # all that is left
        return super().conditions({*checked, *self.unlimited, *self._unheld}) + is_a_number

    def _before_holding(self, name: str) -> Real:
        return super()._worked_out(name)

    def _worked_out(self, name: str) -> Real:
        x = self._before_holding(name)
        is_as_designed = as_node(x) is as_node(self.designed.value(name))
        return x if is_as_designed or name in self.unlimited else self._within_limits(name, x)

    def _within_limits(self, name: str, x: Real) -> Real:
        entry = self.table[name]
        low, high = entry.ends
        is_past = (x < low) | (x > high)  # NaN is past neither, and stays NaN
        if entry.or_zero:
            is_past &= abs(x) > 0
        self.held |= is_past
        if not entry.ends_only:
            self._unheld[name] = x
        return where(is_past, clip(x, low, high), x) if entry.or_zero else clip(x, low, high)


class AsBuilt(Held):
    """The bars, the shear span and the cover stay as designed, unless a formula moves them."""

    @cached_property
    def keeps_cover(self) -> bool:
        are_joined = self._tied_to("h", nominal=True) & self._tied_to("d", nominal=True)
        return "h" in self.table and not are_joined

    def everything(self) -> dict[str, Real]:
        moves_h = self.keeps_cover and self.has_moved("d")
        return super().everything() | ({"h": self.value("h")} if moves_h else {})

    def _tied_to(self, name: str, nominal: bool = False) -> set[str]:
        """The name, and all that its formula reads, directly or not. nominal() counts if asked."""
        found = [name]
        for tied in found:  # grows as it goes
            if formula := self.tied.get(tied):
                reads = formula.reads if nominal else formula.follows
                found += [read for read in reads if read not in found]
        return set(found)

    def _is_moved_by(self, ratio: str, size: str) -> bool:
        """Whether the ratio has yet to take in the size's scatter, as no formula has done it."""
        if ratio in self._tied_to(size) or not self.has_moved(size):
            return False
        read = self._tied_to(ratio) - {ratio}
        read |= {k for other in read for its in SIZES.get(other, ()) for k in self._tied_to(its)}
        return not read & self._tied_to(size) & self.scatter.keys()

    def _takes_sizes_as_designed(self, ratio: str) -> bool:
        return True  # `_before_holding` then moves it, as it does a ratio that was given

    def _default(self, name: str) -> Real:
        return self.designed.value(name) if name == "h" else super()._default(name)

    def _before_holding(self, name: str) -> Real:
        x = super()._before_holding(name)
        for size in SIZES.get(name, ()) if self.states(name) else ():
            if self._is_moved_by(name, size):
                x = x * (self.designed.value(size) / self.value(size))
        if name == "h" and self.keeps_cover and self.has_moved("d"):
            x = x + (self.value("d") - self.designed.value("d"))
        return x
