"""Tables of loads, their combinations, narrow bearings, and the limits on a whole beam."""

import re

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx

import kernels
import studies
import sweep
from kernels import InputError
from studies.study_files.reading import read_study
from tests.by_hand import utilisation_by_hand
from tests.support import CASES, CODES, examples, girder, seeds

G = {
    "b": "24in", "h": "72in", "d": "66in", "a": "77in", "span": "198in", "n_loads": 1,
    "plate": "24in", "fc": "5000psi", "fy": "60ksi", "As": "12 #9", "Av": "2 #5", "s_v": "8in",
    "Ah": "2 #5", "s_h": "8in", "P_u": "560kip", "w_u": "2.5klf",
}  # fmt: skip
BEAM = girder(a=None, span=4200)
COLUMN = {"x": 1500, "dead": 900, "live": 400}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("narrow_column", [[1.024, 0.683], [1.098, 0.732], [1.139, 0.759]]),
        ("one_load_and_a_floor", [0.716, 0.664, 0.805]),
        ("two_loads_and_a_floor", [0.655, 0.610, 0.735]),
        ("unequal_columns", [0.712, 0.682, 0.827]),
        ("uniform_load", [0.674, 0.601, 0.725]),
    ],
)
def test_the_loading_cases(name, expected):
    found = read_study(CASES / f"{name}.toml").run()
    assert_allclose(found.utilisation, expected, atol=5e-4)
    assert not found.status.any()


@pytest.mark.parametrize(
    ("changes", "verdict", "utilisation"),
    [
        (
            {"n_loads": 2, "a": "36in", "span": "288in", "P_u": "300kip", "w_u": "25klf"}
            | {"As": "8 #9"},
            "Fails",
            1.41,
        ),
        ({"w_u": "10klf"}, "Passes", 0.90),
        ({"a": "72in", "h": "74in", "As": "18 #9"}, "Passes", None),
        ({"a": "72in", "h": "74in", "As": "20 #9"}, "Passes", None),
        ({"P_u": "1100kip", "phi": 1.33}, "Not verified.* phi is above 1", None),
        ({"b": "12in", "As": "40 #11", "P_u": "99kip"}, "Not verified.* do not fit", None),
    ],
)
def test_the_girder_of_the_manual(changes, verdict, utilisation):
    done = studies.explain("aci318_19", **G | changes)
    assert re.match(verdict, done.verdict)
    assert utilisation in (None, round(done.values["utilisation"], 2))


@pytest.mark.parametrize("confinement", [1, 2])
def test_a_narrow_column_bears_on_its_own_area(confinement):
    beam = G | {"b": "48in", "As": "40 #9", "Av": "4 #5", "Ah": "4 #5", "P_u": "1400kip", "w_u": 0}
    beam |= {"plate_load": "14in", "width_load": "14in", "confinement": confinement}
    used = kernels.evaluate("aci318_19", **beam)["utilisation"]
    assert used >= 1400 / (0.75 * 0.85 * 5 * 14 * 14 * confinement) * (1 - 1e-9) > 1


@pytest.mark.parametrize("model", ["russo", "aci318_11", "ecp203"])
def test_a_model_that_cannot_take_a_narrow_bearing_is_flagged(model):
    for name in ("width_load", "width_support"):
        found = kernels.evaluate(model, **girder(**{name: [450, 449]}))
        assert list(found["status"] & 2) == [0, 2]
        assert found["V"][0] == found["V"][1]


@pytest.mark.parametrize(
    ("model", "combinations"),
    [
        ("aci318_19", [(1.4, 0), (1.2, 1.6)]),
        ("aashto_2020", [(1.25, 1.75)]),
        ("csa_a23_3", [(1.4, 0), (1.25, 1.5)]),
        ("ec2_2004", [(1.35, 1.5)]),
    ],
)
@pytest.mark.parametrize("live", [0, 20, 900])
def test_the_worst_of_a_codes_combinations_governs(model, combinations, live):
    loads = {"C1": {"x": 1900, "dead": 900}, "C2": {"x": 2500, "live": live, "factored": 50}}
    found = kernels.evaluate(model, **BEAM, unit_weight=25, loads=loads)
    each = [([(900 * D, 1900, 400), (live * L + 50, 2500, 400)], 20 * D) for D, L in combinations]
    used = [utilisation_by_hand(model, BEAM | {"plate_support": 400}, *x) for x in each]
    assert found["utilisation"] == approx(max(used), rel=1e-3)
    points, w = each[int(np.argmax(used))]
    factored = {f"P{i}": {"x": x, "factored": P} for i, (P, x, _) in enumerate(points)}
    alone = kernels.evaluate(model, **BEAM, loads=factored | {"w": {"factored": w}})
    assert found["V"] == approx(alone["V"])


