"""The plain sweep: each model's outputs at every point of a grid."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from kernels import InputError, Model
from kernels.errors import unknown
from kernels.evaluation import check_names, compute, output_names
from kernels.registry import find_models
from sweep.grid import Grid
from sweep.job import Arrays, Job, Variable
from sweep.runner import execute

if TYPE_CHECKING:
    import xarray as xr

__all__ = ["run"]

Models = str | Model | Sequence[str | Model]


class Sweep(Job):
    kind = "sweep"
    least_share = 1 / 8

    def __init__(
        self,
        models: Models,
        grid: Grid,
        outputs: str | Sequence[str] | None = None,
        dtype: Any = "float64",
    ) -> None:
        super().__init__(find_models(models), grid)
        check_names(self.models, grid.names)
        precision = getattr(dtype, "__name__", str(dtype))
        if precision not in ("float64", "float32"):
            raise unknown("dtype", precision, ("float64", "float32"))
        offered = {name: model for model in self.models for name in model.outputs}
        for name in output_names(self.models[0], outputs):
            if name not in offered:
                raise unknown("output", name, offered)
            if name in self.axes:
                raise InputError(f"{name} is both an axis and an output. Leave out the output.")
            self.variables[name] = Variable(offered[name].output(name), (), precision == "float32")
            if lacking := [model.name for model in self.models if name not in model.outputs]:
                self.notes.append(f"{name} is undefined for {', '.join(lacking)}.")
        read = {name for model in self.models for name in (*model.needs, "plate")}
        if ignored := [name for name in grid.axes if name not in read]:
            self.notes.append(f"No model here depends on {', '.join(ignored)}.")

    def compute(self, model: Model, inputs: dict[str, Any], out: Arrays) -> None:
        for name in out.keys() - model.outputs:
            out[name][...] = self.variables[name].output.missing
        names = [name for name in out if name in model.outputs]
        compute(model, inputs, names, out, self.is_checked(model))


def run(
    models: Models,
    grid: Grid,
    outputs: str | Sequence[str] | None = None,
    store: Any = None,
    scheduler: Any = None,
    *,
    dtype: Any = "float64",
    **execution: Any,
) -> "xr.Dataset":
    """Evaluate models at every point of a grid, giving dims ("model", *axes).

    The result holds `outputs` (by default the main one) and `status`. Running again into the
    same `store` computes only what it lacks. `Execution` lists the other options.
    """
    job = Sweep(models, grid, outputs, dtype)
    return execute(job, store=store, scheduler=scheduler, **execution)
