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


def _at_least(part: xr.Dataset) -> xr.DataArray:
    """The estimate of β, or its lower bound where no sample failed."""
    return with_bounds(part, "beta").where(~marks(part)[Mark.ALL_FAILED])


def _doubts(results: xr.Dataset, target: float) -> list[str]:
    """Of the cells whose bounds lie on both sides of the target."""

    def is_open(part: xr.Dataset) -> xr.DataArray:
        return (part["beta_low"] < target) & (part["beta_high"] >= target)

    lines = []
    if phrases.count(results, lambda part: is_open(part) & part["beta"].isnull(), *_BETAS):
        lines.append(
            "Where no sample failed, only a bound on β is known. Draw more samples, or use "
            'method = "conditional".'
        )
    if close := phrases.count(
        results, lambda part: is_open(part) & part["beta"].notnull(), *_BETAS
    ):
        some = phrases.in_all(results, close)
        lines.append(f"In {some} the 95% bounds of the estimate lie on both sides of the target.")
    return lines


def findings(results: xr.Dataset, extent: str) -> list[str]:
    """The sentences that open the report."""
    named = target_of(results)
    target = USUAL_TARGET if named is None else named
    aim = f"the target of {target:g}"
    if named is None:
        aim = f"{target:g} (the study names no target, and that is EN 1990's usual one)"

    def falls_short(part: xr.Dataset) -> xr.DataArray:
        return _at_most(part) < target

    def is_unknown(part: xr.Dataset) -> xr.DataArray:
        return ~falls_short(part) & ~(_at_least(part) >= target)

    doubts = _doubts(results, target)
    if results["status"].size == 1:
        cell = results.squeeze(results["status"].dims).compute()
        lines = [f"{answer(cell)}.".replace("no result", "The beam has no result")]
        if falls_short(cell):
            lines[0] += f" It falls short of {aim}."
        elif is_unknown(cell):
            lines[0] += f" It is not known whether it meets {aim}."
        else:
            lines[0] += f" It meets {aim}."
        return [*lines, *doubts, *best_factors(results)]

    short = phrases.how_many(results, falls_short, *_BETAS, by=DESIGN_FACTORS)
    lead = f"β falls short of {aim} in {short}."
    if unknown := phrases.how_many(results, is_unknown, *_BETAS, by=DESIGN_FACTORS, if_any=True):
        lead = f"Whether β meets {aim} is not known in {unknown}. It falls short in {short}."
    lines = [lead, *doubts, extent]
    if place := slices.place_of_least(results, _at_most, *_BETAS):
        at = phrases.by_dimension(results, place)
        is_an_estimate = results["beta"].isel(at).notnull()
        lowest = "The lowest estimate is" if is_an_estimate else "It is lowest"
        lines.append(f"{lowest} {phrases.where(results, at)}, where {answer(results.isel(at))}.")
    return [*lines, *best_factors(results)]
