"""Choose the one depth of the top node that serves both ends of a beam."""

import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

from kernels.engine.graph import as_node
from kernels.mechanics.truss import DEEPEST_NODE, OTHER_PEAK
from kernels.ops import TINY, Condition, Real, clip, maximum, minimum, quotient, where
from kernels.variables.outputs import Values

#: Of the interval between the two ends' own best depths. A straight line then finds the rest.
HALVINGS = 4
#: The same between the ends' lower peaks, where V has two. The best is seldom between them.
HALVINGS_AT_OTHER_PEAKS = 1
#: The depth is not found exactly, so two checks within this ratio of each other govern alike.
AS_GOOD_AS_EQUAL = 1.01

#: Gives the model's values for each end, at a depth of the top node in mm.
AtDepth = Callable[[Real], Sequence[Values]]


class _Trial(NamedTuple):
    depth: Real
    carried: Real  # by the worse end, in proportion to the load
    lead: Real  # how much more the first end carries than the second


def _either(condition: Condition, first: _Trial, second: _Trial) -> _Trial:
    return _Trial(*(where(condition, x, y) for x, y in zip(first, second, strict=True)))


def _better(first: _Trial, second: _Trial) -> _Trial:
    """Of two that carry the same, the shallower node leaves the steeper strut."""
    is_as_good = (first.carried >= second.carried) & (first.depth < second.depth)
    return _either((first.carried > second.carried) | is_as_good, first, second)


def _crossing(
    trial: Callable[[Real], _Trial], ahead: _Trial, behind: _Trial, halvings: int
) -> _Trial:
    """The best trial between one where the first end is ahead and one where it is behind."""
    best = _better(ahead, behind)
    for step in range(halvings + 1):
        drop = maximum(ahead.lead - behind.lead, TINY)
        part = 0.5 if step < halvings else clip(quotient(ahead.lead, drop), 0.0, 1.0)
        middle = trial(ahead.depth + part * (behind.depth - ahead.depth))
        best = _better(middle, best)
        is_ahead = middle.lead >= 0
        ahead = _either(is_ahead, middle, ahead)
        behind = _either(is_ahead, behind, middle)
    return best


def best_depth(at: AtDepth, alone: Sequence[Values], shares: Sequence[Real], name: str) -> Real:
    """The depth at which the worse end carries most. It lies between the ends' own best depths.

    `alone` holds each end's values at its own best depth, which is the output called `name`.
    `shares` are in proportion to the two reactions.
    """

    def trial(depth: Real) -> _Trial:
        first, second = (x["V"] / share for x, share in zip(at(depth), shares, strict=True))
        return _Trial(depth, minimum(first, second), first - second)

    first, second = (trial(x[name]) for x in alone)
    best = _crossing(trial, first, second, HALVINGS)
    if OTHER_PEAK in alone[0]:
        first, second = (trial(x[OTHER_PEAK]) for x in alone)
        best = _better(best, _crossing(trial, first, second, HALVINGS_AT_OTHER_PEAKS))
    return best.depth


def _chosen(condition: Condition, first: Real, second: Real) -> Real:
    first = as_node(first)
    second = as_node(second)
    if first is second:
        return first
    if first.is_bool:
        return (first & condition) | (second & ~condition)
    return where(condition, first, second)


def steepened(
    at: AtDepth, ends: Sequence[Values], needed: Sequence[Real], name: str
) -> Sequence[Values]:
    """The ends' values, at the least angle if a strut is flatter and the load is carried there.

    `needed` is the strength in kN that each end must have, and `name` that of the node's depth.
    """
    if DEEPEST_NODE not in ends[0]:
        return ends
    deepest = reduce(minimum, (x[DEEPEST_NODE] for x in ends))
    steeper = at(deepest)
    carries = (x["V"] >= strength for x, strength in zip(steeper, needed, strict=True))
    is_taken = reduce(operator.and_, carries, (ends[0][name] > deepest) & (deepest > 0))
    return [
        {key: _chosen(is_taken, new[key], x) for key, x in old.items()}
        for new, old in zip(steeper, ends, strict=True)
    ]
