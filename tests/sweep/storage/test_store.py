"""No finished work is lost, and no unfinished store passes for a finished one."""

import errno
import json
import shutil
import time
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import kernels
import sweep
from sweep import StoreError
from tests.support import BEAM, DATA, REFERENCE, output_of, start_python

INPUTS = BEAM | {
    "a_d": {"start": 0.5, "stop": 2, "num": 60},
    "fc": {"start": 20, "stop": 80, "num": 50},
}
GRID = sweep.Grid(**INPUTS)


@pytest.fixture
def store(tmp_path):
    sweep.run("sst", GRID, store=tmp_path / "s.zarr", chunk_size=500)
    return tmp_path / "s.zarr"


def resume(store, **options):
    """Run again, check the result, and say how many chunks were computed."""
    seen = []
    found = sweep.run(
        "sst", GRID, store=store, progress=lambda done, _: seen.append(done), **options
    )
    xr.testing.assert_identical(found.load(), sweep.run("sst", GRID))
    return seen[-1] - seen[0]


def stamps(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


def test_a_finished_store_is_left_alone(store):
    before = stamps(store)
    assert resume(store, chunk_size=77, workers=1) == 0
    assert stamps(store) == before


def test_an_interrupted_store_is_refused_then_resumed(tmp_path):
    def interrupt(done, _):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sweep.run("sst", GRID, store=tmp_path / "s", chunk_size=100, workers=1, progress=interrupt)
    missing = len(sweep.Store(tmp_path / "s").missing())
    with pytest.raises(StoreError, match=f"incomplete: {missing} of 30"):
        sweep.open(tmp_path / "s")
    for partial in (xr.open_zarr(tmp_path / "s"), sweep.open(tmp_path / "s", partial=True)):
        assert (partial.status == 128).sum() == partial.V.isnull().sum() == 100 * missing > 0
    assert resume(tmp_path / "s", workers=2) == missing


@pytest.mark.parametrize("chunks_done", [0, 1, 20])
def test_a_killed_run_resumes(tmp_path, chunks_done):
    store = tmp_path / "s"
    code = f"import sweep; sweep.run('sst', sweep.Grid(**{INPUTS}), store=r'{store}', chunk_size=5)"
    with start_python("-c", code) as process:
        while not store.exists() or len(list(store.glob("progress/chunks/c.*"))) < chunks_done:
            assert process.poll() is None
            time.sleep(0.0005)
        process.kill()
    with pytest.raises(StoreError):
        sweep.open(store)
    assert resume(store) > 0
    assert not list(store.glob("*/*.partial"))


def test_lost_and_damaged_files_are_found_and_repaired(store):
    (store / "V" / "c.0.1.0").unlink()
    damaged = store / "status" / "c.0.3.0"
    damaged.write_bytes(b"x" + damaged.read_bytes()[1:])
    with pytest.raises(ValueError, match="checksum"):
        xr.open_zarr(store).load()
    assert sweep.Store(store).missing() == [1]
    assert sweep.Store(store).verify() == [3]
    assert resume(store) == 2
    (store / "fc" / "c.0").unlink()
    with pytest.raises(StoreError, match="axis fc"):
        sweep.open(store)
    assert resume(store) == 0


def test_a_different_study_is_refused_with_what_differs(store):
    other = sweep.Grid(**INPUTS | {"b": 400})
    with pytest.raises(StoreError, match=r"fixed b was 300.0, now 400.0"):
        sweep.run("sst", other, store=store)
    (store / "notes.txt").write_text("mine")
    assert json.loads(sweep.run("sst", other, ["theta"], store, overwrite=True).fixed)["b"] == 400
    assert (store / "notes.txt").exists()
    assert not (store / "V").exists()


def test_changed_model_code_is_refused(tmp_path):
    kernels.model(name="mine")(lambda fc: 2 * fc)
    sweep.run("mine", GRID, store=tmp_path / "s")
    kernels.model(name="mine")(lambda fc: 3 * fc)
    with pytest.raises(StoreError, match="model code mine was"):
        sweep.run("mine", GRID, store=tmp_path / "s")


def test_a_folder_that_is_not_ours_is_never_replaced(tmp_path):
    (tmp_path / "thesis.tex").write_text("years of work")
    with pytest.raises(StoreError, match="no strutsweep store"):
        sweep.run("sst", GRID, store=tmp_path, overwrite=True)
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.tex"]


def test_a_full_disk_leaves_a_store_that_resumes(tmp_path, monkeypatch):
    write = Path.write_bytes

    def until_full(path, data):
        if len(list(tmp_path.glob("s/progress/chunks/c.*"))) == 2:
            write(path, data[:10])
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, data)

    with monkeypatch.context() as patched:
        patched.setattr(Path, "write_bytes", until_full)
        with pytest.raises(StoreError, match=r"No space left.*resume"):
            sweep.run("sst", GRID, store=tmp_path / "s", chunk_size=500, workers=1)
    assert resume(tmp_path / "s") == 4


def test_a_second_run_is_kept_out(tmp_path):
    second = f"""
import sweep
try:
    sweep.run("russo", sweep.Grid(**{INPUTS}), store=r"{tmp_path / "s"}", overwrite=True)
except sweep.StoreError as error:
    print(error)
"""
    said = []

    def intrude(done, _):
        if done == 1:
            said.append(output_of(start_python("-c", second)))

    sweep.run("sst", GRID, store=tmp_path / "s", chunk_size=500, progress=intrude)
    assert "Another run is writing" in said[0]
    assert resume(tmp_path / "s") == 0


def test_a_store_of_format_1_opens_whole():
    """The fixture was written by release 0.1.0, and must never be rewritten."""
    found = sweep.open(DATA / "format1.zarr")
    assert not sweep.Store(DATA / "format1.zarr").damaged()
    assert dict(found.sizes) == {"model": 2, "fc": 3, "rho_v": 2}
    assert set(found) == {"V", "mode", "status"}
    assert found.V.notnull().all()
    expected = REFERENCE.loc[0, ["sst", "sfrc_aci"]].to_numpy(float)
    assert_allclose(found.V.sel(fc=49.5, rho_v=0), expected, rtol=1e-8)
    assert sweep.Store(DATA / "format1.zarr").flag_counts()["outside_range"] == np.prod(
        found.V.shape
    )


def test_a_later_format_is_refused(tmp_path):
    root = shutil.copytree(DATA / "format1.zarr", tmp_path / "s") / "zarr.json"
    root.write_text(root.read_text().replace('"format_version": 1', '"format_version": 99'))
    with pytest.raises(StoreError, match=r"format 99.*upgrade"):
        sweep.open(root.parent)
