"""`explain`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from studies.cli.common import Include, Many, Overwrite, Units, load, pairs, save_figure

InTitleBlock = Annotated[str, Option(help="For the sheet's title block.")]


def explain(
    model: Annotated[str, Argument(help="The model's name.")],
    inputs: Annotated[Many, Argument(metavar="NAME=VALUE...", help="Such as fc=35.")] = None,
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
    """Show one beam's calculation, step by step. With a load, V_u or P_u, check it."""
    from studies.explanation.explanation import explain
    from studies.files.folder import check_free

    load(include)
    explained = explain(model, **pairs(inputs) | ({"units": units} if units else {}))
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
