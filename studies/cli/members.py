"""`models` and `explain`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from studies.cli.common import Include, Many, Overwrite, load, pairs, print_table, save_figure


def models(
    name: Annotated[str | None, Argument(help="Describe this one in full.")] = None,
    include: Include = None,
) -> None:
    """List the models, or describe one."""
    from kernels import MODELS, PROCEDURES
    from kernels.record import PROVENANCES
    from kernels.registry import find_model

    load(include)
    if name is None:
        every = (MODELS | PROCEDURES).values()
        print_table(["model", "provenance", ""], [(m.name, m.provenance, m.title) for m in every])
        return
    model = find_model(name)
    print(f"{model.name}: {model.title}\n{model.provenance}: {PROVENANCES[model.provenance]}")
    print(*filter(None, (model.citation, model.caution)), sep="\n")
    if model.provenance == "user":
        print(f"It is {model.how_it_runs}.")
    if model.recorded:
        print("Test over predicted: mean {:.2f}, COV {:.2f}".format(*model.recorded))
    print()
    tested = {key: "{:g} to {:g}".format(*ends) for key, ends in model.ranges.items()}
    print_table(
        ["input", "unit", "default", "tested range", ""],
        [
            (
                e.name,
                e.unit,
                "required" if e.default is None else str(e.default),
                tested.get(e.name, ""),
                e.meaning,
            )
            for e in map(model.table.__getitem__, model.needs)
        ],
    )
    print()
    print_table(
        ["output", "unit", ""],
        [(o.name, o.unit, o.meaning) for o in map(model.output, model.outputs)],
    )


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
