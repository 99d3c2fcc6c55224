"""Thresholds, jumps and gaps in a strength, which can make a β that looks right."""

import json

import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

import kernels
import studies
from kernels import InputError, InputWarning
from studies.report import summary
from sweep import Grid
from tests.studies.kinds.reliability.methods.test_conditional import lognormal
from tests.studies.kinds.reliability.test_study import DESIGN, ERROR, LOADS
from tests.support import BEAM, girder, without

TINY_SCATTER = {"b": {"dist": "normal", "bias": 1, "std": 0.01}, "model_error": ERROR}
AT_THE_THRESHOLD = BEAM | {"rho_v": 0.0025, "dead": 800}


def notes_of(found):
    return " ".join(json.loads(found.notes))


def stepped(rho_v):
    return 1500.0 if rho_v >= 0.0025 else 900.0


def test_a_mean_across_a_threshold_from_the_nominal_value():
    beam = girder(rho_v=None, Av=800, s_v=300, rho=0.03)
    drawn, corroded = (kernels.evaluate("aashto_2020", **beam | {"Av": x})["V"] for x in (800, 400))
    random = {"Av": {"dist": "lognormal", "mean": 400, "cov": 0.1}, "model_error": ERROR}
    words = f"Av has a mean of 400 mm.* 800 mm.* V = {drawn:.5g} kN in place of {corroded:.5g} kN"
    with pytest.warns(InputWarning, match=words):
        found = studies.reliability("aashto_2020", Grid(**beam, dead=2000), random, "conditional")
    assert "may be too high" in notes_of(found)

    # Scatter that leaves the mean on the nominal side, and a mean on the safe side, are no warning.
    random["Av"] = {"dist": "lognormal", "bias": 1, "cov": 0.5}
    found = studies.reliability("aashto_2020", Grid(**beam, dead=2000), random, "conditional")
    assert "scatter of Av does not change V" in notes_of(found)
    random["Av"] = {"dist": "lognormal", "mean": 800, "cov": 0.1}
    grid = Grid(**beam | {"Av": 400}, dead=2000)
    assert "too low" in notes_of(studies.reliability("aashto_2020", grid, random, "conditional"))


def test_a_design_is_warned_of_at_its_answer_and_not_at_its_bounds():
    beam = without(BEAM, "b") | {"fc": 38, "dead": 900}
    random = {"fc": {"dist": "lognormal", "bias": 1.15, "cov": 0.1}, "model_error": ERROR}
    with pytest.warns(InputWarning, match="fc has a mean of 43.7 MPa"):
        studies.design("aci318_11", Grid(**beam), {"input": "b", "target_beta": 3}, random=random)
    grid = Grid(**without(BEAM, "fc"), dead=300)
    solve = {"input": "fc", "high": 38, "target_beta": 3}
    assert studies.design("aci318_11", grid, solve, random=random).fc < 30


@pytest.mark.parametrize("method", ["conditional", "form", "monte_carlo"])
def test_a_jump_at_the_nominal_value_is_named_and_can_be_judged_as_designed(method):
    kernels.model(name="stepped")(lambda rho_v, b: stepped(rho_v) * b / 300)
    grid = Grid(**AT_THE_THRESHOLD)
    words = r'from 1500 kN to 900 kN at rho_v = 0.25 ?%.* as_designed = \["rho_v"\]'
    with pytest.warns(InputWarning, match=words):
        found = studies.reliability("stepped", grid, TINY_SCATTER, method)
    above, below = lognormal(1, 0.2).cdf(800 / np.array([1500, 900]))
    assert found.beta == approx(-special.ndtri((above + below) / 2), abs=0.03)
    found = studies.reliability("stepped", grid, TINY_SCATTER, method, as_designed="rho_v")
    assert found.beta == approx(-special.ndtri(above), abs=0.03)


def test_a_threshold_may_be_tied_to_the_nominal_value():
    drawn = kernels.Input("rho_v_drawn", unit="fraction")
    kernels.model(name="tied", inputs=[drawn])(
        lambda rho_v_drawn, b: stepped(rho_v_drawn) * b / 300
    )
    grid = Grid(**AT_THE_THRESHOLD, tied={"rho_v_drawn": "nominal(rho_v)"})
    found = studies.reliability("tied", grid, TINY_SCATTER, "conditional")
    assert found.beta == approx(-special.ndtri(lognormal(1, 0.2).cdf(800 / 1500)), abs=0.01)


