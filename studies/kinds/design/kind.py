"""The record of the design kind."""

from pathlib import Path

import xarray as xr

from studies import slices
from studies.distributions import DISTRIBUTIONS
from studies.figures.overview import Figures, first_plane, overview
from studies.kinds import Kind
from studies.kinds.design.study import design_job
from studies.kinds.record import first_quantity
from studies.report import summary
from sweep.extend import Job


def headline(results: xr.Dataset) -> str:
    return slices.settings(results).get("input") or first_quantity(results)


def figures(results: xr.Dataset, job: Job) -> Figures:
    plane = first_plane(results)
    yield from overview(plane, headline(results), lines=True)
    if "solution" in results and plane["solution"].any():  # all 0 is all "found"
        yield from overview(plane, "solution")


KIND = Kind(
    "design",
    design_job,
    keys=("flexure",),
    tables=("solve", "random", "correlation"),
    headline=headline,
    figures=figures,
    remarks=lambda results: summary.counts(results, "solution"),
    template=Path(__file__).with_name("template.toml"),
    words=(*DISTRIBUTIONS, "rank"),
)
