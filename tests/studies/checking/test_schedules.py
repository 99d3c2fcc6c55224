"""`check`: an office's schedule, its verdicts, and what is written."""

import csv
import io
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from pytest import approx

import studies
from kernels import InputError, InputWarning
from tests.support import DATA, ROOT, examples, seeds, without

PASSES, FAILS, NOT_VERIFIED, NO_VERDICT = (
    "Passes the checks listed", "Fails", "Not verified", "No verdict",
)  # fmt: skip
SCHEDULE = DATA / "tables" / "schedule.csv"
KIP = 4.4482216152605
GIRDER = {
    "b": 600, "h": 1800, "d": 1650, "a": 1900, "span": 5000, "n_loads": 1, "plate": 500,
    "fc": 35, "fy": 500, "As": "10H32", "Av": "2H16@200", "Ah": "2H16@200",
}  # fmt: skip
LOADED = GIRDER | {"Pu": 2800, "wu": 40}


def checked(columns, model="ec2_2004", **options):
    count = max(len(x) if isinstance(x, list) else 1 for x in columns.values())
    return studies.check(pd.DataFrame(columns, range(count)), model, **options)


def as_workbook(path, folder):
    book = openpyxl.Workbook()
    for row in csv.reader(path.read_text("utf-8").splitlines()):
        book.active.append([float(x) if re.fullmatch(r"[\d.]+", x) else x or None for x in row])
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


@pytest.mark.parametrize("is_workbook", [False, True])
def test_the_transfer_girders(tmp_path, is_workbook):
    rows = studies.check(as_workbook(SCHEDULE, tmp_path) if is_workbook else SCHEDULE, "ec2_2004")
    assert list(rows.Mark) == ["TG-1", "TG-2", "TG-3", "TG-4"]
    assert list(rows.verdict) == [PASSES, FAILS, NOT_VERIFIED, NO_VERDICT]
    assert list(rows.utilisation[:2]) == approx([0.775, 1.066], abs=6e-4)
    assert rows["shear (kN)"].iloc[0] == approx(2800 * 3100 / 5000 + 40 * 5 / 2)
    assert list(rows["shear (kN)"] / rows["design strength (kN)"])[:3] == approx(
        list(rows.utilisation[:3])
    )
    assert "450 mm" in rows.governs.iloc[2]
    assert "see detail" in rows.governs.iloc[3]
    assert np.isnan(rows.utilisation.iloc[3])


@pytest.mark.parametrize("is_workbook", [False, True])
def test_stirrups_given_as_a_stress_are_named(tmp_path, is_workbook):
    path = DATA / "tables" / "stirrup_stress.csv"
    path = as_workbook(path, tmp_path) if is_workbook else path
    with pytest.warns(InputWarning, match=re.escape("'Av fy/(b s) (MPa)'")):
        plain = studies.predict(path, "sst")
    assert plain.warning.str.contains("no stirrups").all()
    read = studies.predict(path, "sst", column={"Av fy/(b s) (MPa)": "rho_v_fyv"})
    assert "warning" not in read
    assert (read.V_sst >= plain.V_sst).all() and (read.V_sst > plain.V_sst).any()


def test_the_manuals_schedule_is_this_one():
    shown = (ROOT / "docs" / "schedules.md").read_text("utf-8").split("```text\n")[1]
    assert all(line.rstrip(",") in shown for line in SCHEDULE.read_text("utf-8").splitlines())


