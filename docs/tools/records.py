"""Measure each model's errors on the two tables of tests, and write them where they are used."""

import json
from pathlib import Path
from typing import Any

import numpy as np

import kernels
import studies
from docs.tools.sections import markdown_table, replace_section
from kernels.models.accuracy import recorded
from kernels.models.accuracy.evidence import GROUPS, group_for
from studies.kinds.reliability.errors.error_sources import TRENDS, WITH_FIBRES
from studies.kinds.reliability.errors.trend import Trend, fit_trend
from studies.tables.validation import STATISTICS, Validation, statistics

PAGE = Path(__file__).parents[1] / "validation.md"
FITTED = ("calibrated", "calibrated_v2")
#: What the table of fibre tests does not give, in mm.
ASSUMED = {"b": 150, "d": 250, "plate": 75, "fibre_aspect": 100}
FIBRE_RIDGE = 1.0  # a trend in a/d alone needs little, and more would hide it at short spans
_GROUPS = {
    "all": "all",
    "all, sound": "all, less the doubtful",
    "deep": "a/d ≤ 2.5",
    "deep, sound": "a/d ≤ 2.5, less the doubtful",
    "short": "a/d ≤ 1",
}
_HEAD = '''"""Test over predicted, as in docs/validation.md. docs/tools/records.py writes this."""

#: The mean and COV on 594 tests without fibres. For our own fits, each series is left out in turn.
RECORDED: dict[str, tuple[float, float]] = {{
{}}}
#: The number, mean and COV in each group of the 213 tests with fibres.
WITH_FIBRES: dict[str, dict[str, tuple[int, float, float]]] = {{
{}}}
'''


def statistics_table(rows: dict[str, dict[str, float]]) -> str:
    body = [
        (name, x["n"], *(f"{x[key]:.3f}" for key in STATISTICS[1:])) for name, x in rows.items()
    ]
    return markdown_table(("model", *STATISTICS), body)


def fibre_tests(path: str) -> Validation:
    """Every model that reads fibres, on the fibre tests."""
    names = [name for name, model in kernels.MODELS.items() if model.reads_fibres]
    return studies.validate(path, names, fixed=ASSUMED)


def rows_of(group: str, beams: dict[str, Any]) -> Any:
    longest, keeps_doubtful = GROUPS[group]
    rho, a_d = beams["rho"], beams["a_d"]
    is_doubtful = (rho == 0.0389) | ((rho == 0.0215) & (a_d == 1.35))
    return (a_d <= longest) & (keeps_doubtful | ~is_doubtful)


def _without_fibres(path: str) -> tuple[dict[str, Any], dict[str, Trend]]:
    table = studies.read_table(path)
    done = studies.validate(table)
    results, trends = done.results, {}
    for name in results:
        ratio = done.test["V"] / done.predicted["V"][name]
        if name in FITTED:
            fit = studies.fit(table, name)
            results[name], ratio = fit.report["validation"], fit.test / fit.predicted
        trends[name] = fit_trend(table.values, ratio, table.labels("series"))
    return results, trends


def _with_fibres(path: str) -> tuple[dict[str, Any], dict[str, Trend]]:
    done = fibre_tests(path)
    beams, test, results, trends = done.table.values, done.test["V"], {}, {}
    groups = {group: rows_of(group, beams) for group in GROUPS}
    # Only a/d may set the trend. No series is given, so beams of one ρ are taken as one.
    spans = {"a_d": beams["a_d"], "d": ASSUMED["d"], "fc": 40}
    for model in done.models:
        V = done.predicted["V"][model.name]
        results[model.name] = {k: statistics(test[rows], V[rows]) for k, rows in groups.items()}
        ratio = np.where(groups[group_for(model)], test / V, np.nan)
        trends[model.name + WITH_FIBRES] = fit_trend(spans, ratio, beams["rho"], FIBRE_RIDGE)
    return results, trends


def _write_source(plain: dict[str, Any], fibrous: dict[str, Any]) -> None:
    def pair(x: dict[str, float], digits: int = 3) -> str:
        return f"{round(x['mean'], digits)}, {round(x['cov'], digits)}"

    first = "".join(f'    "{name}": ({pair(x)}),\n' for name, x in plain.items())
    second = ""
    for name, groups in fibrous.items():
        lines = "".join(f'        "{k}": ({x["n"]}, {pair(x, 5)}),\n' for k, x in groups.items())
        second += f'    "{name}": {{\n{lines}    }},\n'
    Path(recorded.__file__).write_text(_HEAD.format(first, second), "utf-8")


def _write_trends(trends: dict[str, Trend]) -> None:
    """One that differs only by a machine's rounding is kept, so that stores of it still resume."""
    kept, lines = json.loads(TRENDS.read_text("utf-8")), []
    for name, trend in trends.items():
        new = trend.record
        old = kept.get(name, new)
        is_same = all(np.allclose(old[key], new[key], rtol=0, atol=1e-4) for key in new)
        lines.append(f" {json.dumps(name)}: {json.dumps(old if is_same else new)}")
    TRENDS.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


def record_errors(table_of_594: str, table_of_213: str) -> None:
    """Rewrite the models' records, their trends, and the tables of the page on validation."""
    plain, trends = _without_fibres(table_of_594)
    fibrous, fibre_trends = _with_fibres(table_of_213)
    _write_trends(trends | fibre_trends)
    _write_source(plain, fibrous)

    ranked = sorted(plain.items(), key=lambda row: row[1]["cov"])
    rows = {f"`{k}`, each series left out" if k in FITTED else f"`{k}`": x for k, x in ranked}
    replace_section(PAGE, "594", statistics_table(rows))
    ranked = sorted(fibrous.items(), key=lambda row: row[1]["deep, sound"]["cov"])
    header = [f"{words} ({ranked[0][1][group]['n']})" for group, words in _GROUPS.items()]
    body = [
        (f"`{name}`", *(f"{x[k]['mean']:.2f} / {x[k]['cov']:.2f}" for k in _GROUPS))
        for name, x in ranked
    ]
    replace_section(PAGE, "213", markdown_table(("model", *header), body))
