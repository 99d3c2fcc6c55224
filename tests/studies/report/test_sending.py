"""A view is kept in the address, and travels as a copy of the page or as a picture."""

import re
import shutil

import pandas as pd
import pytest

import studies
from studies.kinds.reliability.study import Reliability
from studies.study_files.reading import read_with_record
from sweep import Grid
from sweep.extend import Sweep
from sweep.inner import Reduction
from tests.studies.report.reading import ERROR, MC_BEAM, dead_loads_for, keys, type_into
from tests.support import BEAM, girder

GRID = Grid(**BEAM | {"a_d": [0.5, 1, 2.5], "fc": [20, 40], "rho_v": [0, 0.004, 0.008]})
SEEN = """[
    view.name, view.x, view.y, view.panels.map((panel) => [panel.title, panel.values[777]]),
    plot.layout.xaxis.range, plot.layout.coloraxis.cmax, readout.innerText,
    [...document.querySelectorAll("#explorer input, #explorer select")]
        .map((x) => [x.id, x.value, x.checked]),
]"""


def steered(tab):
    tab.select_option("#pick-output", "theta")
    tab.select_option("#pick-x", "rho_v")
    tab.click("#model-0")
    type_into(tab, "#type-d", "1234.5")
    type_into(tab, "#type-a_d", "1.1")
    tab.click("#hold-scale")
    tab.evaluate("Plotly.relayout(plot, {'xaxis.range': [0.2, 0.6]}).then(draw).then(() => null)")
    type_into(tab, "#type-rho_v", "0.37")
    assert tab.evaluate("view.along.rho_v[0]") == pytest.approx(0.002)
    return tab.evaluate(SEEN)


def test_a_reload_keeps_the_view(show):
    tab = show(Sweep(["sst", "russo"], GRID, ["V", "theta"]))
    opening = tab.evaluate(SEEN)
    seen = steered(tab)
    tab.reload()
    assert tab.evaluate(SEEN) == seen != opening
    tab.click("#reset")
    tab.reload()
    assert tab.evaluate(SEEN) == opening


def test_a_saved_copy_opens_at_the_view_and_can_be_saved_again(show, tmp_path):
    tab = show(Sweep(["sst", "russo"], GRID, ["V", "theta"]), title='"</script> & <b>')
    seen = steered(tab)
    for name in ("sent.html", "sent_on.html"):
        with tab.expect_download() as download:
            tab.click("#save-page")
        shutil.copy(download.value.path(), tmp_path / name)
        tab.goto((tmp_path / name).as_uri())
        assert tab.evaluate(SEEN) == seen
        assert tab.inner_text("h1") == '"</script> & <b>'
    assert (tmp_path / name).stat().st_size < 1.01 * (tmp_path / "report.html").stat().st_size


def test_an_address_that_does_not_suit_the_report_is_not_followed_in_silence(show):
    grid = Grid(**MC_BEAM, dead=dead_loads_for([2, 3]))
    tab = show(Reliability("sst", grid, ERROR, method="form"))
    assert not tab.is_visible("#unsuited")
    changed = """(part) => new Promise((done) => {
        addEventListener("hashchange", () => done(null));
        location.hash = part;
    })"""
    gone = ("output=gone", "models=gone", "at.dead=123", "at.dead=", "zoom.dead=5~1")
    for part in (*gone, "x=constructor", "at.__proto__=1", "<img src=x>=1"):
        tab.evaluate(changed, part)
        assert part in tab.inner_text("#unsuited")
        assert tab.evaluate("[...view.panels[0].values]") == pytest.approx([3, 2], abs=1e-4)


def test_a_saved_design_chart_states_all_that_it_holds_fixed(show):
    job, _ = read_with_record(studies.KINDS["design"].template)
    said = " ".join(show(job).evaluate("picture().layout.annotations.map((x) => x.text)"))
    fixed = (
        "b = 500 mm",
        "d = 1300 mm",
        "h = 1500 mm",
        "f′c = 40 MPa",
        "fy = 420 MPa",
        "ρv = 0.3%",
    )
    assert all(
        text in said for text in (*fixed, "6000 mm", "flexure counts: yes", "φ = 0.9 on the tie")
    )
    _, figure = next(iter(studies.KINDS["design"].figures(job.run(), job)))
    assert all(f"=\u00a0{x}" in figure.get_suptitle() for x in ("40\u00a0MPa", "6000\u00a0mm"))


