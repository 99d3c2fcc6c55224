"""A study is a function of a block of cells. This is all that the engine knows about one."""

import hashlib
import json
import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from kernels import INPUTS, Input, InputError, Model, Output
from kernels.definition.needed_inputs import defaults_of_all, with_all_needed
from kernels.definition.whole_graph import hash_of_all
from kernels.errors import unknown, warn
from kernels.evaluation import check_users_function
from kernels.study_models import bind
from sweep.grids import assumed_units
from sweep.grids.grid import BEAM, Grid, Region
from sweep.grids.plan import MANY_CHUNKS, MAX_CHUNK_BYTES, MAX_CHUNKS, MAX_GROWTH, Plan, extent
from sweep.storage.memory import allocate
from sweep.version import FORMAT_VERSION, __version__

if TYPE_CHECKING:
    import xarray as xr

Arrays = dict[str, NDArray[Any]]


#: Worker threads find here the event that asks them to stop.
this_thread = threading.local()


def stop_if_asked() -> None:
    """Long loops call this, so that Ctrl-C need not wait for the end of a chunk."""
    if (stop := getattr(this_thread, "stop", None)) is not None and stop.is_set():
        raise KeyboardInterrupt


@dataclass(frozen=True)
class Variable:
    """A result over ("model", *axes, *extra)."""

    output: Output
    extra: tuple[str, ...] = ()
    single: bool = False  # keep numbers as float32

    @property
    def dtype(self) -> str:
        return "float32" if self.single and self.output.dtype == "float64" else self.output.dtype


