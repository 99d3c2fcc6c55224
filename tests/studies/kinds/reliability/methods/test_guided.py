"""FORM and importance sampling among rival failure regions, and beside jumps."""

import tomllib

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import special

import kernels
import studies
from studies.study_files.including import include
from sweep import Grid
from tests import openturns_peer
from tests.support import CASES, case

STANDARD = {name: {"dist": "normal", "mean": 0, "std": 1} for name in ("x1", "x2")}
STANDARD |= {"model_error": 1}
SERIES = {"four_branch": 2.845, "rp89": 2.545, "hidden_mode": 3.70}


def outcomes(found):
    return np.array(found.outcome.attrs["flag_meanings"].split())[found.outcome.to_numpy().ravel()]


@pytest.mark.parametrize("method", ["form", "importance_sampling"])
def test_series_systems(method):
    include(CASES / "series.py")
    found = studies.reliability(list(SERIES), Grid(dead=0), STANDARD, method)
    assert_allclose(found.beta, list(SERIES.values()), atol=0.05)
    assert "estimated" not in outcomes(found)


def test_the_bounds_cover_the_truth():
    include(CASES / "series.py")
    truth = [2.2228e-3, 5.47e-3, special.ndtr(-3.7) + special.ndtr(-5)]
    covered = []
    for seed in range(15):
        x = studies.reliability(
            list(SERIES), Grid(dead=0), STANDARD, "importance_sampling", samples=4000, seed=seed
        )
        covered.append((x.pf_low <= truth) & (x.pf_high >= truth))
    assert np.mean(covered) >= 0.9


def test_form_agrees_with_sampling_beside_a_codes_threshold():
    sampled = case("form_aci318_11", method="monte_carlo", samples=4_000_000)
    assert case("form_aci318_11").beta.item() == approx(sampled.beta.item(), abs=0.1)


def test_minimum_steel_is_judged_as_designed():
    found = case("minimum_steel_random_b", samples=10_000_000)
    assert found.beta_low.item() < 4.29 < found.beta_high.item()


def test_a_design_at_a_jump_is_borne_out_by_sampling():
    found = studies.run_study(CASES / "design_at_jump.toml")
    x = tomllib.loads((CASES / "design_at_jump.toml").read_text("utf-8"))
    grid = Grid(**x["beam"], rho_v=found.rho_v.item())
    sampled = studies.reliability("aci318_19", grid, x["random"], samples=10_000_000)
    assert sampled.beta.item() >= 3.8
    assert found.beta.item() == approx(sampled.beta.item(), abs=0.1)


def test_plain_form_is_that_of_openturns():
    grid = Grid(**openturns_peer.BEAM | openturns_peer.STEEL, a_d=1.0, fc=35)
    found = studies.reliability("sst", grid, openturns_peer.RANDOM, "plain_form")
    theirs = openturns_peer.openturns_form(openturns_peer.openturns_event(1.0, 35))
    assert found.beta.item() == approx(theirs, abs=2e-3)


@pytest.mark.parametrize(
    "margin", [lambda x, y: 3 - x - 0.15 * y**2, lambda x, y: np.minimum(3 - x, 3.1 + x) + 0 * y]
)
def test_plain_form_keeps_the_nearest_point_and_warns(margin):
    inputs = [kernels.Input("x"), kernels.Input("y")]
    kernels.model(margin, name="book", inputs=inputs, output=kernels.Output("R", "resistance"))
    random = {name: {"dist": "normal", "mean": 0, "std": 1} for name in "xy"} | {"model_error": 1}
    with pytest.warns(kernels.InputWarning, match="plain_form's β may be far out"):
        found = studies.reliability("book", Grid(dead=0), random, "plain_form")
    assert found.beta.item() == approx(3, abs=1e-3) and found.outcome.item() == 9
    assert studies.reliability("book", Grid(dead=0), random, "form").beta.item() < 2.9


@pytest.mark.filterwarnings("ignore:In this beam, R of book jumps")
@pytest.mark.parametrize(
    ("margin", "outcome"),
    [
        (lambda x1, x2: 5 - x2 if x1 < 3 else -1.0, "several_regions"),
        (lambda x1, x2: np.floor(4 * (3 - x1)) + 0.5 + 0 * x2, "subset_fallback"),
        (lambda x1, x2: (1.0 if x1 < 3 else -1.0) + 0 * x2, "annealed_fallback"),
    ],
)
def test_where_no_slope_leads_to_failure_another_method_stands_in(margin, outcome):
    """Each fails where x1 is over 3, so that β is 3."""
    inputs = [kernels.Input("x1"), kernels.Input("x2")]
    kernels.model(margin, name="book", inputs=inputs, output=kernels.Output("R", "resistance"))
    found = studies.reliability("book", Grid(dead=0), STANDARD, "form")
    assert outcomes(found) == [outcome]
    assert found.beta.item() == approx(3, abs=0.05)
