"""A normal distribution that is cut, however far into a tail."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from pytest import approx
from scipy import special, stats

import kernels
import studies
from kernels import Input, InputError
from kernels.engine import Program, leaf
from studies.random.as_written import distribution
from studies.random.distributions import Draw
from sweep import Grid
from tests.support import BEAM, examples, seeds

INF = math.inf
R = kernels.evaluate("sst", **BEAM)["V"].item()
ERROR = {"model_error": {"dist": "lognormal", "mean": 1, "cov": 0.15}}
SIGMA = math.sqrt(math.log1p(0.15**2))
ABOVE = [(6, INF), (10, INF), (30, INF), (6, 7), (30, 30.001), (-1, INF), (-1e-5, 1e-6), (-30, 10)]
CUTS = [*ABOVE, *((-high, -low) for low, high in ABOVE)]
Z = np.linspace(-17, 17, 137)


def cut(low, high, mean=0.0, std=1.0):
    ends = {"low": mean + low * std, "high": mean + high * std}
    return {"dist": "truncated_normal", "mean": mean, "std": std} | ends


def scipys(low, high, z):
    """SciPy's upper tail is exact only as the lower tail of the mirrored distribution."""

    def lower_tail(low, high):
        return stats.truncnorm(low, high).ppf(special.ndtr(-np.abs(z)))

    if high == INF and low > 0:
        return -special.ndtri_exp(special.log_ndtr(-low) + special.log_ndtr(-z))
    if low == -INF and high < 0:
        return special.ndtri_exp(special.log_ndtr(high) + special.log_ndtr(z))
    return np.where(z < 0, lower_tail(low, high), -lower_tail(-high, -low))


@pytest.mark.parametrize(("low", "high"), CUTS)
def test_its_fractiles_in_both_tails(low, high):
    law = distribution(Input("x"), cut(low, high))
    parameters = law.parameters(0.0)
    traced = Program({"x": law.value(tuple(map(float, parameters)), Draw(z=leaf("z")))})
    for found in (law.value(parameters, Draw(z=Z)), traced({"z": Z})["x"]):
        assert_allclose(found, scipys(low, high, Z), rtol=1e-12, atol=1e-14)
    p = np.array([1e-6, 0.05, 0.5, 0.95])
    assert_allclose(law.value(parameters, Draw(p=p)), stats.truncnorm(low, high).ppf(p), 1e-9)


@examples(40)
@given(seeds)
def test_any_window_and_its_moments(seed):
    rng = np.random.default_rng(seed)
    low = rng.uniform(-35, 35) * rng.choice([0.1, 1])
    high = low + 10 ** rng.uniform(-5, 1.5)
    law = distribution(Input("x"), cut(low, high))
    z = np.linspace(-9, 9, 721)
    x = scipys(low, high, z)
    assert_allclose(law.value(law.parameters(0.0), Draw(z=z)), x, rtol=1e-11, atol=1e-13)
    mean = np.average(x, weights=stats.norm.pdf(z))
    std = np.average((x - mean) ** 2, weights=stats.norm.pdf(z)) ** 0.5
    assert law.moments(0.0) == approx((mean, std), rel=1e-6)


def test_moments_in_each_cell():
    nominal = np.array([0.0, 10, 40, np.nan])
    spec = {"dist": "truncated_normal", "bias": 1, "cov": 0.5, "low": 0, "high": 30}
    exact = [stats.truncnorm(-2, (30 - x) / (x / 2), x, x / 2) for x in nominal[1:3]]
    mean, std = distribution(Input("x"), spec).moments(nominal)
    assert_allclose(mean, [0, *(x.mean() for x in exact), np.nan])
    assert_allclose(std, [0, *(x.std() for x in exact), np.nan])
    gumbel = distribution(Input("x"), {"dist": "gumbel", "bias": 1.1, "cov": 0.2})
    assert_allclose(gumbel.moments(nominal), [1.1 * nominal, 0.22 * nominal])


@pytest.mark.parametrize("method", ["monte_carlo", "form", "conditional"])
@pytest.mark.parametrize(
    ("low", "high", "mean", "std"), [(6, INF, 700, 110), (10, 10.5, 500, 90), (-INF, -6, 2000, 95)]
)
def test_a_load_that_is_cut_far_out(method, low, high, mean, std):
    load = stats.truncnorm(low, high, mean, std).ppf((np.arange(20_000) + 0.5) / 20_000)
    exact = -special.ndtri(special.ndtr((np.log(load / R) + SIGMA**2 / 2) / SIGMA).mean())
    random = ERROR | {"live": cut(low, high, mean, std)}
    found = studies.reliability("sst", Grid(**BEAM), random, method)
    assert found.beta.item() == approx(exact, abs=0.03)


@pytest.mark.parametrize("method", ["monte_carlo", "form", "conditional"])
@pytest.mark.parametrize(("low", "high", "mean", "std"), [(6, INF, 12, 3), (-INF, -30, 90, 2)])
def test_a_strength_that_is_cut_far_out(method, low, high, mean, std):
    fc = stats.truncnorm(low, high, mean, std).ppf((np.arange(4000) + 0.5) / 4000)
    V = kernels.evaluate("sst", **BEAM | {"fc": fc})["V"]
    exact = -special.ndtri(special.ndtr((np.log(1200 / V) + SIGMA**2 / 2) / SIGMA).mean())
    random = ERROR | {"fc": cut(low, high, mean, std)}
    found = studies.reliability("sst", Grid(**BEAM, dead=1200), random, method)
    assert found.beta.item() == approx(exact, abs=0.03)


def test_an_infinite_cut_is_no_cut():
    def record(**ends):
        spec = {"dist": "truncated_normal", "mean": "5 ksi", "cov": 0.1} | ends
        return distribution(kernels.INPUTS["fc"], spec, "US").record

    assert record(low="4 ksi", high=INF) == record(low="4 ksi", high="inf") == record(low="4 ksi")
    assert record(low=-INF, high=np.inf) == {"dist": "normal", "mean": approx(34.4738), "cov": 0.1}
    for ends in ({"low": INF}, {"high": -INF}, {"low": math.nan}):
        with pytest.raises(InputError):
            record(**ends)


def test_a_store_of_an_infinite_cut_is_valid_json(tmp_path):
    random = ERROR | {"live": cut(-1, INF, 600, 60)}
    found = studies.reliability("sst", Grid(**BEAM), random, "form", store=tmp_path / "s")
    stored = json.loads(found.attrs["study"], parse_constant=pytest.fail)
    assert "high" not in stored["settings"]["random"]["sst"]["live"]


def test_a_fractile_close_below_the_upper_cut():
    spec = {"dist": "truncated_normal", "fractile": 0.05, "cov": 0.1, "high": 34}
    mean = distribution(Input("x"), spec).centre(30.0)
    exact = stats.truncnorm(-INF, (34 - mean) / (0.1 * mean), mean, 0.1 * mean)
    assert exact.ppf(0.05) == approx(30)
