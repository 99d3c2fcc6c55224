"""Design strengths, utilisation, and the calculation sheet."""

import io
import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import kernels
import studies
import sweep
from kernels import InputError
from studies.explanation.written_steps import Working
from studies.figures.drawing import truss_of
from tests.support import BEAM, DATA, IN_DEGREES, without

VALUES = pd.read_csv(DATA / "design_values.csv")
INPUTS = {name: VALUES[name].to_numpy(float) for name in VALUES if name in kernels.INPUTS}
FHWA = {"b": "48 in", "h": "72 in", "d": "67 in", "a": "108 in", "plate": "14 in"}
FHWA |= {"fc": "5 ksi", "fy": "60 ksi", "As": "20.32 in^2", "rho_v": "0.32%", "rho_h": "0.31%"}
EVERY_MODEL = kernels.MODELS | kernels.PROCEDURES


@pytest.mark.parametrize("column", [name for name in VALUES if name.startswith("V_")])
def test_against_a_separate_reading_of_the_codes(column):
    output, model = re.fullmatch("(V_design|V)_(.*)", column).groups()
    assert_allclose(kernels.evaluate(model, output, **INPUTS)[output], VALUES[column], rtol=1e-6)


@pytest.mark.parametrize("model", ["aashto_2020", "aci318_19"])
def test_the_fhwa_example(model):
    x = kernels.evaluate(model, ["V", "w_s", "theta", "mode"], **FHWA)
    assert round(x["V"].item() / 4.448222, 1) == 722.6
    assert round(x["w_s"].item() / 25.4, 2) == 5.98
    assert round(x["theta"].item(), 1) == 30.7
    assert kernels.MODES[x["mode"]] == "tie"


def test_partial_factors_are_axes_and_utilisation_follows():
    grid = sweep.Grid(**BEAM, gamma_c=[1, 1.5], gamma_s=1, V_u=900)
    found = sweep.run("ec2_2004", grid, ["V", "V_design", "utilisation"]).isel(model=0)
    assert found.V_design[0] == found.V[0]
    assert found.V_design[1] < found.V[1]
    assert_allclose(found.utilisation, 900 / found.V_design)
    by_phi = kernels.evaluate("sst", ["V", "utilisation"], **BEAM, V_u=900, phi=0.6)
    assert by_phi["utilisation"] == approx(1500 / by_phi["V"])
    with pytest.raises(InputError, match="phi"):
        kernels.evaluate("sst", "utilisation", **BEAM, V_u=900)


def test_predict_takes_a_column_for_the_load(cli):
    pd.DataFrame([BEAM | {"Vu": 900}]).to_csv("t.csv", index=False)
    printed = cli("predict", "t.csv", "-m", "aci318_19", "--column", "Vu=V_u").out
    V = kernels.evaluate("aci318_19", "V", **BEAM)["V"]
    assert pd.read_csv(io.StringIO(printed))["utilisation_aci318_19"][0] == approx(900 / 0.75 / V)


@pytest.mark.parametrize(("solved", "replaces"), [("As", "rho"), ("h", "d"), ("s_v", "rho_v")])
def test_a_design_just_meets_the_design_strength(solved, replaces):
    beam = without(BEAM, replaces) | {"V_u": 600}
    extra = {"h": {"tied": {"d": "0.9*h"}}, "s_v": {"Av": "2x12"}}.get(solved, {})
    found = studies.design("aci318_19", sweep.Grid(**beam, **extra), solved)
    assert found.solution.item() == 0
    if solved == "s_v":  # the widest spacing that the code allows
        assert found.s_v.item() == approx(900 / 5, rel=1e-6)
    else:
        assert found.V_design.item() == approx(600, rel=1e-6)


def test_a_design_may_require_flexure():
    grid = sweep.Grid(**without(BEAM, "rho"), V_u=900, phi=0.75)
    found = studies.design("sst", grid, "rho", flexure=True)
    tension = found.rho.item() * 300 * 900 * 420
    assert 0.75 * tension * (900 - tension / (1.7 * 35 * 300)) / 1080 == approx(900_000)
    # The main steel yields before V is reached, which is no fault where flexure is checked.
    assert found.V.item() > 900 / 0.75
    assert not found.status.item() & kernels.Status.FLEXURE_FIRST


@pytest.mark.parametrize("load", [{}, {"V_u": 500}])
@pytest.mark.parametrize("web", [0, 0.004])
@pytest.mark.parametrize("name", EVERY_MODEL)
def test_each_printed_formula_gives_its_printed_result(name, web, load):
    model = EVERY_MODEL[name]
    beam = BEAM | {"rho_v": web, "v_f": web, "length": 900, "fc": 45} | load
    beam |= (
        {"V_u": 500, "phi": 0.75} if model.kind == "design" or (load and not model.factors) else {}
    )
    done = studies.explain(name, **{k: x for k, x in beam.items() if k in model.accepts})
    working = Working(done)

    def newtons(key):
        return working.values[key] * (1000 if working.record(key).unit == "kN" else 1)

    scope = vars(math) | IN_DEGREES | {key: newtons(key) for key in working.values}
    formulas = {key: text for key, text in working.formulas().items() if text}
    assert formulas
    for key, text in formulas.items():
        assert eval(text.removeprefix("SI: "), scope) == approx(newtons(key), rel=2e-5), key


@pytest.mark.parametrize(
    ("change", "verdict"),
    [
        ({"V_u": 500}, "Passes"),
        ({"V_u": 5000}, "Fails"),
        ({"V_u": 50, "rho_v": 0}, "Not verified"),
        ({"V_u": 50, "a_d": 2.4}, "Not verified"),
    ],
)
def test_a_beam_outside_the_range_never_passes(change, verdict):
    done = studies.explain("aci318_19", **BEAM | change)
    assert done.verdict.startswith(verdict)
    assert done.verdict in str(done)


def test_the_sheet_is_in_the_users_units_and_keeps_text_as_text(cli):
    pairs = [f"{name}={value}" for name, value in (FHWA | {"V_u": "600 kip"}).items()]
    cli("explain", "aashto_2020", *pairs, "--units", "US", "--title", "<i>B1", "--out", "s.html")
    page = Path("s.html").read_text("utf-8")
    assert "&lt;i&gt;B1" in page
    assert "722.6" in page
    assert " kN" not in page
    assert all(words in page for words in ("secondary sources", "nchorage", "Passes"))


def test_results_show_as_html_in_a_notebook():
    assert "<table" in studies.explain("sst", **BEAM)._repr_html_()
    assert "1.175" in studies.validate("lu2010", "sst")._repr_html_()
    assert "V_D" in studies.fit("lu2010")._repr_html_()


@pytest.mark.parametrize("name", ["sst", "aci318_19", "sfrc_aci"])
def test_the_drawn_strut_joins_its_nodes(name):
    done = studies.explain(name, **BEAM)
    (ax,) = done.draw().axes
    strut = next(patch for patch in ax.patches if patch.get_label() == "struts").get_xy()
    bottom, top, _ = truss_of(done.working, done.model.shares_plate)
    assert_allclose(strut[:4], [*bottom[:2], *top[:2]])
    assert np.mean(bottom[:2], axis=0) == approx([0, done.working.get("w", 200) / 2])
    assert np.mean(top[:2], axis=0)[0] == approx(1080)
