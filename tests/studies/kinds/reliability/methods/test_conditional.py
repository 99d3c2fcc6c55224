"""The conditional method, against closed forms, quadrature with SciPy, and OpenTURNS."""

import json

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx
from scipy import optimize, special, stats

import kernels
import studies
from kernels import InputError
from kernels.engine import Program, leaf
from studies.kinds.reliability.methods.conditional import method
from studies.random import standard_normal
from sweep import Grid, Store
from tests import openturns_peer as peer
from tests.studies.kinds.reliability.methods.test_guided import outcomes
from tests.studies.kinds.reliability.test_study import BETAS, DESIGN, ERROR, LOADS, V, closed_form
from tests.support import BEAM, ROOT, examples, output_of, start_python, without

FC = {"dist": "lognormal", "bias": 1.15, "cov": 0.12}


def run(models, grid, random, **options):
    return studies.reliability(models, grid, random, "conditional", **options).isel(model=0)


def lognormal(mean, cov):
    return stats.lognorm(np.log1p(cov**2) ** 0.5, scale=mean / np.hypot(1, cov))


def gumbel(mean, cov):
    scale = mean * cov * 6**0.5 / np.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


def nodes(law, count=801):
    """Values of a distribution, and their weights for a quadrature."""
    z = np.linspace(-8, 8, count)
    values = np.where(z < 0, law.ppf(special.ndtr(z)), law.isf(special.ndtr(-z)))
    return values, special.softmax(-(z**2) / 2)


def covers(found, truth):
    return (found.beta_low <= truth) & (found.beta_high >= truth)


def test_the_traced_normal_distribution_is_scipys():
    z = np.linspace(-37, 37, 2001)
    graphs = {"cdf": standard_normal.cdf(leaf("z")), "log": standard_normal.log_cdf(leaf("z"))}
    found = Program(graphs)({"z": z})
    assert_allclose(found["cdf"], special.ndtr(z), rtol=1e-12)
    assert_allclose(found["log"], special.log_ndtr(z), rtol=1e-12)


@pytest.mark.parametrize("kind", ["normal", "lognormal"])
def test_closed_forms(kind):
    found = run("sst", *closed_form(kind))
    assert_allclose(found.beta[BETAS < 5], BETAS[BETAS < 5], atol=0.003)
    assert covers(found, BETAS).all()
    assert set(outcomes(found)) == {"estimated"}


SHAPE = 5.797400065742802  # of the Weibull distribution whose COV is 0.2
LAWS = {
    "normal": lambda mean: stats.norm(mean, 0.2 * mean),
    "lognormal": lambda mean: lognormal(mean, 0.2),
    "gumbel": lambda mean: gumbel(mean, 0.2),
    "uniform": lambda mean: stats.uniform(mean * (1 - 0.2 * 3**0.5), mean * 0.4 * 3**0.5),
    "weibull": lambda mean: stats.weibull_min(SHAPE, scale=mean / special.gamma(1 + 1 / SHAPE)),
    "gamma": lambda mean: stats.gamma(25, scale=mean / 25),
    "truncated_normal": lambda mean: stats.truncnorm(-2, np.inf, mean, 0.2 * mean),
}


def spec(dist, mean):
    cut = {"low": 0.6 * mean} if dist == "truncated_normal" else {}
    return {"dist": dist, "mean": mean, "cov": 0.2} | cut


@examples(25)
@given(
    st.sampled_from(list(LAWS)),
    st.sampled_from(list(LAWS)),
    st.floats(0.02, 0.5),
    st.floats(0.02, 0.5),
)
def test_any_error_and_loads_match_quadrature(of_error, of_dead, dead, live):
    random = {"model_error": spec(of_error, 1.0), "dead": spec(of_dead, dead * V)}
    found = run("sst", Grid(**BEAM), random | {"live": spec("gumbel", live * V)})
    (errors, p), (deads, q) = nodes(LAWS[of_error](1.0)), nodes(LAWS[of_dead](dead * V))
    with np.errstate(all="ignore"):
        beta = -special.ndtri(p @ gumbel(live * V, 0.2).sf(errors[:, None] * V - deads) @ q)
    assert found.beta == approx(beta, abs=0.005) if beta < 5 else found.beta_low > 4.99


