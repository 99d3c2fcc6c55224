"""Stores that an earlier release wrote, that a user has added to, or whose model has changed."""

import pickle
import runpy
import shutil
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import kernels
import studies
import sweep
from kernels import InputWarning
from sweep import Grid, StoreError
from tests.support import BEAM, DATA, output_of, start_python

RUNS = runpy.run_path(str(DATA / "released" / "script.py"))["RUNS"]
GRID = Grid(**BEAM | {"fc": [30, 40], "rho_v": [0]})
adds_with_xarray = pytest.mark.filterwarnings("ignore:Consolidated metadata")


@pytest.fixture(params=["0.1.0", "0.2.0", "0.3.0"])
def release(request, tmp_path):
    shutil.unpack_archive(DATA / "released" / f"{request.param}.zip", tmp_path)
    return request.param


@pytest.mark.parametrize("name", RUNS)
def test_a_script_finds_its_finished_store_after_an_upgrade(release, name, tmp_path):
    store = tmp_path / name
    stored, root = xr.open_zarr(store).load(), (store / "zarr.json").read_bytes()
    with pytest.warns(InputWarning, match=f"strutsweep {release}.*overwrite=True"):
        xr.testing.assert_equal(RUNS[name](store), stored)
    assert (store / "zarr.json").read_bytes() == root
    with pytest.raises(StoreError, match="fixed b was 300"):
        RUNS[name](store, b=400)
    next((store / "status").glob("c.*")).unlink()
    with pytest.raises(StoreError, match=f"unfinished, and strutsweep was {release}"):
        RUNS[name](store)


def test_an_earlier_releases_results_get_their_figures(release, tmp_path, cli):
    shutil.copytree(tmp_path / "form", tmp_path / "out" / "results.zarr")
    (tmp_path / "study.toml").write_text("""
        study = { kind = "reliability", models = ["sst"], method = "form" }
        beam = { b = 300, d = 900, plate = 300, rho = 0.03, rho_h = 0.003, fc = 35, dead = 700 }
        grid = { a_d = [1, 1.5] }
        random.fc = { dist = "lognormal", bias = 1.15, cov = 0.12 }
        random.model_error = { dist = "lognormal", mean = 1, cov = 0.2 }
    """)
    said = cli("run", "study.toml", "--out", "out")
    assert f"computed by strutsweep {release}" in said.err
    assert "report.html" in said.out


def test_a_model_that_differs_only_in_its_design_strength_is_not_resumed(tmp_path):
    code = kernels.MODELS["ec2_2004"]

    def changed(a_d, fc, rho, b, d, h, plate_load, plate_support, fy, *, gamma_c=1.0, gamma_s=1.0):
        inputs = (a_d, fc, rho, b, d, h, plate_load, plate_support, fy)
        return code.function(*inputs, gamma_c=gamma_c * gamma_c, gamma_s=gamma_s)

    sweep.run(code, GRID, "V_design", tmp_path / "s")
    with pytest.raises(StoreError, match="model code ec2_2004"):
        sweep.run(replace(code, function=changed), GRID, "V_design", tmp_path / "s")


def test_nor_is_one_whose_flexure_has_changed(tmp_path):
    sweep.run("sst", Grid(**BEAM), store=tmp_path / "s")
    script = f"""
import sweep
from kernels.definition import calls
flexure = calls.flexure_shear
calls.flexure_shear = lambda *inputs: 0.9 * flexure(*inputs)
try:
    sweep.run("sst", sweep.Grid(**{BEAM}), store=r"{tmp_path / "s"}")
except sweep.StoreError as error:
    print(error)
"""
    assert "model code sst" in output_of(start_python("-c", script))


def test_the_order_of_the_fixed_inputs_is_no_change(tmp_path):
    first = sweep.run("sst", Grid(**BEAM), store=tmp_path / "s")
    again = sweep.run("sst", Grid(**dict(reversed(BEAM.items()))), store=tmp_path / "s")
    assert again.identical(first)


@adds_with_xarray
@pytest.mark.parametrize("consolidated", [True, False])
@pytest.mark.parametrize("alone", [True, False])
def test_a_users_variable_is_kept(alone, consolidated, tmp_path, cli):
    def run(**how):
        error = {"model_error": {"dist": "lognormal", "mean": 1, "cov": 0.2}}
        grid = GRID.changed({"dead": 700})
        return studies.reliability("sst", grid, error, "form", store="s", chunk_size=1, **how)

    results = run().load()  # some of whose variables are all NaN
    mine = xr.Dataset({"margin": results.beta - 3.8, "weight": ("year", [1.0, 2.0])})
    added = mine if alone else results.assign(mine)
    added.assign_attrs(author="me").to_zarr("s", mode="a", consolidated=consolidated)
    expected = results.assign(mine).assign_attrs(author="me")
    xr.testing.assert_identical(sweep.open("s"), expected)
    assert "Every chunk is intact" in cli("info", "s", "--verify").out
    assert "margin" in cli("export", "s").out
    xr.testing.assert_identical(run(), expected)
    (tmp_path / "s" / "beta" / "c.0.1.0").unlink()
    xr.testing.assert_identical(run(), expected)
    assert np.all(xr.open_zarr("s").margin == mine.margin)
    with pytest.warns(InputWarning, match="removes what was added to it: margin, weight"):
        xr.testing.assert_identical(run(overwrite=True), results)


def test_a_store_at_the_root_of_a_zip(tmp_path, cli):
    results = sweep.run("sst", GRID, store="s")
    url = f"zip://::{shutil.make_archive('s', 'zip', 's')}"
    xr.testing.assert_identical(sweep.open(url), results)
    assert "Every chunk is intact" in cli("info", url, "--verify").out


def test_flags_that_an_earlier_release_pickled_still_load():
    assert pickle.loads(b"ckernels.outputs\nFlagCodes\n((lI1\naI2\natR.") == [1, 2]
