"""What a reader must know of how a reliability study has taken the loads."""

from collections.abc import Collection, Sequence

from kernels.variables.load_table import FACTORED
from sweep import Grid


def factored_loads(grid: Grid) -> list[str]:
    """A warning, since β needs the loads that really act."""
    names = [name for name, entry in grid.loads.entries.items() if entry.key == FACTORED]
    if not names:
        return []
    return [
        f"β takes {', '.join(names)} as a load that really acts. If it includes a load factor, "
        "β is too low: give the load unfactored, as dead and live."
    ]


def of_a_table(
    grid: Grid, cases: Sequence[str], random: Collection[str], is_designed: bool
) -> list[str]:
    """For [loads] in these load `cases`, in a study with these `random` inputs."""
    followed = {name for formula in grid.tied.values() for name in formula.follows}
    scattered = {
        entry.key
        for name, entry in grid.loads.entries.items()
        if name in random or (name in grid.tied and not followed.isdisjoint(random))
    }
    notes = []
    if certain := [case for case in cases if case not in (*random, *scattered)]:
        notes.append(
            f"The {' and '.join(certain)} loads are not under [random], so are taken as exactly "
            "nominal. That overstates safety."
        )
    if is_designed:
        notes.append(
            "[loads] gives only the proportions of the loads. In each cell all of them, with the "
            "beam's own weight, are multiplied by load_scale, for which the worse end is just "
            "designed."
        )
    elif grid.loads.combinations:
        notes.append("combinations plays no part in β, for which every load case acts unfactored.")
    return notes


def of_shears(grid: Grid) -> list[str]:
    """For shears in the span a, on a beam whose two ends may differ."""
    notes = [
        "The loads are shears in the span a. Under one point load, the far span carries "
        "a/(span − a) of them, and the beam fails if either span does."
    ]
    error = grid.tied.get("model_error")
    if error and not {"a", "a_d"}.isdisjoint(error.reads):
        notes.append("The formula for model_error reads the span a, and serves the far span too.")
    return notes
