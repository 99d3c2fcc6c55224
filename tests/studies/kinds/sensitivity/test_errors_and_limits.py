"""The model's error as a random input, and samples that pass a limit."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats

import kernels
import studies
from kernels import InputError
from sweep import Grid
from tests.support import BEAM

FC = {"dist": "lognormal", "bias": 1, "cov": 0.2}


@pytest.fixture(autouse=True)
def _a_formula():
    @kernels.model(inputs=[kernels.Input("c1", default=1)])
    def plain(fc, b, d, c1):
        return c1 * fc * b * d / 5000


def first_order(*covs):
    """Of a product of independent factors: each one's COV², over that of the product."""
    squares = np.square(covs)
    return squares / (np.prod(1 + squares) - 1)


@pytest.mark.parametrize(
    "error", [{"dist": "lognormal", "mean": 1.2, "cov": 0.3}, stats.lognorm(np.log(1.09) ** 0.5)]
)
def test_the_share_of_the_model_error(error):
    found = studies.sensitivity("plain", Grid(**BEAM), {"fc": FC, "model_error": error})
    assert_allclose(found.S1.squeeze(), first_order(0.2, 0.3), atol=0.005)
    assert "V_true" in found.S1.long_name


def test_each_model_has_its_own_recorded_error():
    random = {"b": FC, "model_error": {"from": "recorded"}}  # V is in proportion to b
    found = studies.sensitivity(["russo", "mau_hsu"], Grid(**BEAM), random)
    assert_allclose(found.S1, [first_order(0.2, 0.199), first_order(0.2, 0.269)], atol=0.005)


@pytest.mark.parametrize("method", ["sobol", "shapley"])
def test_each_cell_has_the_error_of_similar_beams(method):
    grid, error = Grid(**BEAM | {"a_d": [0.5, 2]}), {"model_error": {"from": "similar"}}
    covs = studies.reliability("russo", grid, error, "sobol", samples=64).model_error_cov[0]
    found = studies.sensitivity("russo", grid, {"b": FC} | error, method)
    shares = found.S1 if method == "sobol" else found.shapley
    assert_allclose(shares[0], [first_order(0.2, cov) for cov in covs.to_numpy()], atol=0.015)
    assert abs(covs[1] - covs[0]) > 0.02


def test_the_error_from_a_table_follows_the_coefficients():
    tests = pd.DataFrame(BEAM | {"V_test": 1890 * np.array([0.9, 1, 1.1])})
    random = {"model_error": {"from": tests}}
    with pytest.warns(UserWarning, match="each cell's own c1"):
        found = studies.sensitivity("plain", Grid(**BEAM, c1=[0.5, 2]), random, "morris")
    low, high = stats.lognorm(np.log(1.01) ** 0.5, scale=1890 / 1.01**0.5).ppf([0.005, 0.665])
    assert found.mu_star[0, 0].item() == approx(found.mu_star[0, 1].item())
    assert found.mu_star[0, 0].item() == approx(1.5 * (high - low), rel=0.15)


def test_the_error_divides_a_utilisation_and_is_refused_for_a_deflection():
    grid = Grid(**BEAM, V_u=900, phi=0.75)
    random = {"model_error": {"dist": "uniform", "low": 0.8, "high": 1.2}}
    assert studies.sensitivity("plain", grid, random, "morris", output="utilisation").mu < 0
    with pytest.raises(InputError, match="model_error\\*deflection"):
        studies.sensitivity("sst", Grid(**BEAM), random, output="deflection")


def test_samples_past_a_limit_are_held_there():
    random = {"fc": {"dist": "uniform", "bias": 1, "std": 40 / 12**0.5}, "b": FC | {"cov": 0.02}}
    with pytest.warns(UserWarning, match="Up to 25% of a cell's samples passed a limit"):
        found = studies.sensitivity("plain", Grid(**BEAM | {"fc": [100, 190]}), random)
    fc = np.minimum(np.linspace(170, 210, 10**5), 200)
    assert_allclose(found.S1[0, 1], first_order(fc.std() / fc.mean(), 0.02), atol=0.005)
    assert list(found.n_held[0]) == approx([0, 4096], rel=0.01)
    assert not (found.status & 17).any()


def test_a_few_held_samples_leave_shapley_shares_whole():
    random = {"fc": {"dist": "normal", "bias": 1, "cov": 0.26}, "b": FC}
    found = studies.sensitivity("plain", Grid(**BEAM), random, "shapley")
    assert found.n_held > 0 and found.shapley.sum().item() == approx(1)


def test_a_nominal_beam_past_a_limit_is_not_mended_by_holding():
    grid = Grid(**{k: x for k, x in BEAM.items() if k != "fc"}, k=[1, 7], tied={"fc": "35*k"})
    with pytest.warns(UserWarning, match="1 of 2 cells have no measures"):
        found = studies.sensitivity("plain", grid, {"fc": FC}, samples=64)
    assert list(found.status[0] & 1) == [0, 1]
    assert "no measures" in json.loads(found.attrs["notes"])[-1]
