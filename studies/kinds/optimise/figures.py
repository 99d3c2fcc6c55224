"""The figures of an optimisation: maps of the objective and of each choice, and the front."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from studies.figures import style
from studies.figures.bar_charts import cell_text
from studies.figures.overview import Figures, first_plane, overview, unless_empty
from studies.figures.view import NothingToDraw
from studies.figures.wording import judge_title
from studies.kinds.optimise.goal import goal_of
from studies.kinds.optimise.winners import name_of
from studies.kinds.reliability.findings import tally
from studies.results import slices
from studies.results.labels import quantity_of, system_of
from studies.results.slices import FRONT

MAX_FRONTS = 5  # in one panel
MAX_PANELS = 9
MAX_COLOURS = 20  # of a map of names


@style.styled
def plot_fronts(results: xr.Dataset) -> Figure:
    """The second objective against the first, for some values of the first free axis."""
    names = list(goal_of(results).objectives.values())
    along, *others = slices.free_axes(results) or [""]
    part = results[[*names, "front_status", "status"]].isel(slices.usual_place(results, others))
    part = part.squeeze([dim for dim in slices.grid_axes(part) if dim != along])
    if along:
        part = part.isel({along: slices.thinned_in_order(part[along], MAX_FRONTS)})
    part = part.isel(model=slice(MAX_PANELS)).compute()
    if part[names[0]].isnull().all():
        raise NothingToDraw("No beam qualifies in these cells.")

    system = system_of(results)
    first, second = (quantity_of(results, name, system) for name in names)
    count = part.sizes.get(along, 1)
    colours = colormaps["viridis"](np.linspace(0, 0.85, count))
    figure, axes = style.panels(part.sizes["model"], sharex=True, sharey=True)
    keys = {}
    for i, ax in enumerate(axes):
        for j, colour in enumerate(colours):
            front = part.isel({"model": i, along: j}, missing_dims="ignore")
            x = front[names[0]].to_numpy() * first.factor
            y = front[names[1]].to_numpy() * second.factor
            is_flagged = front["front_status"].to_numpy() > 0
            # No beam lies between two of the front, so the line goes in steps.
            (line,) = ax.step(x, y, where="post", color=colour, lw=0.8)
            ax.plot(x[~is_flagged], y[~is_flagged], "o", color=colour, ms=3)
            ax.plot(x[is_flagged], y[is_flagged], "o", color=colour, ms=3, mfc="white", mew=0.7)
            if along and np.isfinite(x).any():
                keys[j] = (line, quantity_of(results, along, system).setting(front[along].item()))
        ax.set_title(style.wrapped(judge_title(results, part["model"][i].item()), 2.8))
        ax.set(xlabel=first.label, ylabel=second.label if style.is_leftmost(ax) else "")
        ax.grid(alpha=0.3, lw=0.5)
    entries = [keys[j] for j in sorted(keys)]
    if (part["front_status"] > 0).any():
        hollow = Line2D([], [], color="k", ls="", marker="o", mfc="white", ms=3)
        entries.append((hollow, "outside the model's range"))
    style.head(figure, "The front: no other beam is better in both", cell_text(part))
    style.legend(figure, entries)
    return figure


def every_figure(results: xr.Dataset) -> Figures:
    objectives = list(goal_of(results).objectives.values())
    if slices.has_fronts(results):
        yield from unless_empty("front", plot_fronts, results)
        words = f"the beam of each front with the least {objectives[0]}"
        results = results.isel({FRONT: 0}).assign_coords({FRONT: words})
    plane = first_plane(results)
    yield from overview(plane, objectives[0], lines=True)
    if not slices.free_axes(plane):
        return
    for name in dict.fromkeys([*objectives[1:], *slices.settings(results)["choose"]]):
        has_names = name_of(name) in plane and len(slices.free_axes(plane)) > 1
        if has_names and len(tally(plane, name_of(name))) <= MAX_COLOURS:
            yield from overview(plane, name_of(name))
        elif name != objectives[0]:
            yield from overview(plane, name)
    if tally(plane, "solution").keys() - {"found", "no solution"}:
        yield from overview(plane.drop_vars(FRONT, errors="ignore"), "solution")
    if tally(plane, "blocked_by").keys() - {"nothing"}:
        yield from overview(plane.drop_vars(FRONT, errors="ignore"), "blocked_by")
