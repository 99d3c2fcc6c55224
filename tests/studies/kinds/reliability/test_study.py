import json

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from pytest import approx
from scipy import integrate, special, stats

import kernels
import studies
from kernels import Input, InputError, InputWarning
from studies.kinds.reliability.study import Reliability
from studies.random import as_written
from studies.random.distributions import Draw
from sweep import Grid
from tests import openturns_peer as peer
from tests.support import BEAM, without

V = kernels.evaluate("sst", **BEAM)["V"].item()
BETAS = np.array([-1, 0, 1, 2, 3, 4.5, 6])
ERROR = {"dist": "lognormal", "mean": 1, "cov": 0.2}
DESIGN = {
    "model": "aci318_19",
    "phi": 0.75,
    "dead_factor": 1.2,
    "live_factor": 1.6,
    "live_fraction": 0.5,
}
LOADS = {
    "dead": {"dist": "normal", "bias": 1.05, "cov": 0.1},
    "live": {"dist": "gumbel", "bias": 1, "cov": 0.18},
}


def closed_form(kind):
    """A grid of dead loads whose β are BETAS."""
    if kind == "normal":
        dead = V - BETAS * np.hypot(0.1 * V, 80)
        random = {"model_error": {"mean": 1, "cov": 0.1}, "dead": {"bias": 1, "std": 80}}
    else:
        dead = V * np.sqrt(1.01 / 1.04) * np.exp(-BETAS * np.sqrt(np.log(1.01 * 1.04)))
        random = {"model_error": {"mean": 1, "cov": 0.2}, "dead": {"bias": 1, "cov": 0.1}}
    return Grid(**BEAM, dead=dead), {name: spec | {"dist": kind} for name, spec in random.items()}


def within_bounds(found, beta):
    """Within 1.7 times the 95% bounds, since many cells are tested at once."""
    return (abs(found.beta - beta) <= 1.7 * (found.beta_high - found.beta_low) / 2).all()


@pytest.mark.parametrize("kind", ["normal", "lognormal"])
def test_form_gives_the_closed_forms(kind):
    found = studies.reliability("sst", *closed_form(kind), "form").isel(model=0)
    assert_allclose(found.beta, BETAS, atol=1e-5)
    assert_allclose(found.pf, special.ndtr(-BETAS), rtol=1e-4)
    assert found.converged.all()
    assert_allclose(found.design_point[:, 0] * V, found.design_point[:, 1], rtol=1e-5)
    share = (
        0.01 * V**2 / (0.01 * V**2 + 6400)
        if kind == "normal"
        else np.log(1.04) / np.log(1.04 * 1.01)
    )
    assert_allclose(found.importance[:, 0], share, atol=2e-3)


@pytest.mark.parametrize("kind", ["normal", "lognormal"])
@pytest.mark.parametrize(
    ("method", "cells"), [("monte_carlo", 5), ("importance_sampling", 7), ("subset", 7)]
)
def test_sampling_gives_the_closed_forms(kind, method, cells):
    found = studies.reliability("sst", *closed_form(kind), method).isel(model=0, dead=slice(cells))
    assert within_bounds(found, BETAS[:cells])
    assert (found.beta_high - found.beta_low < 0.2).all()


@pytest.mark.parametrize("method", ["monte_carlo", "importance_sampling", "subset"])
def test_bounds_cover_about_as_often_as_they_claim(method):
    grid, random = closed_form("lognormal")
    cell = Grid(**BEAM, dead=grid.axes["dead"][3])
    runs = [
        studies.reliability("sst", cell, random, method, samples=5001, seed=i) for i in range(150)
    ]
    assert 0.9 <= np.mean([run.beta_low.item() <= 2 <= run.beta_high.item() for run in runs]) < 1


def test_no_failure_and_no_survival_give_bounds():
    found = studies.reliability(
        "sst", Grid(**BEAM, dead=[1, 1e6]), {"model_error": ERROR}, samples=1000
    ).isel(model=0)
    assert list(found.n_fail) == [0, 1000]
    assert list(found.outcome) == [1, 2]
    assert found.beta.isnull().all()
    bound = -special.ndtri(1 - 0.025 ** (1 / 1000))
    assert (found.beta_low[0], found.beta_high[1]) == approx((bound, -bound))


