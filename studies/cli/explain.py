"""`explain`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from studies.cli.common import Include, Many, Overwrite, load, pairs, save_figure


def explain(
    model: Annotated[str, Argument(help="The model's name.")],
    inputs: Annotated[Many, Argument(metavar="NAME=VALUE...", help="Such as fc=35.")] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the truss: png, svg or pdf.")
    ] = None,
    include: Include = None,
    overwrite: Overwrite = False,
) -> None:
    """Show one beam's calculation, step by step."""
    from studies.explanation import explain

    load(include)
    explained = explain(model, **pairs(inputs))
    print(explained)
    if out:
        save_figure(explained.draw(), out, overwrite)
    elif explained.model.kind != "general":
        print("For a drawing to scale, add --out truss.png")
