"""A function or a fit serves wherever a name does, and needs only the inputs that it reads."""

import dataclasses
import math

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import kernels
import studies
import sweep
from kernels import InputError
from tests.support import BEAM, without

SCATTER = {"fc": {"dist": "lognormal", "bias": 1, "cov": 0.2}, "model_error": 1}
TESTS = pd.DataFrame({"fc": range(20, 80, 5), "V_test": [30.0 * x for x in range(20, 80, 5)]})


def define(k=20):
    @kernels.model(inputs=[kernels.Input("c1", default=k)])
    def mine(fc, c1):
        return c1 * fc

    return mine


def test_a_function_is_taken_wherever_a_name_is():
    mine = define()
    grid = sweep.Grid(**BEAM | {"fc": [30, 40]})
    results = sweep.run([mine, "sst"], grid)
    assert_allclose(results.V.sel(model="mine"), [600, 800])
    assert studies.plot_lines(results, models=mine).axes[0].lines[0].get_ydata()[0] == 600
    assert kernels.ufunc(mine)(30.0, 2.0) == 60
    assert studies.explain(mine, **BEAM).values["V"] == 700
    rule = {"model": mine, "phi": 0.5, "dead_factor": 1, "live_factor": 1, "live_fraction": 0}
    found = studies.reliability(mine, grid, SCATTER, "form", design=rule)
    sigma = math.sqrt(math.log(1.04))
    assert_allclose(found.beta, (math.log(2) - sigma**2 / 2) / sigma, atol=1e-3)
    assert studies.validate("lu2010", mine)["mine"]["n"] == 70


def test_each_function_of_one_name_keeps_its_own_model():
    functions = [define(k) for k in (1, 2)]
    assert [kernels.evaluate(x, fc=30)["V"] for x in functions] == [30, 60]
    with pytest.raises(InputError, match="sqrt is not known as a model"):
        sweep.run(math.sqrt, sweep.Grid(fc=30))


def test_a_fit_goes_by_its_name_but_is_not_among_all():
    fit = studies.fit(TESTS, define(), free="c1", name="ours")
    for model in (fit, "ours"):
        assert kernels.evaluate(model, fc=30)["V"] == approx(900)
    studies.fit(TESTS.assign(V_test=TESTS.V_test / 2), "ours", free="c1", name="ours")
    assert kernels.evaluate("ours", fc=30)["V"] == approx(450)
    assert "ours" not in sweep.run("all", sweep.Grid(**BEAM)).model


def test_a_name_that_is_loaded_and_then_fitted_again_is_warned_of():
    kernels.register(studies.fit("lu2010", name="ours").model)
    later = studies.fit("lu2010", name="ours", seed=2)
    with pytest.warns(kernels.InputWarning, match="not your later fit"):
        kernels.evaluate("ours", **BEAM)
    kernels.register(later.model)
    assert kernels.evaluate("ours", **BEAM)["V"] == kernels.evaluate(later, **BEAM)["V"]


def test_reproducing_a_paper_leaves_the_users_fit_its_name():
    fit = studies.fit("lu2010", name="refitted")
    studies.reproduce("arabzadeh2009")
    assert kernels.evaluate("refitted", **BEAM)["V"] == kernels.evaluate(fit, **BEAM)["V"]


def test_a_formula_needs_only_what_it_reads_and_says_what_is_then_unchecked():
    mine = define()
    unchecked = "mine is not given a_d, rho, d, so is not checked as a beam"
    grid = sweep.Grid(fc=[30, 40], b=300, dead=300)
    for found in (
        sweep.run(mine, grid.without(["dead"])),
        sweep.reduce(mine, grid.without(["dead"])),
        studies.sensitivity(mine, grid.without(["dead"]), method="local"),
        studies.reliability(mine, grid, SCATTER, "form"),
    ):
        assert unchecked in found.notes and not found.status.any()
    explained = studies.explain(mine, fc=30, b=300)
    assert unchecked in str(explained)
    assert unchecked.replace("a_d, rho", "a/d, ρ") in explained.sheet()
    predicted = studies.predict(TESTS, mine)
    assert_allclose(predicted.V_mine, 20 * TESTS.fc)
    assert "is not checked as a beam" in str(predicted.attrs["account"])
    assert studies.validate(TESTS, mine)["mine"]["mean"] == approx(1.5)
    assert sweep.evaluate(mine, fc=[30]).V == 600


def test_a_whole_beam_is_still_flagged_and_a_load_still_needs_one():
    mine = define(k=200)
    assert kernels.evaluate(mine, **BEAM)["status"] == kernels.Status.FLEXURE_FIRST
    with pytest.raises(InputError, match="needs a value for a_d"):
        kernels.evaluate(mine, fc=30, V_u=100, phi=0.75)


@dataclasses.dataclass
class Rule:
    k: float

    def strength(self, fc):
        return self.k * fc * len(dataclasses.fields(self)) * len(type(self).__annotations__)


def test_a_model_that_uses_an_annotated_class_resumes(tmp_path):
    for _ in range(2):
        kernels.model(Rule(2).strength, name="mine")
        assert sweep.run("mine", sweep.Grid(fc=30), store=tmp_path / "s").V == 60
    kernels.model(Rule(3).strength, name="mine")
    with pytest.raises(sweep.StoreError, match="model code mine"):
        sweep.run("mine", sweep.Grid(fc=30), store=tmp_path / "s")


def test_a_reliability_study_takes_derived_and_an_unknown_option_is_named():
    grid = sweep.Grid(**BEAM, dead=300)
    found = studies.reliability(define(), grid, SCATTER, "form", derived={"twice": "2*V"})
    assert found.twice == 1400
    with pytest.raises(InputError, match="Unknown option 'low'"):
        studies.design(
            "sst", sweep.Grid(**without(BEAM, "rho_v"), V_u=900, phi=0.75), "rho_v", low=0
        )
