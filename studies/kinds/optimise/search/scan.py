"""Go through a catalogue one block at a time, and keep only each cell's leaders."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from studies.kinds.optimise.search.catalogue import Catalogue
from studies.kinds.optimise.search.judging import SCREENED, Judge
from studies.kinds.optimise.search.leaders import Beams, Block
from studies.kinds.optimise.search.target import Target
from sweep.inner import Plan, Region, extent, stop_if_asked


class Scan(NamedTuple):
    """The first slice of any region of `cells` is the model's."""

    judges: Sequence[Judge]
    catalogue: Catalogue
    target: Target | None
    inputs_in: Callable[[Region], dict[str, Any]]  # of some cells
    blocks: Plan  # of the catalogue
    cells_in_a_block: int

    def flat_inputs(self, cells: Region) -> dict[str, Any]:
        """Each has one value, or one for each cell."""
        return {
            name: np.broadcast_to(x, extent(cells[1:])).ravel() if np.ndim(x) else x
            for name, x in self.inputs_in(cells).items()
        }

    def _judged(self, cells: Region, choices: Region) -> Iterator[Block]:
        """Each of these overwrites the one before."""
        stop_if_asked()
        judge = self.judges[cells[0].start]
        inputs = {
            name: x.reshape(x.shape + (1,) * len(choices)) if np.ndim(x) else x
            for name, x in self.inputs_in(cells).items()
        }
        inputs |= self.catalogue.block(choices)
        shape = extent(cells[1:]) + extent(choices)
        if self.target and judge.in_service:
            inputs[SCREENED] = self.target.screened(judge.in_service, inputs, shape)
        first_number = self.catalogue.first_of(choices)
        count = math.prod(extent(choices))
        done = 0
        for piece in judge.scores(inputs).pieces(inputs, shape, count):
            rows = [x.reshape(-1, count) for x in piece]
            yield Block(done, first_number, *rows)
            done += len(rows[0])

    def _leaders_of_few(self, cells: Region, blocks: range) -> Beams:
        in_service = self.judges[cells[0].start].in_service
        leaders = Beams.none()
        for choices in map(self.blocks.region, blocks):
            judged = self._judged(cells, choices)
            if self.target and in_service:
                inputs_of = partial(self.catalogue.inputs_of, self.flat_inputs(cells))
                for block in judged:
                    leaders = self.target.leaders(in_service, block, leaders, inputs_of)
            else:
                leaders = Beams.joined([leaders, *map(Block.contenders, judged)]).leaders()
        return leaders

    def leaders(self, cells: Region, blocks: range | None = None) -> Beams:
        """The best in these `blocks` of the catalogue, or else in all of it."""
        few = Plan.of(extent(cells), self.cells_in_a_block)
        found = []
        done = 0
        for piece in map(few.region, range(len(few))):
            pairs = zip(cells, piece, strict=True)
            region = tuple(slice(x.start + y.start, x.start + y.stop) for x, y in pairs)
            leaders = self._leaders_of_few(region, blocks or range(len(self.blocks)))
            found.append(leaders._replace(cell=done + leaders.cell))
            done += math.prod(extent(piece))
        return Beams.joined(found)
