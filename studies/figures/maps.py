"""Maps of any gridded result. Each cell is one computed value, so a jump stays a jump."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from kernels import InputError
from kernels.inner.inputs import UNDEFINED
from kernels.inner.values import Floats, Value
from studies.figures import style
from studies.figures.contours import draw_contours
from studies.figures.framing import Limits, Side, limits_of
from studies.figures.view import Results, View
from studies.figures.wording import model_title, plain
from studies.results import slices
from studies.results.kind_registry import maker_of
from studies.results.labels import code_in_words, input_of, labels_of
from studies.results.marks import BOUND_COLOURS, Mark, if_missing

COARSE = 8  # up to this many values, an axis's cells are drawn apart
_HALO = [withStroke(linewidth=1.8, foreground="white")]
_DARK = (0, 0, 0, 0.5)
#: Each mark's hatch, the colour of that, and its outline.
_LOOKS = {
    Mark.INCOMPLETE: ("--", _DARK, "dashdot"),
    Mark.OUTSIDE: ("//", (1, 1, 1, 0.8), "solid"),
    Mark.FLEXURE: ("\\\\", (0.85, 0.2, 0.2, 0.8), "dashed"),
    Mark.NO_FAILURE: (".", _DARK, "dotted"),
    Mark.ALL_FAILED: ("o", (1, 1, 1, 0.8), "dotted"),
    Mark.AT_A_BOUND: (".", (0.95, 0.55, 0.7, 1), "dotted"),
    Mark.IN_DOUBT: ("||", _DARK, "dashdot"),
}


class _Cells:
    """The edges of a map's cells, halfway between the computed values."""

    def __init__(self, view: View) -> None:
        self.centres = [view.coordinate(i) for i in (0, 1)]
        self.edges = [self._edges(view, i) for i in (0, 1)]
        self.is_coarse = [view.is_named(i) or self.centres[i].size <= COARSE for i in (0, 1)]

    def _edges(self, view: View, i: int) -> Floats:
        x = self.centres[i]
        if view.is_named(i):
            return np.arange(x.size + 1) - 0.5
        by_ratio = slices.is_logarithmic(view.results[view.axes[i]])
        between = np.sqrt(x[1:] * x[:-1]) if by_ratio else (x[1:] + x[:-1]) / 2
        return np.concatenate([x[:1], between, x[-1:]])

    def stepped(self, values: Any) -> tuple[Floats, Floats, Any]:
        """Each cell's value at its four corners, so that a contour follows the cells' edges."""
        ends = (
            np.column_stack([x[:-1] + np.diff(x) / 1e6, x[1:] - np.diff(x) / 1e6])
            for x in self.edges
        )
        x, y = (pairs.ravel() for pairs in ends)
        return x, y, values.repeat(2, axis=0).repeat(2, axis=1)

    def fill(self, ax: Axes, values: Any, **colours: Any) -> Any:
        mesh = ax.pcolormesh(*self.edges, values, rasterized=True, **colours)
        for edges, is_coarse, rule in zip(
            self.edges, self.is_coarse, (ax.axvline, ax.axhline), strict=True
        ):
            for edge in edges[1:-1] if is_coarse and edges.size < 40 else ():
                rule(edge, color="white", lw=1.2)
        return mesh


def _codes(view: View, cells: _Cells, axes: list[Axes]) -> list[Any]:
    names = labels_of(view.data)
    fields = [view.values(panel) for panel in view.panels]
    present = [int(code) for code in np.unique(fields) if code != UNDEFINED]
    # A code keeps its colour from figure to figure, unless there are too many for that.
    palette = style.COLOURS if len(present) <= 8 else mpl.colormaps["tab20"](range(20))
    colours = [
        palette[i % len(palette)] for i in (present if max(present) < 8 else range(len(present)))
    ]
    for ax, codes in zip(axes, fields, strict=True):
        shown = np.ma.masked_where(codes == UNDEFINED, np.searchsorted(present, codes))
        cells.fill(ax, shown, cmap=ListedColormap(colours), vmin=-0.5, vmax=len(present) - 0.5)
    return [
        Patch(facecolor=colour, label=_code_name(view, str(names.get(code, code))))
        for colour, code in zip(colours, present, strict=True)
    ]


