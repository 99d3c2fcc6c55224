"""Tables as people have them give the clean result, or a message naming the cause."""

import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import kernels
import studies
from kernels import InputError
from tests.support import shared

HEADER = ["Specimen", "b", "d", "a/d", "fc", "rho", "rho_v", "plate", "Vtest"]
ROWS = [
    ["1-2", 300, 900, 1.25, 35.5, 0.015, 0.0025, 300, 1500.5],
    ["007", 250, 600, 1.5, 40, 0.02, "", 200, 800],
    ["=Bé", 200, 500, 0.75, 30, 0.01, 0.005, 100, 700],
]
EXPECTED = kernels.evaluate(
    "sst", b=[300, 250, 200], d=[900, 600, 500], a_d=[1.25, 1.5, 0.75], fc=[35.5, 40, 30],
    rho=[0.015, 0.02, 0.01], rho_v=[0.0025, 0, 0.005], plate=[300, 200, 100],
)["V"]  # fmt: skip


def text(header=HEADER, rows=ROWS, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in [header, *rows])


def changed(column, header, values=None):
    """The table with one column renamed or replaced, or with a new one if `column` is None."""
    i = len(HEADER) if column is None else HEADER.index(column)
    values = values or [row[i] for row in ROWS]
    rows = [[*row[:i], x, *row[i + 1 :]] for row, x in zip(ROWS, values, strict=True)]
    return text([*HEADER[:i], header, *HEADER[i + 1 :]], rows)


@pytest.fixture
def predict(tmp_path):
    def run(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return studies.predict(path, "sst", **options)

    return run


CLEAN = {
    "plain": text(),
    **{
        name: text().encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")
    },
    "greek code page": changed("rho_v", "ρv").replace("é", "").encode("cp1253"),
    "chinese code page": changed("rho_v", "ρv").encode("gb18030"),
    "full-width digits": text().replace("35.5", "３５．５"),
    "stray byte": changed("rho_v", "ρv").replace("é", "éééé").encode().replace(b"=B", b"\xff"),
    "tabs": text(separator="\t"),
    "decimal commas": "sep=;\n" + text(separator=";").replace(".", ",").replace("1500", "1.500"),
    "old mac": text().replace("\n", "\r"),
    "titles and gaps": "My tests, 2020\n\n" + text().replace("\n", "\n,,,\n"),
    "spaces and capitals": text([name.upper() for name in HEADER], separator=" , "),
    "units row": text(rows=[["", "mm", "mm", "-", "(MPa)", "", "", "mm", "kN"], *ROWS]),
    "header repeated": text(rows=[ROWS[0], HEADER, *ROWS[1:]]),
    "f'c": changed("fc", "f’c (N/mm²)"),
    "words": changed("d", "Effective depth d [mm]"),
    "psi": changed("fc", "fc (psi)", [x / 0.006894757293168 for x in (35.5, 40, 30)]),
    "metres": changed("b", "bw/m", [0.3, 0.25, 0.2]),
    "per cent header": changed("rho", "ρ [%]", [1.5, 2, 1]),
    "per cent cells": changed("rho", "rho (%)", ["1.5%", 2, "1 %"]),
    "plainly per cent": changed("rho", "rho", [1.5, 2, 1]),
    "dash for none": changed("rho_v", "ρv%", [0.25, "-", 0.5]),
    "a": changed("a/d", "a_mm", [1125, 900, 375]),
    "As": changed("rho", "As (cm2)", [40.5, 30, 10]),
    "fcu": changed("fc", "fcu", [44.375, 50, 37.5]),
    "stirrup area": changed(None, "Av (mm2)", [157, 0, 100]),
    "idle fyv": changed(None, "fyv", [420, "n/a", ""]),
    "extra column": changed(None, "notes", ['"big, old"', "", "x"]),
}


@pytest.mark.parametrize("name", CLEAN)
def test_variants_give_the_clean_result(predict, name):
    found = predict(CLEAN[name])
    assert_allclose(found["V_sst"], EXPECTED, rtol=1e-12)
    assert [cell.strip() for cell in found.iloc[:2, 0]] == ["1-2", "007"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (changed("rho", "rho", [0.09, 2, 0.1]), r'like percentages.*--column "rho=rho \[%\]"'),
        (changed("rho_v", "rho_v", [0.05, 0, 0.09]), "look like percentages"),
        (changed("rho", "rho (%)"), "look like fractions"),
        (changed(None, "a", [1125, 900, 400]), r'more than 2% in 1 rows \(row 4.*--column "a=a"'),
        (changed(None, "fc", [50, 50, 50]), '--column "#5=fc"'),
        (changed("plate", "xq"), "could be it: 'xq' .*plate=<mm>"),
        (changed("fc", "fc (mm)"), "cannot be in 'mm'"),
        (changed("fc", "fc", [5000, 5800, 4350]), r"psi, write \(psi\) in the header"),
        (changed("rho_v", "?v"), "lost in saving"),
        (changed("fc", "fc", ["35,5", 40, 30]), "row 2: 10 cells under 9"),
        (changed("Specimen", "Specimen", ['"A', "B", "C"]), "quote is left open"),
        ('b,d,Vtest\n"1,200",900,5', "--decimal"),
        ("", "no header"),
        (text(rows=[]), "no rows"),
        (b"\xd0\xcf\x11\xe0 old", "xls"),
        (b"PK\x03\x04 broken", "xlsx"),
    ],
)
def test_doubt_is_refused_with_the_cause(predict, content, message):
    with pytest.raises(InputError, match=message):
        predict(content)


