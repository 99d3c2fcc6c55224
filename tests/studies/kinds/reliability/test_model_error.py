"""A model's own error: pooled, of similar beams, and in its tail."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import special

import kernels
import studies
from studies.kinds.reliability.errors.trend import fit_tail
from sweep import Grid
from tests.support import BEAM, case, shared


def test_the_error_of_similar_beams():
    pooled = case("model_error_trend")
    assert pooled.beta.item() == approx(3.58, abs=0.03)
    assert 'from = \\"similar\\"' in pooled.attrs["notes"]
    similar = case("model_error_trend", random={"model_error": {"from": "similar"}})
    assert similar.model_error_mean.item() == approx(0.835, abs=0.07)  # the tests with a/d > 1.5
    assert similar.beta.item() < 3.1


def test_a_trend_is_found_in_a_users_table():
    rng = np.random.default_rng(1)
    beams = BEAM | {"a_d": rng.uniform(0.5, 2, 600)}
    error = np.exp(0.3 * (1 - beams["a_d"]) + rng.normal(0, 0.1, 600))
    tests = pd.DataFrame(beams).assign(series=np.arange(600) % 12)
    tests["V_test"] = kernels.evaluate("sst", **beams)["V"] * error
    random = {"model_error": {"from": "similar", "table": tests}}
    found = studies.reliability("sst", Grid(**BEAM | {"a_d": [0.7, 1.8]}, dead=700), random, "form")
    assert_allclose(found.model_error_mean[0], np.exp([0.095, -0.235]), rtol=0.02)
    assert_allclose(found.model_error_cov[0], 0.1, rtol=0.12)


def test_the_fitted_tail():
    z = special.ndtri((np.arange(2000) + 0.5) / 2000)
    assert fit_tail(0.2 * z) == approx(0, abs=1e-9)
    assert fit_tail(0.2 * (z - 0.3 * np.minimum(z, 0) ** 2)) == approx(0.3)


def test_the_fitted_tail_holds_the_weakest_tests():
    done = studies.validate(shared("data/deep_beams_594.csv"), "calibrated")
    weakest = np.sort(done.test["V"] / done.predicted["V"]["calibrated"])[4:6].mean()
    grid = Grid(**BEAM, dead=weakest * kernels.evaluate("calibrated", **BEAM)["V"].item())
    expected = {}
    for dist in ("lognormal", "fitted_tail"):
        random = {"model_error": {"from": "recorded", "dist": dist}}
        expected[dist] = 594 * studies.reliability("calibrated", grid, random, "form").pf.item()
    assert expected["lognormal"] < 1
    assert 2.5 < expected["fitted_tail"] < 10  # five tests lie below


def loaded(name, error, method="conditional", **beam):
    grid = Grid(**BEAM | beam, dead=900)
    return studies.reliability(name, grid, {"model_error": error}, method).squeeze()


@pytest.mark.parametrize("method", ["conditional", "form"])
@pytest.mark.parametrize("way", [{"v_f": [0, 0.01]}, {"fibre_factor": [0, 0.6]}])
def test_a_cell_with_fibres_has_the_error_of_fibre_tests(method, way):
    found = loaded("sfrc_aci", {"from": "recorded"}, method, **way)
    mean, cov = np.array([1.164, 1.05]), np.array([0.281, 0.42])
    assert_allclose([found.model_error_mean, found.model_error_cov], [mean, cov], atol=0.005)
    sigma = np.sqrt(np.log1p(found.model_error_cov**2))
    exact = (np.log(found.model_error_mean * found.R_nominal / 900) - sigma**2 / 2) / sigma
    assert_allclose(found.beta, exact, atol=0.01)
    assert "steps between no fibres and a trace" in found.attrs["notes"]


def test_similar_fibre_beams_follow_the_span():
    for name, short in (("sfrc_aci", 0.82), ("kwak", 0.57)):
        found = loaded(name, {"from": "similar"}, v_f=0.01, a_d=[0.8, 2.2]).model_error_mean
        assert found[0] == approx(short, abs=0.05) and found[1] > 1.3 * found[0]


@pytest.mark.parametrize("source", ["recorded", "similar"])
def test_each_cell_has_the_tail_of_its_own_tests(source):
    error = {"from": source, "dist": "fitted_tail"}
    both = loaded("calibrated", error, v_f=[0, 0.01]).beta
    assert both[0].item() == approx(loaded("calibrated", error).beta.item(), abs=0.01)
    assert_allclose(both, loaded("calibrated", error, "form", v_f=[0, 0.01]).beta, atol=0.01)


def test_a_model_that_ignores_fibres_keeps_its_error_and_its_flag():
    found = loaded("sst", {"from": "recorded"}, v_f=[0, 0.01])
    assert found.beta[0] == found.beta[1] and found.status[1] & 2 and not found.status[0] & 2


def test_a_table_without_fibres_is_no_evidence_for_them():
    with pytest.warns(UserWarning, match="These beams have fibres"):
        loaded("sfrc_aci", {"from": "lu2010"}, v_f=0.01)


def test_fibres_that_only_the_samples_have_bring_the_error_of_fibre_tests():
    random = {"model_error": {"from": "recorded"}}
    random["v_f"] = {"dist": "uniform", "low": "0.5%", "high": "1%"}
    for nominal in ({}, {"v_f": 0}):
        grid = Grid(**BEAM | nominal, dead=900)
        found = studies.reliability("sfrc_aci", grid, random, "conditional")
        assert found.model_error_cov.item() == approx(0.42, abs=0.005)


def mixed_table(plain, with_fibres):
    """Twelve tests of each kind, which carry on average so many times what sfrc_aci predicts."""
    beams = BEAM | {"v_f": np.repeat([0, 0.01], 12), "fc": np.tile(np.linspace(30, 41, 12), 2)}
    ratio = np.repeat([plain, with_fibres], 12) * np.tile([0.9, 1.1], 12)
    return pd.DataFrame(beams | {"V_test": ratio * kernels.evaluate("sfrc_aci", **beams)["V"]})


def test_a_users_tests_with_fibres_and_without_are_kept_apart():
    found = loaded("sfrc_aci", {"from": mixed_table(1.2, 0.8)}, v_f=[0, 0.01])
    assert_allclose(found.model_error_mean, [1.2, 0.8])
    assert "those of your tests that have them" in found.attrs["notes"]


def test_a_trace_of_fibres_is_no_design():
    grid = Grid(**BEAM, dead=0.7 * kernels.evaluate("sfrc_aci", **BEAM)["V"].item())
    solve, error = {"input": "v_f", "target_beta": 3.5}, {"from": mixed_table(0.6, 1.5)}
    found = studies.design("sfrc_aci", grid, solve, random={"model_error": error})
    assert found.status.item() & kernels.Status.OUTSIDE_RANGE
    assert "a mere trace of fibres" in found.attrs["notes"]
