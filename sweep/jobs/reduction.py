"""Reduce a sweep over some axes, without ever holding its points."""

import copy
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from kernels import OUTPUTS, Input, InputError, Model, Output
from kernels.definition.needed_inputs import check_names, output_names
from kernels.definition.whole_graph import names_of, program
from kernels.engine.fold import row_statistics
from kernels.errors import unknown
from kernels.models.registry import find_models
from kernels.variables.quantities import parse, require_units
from kernels.variables.units import with_unit
from sweep.execution.blocks import Arrays, stop_if_asked
from sweep.execution.runner import Execution
from sweep.grids import assumed_units
from sweep.grids.grid import BEAM, Grid, Region
from sweep.grids.plan import Plan, extent
from sweep.jobs.job import Job
from sweep.jobs.job_in_parts import PART, JobInParts
from sweep.jobs.plain_sweep import Models

if TYPE_CHECKING:
    import xarray as xr

BLOCK = 2**23  # points whose shared work is done together
ONE_TASK = BLOCK  # a longer reduction is cut into parts, which run and resume separately
MAX_PARTS = 1024


def numeric_output(models: Sequence[Model], name: str | None, given: Collection[str]) -> Output:
    """The record of a numeric output that every model gives; by default the main one.

    Under a table of loads that is the utilisation, since V speaks of one end alone.
    """
    name = name or ("utilisation" if models[0].terms.loads.entries else None)
    output_names(models, name, given)
    output, *_ = [model.output(name or model.main) for model in models]
    if output.dtype != "float64":
        raise InputError(f"{output.name} is a code, not a quantity. Choose a numeric output.")
    return output


