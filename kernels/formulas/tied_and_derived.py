"""A beam in the user's terms: its loads, inputs that are tied, and derived outputs."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from kernels.errors import InputError, unknown
from kernels.formulas.parser import Formula
from kernels.variables.inputs import NEWER_INPUTS, Input
from kernels.variables.load_table import LoadTable
from kernels.variables.outputs import Output

MAX_FORMULAS = 100


class Derived(NamedTuple):
    output: Output
    formula: Formula


class View(NamedTuple):
    """What a model's outputs speak of, and so what a study's formulas read."""

    #: The number of a combination and of an end. By default, the worst one's end at x = 0.
    place: tuple[int, int] | None = None
    flexure: bool = False  # whether `utilisation` covers flexure, which is then no flag
    outside_range: bool = False  # whether `status` passes over being unlike the tests


@dataclass(frozen=True)
class Terms:
    """What a study adds to a model. It joins the model's graph."""

    tied: Mapping[str, Formula] = field(default_factory=dict)
    derived: Mapping[str, Derived] = field(default_factory=dict)
    others: Mapping[str, Any] = field(default_factory=dict)  # the models that `derived` reads
    entries: Mapping[str, Input] = field(default_factory=dict)  # further inputs that formulas read
    foreign: Collection[str] = ()  # names to which another model gives a meaning of its own
    loads: LoadTable = field(default_factory=LoadTable)
    view: View = field(default_factory=View)

    def with_inputs(self, built_in: dict[str, Input], own: dict[str, Input]) -> dict[str, Input]:
        """The inputs that a model accepts by itself, and those that these terms bring."""
        known = {k: x for k, x in (built_in | own).items() if k not in self.foreign}
        kept = known.keys() - (set(NEWER_INPUTS) - own.keys())
        known |= {name: x for name, x in self.entries.items() if name not in kept}
        return known | self.loads.inputs

    @property
    def key(self) -> tuple[Any, ...]:
        """All of it that bears on a result."""
        return (
            {name: formula.text for name, formula in self.tied.items()},
            [(derived.output, derived.formula.text) for derived in self.derived.values()],
            {name: model.fingerprint for name, model in self.others.items()},
            sorted(self.foreign),
            *([self.loads.key] if self.loads else []),
            *([self.view] if any(self.view) else []),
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


def make_compared_exact(formulas: Mapping[str, Formula]) -> None:
    """A comparison is decided as Python decides it, through any chain of formulas."""
    compared = list(dict.fromkeys(name for x in formulas.values() for name in x.compares))
    for name in compared:  # grows as it goes
        if formula := formulas.get(name):
            formula.make_exact()
            compared += formula.compares - set(compared)


def tied_formulas(table: Any) -> dict[str, Formula]:
    """What the user wrote under [tied], parsed."""
    found = {k: Formula(f"[tied] {k}", text) for k, text in _named("tied", table).items()}
    make_compared_exact(found)
    return found


def derived_formulas(table: Any) -> dict[str, Derived]:
    """What the user wrote under [derived], parsed. A study may add some that already are."""
    found = {}
    for name, spec in _named("derived", table).items():
        if isinstance(spec, Derived):
            found[name] = spec
            continue
        spec = dict(spec) if isinstance(spec, Mapping) else {"formula": spec}
        for key in spec:
            if key not in (keys := ("formula", "unit", "label")):
                raise unknown(f"key of [derived] {name}:", key, keys)
        formula = Formula(f"[derived] {name}", spec.get("formula"))
        label, unit = (str(spec.get(key, ""))[:200] for key in ("label", "unit"))
        found[name] = Derived(Output(name, label or formula.text, unit=unit or "1"), formula)
    return found
