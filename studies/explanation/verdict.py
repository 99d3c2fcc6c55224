"""Whether a member carries its factored load, check by check, and meets its code's limits."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from kernels import Model, Status
from kernels.inner.beams import AS_GOOD_AS_EQUAL, ArchValues

Numbers = Mapping[str, float]

PASSES = "Passes the checks listed"
FAILS = "Fails"
NOT_VERIFIED = "Not verified"
NO_VERDICT = "No verdict"
NO_RESULT = "the model gives no result for this member"
_FIXED = ("bearing", "section limit")  # no depth of the node helps these


def rounded_up(utilisation: float) -> str:
    """So that one over 1 never reads as 1.00."""
    if not math.isfinite(utilisation):
        return "undefined"
    return f"{math.ceil(100 * utilisation - 1e-9) / 100:.2f}"


def is_exceeded(utilisation: Any) -> Any:
    return utilisation > 1 + 1e-12


def is_beside_the_model(name: str, capacity: Any, strength: Any) -> Any:
    """Whether a check is one that the model's own design `strength` leaves out."""
    return name == "flexure" or capacity < strength * (1 - 1e-6)


class Check(NamedTuple):
    name: str
    strength: float  # kN, with φ or the partial factors applied
    utilisation: float
    is_extra: bool = False  # reported beside the model's own checks
    demand: float = math.nan  # kN
    clause: str = ""
    span: str = ""  # "near", "far", "left" or "right", where the ends differ
    sized_to: str = ""  # the check that it matches, only because the top node is sized so
    under: str = ""  # the combination, if it is not the one that governs the model's own checks

    @property
    def end(self) -> str:
        """The name of its end, where the ends differ."""
        return self.span and f"{self.span} {'span' if self.span in ('near', 'far') else 'end'}"

    @property
    def rounded(self) -> str:
        return rounded_up(self.utilisation)

    @property
    def is_exceeded(self) -> bool:
        return is_exceeded(self.utilisation)

    @property
    def title(self) -> str:
        end = self.end and f" of the {self.end}"
        under = self.under and f" under {self.under}"
        return f"the {self.name} check{end}{under}"


def _clause(model: Model, mode: str, x: Numbers) -> str:
    if not model.code:
        source = model.equations.get(f"V_{mode}", "")
        return source if source.startswith("Eq") else ""
    is_plain = mode == "diagonal" and x.get("beta_s", 1) < 0.75 - 1e-9
    return model.code.clauses["plain_diagonal" if is_plain else mode]


def _of_one_arch(model: Model, arch: ArchValues, phi: float) -> list[Check]:
    """Where the ends are alike, each check is listed once."""
    ends = dict(zip(arch.names, arch.ends, strict=True))
    found = []
    for name, demand, capacity, end in arch.checks:
        utilisation = demand / capacity if capacity > 0 else math.inf
        is_flexure = name == "flexure"
        is_extra = is_beside_the_model(name, capacity, phi * ends[end][model.main])
        clause = "" if is_flexure else _clause(model, name, ends[end])
        span = end.partition(" ")[0] if arch.is_uneven else ""
        words = name.replace("_", " ")
        found.append(Check(words, capacity, utilisation, is_extra, demand, clause, span))
    worst: dict[tuple[str, str], Check] = {}
    for check in found:
        first = worst.setdefault((check.name, check.span), check)
        if check.utilisation > first.utilisation * (1 + 1e-9):
            worst[check.name, check.span] = check
    return list(worst.values())


def _with_worse_extras(found: list[Check], others: Sequence[Check]) -> list[Check]:
    """Bearing, or a check beside the model's own, may be worst under another combination."""
    for other in sorted(others, key=lambda check: -check.utilisation):
        alike = [check.utilisation for check in found if check.name == other.name]
        is_apart = other.is_extra or other.name == "bearing"
        if is_apart and other.utilisation > max(alike) * (1 + 1e-9):
            found = [*found, other]
    return found


