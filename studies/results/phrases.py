"""Words about a result's cells, from which each kind of study makes its answers and remarks."""

from typing import Any

import numpy as np
import xarray as xr

from studies.results import slices
from studies.results.labels import quantity_of, system_of

FEW = 24  # cells whose answers are printed


def named_cell(results: xr.Dataset, place: tuple[int, ...]) -> tuple[xr.Dataset, str]:
    """The results at one place along the models and the axes, and that place in words."""
    dims = results["status"].dims
    cell = results.isel(dict(zip(dims, place, strict=True)))

    def shown(dim: Any) -> str:
        x = cell[dim].item()
        if isinstance(x, str):
            return x
        return f"{dim} = {quantity_of(results, dim, system_of(results)).text(x)}"

    return cell, ", ".join(map(shown, dims))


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
    line = f"{cells:,} cells have {results['n_invalid'].long_name}"
    line += f" ({int(results['n_invalid'].sum()):,} in all)."
    if "n_held" in results:
        held = int(results["n_held"].sum())
        rest = ", and the rest count as failures" if "pf" in results else ""
        is_all = held == results["n_invalid"].sum()
        line += (
            " All are held at the limit." if is_all else f" {held:,} are held at the limit{rest}."
        )
    return [line]
