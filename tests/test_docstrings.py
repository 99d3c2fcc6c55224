"""Every public function and class explains itself, with an example that runs."""

import doctest
import inspect
import re

import pytest

import kernels
import kernels.extend
import studies
import sweep
import sweep.extend
from tests.support import ROOT

MODULES = (kernels, kernels.ops, kernels.efficiency, sweep, studies)
NAMES = {f"{x.__name__}.{name}": getattr(x, name) for x in MODULES for name in x.__all__}
PUBLIC = {name: x for name, x in NAMES.items() if inspect.isroutine(x) or inspect.isclass(x)}


@pytest.mark.parametrize("name", PUBLIC)
def test_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scope = {"kernels": kernels, "sweep": sweep, "studies": studies, "__name__": "example"}
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, scope, name, None, 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert tried
    assert not failed


@pytest.mark.parametrize("name", [name for name, x in PUBLIC.items() if inspect.isfunction(x)])
def test_the_result_is_described(name):
    assert "Examples" in inspect.getdoc(PUBLIC[name]).split("\nReturns\n-------\n")[1]


def on_the_api_page():
    """Each function, class and method that it shows."""
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    lists = re.findall(r":members:(.*?)```", page, re.S)
    found = dict(PUBLIC)
    for module, listed in zip((kernels.extend, sweep.extend), lists, strict=True):
        found |= {f"{module.__name__}.{x}": getattr(module, x) for x in re.findall(r"\w+", listed)}
    for name, x in list(found.items()):
        methods = inspect.getmembers(x, inspect.isroutine) if inspect.isclass(x) else ()
        found |= {f"{name}.{key}": method for key, method in methods if key[0] != "_"}
    ours = ("kernels", "sweep", "studies")
    return {k: x for k, x in found.items() if str(getattr(x, "__module__", "")).startswith(ours)}


SHOWN = on_the_api_page()
#: The ways in which a docstring writes each unit.
IN_WORDS = {"1": "pure number", "degree": "degrees"}
PURE_NUMBERS = (
    "target_beta",
    "target_cov",
    "recorded",
    "recorded_with_fibres",
    "factors",
    "combinations",
)


def entries(x, section):
    """The names and the description of each entry of a section of its docstring."""
    text = f"{inspect.getdoc(x)}\n".partition(f"\n{section}\n{'-' * len(section)}\n")[2]
    found = re.findall(
        r"^\**(\S.*?)(?: : .*)?\n((?:    .*\n)*)", text.split("\n\n")[0] + "\n", re.M
    )
    return [(names, " ".join(description.split())) for names, description in found]


def test_no_two_parameters_or_attributes_share_a_description():
    for name, x in SHOWN.items():
        found = entries(x, "Parameters") + entries(x, "Attributes")
        assert [names for names, text in found if not (names.isidentifier() and text)] == [], name
        assert len({text for _, text in found}) == len(found), name


def test_every_parameter_is_described():
    for name, x in SHOWN.items():
        described = dict(entries(x, "Parameters"))
        is_a_method = name.rpartition(".")[0] in SHOWN
        if inspect.isclass(x) and issubclass(x, dict):  # a TypedDict, which has no signature
            assert described.keys() == x.__annotations__.keys(), name
        elif described or (inspect.isfunction(x) and not is_a_method):
            taken = inspect.signature(x).parameters.keys() - {"self"}
            # Grid takes its options among its **inputs.
            assert taken <= described.keys() if x is sweep.Grid else taken == described.keys(), name


def test_every_quantity_has_its_unit():
    known = kernels.OUTPUTS | kernels.INPUTS
    any_unit = r"\b(mm|MPa|kN|degrees|fraction|pure number|unit)\b"
    for name, x in SHOWN.items():
        types = getattr(x, "__annotations__", {})
        for key, text in entries(x, "Parameters"):
            if re.search(r"\b(Real|float)\b", str(types.get(key))) and key not in PURE_NUMBERS:
                is_of_a_beam = key in known and not name.startswith("kernels.ops.")
                unit = IN_WORDS.get(known[key].unit, known[key].unit) if is_of_a_beam else any_unit
                assert re.search(unit, text), f"{name}: {key}"
