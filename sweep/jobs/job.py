"""A job: a study that checks its models against its grid, and can be run."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kernels import INPUTS, InputError, Model
from kernels.definition.bad_input import if_meant_as_a_load
from kernels.definition.needed_inputs import idle_inputs, names_taken_by_others
from kernels.errors import unknown, warn
from kernels.study_models import bind
from kernels.user.spot_checks import check_users_function
from sweep.execution.blocks import Blocks
from sweep.execution.runner import check_options, execute
from sweep.grids import assumed_units
from sweep.grids.grid import Grid
from sweep.storage.description import Caution

if TYPE_CHECKING:
    import xarray as xr


class Job(Blocks):
    """A subclass sets its variables and settings, and fills one block of cells at a time.

    A cell's result must not depend on which other cells share its block.

    Parameters
    ----------
    models : list of Model
        The records of the models that it evaluates.
    grid : Grid
        The cells.
    """

    #: About how many times each cell evaluates its model.
    evaluations = 1
    #: The files of users' models that its study file includes.
    included: Sequence[Path] = ()
    #: What a reader must know of its results under a table of loads.
    note_on_ends = (
        "utilisation is that of the whole beam. Any other output, such as V, is that of the end at "
        "x = 0 alone, under the worst combination."
    )

    def __init__(self, models: Sequence[Model], grid: Grid) -> None:
        grid = grid.for_models(models)
        models = grid.as_far_as_stated(models)
        super().__init__(bind(models, grid.entries, grid.tied, grid.derived, grid.loads), grid)
        _refuse_unread_names(self.models, grid)
        self.warnings: list[str] = []
        self.notes += [Caution(model.caution) for model in models if model.lacks]
        if replaced := grid.replaced_in_beams():
            self.notes.append(
                f"The study replaces the named beams' own {', '.join(replaced)}. Those values are "
                "not used."
            )
        if grid.loads.entries:
            self.notes.append(self.note_on_ends)
        for load, names in grid.loads.by_load.items():
            if "x" not in names and grid.tied.keys() >= {*names.values()}:
                self.notes.append(f"{load} has no x, so is a uniform load in kN/m.")
        self.warn(*grid.doubts, *assumed_units.in_formulas(grid))
        self.warn(*names_taken_by_others(self.models, grid.entries))
        read = {*grid.read_by_formulas(), *grid.declared, *grid.loads.inputs}
        self.warn(*idle_inputs(self.every_model(), [*grid.entries, *grid.supplied], read))

    def check_users_functions(self) -> None:
        """Before any work, hold each user's model to its function on some of this study's cells."""
        models = [model for model in self.every_model() if model.is_users or model.terms.others]
        cells = self.grid.fixed | self.grid.sample_of_cells() if models else {}
        for model in models:
            check_users_function(model, cells, self.grid.size * self.evaluations)
            for record in (model, *model.terms.others.values()):
                note = f"{record.name} is {record.how_it_runs}."
                if record.how_it_runs != "traced" and note not in self.notes:
                    self.notes.append(note)
                if record.how_it_runs.startswith("run as plain"):  # so that Ctrl-C is felt
                    self.cells_at_once = min(self.cells_at_once, 2**16)

    def every_model(self) -> list[Model]:
        """All that it evaluates, which may be more than its `models`."""
        return self.models

    def warn(self, *texts: str) -> None:
        """Say these now, before any work, and keep them among the notes."""
        for text in texts:
            warn(text)
            self.notes.append(Caution(text))
            self.warnings.append(text)

    def is_checked(self, model: Model) -> bool:
        """Whether the grid has already held each of its values to this model's limits."""
        entries = self.grid.entries.items()
        are_its_own = all(x.reads_like(model.accepts.get(name, x)) for name, x in entries)
        return are_its_own and not self.grid.lacks_a_load

    def run(self, **execution: Any) -> "xr.Dataset":
        """Compute it, or what a store still lacks of it. `Execution` describes the options."""
        check_options(execution)
        self.check_users_functions()
        return execute(self, **execution)


def _refuse_unread_names(models: Sequence[Model], grid: Grid) -> None:
    read = grid.read_by_formulas()
    declared = {*grid.declared, *grid.loads.inputs}
    declared |= {entry.name for model in models for entry in model.own_inputs}
    for name in grid.entries:
        if name not in read and name not in INPUTS and name not in declared:
            hint = unknown("input", name, (*INPUTS, *sorted(read - INPUTS.keys())))
            raise InputError(
                f"{name} is no input, and no formula reads it. {hint}{if_meant_as_a_load(name)}"
            )
