"""Rewrite the generated parts of the docs, and the models' records of error.

Run it as python -m docs.tools.generate [TABLE_OF_594_TESTS TABLE_OF_213_FIBRE_TESTS].
"""

import re
import runpy
import shutil
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import kernels
import studies
from docs.tools.fibre_figure import fibre_figure
from docs.tools.records import record_errors, statistics_table
from docs.tools.sections import markdown_table, replace_section
from docs.tools.symbols import symbol_tables
from docs.tools.tutorial import draw_tutorial
from kernels.variables.inputs import BUILT_IN_INPUTS
from studies.cli.runs import DEMO
from studies.figures import style
from studies.figures.agreement import plot_agreement
from studies.figures.style import render
from studies.tables.headers.columns import columns

DOCS = Path(__file__).parents[1]
EXAMPLES, DPI = DOCS / "examples", 130
LANGUAGES = {".py": "python", ".toml": "toml"}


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
    symbols = {("symbols.md", name): x for name, x in symbol_tables(model_pages()).items()}
    shown = re.findall(r"<!-- ([\w/]+\.\w+) -->", (DOCS / "gallery.md").read_text("utf-8"))
    examples = {
        ("gallery.md", name): f"```{LANGUAGES[x.suffix]}\n{x.read_text('utf-8')}```"
        for name, x in zip(shown, map(EXAMPLES.joinpath, shown), strict=True)
    }
    tables = {
        ("models.md", "inputs"): markdown_table(
            ("name", "meaning", "unit", "limits", "default"), inputs
        ),
        ("models.md", "models"): markdown_table(("model", "provenance", ""), models),
        ("tables.md", "spellings"): markdown_table(("column", "meaning", "also"), spellings),
    }
    return examples | symbols | tables


def draw_pictures() -> None:
    """Those of the README, the manual and the examples, at a size that suits a page."""
    template = studies.run_study(studies.KINDS["reliability"].template)
    pictures = {
        "demo": studies.plot_map(studies.run_study(DEMO)),
        "reliability": studies.plot_map(template, level=3.8),
        "validation": plot_agreement(studies.validate("lu2010", ["sst", "aci318_19"])),
    }
    for name, figure in pictures.items():
        (DOCS / f"{name}.png").write_bytes(render(figure, dpi=DPI))
    with TemporaryDirectory() as scratch, chdir(scratch), patch.object(style, "DPI", DPI):
        for script in EXAMPLES.glob("*.py"):
            runpy.run_path(str(script), run_name="__main__")
            shutil.copy(f"{script.stem}.png", EXAMPLES)


def main(*tables: str) -> None:
    for (page, name), text in reference_tables().items():
        replace_section(DOCS / page, name, text)
    lu = studies.validate("lu2010", ["sst", "sst_iterative"]).results
    rows = {f"`{name}`": x for name, x in lu.items()}
    rows |= {f"`{name}`, deflection": x["deflection"] for name, x in lu.items()}
    replace_section(DOCS / "validation.md", "lu2010", statistics_table(rows))
    if tables:
        record_errors(*tables)
        (DOCS / "fibre_models.png").write_bytes(render(fibre_figure(tables[1]), dpi=DPI))
    draw_pictures()
    draw_tutorial()


if __name__ == "__main__":
    main(*sys.argv[1:])
