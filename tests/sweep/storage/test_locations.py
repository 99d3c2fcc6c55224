"""Odd paths, URLs and file systems lose nothing and reveal nothing."""

import errno
import traceback
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import kernels
import studies
import sweep
from sweep import StoreError
from tests.support import BEAM, DATA, start_python

GRID = sweep.Grid(**BEAM | {"fc": [30, 40, 50]})


@pytest.mark.parametrize("root", ["{}", "file://{}", "local://{}", "memory://{}"])
@pytest.mark.parametrize("name", ["run[1]", "run?", "run*"])
def test_no_path_is_a_pattern(root, name, tmp_path):
    root = root.format(tmp_path)
    kept = sweep.run("sst", GRID, store=f"{root}/run1").load()
    for model in ("russo", "calibrated"):
        found = sweep.run(model, GRID, store=f"{root}/{name}", overwrite=True)
        xr.testing.assert_identical(found.load(), sweep.run(model, GRID))
    xr.testing.assert_identical(sweep.open(f"{root}/run1").load(), kept)


def test_a_backend_with_real_folders(tmp_path):
    options = {"path": str(tmp_path), "target_protocol": "file"}
    for model in ("russo", "sst"):
        found = sweep.run(model, GRID, store="dir://s", storage_options=options, overwrite=True)
    xr.testing.assert_identical(found.load(), sweep.run("sst", GRID))


def test_a_file_url_is_decoded(tmp_path):
    place = tmp_path / "my Träger::1"
    sweep.run("sst", GRID, store=place.as_uri())
    assert (place / "zarr.json").exists()
    assert sweep.open(place.as_uri()).V.notnull().all()


def test_a_password_is_never_printed(cli):
    url = "absent://me:" + "hunter2" + "@127.0.0.1/s"
    with pytest.raises(StoreError, match=r"me:\*\*\*@") as caught:
        sweep.open(url)
    assert "hunter2" not in "".join(traceback.format_exception(caught.value))
    assert "hunter2" not in cli("demo", "--out", url, code=2).err


KILLED_WITHOUT_FLOCK = """
import errno, fcntl, os, sys
def flock(*_):
    raise OSError(errno.{code}, "no locks here")
fcntl.flock = flock
import socket; socket.gethostname = lambda: sys.argv[2]
import sweep
from tests.sweep.storage.test_locations import GRID
try:
    die = lambda *_: sys.argv[2] == "a" and os._exit(0)
    sweep.run("sst", GRID, store=sys.argv[1], progress=die)
except sweep.StoreError as error:
    print(error)
"""


@pytest.mark.parametrize("code", ["ENOSYS", "ENOLCK"])
def test_without_flock_the_lock_of_a_killed_run_is_named(code, tmp_path):
    pytest.importorskip("fcntl")

    def on_node(node):
        script = KILLED_WITHOUT_FLOCK.format(code=code)
        return start_python("-c", script, tmp_path / "s", node).communicate()[0].strip()

    on_node("a")
    lock = on_node("b").partition("it is safe to remove ")[2].removesuffix(".")
    Path(lock).unlink()
    assert on_node("b") == ""
    assert not sweep.Store(tmp_path / "s").missing()


def test_a_sharing_violation_is_waited_out(tmp_path, monkeypatch):
    replace, refused = Path.replace, set()

    def once_busy(path, target):
        if target.name == "c.0.0" and target not in refused:
            refused.add(target)
            raise PermissionError(errno.EACCES, "being used by another process")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", once_busy)
    assert sweep.run("sst", GRID, store=tmp_path / "s").V.notnull().all()
    assert len(refused) == 3


@pytest.mark.parametrize("name", ["D", "v"])
def test_names_that_differ_only_in_case_are_refused(name, tmp_path):
    kernels.model(name="mine", inputs=[kernels.Input(name)])(lambda d: d)
    grid = sweep.Grid(**BEAM | {"d": [800, 900], name: [1, 2]})
    with pytest.raises(StoreError, match="differ only in letter case"):
        sweep.run("mine", grid, store=tmp_path / "s")
    assert not (tmp_path / "s").exists()


@pytest.mark.parametrize("source", ["memory", "store", "format 1", "sensitivity"])
def test_results_go_to_netcdf_with_flags_of_their_own_type(source, tmp_path):
    results = {
        "memory": lambda: sweep.run("sfrc_aci", GRID, ["V", "mode"]),
        "store": lambda: sweep.run("sfrc_aci", GRID, ["V", "mode"], tmp_path / "s"),
        "format 1": lambda: sweep.open(DATA / "format1.zarr"),
        "sensitivity": lambda: studies.sensitivity("sst", GRID, method="local"),
    }[source]()
    results.to_netcdf(tmp_path / "r.nc")
    found = xr.load_dataset(tmp_path / "r.nc")
    xr.testing.assert_equal(found, results.load())
    assert found.status.flag_masks.dtype == np.uint8
    assert all(x.flag_values.dtype == x.dtype for x in found.values() if "flag_values" in x.attrs)


def test_progress_true_shows_a_bar(capsys):
    sweep.run("sst", GRID, progress=True, chunk_size=1)
    assert "3/3" in capsys.readouterr().err
    with pytest.raises(kernels.InputError, match="True, False or a function"):
        sweep.run("sst", GRID, progress="yes")
