"""The facts about a result, for the terminal and for the report."""

import math
from collections.abc import Mapping
from typing import Any

import xarray as xr

from kernels.inner.values import unit_system, with_unit
from studies.kinds import kind_of
from studies.kinds.sweep.effects import MAX_SUMMARISED, main_effects
from studies.results import slices
from studies.results.labels import Quantity, facts, quantity_of, system_of


def stated(attrs: Mapping[str, Any]) -> dict[str, str]:
    """The fixed inputs, the defaults, and any formulas, each in a line."""
    system = unit_system(attrs.get("unit_system"))
    units = facts(attrs, "input_units")

    def shown(name: str, value: Any) -> str:
        unit = units.get(name) or Quantity.named(name).ours
        return value if isinstance(value, str) else with_unit(value, unit, system, name)

    lines = {
        key: ", ".join(f"{name} = {shown(name, x)}" for name, x in facts(attrs, key).items())
        for key in ("fixed", "defaults", "tied", "derived")
    }
    formulas = {f"{k} (in mm, MPa and kN)": lines[k] for k in ("tied", "derived") if lines[k]}
    return {key: lines[key] or "none" for key in ("fixed", "defaults")} | formulas


def axis_lines(results: xr.Dataset) -> dict[str, str]:
    lines = {}
    for name in slices.grid_axes(results):
        values = results[name].to_numpy()
        if values.dtype.kind not in "iuf":
            more = f" and {values.size - 12:,} more" if values.size > 12 else ""
            lines[name] = ", ".join(values[:12]) + more
            continue
        low, high = map(
            quantity_of(results, name, system_of(results)).text, (values.min(), values.max())
        )
        lines[name] = f"{values.size:,} values, {low} to {high}" if values.size > 1 else low
    return lines


def flag_lines(counts: Mapping[str, int], cells: int) -> list[str]:
    return [f"{name}: {n:,} ({100 * n / cells:.3g}%)" for name, n in counts.items()]


def key_numbers(results: xr.Dataset) -> list[dict[str, str]]:
    """Rows of the headline variable's range, and for a sweep each axis's share of its variance."""
    if slices.has_fronts(results):
        results = results.isel({slices.FRONT: 0})
    data = slices.variable(results, None)
    if data.dtype.kind != "f" or data.size > MAX_SUMMARISED:
        return []
    if "input" not in data.dims:
        parts = {str(data.name): main_effects(results, str(data.name))}
    else:
        parts = {
            f"{data.name} of {name}": main_effects(results.isel(input=i), str(data.name))
            for i, name in enumerate(results["input"].to_numpy())
        }
    rows = []
    shown = quantity_of(results, data.name, system_of(results))
    for i, model in enumerate(results["model"].to_numpy()):
        for quantity, part in parts.items():
            row = {"model": str(model), "quantity": quantity}
            for key in ("min", "mean", "max"):
                x = part[key][i].item()
                row[key] = (
                    "none"
                    if math.isnan(x)
                    else shown.text(float(f"{x * shown.factor:.4g}") / shown.factor)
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


def remarks(results: xr.Dataset) -> list[str]:
    """The study's notes, and whatever in the results a reader must not miss."""
    notes = list(facts(results.attrs, "notes"))
    if results["status"].size > MAX_SUMMARISED:
        return [*notes, "The grid is too large for key numbers here; use studies.main_effects."]
    return notes + kind_of(results).remarks(results)
