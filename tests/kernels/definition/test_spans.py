"""A beam passes only if all of it meets its code: the limits, the loads and both shear spans."""

import io
import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from pytest import approx

import kernels
import studies
import sweep
from kernels import InputError
from studies.explanation import algebra
from studies.explanation.written_steps import Working
from tests.support import DATA, IN_DEGREES, examples, seeds, without

CODES = ("aci318_19", "aashto_2020", "csa_a23_3", "ec2_2004")
GIRDER = {
    "b": 500, "h": 1600, "d": 1450, "a": 1500, "plate": 400, "fc": 36, "fy": 450, "rho": 0.012,
    "rho_v": 0.004, "rho_h": 0.004,
}  # fmt: skip
BARS = {"rho_v": None, "rho_h": None, "Av": 700, "Ah": 700, "s_v": 150, "s_h": 150}
SHALLOW = BARS | {"d": 900, "h": 1000, "a": 900}


def girder(**changes):
    return {name: x for name, x in (GIRDER | changes).items() if x is not None}


def least(model, name, bound, clause="", **more):
    return model, name, bound, 0.999, clause, more


def most(model, name, bound, clause="", **more):
    return model, name, bound, 1.001, clause, more


RULES = [
    *(rule for web in ("rho_v", "rho_h") for rule in (
        least("aci318_19", web, 0.0025, "9.9.3.1"),
        least("aashto_2020", web, 0.003, "5.8.2.6"),
        least("csa_a23_3", web, 0.002, "11.4.5"),
        least("ec2_2004", web, 0.002, "9.7"),
        least("ec2_2004", web, 0.0025, "9.7", b=120),
    )),
    *(rule for spacing in ("s_v", "s_h") for rule in (
        most("aci318_19", spacing, 290, "9.9.4.3", **BARS),
        most("aci318_19", spacing, 304.8, "9.9.4.3", **BARS, d=1800, h=2000),
        most("aashto_2020", spacing, 304.8, **BARS),
        most("aashto_2020", spacing, 225, **SHALLOW),
        most("csa_a23_3", spacing, 300, **BARS),
        most("ec2_2004", spacing, 300, "9.7", **BARS),
        most("ec2_2004", spacing, 240, "9.7", **BARS, b=120),
    )),
    least("aci318_19", "rho", 1.5 / 450, "9.6.1.2"),
    least("aci318_19", "rho", 1.4 / 450, "9.6.1.2", fc=25),
    least("csa_a23_3", "rho", 1.2 * 1600 / (450 * 1450)),
    least("ec2_2004", "rho", 0.26 * 2.7 / 450, "9.2.1.1", fc=27),
    least("ec2_2004", "rho", 0.26 * 2.12 * math.log(8.8) / 450, "9.2.1.1", fc=70),
    least("ec2_2004", "rho", 0.0013, "9.2.1.1", fc=16),
    most("aci318_19", "fy", 551.6), least("aci318_19", "fc", 17),
    most("aashto_2020", "fy", 517.2), most("aashto_2020", "fc", 103.5),
    most("csa_a23_3", "fy", 500), least("csa_a23_3", "fc", 20), most("csa_a23_3", "fc", 80),
    least("ec2_2004", "fy", 400), most("ec2_2004", "fy", 600),
    least("ec2_2004", "fc", 12), most("ec2_2004", "fc", 90),
]  # fmt: skip


@pytest.mark.parametrize(("model", "name", "bound", "beyond", "clause", "more"), RULES)
def test_each_rule_on_either_side_of_its_limit(model, name, bound, beyond, clause, more):
    on_it, past_it = (girder(**more | {name: x}) for x in (bound, bound * beyond))
    assert kernels.evaluate(model, **on_it)["status"] == 0
    assert kernels.evaluate(model, **past_it)["status"] == 2
    (reason,) = studies.explain(model, **past_it).reasons
    value, *_, limit = map(float, re.findall(r"(?:= |above |below )([\d.]+)", reason))
    scale = 100 if name.startswith("rho") else 1
    assert (value, limit) == approx((scale * bound * beyond, scale * bound), rel=5e-4)
    assert f"{name} = " in reason
    assert not clause or reason.endswith(f"clause {clause}")
    flags = studies.predict(pd.DataFrame([on_it, past_it]), model)
    assert list(flags[f"status_{model}"]) == [0, 2]