@pytest.mark.parametrize("flexure_cov", [0, 0.1])
def test_flexure_and_shear_share_their_load(flexure_cov):
    beam, dead = BEAM | {"rho": 0.015}, np.array([500, 700, 900, 1300, 2200])
    shear, bending = (kernels.evaluate("sst", k, **beam)[k] for k in ("V", "V_flexure"))
    random = {"model_error": ERROR | {"cov": 0.1}, "dead": LOADS["live"]}
    random["flexure_error"] = ERROR | {"cov": flexure_cov}
    found = run("sst", Grid(**beam, dead=dead), random, flexure=True)
    loads, weights = nodes(gumbel(1, 0.18), 40_001)
    loads = loads * dead[:, None]
    holds = lognormal(1, 0.1).sf(loads / shear) * lognormal(1, flexure_cov + 1e-9).sf(
        loads / bending
    )
    assert_allclose(found.beta, special.ndtri(holds @ weights), atol=0.005)


def by_quadrature_over_fc(strength, fc, load, cov):
    """β under a certain load, with a lognormal error and only fc random in the beam."""
    values, weights = nodes(fc, 20_001)
    return -special.ndtri(lognormal(1, cov).cdf(np.divide.outer(load, strength(values))) @ weights)


@pytest.mark.parametrize(("model", "cov"), [("sst", 0.2), ("aci318_19", 0.1), ("sfrc_aci", 0.02)])
def test_the_bounds_cover_the_truth_at_kinks_and_with_little_error(model, cov):
    def strength(fc):
        return kernels.evaluate(model, **BEAM | {"fc": fc, "rho": 0.024})["V"]

    dead = strength(40) * np.exp(-np.hypot(cov, 0.1) * np.array([-2, 0, 2, 3, 4]))
    truth = by_quadrature_over_fc(strength, lognormal(1.15 * 35, 0.12), dead, cov)
    grid = Grid(**BEAM | {"rho": 0.024}, dead=dead)
    random = {"fc": FC, "model_error": ERROR | {"cov": cov}}
    runs = xr.concat([run(model, grid, random, seed=seed) for seed in range(20)], "seed")
    is_narrow = np.abs(truth) < 5
    assert is_narrow.sum() >= 3
    assert np.abs(runs.beta - truth)[:, is_narrow].max() < 0.03
    assert covers(runs, truth)[:, is_narrow].mean() >= 0.9


@pytest.mark.parametrize("below", [0.0, 300.0])
@pytest.mark.parametrize("z", [-3.1, -3.8, -4.6, 4.2])
def test_a_rare_cliff_that_no_first_sample_meets(z, below):
    edge = 50 + 5 * z
    kernels.model(name="cliff")(lambda fc: below if (fc - edge) * z > 0 else 2000.0)
    random = {"fc": {"dist": "normal", "bias": 1, "std": 5}, "model_error": ERROR}
    found = run("cliff", Grid(**BEAM | {"fc": 50}, dead=700), random)
    pf = special.ndtr(-abs(z)) + lognormal(1, 0.2).cdf(700 / 2000)
    assert found.beta == approx(-special.ndtri(pf), abs=0.03)


SPREAD = {name: {"dist": "normal", "mean": 0, "std": 1} for name in "wxyz"}
OWN = [kernels.Input(name, low=-99, high=99) for name in SPREAD]


@pytest.mark.parametrize("cov", [0.001, 0.02, 0.08])
def test_scatter_that_lies_in_many_inputs_of_the_beam(cov):
    """The first samples then fall far short of failure, and say little about it."""
    kernels.model(name="many", inputs=OWN)(lambda w, x, y, z: 900 * np.exp((w + x + y + z) / 8))
    betas, sigma = np.array([-4.5, 2, 4.6, 4.9]), np.log1p(cov**2) ** 0.5
    dead = 900 * np.exp(-(sigma**2) / 2 - betas * np.hypot(sigma, 0.25))
    for seed in range(4):
        random = SPREAD | {"model_error": ERROR | {"cov": cov}}
        found = run("many", Grid(**BEAM, dead=dead), random, seed=seed)
        assert_allclose(found.beta, betas, atol=0.03)


