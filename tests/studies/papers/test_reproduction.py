"""`reproduce`, and the outputs and fits that the papers describe."""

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
from studies.papers.reproduction import PAPERS
from tests.support import BEAM, REFERENCE_INPUTS

PANEL = {"fc": 65, "b": 60, "plate": 120, "length": 400}


def test_lu_beam_by_beam():
    done = studies.reproduce("lu2010")
    beams = done.tables["table_1"]
    assert abs(beams["strength ratio, difference (%)"][:5]).max() <= 1  # those with no web steel
    assert_allclose(done.tables["summary"]["mean"], [1.19, 1.24], atol=0.04)
    # The paper's text gives the extent of Figs. 7 and 8.
    for name, most in (("figure_7", 14.16), ("figure_8", 10.10)):
        assert done.figures[name].axes[0].collections[0].get_offsets()[:, 0].max() == approx(
            most, rel=0.02
        )


def test_chetchotisak_examples_and_search():
    done = studies.reproduce("chetchotisak2015")
    assert "does not list its tests" in done.basis
    for name in ("example_1", "example_2"):
        assert abs(done.tables[name]["difference (%)"]).max() < 0.15
    assert len(done.tables["search"]) == 30


def test_arabzadeh_2012_agreement_and_curves():
    tables = studies.reproduce("arabzadeh2012").tables
    assert tables["figure_16"].round(2).iloc[0].tolist() == ["bottle_csa", 18, 0.94, 0.24]
    assert_allclose(tables["table_2"]["ν, measured"], tables["table_2"]["ν, printed"], atol=0.014)
    assert set(tables["nu_against_rho"]["ν, bottle_aci"].round(4)) == {0.51, 0.6375}


def test_beshara_gains_and_design():
    tables = studies.reproduce("beshara2023").tables
    gains = tables["gains"].set_index("specimen")
    assert (gains.loc["22", "against"], gains.loc["22", "measured"]) == ("18", approx(792 / 632))
    assert tables["analysis"].set_index("step").loc["V", "ours"] == approx(700 / 0.75, rel=1e-5)


@pytest.mark.parametrize("paper", ["lu2010", "chetchotisak2015", "arabzadeh2009", "beshara2023"])
def test_a_papers_study_on_the_users_tests(cli, paper):
    tests = pd.DataFrame(REFERENCE_INPUTS).assign(series="A", specimen="=<b>1")
    tests["V_test"] = kernels.evaluate("arabzadeh", **REFERENCE_INPUTS)["V"]
    tests.loc[3, "fc"] = math.nan
    tests.to_csv("mine.csv", index=False)
    cli("reproduce", paper, "--table", "mine.csv", "--out", "out")
    page = Path("out/report.html").read_text("utf-8")
    assert "60 tests of <code>mine.csv</code>" in page
    assert "<b>1" not in page
    assert list(Path("out").glob("*.png"))
    assert not [p for p in Path("out").glob("*.csv") if ",=" in p.read_text("utf-8")]
    if paper == "arabzadeh2009":
        refit = pd.read_csv("out/fit.csv")
        assert_allclose(refit["ours"], refit["printed"], rtol=1e-4)
    assert "not empty" in cli("reproduce", paper, "--out", "out", code=2).err


def test_struts_with_bars_are_predicted_by_all_three():
    tests = pd.DataFrame(PANEL | {"rho_h (%)": [0.5, 1, 2], "P_test": [300, 380, 450]})
    assert len(studies.reproduce("arabzadeh2012", tests).tables["figure_16"]) == 3
    with pytest.raises(kernels.InputError, match="P_test"):
        studies.reproduce("arabzadeh2012", "lu2010")


def test_the_web_steels_efficiency_is_that_of_eq_19():
    x = kernels.evaluate("arabzadeh", ["nu_w", "nu_cw", "theta", "w_strut"], **BEAM)
    nu_w = 0.09 * 0.003**0.65 * (420 / 35) * (1080 / x["w_strut"]) / np.sin(np.radians(x["theta"]))
    assert x["nu_w"] == approx(nu_w)
    assert x["nu_cw"] == approx(35**-0.3 / (0.5 + 0.1 * 1.2**2) + nu_w)


def test_the_bottles_strain_gives_back_its_efficiency():
    x = kernels.evaluate("bottle_mcft", ["P", "nu", "F_transverse", "eps_r"], **PANEL, rho_h=0.005)
    assert x["F_transverse"] == approx(x["P"] / 3)
    softening = 0.27 * (x["eps_r"] / 0.003 - 0.37) * 0.1825 * math.sqrt(65)  # Eqs. 17–19
    assert x["nu"] == approx(1 / (1 + softening))


def test_panels_without_bar_layouts_are_shown_as_measured():
    done = studies.reproduce("arabzadeh2012")
    measured = done.tables["table_2"]["ν, measured"]
    dots = done.figures["figure_16"].axes[0].lines[0].get_xydata()
    assert_allclose(dots, list(enumerate(sorted(measured))), atol=0.005)


def test_a_coefficient_at_its_bound_says_so():
    fit = studies.reproduce("arabzadeh2009").tables["fit"]
    at_zero = fit["ours"] == 0
    assert at_zero.any() and (fit["remark"][at_zero] == "at its bound").all()
    assert not np.signbit(fit["ours"][at_zero]).any()


@pytest.mark.parametrize("paper", PAPERS)
def test_the_page_links_each_table_that_is_saved_beside_it(paper, tmp_path):
    done = studies.reproduce(paper)
    done.parts = [part._replace(figure=None) for part in done.parts]  # which are slow to draw
    done.save(tmp_path)
    links = re.findall(r'<a href="(.*?)"', (tmp_path / "report.html").read_text("utf-8"))
    assert links
    assert sorted(links) == sorted(path.name for path in tmp_path.glob("*.csv"))
