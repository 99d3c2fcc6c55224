"""A table of loads is the same beam in every kind of study, and however it is stated."""

import pickle
import re
from pathlib import Path

import cloudpickle
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from pytest import approx

import kernels
import studies
import sweep
from kernels import InputError
from studies.study_files.reading import read_study
from tests.support import ROOT, girder, without

BEAM = girder(a=None, span=4200, unit_weight=25)
C1 = {"x": 1500, "plate": 450, "dead": 900, "live": 400}
LOADS = {"C1": C1, "C2": {"x": 3200, "dead": 500}, "floor": {"dead": 30, "live": 15}}
FILE = "[study]\nkind = 'sweep'\nmodels = ['aci318_19']\n{study}\n[beam]\n{beam}\n{more}"


def used(loads=LOADS, **changes):
    return kernels.evaluate("aci318_19", **BEAM | changes, loads=loads)["utilisation"]


def with_C1(**changes):
    return LOADS | {"C1": C1 | changes}


def run_file(folder, more, study="", beam=BEAM):
    fixed = "\n".join(f"{name} = {x!r}" for name, x in beam.items())
    (folder / "s.toml").write_text(FILE.format(study=study, beam=fixed, more=more), "utf-8")
    return read_study(folder / "s.toml").run()


def test_an_entry_may_be_an_axis_or_tied_and_read_by_a_formula():
    loads = with_C1(x=[1200, 1500], live={"start": 0, "stop": 400, "num": 3}) | {
        "C2": {"dead": 500}
    }
    derived = {"M": "V_u*a/1000", "total": "C1_dead + C2_dead"}
    grid = sweep.Grid(**BEAM, loads=loads, tied={"C2_x": "C1_x + 1700"}, derived=derived)
    found = sweep.run("aci318_19", pickle.loads(cloudpickle.dumps(grid))).sel(
        C1_x=1500, C1_live=400
    )
    assert found.utilisation.item() == approx(used())
    left = 1720 * 27 / 42 + 600 * 10 / 42 + 84 * 2.1
    assert found.M.item() == approx(left * 1.5 - 84 * 1.5**2 / 2)
    assert found.total.item() == 1400


def test_a_load_factor_may_be_an_axis():
    combinations = [{"dead": 1.2, "live": [1.0, 1.6]}]
    found = sweep.run("aci318_19", sweep.Grid(**BEAM, loads=LOADS, combinations=combinations))
    assert found.utilisation.sel(live_factor_1=1.6).item() == approx(used())


def test_labelled_arrays_of_loads():
    live = xr.DataArray([0, 89.92358], dims="case", attrs={"units": "kip"})
    loads = {"C1": C1 | {"dead": "900 kN", "live": live}}
    found = sweep.evaluate("aci318_19", **BEAM, loads=loads)
    assert found.utilisation[1].item() == approx(used({"C1": C1}))


def test_a_store_tells_one_set_of_combinations_from_another(tmp_path):
    def run(live):
        grid = sweep.Grid(**BEAM, loads=LOADS, combinations=[{"dead": 1.2, "live": live}])
        return sweep.run("aci318_19", grid, store=tmp_path / "s")

    assert run(1.6).utilisation.load().item() == approx(used())
    with pytest.raises(sweep.StoreError, match="combinations"):
        run(1.0)


def test_a_study_file_in_any_letter_case(tmp_path):
    more = """[GRID]\nc1_LIVE = [400]\n[Tied]\nC2_X = "C1_x + 1700 mm"\n[Loads]
    C1 = { X = "1.5 m", Plate = 450, DEAD = 900 }\nC2 = { dead = 500 }
    floor = { Dead = "30 kN/m", Snow = 15 }"""
    study = "Combinations = [{ Dead = 1.2, live = 1.6, SNOW = 1.6 }]"
    found = run_file(tmp_path, more, study)
    assert found.utilisation.sel(C1_live=400).item() == approx(used())


