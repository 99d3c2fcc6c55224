"""SciPy's distributions, measured values and fractiles, in every kind of study."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from scipy import integrate, special, stats

import kernels
import studies
from kernels import Input, InputError, InputWarning
from kernels.engine import Program, leaf
from studies.random.as_written import distribution
from studies.random.distributions import Draw
from sweep import Grid, StoreError
from tests.support import BEAM, without

R = kernels.evaluate("sst", **BEAM)["V"].item()
GEV = {"dist": "scipy.genextreme", "c": 0.1, "loc": 700, "scale": 90}
ERROR = {"model_error": {"dist": "lognormal", "mean": 1, "cov": 0.15}}
SIGMA = math.sqrt(math.log1p(0.15**2))
IN_US = {"b": "12 in", "d": "36 in", "plate": "12 in", "fc": "5 ksi", "live": "160 kip"}
IN_US |= {"a_d": 1.2, "rho": "3%"}
CYLINDERS = [31.5, 44.0, 36.2, 38.9, 40.1, 35.0, 42.3, 37.7]


def values_of(spec, nominal=1.0, **draw):
    law = distribution(Input("x"), spec)
    return law.value(law.parameters(nominal), Draw(**draw))


@pytest.mark.parametrize(
    "frozen",
    [
        stats.genextreme(0.1, 300, 40), stats.genextreme(-0.2), stats.t(4),
        stats.beta(2, 5, 20, 40),
        stats.weibull_min(c=3, loc=10, scale=30), stats.gumbel_l(5, 2), stats.lognorm(0.8),
        stats.triang(0.3), stats.cauchy(),
    ],
    ids=lambda x: x.dist.name,
)  # fmt: skip
def test_a_table_is_accurate_far_into_both_tails(frozen):
    z = np.linspace(-7.99, 7.99, 301)
    exact = np.where(z < 0, frozen.ppf(special.ndtr(z)), frozen.isf(special.ndtr(-z)))
    spread = frozen.ppf(0.75) - frozen.ppf(0.25)
    assert_allclose(values_of(frozen, z=z), exact, rtol=1e-4, atol=1e-5 * spread)


def test_the_vector_loop_gives_the_bits_of_numpy_and_never_reads_outside():
    z = np.append(np.random.default_rng(1).normal(0, 6, 20_000), [np.inf, -np.inf, 1e300])
    quantiles = distribution(Input("x"), GEV).quantiles
    program = Program({"x": quantiles.at(leaf("z"))})
    assert len(program.assembly({"z": z})) == 1
    assert_array_equal(program({"z": z})["x"], quantiles.at(z))
    assert program({"z": np.float64(0.3)})["x"] == quantiles.at(np.array(0.3))
    assert program({"z": np.full(20_000, np.nan) + z[:20_000]})["x"].shape == (20_000,)


def test_distributions_that_have_no_name_in_scipy():
    histogram = stats.rv_histogram(([1, 3, 1], [20, 30, 40, 50]))
    assert values_of(histogram, p=np.array([0.1, 0.5])) == approx([25, 35], abs=1e-3)
    assert values_of(stats.Normal(mu=30, sigma=5), z=np.array(-6.0)) == approx(0, abs=1e-6)


@given(st.lists(st.floats(-50, 50), min_size=2, max_size=30).filter(lambda x: np.ptp(x) > 0.1))
def test_measured_values_keep_their_mean_and_their_ends(values):
    p = (np.arange(10**5) + 0.5) / 10**5
    x = values_of({"dist": "empirical", "values": values}, p=p)
    assert_allclose(x, np.quantile(values, p, method="hazen"), atol=1e-9)
    assert x.mean() == approx(np.mean(values), abs=1e-4)


def exact_beta(load):
    def integrand(u):
        return stats.norm.pdf(u) * load.sf(R * math.exp(SIGMA * u - SIGMA**2 / 2))

    return -special.ndtri(integrate.quad(integrand, -9, 9)[0])


@pytest.mark.parametrize(
    ("method", "within"),
    [("conditional", 0.005), ("monte_carlo", 0.03), ("importance_sampling", 0.03), ("subset", 0.1),
     ("form", 0.06), ("plain_form", 0.06)],
)  # fmt: skip
def test_a_scipy_load_in_every_method(method, within):
    beta = studies.reliability("sst", Grid(**BEAM), ERROR | {"live": GEV}, method).beta.item()
    assert beta == approx(exact_beta(stats.genextreme(0.1, 700, 90)), abs=within)


def test_the_ways_of_writing_one_distribution_agree():
    ways = [
        GEV,
        GEV | {"loc": "700 kN", "scale": "0.09 MN", "dist": "SciPy.GenExtreme"},
        stats.genextreme(0.1, 700, 90),
        {"dist": stats.genextreme(0.1, 1, 90 / 700), "relative": True},
        GEV | {"loc": 1, "scale": 90 / 700, "relative": True},
    ]
    grid = Grid(**BEAM, live=700)
    found = [studies.reliability("sst", grid, ERROR | {"live": x}, "form").beta for x in ways]
    assert_allclose(found, [found[0]] * 5, atol=1e-6)


def test_scipys_normal_is_ours_in_calibration_design_and_sensitivity():
    ours = {"dist": "normal", "bias": 1.1, "cov": 0.1}
    scipys = {"dist": "scipy.norm", "loc": 1.1, "scale": 0.11, "relative": True}
    rule = {"model": "sst", "phi": 0.7, "dead_factor": 1.2, "live_factor": 1.6}
    rule |= {"live_fraction": 0.5, "target_beta": 3.5}

    def answers(law):
        random, tied = ERROR | {"fc": law, "live": law}, {"fy": "12*fc"}
        phi = studies.reliability(
            "sst", Grid(**BEAM), random, "conditional", design=rule
        ).phi_target
        solve = {"input": "b", "target_beta": 3.5}
        b = studies.design("sst", Grid(**without(BEAM, "b"), live=900), solve, random=random).b
        ST = studies.sensitivity(
            "sst", Grid(**BEAM, tied=tied), {"fc": law, "fy": law, "b": law}
        ).ST
        return [phi.item(), b.item(), *ST.values.ravel()]

    assert answers(scipys) == approx(answers(ours), rel=1e-4)


def test_measured_strengths():
    spec = {"dist": "empirical", "values": CYLINDERS}
    found = studies.reliability("sst", Grid(**BEAM), {"fc": spec, "model_error": 1}, "sobol")
    fc = np.quantile(CYLINDERS, (np.arange(4000) + 0.5) / 4000, method="hazen")
    V = kernels.evaluate("sst", **BEAM | {"fc": fc})["V"]
    assert found.R_mean.item() == approx(V.mean(), rel=1e-4)
    assert "never passes the least or the greatest of its 8" in found.attrs["notes"]
    in_ksi = {"dist": "empirical", "values": [x / 6.894757 for x in CYLINDERS], "unit": "ksi"}
    assert distribution(kernels.INPUTS["fc"], in_ksi).mean == approx(np.mean(CYLINDERS))


@pytest.mark.parametrize("scatter", [{"cov": 0.15}, {"std": 4.86}])
@pytest.mark.parametrize("fractile", [0.05, 0.98])
@pytest.mark.parametrize(
    "law",
    [{"dist": name} for name in ("normal", "lognormal", "gumbel", "uniform", "weibull", "gamma")]
    + [{"dist": "truncated_normal", "low": 18}, {"dist": "fitted_tail", "tail": 0.1}],
    ids=lambda x: x["dist"],
)
def test_the_nominal_value_is_the_fractile(law, fractile, scatter):
    spec, nominal = law | scatter | {"fractile": fractile}, np.array([[30.0], [60.0]])
    assert_allclose(values_of(spec, nominal, p=np.array([fractile])), nominal, rtol=1e-7)
    if law["dist"] != "truncated_normal":
        x = values_of(spec, nominal, p=(np.arange(10**5) + 0.5) / 10**5)
        spread = x.std(axis=1) / (x.mean(axis=1) if "cov" in scatter else 1)
        assert_allclose(spread, next(iter(scatter.values())), rtol=2e-3)


@pytest.mark.parametrize("method", ["conditional", "form"])
def test_a_characteristic_value_gives_the_bias_worked_out_by_hand(method):
    fc, live = {"dist": "lognormal", "cov": 0.15}, {"dist": "gumbel", "cov": 0.3}
    gumbel = math.sqrt(6) / math.pi * (-math.log(-math.log(0.98)) - np.euler_gamma)
    by_hand = {
        "fc": fc | {"bias": math.exp(1.6448536 * SIGMA + SIGMA**2 / 2)},
        "live": live | {"bias": 1 / (1 + 0.3 * gumbel)},
    }
    stated = {"fc": fc | {"fractile": "5%"}, "live": live | {"fractile": 0.98}}
    grid = Grid(**BEAM | {"fc": [25, 50]}, live=900)
    found = [studies.reliability("sst", grid, ERROR | x, method).beta for x in (by_hand, stated)]
    assert_allclose(*found, atol=1e-4)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (without(GEV, "c"), "needs c"),
        (GEV | {"scale": -1}, "scale = -1 must be above 0"),
        (GEV | {"loc": "3 mm"}, "loc"),
        (GEV | {"mean": 3}, "Unknown key of scipy.genextreme: 'mean'"),
        (GEV | {"relative": True}, "its mean is 74"),
        (GEV | {"relative": "yes"}, "relative = 'yes'"),
        (GEV | {"fractile": 0.05}, "add relative = true"),
        ({"dist": "scipy.beta", "a": -1, "b": 2}, "does not allow a = -1"),
        ({"dist": "scipy.poisson", "mu": 3}, "continuous distributions"),
        ({"dist": "scipy.norm.__class__"}, "Did you mean"),
        ({"dist": "genextreme", "c": 0.1}, 'Write dist = "scipy.genextreme"'),
        (stats.poisson(3), "discrete"),
        (stats.norm([1, 2]), "loc"),
        ({"dist": "empirical"}, "needs values"),
        ({"dist": "empirical", "values": [5, 5]}, "two numbers that differ"),
        ({"dist": "empirical", "values": [5, math.nan, 6]}, "number 2 is missing"),
        ({"dist": "empirical", "values": [5, -6]}, "values: live"),
        ({"dist": "empirical", "values": [1.0] * 100_001}, "The limit is 100,000"),
        ({"dist": "normal", "cov": 0.1, "fractile": 5}, "fractile = 5 must lie between"),
        ({"dist": "normal", "cov": 0.1, "fractile": 0.05, "bias": 1}, "both fractile and bias"),
        ({"dist": "normal", "cov": 0.7, "fractile": 0.05}, "no such normal distribution"),
    ],
)
def test_bad_parameters_are_refused_by_their_key(spec, message):
    with pytest.raises(InputError, match=f"random live: .*{message}"):
        studies.reliability("sst", Grid(**BEAM, live=700), ERROR | {"live": spec})


def test_factors_that_are_taken_for_the_load_itself_are_warned_of():
    live = {"dist": "empirical", "values": [0.9, 1.0, 1.2]}
    with pytest.warns(InputWarning, match="add relative = true"):
        studies.reliability("sst", Grid(**BEAM, live=700), ERROR | {"live": live}, "conditional")


def test_a_store_records_them_and_refuses_others(tmp_path):
    def run(**random):
        random = ERROR | {"live": GEV, "fc": {"dist": "empirical", "values": CYLINDERS}} | random
        return studies.reliability("sst", Grid(**BEAM), random, "conditional", store=tmp_path / "s")

    stored = json.loads(run().attrs["study"])["settings"]["random"]["sst"]
    assert stored["live"].items() >= GEV.items() and stored["fc"]["values"] == CYLINDERS
    assert run(live=stats.genextreme(0.1, loc=700, scale=90)).beta.notnull().all()
    with pytest.raises(StoreError, match=r"live c was 0\.1, now 0\.2"):
        run(live=GEV | {"c": 0.2})


@pytest.mark.parametrize(
    ("live", "units", "doubt"),
    [
        (without(GEV, "scale"), "SI", "no scale, which SciPy then takes as 1.kN"),
        (stats.Normal(mu=700, sigma=90), "US", "states no unit, so is taken in kN"),
    ],
)
def test_what_scipy_would_assume_is_warned_of(live, units, doubt):
    grid = Grid(**BEAM, live=700) if units == "SI" else Grid(**IN_US, units="US")
    with pytest.warns(InputWarning, match=doubt):
        studies.reliability("sst", grid, ERROR | {"live": live}, "conditional")


def test_measured_values_are_no_ground_for_a_design_point():
    random = ERROR | {"fc": {"dist": "empirical", "values": CYLINDERS}}
    grid, p = Grid(**BEAM, dead=900), (np.arange(4000) + 0.5) / 4000
    V = kernels.evaluate("sst", **BEAM | {"fc": np.quantile(CYLINDERS, p, method="hazen")})["V"]
    exact = -special.ndtri(special.ndtr((np.log(900 / V) + SIGMA**2 / 2) / SIGMA).mean())
    assert studies.reliability("sst", grid, random, "form").beta.item() == approx(exact, abs=0.03)
    with pytest.warns(UserWarning, match="plain_form"):
        plain = studies.reliability("sst", grid, random, "plain_form")
    assert "jagged distribution" in plain.attrs["notes"]


def test_a_negative_nominal_value_is_still_its_fractile():
    spec = {"dist": "normal", "std": 2, "fractile": 0.05}
    assert values_of(spec, -10.0, p=np.array([0.05, 0.5])) == approx([-10, -10 + 2 * 1.644854])