def test_a_jump_far_out_is_a_note_and_a_kink_is_nothing():
    random = {"fc": {"dist": "normal", "bias": 1, "std": 2}, "model_error": ERROR}
    kernels.model(name="far")(lambda fc: 40 * fc * (1 if fc > 29.5 else 0.9))
    kernels.model(name="kinked")(lambda fc: min(40 * fc, 1400))
    far, kinked = (
        notes_of(studies.reliability(name, Grid(**BEAM, dead=800), random, "conditional"))
        for name in ("far", "kinked")
    )
    assert "at fc = 29.5 MPa, where fc is 2.8 standard deviations" in far
    assert "jumps" not in kinked


def test_as_designed_must_name_an_input_and_says_what_it_stills():
    grid = Grid(**BEAM, dead=800)
    random = {"fc": {"dist": "normal", "bias": 1, "std": 2}, "model_error": ERROR}
    with pytest.raises(InputError, match="Did you mean 'rho_v'"):
        studies.reliability("sst", grid, random, as_designed=["rhov"])
    found = studies.reliability("sst", grid, random, "form", as_designed=["fc"])
    assert "scatter of fc does not change V" in notes_of(found)


@pytest.mark.parametrize("beyond", [float("nan"), 1.0])
@pytest.mark.parametrize("method", ["subset", "conditional", "form", "importance_sampling"])
def test_failures_in_a_tail_that_no_slope_leads_to(method, beyond):
    edge = 50 + 5 * 4.3
    kernels.model(name="gap")(lambda fc: 2000 * (fc / 50) ** 0.1 if fc < edge else beyond)
    random = {"fc": {"dist": "normal", "bias": 1, "std": 5}, "model_error": ERROR}
    found = studies.reliability("gap", Grid(**BEAM | {"fc": 50}, dead=790), random, method)
    sigma = np.hypot(np.log(1.04) ** 0.5, 0.01)
    ordinary = special.ndtr(-(np.log(2000 / 790 / 1.04**0.5) - 0.0005) / sigma)
    pf = ordinary + special.ndtr(-4.3)
    assert found.beta == approx(-special.ndtri(pf), abs=0.04)
    share = special.ndtr(-4.3) / pf if np.isnan(beyond) else 0
    assert found.no_result_share == approx(share, abs=0.1)
    assert ("has no result carry over a tenth" in notes_of(found)) == np.isnan(beyond)


def test_the_best_factor_is_also_given_without_the_cells_outside_the_range():
    def run(a_d):
        grid, random = Grid(**BEAM | {"a_d": a_d}), LOADS | {"model_error": ERROR}
        design = DESIGN | {"target_beta": 3.5}
        found = studies.reliability("sst", grid, random, "conditional", design=design)
        return found, json.loads(found.best_phi)["sst"]

    (found, best), (_, inside) = run([0.8, 1.2, 2.6, 3]), run([0.8, 1.2])
    assert (best["cells"], best["cells_outside_range"], inside["cells_outside_range"]) == (4, 2, 0)
    assert best["within_range"]["phi"] == inside["phi"] != best["phi"]
    assert f"2 cells outside a model's range. Without them it is {inside['phi']:.3g}" in str(
        summary.remarks(found)
    )


def test_a_load_with_a_very_heavy_tail_beside_another():
    cores = [300, 302, 305]
    random = {"live": {"dist": "normal", "fit": cores}, "dead": LOADS["dead"]}
    random["model_error"] = ERROR | {"cov": 0.05}
    found = studies.reliability("sst", Grid(**BEAM, dead=600), random, "conditional")
    live = stats.t(2, np.mean(cores), np.std(cores, ddof=1) * (4 / 3) ** 0.5)
    rng = np.random.default_rng(0)
    spare = found.R_nominal.item() * lognormal(1, 0.05).rvs(10**5, rng) - rng.normal(630, 63, 10**5)
    assert found.beta == approx(-special.ndtri(live.sf(spare).mean()), abs=0.03)
