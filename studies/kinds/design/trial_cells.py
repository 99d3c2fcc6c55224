"""The cells of one block, and the values that are tried in them."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from kernels.inner.graphs import ROW
from kernels.inner.values import Floats
from studies.kinds.design.crossing import Cells
from sweep.inner import stop_if_asked

#: The numbers of cells that the engine is given at once. With fewer than the last in all, a
#: search spends its time on the calls themselves, so nothing is gained by sparing it points.
BATCHES = (32_768, 8192, 2048, 256)
#: So many points take about as long as one more call does.
SPARE_POINTS = 2048


def _batches(count: int, trials: int) -> Iterator[Cells]:
    """The rows up to `count`, in batches. The last row is repeated to fill the last batch."""
    start = 0
    while start < count:
        stop_if_asked()
        left = count - start
        most = left + SPARE_POINTS // trials if left > BATCHES[-1] else left
        size = next((x for x in BATCHES if x <= most), BATCHES[-1])
        yield np.minimum(np.arange(start, start + size), count - 1)
        start += size


class Trials:
    """Some cells, in which the input `name` is tried at each of some `values`, the best first."""

    def __init__(self, name: str, values: Floats, inputs: Mapping[str, Any]) -> None:
        self.name = name
        self.values = values
        self._inputs = inputs
        shape = np.broadcast_shapes(*map(np.shape, inputs.values()))
        self.cells = np.arange(np.prod(shape, dtype=int))
        self.are_many = self.cells.size >= BATCHES[-1]
        self._varying = {
            k: np.broadcast_to(x, shape).reshape(-1, 1) for k, x in inputs.items() if np.ndim(x)
        }

    def at(self, cells: Cells, x: Floats) -> dict[str, Any]:
        """The inputs of these cells, at values shaped (1 or cells, trials)."""
        own = {name: column[cells] for name, column in self._varying.items()}
        return {**self._inputs, **own, self.name: np.broadcast_to(x, (cells.size, x.shape[1]))}

    def on_the_grid(self) -> dict[str, Any]:
        """The inputs along the grid's own axes, with every value along one more."""
        own = {name: np.expand_dims(self._inputs[name], -1) for name in self._varying}
        return {**self._inputs, **own, self.name: self.values}

    def in_batches(self, function: Callable[[Cells, Floats], Any], cells: Cells, x: Floats) -> Any:
        """`function(cells, x)`, whose last two axes are the cells and the trials.

        The engine plans its work anew for each shape, and compiles a loop for each kind of shape,
        both of which can take longer than the work. So it is given only a few.
        """
        if not self.are_many:
            return function(cells, x)
        trials = x.shape[1]
        if trials > 1 and (trials < ROW or cells.size < BATCHES[-1]):
            each = np.broadcast_to(x, (cells.size, trials)).reshape(-1, 1)
            found = self.in_batches(function, np.repeat(cells, trials), each)
            return found.reshape(*found.shape[:-2], cells.size, trials)
        is_shared = len(x) < cells.size
        batches = _batches(cells.size, trials)
        parts = [function(cells[rows], x if is_shared else x[rows]) for rows in batches]
        return np.concatenate(parts, axis=-2)[..., : cells.size, :]