@pytest.mark.parametrize(
    ("fails", "pf"),
    [
        (lambda w, x, y, z: w + x + y + z > 7, special.ndtr(-3.5)),
        (lambda w, x, y, z: min(x, -y, z) > 1.5 + 0 * w, special.ndtr(-1.5) ** 3),
    ],
)
def test_a_way_to_fail_that_needs_several_inputs_together(fails, pf):
    kernels.model(name="rare", inputs=OWN)(
        lambda w, x, y, z: 100.0 if fails(w, x, y, z) else 2000.0
    )
    truth = -special.ndtri(pf + lognormal(1, 0.2).cdf(800 / 2000))
    for seed in range(4):
        found = run("rare", Grid(**BEAM, dead=800), SPREAD | {"model_error": ERROR}, seed=seed)
        assert found.beta == approx(truth, abs=0.03)


@pytest.mark.parametrize("target", [3.8, 4.7])
def test_a_calibration_whose_loads_are_sampled(target):
    """One load and the error of its model, which are lognormal and correlated."""
    random = {"model_error": ERROR | {"cov": 0.04}, "load_error": ERROR}
    random["dead"] = {"dist": "lognormal", "bias": 1, "cov": 0.2}
    design = DESIGN | {"live_fraction": 0, "target_beta": target}
    sigma = np.sqrt(np.log(1.0016) + 3 * np.log(1.04))
    median = V / 1.0016**0.5 * 1.04 / (kernels.evaluate("aci318_19", **BEAM)["V"] / 1.2)
    pairs = {"pairs": [["dead", "load_error", 0.5]]}
    for seed in range(4):
        found = run("sst", Grid(**BEAM), random, design=design, correlation=pairs, seed=seed)
        assert np.log(median / found.phi_target) / sigma == approx(target, abs=0.02)


def test_threads_of_a_new_process_do_not_race_to_import():
    code = f"""
import numpy as np, studies, sweep
axes = dict(a_d=np.linspace(0.6, 2, 30), fc=[25, 40, 60], dead=range(500, 520))
grid, random = sweep.Grid(**{BEAM} | axes), dict(fc={FC}, model_error={ERROR})
found = studies.reliability(["sst", "russo"], grid, random, "conditional", workers=4)
print(found.beta.count().item())
"""
    assert output_of(start_python("-c", code)) == "3600"


def test_a_load_tied_to_the_beam_is_sampled_with_it():
    kernels.model(name="wide")(lambda b: 4 * b)
    random = {"b": {"dist": "lognormal", "bias": 1, "cov": 0.3}, "model_error": ERROR}
    for tie, scatter in (("2*b", 1.04), ("2*nominal(b)", 1.04 * 1.09)):
        found = run("wide", Grid(**BEAM, tied={"dead": tie}), random)
        assert found.beta == approx(np.log(2 / scatter**0.5) / np.log(scatter) ** 0.5, abs=0.02)


@pytest.mark.parametrize("pair", [("b", "d"), ("b", "model_error"), ("d", "dead")])
def test_correlation_of_lognormals(pair):
    kernels.model(name="area")(lambda b, d: b * d / 100)
    signs, sigma = {"b": 1, "d": 1, "model_error": 1, "dead": -1}, np.log(1.01) ** 0.5
    random = {name: {"dist": "lognormal", "bias": 1, "cov": 0.1} for name in signs}
    grid = Grid(**BEAM, dead=1200)
    found = run("area", grid, random, correlation={"pairs": [[*pair, 0.6]]})
    spread = sigma * (4 + 1.2 * signs[pair[0]] * signs[pair[1]]) ** 0.5
    assert found.beta == approx((np.log(2700 / 1200) - sigma**2) / spread, abs=0.02)
    assert outcomes(found) == "estimated"


def test_with_nothing_to_integrate_it_hands_over():
    kernels.model(name="linear")(lambda fc: 10 * fc)
    random = {"fc": {"dist": "normal", "bias": 1, "std": 5}, "model_error": 1}
    found = run("linear", Grid(**BEAM | {"fc": 50}, dead=[300, 400]), random)
    assert_allclose(found.beta, [4, 2], atol=0.02)
    assert set(outcomes(found)) == {"importance_fallback"}


def test_no_load_an_absurd_load_and_no_beam():
    grid = Grid(**without(BEAM, "d"), h=1000, d=[500, 900], dead=[0, 1000, 1e6])
    found = run("sst", grid, {"model_error": ERROR, "fc": FC})
    assert found.beta[0].isnull().all()
    assert list(outcomes(found.isel(d=1))) == ["no_failure_seen", "estimated", "all_failed"]
    assert (found.beta_low[1, 0], found.beta_high[1, 2]) == approx((9, -7), abs=0.01)


