"""Maps and line families of any gridded result."""

import textwrap
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from kernels import InputError, Status
from kernels.extend import UNDEFINED, unknown
from studies import slices
from studies.figures import style

__all__ = ["plot_lines", "plot_map"]

MAX_SIDE, MAX_LINES, MAX_PANELS = 400, 7, 25
_PANEL_DIMS = ("model", "input")
# A light line on a dark one shows against both ends of the colour scale.
_STROKES = (((0, 0, 0, 0.25), 1.3), ((1, 1, 1, 0.95), 0.5))
_HATCHES = {
    "outside the model's range": "////",
    "flexure first": "\\\\\\\\",
    "no failure seen: lower bound": "...",
}


class View:
    """One variable over one or two axes, in panels, with the other axes fixed."""

    def __init__(
        self, results: xr.Dataset, output: str | None, chosen: Sequence[str | None],
        at: Mapping[str, Any] | None, models: Any,
    ) -> None:  # fmt: skip
        results = slices.select(results, at, models)
        data = slices.variable(results, output)
        free = [str(d) for d in data.dims if results[d].dtype.kind in "iuf" and data.sizes[d] > 1]
        for name in filter(None, chosen):
            if name not in free or chosen.count(name) > 1:
                raise unknown("free axis", name, [d for d in free if d != name])
        spare = iter([name for name in free if name not in chosen])
        self.axes = [name for name in (given or next(spare, None) for given in chosen) if name]
        self.panel_dims = [dim for dim in _PANEL_DIMS if dim in data.dims]
        where: dict[Any, Any] = {
            dim: slices.usual_position(results, str(dim))
            for dim in data.dims
            if dim not in (*self.axes, *self.panel_dims)
        }
        for dim in self.axes:
            where[dim] = slices.thinned_in_order(results[dim], MAX_SIDE)
        helpers = [k for k in ("status", "share_outside", "n_fail", "beta_low") if k in results]
        self.part = results[[*dict.fromkeys([data.name, *helpers])]].isel(where).load()
        self.data = self.part[data.name]
        if data.name == "beta" and "n_fail" in helpers:
            self.data = self.data.where(~self._no_failure(), self.part["beta_low"])
            self.data.attrs = data.attrs
        sizes = (range(data.sizes[dim]) for dim in self.panel_dims)
        self.panels = [dict(zip(self.panel_dims, i, strict=True)) for i in product(*sizes)]
        if len(self.panels) > MAX_PANELS:  # the first models, with all their inputs
            per_model = data.sizes.get("input", 1)
            self.panels = self.panels[: max(MAX_PANELS // per_model, 1) * per_model]

    def _no_failure(self) -> xr.DataArray:
        return (self.part["n_fail"] == 0) & self.part["beta_low"].notnull()

    def coordinate(self, i: int) -> Any:
        axis = self.part[self.axes[i]]
        return axis.to_numpy() * style.scale(axis.attrs)

    def label(self, i: int) -> str:
        return style.label(self.axes[i], self.part[self.axes[i]].attrs)

    def values(self, panel: Mapping[str, int], data: xr.DataArray | None = None) -> Any:
        """A panel's values, with the x axis last."""
        data = self.data if data is None else data
        data = data.broadcast_like(self.data).isel(panel).transpose(*self.axes[::-1])
        return data.to_numpy()

    def flags(self) -> dict[str, xr.DataArray]:
        part, (outside, flexure, bound) = self.part, _HATCHES
        flags = {}
        if "share_outside" in part:  # some sample is nearly always flagged, so mark the majority
            flags[outside] = part["share_outside"] > 0.5
        elif "status" in part and self.data.name != "status":
            flags[outside] = part["status"] & int(Status.OUTSIDE_RANGE) > 0
            flags[flexure] = part["status"] & int(Status.FLEXURE_FIRST) > 0
        if self.data.name == "beta" and "n_fail" in part:
            flags[bound] = self._no_failure()
        return {text: mask for text, mask in flags.items() if mask.any()}

    def figure(self) -> tuple[Figure, list[Any]]:
        figure, axes = style.panels(len(self.panels), sharex=True, sharey=True)
        for ax, panel in zip(axes, self.panels, strict=True):
            names = [style.symbol(self.part[dim].to_numpy()[i]) for dim, i in panel.items()]
            ax.set(title=": ".join(names), xlabel=self.label(0))
        fixed = [
            style.setting(name, x.item(), x.attrs)
            if x.dtype.kind in "iuf"
            else style.plain(x.item())
            for name, x in self.data.coords.items()
            if x.ndim == 0
        ]
        meaning = style.plain(self.data.attrs.get("long_name", self.data.name))
        meaning = meaning[0].upper() + meaning[1:] if meaning[0].isascii() else meaning
        meaning = textwrap.fill(meaning, int(figure.get_figwidth() * 13))
        figure.suptitle(meaning + ("\n" + ", ".join(fixed) if fixed else ""))
        return figure, axes


def _legend(figure: Figure, handles: list[Any]) -> None:
    if handles:
        columns = min(len(handles), int(figure.get_figwidth() / 2))
        figure.legend(handles=handles, loc="outside lower center", ncols=columns)


def _codes(view: View, axes: list[Any]) -> list[Any]:
    names = slices.labels_of(view.data)
    present = [int(code) for code in np.unique(view.data) if code != UNDEFINED]
    # A code keeps its colour from figure to figure, unless there are too many for that.
    palette = (
        style.COLOURS if len(present) <= 8 else mpl.colormaps["tab20"].resampled(20)(range(20))
    )
    index = present if max(present, default=0) < 8 else range(len(present))
    colours = [palette[i % len(palette)] for i in index]
    for ax, panel in zip(axes, view.panels, strict=True):
        codes = view.values(panel)
        shown = np.ma.masked_where(codes == UNDEFINED, np.searchsorted(present, codes))
        scale = {"cmap": ListedColormap(colours or ["w"]), "vmin": -0.5, "vmax": len(present) - 0.5}
        ax.pcolormesh(view.coordinate(0), view.coordinate(1), shown, rasterized=True, **scale)
    texts = [style.symbol(names.get(code, code)) for code in present]
    return [Patch(facecolor=c, label=t) for c, t in zip(colours, texts, strict=True)]


def _contours(view: View, figure: Figure, axes: list[Any], level: float | None) -> list[Any]:
    factor, x, y = style.scale(view.data.attrs), view.coordinate(0), view.coordinate(1)
    fields = [np.ma.masked_invalid(view.values(panel) * factor) for panel in view.panels]
    known = np.concatenate([field.compressed() for field in fields])
    if not known.size:
        return []
    low, high = known.min(), known.max()
    pad = 0.05 * abs(high) + 1e-3 * (high == 0) if high - low <= 1e-9 * abs(high) else 0
    levels = np.array(MaxNLocator(12).tick_values(low - pad, high + pad))
    levels[0], levels[-1] = min(levels[0], low), max(levels[-1], high)
    crossed = False
    for ax, field in zip(axes, fields, strict=True):
        bands = ax.contourf(x, y, field, levels=levels, cmap="viridis")
        if field.mask.any():  # contours leave out the valid points next to a hole
            ax.pcolormesh(x, y, field, cmap="viridis", norm=bands.norm, zorder=0, rasterized=True)
        if level is not None and field.count() and field.min() < level < field.max():
            ax.contour(x, y, field, [level], colors=style.COLOURS[3], linewidths=2, zorder=3)
            crossed = True
    label = style.label(view.data.name, view.data.attrs)
    figure.colorbar(
        bands, ax=axes, label=label, aspect=25, pad=0.02, shrink=min(1, 7 / figure.get_figheight())
    )
    target = f"{style.symbol(view.data.name, view.data.attrs)} = {level or 0:g}"
    return [Line2D([], [], color=style.COLOURS[3], lw=2, label=target)] * crossed


def _cell_edges(x: Any) -> Any:
    """Each cell's two ends, just inside it, so that hatching follows the cells."""
    edges = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
    inset = np.diff(edges) * 1e-6
    return np.column_stack([edges[:-1] + inset, edges[1:] - inset]).ravel()


@style.styled
def plot_map(
    results: xr.Dataset,
    output: str | None = None,
    x: str | None = None,
    y: str | None = None,
    *,
    at: Mapping[str, Any] | None = None,
    models: str | Sequence[str] | None = None,
    level: float | None = None,
) -> Figure:
    """A map over two axes, with models side by side on one scale and flagged regions hatched.

    Other axes are fixed `at` given values, or at their middle. A coded output such as `mode` is
    drawn in flat colours. `level` picks out one contour.
    """
    view = View(results, output, [x, y], at, models)
    if len(view.axes) < 2:
        raise InputError("A map needs two axes with several values each. Plot lines instead.")
    figure, axes = view.figure()
    is_code = view.data.dtype.kind != "f"
    handles = _codes(view, axes) if is_code else _contours(view, figure, axes, level)
    xs, ys, flags = view.coordinate(0), view.coordinate(1), view.flags()
    edges = _cell_edges(xs), _cell_edges(ys)
    for ax, panel in zip(axes, view.panels, strict=True):
        for text, mask in flags.items():
            cells = view.values(panel, mask).repeat(2, axis=0).repeat(2, axis=1)
            for colour, width in _STROKES if cells.any() else ():
                region = ax.contourf(
                    *edges, cells, [0.5, 1.5], colors="none", hatches=[_HATCHES[text]]
                )
                region.set(edgecolor=colour, linewidth=0, hatch_linewidth=width)
        ax.set(facecolor=style.MISSING, xlim=xs[[0, -1]], ylim=ys[[0, -1]])
        ax.set_ylabel(view.label(1) if ax.get_subplotspec().is_first_col() else "")
    handles += [Patch(fc="#46688c", ec="white", hatch=_HATCHES[text], label=text) for text in flags]
    if (view.data == UNDEFINED if is_code else view.data.isnull()).any():
        handles.append(Patch(facecolor=style.MISSING, label="no result"))
    _legend(figure, handles)
    return figure


@style.styled
def plot_lines(
    results: xr.Dataset,
    output: str | None = None,
    x: str | None = None,
    by: str | None = None,
    *,
    at: Mapping[str, Any] | None = None,
    models: str | Sequence[str] | None = None,
    level: float | None = None,
) -> Figure:
    """An output against one axis, with a line for each value of another. Flags are dotted."""
    view = View(results, output, [x, by], at, models)
    if not view.axes:
        raise InputError("Lines need an axis with several values.")
    if view.data.dtype.kind != "f":
        raise InputError(f"{view.data.name} is a code, not a quantity. Plot it as a map.")
    figure, axes = view.figure()
    family = view.part[view.axes[1]] if len(view.axes) > 1 else None
    rows = slices.thinned(1 if family is None else family.size, MAX_LINES)
    colours = mpl.colormaps["viridis"](np.linspace(0, 0.88, rows.size))
    flags, xs = view.flags(), view.coordinate(0)
    flagged = sum(flags.values(), xr.zeros_like(view.data, bool)) > 0
    for ax, panel in zip(axes, view.panels, strict=True):
        lines = np.atleast_2d(view.values(panel)) * style.scale(view.data.attrs)
        marks = np.atleast_2d(view.values(panel, flagged))
        for row, colour in zip(rows, colours, strict=True):
            ax.plot(xs, lines[row], ":", color=colour, lw=1.2)
            solid = np.where(marks[row], np.nan, lines[row])
            ax.plot(xs, solid, color=colour, marker="o" if xs.size <= 30 else "", ms=2.5)
        if level is not None:
            ax.axhline(level, color=style.COLOURS[3], lw=1)
        ax.grid(alpha=0.3)
        if ax.get_subplotspec().is_first_col():
            ax.set_ylabel(style.label(view.data.name, view.data.attrs))
    if family is not None:
        texts = [style.setting(family.name, family[row].item(), family.attrs) for row in rows]
        keys = [Line2D([], [], color=c, label=t) for c, t in zip(colours, texts, strict=True)]
        figure.legend(handles=keys, loc="outside right center")
    _legend(figure, [Line2D([], [], color="k", ls=":", label=", or ".join(flags))] * bool(flags))
    return figure
