"""Solving for any input, and what a design says where it has no solution."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import kernels
import studies
from kernels import InputError
from studies.results.labels import labels_of
from studies.study_files.reading import read_study
from sweep import Grid
from tests.studies.kinds.reliability.failure.test_ways_to_fail import BEAM, COLUMNS, RANDOM, beta_of
from tests.support import ROOT, without

ERROR = {"model_error": {"dist": "lognormal", "mean": 1, "cov": 0.2}}
#: The load over V at which that error gives β = 3.5.
ALLOWED = np.exp(-3.5 * np.log(1.04) ** 0.5) / 1.04**0.5
ONE_SPAN = without(BEAM, "span") | {"a": 1200}


def solved(model, beam, name, low, high, random=None, **more):
    solve = {"input": name, "low": low, "high": high} | more
    solve |= {"target_beta": 3.5} if random else {}
    return studies.design(model, Grid(**beam), solve, random=random).isel(model=0)


def label(variable):
    return labels_of(variable)[variable.item()]


def test_the_allowable_live_load_is_that_of_the_worse_span():
    found = solved(
        "csa_a23_3", BEAM | {"a": 1300, "n_loads": 1, "dead": 300}, "live", 0, 5000, ERROR
    )
    far = without(BEAM, "span", "plate") | {"a": 2300, "plate_support": 350}
    V = kernels.evaluate("csa_a23_3", **far, plate_load=350 * 1300 / 3600)["V"]
    assert found.live == approx(ALLOWED * V * 2300 / 1300 - 300, rel=2e-3)
    assert (found.sought, label(found.governs)) == ("greatest", "far_span")
    assert found.live.long_name.startswith("greatest")


def test_one_load_of_a_table_or_a_whole_load_case():
    loads = COLUMNS | {"C2": without(COLUMNS["C2"], "live")}
    one = solved("ec2_2004", BEAM | {"loads": loads}, "C2_live", 0, "4 MN", RANDOM).C2_live.item()
    case = solved("ec2_2004", BEAM | {"loads": COLUMNS}, "live", 0, 5, RANDOM).live.item()
    for first, second in ((200, one), (200 * case, 700 * case)):
        loads = {"C1": COLUMNS["C1"] | {"live": first}, "C2": COLUMNS["C2"] | {"live": second}}
        found = beta_of("ec2_2004", BEAM | {"loads": loads}, method="importance_sampling")
        assert found.beta == approx(3.5, abs=0.03)


@pytest.mark.parametrize("loads", [COLUMNS, {"C": COLUMNS["C2"]}])
@pytest.mark.parametrize(
    "law",
    [
        {"dist": "gumbel", "bias": 1, "std": 0.25},
        {"dist": "gumbel", "shift": 0.2, "cov": 0.25},
        {"dist": "truncated_normal", "bias": 1, "cov": 0.3, "low": 0, "high": 2},
    ],
)
def test_a_load_case_scatters_in_proportion_to_the_multiple_that_is_found(law, loads):
    random = RANDOM | {"live": law}
    times = solved("russo", BEAM | {"loads": loads}, "live", 0, 10, random).live.item()
    loads = {name: x | {"live": times * x["live"]} for name, x in loads.items()}
    found = beta_of("russo", BEAM | {"loads": loads}, random, "importance_sampling")
    assert found.beta == approx(3.5, abs=0.03)


def test_the_multiple_of_the_live_load_that_a_code_allows():
    times = solved("aci318_19", BEAM | {"loads": COLUMNS}, "live", 0, 5).live.item()
    loads = {name: x | {"live": times * x["live"]} for name, x in COLUMNS.items()}
    assert kernels.evaluate("aci318_19", **BEAM, loads=loads)["utilisation"] == approx(1)


@pytest.mark.parametrize(("power", "sought"), [(1, "least"), (-1, "greatest")])
def test_a_coefficient_of_ones_own(power, sought):
    kernels.model(name="mine", inputs=[kernels.Input("k")])(lambda k, b: 5 * b * k**power)
    found = solved("mine", ONE_SPAN | {"dead": 900}, "k", 0.2, 5, ERROR)
    assert found.k.item() ** power == approx(900 / ALLOWED / 2000, rel=1e-3)
    assert found.sought == sought
    assert f"The {sought} k is sought" in json.loads(found.notes)[-1]
    found = solved("mine", ONE_SPAN | {"V_u": 900, "phi": 0.75}, "k", 0.2, 5)
    assert (found.k.item() ** power, found.sought) == (approx(0.6), sought)


def test_a_name_that_only_a_formula_reads_takes_the_unit_of_its_bounds():
    beam = without(ONE_SPAN, "d") | {"V_u": 1500, "tied": {"d": "h - cover"}}
    found = solved("ec2_2004", beam, "cover", "15 cm", "40 cm")
    again = kernels.evaluate("ec2_2004", **without(beam, "tied"), d=1350 - found.cover.item())
    assert (found.cover.units, again["utilisation"]) == ("mm", approx(1))


@pytest.mark.parametrize(
    ("name", "low", "high", "sought"),
    [("plate_support", 50, 600, "least"), ("fy", 150, 500, "least"), ("P_u", 0, 9000, "greatest")],
)
def test_any_built_in_input(name, low, high, sought):
    beam = without(BEAM | {"a": 1200, "n_loads": 1, "P_u": 2000, "plate_load": 350}, name, "plate")
    beam |= {} if name == "plate_support" else {"plate_support": 350}
    found = solved("aci318_19", beam, name, low, high)
    used = kernels.evaluate("aci318_19", **beam, **{name: found[name].item()})["utilisation"]
    assert (used, found.sought) == (approx(1), sought)


def test_a_position_is_sought_towards_the_weaker_side_and_a_dip_is_named():
    beam = BEAM | {"rho": 0.01, "loads": {"C": {"factored": "2100 kN"}}}
    left, right = (solved("ec2_2004", beam, "C_x", *x) for x in ((700, 1800), (1800, 2900)))
    assert (left.sought, right.sought, label(left.solution)) == ("greatest", "least", "found")
    assert left.C_x.item() == approx(3600 - right.C_x.item())
    assert "steadily" not in left.notes
    assert "does not change steadily" in solved("ec2_2004", beam, "C_x", 700, 2900).notes


def test_with_no_solution_it_says_what_blocks_it_and_how_near_it_came():
    beam = without(ONE_SPAN, "rho") | {"plate": 150, "V_u": [900, 1500, 3000]}
    found = solved("aci318_19", beam, "As", 1000, 20_000)
    bearing = 0.75 * 0.68 * 35 * 400 * 150 / 1000
    assert_allclose(found.nearest_utilisation, [np.nan, 1500 / bearing, 3000 / bearing])
    assert [label(x) for x in found.blocked_by] == ["nothing", "bearing", "bearing"]
    assert found.nearest[1] < 5000  # more steel does not help
    assert "In 2 of 3 cells no value of As" in found.notes and "over a support) in 2" in found.notes

    short = solved("aci318_19", beam | {"plate": 350, "V_u": 1500}, "As", 1000, 2000)
    assert (label(short.blocked_by), short.nearest) == ("tie", 2000)
    never = solved("aci318_19", without(ONE_SPAN, "d") | {"V_u": 900}, "d", 300, 500)
    assert (label(never.blocked_by), never.nearest.isnull()) == ("invalid_beam", True)


def test_the_steel_is_not_blamed_where_more_of_it_would_not_help():
    beam = without(ONE_SPAN, "rho", "a") | {"a_d": np.linspace(0.8, 1.6, 40), "V_u": 9000}
    found = solved("aashto_2020", beam, "As", 1000, 20_000)
    assert (found.nearest < 20_000).all()
    assert "tie" not in {label(x) for x in found.blocked_by}


@pytest.mark.parametrize("dead", [2500, 10**6])
def test_and_so_does_one_to_a_target_beta(dead):
    beam = without(BEAM, "b") | {"a": 1300, "n_loads": 1, "dead": dead}
    found = solved("csa_a23_3", beam, "b", 200, 500, ERROR)
    assert (label(found.solution), found.nearest) == ("no_solution", 500)
    assert (label(found.blocked_by), label(found.governs)) == ("diagonal", "far_span")
    assert_allclose(found.nearest_beta, beta_of("csa_a23_3", beam | {"b": 500}, ERROR).beta)


def test_the_load_that_is_solved_for_may_be_its_cases_only_one_and_lead_others(tmp_path):
    beam = "\n".join(f"{name} = {x}" for name, x in BEAM.items())
    text = f"""
        study = {{ kind = "design", models = ["russo"] }}
        loads = {{ C1 = {{ x = 1200, dead = 900 }}, C2 = {{ x = 2500, dead = 200 }} }}
        solve = {{ input = "C1_live", low = 0, high = 3000, target_beta = 3.5 }}
        random.live = {{ dist = "gumbel", bias = 1, cov = 0.25 }}
        random.model_error = {{ dist = "lognormal", mean = 1.1, cov = 0.14 }}
        TIE
        [beam]\n{beam}"""
    for tie, times in (("", 0), ('tied.C2_live = "2*C1_live"', 2)):
        (tmp_path / "s.toml").write_text(text.replace("TIE", tie), "utf-8")
        live = studies.run_study(tmp_path / "s.toml").C1_live.item()
        loads = {"C1": COLUMNS["C1"] | {"live": live}, "C2": COLUMNS["C2"] | {"live": times * live}}
        found = beta_of("russo", BEAM | {"loads": loads}, without(RANDOM, "dead"))
        assert found.beta == approx(3.5, abs=0.02)
    with pytest.raises(InputError, match="C3_live would be a uniform load"):
        solved("aci318_19", BEAM | {"loads": COLUMNS}, "C3_live", 0, 3000)


def test_the_manuals_studies_run(cli):
    page = (ROOT / "docs" / "reliability.md").read_text("utf-8")
    study, solve = re.findall(r"```toml\n(.*?)```", page, re.S)[:2]
    Path("girder.toml").write_text(study, "utf-8")
    said = cli("run", "girder.toml", "--out", "beta", "--figures", "none").out
    assert re.search(r"β = 3\.\d+ \(3\.\d+ to 3\.\d+\); the left end governs", said)
    study = study.replace('"reliability"', '"design"').replace('method = "conditional"', "")
    Path("allowed.toml").write_text(study + solve, "utf-8")
    said = cli("run", "allowed.toml", "--out", "allowed", "--figures", "none").out
    assert "the greatest multiple of the stated live loads that meets the demand" in said
    assert re.search(r"live = \d", said)
    Path("none.toml").write_text(study + solve.replace("low = 0", "low = 4"), "utf-8")
    said = cli("run", "none.toml", "--out", "none").out
    assert re.search("no solution; nearest at live = 4, with β = .*; blocked by .* at the", said)


@pytest.mark.parametrize(
    ("beam", "solve", "message"),
    [
        ({"V_u": 900}, {"input": "fyv"}, "needs low and high"),
        ({"V_u": 900}, {"input": "n_loads", "low": 1, "high": 2}, "Make it an axis"),
        ({"V_u": 900}, {"input": "live", "low": 0, "high": 900}, "only with a target_beta"),
        ({"V_u": 900}, {"input": "v_f", "seek": "most"}, "'least' or 'greatest'"),
        (
            {"a": None, "span": 3600, "loads": COLUMNS},
            {"input": "live", "low": 0, "high": 900},
            "C1_live",
        ),
    ],
)
def test_mistakes(beam, solve, message):
    beam = {name: x for name, x in (ONE_SPAN | beam).items() if x is not None}
    with pytest.raises(InputError, match=message):
        studies.design("aci318_19", Grid(**beam), solve)


def test_a_top_strut_that_is_sized_to_match_is_not_what_blocks_a_design():
    sizes = {"b": "25 in", "d": "58 in", "h": "65 in", "a": "67 in", "span": "170 in"}
    steel = {"fy": "60 ksi", "rho_v": "0.4%", "rho_h": "0.4%"}
    beam = sizes | steel | {"n_loads": 1, "fc": "5000 psi", "plate": "21 in", "P_u": "900 kip"}
    found = solved("csa_a23_3", beam, "As", "100 mm^2", "50000 mm^2")
    assert (label(found.blocked_by), label(found.governs)) == ("diagonal", "far_span")


def test_the_input_that_is_solved_for_may_complete_a_table_of_beams(tmp_path):
    (tmp_path / "beams.csv").write_text("name,b,d,h,a,Av,V_u\nG1,400,1200,1400,1500,226,900\n")
    (tmp_path / "s.toml").write_text(
        "[study]\nkind = 'design'\nmodels = ['aci318_19']\nunits = 'SI'\nbeams = 'beams.csv'\n"
        "[beam]\nn_loads = 2\nplate = 500\nfc = 30\nfy = 420\nAs = 5000\nrho_h = '0.4%'\n"
        "[solve]\ninput = 's_v'\nlow = 50\nhigh = 600\n"
    )
    least_web_steel = 0.0025  # ACI 318-19, 9.9.3.1
    found = read_study(tmp_path / "s.toml").run()
    assert found.s_v.item() == approx(226 / (least_web_steel * 400), rel=1e-4)


SLENDER = {"d": 1200, "h": 1400, "a": 2390, "n_loads": 2, "plate": 500, "As": 6000}
SLENDER |= {"fc": 30, "fy": 420, "rho_v": "0.4%", "rho_h": "0.4%"}


def test_a_design_that_the_least_strut_angle_sets_shows_that_it_has_no_reserve():
    found = solved("aci318_19", SLENDER | {"V_u": 500}, "b", 100, 1000)
    assert found.V_design > 1.5 * 500
    assert found.utilisation == approx(1)


def test_a_design_may_have_an_axis_of_its_own_called_utilisation():
    own = {"utilisation": [0.8, 1.0], "tied": {"V_u": "500/utilisation"}}
    found = solved("aci318_19", SLENDER | own, "b", 100, 1000)
    plain = solved("aci318_19", SLENDER | {"V_u": [625, 500]}, "b", 100, 1000)
    assert_allclose(found.b, plain.b.sel(V_u=[625, 500]))
