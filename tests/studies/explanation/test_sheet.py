"""The verdict, the calculation sheet and its drawing."""

import math
import re
from pathlib import Path

import pytest
from pytest import approx

import kernels
import studies
from studies.explanation import algebra
from studies.explanation.rows import limit_rows
from studies.explanation.written_steps import Working
from tests.support import CODES, IN_DEGREES, girder


def test_the_verdict_asks_for_n_loads_only_where_it_depends_on_it():
    beam = girder(plate=None, plate_load=300, plate_support=600)
    one, two = (
        kernels.evaluate("aci318_19", "V_design", **beam, n_loads=n)["V_design"].item()
        for n in (1, 2)
    )
    verdicts = [
        studies.explain("aci318_19", **beam, V_u=x).verdict
        for x in (0.9 * one, (one + two) / 2, 1.1 * two)
    ]
    assert [text.split()[0] for text in verdicts] == ["Passes", "Not", "Fails:"]
    assert "give n_loads=1 or n_loads=2" in verdicts[1]
    assert studies.explain("aci318_19", **beam, V_u=(one + two) / 2, n_loads=2).verdict.startswith(
        "Passes"
    )


def test_a_phi_given_as_a_gamma_is_not_verified():
    verdict = studies.explain("csa_a23_3", **girder(V_u=900, gamma_c=0.65)).verdict
    assert verdict.startswith("Not verified")
    assert "own factors are replaced by the gamma_c" in verdict


OFF_CENTRE = girder(P_u=2400, w_u=30, span=4200, n_loads=1)


def text_of(page):
    return re.sub(r"<style>.*?</style>|<[^>]*>|\u200b", "", page, flags=re.S).replace("\u00a0", " ")


@pytest.mark.parametrize(
    ("model", "shown", "not_shown"),
    [
        ("aci318_19", ["φ0.75", "φVn", "23.7.2", "9.9.4.3", "not judged"], ["γ", "1.333"]),
        ("csa_a23_3", ["φc0.65", "φs0.85", "Vf = ", "11.4.3†"], ["γ"]),
        ("ec2_2004", ["fcd = fck/γc = 36 MPa/1.5 = 24 MPa", "VEd = ", "VRd", "6.5.3"], ["φ", "Vu"]),
    ],
)
def test_a_sheet_is_written_as_its_code_is(model, shown, not_shown):
    text = text_of(studies.explain(model, **OFF_CENTRE).sheet())
    assert [words for words in shown if words not in text] == []
    assert [words for words in (*not_shown, "a/d = a/d", "&lt;sub") if words in text] == []


COLUMNS = {
    "C1": {"x": 1300, "plate": 500, "dead": 500, "live": 300},
    "C2": {"x": 3100, "dead": 200, "factored": 90},
    "floor": {"live": 40},
}
WHOLE = {"a": None, "loads": COLUMNS, "combinations": [{"dead": 1.4}, {"dead": 1.2, "live": 1.6}]}
LOADINGS = [
    *({"n_loads": n} | x for n in (1, 2) for x in ({"V_u": 900}, {"P_u": 900})),
    *({"n_loads": n, "P_u": 900, "w_u": 30} for n in (1, 2)),
    WHOLE | {"unit_weight": 25, "width_load": 300, "width_support": 250, "confinement": 1.4},
    {"a": None, "loads": {"wall": {"factored": 500}}},
    {"a": None, "loads": {"C": {"x": 0, "factored": 900}, "floor": {"factored": 5}}},
]
IN_N_AND_MM = {"kN": 1e3, "kN*m": 1e6}


@pytest.mark.parametrize("loads", LOADINGS)
@pytest.mark.parametrize("name", [*CODES, "ecp203", "sfrc_aci", "sst", "mau_hsu"])
def test_every_step_follows_from_symbols_already_defined(name, loads):
    phi = {} if kernels.MODELS[name].factors else {"phi": 0.7}
    assert_steps_follow(studies.explain(name, **girder(**loads, **phi, span=4200)))


def test_so_does_each_of_a_procedure_under_a_uniform_load():
    beam = girder(rho=None, P_u=900, w_u=80, span=4200, phi=0.75)
    assert_steps_follow(studies.explain("sfrc_aci_design", **beam))


def assert_steps_follow(done):
    defined = {*done.inputs, "phi_c", "phi_s"} - done.stood_for.keys()
    for is_far in range(len(done.spans) or 1):
        working = Working(done, bool(is_far))
        formulas = working.all_formulas()
        defined |= {name for name in working.statics.records if name.startswith("l_")}
        names = (defined & working.values.keys()) | formulas.keys()
        scope = {k: working.values[k] * IN_N_AND_MM.get(working.record(k).unit, 1) for k in names}
        scope |= IN_DEGREES | {"sqrt": math.sqrt}
        for key, formula in formulas.items():
            assert set(algebra.names_in(formula)) <= defined, key
            if formula:
                found = eval(formula.removeprefix("SI: "), scope)
                assert found == approx(scope[key], rel=2e-5), key
            defined.add(key)


