"""What `validate` and `fit` print."""

from typing import Any

from studies.cli import common

_MAX_LISTED = 30  # of the rows that are left out


def _print_statistics(title: str, rows: dict[str, Any]) -> None:
    from studies.tables.validation import STATISTICS

    lines = [(name, *map(found.get, STATISTICS)) for name, found in rows.items()]
    common.print_table([title, *STATISTICS], lines)


def _print_further_statistics(title: str, rows: dict[str, Any]) -> None:
    """Another table after a blank line, if it has any rows."""
    if rows:
        print()
        _print_statistics(title, rows)


def _print_warnings(results: dict[str, Any]) -> None:
    """With the results too, since those are often kept without standard error."""
    for text in results["warnings"]:
        print(f"Warning: {text}")


def _print_rows_left_out(results: dict[str, Any]) -> None:
    """Each row with its reason, and with the models that left it out unless all did."""
    models_by_row: dict[str, list[str]] = {}
    for model, found in results.items():
        for row in found["left_out"]:
            specimen = f" ({row['specimen']})" if row["specimen"] else ""
            text = f"row {row['row']}{specimen}: {row['reason']}"
            models_by_row.setdefault(text, []).append(model)
    more = "; --json lists all" if len(models_by_row) > _MAX_LISTED else ""
    print(f"Rows left out: {len(models_by_row) or 'none'}{more}")
    for text, models in list(models_by_row.items())[:_MAX_LISTED]:
        which = f" [{', '.join(models)}]" if len(models) < len(results) else ""
        print(f"  {text}{which}")


def print_validation(results: dict[str, Any], by_series: bool) -> None:
    """The statistics of each model in `results`: for all the tests, and then for parts of them."""
    first = next(iter(results.values()))  # the warnings and the groups are those of the table
    _print_warnings(first)
    print("Test over predicted. mape and share_unsafe (test below predicted) are fractions.")
    overall = {f"{model} ({found['provenance']})": found for model, found in results.items()}
    _print_statistics("model", overall)

    out_of_range = {model: found for model, found in results.items() if found["n_outside_range"]}
    within = {model: found["within_range"] for model, found in out_of_range.items()}
    _print_further_statistics("within the model's range", within)
    deflections = {model: x["deflection"] for model, x in results.items() if "deflection" in x}
    _print_further_statistics("deflection", deflections)
    for group in first.get("fibres", ()):
        in_group = {model: found["fibres"][group] for model, found in results.items()}
        _print_further_statistics(group, in_group)
    if by_series:
        for model, found in results.items():
            _print_further_statistics(f"{model}, by series", found["series"])
    elif any(found["series"] for found in results.values()):
        print("For each series, add --by-series.")

    counts = [f"{model} {found['n_outside_range']}" for model, found in out_of_range.items()]
    print(f"\nRows outside a model's range, which are kept: {', '.join(counts) or 'none'}")
    _print_rows_left_out(results)


def _print_bounds(report: dict[str, Any]) -> None:
    print(f"{report['distinct_beams']} distinct beams in {report['series']} series.")
    if "bounds" in report:
        print("90% bounds: {} to {} times V,".format(*report["bounds"]), end=" ")
    else:
        print("90% bounds: V·exp({}σ) to V·exp({}σ),".format(*report["scores"]), end=" ")
    print(f"covering {report['coverage']:.1%} of the tests in series left out.")
    for group, share in report.get("coverage_by_group", {}).items():
        print(f"  {group}: {share:.1%}")
    print()


def _print_search(tried: list[dict[str, Any]]) -> None:
    header = ["factor", "width", "ε1", "β1", "β2", "β3", "R²", "COV, training", "COV, validation"]
    rows = []
    for x in tried:
        rules = (x["factor"], x["width"], x["strain"])
        betas = x["coefficients"].values()
        rows.append((*rules, *betas, x["r2"], x["training"]["cov"], x["validation"]["cov"]))
    common.print_table(header, rows)
    print("\nThe first is kept.", end=" ")


def _print_regression(report: dict[str, Any]) -> None:
    if "search" in report:
        _print_search(report["search"])
    print(f"Factor {report['factor']}, width {report['width']}, ε1 by Eq. {report['strain']}\n")
    for title, found in (("with an intercept", report["with_intercept"]), ("the model", report)):
        rows = [
            (k, x["value"], x["se"], x["t"], f"{x['p']:.2g}") for k, x in found["terms"].items()
        ]
        common.print_table([title, "β", "SE", "t", "p"], rows)
        r2 = "undefined" if found["r2"] is None else f"{found['r2']:.3f}"
        print(f"R² = {r2}, F = {found['f']:.4g}, p = {found['p_f']:.2g}\n")


def _print_own(report: dict[str, Any]) -> None:
    def shown(x: float | None, digits: int) -> str:
        return "undefined" if x is None else f"{x:.{digits}g}"

    left_out = f"each {report['left_out']} left out"
    print("Least squares on ln(test/predicted). Each value is in its input's own unit.")
    rows = [
        (name, shown(x["value"], 5), *(shown(x[key], 3) for key in ("se", "se_left_out", "t")))
        for name, x in report["terms"].items()
    ]
    common.print_table(["coefficient", "value", "SE", f"SE, {left_out}", "t"], rows)
    print(f"t is the value over its SE with {left_out}.\n")
    checked = {"fitted to all": report["training"], left_out: report["validation"]}
    _print_statistics("test over predicted", checked)


def _print_ours(report: dict[str, Any]) -> None:
    if report["form"] == "regression":
        _print_regression(report)
    else:
        values = [(name, f"{x:.4g}") for name, x in report["coefficients"].items()]
        common.print_table(["coefficient", "value"], values)
        print()
    if "coverage" in report:
        _print_bounds(report)
        checked = {"each series left out": report["validation"]}
    else:
        checked = {key: report[key] for key in ("training", "validation")}
    _print_statistics("test over predicted", checked)


def print_fit(report: dict[str, Any], by_series: bool) -> None:
    _print_warnings(report)
    if "left_out" in report:
        _print_own(report)
    else:
        _print_ours(report)
    if report["by_series"] and by_series:
        _print_further_statistics("series, when left out", report["by_series"])
    elif report["by_series"]:
        print("For each series, add --by-series.")
    elif by_series:
        common.tell(["--by-series has no effect, since the table has fewer than two series."])