def test_openturns_agrees_on_seven_variables():
    found = run("sst", Grid(a_d=[1.0, 1.5], fc=25, **peer.BEAM, **peer.STEEL), peer.RANDOM)
    events = (peer.openturns_event(a_d, 25) for a_d in (1.0, 1.5))
    theirs = [peer.openturns_importance_sampling(event, 0.005) for event in events]
    assert_allclose(found.beta, theirs, atol=0.02)


@pytest.mark.parametrize("dead", [LOADS["dead"], {"dist": "normal", "bias": 1, "std": 40}])
def test_a_calibration_reaches_its_target_by_quadrature(dead):
    """A load with a scatter of its own in kN does not scale with φ."""
    random = {"model_error": ERROR, "dead": dead, "live": LOADS["live"]}
    design = DESIGN | {"live_fraction": [0, 0.3], "target_beta": 3.5}
    found = run("sst", Grid(**BEAM), random, design=design)
    code, (errors, p) = kernels.evaluate("aci318_19", **BEAM)["V"], nodes(lognormal(1, 0.2), 201)

    def beta(phi, share):
        total = phi * code / (1.2 + 0.4 * share)
        mean = dead["bias"] * (1 - share) * total
        lives, q = nodes(gumbel(share * total + 1e-9, 0.18), 201)
        spare = errors[:, None] * V - lives
        return -special.ndtri(p @ stats.norm.sf(spare, mean, dead.get("std", 0.1 * mean)) @ q)

    own = [optimize.brentq(lambda x, s=share: beta(x, s) - 3.5, 0.4, 2) for share in (0, 0.3)]
    assert_allclose(found.phi_target, own, rtol=0.002)
    best = optimize.minimize_scalar(
        lambda x: (beta(x, 0) - 3.5) ** 2 + (beta(x, 0.3) - 3.5) ** 2, bounds=(0.4, 2)
    )
    assert json.loads(found.best_phi)["sst"]["phi"] == approx(best.x, rel=0.002)


def test_a_design_for_a_target_matches_quadrature():
    random = {"fc": FC, "model_error": ERROR}
    grid = Grid(**without(BEAM, "b"), dead=900)
    b = studies.design("sst", grid, {"input": "b", "target_beta": 3.8}, random=random).b.item()

    def strength(fc):
        return kernels.evaluate("sst", **BEAM | {"b": b, "fc": fc})["V"]

    beta = by_quadrature_over_fc(strength, lognormal(1.15 * 35, 0.12), 900, 0.2)
    assert beta == approx(3.8, abs=0.01)


def test_no_result_depends_on_how_the_work_is_split(tmp_path, monkeypatch):
    grid = Grid(**BEAM | {"a_d": [0.6, 1.1, 1.8], "fc": [25, 40, 60], "rho": [0.008, 0.02]})
    random = LOADS | {"fc": FC | {"cov": 0.25}, "model_error": {"from": "similar"}}
    random["flexure_error"] = ERROR | {"cov": 0.05}
    design = DESIGN | {"live_fraction": [0.2, 0.6], "target_beta": 3.5}

    def study(**options):
        return studies.reliability(
            "sst", grid, random, "conditional", design=design, flexure=True, **options
        ).load()

    whole = study()
    assert len(np.unique(whole.n_samples)) > 1
    xr.testing.assert_identical(whole, study(chunk_size=1, workers=3, store=tmp_path / "a"))
    xr.testing.assert_identical(whole, study(chunk_size=12, scheduler="processes", workers=2))
    monkeypatch.setattr(method, "MOST_TABLES", 8)
    xr.testing.assert_identical(whole, study())


@pytest.mark.parametrize("samples", [2, 32, 2**15])
def test_too_few_or_too_many_samples_are_refused(samples):
    with pytest.raises(InputError, match=f"samples = {samples:,} must be"):
        run("sst", Grid(**BEAM, dead=900), {"model_error": ERROR}, samples=samples)


def test_the_million_cell_study_runs_on_a_coarser_grid(cli, tmp_path):
    text = (ROOT / "docs" / "examples" / "million_cells.toml").read_text("utf-8")
    (tmp_path / "map.toml").write_text(text.replace("num = 25", "num = 3"), "utf-8")
    assert "importance.png" in cli("run", tmp_path / "map.toml", "--out", tmp_path / "map").out
    beta = Store(tmp_path / "map" / "results.zarr").dataset().beta
    assert beta.size * (25 / 3) ** 2 == approx(10**6)
    assert beta.notnull().all()
