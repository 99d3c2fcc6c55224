"""Every entry point converts, warns and refuses alike."""

import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from openpyxl import load_workbook
from pytest import approx

import kernels
import studies
import sweep
from kernels import InputError
from tests.support import BEAM, without

UNITS = pint.UnitRegistry()
ENTRIES = {
    "kernels": lambda **x: kernels.evaluate("sst", **x)["V"],
    "evaluate": lambda **x: sweep.evaluate("sst", **x).V.to_numpy(),
    "grid": lambda **x: sweep.run("sst", sweep.Grid(**x)).V.to_numpy()[0],
}
WIDTHS = {
    "attribute": xr.DataArray([30.0, 40.0], dims="b", attrs={"units": "cm"}),
    "lazy attribute": xr.DataArray([30.0, 40.0], dims="b", attrs={"units": "cm"}).chunk(),
    "pint": np.array([30.0, 40.0]) * UNITS.cm,
    "pint inside": xr.DataArray(np.array([30.0, 40.0]) * UNITS.cm, dims="b"),
    "list of pint": [30 * UNITS.cm, 0.4 * UNITS.m],
    "text": ["30 cm", "400 mm"],
}


@pytest.fixture(params=ENTRIES)
def strength(request):
    return lambda **changes: ENTRIES[request.param](**BEAM | changes)


@pytest.mark.parametrize("kind", WIDTHS)
def test_arrays_with_units_are_converted(strength, kind):
    assert_allclose(strength(b=WIDTHS[kind]), strength(b=[300, 400]))


@pytest.mark.parametrize("kind", WIDTHS)
def test_single_values_with_units_are_converted(strength, kind):
    assert_allclose(strength(b=WIDTHS[kind][0]), strength())
    assert studies.explain("sst", **BEAM | {"b": WIDTHS[kind][0]}).inputs["b"] == approx(300)


def test_a_label_left_over_from_arithmetic_is_warned_of(strength):
    inches = xr.DataArray([12.0, 16.0], dims="b", attrs={"units": "in"})
    with pytest.warns(UserWarning, match=r"usual as they stand.*assign_attrs\(units='mm'\)"):
        strength(b=(inches * 25.4).assign_attrs(units="in"))
    a_d = xr.DataArray([1.0, 1.5], dims="a", attrs={"units": "mm"})
    with pytest.warns(UserWarning, match="read as a plain number"):
        assert_allclose(strength(a_d=a_d), strength(a_d=[1, 1.5]))
    with pytest.raises(InputError, match="labelled 'mm'"):
        strength(a_d=a_d.copy(data=[900, 1200]))
    with pytest.raises(InputError, match="cannot be in"):
        strength(b=np.array([30.0]) * UNITS.kg)


@pytest.mark.parametrize(
    "inputs",
    [
        {"fc": {"start": "4000 psi", "stop": "8000 psi", "step": 1000}},
        {"rho": {"start": "1%", "stop": "3%", "step": 0.5}},
        {"d": {"start": "24 in", "stop": 48, "num": 3}},
        {"b": ["12 in", 24]},
        {"b": "24 in", "d": "64 in", "plate": 24},
    ],
)
def test_a_bare_number_beside_units_is_refused(inputs):
    with pytest.raises(InputError, match=r'has no unit.*Write ".*" or ".*"'):
        sweep.Grid(**inputs)


def test_a_bare_scatter_or_bound_is_refused():
    random = {"fy": {"dist": "normal", "mean": "66 ksi", "std": 4}}
    with pytest.raises(InputError, match='"4 ksi" or "4 MPa"'):
        studies.sensitivity("sst", sweep.Grid(**BEAM), random)
    grid = sweep.Grid(**without(BEAM, "b"), V_u=900, phi=0.75)
    with pytest.raises(InputError, match='"48 in" or "48 mm"'):
        studies.design("sst", grid, {"input": "b", "low": "12 in", "high": 48})


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("V_u", "100 tf", 980.665),
        ("V_u", "100 tonf", 980.665),
        ("fc", "35 N/mm**2", 35),
        ("fc", "35 N mm-2", 35),
        ("fc", "35 newton / millimeter ** 2", 35),
        ("fc", "300 kgf/cm²", 29.41995),
        ("fc", 35 * UNITS("N/mm**2"), 35),
        ("rho", 1.5 * UNITS.percent, 0.015),
    ],
)
def test_spellings(name, text, expected):
    assert sweep.Grid(**{name: text}).fixed[name] == approx(expected)


def test_advice_on_a_comma_leads_to_the_right_value():
    with pytest.raises(InputError, match='"5000 psi" if it separates thousands'):
        sweep.Grid(fc="5,000 psi")
    with pytest.raises(InputError, match=r'decimal point, not a comma: "32\.5"'):
        sweep.Grid(fc="32,5")


US_TABLE = "b (in),d (in),a/d,f'c (psi),rho (%),Vu (kips)\n24,64,1,4000,1.5,900\n"


def test_a_table_in_inches_gets_kips_and_refuses_bare_values(cli, tmp_path):
    (tmp_path / "t.csv").write_text(US_TABLE)
    predict = ("predict", "t.csv", "-m", "sst", "--set")
    assert '"24 in" or "24 mm"' in cli(*predict, "plate=24", code=2).err
    assert "In kN: V_sst" in cli(*predict, "plate=24in", "--out", "p.xlsx").err
    found = pd.read_excel("p.xlsx", engine="openpyxl")
    assert found["V_sst (kip)"][0] == approx(found["V_sst"][0] / 4.4482216)
    assert found["units"][0] == "V_sst is in kN"
    assert load_workbook("p.xlsx").active["G1"].comment.text == "In kN"

    (tmp_path / "t.csv").write_text(US_TABLE.replace("Vu (kips)", "Vu"))
    assert '"Vu=V_test [kip]"' in cli(*predict, "plate=24in", code=2).err
