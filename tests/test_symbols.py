"""The symbols page defines all that a calculation sheet prints."""

import re

import pytest

import studies
from kernels.models.registry import BUILT_IN
from kernels.variables.inputs import BUILT_IN_INPUTS
from studies.explanation.algebra import symbol
from tests.support import BARS, ROOT, girder

PAGE = (ROOT / "docs" / "symbols.md").read_text("utf-8").partition("## Terms")[0]
ROWS = [line[2:].split(" | ") for line in PAGE.splitlines() if line.startswith("| ")]
DEFINED = {x for row in ROWS for x in row[0].split(", ")}
CODES = [name for name, model in BUILT_IN.items() if model.is_design_code]

COLUMNS = {
    "C1": {"x": 1300, "plate": 500, "dead": 500, "live": 300},
    "C2": {"x": 3100, "dead": 200},
    "floor": {"live": 40},
}
BEAMS = {
    "no load, and little web steel": girder(rho_v=0.001, fc=None, fcu=45),
    "one load off centre": girder(**BARS, P_u=2400, w_u=30, span=4200, n_loads=1),
    "a table of loads on narrow bearings": girder(
        a=None, span=4200, loads=COLUMNS, combinations=[{"dead": 1.2, "live": 1.6}], unit_weight=25,
        rho=None, As="12 #9", width_load=300, width_support=250, confinement=1.4,
    ),
}  # fmt: skip


def symbols_of(explained):
    """Those of the inputs, the steps and the drawing, and any subscript or Greek letter at all."""
    sheet = explained.sheet()
    inputs = re.findall(r"<tr><td>[^<]*</td><td>(.*?)</td><td><b>", sheet.split("</table>")[0])
    steps = re.findall(r"^<td>(.*?) = ", sheet, re.M)
    within = re.findall(r"φV<sub>n</sub>|[^\W\d]′?<sub>.*?</sub>|[α-ωΑ-Ω]\d?", sheet)
    figure = explained.draw()
    words = " ".join(x.get_text() for x in [*figure.texts, *figure.axes[0].texts])
    drawn = [symbol(tex) for tex in re.findall(r"\$(.*?)\$", words)]
    assert inputs and steps and drawn
    return {re.sub(r"^(\w)(\d)$", r"\1<sub>\2</sub>", x) for x in inputs + steps + within + drawn}


@pytest.mark.filterwarnings("ignore::kernels.InputWarning")  # a strut check ignores the bearings
@pytest.mark.parametrize("beam", BEAMS)
@pytest.mark.parametrize("code", CODES)
def test_no_symbol_of_a_codes_sheet_is_missing(code, beam):
    phi = {} if BUILT_IN[code].factors or beam.startswith("no load") else {"phi": 0.75}
    assert symbols_of(studies.explain(code, **BEAMS[beam], **phi)) - DEFINED == set()


def test_no_input_or_output_of_any_model_is_missing():
    outputs = {model.output(name) for model in BUILT_IN.values() for name in model.outputs}
    listed = {(row[0], row[1].strip("`")) for row in ROWS}
    assert {(symbol(x.symbol), x.name) for x in outputs if x.symbol} - listed == set()
    assert BUILT_IN_INPUTS.keys() - {name for _, name in listed} == set()


def test_the_letter_l_is_the_span_throughout_the_manual():
    assert [row[1] for row in ROWS if re.search(r"\bL\b(?!<sub>)", row[0])] == ["`span`"]
    for page in (ROOT / "docs").rglob("*.md"):
        text = page.read_text("utf-8")
        if any(re.search(r"\bL\b", x) for x in re.findall(r"\$\$(.*?)\$\$", text, re.S)):
            assert "L is the `span`" in text, page.name
