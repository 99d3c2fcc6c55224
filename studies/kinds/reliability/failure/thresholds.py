"""Find the thresholds and jumps in a strength that make β mean less than it seems to."""

from collections.abc import Collection, Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from kernels.inner.graphs import SIZES, AsBuilt, Program, leaves, resolver
from kernels.inner.inputs import STANDS_FOR
from kernels.inner.models import arguments, called
from kernels.inner.values import with_unit
from studies.kinds.reliability.errors.error_notes import Finding
from studies.kinds.reliability.failure.ways_to_fail import FLEXURE, ways_to_fail
from studies.kinds.reliability.limit_state import LimitState, Setting, strength_of, traced
from studies.random import random_inputs

CELLS = 4000  # that are looked at, spread over the grid
LEAST_JUMP = 0.01  # of the strength
EDGES = np.arange(-4.0, 5.0)  # standard deviations, between each two of which a jump is sought
HALVINGS = 16
NEAR = 2.0  # standard deviations from the median, within which a jump is warned of


def _value(limit: LimitState, name: str, x: Any) -> str:
    entry = limit.problem.table.get(name) or limit.model.output(name)
    return with_unit(float(f"{float(x):.5g}"), entry.unit, limit.problem.grid.units, name)


def _in_some_cells(count: int, limit: LimitState) -> str:
    if limit.size == 1:
        return "In this beam"
    return f"In {count:,} of the {limit.size:,} cells that were checked"


@lru_cache(maxsize=16)
def _judged_both_ways(setting: Setting, names: tuple[str, ...]) -> Program:
    """Each strength of a sample: by the thresholds as designed, and then by its own."""
    model = setting.model
    rules = setting.rules._replace(flexure=False)
    beam = AsBuilt(resolver(model, leaves(setting.names)), random_inputs.shifted(names))
    ways = [*ways_to_fail(model, beam, rules), *ways_to_fail(model, beam, rules, judged=beam)]
    return Program({str(i): way.strength for i, way in enumerate(ways)})


class _MeanBeam:
    """Each cell's beam, with its random inputs at their means in place of their nominal values."""

    def __init__(self, limit: LimitState) -> None:
        cells = limit.cells
        laws = limit.problem.random[limit.model.name]
        self.limit = limit
        self.nominal = {name: cells[f"nominal({name})"] for name in limit.problem.beam_inputs}
        self.means = {}
        for name, nominal in self.nominal.items():
            self.means[name], _ = laws[name].in_cells(cells).moments(nominal)
        self._program = _judged_both_ways(limit.setting, tuple(self.means))

    def strengths(self, moved: Collection[str]) -> Any:
        """With only the `moved` inputs at their means, shaped (2, ways, cells).

        The first is by the nominal beam's thresholds, as in the study, and the second by its own.
        """
        size = self.limit.size
        steps = {
            random_inputs.step_of(name): (name in moved) * (mean - self.nominal[name])
            for name, mean in self.means.items()
        }
        found = self._program(self.limit.cells | steps).values()
        return np.reshape([np.broadcast_to(V, size) for V in found], (2, -1, size))

    def _in_words(self, name: str, values: Mapping[str, Any], cell: int) -> str:
        in_every_cell = np.broadcast_to(values[name], self.limit.size)
        return _value(self.limit, name, in_every_cell[cell])

    def _crosses_alone(self, name: str, way: int, cell: int) -> bool:
        """Whether this input's mean takes the beam across a threshold by itself."""
        used, own = self.strengths([name])[:, way, cell]
        return abs(used - own) > 1e-6

    def causes(self, way: int, cell: int) -> str:
        """In words, the inputs that cross a threshold alone, or else all whose means differ."""
        differences = {}
        for name in self.means:
            mean = self._in_words(name, self.means, cell)
            nominal = self._in_words(name, self.nominal, cell)
            if mean != nominal:
                differences[name] = f"{name} has a mean of {mean} and a nominal value of {nominal}"
        alone = [name for name in differences if self._crosses_alone(name, way, cell)]
        return "; ".join(differences[name] for name in alone or differences)


def _means_across_thresholds(limit: LimitState) -> Iterator[Finding]:
    """A code's thresholds are judged on nominal values, which may be far from the real beam's."""
    model = limit.model
    beam = _MeanBeam(limit)
    used, own = beam.strengths(moved=beam.means)
    excess = np.nan_to_num(used / own - 1)
    is_across = (np.abs(excess) > LEAST_JUMP).any(axis=0)
    if not is_across.any():
        return

    # Quote the strength that is most overstated, or if none is, the one most understated.
    is_unsafe = excess.max() > LEAST_JUMP
    worst = excess.argmax() if is_unsafe else excess.argmin()
    way, cell = divmod(int(worst), limit.size)
    causes = beam.causes(way, cell)
    V_used = _value(limit, model.main, used[way, cell])
    V_own = _value(limit, model.main, own[way, cell])
    yield Finding(
        f"{_in_some_cells(is_across.sum(), limit)}, the mean beam lies across a threshold of "
        f"{model.name} from the nominal one ({causes}). Thresholds are judged on nominal values, "
        f"which gives the mean beam {model.main} = {V_used} in place of {V_own}. So β may be too "
        f"{'high' if is_unsafe else 'low'}. If the mean is the beam as it stands, as after "
        "corrosion, state that as the nominal value.",
        is_unsafe,
    )


