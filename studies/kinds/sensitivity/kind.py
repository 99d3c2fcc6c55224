"""The record of the sensitivity kind, and its figures."""

from pathlib import Path

import xarray as xr

from kernels import Output
from kernels.inner.inputs import UNDEFINED
from studies.kinds import Kind
from studies.kinds.record import Figures
from studies.kinds.sensitivity.study import METHODS, Method, sensitivity_job
from studies.random.correlation import SPACES
from studies.random.distributions import DISTRIBUTIONS
from studies.results import phrases, slices
from sweep.inner import Job


def _method(results: xr.Dataset) -> Method:
    return METHODS[slices.settings(results)["method"]]


def _dominant(measure: xr.DataArray) -> xr.DataArray:
    size = abs(measure)
    largest = size.fillna(-1).argmax("input").where(size.notnull().any("input"), UNDEFINED)
    dominant = largest.astype("uint8").drop_attrs(deep=False)
    meaning = f"input with the largest {measure.attrs['long_name']}"
    # The labels of a code are kept as one word each.
    labels = tuple("_".join(str(name).split()) for name in measure["input"].to_numpy())
    return dominant.assign_attrs(Output("dominant", meaning, labels=labels).attrs)


def figures(results: xr.Dataset, job: Job) -> Figures:
    from studies.figures.bar_charts import middle_cell, plot_bars  # and so matplotlib
    from studies.figures.overview import first_plane, overview, unless_empty

    method = _method(results)
    plane = first_plane(results).compute()
    plane["dominant"] = _dominant(plane[method.maps[0]])
    for name in (*method.maps, "dominant"):
        yield from overview(plane, name)
    for name, (variables, title) in method.bars.items():
        yield from unless_empty(name, plot_bars, middle_cell(plane), variables, title)


KIND = Kind(
    "sensitivity",
    sensitivity_job,
    keys=("method", "output", "samples", "seed", "second_order", "inputs"),
    tables=("random", "groups", "correlation"),
    headline=lambda results: _method(results).maps[0],
    figures=figures,
    remarks=lambda results: phrases.counts(results, "undefined") + phrases.invalid_samples(results),
    template=Path(__file__).with_name("template.toml"),
    words=(*METHODS, *DISTRIBUTIONS, *SPACES),
)
