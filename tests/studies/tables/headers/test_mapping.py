"""Tables as researchers publish them: each is read rightly, or asked about."""

import io
import re
import shlex
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import kernels
import studies
from kernels import InputError
from tests.support import DATA

CASES = pd.read_csv(DATA / "tables" / "expected.csv").fillna("").set_index("file")
BASE = {
    "b": [200, 180, 220], "d": [400, 450, 380], "a_d": [1.2, 1.5, 1.0], "fc": [32, 41, 28],
    "rho": [0.018, 0.021, 0.015], "plate": [120] * 3,
}  # fmt: skip
WEB, PER_CENT, STRESS = [0.006, 0.008, 0.005], [0.6, 0.8, 0.5], [400, 520, 350]


def table(**more):
    return pd.DataFrame(BASE | more)


def pasted(cli, *command):
    """Run a command, and if it asks, the command that it ends with."""
    message = cli(*command, code=2).err
    program, *arguments = shlex.split(message.splitlines()[-1])
    assert program == "strutsweep"
    return message, cli(*arguments)


@pytest.mark.parametrize("name", CASES.index)
def test_each_case_is_right_at_once_or_after_one_pasted_command(cli, name):
    case, path = CASES.loc[name], DATA / "tables" / name
    command = ("predict", path, "-m", case.model)
    if name == "bar_spacing.csv":  # nothing in it says how many legs
        assert '--set "legs=<number>"' in cli(*command, code=2).err
        done = cli(*command, "--set", "legs=2")
    elif name in ("pw.csv", "fibre_rho.csv", "rho_t_transverse.csv"):
        message, done = pasted(cli, *command)
        assert case.may_ask_about in message
    else:
        done = cli(*command)
        assert_allclose(studies.validate(path, case.model).test["V"], [520, 560, 540], rtol=1e-4)
    found = pd.read_csv(io.StringIO(done.out))[f"V_{case.model}"]
    assert_allclose(found, case[["V_1", "V_2", "V_3"]].to_numpy(float), atol=0.006)


@pytest.mark.parametrize(
    ("header", "written", "name", "expected"),
    [
        *((x, PER_CENT, "rho_v", WEB) for x in (
            "rv", "pv (%)", "ro_v", "rohv", r"$\rho_{sv}$ [\%]", "Stirrup reinforcement ratio (%)",
            "Vertical web reinf. percentage", "Bügelbewehrungsgrad [%]", "配箍率/%", "ρ (stirrups)",
            "Cuantía de estribos (%)", "TransverseSteelRatio", "Taux d'armatures transversales",
        )),
        *((x, WEB, "rho_h", WEB) for x in ("rh", "ro_h", "roh", "水平配筋率")),
        *((x, STRESS, "fyv", STRESS) for x in ("fy,stirrup", "σyw", "Link yield stress")),
        ("Asw/s (cm2/m)", [12, 14.4, 11], "rho_v", WEB),
        ("ρv·fyv (MPa)", np.multiply(WEB, 420), "rho_v", WEB),
        ("Fibre content (kg/m3)", np.multiply(WEB, 7850), "v_f", WEB),
        ("Overall height of section", [450, 500, 430], "h", [450, 500, 430]),
        ("vu/(b·d)", [6.5, 7, 6], "V_test", [520, 567, 501.6]),
    ],
)  # fmt: skip
def test_spellings_by_rule(header, written, name, expected):
    assert_allclose(studies.read_table(table(**{header: written})).values[name], expected)


def test_a_table_in_german():
    headers = ["Breite [mm]", "Nutzhöhe [mm]", "Schubschlankheit a/d", "Betondruckfestigkeit"]
    german = table().set_axis([*headers, "Längsbewehrungsgrad", "Plattenlänge"], axis=1)
    assert_allclose(studies.predict(german, "sst").V_sst, kernels.evaluate("sst", **BASE)["V"])


