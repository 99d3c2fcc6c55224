"""Choose how each stage of a graph is run, and choose again as it is used more."""

import math
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

from numpy.typing import NDArray

from kernels.engine.graph import Node
from kernels.engine.late_imports import IMPORTING
from kernels.engine.numpy_step import NumpyStep
from kernels.engine.stages import ROW, SMALL, Shape, Stage, plan

Array = NDArray[Any]

#: Once small stages have cost NumPy about what compiling would, in seconds, they are compiled.
PATIENCE = 0.4
#: The call from which a tiny stage joins the loops of larger ones.
BOUND_FROM = 2
#: With no larger stage, the call from which it runs as loops by itself.
BOUND_ALONE_FROM = 100


class Patience:
    """What is left of it for one program, whatever the shapes of its calls."""

    def __init__(self) -> None:
        self.seconds = PATIENCE


def _compiled_step() -> Any:
    with IMPORTING:
        from kernels.engine.loops.compiled_step import CompiledStep  # LLVM takes a moment to load
    return CompiledStep


def _has_loops(stages: Iterable[Stage]) -> bool:
    return any(stage.split is not None for stage in stages)


class Schedule:
    """The steps that give the nodes of `dtypes`, for one set of input shapes."""

    def __init__(
        self,
        shapes: Mapping[Node, Shape],
        dtypes: Mapping[Node, str],
        doubts: list[Node],
        patience: Patience,
    ) -> None:
        self.shapes = shapes
        self.dtypes = dtypes
        self.doubts = doubts
        self._patience = patience
        self._calls = 0
        self._use(plan(list(dtypes), shapes, SMALL))
        if self._could_be_compiled:
            # Small stages are compiled too if a large one must be, or if that is already done.
            stages = plan(list(dtypes), shapes, ROW)
            if _has_loops(self._stages) or all(x.is_compiled() for x in self._loops_of(stages)):
                self._use(stages)

    def _use(self, stages: Sequence[Stage], binds_tiny: bool = False) -> None:
        def is_compiled(stage: Stage) -> bool:
            return stage.split is not None or (binds_tiny and _compiled_step().can_run(stage))

        steps: list[Any] = []
        for compiled, alike in groupby(enumerate(stages), lambda x: is_compiled(x[1])):
            places, run = zip(*alike, strict=True)
            if compiled:
                later = (node for stage in stages[places[-1] + 1 :] for node in stage.operands)
                steps.append(
                    _compiled_step()(run, self.shapes, self.dtypes, {*self.dtypes, *later})
                )
            else:
                steps += map(NumpyStep, run)
        self._steps = steps  # first, for any other thread that is running it
        self._stages = stages
        self._binds_tiny = binds_tiny
        self._could_be_compiled = any(step.could_be_compiled for step in steps)

    def _loops_of(self, stages: Sequence[Stage]) -> list[Any]:
        if not _has_loops(stages):
            return []
        return _compiled_step()(stages, self.shapes, self.dtypes, ()).loops

    @property
    def loops(self) -> list[Any]:
        """Those that are its own."""
        return self._loops_of(self._stages)

    def _next_steps(self) -> list[Any]:
        """The steps for one more call."""
        if self._could_be_compiled and self._patience.seconds < 0:
            self._use(plan(list(self.dtypes), self.shapes, ROW))
        if not self._could_be_compiled and not self._binds_tiny:
            self._calls += 1
            if self._calls >= (BOUND_FROM if _has_loops(self._stages) else BOUND_ALONE_FROM):
                self._use(self._stages, binds_tiny=True)
        return self._steps

    def _run(
        self, steps: list[Any], values: dict[Node, Any], targets: Mapping[Node, Array]
    ) -> None:
        for step in steps:
            if step.could_be_compiled:
                start = time.thread_time()
                step(values, targets)
                self._patience.seconds -= time.thread_time() - start
            else:
                step(values, targets)

    def __call__(self, values: dict[Node, Any], targets: Mapping[Node, Array]) -> None:
        """Add the results to `values`. Each is written into its target where a loop can."""
        self._run(self._next_steps(), values, targets)

    def can_be_cut(self, shape: Shape, results: Iterable[Node]) -> bool:
        """Whether one last loop gives all these results over `shape`, in several rows."""
        if not self._stages or (last := self._stages[-1]).split is None:
            return False
        has_rows = math.prod(shape[: last.split]) > 1
        return last.shape == shape and has_rows and set(results) <= set(last.results)

    def pieces(self, values: dict[Node, Any], unit: int) -> Iterator[dict[Node, Array]]:
        """What the last loop gives, a multiple of `unit` points at a time."""
        *early, last = self._next_steps()
        self._run(early, values, {})
        return last.pieces(values, unit)