class Reduction(JobInParts):
    """Its cells are the axes that are kept. With `parts`, one more axis shares out the rest."""

    kind = "reduction"

    def __init__(
        self,
        models: Models,
        grid: Grid,
        over: str | Sequence[str] | None = None,
        output: str | None = None,
        threshold: float | str | None = None,
    ) -> None:
        super().__init__(find_models(models), grid)
        grid = self.grid
        check_names(self.models, grid.names)
        names = [over] if isinstance(over, str) else list(self.axes if over is None else over)
        for name in names:
            if name not in self.axes:
                raise unknown("axis to reduce over:", name, self.axes)
        if not names:
            raise InputError("There is no axis to reduce over. Name at least one.")
        self.over = {name: self.axes.pop(name) for name in grid.dims if name in names}
        self.blocks = Plan.of(tuple(axis.size for axis in self.over.values()), BLOCK)
        self.cells_per_chunk = max(1, BLOCK // 4 // math.prod(self.blocks.chunk))
        self.cells_at_once = min(4 * self.cells_per_chunk, 2**16)
        self.parts = 1

        self.subject = y = numeric_output(self.models, output, grid.names)
        entry = Input("threshold", unit=y.unit)
        require_units(entry, [threshold or 0], grid.units)
        self.threshold = None if threshold is None else parse(entry, threshold)
        self.warn(*assumed_units.in_options("[reduce]", entry, {"threshold": threshold}, grid))
        self.settings = {"over": list(self.over), "output": y.name, "threshold": self.threshold}
        for key, word in (("min", "least"), ("max", "greatest"), ("mean", "mean")):
            symbol = rf"\mathrm{{{key}}}\,{y.symbol}" if y.symbol else ""
            self.declare(
                replace(y, name=f"{y.name}_{key}", meaning=f"{word} {y.meaning}", symbol=symbol)
            )
        for key in ("min", "max"):
            for dim in self.over:
                x = grid.entries.get(dim, Input(BEAM, "number of the beam, from 0,"))
                meaning = f"{x.meaning} at the {key} of {y.name}"
                self.declare(Output(f"{x.name}_at_{key}", meaning, x.symbol, x.unit))
        if self.threshold is not None:
            level = with_unit(self.threshold, y.unit, grid.units)
            meaning = f"share of valid points with {y.name} above {level}"
            self.declare(Output("share_above", meaning))
        self.declare(Output("n_valid", "points with a result"), OUTPUTS["status"])
        self.notes.append("A cell's status holds every flag of the points reduced into it.")

    def in_parts(self) -> Job | None:
        job = copy.copy(self)
        cells = math.prod(self.shape[1:])
        if math.prod(self.blocks.shape) <= ONE_TASK or cells * 2 > MAX_PARTS:
            return None
        job.parts = min(len(self.blocks), MAX_PARTS // cells)
        job.cells_per_chunk = job.cells_at_once = 1
        job.axes = self.axes | {PART: np.arange(job.parts)}
        return job

    def merging(self, parts: Arrays) -> Job:
        return _Merge(self, parts)

    def trial(self) -> tuple[Job, float]:
        job = copy.copy(self)
        job.blocks = Plan(self.blocks.chunk, self.blocks.chunk)
        return job, len(self.blocks)

    def _of_block(self, model: Model, cells: dict[str, Any], region: Region, shape: Any) -> Arrays:
        name = self.subject.name
        points = self.grid.block(self.over, region)
        inputs = {k: np.reshape(v, np.shape(v) + (1,) * len(region)) for k, v in cells.items()}
        inputs |= points
        strength = program(
            model, names_of(cells | points), (name, "status"), self.is_checked(model)
        )
        threshold = math.inf if self.threshold is None else self.threshold
        found = row_statistics(strength, inputs, shape, extent(region), threshold)
        valid = np.where(found.valid > 0, found.valid, np.nan)
        none = 0 * valid  # NaN where no point has a result
        state = {
            "status": found.flags,
            "n_valid": found.valid,
            f"{name}_min": found.least + none,
            f"{name}_max": found.greatest + none,
            f"{name}_mean": found.total / valid,
        }
        for key, index in (("min", found.least_at), ("max", found.greatest_at)):
            places = np.unravel_index(index.astype(int), extent(region))
            for (dim, values), part, place in zip(self.over.items(), region, places, strict=True):
                at = part.start + place
                state[f"{dim}_at_{key}"] = (at if dim == BEAM else values[at]) + none
        if self.threshold is not None:
            state["share_above"] = found.above / valid
        return {key: values.reshape(shape) for key, values in state.items()}

    def merge(self, first: Arrays, second: Arrays) -> Arrays:
        """The reduction of two sets of points. A tie goes to the first."""
        name = self.subject.name
        count = first["n_valid"] + second["n_valid"]
        merged = {"n_valid": count, "status": first["status"] | second["status"]}
        for key, better in (("min", np.less), ("max", np.greater)):
            extreme = f"{name}_{key}"
            take = better(second[extreme], first[extreme]) | (first["n_valid"] == 0)
            for field in (extreme, *(f"{axis}_at_{key}" for axis in self.over)):
                merged[field] = np.where(take, second[field], first[field])
        for field in first.keys() & {f"{name}_mean", "share_above"}:
            total = sum(np.nan_to_num(part[field]) * part["n_valid"] for part in (first, second))
            merged[field] = total / np.where(count > 0, count, np.nan)
        return merged

    def compute(self, model: Model, inputs: dict[str, Any], out: Arrays) -> None:
        part = np.asarray(inputs.pop(PART, 0)).item()
        state: Arrays = {}
        for index in range(*(len(self.blocks) * (part + k) // self.parts for k in (0, 1))):
            stop_if_asked()
            new = self._of_block(model, inputs, self.blocks.region(index), out["status"].shape)
            state = self.merge(state, new) if state else new
        for name, array in out.items():
            array[...] = state[name]


class _Merge(Reduction):
    """A reduction whose parts are already computed."""

    def __init__(self, whole: Reduction, parts: Arrays) -> None:
        vars(self).update(vars(whole))
        self.computed = parts

    def compute_region(self, region: Region, out: Arrays) -> None:
        state: Arrays = {}
        for part in range(self.computed["status"].shape[-1]):
            new = {name: array[region][0, ..., part] for name, array in self.computed.items()}
            state = self.merge(state, new) if state else new
        for name, array in out.items():
            array[...] = state[name]


def reduce(
    models: Models,
    grid: Grid,
    over: str | Sequence[str] | None = None,
    output: str | None = None,
    threshold: float | str | None = None,
    *,
    derived: Mapping[str, Any] | None = None,
    units: str | None = None,
    **execution: Unpack[Execution],
) -> "xr.Dataset":
    """Statistics over some axes of a grid, without keeping its points.

    Parameters
    ----------
    models : str, Model or a list of them
        "all" is every beam model.
    grid : Grid
        The cells.
    over : list of str, optional
        The axes to reduce; by default all.
    output : str, optional
        By default the main one. It may be a derived one.
    threshold : float or str, optional
        In the output's unit, or with its own. Adds `share_above`.
    derived : mapping, optional
        Further outputs by name: a formula in mm, MPa and kN, or {"formula", "unit", "label"}.
    units : {"SI", "US"}, optional
        In which a person reads the results. The numbers stay in mm, MPa and kN.
    **execution
        The options of `sweep.Execution`, such as `store`.

    Returns
    -------
    xarray.Dataset
        The min, max and mean, the place of each extreme, and `n_valid`, which counts the points
        that have a result.

    Examples
    --------
    >>> grid = sweep.Grid(a_d=[1, 2], fc=[30, 50], b=300, d=900, plate=300, rho="2%")
    >>> sweep.reduce("sst", grid).fc_at_max.item()
    50.0
    """
    grid = grid.changed(derived=derived, units=units)
    return Reduction(models, grid, over, output, threshold).run(**execution)
