"""Our pages in a real browser."""

import math
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import kernels
import studies
import sweep
from kernels.engine import Program
from kernels.engine.javascript import EXPRESSIONS, as_javascript
from kernels.extend import find_models
from studies.figures.view import OUTSIDE, View
from studies.kinds.optimise.study import Optimisation
from studies.kinds.reliability.study import Reliability
from studies.kinds.sensitivity.study import sensitivity_job
from studies.papers.reproduction import PAPERS
from studies.report.page import all_but_figures, page
from sweep.extend import Sweep
from tests.studies.kinds.optimise.girders import CHOOSE, under_a_column
from tests.support import BEAM, ROOT, girder, operation_on_samples, without

TITLE = "</script><img src=x onerror=\"document.title='hit'\"> $x_$ {{ 7 * 7 }}"
AXES = {"a_d": [0.5, 1, 2.5], "fc": [20, 40], "rho_v": [0, 0.004, 0.008]}
GRID = sweep.Grid(**BEAM | AXES)


@pytest.fixture
def tab():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        tab, faults = browser.new_context(offline=True).new_page(), []
        tab.on("pageerror", lambda error: faults.append(error))
        tab.on("console", lambda message: message.type == "error" and faults.append(message.text))
        local = ("file:", "data:", "blob:")
        tab.on("request", lambda asked: asked.url.startswith(local) or faults.append(asked.url))
        yield tab
        browser.close()
    assert not faults


@pytest.fixture
def show(tab, tmp_path):
    def open_report(job, **attrs):
        text = page(all_but_figures(job.run().assign_attrs(attrs), job, {"invalid": 0}), {}, {})
        (tmp_path / "report.html").write_text(text, "utf-8")
        tab.goto((tmp_path / "report.html").as_uri())
        return tab

    return open_report


def read_first_corner(tab):
    tab.evaluate("draw().then(() => null)")
    tab.press("#plot", "ArrowLeft")
    return tab.inner_text("#readout")


@pytest.mark.parametrize("kind", ["beam", "strut", "design"])
def test_the_pages_numbers_are_the_engines_for_every_model(show, kind):
    models = [x for x in (kernels.MODELS | kernels.PROCEDURES).values() if x.kind == kind]
    fixed = (
        BEAM
        | {"v_f": 0.005, "length": 900}
        | ({"V_u": 700, "phi": 0.75} if kind == "design" else {})
    )
    fixed = {name: x for name, x in fixed.items() if name in models[0].accepts}
    job = Sweep(models, sweep.Grid(**fixed | {"fc": [20, 40], "rho_v": [0, 0.01]}), None)
    tab, main = show(job), models[0].main
    fc, rho_v = np.linspace(3, 130, 41), np.linspace(0, 0.012, 13)
    script = """([model, main, along]) => {
        const found = state.source.values(model, [main, "status"], { ...state.at, b: 410 }, along);
        return [[...found[main]], [...found.status]];
    }"""
    for i, model in enumerate(models):
        values, status = tab.evaluate(script, [i, main, {"fc": list(fc), "rho_v": list(rho_v)}])
        moved = {"b": 410, "fc": fc, "rho_v": rho_v[:, None]}
        expected = kernels.evaluate(model, **fixed | moved)
        assert_allclose(values, expected[main].ravel(), rtol=1e-13, err_msg=model.name)
        assert status == expected["status"].ravel().tolist(), model.name


