"""The record of the reliability kind."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from studies.kinds import Kind
from studies.kinds.reliability import findings
from studies.kinds.reliability.figures import figures
from studies.kinds.reliability.methods.registry import METHODS
from studies.kinds.reliability.study import Reliability, ReliabilityOptions
from studies.random.correlation import SPACES
from studies.random.distributions import DISTRIBUTIONS
from studies.report import summary
from studies.results import slices


def headline(results: xr.Dataset) -> str:
    return "beta" if METHODS[slices.settings(results)["method"]].gives_beta else "R_mean"


def _in_words(best: Mapping[str, Any], name: str) -> str:
    """A best single factor, and the β that it gives."""
    if not best[name]:
        return f"none, since {best.get('why', 'β is not known near the target in enough cells')}"
    return f"{best[name]:.3g}, giving β from {best['beta_min']:.2f} to {best['beta_max']:.2f}"


def remarks(results: xr.Dataset) -> list[str]:
    lines = summary.counts(results, "outcome") + summary.invalid_samples(results)
    lines += findings.governing_ways(results)
    design = slices.settings(results).get("design") or {}
    name = design.get("calibrate", "phi")
    symbol = name.replace("phi", "φ").replace("gamma", "γ")
    for judge, best in summary.facts(results.attrs, f"best_{name}").items():
        line = (
            f"Best single {symbol} for {design['model']}, as judged by {judge} "
            f"over {best['cells']:,} cells: {_in_words(best, name)}."
        )
        if outside := best.get("cells_outside_range"):
            line += (
                f" That counts {outside:,} cells outside a model's range. Without them it is "
                f"{_in_words(best['within_range'], name)}."
            )
        lines.append(line)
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
