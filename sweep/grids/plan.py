"""Cut an array of cells into chunks. Tasks and the store's files both come from this one plan."""

import math
from dataclasses import dataclass
from functools import cached_property

from sweep.grids.grid import Region

#: Beyond this many chunks they grow, up to MAX_GROWTH times, to keep the files few.
MANY_CHUNKS = 4096
MAX_GROWTH = 16
MAX_CHUNKS = 10**6
MAX_CHUNK_BYTES = 160 * 10**6


@dataclass(frozen=True)
class Plan:
    """Chunks are numbered in C order, and each is contiguous in a C-ordered array."""

    shape: tuple[int, ...]
    chunk: tuple[int, ...]

    @classmethod
    def of(cls, shape: tuple[int, ...], cells: int) -> "Plan":
        """Chunks of at most `cells` cells, as even as they can be."""
        chunk = []
        for length in reversed(shape):
            pieces = -(-length // max(cells, 1))
            chunk.append(-(-length // pieces))
            cells = cells // length
        return cls(shape, tuple(reversed(chunk)))

    @cached_property
    def counts(self) -> tuple[int, ...]:
        return tuple(-(-n // step) for n, step in zip(self.shape, self.chunk, strict=True))

    def __len__(self) -> int:
        return math.prod(self.counts)

    def position(self, index: int) -> tuple[int, ...]:
        places = []
        for count in reversed(self.counts):
            index, place = divmod(index, count)
            places.append(place)
        return tuple(reversed(places))

    def region(self, index: int) -> Region:
        steps = zip(self.position(index), self.chunk, self.shape, strict=True)
        return tuple(slice(i * step, min((i + 1) * step, n)) for i, step, n in steps)


def extent(region: Region) -> tuple[int, ...]:
    """The shape of a region."""
    return tuple(part.stop - part.start for part in region)
