"""Run a stage in NumPy."""

import math
import threading
from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels.engine.graph import Node, in_order
from kernels.engine.late_imports import fork_safe
from kernels.engine.operations import OPERATIONS
from kernels.engine.stages import ROW, Stage

# NumPy hands over the GIL at every small operation, which makes two threads ten times slower.
_one_at_a_time = fork_safe(threading.Lock())


class NumpyStep:
    """A stage too small to be worth compiling, or an opaque call."""

    def __init__(self, stage: Stage) -> None:
        nodes = in_order(stage.results, stage.operands)
        self.could_be_compiled = not stage.operands and math.prod(stage.shape) > ROW
        self.turn = nullcontext() if any(node.op == "call" for node in nodes) else _one_at_a_time
        self.constants = {node: node.value for node in nodes if node.op == "const"}
        self.work = [
            (n, OPERATIONS[n.op].numpy if n.op in OPERATIONS else n.value, n.args)
            for n in nodes
            if n.args
        ]

    def __call__(self, values: dict[Node, Any], targets: Mapping[Node, NDArray[Any]]) -> None:
        values.update(self.constants)
        with self.turn, np.errstate(all="ignore"):
            for node, function, args in self.work:
                values[node] = function(*[values[arg] for arg in args])
