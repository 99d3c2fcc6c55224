"""The error of a user's own formula: with other coefficients, on its own tests, and its trend.

The formula is a straight line in logarithms, so the tests here fit it for themselves.
"""

import json
import re
import runpy

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import optimize, special, stats

import kernels
import studies
from kernels import InputError
from sweep import Grid
from tests.support import BEAM, DATA, ROOT, shared, without

LOAD = 700  # kN
RULE = {"model": "ours", "phi": 0.75, "dead_factor": 1.2, "live_factor": 1.6, "live_fraction": 0}


def strength(a_d, fc, b, d, c1, c2, loss):
    return c1 * fc**0.5 * a_d**-c2 * b * d / 1000 * (1 - loss)


def made_up(seed, count=120):
    """Six series that each err together. More main steel helps, which the formula does not know."""
    rng = np.random.default_rng(seed)
    series = np.arange(count) % 6
    x = pd.DataFrame(BEAM | {"a_d": 0.6 + series / 6 + rng.uniform(0, 0.6, count)})
    x = x.assign(fc=rng.uniform(25, 60, count), rho=rng.uniform(0.005, 0.04, count))
    scatter = rng.lognormal(0, 0.05, count) * rng.lognormal(0, 0.08, 6)[series]
    error = (x.rho / 0.02) ** 0.3 * scatter
    V_test = strength(x.a_d, x.fc, x.b, x.d, 0.8, 0.6, 0) * error
    return x.assign(V_test=V_test, series=[f"S{i}" for i in series])


TESTS, OTHERS = made_up(1), made_up(2)


def by_hand(tests):
    slope, level = np.polyfit(np.log(tests.a_d), np.log(tests.V_test / 270 / tests.fc**0.5), 1)
    return np.exp(level), -slope


def ratios(tests, c1, c2):
    return tests.V_test / strength(tests.a_d, tests.fc, tests.b, tests.d, c1, c2, 0)


def left_out(tests):
    each = (ratios(x, *by_hand(tests[tests.series != k])) for k, x in tests.groupby("series"))
    return pd.concat(each).sort_index()


def exact_beta(ratio, V, load=LOAD):
    """With a lognormal error and nothing else random."""
    sigma = np.sqrt(np.log1p((ratio.std(ddof=1) / ratio.mean()) ** 2))
    return (np.log(ratio.mean() * V / load) - sigma**2 / 2) / sigma


def of_the_beam(c1, c2, loss=0):
    return strength(1.2, 35, 300, 900, c1, c2, loss)


@pytest.fixture
def fit():
    own = [kernels.Input(k, default=x) for k, x in {"c1": 1, "c2": 0.5, "loss": 0}.items()]
    kernels.model(strength, inputs=own)
    return studies.fit(TESTS, "strength", free=["c1", "c2"], name="ours")


def study(error, model="ours", design=None, tied=None, **inputs):
    loads = {} if design else {"dead": LOAD}
    grid = Grid(**without(BEAM, *(tied or ())) | loads | inputs, tied=tied)
    return studies.reliability(model, grid, {"model_error": error}, "form", design=design).squeeze()


def notes_of(results):
    return " ".join(json.loads(results.attrs["notes"]))


def test_the_tests_are_predicted_with_each_cells_coefficients(fit):
    c1, c2 = [0.6, 0.9], [0.2, 0.6, 1.0]
    found = study({"from": OTHERS}, c1=c1, c2=c2)
    expected = [[exact_beta(ratios(OTHERS, x, y), of_the_beam(x, y)) for y in c2] for x in c1]
    assert_allclose(found.beta, expected, rtol=1e-5)
    assert study({"from": OTHERS}, c1=0.6, c2=1.0).beta == approx(expected[0][2], rel=1e-5)


def test_a_greater_multiplier_needs_a_smaller_phi(fit):
    found = study({"from": TESTS}, design=RULE | {"target_beta": 3.5}, c1=[0.8, 0.88, 1.0])
    assert_allclose(found.phi_target * found.c1, found.phi_target[0].item() * 0.8, rtol=2e-3)


