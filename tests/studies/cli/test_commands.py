"""Study files and commands, as a user meets them."""

import io
import json
import re
import signal
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import kernels
import studies
from studies.study_files.reading import read_study
from tests.support import BEAM, output_of, start_python

STUDY = """
[study]
kind = "sweep"
title = "Träger"
models = ["sst", "sfrc_aci"]
outputs = ["V", "mode"]
[beam]
b = "12 in"
d = 900
plate = 300
[grid]
a_d = [2, 0.5, 1]
fc = { start = 20, stop = 60, num = 5 }
rho = ["1%", "2%"]
"""


def write(text=STUDY, name="s.toml"):
    Path(name).write_text(text, "utf-8")
    return name


def test_run_info_export_and_plot(cli):
    printed = cli("run", write(), "--out", "out", "--format", "svg,pdf").out
    assert all(words in printed for words in ("60 points", "h = d/0.9", "outside_range: 45 "))
    assert Path("out/map_mode.pdf").read_bytes().startswith(b"%PDF")
    assert "<svg" in Path("out/map_V.svg").read_text("utf-8")
    stamp = Path("out/report.html").stat().st_mtime_ns
    assert "Nothing was computed" in cli("run", "s.toml", "--out", "out").out
    assert Path("out/report.html").stat().st_mtime_ns == stamp

    table = pd.read_csv(io.StringIO(cli("export", "out", "--at", "rho=2%", "-m", "sfrc_aci").out))
    assert list(table) == ["model", "a_d", "fc", "rho", "V", "mode", "status"]
    inputs = {name: table[name] for name in ("a_d", "fc", "rho")}
    expected = kernels.evaluate("sfrc_aci", ["V", "mode"], b=304.8, d=900, plate=300, **inputs)
    assert_allclose(table.V, expected["V"])
    assert list(table["mode"]) == [kernels.MODES[i] for i in expected["mode"]]
    assert "nearest value is 0.02" in cli("export", "out", "--at", "rho=1.8%", code=2).err
    cli("plot", "out", "--x", "rho", "--y", "fc", "--at", "a_d=1", "--out", "p.png")
    cli("plot", "out", "--lines", "--x", "fc", "--out", "l.svg")
    assert "exists" in cli("plot", "out", "--out", "p.png", code=2).err
    assert "Did you mean 'a_d'" in cli("plot", "out", "--x", "ad", code=2).err

    Path("out/results.zarr/V/c.1.0.0.0").write_bytes(b"damaged")
    assert "discarded: no. 1" in cli("info", "out", "--verify", code=1).out
    assert "1 of 2 chunks (50%)" in cli("info", "out").out
    assert "--partial" in cli("export", "out", code=2).err
    assert "resumed: 1 of 2" in cli("run", "s.toml", "--out", "out", "--figures", "none").out
    assert "intact" in cli("info", "out", "--verify").out


def test_overwrite_removes_only_what_was_written(cli):
    one_cell = STUDY.partition("[grid]")[0] + "a_d = 1\nfc = 30\nrho = 0.02"
    Path("out").mkdir()
    Path("out/report.html").write_text("my own")
    assert "not empty" in cli("run", write(one_cell), "--out", "out", code=2).err
    cli("run", "s.toml", "--out", "out", "--overwrite")
    assert Path("out/bars_V.png").exists()
    write(one_cell.replace("a_d = 1", "") + "\n[grid]\na_d = [1, 2]")
    assert "different study" in cli("run", "s.toml", "--out", "out", code=2).err
    assert Path("out/bars_V.png").exists()
    cli("run", "s.toml", "--out", "out", "--overwrite")
    left = {path.name for path in Path("out").glob("[!.]*")}
    assert left == {"report.html", "report-2.html", "results.zarr", "study", "lines_V.png"}
    assert Path("out/report.html").read_text() == "my own"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"sst"', '"sts"', "Did you mean 'sst'"),
        ("outputs", "ouputs", "Did you mean 'outputs'"),
        ("[beam]", "[beams]", "Did you mean 'beam'"),
        ("plate = 300", "plat = 300", "[beam] Unknown input 'plat'. Did you mean 'plate'"),
        ("plate = 300", "", "needs a value for plate_load"),
        ("d = 900", "d = 0.9", "[beam] d = 0.9"),
        ("d = 900", "d = 900,5", "line 9"),
        ("d = 900", "d = 900\nfc = 30", "both fixed and swept"),
        ("d = 900", "d = [800, 900]", "Move it to [grid]"),
        ('["1%", "2%"]', "[1, 2]", "per cent"),
        ('["1%", "2%"]', "[]", "empty"),
        ('kind = "sweep"', "", "kind: field required"),
        ('kind = "sweep"', 'kind = "sweep"\nseed = 1', "no effect in a sweep"),
        ('["sst", "sfrc_aci"]', "5", "models = 5"),
        ('kind = "sweep"', 'kind = "sweep"\ninclude = "gone.py"', "Cannot read gone.py"),
    ],
)
def test_a_mistake_exits_with_one_message(cli, old, new, message):
    error = cli("run", write(STUDY.replace(old, new)), "--out", "out", code=2).err
    assert error.startswith("Error: s.toml")
    assert message in error
    assert error.count("\n") == 1
    assert not Path("out").exists()


