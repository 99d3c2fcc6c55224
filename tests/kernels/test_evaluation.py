"""Defaults, refusals, flags and the ufuncs."""

import pickle

import numpy as np
import pytest
import xarray as xr
from numba.np.ufunc.dufunc import DUFunc
from numpy.testing import assert_array_equal
from pytest import approx

import kernels
from kernels import InputError, evaluate
from tests.support import BEAM, REFERENCE_INPUTS, without


def test_defaults():
    stated = {
        "h": 1000,
        "fy": 420,
        "fyh": 420,
        "fyv": 420,
        "span": 2160,
        "plate_load": 300,
        "plate_support": 300,
    }
    full = evaluate("sst", ["V", "deflection"], **without(BEAM, "plate") | stated)
    for name, value in evaluate("sst", ["V", "deflection"], **BEAM).items():
        assert value == approx(full[name], rel=1e-14)
    assert evaluate("sst", **BEAM, fy=500)["V"] == evaluate("sst", **BEAM, fyh=500, fyv=500)["V"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rho": 1.5}, r'rho = 1.5 .*per cent, write 0.015 or "1.5%"'),
        ({"fc": 4000}, "fc = 4000 .*psi"),
        ({"fy": 60}, "fy = 60 .*ksi"),
        ({"d": 0.9}, "d = 0.9 .*metres"),
        ({"b": 12}, "b = 12 .*inches"),
        ({"fc": np.nan}, "fc = nan"),
        ({"rho": 0}, "rho = 0 "),
        ({"h": 900}, "h = 900, d = 900"),
        ({"span": 1000}, "at least 2a"),
        ({"fyv": 0}, "fyv may be 0 only"),
        ({"rhov": 0.1}, "Did you mean 'rho_v'"),
        ({"fcm": 30}, "Did you mean 'fc'"),
        ({"phi": 0.75}, "phi has no effect without V_u"),
        ({"fc": "strong"}, "not a number"),
        ({"fc": None}, "not a number"),
        ({"fc": "35%"}, "percentage"),
        ({"fc": [30, 40], "a_d": [1, 2, 3]}, "do not broadcast"),
        ({"outputs": ["deflexion"]}, "Did you mean 'deflection'"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(InputError, match=message):
        evaluate("sst", **BEAM | change)


def test_unknown_model_and_missing_input():
    with pytest.raises(InputError, match="Did you mean 'sst_iterative'"):
        evaluate("sst_iter", **BEAM)
    with pytest.raises(InputError, match="needs a value for fc"):
        evaluate("sst", **without(BEAM, "fc"))


@pytest.mark.parametrize("name", ["sst", "sst_iterative", "sfrc_aci"])
@pytest.mark.parametrize("repeats", [1, 1000])
def test_a_bad_point_never_stops_the_rest(name, repeats):
    fc, h = np.tile([[35, np.nan, 4000, -1, np.inf, 35], [1000] * 5 + [900]], repeats)
    found = evaluate(name, ["V", "theta", "V_flexure"], **BEAM | {"fc": fc, "h": h})
    assert list(found.pop("status")[-6:]) == [0, 1, 1, 1, 1, 1]
    assert all(list(np.isnan(x[-6:])) == [False] + [True] * 5 for x in found.values())


def test_masked_and_empty_arrays():
    masked = np.ma.array([35, 40], mask=[False, True])
    assert list(evaluate("sst", **BEAM | {"fc": masked})["status"]) == [0, 1]
    assert evaluate("sst", **BEAM | {"fc": []})["V"].shape == (0,)


@pytest.mark.parametrize(
    ("name", "change", "status"),
    [
        ("sst", {"a_d": 0.27, "fc": 16}, 0),
        ("sst", {"fc": 80, "rho": 0.05}, 2),
        ("sst", {"v_f": 0.01}, 2),
        ("sst", {"rho": 0.013}, 8),
        ("sst", {"rho": 0.005}, 10),
        ("sfrc_aci", {"rho": 0.008, "v_f": 0.01}, 0),
        ("sfrc_aci", {"rho_h": 0, "rho_v": 0}, 2),
        ("sfrc_aci", {"v_f": 0.01, "fibre_aspect": 120}, 2),
        ("sfrc_aci", {"fibre_aspect": 0}, 0),
        ("ecp203", {"v_f": 0.01}, 2),
        ("aci318_11", {"a_d": 1.75}, 0),  # θ = 25.7°
        ("aci318_11", {"a_d": 1.85}, 2),  # θ = 24.5°
        ("aci318_19", {"a_d": 1.99}, 2),  # θ = 24.6°
        ("ec2_2004", {"a_d": 1.95}, 0),
        ("ec2_2004", {"a_d": 2.05}, 2),
        ("foster_gilbert", {"rho": 0.003}, 0),
    ],
)
def test_flags(name, change, status):
    assert evaluate(name, **BEAM | change)["status"] == status


def test_an_unconverged_point_is_flagged(monkeypatch):
    from dataclasses import replace

    monkeypatch.setattr("kernels.models.sst.HALLEY_STEPS", 0)
    found = evaluate(replace(kernels.MODELS["sst_iterative"], name="hasty"), **BEAM)
    assert found["status"] == 4
    assert np.isnan(found["V"])


def test_flexure_by_hand():
    tension = 0.03 * 300 * 900 * 420
    expected = tension * (900 - tension / (0.85 * 35 * 300) / 2) / 1080 / 1000
    assert evaluate("russo", "V_flexure", **BEAM)["V_flexure"] == approx(expected)


def test_ufunc_behaves_as_one():
    function, x = kernels.ufunc("sst"), {k: v[0] for k, v in REFERENCE_INPUTS.items()}
    assert isinstance(function, DUFunc)

    def arguments(**change):
        return [(x | change)[name] for name in kernels.MODELS["sst"].inputs]

    a_d, fc, out = np.array([[1.0], [2.0]]), np.array([30, 40, np.nan]), np.empty((2, 3))
    assert function(*arguments(a_d=a_d, fc=fc), out=out) is out
    assert_array_equal(out, evaluate("sst", **x | {"a_d": a_d, "fc": fc})["V"])
    labelled = arguments(
        a_d=xr.DataArray(a_d[:, 0], dims="a").chunk(1), fc=xr.DataArray(fc, dims="f")
    )
    assert_array_equal(xr.apply_ufunc(function, *labelled, dask="parallelized"), out)
    assert pickle.loads(pickle.dumps(function))(*arguments()) == function(*arguments())
    assert kernels.ufunc("sst", "theta")(*arguments()) == evaluate("sst", "theta", **x)["theta"]


@pytest.mark.parametrize("name", ["bottle_mcft", "bottle_aci", "bottle_csa", "calibrated"])
def test_ufuncs_raise_no_warning_on_nonsense(name):
    rng = np.random.default_rng(0)
    junk = rng.choice([0, -1, np.nan, np.inf, 1e300], (len(kernels.MODELS[name].inputs), 200))
    assert np.isnan(kernels.ufunc(name)(*junk)).all()
