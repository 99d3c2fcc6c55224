"""Rewrite the generated parts of the docs: python -m docs.generate [TABLE_OF_594_TESTS]."""

import sys
from pathlib import Path

import kernels
import studies
from benchmarks.publish import markdown_table, replace_section
from docs.examples import fibres_for_stirrups
from kernels.inputs import BUILT_IN_INPUTS
from studies.cli.runs import DEMO
from studies.figures.style import render
from studies.tables.columns import columns
from studies.tables.validation import STATISTICS

DOCS = Path(__file__).parent
_PAGES = {
    "sst": "sst",
    "arabzadeh": "arabzadeh",
    "mlr": "regression",
    "russo": "regression",
    "sfrc": "sfrc",
    "ecp203": "sfrc",
    "mau": "compared",
    "matamoros": "compared",
    "foster": "compared",
    "bottle": "bottle",
    "calibrated": "calibrated",
}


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
            f"[`{name}`](models/{_PAGES.get(name.partition('_')[0], 'codes')}.md)",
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


def _statistics(rows: dict[str, dict[str, float]]) -> str:
    body = [
        (name, x["n"], *(f"{x[key]:.3f}" for key in STATISTICS[1:])) for name, x in rows.items()
    ]
    return markdown_table(("model", *STATISTICS), body)


def main(table_of_594: str | None = None) -> None:
    for (page, name), text in reference_tables().items():
        replace_section(DOCS / page, name, text)
    lu = studies.validate("lu2010", ["sst", "sst_iterative"]).results
    rows = {f"`{name}`": x for name, x in lu.items()}
    rows |= {f"`{name}`, deflection": x["deflection"] for name, x in lu.items()}
    replace_section(DOCS / "validation.md", "lu2010", _statistics(rows))
    if table_of_594:
        rows = {
            f"`{k}`": x
            for k, x in studies.validate(table_of_594).results.items()
            if k != "calibrated"
        }
        left_out = studies.fit(table_of_594, "calibrated").report["validation"]
        rows["`calibrated`, each series left out"] = left_out
        ranked = dict(sorted(rows.items(), key=lambda row: row[1]["cov"]))
        replace_section(DOCS / "validation.md", "594", _statistics(ranked))
    (DOCS / "demo.png").write_bytes(render(studies.plot_map(studies.run_study(DEMO))))
    (DOCS / "fibres_for_stirrups.png").write_bytes(render(fibres_for_stirrups.figure()))


if __name__ == "__main__":
    main(*sys.argv[1:])
