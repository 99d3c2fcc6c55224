"""Tables of distributions that have gaps, separate peaks, or tails that SciPy finds hard."""

import math

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from scipy import special, stats

import kernels
import studies
from kernels import Input, InputError
from kernels.engine import Program, leaf
from studies.random.as_written import distribution
from studies.random.distributions import Draw
from studies.random.nataf import normal_correlation
from studies.random.random_inputs import notes_on_tails
from sweep import Grid
from tests.support import BEAM, examples, seeds

R = kernels.evaluate("sst", **BEAM)["V"].item()
SIGMA = math.sqrt(math.log1p(0.15**2))
Z = np.linspace(-6, 6, 4801) + 1e-4


def histogram(counts, edges):
    return stats.rv_histogram((counts, edges), density=False)


def values_of(frozen, z):
    law = distribution(Input("x"), frozen)
    return law.value(law.parameters(1.0), Draw(z=z))


def test_the_fractiles_on_both_sides_of_empty_bins():
    frozen = histogram([1, 0, 0, 49, 50], [10, 15, 20, 30, 35, 40])
    p = np.array([0.005, 0.01 - 1e-9, 0.01 + 1e-9, 0.5])
    assert values_of(frozen, special.ndtri(p)) == approx([12.5, 15, 30, 35], abs=2e-3)
    law = distribution(Input("x"), frozen)
    assert law.moments(1.0) == approx((frozen.mean(), frozen.std()), rel=1e-3)
    assert "gap or separate peaks" in notes_on_tails({"fc": law})[0]


@examples(25)
@given(seeds)
def test_any_histogram(seed):
    rng = np.random.default_rng(seed)
    bins = rng.choice([3, 10, 60, 500])
    counts = np.round(10 ** rng.uniform(0, rng.choice([1, 6]), bins)) * (rng.random(bins) < 0.6)
    counts[rng.integers(bins)] += 1
    frozen = histogram(counts, np.cumsum(rng.uniform(0.1, 3, bins + 1)))
    found = values_of(frozen, Z)
    assert_allclose(found, frozen.ppf(special.ndtr(Z)), atol=1e-3 * np.ptp(found))
    assert_allclose(frozen.cdf(found), special.ndtr(Z), atol=2e-4)


@pytest.mark.parametrize("weight", [1e-8, 1e-3, 0.01, 0.5, 1 - 1e-6])
@pytest.mark.parametrize(
    "parts",
    [
        (stats.Normal(mu=15, sigma=0.5), stats.Normal(mu=40, sigma=1)),
        (stats.Uniform(a=10, b=15), stats.Uniform(a=30, b=40)),
    ],
    ids=["peaks", "gap"],
)
def test_a_mixture(parts, weight):
    frozen = stats.Mixture(parts, weights=[weight, 1 - weight])
    z = Z[::4]
    found = values_of(frozen, z)
    back = np.where(z < 0, special.ndtri(frozen.cdf(found)), -special.ndtri(frozen.ccdf(found)))
    is_inside = np.abs(found[:, None] - [10, 15, 30, 40]).min(axis=1) > 1e-4
    assert_allclose(back[is_inside], z[is_inside], atol=1e-3)


def test_the_vector_loop_gives_the_bits_of_numpy():
    z = np.append(np.random.default_rng(1).normal(0, 6, 20_000), [np.inf, -np.inf, 1e300])
    quantiles = distribution(Input("x"), histogram([1, 0, 9], [1, 2, 3, 4])).quantiles
    program = Program({"x": quantiles.at(leaf("z"))})
    assert len(program.assembly({"z": z})) == 1
    assert_array_equal(program({"z": z})["x"], quantiles.at(z))


class Logistic(stats.rv_continuous):
    def _pdf(self, x):
        return stats.logistic.pdf(x)

    def _cdf(self, x):
        return special.expit(x)

    def _ppf(self, p):
        return special.logit(p)


class WithoutFarFractiles(Logistic):
    def _sf(self, x):
        return special.expit(-x)

    def _ppf(self, p):
        return special.logit(np.clip(p, 1e-4, 1 - 1e-4))


class WithoutFarProbabilities(Logistic):
    def _cdf(self, x):
        return special.expit(x).round(7)

    def _isf(self, p):
        return -special.logit(p)


class WithNeither(WithoutFarFractiles):
    def _sf(self, x):
        return np.where(x < 16, special.expit(-x), np.nan)


class Erratic(Logistic):
    def _cdf(self, x):
        return np.where(np.abs(x - 1.01) < 0.012, 0.2, special.expit(x))

    def _ppf(self, p):
        return special.logit(p) + 0.01 * (np.abs(special.logit(p) - 1.01) < 0.012)


@pytest.mark.parametrize("family", [WithoutFarFractiles, WithoutFarProbabilities])
def test_a_tail_is_worked_out_from_whatever_is_sound(family):
    z = np.linspace(-9.9, 9.9, 129)
    exact = special.log_ndtr(z) - special.log_ndtr(-z)
    assert_allclose(values_of(family()(), z), exact, rtol=1e-5, atol=1e-6)


def test_a_tail_that_is_guessed_is_noted():
    (note,) = notes_on_tails({"live": distribution(Input("x"), WithNeither()())})
    assert "cannot work out a tail of live beyond a probability of 1e-07" in note
    assert not notes_on_tails({"live": distribution(Input("x"), histogram([0, 1, 0], range(4)))})


def test_erratic_probabilities_are_refused():
    with pytest.raises(InputError, match=r"erratic near (0\.99|1\.0)"):
        distribution(Input("x"), Erratic()())


def test_a_pearson_correlation_across_a_gap():
    frozen = histogram([3, 0, 7], [0, 1, 9, 10])
    p = (np.arange(10**6) + 0.5) / 10**6
    exact = 0.5 / np.corrcoef(frozen.ppf(p), special.ndtri(p))[0, 1]
    laws = ((distribution(Input("x"), x), 1.0) for x in (frozen, stats.norm()))
    assert normal_correlation(0.5, *laws) == approx(exact, abs=1e-4)


@pytest.mark.parametrize("method", ["monte_carlo", "conditional"])
def test_a_rare_heavy_load_beyond_a_gap(method):
    frozen = histogram([99, 0, 1], [500, 700, 1600, 1800])
    load = frozen.ppf((np.arange(10**5) + 0.5) / 10**5)
    exact = -special.ndtri(special.ndtr((np.log(load / R) + SIGMA**2 / 2) / SIGMA).mean())
    random = {"model_error": {"dist": "lognormal", "mean": 1, "cov": 0.15}, "live": frozen}
    found = studies.reliability("sst", Grid(**BEAM), random, method)
    assert found.beta.item() == approx(exact, abs=0.03)
