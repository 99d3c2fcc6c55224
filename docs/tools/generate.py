"""Rewrite the generated parts of the docs, and the models' records of error.

Run it as python -m docs.tools.generate [TABLE_OF_594_TESTS TABLE_OF_213_FIBRE_TESTS].
"""

import sys
from pathlib import Path

import kernels
import studies
from docs.examples import fibres_for_stirrups
from docs.tools.fibre_figure import fibre_figure
from docs.tools.records import record_errors, statistics_table
from docs.tools.sections import markdown_table, replace_section
from kernels.variables.inputs import BUILT_IN_INPUTS
from studies.cli.runs import DEMO
from studies.figures.style import render
from studies.tables.headers.columns import columns

DOCS = Path(__file__).parents[1]


def model_pages() -> dict[str, str]:
    """Each model's page, which names it in its first line: <!-- models: NAME … -->."""
    pages = {}
    for page in (DOCS / "models").glob("*.md"):
        names = page.read_text("utf-8").partition("-->")[0].split()[2:]
        pages |= dict.fromkeys(names, f"models/{page.name}")
    return pages


def reference_tables() -> dict[tuple[str, str], str]:
    """The sections that follow from the code alone, by page and name."""
    inputs = [
        (f"`{e.name}`", e.meaning, e.unit, e.limits, "" if e.default is None else e.default)
        for e in kernels.INPUTS.values()
        if e.name in BUILT_IN_INPUTS
    ]
    spellings = [
        (f"`{e.name}`", e.meaning, ", ".join(e.spellings))
        for e in columns().values()
        if e.spellings
    ]
    models = [
        (
            f"[`{name}`]({model_pages()[name]})",
            m.provenance,
            m.title,
        )
        for name, m in (kernels.MODELS | kernels.PROCEDURES).items()
    ]
    return {
        ("models.md", "inputs"): markdown_table(
            ("name", "meaning", "unit", "limits", "default"), inputs
        ),
        ("models.md", "models"): markdown_table(("model", "provenance", ""), models),
        ("tables.md", "spellings"): markdown_table(("column", "meaning", "also"), spellings),
    }


def main(*tables: str) -> None:
    for (page, name), text in reference_tables().items():
        replace_section(DOCS / page, name, text)
    lu = studies.validate("lu2010", ["sst", "sst_iterative"]).results
    rows = {f"`{name}`": x for name, x in lu.items()}
    rows |= {f"`{name}`, deflection": x["deflection"] for name, x in lu.items()}
    replace_section(DOCS / "validation.md", "lu2010", statistics_table(rows))
    if tables:
        record_errors(*tables)
        (DOCS / "fibre_models.png").write_bytes(render(fibre_figure(tables[1])))
    (DOCS / "demo.png").write_bytes(render(studies.plot_map(studies.run_study(DEMO))))
    (DOCS / "fibres_for_stirrups.png").write_bytes(render(fibres_for_stirrups.figure()))


if __name__ == "__main__":
    main(*sys.argv[1:])
