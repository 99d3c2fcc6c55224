"""What `validate` and `fit` print."""

from typing import Any

from studies.cli import common


def _print_statistics(title: str, rows: dict[str, Any]) -> None:
    from studies.tables.validation import STATISTICS

    common.print_table(
        [title, *STATISTICS], [(k, *map(x.get, STATISTICS)) for k, x in rows.items()]
    )


def _print_warnings(results: dict[str, Any]) -> None:
    """With the results too, since those are often kept without standard error."""
    for text in results["warnings"]:
        print(f"Warning: {text}")


def print_validation(results: dict[str, Any], by_series: bool) -> None:
    _print_warnings(next(iter(results.values())))
    print("Test over predicted. mape and share_unsafe (test below predicted) are fractions.")
    _print_statistics("model", {f"{k} ({x['provenance']})": x for k, x in results.items()})
    if within := {k: x["within_range"] for k, x in results.items() if x["n_outside_range"]}:
        print()
        _print_statistics("within the model's range", within)
    if deflections := {k: x["deflection"] for k, x in results.items() if "deflection" in x}:
        print()
        _print_statistics("deflection", deflections)
    for group in next(iter(results.values())).get("fibres", ()):
        print()
        _print_statistics(group, {k: x["fibres"][group] for k, x in results.items()})
    for name, found in results.items():
        if found["series"] and by_series:
            print()
            _print_statistics(f"{name}, by series", found["series"])
    if not by_series and any(found["series"] for found in results.values()):
        print("For each series, add --by-series.")
    outside = [f"{k} {x['n_outside_range']}" for k, x in results.items() if x["n_outside_range"]]
    print(f"\nRows outside a model's range, which are kept: {', '.join(outside) or 'none'}")
    left_out: dict[str, list[str]] = {}
    for name, found in results.items():
        for row in found["left_out"]:
            specimen = f" ({row['specimen']})" if row["specimen"] else ""
            left_out.setdefault(f"row {row['row']}{specimen}: {row['reason']}", []).append(name)
    more = "; --json lists all" if len(left_out) > 30 else ""
    print(f"Rows left out: {len(left_out) or 'none'}{more}")
    for text, names in list(left_out.items())[:30]:
        print(f"  {text}" + (f" [{', '.join(names)}]" if len(names) < len(results) else ""))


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
        rules, betas = (x["factor"], x["width"], x["strain"]), x["coefficients"].values()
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
    (_print_own if "left_out" in report else _print_ours)(report)
    if report["by_series"] and by_series:
        print()
        _print_statistics("series, when left out", report["by_series"])
    elif report["by_series"]:
        print("For each series, add --by-series.")
    elif by_series:
        common.tell(["--by-series has no effect, since the table has fewer than two series."])
