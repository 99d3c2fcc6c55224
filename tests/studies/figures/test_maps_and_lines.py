"""What the figures hold."""

import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.image import imread
from numpy.testing import assert_allclose
from pytest import approx

import studies
import sweep
from kernels import InputError
from studies.figures.style import render
from tests.support import BEAM, DATA

GRID = sweep.Grid(**BEAM | {"a_d": [0.5, 1, 2.5], "fc": [20, 40], "rho_v": [0, 0.004, 0.008]})


def test_a_map_has_symbols_units_one_scale_and_hatching():
    figure = studies.plot_map(sweep.run(["sst", "russo"], GRID), x="rho_v", y="fc", at={"a_d": 2.5})
    first, second, bar = figure.axes
    labels = (first.get_xlabel(), first.get_ylabel(), bar.get_ylabel())
    assert labels == (r"$\rho_v$ (%)", "$f'_c$ (MPa)", "$V$ (kN)")
    assert first.collections[0].norm is second.collections[0].norm
    assert "Russo" in second.get_title()
    assert "900\u00a0mm" in figure.get_suptitle()
    # At a/d = 2.5, sst is outside its range throughout, and russo only without stirrups.
    hatched = [ax.collections[1].get_paths()[0].get_extents() for ax in (first, second)]
    assert [region.x1 > 0.79 for region in hatched] == [True, False]


def test_a_map_holds_only_computed_values():
    results = sweep.run("aci318_19", GRID)
    mesh = studies.plot_map(results, x="rho_v", y="fc", at={"a_d": 1}).axes[0].collections[0]
    assert_allclose(mesh.get_array(), results.V.sel(a_d=1)[0])


def test_a_users_ratio_is_not_called_a_strength():
    results = sweep.run(["sst", "russo"], GRID)
    ratio = results.V.sel(model="sst") / results.V.sel(model="russo")
    for figure in (
        studies.plot_map(results.assign(ratio=ratio), "ratio"),
        studies.plot_map(ratio.rename("ratio")),
    ):
        assert figure.axes[-1].get_ylabel() == "ratio"
        assert "strength" not in figure.get_suptitle()


def test_log_axes_and_probabilities():
    grid = sweep.Grid(
        **BEAM | {"fc": [30, 40]}, dead={"start": 500, "stop": 1200, "num": 9, "log": True}
    )
    results = studies.reliability("sst", grid, {"model_error": {"from": "recorded"}}, "form")
    ax = studies.plot_map(results, "pf", x="dead").axes[0]
    assert ax.get_xscale() == "log"
    assert isinstance(ax.collections[0].norm, LogNorm)


def test_empty_panels_are_not_drawn():
    results = sweep.run(["sst", "aci318_19"], GRID, ["mode"])
    assert len(studies.plot_map(results, "mode").axes) == 1
    with pytest.raises(InputError):
        studies.plot_map(results, "mode", models="sst")


def test_models_and_tests_on_the_users_own_axes():
    results = sweep.run(["sst", "russo"], sweep.Grid(**BEAM | {"a_d": np.linspace(0.5, 2, 31)}))
    ax, tests = Figure().subplots(), pd.DataFrame(BEAM | {"a_d": [1, 1.5], "V_test": [1900, 1500]})
    assert studies.plot_lines(results, by="model", tests=tests, ax=ax) is ax.figure
    drawn = [line.get_xydata() for line in ax.lines] + [x.get_offsets() for x in ax.collections]
    drawn = np.concatenate(drawn)
    for point in ([1, 1900], [1.5, 1500], *([0.5, V] for V in results.V[:, 0].to_numpy())):
        assert np.isclose(drawn, point).all(axis=1).any()


def test_lines_by_beam():
    results = studies.run_study(DATA / "studies" / "named_beams.toml")
    (legend,) = studies.plot_lines(results, x="fc", by="beam").legends
    assert {"TG-1", "TG-2"} <= {text.get_text() for text in legend.get_texts()}


@pytest.mark.parametrize(("size", "mm"), [("single", 90), ("double", 190)])
def test_journal_sizes(size, mm):
    figure = studies.plot_map(sweep.run("sst", GRID), size=size)
    assert imread(io.BytesIO(render(figure))).shape[1] == approx(mm / 25.4 * 300, abs=1)
    assert b"Nominal shear strength</text>" in render(figure, "svg")
    assert figure._repr_png_().startswith(b"\x89PNG")
