"""The report in a real browser, and what the figures hold."""

import shutil

import numpy as np
import pytest
from pytest import approx

import kernels
import studies
import sweep
from studies.report.page import page
from tests.support import BEAM

TITLE = "</script><img src=x onerror=\"document.title='hit'\"> $x_$ {{ 7 * 7 }}"
GRID = sweep.Grid(**BEAM | {"a_d": [0.5, 1, 2.5], "fc": [20, 40], "rho_v": [0, 0.004, 0.008]})


@pytest.fixture
def show(tmp_path):
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        tab, faults = browser.new_context(offline=True).new_page(), []
        tab.on("pageerror", lambda error: faults.append(error))
        tab.on("console", lambda message: faults.append(message.text))
        tab.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))

        def open_report(results):
            (tmp_path / "report.html").write_text(page(results, {"invalid": 0}, None, {}), "utf-8")
            tab.goto((tmp_path / "report.html").as_uri())
            return tab

        yield open_report
        browser.close()
    assert not faults


def read_corner(tab, right, top):
    """What the page says under the pointer, near a corner of the map."""
    box = tab.locator("#map").bounding_box()
    place = {
        "x": box["width"] * (0.74 if right else 0.12),
        "y": box["height"] * (0.04 if top else 0.85),
    }
    tab.hover("#map", position=place)
    return tab.inner_text("#readout")


def test_the_reader_steers_the_map(show):
    def strength(model, **point):
        return f"V = {kernels.evaluate(model, **BEAM | point)['V']:.5g} kN"

    tab = show(sweep.run(["sst", "sfrc_aci"], GRID, ["V", "mode"]).assign_attrs(title=TITLE))
    assert tab.title() == tab.inner_text("h1") == TITLE
    said = read_corner(tab, right=True, top=True)
    assert strength("sst", a_d=2.5, fc=40, rho_v=0.004) in said
    assert "outside range" in said
    tab.locator("#slide-rho_v").fill("0")
    assert strength("sst", a_d=0.5, fc=20, rho_v=0) in read_corner(tab, right=False, top=False)
    tab.select_option("#pick-x", "rho_v")
    tab.select_option("#pick-y", "a_d")
    tab.select_option("#pick-model", "sfrc_aci")
    assert strength("sfrc_aci", a_d=0.5, fc=20, rho_v=0.008) in read_corner(
        tab, right=True, top=False
    )
    tab.select_option("#pick-output", "mode")
    assert "mode = diagonal" in read_corner(tab, right=True, top=False)
    assert not tab.locator("#thinned").count()


def test_a_large_grid_is_thinned_and_says_so(show, tmp_path):
    axes = {
        "a_d": np.linspace(0.5, 2, 900),
        "fc": np.linspace(20, 80, 900),
        "rho_v": [0, 0.004, 0.008],
    }
    tab = show(sweep.run("sst", sweep.Grid(**BEAM | axes)))
    assert "of 900" in tab.inner_text("#thinned")
    assert (tmp_path / "report.html").stat().st_size < 3.5e6


@pytest.mark.parametrize("grid", [GRID, sweep.Grid(**BEAM)])
def test_every_output_of_a_study_with_more_axes_can_be_read(show, grid):
    results = studies.sensitivity("sst", grid, method="local", inputs=["fc", "b"])
    tab = show(results)
    for name in results:
        tab.select_option("#pick-output", name)
        assert read_corner(tab, right=True, top=True).startswith(f"{name} = ")


def test_a_map_has_symbols_units_one_scale_and_hatching():
    figure = studies.plot_map(sweep.run(["sst", "russo"], GRID), x="rho_v", y="fc", at={"a_d": 2.5})
    first, second, bar = figure.axes
    assert (first.get_xlabel(), first.get_ylabel(), bar.get_ylabel()) == (
        r"$\rho_v$ (%)",
        "$f'_c$ (MPa)",
        "$V$ (kN)",
    )
    assert first.get_xlim() == approx((0, 0.8))
    assert list(first.collections[0].levels) == list(second.collections[0].levels)
    # At a/d = 2.5, sst is outside its range throughout, and russo only without stirrups.
    hatched = [next(c for c in ax.collections if "////" in c.hatches) for ax in (first, second)]
    assert [region.get_paths()[0].get_extents().x1 > 0.79 for region in hatched] == [True, False]


def test_lines_show_the_results():
    results = sweep.run("sst", GRID)
    (ax,) = studies.plot_lines(results, x="a_d", by="rho_v", at={"fc": 40}).axes
    assert ax.lines[-2].get_ydata() == approx(results.V.sel(fc=40, rho_v=0.008)[0].to_numpy())
