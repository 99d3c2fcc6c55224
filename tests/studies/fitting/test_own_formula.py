"""Fitting a user's own formula."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import kernels
import studies
import sweep
from kernels import InputError
from studies.study_files.including import include
from tests.support import BEAM

SOURCE = """
import kernels

@kernels.model(inputs=[kernels.Input(name, default=1) for name in ("c1", "c2", "c3", "idle")])
def mine(a_d, fc, b, d, c1, c2, c3, idle):
    return c3 * c1 * fc**0.5 * a_d**-c2 * b * d / 1000
"""


@pytest.fixture
def tests(cli):
    """Six series of made-up tests, for which the fit is a straight line in logarithms."""
    rng = np.random.default_rng(2)
    x = pd.DataFrame(BEAM | {"a_d": rng.uniform(0.5, 2, 60), "fc": rng.uniform(25, 70, 60)})
    x["series"] = [f"S{i % 6}" for i in range(60)]
    x["V_test"] = 0.8 * x.fc**0.5 * x.a_d**-0.6 * 270 * rng.lognormal(0, 0.1, 60)
    x.to_csv("tests.csv", index=False)
    Path("mine.py").write_text(SOURCE)
    return x


def straight_line(x):
    (slope, intercept), covariance = np.polyfit(
        np.log(x.a_d), np.log(x.V_test / (270 * x.fc**0.5)), 1, cov=True
    )
    errors = np.sqrt(np.diag(covariance))
    return np.array([np.exp(intercept), -slope]), [np.exp(intercept) * errors[1], errors[0]]


def test_the_values_their_errors_and_each_series_left_out(tests):
    include("mine.py")
    fit = studies.fit("tests.csv", "mine", free=["c1", "c2"])
    values, errors = straight_line(tests)
    assert_allclose(list(fit.coefficients.values()), values, rtol=1e-7)
    assert_allclose([x["se"] for x in fit.report["terms"].values()], errors, rtol=1e-5)
    refits = {name: straight_line(tests[tests.series != name])[0] for name in set(tests.series)}
    c1, c2 = np.transpose([refits[name] for name in tests.series])
    assert_allclose(fit.predicted, c1 * tests.fc**0.5 * tests.a_d**-c2 * 270, rtol=1e-6)
    jackknife = np.sqrt(5 * np.var(list(refits.values()), axis=0))
    assert_allclose([x["se_left_out"] for x in fit.report["terms"].values()], jackknife, rtol=1e-4)
    assert kernels.evaluate(fit.model, **BEAM)["V"] == approx(
        values[0] * 35**0.5 * 1.2 ** -values[1] * 270
    )


def fitted(tests, function, **c2):
    own = [kernels.Input("c1", default=1), kernels.Input("c2", **c2)]
    kernels.model(function, name="mine", inputs=own)
    return studies.fit(tests, "mine", free="c1,c2")


def power_law(a_d, fc, c1, c2):
    return c1 * fc**0.5 * a_d**-c2 * 270


@pytest.mark.parametrize("size", [1e-12, 1e-7, 1e7])
@pytest.mark.parametrize("limit", [{}, {"low": 0}])
def test_a_coefficient_of_any_size_that_starts_from_zero(tests, size, limit):
    fit = fitted(
        tests, lambda a_d, fc, c1, c2: power_law(a_d, fc, c1, c2 / size), default=0, **limit
    )
    values, errors = straight_line(tests)
    assert_allclose(list(fit.coefficients.values()), values * [1, size], rtol=1e-5)
    assert fit.report["terms"]["c2"]["se"] == approx(errors[1] * size, rel=1e-4)


def test_a_formula_that_rounds_its_result(tests):
    fit = fitted(tests, lambda a_d, fc, c1, c2: round(power_law(a_d, fc, c1, c2), 1), default=0.3)
    values, errors = straight_line(tests)
    assert_allclose(list(fit.coefficients.values()), values, rtol=2e-3)
    assert_allclose([x["se"] for x in fit.report["terms"].values()], errors, rtol=1e-2)
    assert "steps or kinks" in " ".join(fit.account)


def test_no_standard_error_is_given_without_evidence(tests):
    fit = fitted(tests, power_law, default=0.1, high=0.3)
    assert fit.report["terms"]["c2"] == dict.fromkeys(["se", "se_left_out", "t", "p"]) | {
        "value": approx(0.3)
    }
    fit = fitted(tests.assign(a_d=tests.a_d.where(tests.series == "S0", 1)), power_law, default=1)
    assert fit.report["terms"]["c2"]["se_left_out"] is None
    assert "all the evidence for c2" in " ".join(fit.account)


def test_a_coefficient_that_is_held_stays_so(tests):
    include("mine.py")
    studies.fit(tests, "mine", free="c1", fixed={"c2": 0.9}).save("held.json")
    c1 = np.exp(np.log(tests.V_test / power_law(tests.a_d, tests.fc, 1, 0.9)).mean())
    found = kernels.evaluate(studies.load_fit("held.json"), **BEAM)["V"]
    assert found == approx(power_law(1.2, 35, c1, 0.9))


def test_a_saved_fit_works_like_any_model(tests, cli):
    options = ["--include", "mine.py", "--form", "mine", "--free", "c1,c2", "--name", "ours"]
    said = cli("fit", "tests.csv", *options, "--save", "fits/ours.json", "--out", "plots").out
    assert "each series left out" in said
    assert {path.name for path in Path("plots").glob("*.png")} == {"residuals.png", "ratios.png"}
    del kernels.MODELS["mine"]
    found = json.loads(cli("validate", "tests.csv", "--include", "fits/ours.json", "--json").out)
    assert found["ours"]["mean"] == approx(1, abs=0.02)
    both = sweep.run(["mine", "ours"], sweep.Grid(**BEAM), scheduler="processes", workers=1)
    c1, c2 = straight_line(tests)[0]
    assert_allclose(both.V, [35**0.5 * 270 / 1.2, c1 * 35**0.5 * 270 / 1.2**c2], rtol=1e-6)
    assert f"1 for mine and {c1:.5g} for ours" in both.attrs["defaults"]
    error = {"model_error": {"from": "recorded"}}
    assert studies.reliability("ours", sweep.Grid(**BEAM, dead=800), error, "form").beta > 2

    Path("mine.py").write_text(SOURCE.replace("0.5", "0.51"))
    del kernels.MODELS["mine"]
    assert "has changed since" in cli("models", "--include", "fits/ours.json", code=2).err
    Path("mine.py").unlink()
    del kernels.MODELS["mine"]
    assert "--include mine.py" in cli("models", "--include", "fits/ours.json", code=2).err


def test_a_table_with_no_series_says_what_was_left_out(tests):
    include("mine.py")
    fit = studies.fit(tests.drop(columns="series"), "mine", free="c1,c2")
    assert "a tenth of its rows" in " ".join(fit.account)
    assert fit.report["validation"]["n"] == 60


@pytest.mark.parametrize(
    ("form", "free", "message"),
    [
        ("mine", None, "--free c1,c2,c3,idle"),
        ("mine", ["fc"], "Declare each coefficient"),
        ("mine", ["c1", "c2", "c3"], "cannot tell c1 from c3"),
        ("mine", ["c1", "idle"], "moves with idle"),
        ("mien", ["c1"], "Did you mean 'mine'"),
        ("regression", ["c1"], "model of your own"),
    ],
)
def test_mistakes(tests, form, free, message):
    include("mine.py")
    with pytest.raises(InputError, match=message):
        studies.fit("tests.csv", form, free=free)