def test_a_sample_with_no_result_is_a_failure():
    kernels.model(name="fading")(lambda fc: 100 * (fc - 10))
    random = {"fc": {"dist": "normal", "mean": 16, "std": 3}, "model_error": 1}
    found = studies.reliability("fading", Grid(**BEAM, dead=1e-9), random, samples=10**5)
    assert found.n_invalid == found.n_fail
    assert within_bounds(found, 2)  # fc is below 10 MPa


def test_a_cell_with_no_beam_stops_no_other():
    grid = Grid(**without(BEAM, "d"), h=1000, d=[500, 900], dead=1000)
    for method in ("monte_carlo", "form", "subset"):
        found = studies.reliability("sst", grid, {"model_error": ERROR}, method)
        assert list(found.status[0]) == [1, 0]
        assert list(found.beta[0].isnull()) == [True, False]


def test_stopping_at_a_target_cov():
    found = studies.reliability("sst", *closed_form("normal"), samples=10**6, target_cov=0.05).isel(
        model=0
    )
    assert found.n_samples[0] < found.n_samples[4] < found.n_samples[6] == 10**6
    assert (found.n_fail[:5] >= 400 * (1 - found.pf[:5])).all()


@pytest.mark.parametrize(
    "method", ["monte_carlo", "form", "importance_sampling", "subset", "sobol"]
)
def test_one_seed_gives_one_result(method, tmp_path):
    grid, models = Grid(**BEAM | {"a_d": [1.5, 2], "fc": [25, 30, 45]}), ["sst", "sfrc_aci"]

    def run(**options):
        return studies.reliability(
            models, grid, peer.RANDOM, method, samples=4096, **options
        ).load()

    xr.testing.assert_identical(run(), run(chunk_size=1, workers=3, store=tmp_path / "s"))


@pytest.mark.parametrize("correlated", [False, True])
def test_openturns_agrees_on_a_beam(correlated):
    import openturns as ot

    matrix = ot.CorrelationMatrix(7)
    matrix[0, 4], matrix[5, 6] = 0.4 * correlated, 0.6 * correlated
    event = peer.openturns_event(1.5, 25, ot.NormalCopula(matrix))
    pairs = [["fc", "model_error", 0.4], ["dead", "live", 0.6]] * correlated
    grid = Grid(a_d=1.5, fc=25, **peer.BEAM, **peer.STEEL)

    def run(method):
        return studies.reliability("sst", grid, peer.RANDOM, method, correlation={"pairs": pairs})

    assert run("form").beta.item() == approx(peer.openturns_form(event), abs=0.002)
    theirs = peer.openturns_monte_carlo(event, 10**6)
    for method in ("monte_carlo", "importance_sampling", "subset"):
        found = run(method)
        assert abs(found.pf - theirs) < found.pf_high - found.pf_low + 3 * (theirs / 1e6) ** 0.5


def test_a_change_of_mode_near_the_design_point():
    grid = Grid(**BEAM | {"fc": 28, "v_f": 0.005, "rho": [0.015, 0.018, 0.021, 0.024]}, dead=1100)
    assert set(
        kernels.evaluate("sfrc_aci", "mode", **without(grid.fixed, "dead"), **grid.axes)["mode"]
    ) == {0, 1}
    random = {
        "fc": {"dist": "lognormal", "bias": 1.1, "cov": 0.15},
        "fy": {"dist": "lognormal", "bias": 1.1, "cov": 0.08},
        "model_error": ERROR | {"cov": 0.05},
    }
    truth = studies.reliability("sfrc_aci", grid, random, samples=3 * 10**6).beta
    for method, tolerance in (("importance_sampling", 0.03), ("subset", 0.06), ("form", 0.03)):
        assert_allclose(
            studies.reliability("sfrc_aci", grid, random, method).beta, truth, atol=tolerance
        )


def test_subset_takes_over_where_form_fails():
    kernels.model(name="stairs")(lambda fc: 100 * np.floor(fc / 5))
    random = {"fc": {"dist": "normal", "mean": 45, "std": 5}, "model_error": 1}
    with pytest.warns(InputWarning, match="from 800 kN to 900 kN at fc = 45 MPa"):
        found = studies.reliability("stairs", Grid(**BEAM, dead=550), random, "form")
    assert (found.converged.item(), found.outcome.item()) == (0, 3)
    assert within_bounds(found, 3)