@pytest.mark.parametrize("model", CODES)
def test_a_beam_that_breaks_a_rule_never_passes(model):
    assert studies.explain(model, **girder(V_u=300)).verdict.startswith("Passes")
    verdict = studies.explain(model, **girder(V_u=300, rho_v=0, rho_h=0)).verdict
    assert verdict.startswith("Not verified")
    assert "rho_v = 0% is below" in verdict


def test_aci_waives_the_least_steel_for_a_third_more_than_is_needed():
    beam = girder(rho=0.002)
    tie = kernels.evaluate("aci318_19", "V_design", **beam)["V_design"]
    assert list(kernels.evaluate("aci318_19", **beam, V_u=tie * [0.749, 0.751])["status"]) == [0, 2]
    assert "waived" in studies.explain("aci318_19", **beam, V_u=0.7 * tie.item()).sheet()


def checks_by_hand(model, x, a, plate, w_s):
    """The least design capacity in kN at each node depth, from the manual's tables."""
    gamma_c, gamma_s = kernels.MODELS[model].factors.values()
    fc, b, d, As = x["fc"], x["b"], x["d"], x["rho"] * x["b"] * x["d"]
    theta, w_t, nu = np.arctan((d - w_s / 2) / a), 2 * (x["h"] - d), 1 - fc / 250
    sin, cos, tan, concrete = np.sin(theta), np.cos(theta), np.tan(theta), fc * b / gamma_c
    bottom, top = w_t * cos + x["plate_support"] * sin, w_s * cos + plate * sin
    U, back_face, more = concrete * np.minimum(bottom, top) * sin, w_t * tan, []
    has_web = x["rho_v"] > 0
    if model == "aci318_19":
        ccc, cct, root = 0.85, 0.68, fc**0.5 * b * d / gamma_c
        cracking = 0.42 * tan * min((2 / (1 + 0.004 * d)) ** 0.5, 1) * root
        diagonal = 0.6375 * U if has_web else np.clip(cracking, 0.34 * U, 0.6375 * U)
        more = [0.83 * root]
    elif model == "aashto_2020":
        inclined = np.clip(0.85 - fc / 137.9, 0.45, 0.65)
        ccc, cct, inclined = (0.85, 0.7, inclined) if has_web else (0.45, 0.45, 0.45)
        diagonal, back_face = inclined * U, np.inf
    elif model == "ec2_2004":
        ccc, cct, diagonal = nu, 0.85 * nu, 0.6 * nu * U
    else:  # V·(p + q·V) = the unsoftened strut, with the tie's strain under V
        ccc, cct, strut = 0.85, 0.75, concrete * bottom * sin
        p, q = 0.8 + 0.34 / tan**2, 170 * (1 + 1 / tan**2) / (tan * As * 200_000)
        diagonal = np.minimum((np.sqrt(p**2 + 4 * q * strut) - p) / (2 * q), 0.85 * strut)
    nodes = (cct * back_face, cct * bottom * sin, cct * x["plate_support"])
    nodes += (ccc * w_s * tan, ccc * top * sin, ccc * plate)
    every = [As * x["fy"] * tan / gamma_s, diagonal, *more, *(concrete * k for k in nodes)]
    return np.min(np.broadcast_arrays(*every), axis=0) / 1000