def test_the_reader_steers_the_chart_and_saves_it(show):
    def strength(model, **point):
        return f"V = {kernels.evaluate(model, **BEAM | point)['V']:.5g} kN"

    tab = show(Sweep(find_models(["sst", "sfrc_aci"]), GRID, ["V", "mode"]), title=TITLE)
    assert tab.title() == tab.inner_text("h1") == TITLE
    assert "on the stored grid" in read_first_corner(tab)
    ends = "[plot.layout.coloraxis.cmin, plot.layout.coloraxis.cmax]"
    scale = tab.evaluate(ends)
    assert 0 < scale[0] < scale[1]
    tab.fill("#type-rho_v", "0.73")
    tab.press("#type-rho_v", "Enter")
    said = read_first_corner(tab)
    assert strength("sst", a_d=0.5, fc=20, rho_v=0.0073) in said
    assert all(words in said for words in ("computed in this page", "governed by", "rho_v"))
    assert tab.evaluate(ends) == scale
    with tab.expect_download() as download:
        tab.click("#save-csv")
    saved = pd.read_csv(download.value.path())
    assert len(saved) == 2 * 200 * 200
    assert f"V = {saved['V (kN)'][0]:.5g} kN" == strength("sst", a_d=0.5, fc=20, rho_v=0.0073)
    with tab.expect_download() as download:
        tab.click("#save-picture")
    assert download.value.path().read_bytes().startswith(b"\x89PNG")
    tab.set_viewport_size({"width": 390, "height": 800})
    tab.reload()
    assert tab.evaluate("document.documentElement.scrollWidth") <= 390


def test_a_model_that_cannot_be_traced_keeps_stored_values(show):
    @kernels.model
    def stubborn(a_d, fc):
        return 1000 * math.erf(fc / 40) / a_d

    axes = {"a_d": np.linspace(0.5, 2, 900), "fc": np.linspace(20, 80, 900)}
    tab = show(Sweep(find_models("stubborn"), sweep.Grid(**BEAM | axes), None))
    assert "of 900" in tab.inner_text("#thinned")
    assert f"V = {2000 * math.erf(0.5):.5g} kN" in read_first_corner(tab)


@pytest.mark.parametrize("grid", [GRID, sweep.Grid(**BEAM)])
def test_every_output_of_a_study_with_more_axes_can_be_read(show, grid):
    job = sensitivity_job("sst", grid, method="local", inputs=["fc", "b"])
    tab = show(job)
    for name in job.variables.keys() - {"status"}:
        tab.select_option("#pick-output", name)
        assert f": {name} = " in read_first_corner(tab)


@pytest.mark.parametrize("model", ["aci318_19", "aashto_2020", "csa_a23_3", "sfrc_aci", "sst"])
def test_the_calculation_sheet_prints_on_one_page(tab, tmp_path, model):
    beam = {"b": "24 in", "h": "72 in", "d": "66 in", "a": "84 in", "plate": "24 in"}
    beam |= {"fc": "5000 psi", "fy": "60 ksi", "As": "12 #9", "V_u": "400 kip"}
    beam |= {"Av": "2 #5", "s_v": "8 in", "Ah": "2 #5", "s_h": "8 in"}
    beam |= {} if kernels.MODELS[model].factors else {"phi": 0.75}
    studies.explain(model, **beam, units="US").save(tmp_path / "sheet.html", TITLE)
    tab.goto((tmp_path / "sheet.html").as_uri())
    assert tab.inner_text("h1") == TITLE
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type\s*/Page\b", tab.pdf(format=paper))) == 1, paper


def test_each_operation_gives_the_engines_bits_in_javascript(tab):
    tab.add_script_tag(path=ROOT / "studies" / "report" / "engine.js")
    script = """([graph, expressions, x, y]) => {
        const inputs = { x: Float64Array.from(x), y: Float64Array.from(y) };
        return [...compile(graph, expressions, ["y"], ["x", "y"])(inputs, x.length).y];
    }"""
    for name in EXPRESSIONS:
        result, inputs = operation_on_samples(name)
        arguments = [
            as_javascript({"y": result}),
            EXPRESSIONS,
            *(x.tolist() for x in inputs.values()),
        ]
        assert_array_equal(
            tab.evaluate(script, arguments), Program({"y": result})(inputs)["y"], name
        )


