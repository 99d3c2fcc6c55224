"""A search that is cut into parts, each of which keeps its leaders until all are merged.

That shares out a long catalogue, and lets a front be found before its length is declared.
"""

import math
from typing import Any

import numpy as np

from kernels import OUTPUTS, Output
from studies.kinds.optimise.search.leaders import Beams
from studies.kinds.optimise.search.scan import Scan
from sweep.inner import PART, Arrays, Job, Region, compute_arrays

MAX_PARTS = 1024  # of all cells together
#: The leaders that there is room for at first: in the whole study, and in each part of a cell.
ROOM_IN_ALL = 2**20
LEAST_ROOM = 32
MOST_ROOM = 4096
#: The variable that holds each field of the leaders.
_KEPT = {f"leader_{field}": field for field in Beams._fields[1:]}


class Parts(Job):
    """The `whole` job, with one more axis that shares out the blocks of its catalogue."""

    kind = "optimise"

    def __init__(
        self,
        whole: Job,
        scan: Scan,
        count: int,
        longest_front: int,
    ) -> None:
        vars(self).update(vars(whole))
        self._scan = scan
        self._shares = [len(scan.blocks) * part // count for part in range(count + 1)]
        self.axes = whole.axes | {PART: np.arange(count)}
        if count > 1:
            self.cells_per_chunk = self.cells_at_once = 1
        room = np.clip(ROOM_IN_ALL // math.prod(self.shape), LEAST_ROOM, MOST_ROOM)
        self.extra_axes = {"leader": np.arange(min(room, longest_front))}
        self.variables = {}
        self.declare(*(Output(name, name) for name in _KEPT), extra=("leader",))
        self.declare(Output("leaders", "number of leaders"), OUTPUTS["status"])

    def compute_region(self, region: Region, out: Arrays) -> None:
        *cells, part = region
        leaders = self._scan.leaders(
            tuple(cells), range(*self._shares[part.start : part.start + 2])
        )
        size = out["status"].size
        room = self.extra_axes["leader"].size
        kept = leaders.take(leaders.ranks() < room)
        for name, field in _KEPT.items():
            padded = np.full((size, room), np.nan)
            padded[kept.cell, kept.ranks()] = getattr(kept, field)
            out[name][...] = padded.reshape(out[name].shape)
        out["leaders"][...] = np.bincount(leaders.cell, minlength=size).reshape(out["status"].shape)
        out["status"][...] = 0

    def merged(self, parts: Arrays) -> Beams:
        """The leaders of every cell of every model. A front that lacked room is found again."""
        if (longest := int(parts["leaders"].max())) > self.extra_axes["leader"].size:
            self.extra_axes = {"leader": np.arange(longest)}
            parts = compute_arrays(self)
        rows: Any = {name: parts[name].reshape(math.prod(self.shape[:-1]), -1) for name in _KEPT}
        cell, place = np.nonzero(~np.isnan(rows["leader_number"]))
        number, *others = (rows[name][cell, place] for name in _KEPT)
        return Beams(cell, number.astype(int), *others).leaders()
