"""Features that were each right alone, and wrong together."""

import io
import json
import tomllib

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import optimize, special

import kernels
import studies
import sweep
from kernels import InputError, InputWarning, Status
from sweep import Grid
from tests.support import BEAM, DATA, without

CASES = DATA / "studies"
ERROR = {"dist": "lognormal", "mean": 1, "cov": 0.2}
SIGMA = np.sqrt(np.log(1.04))
RULE = {"model": "sst", "phi": 0.6, "live_fraction": 0.3, "dead_factor": 1.2, "live_factor": 1.6}


def edited(name, folder, old, new):
    text = (CASES / f"{name}.toml").read_text("utf-8")
    assert old in text
    (folder / "study.toml").write_text(text.replace(old, new), "utf-8")
    return folder / "study.toml"


def notes(results):
    return " ".join(json.loads(results.attrs["notes"]))


@pytest.mark.parametrize("name", ["cover", "d"])
def test_the_cover_scatters_once_and_leaves_h_alone(name, tmp_path):
    beta = studies.run_study(edited("random_cover", tmp_path, "cover = {", name + " = {")).beta
    assert beta.sel(model="sst", dead=740) == approx(3.95, abs=0.02)
    assert beta.sel(model="aci318_19", dead=380) == approx(2.52, abs=0.02)


def test_a_name_of_the_users_own_may_be_random_alone_and_in_inches():
    study = tomllib.loads((CASES / "random_cover.toml").read_text("utf-8"))
    grid = Grid(**without(study["beam"], "cover"), dead=740, tied=study["tied"])
    cover = {"dist": "normal", "mean": f"{70 / 25.4} in", "std": f"{15 / 25.4} in"}
    found = studies.reliability("sst", grid, study["random"] | {"cover": cover}, "form")
    assert found.beta.item() == approx(3.95, abs=0.05)


def test_a_tied_input_with_a_mean_of_its_own_is_refused():
    grid = Grid(**without(BEAM, "plate") | {"d": [800, 900]}, dead=500, tied={"plate": "d/4"})
    with pytest.raises(InputError, match=r"would not follow d\. Give a bias"):
        studies.reliability("sst", grid, {"plate": {"dist": "normal", "mean": 200, "std": 9}})


def test_a_tied_load_is_a_load():
    grid = Grid(**BEAM, dead=500, tied={"live": "nominal(dead)/2"})
    V = kernels.evaluate("sst", **BEAM)["V"]
    found = studies.reliability("sst", grid, {"model_error": ERROR}, "form")
    assert found.beta.item() == approx(np.log(V / 750) / SIGMA - SIGMA / 2, abs=1e-3)


def test_strong_concrete_is_no_failure():
    found = studies.run_study(CASES / "strong_concrete.toml")
    assert_allclose(found.beta[0], [2.53, 3.90, 4.40], atol=0.02)
    assert "held" not in notes(found)


@pytest.mark.parametrize(
    "method", ["monte_carlo", "importance_sampling", "subset", "form", "conditional"]
)
def test_held_samples_are_counted_and_their_share_of_pf_is_told(method):
    kernels.model(name="linear")(lambda fc: 10 * fc)
    random = {"fc": {"dist": "normal", "mean": 25, "std": 10}, "model_error": 1}
    found = studies.reliability("linear", Grid(**BEAM, dead=[60, 240]), random, method)
    assert_allclose(found.beta[0], [1.9, 0.1], atol=0.1)
    if method == "monte_carlo":
        assert_allclose(found.n_held[0] / found.n_samples[0], special.ndtr(-2), rtol=0.03)
    if method != "form":  # which sees only those at its design point
        assert_allclose(found.held_share[0], special.ndtr(-2) / special.ndtr([-1.9, -0.1]), 0.2)
        assert "In 1 of 2 cells, samples that passed a limit" in notes(found)


def test_the_resistance_of_held_samples_has_statistics():
    kernels.model(name="linear")(lambda fc: 10 * fc)
    random = {"fc": {"dist": "uniform", "mean": 200, "std": 20 / 3**0.5}, "model_error": 1}
    found = studies.reliability("linear", Grid(**BEAM), random, "sobol")
    assert (found.R_mean.item(), found.n_held.item()) == approx((1950, 4096), rel=1e-3)