def test_the_bars_stay_as_designed():
    def certain(bias):
        return {"dist": "normal", "bias": bias, "std": 0}

    random = {"b": certain(1.1), "d": certain(0.9), "fy": certain(1.2), "model_error": 1}
    built = {"b": 330, "d": 810, "h": 910, "a_d": 1080 / 810, "rho": 0.03 / 0.99, "fy": 504}
    built |= {"rho_h": 0.003 / 1.1, "rho_v": 0.003 / 1.1}
    found = studies.reliability("arabzadeh", Grid(**BEAM), random, "latin_hypercube", samples=4)
    assert found.R_mean.item() == approx(kernels.evaluate("arabzadeh", **BEAM | built)["V"])


@pytest.mark.parametrize("method", ["latin_hypercube", "sobol"])
def test_resistance_statistics(method):
    found = studies.reliability("sst", Grid(**BEAM), {"model_error": ERROR}, method).isel(model=0)
    assert (found.R_mean, found.R_cov) == approx((V, 0.2), rel=2e-3)
    truth = stats.lognorm(np.log(1.04) ** 0.5, scale=V / 1.04**0.5)
    assert_allclose(found.R_fractile, truth.ppf(found.fractile), rtol=2e-3)


@pytest.mark.parametrize(
    ("spec", "truth"),
    [
        ({"dist": "normal", "bias": 1, "shift": 2, "std": 3}, stats.norm(10, 3)),
        (
            {"dist": "lognormal", "bias": 1.25, "std": 3},
            stats.lognorm(np.log(1.09) ** 0.5, scale=10 / 1.09**0.5),
        ),
        (
            {"dist": "gumbel", "mean": 5 + 2 * np.euler_gamma, "std": 2 * np.pi / 6**0.5},
            stats.gumbel_r(5, 2),
        ),
        ({"dist": "uniform", "low": 4, "high": 9}, stats.uniform(4, 5)),
        (
            {"dist": "truncated_normal", "mean": 10, "std": 2, "low": 8},
            stats.truncnorm(-1, np.inf, 10, 2),
        ),
        (
            {"dist": "weibull", "mean": np.pi**0.5, "cov": (4 / np.pi - 1) ** 0.5},
            stats.weibull_min(2, scale=2),
        ),
        ({"dist": "gamma", "mean": 10, "cov": "50%"}, stats.gamma(4, scale=2.5)),
    ],
)
def test_distributions_against_scipy(spec, truth):
    distribution, z = as_written.distribution(Input("x"), spec), np.linspace(-5, 5, 11)
    for draw in (Draw(z=z), Draw(p=special.ndtr(z))):
        assert_allclose(
            distribution.value(distribution.parameters(8), draw),
            truth.ppf(special.ndtr(z)),
            rtol=1e-7,
        )
    load = truth.ppf(0.9)  # and traced, as a load that exceeds the resistance one time in ten
    kernels.model(name="constant")(lambda fc: load + 0 * fc)
    found = studies.reliability(
        "constant", Grid(**BEAM, dead=8), {"dead": spec, "model_error": 1}, samples=10**5
    )
    assert within_bounds(found, special.ndtri(0.9))


def test_design_loads_and_calibration():
    grid, design = (
        Grid(**BEAM | {"a_d": [0.8, 1.5]}),
        DESIGN | {"phi": [0.6, 0.9], "target_beta": 3.5},
    )
    found = studies.reliability("sst", grid, {"model_error": ERROR}, "form", design=design).isel(
        model=0
    )
    sst, aci = (
        kernels.evaluate(name, **grid.fixed, **grid.axes)["V"] for name in ("sst", "aci318_19")
    )
    sigma, median = np.log(1.04) ** 0.5, sst / 1.04**0.5 / (aci / 1.4)
    assert_allclose(found.beta, np.log(median[:, None] / [0.6, 0.9]) / sigma, atol=1e-4)
    own = median * np.exp(-3.5 * sigma)
    assert_allclose(found.phi_target[:, 0], own, rtol=1e-4)
    assert json.loads(found.best_phi)["sst"]["phi"] == approx(stats.gmean(own), abs=2e-4)


