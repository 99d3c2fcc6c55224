"""A model in a study's terms: stand-ins, bars, tied inputs and derived outputs."""

import math

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx

import kernels
import studies
import sweep
from kernels import InputError, Status
from kernels.extend import bind, tied_formulas
from sweep import Grid
from tests.support import BEAM, without

INCH, PSI, KIP = 25.4, 0.006894757293168, 4.4482216152605


def strength(model, **inputs):
    return kernels.evaluate(model, **inputs)["V"].item()


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ({"a": 1350}, {"a_d": 1.5}),
        ({"As": "4 Ø25 + 2 Ø20"}, {"rho": math.pi * 825 / 270_000, "n_bars": 6}),
        ({"As": "4 #9"}, {"rho": 4 * INCH**2 / 270_000, "n_bars": 4}),
        ({"Av": "2x10", "s_v": "15 cm"}, {"rho_v": math.pi * 50 / 45_000}),
        ({"fcu": 50}, {"fc": 40}),
        ({"fibre_dosage": 39.25}, {"v_f": 0.005}),
        ({"fibre_length": 60, "fibre_diameter": 0.75}, {"fibre_aspect": 80}),
    ],
)
@pytest.mark.parametrize("model", ["sfrc_aci", "calibrated"])
def test_what_stands_for_an_input(model, theirs, ours):
    beam = without(BEAM | {"v_f": 0.01, "rho": 0.01}, *ours)
    assert strength(model, **beam, **theirs) == approx(strength(model, **beam, **ours))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"tied": {"h": "d + ffc"}}, r"(?s)h.*ffc.*fc"),
        ({"tied": {"h": "fy + d", "fy": "h/2"}}, "cycle|circle"),
        ({"d": None, "tied": {"d": "0.9*h"}}, "cycle"),
        ({"tied": {"h": "d.__class__.x"}}, "character"),
        ({"tied": {"h": "__import__('os')"}}, "character"),
        ({"tied": {"h": "d" + " + 1" * 600}}, "2,?000"),
        ({"tied": {"h": "abs(" * 60 + "d" + ")" * 60}}, "50 levels"),
        ({"cover": 50, "tied": {"h": "d + 60"}}, "cover"),
        ({"a": 1000}, "two ways"),
        ({"tied": {"b": "d/3"}}, "two ways"),
        ({"Ah": "2 #4", "rho_h": None}, "needs s_h"),
        ({"As": "4 #13", "rho": None}, "no bar #13"),
        ({"units": "US"}, "unit"),
    ],
)
def test_bad_terms_are_refused_before_any_work(change, message, tmp_path):
    inputs = {name: x for name, x in (BEAM | change).items() if x is not None}
    with pytest.raises(InputError, match=message):
        sweep.run("sst", Grid(**inputs), store=tmp_path / "s")
    assert not (tmp_path / "s").exists()


def test_a_tied_value_beyond_its_limits_flags_only_its_points():
    found = sweep.run("sst", Grid(**BEAM, cover=[50, 600], tied={"h": "d + cover"}))
    assert (found.status[0] & Status.INVALID).to_numpy().tolist() == [0, 1]
    assert np.isnan(found.V[0]).to_numpy().tolist() == [False, True]


@given(st.floats(0.1, 9), st.floats(0.1, 9))
def test_a_formula_means_what_python_would(x, y):
    text = "-x**2/y + min(x, y, 3)*sqrt(x) - (exp(x/9) if x < y <= 5 else abs(log(y)))"
    found = sweep.run("sst", Grid(**BEAM, x=x, y=y), derived={"z": text}).z.item()
    assert found == approx(eval(text, vars(math) | {"x": x, "y": y}), abs=1e-11)


def test_a_users_own_input_called_a_keeps_its_meaning():
    @kernels.model(inputs=[kernels.Input("a", low=0, high=5), kernels.Input("As")])
    def theirs(a, As, a_d, fc):
        return a * As * fc / a_d

    assert_allclose(sweep.run("theirs", Grid(**BEAM, a=[1, 2], As=12)).V[0], [350, 700])


def test_a_tied_input_follows_each_sample_and_the_solved_input():
    @kernels.model
    def bearing(fc, b, plate_load):
        return fc * b * plate_load / 1000

    beam, tied = without(BEAM, "plate", "b"), {"plate": "b/2"}
    local = studies.sensitivity(
        "bearing", Grid(**beam, b=200, tied=tied), method="local", inputs="b"
    )
    assert local.elasticity.item() == approx(2)
    b = {"b": {"dist": "normal", "bias": 1, "std": 10}, "model_error": 1}
    safety = studies.reliability("bearing", Grid(**beam, b=200, dead=505.75, tied=tied), b, "form")
    assert safety.beta.item() == approx(3, abs=1e-4)  # 35·170²/2000 = 505.75
    sized = studies.design("bearing", Grid(**beam, V_u=700, phi=1, tied=tied), "b")
    assert sized.b.item() == approx(200)


def test_a_store_knows_its_formulas(tmp_path):
    def run(formula):
        grid = Grid(**without(BEAM, "plate") | {"fc": [30, 40]}, tied={"plate": formula})
        return sweep.run("sst", grid, store=tmp_path / "s").load()

    xr.testing.assert_identical(run("d/4"), run("d/4"))
    with pytest.raises(sweep.StoreError):
        run("d/5")


def test_a_derived_output_can_be_reduced():
    grid = Grid(**BEAM | {"fc": [20, 30, 40]}, derived={"ratio": "V/russo.V"})
    found = sweep.reduce("russo_design", grid, output="ratio")
    assert found.ratio_mean.item() == approx(0.545 / 0.76)


def test_a_derived_output_may_have_the_name_of_a_load():
    found = sweep.run("sst", Grid(**BEAM), derived={"P_u": "2*V", "w_u": "P_u/4"})
    assert_allclose([found.P_u, found.w_u], [2 * found.V, found.V / 2])


def test_a_study_says_so_when_it_replaces_a_models_own_terms():
    (tied,) = bind([kernels.MODELS["sst"]], {}, tied_formulas({"h": "1.2*d"}), {})
    with pytest.warns(kernels.InputWarning, match="replace the `terms` of sst, which gave h"):
        sweep.run(tied, Grid(**BEAM), derived={"twice": "2*V"})
