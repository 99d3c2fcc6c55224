"""A study as a function of a block of cells. This is all that the executor knows of one."""

import math
import threading
from abc import ABC
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels import InputError, Model
from sweep.grids.grid import BEAM, Region
from sweep.grids.plan import MANY_CHUNKS, MAX_CHUNK_BYTES, MAX_CHUNKS, MAX_GROWTH, Plan, extent
from sweep.storage.description import Description
from sweep.storage.memory import allocate, keep_freed_memory

Arrays = dict[str, NDArray[Any]]

#: Up to so many points, starting threads for them would be a good part of the time.
QUICK_POINTS = 2**22

#: Worker threads find here the event that asks them to stop.
this_thread = threading.local()


def stop_if_asked() -> None:
    """Long loops call this, so that Ctrl-C need not wait for the end of a chunk."""
    if (stop := getattr(this_thread, "stop", None)) is not None and stop.is_set():
        raise KeyboardInterrupt


class Blocks(Description, ABC):
    """Cuts the cells into chunks, and fills one at a time."""

    #: How many cells make a chunk worth one task.
    cells_per_chunk = 2**20
    #: How far a chunk may shrink to give every worker one, when results stay in memory.
    least_share = 1.0
    #: How many cells `compute` can take within modest memory, however large a chunk is.
    cells_at_once = 2**62

    def compute(self, model: Model, inputs: dict[str, Any], out: Arrays) -> None:
        """Fill every array of `out` for the cells that `inputs` broadcast to."""
        raise NotImplementedError(f"{type(self).__name__} needs compute or compute_region.")

    def inputs_in(self, region: Region) -> dict[str, Any]:
        """The inputs of the cells in a region, whose first slice is the model's."""
        block = self.grid.block(self.axes, region[1:])
        if self.varies_inputs and self.grid.stated:
            block = self.grid.as_stated(block, region[1 + list(self.axes).index(BEAM)])
        return self.grid.fixed | block

    def compute_region(self, region: Region, out: Arrays) -> None:
        """`compute`, for a job that needs to know where its cells lie."""
        self.compute(self.models[region[0].start], self.inputs_in(region), out)

    def plan(self, chunk_size: int | None = None, workers: int | None = None) -> Plan:
        """Chunks of one model each, for a store or else for `workers` that fill memory."""
        if chunk_size is None:
            # In memory each worker takes as few chunks as it can. The slack stops an axis that
            # does not divide evenly from leaving a small one over.
            chunks, least = (0.9 * workers, self.least_share) if workers else (MANY_CHUNKS, 1)
            growth = math.prod(self.shape) / chunks / self.cells_per_chunk
            grown = max(1, int(self.cells_per_chunk * min(max(growth, least), MAX_GROWTH)))
            chunk_size = max(1, min(grown, MAX_CHUNK_BYTES * math.prod(self.shape) // self.nbytes))
        elif not isinstance(chunk_size, int | np.integer) or chunk_size < 1:
            raise InputError(f"chunk_size = {chunk_size!r} must be a whole number, 1 or more.")
        plan = Plan(self.shape, (1, *Plan.of(self.shape[1:], int(chunk_size)).chunk))
        if len(plan) > MAX_CHUNKS:
            raise InputError(
                f"The study has {math.prod(self.shape):.3g} cells in {len(plan):,} chunks; the "
                f"limit is {MAX_CHUNKS:,} chunks. Use a smaller grid or a larger chunk_size."
            )
        return plan

    def is_quick(self) -> bool:
        """Whether to take its models in turn, and share the loops of each among the cores."""
        return False

    def chunks(self, chunk_size: int | None = None) -> int:
        """How many tasks a run into a store takes."""
        return len(self.plan(chunk_size))

    def trial(self) -> tuple["Blocks", float]:
        """A job quick enough to time, and how many times longer this one takes."""
        return self, 1.0

    def empty(self, shape: tuple[int, ...]) -> Arrays:
        return {
            name: allocate(shape + self.extra_shape(name), variable.dtype)
            for name, variable in self.variables.items()
        }

    def fill(self, region: Region, out: Arrays | None = None) -> Arrays:
        """The results for one chunk, whose first axis is the model's."""
        keep_freed_memory()
        out = out or self.empty(extent(region))
        for cells in self._pieces(region[1:]):
            stop_if_asked()
            piece = tuple(
                slice(part.start - whole.start, part.stop - whole.start)
                for whole, part in zip(region[1:], cells, strict=True)
            )
            views = {k: x[0, ...][piece] if piece else x[0, ...] for k, x in out.items()}
            self.compute_region((region[0], *cells), views)
        return out

    def _pieces(self, cells: Region) -> Iterator[Region]:
        """The cells, in as many as `compute` can take at once."""
        is_stated_by_beam = self.varies_inputs and self.grid.stated
        if math.prod(extent(cells)) <= self.cells_at_once and not is_stated_by_beam:
            yield cells
            return
        pieces = Plan.of(extent(cells), self.cells_at_once)
        for piece in map(pieces.region, range(len(pieces))):
            parts = {
                dim: slice(whole.start + part.start, whole.start + part.stop)
                for dim, whole, part in zip(self.axes, cells, piece, strict=True)
            }
            if is_stated_by_beam:
                for beams in self.grid.stated_alike(parts[BEAM]):
                    yield tuple((parts | {BEAM: beams}).values())
            else:
                yield tuple(parts.values())
