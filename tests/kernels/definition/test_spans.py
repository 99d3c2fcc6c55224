"""The loads on a beam, and both of its shear spans."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from pytest import approx

import kernels
import studies
import sweep
from kernels import InputError
from tests.support import CODES, examples, girder, seeds, without


def checks_by_hand(model, x, a, plate, w_s):
    """The least design capacity in kN at each node depth, from the manual's tables."""
    gamma_c, gamma_s = kernels.MODELS[model].factors.values()
    fc, b, d, As = x["fc"], x["b"], x["d"], x["rho"] * x["b"] * x["d"]
    theta, w_t, nu = np.arctan((d - w_s / 2) / a), 2 * (x["h"] - d), 1 - fc / 250
    sin, cos, tan, concrete = np.sin(theta), np.cos(theta), np.tan(theta), fc * b / gamma_c
    bottom, top = w_t * cos + x["plate_support"] * sin, w_s * cos + plate * sin
    U, back_face, more = concrete * np.minimum(bottom, top) * sin, w_t * tan, []
    has_web = x["rho_v"] > 0
    if model == "aci318_19":
        ccc, cct, root = 0.85, 0.68, fc**0.5 * b * d / gamma_c
        cracking = 0.42 * tan * min((2 / (1 + 0.004 * d)) ** 0.5, 1) * root
        diagonal = 0.6375 * U if has_web else np.clip(cracking, 0.34 * U, 0.6375 * U)
        more = [0.83 * root]
    elif model == "aashto_2020":
        inclined = np.clip(0.85 - fc / 137.9, 0.45, 0.65)
        ccc, cct, inclined = (0.85, 0.7, inclined) if has_web else (0.45, 0.45, 0.45)
        diagonal, back_face = inclined * U, np.inf
    elif model == "ec2_2004":
        ccc, cct, diagonal = nu, 0.85 * nu, 0.6 * nu * U
    else:  # V·(p + q·V) = the unsoftened strut, with the tie's strain under V
        ccc, cct, strut = 0.85, 0.75, concrete * bottom * sin
        p, q = 0.8 + 0.34 / tan**2, 170 * (1 + 1 / tan**2) / (tan * As * 200_000)
        diagonal = np.minimum((np.sqrt(p**2 + 4 * q * strut) - p) / (2 * q), 0.85 * strut)
    nodes = (cct * back_face, cct * bottom * sin, cct * x["plate_support"])
    nodes += (ccc * w_s * tan, ccc * top * sin, ccc * plate)
    every = [As * x["fy"] * tan / gamma_s, diagonal, *more, *(concrete * k for k in nodes)]
    return np.min(np.broadcast_arrays(*every), axis=0) / 1000


@pytest.mark.parametrize("model", CODES)
@examples(4)
@given(seeds)
def test_both_spans_against_a_search_of_every_depth(model, seed):
    draw, n = np.random.default_rng(seed).uniform, 60
    d = draw(400, 2500, n)
    beams = {
        "b": draw(200, 900, n), "d": d, "h": d * draw(1.04, 1.25, n), "a": d * draw(0.4, 1.6, n),
        "fc": draw(20, 80, n), "fy": draw(400, 550, n), "rho": draw(0.004, 0.04, n),
        "plate_load": d * draw(0.1, 0.7, n), "plate_support": d * draw(0.1, 0.7, n),
        "rho_v": 0.004 * (draw(size=n) < 0.6), "P_u": draw(300, 4000, n), "w_u": draw(0, 300, n),
    }  # fmt: skip
    beams |= {"span": beams["a"] * draw(2.01, 4, n), "rho_h": beams["rho_v"]}
    ours = kernels.evaluate(model, **beams, n_loads=1)["utilisation"]
    for i in range(n):
        x = {name: values[i] for name, values in beams.items()}
        w_s, spans = x["d"] * np.geomspace(0.002, 1, 20_000), []
        for a in (x["a"], x["span"] - x["a"]):
            share = 1 - a / x["span"]
            shear = x["P_u"] * share + x["w_u"] * x["span"] / 2000
            spans.append(shear / checks_by_hand(model, x, a, share * x["plate_load"], w_s))
        best = np.max(spans, axis=0).min()
        assert best * (1 - 4e-4) <= ours[i] <= best * (1.002 if x["rho_v"] else 1.04)


def test_loads_stand_for_the_shear():
    def used(**loads):
        return kernels.evaluate("aci318_19", **girder(**loads))["utilisation"]

    assert used(P_u=900) == used(V_u=900)
    assert used(P_u=900, w_u=50, span=6000) == approx(used(V_u=1050, span=6000))
    assert used(P_u=900, n_loads=1) == approx(used(V_u=450, n_loads=1))
    assert used(P_u=900, n_loads=1, span=4500) == approx(used(V_u=600, n_loads=1, span=4500))
    assert used(P_u=900, w_u="1 klf", span=6000) == approx(used(V_u=943.7817, span=6000))
    for loads, message in (
        ({"P_u": 900, "V_u": 900}, "two ways"),
        ({"P_u": 900, "w_u": 50}, "w_u needs span"),
        ({"V_u": 900, "w_u": 50, "span": 6000}, "Give P_u in place of V_u"),
    ):
        with pytest.raises(InputError, match=message):
            used(**loads)


