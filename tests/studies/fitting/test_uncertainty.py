"""What a fit knows of its own uncertainty, and of its range."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import optimize, stats

import kernels
import studies
from kernels import InputError
from studies.figures.agreement import fit_figures
from studies.fitting.straight_line import straight_line
from studies.fitting.uncertainty import robust_covariance
from tests.support import BEAM

LU = studies.dataset("lu2010")


def formula(a_d, fc, b, d, c1, c2):
    return c1 * fc ** (2 / 3) / (c2 + a_d) * b * d / 1000


def by_scipy(tests):
    def in_logs(_, c1, c2):
        return np.log(formula(tests.a_d, tests.fc, tests.b, tests.d, c1, c2))

    return optimize.curve_fit(in_logs, None, np.log(tests.V_test), [1, 1], xtol=1e-12, ftol=1e-12)


def jackknife(refits):
    return np.cov(np.transpose(refits), ddof=0) * (len(refits) - 1)


@pytest.fixture
def fit():
    kernels.model(formula, inputs=[kernels.Input(name, default=1) for name in ("c1", "c2")])
    return studies.fit("lu2010", "formula", free=["c1", "c2"])


def test_both_covariances_and_the_t_that_is_printed(fit, tmp_path):
    values, covariance = by_scipy(LU)
    assert_allclose(fit.covariance, covariance, rtol=1e-3)
    wider = jackknife([by_scipy(LU[LU.series != name])[0] for name in set(LU.series)])
    assert_allclose(fit.covariance_left_out, wider, rtol=1e-3)
    t = values[0] / wider[0, 0] ** 0.5
    assert fit.report["terms"]["c1"]["t"] == approx(t, rel=1e-3)
    assert fit.report["terms"]["c1"]["p"] == approx(2 * stats.t.sf(t, 4), rel=1e-2)
    fit.save(tmp_path / "fit.json")
    saved = json.loads((tmp_path / "fit.json").read_text("utf-8"))
    assert saved["covariance"]["c1"]["c2"] == approx(covariance[0, 1], rel=1e-3)


def test_those_of_a_regression():
    fit = studies.fit("lu2010", split="none")
    names, printed = ["V_D", "V_v", "V_h"], fit.report["terms"]
    found = studies.predict("lu2010", "mlr_zwicky_vogel", names)
    x = found[[f"{name}_mlr_zwicky_vogel" for name in names]].to_numpy()
    assert_allclose(np.diag(fit.covariance), [printed[name]["se"] ** 2 for name in names])
    others = [(LU.series != name).to_numpy() for name in sorted(set(LU.series))]
    refits = [np.linalg.lstsq(x[rows], LU.V_test[rows])[0] for rows in others]
    assert_allclose(fit.covariance_left_out, jackknife(refits), rtol=1e-6)
    left_out = sum((x @ c) * ~rows for c, rows in zip(refits, others, strict=True))
    assert_allclose(np.sort(fit.model.fitted_to.left_out), np.sort(left_out), rtol=1e-6)


@pytest.mark.parametrize("form", ["arabzadeh", "calibrated"])
def test_a_coefficient_that_the_tests_do_not_determine_has_no_variance(form):
    fit = studies.fit("lu2010", form)
    undetermined = {*fit.report["on_bounds"], "fibres"} & fit.coefficients.keys()
    for covariance in (fit.covariance, fit.covariance_left_out):
        variances = pd.Series(np.diag(covariance), covariance.index)
        assert set(variances.index[~(variances > 0)]) == undetermined


def test_the_covariance_of_a_robust_fit_is_that_of_its_repeats():
    rng, x = np.random.default_rng(1), np.linspace(-1, 1, 200)
    found, said = [], []
    for y in 0.1 * rng.standard_t(3, (300, 200)):

        def errors(c, y=y):
            return y - c["level"] - c["slope"] * x

        c = optimize.least_squares(
            lambda c, y=y: y - c[0] - c[1] * x, [0, 0], loss="soft_l1", f_scale=0.15
        ).x
        found.append(c)
        said.append(robust_covariance(errors, {"level": c[0], "slope": c[1]}, np.ones(200), 0.15))
    assert_allclose(np.diag(np.mean(said, axis=0)), np.var(found, axis=0), rtol=0.2)


def fibre_tests():
    rng = np.random.default_rng(1)
    x = pd.DataFrame(BEAM | {"fibre_factor": np.linspace(0.2, 1.5, 30)})
    return x.assign(V_test=900 * (1 + 0.3 * x.fibre_factor) * rng.lognormal(0, 0.05, 30))


@pytest.mark.parametrize(
    "function",
    [
        lambda fibre_factor, c1: 900 * (1 + c1 * fibre_factor),
        lambda v_f, fibre_aspect, c1: 900 * (1 + c1 * v_f * fibre_aspect),
    ],
)
def test_the_range_of_a_fit_to_the_fibre_factor_is_in_that_factor(function):
    kernels.model(function, name="mine", inputs=[kernels.Input("c1", default=1)])
    fit = studies.fit(fibre_tests(), "mine", free="c1")
    fibres = {"v_f": [0.02, 0.03], "fibre_aspect": [155, 30]}  # F = 3.1 and 0.9
    assert list(kernels.evaluate(fit, **BEAM, **fibres)["status"] & 2) == [2, 0]


def test_the_range_takes_in_every_column_that_the_formula_reads():
    own = [kernels.Input("c1", default=1), kernels.Input("cover", unit="mm", default=30)]
    kernels.model(lambda b, fy, cover, c1: c1 * b * fy / cover, name="mine", inputs=own)
    tests = fibre_tests().assign(fy=np.linspace(400, 500, 30), cover=np.linspace(20, 40, 30))
    fit = studies.fit(tests.drop(columns="fibre_factor"), "mine", free="c1")
    beams = BEAM | {"b": 900, "fy": [450, 600, 450], "cover": [30, 30, 50]}
    assert list(kernels.evaluate(fit, **beams)["status"] & 2) == [0, 2, 2]


@pytest.mark.parametrize("option", [{"split": "random"}, {"factor": "zhang_hsu"}, {"seed": 1}])
def test_an_option_of_another_form_is_warned_of(fit, option):
    with pytest.warns(kernels.InputWarning, match=f"{next(iter(option))} is for regression"):
        again = studies.fit("lu2010", "formula", free=["c1", "c2"], **option)
    assert again.coefficients == fit.coefficients


def test_the_table_by_series_is_asked_for(cli):
    assert "Aguilar" not in cli("fit", "lu2010").out
    assert "Aguilar" in cli("fit", "lu2010", "--by-series").out


def test_a_saved_fit_with_a_damaged_test_is_refused(tmp_path):
    studies.fit("lu2010").save(file := tmp_path / "fit.json")
    saved = json.loads(file.read_text("utf-8"))
    saved["tests"]["rows"]["Tan et al. 1995"][0] += " 7"
    file.write_text(json.dumps(saved), "utf-8")
    with pytest.raises(InputError, match="needs every column"):
        studies.load_fit(file)


def test_the_line_through_the_errors_and_its_bounds(fit):
    x, y = LU.fc.to_numpy(), fit.test / fit.predicted
    line, expected = straight_line(x, y, None), stats.linregress(x, y)
    assert line.slope == approx(expected.slope)
    assert line.slope_margin == approx(stats.t.ppf(0.975, 68) * expected.stderr)
    assert line.at(np.zeros(1))[1] == approx(stats.t.ppf(0.975, 68) * expected.intercept_stderr)
    slopes = [np.polyfit(x[LU.series != k], y[LU.series != k], 1)[0] for k in set(LU.series)]
    margin = stats.t.ppf(0.975, 4) * jackknife(slopes) ** 0.5
    titles = [ax.get_title() for ax in dict(fit_figures(fit))["ratios"].axes]
    assert f"slope {expected.slope:.2g} ± {margin:.2g} per MPa".replace("-", "−") in titles


def test_validate_gives_the_figures_within_a_models_range(cli):
    tests = LU.assign(a_d=LU.a_d.where(LU.index >= 20, 2.4)).drop(columns="span")
    found = studies.validate(tests, "sst")
    status = studies.predict(tests, "sst")["status_sst"].to_numpy()
    ratio = (found.test["V"] / found.predicted["V"]["sst"])[status & 2 == 0]
    assert 10 < ratio.size <= 50
    within = found["sst"]["within_range"]
    assert (within["n"], within["mean"]) == (ratio.size, approx(ratio.mean()))
    tests.to_csv("tests.csv", index=False)
    assert "within the model's range" in cli("validate", "tests.csv", "-m", "sst").out