@pytest.mark.parametrize("model", CODES)
@examples(4)
@given(seeds)
def test_both_spans_against_a_search_of_every_depth(model, seed):
    draw, n = np.random.default_rng(seed).uniform, 60
    d = draw(400, 2500, n)
    beams = {
        "b": draw(200, 900, n), "d": d, "h": d * draw(1.04, 1.25, n), "a": d * draw(0.4, 1.6, n),
        "fc": draw(20, 80, n), "fy": draw(400, 550, n), "rho": draw(0.004, 0.04, n),
        "plate_load": d * draw(0.1, 0.7, n), "plate_support": d * draw(0.1, 0.7, n),
        "rho_v": 0.004 * (draw(size=n) < 0.6), "P_u": draw(300, 4000, n), "w_u": draw(0, 300, n),
    }  # fmt: skip
    beams |= {"span": beams["a"] * draw(2.01, 4, n), "rho_h": beams["rho_v"]}
    ours = kernels.evaluate(model, **beams, n_loads=1)["utilisation"]
    for i in range(n):
        x = {name: values[i] for name, values in beams.items()}
        w_s, spans = x["d"] * np.geomspace(0.002, 1, 20_000), []
        for a in (x["a"], x["span"] - x["a"]):
            share = 1 - a / x["span"]
            shear = x["P_u"] * share + x["w_u"] * x["span"] / 2000
            spans.append(shear / checks_by_hand(model, x, a, share * x["plate_load"], w_s))
        best = np.max(spans, axis=0).min()
        assert best * (1 - 4e-4) <= ours[i] <= best * (1.002 if x["rho_v"] else 1.04)


def test_loads_stand_for_the_shear():
    def used(**loads):
        return kernels.evaluate("aci318_19", **girder(**loads))["utilisation"]

    assert used(P_u=900) == used(V_u=900)
    assert used(P_u=900, w_u=50, span=6000) == approx(used(V_u=1050, span=6000))
    assert used(P_u=900, n_loads=1) == approx(used(V_u=450, n_loads=1))
    assert used(P_u=900, n_loads=1, span=4500) == approx(used(V_u=600, n_loads=1, span=4500))
    assert used(P_u=900, w_u="1 klf", span=6000) == approx(used(V_u=943.7817, span=6000))
    for loads, message in (
        ({"P_u": 900, "V_u": 900}, "two ways"),
        ({"P_u": 900, "w_u": 50}, "w_u needs span"),
        ({"V_u": 900, "w_u": 50, "span": 6000}, "Give P_u in place of V_u"),
    ):
        with pytest.raises(InputError, match=message):
            used(**loads)


@pytest.mark.parametrize("model", ["sst", "russo", "calibrated_v2"])
def test_any_model_is_checked_on_its_far_span(model):
    beam = girder(a=700, rho=0.03)
    found = kernels.evaluate(model, **beam, P_u=1000, w_u=400, span=4000, n_loads=1, phi=0.6)
    near, far = kernels.evaluate(model, **beam | {"a": [700, 3300]})["V"]
    assert found["V"] == approx(near)
    assert found["utilisation"] == approx(max(1625 / near, 975 / far) / 0.6)


@pytest.mark.parametrize(("model", "bound"), [("ec2_2004", 2), ("russo", 2.5)])
def test_a_slender_far_span_is_flagged_under_a_load(model, bound):
    beam = girder(span=1500 + 1450 * bound * np.array([1, 1.001]), rho=0.03)
    assert list(kernels.evaluate(model, **beam, n_loads=1, V_u=500, phi=0.7)["status"] & 2) == [
        0,
        2,
    ]
    assert not np.any(kernels.evaluate(model, **beam, n_loads=2, V_u=500, phi=0.7)["status"] & 2)
    assert not np.any(kernels.evaluate(model, **beam, n_loads=1)["status"] & 2)


def test_a_flat_strut_in_the_far_span_is_flagged():
    done = studies.explain("aci318_19", **girder(span=4390, n_loads=1, P_u=900, rho=0.02))
    assert done.spans[1]["theta"] < 25 < done.spans[0]["theta"]
    assert "flatter than 25° in the far span" in done.verdict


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


def test_the_loads_work_in_tables_sweeps_and_procedures(tmp_path):
    loads = {"P_u": 1500, "w_u": 40, "span": 4000, "n_loads": 1}
    right = kernels.evaluate("ec2_2004", **girder(**loads))["utilisation"]
    frame = pd.DataFrame([girder(**loads), girder(**loads) | {"span": np.nan}])
    found = studies.predict(frame, "ec2_2004", column={"P_u": "P_u", "w_u": "w_u"})
    assert_allclose(found.utilisation_ec2_2004, [right, np.nan])
    assert "w_u needs span" in found.problem[1]
    grid = sweep.Grid(**girder(**without(loads, "w_u")), tied={"w_u": "20 kN/m + b*h/40000"})
    assert sweep.run("ec2_2004", grid).utilisation.item() == approx(right)
    steel = [
        kernels.evaluate("sfrc_aci_design", **girder(rho=None, phi=0.75, span=4000, **x))["As"]
        for x in ({"P_u": 1500, "w_u": 40}, {"V_u": 1580})
    ]
    assert steel[0] == approx(steel[1])


