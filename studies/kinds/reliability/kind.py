"""The record of the reliability kind."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from kernels.inner.inputs import FLAG_TEXTS
from studies.kinds import Kind
from studies.kinds.record import Figures
from studies.kinds.reliability import findings
from studies.kinds.reliability.methods.registry import METHODS
from studies.kinds.reliability.study import Reliability, ReliabilityOptions
from studies.random.correlation import SPACES
from studies.random.distributions import DISTRIBUTIONS
from studies.results import phrases, slices
from studies.results.labels import facts
from sweep.inner import Job


def headline(results: xr.Dataset) -> str:
    return "beta" if METHODS[slices.settings(results)["method"]].gives_beta else "R_mean"


def _in_words(best: Mapping[str, Any], name: str) -> str:
    """A best single factor, and the β that it gives."""
    if not best[name]:
        return f"none, since {best.get('why', 'β is not known near the target in enough cells')}"
    return f"{best[name]:.3g}, giving β from {best['beta_min']:.2f} to {best['beta_max']:.2f}"


def remarks(results: xr.Dataset) -> list[str]:
    lines = phrases.counts(results, "outcome") + phrases.invalid_samples(results)
    lines += findings.governing_ways(results)
    design = slices.settings(results).get("design") or {}
    name = design.get("calibrate", "phi")
    symbol = name.replace("phi", "φ").replace("gamma", "γ")
    for judge, best in facts(results.attrs, f"best_{name}").items():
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


def _answer(results: xr.Dataset, place: tuple[int, ...]) -> str:
    cell, where = phrases.named_cell(results, place)
    beta, low, high = (cell[name].item() for name in ("beta", "beta_low", "beta_high"))
    if not math.isnan(beta):
        text = f"β = {beta:.2f}" + ("" if math.isnan(low) else f" ({low:.2f} to {high:.2f})")
    elif math.isfinite(low):
        text = f"β is above {low:.2f}"
    elif math.isfinite(high):
        text = f"β is below {high:.2f}"
    else:
        return f"{where}: no result"
    notes = [f"{findings.governing_way(cell)} governs"] if "governs" in cell else []
    notes += [words for flag, words in FLAG_TEXTS.items() if cell["status"].item() & flag]
    return "; ".join([f"{where}: {text}", *notes])


def answers(results: xr.Dataset, job: Job) -> list[str]:
    if "beta" not in results or results["status"].size > phrases.FEW:
        return []
    return [_answer(results, place) for place in np.ndindex(job.shape)]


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
)
