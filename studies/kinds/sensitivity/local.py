"""Derivatives and elasticities at every grid point, by differences on each side."""

from typing import Any

import numpy as np

from kernels import OUTPUTS, InputError, Model, Output
from kernels.inner.inputs import RATIO, accepted_inputs, check_names
from kernels.inner.models import compute, find_models
from studies.kinds.sensitivity import varying
from studies.options import Names, Options
from studies.random.random_inputs import names_axis, names_with_random, nominal_values, step_of
from studies.results.labels import PER_EACH_INPUT
from sweep import Grid
from sweep.inner import Arrays, Job, Models, numeric_output

STEP = 1e-5  # of the input's size
KINK = 1e-3  # a change of slope, as an elasticity
JUMP = 1e-4  # a change of value, relative
SHAPES = ("smooth", "kink", "jump", "bound")


def _one_side(y0: Any, y1: Any, y2: Any, step: Any) -> tuple[Any, Any]:
    """The slope from three points in a row, and whether they span a jump."""
    bend = y2 - 2 * y1 + y0
    size = np.maximum(np.abs(y0), np.abs(y2 - y0) / STEP * 1e-3)
    return (y1 - y0 - bend / 2) / step, np.abs(bend) > JUMP * size


class LocalOptions(Options):
    inputs: Names | None = None
    output: str | None = None


class Local(Job):
    """At a kink the derivative is that for an increase. At a jump it is NaN."""

    kind = "sensitivity"
    varies_inputs = True
    cells_per_chunk = cells_at_once = 2**16

    def __init__(self, models: Models, grid: Grid, options: LocalOptions) -> None:
        super().__init__(find_models(models), grid)
        self.inputs = list(dict.fromkeys(options.inputs or grid.axes))
        if not self.inputs:
            raise InputError('The local method needs inputs to vary, as in inputs = ["rho_v"].')
        check_names(self.models, grid.names)
        check_names(self.models, names_with_random(grid, self.inputs, accepted_inputs(self.models)))
        if "plate" in self.inputs and "plate" not in (*grid.names, *grid.tied):
            raise InputError("plate is not set, so cannot vary. Use plate_load or plate_support.")
        self.subject = y = numeric_output(self.models, options.output, grid.names)
        self.extra_axes["input"] = names_axis(self.inputs)
        self.settings = {"method": "local", "output": y.name, "inputs": self.inputs}
        symbol = y.symbol or y.name
        per_unit = y.unit + PER_EACH_INPUT
        self.declare(
            Output(
                "derivative", f"derivative of {y.name}", rf"\partial {symbol}/\partial x", per_unit
            ),
            Output("derivative_below", f"derivative of {y.name} for a decrease", "", per_unit),
            Output("elasticity", f"elasticity of {y.name}", rf"\partial\ln {symbol}/\partial\ln x"),
            Output("behaviour", "how the output behaves here", labels=SHAPES),
            extra=("input",),
        )
        self.declare(y, OUTPUTS["status"])

    def compute(self, model: Model, inputs: dict[str, Any], out: Arrays) -> None:
        name = self.subject.name
        y = compute(model, inputs, (name, "status"), {k: out[k] for k in (name, "status")})[name]
        table = accepted_inputs(self.models)
        for i, varied in enumerate(self.inputs):
            x = nominal_values(model, [varied], inputs, table)[varied]
            size = np.maximum(np.abs(x), 1e-3 if table[varied].unit == RATIO else 1e-2)
            step = STEP * size
            moved = varying.stepped(model, tuple(inputs), varied, name)
            near = {k: moved(inputs | {step_of(varied): k * step})[name] for k in (-2, -1, 1, 2)}
            with np.errstate(all="ignore"):
                above, jumps_above = _one_side(y, near[1], near[2], step)
                below, jumps_below = _one_side(y, near[-1], near[-2], -step)
                jump = jumps_above | jumps_below
                bound = np.isnan(above + below)
                kink = np.abs(above - below) * size > KINK * np.maximum(
                    np.abs(y), np.abs(above) * size
                )
                derivative = np.where(jump, np.nan, np.where(np.isnan(above), below, above))
                out["elasticity"][..., i] = np.where(y != 0, derivative * x / y, np.nan)
            out["derivative"][..., i] = derivative
            out["derivative_below"][..., i] = np.where(jump, np.nan, below)
            undefined = self.variables["behaviour"].output.missing
            behaviour = np.select([jump, np.isnan(derivative), bound, kink], [2, undefined, 3, 1])
            out["behaviour"][..., i] = behaviour
