"""A model's own error: pooled, of similar beams, and in its tail."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from pytest import approx
from scipy import special

import kernels
import studies
from studies.kinds.reliability.trend import fit_tail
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
