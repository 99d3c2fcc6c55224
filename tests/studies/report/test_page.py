"""Our pages in a real browser."""

import io
import math
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import kernels
import studies
import sweep
from kernels.engine import Program
from kernels.engine.javascript import EXPRESSIONS, as_javascript
from kernels.extend import find_models
from studies.figures.view import View
from studies.kinds.design.study import design_job
from studies.kinds.optimise.study import Optimisation
from studies.kinds.reliability.study import Reliability
from studies.kinds.sensitivity.study import sensitivity_job
from studies.report.export import export, rows_to_export
from studies.results.marks import Mark
from studies.study_files.reading import read_with_record
from sweep.extend import Sweep
from tests.studies.kinds.optimise.girders import CHOOSE, under_a_column
from tests.studies.report.reading import (
    ERROR,
    MC_BEAM,
    dead_loads_for,
    keys,
    read_first_corner,
    type_into,
)
from tests.support import BEAM, ROOT, girder, operation_on_samples, without

TITLE = "</script><img src=x onerror=\"document.title='hit'\"> $x_$ {{ 7 * 7 }}"
LOWEST_TITLE = """Math.max(
    ...[...plot.querySelectorAll("[class$=title]")].map((x) => x.getBoundingClientRect().bottom)
)"""
AXES = {"a_d": [0.5, 1, 2.5], "fc": [20, 40], "rho_v": [0, 0.004, 0.008]}
GRID = sweep.Grid(**BEAM | AXES)


def box_of(tab, selector):
    return tab.evaluate(
        "(x) => document.querySelector(x).getBoundingClientRect().toJSON()", selector
    )


def settle(tab):
    """Wait for what a resize or the pointer sets off."""
    tab.evaluate(
        "new Promise((done) => setTimeout(() => requestAnimationFrame(() => done(null)), 250))"
    )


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
    assert all(words in said for words in ("computed in this page", "governing check: ", "ρv"))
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


def test_a_model_that_cannot_be_traced_is_in_the_opening_chart(show):
    @kernels.model
    def stubborn(a_d, fc):
        return 1000 * math.erf(fc / 40) / a_d

    axes = {"a_d": np.linspace(0.5, 2, 900), "fc": np.linspace(20, 80, 900)}
    models = ["sst", "russo", "aci318_19", "ec2_2004", "stubborn"]
    tab = show(Sweep(find_models(models), sweep.Grid(**BEAM | axes), None))
    assert "of 900" in tab.inner_text("#thinned")
    assert f"stubborn: V = {2000 * math.erf(0.5):.5g} kN" in read_first_corner(tab)
    tab.select_option("#pick-source", "computed")
    assert "stubborn (only from the store)" in tab.inner_text("#controls")


@pytest.mark.parametrize("grid", [GRID, sweep.Grid(**BEAM)])
def test_every_output_of_a_study_with_more_axes_can_be_read(show, grid):
    job = sensitivity_job("sst", grid, method="local", inputs=["fc", "b"])
    tab = show(job)
    found = job.run().isel(model=0, a_d=0, fc=0, rho_v=1, input=0, missing_dims="ignore")
    for name in ("elasticity", "derivative", "derivative_below", "V"):
        tab.select_option("#pick-output", name)
        assert f" = {found[name].item():.5g}" in read_first_corner(tab)


@pytest.mark.parametrize("model", ["aci318_19", "aashto_2020", "csa_a23_3", "sfrc_aci", "sst"])
def test_the_calculation_sheet_prints_on_one_page(chromium_tab, tmp_path, model):
    tab = chromium_tab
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
    assert "above the held scale" in keys(tab)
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
    assert re.search(r"lognormal\s1.15 × nominal\sCOV = 0.12", tab.inner_text("body"))
    assert not re.search(r"\{['\"]|\b(?=\d*[a-f])[0-9a-f]{12,}\b", tab.inner_text("body"))


