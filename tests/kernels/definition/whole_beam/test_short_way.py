"""One point load or two, stated by P_u or V_u, and both shear spans."""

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
from tests.by_hand import checks_by_hand, statics_by_hand, utilisation_by_hand
from tests.support import CODES, examples, girder, seeds, without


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
    beams |= {"width_load": beams["b"] * draw(0.4, 1.5, n), "confinement": draw(1, 1.3, n)}
    beams |= {"width_support": beams["b"] * draw(0.4, 1.5, n)}
    # A beam that fails by far is never steepened.
    beams |= {name: 100 * beams[name] for name in ("P_u", "w_u")}
    ours = kernels.evaluate(model, **beams, n_loads=1)["utilisation"]
    for i in range(n):
        x = {name: values[i] for name, values in beams.items()}
        best = utilisation_by_hand(model, x, [(x["P_u"], x["a"], x["plate_load"])], x["w_u"])
        assert best * (1 - 4e-4) <= ours[i] <= best * 1.005


def test_loads_stand_for_the_shear():
    def used(**loads):
        return kernels.evaluate("aci318_19", **girder(**loads))["utilisation"]

    assert used(P_u=900) == used(V_u=900)
    # The uniform load adds 150 kN to each reaction, 225 kN·m to the moment and 0.05 kN/mm to p.
    as_one_span = {"V_u": 1050, "a": 1575e3 / 1050, "plate": None, "plate_support": 400}
    assert used(P_u=900, w_u=50, span=6000) == approx(used(**as_one_span, plate_load=1050 / 2.3))
    assert used(P_u=900, n_loads=1) == approx(used(V_u=450, n_loads=1))
    assert used(P_u=900, n_loads=1, span=4500) == approx(used(V_u=600, n_loads=1, span=4500))
    assert used(P_u=900, w_u="1 klf", span=6000) == approx(used(P_u=900, w_u=14.5939, span=6000))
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
    _, moment = statics_by_hand(4000, [(1000, 700, 400)], 400)
    near, far = kernels.evaluate(model, **beam | {"a": [moment / 1625, moment / 975]})["V"]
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


def test_a_flat_strut_is_steepened_if_the_load_allows_and_else_flagged():
    light, heavy = (
        studies.explain("aci318_19", **girder(span=4390, n_loads=1, P_u=P_u, rho=0.02))
        for P_u in (900, 2900)
    )
    assert light.spans[1]["theta"] == approx(25)
    assert light.verdict.startswith("Passes")
    w_s = 2 * (1450 - 2890 * np.tan(np.radians(25)))
    assert light.spans[0]["w_s"] == approx(w_s)
    by_hand = checks_by_hand(
        "aci318_19", girder(rho=0.02, plate_support=400), 2890, 400 * 15 / 43.9, w_s
    )
    assert light.values["utilisation"] == approx(900 * 15 / 43.9 / by_hand)
    assert heavy.spans[1]["theta"] < 25 < heavy.spans[0]["theta"]
    assert heavy.verdict.startswith("Not verified")
    assert "flatter than 25° in the far span" in heavy.verdict


def test_the_loads_work_in_tables_sweeps_and_procedures(tmp_path):
    loads = {"P_u": 1500, "w_u": 40, "span": 4000, "n_loads": 1}
    right = kernels.evaluate("ec2_2004", **girder(**loads))["utilisation"]
    frame = pd.DataFrame([girder(**loads), girder(**loads) | {"span": np.nan}])
    found = studies.predict(frame, "ec2_2004", column={"P_u": "P_u", "w_u": "w_u"})
    assert_allclose(found.utilisation_ec2_2004, [right, np.nan])
    assert "w_u needs span" in found.problem[1]
    grid = sweep.Grid(**girder(**without(loads, "w_u")), tied={"w_u": "20 kN/m + b*h/40000"})
    assert sweep.run("ec2_2004", grid).utilisation.item() == approx(right)
    as_one_span = {"V_u": 1580, "a": 2330e3 / 1580, "plate_load": 1580 / 3.79}
    steel = [
        kernels.evaluate("sfrc_aci_design", **girder(rho=None, phi=0.75, **x))["As"]
        for x in (
            {"P_u": 1500, "w_u": 40, "span": 4000},
            as_one_span | {"plate": None, "plate_support": 400},
        )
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


def test_beta_is_flagged_where_the_far_span_is_slender():
    grid = sweep.Grid(**girder(span=[3000, 4000, 6000], n_loads=1, dead=900))
    random = {"model_error": {"dist": "lognormal", "mean": 1, "cov": 0.2}}
    found = studies.reliability("csa_a23_3", grid, random, "form")
    assert list(found.status[0] & 2) == [0, 0, 2]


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
    assert "No uniform load" in done.sheet()
