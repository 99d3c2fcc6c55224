"""The record of the sweep kind."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from kernels import InputError
from studies.kinds import Kind
from studies.kinds.record import Figures
from studies.options import Names, Options
from studies.results import phrases, slices
from studies.results.labels import facts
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


def _on_one_utilisation(used: float, status: int) -> list[str]:
    if used > 1:
        return ["The utilisation is above 1, so the beam is overloaded."]
    if used <= 1:
        return [
            "The utilisation is within 1" + ", but flagged, so not verified" * (status > 0) + "."
        ]
    return []


def _on_utilisation(results: xr.Dataset, name: str) -> list[str]:
    if results["status"].size == 1:
        return _on_one_utilisation(results[name].item(), results["status"].item())
    overloaded = phrases.how_many(results, lambda part: part[name] > 1, name)
    lines = [f"The utilisation is above 1 in {overloaded}."]

    def is_unverified(part: xr.Dataset) -> xr.DataArray:
        return (part[name] <= 1) & (part["status"] > 0)

    if unverified := phrases.how_many(results, is_unverified, name, "status", if_any=True):
        lines.append(f"It is within 1 but flagged, so not verified, in {unverified}.")
    return lines


def _on_the_threshold(results: xr.Dataset) -> list[str]:
    shares = []
    for i in range(min(results.sizes["model"], phrases.FEW_GROUPS)):
        above = 0.0
        valid = 0.0
        for part in slices.in_blocks(results.isel(model=[i]), "share_above", "n_valid"):
            above += float((part["share_above"] * part["n_valid"]).sum())
            valid += float(part["n_valid"].sum())
        if valid:
            model = phrases.where(results, {"model": i})
            shares.append(f"{100 * above / valid:.3g}% {model}".strip())
    meaning = results["share_above"].attrs["long_name"]
    return [f"Over the whole grid, the {meaning} is {'; '.join(shares)}."] if shares else []


def findings(results: xr.Dataset, job: Job, extent: str) -> list[str]:
    lines = []
    for name in results.keys() & {"utilisation", "utilisation_max"}:
        lines += _on_utilisation(results, str(name))
    if slices.settings(results).get("threshold") is not None:
        lines += _on_the_threshold(results)
    return [*lines, extent]


def wanted(results: xr.Dataset) -> list[str]:
    reduced = slices.settings(results).get("output")
    statistics = [f"{reduced}_{key}" for key in ("min", "mean", "max")]
    usual = ("V", "V_design", "utilisation", "mode", "deflection", "share_above")
    return [headline(results), *statistics, *usual, *facts(results.attrs, "derived")]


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
    findings=findings,
    wanted=wanted,
)