def test_named_beams_may_each_have_their_own_loads(tmp_path):
    rows = pd.DataFrame({
        "specimen": ["both", "one"], "C1_x (m)": [1.5, 2.0], "c1_dead (kN)": [900, 700],
        "C1_live (kN)": [400, None], "C1_plate (mm)": [450, None], "C2_x (m)": [3.2, None],
        "C2_dead (kN)": [500, None], "span (m)": [4.2, 4.0],
    })  # fmt: skip
    floor = "[loads]\nfloor = { dead = 30, live = 15 }"

    def run(table):
        table.to_csv(tmp_path / "beams.csv", index=False)
        return run_file(tmp_path, floor, "beams = 'beams.csv'", without(BEAM, "span"))

    one = {"C1": {"x": 2000, "dead": 700}, "floor": LOADS["floor"]}
    assert_allclose(run(rows).utilisation[0], [used(), used(one, span=4000)])
    assert_allclose(run(rows.assign(phi=0.6)).utilisation[0, 0], used() * 0.75 / 0.6)
    as_typed = {"c1_dead (kN)": ["0.9 MN", "700"], "C2_x (m)": ["3,2", "-"]}
    assert_allclose(run(rows.assign(**as_typed)).utilisation[0], [used(), used(one, span=4000)])
    unit_in_cells = rows.drop(columns="C1_live (kN)").assign(C1_live=["0.4 MN", None])
    assert_allclose(run(unit_in_cells).utilisation[0], [used(), used(one, span=4000)])
    loads_alone = rows.drop(columns="span (m)").rename(columns=lambda x: x.replace("_", " "))
    loads_alone.to_csv(tmp_path / "beams.csv", index=False)
    found = run_file(tmp_path, floor, "beams = 'beams.csv'")
    assert_allclose(found.utilisation[0], [used(), used(one)])
    beams = {"both": {"loads": LOADS}, "one": {"loads": one, "span": 4000}}
    found = sweep.run("aci318_19", sweep.Grid(**BEAM, beams=beams))
    assert_allclose(found.utilisation[0], [used(), used(one, span=4000)])
    beams["both"]["unit_weight"] = 25
    with pytest.raises(InputError, match="beam one: it has no unit_weight"):
        sweep.Grid(**without(BEAM, "unit_weight"), beams=beams)
    for half_given in ({"C2_dead (kN)": [500, 300]}, {"C2_x (m)": [3.2, 3]}):
        with pytest.warns(kernels.InputWarning, match=r"no result: one \(C2_"):
            found = run(rows.assign(**half_given))
        assert_allclose(found.utilisation[0], [used(), np.nan])
    for spoilt, message in (
        (rows.assign(**{"C1_x (m)": [1.5, 4.1]}), "beam one: C1_x = 4.1 m, .* off the span"),
        (rows.rename(columns={"C1_x (m)": "C1_x"}), "'C1_x' has no unit"),
        (unit_in_cells.assign(C1_live=["0.4 MN", "300"]), "'C1_live' has no unit"),
        (rows.rename(columns={"C1_live (kN)": "C1_live (t)"}), "C1_live cannot be in 't'"),
        (rows.rename(columns={"C1_live (kN)": "C1 LL (kN)"}), "a factor for the ll load"),
        (rows.assign(**{"C1_width (mm)": 300}), "the input width_load"),
        (rows.assign(**{"C1 dead": 30}), "both give C1_dead"),
        (rows.assign(wall=["none", "30+15"]), "'wall' is not read"),
        (rows.assign(**{"P (kN)": 6000}), r"'P \(kN\)' is not read, and could be a load"),
        (rows.assign(**{"V_u (kN)": 6000}), r"'V_u \(kN\)' is not read"),
        (rows.assign(**{"total load (kN)": 6000}), r"'total load \(kN\)' is not read"),
        (rows.assign(wall_DL=30), "'wall_DL' is not read, and could be a load"),
    ):
        with pytest.raises(InputError, match=message):
            run(spoilt)


@pytest.mark.parametrize(
    ("solve", "sought"),
    [
        ({"input": "As"}, "least"),
        ({"input": "C1_live", "low": 0, "high": "2000 kip"}, "greatest"),
        ({"input": "width_load"}, "least"),
    ],
)
def test_a_design_just_carries_the_loads(solve, sought):
    name = solve["input"]
    loads = LOADS | {"C1": without(C1, "live")} if name == "C1_live" else LOADS
    beam = without(BEAM, "rho") if name == "As" else BEAM
    found = studies.design("aci318_19", sweep.Grid(**beam, loads=loads), solve)
    at_the_answer = kernels.evaluate("aci318_19", **beam, loads=loads, **{name: found[name].item()})
    assert at_the_answer["utilisation"] == approx(1, abs=1e-6)
    assert found.utilisation.item() == approx(1, abs=1e-6)
    assert found[name].long_name.startswith(sought)


def test_the_greatest_load_is_printed_so_that_it_still_passes(cli):
    fixed = "\n".join(f"{name} = {x!r}" for name, x in BEAM.items())
    more = (
        "[loads]\nC1 = { x = 1500, dead = 900 }\n[solve]\ninput = 'C1_live'\nlow = 0\nhigh = 9000"
    )
    text = FILE.format(study="", beam=fixed, more=more).replace("sweep", "design")
    Path("s.toml").write_text(text, "utf-8")
    live = float(
        re.search(
            r"C1_live = (\d+) kN", cli("run", "s.toml", "--out", "o", "--figures", "none").out
        )[1]
    )
    passing, failing = used({"C1": {"x": 1500, "dead": 900, "live": [live, live + 1]}})
    assert passing <= 1 < failing


def test_the_sensitivity_to_a_load():
    grid, names = sweep.Grid(**BEAM, loads=LOADS), ["C1_live", "C1_x"]
    found = studies.sensitivity("aci318_19", grid, None, "local", inputs=names)
    for key in ("live", "x"):
        less, more = (used(with_C1(**{key: C1[key] + step})) for step in (-1, 1))
        assert found.derivative.sel(input=f"C1_{key}").item() == approx((more - less) / 2, rel=1e-3)
    random = {
        "C1_live": {"dist": "normal", "bias": 1, "cov": 0.2},
        "floor_live": {"dist": "normal", "bias": 1, "cov": 0.2},
    }
    shares = studies.sensitivity("aci318_19", grid, random, output="utilisation", samples=256)
    assert shares.ST.sel(input="C1_live").item() > 0.98


