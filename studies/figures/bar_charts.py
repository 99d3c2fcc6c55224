"""Bars for one cell of a result, and the main effects of a sweep."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from studies.figures import style
from studies.figures.lines import FEW, draw_line
from studies.figures.view import MAX_SIDE, NothingToDraw
from studies.figures.wording import design_text, judge_title, model_title, plain, size_texts
from studies.results import slices
from studies.results.labels import Quantity, quantity_of, system_of

MAX_MODELS = 9


def cell_text(cell: xr.Dataset) -> str:
    """Where on the grid a cell is."""
    scalars = {k: x.item() for k, x in cell.coords.items() if x.ndim == 0 and k != "model"}
    settings = [quantity_of(cell, k, system_of(cell)).setting(x) for k, x in scalars.items()]
    return ",\n".join(", ".join(settings[i : i + 3]) for i in range(0, len(settings), 3))


def middle_cell(results: xr.Dataset) -> xr.Dataset:
    return results.isel(slices.usual_place(results, slices.grid_axes(results)))


@style.styled
def plot_bars(cell: xr.Dataset, names: list[str], title: str, by: str = "input") -> Figure:
    """Variables over `by` in one cell, largest first, with their bounds if they have any.

    With one signed variable this is a tornado chart.
    """
    cell = cell[[k for k in cell if str(k).startswith(tuple(names))]].compute()
    parts = [cell] if by == "model" else [cell.isel(model=i) for i in range(cell.sizes["model"])]
    if not (parts := [part for part in parts if part[names[0]].notnull().any()][:MAX_MODELS]):
        raise NothingToDraw(f"{names[0]} has no value in this cell.")
    size = "double" if by == "model" else None
    shape = max(0.45, 0.075 * cell.sizes[by]) / (2 if by == "model" else 1)
    figure, axes = style.panels(len(parts), shape, size, sharex=True)
    quantities = [quantity_of(cell, name, system_of(cell)) for name in names]
    for ax, part in zip(axes, parts, strict=True):
        order = np.argsort(np.nan_to_num(np.abs(part[names[0]].to_numpy())))
        part, rows, height = part.isel({by: order}), np.arange(order.size), 0.8 / len(names)
        for j, (name, quantity) in enumerate(zip(names, quantities, strict=True)):
            x, error = part[name].to_numpy() * quantity.factor, None
            if f"{name}_low" in part and f"{name}_high" in part and name != "V":
                error = np.abs(np.array([part[f"{name}_{end}"] for end in ("low", "high")]) - x)
            by_sign: Any = np.where(x < 0, style.COLOURS[3], style.COLOURS[0])
            colour = by_sign if len(names) == 1 else style.COLOURS[j]
            y = rows + 0.4 - (j + 0.5) * height
            ax.barh(y, x, height, xerr=error, color=colour, capsize=2, label=quantity.symbol)
        for row in np.flatnonzero(part[names[0]].isnull()):  # which must not read as no effect
            ax.annotate(" undefined", (0, row), va="center", size=7, color="0.35")
        labels = [str(name) for name in part[by].to_numpy()]
        if by == "model":
            ax.set_yticks(rows, [plain(model_title(cell, name)) for name in labels])
        else:
            ax.set_yticks(rows, [Quantity.named(name).symbol for name in labels])
            ax.set_title(style.wrapped(judge_title(cell, part["model"].item()), 2.8))
        ax.axvline(0, color="k", lw=0.6)
        ax.set_xlabel(", ".join(quantity.label for quantity in quantities))
    if len(names) > 1:
        axes[0].legend(loc="lower right")
    style.head(figure, title, design_text(cell), cell_text(cell))
    return figure


@style.styled
def plot_main_effects(effects: xr.Dataset, results: xr.Dataset) -> Figure:
    """The mean output along each axis, over all the others."""
    system = system_of(results)
    names = [k for k in effects["axis"].to_numpy() if effects.sizes[k] > 1 and k != "beam"]
    output = quantity_of(results, effects.attrs["output"], system)
    figure, axes = style.panels(len(names), 0.62, "double", sharey=True)
    models = effects["model"].to_numpy()
    dashes = ("-", "--", "-.", (0, (6, 1, 1, 1, 1, 1)))
    looks: list[Any] = [
        {"color": style.COLOURS[i % 8], "marker": "osD^v<>p"[i % 8], "ls": dashes[i // 8 % 4]}
        for i in range(len(models))
    ]
    for ax, name in zip(axes, names, strict=True):
        means = effects[f"mean_by_{name}"].isel(
            {name: slices.thinned_in_order(effects[name], MAX_SIDE)}
        )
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
    style.legend(
        figure, [(Line2D([], [], ms=3, **x), t) for x, t in zip(looks, titles, strict=True)]
    )
    sizes = size_texts(results, system) if output.ours == "kN" else []
    style.head(figure, "Main effects: the mean over all other axes", ", ".join(sizes))
    return figure
