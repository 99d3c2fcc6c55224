"""The study files that ship with the tests, against their beams one by one or plain sampling."""

import io
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from pytest import approx
from scipy import special

import kernels
import studies
import sweep
from tests.support import DATA

STUDIES = DATA / "studies"
INCH, PSI, KIP = 25.4, 0.006894757293168, 4.4482216152605
GIRDER = {"b": 24 * INCH, "h": 72 * INCH, "d": 66 * INCH, "plate": 24 * INCH, "fy": 60_000 * PSI}
SCHEDULERS = [{}, {"scheduler": "processes", "workers": 1}]


def strength(model, **inputs):
    return kernels.evaluate(model, **inputs)["V"].item()


def points(results, step=1):
    return results.to_dataframe().reset_index()[::step].itertuples()


@pytest.mark.parametrize("how", SCHEDULERS)
def test_the_size_effect_study_matches_its_beams_one_by_one(how):
    for x in points(studies.run_study(STUDIES / "size_effect.toml", **how), 7):
        d, b = x.h - max(60, 0.08 * x.h), x.h / 4
        beam = {"fc": 35, "rho": 0.015, "rho_h": 0.003, "rho_v": 0.003, "a_d": x.a_d}
        beam |= {"h": x.h, "d": d, "b": b, "plate": x.plate_ratio * d}
        V = strength(x.model, **beam)
        expected = (V, 1000 * V / (b * d * math.sqrt(35)), V / strength("aci318_19", **beam))
        assert (x.V, x.v_norm, x.over_aci) == approx(expected, rel=1e-9)


@pytest.mark.parametrize("how", SCHEDULERS)
def test_the_us_girder_matches_its_beams_one_by_one(how):
    for x in points(studies.run_study(STUDIES / "us_girder.toml", **how)):
        steel = {"rho": 12 / (24 * 66), "rho_h": 0.62 / (24 * 8), "rho_v": 0.62 * INCH / 24 / x.s_v}
        V = strength(x.model, **GIRDER, **steel, fc=5000 * PSI, a_d=x.a / GIRDER["d"])
        assert approx(x.V, rel=1e-9) == V


@pytest.mark.parametrize("how", SCHEDULERS)
def test_named_beams_match_one_by_one(how):
    results = studies.run_study(STUDIES / "named_beams.toml", **how)
    assert results.V.dims == ("model", "beam", "fc")
    for x in points(results):
        a, bars = {"TG-1": (84, 12), "TG-2": (60, 16)}[x.beam]
        steel = {"rho": bars / (24 * 66), "rho_h": 0.4 / 144, "rho_v": 0.4 / 144}
        assert strength(x.model, **GIRDER, **steel, fc=x.fc, a_d=a / 66) == approx(x.V, rel=1e-9)


def test_a_us_study_is_read_in_kips_and_stored_in_kilonewtons(cli):
    cli("run", STUDIES / "us_girder.toml", "--out", "out", "--figures", "none")
    stored = sweep.open("out/results.zarr")
    exported = pd.read_csv(io.StringIO(cli("export", "out").out))
    assert exported["a (in)"].iloc[0] == approx(48)
    assert_allclose(exported["V (kip)"] * KIP, stored.V.to_numpy().ravel())
    assert stored.V.attrs["units"] == "kN"
    assert "5000 psi" in cli("info", "out").out
    cli("plot", "out", "--out", "map.svg")
    assert "kip" in Path("map.svg").read_text("utf-8")
    assert " kN" not in Path("map.svg").read_text("utf-8")


SIZE = {"b": 300, "d": 900, "plate": 300}
WEB = {"rho_h": 0.0025, "rho_v": 0.0025}
N = 400_000


def run(cli, name, dims):
    cli("run", STUDIES / f"{name}.toml", "--out", "out", "--figures", "main")
    assert Path("out/report.html").stat().st_size < 12e6  # of which plotly.js is 5 MB
    found = xr.open_zarr("out/results.zarr")
    assert found.status.dims == ("model", *dims.split())
    return found


def lognormal(rng, mean, cov):
    variance = np.log1p(cov**2)
    return rng.lognormal(np.log(mean) - variance / 2, np.sqrt(variance), N)


def gumbel(rng, mean, cov):
    scale = mean * cov * np.sqrt(6) / np.pi
    return rng.gumbel(mean - np.euler_gamma * scale, scale, N)


def beta_by_sampling(V, load, mean_error, cov):
    """The lognormal model error is integrated exactly."""
    sigma = np.sqrt(np.log1p(cov**2))
    return -special.ndtri(special.ndtr(np.log(load / V / mean_error) / sigma + sigma / 2).mean())


def test_the_design_space(cli):
    found, rng = run(cli, "design_space", "a_d fc rho rho_h rho_v v_f"), np.random.default_rng(0)
    axes = found.V.dims[1:]
    picked = found.V.load().isel(
        {k: xr.DataArray(rng.integers(found.sizes[k], size=50)) for k in axes}
    )
    for model in ("sst", "sst_iterative", "sfrc_aci"):
        beams = {name: picked[name].to_numpy() for name in axes}
        assert_allclose(
            picked.sel(model=model), kernels.evaluate(model, **SIZE, h=1000, **beams)["V"]
        )


def test_the_sobol_map(cli):
    cell = run(cli, "sobol_map", "a_d fc").sel(model="sst", a_d=1.5, fc=40)
    limits = {"rho": (0.005, 0.03), "rho_h": (0, 0.01), "rho_v": (0, 0.01)}
    rng = np.random.default_rng(0)
    A, B = ({name: rng.uniform(*ends, N) for name, ends in limits.items()} for _ in "AB")

    def V(steel):
        return kernels.evaluate("sst", **SIZE, a_d=1.5, fc=40, **steel)["V"]

    for name in limits:  # by Jansen's two estimators
        mixed, variance = V(A | {name: B[name]}), 2 * V(A).var()
        total, first = (
            np.mean((V(A) - mixed) ** 2) / variance,
            1 - np.mean((V(B) - mixed) ** 2) / variance,
        )
        found = cell.sel(input=name)
        assert (float(found.S1), float(found.ST)) == approx((first, total), abs=0.01)


def test_the_reliability_study(cli):
    cell, rng = run(cli, "reliability", "a_d fc").sel(a_d=2, fc=30), np.random.default_rng(0)
    V = kernels.evaluate("sst", **SIZE, **WEB, rho=0.015, a_d=2, fc=lognormal(rng, 34.5, 0.12))["V"]
    load = rng.normal(450, 45, N) + gumbel(rng, 350, 0.18)
    assert float(cell.beta[0]) == approx(beta_by_sampling(V, load, 1, 0.2), abs=0.01)


def test_the_reliability_of_a_code(cli):
    cell = run(cli, "code_reliability", "a_d fc rho").sel(a_d=1, fc=40, rho=0.02, method="nearest")
    total = 0.75 * strength("aci318_19", **SIZE, **WEB, a_d=1, fc=40, rho=0.02) / 1.4
    rng = np.random.default_rng(0)
    d = rng.normal(900, 10, N)  # the bars and the shear span stay as designed
    built = {"d": d, "a": 900, "As": 5400, "fc": lognormal(rng, 46, 0.12)}
    V = kernels.evaluate("sst", **SIZE | built, **WEB, fy=lognormal(rng, 1.14 * 420, 0.06))["V"]
    load = total / 2 * (rng.normal(1.05, 0.105, N) + gumbel(rng, 1, 0.18))
    assert float(cell.beta[0]) == approx(beta_by_sampling(V, load, 0.99, 0.21), abs=0.02)
