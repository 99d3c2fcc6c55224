"""The record of the reliability kind."""

from pathlib import Path

import xarray as xr

from studies.kinds import Kind
from studies.kinds.reliability.figures import figures
from studies.kinds.reliability.methods.registry import METHODS
from studies.kinds.reliability.study import Reliability, ReliabilityOptions
from studies.random.correlation import SPACES
from studies.random.distributions import DISTRIBUTIONS
from studies.report import summary
from studies.results import slices


def headline(results: xr.Dataset) -> str:
    return "beta" if METHODS[slices.settings(results)["method"]].gives_beta else "R_mean"


def remarks(results: xr.Dataset) -> list[str]:
    lines = summary.counts(results, "outcome") + summary.invalid_samples(results)
    design = slices.settings(results).get("design") or {}
    name = design.get("calibrate", "phi")
    for judge, best in summary.facts(results.attrs, f"best_{name}").items():
        answer = f"none, since {best.get('why', 'β is not known near the target in enough cells')}"
        if best[name]:
            answer = (
                f"{best[name]:.3g}, giving β from {best['beta_min']:.2f} to {best['beta_max']:.2f}"
            )
        symbol = name.replace("phi", "φ").replace("gamma", "γ")
        lines.append(
            f"Best single {symbol} for {design['model']}, as judged by {judge} "
            f"over {best['cells']:,} cells: {answer}."
        )
    return lines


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
)