def test_a_combination_with_no_load_in_it_is_harmless():
    loads = {"C1": {"x": 1900, "dead": 0, "live": 900}, "C2": {"x": 2300, "dead": 0}}
    found = kernels.evaluate("aci318_19", **BEAM, loads=loads)
    alone = kernels.evaluate("aci318_19", **BEAM, a=1900, P_u=1440, n_loads=1)
    assert (found["utilisation"], found["status"]) == (approx(alone["utilisation"]), 0)


def test_the_short_way_takes_the_beams_own_weight_at_its_greatest_factor():
    beam = girder(span=4200, P_u=900, n_loads=1)
    by_weight = kernels.evaluate("aci318_19", **beam, w_u=10, unit_weight="150 pcf")
    by_load = kernels.evaluate("aci318_19", **beam, w_u=10 + 1.4 * 23.5631 * 0.5 * 1.6)
    assert by_weight["utilisation"] == approx(by_load["utilisation"], rel=1e-5)


def test_plates_that_overlap_act_as_one():
    pair = {name: {"x": x, "factored": 1000} for name, x in (("A", 2000), ("B", 2200))}
    done = studies.explain("ec2_2004", **BEAM, loads=pair)
    assert done.spans[0]["l"] == approx(300)


@examples(10)
@given(seeds)
def test_every_plate_bears_all_the_load_that_falls_on_it(seed):
    draw = np.random.default_rng(seed)
    P, x = draw.uniform(100, 1500, 3), draw.uniform(1800, 2400, 3)
    plates = draw.choice([200.0, 400.0], 3)
    loads = {f"C{i}": {"x": x[i], "plate": plates[i], "factored": P[i]} for i in range(3)}
    at = np.arange(1500, 2700, 0.01)
    is_under = np.abs(at - x[:, None]) < plates[:, None] / 2
    pressure = (P / plates) @ is_under
    stress = max(pressure[under].mean() for under in is_under) * 1000 / 100
    done = studies.explain("aci318_19", **BEAM, width_load=100, loads=loads)
    bearing = max(check.utilisation for check in done.checks if check.name == "bearing")
    assert bearing == approx(stress / (0.75 * 0.85 * 36), rel=1e-3)


@pytest.mark.parametrize("pieces", [1, 2, 5])
@pytest.mark.parametrize("length", [400, 800, 2000])
def test_a_column_on_a_patch_of_load_bears_with_both_pressures(length, pieces):
    loads = {"C": {"x": 2100, "plate": 400, "factored": 2600}}
    for i in range(pieces):
        x = 2100 + length * ((i + 0.5) / pieces - 0.5)
        loads[f"W{i}"] = {"x": x, "plate": length / pieces, "factored": 2000 / pieces}
    done = studies.explain("aci318_19", **BEAM, width_load=200, loads=loads)
    stress = (2600 / 400 + 2000 / length) * 1000 / 200
    (bearing,) = (check for check in done.checks if check.name == "bearing")
    assert bearing.utilisation == approx(stress / (0.75 * 0.85 * 36))


@pytest.mark.parametrize("model", CODES)
@pytest.mark.parametrize("x", [0, "1 mm", 4200])
def test_a_column_over_a_support_is_held_by_its_bearings(model, x):
    loads = {"C": {"x": x, "factored": 9000}, "floor": {"factored": 10}}
    used = kernels.evaluate(model, **BEAM, loads=loads)["utilisation"]
    assert 9000e3 / (400 * 500 * 36) < used < 10


@pytest.mark.parametrize("model", CODES)
@pytest.mark.parametrize("x", [0, 350])
def test_a_column_over_a_support_does_not_help_the_span(model, x):
    beam, main = BEAM | {"span": 4600, "rho": 0.015}, {"C1": {"x": 2850, "factored": 2400}}
    alone = kernels.evaluate(model, **beam, loads=main)
    both = studies.explain(model, **beam, loads=main | {"C0": {"x": x, "factored": 400}})
    assert both.values["utilisation"] >= alone["utilisation"] * (1 - 1e-9)
    assert both.status >= alone["status"]
    assert "less any load over a support" in str(both)


def test_nor_does_it_help_a_wall_that_reaches_the_other_support():
    wall = {"W": {"x": 2900, "plate": 2600, "factored": 3900}}
    alone = kernels.evaluate("csa_a23_3", **BEAM, loads=wall)["utilisation"]
    both = studies.explain("csa_a23_3", **BEAM, loads=wall | {"E": {"x": 0, "factored": 1000}})
    assert both.values["utilisation"] == approx(alone)
    assert "leave out the loads over the supports" in both.sheet()
    assert max(x.demand for x in both.checks if x.name == "bearing") >= 1000 + 3900 * 13 / 42