def any_girder(rng, way, model):
    d = int(rng.integers(900, 1900))
    span = int(d * rng.uniform(2.6, 4))
    beam = {
        "b": int(rng.integers(350, 700)), "d": d, "h": d + 150, "fc": int(rng.integers(28, 55)),
        "fy": 460, "As": f"{rng.integers(5, 14)}H32", "Ah": "2H16@200",
        "Av": f"2H{rng.choice([12, 16])}@{rng.choice([150, 200, 400])}",
        "plate_load": int(rng.integers(250, 600)), "plate_support": int(rng.integers(250, 600)),
    } | ({"phi": 0.7} if model == "sst" else {})  # fmt: skip
    a, size = int(span * rng.uniform(0.22, 0.4)), float(rng.integers(400, 3000))
    return beam | {
        "shear": {"a": a, "V_u": size, "n_loads": 2},
        "points": {"a": a, "span": span, "P_u": size, "w_u": 50, "n_loads": 1 + size % 2},
        "open": {"a": a, "span": span, "P_u": size},
        "cases": {
            "span": span, "C1_x": a, "C1_dead": size / 2, "C1_live": size / rng.choice([3, 30]),
            "C2_x": int(span * 0.7), "C2_dead": 500, "floor_live": 20, "unit_weight": 25,
        },
    }[way]  # fmt: skip


@pytest.mark.parametrize("way", ["shear", "points", "open", "cases"])
@pytest.mark.parametrize("model", ["ec2_2004", "aci318_19", "sst"])
@examples(1)
@given(seed=seeds)
@pytest.mark.filterwarnings("ignore::kernels.InputWarning")
def test_the_verdicts_are_those_of_explain(model, way, seed):
    rng = np.random.default_rng(seed)
    beams = [any_girder(rng, way, model) for _ in range(12)]
    factors = (
        {"combinations": [{"dead": 1.4}, {"dead": 1.2, "live": 1.6}]} if way == "cases" else {}
    )
    rows = studies.check(pd.DataFrame(beams), model, **factors)
    for beam, row in zip(beams, rows.itertuples(), strict=True):
        alone = studies.explain(model, **beam, **factors)
        assert alone.verdict.startswith(row.verdict)
        assert row.utilisation == approx(max(x.utilisation for x in alone.checks), 1e-9)
        if row.verdict in (PASSES, FAILS):
            assert f"by {row.governs}" in alone.verdict


@pytest.mark.parametrize(
    ("point", "uniform"),
    [("P_u", "w_u"), ("F_Ed", "w_Ed (kN/m)"), ("P*", "w*"), ("Pf (kN)", "wf (kN/m)")],
)
def test_a_load_by_any_of_its_names(point, uniform):
    rows = checked(GIRDER | {point: 3600, uniform: 160})
    assert rows.utilisation.item() == approx(1.066, abs=6e-4)


@pytest.mark.parametrize("header", ["Vu", "V_Ed", "VEd (kN)", "V*"])
def test_a_shear_is_a_load_and_no_test_result(header):
    rows = checked(without(GIRDER, "span") | {"n_loads": 2, header: 1500})
    assert rows["shear (kN)"].item() == 1500


def test_a_schedule_with_no_load_is_refused():
    with pytest.raises(InputError, match=r"has no load.*not read: 'Reaction'"):
        checked(GIRDER | {"Reaction": 1500})


@pytest.mark.parametrize(
    "columns",
    [
        *(GIRDER | {"Pu": 2800, "line": x} for x in (160, 2000, "100/50", "1990 kN")),
        *(LOADED | {header: 27} for header in ("Slab (kN/m)", "Wall (t/m)", "Gk", "Pu2", "SW")),
        LOADED | {"P2 (kN)": "TBC"},
    ],
)
def test_no_beam_passes_while_a_load_is_in_doubt(columns):
    header = list(columns)[-1]
    with pytest.warns(InputWarning, match=re.escape(header)):
        rows = checked(columns | {"Pu": [2000, 6000]})
    assert list(rows.verdict) == [NOT_VERIFIED, FAILS]
    assert header in rows.governs[0]
    for answer in ({"accept": True}, {"column": {header: "ignore"}}, {"fixed": {"w_u": 0}}):
        assert checked(columns, **answer).verdict.item() == PASSES