@pytest.mark.parametrize(
    ("more", "answer"),
    [
        ({"Хомуты": [0, 0.4, 1.2]}, "=<rho_v [%] or"),
        ({"q1": [1.1, 1.3, 0.9], "fyv": STRESS}, "--set rho_v=<number> %"),
        ({"rho_w": WEB}, "rho_w=rho_v"),
        ({"k (MPa)": STRESS}, "=<fy [MPa] or ignore>"),
        ({"fyv": STRESS}, "--set rho_v=<number> %"),
        ({"s (mm)": [100, 150, 200]}, "--set Av=<mm^2>"),
        ({"lf/df": [60, 80, 65]}, "--set v_f=<number> %"),
        ({"Stirrups": ["Ø8@150", "Ø10@200", "-"]}, "holds no plain numbers"),
    ],
)
def test_no_default_is_taken_past_a_column(more, answer):
    with pytest.raises(InputError, match=re.escape(answer)):
        studies.predict(table(**more), "sst")
    if "rho_v" not in more:
        found = studies.predict(table(**more), "sst", accept=True).V_sst
        assert_allclose(found, kernels.evaluate("sst", **BASE)["V"])


@pytest.mark.parametrize("more", [{"xyz": WEB}, {"ωx (%)": PER_CENT}, {"rho_v": WEB, "zz": WEB}])
def test_a_column_that_resembles_nothing_is_named(more):
    with pytest.warns(kernels.InputWarning, match=re.escape(f"not read: '{list(more)[-1]}'")):
        studies.predict(table(**more), "sst")


def test_columns_that_are_plainly_something_else_stop_nothing():
    others = {
        "No.": [1, 2, 3], "Year": [1982, 1995, 2003], "da (mm)": [10, 20, 14],
        "V_ACI (kN)": STRESS, "Vpred": STRESS, "Vtest/Vpred": [0.6, 0.7, 1.1],
        "Es (GPa)": [200] * 3,
        "Max aggregate size": [19, 19, 25], "b/d": [0.5, 0.4, 0.58], "Vcr": [230, 250, 300],
        "w/c": [0.4, 0.45, 0.5], "Failure mode": [0, 1, 2], "Zhang 2007": [1.1, 0.95, 1.2],
        "L": [1500, 2000, 1400], "ft (MPa)": [2.9, 3.4, 2.6],
    }  # fmt: skip
    with pytest.warns(kernels.InputWarning, match="not read: 'da"):
        assert studies.predict(table(**others), "all").V_sst.notnull().all()


def test_all_doubts_come_in_one_message(cli):
    frame = table(**{"rho": [0.018, 0.021, 0.015], "rho_h": [0.05, 0.06, 0.09]})
    frame.rename(columns={"plate": "Lagerbreite?x"}).assign(a=[480, 900, 380]).to_csv("t.csv")
    assert "3 doubts" in cli("predict", "t.csv", "-m", "sst", code=2).err


def test_no_header_lists_what_it_saw(tmp_path):
    (tmp_path / "t.csv").write_text("alpha,beta,gamma\n1,2,3\n")
    with pytest.raises(InputError, match="Row 1 has 'alpha', 'beta', 'gamma'"):
        studies.read_table(tmp_path / "t.csv")


def test_series_fill_down_and_merge():
    frame = pd.concat([table(), table()]).assign(
        series=["Müller et al.", "", "Li", "MÜLLER  et al", "", "li"]
    )
    first = "Müller et al."
    assert list(studies.read_table(frame).labels("series")) == [
        first,
        first,
        "Li",
        first,
        first,
        "Li",
    ]


@pytest.mark.parametrize("last", ["Total,1230,3.7,101,0.054,360", "600,1230,3.7,101,0.054,360"])
def test_a_fenced_or_totalled_table_gains_no_row(tmp_path, last):
    header, *rows = table().to_csv(index=False).splitlines()
    lines = ["```csv", header, "---,---,---,---,---,---", *rows, last, "```"]
    (tmp_path / "t.csv").write_text("\n".join(lines))
    assert len(studies.predict(tmp_path / "t.csv", "sst")) == 3


def test_an_empty_column_between_groups_is_no_side_table(tmp_path):
    table(**{"": [""] * 3, "rho_v": [0.006, "", ""]}).to_csv(tmp_path / "t.csv", index=False)
    assert studies.read_table(tmp_path / "t.csv").values["rho_v"][0] == 0.006


