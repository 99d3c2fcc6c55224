"""The one place where a beam is resolved: from what the user gave to what a model reads."""

from collections.abc import Collection, Mapping
from itertools import pairwise
from typing import Any

from kernels.errors import InputError
from kernels.formulas.parser import Formula
from kernels.ops import Condition, Real
from kernels.variables.inputs import BUILT_IN_INPUTS, FIBRE_TERMS, PLATES, Follows, Input, Rule
from kernels.variables.load_table import rules_of
from kernels.variables.stand_ins import StandIn, available


class Resolver:
    """A beam as designed. An input is given, or follows a formula, a stand-in or its default.

    With `defaults` off, an input that is not stated has no value.
    """

    def __init__(
        self,
        table: Mapping[str, Input],
        tied: Mapping[str, Formula],
        given: Mapping[str, Real],
        defaults: bool = True,
    ) -> None:
        self.table = table
        self.tied = tied
        self.given = given
        self.defaults = defaults
        self.stated = {*given, *tied}
        self.stand_ins = {s.gives: s for s in available(table) if self.stated >= set(s.names)}
        self.known: dict[str, Real] = {}
        self._waiting: list[str] = []

    @property
    def designed(self) -> "Resolver":
        """The beam that `nominal()` reads."""
        return self

    def states(self, name: str) -> bool:
        """Whether the input is given, tied or stood in for."""
        return name in self.stated or name in self.stand_ins

    def is_built_in(self, name: str) -> bool:
        """Whether the beam has this input, and no model or study has given it another meaning."""
        return name in self.table and self.table[name].reads_like(BUILT_IN_INPUTS[name])

    def states_built_in(self, name: str) -> bool:
        return self.states(name) and self.is_built_in(name)

    def everything(self) -> dict[str, Real]:
        """The given inputs, and those that follow from them. Defaults are left out."""
        return {name: self.value(name) for name in (*self.given, *self.tied, *self.stand_ins)}

    def conditions(self, checked: Collection[str] = ()) -> list[Condition]:
        """What must hold for the beam to exist. The limits of `checked` inputs are left out."""
        return [holds for _, holds in self.requirements(checked)]

    def requirements(self, checked: Collection[str] = ()) -> list[tuple[Rule | Input, Condition]]:
        """Each of its `conditions`, after the rule or the input whose limits it holds to."""
        known = self.everything()  # defaults always keep the rules
        found: list[tuple[Rule | Input, Condition]] = []
        for rule in rules_of(self.table, known):
            if set(rule.names) <= set(known):
                beam = self if rule.binds_samples else self.designed
                found.append((rule, rule.holds(*map(beam.value, rule.names))))
        for name, value in known.items():
            if name not in checked:
                found.append((self.table[name], self.table[name].admits(value)))
        return found

    def value(self, name: str) -> Real:
        """Raises KeyError for the input that has no value."""
        if name not in self.known:
            if name in self._waiting:
                raise self._cycle([*self._waiting[self._waiting.index(name) :], name])
            self._waiting.append(name)
            try:
                self.known[name] = self._worked_out(name)
            finally:
                self._waiting.pop()
        return self.known[name]

    def _worked_out(self, name: str) -> Real:
        if name in self.given:
            return self.given[name]
        if formula := self.tied.get(name):
            return formula.of(self.value, self.designed.value)
        if stand_in := self.stand_ins.get(name):
            return self._through(stand_in)
        if name in PLATES and "plate" in self.stated:
            return self.value("plate")
        return self._default(name)

    def _through(self, stand_in: StandIn) -> Real:
        return stand_in.formula(*map(self.value, stand_in.names + stand_in.needs))

    def _default(self, name: str) -> Real:
        # If another model of the study has taken one of these names, it keeps its default here.
        entry = self.table.get(name) or (BUILT_IN_INPUTS[name] if name in FIBRE_TERMS else None)
        default = entry.default if self.defaults and entry else None
        if default is None:
            raise KeyError(name)
        if isinstance(default, Follows):
            return default.formula(*map(self.value, default.needs))
        return default

    def _cycle(self, names: list[str]) -> InputError:
        cause = f"a cycle: {' needs '.join(names)}. Give one of them a value."
        for name, following in pairwise(names):
            if formula := self.tied.get(name):
                return formula.error(formula.reads.get(following), cause)
        return InputError(f"There is {cause}")


def value_of(
    name: str, given: Mapping[str, Any], table: Mapping[str, Input] = BUILT_IN_INPUTS
) -> Any:
    """One input of a beam that has no formulas. Raises KeyError for the one that is missing."""
    return given[name] if name in given else Resolver(table, {}, given).value(name)