@pytest.mark.parametrize("x", [[1.0, 1.5], np.array([0, 4.2]), {"start": 0, "stop": 4, "num": 3}])
def test_an_axis_of_positions_in_metres_is_refused(x):
    with pytest.raises(InputError, match=r"C_x = .* is all but on the support"):
        sweep.Grid(**BEAM, loads={"C": COLUMN | {"x": x}})
    assert sweep.Grid(**BEAM, loads={"C": COLUMN | {"x": np.linspace(0, 4200, 999)}}).size == 999


def test_an_end_is_not_credited_with_the_plate_of_a_greater_load_elsewhere():
    def used(other):
        loads = {"A": {"x": 1400, "plate": 150, "factored": 3000}}
        loads["B"] = {"x": 2800, "plate": 600, "factored": other}
        return kernels.evaluate("sst", **BEAM, phi=0.75, loads=loads)["utilisation"]

    assert used(3001) == approx(used(2999), rel=1e-3)


@pytest.mark.parametrize("model", ["ecp203", "sfrc_aci"])
def test_a_bearing_that_the_model_leaves_out_is_flagged_when_overloaded(model):
    beam = girder(plate=100, n_loads=2, phi=0.75, rho=0.02)
    most = 0.75 * kernels.evaluate(model, "V_bearing", **beam, V_u=1)["V_bearing"]
    found = kernels.evaluate(model, **beam, V_u=[0.99 * most, 1.01 * most])
    assert all(found["utilisation"] < 1)
    assert list(found["status"]) == [0, 2]


def test_a_model_that_reads_one_plate_cannot_take_a_loads_own():
    kernels.model(name="mine")(lambda fc, b, plate: fc * b * plate / 2000)
    with pytest.raises(InputError, match="cannot take C_plate"):
        kernels.evaluate("mine", **BEAM, phi=1, loads={"C": {"x": 900, "plate": 99, "factored": 9}})


def test_as_many_loads_as_are_allowed():
    loads = {f"P{i}": {"x": 175 * (i + 0.5), "plate": 175, "factored": 100} for i in range(24)}
    many = kernels.evaluate("csa_a23_3", **BEAM, loads=loads)["utilisation"]
    spread = kernels.evaluate("csa_a23_3", **BEAM, loads={"w": {"factored": 100 / 0.175}})
    assert many == approx(spread["utilisation"])
    with pytest.raises(InputError, match="25 point loads; the limit is 24"):
        kernels.evaluate("csa_a23_3", **BEAM, loads=loads | {"more": COLUMN})
    with pytest.raises(InputError, match="the limit is 100 in all"):
        kernels.evaluate("csa_a23_3", **BEAM, loads=loads, combinations=[{"dead": 1}] * 5)


def test_a_long_compiled_loop_gives_the_bits_of_numpy():
    live = np.linspace(0, 900, 5000)
    loads = {"A": COLUMN, "B": {"x": 300, "dead": 200}}
    many, few = (
        kernels.evaluate("aci318_19", **BEAM, loads=loads, A_plate=300, B_live=x)
        for x in (live, live[::100])
    )
    for name, values in few.items():
        assert_array_equal(many[name][::100], values)


@pytest.mark.parametrize(
    ("model", "loads", "words"),
    [
        ("ec2_2004", {"C": {"x": 3000, "factored": 500}}, "a_d of the left end = 2.069 is above 2"),
        ("ec2_2004", {"w": {"factored": 300}}, "stretch .* 3000 mm, is above 2d = 2900 mm"),
        (
            "russo",
            {"C": {"x": 3000, "factored": 500}, "w": {"factored": 60}},
            "share of one point load .* 58.14%, is below 75%",
        ),
    ],
)
def test_where_the_method_ends(model, loads, words):
    done = studies.explain(model, **BEAM | {"span": 6000, "phi": 0.7}, loads=loads)
    assert re.match(f"Not verified.*{words}", done.verdict)


@pytest.mark.parametrize(("other", "is_slender"), [(1000, False), (200, True)])
def test_a_long_stretch_between_loads_is_slender_only_if_it_has_shear(other, is_slender):
    loads = {"A": {"x": 1500, "factored": 2000}, "B": {"x": 4500, "factored": 2 * other}}
    done = studies.explain("csa_a23_3", **BEAM | {"span": 6000}, loads=loads)
    assert any("stretch" in reason for reason in done.reasons) == is_slender


@pytest.mark.parametrize(("between", "is_slender"), [(0, True), (1, True), (300, False)])
def test_only_a_load_that_matters_ends_a_stretch(between, is_slender):
    places = {"A": (300, 1500), "B": (2750, between), "C": (5200, 1100)}
    loads = {name: {"x": x, "factored": P} for name, (x, P) in places.items()}
    done = studies.explain("ec2_2004", **BEAM | {"span": 8000}, loads=loads)
    assert any("stretch" in reason for reason in done.reasons) == is_slender