def test_on_a_phone_the_chart_and_a_slider_are_seen_together(show, tab):
    tab.set_viewport_size({"width": 390, "height": 800})
    read_first_corner(show(Sweep(find_models(["sst", "russo"]), GRID, None)))
    tab.evaluate("plot.scrollIntoView()")
    slider = box_of(tab, "#slide-rho_v")
    assert box_of(tab, "#plot")["top"] + 300 < slider["top"] < slider["bottom"] < 800


def test_a_beta_chart_says_how_it_was_designed_and_judged(show):
    rule = {"model": "aci318_19", "phi": 0.75, "dead_factor": 1.2, "live_factor": 1.6}
    random = {"fc": {"dist": "truncated_normal", "bias": 1.2, "std": 5, "low": 15}}
    random["model_error"] = {"from": "recorded"}
    tab = show(Reliability("russo", GRID, random, rule | {"live_fraction": 0.5}, method="form"))
    read_first_corner(tab)
    heading = " ".join(" ".join(tab.evaluate("Object.values(heading()).flat()")).split())
    assert "Designed by ACI 318-19 with φ = 0.75" in heading and "ρv = 0.4%" in heading
    assert "shear only" in heading and "ACI 318-19" in tab.inner_text("#design")
    assert tab.evaluate("plot.layout.annotations[0].text").startswith("Judged by: Russo")
    assert re.search("truncated normal.*before it is cut", tab.inner_text("body"))
    for name in tab.evaluate("[...byId('pick-output').options].map((x) => x.value)"):
        tab.select_option("#pick-output", name)
        assert not tab.is_visible("#beyond"), name  # the scale was made from these very values


def test_a_few_flagged_samples_do_not_mark_a_cell(show):
    grid = sweep.Grid(**BEAM | {"fc": [30, 40], "b": [200, 300], "a_d": 1.8})
    job = sensitivity_job("sst", grid, random={"a_d": {"dist": "normal", "bias": 1, "std": 0.1}})
    tab = show(job)
    share = re.search(r"share of samples outside the model's range: (\S+)", read_first_corner(tab))
    assert float(share[1]) == pytest.approx(stats.norm.sf((2.08 - 1.8) / 0.1), abs=0.001)
    assert not [name for name in keys(tab) if "outside" in name]


def test_the_chart_and_the_figures_mark_the_cells_whose_samples_are_mostly_outside(show):
    """sst holds up to a/d = 2.08, which 0.3% of the samples pass at 1.8, and 88% at 2.2."""
    grid = sweep.Grid(**BEAM | {"a_d": [1.8, 2.2], "fc": [30, 40]})
    job = sensitivity_job("sst", grid, random={"a_d": {"dist": "normal", "bias": 1, "std": 0.1}})
    assert show(job).evaluate("[...view.panels[0].marks]") == [0, 2, 0, 2]
    view = View(job.run(), None, ["a_d", "fc"], None, None, None)
    assert view.values({"model": 0, "input": 0}, view.flags()[Mark.OUTSIDE][1]).tolist() == [
        [0, 1],
        [0, 1],
    ]


def test_named_beams_fill_the_chart(show):
    beams = {"TG-1": {"b": 300}, "TG-2": {"b": 400, "a_d": 3}, "TG-3": {"b": 500}}
    grid = sweep.Grid(**without(BEAM, "b") | {"fc": [30, 40]}, beams=beams)
    tab = show(Sweep(find_models("sst"), grid, None))
    read_first_corner(tab)
    assert tab.evaluate("plot.layout.yaxis.range") == [-0.5, 2.5]
    tab.press("#plot", "ArrowUp")
    assert re.search(r"TG-2.*\n+a/d = 3, b = 400 mm", tab.inner_text("#readout"))


def test_every_printed_page_carries_the_project_the_member_and_its_number(chromium_tab, tmp_path):
    tab = chromium_tab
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
    assert f"overall depth: {found.h[0]:g} mm" in text and f"width: {found.b[0]:g} mm" in text
    assert re.search(r"C\d\d/\d\d\s+main steel, by name: \dH\d\d", text) and "nearest" not in text
    tab.press("#plot", "ArrowUp")
    text = tab.inner_text("#readout")
    assert "no beam qualifies" in text and "what blocks the nearest beam: " in text
    assert f"overall depth, of the nearest beam: {found.nearest_h[1]:g} mm" in text
    assert "overall depth: " not in text and "invalid" not in text