@pytest.mark.parametrize(
    "content",
    [
        *(STUDY.encode(name) for name in ("utf-8-sig", "utf-16", "cp1252")),
        STUDY.replace("\n", "\r\n").encode(),
        STUDY.upper().replace("TRÄGER", "Träger").encode(),
    ],
)
def test_a_study_file_as_it_is_saved(tmp_path, content):
    (tmp_path / "theirs.toml").write_bytes(content)
    clean = read_study(write(name=tmp_path / "clean.toml"))
    assert read_study(tmp_path / "theirs.toml").attrs() == clean.attrs()


SMALL = "[beam]\nb = 300\nd = 900\nplate = 300\nfc = 35\nrho = 0.02\n[grid]\na_d = [1, 2]\n"
RANDOM = '[random]\nfc = { dist = "lognormal", bias = 1.1, cov = 0.1 }\n'
DEAD = 'dead = { dist = "normal", mean = 10, cov = 0.1 }\n'


@pytest.mark.parametrize(
    ("study", "rest", "figure"),
    [
        ('kind = "sensitivity"\nmethod = "morris"', RANDOM, "tornado"),
        ('kind = "sensitivity"\nmethod = "local"', "rho_v = [0, 0.01]", "map_dominant"),
        ('kind = "sensitivity"\nsecond_order = true', RANDOM, "bars"),
        ('kind = "reliability"\nmethod = "sobol"', RANDOM, "lines_R_cov"),
        ('kind = "reliability"\nsamples = 1e3', RANDOM + DEAD, "convergence"),
        (
            'kind = "sweep"',
            'h = [950, 5000]\nfy = [400, 500]\n[reduce]\nover = "fy"\nthreshold = 900',
            "map_share_above",
        ),
        ('kind = "sweep"', "[reduce]", "bars_V_min"),
        ('kind = "design"', 'V_u = [1e5, 2e5]\nphi = 1\n[solve]\ninput = "rho_v"', "map_solution"),
    ],
)
def test_every_kind_of_run_leaves_its_figures(cli, study, rest, figure):
    write(f'[study]\nmodels = "sst"\n{study}\n{SMALL}{rest}')
    assert "chunks" in cli("run", "s.toml", "--dry-run").out
    cli("run", "s.toml", "--out", "out")
    assert Path(f"out/{figure}.png").read_bytes().startswith(b"\x89PNG")
    assert cli("export", "out").out.startswith("model,")


def test_a_users_model_in_a_study_file(cli):
    write(
        "import kernels\n\n@kernels.model\ndef Mine(fc, a_d):\n    return 30 * fc / a_d\n",
        "mine.py",
    )
    study = write(f'[study]\nkind = "sweep"\nmodels = "mine"\ninclude = "mine.py"\n{SMALL}')
    assert list(studies.run_study(study, scheduler="processes", workers=1).V[0]) == [1050, 525]
    write("\n1 / 0", "mine.py")
    assert "mine.py, line 2: ZeroDivisionError" in cli("run", study, "--dry-run", code=2).err


def test_a_dry_run_of_1e11_points_writes_nothing(cli):
    big = STUDY.replace("num = 5", "num = 100000").replace(
        "[2, 0.5, 1]", "{start=1, stop=2, num=250000}"
    )
    assert "points  100,000,000,000" in cli("run", write(big), "--out", "out", "--dry-run").out
    assert not Path("out").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl-C to one process")
def test_ctrl_c_stops_a_long_chunk_and_says_how_to_resume(tmp_path):
    write(
        f'[study]\nkind = "reliability"\nmodels = "sst"\nsamples = 1e12\n{SMALL}{RANDOM}{DEAD}',
        tmp_path / "s.toml",
    )
    code = "import signal as s, studies.cli; s.signal(2, s.default_int_handler); studies.cli.main()"
    with start_python("-c", code, "run", "s.toml", "--out", "out", cwd=tmp_path) as process:
        while not list(tmp_path.glob("out/results.zarr*/progress/chunks/writer")):
            assert process.poll() is None
            time.sleep(0.05)
        time.sleep(2)
        process.send_signal(signal.SIGINT)
        try:
            assert "same command to resume" in process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == 130


@pytest.mark.parametrize("name", [*kernels.MODELS, *kernels.PROCEDURES])
def test_every_model_is_described_explained_and_drawn(cli, name):
    model = (kernels.MODELS | kernels.PROCEDURES)[name]
    assert model.provenance in cli("models", name).out
    inputs = {
        k: x
        for k, x in (BEAM | {"length": 900, "V_u": 500, "phi": 0.75}).items()
        if k in model.accepts
    }
    printed = cli("explain", name, *(f"{k}={x}" for k, x in inputs.items())).out
    assert f"{model.main} = {kernels.evaluate(name, **inputs)[model.main]:.5g}" in printed
    assert all(source in printed for source in model.equations.values())
    assert studies.explain(name, **inputs).draw().axes[0].get_aspect() == 1


def test_the_help_of_fit_groups_the_options_of_each_form(cli):
    sections = (text.partition(":") for text in cli("fit", "--help").out.split("\n\n"))
    options = {heading: re.findall(r"^  --([\w-]+)", text, re.M) for heading, _, text in sections}
    assert options["Only for --form regression"] == ["factor", "width", "strain", "drop"]
    assert options["Only for --form regression or arabzadeh"] == ["split", "seed"]
    assert options["Only for a model of your own"] == ["free"]
    assert "save" in options["Options"] and "column" in options["Reading the table"]


def test_help_imports_no_heavy_library():
    code = "import json, sys, studies.cli; print(json.dumps([*sys.modules]))"
    assert not {"numpy", "xarray", "numba"} & set(json.loads(output_of(start_python("-c", code))))
