"""The plain sweep: each model's outputs at every point of a grid."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from kernels import InputError, Model
from kernels.definition.needed_inputs import check_names, output_names
from kernels.definition.whole_graph import inputs_read, names_of, program
from kernels.errors import unknown, warn
from kernels.evaluation import compute
from kernels.models.registry import AnyModel, find_models
from sweep.execution.blocks import QUICK_POINTS, Arrays
from sweep.execution.runner import InMemory
from sweep.execution.schedulers import worker_count
from sweep.grids.grid import Grid
from sweep.jobs.job import Job
from sweep.storage.description import Variable

if TYPE_CHECKING:
    import xarray as xr

PLANS_KEPT = 64  # by one grid
MOST_LABELS = 10**5  # on the axes of a grid that keeps plans, since each holds a copy of them

Models = AnyModel | Sequence[AnyModel]


class Sweep(Job):
    """The job that gives each model's outputs at every point of a grid.

    Parameters
    ----------
    models : str, Model or a list of them
        "all" is every beam model.
    grid : Grid
        The cells.
    outputs : str or list of str, optional
        By default the main one.
    dtype : {"float64", "float32"}
        Of the stored numbers. The arithmetic is always float64.
    """

    kind = "sweep"
    is_pointwise = True
    least_share = 1 / 8

    def __init__(
        self,
        models: Models,
        grid: Grid,
        outputs: str | Sequence[str] | None = None,
        dtype: Any = "float64",
    ) -> None:
        super().__init__(find_models(models), grid)
        grid = self.grid
        check_names(self.models, grid.names)
        precision = getattr(dtype, "__name__", str(dtype))
        if precision not in ("float64", "float32"):
            raise unknown("dtype", precision, ("float64", "float32"))
        offered = {name: model for model in self.models for name in _offered(model)}
        # What V_u, the partial factors and [derived] ask for is kept, whatever else is listed.
        asked, usual = (output_names(self.models, x, grid.names)[:-1] for x in (outputs, None))
        for name in dict.fromkeys([*asked, *usual[1:], *grid.derived, "status"]):
            if name not in offered:
                raise unknown("output", name, offered)
            if name in self.axes:
                raise InputError(f"{name} is both an axis and an output. Leave out the output.")
            self.variables[name] = Variable(offered[name].output(name), (), precision == "float32")
            if lacking := [model.name for model in self.models if name not in _offered(model)]:
                self.notes.append(f"{name} is undefined for {', '.join(lacking)}.")
        read = {
            name
            for model in self.models
            for output in self.variables.keys() & set(_offered(model)) - {"status"}
            for name in inputs_read(model, self.to_trace(grid.names), output)
        }
        if ignored := [name for name in grid.axes if name not in read]:
            self.notes.append(f"No model here depends on {', '.join(ignored)}.")

    def is_quick(self) -> bool:
        cells = names_of(self.inputs_in(tuple(slice(0, n) for n in self.shape)))
        programs = (
            program(model, cells, self._outputs_of(model), self.is_checked(model))
            for model in self.models
        )
        return self.grid.size <= QUICK_POINTS and all(x.is_all_compiled for x in programs)

    def _outputs_of(self, model: Model) -> tuple[str, ...]:
        return tuple(name for name in self.variables if name in _offered(model))

    def compute(self, model: Model, inputs: dict[str, Any], out: Arrays) -> None:
        for name in out.keys() - set(_offered(model)):
            out[name][...] = self.variables[name].output.missing
        names = [name for name in out if name in _offered(model)]
        compute(model, inputs, names, out, self.is_checked(model))


def _offered(model: Model) -> tuple[str, ...]:
    return (*model.outputs, *model.optional_outputs)


def _planned(models: list[Model], grid: Grid, outputs: Any, dtype: Any, workers: int) -> InMemory:
    """The plan of a sweep, which the grid keeps. A plan holds no results."""
    # By identity, since equal models may differ in title. The plan keeps its own from being freed.
    request = (*map(id, models), repr(outputs), repr(dtype), workers)
    contents = grid.contents()
    planned_for, _, plan = grid.plans.get(request, (None, None, None))
    if planned_for == contents:
        for text in plan.job.warnings:
            warn(text)
        return plan
    job = Sweep(models, grid, outputs, dtype)
    job.check_users_functions()
    plan = InMemory(job, workers)
    if not any(other.is_users for model in job.models for other in model.terms.others.values()):
        if len(grid.plans) >= PLANS_KEPT:
            grid.plans.clear()
        grid.plans[request] = (contents, models, plan)
    return plan


def run(
    models: Models,
    grid: Grid,
    outputs: str | Sequence[str] | None = None,
    store: Any = None,
    scheduler: Any = None,
    *,
    dtype: Any = "float64",
    derived: Mapping[str, Any] | None = None,
    units: str | None = None,
    **execution: Any,
) -> "xr.Dataset":
    """Evaluate models at every point of a grid.

    Parameters
    ----------
    models : str, Model or a list of them
        "all" is every beam model.
    grid : Grid
        The cells.
    outputs : list of str, optional
        By default the main one.
    store : path or URL, optional
        Running again into the same store computes only what it lacks.
    scheduler : optional
        As in `sweep.Execution`.
    dtype : {"float64", "float32"}
        Of the stored numbers. The arithmetic is always float64.
    derived : mapping, optional
        Further outputs by name: a formula in mm, MPa and kN, or {"formula", "unit", "label"}.
    units : {"SI", "US"}, optional
        In which a person reads the results. The numbers stay in mm, MPa and kN.
    **execution
        The options of `sweep.Execution`.

    Returns
    -------
    xarray.Dataset
        The outputs in mm, MPa and kN, and `status`, over `("model", *axes)`.

    Examples
    --------
    >>> grid = sweep.Grid(a_d=[1, 2], fc=[30, 50], b=300, d=900, plate=300, rho="2%")
    >>> sweep.run(["sst", "aci318_19"], grid).V.dims
    ('model', 'a_d', 'fc')
    """
    records = find_models(models)
    grid = grid.changed(derived=derived, units=units)
    is_plain = store is None and scheduler is None and execution.keys() <= {"workers"}
    if is_plain and sum(grid.shape) <= MOST_LABELS and not any(x.is_users for x in records):
        return _planned(records, grid, outputs, dtype, worker_count(execution.get("workers"))).run()
    return Sweep(records, grid, outputs, dtype).run(store=store, scheduler=scheduler, **execution)