def test_the_target_line_is_drawn_at_every_phi(show):
    """β = (1 − φ/bias)/0.2, so it passes 3 at a bias of 2.5φ."""
    rule = {"model": "sst", "phi": [0.38, 0.42], "dead_factor": 1, "live_factor": 1}
    rule |= {"live_fraction": 0, "target_beta": 3}
    error = {"model_error": {"dist": "normal", "bias": [0.9, 1, 1.1], "cov": 0.2}}
    tab = show(
        Reliability("sst", sweep.Grid(**MC_BEAM | {"fc": [30, 40]}), error, rule, method="form")
    )
    tab.select_option("#pick-y", "model_error_bias")
    line = "plot.data.find((x) => x.line?.width === 3 && !x.showlegend).y[0]"
    for phi, edge, short in (("0.38", 0.95, 2), ("0.42", 1.05, 4)):
        type_into(tab, "#type-phi", phi)
        assert tab.evaluate(line) == pytest.approx(edge)
        assert f"{short} of 6" in tab.inner_text("#tally") and "β = 3, the target" in keys(tab)
    tab.select_option("#pick-output", "beta_trial")
    type_into(tab, "#type-phi_trial", "0.36")  # the nearest trial is 0.3637 = 0.91/2.5
    assert "2 of 6" in tab.inner_text("#tally")


def test_a_cell_with_no_failure_shows_its_bound_and_lies_on_neither_side(show):
    grid = sweep.Grid(**MC_BEAM | {"fy": [420, 500]}, dead=dead_loads_for([4.9, 1, -6]))
    job = Reliability("sst", grid, ERROR, method="monte_carlo", samples=2000)
    tab = show(job)
    bound = -stats.norm.ppf(1 - 0.025 ** (1 / 2000))
    assert f"β above {bound:.2f}, which may or may not meet 3.8" in read_first_corner(tab)
    assert "4 of 6 (and 2 not known)" in tab.inner_text("#tally")
    assert keys(tab) == [
        f"no failure seen: β above {bound:.2f}",
        f"every sample failed: β below {-bound:.2f}",
    ]
    assert tab.evaluate("plot.layout.coloraxis.cmax") == pytest.approx(1, abs=0.1)
    tab.press("#plot", "ArrowUp")
    assert re.search(r"β = \S+ \(95% bounds 0.\d\d to 1.\d\d\)", tab.inner_text("#readout"))
    tab.press("#plot", "ArrowUp")
    assert f"β below {-bound:.2f}, which falls short" in tab.inner_text("#readout")
    type_into(tab, "#target", "2")
    assert "β = 2, your target" in keys(tab)
    for level, has_a_line in ((2.5, True), (3.8, False)):
        (legend,) = studies.plot_map(job.run(), level=level).legends
        assert any("beta" in x.get_text() for x in legend.get_texts()) == has_a_line


def test_a_design_with_no_solution_is_not_invalid_input(show):
    grid = sweep.Grid(**girder(rho=None) | {"V_u": [100, 90_000], "fc": [30, 40]})
    tab = show(design_job("ec2_2004", grid, {"input": "As", "low": 3000, "high": 20_000}))
    assert "at a bound of the search" in read_first_corner(tab)
    assert keys(tab) == ["no solution", "at a bound of the search"]
    type_into(tab, "#type-V_u", "90000")
    said = tab.inner_text("#readout")
    assert "no solution" in said and "what blocks" in said and "invalid" not in said


