"""The warning of columns that are not read, and values that are set or found by position."""

import json
import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from openpyxl.worksheet.formula import ArrayFormula

import kernels
import studies
from kernels import InputError, InputWarning

BEAMS = pd.DataFrame({
    "b": [200, 180, 220], "d": [962, 2000, 380], "a": [1100, 2500, 380], "fc": [32, 41, 28],
    "rho": [0.018, 0.021, 0.015], "plate": 150,
})  # fmt: skip
RIGHT = kernels.evaluate("sst", **BEAMS)["V"]
INDEXED = BEAMS.assign(omega=[1.2, 2.4, 3.1], V=[900, 1500, 500])


@pytest.mark.parametrize(
    "answer", [{"fixed": {"rho_v": 0}}, {"accept": True}, {"column": {"omega": "ignore"}}]
)
def test_the_warning_is_settled(answer):
    with pytest.warns(InputWarning, match="no stirrups.*not read: 'omega'"):
        assert_allclose(studies.predict(INDEXED, "sst").V_sst, RIGHT)
    assert_allclose(studies.predict(INDEXED, "sst", **answer).V_sst, RIGHT)


def test_counters_years_and_names_are_no_steel():
    more = {"k": [7, 8, 9], "when": [1994, 2003, 1972], "tag": ["B1", "D12", "T16-2"]}
    assert "warning" not in studies.predict(BEAMS.assign(**more), "sst")


def test_no_warning_where_nothing_is_taken_as_zero():
    assert "warning" not in studies.predict(INDEXED.assign(rho_v=0.003, rho_h=0.002), "sst")


@pytest.mark.filterwarnings("default::kernels.InputWarning")
def test_the_warning_stands_with_the_results(cli):
    INDEXED.to_csv("t.csv", index=False)
    assert "'omega'" in cli("predict", "t.csv", "-m", "sst").out
    assert "'omega'" in cli("validate", "t.csv", "-m", "sst").out
    printed = json.loads(cli("validate", "t.csv", "-m", "sst", "--json").out)
    assert "'omega'" in printed["sst"]["warnings"][0]
    Path("s.toml").write_text('study = { kind = "sweep", models = ["sst"], beams = "t.csv" }')
    cli("run", "s.toml", "--out", "run")
    assert "omega" in Path("run/report.html").read_text("utf-8")


def test_a_uniform_load_beside_a_mapped_point_load():
    frame = BEAMS.assign(rho_v=0.003, rho_h=0.003, Pu=300, **{"wu (kN/m)": 40})
    with pytest.warns(InputWarning, match=r"no uniform load.*'wu \(kN/m\)'"):
        studies.predict(frame, "aci318_19", column={"Pu": "P_u"})


def test_bars_with_their_spacing():
    rows = studies.predict(BEAMS.assign(Av=["2H16@200", "see detail", "-"]), "sst")
    rho_v = 2 * np.pi * 16**2 / 4 / (200 * 200)
    with_links = kernels.evaluate("sst", **BEAMS.iloc[0], rho_v=rho_v)["V"]
    assert_allclose(rows.V_sst, [with_links, np.nan, RIGHT[2]])
    assert "see detail" in rows.problem[1]


def test_a_stress_that_cannot_be_read_gives_no_steel_ratio():
    @kernels.model
    def by_steel_alone(rho_v, b, d):
        return (1 + 100 * rho_v) * b * d / 1000

    frame = BEAMS.assign(rho_v_fyv=[1.5, 1.5, 0], fyv=[500, "mild", "mild"])
    rows = studies.predict(frame, by_steel_alone)
    assert_allclose(rows.V_by_steel_alone, [1.3 * 0.2 * 962, np.nan, 0.22 * 380])


def test_a_formula_of_the_stirrups_area_reads_their_own_yield_stress():
    @kernels.model
    def by_truss(Av, s_v, fyv, d):
        return Av * fyv * d / s_v / 1000

    rows = studies.predict(BEAMS.assign(Av=100, s_v=200, fy=500, fyv=280), by_truss)
    assert_allclose(rows.V_by_truss, 0.14 * BEAMS.d)


@pytest.mark.parametrize(
    "header",
    ["ρv, ρh (%)", "ρh=ρv (%)", "Vertical and horizontal steel (%)", "Minimum stirrup ratio (%)"],
)
def test_a_header_that_says_more_than_one_steel_is_asked_about(header):
    with pytest.raises(InputError, match="could be rho_v"):
        studies.predict(BEAMS.assign(**{header: [0.3, 0.4, 0.25]}), "sst")


def test_stirrups_that_some_authors_give_in_another_column():
    frame = BEAMS.assign(rho_h=0, rho_v=[0.003, None, 0], Stirrups=["", "2H8@150", ""])
    with pytest.warns(InputWarning, match="no stirrups.*'Stirrups'"):
        studies.predict(frame, "sst")


def test_a_formula_that_is_set_must_be_of_use():
    with pytest.raises(InputError, match="reads itself"):
        studies.predict(BEAMS, "sst", fixed={"d": "d - 50"})
    with pytest.warns(InputWarning, match="formula for d is not used"):
        studies.predict(BEAMS, "sst", fixed={"d": "3*b"})


def test_a_per_cent_sign_that_is_only_shown(tmp_path):
    book = openpyxl.Workbook()
    book.active.append([*BEAMS, "rho_v"])
    book.active.append([*BEAMS.iloc[0], 0.03])
    book.active["G2"].number_format = '0.00"%"'
    book.save(tmp_path / "t.xlsx")
    assert_allclose(studies.read_table(tmp_path / "t.xlsx").values["rho_v"], 0.0003)


