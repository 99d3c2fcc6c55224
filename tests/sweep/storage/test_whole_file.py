"""A write that fails leaves the good file, and names it."""

import gc
import os
import signal
import stat
from contextlib import contextmanager
from pathlib import Path

import pytest

import studies
import sweep
from studies.study_files.reading import read_study
from sweep.storage.whole_file import whole_file, write_whole
from tests.support import BEAM

resource = pytest.importorskip("resource")
STUDY = """
study = { kind = "sweep", models = ["sst"] }
beam = { b = 300, d = 900, plate = 300, rho = 0.02 }
grid = { a_d = [1, 1.5, 2], fc = { start = 20, stop = 60, num = 20 } }
"""
A_BEAM = [f"{name}={x}" for name, x in BEAM.items()]
COMMANDS = {
    "slice.csv": ["export", "out", "--out", "slice.csv"],
    "rows.csv": ["predict", "lu2010", "-m", "sst", "--out", "rows.csv"],
    "rows.xlsx": ["predict", "lu2010", "-m", "sst", "--out", "rows.xlsx"],
    "map.png": ["plot", "out", "--out", "map.png"],
    "sheet.html": ["explain", "sst", *A_BEAM, "--out", "sheet.html"],
    "fit.json": ["fit", "lu2010", "--save", "fit.json"],
    "new.toml": ["new", "sweep", "new.toml"],
    "plots": ["validate", "lu2010", "-m", "sst", "--out", "plots"],
}


@contextmanager
def full_disk(room):
    """No file may grow beyond so many bytes."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


def contents():
    files = (path for path in Path().rglob("*") if path.is_file())
    return {path: path.read_bytes() for path in files if path.name != ".strutsweep.json"}


@pytest.mark.parametrize("name", COMMANDS)
def test_a_full_disk_leaves_the_good_file(cli, name):
    Path("s.toml").write_text(STUDY)
    sweep.run("sst", read_study("s.toml").grid, store="out")
    cli(*COMMANDS[name])
    good = contents()
    with full_disk(300):
        said = cli(*COMMANDS[name], "--overwrite", code=2).err
        gc.collect()  # a file left open would complain here, and not in a later test
    assert "Cannot write" in said and name in said and "unchanged" in said
    assert contents() == good


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_workbook_is_closed_when_only_its_own_disk_is_full(cli):
    Path("rows.xlsx").symlink_to("/dev/full")
    said = cli(*COMMANDS["rows.xlsx"], "--overwrite", code=2).err
    gc.collect()
    assert "Cannot write rows.xlsx: No space left" in said


def test_a_run_keeps_its_figures_until_the_new_ones_are_written(cli):
    Path("s.toml").write_text(STUDY)
    run = ["run", "s.toml", "--out", "out", "--figures", "main", "--workers", 1]
    cli(*run)
    good = contents()
    with full_disk(10**6):  # room for the figures, and not for the report
        assert "report.html" in cli(*run, "--format", "svg", code=2).err
    assert contents() == good
    figure = next(Path("out").glob("*.png"))
    cli(*run)
    figure.write_bytes(b"")
    cli(*run)
    assert figure.read_bytes() == good[figure]


@pytest.mark.parametrize(("name", "mark"), [("lines.svg", b"<svg"), ("lines.PDF", b"%PDF")])
def test_a_figure_saved_from_python_is_whole_too(tmp_path, name, mark):
    figure = studies.plot_lines(sweep.run("sst", sweep.Grid(**BEAM | {"fc": [30, 40]})))
    figure.savefig(tmp_path / name)
    good = (tmp_path / name).read_bytes()
    with full_disk(300), pytest.raises(OSError, match=name):
        figure.savefig(tmp_path / name)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [good]
    assert mark in good


def test_ctrl_c_leaves_the_good_file(tmp_path):
    write_whole(tmp_path / "a", b"good")
    with pytest.raises(KeyboardInterrupt), whole_file(tmp_path / "a") as file:
        file.write_bytes(b"cu")
        raise KeyboardInterrupt
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"good"]


def test_a_link_stays_a_link_and_a_file_keeps_its_permissions(tmp_path):
    (tmp_path / "real").touch(0o600)
    (tmp_path / "link").symlink_to("real")
    write_whole(tmp_path / "link", b"new")
    assert (tmp_path / "link").is_symlink() and (tmp_path / "real").read_bytes() == b"new"
    assert stat.S_IMODE((tmp_path / "real").stat().st_mode) == 0o600


def test_a_pipe_is_written_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_whole(tmp_path / "pipe", b"rows")
    assert os.read(reader, 10) == b"rows"
    os.close(reader)
