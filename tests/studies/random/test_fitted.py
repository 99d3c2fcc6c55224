"""A normal or a lognormal distribution fitted to a few measured values."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from pytest import approx
from scipy import optimize, special, stats

import kernels
import studies
from kernels import Input, InputError, InputWarning
from studies.random.as_written import distribution
from studies.random.distributions import Draw
from sweep import Grid, StoreError
from tests.support import BEAM, examples, seeds, without

CORES = [38.2, 41.5, 36.9]
FIT = {"dist": "lognormal", "fit": CORES}
ERROR = {"model_error": {"dist": "lognormal", "mean": 1, "cov": 0.15}}
SIGMA = math.sqrt(math.log1p(0.15**2))
Z = np.linspace(-7, 7, 5601)
FC = kernels.INPUTS["fc"]


def values_of(spec, z, nominal=1.0):
    law = distribution(Input("x"), spec)
    return law.value(law.parameters(nominal), Draw(z=np.asarray(z)))


def predicted(dist, values, z):
    x = np.log(values) if dist == "lognormal" else np.array(values)
    t = -np.sign(z) * stats.t(x.size - 1).ppf(special.ndtr(-np.abs(z)))
    y = x.mean() + x.std(ddof=1) * math.sqrt(1 + 1 / x.size) * t
    return np.exp(np.clip(y, -50, 50)) if dist == "lognormal" else y


def exact_beta(V, load):
    """Of strengths or loads that are given at `Z`."""
    failing = special.ndtr((np.log(np.maximum(load, 1e-9) / V) + SIGMA**2 / 2) / SIGMA)
    return -special.ndtri(np.average(failing, weights=stats.norm.pdf(Z)))


def strengths(fc, **beam):
    return kernels.evaluate("sst", **BEAM | beam | {"fc": np.clip(fc, FC.low + 1e-9, FC.high)})["V"]


@pytest.mark.parametrize(
    ("n", "unknown", "known"),
    [(3, 3.37, 1.89), (5, 2.33, 1.80), (10, 1.92, 1.72), (30, 1.73, 1.67)],
)
def test_the_factors_of_table_d1_of_en_1990(n, unknown, known):
    x, z = np.linspace(30, 40, n), special.ndtri(0.05)
    normal, lognormal = ({"dist": dist, "fit": x} for dist in ("normal", "lognormal"))
    y = np.log(x)
    assert (35 - values_of(normal, z)) / x.std(ddof=1) == approx(unknown, abs=0.011)
    assert (y.mean() - np.log(values_of(lognormal, z))) / y.std(ddof=1) == approx(
        unknown, abs=0.011
    )
    for scatter in ({"cov": 0.15}, {"std": 5.25}):
        assert (35 - values_of(normal | scatter, z)) / 5.25 == approx(known, abs=0.011)
        found = np.log(values_of(lognormal | scatter, z))
        assert (y.mean() - found) / SIGMA == approx(known, abs=0.011)


@examples(30)
@given(seeds)
def test_any_sample_far_into_both_tails(seed):
    rng = np.random.default_rng(seed)
    values = rng.lognormal(rng.uniform(-5, 8), 10 ** rng.uniform(-3, 0), rng.choice([3, 4, 9, 200]))
    for dist in ("normal", "lognormal"):
        exact, found = predicted(dist, values, Z), values_of({"dist": dist, "fit": values}, Z)
        is_near = np.abs(exact) < 1e9 * values.mean()
        error = np.abs(found - exact) / (values.std() + np.abs(exact - values.mean()))
        assert error[is_near].max() < 1e-4
        assert np.isfinite(found).all() and (dist == "normal" or found.min() > 0)


def test_one_value_with_a_known_scatter():
    law = distribution(FC, {"dist": "lognormal", "fit": [40], "cov": "15%"})
    exact = stats.lognorm(SIGMA * math.sqrt(2), scale=40)
    assert law.moments(0.0) == approx((exact.mean(), exact.std()))
    assert "n = 1 measured value (mean 40 MPa), with its COV known to be 0.15" in law.note


@pytest.mark.parametrize("dist", ["normal", "lognormal"])
@pytest.mark.parametrize(
    ("method", "within"),
    [("conditional", 0.02), ("monte_carlo", 0.03), ("importance_sampling", 0.04), ("subset", 0.1),
     ("form", 0.1)],
)  # fmt: skip
def test_cores_and_loads_in_every_method(dist, method, within):
    random = ERROR | {"fc": {"dist": dist, "fit": CORES}}
    found = studies.reliability("sst", Grid(**BEAM, dead=1000), random, method)
    exact = exact_beta(strengths(predicted(dist, CORES, Z)), 1000)
    assert found.beta.item() == approx(exact, abs=within)
    loads = [620, 700, 760]
    random = ERROR | {"live": {"dist": dist, "fit": loads}}
    found = studies.reliability("sst", Grid(**BEAM), random, method)
    exact = exact_beta(strengths(BEAM["fc"]), predicted(dist, loads, Z))
    assert found.beta.item() == approx(exact, abs=within)


def test_design_to_a_target_beta():
    fc = predicted("lognormal", CORES, Z)
    exact = optimize.brentq(lambda b: exact_beta(strengths(fc, b=b), 900) - 2.8, 150, 900)
    grid = Grid(**without(without(BEAM, "b"), "fc"), live=900)
    found = studies.design(
        "sst", grid, {"input": "b", "target_beta": 2.8}, random=ERROR | {"fc": FIT}
    )
    assert found.b.item() == approx(exact, rel=0.01)


@pytest.mark.parametrize("known", [{}, {"cov": 0.15}])
def test_a_sensitivity_study(known):
    cores = CORES if known else [*CORES, 33.0, 44.1, 39.0, 35.5, 42.7, 37.3, 40.2]
    random = {"fc": FIT | {"fit": cores} | known, "b": {"dist": "normal", "bias": 1, "cov": 0.1}}
    found = studies.sensitivity("sst", Grid(**BEAM), random)
    fc = stats.gmean(cores) * np.exp(SIGMA * math.sqrt(4 / 3) * Z)
    V = strengths(fc if known else predicted("lognormal", cores, Z))
    mean, square = (np.average(x, weights=stats.norm.pdf(Z)) for x in (V, V**2))
    exact = (square - mean**2) / (square * (1 + 0.1**2) - mean**2)  # V is in proportion to b
    assert found.S1.sel(input="fc").item() == approx(exact, abs=0.01)


def test_a_sensitivity_study_holds_the_wild_samples_of_three_cores():
    random = {"fc": FIT, "b": {"dist": "normal", "bias": 1, "cov": 0.1}}
    found = studies.sensitivity("sst", Grid(**BEAM), random)
    assert found.n_held > 0 and found.S1.notnull().all() and "give a cov" in found.attrs["notes"]


def test_the_ways_of_writing_one_fit_agree():
    in_ksi = [x / 6.894757293 for x in CORES]
    ways = [
        FIT | {"fit": in_ksi, "unit": "ksi"},
        FIT | {"fit": [f"{x} ksi" for x in in_ksi]},
        FIT | {"fit": np.array(CORES) / 40, "relative": True},
    ]
    for spec in ways:
        law = distribution(FC, spec, "US")
        found = law.value(law.parameters(40.0), Draw(z=Z[2000:3600]))
        assert_allclose(found, predicted("lognormal", CORES, Z[2000:3600]), rtol=1e-6)
    in_psi = predicted("lognormal", in_ksi, special.ndtri(0.05)) * 1000
    assert f"5% fractile used is {in_psi:.0f} psi" in distribution(FC, ways[0], "US").note


def test_a_study_file_with_its_note_and_its_store(tmp_path):
    def run(cores):
        inputs = "\n".join(f"{k} = {x}" for k, x in without(BEAM, "fc").items())
        (tmp_path / "cores.toml").write_text(
            f'[study]\nkind = "reliability"\nmodels = ["sst"]\nmethod = "conditional"\n'
            f"[beam]\n{inputs}\n[random]\n"
            'model_error = { dist = "lognormal", mean = 1, cov = 0.15 }\n'
            'live = { dist = "truncated_normal", mean = 900, std = 90, low = 0, high = inf }\n'
            f'fc = {{ dist = "lognormal", fit = {cores} }}\n'
        )
        return studies.run_study(tmp_path / "cores.toml", tmp_path / "out", figures="none")

    found = run(CORES)
    stored = json.loads(found.attrs["study"], parse_constant=pytest.fail)["settings"]
    assert stored["random"]["sst"]["fc"]["values"] == CORES
    low = predicted("lognormal", CORES, special.ndtri(0.05))
    for words in (
        "n = 3 measured values (mean 38.87 MPa, COV 0.061)",
        f"5% fractile used is {low:.4g} MPa (k_n = 3.37)",
        f"median is {stats.gmean(CORES):.4g} MPa, which is the nominal value",
    ):
        assert words in found.attrs["notes"]
    with pytest.raises(StoreError):
        run([*CORES[:2], 37.0])


def test_a_pearson_correlation_needs_a_variance():
    correlation = {"space": "pearson", "pairs": [["fc", "model_error", 0.3]]}
    with pytest.raises(InputError, match="too heavy a tail"):
        studies.reliability(
            "sst", Grid(**BEAM, dead=900), ERROR | {"fc": FIT}, correlation=correlation
        )


def test_factors_that_are_taken_for_the_load_itself_are_warned_of():
    live = FIT | {"fit": [0.9, 1.0, 1.2]}
    with pytest.warns(InputWarning, match="add relative = true"):
        studies.reliability("sst", Grid(**BEAM, live=700), ERROR | {"live": live}, "conditional")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"fit": [700, 720]}, "only 2 of the 3 values.*cov or std"),
        ({"fit": [], "cov": 0.1}, "one list"),
        ({"fit": 700}, r"needs fit = \[\.\.\.\]"),
        ({"fit": [[700, 710, 720]]}, "one list"),
        ({"fit": [700, 700, 700]}, "every value of fit is 700.*cov or std"),
        ({"fit": [700, 0, 720]}, "number 2 is 0.*normal"),
        ({"fit": [700, -5, 720]}, "fit: live.*-5"),
        ({"fit": [700, math.nan, 720]}, "number 2 is missing"),
        ({"fit": [1.0] * 100_001}, "The limit is 100,000"),
        ({"fit": ["150 kip", 160, 170]}, "160"),
        ({"fit": ["150 kip"] * 3, "unit": "kip"}, "Remove unit"),
        ({"dist": "gumbel"}, "not with gumbel"),
        ({"dist": "empirical"}, "not with empirical"),
        *(({key: 0.5}, f"{key} has no effect") for key in ("mean", "bias", "fractile", "low")),
        ({"cov": 0.1, "std": 3}, "both cov and std"),
        ({"cov": 0}, "cov = 0 must be above 0"),
        ({"cov": 15}, "looks like per cent"),
        ({"cov": [0.1, 0.2]}, "must be one number"),
        ({"unit": "kip", "std": 10}, 'Write std = "10 kip"'),
        ({"relative": True}, "Give factors near 1"),
    ],
)
def test_what_cannot_be_fitted_is_refused(keys, message):
    live = {"dist": "lognormal", "fit": [620, 700, 760]} | keys
    with pytest.raises(InputError, match=f"random live: .*{message}"):
        studies.reliability("sst", Grid(**BEAM, live=700), ERROR | {"live": live})


@pytest.mark.parametrize("keys", [{}, {"unit": "MPa", "std": 4}])
def test_us_units_must_be_stated(keys):
    with pytest.raises(InputError, match="has no unit"):
        distribution(FC, FIT | keys, "US")
