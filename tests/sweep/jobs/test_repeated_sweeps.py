"""A sweep that is run again from its plan gives what a first run would."""

import json
from dataclasses import replace

import cloudpickle
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import kernels
import sweep
from tests.support import BEAM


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


def test_a_warning_is_given_every_time():
    grid = sweep.Grid(**BEAM | {"d": "36 in", "V_u": 200, "phi": 0.75})
    for _ in range(2):
        with pytest.warns(kernels.InputWarning, match="200 has no unit") as caught:
            sweep.run("sst", grid)
        assert [x.filename for x in caught] == [__file__]


def test_a_grid_that_has_plans_still_pickles():
    grid = new_grid()
    size, first = len(cloudpickle.dumps(grid)), sweep.run("sst", grid)
    assert len(cloudpickle.dumps(grid)) == size
    assert_array_equal(sweep.run("sst", cloudpickle.loads(cloudpickle.dumps(grid))).V, first.V)