def test_a_saved_chart_states_a_slider_as_it_stands(show):
    tab = show(Sweep("sst", GRID, None))
    type_into(tab, "#type-b", "450")
    type_into(tab, "#type-fy", "550")
    said = " ".join(tab.evaluate("heading().small"))
    assert "b = 450 mm" in said and "fy = 550 MPa" in said
    assert " b = 300" not in said and "420" not in said


def test_a_bound_is_not_saved_as_if_it_were_an_estimate(show):
    grid = Grid(**MC_BEAM, dead=dead_loads_for([4.9, 1]))
    tab = show(Reliability("sst", grid, ERROR, method="monte_carlo", samples=2000))
    with tab.expect_download() as download:
        tab.click("#save-csv")
    saved = pd.read_csv(download.value.path())
    assert saved["beta"].isna().tolist() == [True, False]
    assert saved["beta_low"].notna().all() and saved["marked"][0].startswith("no failure seen")


def test_bars_that_are_written_as_an_area_have_no_sliders_of_their_own(show):
    """They would look like a change of steel, and leave its area as it was."""
    tab = show(Sweep("aci318_19", Grid(**girder(rho=None, As="8H32", fc=[30, 40])), None))
    assert tab.is_visible("#type-As") and not tab.is_visible("#type-n_bars")
    assert not tab.is_visible("#type-main_bar_diameter") and not tab.is_visible("#moved")
    type_into(tab, "#type-As", "3000")
    assert re.match("This chart has As = 3000 mm².*as it was run", tab.inner_text("#moved"))
    assert "not their area) ns = 8" in " ".join(tab.evaluate("heading().small"))


def test_saved_files_say_which_end_and_what_a_reduction_left_out(show):
    loads = {"C1": {"x": [1500, 9000], "dead": 900}}
    grid = Grid(**girder(a=None, span=4200, fc=[30, 40]), loads=loads)
    tab = show(Reduction("ec2_2004", grid, "C1_x", "V"))
    assert "leaves out points that have no result" in keys(tab)
    header, first, _ = tab.evaluate("csv()").splitlines()
    assert "V_min of the end at x = 0 (kN)" in header and "leaves out points" in first


def test_each_mark_of_a_cell_stays_in_sight_in_a_zoom(show):
    grid = Grid(**BEAM | {"a_d": [2.2, 2.4, 2.6], "fc": [30, 40], "rho": 0.005}, dead=100)
    tab = show(Reliability("sst", grid, ERROR, method="form"))
    tab.evaluate("Plotly.relayout(plot, {'xaxis.range': [2.25, 2.45]}).then(draw).then(() => null)")
    outside, flexure = tab.evaluate(
        "plot.data.filter((x) => x.marker && !x.showlegend).map((x) => x.x)"
    )
    assert len(outside) == len(flexure) == 4 and not set(outside) & set(flexure)
    assert all(2.25 < x < 2.45 for x in (*outside, *flexure))


def test_a_load_case_is_a_multiple_and_not_a_force(show):
    beam = {"b": "20 in", "d": "58 in", "span": "14 ft", "plate": "16 in", "fc": "5000 psi"}
    loads = {"C1": {"x": "7 ft", "dead": "300 kip", "live": "200 kip"}}
    random = ERROR | {"live": {"dist": "normal", "bias": 1, "cov": 0.2}}
    job = Reliability("sst", Grid(**beam, rho="2%", loads=loads, units="US"), random, method="form")
    tab = show(job)
    tab.select_option("#pick-output", "design_point")
    tab.select_option("#pick-input", "live")
    multiple = job.run().design_point.sel(input="live").item()
    assert f"= {multiple:.5g}\n" in tab.inner_text("#readout") + "\n"
