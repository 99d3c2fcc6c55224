"""`models`."""

from typing import Annotated

from typer import Argument

from studies.cli.common import Include, load, print_table


def models(
    name: Annotated[str | None, Argument(help="Describe this one in full.")] = None,
    include: Include = None,
) -> None:
    """List the models, or describe one."""
    from kernels import MODELS, PROCEDURES
    from kernels.inner.models import PROVENANCES, find_model

    load(include)
    if name is None:
        every = (MODELS | PROCEDURES).values()
        print_table(["model", "provenance", ""], [(m.name, m.provenance, m.title) for m in every])
        return
    model = find_model(name)
    print(f"{model.heading}\n{model.provenance}: {PROVENANCES[model.provenance]}")
    print(*filter(None, (model.citation, model.caution)), sep="\n")
    if model.is_users:
        print(f"It is {model.how_it_runs}.")
    for record in model.evidence:
        print(record)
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
            for e in map(model.accepts.__getitem__, model.needs)
        ],
    )
    print()
    print_table(
        ["output", "unit", ""],
        [(o.name, o.unit, o.meaning) for o in map(model.output, model.outputs)],
    )
