"""Every public function and class explains itself, with an example that runs."""

import doctest
import inspect
import re

import pytest

import kernels
import studies
import sweep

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
def test_each_parameter_and_the_result_are_described(name):
    parameters, returns = inspect.getdoc(PUBLIC[name]).split("\nReturns\n-------\n")
    heads = re.findall(r"^\**(\w[\w, ]*?)(?: : .*)?\n    \S", parameters, re.M)
    described = {word for head in heads for word in head.split(", ")}
    assert described == set(inspect.signature(PUBLIC[name]).parameters)
    assert "Examples" in returns