@pytest.mark.parametrize("beams", [None, {"A": {"P_u": "900 kN"}}])
def test_a_study_may_still_use_those_names_for_its_own(beams):
    own = {"w_u": 30, "fck": 28} | ({} if beams else {"P_u": "900 kN"})
    tied = {"V_u": "P_u/2 + w_u*5", "fc": "fck + 8"}
    found = sweep.run("aci318_19", sweep.Grid(**girder(fc=None, **own), tied=tied, beams=beams))
    assert found.utilisation.item() == approx(
        kernels.evaluate("aci318_19", **girder(V_u=600))["utilisation"]
    )


@pytest.mark.parametrize(
    ("model", "changes", "words"),
    [
        ("aci318_11", {"span": 4390}, "flatter than 25° in the far span"),
        ("russo", {"span": 4800, "rho_v": 0}, "in the far span, a/d is above 2 with under 0.1%"),
    ],
)
def test_the_far_span_has_the_range_of_the_near_one(model, changes, words):
    done = studies.explain(model, **girder(**changes, n_loads=1, P_u=300, phi=0.7, rho=0.03))
    assert done.verdict.startswith("Not verified")
    assert words in done.verdict


def test_beta_is_said_to_be_that_of_the_near_span():
    grid = sweep.Grid(**girder(span=[3000, 4000, 6000], n_loads=1, dead=900))
    random = {"model_error": {"dist": "lognormal", "mean": 1, "cov": 0.2}}
    found = studies.reliability("csa_a23_3", grid, random, "form")
    assert list(found.status[0] & 2) == [0, 0, 2]
    assert "for the span a alone" in found.attrs["notes"]


def test_a_phi_given_as_a_gamma_is_not_verified():
    verdict = studies.explain("csa_a23_3", **girder(V_u=900, gamma_c=0.65)).verdict
    assert verdict.startswith("Not verified")
    assert "own factors are replaced by the gamma_c" in verdict


def test_predict_says_where_passing_depends_on_n_loads():
    beam = girder(plate=None, plate_load=300, plate_support=600)
    two = kernels.evaluate("aci318_19", "V_design", **beam)["V_design"].item()
    frame = pd.DataFrame([beam | {"V_u": share * two} for share in (0.2, 0.99, 1.1)])
    found = studies.predict(frame, "aci318_19", column={"V_u": "V_u"})
    assert ["depends on n_loads" in text for text in found.problem] == [False, True, False]


def test_a_printed_answer_passes_its_own_sheet(cli):
    beam = girder(rho=None, w_u=40, span=4000, n_loads=1)
    lines = ['study = { kind = "design", models = ["aci318_19"] }', 'solve.input = "As"']
    lines += ["grid.P_u = [1900, 2000, 2100, 2200]", *(f"beam.{k} = {x}" for k, x in beam.items())]
    Path("s.toml").write_text("\n".join(lines))
    answers = re.findall(r"P_u = (\d+) kN: As = (\d+)", cli("run", "s.toml", "--out", "out").out)
    assert len(answers) == 4
    for P_u, As in answers:
        assert studies.explain("aci318_19", **beam, P_u=P_u, As=As).verdict.startswith("Passes")


def test_a_design_is_one_that_the_code_allows(cli):
    printed = cli("run", DATA / "studies" / "stirrup_spacing.toml", "--out", "out").out
    found = sweep.open("out/results.zarr")
    assert_allclose(found.s_v, 304.8)
    assert not found.status.any()
    assert "aci318_19: s_v = 12 in" in printed
    assert "aashto_2020: s_v = 12 in" in printed