def _code_name(view: View, name: str) -> str:
    if view.data.name == "lowest":
        return plain(model_title(view.results, name))
    if view.data.name == "dominant":
        return input_of(view.results, name, view.system).symbol
    return plain(code_in_words(name))


def _scale(view: View, known: Floats, clim: Limits) -> Normalize:
    ends = (known.min(), known.max())
    low, high = ends if clim is None else limits_of("clim", clim, view.quantity, known)
    if view.is_probability:
        if low <= 0:
            raise InputError("clim must be above 0, since that scale is logarithmic.")
        return LogNorm(low / 1.01, high * 1.01)
    pad = (0.05 * abs(high) or 1e-3) if high - low <= 1e-9 * abs(high) else 0
    return Normalize(low - pad, high + pad)


def _numbers(
    view: View, cells: _Cells, axes: list[Axes], level: float | None, clim: Limits
) -> list[Any]:
    factor = view.quantity.factor
    fields = [np.ma.masked_invalid(view.values(panel) * factor) for panel in view.panels]
    fields = [np.ma.masked_less_equal(x, 0) for x in fields] if view.is_probability else fields
    estimates = [
        np.ma.masked_where(view.only_bounded(panel), field)
        for panel, field in zip(view.panels, fields, strict=True)
    ]
    has_estimates = any(x.count() for x in estimates)
    known = np.concatenate([x.compressed() for x in (estimates if has_estimates else fields)])
    crossed = False
    scale = _scale(view, known, clim)
    kind = maker_of(view.results.attrs)
    is_smooth = not any(cells.is_coarse) and not (kind and kind.goes_in_steps)
    for ax, panel, field, estimate in zip(axes, view.panels, fields, estimates, strict=True):
        mesh = cells.fill(ax, estimate, cmap="viridis", norm=scale)
        if is_smooth and not view.is_probability:
            unit = plain(view.quantity.unit)
            draw_contours(ax, cells.centres, estimate, scale, unit, level and level * factor)
        field = np.ma.masked_where(view.only_bounded(panel, level), field)
        if level is not None and field.count() and field.min() < level * factor <= field.max():
            points = cells.stepped(field) if any(cells.is_coarse) else (*cells.centres, field)
            line = ax.contour(*points, [level * factor], colors="k", linewidths=1.6, zorder=4)
            line.set_path_effects([withStroke(linewidth=3.2, foreground=style.COLOURS[1])])
            crossed = True
    figure = axes[0].figure
    shrink = min(1, 5 / figure.bbox.height * figure.dpi)
    beyond = ("neither", "min", "max", "both")[
        (scale(known) < 0).any() + 2 * (scale(known) > 1).any()
    ]
    figure.colorbar(
        mesh, ax=axes, label=view.quantity.label, aspect=25, pad=0.02, shrink=shrink, extend=beyond
    )
    if level is None or not crossed:
        return []
    halo = [withStroke(linewidth=3.2, foreground=style.COLOURS[1])]
    return [
        Line2D([], [], color="k", lw=1.6, path_effects=halo, label=view.quantity.setting(level))
    ]


def _flags(view: View, cells: _Cells, axes: list[Axes]) -> list[Any]:
    handles = []
    # A mark that fills its cells goes under the others.
    for mark, (text, mask) in sorted(view.flags().items(), key=lambda x: x[0] not in BOUND_COLOURS):
        hatch, colour, dashes = _LOOKS[mark]
        flagged = [view.values(panel, mask) for panel in view.panels]
        for ax, where in zip(axes, flagged, strict=True):
            if where.any():
                fill = BOUND_COLOURS.get(mark, "none")
                region = ax.contourf(
                    *cells.stepped(where), [0.5, 1.5], colors=fill, hatches=[hatch]
                )
                region.set(edgecolor=colour, linewidth=0, hatch_linewidth=0.5)
            if where.any() and not where.all():
                outline = ax.contour(*cells.stepped(where), [0.5], colors="k", linestyles=dashes)
                outline.set(linewidth=0.7, path_effects=_HALO, zorder=3)
        if any(where.any() for where in flagged):
            swatch = Patch(fc=BOUND_COLOURS.get(mark, "#6fb5ad"), ec=colour, hatch=hatch * 2, lw=0)
            handles.append(((swatch, Patch(fill=False, ec="k", ls=dashes, lw=0.7)), text))
    return handles