def test_a_tied_coefficient_is_worked_out_for_each_test(fit):
    found = study({"from": OTHERS}, tied={"c2": "k*fc/35"}, k=[0.3, 0.7])
    c1 = by_hand(TESTS)[0]
    expected = [
        exact_beta(ratios(OTHERS, c1, k * OTHERS.fc / 35), of_the_beam(c1, k)) for k in (0.3, 0.7)
    ]
    assert_allclose(found.beta, expected, rtol=1e-5)


def test_a_test_takes_no_built_in_input_from_the_study():
    tests = OTHERS.drop(columns="rho_v")
    tied = study({"from": tests}, "russo", tied={"rho_v": "0.003"})
    assert tied.beta == approx(study({"from": tests}, "russo").beta.item())


def test_an_input_that_may_describe_the_beam_is_asked_about(fit):
    with pytest.warns(UserWarning, match="If loss describes the beam"):
        study({"from": OTHERS}, loss=0.2)
    c = by_hand(TESTS)
    expected = exact_beta(ratios(OTHERS, *c), of_the_beam(*c, loss=0.2))
    assert study({"from": OTHERS, "fixed": {"loss": 0}}, loss=0.2).beta == approx(expected, 1e-5)
    beams = {"new": {"loss": 0}, "old": {"loss": 0.2}}
    with pytest.warns(UserWarning, match="its tests take the default"):
        assert study({"from": OTHERS}, beams=beams).beta[1] == approx(expected, 1e-5)
    with pytest.warns(UserWarning, match="only if loss describes the beam"):
        study({"from": "recorded"}, loss=0.2)


@pytest.mark.parametrize("source", ["recorded", "similar"])
def test_a_record_is_refused_for_other_coefficients_but_not_for_rounded_ones(fit, source):
    with pytest.raises(InputError, match="the study changes c1"):
        study({"from": source}, c1=[fit.coefficients["c1"], 0.9])
    with pytest.raises(InputError, match="the study changes c2"):
        study({"from": source}, tied={"c2": "fc/35"})
    rounded = {name: round(x, 3) for name, x in fit.coefficients.items()}
    assert_allclose(
        study({"from": source}, **rounded).beta, study({"from": source}).beta, atol=0.02
    )


def in_us_units(tests):
    renamed = {"V_test (kip)": (tests.V_test / 4.44822).round(1), "fc (psi)": tests.fc * 145.04}
    sizes = {f"{k} (in)": (tests[k] / 25.4).round(2) for k in ("b", "d", "plate")}
    return tests[["a_d", "rho", "rho_v", "rho_h"]].assign(**renamed, **sizes)


def test_a_fits_own_tests_count_as_when_their_series_was_left_out(fit):
    V, own = of_the_beam(*by_hand(TESTS)), left_out(TESTS)
    expected = exact_beta(own, V)
    assert abs(exact_beta(ratios(TESTS, *by_hand(TESTS)), V) - expected) > 0.05
    assert study({"from": "recorded"}).beta == approx(expected, rel=1e-5)
    shuffled = study({"from": TESTS.sample(frac=1, random_state=1)})
    assert shuffled.beta == approx(expected, rel=1e-5)
    assert "fitted to 120 of those tests" in notes_of(shuffled)
    assert study({"from": in_us_units(TESTS)}).beta == approx(expected, rel=2e-3)
    mixed = pd.concat([own[:50], ratios(OTHERS, *by_hand(TESTS))])
    both = pd.concat([TESTS[:50], OTHERS], ignore_index=True)
    assert study({"from": both}).beta == approx(exact_beta(mixed, V), rel=1e-5)
    checked = studies.validate(TESTS, fit)["ours"]["own_tests_left_out"]
    assert checked == approx({"n": 120, "mean": own.mean(), "cov": own.std() / own.mean()})