def test_options_settle_the_doubts(predict):
    for content, options in (
        (changed("rho", "rho", [1.5, 2, 1]), {"column": {"rho": "rho [%]"}}),
        (changed(None, "a", [1, 2, 3]), {"column": {"a/d": "a_d"}}),
        (changed(None, "a", [1, 2, 3]), {"column": {"a": "ignore"}}),
        (changed("b", "Breite (cm)", [30, 25, 20]), {"column": {"Breite": "b"}}),
        (changed("plate", "plate", [300, "", 100]), {"fixed": {"plate": "20 cm"}}),
    ):
        assert_allclose(predict(content, **options)["V_sst"], EXPECTED)


def test_a_wins_over_a_rounded_ratio(predict):
    found = predict(changed(None, "a", [1130, "", 375]))["V_sst"].to_numpy()
    assert found[0] < EXPECTED[0]
    assert_allclose(found[1:], EXPECTED[1:])


@pytest.mark.parametrize(
    ("cell", "reason"), [("", "fc is blank"), ("#REF!", "not a number"), (400, "limits")]
)
def test_a_bad_cell_marks_its_row_only(predict, cell, reason):
    found = predict(changed("fc", "fc", [35.5, cell, 30]))
    assert_allclose(found["V_sst"], EXPECTED * [1, np.nan, 1])
    assert reason in found["problem"].loc[3]


def test_a_row_of_averages_is_no_beam(predict):
    found = predict(text(rows=[*ROWS, ["Average", *ROWS[0][1:]]]))
    assert_allclose(found["V_sst"], EXPECTED)


def workbook(path, change=lambda sheet: None, copies=1):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    for i in range(copies):
        sheet = book.create_sheet(f"Tests {i}")
        for row in (["A title"], [], HEADER, *ROWS):
            sheet.append([None, *(None if cell == "" else cell for cell in row)])
        sheet["B6"].data_type = "s"
        change(sheet)
    book.save(path)
    return path


def test_workbooks(tmp_path):
    def shown_as_per_cent(sheet):
        sheet["G3"] = "rho (%)"
        for row in (4, 5, 6):
            sheet[f"G{row}"].number_format = "0.0%"

    path = tmp_path / "t.xlsx"
    assert_allclose(studies.predict(workbook(path, shown_as_per_cent), "sst")["V_sst"], EXPECTED)
    merged = studies.read_table(workbook(path, lambda sheet: sheet.merge_cells("H4:H5")))
    assert list(merged.values["rho_v"]) == [0.0025, 0.0025, 0.005]
    uncalculated = studies.predict(workbook(path, lambda sheet: sheet.cell(5, 8, "=H4")), "sst")
    assert "never calculated" in uncalculated["problem"].loc[5]
    with pytest.raises(InputError, match=r"Tests 0, Tests 1\. Choose one with --sheet"):
        studies.read_table(workbook(path, copies=2))
    assert len(studies.read_table(path, sheet="tests 1")) == 3


