"""The record of the sweep kind."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from kernels import InputError
from studies.kinds import Kind
from studies.kinds.record import Figures
from studies.options import Names, Options
from studies.results import slices
from studies.results.slices import first_quantity
from sweep import Grid
from sweep.inner import Job, Models, Reduction, Sweep


class SweepOptions(Options):
    outputs: Names | None = None
    dtype: str = "float64"


class ReduceOptions(Options):
    over: Names | None = None
    output: str | None = None
    threshold: float | str | None = None


def job(models: Models, grid: Grid, reduce: Mapping[str, Any] | None = None, **options: Any) -> Job:
    if reduce is None:
        return Sweep(models, grid, **dict(SweepOptions.of(options, "[study]")))
    if options:
        raise InputError("outputs and dtype have no effect with [reduce]. Name its output there.")
    return Reduction(models, grid, **dict(ReduceOptions.of(reduce, "[reduce]")))


def headline(results: xr.Dataset) -> str:
    has_loads = "loads" in results.attrs
    if reduced := slices.settings(results).get("output"):
        return f"{reduced}_max" if has_loads and reduced == "utilisation" else f"{reduced}_min"
    return "utilisation" if has_loads and "utilisation" in results else first_quantity(results)


def figures(results: xr.Dataset, job: Job) -> Figures:
    from studies.kinds.sweep.figures import every_figure  # and so matplotlib

    return every_figure(results, job)


KIND = Kind(
    "sweep",
    job,
    keys=tuple(SweepOptions.model_fields),
    tables=("reduce",),
    headline=headline,
    figures=figures,
    template=Path(__file__).with_name("template.toml"),
    words=("float32", "float64"),
    shares_of_variance=True,
)
