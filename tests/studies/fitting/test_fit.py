import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats

import kernels
import studies
from kernels import InputError
from kernels.models import blend, calibrated
from studies.fitting.calibrated_form import fibre_coefficient
from studies.fitting.regression_form import least_squares
from studies.fitting.series import repeats
from tests.support import BEAM, REFERENCE_INPUTS, any_beams, seeds, shared


def made_up_tests(model):
    V = kernels.evaluate(model, **REFERENCE_INPUTS)["V"]
    return pd.DataFrame(REFERENCE_INPUTS).assign(V_test=V, series=np.arange(60) // 10)


def test_least_squares_against_scipy():
    x, noise = np.random.default_rng(0).normal(size=(2, 30))
    ours, theirs = (
        least_squares({"intercept": np.ones(30), "x": x}, x + noise),
        stats.linregress(x, x + noise),
    )
    slope = ours["terms"]["x"]
    assert (slope["value"], slope["se"], slope["p"]) == approx(
        (theirs.slope, theirs.stderr, theirs.pvalue)
    )
    assert (ours["r2"], ours["p_f"]) == approx((theirs.rvalue**2, theirs.pvalue))


def test_regression_recovers_the_papers_coefficients():
    fit = studies.fit(made_up_tests("mlr_zhang_hsu"), factor="zhang_hsu")
    assert list(fit.coefficients.values()) == approx([0.968, 0.204, 0.242])
    assert (fit.report["training"]["n"], fit.report["validation"]["n"]) == (42, 18)


def test_splits():
    table = made_up_tests("sst")
    first, again, other = (studies.fit(table, seed=seed).held_out for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).any()
    by_series = studies.fit(table, split="series").held_out.reshape(6, 10)
    assert sorted(by_series.sum(axis=1)) == [0, 0, 0, 0, 10, 10]
    with pytest.raises(InputError, match="cannot separate"):
        studies.fit(table[:3])


@pytest.mark.parametrize(
    "options",
    [
        ["--width", "2c", "--strain", "3a", "--split", "none"],
        ["--form", "calibrated"],
        ["--form", "calibrated_v2"],
        ["--form", "arabzadeh", "--split", "none"],
        ["--factor", "all", "--drop", "--split", "none"],
    ],
)
def test_a_saved_fit_is_a_model(cli, options):
    made_up_tests("russo").to_csv("t.csv", index=False)
    report = json.loads(
        cli("fit", "t.csv", *options, "--save", "f.json", "--name", "ours", "--json").out
    )
    found = json.loads(cli("validate", "t.csv", "--include", "f.json", "-m", "ours", "--json").out)[
        "ours"
    ]
    assert found["provenance"] == "fitted"
    if "training" in report:
        assert found["cov"] == approx(report["training"]["cov"])
    else:
        assert found["cov"] < report["validation"]["cov"]
    assert "not a fit saved" in cli("models", "--include", "t.csv", code=2).err


def test_calibration_recovers_known_coefficients():
    fit = studies.fit(made_up_tests("calibrated"), "calibrated")
    assert fit.coefficients == approx(calibrated.COEFFICIENTS._asdict(), rel=5e-3)


def test_the_shipped_model_comes_from_the_594():
    fit = studies.fit(shared("data/deep_beams_594.csv"), "calibrated")
    assert fit.coefficients == approx(calibrated.COEFFICIENTS._asdict(), rel=1e-3)
    assert fit.saved.bounds == approx(calibrated.BOUNDS, rel=1e-3)
    assert fit.saved.recorded == approx(kernels.MODELS["calibrated"].recorded, abs=5e-4)
    left_out = fit.report["validation"]
    assert left_out["n"] == 594
    assert left_out["cov"] <= 0.175
    assert 0.97 <= left_out["mean"] <= 1.03
    assert 0.86 <= fit.report["coverage"] <= 0.94


def test_a_beam_listed_twice_counts_once():
    inputs = {"b": np.full(4, 100.0), "d": np.array([300.0, 300, 300, 400])}
    assert list(repeats(inputs, np.arange(4.0), ["A"] * 4, ["*V1 ", "v1", "V2", "V1"])) == [
        2,
        2,
        1,
        1,
    ]
    assert list(repeats(inputs, np.array([1.0, 2, 2, 2]), ["A"] * 4, None)) == [1, 2, 2, 1]


def test_the_fibre_gain_follows_the_tests():
    c = calibrated.COEFFICIENTS
    assert fibre_coefficient(c.concrete) == approx(c.fibres, rel=1e-3)
    # Rows 18 and 22 of Beshara et al.'s Table 2.
    pair = BEAM | {
        "a_d": 0.7,
        "fc": 0.8 * np.array([53.9, 68.2]),
        "v_f": [0, 0.01],
        "fibre_aspect": 100,
    }
    plain, fibrous = kernels.evaluate("calibrated", **pair)["V"]
    assert fibrous / plain == approx(792 / 632, abs=0.03)


MORE_IS_STRONGER = [
    "fc",
    "rho",
    "rho_h",
    "rho_v",
    "fy",
    "fyh",
    "fyv",
    "v_f",
    "fibre_aspect",
    "plate_load",
    "plate_support",
    "b",
]


@pytest.mark.parametrize("name", [*MORE_IS_STRONGER, "a_d"])
@given(seeds)
def test_calibrated_is_monotonic_and_continuous(name, seed):
    beams, entry = any_beams(seed, 300), kernels.INPUTS[name]
    x, most = beams[name], min(entry.high, 1e5)
    share = 10 ** np.random.default_rng(seed).uniform(-8, 0, 300)
    before, nudged, after = (
        kernels.evaluate("calibrated", **beams | {name: x + step})["V"]
        for step in (0, 1e-12 * most, share * (most - x))
    )
    assert ((after / before - 1) * (-1 if name == "a_d" else 1) >= -1e-14).all()
    assert_allclose(nudged, before, rtol=1e-6)


def test_calibrated_has_a_size_effect_and_bounds():
    scale = np.array([1, 2, 4])
    beams = BEAM | {name: BEAM[name] * scale for name in ("b", "d", "plate")}
    found = kernels.evaluate("calibrated", ["V", "V_low", "V_high"], **beams)
    assert (np.diff(found["V"] / scale**2) < 0).all()
    assert (found["V_low"] < found["V"]).all()
    assert (found["V"] < found["V_high"]).all()


def test_the_search_finds_the_rule_that_made_the_tests():
    report = studies.fit(made_up_tests("mlr_zhang_hsu"), factor="all").report
    assert (report["factor"], report["width"], report["strain"]) == ("zhang_hsu", "2a", "3b")
    assert len(report["search"]) == 30


def test_an_insignificant_term_is_dropped():
    tests = made_up_tests("mlr_warwick_foster")  # which has no V_h
    tests["V_test"] += np.random.default_rng(0).normal(0, 1, 60)
    fit = studies.fit(tests, factor="warwick_foster", drop=True)
    assert list(fit.report["dropped"]) == ["V_h"]
    assert list(fit.coefficients.values()) == approx([0.676, 0.371, 0], rel=0.01)


def test_the_shipped_blend_comes_from_the_594():
    fit = studies.fit(shared("data/deep_beams_594.csv"), "calibrated_v2")
    assert fit.coefficients == approx(
        blend.COEFFICIENTS._asdict() | blend.SCATTER._asdict(), rel=2e-3
    )
    assert fit.saved.bounds == approx(blend.SCORES, rel=2e-3)
    assert fit.report["validation"]["cov"] <= 0.155
    assert len(fit.report["coverage_by_group"]) == 5
    assert all(0.85 <= share <= 0.95 for share in fit.report["coverage_by_group"].values())


def test_the_blend_is_the_formula_on_its_page():
    x = BEAM | {"v_f": 0.01}
    v0 = 8.441 * (35 / 30) ** 0.473 * 1.5**0.08934 * 2.25**-0.2779 * np.sqrt(1 + 3.158 * 2 / 3)
    s = 1 / np.hypot(1, 2.472 * 1.2 * 1.5**-0.2201)
    v_w = (0.7716 * 2.25**0.7827 + 0.3896) * 0.003 * 420
    own = 270 * v0 * (s + (1 - s) * v_w / (v0 + v_w))
    truss, russo = (kernels.evaluate(name, **BEAM)["V"] for name in ("sfrc_aci", "russo"))
    V = (1 + 0.1043 * 0.6) * own**0.5341 * truss**0.2556 * russo**0.2103
    sigma = np.exp(-1.76 + 0.2675 * np.log(1.2) + 0.1817 * np.log(2.25) - 0.2799 * 0.75)
    found = kernels.evaluate("calibrated_v2", ["V", "V_low"], **x)
    assert (found["V"], found["V_low"]) == approx((V, V * np.exp(-2.001 * sigma)))


@pytest.mark.parametrize("name", [*MORE_IS_STRONGER, "a_d"])
@given(seeds)
def test_the_blend_is_monotonic_within_its_range(name, seed):
    rng = np.random.default_rng(seed)
    beams = {key: rng.uniform(*ends, 500) for key, ends in calibrated.RANGE.items()}
    beams |= {
        key: beams["d"] * rng.uniform(0.15, 0.6, 500)
        for key in ("b", "plate_load", "plate_support")
    }
    beams |= {key: rng.uniform(250, 600, 500) for key in ("fy", "fyh", "fyv")} | {
        "fibre_aspect": 60
    }
    before, after = (
        kernels.evaluate("calibrated_v2", **beams | {name: beams[name] * more})["V"]
        for more in (1, 1.02)
    )
    assert ((after / before - 1) * (-1 if name == "a_d" else 1) >= -1e-6).all()