def test_the_sensitivity_chart_shows_what_matters_most_and_names_its_input(show):
    job, _ = read_with_record(studies.KINDS["sensitivity"].template)
    tab = show(job)
    assert tab.evaluate("[...view.panels[0].values]") == (
        job.run().ST[0].argmax("input").T.to_numpy().ravel().tolist()
    )
    assert keys(tab)[2] == "ρv: vertical web steel ratio"
    assert "ρh: horizontal" in read_first_corner(tab)
    tab.select_option("#pick-output", "ST")
    tab.select_option("#pick-input", "rho_v")
    assert tab.inner_text("#showing").endswith("of V, for ρv: vertical web steel ratio")
    assert "ρ<sub>v</sub>" in tab.evaluate("plot.layout.coloraxis.colorbar.title.text")


def test_a_derivative_is_in_us_units_everywhere(show):
    @kernels.model
    def stress_block(b, d, fc):
        return 0.2 * fc * b * d / 1000

    beam = {"b": "10 in", "d": "30 in", "plate": "12 in", "rho": "3%", "a_d": [1, 1.5]}
    grid = sweep.Grid(**beam, fc=["5000 psi", "6000 psi"], units="US")
    job = sensitivity_job("stress_block", grid, method="local", inputs=["b", "fc"])
    tab = show(job)
    tab.select_option("#pick-output", "derivative")
    assert "= 30 kip per in" in read_first_corner(tab)
    tab.select_option("#pick-input", "fc")
    assert "= 0.06 kip per psi" in tab.inner_text("#readout")
    figure = studies.plot_lines(job.run(), "derivative", "a_d", at={"input": "b", "fc": "5000 psi"})
    assert "(kip per in)" in figure.axes[0].get_ylabel()
    assert figure.axes[0].lines[0].get_ydata() == pytest.approx(30)
    saved = io.StringIO()
    export(rows_to_export(job.run(), ["derivative"]), saved)
    column = pd.read_csv(io.StringIO(saved.getvalue()))["derivative (kip per US unit of the input)"]
    assert column[:2].tolist() == pytest.approx([30, 0.06])


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [("d", "1100", "h must exceed d"), ("rho_h", "20", "ρh must be at least 0% and at most 10%")],
)
def test_a_slider_that_makes_an_impossible_beam_says_why(show, name, value, reason):
    tab = show(Sweep(find_models(["sst", "russo"]), sweep.Grid(**BEAM | AXES, h=1000), None))
    assert not tab.is_visible("#blank")
    type_into(tab, f"#type-{name}", value)
    assert tab.inner_text("#blank").count(reason) == 1
    assert reason in read_first_corner(tab)


def test_the_slider_of_a_users_own_input_has_its_name(show):
    @kernels.model(inputs=[kernels.Input("duct_size", unit="mm", default=50)])
    def ducted(b, d, duct_size):
        return (b - duct_size) * d / 200

    grid = sweep.Grid(**without(BEAM, "b") | AXES, web_ratio=0.3, tied={"b": "web_ratio * d"})
    said = show(Sweep(find_models("ducted"), grid, None)).inner_text("#controls")
    assert "duct size =" in said and "web ratio =" in said


def test_resizing_leaves_the_chart_as_a_reload_would(show, tab):
    drawn = """[...plot.querySelectorAll("image, .annotation, .colorbar, .legend")].flatMap((x) => {
        const { width, height, left, top } = x.getBoundingClientRect();
        return [width, height, left, top - plot.getBoundingClientRect().top];
    })"""
    tab.set_viewport_size({"width": 1280, "height": 800})
    show(Sweep(find_models(["sst", "russo", "aci318_19"]), GRID, None))
    for width, height in ((320, 640), (640, 320), (1280, 800)):
        tab.set_viewport_size({"width": width, "height": height})
        settle(tab)
        resized = tab.evaluate(drawn)
        assert tab.evaluate("document.documentElement.scrollWidth") <= width
        tab.reload()
        settle(tab)
        assert len(resized) == 32 and resized == pytest.approx(tab.evaluate(drawn), abs=1)


