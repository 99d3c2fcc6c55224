"""What a reliability study has found: each cell's β in words, and how many meet the target."""

import math
from collections.abc import Mapping
from typing import Any

import xarray as xr

from kernels.inner.inputs import DESIGN_FACTORS, FLAG_TEXTS
from studies.kinds.reliability.findings import governing_way
from studies.results import phrases, slices
from studies.results.labels import facts
from studies.results.marks import USUAL_TARGET, Mark, marks, target_of, with_bounds

_BETAS = ("beta", "beta_low", "beta_high")


def _beta_in_words(cell: xr.Dataset) -> str:
    beta, low, high = (cell[name].item() for name in _BETAS)
    if not math.isnan(beta):
        return f"β = {beta:.2f}" + ("" if math.isnan(low) else f" ({low:.2f} to {high:.2f})")
    if math.isfinite(low):
        return f"β is above {low:.2f}"
    return f"β is below {high:.2f}" if math.isfinite(high) else ""


def answer(cell: xr.Dataset) -> str:
    """One cell's β with its 95% bounds, what governs it, and its flags."""
    if not (beta := _beta_in_words(cell)):
        return "no result"
    notes = [f"{governing_way(cell)} governs"] if "governs" in cell else []
    notes += [words for flag, words in FLAG_TEXTS.items() if cell["status"].item() & flag]
    return "; ".join([beta, *notes])


def _factor_in_words(best: Mapping[str, Any], name: str) -> str:
    """A best single factor, and the β that it gives."""
    if not best[name]:
        return f"none, since {best.get('why', 'β is not known near the target in enough cells')}"
    return f"{best[name]:.3g}, giving β from {best['beta_min']:.2f} to {best['beta_max']:.2f}"


def best_factors(results: xr.Dataset) -> list[str]:
    """Of a calibration, a line for each model that judges."""
    design = slices.settings(results).get("design") or {}
    name = design.get("calibrate", "phi")
    symbol = name.replace("phi", "φ").replace("gamma", "γ")
    lines = []
    for judge, best in facts(results.attrs, f"best_{name}").items():
        line = (
            f"Best single {symbol} for {design['model']}, as judged by {judge} "
            f"over {phrases.cells(best['cells'])}: {_factor_in_words(best, name)}."
        )
        if outside := best.get("cells_outside_range"):
            line += (
                f" That counts {phrases.cells(outside)} outside a model's range. Without them it "
                f"is {_factor_in_words(best['within_range'], name)}."
            )
        lines.append(line)
    return lines


def _at_most(part: xr.Dataset) -> xr.DataArray:
    """The estimate of β, or its upper bound where every sample failed."""
    return with_bounds(part, "beta").where(~marks(part)[Mark.NO_FAILURE])


def _doubts(results: xr.Dataset, target: float) -> list[str]:
    """Of the cells that the count of those which fall short leaves open."""

    def is_open(part: xr.Dataset) -> xr.DataArray:
        return (part["beta_low"] < target) & (part["beta_high"] >= target)

    causes: dict[str, phrases.Holds] = {
        "there are too few samples to tell, since none failed or all did. Draw more, or use "
        'method = "conditional"': lambda part: is_open(part) & part["beta"].isnull(),
        "the 95% bounds of the estimate lie on both sides of the target": lambda part: (
            is_open(part) & part["beta"].notnull()
        ),
        "there is no result": lambda part: with_bounds(part, "beta").isnull(),
    }
    counts = {text: phrases.count(results, holds, *_BETAS) for text, holds in causes.items()}
    return [f"In {phrases.in_all(results, n)} {text}." for text, n in counts.items() if n]


def findings(results: xr.Dataset, extent: str) -> list[str]:
    """The sentences that open the report."""
    named = target_of(results)
    target = USUAL_TARGET if named is None else named
    aim = f"the target of {target:g}"
    if named is None:
        aim = f"{target:g} (the study names no target, and that is EN 1990's usual one)"

    def falls_short(part: xr.Dataset) -> xr.DataArray:
        return _at_most(part) < target

    doubts = _doubts(results, target)
    if results["status"].size == 1:
        cell = results.squeeze(results["status"].dims).compute()
        lines = [f"{answer(cell)}.".replace("no result", "The beam has no result")]
        if falls_short(cell):
            lines[0] += f" It falls short of {aim}."
        elif with_bounds(cell, "beta").where(~marks(cell)[Mark.ALL_FAILED]) >= target:
            lines[0] += f" It meets {aim}."
        return [*lines, *doubts, *best_factors(results)]

    short = phrases.how_many(results, falls_short, *_BETAS, by=DESIGN_FACTORS)
    lines = [f"β falls short of {aim} in {short}.", *doubts, extent]
    if place := slices.place_of_least(results, _at_most, *_BETAS):
        at = dict(zip(map(str, results["status"].dims), place, strict=True))
        lines.append(
            f"It is lowest {phrases.where(results, at)}, where {answer(results.isel(at))}."
        )
    return [*lines, *best_factors(results)]
