from typing import NamedTuple

import pytest
from hypothesis import settings

import kernels
from kernels.models.registry import FITS
from studies.cli import main
from tests.browsers import chromium_tab, chromium_tabs, firefox_tabs, new_tab, tab  # noqa: F401

settings.register_profile("quick", max_examples=15, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def _forget_users_models():
    tables = [(table, dict(table)) for table in (kernels.MODELS, kernels.INPUTS, FITS)]
    yield
    for table, before in tables:
        table.clear()
        table.update(before)


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command in an empty folder, and check its exit code."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        outcome = Outcome(stopped.value.code, *capsys.readouterr())
        assert outcome.code == code, outcome.err
        return outcome

    return run