@pytest.mark.parametrize("width", [1280, 360])
def test_the_readout_is_by_the_pointer_and_on_the_screen(show, tab, width):
    tab.set_viewport_size({"width": width, "height": 700})
    show(Sweep(find_models("sst"), GRID, None))
    tab.evaluate("plot.scrollIntoView()")
    settle(tab)
    cells = box_of(tab, ".nsewdrag")
    for x, y, a_d in (
        (cells["left"] + 2, cells["bottom"] - 2, 0.5),
        (cells["right"] - 2, cells["top"] + 30, 2.5),
    ):
        tab.mouse.move(round(x), round(y))
        settle(tab)
        box = box_of(tab, "#readout")
        assert 0 <= box["left"] < box["right"] <= width and 0 <= box["top"] < box["bottom"] <= 700
        assert min(abs(box["top"] - y), abs(box["bottom"] - y)) < 20
        shown = float(re.match(r"a/d = (\S+)", tab.inner_text("#readout"))[1])
        assert shown == pytest.approx(a_d, abs=0.04)


def test_a_typed_point_is_computed_exactly_or_goes_to_the_nearest_stored_one(show):
    tab = show(Sweep(find_models("sst"), GRID, None))
    type_into(tab, "#type-a_d", "1.2345")
    type_into(tab, "#type-fc", "33.3")
    exact = kernels.evaluate("sst", **BEAM | {"a_d": 1.2345, "fc": 33.3, "rho_v": 0.004})["V"]
    assert f"V = {exact:.5g} kN" in tab.inner_text("#readout")
    tab = show(sensitivity_job("sst", GRID, method="local"))
    type_into(tab, "#type-a_d", "1.2345")
    assert tab.evaluate("byId('type-a_d').value") == "1"
    assert tab.inner_text("#readout").startswith("a/d = 1 ")


def test_the_few_outputs_that_people_want_come_first(show):
    job, _ = read_with_record(studies.KINDS["reliability"].template)
    first = "[...byId('pick-output').firstChild.children].map((x) => x.value)"
    assert show(job).evaluate(first) == ["beta", "pf", "phi_target", "beta_trial"]


def test_each_strength_has_its_own_governing_check(show):
    beam = girder(V_u=1000, fc=[50, 51], rho=0.012)
    found = kernels.evaluate("ec2_2004", ["mode", "mode_design"], **beam | {"fc": 50})
    nominal, design = (
        kernels.MODES[found[key]].replace("_", " ") for key in ("mode", "mode_design")
    )
    assert nominal != design
    tab = show(Sweep("ec2_2004", sweep.Grid(**beam), ["V", "V_design", "utilisation"]))
    assert f"governing check: {nominal}" in read_first_corner(tab)
    tab.select_option("#pick-output", "V_design")
    assert f"governing check: {design}" in tab.inner_text("#readout")
    tab.select_option("#pick-output", "utilisation")
    assert "governing" not in tab.inner_text("#readout")


@pytest.mark.parametrize("width", [1280, 360])
def test_the_key_lies_within_the_chart(show, tab, width):
    tab.set_viewport_size({"width": width, "height": 800})
    show(Sweep(find_models(["sst", "sfrc_aci"]), sweep.Grid(**BEAM | AXES | {"rho": 0.01}), None))
    for y in ("fc", "(none)"):
        tab.select_option("#pick-y", y)
        chart, key = (box_of(tab, x) for x in ("#plot", ".legend"))
        assert chart["left"] - 2 <= key["left"] < key["right"] <= chart["right"] + 2
        last_title = tab.evaluate(LOWEST_TITLE)
        assert box_of(tab, ".nsewdrag")["bottom"] < box_of(tab, ".xtitle")["top"]
        assert last_title < key["top"] < key["bottom"] <= chart["bottom"] + 2


def test_a_short_front_is_not_called_a_cell_with_no_beam(show):
    job = Optimisation(
        "ec2_2004",
        under_a_column({"x": [1900, 2400], "live": [200, 900]}),
        CHOOSE,
        {"minimise": ["cost", "h"]},
    )
    costs = job.run().cost
    assert costs.isel(front=0).notnull().all() and costs.isel(front=-1).isnull().any()
    tab = show(job)
    type_into(tab, "#type-front", str(costs.front.size - 1))
    assert keys(tab) == ["no beam at this place of the front"]
