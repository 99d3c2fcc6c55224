"""Contours say the right value, stay whole, and never cross a jump."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.contour import ContourSet
from pytest import approx

import kernels
import studies
import sweep
from tests.support import BEAM

AXES = {"a_d": np.linspace(0.5, 2, 46), "fc": np.linspace(20, 80, 41)}


def field(formula):
    grid = xr.Dataset(coords=AXES)
    return formula(grid.a_d, grid.fc).transpose(*AXES).rename("z")


def contours(ax):
    lines = next(x for x in ax.collections if isinstance(x, ContourSet))
    return [(z, x) for z, pieces in zip(lines.levels, lines.allsegs, strict=True) for x in pieces]


@pytest.mark.parametrize(("units", "unit", "kN", "MPa"), [
    ("SI", "kN", 1, 1), ("US", "kip", 4.448222, 0.006894757),
])  # fmt: skip
def test_a_label_gives_the_strength_at_its_place(units, unit, kN, MPa):
    ax = studies.plot_map(sweep.run("russo", sweep.Grid(**BEAM | AXES)), units=units).axes[0]
    assert len(ax.texts) >= 3
    for label in ax.texts:
        (a_d, fc), (number, its_unit) = label.get_position(), label.get_text().split()
        V = kernels.evaluate("russo", **BEAM | {"a_d": a_d, "fc": fc * MPa})["V"]
        assert (float(number) * kN, its_unit) == (approx(V, rel=0.005), unit)


def test_no_contour_lies_in_a_jump():
    ax = studies.plot_map(field(lambda a_d, fc: fc + 200 * (a_d > 1.21))).axes[0]
    points = np.concatenate([x for _, x in contours(ax)])
    assert points[:, 0].min() < 1 and points[:, 0].max() > 1.5
    assert not ((points[:, 0] > 1.201) & (points[:, 0] < 1.233)).any()


@pytest.mark.parametrize("limits", [{}, {"xlim": (1.5, 2), "ylim": (60, 80)}])
def test_labels_lie_whole_within_the_frame_and_apart(limits):
    figure = studies.plot_map(field(lambda a_d, fc: 100 * fc * a_d), **limits)
    figure.draw_without_rendering()
    ax = figure.axes[0]
    boxes = [label.get_window_extent() for label in ax.texts]
    assert len(boxes) >= 3
    for box in boxes:
        assert ax.bbox.contains(*box.min) and ax.bbox.contains(*box.max)
        assert box.count_overlaps(boxes) == 1


def test_a_coarse_grid_has_none():
    grid = sweep.Grid(**BEAM | AXES | {"fc": [20, 40, 60]})
    assert not studies.plot_map(sweep.run("russo", grid)).axes[0].texts


def test_nor_has_one_with_a_wide_gap():
    grid = sweep.Grid(**BEAM | AXES | {"fc": [*range(20, 30), 60]})
    assert not studies.plot_map(sweep.run("russo", grid)).axes[0].texts


def test_no_label_bridges_a_jump():
    figure = studies.plot_map(field(lambda a_d, fc: 10 * fc - 300 * a_d - 100 * (fc > 50.5)))
    figure.draw_without_rendering()
    ax = figure.axes[0]
    _, jump = ax.transData.transform((1, 50.75))
    boxes = [label.get_window_extent() for label in ax.texts]
    assert min(box.y0 for box in boxes) < jump < max(box.y1 for box in boxes)
    assert not any(box.y0 < jump < box.y1 for box in boxes)
