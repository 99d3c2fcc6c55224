"""The record of the sensitivity kind, and its figures."""

from pathlib import Path

import xarray as xr

from studies.kinds import Kind
from studies.kinds.record import Figures
from studies.kinds.sensitivity import dominant
from studies.kinds.sensitivity.study import METHODS, Method, sensitivity_job
from studies.random.correlation import SPACES
from studies.random.distributions import DISTRIBUTIONS
from studies.results import phrases, slices
from sweep.inner import Job


def _method(results: xr.Dataset) -> Method:
    return METHODS[slices.settings(results)["method"]]


def headline(results: xr.Dataset) -> str:
    return _method(results).maps[0]


def worked_out(results: xr.Dataset) -> dict[str, xr.DataArray]:
    return {"dominant": dominant.dominant(results[headline(results)])}


def wanted(results: xr.Dataset) -> list[str]:
    method = _method(results)
    measures = [*method.maps, *(name for names, _ in method.bars.values() for name in names)]
    has_a_map = results.sizes["input"] > 1 and slices.free_axes(results)
    return [*(["dominant"] if has_a_map else []), *measures, "derivative"]


def figures(results: xr.Dataset, job: Job) -> Figures:
    from studies.figures.bar_charts import middle_cell, plot_bars  # and so matplotlib
    from studies.figures.overview import first_plane, overview, unless_empty

    method = _method(results)
    plane = first_plane(results).compute()
    plane = plane.assign(worked_out(plane))
    for name in (*method.maps, "dominant"):
        yield from overview(plane, name)
    for name, (variables, title) in method.bars.items():
        yield from unless_empty(name, plot_bars, middle_cell(plane), variables, title)


KIND = Kind(
    "sensitivity",
    sensitivity_job,
    keys=("method", "output", "samples", "seed", "second_order", "inputs"),
    tables=("random", "groups", "correlation"),
    headline=headline,
    figures=figures,
    remarks=lambda results: phrases.counts(results, "undefined") + phrases.invalid_samples(results),
    template=Path(__file__).with_name("template.toml"),
    words=(*METHODS, *DISTRIBUTIONS, *SPACES),
    readout=lambda results: [headline(results), "undefined", "share_outside"],
    findings=lambda results, job, extent: dominant.findings(results, headline(results)),
    wanted=wanted,
    worked_out=worked_out,
)