def test_a_model_of_slender_beams_keeps_its_range_under_its_own_loading():
    beam = girder(a=4350, rho_v=0, rho_h=0, v_f=0.01, P_u=300, phi=0.7, n_loads=1)
    assert list(kernels.evaluate("kwak", **beam, span=[8700, 9000])["status"] & 2) == [0, 2]


def test_the_eurocodes_greatest_main_steel():
    found = kernels.evaluate("ec2_2004", **girder(rho=None, As=[32_000, 32_100]))
    assert list(found["status"]) == [0, 2]


@pytest.mark.parametrize("model", CODES)
def test_the_main_bars_must_fit(model):
    # A layer holds 7, so 28 have their centroid at 126.5 mm, 33 at 148.09 and 34 at 151.6.
    beam = girder(rho=None, As=["28x32", "33x32", "34x32"])
    assert list(kernels.evaluate(model, **beam)["status"]) == [0, 0, 2]
    assert list(kernels.evaluate(model, **beam, clear_cover=50)["status"]) == [2, 2, 2]


def test_web_steel_in_one_direction_must_cross_the_strut_at_40_degrees():
    beam = girder(a=[700, 1500], rho_v=0.008, rho_h=0, rho=0.03)
    found = kernels.evaluate("aci318_11", ["theta", "beta_s"], **beam)
    assert found["theta"][0] > 50 > found["theta"][1]
    assert list(found["beta_s"]) == [0.75, 0.75]
    assert list(found["status"] & 2) == [2, 0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"loads": {"C": COLUMN | {"live": "-90kip"}}}, "C_live = -90kip .* upward one is not"),
        ({"loads": {"C": COLUMN | {"x": "15ft"}}}, "C_x = 15ft, span = 4200: the load is off"),
        ({"loads": {"C": COLUMN | {"x": 2.8}}}, 'Write "2.8 m" or "2.8 mm"'),
        ({"loads": {"C": COLUMN}, "a": 1500}, "Remove a, and give each point load its position"),
        ({"loads": {"C": COLUMN}, "P_u": 900}, "Remove P_u, and list that load"),
        ({"loads": {"C": COLUMN}, "C_x": 900}, "C_x is given in two ways"),
        ({"loads": {"C": COLUMN}, "span": None}, "needs a value for span"),
        ({"loads": {"C": {"x": 900}}}, "C has no size"),
        ({"loads": {"C": {"dead": "90 kip"}}}, "C is a point load, so needs x"),
        ({"loads": {"C": {"x": 900, "dead": 0}}}, "the beam has no load"),
        ({"loads": {"C": COLUMN | {"snow": 50}}}, "No combination has a factor for the snow"),
        ({"loads": {"C": COLUMN}, "combinations": [{"dead": 1.4}]}, "factor for the live load"),
        (
            {"loads": {"C": COLUMN}, "combinations": [{"dead": 1, "live": 1, "snwo": 1}]},
            "a factor for snwo, but no load is in that case",
        ),
        ({"C_x": 900, "C_dead": 90, "C_snow": 50}, "No combination has a factor for the snow"),
        ({"C_x": 900, "C_dead": 90, "c_live": 50}, "C and c differ only in letter case"),
        ({"a": 1500, "P_u": 900, "combinations": [{"dead": 1.4}]}, "combinations has no effect"),
        ({"a": 1500, "V_u": 900, "unit_weight": 25}, "and not as V_u"),
        ({"a": 1500, "P_u": 900, "unit_weight": 150}, 'If it is in pcf, write .* "150 pcf"'),
        ({"a": 1500, "confinement": 1.5}, "Give width_load or width_support"),
        ({"a": 1500, "C_x": 900}, "state all loads that way"),
        ({"a": "121in", "span": "198in"}, "span = 198in, a = 121in, d = 1450: span must be"),
        ({"a": 1500, "fc": "50 ksi"}, "fc = 50 ksi is outside its limits .* It is 344.74 MPa"),
    ],
)
def test_bad_loads_are_refused_with_the_fix(changes, message):
    with pytest.raises(InputError, match=message):
        studies.explain("aci318_19", **girder(**{"a": None, "span": 4200} | changes))


def test_a_model_without_combinations_asks_for_them():
    with pytest.raises(InputError, match="russo has no load combinations"):
        kernels.evaluate("russo", **BEAM, phi=0.7, loads={"C": COLUMN})


def test_a_load_off_the_span_spoils_only_its_own_point():
    found = kernels.evaluate("ec2_2004", **BEAM, loads={"C": COLUMN | {"x": [1500, 4300, np.nan]}})
    assert list(found["status"]) == [0, 1, 1]
    assert list(np.isnan(found["utilisation"])) == [False, True, True]