def test_a_shear_span_that_scatters_past_mid_span_is_held():
    grid = Grid(**without(BEAM, "a_d"), a=1080, span=2160, n_loads=1, dead=500)
    random = {"a": {"dist": "normal", "bias": 1, "std": 1}, "model_error": ERROR}
    V = kernels.evaluate("ec2_2004", **without(grid.fixed, "dead"))["V"]
    found = studies.reliability("ec2_2004", grid, random, "importance_sampling")
    assert found.beta.item() == approx(np.log(V / 500) / SIGMA - SIGMA / 2, abs=0.02)


def test_steel_is_sized_from_the_nominal_strength(tmp_path, cli):
    assert studies.run_study(CASES / "steel_sized_from_fy.toml").beta == approx(3.71, abs=0.01)
    plain = edited("steel_sized_from_fy", tmp_path, "nominal(fy)", "fy")
    with pytest.warns(InputWarning, match=r"As follows every sample of fy.*nominal\(fy\)"):
        assert "nominal(fy)" in notes(studies.run_study(plain))
    assert cli("run", plain, "--dry-run").err.startswith("Warning: [tied] As")


@pytest.mark.parametrize(
    ("tied", "random"), [({"b": "9000/fc"}, "fcu"), ({"x": "1/fyv", "b": "1.2e5*x"}, "fy")]
)
def test_any_size_that_follows_a_strength_is_warned_of(tied, random):
    grid = Grid(**without(BEAM, "b", "fc"), fcu=40, tied=tied)
    with pytest.warns(InputWarning, match=f"b follows every sample of {random}"):
        studies.sensitivity("sst", grid, {random: {"dist": "normal", "bias": 1, "cov": 0.1}})


def test_a_derived_output_may_read_the_nominal_beam():
    grid = Grid(**BEAM, derived={"gain": "V/nominal(V)"})
    found = studies.sensitivity("russo", grid, method="local", inputs="b", output="gain")
    assert (found.gain.item(), found.derivative.item()) == approx((1, 1 / 300))


def test_every_cell_counts_in_the_best_single_factor():
    found = studies.run_study(CASES / "unreachable_cells.toml")
    best = json.loads(found.best_phi)["sst"]
    assert (best["cells"], best["beta_min"]) == (4, approx(2.8, abs=0.1))
    assert 0.2 < best["phi"] < 0.3
    meanings = np.array(found.calibration.flag_meanings.split())
    assert list(meanings[found.calibration[0]]) == ["found"] * 2 + ["never_reached"] * 2
    assert "2 of 4 cells cannot reach the target" in notes(found)


@pytest.mark.parametrize("method", ["monte_carlo", "subset"])
def test_sampling_loses_no_cell_that_has_a_factor(method):
    covs = np.array([0.03, 0.1, 0.3])
    random, design = {"model_error": ERROR | {"cov": list(covs)}}, RULE | {"target_beta": 3.5}
    samples = 10**5 if method == "monte_carlo" else 2000
    found = studies.reliability("sst", Grid(**BEAM), random, method, design=design, samples=samples)
    sigma = np.sqrt(np.log1p(covs**2))
    own = 1.32 * np.exp(-3.5 * sigma - sigma**2 / 2)
    assert_allclose(found.phi_target[0], own, rtol=0.06)
    best = optimize.minimize_scalar(lambda x: np.sum(((np.log(own) - x) / sigma) ** 2)).x
    assert json.loads(found.best_phi)["sst"]["phi"] == approx(np.exp(best), rel=0.02)


def test_a_shear_error_does_not_credit_a_yielding_tie():
    study = tomllib.loads((CASES / "tie_governs.toml").read_text("utf-8"))
    grid, design = Grid(**study["beam"], **study["grid"]), without(study["design"], "target_beta")
    found = studies.reliability("aci318_19", grid, study["random"], samples=100, design=design)
    beams = sweep.run("aci318_19", grid, ["V", "V_flexure"])
    flagged = found.status & Status.FLEXURE_FIRST > 0
    assert flagged.sel(rho=0.005).all()
    assert flagged.equals(found.model_error_mean * beams.V > 1.2 * beams.V_flexure)
    assert "flexure = true" in notes(found)


def test_a_design_to_a_target_flags_the_yielding_tie_too():
    grid = Grid(**without(BEAM, "rho"), dead=500)
    random = {"model_error": ERROR | {"mean": 2}}
    found = studies.design("ec2_2004", grid, {"input": "rho", "target_beta": 3}, random=random)
    assert found.status & Status.FLEXURE_FIRST
    assert "flexure = true" in notes(found)


