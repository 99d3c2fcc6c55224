"""The commands that read a table: `predict`, `validate`, `fit` and `reproduce`."""

import json
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from studies.cli import common
from studies.cli.common import (
    Formats,
    Include,
    Json,
    Many,
    ModelNames,
    Outputs,
    Overwrite,
    Units,
    listed,
)

TableName = Annotated[str, Argument(metavar="TABLE", help="A CSV file, a workbook, or lu2010.")]
Column = Annotated[
    Many, Option(metavar="THEIRS=OURS", help='Name a column: "rv=rho_v [%]", "x=ignore".')
]
Set = Annotated[Many, Option("--set", metavar="NAME=VALUE", help="Supply a missing input.")]
Sheet = Annotated[str | None, Option(help="The worksheet, if there are several.")]
Encoding = Annotated[str | None, Option(help="Such as cp1251, if not Unicode.")]
Decimal = Annotated[str | None, Option(metavar=".|,", help="The decimal mark, if in doubt.")]
Accept = Annotated[bool, Option("--accept", help="Take defaults beside doubtful columns.")]
FigureFolder = Annotated[Path | None, Option(metavar="DIR", help="Write figures here.")]


def _read(table: str, column: Many, fixed: Many, **options: Any) -> Any:
    from studies.tables.reading import read_with_doubts

    chosen = common.pairs(column, "THEIRS=OURS")
    return read_with_doubts(table, column=chosen, fixed=common.pairs(fixed), **options)


def _save_figures(folder: Any, figures: Iterable[tuple[str, Any]], formats: Many) -> None:
    from studies.figures.style import render

    forms = listed(formats) or ["png"]
    files = {f"{name}.{form}": render(figure, form) for name, figure in figures for form in forms}
    folder.clear()
    written = [folder.write(name, data) for name, data in files.items()]
    common.tell([f"Wrote to {folder.files}: {', '.join(written)}"])


def _print_statistics(title: str, rows: dict[str, Any]) -> None:
    from studies.tables.validation import STATISTICS

    common.print_table(
        [title, *STATISTICS], [(k, *map(x.get, STATISTICS)) for k, x in rows.items()]
    )


def predict(
    table: TableName,
    models: ModelNames = None,
    outputs: Outputs = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="csv, tsv or xlsx.")] = None,
    column: Column = None,
    fixed: Set = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    accept: Accept = False,
    units: Units = None,
    include: Include = None,
    overwrite: Overwrite = False,
) -> None:
    """Add each model's prediction to the rows of a table."""
    from kernels import InputError
    from studies.files.folder import check_free
    from studies.tables import prediction, writing

    common.load(include)
    if out:
        if out.exists() and Path(table).exists() and out.samefile(table):
            raise InputError(f"--out {out} is the table itself. Choose another name.")
        check_free(out, overwrite)
    read = _read(
        table,
        column,
        fixed,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        accept=accept,
        units=units,
    )
    frame = prediction.predict(read, listed(models) or "all", listed(outputs))
    common.tell(frame.attrs["account"])
    if out:
        writing.write_table(frame, out, read)
        common.tell([f"Wrote {out}"])
    else:
        writing.write_csv(frame, sys.stdout, read)


def _print_validation(results: dict[str, Any], by_series: bool) -> None:
    print("Test over predicted. mape and share_unsafe (test below predicted) are fractions.")
    _print_statistics("model", {f"{k} ({x['provenance']})": x for k, x in results.items()})
    if deflections := {k: x["deflection"] for k, x in results.items() if "deflection" in x}:
        print()
        _print_statistics("deflection", deflections)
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


