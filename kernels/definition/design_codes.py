"""What a design code adds to a model: its limits, its clauses and its notation."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from kernels.ops import Condition, Real, at_least
from kernels.variables.inputs import RATIO
from kernels.variables.outputs import Output

#: This limit is ours, for all the codes alike. Each defines a deep beam in its own way.
CODE_RANGE = {"a_d": (0.0, 2.0)}
#: What a limit may bear on, besides an input or an output.
MEASURES = {
    x.name: x
    for x in (
        Output("stretch", "longest stretch in shear with no point load", unit="mm"),
        Output("share_of_one_load", "share of one point load in the reaction", unit=RATIO),
        Output("bars_centroid", "least height of the main bars' centroid", unit="mm"),
    )
}
#: Gives the value of one of a beam's inputs.
Lookup = Callable[[str], Real]


class Limit(NamedTuple):
    """One rule on a beam. It changes no strength. Its values are traced, or else plain numbers."""

    name: str  # of the input or output that it limits, or one of `MEASURES`
    value: Any
    bound: Any  # in the same unit
    is_least: bool  # whether the bound is a minimum
    rule: str  # the bound in symbols, where it is no plain number
    clause: str  # with † if no source at hand confirms it, and empty if the limit is ours
    waived: Any = False  # where the rule does not apply
    unless: str = ""  # when that is, in words
    place: str = ""  # the part of the beam, if it is not the whole
    so: str = ""  # what follows if it is broken, where no code sets it
    in_us_units: str = ""  # a bound that was converted from a round figure in those

    @property
    def holds(self) -> Condition:
        if self.is_least:
            return at_least(self.value, self.bound) | self.waived
        return at_least(self.bound, self.value) | self.waived


def least(name: str, beam: Lookup, bound: Real, clause: str, rule: str = "") -> Limit:
    """The limit that the input `name` is at least `bound`."""
    return Limit(name, beam(name), bound, True, rule, clause)


def most(name: str, beam: Lookup, bound: Real, clause: str, rule: str = "", us: str = "") -> Limit:
    """The limit that the input `name` is at most `bound`, which is `us` in US units."""
    return Limit(name, beam(name), bound, False, rule, clause, in_us_units=us)


class WebSteel(NamedTuple):
    """What a code asks of the web steel, in each direction."""

    ratio: Real
    ratio_clause: str
    spacing: Real  # mm
    spacing_clause: str
    ratio_rule: str = ""
    spacing_rule: str = ""


class Case(NamedTuple):
    """How a sheet works out a factor whose rule depends on the beam."""

    formula: str  # as in a model's `working`, or empty for a plain number
    reason: str


def clauses_by_check(strut: str, tie: str, node: str, **others: str) -> dict[str, str]:
    """The clause that a sheet cites for each check. `others` add to those or replace them."""
    struts = {"diagonal": strut, "top_strut": strut}
    nodes = {"node_A": node, "node_B": node, "bearing": node}
    return struts | {"tie": tie} | nodes | others


@dataclass(frozen=True)
class DesignCode:
    """A code's rules beside its strengths, and how its calculations are written."""

    name: str
    web_steel: Callable[[Lookup], WebSteel]
    #: The limits on the main steel and the materials, given the tie's utilisation if it is known.
    other_limits: Callable[[Lookup, Real | None], list[Limit]]
    #: By check, and for "factors" and "angle".
    clauses: Mapping[str, str]
    #: Whether it multiplies strengths by φ, or else divides them by γ.
    uses_phi: bool
    #: In TeX, where they are not ours.
    symbols: Mapping[str, str] = field(default_factory=dict)
    definitions: str = ""  # of any further symbol in its limits
    least_angle: float = 0.0  # degrees, if it has one
    #: The factors of each combination, where there are only dead and live loads.
    combinations: tuple[Mapping[str, float], ...] = ()
    assumes: str = ""  # what a sheet must say of a value that the code leaves open
    in_us_units: str = ""  # what a sheet in those units must say
    #: The case that applies to one beam, by the name of each such factor.
    cases: Callable[[Lookup], Mapping[str, Case]] | None = None
