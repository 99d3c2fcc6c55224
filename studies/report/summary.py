"""The facts about a result, for the terminal and for the report."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from kernels.inner.values import unit_system, with_unit
from studies.kinds import kind_of
from studies.kinds.sweep.effects import MAX_SUMMARISED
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


def axis_in_words(values: Any, quantity: Quantity) -> str:
    if values.dtype.kind not in "iuf":
        more = f" and {values.size - 12:,} more" if values.size > 12 else ""
        return ", ".join(values[:12]) + more
    low = quantity.text(values.min())
    high = quantity.text(values.max())
    return f"{values.size:,} values, {low} to {high}" if values.size > 1 else low


def axis_lines(results: xr.Dataset) -> dict[str, str]:
    system = system_of(results)
    return {
        name: axis_in_words(results[name].to_numpy(), quantity_of(results, name, system))
        for name in slices.grid_axes(results)
    }


def flag_lines(counts: Mapping[str, int], cells: int) -> list[str]:
    return [f"{name}: {n:,} ({100 * n / cells:.3g}%)" for name, n in counts.items()]


def remarks(results: xr.Dataset) -> list[str]:
    """The study's notes, and whatever in the results a reader must not miss."""
    notes = list(facts(results.attrs, "notes"))
    if results["status"].size > MAX_SUMMARISED:
        return [*notes, "The grid is too large for key numbers here; use studies.main_effects."]
    return notes + kind_of(results).remarks(results)