@pytest.mark.parametrize("key", ["mean", "bias"])
def test_an_errors_nominal_value_is_1(key):
    random = {"model_error": {"dist": "lognormal", key: 0.8, "cov": 0.2}}
    found = studies.reliability("sst", Grid(**BEAM, dead=700), random, "form")
    assert found.partial_factor.item() == approx(found.R_nominal.item() / 700, rel=1e-4)


def test_the_least_depth_is_described_plotted_and_exported(cli):
    cli("run", CASES / "least_depth.toml", "--out", "out", "--figures", "none")
    assert "d = h-150" in cli("info", "out").out
    cli("plot", "out")
    table = pd.read_csv(io.StringIO(cli("export", "out").out))
    assert_allclose(table["d"], table["h"] - 150)
    assert "d" not in pd.read_csv(io.StringIO(cli("export", "out", "--output", "V").out))


def test_an_exported_tie_never_takes_a_default_in_place_of_what_was_stated(cli):
    grid = Grid(**BEAM | {"fc": [30, 40]}, fy=[400, 500], tied={"fyv": "0.8*fy"})
    sweep.reduce("sst", grid, "fy", store="reduced")
    assert "fyv" not in pd.read_csv(io.StringIO(cli("export", "reduced").out))
    random = {"fy": {"dist": "normal", "mean": 500, "std": 30}}
    studies.sensitivity("sst", Grid(**BEAM, tied={"fyv": "0.8*fy"}), random, store="random")
    assert list(pd.read_csv(io.StringIO(cli("export", "random").out))["fyv"]) == [400]


@pytest.mark.parametrize("method", ["form", "monte_carlo"])
def test_a_named_beam_keeps_its_defaults_whatever_the_others_give(method):
    random = {"fy": {"dist": "normal", "bias": 1, "cov": 0.15}, "model_error": 1}
    beams = {"A": {"fyv": 300}, "B": {"b": 300}, "C": {"fyv": 420}}
    beam = BEAM | {"dead": 0.98 * kernels.evaluate("russo", **BEAM)["V"]}
    named = studies.reliability("russo", Grid(**beam, beams=beams), random, method).beta[0]
    alone = studies.reliability("russo", Grid(**beam), random, method).beta
    assert named[1].item() == approx(alone.item())
    assert named[2].isnull()  # its stirrups are certain, so it never fails


def test_named_beams_are_checked_with_their_ties():
    beams = {"A": {"h": 1000}, "B": {"h": 2000}}
    with pytest.raises(InputError, match="beam B: h = 2000, d = 900"):
        Grid(**BEAM, beams=beams)
    with pytest.raises(InputError, match="beam A: d = h - 995 = 5 is outside"):
        Grid(**without(BEAM, "d"), beams={"A": beams["A"]}, tied={"d": "h - 995"})


@pytest.mark.parametrize(("header", "needed"), [("rho_v*fyv (MPa)", "fy"), ("Asw/s (mm2/mm)", "b")])
def test_a_column_that_needs_the_studys_value_is_not_read_with_a_default(header, needed, tmp_path):
    (tmp_path / "beams.csv").write_text(f"specimen,d (mm),{header}\nB1,900,1.2\n")
    (tmp_path / "study.toml").write_text("""
        study = { kind = "sweep", models = ["sst"], beams = "beams.csv" }
        beam = { a_d = 1, b = 300, fc = 35, fy = 500, rho = 0.02, plate = 200 }
    """)
    with pytest.raises(InputError, match=f"needs {needed} in the table"):
        studies.run_study(tmp_path / "study.toml")


@pytest.mark.parametrize("random", ["rho", "As"])
@pytest.mark.parametrize("stated", [{"rho": 0.1}, {"As": 27_000}])
def test_an_area_and_its_ratio_scatter_and_are_held_together(stated, random):
    kernels.model(name="by_area")(lambda As: As / 10)
    kernels.model(name="by_ratio")(lambda rho, b, d: rho * b * d / 10)
    scatter = {random: {"dist": "uniform", "bias": 1.4, "cov": 0.2 / 1.4 / 3**0.5}}  # 12% to 16%
    scatter |= {"d": {"dist": "normal", "bias": 1, "std": 1}, "model_error": 1}
    grid = Grid(**without(BEAM, "rho"), **stated)
    found = studies.reliability(["by_area", "by_ratio"], grid, scatter, "sobol")
    assert_allclose(found.R_mean, 27_000 * (0.75 * 0.135 + 0.25 * 0.15), rtol=1e-4)