def test_the_command_and_the_page_of_the_manual(cli):
    pairs = [f"{load}_{key}={x}" for load, its in LOADS.items() for key, x in its.items()]
    beam = [f"{name}={x}" for name, x in BEAM.items()]
    said = cli("explain", "aci318_19", *beam, *pairs, "--combination", "dead=1.2, live=1.6").out
    assert f"{used():.5g}" in said
    page = (ROOT / "docs" / "loads.md").read_text("utf-8")
    Path("s.toml").write_text(page.split("```")[1].removeprefix("toml"), "utf-8")
    assert not read_study("s.toml").run().status.any()


@pytest.mark.parametrize("others", [{"C1_dead": "250 kip"}, {"C1_dead": "900 kN", "span": "14 ft"}])
def test_a_bare_load_among_us_values_is_not_taken_as_kN(others):
    beam = BEAM | {"C1_x": 1500, "C1_live": 300} | others
    for run in (lambda: studies.explain("aci318_19", **beam), lambda: sweep.Grid(**beam)):
        with pytest.raises(InputError, match='"300 kip"'):
            run()


@pytest.mark.parametrize("load", [{"P_u": 900}, {"P_u": "600 kip", "w_u": 20}, {"V_u": 450}])
def test_and_one_given_the_short_way_is_warned_of(load):
    beam = girder(a="5 ft", span="14 ft", n_loads=1, **load)
    for run in (kernels.evaluate, sweep.evaluate, studies.explain):
        with pytest.warns(kernels.InputWarning, match="It is taken in kN"):
            run("aci318_19", **beam)
    with pytest.warns(kernels.InputWarning) as warned:
        studies.design("aci318_19", sweep.Grid(**without(beam, "rho")), "As")
    assert len(warned) == 1


def test_and_so_is_a_bare_shear_for_reliability():
    grid = sweep.Grid(**girder(a=None, a_d=1.2, d="58 in", h="64 in"), dead=350)
    with pytest.warns(kernels.InputWarning, match="dead: 350 has no unit"):
        studies.reliability("sst", grid, {"model_error": 1.0}, "sobol")


def test_a_study_may_still_use_the_newer_names_for_its_own():
    beam = girder(span=4200, P_u=900, n_loads=1)
    own = {"unit_weight": 25, "width_load": 6, "confinement": 0.8, "floor_dead": 5, "loads": 1}
    tied = {"w_u": "loads*(unit_weight*b*h/1e6 + floor_dead*width_load*confinement)"}
    found = sweep.run("aci318_19", sweep.Grid(**beam, **own, tied=tied))
    right = kernels.evaluate("aci318_19", **beam, w_u=44)
    assert found.utilisation.item() == approx(right["utilisation"])


def test_of_combinations_that_tie_the_whole_one_gives_the_outputs():
    beam = girder(a=None, span=4600, rho=np.linspace(0.003, 0.004, 50))
    loads = {"C": {"x": 1900, "factored": 3000}, "E": {"x": 0, "factored": 700}}
    found = kernels.evaluate("ec2_2004", "V_flexure", **beam, loads=loads)["V_flexure"]
    a = 3000 * 2700 / 4600 * 1900 / (3000 * 2700 / 4600 + 700)
    assert_allclose(found, kernels.evaluate("ec2_2004", "V_flexure", **beam, a=a)["V_flexure"])


def test_a_distribution_is_quoted_as_it_was_typed():
    random = {"fc": {"dist": "uniform", "low": "6 ksi", "high": "4 ksi"}}
    with pytest.raises(InputError, match="low = 6 ksi must be below high = 4 ksi"):
        studies.sensitivity("aci318_19", sweep.Grid(**girder()), random)


def test_predict_reads_widths_and_bars():
    beam = girder(rho=None, P_u=2000, width_load=250, confinement=1.2)
    rows = pd.DataFrame([beam | {"As": "9x32"}, beam | {"As": "34x32"}])
    found = studies.predict(rows, "csa_a23_3", column={"P_u": "P_u"})
    right = kernels.evaluate("csa_a23_3", **beam, As=["9x32", "34x32"])
    assert_allclose(found.utilisation_csa_a23_3, right["utilisation"])
    assert ["do not fit" in text for text in found.problem] == [False, True]


def test_a_named_beam_does_not_inherit_the_bars_or_the_class_that_it_replaces():
    usual = girder(rho=None, fc=None, As="34x32", fcu="C35/45", V_u=900)
    beams = {"usual": {}, "own": {"As": "9x25", "fcu": "C50/60"}, "plain": {"As": 5000, "fcu": 50}}
    found = sweep.run("csa_a23_3", sweep.Grid(**usual, beams=beams)).isel(model=0)
    alone = [kernels.evaluate("csa_a23_3", **usual | beam) for beam in beams.values()]
    assert_allclose(found.V, [x["V"] for x in alone])
    assert list(found.status) == [x["status"] for x in alone] == [2, 0, 0]
