"""A beam in the user's terms: inputs that are tied or stood in for, and derived outputs."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

from kernels.errors import InputError, unknown
from kernels.formulas import Formula
from kernels.inputs import PLATES, Follows, Input
from kernels.ops import Real
from kernels.outputs import Output
from kernels.stand_ins import available

if TYPE_CHECKING:
    from kernels.record import Model

MAX_FORMULAS = 100


class Derived(NamedTuple):
    output: Output
    formula: Formula


@dataclass(frozen=True)
class Terms:
    """What a study adds to a model. It joins the model's graph."""

    tied: Mapping[str, Formula] = field(default_factory=dict)
    derived: Mapping[str, Derived] = field(default_factory=dict)
    others: Mapping[str, "Model"] = field(default_factory=dict)  # that `derived` reads
    entries: Mapping[str, Input] = field(default_factory=dict)  # further inputs that formulas read
    foreign: Collection[str] = ()  # names to which another model gives a meaning of its own

    @property
    def key(self) -> tuple[Any, ...]:
        """All of it that bears on a result."""
        return (
            {name: formula.text for name, formula in self.tied.items()},
            [(derived.output, derived.formula.text) for derived in self.derived.values()],
            {name: model.fingerprint for name, model in self.others.items()},
            sorted(self.foreign),
        )


def _named(what: str, table: Any) -> dict[str, Any]:
    if not isinstance(table, Mapping):
        raise InputError(f'{what} = {table!r:.60} must be a table, as in {{"x": "0.25*d"}}.')
    if len(table) > MAX_FORMULAS:
        raise InputError(f"{what} has {len(table):,} formulas; the limit is {MAX_FORMULAS}.")
    for name in table:
        if not isinstance(name, str) or not name.isidentifier() or len(name) > 60:
            raise InputError(f"[{what}] the name {name!r:.60} must be letters, digits and _ only.")
    return dict(table)


def tied_formulas(table: Any) -> dict[str, Formula]:
    """What the user wrote under [tied], parsed."""
    return {k: Formula(f"[tied] {k}", text) for k, text in _named("tied", table).items()}


def derived_formulas(table: Any) -> dict[str, Derived]:
    """What the user wrote under [derived], parsed."""
    found = {}
    for name, spec in _named("derived", table).items():
        spec = dict(spec) if isinstance(spec, Mapping) else {"formula": spec}
        for key in spec:
            if key not in (keys := ("formula", "unit", "label")):
                raise unknown(f"key of [derived] {name}:", key, keys)
        formula = Formula(f"[derived] {name}", spec.get("formula"))
        label, unit = (str(spec.get(key, ""))[:200] for key in ("label", "unit"))
        found[name] = Derived(Output(name, label or formula.text, unit=unit or "1"), formula)
    return found


class Resolver:
    """Works out any input from those given: by its tie, by a stand-in, or else by its default."""

    def __init__(
        self, table: Mapping[str, Input], tied: Mapping[str, Formula], given: Mapping[str, Real]
    ) -> None:
        self.table, self.tied, self.known = table, tied, dict(given)
        self.stated = {*given, *tied}
        self.stand_ins = {s.gives: s for s in available(table) if self.stated >= set(s.names)}
        self._waiting: list[str] = []

    def everything(self) -> dict[str, Real]:
        """The given inputs, and those that follow from them. Defaults are left out."""
        for name in (*self.tied, *self.stand_ins):
            self.value(name)
        return self.known

    def value(self, name: str) -> Real:
        """Raises KeyError for the input that has no value."""
        if name in self.known:
            return self.known[name]
        if name in self._waiting:
            raise self._cycle([*self._waiting[self._waiting.index(name) :], name])
        self._waiting.append(name)
        try:
            return self._worked_out(name)
        finally:
            self._waiting.pop()

    def _worked_out(self, name: str) -> Real:
        if formula := self.tied.get(name):
            self.known[name] = formula.on({read: self.value(read) for read in formula.reads})
        elif stand_in := self.stand_ins.get(name):
            self.known[name] = stand_in.formula(*map(self.value, stand_in.names + stand_in.needs))
        elif name in PLATES and "plate" in self.stated:
            return self.value("plate")
        elif name not in self.table or (default := self.table[name].default) is None:
            raise KeyError(name)
        elif isinstance(default, Follows):
            return default.formula(*map(self.value, default.needs))
        else:
            return default
        return self.known[name]

    def _cycle(self, names: list[str]) -> InputError:
        cause = f"a cycle: {' needs '.join(names)}. Give one of them a value."
        for name, following in pairwise(names):
            if formula := self.tied.get(name):
                return formula.error(formula.reads.get(following), cause)
        return InputError(f"There is {cause}")
