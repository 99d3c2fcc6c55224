"""What may be chosen: a list of values for each of some inputs, and every combination of them."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from kernels import Input, InputError
from kernels.inner.inputs import with_usual_names
from kernels.inner.values import Floats, is_a_name, with_unit
from studies.kinds.optimise.search.leaders import Beams
from sweep import Grid
from sweep.inner import BadInput, Region, is_axis

MAX_INPUTS = 16
MAX_NAMES = 10_000  # in one list of bars
MAX_CHOICES = 10**9  # for one cell
#: Of cells times choices times models.
MAX_BEAMS = 10**12
MAX_BEAMS_BY_BETA = 10**10
LISTED = 12  # values of one input, in a report
#: Where a value lies in its list.
ENDS = ("neither", "least", "greatest")


def with_choices(grid: Grid, choose: Any) -> Grid:
    """The grid, with one more axis for each input that is chosen."""
    if not isinstance(choose, Mapping) or not choose:
        raise InputError("[choose] must list what may be chosen, as in b = [400, 450, 500].")
    if len(choose) > MAX_INPUTS:
        raise InputError(f"[choose] has {len(choose):,} inputs; the limit is {MAX_INPUTS}.")
    choose = with_usual_names(choose, grid.read_by_formulas())
    for name in choose:
        if grid.as_written(name) is not None or name in grid.tied:
            raise InputError(f"{name} is given in two ways: in [choose], and itself. Keep one.")
    lists = {name: x if is_axis(x) else [x] for name, x in choose.items()}
    try:
        return grid.changed(lists, chosen=list(lists), solved=[])
    except BadInput as error:
        raise InputError(f"[choose] {error}" if error.name in choose else error) from None


def _names(grid: Grid, name: str) -> tuple[str, ...]:
    written = grid.as_written(name)
    if isinstance(written, Mapping) or getattr(getattr(written, "dtype", 0), "kind", "") == "f":
        return ()
    if not any(map(is_a_name, written)):
        return ()
    if len(written) > MAX_NAMES:
        raise InputError(f"[choose] {name} has {len(written):,} names; the limit is {MAX_NAMES:,}.")
    unit = grid.entries[name].unit
    return tuple(
        " ".join(text.split()) if is_a_name(text) else with_unit(x, unit, "SI", name, 10)
        for text, x in zip(written, grid.axes[name], strict=True)
    )


class Choice(NamedTuple):
    """The list of one input."""

    entry: Input
    values: Floats
    names: tuple[str, ...]  # of each value, if any is written as bars or as a class of concrete

    @classmethod
    def of(cls, grid: Grid, name: str) -> "Choice":
        made = cls(grid.entries[name], grid.axes[name], _names(grid, name))
        distinct, counts = np.unique(made.names or made.values, return_counts=True)
        if (counts > 1).any():
            raise InputError(f"[choose] {name} repeats {distinct[counts > 1][0]}. Give it once.")
        return made

    def ends(self, values: Floats) -> Any:
        """The place in `ENDS` of each. A list that could not go on, as from no fibres, has none."""
        least = self.values.min()
        greatest = self.values.max()
        could_be_less = least < greatest and least > self.entry.low
        could_be_more = least < greatest and greatest < self.entry.high
        is_at = [could_be_less & (values == least), could_be_more & (values == greatest)]
        return np.select(is_at, [ENDS.index("least"), ENDS.index("greatest")])


class Catalogue:
    """Every combination has a number, counted with the last list changing fastest."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.choices = {name: Choice.of(grid, name) for name in grid.chosen}
        self.axes = {name: choice.values for name, choice in self.choices.items()}
        self.shape = tuple(values.size for values in self.axes.values())
        self.size = math.prod(self.shape)

    @property
    def record(self) -> dict[str, Any]:
        """Each list's names or values, or the ends of a long one, for a store and its report."""
        found: dict[str, Any] = {}
        for name, (_, values, names) in self.choices.items():
            ends = {"start": values[0].item(), "stop": values[-1].item(), "num": values.size}
            found[name] = list(names) or (values.tolist() if values.size <= LISTED else ends)
        return found

    def refuse_if_too_long(self, searches: int, most: int) -> None:
        """Each of so many `searches` is of one cell by one model, and they may try `most` beams."""
        sizes = dict(zip(self.axes, self.shape, strict=True))
        lists = " × ".join(f"{size:,} {name}" for name, size in sizes.items())
        longest = max(sizes, key=sizes.__getitem__)
        fix = f"Give {longest} a coarser step, then search again about the winner with a finer one"
        if self.size > MAX_CHOICES:
            raise InputError(
                f"[choose] has {self.size:,} choices ({lists}); the limit is {MAX_CHOICES:,}. "
                f"{fix}."
            )
        if self.size * searches > most:
            raise InputError(
                f"{searches:,} cells with {self.size:,} choices each ({lists}) are "
                f"{self.size * searches:,} beams; the limit is {most:,}. {fix}, or use fewer cells."
            )

    def block(self, region: Region) -> dict[str, Any]:
        """The inputs of a part of it, shaped to broadcast together."""
        return self.grid.block(self.axes, region)

    def first_of(self, region: Region) -> int:
        return int(np.ravel_multi_index([part.start for part in region], self.shape))

    def places(self, numbers: Any) -> dict[str, Any]:
        """Where in each list these combinations are."""
        return dict(zip(self.axes, np.unravel_index(numbers, self.shape), strict=True))

    def at(self, numbers: Any) -> dict[str, Any]:
        """The inputs of these combinations, with those that their names imply."""
        places = self.places(numbers)
        found = {name: values[places[name]] for name, values in self.axes.items()}
        implied = {k: x for k, x in self.grid.columns.items() if x.dim in self.axes}
        return found | {name: x.values[places[x.dim]] for name, x in implied.items()}

    def inputs_of(self, cells: Mapping[str, Any], beams: Beams) -> dict[str, Any]:
        """All those of some beams, where `cells` holds the flat inputs of their cells."""
        own = {name: x[beams.cell] if np.ndim(x) else x for name, x in cells.items()}
        return own | self.at(beams.number)
