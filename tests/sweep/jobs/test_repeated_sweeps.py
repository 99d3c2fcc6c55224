"""A sweep that is run again from its plan gives what a first run would."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import kernels
import sweep
from tests.support import BEAM, without


def new_grid(**changes):
    axes = {"a_d": np.linspace(0.5, 2.5, 300), "fc": np.linspace(20, 90, 400)}
    return sweep.Grid(**BEAM | axes | changes)


def test_each_request_has_its_own_plan():
    grid = new_grid()
    retitled = replace(kernels.MODELS["sst"], title="Another title")
    requests = [
        ("sst", {}),
        (retitled, {}),
        (["russo", "sst"], {}),
        ("sst", {"outputs": ["V", "theta"]}),
        ("sst", {"dtype": "float32"}),
        ("sst", {"workers": 5}),
        ("sst", {"derived": {"half": "V/2"}}),
        ("sst", {"derived": {"half": "V/3"}}),
    ]
    for models, options in requests * 2:
        found = sweep.run(models, grid, **options)
        xr.testing.assert_identical(
            found, sweep.run(models, new_grid(), chunk_size=10**6, **options)
        )
        assert found.V.dtype == options.get("dtype", "float64")


def test_altering_a_result_spoils_no_other():
    grid, expected = new_grid(), sweep.run("sst", new_grid())
    earlier, spoilt = sweep.run("sst", grid), sweep.run("sst", grid)
    spoilt.V[...] = 0
    spoilt.attrs["title"] = "mine"
    spoilt.V.attrs["units"] = spoilt.fc.attrs["units"] = "kip"
    spoilt.status.attrs["flag_masks"].clear()
    spoilt.V[0].to_pandas().index.name = "a/d"
    for found in (earlier, sweep.run("sst", grid)):
        xr.testing.assert_identical(found, expected)
        assert found.indexes["a_d"].name == "a_d"


def test_an_altered_grid_is_planned_again():
    grid = new_grid()
    sweep.run("sst", grid)
    grid.fixed["b"] = 450.0
    assert json.loads(sweep.run("sst", grid).fixed)["b"] == 450
    grid.axes["fc"] = np.array([30.0, 40.0])
    sweep.run("sst", grid)
    grid.axes["fc"][0] = 25
    xr.testing.assert_identical(
        sweep.run("sst", grid), sweep.run("sst", new_grid(b=450, fc=[25, 40]))
    )


def test_altered_load_factors_are_used():
    loads = {"C1": {"x": 1500, "dead": 900, "live": 200}}
    beam = without(BEAM, "a_d") | {"span": 4600, "phi": 0.75}
    grid = sweep.Grid(**beam, loads=loads, combinations=[{"dead": 1.2, "live": 1.6}])
    before = sweep.run("sst", grid).utilisation.item()
    grid.loads.combinations[0]["live"] = 3.0
    after = sweep.run("sst", grid).utilisation.item()
    assert after / before == pytest.approx((1.2 * 900 + 3 * 200) / (1.2 * 900 + 1.6 * 200))


def test_a_warning_is_given_every_time():
    grid = sweep.Grid(**BEAM | {"d": "36 in", "V_u": 200, "phi": 0.75})
    for _ in range(2):
        with pytest.warns(kernels.InputWarning, match="200 has no unit") as caught:
            sweep.run("sst", grid)
        assert [x.filename for x in caught] == [__file__]


def test_a_grid_that_has_plans_still_pickles():
    grid = new_grid(tied={"fy": "400 + fc"}, derived={"half": "V/2"})
    size, first = len(pickle.dumps(grid)), sweep.run("sst", grid)
    assert len(pickle.dumps(grid)) == size
    assert_array_equal(sweep.run("sst", pickle.loads(pickle.dumps(grid))).V, first.V)
