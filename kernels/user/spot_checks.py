"""Before a run, compare a user's model with its function at some of the run's own points."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from kernels.definition.model import Model
from kernels.definition.whole_graph import argument_program
from kernels.user import trials
from kernels.user.fastest_way import UserFormula


def check_users_function(
    model: Model, inputs: Mapping[str, Any], size: float | None = None
) -> None:
    """Hold a user's model to its function on some of a run's `size` points."""
    for record in (model, *model.terms.others.values()):
        if isinstance(record.function, UserFormula):
            shapes = {getattr(x, "shape", ()) for x in inputs.values()} - {()}
            whole = math.prod(np.broadcast_shapes(*shapes)) if shapes else 1
            if not whole:
                return
            points = trials.of_a_run(inputs) if shapes else inputs
            arguments = argument_program(record, tuple(points))(points)
            record.function.check(record.name, arguments, whole if size is None else size)