@style.styled
def plot_map(
    results: Results,
    output: str | None = None,
    x: str | None = None,
    y: str | None = None,
    *,
    at: Mapping[str, Value] | None = None,
    models: str | Sequence[str] | None = None,
    level: Value = None,
    units: str | None = None,
    size: str | int | None = None,
    title: str | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    xlim: Limits = None,
    ylim: Limits = None,
    clim: Limits = None,
    ax: Axes | Sequence[Axes] | None = None,
) -> Figure:
    """A map over two axes, with models side by side on one scale and flagged regions marked.

    Each cell shows a computed value, so a jump stays a jump. On a fine grid, labelled contours
    are drawn wherever the values are smooth.

    Parameters
    ----------
    results : Dataset, DataArray, path or URL
        A study's results, its store, or a quantity worked out from them.
    output : str, optional
        By default the study's headline.
    x : str, optional
        The axis along the bottom. By default `x` and `y` are the study's first two axes.
    y : str, optional
        The axis up the side.
    at : mapping, optional
        Values for the other axes, in mm and MPa or with units. By default their middles.
    models : str or list of str, optional
        By default all.
    level : float or str, optional
        A value to mark, in the output's unit.
    units : {"SI", "US"}, optional
        By default the study's.
    size : {"single", "double"}, optional
        One column of a journal (90 mm) or two (190 mm).
    title : str, optional
        In place of the figure's own title. The line that says what is fixed stays.
    xlabel : str, optional
        In place of the label along the bottom.
    ylabel : str, optional
        In place of the label up the side.
    xlim : pair, optional
        The ends of the horizontal axis, in mm, MPa and kN or with units.
    ylim : pair, optional
        The ends of the vertical axis, in mm, MPa and kN or with units.
    clim : pair, optional
        The ends of the colour scale, in the output's unit or with their own.
    ax : Axes or a list of them, optional
        Draw here, one for each panel.

    Returns
    -------
    matplotlib.figure.Figure
        It saves at 300 dpi.

    Examples
    --------
    >>> grid = sweep.Grid(a_d=[1, 2], fc=[30, 50], b=300, d=900, plate=300, rho="2%")
    >>> studies.plot_map(sweep.run("sst", grid), x="a_d", y="fc").axes[0].get_xlabel()
    '$a/d$'
    """
    view = View(results, output, [x, y], at, models, units)
    if len(view.axes) < 2:
        raise InputError("A map needs two axes with several values each. Plot lines instead.")
    if view.is_code and clim is not None:
        raise InputError(f"clim needs a map of numbers, and {view.data.name} holds names.")
    figure, axes = view.figure(ax, size, title)
    cells = _Cells(view)
    for each in axes:
        view.mark_axis(each.yaxis, 1)
        each.set(
            facecolor=style.MISSING, xlim=cells.edges[0][[0, -1]], ylim=cells.edges[1][[0, -1]]
        )
        if ax is None and not style.is_leftmost(each):
            each.set_ylabel("")
    for i, side in enumerate((Side("x", xlabel, xlim), Side("y", ylabel, ylim))):
        side.apply(axes, view.axis(i), None if view.is_named(i) else cells.centres[i])
    keys = (
        _codes(view, cells, axes)
        if view.is_code
        else _numbers(view, cells, axes, view.level(level), clim)
    )
    entries = [(key, key.get_label()) for key in keys] + _flags(view, cells, axes)
    fields = np.array([view.values(panel) for panel in view.panels])
    if (fields == UNDEFINED if view.is_code else np.isnan(fields)).any():
        why = if_missing(view.results, str(view.data.name))
        entries.append((Patch(facecolor=style.MISSING), why))
    style.legend(figure if ax is None else axes[-1], entries)
    return figure
