"""Pearson's correlation between the physical values."""

import math

import numpy as np
import openturns as ot
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx
from scipy import integrate, stats

import kernels
import studies
from kernels import Input, InputError
from studies.random.as_written import distribution
from studies.random.distributions import Distribution
from studies.random.nataf import normal_correlation
from sweep import Grid
from tests.support import BEAM

NORMAL = {"dist": "normal", "mean": 300, "std": 30}


def lognormal(cov):
    return {"dist": "lognormal", "mean": 1, "cov": cov}


def between_normals(r, *specs):
    return normal_correlation(r, *((distribution(Input("x"), x), 1.0) for x in specs)).item()


def for_lognormals(r, first, second):
    return np.log1p(r * first * second) / np.sqrt(np.log1p(first**2) * np.log1p(second**2))


@given(st.floats(-0.4, 0.8), st.floats(0.02, 1), st.floats(0.02, 1))
def test_two_lognormals(r, first, second):
    found = between_normals(r, lognormal(first), lognormal(second))
    assert found == approx(for_lognormals(r, first, second), abs=1e-8)


def test_two_uniforms():
    uniform = {"dist": "uniform", "low": 0, "high": 1}
    assert between_normals(0.6, uniform, uniform) == approx(2 * math.sin(0.1 * math.pi), abs=1e-8)


def test_openturns_finds_that_correlation_in_our_copula():
    specs = ({"dist": "gumbel", "mean": 5, "std": 2}, {"dist": "scipy.weibull_min", "c": 0.9})
    matrix = ot.CorrelationMatrix(2)
    matrix[0, 1] = between_normals(-0.5, *specs)
    marginals = [ot.GumbelMuSigma(5, 2).getDistribution(), ot.WeibullMin(1, 0.9)]
    ot.RandomGenerator.SetSeed(1)
    sample = ot.JointDistribution(marginals, ot.NormalCopula(matrix)).getSample(400_000)
    assert np.corrcoef(np.array(sample).T)[0, 1] == approx(-0.5, abs=0.004)


def test_a_pair_out_of_reach_is_refused_with_its_range():
    random = {"model_error": lognormal(1), "live": lognormal(1) | {"mean": 500}}
    correlation = {"space": "pearson", "pairs": [["model_error", "live", -0.7]]}
    with pytest.raises(InputError, match=r"model_error with live.*from -0\.500 to 1\.000"):
        studies.reliability("sst", Grid(**BEAM), random, correlation=correlation)


@pytest.mark.parametrize("method", ["form", "conditional", "monte_carlo"])
def test_each_cell_has_its_own_where_the_shapes_differ(method):
    live = np.array([300.0, 600, 900])
    random = {"model_error": lognormal(0.4), "live": {"dist": "lognormal", "bias": 1, "std": 300}}
    correlation = {"space": "pearson", "pairs": [["live", "model_error", -0.5]]}
    found = studies.reliability(
        "sst", Grid(**BEAM, live=live), random, method, correlation=correlation
    )
    s, t = np.sqrt(np.log1p(0.4**2)), np.sqrt(np.log1p((300 / live) ** 2))
    spread = np.sqrt(s**2 + t**2 - 2 * s * t * for_lognormals(-0.5, 0.4, 300 / live))
    exact = (np.log(kernels.evaluate("sst", **BEAM)["V"] / live) + (t**2 - s**2) / 2) / spread
    assert_allclose(found.beta[0], exact, atol=1e-3 if method == "form" else 0.025)
    if method == "form":
        assert_allclose(found.alpha[0, :, 0], s / np.hypot(s, t), atol=2e-3)


@pytest.mark.parametrize("far", [{}, {"high": 1e4}, {"high": math.inf}])
def test_a_normal_cut_on_one_side_keeps_its_correlation(far):
    cut = stats.truncnorm(-1, np.inf, 500, 100)

    def product(z):
        return z * cut.ppf(stats.norm.cdf(z)) * stats.norm.pdf(z)

    exact = 0.8 * cut.std() / integrate.quad(product, -7.5, 7.5)[0]
    spec = {"dist": "truncated_normal", "mean": 500, "std": 100, "low": 400} | far
    assert between_normals(0.8, NORMAL, spec) == approx(exact, abs=1e-6)


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_the_size_of_the_values_does_not_matter(size):
    found = between_normals(0.5, lognormal(0.3) | {"mean": size}, lognormal(0.4))
    assert found == approx(for_lognormals(0.5, 0.3, 0.4))


def test_values_that_overflow_are_refused():
    law = Distribution("lognormal", mean=1e305, cov=2.0)
    with pytest.raises(InputError, match="lognormal distribution has no finite value at"):
        normal_correlation(0.5, (law, 1.0), (distribution(Input("x"), NORMAL), 1.0))


def test_only_a_cell_that_is_certain_or_invalid_has_no_correlation():
    law = distribution(Input("x"), {"dist": "normal", "bias": 1, "cov": 0.1})
    found = normal_correlation(0.5, (law, np.array([0, np.nan, 7])), (law, 1.0))
    assert found == approx([0, 0, 0.5])
