"""The commands that read a table: `check`, `predict`, `validate`, `fit` and `reproduce`."""

import inspect
import json
import sys
from collections.abc import Callable, Iterable
from functools import partial, update_wrapper
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from studies.cli import common
from studies.cli.common import (
    Combinations,
    Formats,
    Include,
    InTitleBlock,
    Json,
    Many,
    ModelNames,
    Outputs,
    Overwrite,
    Units,
    listed,
)
from studies.cli.statistics import print_fit, print_validation

TableName = Annotated[str, Argument(metavar="TABLE", help="A CSV file, a workbook, or lu2010.")]
OfTheTable = partial(Option, rich_help_panel="Reading the table")
OfYourModel = partial(Option, rich_help_panel="Only for a model of your own")
OfRegression = partial(Option, rich_help_panel="Only for --form regression")
OfASplit = partial(Option, rich_help_panel="Only for --form regression or arabzadeh")

Column = Annotated[
    Many, OfTheTable(metavar="THEIRS=OURS", help='Name a column: "rv=rho_v [%]", "x=ignore".')
]
Set = Annotated[
    Many, OfTheTable("--set", metavar="NAME=VALUE", help="Supply a missing input, or a formula.")
]
Sheet = Annotated[str | None, OfTheTable(help="The worksheet, if there are several.")]
Encoding = Annotated[str | None, OfTheTable(help="Such as cp1251, if not Unicode.")]
Decimal = Annotated[str | None, OfTheTable(metavar=".|,", help="The decimal mark, if in doubt.")]
Accept = Annotated[bool, OfTheTable("--accept", help="Take defaults beside unused columns.")]
FigureFolder = Annotated[Path | None, Option(metavar="DIR", help="Write figures here.")]


def _reading(
    column: Column = None,
    fixed: Set = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    accept: Accept = False,
    units: Units = None,
) -> dict[str, Any]:
    """The options of `read_table`, as every table command takes them."""
    named = {"column": common.pairs(column, "THEIRS=OURS"), "fixed": common.pairs(fixed)}
    return named | dict(sheet=sheet, encoding=encoding, decimal=decimal, accept=accept, units=units)  # noqa: C408