def test_a_bad_row_costs_only_itself():
    rows = checked(LOADED | {"Pu": [2800, None, "tbc", -5, 2800], "b": [600] * 4 + [None]})
    assert list(rows.verdict) == [PASSES] + [NO_VERDICT] * 4
    assert rows.utilisation[0] == approx(0.775, abs=6e-4)
    assert [text.split()[0] for text in rows.governs[[1, 4]]] == ["P_u", "b"]


def test_a_shear_above_that_of_the_loads_means_that_one_is_missing():
    rows = checked(LOADED | {"Vu": [1836, 2400]})
    assert list(rows.verdict) == [PASSES, NO_VERDICT]


def test_a_load_may_be_absent_but_not_half_given():
    beam = without(GIRDER, "a", "n_loads") | {"C1_x": 1900, "C1_factored": 2000}
    rows = checked(beam | {"C2_x": [None, 3500, None], "C2_factored": [None, None, 500]})
    assert list(rows.verdict[1:]) == [NO_VERDICT] * 2
    assert rows.utilisation[0] == approx(checked(beam).utilisation.item())


def test_a_blank_that_counts_as_zero_is_remarked_on():
    beam = without(GIRDER, "a", "n_loads") | {"C1_x": 1900, "C1_dead": 1000}
    rows = checked(beam | {"C1_live": [500, None], "fy": [None, 500]})
    assert list(rows.remarks) == [
        "fy is blank, so is taken as 420 MPa", "C1_live is blank, so is taken as 0",
    ]  # fmt: skip


def test_a_point_load_needs_its_place():
    with pytest.raises(InputError, match="needs a column floor_x"):
        checked(without(GIRDER, "a", "n_loads") | {"floor_dead (kN)": 900})


def test_one_beam_on_two_rows_does_not_pass():
    rows = checked(LOADED | {"Mark": ["A", "A", "B", "B"], "a": [1900, 2400, 1900, 1900]})
    assert list(rows.verdict) == [NOT_VERIFIED] * 2 + [PASSES] * 2


@pytest.mark.parametrize("mark", ["A1", "a1", "ditto", '"', "A1 (cont.)", ""])
@pytest.mark.parametrize("later", [{"a": 2400}, {"Pu": 0}, {"b": None, "d": None}])
def test_a_row_that_continues_the_one_above(mark, later):
    rows = [LOADED | {"Mark": "A1"}, LOADED | {"Mark": mark} | later]
    assert studies.check(pd.DataFrame(rows), "ec2_2004").verdict[0] == NOT_VERIFIED
    rows[1]["Mark"] = "A2"
    assert studies.check(pd.DataFrame(rows), "ec2_2004").verdict[0] == PASSES


def test_a_note_with_a_load_is_no_heading():
    rows = pd.DataFrame([{"Mark": "A1"} | LOADED, {"Mark": "plus wall", "wu": 600}])
    assert list(studies.check(rows, "ec2_2004").verdict) == [NOT_VERIFIED, NO_VERDICT]


