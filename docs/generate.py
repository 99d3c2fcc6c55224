"""Rewrite the generated parts of the docs, and the models' records of error.

Run it as python -m docs.generate [TABLE_OF_594_TESTS].
"""

import json
import sys
from pathlib import Path

import kernels
import studies
from docs.examples import fibres_for_stirrups
from docs.reference import api
from docs.sections import markdown_table, replace_section
from kernels.models import recorded
from kernels.variables.inputs import BUILT_IN_INPUTS
from studies.cli.runs import DEMO
from studies.figures.style import render
from studies.kinds.reliability.model_error import TRENDS, ratios_of
from studies.kinds.reliability.trend import fit_trend
from studies.tables.headers.columns import columns
from studies.tables.validation import STATISTICS

DOCS = Path(__file__).parent
FITTED = ("calibrated", "calibrated_v2")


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
        ("api.md", "api"): api(),
        ("models.md", "inputs"): markdown_table(
            ("name", "meaning", "unit", "limits", "default"), inputs
        ),
        ("models.md", "models"): markdown_table(("model", "provenance", ""), models),
        ("tables.md", "spellings"): markdown_table(("column", "meaning", "also"), spellings),
    }


def _statistics(rows: dict[str, dict[str, float]]) -> str:
    body = [
        (name, x["n"], *(f"{x[key]:.3f}" for key in STATISTICS[1:])) for name, x in rows.items()
    ]
    return markdown_table(("model", *STATISTICS), body)


def record_errors(path: str) -> None:
    """Each beam model's errors. Those of our own fits come from leaving out each series."""
    table = studies.read_table(path)
    results, trends = studies.validate(table).results, {}
    for name in results:
        beams, ratio, series = ratios_of(kernels.MODELS[name], table)
        if name in FITTED:
            fit = studies.fit(table, name)
            results[name], ratio = fit.report["validation"], fit.test / fit.predicted
        trends[name] = fit_trend(beams, ratio, series)._asdict()
    lines = [f" {json.dumps(name)}: {json.dumps(trend)}" for name, trend in trends.items()]
    TRENDS.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")

    source = Path(recorded.__file__)
    lines = [f'    "{k}": {round(x["mean"], 3), round(x["cov"], 3)},\n' for k, x in results.items()]
    head = source.read_text("utf-8").partition("{\n")[0]
    source.write_text(f"{head}{{\n{''.join(lines)}}}\n", "utf-8")

    ranked = sorted(results.items(), key=lambda row: row[1]["cov"])
    rows = {f"`{k}`, each series left out" if k in FITTED else f"`{k}`": x for k, x in ranked}
    replace_section(DOCS / "validation.md", "594", _statistics(rows))


def main(table_of_594: str | None = None) -> None:
    for (page, name), text in reference_tables().items():
        replace_section(DOCS / page, name, text)
    lu = studies.validate("lu2010", ["sst", "sst_iterative"]).results
    rows = {f"`{name}`": x for name, x in lu.items()}
    rows |= {f"`{name}`, deflection": x["deflection"] for name, x in lu.items()}
    replace_section(DOCS / "validation.md", "lu2010", _statistics(rows))
    if table_of_594:
        record_errors(table_of_594)
    (DOCS / "demo.png").write_bytes(render(studies.plot_map(studies.run_study(DEMO))))
    (DOCS / "fibres_for_stirrups.png").write_bytes(render(fibres_for_stirrups.figure()))


if __name__ == "__main__":
    main(*sys.argv[1:])
