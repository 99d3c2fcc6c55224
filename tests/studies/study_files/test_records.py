"""A run's folder holds its study, which runs from there on another machine."""

import hashlib
import json
import shutil
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import kernels
import studies
import sweep
from studies.study_files import study_record
from studies.study_files.including import include
from tests.support import DATA, output_of, start_python

FORMULA = """
import json
from pathlib import Path

import kernels
from sizes.effect import exponent

SCALE = json.loads(Path(__file__).with_name("scale.json").read_text())

@kernels.model(inputs=[kernels.Input("c1", default=1)])
def mine(a_d, fc, b, d, c1):
    return SCALE * c1 * fc**exponent * b * d / a_d / 1000
"""
STUDY = """
[Study]  # as reviewed
kind = "reliability"
method = "form"
models = "ours"
include = ["fits/ours.json"]
attach = ["../formulas/scale.json"]
beams = {{ from = "beams.csv" }}
{more}
[beam]
b = "300 mm"
d = "700 mm"
rho = 0.03
fc = "35 MPa"
dead = "500 kN"

[random.model_error]
from = {tests}
"""


@pytest.fixture
def author(tmp_path, cli):
    """A study whose files lie in three folders, one of them named by its whole path."""
    home = tmp_path / "author"
    files = {
        "formulas/mine.py": FORMULA,
        "formulas/scale.json": "0.9",
        "formulas/sizes/__init__.py": "",
        "formulas/sizes/effect.py": "exponent = 0.5",
        "paper/beams.csv": "specimen,a_d\nB1,1.0\nB2,1.5\n",
        "lab/tests.csv": studies.dataset("lu2010")[:60].to_csv(index=False),
    }
    for name, text in files.items():
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_text(text, "utf-8")
    include(home / "formulas/mine.py")
    (home / "paper/fits").mkdir()
    studies.fit("lu2010", "mine", free="c1", name="ours").save(home / "paper/fits/ours.json")
    return home


def run(home, more="", **options):
    study = home / "paper/phi.toml"
    study.write_text(
        STUDY.format(more=more, tests=json.dumps(str(home / "lab/tests.csv"))), "utf-8"
    )
    return studies.run_study(study, "out", figures="none", **options).load()


def recorded(folder="out/study"):
    return tomllib.loads(Path(folder, "study.toml").read_text("utf-8"))["record"]


def files_in(folder):
    return {x.relative_to(folder).as_posix(): x.read_bytes() for x in Path(folder).rglob("*.*")
            if x.is_file()}  # fmt: skip


def test_a_referee_gets_the_same_numbers_and_none_of_the_authors_paths(author, tmp_path):
    first = run(author, units="US")
    assert not [name for name, data in files_in("out").items() if tmp_path.name.encode() in data]
    assert "# as reviewed" in Path("out/study/study.toml").read_text("utf-8")
    table = (author / "lab/tests.csv").read_bytes()
    assert hashlib.sha256(table).hexdigest() in recorded()["sha256"].values()
    assert recorded()["versions"]["numpy"] == np.__version__

    shutil.rmtree(author)
    shutil.move("out/study", "sent")
    arguments = ["-m", "studies", "run", "sent/study.toml", "--out", "again", "--figures", "none"]
    output_of(start_python(*arguments))
    again = sweep.open("again/results.zarr")
    assert_array_equal(again.beta, first.beta)
    assert again.attrs["unit_system"] == "US" and "has changed" not in again.attrs["notes"]
    assert files_in("again/study") == files_in("sent")


def test_a_changed_table_is_reported(author, cli):
    run(author)
    (copy,) = Path("out/study").rglob("tests.csv")
    copy.write_text(copy.read_text("utf-8").replace("Smith", "Smyth"), "utf-8")
    assert "tests.csv" in cli("info", "out", "--verify", code=1).out
    with pytest.warns(kernels.InputWarning, match="tests.csv has changed"):
        again = studies.run_study("out/study/study.toml")
    assert "tests.csv has changed" in again.attrs["notes"]


def test_other_versions_are_noted(author):
    run(author)
    study = Path("out/study/study.toml")
    study.write_text(study.read_text("utf-8").replace(f'"{np.__version__}"', '"1.0"'), "utf-8")
    assert "recorded with numpy 1.0" in studies.run_study(study).attrs["notes"]


@pytest.mark.parametrize("why", ["is private", "is over 0.005 MB"])
def test_a_table_that_is_left_out_is_asked_for_and_never_lost(author, monkeypatch, why):
    first = run(author)
    more = 'private = ["../lab/tests.csv"]' * (why == "is private")
    if not more:
        monkeypatch.setattr(study_record, "MAX_COPIED", 5000)
    notes = run(author, more).attrs["notes"]
    assert f"tests.csv {why}" in notes
    assert ("holds the tests that it was fitted to" in notes) == bool(more)
    assert not list(Path("out").rglob("tests.csv"))  # not even the first run's copy
    with pytest.raises(kernels.InputError, match="csv was left out"):
        studies.run_study("out/study/study.toml")

    for place in recorded()["left_out"]:
        (own,) = author.rglob(Path(place).name)
        Path("out/study", place).parent.mkdir(exist_ok=True)
        shutil.copy(own, Path("out/study", place))
    assert_array_equal(studies.run_study("out/study/study.toml").beta, first.beta)
    with pytest.warns(kernels.InputWarning, match="Remove it before you send"):
        run(author, more, overwrite=True)
    assert list(Path("out").rglob("tests.csv"))


