"""The layout's rules, and that the docs tell the truth."""

import ast
import importlib
import json
import re
import runpy
import shlex
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import kernels
from docs.examples import fibres_for_stirrups
from docs.tools import tutorial
from docs.tools.generate import EXAMPLES, reference_tables
from studies.results.kind_registry import BUILT_IN as BUILT_IN_KINDS
from tests.support import DATA, ROOT, output_of, start_python

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]


PACKAGES = ("kernels", "sweep", "studies")
MODULES = [path.relative_to(ROOT) for x in PACKAGES for path in sorted((ROOT / x).rglob("*.py"))]
FOLDERS = {path.parent for path in MODULES}


def imports_of(path):
    """Everything that a file imports, inside its functions too, by its full name."""
    nodes = list(ast.walk(ast.parse((ROOT / path).read_text("utf-8"))))
    whole = {x.name for node in nodes if isinstance(node, ast.Import) for x in node.names}
    froms = [node for node in nodes if isinstance(node, ast.ImportFrom)]
    return whole | {f"{node.module}.{x.name}" for node in froms for x in node.names}


def packages_used_by(folder):
    names = {name for path in (ROOT / folder).rglob("*.py") for name in imports_of(path)}
    return {name.partition(".")[0] for name in names} - sys.stdlib_module_names


def test_what_the_kernels_and_the_tests_may_import():
    assert packages_used_by("kernels") == {"kernels", "numpy", "numba", "llvmlite", "pint"}
    assert "benchmarks" not in packages_used_by("tests") | packages_used_by("docs")


def test_there_is_no_import_cycle():
    paths = {".".join(x.with_suffix("").parts).removesuffix(".__init__"): x for x in MODULES}
    graph = {
        module: {x if x in paths else x.rpartition(".")[0] for x in imports_of(path)} - {module}
        for module, path in paths.items()
    }
    order = list(TopologicalSorter(graph).static_order())  # raises CycleError, which names it
    assert order.index("kernels.ops") < order.index("sweep.jobs.job")


def test_the_inner_interface_holds_only_what_studies_uses():
    doors = [x for x in MODULES if "inner" in x.with_suffix("").parts]
    offered = {
        ".".join([*door.with_suffix("").parts, name.asname or name.name])
        for door in doors
        for name in ast.walk(ast.parse((ROOT / door).read_text("utf-8")))
        if isinstance(name, ast.alias)
    }
    used = {name for path in MODULES if path.parts[0] == "studies" for name in imports_of(path)}
    assert offered and not offered - used


def test_the_architecture_page_has_the_real_tree():
    (tree,) = (text for language, text in blocks("architecture.md") if language == "text")
    listed, parents = set(), []
    for indent, name in re.findall(r"^( *)([\w.]+/?) ", tree, re.M):
        parents[len(indent) // 2 :] = [name]
        listed.add(Path(*parents))
    loose = {x for x in MODULES if len(x.parts) == 2 and not x.name.startswith("__")}
    assert listed == FOLDERS | loose


def test_the_folders_of_the_tests_are_those_of_the_source():
    tested = {path.parent.relative_to(ROOT / "tests") for path in ROOT.glob("tests/*/**/test_*.py")}
    assert tested - FOLDERS == {Path("statements")}  # which crosses every package


@pytest.mark.parametrize("module", ["kernels.extend", "sweep.extend"])
def test_every_released_name_can_still_be_imported(module):
    released = json.loads((DATA / "released" / "names.json").read_text("utf-8"))[module]
    scope = {}
    exec(f"from {module} import *", scope)
    assert not [name for name in released if name not in scope]


def test_so_can_those_that_0_3_0_added():
    released = json.loads((DATA / "released" / "names_0_3_0.json").read_text("utf-8"))
    for module, names in released.items():
        assert not [name for name in names if not hasattr(importlib.import_module(module), name)]


@pytest.mark.parametrize("release", ["0.2.0", "0.3.0"])
def test_a_program_prints_what_its_own_release_printed(release, tmp_path):
    program = DATA / "released" / f"program_{release.replace('.', '_')}.py"
    printed = json.loads(output_of(start_python("-W", "error", program, cwd=tmp_path)))
    expected = json.loads((DATA / "released" / "printed.json").read_text("utf-8"))[release]
    assert printed == {name: pytest.approx(x) for name, x in expected.items()}


@pytest.mark.parametrize("package", ["kernels", "sweep", "studies"])
def test_every_public_name_exists_and_is_documented(package):
    module = importlib.import_module(package)
    assert all(getattr(module, name) is not None for name in module.__all__)
    assert f"automodule:: {package}\n" in (ROOT / "docs" / "api.md").read_text("utf-8")


def test_generated_tables_are_current():
    for (page, _), text in reference_tables().items():
        assert text in (ROOT / "docs" / page).read_text("utf-8"), "run docs.tools.generate"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text("utf-8"))
    assert not [target for target in targets if not (page.parent / target).exists()]


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S)


def test_the_tutorial_prints_and_draws_what_it_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outputs = tutorial.follow()
    assert len(outputs) == sum(language == "sh" for language, _ in blocks("tutorial.md")) > 0
    for shown, printed in outputs:
        lines = (" ".join(line.split()) for line in printed.splitlines())
        for line in filter(str.strip, shown.splitlines()):
            pattern = ".*".join(map(re.escape, " ".join(line.split()).split("...")))
            # The search goes on from the last line found, so the order counts too.
            assert any(re.fullmatch(pattern, x) for x in lines), f"{line}\nis not in\n{printed}"
    assert {x.name for x in tutorial.pictures()} <= {x.name for x in Path().rglob("*.png")}
    assert Path("girder/report.html").exists()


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


@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("*.py")), ids=lambda script: script.stem)
def test_each_example_draws_its_picture(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script), run_name="__main__")
    assert Path(f"{script.stem}.png").read_bytes().startswith(b"\x89PNG")
    assert script.with_suffix(".png").exists()


def test_each_job_of_the_readme_starts(cli):
    readme = (ROOT / "README.md").read_text("utf-8")
    commands = re.findall(r"`strutsweep (.+?)`", readme)
    for command in commands:
        cli(*shlex.split(command))
    assert {path.stem for path in Path().glob("*.toml")} == set(BUILT_IN_KINDS)
    assert Path("results/report.html").exists()