def test_new_tests_of_the_same_beams_are_not_its_own(fit):
    again = TESTS.assign(V_test=TESTS.V_test * np.random.default_rng(3).lognormal(0, 0.1, 120))
    expected = exact_beta(ratios(again, *by_hand(TESTS)), of_the_beam(*by_hand(TESTS)))
    assert study({"from": again}).beta == approx(expected, rel=1e-6)


def with_fibres(v_f, c1, c3):
    return c1 * (1 + c3 * v_f)


def fibre_fit(start, series_with_fibres):
    own = [kernels.Input("c1", default=1000), kernels.Input("c3", default=start)]
    kernels.model(with_fibres, inputs=own)
    v_f = np.where(TESTS.series.isin(series_with_fibres), 0.01, 0)
    scatter = np.random.default_rng(1).lognormal(0, np.where(v_f > 0, 0.2, 0.05))
    tests = TESTS.assign(v_f=v_f, V_test=with_fibres(v_f, 1200, 30) * scatter)
    return tests, studies.fit(tests, "with_fibres", free="c1,c3", name="ours")


def test_the_error_owes_nothing_to_where_the_fit_started():
    for start in (0, 60):
        fibre_fit(start, ["S0"])
        found = study({"from": "recorded"}, v_f=0.01)
        assert found.model_error_mean == approx(1.02, abs=0.02)  # the mean of that lognormal
        assert "A single series holds all the evidence for c3" in notes_of(found)


def test_a_beam_without_fibres_never_takes_its_error_from_tests_with_them():
    tests, fit = fibre_fit(10, ["S0", "S1"])
    plain = (tests.V_test / fit.predicted)[tests.v_f == 0]
    for error in ({"from": "recorded"}, {"from": tests}):
        for fibres in ({}, {"v_f": 0}, {"v_f": [0]}):
            expected = exact_beta(plain, fit.coefficients["c1"])
            assert study(error, **fibres).beta == approx(expected, rel=1e-5)


def test_a_mean_that_only_leaving_out_gives_is_noted():
    old = studies.load_fit(DATA / "released" / "fit_0_3_1.json")
    fit = studies.fit("lu2010", "four", free=old.coefficients[:3])
    assert "is 1.09, but that of the fit itself is only 1.01" in notes_of(
        study({"from": "recorded"}, fit)
    )


def test_a_fit_that_holds_no_tests_knows_its_whole_table():
    old = studies.load_fit(DATA / "released" / "fit_0_3_1.json")
    assert_allclose(study({"from": "lu2010"}, old).beta, study({"from": "recorded"}, old).beta)
    with pytest.raises(InputError, match="Or fit it again"):
        study({"from": "similar"}, old)
    with pytest.raises(InputError, match="the study changes c1"):
        study({"from": "recorded"}, old, c1=1)


def test_so_do_the_built_in_fits():
    from_table = study({"from": shared("data/deep_beams_594.csv")}, "calibrated")
    assert_allclose(from_table.beta, study({"from": "recorded"}, "calibrated").beta)


def test_the_trend_follows_what_is_named_and_a_saved_fit_needs_no_table(fit, tmp_path):
    fit.save(tmp_path / "ours.json")
    loaded, rho = studies.load_fit(tmp_path / "ours.json"), np.array([0.007, 0.035])
    error = {"from": "similar", "trend": ["rho"]}
    found = study(error, loaded, rho=rho).model_error_mean
    slope, level = np.polyfit(np.log(TESTS.rho), np.log(left_out(TESTS)), 1)
    assert_allclose(found, np.exp(level + slope * np.log(rho)), rtol=0.04)
    assert found[1] > 1.5 * found[0]
    assert_allclose(study(error | {"table": TESTS}, rho=rho).model_error_mean, found, rtol=1e-4)
    with pytest.warns(UserWarning, match="leaves out rho"):
        study({"from": "similar"}, rho=rho)


