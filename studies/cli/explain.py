"""`explain`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from studies.cli.common import (
    Combinations,
    Include,
    InTitleBlock,
    Many,
    Overwrite,
    Units,
    factors,
    load,
    pairs,
    save_figure,
)


def explain(
    model: Annotated[str, Argument(help="The model's name.")],
    inputs: Annotated[Many, Argument(metavar="NAME=VALUE...", help="Such as fc=35.")] = None,
    combination: Combinations = None,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="A calculation sheet (html), or the truss (png, svg or pdf)."),
    ] = None,
    title: Annotated[str, Option(help="The sheet's heading, such as the member's name.")] = "",
    project: InTitleBlock = "",
    member: InTitleBlock = "",
    date: InTitleBlock = "",
    author: InTitleBlock = "",
    checker: InTitleBlock = "",
    units: Units = None,
    include: Include = None,
    overwrite: Overwrite = False,
) -> None:
    """Show one beam's calculation, step by step. With a load, check it.

    A load is V_u or P_u, or any number of them, as in C1_x=1500 C1_dead=900 floor_live=15.
    """
    from studies.disk.folder import check_free
    from studies.explanation.explanation import explain

    load(include)
    options: dict[str, object] = {"units": units} if units else {}
    if combination:
        options["combinations"] = factors(combination)
    explained = explain(model, **pairs(inputs) | options)
    print(explained)
    if out is None:
        print("For a calculation sheet, add --out sheet.html")
    elif out.suffix.lower() in (".html", ".htm"):
        check_free(out, overwrite)
        explained.save(
            out, title, project=project, member=member, date=date, author=author, checker=checker
        )
        print(f"Wrote {out}")
    else:
        save_figure(explained.draw(), out, overwrite)
