"""Families of lines through any gridded result, with a user's tests as points."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from kernels import InputError
from kernels.inner.graphs import Formula, Program, leaves, value_of
from kernels.inner.values import Floats, Value
from studies.figures import style
from studies.figures.contours import jumps
from studies.figures.framing import Limits, Side
from studies.figures.view import Results, View
from studies.results import slices
from studies.results.labels import facts

if TYPE_CHECKING:
    from studies.tables.reading import TableSource

MAX_LINES = 7
MAX_NAMED_LINES = 28
FEW = 4  # so few values say nothing of what lies between them, and are not joined
BEYOND = "0.6"
_MARKERS = "osD^v<>"
_DASHES = ("-", "--", "-.", (0, (6, 1, 1, 1, 1, 1)))


def draw_line(ax: Axes, x: Floats, y: Floats, flagged: Any, joined: bool, **look: Any) -> None:
    """One line. Where it is flagged it is dotted, and its markers are hollow."""
    colour = look["color"]
    marker = look["marker"] if x.size <= 16 or not joined else ""
    if joined:
        gaps = np.flatnonzero(jumps(x, y)) + 1
        xs, ys, sound = (np.insert(v, gaps, np.nan) for v in (x, y, np.where(flagged, np.nan, y)))
        ax.plot(xs, ys, ":", color=colour, lw=1)
        ax.plot(xs, sound, color=colour, ls=look["ls"])
    for points, face in ((flagged, "white"), (~flagged, colour)) if marker else ():
        if points.any():
            ax.plot(x[points], y[points], marker, ls="", color=colour, mfc=face, ms=3, mew=0.7)


def _looks(view: View) -> dict[int, dict[str, Any]]:
    """How to draw each line that is shown, by its place in the family."""
    count = view.coordinate(1).size if len(view.axes) > 1 else 1
    if len(view.axes) > 1 and not view.is_named(1):
        rows = slices.thinned(count, MAX_LINES)
        colours = list(mpl.colormaps["viridis"](np.linspace(0, 0.85, rows.size)))
    else:
        rows = slices.thinned(count, MAX_NAMED_LINES)
        colours = [*style.COLOURS[:6], "k"]
    return {
        row: {"color": colours[i % 7], "marker": _MARKERS[i % 7], "ls": _DASHES[i // 7]}
        for i, row in enumerate(rows)
    }


def _tests(view: View, source: "TableSource") -> tuple[Floats, Floats, Any]:
    """Each test's place on the x axis, its measured value, and its place among the lines if any."""
    from studies.tables.reading import read_table

    table = read_table(source)
    name = str(view.data.name)
    formulas = facts(view.results.attrs, "derived")

    def value(key: str) -> Any:
        if key in formulas:
            formula = Formula(key, formulas[key])
            inputs = {name: value(name) for name in formula.reads}
            return Program({key: formula.on(leaves(formula.reads))})(inputs)[key]
        try:
            known = {k: x for k, x in table.values.items() if f"{k}_test" not in table.values}
            return (
                table.values.get(f"{key}_test")
                if f"{key}_test" in table.values
                else value_of(key, known)
            )
        except KeyError:
            raise InputError(
                f"{table.source} gives no {key}, so its tests cannot be shown here."
            ) from None

    x, y = np.broadcast_arrays(value(view.axes[0]), value(name))
    among = None
    if len(view.axes) > 1 and not view.is_named(1):
        with suppress(InputError):
            among = np.broadcast_to(value(view.axes[1]), x.shape) * view.axis(1).factor
    return x * view.axis(0).factor, y * view.quantity.factor, among


def _colours_of_tests(view: View, looks: dict[int, dict[str, Any]], among: Floats) -> Any:
    """That of the nearest line. It is grey for a test over half a step beyond the outermost."""
    lines = view.coordinate(1)[list(looks)]
    colours = mpl.colors.to_rgba_array([*(look["color"] for look in looks.values()), BEYOND])
    ends = (1.5 * lines[0] - lines[1] / 2, 1.5 * lines[-1] - lines[-2] / 2)
    nearest = np.searchsorted((lines[1:] + lines[:-1]) / 2, among)
    return colours[np.where((among >= ends[0]) & (among <= ends[1]), nearest, -1)]


