"""Put a study's options to the rule for bare numbers, in kernels/variables/bare_numbers.py."""

from collections.abc import Iterable, Mapping
from typing import Any

from kernels import Input
from kernels.variables.bare_numbers import doubts_of_options, foreign_units
from sweep.grids.grid import Grid


def in_formulas(grid: Grid) -> list[str]:
    """Warnings of the grid's formulas."""
    units = foreign_units(grid.written_in, grid.units)
    warnings = [
        str(formula.error(doubt.column, doubt))
        for formula, doubt in grid.unit_doubts
        if doubt.matters_beside(units)
    ]
    return list(dict.fromkeys(warnings))


def in_options(
    place: str,
    entry: Input,
    options: Mapping[str, Any],
    grid: Grid,
    sizes: Mapping[str, float] | None = None,
    further: Iterable[str] = (),
) -> list[str]:
    """Warnings of options that are values of one input, such as its mean or a bound on it.

    Those in `sizes` are shares of that size, as a scatter is. `further` units are written nearby.
    """
    units = foreign_units([*grid.written_in, *further], grid.units)
    return doubts_of_options(place, entry, options, units, sizes or {})
