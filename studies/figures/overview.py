"""The figures that suit one variable of a result, by how many axes it has."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from studies.figures.bar_charts import middle_cell, plot_bars
from studies.figures.lines import plot_lines
from studies.figures.maps import plot_map
from studies.figures.view import NothingToDraw
from studies.results import slices

Figures = Iterator[tuple[str, Figure]]


def unless_empty(name: str, plot: Callable[..., Figure], *args: Any, **options: Any) -> Figures:
    """The figure with its name, or nothing if it would be empty."""
    with suppress(NothingToDraw):
        yield name, plot(*args, **options)


def first_plane(results: xr.Dataset) -> xr.Dataset:
    """The part that default figures show, so that nothing else is read."""
    return results.isel(slices.usual_place(results, slices.free_axes(results)[2:]))


def overview(results: xr.Dataset, name: str, lines: bool = False, **options: Any) -> Figures:
    """A map if there are two axes, lines if one, and bars if none."""
    count = len(slices.free_axes(results))
    is_number = results[name].dtype.kind == "f"
    if count >= 2:
        yield from unless_empty(f"map_{name}", plot_map, results, name, **options)
    if is_number and (count == 1 or (count and lines)):
        yield from unless_empty(f"lines_{name}", plot_lines, results, name, **options)
    if is_number and count == 0 and "input" not in results[name].dims:
        title = results[name].attrs["long_name"]
        cell = middle_cell(results)
        yield from unless_empty(
            f"bars_{name}", plot_bars, cell, [name], title[0].upper() + title[1:], "model"
        )
