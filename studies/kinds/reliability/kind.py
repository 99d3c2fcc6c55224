"""The record of the reliability kind."""

from pathlib import Path

import xarray as xr

from studies.distributions import DISTRIBUTIONS
from studies.kinds import Kind
from studies.kinds.reliability.figures import figures
from studies.kinds.reliability.study import METHODS, Reliability
from studies.report import summary


def remarks(results: xr.Dataset) -> list[str]:
    lines = summary.counts(results, "outcome") + summary.invalid_samples(results)
    for model, best in summary.facts(results.attrs, "best_phi").items():
        found = f"{best['phi']}, giving β from {best.get('beta_min')} to {best.get('beta_max')}"
        none = "none, since β is not known near the target in enough cells (try form)"
        answer = found if best["phi"] else none
        lines.append(f"Best single φ for {model}, over {best['cells']:,} cells: {answer}.")
    return lines


KIND = Kind(
    "reliability",
    Reliability,
    keys=("method", "samples", "seed", "target_cov", "flexure"),
    tables=("random", "design", "correlation"),
    headline=lambda results: "beta" if "beta" in results else "R_mean",
    figures=figures,
    remarks=remarks,
    template=Path(__file__).with_name("template.toml"),
    words=(*METHODS, *DISTRIBUTIONS, "rank"),
)
