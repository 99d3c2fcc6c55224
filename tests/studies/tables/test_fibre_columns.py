"""Tables of fibre beams, and what each fibre model has shown on them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import kernels
import studies
import sweep
from kernels import InputError
from studies.figures.agreement import plot_ratios
from tests.support import BEAM, shared

#: Mean and COV on all 213, on a/d ≤ 2.5, on those less the doubtful, and on a/d ≤ 1.
EXPECTED = {
    "calibrated_v2": (1.01, 0.30, 1.00, 0.39, 0.96, 0.20, 0.87, 0.15),
    "sfrc_aci": (1.08, 0.33, 1.05, 0.42, 1.01, 0.27, 0.82, 0.25),
    "sfrc_ecp": (1.12, 0.34, 1.09, 0.44, 1.04, 0.26, 0.85, 0.24),
    "narayanan_darwish": (1.11, 0.31, 1.05, 0.42, 1.01, 0.29, 0.57, 0.47),
    "ashour": (1.23, 0.34, 1.15, 0.47, 1.09, 0.31, 0.64, 0.34),
    "kwak": (0.96, 0.30, 0.89, 0.42, 0.84, 0.23, 0.57, 0.24),
}
ASSUMED = {"b": 150, "d": 250, "plate": 75, "fibre_aspect": 100}
ROWS = {"a/d": [1.5, 2, 3], "fc": 40, "rho": 0.02, "b": 150, "d": 250}


@pytest.mark.parametrize("name", EXPECTED)
def test_the_errors_on_213_fibre_tests(name):
    x = pd.read_csv(shared("data/fibre_beams_213.csv"))
    deep, doubtful = x.a_d <= 2.5, (x.rho == 0.0389) | ((x.rho == 0.0215) & (x.a_d == 1.35))
    found = [
        studies.validate(rows, name, fixed=ASSUMED)[name]
        for rows in (x, x[deep], x[deep & ~doubtful], x[x.a_d <= 1])
    ]
    assert [one["n"] for one in found] == [213, 101, 90, 13]
    assert [one[k] for one in found for k in ("mean", "cov")] == approx(EXPECTED[name], abs=0.005)


@pytest.mark.parametrize("name", EXPECTED)
def test_every_printed_figure_names_its_tests(name, cli):
    is_deep = name.startswith(("sfrc", "calibrated"))
    mean, cov = EXPECTED[name][2:4] if is_deep else EXPECTED[name][:2]
    tests = "101 tests with fibres and a/d ≤ 2.5" if is_deep else "213 tests with fibres"
    explained = studies.explain(name, **BEAM, v_f=0.01)
    stored = sweep.run(name, sweep.Grid(**BEAM, v_f=0.01)).attrs["provenance"]
    for text in (cli("models", name).out, str(explained), explained.sheet(), stored):
        assert f"on {tests}: mean {mean:.2f}, COV {cov:.2f}" in text
        assert "on 594 tests without fibres" in text
        assert f"a/d ≤ 1 carried on average {EXPECTED[name][6]:.2f}" in text


def read(**columns):
    return studies.read_table(pd.DataFrame(ROWS | columns))


def test_a_lone_F_is_asked_about_as_the_fibre_factor():
    table = pd.DataFrame(ROWS | {"F": [0.3, 0.45, 0.9]})
    with pytest.raises(InputError, match="could be fibre_factor") as error:
        studies.predict(table, "kwak")
    assert "v_f [" not in str(error.value)
    found = studies.predict(table, "kwak", ["fibre_factor"], column={"F": "fibre_factor"})
    assert_allclose(found["fibre_factor_kwak"], table.F)


def test_F_beside_other_columns_gives_what_they_lack():
    F, volume = [0, 0.45, 0.8], {"Vf (%)": [0, 1, 1]}
    assert_allclose(read(fibre_factor=F, **{"lf/df": [0, 60, 80]}).values["v_f"], [0, 0.0075, 0.01])
    assert "F=fibre_factor" in read(F=F, **volume).notes[-1]
    assert_allclose(read(fibre_factor=F, **volume).values["fibre_aspect"][1:], [45, 80])
    both = read(F=F, **volume, **{"lf/df": [0, 60, 80]})
    assert_allclose(both.values["fibre_bond"], [np.nan, 0.75, np.nan])
    assert_allclose(studies.predict(both, "kwak", ["fibre_factor"])["fibre_factor_kwak"], F)


def test_F_that_contradicts_the_other_columns_costs_its_row():
    shape = {"lf/df": 60, "bond factor": 1, "Vf (%)": [0, 1, 1], "plate": 100}
    found = studies.predict(read(fibre_factor=[0.3, 0.9, 0.6], **shape), ["kwak", "sfrc_aci"])
    assert found.V_kwak.isna().tolist() == [True, True, False]
    assert found.V_sfrc_aci.isna().tolist() == [True, False, False]
    assert "F = 0.9, but v_f·fibre_aspect·fibre_bond = 0.6" in found.problem[1]


def test_stresses_without_sizes_are_plotted_against_F():
    F, beams = [0.0, 0.5, 1.0], {"a_d": 3, "fc": 40, "rho": 0.02}
    v = kernels.evaluate("kwak", **beams, b=100, d=100, fibre_factor=F)["V"] / 10
    table = pd.DataFrame(beams | {"fibre_factor": F, "shear_stress (MPa)": v * [2, 1, 1]})
    done = studies.validate(table, "kwak", fixed={"b": 150, "d": 250})
    assert [x["mean"] for x in done["kwak"]["fibres"].values()] == approx([1, 2])
    (ax,) = plot_ratios(done, done.models[0]).axes
    assert ax.get_xlabel() == "$F$"
    assert_allclose(ax.collections[0].get_offsets(), [[0, 2], [0.5, 1], [1, 1]])


def test_figures_from_beams_without_fibres_say_so():
    assert "say nothing of beams with fibres" in "".join(
        studies.validate("lu2010", "sfrc_aci").table.notes
    )
    assert "none of them with fibres" in studies.fit("lu2010", name="plain").model.evidence[0]


@pytest.mark.parametrize("header", ["df", "bond", "eta", "k"])
def test_a_column_of_bond_factors_is_asked_about(header):
    columns = {"Vf (%)": 1, "lf/df": 60, "plate": 100, header: [0.5, 0.75, 1]}
    with pytest.raises(InputError, match="fibre_bond"):
        studies.predict(pd.DataFrame(ROWS | columns), "kwak")


@pytest.mark.parametrize("headers", [["omega"], ["omega", "psi"]])
def test_a_column_of_ones_hides_no_unknown_column(headers):
    columns = {"Vf (%)": 1, "lf/df": 60, "plate": 100} | {k: [0.25, 0.4, 0.6] for k in headers}
    with pytest.warns(kernels.InputWarning, match="no stirrups.* not read: 'omega'"):
        studies.predict(pd.DataFrame(ROWS | columns), "sfrc_aci")


def test_kinds_of_fibre_in_words_are_not_passed_over():
    table = read(**{"Vf (%)": 1, "lf/df": 60, "type": ["hooked", "Crimped", "hooked"]})
    studies.predict(table, "kwak")
    assert "all are taken as hooked" in "".join(table.notes)


def test_F_may_be_rounded_to_one_decimal():
    shape = {"lf/df": 67, "bond factor": 1, "Vf (%)": [0.5, 1, 1.5]}  # F = 0.335, 0.67 and 1.005
    assert studies.predict(read(fibre_factor=[0.3, 0.7, 1.0], **shape), "kwak").V_kwak.notna().all()