def test_values_beyond_a_held_scale_are_marked(show):
    tab = show(Sweep(find_models("sst"), GRID, None))
    read_first_corner(tab)
    assert not tab.is_visible("#beyond")
    tab.evaluate("state.at.b = 3000")
    read_first_corner(tab)
    assert tab.is_visible("#beyond")
    assert "above the held scale" in tab.evaluate("plot.data.map((trace) => trace.name)")
    tab.click("#rescale")
    read_first_corner(tab)
    assert not tab.is_visible("#beyond")
    strongest = kernels.evaluate("sst", **BEAM | {"b": 3000, "a_d": 0.5, "fc": 40, "rho_v": 0.004})[
        "V"
    ]
    assert tab.evaluate("plot.layout.coloraxis.cmax") == pytest.approx(strongest, rel=0.01)


def test_symbols_and_statistics_are_for_people(show):
    random = {"fc": {"dist": "lognormal", "bias": 1.15, "cov": 0.12}}
    random["model_error"] = {"from": "recorded"}
    grid = sweep.Grid(**BEAM | AXES, dead=900)
    tab = show(Reliability("sst", grid, random, method="form"))
    read_first_corner(tab)
    assert "ρ<sub>v</sub>" in tab.inner_html("#controls")
    assert "<sub>c</sub>" in tab.evaluate("plot.layout.yaxis.title.text")
    row = tab.locator("tr", has_text="lognormal").first.text_content()
    assert "1.15" in row and "0.12" in row
    assert not re.search(r"\{['\"]|\b[0-9a-f]{12,}\b", tab.inner_text("body"))


def test_on_a_phone_the_chart_and_a_slider_are_seen_together(show, tab):
    tab.set_viewport_size({"width": 390, "height": 800})
    read_first_corner(show(Sweep(find_models(["sst", "russo"]), GRID, None)))
    tab.evaluate("plot.scrollIntoView()")
    slider = tab.locator("#slide-rho_v").bounding_box()
    assert tab.locator("#plot").bounding_box()["y"] + 300 < slider["y"] < 800 - slider["height"]


@pytest.mark.parametrize("paper", PAPERS)
def test_a_papers_tables_are_whole_at_1280_px(tab, cli, paper):
    cli("reproduce", paper, "--out", "out")
    tab.set_viewport_size({"width": 1280, "height": 800})
    tab.goto(Path("out/report.html").resolve().as_uri())
    hidden = "tables => tables.map((x) => x.scrollWidth - x.clientWidth)"
    assert set(tab.eval_on_selector_all(".scrolls", hidden)) == {0}
    assert not [x for x in tab.locator("td").all_inner_texts() if re.fullmatch(r"[-−]0\.?0*", x)]


def test_a_beta_chart_says_how_it_was_designed_and_judged(show):
    rule = {"model": "aci318_19", "phi": 0.75, "dead_factor": 1.2, "live_factor": 1.6}
    random = {"fc": {"dist": "truncated_normal", "bias": 1.2, "std": 5, "low": 15}}
    random["model_error"] = {"from": "recorded"}
    tab = show(Reliability("russo", GRID, random, rule | {"live_fraction": 0.5}, method="form"))
    read_first_corner(tab)
    heading = " ".join(" ".join(tab.evaluate("heading()")).split())
    assert "Designed by ACI 318-19 with φ = 0.75" in heading and "ρv = 0.4%" in heading
    assert "shear only" in heading and "ACI 318-19" in tab.inner_text("#design")
    assert tab.evaluate("plot.layout.annotations[0].text").startswith("Judged by: Russo")
    assert "before it is cut" in tab.locator("tr", has_text="truncated normal").first.inner_text()
    for name in tab.evaluate("Object.keys(data.outputs)"):
        tab.select_option("#pick-output", name)
        assert not tab.is_visible("#beyond"), name  # the scale was made from these very values