def test_a_trend_is_fitted_again_for_each_cells_coefficients(fit):
    error = {"from": "similar", "table": OTHERS, "trend": ["a_d", "rho"]}
    found = study(error, c1=[0.5, 1], a_d=[0.8, 1.8])
    assert_allclose(found.model_error_mean.sel(c1=0.5), 2 * found.model_error_mean.sel(c1=1), 1e-4)


def test_a_cell_that_cannot_be_read_is_no_zero_in_a_trend(fit):
    tests = OTHERS.assign(rho_h=(OTHERS.rho / 5).astype(object))
    error = {"from": "similar", "trend": ["rho_h"]}
    expected = study(error | {"table": tests[10:]}).model_error_mean
    tests.loc[:9, "rho_h"] = "see text"
    found = study(error | {"table": tests})
    assert found.model_error_mean == approx(expected.item())
    assert "10 of them lack an input of the trend" in notes_of(found)


def test_no_note_quotes_a_cell_of_the_tests(fit):
    tests = OTHERS.astype({"V_test": object})
    tests.loc[4, "V_test"] = "507 (confidential)"
    notes = notes_of(study({"from": tests}))
    assert "(rows 4)" in notes and "confidential" not in notes


def test_no_trend_follows_an_amount_of_fibres_that_was_only_assumed(fit):
    error = {"from": "similar", "table": OTHERS.assign(fibre_factor=OTHERS.rho * 30)}
    with pytest.raises(InputError, match="v_f, which is only assumed"):
        study(error | {"trend": ["v_f"]})


@pytest.mark.parametrize(
    ("model", "error", "message"),
    [
        ("ours", {"from": "similar", "trend": ["d"]}, "is the same in all of them"),
        ("ours", {"from": "similar", "trend": ["fy"]}, "is not among them"),
        ("ours", {"from": "similar", "trend": ["roh"]}, "Did you mean 'rho'"),
        ("ours", {"from": "similar", "trend": []}, "names no input"),
        ("ours", {"from": "recorded", "trend": ["rho"]}, "trend goes with"),
        ("sst", {"from": "similar", "trend": ["rho"]}, "give your tests"),
    ],
)
def test_mistakes_in_a_trend(fit, model, error, message):
    with pytest.raises(InputError, match=message):
        study(error, model)


def test_too_many_sets_of_coefficients_are_refused(fit):
    with pytest.raises(InputError, match="2,500 sets"):
        study({"from": "similar", "table": TESTS}, c1=np.linspace(1, 2, 50), c2=np.arange(50) / 50)


@pytest.mark.parametrize("design", [None, RULE])
@pytest.mark.parametrize(
    "error", [{"from": "recorded"}, {"dist": "lognormal", "mean": 1, "cov": 0.2}]
)
def test_a_mean_may_not_replace_a_stated_error(fit, design, error):
    with pytest.raises(InputError, match="mean of its own"):
        study(error, design=design, tied={"model_error": "1.3 - 0.4*a_d"})
    with pytest.raises(InputError, match="mean of its own"):
        study(error, design=design, model_error=[0.8, 1])
    with pytest.warns(UserWarning, match="model_error = 0.8 is not used"):
        study(error, design=design, model_error=0.8)


def test_a_tied_error_with_a_bias_is_used_under_a_design(fit):
    error = {"dist": "lognormal", "bias": 1, "cov": 0.2}
    found = study(error, design=RULE, tied={"model_error": "1.3 - 0.4*a_d"})
    sigma = np.log(1.04) ** 0.5
    assert found.beta == approx((np.log(0.82 * 1.2 / 0.75) - sigma**2 / 2) / sigma, rel=1e-5)


