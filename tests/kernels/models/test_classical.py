"""The three classical fibre equations, and the fibre factor that they are written in."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from pytest import approx

import kernels
import studies
import sweep
from kernels import InputError, Status
from sweep import Grid
from tests.support import BEAM, any_beams, examples, seeds, without

NAMES = ("narayanan_darwish", "ashour", "kwak")
SLENDER = {"a_d": 3, "fc": 40, "rho": 0.02, "b": 150, "d": 250}


def by_hand(name, a_d, fc, rho, F):
    """v in MPa, with each branch written out."""
    v_b = 0.41 * 4.15 * F
    f_sp = fc / 0.8 / (20 - math.sqrt(F)) + 0.7 + math.sqrt(F)
    if name == "narayanan_darwish":
        return (2.8 / a_d if a_d < 2.8 else 1) * (0.24 * f_sp + 80 * rho / a_d) + v_b
    if name == "kwak":
        e = 3.4 / a_d if a_d < 3.4 else 1
        return 3.7 * e * f_sp ** (2 / 3) * (rho / a_d) ** (1 / 3) + 0.8 * v_b
    v_0 = (2.11 * fc ** (1 / 3) + 7 * F) * (rho / a_d) ** (1 / 3)
    return v_0 if a_d >= 2.5 else v_0 * 2.5 / a_d + v_b * (2.5 - a_d)


@pytest.mark.parametrize("name", NAMES)
@examples(3)
@given(seeds)
def test_the_ufunc_is_the_equation(name, seed):
    x = any_beams(seed, 40) | {"fibre_bond": np.tile([0.5, 0.75, 1, 1.2], 10)}
    F = x["v_f"] * x["fibre_aspect"] * x["fibre_bond"]
    v = [by_hand(name, *row) for row in zip(x["a_d"], x["fc"], x["rho"], F, strict=True)]
    found = kernels.ufunc(name)(*(x[key] for key in kernels.MODELS[name].inputs))
    assert_allclose(found, v * x["b"] * x["d"] / 1000, rtol=1e-12)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    ("change", "is_outside"),
    [
        ({}, False), ({"a_d": 6}, False), ({"fibre_factor": 1.5}, False), ({"a_d": 0.9}, True),
        ({"a_d": 6.1}, True), ({"fibre_factor": 1.6}, True), ({"rho_v": 0.001}, True),
        ({"rho_h": 0.001}, True),
    ],
)  # fmt: skip
def test_the_range(name, change, is_outside):
    beam = SLENDER | {"fibre_factor": 0.6} | change
    assert bool(kernels.evaluate(name, **beam)["status"] & Status.OUTSIDE_RANGE) == is_outside
    table = studies.predict(pd.DataFrame([beam]), name)
    assert bool(table[f"status_{name}"].item() & Status.OUTSIDE_RANGE) == is_outside


@pytest.mark.parametrize("name", ["kwak", "sfrc_aci", "calibrated_v2"])
def test_the_fibre_factor_stands_for_a_volume(name):
    shape = {"fibre_aspect": 80, "fibre_bond": 0.75}
    by_factor = sweep.run(name, Grid(**BEAM, **shape, fibre_factor=[0, 0.6]))
    by_volume = sweep.run(name, Grid(**BEAM, **shape, v_f=[0, 0.01]))
    assert_allclose(by_factor.V, by_volume.V, rtol=1e-12)
    assert '"fibre_bond": 1' in sweep.run(name, Grid(**BEAM, fibre_factor=0.6)).attrs["defaults"]


@pytest.mark.parametrize("other", [{"v_f": 0.01}, {"fibre_dosage": 60}])
def test_fibres_are_given_in_one_way(other):
    with pytest.raises(InputError, match="v_f is given in two ways"):
        Grid(**BEAM, fibre_factor=0.6, **other)
    with pytest.raises(InputError, match="v_f is given in two ways"):
        kernels.evaluate("kwak", **SLENDER, fibre_factor=0.6, **other)


def test_named_beams_may_each_give_their_fibres_another_way():
    beams = {"F": {"fibre_factor": 0.6}, "kg": {"fibre_dosage": 78.5}, "none": {"fc": 40}}
    V = sweep.run("kwak", Grid(**SLENDER, beams=beams)).V.squeeze()
    assert_allclose(V, [37.5 * by_hand("kwak", 3, 40, 0.02, F) for F in (0.6, 0.6, 0)])


def test_scatter_is_the_same_however_the_fibres_are_stated():
    law = {"dist": "lognormal", "bias": 1, "cov": 0.2}

    def cov(stated, name):
        random = {name: law, "fibre_aspect": law, "model_error": 1}
        return studies.reliability("kwak", Grid(**SLENDER, **stated), random, "sobol").R_cov.item()

    found = [
        cov(stated, name)
        for stated in ({"v_f": 0.01}, {"fibre_factor": 0.6})
        for name in ("v_f", "fibre_factor")
    ]
    assert found == approx([found[0]] * 4, rel=1e-9) and found[0] > 0.05


def test_the_sheet_tells_the_given_factor_from_that_of_the_model():
    sheet = studies.explain("sfrc_aci", **BEAM, fibre_factor=0.45, fibre_bond=0.75).sheet()
    assert "0.45/(60" in sheet.replace(" ", "").replace("\u2009", "")


@pytest.mark.parametrize(
    "own",
    [
        {"fibre_factor": np.array([0.6]), "tied": {"v_f": "fibre_factor/60"}},
        {"v_f": 0.01, "tied": {"fibre_factor": "100*v_f*60"}},
        {"v_f": 0.01, "derived": {"fibre_bond": "2*V"}},
        {"v_f": 0.01, "fibre_bond": "4 MPa", "derived": {"x": "V/fibre_bond"}},
    ],
)
def test_a_study_may_keep_its_own_meaning_of_the_newer_names(own):
    models = ["calibrated", "kwak"]
    expected = sweep.run(models, Grid(**BEAM, v_f=0.01)).V
    assert_allclose(sweep.run(models, Grid(**BEAM, **own)).V.squeeze(), expected)


def test_a_users_model_may_keep_those_names_too():
    @kernels.model(name="ashour", inputs=[kernels.Input("fibre_bond", unit="MPa")])
    def mine(b, d, v_f, fibre_bond):
        return fibre_bond * b * d / 1000

    with pytest.warns(UserWarning, match="kwak does not read it, and takes the default of 1"):
        V = sweep.run(["ashour", "kwak"], Grid(**SLENDER, v_f=0.01, fibre_bond=4)).V
    assert_allclose(V, [150, 37.5 * by_hand("kwak", 3, 40, 0.02, 0.6)])
    with pytest.raises(InputError, match="fibre_factor cannot stand for v_f"), pytest.warns():
        sweep.run(["ashour", "kwak"], Grid(**SLENDER, fibre_factor=0.6, fibre_bond=4))


def test_a_users_model_may_read_the_fibre_factor():
    @kernels.model
    def by_factor(b, d, fibre_factor):
        return (1 + fibre_factor) * b * d / 1000

    beam = SLENDER | {"a_d": 1.5, "v_f": 0.01, "fibre_aspect": 80, "fibre_bond": 0.5}
    for stated in (beam, without(beam, "v_f") | {"fibre_factor": 0.4}):
        found = kernels.evaluate("by_factor", **stated)
        assert (found["V"], found["status"]) == (approx(52.5), 0)
        table = studies.predict(pd.DataFrame([stated]), "by_factor")
        assert table["V_by_factor"].item() == approx(52.5)
