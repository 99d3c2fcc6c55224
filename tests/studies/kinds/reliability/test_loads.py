"""Design rules, load combinations, and the calibration of their factors."""

import json

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from pytest import approx
from scipy import special

import kernels
import studies
from sweep import Grid
from tests.support import BEAM, CASES


def test_partial_factors_agree_with_plain_monte_carlo():
    found = studies.run_study(CASES / "partial_factors.toml").isel(model=0)
    cell = found.sel(a_d=1.6, fc=50, gamma_c=1.3, live_fraction=0.1)
    beam = {"b": 300, "d": 900, "plate": 300, "rho": 0.02, "rho_h": 0.003, "rho_v": 0.003}
    beam |= {"a_d": 1.6}
    V_d = kernels.evaluate("ec2_2004", "V_design", **beam, fc=50, fy=500, gamma_c=1.3)["V_design"]
    total = V_d / max(1.35 * 0.9 + 1.05 * 0.1, 1.15 * 0.9 + 1.5 * 0.1)
    rng, n = np.random.default_rng(0), 4_000_000

    def lognormal(mean, cov):
        variance = np.log1p(cov**2)
        return rng.lognormal(np.log(mean) - variance / 2, np.sqrt(variance), n)

    fc, fy = lognormal(58, 5 / 58), rng.normal(560, 30, n)
    built = kernels.evaluate("calibrated", ["V", "V_flexure"], **beam, fc=fc, fy=fy)
    scale = 0.6 * 0.35 * np.sqrt(6) / np.pi
    live = rng.gumbel(0.6 - np.euler_gamma * scale, scale, n)
    load = total * (0.9 * rng.normal(1, 0.1, n) + 0.1 * live)
    resistance = np.minimum(
        lognormal(1, 0.16) * built["V"], lognormal(1.1, 0.1) * built["V_flexure"]
    )
    assert cell.beta.item() == approx(-special.ndtri(np.mean(resistance < load)), abs=0.03)


RULE = {"model": "sst", "phi": 0.6, "live_fraction": 0.3, "dead_factor": 1.2, "live_factor": 1.6}
ERRORS = {"model_error": {"dist": "lognormal", "mean": 1, "cov": 0.2}}
SIGMA = np.sqrt(np.log(1.04))


def test_combinations_further_loads_and_axes():
    design = {"model": "sst", "phi": 0.75, "live_fraction": 0.2, "wind_fraction": [0, 0.6]}
    design["combinations"] = [{"dead": 1.4}, {"dead": 1.2, "live": 1, "wind": [1.6, 2]}]
    found = studies.reliability("sst", Grid(**BEAM), ERRORS, "form", design=design).beta[0]
    worst = np.array([[1.16, 1.16], [1.4, 1.64]])
    expected = (np.log(worst / 0.75) - SIGMA**2 / 2) / SIGMA
    assert_allclose(found.transpose("wind_fraction", "wind_factor_2"), expected, atol=1e-4)


def test_an_error_on_the_load_and_a_cov_as_an_axis():
    random = ERRORS | {"load_error": {"dist": "lognormal", "mean": 1, "cov": [0.1, 0.2]}}
    found = studies.reliability("sst", Grid(**BEAM), random, "form", design=RULE).isel(model=0)
    variance = np.log1p(np.array([0.1, 0.2]) ** 2)
    sigma = np.sqrt(SIGMA**2 + variance)
    beta = (np.log(1.32 / 0.6) + (variance - SIGMA**2) / 2) / sigma
    assert found.beta.dims == ("load_error_cov",)
    assert_allclose(found.beta, beta, atol=1e-4)
    assert_allclose(found.alpha.sel(input="model_error"), SIGMA / sigma, atol=1e-4)
    assert_allclose(found.alpha.sel(input="load_error"), -np.sqrt(variance) / sigma, atol=1e-4)
    at_design_point = np.exp(-(SIGMA**2) / 2 - beta * SIGMA**2 / sigma)
    assert_allclose(found.partial_factor.sel(input="model_error"), 1 / at_design_point, rtol=1e-4)


def test_weights_choose_the_best_single_factor():
    design = RULE | {"live_fraction": [0, 1], "target_beta": 3.8}
    design["weights"] = {"live_fraction": [3, 1]}
    found = studies.reliability("sst", Grid(**BEAM), ERRORS, "form", design=design)
    own = np.array([1.2, 1.6]) * np.exp(-3.8 * SIGMA - SIGMA**2 / 2)
    assert_allclose(found.phi_target[0], own, rtol=1e-3)
    best = json.loads(found.attrs["best_phi"])["sst"]["phi"]
    assert best == approx(own[0] ** 0.75 * own[1] ** 0.25, rel=2e-3)


def test_the_partial_factor_that_reaches_a_target():
    design = {key: x for key, x in RULE.items() if key != "phi"} | {"model": "ec2_2004"}
    grid = Grid(**BEAM)
    aimed = design | {"gamma_c": 1.5, "target_beta": 4.5}
    gamma = studies.reliability("sst", grid, ERRORS, "form", design=aimed).gamma_c_target.item()
    again = studies.reliability("sst", grid, ERRORS, "form", design=design | {"gamma_c": gamma})
    assert again.beta.item() == approx(4.5, abs=0.01)


def test_one_cells_samples_are_shared_out_and_resume(tmp_path):
    def run(**how):
        return studies.reliability("sst", Grid(**BEAM), ERRORS, samples=2**24, design=RULE, **how)

    def stop(finished, total):
        if finished == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(store=tmp_path / "s", workers=1, progress=stop)
    seen = []
    resumed = run(store=tmp_path / "s", workers=2, progress=lambda done, _: seen.append(done))
    assert seen[0] >= 2
    xr.testing.assert_identical(resumed.load(), run(workers=1))