@pytest.mark.parametrize("model", ["sst", "russo", "calibrated_v2"])
def test_any_model_is_checked_on_its_far_span(model):
    beam = girder(a=700, rho=0.03)
    found = kernels.evaluate(model, **beam, P_u=1000, w_u=400, span=4000, n_loads=1, phi=0.6)
    near, far = kernels.evaluate(model, **beam | {"a": [700, 3300]})["V"]
    assert found["V"] == approx(near)
    assert found["utilisation"] == approx(max(1625 / near, 975 / far) / 0.6)


@pytest.mark.parametrize(("model", "bound"), [("ec2_2004", 2), ("russo", 2.5)])
def test_a_slender_far_span_is_flagged_under_a_load(model, bound):
    beam = girder(span=1500 + 1450 * bound * np.array([1, 1.001]), rho=0.03)
    assert list(kernels.evaluate(model, **beam, n_loads=1, V_u=500, phi=0.7)["status"] & 2) == [
        0,
        2,
    ]
    assert not np.any(kernels.evaluate(model, **beam, n_loads=2, V_u=500, phi=0.7)["status"] & 2)
    assert not np.any(kernels.evaluate(model, **beam, n_loads=1)["status"] & 2)


def test_a_flat_strut_in_the_far_span_is_flagged():
    done = studies.explain("aci318_19", **girder(span=4390, n_loads=1, P_u=900, rho=0.02))
    assert done.spans[1]["theta"] < 25 < done.spans[0]["theta"]
    assert "flatter than 25° in the far span" in done.verdict


def test_the_loads_work_in_tables_sweeps_and_procedures(tmp_path):
    loads = {"P_u": 1500, "w_u": 40, "span": 4000, "n_loads": 1}
    right = kernels.evaluate("ec2_2004", **girder(**loads))["utilisation"]
    frame = pd.DataFrame([girder(**loads), girder(**loads) | {"span": np.nan}])
    found = studies.predict(frame, "ec2_2004", column={"P_u": "P_u", "w_u": "w_u"})
    assert_allclose(found.utilisation_ec2_2004, [right, np.nan])
    assert "w_u needs span" in found.problem[1]
    grid = sweep.Grid(**girder(**without(loads, "w_u")), tied={"w_u": "20 kN/m + b*h/40000"})
    assert sweep.run("ec2_2004", grid).utilisation.item() == approx(right)
    steel = [
        kernels.evaluate("sfrc_aci_design", **girder(rho=None, phi=0.75, span=4000, **x))["As"]
        for x in ({"P_u": 1500, "w_u": 40}, {"V_u": 1580})
    ]
    assert steel[0] == approx(steel[1])


@pytest.mark.parametrize("beams", [None, {"A": {"P_u": "900 kN"}}])
def test_a_study_may_still_use_those_names_for_its_own(beams):
    own = {"w_u": 30, "fck": 28} | ({} if beams else {"P_u": "900 kN"})
    tied = {"V_u": "P_u/2 + w_u*5", "fc": "fck + 8"}
    found = sweep.run("aci318_19", sweep.Grid(**girder(fc=None, **own), tied=tied, beams=beams))
    assert found.utilisation.item() == approx(
        kernels.evaluate("aci318_19", **girder(V_u=600))["utilisation"]
    )


@pytest.mark.parametrize(
    ("model", "changes", "words"),
    [
        ("aci318_11", {"span": 4390}, "flatter than 25° in the far span"),
        ("russo", {"span": 4800, "rho_v": 0}, "in the far span, a/d is above 2 with under 0.1%"),
    ],
)
def test_the_far_span_has_the_range_of_the_near_one(model, changes, words):
    done = studies.explain(model, **girder(**changes, n_loads=1, P_u=300, phi=0.7, rho=0.03))
    assert done.verdict.startswith("Not verified")
    assert words in done.verdict


def test_beta_is_said_to_be_that_of_the_near_span():
    grid = sweep.Grid(**girder(span=[3000, 4000, 6000], n_loads=1, dead=900))
    random = {"model_error": {"dist": "lognormal", "mean": 1, "cov": 0.2}}
    found = studies.reliability("csa_a23_3", grid, random, "form")
    assert list(found.status[0] & 2) == [0, 0, 2]
    assert "for the span a alone" in found.attrs["notes"]


def test_predict_says_where_passing_depends_on_n_loads():
    beam = girder(plate=None, plate_load=300, plate_support=600)
    two = kernels.evaluate("aci318_19", "V_design", **beam)["V_design"].item()
    frame = pd.DataFrame([beam | {"V_u": share * two} for share in (0.2, 0.99, 1.1)])
    found = studies.predict(frame, "aci318_19", column={"V_u": "V_u"})
    assert ["depends on n_loads" in text for text in found.problem] == [False, True, False]


def test_a_users_model_may_still_have_inputs_of_those_names():
    own = [kernels.Input(name, default=1) for name in ("P_u", "w_u")]
    kernels.model(name="mine", inputs=own)(lambda fc, P_u, w_u: fc * P_u + w_u)
    beam = girder(P_u=20, w_u=80)
    assert studies.predict(pd.DataFrame([beam]), "mine").V_mine[0] == 800
    done = studies.explain("mine", **beam, V_u=300, phi=0.5)
    assert done.values["utilisation"] == 0.75
    assert "support's reaction" not in str(done)
    assert "whole reaction" not in done.sheet()