def validate(
    table: TableName,
    models: ModelNames = None,
    as_json: Json = False,
    by_series: Annotated[bool, Option("--by-series", help="Even for many models.")] = False,
    out: FigureFolder = None,
    formats: Formats = None,
    column: Column = None,
    fixed: Set = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    accept: Accept = False,
    units: Units = None,
    include: Include = None,
    overwrite: Overwrite = False,
) -> None:
    """Compare models (by default all) with a table of tests."""
    from studies.files.folder import Folder
    from studies.tables import validation

    common.load(include)
    folder = Folder(out, overwrite) if out else None
    read = _read(
        table,
        column,
        fixed,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        accept=accept,
        units=units,
    )
    done = validation.validate(read, listed(models) or "all")
    common.tell(read.account())
    if as_json:
        print(json.dumps(done.results, indent=2, ensure_ascii=False))
    else:
        _print_validation(done.results, by_series or len(done.results) <= 3)
    if folder:
        from studies.figures.agreement import validation_figures

        _save_figures(folder, validation_figures(done), formats)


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


def _print_fit(report: dict[str, Any]) -> None:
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


def fit(
    table: TableName,
    form: Annotated[
        str, Option(help="regression, arabzadeh, calibrated or calibrated_v2.")
    ] = "regression",
    factor: Annotated[str, Option(help="The efficiency factor, or all.")] = "zwicky_vogel",
    width: Annotated[str | None, Option(help="The strut width: 2a (default), 2b or 2c.")] = None,
    strain: Annotated[str | None, Option(help="The ε1 rule: 3b (default, 0.005) or 3a.")] = None,
    drop: Annotated[
        bool, Option("--drop", help="Drop web terms with p > 0.05, and refit.")
    ] = False,
    split: Annotated[str, Option(help="70/30: random, series or none.")] = "random",
    seed: Annotated[int, Option(help="For the split.")] = 1,
    save: Annotated[Path | None, Option(metavar="FILE.json", help="Save it as a model.")] = None,
    name: Annotated[str, Option(help="The saved model's name.")] = "fitted",
    as_json: Json = False,
    out: FigureFolder = None,
    formats: Formats = None,
    column: Column = None,
    fixed: Set = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    accept: Accept = False,
    units: Units = None,
    overwrite: Overwrite = False,
) -> None:
    """Fit a model to a table of tests, and save it for use like any other."""
    from studies.files.folder import Folder, check_free
    from studies.fitting.fit import fit

    folder = Folder(out, overwrite) if out else None
    if save:
        check_free(save, overwrite)
    read = _read(
        table,
        column,
        fixed,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        accept=accept,
        units=units,
    )
    done = fit(
        read,
        form,
        name=name,
        factor=factor,
        width=width,
        strain=strain,
        drop=drop,
        split=split,
        seed=seed,
    )
    common.tell(done.account)
    print(json.dumps(done.report, indent=2)) if as_json else _print_fit(done.report)
    if save:
        done.save(save)
        common.tell([f"Wrote {save}. Use it with --include {save} --model {name}"])
    if folder:
        from studies.figures.agreement import plot_residuals

        _save_figures(folder, [("residuals", plot_residuals(done))], formats)


def reproduce(
    paper: Annotated[
        str, Argument(help="lu2010, chetchotisak2015, arabzadeh2009, arabzadeh2012 or beshara2023.")
    ],
    out: Annotated[Path, Option(metavar="DIR", help="For the tables, figures and report.html.")],
    table: Annotated[str | None, Option(metavar="FILE", help="Your own tests.")] = None,
    formats: Formats = None,
    column: Column = None,
    fixed: Set = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    accept: Accept = False,
    units: Units = None,
    overwrite: Overwrite = False,
) -> None:
    """Compute a source paper's tables and figures, beside its printed values."""
    from studies.files.folder import Folder
    from studies.papers.reproduction import reproduce

    Folder(out, overwrite)  # refuses a full one before the work
    done = reproduce(
        paper,
        table,
        column=common.pairs(column, "THEIRS=OURS"),
        fixed=common.pairs(fixed),
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        accept=accept,
        units=units,
    )
    written = done.save(out, listed(formats) or ["png"], overwrite)
    common.tell(done.account)
    print(f"{done.basis}\nWrote to {out}: {', '.join(written)}")