def _reads_a_table(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command those options, which reach it together as `reading`."""
    shared = inspect.signature(_reading).parameters
    own = [x for name, x in inspect.signature(command).parameters.items() if name != "reading"]

    def with_options(**options: Any) -> None:
        command(reading=_reading(**{name: options.pop(name) for name in shared}), **options)

    update_wrapper(with_options, command)
    with_options.__signature__ = inspect.Signature([*own, *shared.values()])  # type: ignore[attr-defined]
    with_options.__annotations__ = command.__annotations__ | _reading.__annotations__
    return with_options


def _save_figures(folder: Any, figures: Iterable[tuple[str, Any]], formats: Many) -> None:
    from studies.figures.style import files_of

    written = folder.replace(files_of(figures, listed(formats) or ["png"]))
    common.tell([f"Wrote to {folder.files}: {', '.join(written)}"])


def _check_out(out: Path | None, table: str, overwrite: bool) -> None:
    from kernels import InputError
    from studies.disk.folder import check_free

    if out and out.exists() and Path(table).exists() and out.samefile(table):
        raise InputError(f"--out {out} is the table itself. Choose another name.")
    if out:
        check_free(out, overwrite)


@_reads_a_table
def check(
    table: TableName,
    model: Annotated[str, Option("--model", "-m", metavar="NAME", help="Such as ec2_2004.")],
    out: Annotated[Path | None, Option(metavar="FILE", help="csv, tsv or xlsx.")] = None,
    sheets: Annotated[
        Path | None, Option(metavar="DIR", help="Write a sheet for each beam, and an index.")
    ] = None,
    combination: Combinations = None,
    project: InTitleBlock = "",
    date: InTitleBlock = "",
    author: InTitleBlock = "",
    checker: InTitleBlock = "",
    include: Include = None,
    overwrite: Overwrite = False,
    reading: Any = None,
) -> None:
    """Give a verdict on each beam of a schedule. It exits with 0 if all pass, and else with 1."""
    from studies.checking.check import checked_rows
    from studies.checking.office_tables import marks_of
    from studies.cli.verdicts import print_verdicts, tally
    from studies.explanation.verdict import PASSES
    from studies.tables.formats import writing

    common.load(include)
    _check_out(out, table, overwrite)
    block = {"project": project, "date": date, "author": author, "checker": checker}
    block = {key: text for key, text in block.items() if text}
    combinations = common.factors(combination) or None
    frame, read = checked_rows(table, model, combinations, sheets, overwrite, block, reading)
    common.tell(frame.attrs["account"])
    if out:
        writing.write_table(frame, out, read)
    if out or sys.stdout.isatty():
        print_verdicts(frame, marks_of(read))
    else:
        writing.write_csv(frame, sys.stdout, read)
    common.tell([tally(frame), *(f"Wrote {place}" for place in (out, sheets) if place)])
    raise Exit(int((frame["verdict"] != PASSES).any()))


@_reads_a_table
def predict(
    table: TableName,
    models: ModelNames = None,
    outputs: Outputs = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="csv, tsv or xlsx.")] = None,
    include: Include = None,
    overwrite: Overwrite = False,
    reading: Any = None,
) -> None:
    """Add each model's prediction to the rows of a table."""
    from studies.tables import prediction
    from studies.tables.formats import writing
    from studies.tables.reading import read_with_doubts

    common.load(include)
    _check_out(out, table, overwrite)
    read = read_with_doubts(table, **reading)
    frame = prediction.predicted_rows(read, listed(models) or "all", listed(outputs))
    common.tell(frame.attrs["account"])
    if out:
        writing.write_table(frame, out, read)
        common.tell([f"Wrote {out}"])
    else:
        writing.write_csv(frame, sys.stdout, read)


@_reads_a_table
def validate(
    table: TableName,
    models: ModelNames = None,
    as_json: Json = False,
    by_series: Annotated[bool, Option("--by-series", help="Even for many models.")] = False,
    out: FigureFolder = None,
    formats: Formats = None,
    include: Include = None,
    overwrite: Overwrite = False,
    reading: Any = None,
) -> None:
    """Compare models (by default all) with a table of tests."""
    from studies.disk.folder import Folder
    from studies.tables import validation
    from studies.tables.reading import read_with_doubts

    common.load(include)
    folder = Folder(out, overwrite) if out else None
    read = read_with_doubts(table, **reading)
    done = validation.validate(read, listed(models) or "all")
    common.tell(read.account())
    if as_json:
        print(json.dumps(done.results, indent=2, ensure_ascii=False))
    else:
        print_validation(done.results, by_series or len(done.results) <= 3)
    if folder:
        from studies.figures.agreement import validation_figures

        _save_figures(folder, validation_figures(done), formats)


@_reads_a_table
def fit(
    table: TableName,
    form: Annotated[
        str, Option(help="regression, arabzadeh, calibrated, calibrated_v2, or your own model.")
    ] = "regression",
    free: Annotated[
        Many, OfYourModel(metavar="NAMES", help="Those of its own inputs that are fitted.")
    ] = None,
    factor: Annotated[
        str | None,
        OfRegression(help="The efficiency factor: zwicky_vogel (default), another, or all."),
    ] = None,
    width: Annotated[
        str | None, OfRegression(help="The strut width: 2a (default), 2b or 2c.")
    ] = None,
    strain: Annotated[
        str | None, OfRegression(help="The ε1 rule: 3b (default, 0.005) or 3a.")
    ] = None,
    drop: Annotated[
        bool, OfRegression("--drop", help="Drop web terms with p > 0.05, and refit.")
    ] = False,
    split: Annotated[
        str | None,
        OfASplit(help="How to keep back 30% of the tests: random (default), series or none."),
    ] = None,
    seed: Annotated[int | None, OfASplit(help="For that choice; by default 1.")] = None,
    by_series: Annotated[
        bool, Option("--by-series", help="Print the errors on each series when it is left out.")
    ] = False,
    save: Annotated[Path | None, Option(metavar="FILE.json", help="Save it as a model.")] = None,
    name: Annotated[str, Option(help="The saved model's name.")] = "fitted",
    as_json: Json = False,
    out: FigureFolder = None,
    formats: Formats = None,
    include: Include = None,
    overwrite: Overwrite = False,
    reading: Any = None,
) -> None:
    """Fit a model to a table of tests, and save it for use like any other."""
    from studies.disk.folder import Folder, check_free
    from studies.fitting.fit import fit
    from studies.tables.reading import read_with_doubts

    common.load(include)
    folder = Folder(out, overwrite) if out else None
    if save:
        check_free(save, overwrite)
    read = read_with_doubts(table, **reading)
    done = fit(
        read,
        form,
        free=listed(free),
        name=name,
        factor=factor,
        width=width,
        strain=strain,
        drop=drop,
        split=split,
        seed=seed,
    )
    common.tell(done.account)
    if as_json:
        print(json.dumps(done.report, indent=2))
    else:
        print_fit(done.report, by_series)
    if save:
        done.save(save)
        common.tell([f"Wrote {save}. Use it with --include {save} --model {name}"])
    if folder:
        from studies.figures.agreement import fit_figures

        _save_figures(folder, fit_figures(done), formats)


@_reads_a_table
def reproduce(
    paper: Annotated[
        str, Argument(help="lu2010, chetchotisak2015, arabzadeh2009, arabzadeh2012 or beshara2023.")
    ],
    out: Annotated[Path, Option(metavar="DIR", help="For the tables, figures and report.html.")],
    table: Annotated[str | None, Option(metavar="FILE", help="Your own tests.")] = None,
    formats: Formats = None,
    overwrite: Overwrite = False,
    reading: Any = None,
) -> None:
    """Compute a source paper's tables and figures, beside its printed values."""
    from studies.disk.folder import Folder
    from studies.papers.reproduction import reproduce

    Folder(out, overwrite)  # refuses a full one before the work
    done = reproduce(paper, table, **reading)
    written = done.save(out, listed(formats) or ["png"], overwrite)
    common.tell(done.account)
    print(f"{done.basis}\nWrote to {out}: {', '.join(written)}")
