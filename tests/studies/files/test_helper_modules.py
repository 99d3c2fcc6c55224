"""The modules that an included file imports are those on the disk now."""

import importlib
import os
import sys

import pytest

import kernels
from studies.files.including import include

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
        assert strength_with(2, *files) == 20
    assert strength_with(3, *files) == 30
    assert sys.modules.get("my_rule") is (own if is_imported_too else None)


def test_two_files_with_helpers_of_one_name_each_get_their_own(tmp_path):
    for k in (2, 3, 2, 3):
        assert strength_with(k, tmp_path / f"rules{k}", tmp_path / f"mine{k}.py") == 10 * k
