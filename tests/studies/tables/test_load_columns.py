"""A column that is headed by a load or a factor is read, or else the study says that it is not."""

import re

import pytest
from pytest import approx

from kernels import InputWarning
from studies.study_files.reading import read_study

BEAM = {"name": "M1", "b": 400, "h": 1200, "d": 1080, "a": 1500, "span": 3600, "fc": 30}
STEEL = "fy = 420\nrho_v = '0.3%'\nrho_h = '0.3%'\nplate = 450\nn_loads = 2\n"
DESIGN = "kind = 'design'\n[solve]\ninput = 'As'"
CHECK = "kind = 'sweep'\noutputs = ['V', 'utilisation']\n[grid]\nAs = [3000]"


def run(folder, study, columns, fixed="", options=""):
    row = BEAM | columns
    text = f"{','.join(row)}\n{','.join(map(str, row.values()))}\n"
    (folder / "b.csv").write_text(text, encoding="utf-8")
    beams = f"{{ from = 'b.csv', accept = true{options} }}"
    (folder / "s.toml").write_text(
        f"[study]\nmodels = ['aci318_19']\nunits = 'SI'\nbeams = {beams}\n"
        f"{study}\n[beam]\n{STEEL}{fixed}"
    )
    return read_study(folder / "s.toml").run()


@pytest.mark.parametrize(
    ("header", "cell", "reaction", "phi"),
    [
        ("unit_weight", 25, 600 + 1.4 * 25 * 0.4 * 1.2 * 1.8, 0.75),
        ("wu", "50 kN/m", 600 + 50 * 1.8, 0.75),
        ("Wu (kN/m)", 50, 600 + 50 * 1.8, 0.75),
        ("phi", 0.6, 600, 0.6),
    ],
)
@pytest.mark.parametrize("study", [DESIGN, CHECK], ids=["design", "check"])
def test_following_the_warning_gives_the_reaction_of_statics(
    tmp_path, study, header, cell, reaction, phi
):
    given = (tmp_path, study, {header: cell}, "P_u = 600")
    with pytest.warns(InputWarning, match=re.escape(f"'{header}' is not read")) as caught:
        run(*given)
    to_read, to_ignore = re.findall(r'column\."[^"]*" = "[^"]*"', str(caught[0].message))
    for option, needed in ((to_read, reaction / phi), (to_ignore, 600 / 0.75)):
        found = run(*given, options=f", {option}")
        assert (found.V * found.utilisation).item() == approx(needed, rel=1e-6)


@pytest.mark.parametrize("header", ["P_u", "Pu", "V_u"])
def test_a_fixed_load_does_not_replace_the_tables_own_in_silence(tmp_path, header):
    with pytest.warns(InputWarning, match=f"'{header}' is not read"):
        run(tmp_path, CHECK, {header: "900 kN"}, "P_u = 100")


def test_a_sweep_whose_table_gives_one_load_warns_of_the_other(tmp_path):
    given = (tmp_path, "kind = 'sweep'\n[grid]\nAs = [3000]", {"P_u": "600 kN", "w_u": "50 kN/m"})
    with pytest.warns(InputWarning, match="'w_u' is not read"):
        run(*given, options=", column.P_u = 'P_u'")


def test_a_factor_in_greek_letters_is_not_left_unread_in_silence(tmp_path):
    with pytest.warns(InputWarning, match="If it is gamma_c"):
        run(tmp_path, CHECK, {"\N{GREEK SMALL LETTER GAMMA}c": 1.2}, "P_u = 600")


def test_there_is_no_warning_where_the_column_cannot_matter(tmp_path):
    strength_alone = run(tmp_path, "kind = 'sweep'\n[grid]\nAs = [3000]", {"P_u": 900})
    on_an_axis = run(tmp_path, CHECK + "\nP_u = [300]", {"P_u": 900})
    assert on_an_axis.utilisation.item() == approx(300 / (0.75 * strength_alone.V.item()))