def place_of_governing(names: Any, used: Any, is_of_one_end: Any) -> Any:
    """Of the checks that are all but the worst, the one that a designer must strengthen.

    The checks lie along the first axis, and any number of beams along the second.
    """
    worst = used.max(axis=0)
    close = used * np.where(is_of_one_end, AS_GOOD_AS_EQUAL, 1.001) >= worst
    fixed = np.isin(names, _FIXED)[:, None] & (used * 1.001 >= worst)
    not_the_top = close & (names != "top strut")[:, None]
    real = np.where(fixed.any(axis=0), fixed, np.where(not_the_top.any(axis=0), not_the_top, close))
    greatest = np.max(used, axis=0, where=real, initial=-np.inf)
    return np.argmax(real & (used * 1.001 >= greatest), axis=0)


def governing(found: Sequence[Check]) -> Check:
    """The same for one beam."""
    names, used, ends = zip(
        *((x.name, [x.utilisation], [bool(x.span)]) for x in found), strict=True
    )
    return found[place_of_governing(np.array(names), np.array(used), np.array(ends)).item()]


def checks(model: Model, arches: Sequence[ArchValues], phi: float) -> list[Check]:
    """Each check of each end under the first of the `arches`, the governing one first."""
    if not arches:
        return []
    others = [
        check._replace(under=arch.name)
        for arch in arches[1:]
        for check in _of_one_arch(model, arch, phi)
    ]
    found = _with_worse_extras(_of_one_arch(model, arches[0], phi), others)
    own = [check for check in found if not check.is_extra]
    if not own or any(math.isnan(check.utilisation) for check in own):
        return found
    first = governing(own)
    return sorted((_as_sized(x, first, own) for x in found), key=lambda check: check != first)


def _as_sized(check: Check, first: Check, own: Sequence[Check]) -> Check:
    """The top node is no deeper than it need be, so what it sizes matches the governing check."""
    follows = ("top strut", *(("diagonal", "node B") if first.name in _FIXED else ()))
    worst = max((x.utilisation for x in own if x.span == check.span), default=math.inf)
    is_at_the_limit = check.utilisation * AS_GOOD_AS_EQUAL >= worst
    is_sized = is_at_the_limit and check.span == first.span
    if check.name == "top strut":
        is_sized = is_at_the_limit or check.is_exceeded
    is_sized &= check.name in follows and check.name != first.name
    return check._replace(sized_to=first.name) if is_sized else check


def reported(found: Sequence[Check]) -> Check:
    """The check that a verdict names: the governing one, unless one beside the model's is worse."""
    worst = max(found, key=lambda check: check.utilisation)
    return worst if worst.is_extra else found[0]


class Verdict(NamedTuple):
    word: str
    result: str
    why_not: str = ""

    def __str__(self) -> str:
        return f"{self.word}: {self.result}{self.why_not and f', but {self.why_not}'}."


def verdict(found: Sequence[Check], status: Status, broken: Sequence[str]) -> Verdict:
    """A member that breaks a rule, or lies outside the range, is never said to pass."""
    if status & (Status.INVALID | Status.NOT_CONVERGED):
        return Verdict(NO_VERDICT, NO_RESULT)
    worst = max(found, key=lambda check: check.utilisation)
    result = f"utilisation {worst.rounded}, by {reported(found).title}"
    if worst.is_exceeded:
        beside = ", which the model's own strength leaves out" if worst.is_extra else ""
        return Verdict(FAILS, result + beside)
    if broken or Status.OUTSIDE_RANGE in status:
        return Verdict(NOT_VERIFIED, result, "; ".join(broken))
    return Verdict(PASSES, result)


def without_n_loads(with_two: Verdict, with_one: Verdict) -> str:
    """The verdict when the number of loads was not given, from those with two and with one."""
    if with_two[:2] == with_one[:2]:
        return str(with_two)
    if with_two.word == with_one.word:
        return f"{with_two} That is for two loads. With n_loads=1: {with_one.result}."
    return (
        f"{NOT_VERIFIED}: is there one point load or two? The verdict depends on it, so give "
        f"n_loads=1 or n_loads=2. {with_two._replace(word='With two')} "
        f"{with_one._replace(word='With one')}"
    )