def test_bars_in_cells_and_an_area_with_no_spacing():
    frame = table(As=["4 #9", "3x25", "2 #12"], Av=["2 #4", 157, 0], s_v=[150, np.nan, 0])
    found = studies.predict(frame.drop(columns="rho"), "sfrc_aci", "V_tie")
    expected = kernels.evaluate("sfrc_aci", b=200, d=400, a_d=1.2, fc=32, plate=120, As="4 #9")
    assert found.V_sfrc_aci[0] == pytest.approx(expected["V"])
    assert "needs both Av and s_v" in found.problem[1]
    assert "no bar #12" in found.problem[2]


@pytest.mark.parametrize("ending", ["xls", "ods"])
def test_other_workbooks_with_a_value_merged_sideways(ending):
    values = studies.read_table(DATA / f"merged.{ending}").values
    assert_allclose([values["rho_v"], values["rho_h"]], [WEB, [0.006, 0.004, 0.005]])


@pytest.mark.parametrize("ending", ["xlsx", "xls", "ods"])
def test_one_workbook_saved_in_each_format(ending):
    """By LibreOffice. It has an error, a per cent, formulas that give "" and 0, a merge, TRUE."""
    found = studies.read_table(DATA / "tables" / f"every_cell.{ending}")
    assert_allclose(found.values["rho_v"], [0.0025, np.nan, 0.003, np.nan, 0.004, 0.005])
    assert_allclose(found.values["rho_h"], [0.002, 0, 0.001, 0, 0.004, np.nan])
    assert [bool(fault) for fault in found.faults["rho_v"]] == [0, 1, 0, 0, 0, 0]
    assert list(found.frame.iloc[0, :3]) == ["B  1", "2020-01-01", 300]
    assert found.notes == ["Rows that are hidden or filtered out are read too (1): 7"]


@pytest.mark.parametrize("ending", ["xls", "ods"])
def test_a_cell_that_is_no_number_is_never_no_steel(ending):
    def second_beam(name):
        path = DATA / "tables" / f"{name}.{ending}"
        return studies.predict(path, "sst", fixed={"plate": 200}).iloc[1]

    assert second_beam("one_percent_cell").V_sst == pytest.approx(1364.0, abs=0.05)
    for name, reason in (("error_cell", "holds '#"), ("never_calculated", "never calculated")):
        assert np.isnan(second_beam(name).V_sst)
        assert reason in second_beam(name).problem


def rewritten(path, change):
    with zipfile.ZipFile(path) as old:
        parts = {name: change(old.read(name)) for name in old.namelist()}
    with zipfile.ZipFile(path, "w") as new:
        for name, content in parts.items():
            new.writestr(name, content)
    return path


@pytest.fixture
def workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        [*BASE, "rho_v", "rho_h"],
        *zip(*BASE.values(), [0.006, "=G2", 0.005], strict=True),
    ):
        book.active.append(row)
    book.active.merge_cells("G2:H2")
    book.save(tmp_path / "t.xlsx")
    return Path(tmp_path / "t.xlsx")


def test_a_stored_zero_is_no_result_of_a_formula(workbook):
    rewritten(workbook, lambda xml: re.sub(rb"</f><v ?/>|</f><v></v>", b"</f><v>0</v>", xml))
    assert openpyxl.load_workbook(workbook, data_only=True).active["G3"].value == 0
    found = studies.predict(workbook, "sst")
    assert np.isnan(found.V_sst[3])
    assert "never calculated" in found.problem[3]


def test_strict_open_xml(workbook):
    def strict(xml):
        usual = rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006"
        return re.sub(usual, rb"purl.oclc.org/ooxml/\1", xml)

    assert studies.read_table(rewritten(workbook, strict)).values["rho_h"][0] == 0.006


def test_struts_are_validated_against_their_measured_loads(cli):
    found = studies.validate("arabzadeh2012").results
    assert list(found) == ["bottle_csa"]
    assert (found["bottle_csa"]["mean"], found["bottle_csa"]["cov"]) == pytest.approx(
        (0.94, 0.24), abs=0.01
    )
    cli("validate", "arabzadeh2012", "--out", "figures")


@pytest.mark.parametrize("case", [str.upper, str.lower])
def test_bars_under_av_are_stirrups_in_any_letter_case(case):
    frame = pd.read_csv(DATA / "studies" / "named_beams.csv")
    found = studies.read_table(frame.rename(columns=case)).values
    assert found["rho_v"] == pytest.approx(0.4 / 144)
    assert found["a_d"] == pytest.approx([84 / 66, 60 / 66])
