"""The manual as a site, opened from disk in a browser: its search, and its pages on a phone."""

import re
import subprocess
import sys
from importlib.util import find_spec

import pytest

from tests.support import ROOT

LACKING = [x for x in ("sphinx", "myst_parser", "furo", "latex2mathml") if not find_spec(x)]
pytestmark = pytest.mark.skipif(
    bool(LACKING), reason=f"the extra 'docs' is not installed: no {LACKING}"
)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The folder of the site. The workers of `pytest -n` share one build."""
    from filelock import FileLock

    base = tmp_path_factory.getbasetemp()
    out = (base.parent if base.name.startswith("popen-gw") else base) / "site"
    with FileLock(out.with_suffix(".lock")):
        if not (done := out / "built").exists():
            subprocess.run([sys.executable, "-m", "sphinx", "-qW", ROOT / "docs", out], check=True)
            done.touch()
    return out


def search(tab, site, typed):
    """Search as a reader does, and give the links to the results."""
    tab.goto((site / "search.html").as_uri())
    tab.evaluate("typed => { location.search = new URLSearchParams({ q: typed }) }", typed)
    tab.wait_for_selector("ul.search a")
    return tab.locator("ul.search a")


def first_results(tab, site, queries):
    """The link and the text of the first result of each query, without waiting for its list."""
    search(tab, site, "fc")
    first = """typed => {
        const results = Search._performSearch(...Search._parseQuery(typed));
        const [page, title, anchor] = results.pop() ?? [];
        return [typed, [page + anchor, title]];
    }"""
    return dict(tab.evaluate(f"queries => queries.map({first})", list(queries)))


AS_TYPED = {
    "Main steel area": ["As", "A_s", "as", "Ast"],
    "Shear span over effective depth": ["a/d", "a_d", "a / d", "A/D"],
    "Concrete cylinder strength": ["f'c", "f′c", "f’c", "fc'", "fc", "f_c", "f'_c", " F'c "],
    "Vertical web steel ratio": ["ρv", "ρ_v", "ρᵥ", "rho_v", "rhov", "rho v", r"\rho_{v}"],
    "Depth of the top node": ["w_s", "ws"],
    "Size effect, in ACI": ["λ_s", "λs", "lambda_s"],
    "Factored shear, in EN": ["VEd", "V_Ed", "Ved", "V_{Ed}"],
    "Design shear strength, in ACI": ["φVn", "ϕVn", "phi Vn", "ØVn"],
    "Strain in the main steel": ["εs", "eps_s", "epsilon_s"],
    "Span between supports": ["L", "span"],
    "Effective depth": ["d"],
    "Depth of the compression steel": ["d'"],
    "Width": ["b", "bw"],
}


def test_a_symbol_is_found_as_engineers_type_it(site, chromium_tab):
    meanings = {typed: meaning for meaning, ways in AS_TYPED.items() for typed in ways}
    found = first_results(chromium_tab, site, meanings)
    assert {k: title for k, (_, title) in found.items() if f": {meanings[k]}" not in title} == {}


def test_every_symbol_and_name_leads_first_to_a_row_that_defines_it(site, chromium_tab):
    chromium_tab.goto((site / "symbols.html").as_uri())
    rows = chromium_tab.eval_on_selector_all(
        "table.symbols tbody tr",
        "rows => rows.map(x => [x.id, x.cells[0].firstChild.innerHTML, x.cells[1].textContent])",
    )
    assert len({anchor for anchor, *_ in rows}) == len(rows) > 150
    links = {}
    for anchor, symbols, names in rows:
        ways = [re.sub("<sub>(.*?)</sub>", mark, symbols) for mark in (r"_\1", r"\1")]
        ways += [way.replace("′", "'") for way in ways]
        for typed in {x for way in (*ways, names) for x in way.split(", ")} - {"", "…"}:
            links.setdefault(typed, set()).add(f"symbols#{anchor}")
    found = first_results(chromium_tab, site, links)
    assert {typed: x for typed, x in found.items() if x[0] not in links[typed]} == {}


@pytest.mark.parametrize(("width", "typed", "name"), [(1280, "As", "As"), (320, "ρv", "rho_v")])
def test_the_first_result_lands_on_the_definition(site, chromium_tab, width, typed, name):
    chromium_tab.set_viewport_size({"width": width, "height": 640})
    search(chromium_tab, site, typed).first.click()
    assert chromium_tab.inner_text("tr:target code") == name
    is_in_view = """() => [...document.querySelectorAll("tr:target td")].every(cell => {
        const { left, top } = cell.getBoundingClientRect();
        return cell.contains(document.elementFromPoint(left + 3, top + 3));
    })"""
    chromium_tab.wait_for_function(is_in_view, timeout=10_000)


def test_words_are_still_found(site, chromium_tab):
    pages = {"narrow bearings": "checks", "plot_map": "api", "sensitivity": "sensitivity"}
    found = first_results(chromium_tab, site, [*pages, "load"])
    assert not found.pop("load")[0].startswith("symbols")
    assert {typed: link.partition("#")[0] for typed, (link, _) in found.items()} == pages


#: Each thing that hides some of its width, the page included, and how it is marked.
CUT_OFF = """async () => {
    for (let i = 0; i < 3; i++) await new Promise(requestAnimationFrame); // after a change of width
    const page = document.documentElement;
    const clips = box => box === page || getComputedStyle(box).overflowX !== "visible";
    const hasBand = x => x !== page && getComputedStyle(x.parentNode, "::after").width === "14px";
    const cut = [page, ...document.querySelectorAll("article *")].filter(
        box => box.clientWidth > 1 && box.scrollWidth > box.clientWidth + 1 && clips(box));
    const found = cut.map(box => ({
        text: box.textContent.trim().slice(0, 60),
        is_an_equation: box.matches(".math-wrapper"),
        is_marked: hasBand(box)
            && /Scroll/.test(box.parentElement.previousElementSibling.innerText)
            && box.parentElement.previousElementSibling.checkVisibility(),
    }));
    const notes = [...document.querySelectorAll(".cut-note")].filter(x => x.checkVisibility());
    return { found, notes: notes.length };
}"""


def test_on_a_phone_equations_fit_and_all_that_is_cut_off_says_so(site, chromium_tab):
    faults = []
    marked = 0
    for page in sorted(site.rglob("*.html")):
        chromium_tab.goto(page.as_uri())
        for width in (320, 390):
            chromium_tab.set_viewport_size({"width": width, "height": 640})
            cut = chromium_tab.evaluate(CUT_OFF)
            bad = [x["text"] for x in cut["found"] if x["is_an_equation"] or not x["is_marked"]]
            bad += ["a note on what is whole"] * (cut["notes"] > len(cut["found"]))
            faults += [(page.name, width, text) for text in bad]
            marked += cut["notes"]
    assert faults == []
    assert marked


def test_the_band_of_arrows_follows_what_is_hidden(site, chromium_tab):
    chromium_tab.set_viewport_size({"width": 320, "height": 640})
    chromium_tab.goto((site / "index.html").as_uri())
    frame = chromium_tab.wait_for_selector(".frame.more-right:not(.more-left)")
    frame.evaluate("frame => { frame.firstChild.scrollLeft = 1e4 }")
    chromium_tab.wait_for_selector(".frame.more-left:not(.more-right)", timeout=10_000)
