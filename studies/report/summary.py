"""The facts about a result, for the terminal and for the report."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from kernels import INPUTS
from kernels.extend import with_unit
from studies import slices
from studies.kinds import kind_of
from studies.kinds.sweep.effects import MAX_SUMMARISED, main_effects


def facts(attrs: Mapping[str, Any], key: str) -> Any:
    return json.loads(attrs.get(key, "{}"))


def _value(name: str, value: Any) -> str:
    return (
        value
        if isinstance(value, str)
        else with_unit(value, INPUTS[name].unit if name in INPUTS else "1")
    )


def settings(attrs: Mapping[str, Any], key: str) -> str:
    """The "fixed" inputs or the "defaults", in a line."""
    return ", ".join(f"{k} = {_value(k, x)}" for k, x in facts(attrs, key).items()) or "none"


def axis_lines(results: xr.Dataset) -> dict[str, str]:
    lines = {}
    for name in slices.grid_axes(results):
        axis = results[name]
        low, high = (
            with_unit(x, axis.attrs["units"]) for x in (axis.min().item(), axis.max().item())
        )
        lines[name] = f"{axis.size:,} values, {low} to {high}" if axis.size > 1 else low
    return lines


def flag_lines(counts: Mapping[str, int], cells: int) -> list[str]:
    return [f"{name}: {n:,} ({100 * n / cells:.3g}%)" for name, n in counts.items()]


def effects_of(results: xr.Dataset) -> xr.Dataset | None:
    """The main effects of the headline variable, if it is a number over the grid alone."""
    data = slices.variable(results, None)
    if data.dtype.kind != "f" or "input" in data.dims or data.size > MAX_SUMMARISED:
        return None
    return main_effects(results, str(data.name))


def key_numbers(results: xr.Dataset, effects: xr.Dataset | None) -> list[dict[str, str]]:
    """Rows of the headline variable's range, and for a sweep each axis's share of its variance."""
    data = slices.variable(results, None)
    parts = {} if effects is None else {str(data.name): effects}
    if "input" in data.dims and data.size <= MAX_SUMMARISED:
        parts = {
            f"{data.name} of {name}": main_effects(results.isel(input=i), str(data.name))
            for i, name in enumerate(results["input"].to_numpy())
        }
    rows = []
    for i, model in enumerate(results["model"].to_numpy()):
        for quantity, part in parts.items():
            row = {"model": str(model), "quantity": quantity}
            for key in ("min", "mean", "max"):
                x = part[key][i].item()
                row[key] = (
                    "none" if math.isnan(x) else with_unit(float(f"{x:.4g}"), data.attrs["units"])
                )
            if kind_of(results).shares_of_variance and part.sizes["axis"] > 1:
                shares = zip(
                    [*part["axis"].to_numpy(), "interaction"],
                    [*part["share"][i], part["interaction"][i]],
                    strict=True,
                )
                row["shares of variance"] = ", ".join(
                    f"{k} {abs(x.item()):.1%}" for k, x in shares if x.notnull()
                )
            rows.append(row)
    return rows


def counts(results: xr.Dataset, name: str) -> list[str]:
    """How many cells have each value of a coded variable, if the result has it."""
    if name not in results:
        return []
    labels = slices.labels_of(results[name])
    found = zip(*np.unique(results[name], return_counts=True), strict=True)
    return ["Cells: " + ", ".join(f"{n:,} {labels[code]}" for code, n in found) + "."]


def invalid_samples(results: xr.Dataset) -> list[str]:
    """How many cells have samples with no result, if any do."""
    if "n_invalid" not in results or not (cells := int((results["n_invalid"] > 0).sum())):
        return []
    total = int(results["n_invalid"].sum())
    return [f"{cells:,} cells have {results['n_invalid'].long_name} ({total:,} in all)."]


def remarks(results: xr.Dataset) -> list[str]:
    """The study's notes, and whatever in the results a reader must not miss."""
    notes = list(facts(results.attrs, "notes"))
    if results["status"].size > MAX_SUMMARISED:
        return [*notes, "The grid is too large for key numbers here; use studies.main_effects."]
    return notes + kind_of(results).remarks(results)