def test_a_design_says_when_only_a_flagged_answer_exists():
    grid = sweep.Grid(**girder(**BARS | {"s_v": None}, fy=[450, 600], V_u=500, n_loads=2))
    found = studies.design("aci318_19", grid, "s_v").isel(model=0)
    assert_allclose(found.s_v, 290)  # the rule that it can meet still holds
    assert list(found.status) == [0, 2]
    assert "In 1 of 2 cells only a flagged answer exists" in found.attrs["notes"]


@pytest.mark.parametrize("model", CODES)
@pytest.mark.parametrize("solved", ["As", "rho_v", "fc", "b"])
def test_a_designs_own_sheet_passes_it_and_nothing_less(model, solved):
    beam = without(girder(P_u=1200, w_u=60, span=4000, n_loads=1), solved.replace("As", "rho"))
    x = studies.design(model, sweep.Grid(**beam), solved)[solved].item()
    assert studies.explain(model, **beam, **{solved: x}).verdict.startswith("Passes")
    if (solved, x) != ("fc", 15):
        assert not studies.explain(model, **beam, **{solved: 0.999 * x}).verdict.startswith(
            "Passes"
        )


def test_a_design_to_a_target_beta_keeps_the_limits():
    random = {"model_error": {"dist": "lognormal", "mean": 1, "cov": 0.2}}
    grid = sweep.Grid(**girder(rho_v=None, dead=200))
    found = studies.design("ec2_2004", grid, {"input": "rho_v", "target_beta": 3}, random=random)
    assert found.rho_v.item() == approx(0.002, rel=1e-5)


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


@pytest.mark.parametrize(
    ("name", "written", "value"),
    [
        *(("a", x, 77 * 25.4) for x in ("6'-5\"", "6ft 5in", "6' 5''", "6′5″", "6 ft - 5 in.")),
        ("a", "6'-5 1/2\"", 77.5 * 25.4), ("a", "6'", 72 * 25.4), ("plate", "15 3/4 in", 400.05),
        ("a", "2M", 2000), ("As", "10-35M", 10_000), ("As", "4-55M + 2-10M", 10_200),
        ("As", "2 15M + 2x20M + 2-25M + 2-30M + 2-45M", 6400),
        ("fc", "C35/45", 35), ("fcu", "C35/45", 45),
    ],
)  # fmt: skip
def test_what_drawings_say(name, written, value):
    beam = without(GIRDER, name, {"As": "rho", "fcu": "fc"}.get(name))
    right = kernels.evaluate("csa_a23_3", **beam, **{name: value})["V"]
    assert kernels.evaluate("csa_a23_3", **beam, **{name: written})["V"] == approx(right)
    table = pd.read_csv(io.StringIO(pd.DataFrame([beam | {name: written}]).to_csv(index=False)))
    table.columns = [
        f"{k} (mm)"
        if k in ("b", "h", "d", "a", "plate") and k != name
        else f"{k} (MPa)"
        if k in ("fc", "fy")
        else k
        for k in table
    ]
    assert studies.predict(table, "csa_a23_3").V_csa_a23_3[0] == approx(right)


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("a", "6'-13\""),
        ("a", "6'-5"),
        ("As", "4-40M"),
        ("As", "35M"),
        ("fc", "C35"),
        ("fc", "C45/35"),
        ("fy", "C35/45"),
    ],
)
def test_what_could_mean_two_things_is_refused(name, written):
    with pytest.raises(InputError, match=name):
        kernels.evaluate(
            "csa_a23_3", **without(GIRDER, name.replace("As", "rho")) | {name: written}
        )


def test_fck_is_fc():
    beam, right = without(GIRDER, "fc"), kernels.evaluate("ec2_2004", **GIRDER)["V"]
    assert kernels.evaluate("ec2_2004", **beam, fck=36)["V"] == right
    assert sweep.run("ec2_2004", sweep.Grid(**beam, fck=[36])).V.sel(fc=36).item() == approx(right)
    assert studies.explain("ec2_2004", **beam, fck="C36/45").values["V"] == right
    with pytest.raises(InputError, match="two ways"):
        kernels.evaluate("ec2_2004", **GIRDER, fck=36)
