import json

import numpy as np
import pytest
import xarray as xr
from dask.callbacks import Callback
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import kernels
import sweep
from kernels import InputError
from tests.support import BEAM, REFERENCE, REFERENCE_INPUTS, SIZE, without

AXES = {
    "a_d": np.linspace(0.5, 2.5, 11),
    "fc": np.linspace(20, 90, 13),
    "rho": np.linspace(0.005, 0.03, 7),
    "rho_v": np.linspace(0, 0.01, 9),
    "v_f": np.array([0, 0.01]),
}
GRID = sweep.Grid(**AXES, **SIZE)
FOUR = ["sst", "sst_iterative", "sfrc_ecp", "sfrc_aci"]


@given(st.permutations(list(AXES)))
def test_any_axis_order_equals_point_by_point(order):
    found = sweep.run("sst", sweep.Grid(**{name: AXES[name] for name in order}, **SIZE))
    assert found.V.dims == ("model", *order)
    points = np.meshgrid(*(AXES[name] for name in order), indexing="ij")
    expected = kernels.evaluate(
        "sst", **{k: x.ravel() for k, x in zip(order, points, strict=True)}, **SIZE
    )
    for name, values in expected.items():
        assert_array_equal(found[name].to_numpy().ravel(), values)


@pytest.mark.parametrize(("chunk_size", "workers"), [(None, 1), (700, 3), (5000, 2)])
def test_chunks_workers_and_the_store_change_nothing(tmp_path, chunk_size, workers):
    models, outputs = ["sst_iterative", "sfrc_aci"], ["V", "mode"]
    sweep.run(models, GRID, outputs, tmp_path / "s", chunk_size=chunk_size, workers=workers)
    xr.testing.assert_identical(
        xr.open_zarr(tmp_path / "s").load(), sweep.run(models, GRID, outputs)
    )


@pytest.mark.parametrize("row", [0, 1, 17, 42])
def test_the_reference_through_a_store(tmp_path, row):
    beam = {name: values[row] for name, values in REFERENCE_INPUTS.items()}
    grid = sweep.Grid(**beam | {"fc": [beam["fc"], *np.linspace(100, 120, 5000)]})
    found = sweep.run(FOUR, grid, store=tmp_path / "s").V[:, 0]
    assert_allclose(found, REFERENCE.loc[row, FOUR].to_numpy(float), rtol=1e-8)


def test_attributes(tmp_path):
    found = sweep.run(["sst", "sfrc_aci"], GRID, ["V", "mode"], tmp_path / "s", dtype="float32")
    assert (found.V.dtype, found.status.dtype, found["mode"].dtype) == ("float32", "uint8", "uint8")
    assert all({"units", "long_name"} <= set(x.attrs) for x in found.variables.values())
    assert found.status.flag_masks == [1, 2, 4, 8, 128]
    assert found["mode"].flag_meanings.split()[:2] == ["tie", "diagonal"]
    assert (found["mode"].sel(model="sst") == 255).all()
    assert found.format_version == 1
    assert json.loads(found.fixed) == SIZE
    assert json.loads(found.defaults)["h"] == "d/0.9"
    assert_allclose(found.V, sweep.run(["sst", "sfrc_aci"], GRID).V, rtol=1e-7)


def test_a_combination_that_is_impossible_at_some_points():
    found = sweep.run("sst", sweep.Grid(**without(BEAM, "d"), d=[600, 900, 1000], h=1000))
    assert list(found.status[0]) == [1, 0, 1]
    assert list(found.V[0].isnull()) == [True, False, True]


def test_refusals_come_before_any_work(tmp_path):
    huge = sweep.Grid(
        **BEAM | {k: np.linspace(*AXES[k][[0, -1]], 17_000) for k in ("a_d", "fc", "rho")}
    )
    with pytest.raises(InputError, match=r"need 44.22 TB, but .* of memory"):
        sweep.run("sst", huge)
    with pytest.raises(InputError, match=r"need up to 44.22 TB"):
        sweep.run("sst", huge, store=tmp_path / "s")
    for models, options, message in (
        (["sst", "sst"], {}, "listed twice"),
        (["sst", "bottle_aci"], {}, "separately"),
        ("sst", {"outputs": ["mode"]}, "Unknown output"),
        ("sst", {"scheduler": "thread"}, "Did you mean 'threads'"),
        ("sst", {"workers": 0}, "workers = 0"),
    ):
        with pytest.raises(InputError, match=message):
            sweep.run(models, GRID, store=tmp_path / "s", **options)
    assert not (tmp_path / "s").exists()


def test_dataarrays_broadcast_by_name_and_stay_lazy():
    arrays = {name: xr.DataArray(x, {name: x}, name) for name, x in AXES.items()}
    expected = sweep.run("sst", GRID).isel(model=0, drop=True)
    xr.testing.assert_equal(sweep.evaluate("sst", **arrays, **SIZE), expected)
    with Callback(start=lambda _: pytest.fail("lazy work was computed")):
        lazy = sweep.evaluate("sst", **arrays | {"fc": arrays["fc"].chunk(5)}, **SIZE)
    assert lazy.V.chunks[1] == (5, 5, 3)
    xr.testing.assert_equal(lazy.compute(), expected)


def test_scattered_points_on_threads():
    fc = np.random.default_rng(0).uniform(0, 100, 300_001)
    found = sweep.evaluate("sst", **BEAM | {"fc": fc, "d": "0.9 m"}, workers=3)
    assert_array_equal(found.V, kernels.evaluate("sst", **BEAM | {"fc": fc})["V"])


def test_a_coordinate_with_the_name_of_an_output():
    a_d = xr.DataArray([1, 2], {"V": ("beam", [900, 700])}, "beam")
    with pytest.raises(InputError, match="coordinate V, which is the name of an output"):
        sweep.evaluate("sst", **BEAM | {"a_d": a_d})


def test_dataarrays_that_do_not_line_up():
    a_d, fc = (xr.DataArray([x, 2 * x], {"beam": [i, 2]}, "beam") for i, x in enumerate([1, 30]))
    with pytest.raises(InputError, match="do not line up"):
        sweep.evaluate("sst", **BEAM | {"a_d": a_d, "fc": fc})


@pytest.mark.parametrize("over", [["fc"], ["a_d", "d"], ["a_d", "fc", "d"]])
@pytest.mark.parametrize("in_parts", [False, True])
def test_reductions_equal_xarrays(tmp_path, monkeypatch, over, in_parts):
    if in_parts:
        monkeypatch.setattr("sweep.jobs.reduction.BLOCK", 5)
        monkeypatch.setattr("sweep.jobs.reduction.ONE_TASK", 5)
    grid = sweep.Grid(
        **BEAM | {"a_d": AXES["a_d"], "fc": AXES["fc"], "d": [500, 800, 900], "h": 1000}
    )
    V = sweep.run("sst", grid).V
    for store in (None, tmp_path / "s", tmp_path / "s"):
        found = sweep.reduce("sst", grid, over, threshold="1.5 MN", store=store).load()
        for name in ("min", "max", "mean"):
            xr.testing.assert_allclose(found[f"V_{name}"], getattr(V, name)(over), rtol=1e-13)
        assert_allclose(found.share_above, (V > 1500).where(V.notnull()).mean(over))
        assert_array_equal(found.n_valid, V.count(over))
        for axis, index in V.fillna(0).argmax(over).items():
            assert_array_equal(found[f"{axis}_at_max"], V[axis][index].where(V.count(over) > 0))
    assert not (tmp_path / "s.parts").exists()
