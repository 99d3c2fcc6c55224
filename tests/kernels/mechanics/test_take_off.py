"""What a derived output may read besides inputs and outputs: materials, and the status."""

import json

import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sweep
from kernels import InputError
from tests.support import BEAM

GIRDER = {"b": 500, "h": 2000, "d": 1800, "a": 2000, "span": 6000, "plate": 400, "fc": 40}


def test_the_quantities_are_those_of_the_bars_counted_by_hand():
    bars = {"As": 8000, "Av": 400, "s_v": 200, "Ah": 200, "s_h": 250, "rho_c": 1000 / (500 * 1800)}
    names = ("concrete_volume", "steel_mass", "fibre_mass", "formwork_area")
    grid = sweep.Grid(**GIRDER, **bars, fibre_dosage=30)
    found = sweep.run("sst", grid, derived={f"my_{name}": name for name in names})
    # In m³: the main and the top bars, 30 stirrups 2 m deep, and 8 pairs of side bars.
    steel = (8000 + 1000) * 6e-6 + 30 * 400 * 2e-6 + 8 * 200 * 6e-6
    expected = [6, 7850 * steel, 30 * 6, (0.5 + 2 * 2) * 6]
    assert_allclose([found[f"my_{name}"].item() for name in names], expected)


def test_no_default_stands_in_silently():
    derived = {"volume": "concrete_volume"}
    with pytest.raises(InputError, match=r"concrete_volume is taken over the span\. Give span"):
        sweep.run("sst", sweep.Grid(**BEAM), derived=derived)
    found = sweep.run("foster_gilbert", sweep.Grid(**BEAM, span=3000), derived=derived)
    assert json.loads(found.defaults)["h"] == "d/0.9"


@pytest.mark.parametrize(
    ("inputs", "derived"), [({"steel_mass": 7}, {}), ({}, {"steel_mass": "7"})]
)
def test_a_name_of_the_users_own_keeps_its_meaning(inputs, derived):
    found = sweep.run("sst", sweep.Grid(**BEAM, **inputs), derived=derived | {"x": "2*steel_mass"})
    assert found.x == 14


def test_a_formula_reads_the_status():
    grid = sweep.Grid(**BEAM | {"fc": [40, 100], "rho": 0.05})
    found = sweep.run("sst", grid, derived={"sound": "V if status == 0 else 0"})
    assert_array_equal(found.sound[0], [found.V[0, 0], 0])


def test_another_models_utilisation_needs_its_load_and_its_factor():
    derived = {"used": "russo.utilisation"}
    with pytest.raises(InputError, match="utilisation needs V_u"):
        sweep.run("sst", sweep.Grid(**BEAM), derived=derived)
    with pytest.raises(InputError, match="by russo needs phi"):
        sweep.run("aci318_19", sweep.Grid(**BEAM, V_u=500), derived=derived)