def test_a_slip_in_the_name_of_a_private_file_is_refused(author):
    with pytest.raises(kernels.InputError, match="which the study does not read"):
        run(author, 'private = ["test.csv"]')
    assert not Path("out").exists()


def test_a_folder_of_the_users_own_called_study_is_left_alone(cli):
    Path("study").mkdir()
    shutil.copy(DATA / "studies/size_effect.toml", "study/study.toml")
    before = files_in("study")
    for _ in range(2):
        cli("run", "study/study.toml", "--out", ".", "--overwrite", "--figures", "none")
    assert files_in("study") == before
    assert [path.name for path in Path().glob("study-*")] == ["study-2"]


def test_a_list_from_elsewhere_removes_nothing_outside_the_record(author):
    run(author)
    Path("out/mine.txt").write_text("mine")
    Path("out/study/.strutsweep.json").write_text(json.dumps(["../mine.txt", "", str(author)]))
    run(author)
    assert Path("out/mine.txt").exists() and author.exists()


def test_a_model_from_outside_the_study_is_noted(cli):
    kernels.model(lambda fc, b, d: fc * b * d / 5000, name="mine")
    Path("a.toml").write_text('study = {kind="sweep", models="mine"}\nbeam = {fc=30, b=300, d=900}')
    notes = studies.run_study("a.toml", "out", figures="none").attrs["notes"]
    assert "files do not define mine" in notes


def test_a_helper_from_elsewhere_on_the_path_is_kept_beside_the_file(cli, monkeypatch):
    Path("library").mkdir()
    Path("library/office_rules.py").write_text("K = 5000")
    monkeypatch.setattr(sys, "path", [*sys.path, str(Path("library").resolve())])
    source = "import kernels\nfrom office_rules import K\n"
    Path("mine.py").write_text(f"{source}kernels.model(lambda fc, b, d: fc*b*d/K, name='mine')")
    study = 'kind="sweep", models="mine", include="mine.py"'
    Path("a.toml").write_text(f"study = {{{study}}}\nbeam = {{fc=30, b=300, d=900}}")
    studies.run_study("a.toml", "out", figures="none")
    shutil.rmtree("library")
    assert studies.run_study("out/study/study.toml").V.item() == 1620


def test_an_edited_study_is_noticed(author, cli):
    run(author)
    assert "changed" not in cli("info", "out", "--verify").out
    study = Path("out/study/study.toml")
    study.write_text(study.read_text("utf-8").replace("500 kN", "400 kN"), "utf-8")
    assert "study/study.toml" in cli("info", "out", "--verify", code=1).out
    assert "has been edited" in studies.run_study(study).attrs["notes"]


def fitting_in_a_script(table):
    Path("paper").mkdir()
    studies.dataset("lu2010").to_csv("tests.csv", index=False)
    shutil.copy("tests.csv", "paper")
    imports = "from pathlib import Path\nimport studies\n"
    Path("paper/fitting.py").write_text(f"{imports}studies.fit({table}, name='ours')")
    study = 'kind="sweep", models="ours", include="fitting.py"'
    beam = "fc=30, b=150, d=400, a_d=1, rho=0.02, plate=100"
    Path("paper/a.toml").write_text(f"study = {{{study}}}\nbeam = {{{beam}}}")
    return studies.run_study("paper/a.toml", "out", figures="none").load()


def test_a_table_that_a_script_reads_goes_with_it(cli):
    first = fitting_in_a_script("Path(__file__).parent / 'tests.csv'")
    shutil.rmtree("paper")
    assert studies.run_study("out/study/study.toml").V == first.V


@pytest.mark.parametrize(
    "table",
    ["'tests.csv'", "Path.cwd() / 'paper/tests.csv'", "Path(__file__).parent / '../tests.csv'"],
)
def test_one_that_its_copy_will_not_find_is_warned_of(cli, table):
    with pytest.warns(kernels.InputWarning, match="may not find tests"):
        fitting_in_a_script(table)
    if table == "'tests.csv'":  # the referee has another of that name
        studies.dataset("lu2010")[:60].to_csv("tests.csv", index=False)
        with pytest.warns(kernels.InputWarning, match="csv has changed"):
            studies.run_study("out/study/study.toml")


def test_export_writes_the_outputs_that_are_named(author, cli):
    run(author)
    header = cli("export", "out", "--outputs", "beta,pf").out.splitlines()[0]
    assert header == "model,beam,beta,pf,status"
