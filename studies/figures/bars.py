"""Bars for one cell of a result, and the main effects of a sweep."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from studies import slices
from studies.figures import style
from studies.figures.grids import MAX_SIDE

MAX_MODELS = 9


def cell_text(cell: xr.Dataset | xr.DataArray) -> str:
    """Where on the grid a cell is."""
    scalars = ((k, x) for k, x in cell.coords.items() if x.ndim == 0 and x.dtype.kind == "f")
    return ", ".join(style.setting(name, x.item(), x.attrs) for name, x in scalars)


def middle_cell(results: xr.Dataset) -> xr.Dataset:
    return results.isel({k: slices.usual_position(results, k) for k in slices.grid_axes(results)})


@style.styled
def plot_bars(cell: xr.Dataset, names: list[str], title: str, by: str = "input") -> Figure:
    """Variables over `by` in one cell, largest first, with their bounds if they have any.

    With one signed variable this is a tornado chart.
    """
    several = by != "model"
    count = min(cell.sizes["model"], MAX_MODELS) if several else 1
    figure, axes = style.panels(count, (3.1, max(1.8, 0.2 * cell.sizes[by])), sharex=True)
    for i, ax in enumerate(axes):
        part = (cell.isel(model=i) if several else cell).compute()
        order = np.argsort(np.nan_to_num(np.abs(part[names[0]].to_numpy())))
        part, rows, height = part.isel({by: order}), np.arange(order.size), 0.8 / len(names)
        for j, name in enumerate(names):
            factor = style.scale(part[name].attrs)
            x, error = part[name].to_numpy() * factor, None
            if f"{name}_low" in part and f"{name}_high" in part and name != "V":
                error = np.abs(np.array([part[f"{name}_{end}"] for end in ("low", "high")]) - x)
            colour: Any = (
                np.where(x < 0, style.COLOURS[3], style.COLOURS[0]) if len(names) == 1 else None
            )
            y, text = rows + 0.4 - (j + 0.5) * height, style.symbol(name, part[name].attrs)
            ax.barh(y, x, height, xerr=error, color=colour, capsize=2, label=text)
        ax.set_yticks(rows, [style.symbol(name) for name in part[by].to_numpy()])
        ax.axvline(0, color="k", lw=0.6)
        ax.set_title(style.plain(part["model"].item()) if several else "")
        ax.set_xlabel(", ".join(style.label(name, part[name].attrs) for name in names))
    if len(names) > 1:
        axes[0].legend(loc="lower right")
    figure.suptitle(f"{title}\n{cell_text(cell)}".strip())
    return figure


@style.styled
def plot_main_effects(effects: xr.Dataset) -> Figure:
    """The mean output along each axis, over all the others."""
    names = [name for name in effects["axis"].to_numpy() if effects.sizes[name] > 1]
    figure, axes = style.panels(len(names), (2.3, 1.9), sharey=True)
    for ax, name in zip(axes, names, strict=True):
        shown = slices.thinned_in_order(effects[name], MAX_SIDE)
        means = effects[f"mean_by_{name}"].isel({name: shown})
        x = means[name].to_numpy() * style.scale(means[name].attrs)
        for i, model in enumerate(effects["model"].to_numpy()):
            dashes = ("-", "--", "-.", ":")[i // len(style.COLOURS) % 4]
            ax.plot(x, means[i] * style.scale(means.attrs), dashes, label=style.plain(model))
        ax.set_xlabel(style.label(name, means[name].attrs))
        ax.grid(alpha=0.3)
        if ax.get_subplotspec().is_first_col():
            ax.set_ylabel("mean " + style.label(effects.attrs["output"], means.attrs))
    figure.legend(handles=axes[0].get_lines(), loc="outside right center")
    figure.suptitle("Main effects: the mean over all other axes")
    return figure
