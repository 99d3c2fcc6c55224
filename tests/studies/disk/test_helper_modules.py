"""The modules that an included file imports are those on the disk now."""

import importlib
import math
import os
import sys

import psutil
import pytest

import kernels
import studies
from studies.study_files.including import include

MODEL = """
import sys, kernels
sys.path.append(r"{folder}")
from my_rule import factor

@kernels.model
def mine(fc):
    return factor() * fc
"""


@pytest.fixture(autouse=True)
def _as_a_user_has_python(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    yield
    for name in ("my_rule", "my_constants"):
        sys.modules.pop(name, None)


def strength_with(k, folder, models):
    """The constant lies two imports away, in a file that keeps its size and its time."""
    folder.mkdir(exist_ok=True)
    (folder / "my_rule.py").write_text("from my_constants import K\ndef factor(): return K")
    (folder / "my_constants.py").write_text(f"K = {k}")
    os.utime(folder / "my_constants.py", (1e9, 1e9))
    models.write_text(MODEL.format(folder=folder))
    include(models)
    return kernels.evaluate("mine", fc=10)["V"].item()


@pytest.mark.parametrize("folder", [".", "elsewhere"])
@pytest.mark.parametrize("is_imported_too", [False, True])
def test_an_edited_helper_is_read_again(tmp_path, folder, is_imported_too):
    files = (tmp_path / folder, tmp_path / "mine.py")
    assert strength_with(2, *files) == 20
    if is_imported_too:  # as in a notebook, which also leaves bytecode behind
        sys.path.append(str(tmp_path / folder))
        own = importlib.import_module("my_rule")
    assert strength_with(3, *files) == 30
    assert sys.modules.get("my_rule") is (own if is_imported_too else None)


def test_two_files_with_helpers_of_one_name_each_get_their_own(tmp_path):
    for k in (2, 3, 2, 3):
        assert strength_with(k, tmp_path / f"rules{k}", tmp_path / f"mine{k}.py") == 10 * k


def test_the_helper_beside_a_file_comes_before_one_that_a_notebook_has_imported(tmp_path):
    first, second = tmp_path / "v1", tmp_path / "v2"
    strength_with(2, first, first / "mine.py")
    sys.path.insert(0, str(first))
    importlib.import_module("my_rule")
    assert strength_with(3, second, second / "mine.py") == 30


@pytest.fixture
def unedited(monkeypatch, tmp_path):
    """As if the files that a test writes were older than the process."""
    monkeypatch.setattr(psutil.Process, "create_time", lambda _: math.inf)
    sys.path.append(str(tmp_path))


def test_a_program_may_set_a_constant_in_a_helper_that_it_has_not_edited(tmp_path, unedited):
    strength_with(2, tmp_path, tmp_path / "mine.py")
    for k in (5, 6):
        importlib.import_module("my_constants").K = k
        include(tmp_path / "mine.py")
        assert kernels.evaluate("mine", fc=10)["V"] == 10 * k


def test_a_helpers_data_file_is_read_again_and_the_difference_is_warned_of(tmp_path, unedited):
    data = tmp_path / "k.txt"
    data.write_text("2")
    from_the_file = f"float(__import__('pathlib').Path(r'{data}').read_text())"
    assert strength_with(from_the_file, tmp_path, tmp_path / "mine.py") == 20
    importlib.import_module("my_constants")
    data.write_text("4")
    with pytest.warns(kernels.InputWarning, match=r"K is 2\.0 in your program, but 4\.0"):
        include(tmp_path / "mine.py")
    assert kernels.evaluate("mine", fc=10)["V"] == 40


@pytest.mark.parametrize(
    "line", ["from .constants import K", "from . import constants; K = constants.K"]
)
def test_a_relative_import_within_a_function_is_part_of_the_model(tmp_path, line):
    (tmp_path / "rules").mkdir()
    (tmp_path / "rules" / "__init__.py").write_text(f"def factor():\n    {line}\n    return K")
    (tmp_path / "mine.py").write_text(MODEL.format(folder=tmp_path).replace("my_rule", "rules"))
    models = []
    for k in (2, 3):
        (tmp_path / "rules" / "constants.py").write_text(f"K = {k}")
        include(tmp_path / "mine.py")
        assert kernels.evaluate("mine", fc=10)["V"] == 10 * k
        models.append(kernels.MODELS["mine"])
    assert models[0].fingerprint != models[1].fingerprint


STUDY = 'study = {{ kind = "sweep", models = ["{}"], include = {} }}\nbeam.fc = 10'


def test_a_model_that_a_studys_files_no_longer_define_does_not_run_unremarked(tmp_path):
    models, study = tmp_path / "mine.py", tmp_path / "s.toml"
    strength_with(2, tmp_path, models)
    study.write_text(STUDY.format("mine", []))
    with pytest.warns(kernels.InputWarning, match="files do not define mine"):
        studies.run_study(study)
    study.write_text(STUDY.format("mine", ["mine.py"]))
    assert studies.run_study(study).V == 20
    models.write_text(models.read_text().replace("def mine", "def renamed"))
    with pytest.raises(kernels.InputError, match="Unknown model 'mine'"):
        studies.run_study(study)


def test_a_saved_fit_reads_its_formula_from_its_own_file_as_that_is_now(tmp_path):
    formula = """
import kernels
@kernels.model(inputs=[kernels.Input("c1", default=10)])
def mine(fc, c1):
    return c1 * fc**{}
"""
    for name, power in (("other.py", 0.6), ("mine.py", 0.5)):
        (tmp_path / name).write_text(formula.format(power))
        include(tmp_path / name)
    fit = studies.fit("lu2010", "mine", free="c1", name="ours")
    fit.save(tmp_path / "ours.json")
    include(tmp_path / "other.py")
    found = kernels.evaluate(studies.load_fit(tmp_path / "ours.json"), fc=25)["V"]
    assert found == pytest.approx(5 * fit.coefficients["c1"])
    assert kernels.evaluate("mine", fc=25)["V"] == pytest.approx(10 * 25**0.6)
    include(tmp_path / "mine.py")
    (tmp_path / "mine.py").write_text(formula.format(0.7))
    with pytest.raises(kernels.InputError, match="has changed since"):
        studies.load_fit(tmp_path / "ours.json")