class Job(ABC):
    """A subclass sets its variables and settings, and fills one block of cells at a time.

    A cell's result must not depend on which other cells share its block.
    """

    kind: str
    #: Whether each result is its model's output at one point, which a report can compute too.
    is_pointwise = False
    #: How many cells make a chunk worth one task.
    cells_per_chunk = 2**20
    #: How far a chunk may shrink to give every worker one, when results stay in memory.
    least_share = 1.0
    #: How many cells `compute` can take within modest memory, however large a chunk is.
    cells_at_once = 2**62
    #: Whether it moves inputs, so that it matters which others follow them in each named beam.
    varies_inputs = False
    #: About how many times each cell evaluates its model.
    evaluations = 1

    def __init__(self, models: Sequence[Model], grid: Grid) -> None:
        self.grid = grid = grid.for_models(models)
        self.models = bind(models, grid.entries, grid.tied, grid.derived)
        _refuse_unread_names(self.models, grid)
        self.axes: dict[str, NDArray[Any]] = grid.dims
        self.given: tuple[str, ...] = grid.names  # inputs that take no default
        self.variables: dict[str, Variable] = {}
        self.extra_axes: dict[str, NDArray[Any]] = {}
        self.settings: dict[str, Any] = {}  # all else that decides the numbers, as JSON
        #: What a reader of the results must be told.
        self.notes: list[str] = []
        self.title = ""
        self.warn(*assumed_units.in_formulas(grid))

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
            self.notes.append(text)

    @abstractmethod
    def compute(self, model: Model, inputs: dict[str, Any], out: Arrays) -> None:
        """Fill every array of `out` for the cells that `inputs` broadcast to."""

    def inputs_in(self, region: Region) -> dict[str, Any]:
        """The inputs of the cells in a region, whose first slice is the model's."""
        block = self.grid.block(self.axes, region[1:])
        if self.varies_inputs and self.grid.stated:
            block = self.grid.as_stated(block, region[1 + list(self.axes).index(BEAM)])
        return self.grid.fixed | block

    def compute_region(self, region: Region, out: Arrays) -> None:
        """`compute`, for a job that needs to know where its cells lie."""
        self.compute(self.models[region[0].start], self.inputs_in(region), out)

    def is_checked(self, model: Model) -> bool:
        """Whether the grid has already held each of its values to this model's limits."""
        return all(x.reads_like(model.accepts.get(k, x)) for k, x in self.grid.entries.items())

    def run(self, **execution: Any) -> "xr.Dataset":
        """Compute it, or what a store still lacks of it. `Execution` describes the options."""
        from sweep.execution.runner import execute  # which itself needs this module

        self.check_users_functions()
        return execute(self, **execution)

    def chunks(self, chunk_size: int | None = None) -> int:
        """How many tasks a run into a store takes."""
        return len(self.plan(chunk_size))

    def trial(self) -> tuple["Job", float]:
        """A job quick enough to time, and how many times longer this one takes."""
        return self, 1.0

    def final_attrs(self, results: Callable[[], Any]) -> dict[str, str]:
        """Attributes that need the whole result. `results` opens it as a Dataset."""
        return {}

    def declare(self, *outputs: Output, extra: tuple[str, ...] = ()) -> None:
        self.variables |= {output.name: Variable(output, extra) for output in outputs}

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.models), *(axis.size for axis in self.axes.values()))

    def dims(self, name: str) -> tuple[str, ...]:
        return ("model", *self.axes, *self.variables[name].extra)

    def extra_shape(self, name: str) -> tuple[int, ...]:
        return tuple(self.extra_axes[dim].size for dim in self.variables[name].extra)

    @property
    def nbytes(self) -> int:
        """The size of the results before compression."""
        return math.prod(self.shape) * sum(
            np.dtype(variable.dtype).itemsize * math.prod(self.extra_shape(name))
            for name, variable in self.variables.items()
        )

    def plan(self, chunk_size: int | None = None, workers: int | None = None) -> Plan:
        """Chunks of one model each, for a store or else for `workers` that fill memory."""
        if chunk_size is None:
            # In memory each worker takes as few chunks as it can. The slack stops an axis that
            # does not divide evenly from leaving a small one over.
            chunks, least = (0.9 * workers, self.least_share) if workers else (MANY_CHUNKS, 1)
            growth = math.prod(self.shape) / chunks / self.cells_per_chunk
            grown = math.ceil(self.cells_per_chunk * min(max(growth, least), MAX_GROWTH))
            chunk_size = max(1, min(grown, MAX_CHUNK_BYTES * math.prod(self.shape) // self.nbytes))
        elif not isinstance(chunk_size, int | np.integer) or chunk_size < 1:
            raise InputError(f"chunk_size = {chunk_size!r} must be a whole number, 1 or more.")
        plan = Plan(self.shape, (1, *Plan.of(self.shape[1:], int(chunk_size)).chunk))
        if len(plan) > MAX_CHUNKS:
            raise InputError(
                f"The study has {math.prod(self.shape):.3g} cells in {len(plan):,} chunks; the "
                f"limit is {MAX_CHUNKS:,} chunks. Use a smaller grid or a larger chunk_size."
            )
        return plan

    def empty(self, shape: tuple[int, ...]) -> Arrays:
        return {
            name: allocate(shape + self.extra_shape(name), variable.dtype)
            for name, variable in self.variables.items()
        }

    def fill(self, region: Region, out: Arrays | None = None) -> Arrays:
        """The results for one chunk, whose first axis is the model's."""
        out = out or self.empty(extent(region))
        for cells in self._pieces(region[1:]):
            stop_if_asked()
            piece = tuple(
                slice(part.start - whole.start, part.stop - whole.start)
                for whole, part in zip(region[1:], cells, strict=True)
            )
            views = {k: x[0, ...][piece] if piece else x[0, ...] for k, x in out.items()}
            self.compute_region((region[0], *cells), views)
        return out

    def _pieces(self, cells: Region) -> Iterator[Region]:
        """The cells, in as many as `compute` can take at once."""
        pieces = Plan.of(extent(cells), self.cells_at_once)
        for piece in map(pieces.region, range(len(pieces))):
            parts = {
                dim: slice(whole.start + part.start, whole.start + part.stop)
                for dim, whole, part in zip(self.axes, cells, piece, strict=True)
            }
            if self.varies_inputs and self.grid.stated:
                for beams in self.grid.stated_alike(parts[BEAM]):
                    yield tuple((parts | {BEAM: beams}).values())
            else:
                yield tuple(parts.values())

    def coordinates(self) -> dict[str, tuple[NDArray[Any], dict[str, str]]]:
        """Each dimension's values and attributes."""
        spacing = {name: {"spacing": "log"} for name in self.grid.by_ratio}
        names = np.array([model.name for model in self.models], dtype=object)
        return {
            name: (values, input_attrs(name, self.grid.entries) | spacing.get(name, {}))
            for name, values in ({"model": names} | self.axes | self.extra_axes).items()
        }

    def study(self) -> dict[str, Any]:
        """Everything that decides the numbers. Two runs may share a store if this is equal."""
        return {
            "kind": self.kind,
            "models": [model.name for model in self.models],
            "model code": {model.name: self.code_of(model) for model in self.models},
            "axis order": list(self.grid.axes),
            "axes": {name: _brief(values) for name, values in self.grid.axes.items()},
            "fixed": self.grid.fixed,
            "variables": {name: variable.dtype for name, variable in self.variables.items()},
            "settings": self.settings,
        } | {key: value for key, value in self._users_terms(_brief).items() if value}

    def code_of(self, model: Model) -> str:
        """A hash of all that this study computes for a model."""
        code = hash_of_all(model, with_all_needed(model, self.given))
        if self.varies_inputs and self.grid.stated:
            code = hashlib.sha256(repr((code, self.grid.stated)).encode()).hexdigest()[:16]
        return code

    def in_todays_words(self, study: dict[str, Any], release: str) -> dict[str, Any]:
        """The `study` of another release's store, as this one would describe the same request."""
        today = json.loads(json.dumps(self.study()))
        # Only a sweep's variables are the user's choice.
        ours = ("model code",) if self.is_pointwise else ("model code", "variables")
        return study | {key: today[key] for key in ours}

    def _users_terms(self, listed: Callable[[NDArray[Any]], Any]) -> dict[str, Any]:
        grid = self.grid
        columns = {name: listed(column.values) for name, column in grid.columns.items()}
        return {
            "tied": {name: formula.text for name, formula in grid.tied.items()},
            "derived": {name: formula.text for name, (_, formula) in grid.derived.items()},
            "beams": listed(grid.dims[BEAM]) if grid.beams else [],
            "columns": {k: {"along": x.dim, "values": columns[k]} for k, x in grid.columns.items()},
        }

    def attrs(self) -> dict[str, Any]:
        """The result's attributes. Nested ones are JSON text, which netCDF can hold too."""
        facts = ("title", "provenance", "citation", "caution")
        nested = {
            "fixed": self.grid.fixed,
            "defaults": defaults_of_all(self.models, self.given),
            "provenance": {m.name: {key: getattr(m, key) for key in facts} for m in self.models},
            "notes": self.notes,
            "study": self.study(),
            "input_units": {name: entry.unit for name, entry in self.grid.entries.items()},
        } | {key: x for key, x in self._users_terms(np.ndarray.tolist).items() if x}
        return {
            "format_version": FORMAT_VERSION,
            "strutsweep_version": __version__,
            "kind": self.kind,
            "title": self.title,
            "unit_system": self.grid.units,
        } | {key: json.dumps(value, ensure_ascii=False) for key, value in nested.items()}


def _refuse_unread_names(models: Sequence[Model], grid: Grid) -> None:
    read = grid.read_by_formulas()
    declared = {*grid.declared, *(entry.name for model in models for entry in model.own_inputs)}
    for name in grid.entries:
        if name not in read and name not in INPUTS and name not in declared:
            hint = unknown("input", name, (*INPUTS, *sorted(read - INPUTS.keys())))
            raise InputError(f"{name} is no input, and no formula reads it. {hint}")


def input_attrs(name: str, entries: Mapping[str, Input] = INPUTS) -> dict[str, str]:
    """CF attributes for an axis."""
    if (entry := entries.get(name) or INPUTS.get(name)) is None:
        return {"long_name": name.replace("_", " "), "units": "1"}
    return {"long_name": entry.meaning or name, "units": entry.unit, "symbol": entry.symbol}


def _brief(values: NDArray[Any]) -> Any:
    if values.size <= 50:
        return values.tolist()
    content = repr(values.tolist()).encode() if values.dtype == object else values.tobytes()
    digest = hashlib.sha256(content).hexdigest()[:16]
    return f"{values.size} values from {values[0]} to {values[-1]} ({digest})"


def differences(old: Any, new: Any, place: str = "") -> list[str]:
    """Where two descriptions of a study differ, in words."""
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        return [
            line
            for key in {**old, **new}
            for line in differences(old.get(key), new.get(key), f"{place} {key}".strip())
        ]
    before, after = ("not set" if x is None else f"{x!s:.120}" for x in (old, new))
    return [] if old == new else [f"{place} was {before}, now {after}"]
