"""The status flags in words."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels.definition.model import Model
from kernels.definition.whole_graph import names_of, range_program
from kernels.variables.outputs import Status

FLAG_TEXTS = {
    Status.INVALID: "invalid input, or no positive result",
    Status.OUTSIDE_RANGE: "outside the model's range",
    Status.NOT_CONVERGED: "not converged",
    Status.FLEXURE_FIRST: "flexure first: the main steel yields before V is reached",
    Status.NOT_COMPUTED: "not computed yet",
}


def flag_reasons(
    model: Model, inputs: Mapping[str, Any], status: Any, units: str = "SI"
) -> dict[str, NDArray[np.bool_]]:
    """Each reason for a flag in `status`, with the points that it applies to."""
    found = {}
    for flag, text in FLAG_TEXTS.items():
        raised = np.asarray(status) & int(flag) > 0
        if flag is Status.OUTSIDE_RANGE and raised.any():
            for reason, holds in range_program(model, names_of(inputs), units)(inputs).items():
                found[f"{text}: {reason}"] = raised & ~holds
        else:
            found[text] = raised
    return {text: points for text, points in found.items() if points.any()}
