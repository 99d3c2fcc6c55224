"""The layout's rules, and that the docs tell the truth."""

import ast
import importlib
import re
import shlex
import sys
from pathlib import Path

import pytest

import kernels
from benchmarks.publish import compare
from docs.examples import fibres_for_stirrups
from docs.generate import reference_tables
from tests.support import ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]


def imported_by(package):
    names = set()
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names |= (
                    {node.module}
                    if isinstance(node, ast.ImportFrom)
                    else {x.name for x in node.names}
                )
    return {name.partition(".")[0] for name in names} - sys.stdlib_module_names


def test_imports_run_one_way():
    assert imported_by("kernels") == {"kernels", "numpy", "numba", "pint"}
    assert "studies" not in imported_by("sweep")


@pytest.mark.parametrize("package", ["kernels", "sweep", "studies"])
def test_every_public_name_exists_and_is_documented(package):
    module = importlib.import_module(package)
    manual = "".join((ROOT / "docs" / page).read_text("utf-8") for page in ("python.md", "api.md"))
    assert all(getattr(module, name) is not None for name in module.__all__)
    assert not [name for name in module.__all__ if not re.search(rf"[`.]{name}\b", manual)]


def test_generated_tables_are_current():
    for (page, _), text in reference_tables().items():
        assert text in (ROOT / "docs" / page).read_text("utf-8"), "run python -m docs.generate"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text("utf-8"))
    assert not [target for target in targets if not (page.parent / target).exists()]


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S)


def test_the_tutorial_runs(cli):
    ran = 0
    for language, text in blocks("tutorial.md"):
        if language == "sh":
            for line in text.replace("\\\n", "").splitlines():
                program, *arguments = shlex.split(line)
                assert program == "strutsweep"
                ran += cli(*arguments).code == 0
        else:
            Path(
                {"csv": "tests.csv", "python": "mine.py", "toml": "girder.toml"}[language]
            ).write_text(text, "utf-8")
    assert ran > 10
    assert len(list(Path().glob("*/report.html"))) == 4


def test_the_page_on_own_models_runs(cli):
    (_, source), (_, commands) = blocks("own_models.md")
    Path("mine.py").write_text(source, "utf-8")
    said = [cli(*shlex.split(line)[1:]).out for line in commands.splitlines()]
    assert "ours (fitted)" in said[-1]


def test_the_python_page_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scope = {"__name__": "notebook"}
    for _, text in blocks("python.md"):
        exec(text, scope)
    assert scope["safety"].beta.notnull().all()
    assert "rule_of_thumb" in kernels.MODELS


def test_the_worked_example():
    saving = fibres_for_stirrups.replaced()["saving"]
    assert saving.min() >= 0
    assert 0.002 < saving.sel(a_d=2.0, fc=40).item() < 0.003


def test_two_benchmark_runs_compare():
    old, new = (
        {"rows": [{"work": "w", "units": 1e9, "seconds": {"strutsweep": s}}]} for s in (2, 3)
    )
    assert "| w | 2.0 ns | 3.0 ns | +50% |" in compare(old, new)