def test_the_sheet_points_at_what_governs_and_gives_the_tie_forces(cli):
    beam = [f"{k}={x}" for k, x in (OFF_CENTRE | {"rho": 0.004}).items()]
    cli("explain", "aci318_19", *beam, "--out", "s.html", "--project", "<b>Quay", "--checker", "AB")
    page = Path("s.html").read_text("utf-8")
    text = text_of(page)
    assert "&lt;b&gt;Quay" in page
    assert all(word in text for word in ("CheckerAB", "Member", "Date", "Author"))
    assert "by the tie check" in text
    assert all("exceeded" in line for line in text.splitlines() if ": top strut" in line)
    lever_arm = 1450 - 0.004 * 1450 * 450 / (0.85 * 36) / 2
    moment = (2400 * 27 / 42 + 63) * 1500 - 0.03 * 1500**2 / 2
    assert f"a tie force of {moment / lever_arm:.5g} kN at each support" in text
    assert "Anchorage is not checked" in text


def test_the_drawing_shows_the_whole_beam_and_its_forces():
    (ax,) = studies.explain("ec2_2004", **OFF_CENTRE).draw().axes
    words = " ".join(x.get_text() for x in ax.texts).replace("\u00a0", " ")
    for force in ("$F_{Ed}$ = 2400 kN", "$R$ = 1606 kN", "$R$ = 920.1 kN", "$a_2$ = 2581 mm"):
        assert force in words
    assert (words.count("$C$"), words.count("$T$")) == (2, 2)
    assert "$M$ = 2375 kN·m" in words
    assert "$V$ = -920.1 kN" in words
    (arch,) = (line for line in ax.lines if line.get_label() == "arch")
    assert arch.get_xdata()[arch.get_ydata().argmax()] == 1500


def test_loads_at_one_place_are_labelled_with_their_sum():
    loads = {"C": {"x": 2000, "factored": 900}, "W": {"x": 2000, "plate": 900, "factored": 350}}
    (ax,) = studies.explain("ec2_2004", **girder(a=None, span=4200, loads=loads)).draw().axes
    texts = " ".join(text.get_text() for text in ax.texts)
    assert "1250" in texts and "350" not in texts


def test_the_limits_give_the_flattest_strut_of_any_combination():
    loads = {"A": {"x": 900, "dead": 100, "live": 1200}, "B": {"x": 2400, "dead": 900}}
    beam = girder(a=None, span=4200, loads=loads)
    ACI = ({"dead": 1.4, "live": 0}, {"dead": 1.2, "live": 1.6})
    alone = (studies.explain("aci318_19", **beam, combinations=[x]) for x in ACI)
    left = [done.spans[0]["theta"] for done in alone]
    rows = limit_rows(studies.explain("aci318_19", **beam))
    shown = next(row for row in rows if "angle" in row.name and "left" in row.name)
    assert left[0] < left[1]
    assert f"{left[0]:.5g}" in shown[2]


def test_a_beam_with_no_moment_is_drawn_with_no_arch():
    beam = girder(a=None, span=4200, loads={"C": {"x": 0, "factored": 900}})
    (ax,) = studies.explain("ec2_2004", **beam).draw().axes
    assert "arch" not in [line.get_label() for line in ax.lines]


def test_the_verdict_box_gives_each_ends_strength_as_the_steps_do():
    done = studies.explain("aci318_19", **girder(**WHOLE, span=4200, rho=0.003))
    box = text_of(done.sheet()).partition("Inputs")[0]
    assert "Fails" in box
    assert "The governing combination is 1.2 dead + 1.6 live" in box
    pairs = re.findall(r"reaction ([\d.]+) kN, design strength ([\d.]+) kN", box)
    assert [float(V) for _, V in pairs] == approx([x["V"] for x in done.spans], rel=1e-4)
    assert max(float(R) / float(V) for R, V in pairs) == approx(done.values["utilisation"], 1e-4)


def test_flexure_is_judged_under_its_own_worst_combination():
    loads = {"near": {"x": 500, "wind": 4000}, "middle": {"x": 1500, "snow": 2500}}
    combinations = [{"wind": 1}, {"snow": 1}]
    beam = girder(a=None, span=3000, rho=0.002, phi=1, loads=loads, combinations=combinations)
    done = studies.explain("russo", **beam)
    flexural = 0.002 * 500 * 1450**2 * 450 * (1 - 0.002 * 450 / (1.7 * 36)) / 1000
    assert max(check.utilisation for check in done.checks) == approx(2500 * 750 / flexural)


def test_the_box_gives_the_lower_strength_that_fails_a_beam():
    done = studies.explain("russo", **girder(rho=0.002, V_u=900, phi=1, n_loads=2))
    flexural = 0.002 * 500 * 1450**2 * 450 * (1 - 0.002 * 450 / (1.7 * 36)) / 1500e3
    assert f"but by flexure only <b>{flexural:.5g} kN</b>" in done.sheet()


