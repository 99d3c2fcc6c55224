"""The verdict, the calculation sheet and its drawing."""

import math
import re
from pathlib import Path

import pytest
from pytest import approx

import kernels
import studies
from studies.explanation import algebra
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


@pytest.mark.parametrize("loads", [{"V_u": 900}, {"P_u": 900}, {"P_u": 900, "w_u": 30}])
@pytest.mark.parametrize("n_loads", [1, 2])
@pytest.mark.parametrize("name", [*CODES, "ecp203", "sfrc_aci", "sst", "mau_hsu"])
def test_every_step_follows_from_symbols_already_defined(name, n_loads, loads):
    phi = {} if kernels.MODELS[name].factors else {"phi": 0.7}
    done = studies.explain(name, **girder(**loads, **phi, span=4200, n_loads=n_loads))
    assert len(done.spans) == 3 - n_loads
    defined = {*done.inputs, "phi_c", "phi_s", "a_near", "V_near"}
    defined -= {"a_d", *({"V_u"} - loads.keys())}
    for is_far in range(len(done.spans)):
        working = Working(done, bool(is_far))
        formulas = working.all_formulas()
        names = (defined & working.values.keys()) | formulas.keys()
        scope = {
            k: working.values[k] * (1000 if working.record(k).unit == "kN" else 1) for k in names
        }
        scope |= IN_DEGREES | {"sqrt": math.sqrt}
        for key, formula in formulas.items():
            assert set(algebra.names_in(formula)) <= defined, key
            if formula:
                assert eval(formula.removeprefix("SI: "), scope) == approx(scope[key], rel=2e-5), (
                    key
                )
            defined.add(key)


def test_the_sheet_points_at_what_governs_and_gives_the_tie_forces(cli):
    beam = [f"{k}={x}" for k, x in (OFF_CENTRE | {"rho": 0.004}).items()]
    cli("explain", "aci318_19", *beam, "--out", "s.html", "--project", "<b>Quay", "--checker", "AB")
    page = Path("s.html").read_text("utf-8")
    text = text_of(page)
    assert "&lt;b&gt;Quay" in page
    assert all(word in text for word in ("CheckerAB", "Member", "Date", "Author"))
    assert "by the tie check of the far span" in text
    assert all("exceeded" not in line for line in text.splitlines() if "top strut" in line)
    lever_arm = 1450 - 0.004 * 1450 * 450 / (0.85 * 36) / 2
    near, far = (2400 * 27 / 42 + 63) * 1500 / lever_arm, (2400 * 15 / 42 + 63) * 2700 / lever_arm
    assert f"{near:.5g} kN at the near support, and {far:.5g} kN at the far support" in text
    assert "Anchorage is not checked" in text


def test_the_drawing_shows_the_whole_beam_and_its_forces():
    (ax,) = studies.explain("ec2_2004", **OFF_CENTRE).draw().axes
    words = " ".join(x.get_text() for x in ax.texts).replace("\u00a0", " ")
    for force in ("$F_{Ed}$ = 2400 kN", "$R$ = 1606 kN", "$R$ = 920.1 kN", "$a_2$ = 2700 mm"):
        assert force in words
    assert (words.count("$C$"), words.count("$T$")) == (2, 2)