def study_of(folder, beams, text):
    beams.to_csv(folder / "t.csv", index=False)
    (folder / "s.toml").write_text(f'study.beams = "t.csv"\nstudy.models = ["aci318_19"]\n{text}')
    return studies.run_study(folder / "s.toml")


@pytest.mark.parametrize("moved", ["grid.b = [200, 400]", 'tied.b = "d/3"'])
def test_an_area_over_its_spacing_does_not_follow_the_width(tmp_path, moved):
    beams = BEAMS.assign(**{"Av/s (mm2/mm)": 1.2})
    with pytest.raises(InputError, match="Give Av and s_v"):
        study_of(tmp_path, beams, f'study.kind = "sweep"\n{moved}')


def test_a_study_names_a_column_that_is_like_another_load(tmp_path):
    beams = BEAMS.assign(rho_v=0.003, rho_h=0.003, dead=100, LL=50)
    text = 'study.kind = "reliability"\nrandom.dead = { dist = "normal", bias = 1, cov = 0.1 }'
    with pytest.warns(InputWarning) as warned:
        study_of(tmp_path, beams, text)
    assert any("not read: 'LL'" in str(x.message) for x in warned)


def workbook(path, frame, change):
    """With its sheet's XML changed, as other programs write it."""
    book = openpyxl.Workbook()
    for row in (list(frame), *frame.to_numpy(object).tolist()):
        book.active.append(row)
    book.save(path)
    with zipfile.ZipFile(path) as old:
        parts = {name: old.read(name) for name in old.namelist()}
    with zipfile.ZipFile(path, "w") as new:
        for name, data in parts.items():
            new.writestr(name, change(data.decode()))
    return path


def test_a_formula_that_is_marked_as_text_and_was_never_calculated(tmp_path):
    def as_text(xml):
        return re.sub(r'<c r="G3"[^>]*>.*?</c>', '<c r="G3" t="str"><f>A3/1e5</f></c>', xml)

    rows = studies.predict(workbook(tmp_path / "t.xlsx", BEAMS.assign(rho_v=0), as_text), "sst")
    assert_allclose(rows.V_sst, [RIGHT[0], np.nan, RIGHT[2]])


def test_every_cell_of_an_array_formula_that_was_never_calculated(tmp_path):
    formulas = pd.Series([0, ArrayFormula("G3:G4", "=A3:A4/1e5"), None], dtype=object)
    rows = studies.predict(workbook(tmp_path / "t.xlsx", BEAMS.assign(rho_v=formulas), str), "sst")
    assert_allclose(rows.V_sst, [RIGHT[0], np.nan, np.nan])


def test_an_escaped_line_break_in_a_header(tmp_path):
    frame = BEAMS.rename(columns={"b": "b_x000D_\n(mm)"})
    assert_allclose(studies.predict(workbook(tmp_path / "t.xlsx", frame, str), "sst").V_sst, RIGHT)


def test_a_table_with_no_header(tmp_path):
    BEAMS.to_csv(path := tmp_path / "t.csv", index=False, header=False)
    with pytest.raises(InputError, match="#1="):
        studies.predict(path, "sst")
    places = {f"#{i}": name for i, name in enumerate(BEAMS, 1)}
    assert_allclose(studies.predict(path, "sst", column=places).V_sst, RIGHT)


@pytest.mark.parametrize("formula", ["0.8*h", "h - cover"])
def test_a_value_may_be_set_by_a_formula(formula):
    frame = BEAMS.drop(columns="d").assign(h=BEAMS.d / 0.8, **{"cover (mm)": BEAMS.d / 4})
    rows = studies.predict(frame, "sst", fixed={"d": formula, "rho_v": 0})
    assert_allclose(rows.V_sst, kernels.evaluate("sst", **BEAMS, h=frame.h)["V"])


def test_a_formula_of_a_column_that_is_not_there():
    with pytest.raises(InputError, match="hh"):
        studies.predict(BEAMS.drop(columns="d"), "sst", fixed={"d": "0.9*hh"})


def test_numbers_come_back_as_numbers_and_names_as_names(tmp_path):
    BEAMS.assign(name=["007", "1e3", "2"]).to_csv(path := tmp_path / "t.csv", index=False)
    rows = studies.predict(path, "sst")
    assert rows.d.max() == 2000
    assert list(rows.name) == ["007", "1e3", "2"]
    assert (rows.index.name, list(rows.index)) == ("row", [2, 3, 4])


STUDIES = {
    "sweep": ("utilisation", ', column.V_u = "V_u"', ""),
    "design": ("rho", "", '[solve]\ninput = "rho"\nlow = 0.002\nhigh = 0.04'),
}


@pytest.mark.parametrize("kind", STUDIES)
def test_a_blank_load_costs_that_beam_alone(tmp_path, kind):
    result, column, rest = STUDIES[kind]
    beams = BEAMS.assign(rho_v=0.003, rho_h=0.003, n_loads=2)
    beams = beams.drop(columns="rho") if kind == "design" else beams
    study = tmp_path / "s.toml"
    study.write_text(
        f'[study]\nkind = "{kind}"\nmodels = ["aci318_19"]\n'
        f'beams = {{ from = "t.csv"{column} }}\n{rest}'
    )
    beams.assign(V_u=[200, 200, 150]).to_csv(tmp_path / "t.csv", index=False)
    whole = studies.run_study(study)[result].values.ravel()
    beams.assign(V_u=[200, None, 150]).to_csv(tmp_path / "t.csv", index=False)
    with pytest.warns(InputWarning, match="V_u"):
        found = studies.run_study(study)[result].values.ravel()
    assert np.isfinite(whole).all()
    assert_allclose(found, [whole[0], np.nan, whole[2]])
