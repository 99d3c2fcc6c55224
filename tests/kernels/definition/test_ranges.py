"""The loaded plate, the governing check, and the edges of each range."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import kernels
import studies
from kernels import InputError
from tests.support import BEAM, BEAM_MODELS, shared, without

GIRDER = {
    "b": "24 in", "h": "72 in", "d": "64 in", "span": "128 in", "plate_support": "24 in",
    "plate_load": "12 in", "a_d": 1, "fc": "4000 psi", "fy": "60 ksi", "rho": "1.5%",
    "rho_h": "0.3%", "rho_v": "0.3%",
}  # fmt: skip
SHARING = ["aci318_19", "csa_a23_3", "ec2_2004", "sfrc_ecp", "sfrc_aci", "ecp203"]
NARROW = without(BEAM, "plate") | {"plate_support": 400, "plate_load": 120}
A = 1080


@pytest.mark.parametrize("loads", [{}, {"n_loads": 1}])
def test_one_central_load_bears_on_its_plate_once(loads):
    found = kernels.evaluate("aci318_19", ["V", "mode"], **GIRDER, **loads)
    assert found["V"] == approx(0.85 * 4 * 24 * 6 * 4.4482216)  # 2178 kN
    assert kernels.MODES[found["mode"]] == "bearing"


@pytest.mark.parametrize("name", BEAM_MODELS)
@pytest.mark.parametrize(
    ("loading", "share"),
    [
        ({"n_loads": 1}, 60),
        ({"n_loads": 1, "span": 3 * A}, 80),
        ({"span": 2 * A + 40}, 80),
        ({"span": 3 * A}, 120),
        ({"n_loads": 2}, 120),
    ],
)
def test_a_shear_span_owns_its_share_of_the_plate(name, loading, share):
    shares = kernels.MODELS[name].provenance == "code" or name in SHARING
    expected = kernels.evaluate(name, **NARROW | {"plate_load": share if shares else 120})["V"]
    assert kernels.evaluate(name, **NARROW, **loading)["V"] == approx(expected)


def test_the_design_procedure_shares_the_plate():
    beam = without(NARROW, "rho") | {"V_u": 750, "phi": 0.75}
    one = kernels.evaluate("sfrc_aci_design", "w", **beam, n_loads=1)["w"]
    assert one == approx(kernels.evaluate("sfrc_aci_design", "w", **beam | {"plate_load": 60})["w"])
    assert one > kernels.evaluate("sfrc_aci_design", "w", **beam)["w"]


def test_there_are_one_or_two_loads():
    with pytest.raises(InputError, match="1 or 2"):
        kernels.evaluate("sst", **BEAM, n_loads=1.5)


def test_a_blank_span_is_no_central_load():
    frame = pd.DataFrame([NARROW] * 3).assign(span=[np.nan, 2 * A, np.nan], n_loads=[2, 2, 1])
    expected = kernels.evaluate("aci318_19", **NARROW | {"plate_load": [120, 60, 60]})["V"]
    assert_allclose(studies.predict(frame, "aci318_19").V_aci318_19, expected)


def test_bearing_is_named_in_every_test_that_it_limits():
    found = studies.predict(shared("data/deep_beams_594.csv"), "aci318_19", ["mode", "V_bearing"])
    limited = found.V_bearing_aci318_19 <= 1.001 * found.V_aci318_19
    assert limited.sum() >= 34
    assert (found.mode_aci318_19[limited] == "bearing").all()


@pytest.mark.parametrize(
    ("name", "inside", "outside", "words"),
    [
        ("calibrated", {"a_d": 2.2, "rho_v": 0.001}, {"rho_v": 0.0009}, "diagonal tension"),
        ("foster_gilbert", {"a_d": 2.2}, {"rho_v": 0}, "diagonal tension"),
        ("sst", {"plate": 18}, {"plate": 17}, "shorter than 0.02d"),
        ("sst", {"plate": 1350}, {"plate": 1360}, "over 1.25a"),
        ("aci318_19", {"rho_h": 0.0025}, {"rho_h": 0.0024}, "9.9.3.1"),
        ("sst", {"n_loads": 1, "span": 2 * A}, {"span": 3 * A}, "away from mid-span"),
        ("sst", {}, {"fc": 90}, "fc is above 79 MPa"),
        ("sst", {"v_f": 0}, {"v_f": 0.01}, "ignores fibres"),
        ("aci318_11", {"a_d": 1.5}, {"a_d": 1.99}, "flatter than 25°"),
    ],
)
def test_each_range_is_flagged_with_its_reason(name, inside, outside, words):
    beams = [BEAM | inside, BEAM | inside | outside]
    assert [kernels.evaluate(name, **beam)["status"] & 2 for beam in beams] == [0, 2]
    assert [words in str(studies.explain(name, **beam)) for beam in beams] == [False, True]
    table = studies.predict(pd.DataFrame(beams), name)
    assert [words in text for text in table.problem] == [False, True]
    assert list(table[f"status_{name}"] & 2) == [0, 2]


def test_a_model_that_reads_no_plate_is_not_flagged_for_one():
    assert kernels.evaluate("russo", **BEAM | {"plate": 5})["status"] & 2 == 0


def test_a_problem_names_its_models_and_flexure():
    table = studies.predict(pd.DataFrame([BEAM | {"rho": 0.012}]), ["sst", "aci318_19"])
    assert table.problem[0].startswith("flexure first: the main steel yields")
    assert table.problem[0].endswith("[sst]")