def test_text_stays_text_in_the_output(cli, tmp_path):
    (tmp_path / "t.csv").write_text(CLEAN["decimal commas"], "utf-8")
    done = cli("predict", "t.csv", "--model", "sst")
    assert "a/d -> a_d" in done.err
    written = pd.read_csv(io.StringIO(done.out), dtype={"Specimen": str})
    assert list(written.Specimen) == ["1-2", "007", "'=Bé"]
    assert_allclose(written[["V_sst", "Vtest"]].T, [EXPECTED, [1500.5, 800, 700]])
    cli("predict", "t.csv", "--model", "sst", "--out", "o.xlsx")
    sheet = openpyxl.load_workbook("o.xlsx").active
    assert [(c.value, c.data_type) for c in sheet["A"][1:]] == [(row[0], "s") for row in ROWS]
    assert sheet["E2"].value == 35.5
    assert "exists" in cli("predict", "t.csv", "-m", "sst", "--out", "o.xlsx", code=2).err
    assert "table itself" in cli("predict", "t.csv", "--out", "t.csv", "--overwrite", code=2).err


def test_a_dataframe_keeps_its_index():
    frame = pd.DataFrame(ROWS, list("xyx"), HEADER).replace("", None)
    found = studies.predict(frame, ["sst", "sfrc_aci"], "mode")
    assert list(found.index) == list("xyx")
    assert_allclose(found["V_sst"], EXPECTED)
    assert set(found["mode_sfrc_aci"]) <= set(kernels.MODES)


def test_statistics_by_hand():
    frame = pd.DataFrame([*ROWS, ROWS[0]], columns=HEADER).assign(series=list("AABB"))
    frame["Vtest"] = [*EXPECTED * [0.8, 1.1, 1.4], np.nan]
    found = studies.validate(frame, "sst")["sst"]
    expected = {"n": 3, "mean": 1.1, "sd": 0.3, "cov": 3 / 11, "p05": 0.83, "share_unsafe": 1 / 3}
    assert {key: found[key] for key in expected} == approx(expected)
    assert found["mape"] == approx((1 / 4 + 1 / 11 + 2 / 7) / 3)
    assert found["correlation"] == approx(frame["Vtest"][:3].corr(pd.Series(EXPECTED)))
    assert (found["series"]["A"]["mean"], found["series"]["B"]["sd"]) == (approx(0.95), None)
    assert found["left_out"] == [{"row": 3, "specimen": "1-2", "reason": "V_test is blank"}]


def test_bundled_data():
    panels, fibres = studies.dataset("arabzadeh2012"), studies.dataset("beshara2023")
    assert (len(panels), len(fibres)) == (18, 79)
    assert_allclose(panels.P_test / 468, panels.printed_nu, atol=0.015)
    assert list(studies.read_table("beshara2023").values["V_test"][[17, 21]]) == [316, 396]
    assert "lacks" in fibres.attrs["lacks"]


ON_594 = """
sst 0.99 0.21 sst_iterative 0.98 0.21 arabzadeh 1.11 0.25 arabzadeh_design 1.57 0.25
mlr_vecchio_collins 0.83 0.24 mlr_warwick_foster 1.14 0.23 mlr_zhang_hsu 1.01 0.20
mlr_zwicky_vogel 1.00 0.19 russo 0.98 0.20 russo_design 1.36 0.20 aci318_11 1.29 0.29
aashto_2008 1.53 0.40 sfrc_ecp 1.22 0.27 ecp203 1.22 0.27 sfrc_aci 1.16 0.28 aci318_19 1.94 0.27
csa_a23_3 1.51 0.33 ec2_2004 1.49 0.27 mau_hsu 0.96 0.27 matamoros_wong 1.30 0.29
foster_gilbert 1.14 0.31 mlr_kaufmann_marti 0.89 0.19
"""


def test_the_594(cli):
    found = json.loads(cli("validate", shared("data/deep_beams_594.csv"), "--json").out)
    for name, mean, cov in np.reshape(ON_594.split(), (-1, 3)):
        ours = (found[name]["mean"], found[name]["cov"])
        assert found[name]["n"] == 594
        assert ours == approx((float(mean), float(cov)), abs=0.005), name
        assert kernels.MODELS[name].recorded == approx(ours, abs=0.0005)