def test_the_tie_force_to_anchor_is_the_greatest_under_any_combination():
    loads = {"C1": {"x": 2100, "live": 1400}, "C2": {"x": 600, "plate": 200, "snow": 2000}}
    beam = girder(a=None, span=4200, loads=loads, combinations=[{"live": 1}, {"snow": 1}])
    done = studies.explain("ec2_2004", **beam)
    force = re.search(r"tie force of ([\d.]+) kN \(under 1 live\)", text_of(done.sheet()))[1]
    assert done.combination == "1 snow"
    assert 1 < float(force) / (700 * 2100 / 1450) < 1.25


def test_the_sheet_says_what_it_assumes():
    assert "αcc = 1" in text_of(studies.explain("ec2_2004", **OFF_CENTRE).sheet())
    beam = {"b": "24in", "d": "66in", "a": "77in", "plate": "24in", "fc": "5ksi", "As": "12 #9"}
    text = text_of(studies.explain("aci318_19", **beam, V_u="300kip", units="US").sheet())
    assert all(x in text for x in ("≤ 80 ksi", "SI edition", "coming from a point load"))


@pytest.mark.parametrize("loads", [{}, WHOLE | {"span": 4200}])
@pytest.mark.parametrize("name", CODES)
def test_each_limit_has_a_clause_or_is_said_to_be_ours(name, loads):
    done = studies.explain(name, **girder(**loads))
    rows = limit_rows(done)
    ours = {row.name.partition(",")[0] for row in rows if "‡" in row.clause}
    assert all(row.clause for row in rows)
    assert ours == ({"a/d", "longest stretch in shear"} if loads else {"a/d"})
    assert "‡ This limit is strutsweep" in done.sheet()


def test_the_terminal_says_so_too_where_it_lists_such_a_limit():
    deep, slender = (str(studies.explain("ec2_2004", **girder(a=a))) for a in (1500, 3000))
    assert "‡" not in deep
    assert "‡ This limit is strutsweep" in slender


@pytest.mark.parametrize("bearing", [{}, {"width_support": 400}])
def test_the_sheet_works_out_a_beta_s_between_its_bounds(bearing):
    beam = girder(a=600, plate=300, rho_v=0, V_u=900, n_loads=2, **bearing)
    done = studies.explain("aci318_19", **beam)
    x = done.working
    theta = math.radians(x["theta"])
    limit = 0.42 * math.sqrt(2 / 6.8) * 6 * 500 * 1450 * math.tan(theta)
    area = min(bearing.get("width_support", 500) * x["w_bottom"], 500 * x["w_top"])
    beta_s = limit / (0.85 * 36 * area * math.sin(theta))
    (line,) = (x for x in text_of(done.sheet()).splitlines() if x.startswith("βs = "))
    assert 0.41 < beta_s < 0.74
    assert all(words in line for words in ("0.42·λs·√", "36 MPa", f"= {beta_s:.5g}"))
    assert_steps_follow(done)


@pytest.mark.parametrize("web", [{}, {"rho_v": 0.0025}, {"rho_h": 0}])
@pytest.mark.parametrize("change", [{"fc": 20, "plate": 100}, {"fc": 70, "plate": 800}, WHOLE])
@pytest.mark.parametrize("name", ["aci318_19", "aashto_2020"])
def test_the_diagonals_factor_follows_with_any_web_steel(name, change, web):
    assert_steps_follow(studies.explain(name, **girder(**change, **web, span=4200)))


def test_nothing_is_cut_off_on_a_phone_or_a_desk(tab, tmp_path):
    done = studies.explain("ec2_2004", **girder(**WHOLE, span=4200, unit_weight=25))
    done.save(tmp_path / "sheet.html")
    tab.goto((tmp_path / "sheet.html").as_uri())
    hidden = "[...document.querySelectorAll('html, .wide')].map(x => x.scrollWidth - x.clientWidth)"
    for width in (1280, 600, 320):
        tab.set_viewport_size({"width": width, "height": 800})
        assert set(tab.evaluate(hidden)) == {0}, width
    assert "^" not in tab.inner_text("body")


def test_a_load_whose_unit_is_in_doubt_is_warned_of_beside_the_verdict():
    beam = {"b": "20 in", "d": "54 in", "a": "6 ft", "plate": "18 in", "fc": "6 ksi", "rho": 0.012}
    with pytest.warns(kernels.InputWarning, match="600 has no unit"):
        done = studies.explain("aci318_19", P_u=600, n_loads=2, **beam)
    assert f"{done.verdict}\nWarning: P_u: 600 has no unit" in str(done)
    verdict_box = done.sheet().split('<div class="verdict">')[1].split("</div>")[0]
    assert "600 has no unit" in verdict_box and "600 kip" in verdict_box


def test_a_misspelt_load_case_gets_the_one_that_it_is_like():
    beam = {"b": 500, "d": 1400, "span": 4000, "plate": 400, "fc": 35, "rho": 0.012}
    with pytest.raises(kernels.InputError, match=r"lvie load.*Did you mean 'live'"):
        studies.explain("aci318_19", loads={"C1": {"x": 2000, "dead": 900, "lvie": 400}}, **beam)