def test_a_few_flagged_samples_do_not_mark_a_cell(show):
    grid = sweep.Grid(**BEAM | {"fc": [30, 40], "b": [200, 300], "a_d": 1.8})
    job = sensitivity_job("sst", grid, random={"a_d": {"dist": "normal", "bias": 1, "std": 0.1}})
    tab = show(job)
    assert "outside" in read_first_corner(tab)
    assert "outside the model's range" not in tab.evaluate("plot.data.map((trace) => trace.name)")


def test_the_chart_and_the_figures_mark_the_cells_whose_samples_are_mostly_outside(show):
    """sst holds up to a/d = 2, which 2% of the samples pass at 1.8, and 98% at 2.2."""
    grid = sweep.Grid(**BEAM | {"a_d": [1.8, 2.2], "fc": [30, 40]})
    job = sensitivity_job("sst", grid, random={"a_d": {"dist": "normal", "bias": 1, "std": 0.1}})
    assert show(job).evaluate("[...view.panels[0].marks]") == [0, 2, 0, 2]
    view = View(job.run(), None, ["a_d", "fc"], None, None, None)
    assert view.values({"model": 0, "input": 0}, view.flags()[OUTSIDE]).tolist() == [[0, 1], [0, 1]]


def test_named_beams_fill_the_chart(show):
    beams = {"TG-1": {"b": 300}, "TG-2": {"b": 400, "a_d": 3}, "TG-3": {"b": 500}}
    grid = sweep.Grid(**without(BEAM, "b") | {"fc": [30, 40]}, beams=beams)
    tab = show(Sweep(find_models("sst"), grid, None))
    read_first_corner(tab)
    assert tab.evaluate("plot.layout.yaxis.range") == [-0.5, 2.5]


def test_every_printed_page_carries_the_project_the_member_and_its_number(tab, tmp_path):
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not on the PATH")
    done = studies.explain("ec2_2004", **girder(P_u=2400, w_u=30, span=4200, n_loads=1))
    done.save(tmp_path / "sheet.html", project='Quay "7"</style>', member="TG\\1")
    tab.goto((tmp_path / "sheet.html").as_uri())
    printed = subprocess.run(["pdftotext", "-", "-"], input=tab.pdf(), capture_output=True).stdout
    pages = printed.decode().split("\f")[:-1]
    assert len(pages) == 2
    for number, text in enumerate(pages, 1):
        assert 'Quay "7"</style> · TG\\1' in text
        assert f"Page {number} of 2" in text


def test_the_page_works_out_a_table_of_loads(show):
    loads = {"C1": {"x": [1000, 2000], "dead": 900, "live": 400}, "floor": {"dead": 30}}
    job = Sweep(
        "aci318_19", sweep.Grid(**girder(a=None, span=4200, fc=[30, 40]), loads=loads), None
    )
    tab = show(job)
    corner = job.run().utilisation.isel(model=0, C1_x=0, fc=0).item()
    assert f"{corner:.5g}" in read_first_corner(tab)
    assert "live load of C1" in tab.inner_text("body")


@pytest.mark.parametrize("minimise", ["cost", ["cost", "carbon"]])
def test_pointing_at_a_cell_shows_its_winner_or_else_what_blocks_it(show, minimise):
    grid = under_a_column({"x": [1900, 2400], "live": [200, 9000]})
    job = Optimisation("ec2_2004", grid, CHOOSE, {"minimise": minimise})
    found = job.run().isel(model=0, column_x=0, front=0, missing_dims="ignore")
    tab = show(job)
    text = read_first_corner(tab)
    assert f"h = {found.h[0]:g} mm · b = {found.b[0]:g} mm" in text
    assert re.search(r"fc = C\d\d/\d\d · As = \dH\d\d", text) and "nearest" not in text
    tab.press("#plot", "ArrowUp")
    text = tab.inner_text("#readout")
    assert "blocked_by = " in text and f"nearest_h = {found.nearest_h[1]:g} mm" in text
    assert "· h = " not in text and "invalid input" not in text
