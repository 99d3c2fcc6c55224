"""The record of the reliability kind."""

from pathlib import Path

import numpy as np
import xarray as xr

from kernels.inner.inputs import DESIGN_FACTORS
from studies.kinds import Kind
from studies.kinds.record import Figures
from studies.kinds.reliability import verdicts
from studies.kinds.reliability.findings import governing_ways
from studies.kinds.reliability.methods.registry import METHODS
from studies.kinds.reliability.study import Reliability, ReliabilityOptions
from studies.random.correlation import SPACES
from studies.random.distributions import DISTRIBUTIONS
from studies.results import phrases, slices
from sweep.inner import Job


def headline(results: xr.Dataset) -> str:
    return "beta" if METHODS[slices.settings(results)["method"]].gives_beta else "R_mean"


def remarks(results: xr.Dataset) -> list[str]:
    lines = phrases.counts(results, "outcome") + phrases.invalid_samples(results)
    return lines + governing_ways(results) + verdicts.best_factors(results)


def answers(results: xr.Dataset, job: Job) -> list[str]:
    if "beta" not in results or results["status"].size > phrases.FEW:
        return []
    cells = (phrases.named_cell(results, place) for place in np.ndindex(job.shape))
    return [f"{where}: {verdicts.answer(cell)}" for cell, where in cells]


def findings(results: xr.Dataset, job: Job, extent: str) -> list[str]:
    return verdicts.findings(results, extent) if "beta" in results else [extent]


def wanted(results: xr.Dataset) -> list[str]:
    calibrated = [f"{factor}_target" for factor in DESIGN_FACTORS]
    of_resistance = ("R_cov", "R_fractile")
    return [headline(results), "pf", *calibrated, "beta_trial", "governs", *of_resistance]


def readout(results: xr.Dataset) -> list[str]:
    return ["governs", "outcome", *(f"{factor}_target" for factor in DESIGN_FACTORS), "calibration"]


def figures(results: xr.Dataset, job: Job) -> Figures:
    from studies.kinds.reliability.figures import every_figure  # and so matplotlib

    return every_figure(results, job)


KIND = Kind(
    "reliability",
    Reliability,
    keys=tuple(ReliabilityOptions.model_fields),
    tables=("random", "design", "correlation"),
    headline=headline,
    figures=figures,
    remarks=remarks,
    template=Path(__file__).with_name("template.toml"),
    words=(*METHODS, *DISTRIBUTIONS, *SPACES),
    answers=answers,
    readout=readout,
    findings=findings,
    wanted=wanted,
)