def written(folder, *rows):
    (folder / "t.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    return folder / "t.csv"


@pytest.mark.parametrize(("old", "new"), [("fc", "fcu"), ("Pu", "Vu"), ("Pu", "Pu (kip)")])
def test_a_later_header_must_agree_with_the_first(tmp_path, old, new):
    def under(header):
        later = [header if name == old else name for name in LOADED]
        path = written(tmp_path, LOADED, LOADED.values(), ["LEVEL 3"], later, LOADED.values())
        return studies.check(path, "ec2_2004")

    with pytest.raises(InputError, match=f"row 4: this is another header, with '{new[:2]}"):
        under(new)
    assert list(under(old.upper()).verdict) == [PASSES] * 2


def test_no_beam_is_left_out_above_or_beside_the_table(tmp_path):
    names, values = list(LOADED), list(LOADED.values())
    with pytest.raises(InputError, match="cells under 14 headers"):
        studies.check(written(tmp_path, names, values, [*names, "phi"], [*values, 1]), "ec2_2004")
    with pytest.raises(InputError, match="a second table of beams"):
        studies.check(written(tmp_path, [*names, "", *names], [*values, "", *values]), "ec2_2004")


def test_a_later_heading_may_not_change_a_unit(tmp_path):
    level = ["LEVEL 3", *[""] * (len(GIRDER) - 1), "Loads (kip)"]
    with pytest.raises(InputError, match="row 3: this is another header"):
        studies.check(
            written(tmp_path, LOADED, LOADED.values(), level, LOADED.values()), "ec2_2004"
        )


def test_headings_over_the_steel_and_the_loads(tmp_path):
    def under(heading):
        above = [""] * (len(GIRDER) - 3) + ["Reinforcement", "", "", heading]
        row = [*GIRDER.values(), 2800 / KIP, 40 / KIP * 0.3048]
        return studies.check(written(tmp_path, above, LOADED, row), "ec2_2004")

    assert under("Loads (kip and kip/ft)").utilisation.item() == approx(0.775, abs=6e-4)
    for heading in ("Loads (kip)", "Loads (tonnes)"):
        with pytest.raises(InputError, match="column 'wu'"):
            under(heading)


def test_a_heading_gives_its_unit_to_the_columns_under_it(tmp_path):
    above, row = [""] * len(GIRDER) + ["Loads (MN; kN/m)"], [*GIRDER.values(), 2.8, 40]
    rows = studies.check(written(tmp_path, above, LOADED, row), "ec2_2004")
    assert rows.utilisation.item() == approx(0.775, abs=6e-4)


def test_results_are_in_the_schedules_own_units():
    beam = {
        "b (in)": 24, "d (in)": 64, "h (in)": 70, "a (in)": 80, "plate (in)": 20, "n_loads": 2,
        "f'c (psi)": 5000, "fy (ksi)": 60, "As": "(12) #9", "Av": '#5 @ 8" (2 legs)',
        "Ah": "#5@8 EF", "Pu (kip)": 400,
    }  # fmt: skip
    rows = checked(beam, "aci318_19")
    in_mm = {
        "b": 609.6,
        "d": 1625.6,
        "h": 1778,
        "a": 2032,
        "plate": 508,
        "s_v": 203.2,
        "s_h": 203.2,
    }
    areas = {"As": 12 * 645.16, "Av": 0.62 * 645.16, "Ah": 0.62 * 645.16}
    alone = studies.explain(
        "aci318_19", **in_mm, **areas, fc="5 ksi", fy="60 ksi", n_loads=2, P_u=400 * KIP
    )
    assert rows["shear (kip)"].item() == approx(400)
    assert rows["design strength (kip)"].item() * KIP == approx(alone.values["V_design"])


def test_legs_that_are_not_stated_are_asked_for():
    with pytest.raises(InputError, match="legs"):
        checked(LOADED | {"Av": "H16@200"})
    rows = checked(LOADED | {"Av": "H16@200"}, fixed={"legs": 2})
    assert rows.utilisation.item() == checked(LOADED).utilisation.item()


def test_the_exit_code_and_the_files(cli):
    printed = cli("check", SCHEDULE, "-m", "ec2_2004", code=1)
    assert list(pd.read_csv(io.StringIO(printed.out)).verdict[:2]) == [PASSES, FAILS]
    cli("check", SCHEDULE, "-m", "ec2_2004", "--out", "c.xlsx", "--sheets", "s", code=1)
    assert pd.read_excel("c.xlsx", engine="openpyxl").utilisation[1] == approx(1.066, abs=6e-4)
    words = (PASSES, FAILS, NOT_VERIFIED, NO_VERDICT)
    index = Path("s/index.html").read_text("utf-8")
    for number, word in enumerate(words, 1):
        assert word in Path(f"s/TG-{number}.html").read_text("utf-8")
        assert f'href="./TG-{number}.html"' in index
    assert str(DATA) not in index
    cli("check", SCHEDULE, "-m", "ec2_2004", "--sheets", "s", code=2)

    pd.DataFrame([LOADED]).to_csv("good.csv", index=False)
    cli("check", "good.csv", "-m", "ec2_2004", "--sheets", "s", "--overwrite")
    assert sorted(x.name for x in Path("s").glob("*.html")) == ["index.html", "row 2.html"]


def test_marks_stay_text_and_each_has_its_own_sheet(tmp_path):
    marks = ["B1", "b1", "../up", "<script>x</script>", "index"]
    checked(LOADED | {"Mark": marks}, sheets=tmp_path / "s")
    pages = list(tmp_path.rglob("*.html"))
    assert {x.parent for x in pages} == {tmp_path / "s"}
    assert len({x.name.casefold() for x in pages}) == len(marks) + 1
    assert not any("<script>x" in x.read_text("utf-8") for x in pages)


@pytest.mark.parametrize(
    ("header", "cell"), [("Grade", 40), ("Steel grade", "Gr 40"), ("f_steel", 150)]
)
def test_no_beam_passes_on_the_default_fy_while_its_grade_is_not_read(header, cell):
    schedule = without(LOADED, "fy") | {header: cell}
    with pytest.warns(InputWarning, match=f"fy is taken as 420 MPa.*'{header}'"):
        rows = checked(schedule)
    assert list(rows.verdict) == [NOT_VERIFIED] and header in rows.governs.iloc[0]
    rows = checked(schedule, accept=True)
    assert list(rows.verdict) == [PASSES]
    assert "fy is not given, so is taken as 420 MPa" in rows.remarks.iloc[0]


def test_no_beam_passes_while_a_bearings_width_is_not_read():
    """On 500 mm by 200 mm, 2800 kN is 28 MPa, which is above f_cd = 23.3 MPa."""
    schedule = LOADED | {"col width": 200}
    with pytest.warns(InputWarning, match="as wide as the beam.*'col width'"):
        assert list(checked(schedule).verdict) == [NOT_VERIFIED]
    assert list(checked(schedule, column={"col width": "width_load"}).verdict) == [FAILS]


BY_CASE = without(GIRDER, "a", "n_loads") | {"C1_x": 1900, "C1_dead": 900, "floor_dead": 25}


@pytest.mark.parametrize(
    "columns",
    [
        {"C2_x": 3200, "C2_DL": 1500, "C2_LL": 900},
        {"C2_x": 3200, "C2_daed": 1500},
        {"wall_DL": 300},
        {"roof_snow": 30},
        {"C2_Gk": 1500},
        {"Density": 25},
        {"unit_wieght": 25},
        {"gama_c": 2},
        {"Column size": "200x500"},
        {"b_col": 200},
    ],
    ids=str,
)
def test_no_beam_passes_beside_these_unread_columns(columns):
    with pytest.warns(InputWarning, match=next(iter(columns))):
        assert list(checked(BY_CASE | columns).verdict) == [NOT_VERIFIED]


def test_other_widths_and_notes_do_not_stop_a_pass():
    others = {"Crack width": 0.3, "Slab width": 2000, "Column": "C12", "Grade": 500, "Level": 2}
    rows = checked(BY_CASE | others)
    assert list(rows.verdict) == [PASSES]
    assert any("floor has no column floor_x, so is a uniform" in x for x in rows.attrs["account"])


def test_only_the_row_whose_fy_is_blank_waits_for_its_grade():
    with pytest.warns(InputWarning, match="'Notes'"):
        rows = checked(LOADED | {"fy": [500, None], "Notes": ["", "Grade 40 bars"]})
    assert list(rows.verdict) == [PASSES, NOT_VERIFIED]


def test_a_column_of_w_u_is_not_said_to_lack_a_place():
    account = checked(BY_CASE | {"wu": 30}).attrs["account"]
    notes = [line for line in account if "has no column" in line]
    assert notes == ["floor has no column floor_x, so is a uniform load."]