def test_the_calibrated_phi_reaches_its_target():
    def run(**design):
        return studies.reliability(
            "sst", Grid(**BEAM), {"model_error": ERROR} | LOADS, "form", design=DESIGN | design
        )

    assert run(phi=run(target_beta=4.2).phi_target.item()).beta.item() == approx(4.2, abs=0.002)


def test_flexure_is_a_series_system():
    beam = BEAM | {"rho": 0.015}
    capacities = [kernels.evaluate("sst", name, **beam)[name] for name in ("V", "V_flexure")]
    errors = [stats.lognorm(np.log(1 + c**2) ** 0.5, scale=(1 + c**2) ** -0.5) for c in (0.2, 0.1)]

    def failing(load):
        return (
            1 - errors[0].sf(load / capacities[0]) * errors[1].sf(load / capacities[1])
        ) * stats.norm.pdf(load, 850, 85)

    beta, grid = -special.ndtri(integrate.quad(failing, 300, 1500)[0]), Grid(**beam)
    random = {"model_error": ERROR, "dead": {"dist": "normal", "mean": 850, "cov": 0.1}}
    alone = studies.reliability("sst", grid, random, "form")
    assert "shear only" in alone.beta.long_name
    assert alone.status == 8
    random["flexure_error"] = ERROR | {"cov": 0.1}
    form = studies.reliability("sst", grid, random, "form", flexure=True)
    assert form.beta.item() == approx(beta, abs=0.02)
    assert form.status == 0
    for method in ("monte_carlo", "importance_sampling"):
        assert within_bounds(studies.reliability("sst", grid, random, method, flexure=True), beta)


def test_model_error_is_never_silently_one():
    grid = Grid(**BEAM, dead=900)
    with pytest.warns(UserWarning, match="model_error is not given"):
        found = studies.reliability("sst", grid, {"dead": LOADS["dead"]}, "form")
    assert "model_error is not given" in found.notes
    for source, expected in (("recorded", (0.99, 0.21)), ("lu2010", (1.18, 0.10))):
        found = studies.reliability("sst", grid, {"model_error": {"from": source}}, "sobol")
        assert (found.R_mean.item() / V, found.R_cov.item()) == approx(expected, abs=0.006)


@pytest.mark.parametrize(
    ("random", "options", "message"),
    [
        ({"fc": {"dist": "normal", "bias": 1, "cov": -0.1}}, {}, "fc: cov = -0.1"),
        ({"fc": {"dist": "normal", "bias": 1, "cov": 12}}, {}, "per cent"),
        ({"fc": {"dist": "normal", "bias": 1, "mean": 30, "cov": 0.1}}, {}, "both mean and bias"),
        ({"fc": {"dist": "lognorm", "bias": 1, "cov": 0.1}}, {}, "Did you mean 'lognormal'"),
        ({"fc": 30}, {}, "must be a table"),
        ({"v_f": {"dist": "normal", "mean": 0.01, "cov": 0.1}}, {}, "v_f would have no effect"),
        ({"h": {"dist": "normal", "bias": 1, "std": 5}}, {}, "h would have no effect"),
        ({"flexure_error": ERROR}, {}, "no effect"),
        (
            {},
            {"correlation": {"pairs": [["fc", "fy", 0.9], ["fc", "b", 0.9], ["fy", "b", -0.9]]}},
            "infeasible",
        ),
        ({}, {"correlation": {"pairs": [["fc", "rho", 0.5]]}}, "Unknown random variable"),
        ({}, {"design": DESIGN}, "Give it only a bias"),
        (LOADS, {"design": without(DESIGN, "phi")}, "needs phi"),
        (
            LOADS | {"fy": {"dist": "normal", "mean": 480, "std": 30}},
            {"design": DESIGN},
            "nominal fy",
        ),
        (LOADS, {}, "no nominal value"),
        ({}, {"method": "form", "target_cov": 0.1}, "no effect"),
    ],
)
def test_mistakes(random, options, message):
    with pytest.raises(InputError, match=message):
        Reliability("sst", Grid(**BEAM), peer.RANDOM | random, **options)
