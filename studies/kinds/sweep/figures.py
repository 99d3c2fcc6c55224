"""The figures that a sweep leaves."""

import xarray as xr

from studies.figures.bar_charts import plot_main_effects
from studies.figures.lines import plot_lines
from studies.figures.maps import plot_map
from studies.figures.overview import Figures, first_plane, overview, unless_empty
from studies.figures.view import MAX_SIDE
from studies.kinds.sweep.effects import MAX_SUMMARISED, disagreement, main_effects
from studies.results import slices
from sweep.inner import Job


def _between_models(plane: xr.Dataset, name: str) -> Figures:
    thin = plane.isel(
        {k: slices.thinned(plane.sizes[k], MAX_SIDE) for k in slices.free_axes(plane)}
    )
    between = disagreement(thin[[name, "status"]].load(), name)
    between.attrs = plane.attrs
    yield from unless_empty("map_spread", plot_map, between, "spread")
    yield from unless_empty("map_lowest_model", plot_map, between, "lowest")


def every_figure(results: xr.Dataset, job: Job) -> Figures:
    name = slices.headline(results)
    plane = first_plane(results)
    yield from overview(plane, name, lines=True)
    further = ("V_design", "utilisation", "mode", "deflection", "share_above", *job.grid.derived)
    for other in (other for other in further if other in results and other != name):
        giving = [model.name for model in job.models if other in model.outputs]
        yield from overview(slices.select(plane, None, giving), other)
    if results[name].dtype.kind == "f":
        axes = slices.free_axes(results)
        if len(axes) > 2 and results[name].size <= MAX_SUMMARISED:
            yield "main_effects", plot_main_effects(main_effects(results, name), results)
        if results.sizes["model"] > 1 and len(axes) > 1:
            yield from unless_empty("models", plot_lines, plane, name, by="model")
            yield from _between_models(plane, name)