@style.styled
def plot_lines(
    results: Results,
    output: str | None = None,
    x: str | None = None,
    by: str | None = None,
    *,
    at: Mapping[str, Value] | None = None,
    models: str | Sequence[str] | None = None,
    level: Value = None,
    tests: "TableSource | None" = None,
    units: str | None = None,
    size: str | int | None = None,
    title: str | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    xlim: Limits = None,
    ylim: Limits = None,
    ax: Axes | Sequence[Axes] | None = None,
) -> Figure:
    """An output against one axis, with a line for each value of another. Flags are dotted.

    Parameters
    ----------
    results : Dataset, DataArray, path or URL
        A study's results, its store, or a quantity worked out from them.
    output : str, optional
        By default the study's headline.
    x : str, optional
        The axis along the bottom.
    by : str, optional
        The axis that has a line for each value. It may be "model" or "beam".
    at : mapping, optional
        Values for the other axes, in mm and MPa or with units. By default their middles.
    models : str or list of str, optional
        By default all.
    level : float or str, optional
        A value to mark, in the output's unit.
    tests : path, DataFrame or Table, optional
        Measured strengths, drawn as points.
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
    ax : Axes or a list of them, optional
        Draw here, one for each panel.

    Returns
    -------
    matplotlib.figure.Figure
        It saves at 300 dpi.

    Examples
    --------
    >>> grid = sweep.Grid(a_d=[1, 2], fc=[30, 50], b=300, d=900, plate=300, rho="2%")
    >>> figure = studies.plot_lines(sweep.run(["sst", "russo"], grid), x="a_d", by="model")
    >>> figure.axes[0].get_ylabel()
    '$V$ (kN)'
    """
    view = View(results, output, [x, by], at, models, units)
    is_crowded = len(view.panels) > 1 and (len(view.axes) == 1 or isinstance(ax, Axes))
    if by is None and is_crowded and view.panel_dims == ["model"] and np.asarray(ax).size == 1:
        view = View(results, output, [x, "model"], at, models, units)
    if not view.axes or view.axes == ["model"]:
        raise InputError("Lines need an axis with several values.")
    if view.is_code:
        raise InputError(f"{view.data.name} is a code, not a quantity. Plot it as a map.")
    figure, axes = view.figure(ax, size, title)
    flags = dict(view.flags().values())
    xs = view.coordinate(0)
    looks = _looks(view)
    flagged = sum(flags.values(), xr.zeros_like(view.data, bool)) > 0
    joined = xs.size > FEW and not view.is_named(0)
    mark = view.level(level)
    points = None if tests is None else _tests(view, tests)
    is_coloured = points is not None and points[2] is not None
    inks = _colours_of_tests(view, looks, points[2]) if points and is_coloured else "k"
    drawn = set()
    for each, panel in zip(axes, view.panels, strict=True):
        lines = np.atleast_2d(view.values(panel)) * view.quantity.factor
        marks = np.atleast_2d(view.values(panel, flagged))
        for row in (row for row in looks if np.isfinite(lines[row]).any()):
            draw_line(each, xs, lines[row], marks[row], joined, **looks[row])
            drawn.add(row)
        if mark is not None:
            each.axhline(mark * view.quantity.factor, color="k", lw=0.8, ls="--")
        if points is not None:
            each.scatter(*points[:2], 14, inks, marker="+", linewidths=0.8, zorder=3)
        each.set_yscale("log" if view.is_probability else "linear")
        each.grid(alpha=0.3, lw=0.5)
        if ax is not None or style.is_leftmost(each):
            each.set_ylabel(view.quantity.label)
    values = view.data.to_numpy() * view.quantity.factor
    Side("x", xlabel, xlim).apply(axes, view.axis(0), None if view.is_named(0) else xs)
    Side("y", ylabel, ylim).apply(axes, view.quantity, values)

    entries = []
    for row in sorted(drawn) if len(view.axes) > 1 else ():
        look: dict[str, Any] = dict(looks[row])
        if not joined:
            look["ls"] = ""
        elif xs.size > 16:
            look["marker"] = ""
        entries.append((Line2D([], [], ms=3, **look), view.names(1)[row]))
    if flags:
        hollow = {"ls": ":"} if joined else {"ls": "", "marker": "o", "mfc": "white", "ms": 3}
        entries.append((Line2D([], [], color="k", lw=1, **hollow), ", or ".join(flags)))
    if mark is not None:
        entries.append((Line2D([], [], color="k", lw=0.8, ls="--"), view.quantity.setting(mark)))
    if points is not None:
        seen = sum(map(axes[0].viewLim.contains, *points[:2]))
        known = np.isfinite(points[0] + points[1]).sum()
        count = f"{seen} of {known}" if seen < known else known
        label = f"{count} tests, each with its own other inputs"
        label += ", in the colour of the nearest line (grey if none is near)" * is_coloured
        entries.append((Line2D([], [], color="k", marker="+", ls="", mew=0.6), label))
    style.legend(figure if ax is None else axes[-1], entries)
    return figure
