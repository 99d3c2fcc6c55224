"""Warnings of bare numbers that are taken in our units, in a study that is written in others."""

from collections.abc import Iterable, Mapping
from typing import Any

from kernels import Input
from kernels.variables.quantities import bare_number, is_plainly_a_fraction, may_be_in, rival_units
from kernels.variables.units import US_UNITS, shown_unit, standard_spelling
from sweep.grids.grid import Grid

_OURS = {"", "1", "degree", *US_UNITS}


def _rivals(entry: Input, grid: Grid, further: Iterable[str] = ()) -> list[str]:
    """The units, other than ours, that a bare number for this input may be meant in."""
    units = {*grid.written_in, *further, *(["in"] if grid.units == "US" else [])}
    foreign = sorted(unit for unit in units if standard_spelling(unit) not in _OURS)
    return [] if entry.unit == "1" else rival_units(entry, foreign)


def in_formulas(grid: Grid) -> list[str]:
    """Warnings of the grid's formulas."""
    found = []
    for formula, doubt in grid.unit_doubts:
        units = [doubt.bare[1]] if doubt.bare else ["mm", "MPa", "kN"]
        if doubt.is_of_any_study or any(_rivals(Input("", unit=unit), grid) for unit in units):
            found.append(str(formula.error(doubt.column, doubt)))
    return list(dict.fromkeys(found))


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
    found = []
    for key, value in options.items():
        if (number := bare_number(value)) and not is_plainly_a_fraction(entry, number):
            size = (sizes or {}).get(key, 0.0)
            for unit in _rivals(entry, grid, further):
                if may_be_in(entry, number, unit, size):
                    factor, ours = shown_unit(entry.unit)
                    taken = f"{number * factor:g} {ours}"
                    found.append(
                        f"{place}: {key} = {number:g} has no unit, so is taken as {taken}, though "
                        f'other values are in {unit}. Write "{number:g} {unit}" or "{taken}".'
                    )
                    break
    return found