@pytest.mark.parametrize("kind", ["design", "optimise"])
def test_the_note_of_a_search_gives_the_error_at_the_answer(kind):
    beam = {"b": 300, "a": 1200, "fc": 35, "rho": 0.02, "plate": 300, "rho_v": 0.003, "dead": 800}
    grid, random = Grid(**beam, tied={"d": "0.9*h"}), {"model_error": {"from": "similar"}}
    if kind == "design":
        solve = {"input": "h", "low": 600, "high": 3000, "target_beta": 3.5}
        found = studies.design("sst", grid, solve, random=random)
    else:
        options = {"choose": {"h": np.arange(600, 3000, 100)}, "minimise": "h", "target_beta": 3.5}
        found = studies.optimise("sst", grid, random=random, outside_range=True, **options)
    there = studies.reliability("sst", grid.changed({"h": found.h.item()}), random, "form")
    mean, cov = there.model_error_mean.item(), there.model_error_cov.item()
    assert re.findall(r"similar beams: (.*?)\. ", notes_of(found)) == [
        f"a mean of {mean:.2f} and a COV of {cov:.2f}"
    ]


def test_the_gallerys_phi_by_a_monte_carlo_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = runpy.run_path(str(ROOT / "docs/examples/formula_to_phi.py"))["results"].load()
    tests = studies.dataset("lu2010")

    def formula(x, c1, c2):
        return c1 * x["fc"] ** (2 / 3) / (c2 + x["a_d"]) * x["b"] * x["d"] / 1000

    def fitted(x):
        return optimize.least_squares(lambda c: np.log(x.V_test / formula(x, *c)), [1, 1]).x

    errors = pd.Series(np.nan, tests.index)
    for name, own in tests.groupby("series"):
        errors[own.index] = np.log(own.V_test / formula(own, *fitted(tests[tests.series != name])))

    # The manual's trend, by ridge regression on terms of unit scatter.
    def terms(a_d, rho):
        return np.transpose([a_d, np.log(a_d), np.log(rho)])

    def trend(x, y, beams):
        z = (x - x.mean(axis=0)) / x.std(axis=0)
        slopes = np.linalg.solve(z.T @ z + 10 * np.eye(3), z.T @ (y - y.mean()))
        within = np.clip(beams, x.min(axis=0), x.max(axis=0))
        return y.mean() + (within - x.mean(axis=0)) / x.std(axis=0) @ slopes

    x, about_it = terms(tests.a_d, tests.rho), errors.copy()
    for own in (tests.series == name for name in set(tests.series)):
        about_it[own] -= trend(x[~own], errors[~own], x[own])

    def scatter(c, beams):
        return np.exp(c[0] + (beams - x.mean(axis=0)) / x.std(axis=0) @ c[1:])

    def cost(c):
        return 150 * c[1:] @ c[1:] - stats.norm.logpdf(about_it, 0, scatter(c, x)).sum()

    of_scatter = optimize.minimize(cost, [-2, 0, 0, 0]).x

    rng, count = np.random.default_rng(1), 4_000_000
    fc = 30 * 1.15 / 1.0144**0.5 * rng.lognormal(0, np.log(1.0144) ** 0.5, count)
    scale = 0.18 * 6**0.5 / np.pi
    loads = rng.normal(1.05, 0.105, count) + rng.gumbel(1 - np.euler_gamma * scale, scale, count)
    draws = rng.standard_normal(count)
    for a_d, rho in ((0.8, 0.025), (1.4, 0.04)):
        cell = results.isel(model=0).sel(a_d=a_d, rho=rho, method="nearest")
        centre, sigma = trend(x, errors, terms(a_d, rho)), scatter(of_scatter, terms(a_d, rho))
        # Strength over its nominal value, of which the dead and the live load are each φ/2.8.
        reserve = np.exp(centre + sigma * draws) * (fc / 30) ** (2 / 3) / (loads / 2.8)
        assert cell.beta == approx(-special.ndtri(np.mean(reserve < 0.75)), abs=0.04)
        assert cell.phi_target == approx(np.quantile(reserve, special.ndtr(-3.5)), rel=0.01)