class _Jumps(NamedTuple):
    """Along one random input. Arrays are shaped (intervals between the `EDGES`, cells)."""

    before: Any  # standard deviations, just before the interval's greatest change
    after: Any
    V_before: Any
    V_after: Any

    @property
    def are_real(self) -> Any:
        return np.abs(np.log(self.V_after / self.V_before)) > LEAST_JUMP


def _along(limit: LimitState, name: str, z: Any) -> Any:
    """Points at which one input is `z` standard deviations from its median, and no other is."""
    u = np.zeros((limit.k, *z.shape))
    u[limit.problem.names.index(name)] = z
    return u


def _jumps_along(limit: LimitState, name: str, output: str) -> _Jumps:
    """Halve each interval towards its greater change. Only a jump outlasts that."""

    def strength(z: Any) -> Any:
        return limit(_along(limit, name, z), output)[output]

    edges = np.repeat(EDGES[:, None], limit.size, axis=1)
    jumps = _Jumps(edges[:-1], edges[1:], strength(edges[:-1]), strength(edges[1:]))
    for _ in range(HALVINGS):
        middle = (jumps.before + jumps.after) / 2
        V = strength(middle)
        first_half = jumps._replace(after=middle, V_after=V)
        second_half = jumps._replace(before=middle, V_before=V)
        is_in_the_first = np.abs(V - jumps.V_before) > np.abs(jumps.V_after - V)
        jumps = _Jumps(*np.where(is_in_the_first, first_half, second_half))
    return jumps


def _input_that_jumps(cell: LimitState, way: int, u: Any) -> tuple[str, float]:
    """The model's input that makes the difference between two points, and its value there."""
    model = cell.model
    inputs = Program(arguments(model, traced(cell.setting, "normal").ways[way].end))
    found = inputs(cell.cells | {f"u{i}": row for i, row in enumerate(u)})
    before = {name: x[0] for name, x in found.items()}
    strength = Program({"V": called(model, leaves(model.inputs))[model.main]})
    changes = {
        name: abs(strength(before | {name: x[1]})["V"] - strength(before)["V"])
        for name, x in found.items()
    }
    name = max(changes, key=changes.__getitem__)
    return name, before[name]


def _remedy(limit: LimitState, name: str, read: str) -> str:
    random = {STANDS_FOR.get(other, other) for other in limit.problem.names}
    if name in SIZES.get(read, ()) and read not in random:
        return f'give as_designed = ["{read}"], and the model reads {read} at its nominal value'
    return "test an input of your own there, and set it under [tied] with nominal()"


def _jumps(limit: LimitState) -> Iterator[Finding]:
    """A rule for the beam as designed, if it is judged on each sample, can decide β by itself."""
    model = limit.model
    in_shear = [way for way in limit.ways if way.name != FLEXURE]
    for name in limit.problem.beam_inputs:
        each = [_jumps_along(limit, name, strength_of(way)) for way in in_shear]
        distances = np.array([np.where(x.are_real, np.abs(x.before), np.inf) for x in each])
        if np.isinf(distances).all():
            continue
        way, interval, cell = np.unravel_index(distances.argmin(), distances.shape)
        jump = _Jumps(*(x[interval, cell] for x in each[way]))
        one = limit.take(np.array(cell))
        u = _along(one, name, np.array([jump.before, jump.after]))
        read, x = _input_that_jumps(one, int(way), u)
        count = np.isfinite(distances).any(axis=(0, 1)).sum()
        V_before, V_after = (_value(limit, model.main, V) for V in (jump.V_before, jump.V_after))
        yield Finding(
            f"{_in_some_cells(count, limit)}, {model.main} of {model.name} jumps within the "
            f"scatter of {name}. It goes from {V_before} to {V_after} at {read} = "
            f"{_value(limit, read, x)}, where {name} is {abs(jump.before):.1f} standard deviations "
            "from its median. Each sample is judged on its own values, so the jump may decide β. "
            f"If it is a rule for the beam as designed, {_remedy(limit, name, read)}.",
            abs(jump.before) <= NEAR,
        )


def findings_in(limit: LimitState) -> list[Finding]:
    """For some valid cells of a study, along one axis."""
    if not limit.size or not limit.problem.beam_inputs:
        return []
    found: list[Finding] = []
    with np.errstate(all="ignore"):
        if limit.model.has_thresholds:
            found += _means_across_thresholds(limit)
        if limit.has_users_formulas:
            found += _jumps(limit)
    return found
