"""Which figures a run leaves, and that drawing them side by side changes nothing."""

import os
import re
from dataclasses import replace
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import studies
import sweep
from kernels import InputError
from studies.study_files.figure_files import draw
from studies.study_files.forking import can_fork
from studies.study_files.reading import read_study
from tests.support import BEAM, output_of, start_python

STUDY = """
study = { kind = "sweep", models = "sst", outputs = "V", title = "First" }
beam = { b = 300, d = 900, plate = 300, rho = 0.02 }
grid = { a_d = [1, 2], fc = [30, 40] }
"""
ALL = {"map_V.png", "lines_V.png"}


@pytest.fixture
def run(cli):
    Path("s.toml").write_text(STUDY)
    return lambda *options, **code: cli("run", "s.toml", "--out", "out", *options, **code)


@pytest.fixture
def blank_figures(monkeypatch, capsys):
    """A sweep's figures become quick ones. Gives what had been printed as each was made."""
    printed = []

    def figures(results, job):
        for name in ("map_V", "lines_V"):
            printed.append(capsys.readouterr().out)
            yield name, Figure(figsize=(0.1, 0.1))

    kind = replace(studies.KINDS["sweep"], figures=figures)
    monkeypatch.setattr("studies.kinds.sweep.kind.KIND", kind)
    return printed


def pictures():
    """Those in the folder, of which the report must show as many."""
    names = {path.name for path in Path("out").glob("*.png")} - {"mine.png"}
    report = Path("out/report.html").read_text("utf-8")
    assert len(re.findall("<figure><img", report)) == len(names)
    assert ("<h2>Figures</h2>" in report) == bool(names)
    return names


def test_the_files_are_the_same_bytes_as_when_drawn_in_turn():
    results = sweep.run("sst", sweep.Grid(**BEAM | {"a_d": [1, 1.5, 2], "fc": [30, 40, 50]}))

    def files(workers):
        figures = [("map", studies.plot_map(results)), ("blank", Figure(figsize=(0.1, 0.1)))]
        return list(draw(figures, ("png", "svg", "pdf"), workers)[0].items())

    assert files(1) == files(2)


def test_only_figures_without_a_window_are_drawn_in_a_copy(capsys):
    def figure(manager):
        made = Figure(figsize=(0.1, 0.1))
        made.canvas.manager = manager
        made.canvas.mpl_connect("draw_event", lambda _: print(os.getpid()))
        return made

    class Window:
        def resize(self, *size):
            pass

    for manager, is_here in ((None, not can_fork()), (Window(), True)):
        draw([("one", figure(manager))], ["png"], 2)
        assert (int(capsys.readouterr().out) == os.getpid()) == is_here


def test_the_results_come_before_the_figures(run, blank_figures):
    assert run().out == "Wrote to out: results.zarr, study, map_V.png, lines_V.png, report.html\n"
    assert blank_figures[0].startswith("Sweep: 4 points") and "Flags:" in blank_figures[0]


def test_a_finished_study_gains_figures_and_loses_none(run, blank_figures):
    for choice, expected in (("none", set()), ("main", {"map_V.png"}), ("all", ALL)):
        assert "report.html" in run("--figures", choice).out
        assert pictures() == expected
    assert len(blank_figures) == 3  # main made only one
    assert "Wrote" not in run("--figures", "none").out
    assert pictures() == ALL
    Path("out/lines_V.png").unlink()
    run()
    assert pictures() == ALL


def test_no_figure_of_another_study_is_left(run, blank_figures):
    run("--format", "svg")
    Path("out/mine.png").write_text("my own")
    Path("s.toml").write_text(STUDY.replace("40", "50"))
    run("--figures", "main", "--overwrite")
    assert pictures() == {"map_V.png"} and not list(Path("out").glob("*.svg"))
    # As a run leaves it if it is stopped just after the store has taken a new title.
    Path("s.toml").write_text(STUDY.replace("40", "50").replace("First", "Second"))
    read_study("s.toml").run(store="out/results.zarr")
    studies.run_study("s.toml", "out", figures="none")
    assert not pictures()
    assert "<h1>Second" in Path("out/report.html").read_text("utf-8")
    assert Path("out/mine.png").read_text() == "my own"


def test_a_bad_choice_is_refused_before_any_work(run, cli):
    for said in (run("--figures", "some", code=2), cli("demo", "--figures", "some", code=2)):
        assert "Valid: all, main, none." in said.err
    with pytest.raises(InputError, match="Valid: all, main, none"):
        studies.run_study("s.toml", "out", figures=False)
    assert [*Path().iterdir()] == [Path("s.toml")]
    assert "svg has no effect" in run("--figures", "none", "--format", "svg").err


def test_matplotlib_is_not_imported_without_figures(tmp_path):
    (tmp_path / "s.toml").write_text(STUDY)
    code = """
import contextlib, sys, studies, studies.cli
with contextlib.suppress(SystemExit):
    studies.cli.main(["run", "s.toml", "--out", "out", "--figures", "none"])
print("pint" in sys.modules)
list(studies.KINDS.values())
print("matplotlib" in sys.modules)
import dask.array, pint, xarray  # which xarray must know once they are there
assert xarray.DataArray(dask.array.ones(2)).chunks
assert xarray.DataArray(pint.Quantity([1.0], "m")).to_numpy() == 1
"""
    said = output_of(start_python("-W", "error", "-c", code, cwd=tmp_path))
    assert said.endswith("report.html\nFalse\nFalse")


def test_a_finished_study_takes_its_models_new_title(run):
    Path("s.toml").write_text(STUDY.replace('"sst"', '"retitled", include = ["mine.py"]'))
    source = "import kernels\n@kernels.model\ndef retitled(fc, a_d):\n    '{}'\n    return fc / a_d"
    for title in ("The first rule", "Another rule"):
        Path("mine.py").write_text(source.format(title))
        said = run("--figures", "none").out
        assert title in Path("out/report.html").read_text("utf-8")
    assert "Nothing was computed" in said
