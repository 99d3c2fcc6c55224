"""No page or figure shows a name of ours, or raw TeX, outside code."""

import html
import re
from pathlib import Path

import pytest
from matplotlib.text import Text

import studies
from studies.kinds import kind_of
from studies.papers.reproduction import PAPERS
from studies.results.symbols import without_tex
from studies.study_files.reading import read_with_record
from tests.studies.report.reading import write_report
from tests.support import CASES

pytestmark = pytest.mark.filterwarnings("ignore::kernels.InputWarning")  # the pages repeat them

OURS = re.compile(
    r"\S*(?:\w_\w|\\|\$|\de[+-]\d|\b(?:rho|phi|beta|fc|mode is|nan|NaN|null|None)\b|[{}])\S*"
)

US_BEAM = """
beam = { b = "12 in", d = "36 in", plate = "12 in", rho = "3%", rho_v = "0.3%", fy = "60 ksi" }
grid = { a_d = [1, 2.5], fc = ["4000 psi", "12000 psi"] }
"""
SCATTER = 'random.fc = { dist = "lognormal", bias = 1.15, cov = 0.12 }\n'
SCATTER += 'random.rho_v = { dist = "normal", bias = 1, cov = 0.1 }\n'
SCATTER += 'random.model_error = { from = "recorded" }\n'
DEAD = 'random.dead = { dist = "normal", mean = "150 kip", cov = 0.1 }\n'


def in_us_units(kind, more="", **options):
    keys = "".join(f', {key} = "{x}"' for key, x in options.items())
    study = f'kind = "{kind}", models = ["sst", "aci318_19"], units = "US"{keys}'
    return f"study = {{ {study} }}{US_BEAM}{more}"


STUDIES = {name: kind.template.read_text("utf-8") for name, kind in studies.KINDS.items()}
for case in ("named_beams", "unequal_columns"):
    STUDIES[case] = CASES / f"{case}.toml"
STUDIES |= {
    "reduction": in_us_units("sweep", 'reduce = { over = ["a_d"], threshold = "300 kip" }'),
    "local": in_us_units("sensitivity", method="local"),
    "morris": in_us_units("sensitivity", SCATTER, method="morris"),
    "form": in_us_units("reliability", SCATTER + DEAD, method="plain_form"),
    "monte_carlo": in_us_units("reliability", SCATTER + DEAD, method="monte_carlo"),
    "resistance": in_us_units("reliability", SCATTER, method="latin_hypercube"),
    "no_solution": in_us_units("design", 'solve = { input = "rho_h" }').replace(
        "beam = {", 'beam = { V_u = "200 kip", phi = 0.75,'
    ),
}

#: The page's text and menus, and for each output its chart, its readout and its saved picture.
ALL_THAT_IS_SHOWN = """async () => {
    document.querySelectorAll("code").forEach((code) => code.remove());
    const texts = [document.body.innerText];
    for (const name of Object.keys(data.outputs)) {
        state.output = name;
        settleAxes();
        buildControls();
        await draw();
        for (const end of [0, -1]) {
            const corner = drawnDims().map((dim) => [dim, view.along[dim].at(end)]);
            describe({ ...state.at, ...Object.fromEntries(corner) });
            texts.push(byId("view").innerText);
        }
        texts.push(plot.querySelector(".infolayer").textContent);
        texts.push(byId("controls").textContent, ...heading().large);
    }
    return texts.join("\\n");
}"""


def job_of(name, folder):
    path = STUDIES[name]
    if isinstance(path, str):
        path = folder / "study.toml"
        path.write_text(STUDIES[name], "utf-8")
    return read_with_record(path)[0]


@pytest.mark.parametrize("name", STUDIES)
def test_a_report_is_in_the_readers_words(chromium_tab, tmp_path, name):
    chromium_tab.goto(write_report(job_of(name, tmp_path), tmp_path, title="").as_uri())
    assert not set(OURS.findall(chromium_tab.evaluate(ALL_THAT_IS_SHOWN)))


@pytest.mark.parametrize("name", STUDIES)
def test_so_are_its_figures(tmp_path, name):
    job = job_of(name, tmp_path)
    results = job.run()
    figures = dict(kind_of(results).figures(results, job))
    texts = [x.get_text() for figure in figures.values() for x in figure.findobj(Text)]
    assert texts and not set(OURS.findall(without_tex("\n".join(texts))))


def names_on(path):
    text = re.sub(r"<(style|code)\b.*?</\1>", "", path.read_text("utf-8"), flags=re.S)
    return set(OURS.findall(html.unescape(re.sub("<[^>]+>", " ", text))))


@pytest.mark.parametrize("paper", PAPERS)
def test_so_is_a_papers_page_whose_tables_are_whole_at_1280_px(chromium_tab, cli, paper):
    cli("reproduce", paper, "--out", "out")
    assert not names_on(Path("out/report.html"))
    tab = chromium_tab
    tab.set_viewport_size({"width": 1280, "height": 800})
    tab.goto(Path("out/report.html").resolve().as_uri())
    hidden = "tables => tables.map((x) => x.scrollWidth - x.clientWidth)"
    assert set(tab.eval_on_selector_all(".scrolls", hidden)) == {0}
    assert not [x for x in tab.locator("td").all_inner_texts() if re.fullmatch(r"[-−]0\.?0*", x)]


@pytest.mark.parametrize("model", ["aci318_19", "aashto_2020", "csa_a23_3", "ec2_2004"])
def test_so_are_a_schedule_and_its_sheets(cli, model):
    Path("beams.csv").write_text(
        "id,b,h,d,a,span,n_loads,plate,fc,fy,As,Av,s_v,P_u,w_u\n"
        "A,500,1600,1450,1500,5000,1,400,36,450,8H32,2H16,150,2000,30\n"
        "B,500,1600,1450,3500,9000,1,400,36,450,2H16,2H8,900,900,30\n"
        "C,500,1400,1450,1500,5000,1,400,36,450,8H32,2H16,150,2000,30\n"
    )
    cli("check", "beams.csv", "--model", model, "--sheets", "out", code=1)
    pages = {path.name: names_on(path) for path in Path("out").glob("*.html")}
    assert len(pages) == 4 and not any(pages.values()), pages
