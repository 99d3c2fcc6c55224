"""Bars for one cell of a result, and the main effects of a sweep."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from studies.figures import style
from studies.figures.lines import FEW, draw_line
from studies.figures.view import MAX_SIDE, NothingToDraw
from studies.figures.wording import (
    design_text,
    held_texts,
    judge_title,
    model_title,
    plain,
    size_texts,
)
from studies.results import slices
from studies.results.labels import Quantity, input_of, quantity_of, system_of

MAX_MODELS = 9


def cell_text(cell: xr.Dataset) -> str:
    """Where on the grid a cell is."""
    scalars = {k: x.item() for k, x in cell.coords.items() if x.ndim == 0 and k != "model"}
    settings = [quantity_of(cell, k, system_of(cell)).setting(x) for k, x in scalars.items()]
    return ",\n".join(", ".join(settings[i : i + 3]) for i in range(0, len(settings), 3))


def middle_cell(results: xr.Dataset) -> xr.Dataset:
    return results.isel(slices.usual_place(results, slices.grid_axes(results)))


def _panel_values(cell: xr.Dataset, name: str, by: str) -> list[xr.Dataset]:
    """What each panel shows: the models side by side, or one model that has a value of `name`."""
    parts = [cell]
    if by != "model":
        parts = [cell.isel(model=i) for i in range(cell.sizes["model"])]
    parts = [part for part in parts if part[name].notnull().any()]
    if not parts:
        raise NothingToDraw(f"{name} has no value in this cell.")
    return parts[:MAX_MODELS]


def _error_bars(part: xr.Dataset, name: str, factor: float) -> Any:
    """How far a variable's lower and upper bounds lie from its values, or None to draw none."""
    low = f"{name}_low"
    high = f"{name}_high"
    if name == "V" or low not in part or high not in part:
        return None
    return factor * np.abs(np.array([part[low], part[high]]) - part[name].to_numpy())


def _draw_bars(ax: Axes, part: xr.Dataset, names: list[str], quantities: list[Quantity]) -> None:
    """In each row, a bar for each variable. A lone variable is coloured by its sign."""
    height = 0.8 / len(names)
    for i, (name, quantity) in enumerate(zip(names, quantities, strict=True)):
        values = part[name].to_numpy() * quantity.factor
        colour: Any = style.COLOURS[i]
        if len(names) == 1:
            colour = np.where(values < 0, style.COLOURS[3], style.COLOURS[0])
        y = np.arange(values.size) + 0.4 - (i + 0.5) * height
        errors = _error_bars(part, name, quantity.factor)
        ax.barh(y, values, height, xerr=errors, color=colour, capsize=2, label=quantity.symbol)
    for row in np.flatnonzero(part[names[0]].isnull()):  # which must not read as no effect
        ax.annotate(" undefined", (0, row), va="center", size=7, color="0.35")


def _label_rows(ax: Axes, cell: xr.Dataset, part: xr.Dataset, by: str) -> None:
    """Name each row. Where the rows are inputs, the panel's title names its model."""
    names = [str(name) for name in part[by].to_numpy()]
    rows = np.arange(len(names))
    if by == "model":
        ax.set_yticks(rows, [plain(model_title(cell, name)) for name in names])
    else:
        ax.set_yticks(rows, [input_of(cell, name, system_of(cell)).symbol for name in names])
        ax.set_title(style.wrapped(judge_title(cell, part["model"].item()), 2.8))


@style.styled
def plot_bars(cell: xr.Dataset, names: list[str], title: str, by: str = "input") -> Figure:
    """Horizontal bars of the variables `names` in one cell, with their bounds if they have any.

    There is a row for each place along the dimension `by`, and the row where the first variable
    is largest is on top. With one signed variable this is a tornado chart.
    """
    held = held_texts(cell, system_of(cell))
    with_bounds = [name for name in cell if str(name).startswith(tuple(names))]
    cell = cell[with_bounds].compute()
    parts = _panel_values(cell, names[0], by)
    shape = max(0.45, 0.075 * cell.sizes[by])  # a panel's height over its width
    if by == "model":
        figure, axes = style.panels(len(parts), shape / 2, "double", sharex=True)
    else:
        figure, axes = style.panels(len(parts), shape, sharex=True)
    quantities = [quantity_of(cell, name, system_of(cell)) for name in names]
    for ax, part in zip(axes, parts, strict=True):
        lengths = np.nan_to_num(np.abs(part[names[0]].to_numpy()))
        in_order = part.isel({by: np.argsort(lengths)})
        _draw_bars(ax, in_order, names, quantities)
        _label_rows(ax, cell, in_order, by)
        ax.axvline(0, color="k", lw=0.6)
        ax.set_xlabel(", ".join(quantity.label for quantity in quantities))
    if len(names) > 1:
        axes[0].legend(loc="lower right")
    style.head(figure, title, design_text(cell), cell_text(cell), *held)
    return figure


def _line_style(i: int) -> dict[str, Any]:
    """That of the i-th model. The dashes change each time that the eight colours are used up."""
    dashes = ("-", "--", "-.", (0, (6, 1, 1, 1, 1, 1)))
    return {"color": style.COLOURS[i % 8], "marker": "osD^v<>p"[i % 8], "ls": dashes[i // 8 % 4]}


@style.styled
def plot_main_effects(effects: xr.Dataset, results: xr.Dataset) -> Figure:
    """The mean output along each axis, over all the others."""
    system = system_of(results)
    names = [k for k in effects["axis"].to_numpy() if effects.sizes[k] > 1 and k != "beam"]
    output = quantity_of(results, effects.attrs["output"], system)
    figure, axes = style.panels(len(names), 0.62, "double", sharey=True)
    models = effects["model"].to_numpy()
    looks = [_line_style(i) for i in range(len(models))]
    for ax, name in zip(axes, names, strict=True):
        shown = slices.thinned_in_order(effects[name], MAX_SIDE)
        means = effects[f"mean_by_{name}"].isel({name: shown})
        axis = quantity_of(results, name, system)
        x = means[name].to_numpy() * axis.factor
        for y, look in zip(means.to_numpy() * output.factor, looks, strict=True):
            draw_line(ax, x, y, np.zeros(x.size, bool), x.size > FEW, **look)
        if slices.is_logarithmic(results[name]):
            ax.set_xscale("log")
            style.plain_log_ticks(ax.xaxis, x.max() / x.min())
        ax.set(xlabel=axis.label, ylabel=f"mean {output.label}" if style.is_leftmost(ax) else "")
        ax.grid(alpha=0.3, lw=0.5)
    titles = [plain(model_title(results, model)) for model in models]
    samples = [Line2D([], [], ms=3, **look) for look in looks]
    style.legend(figure, list(zip(samples, titles, strict=True)))
    sizes = size_texts(results, system) if output.ours == "kN" else []
    style.head(figure, "Main effects: the mean over all other axes", ", ".join(sizes))
    return figure
