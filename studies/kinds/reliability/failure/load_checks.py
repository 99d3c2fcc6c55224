"""Refuse loads that a reliability study would misread, and say how it has taken the rest."""

from collections.abc import Collection, Sequence

from kernels import InputError, Model
from kernels.inner.beams import FACTORED, USUAL_CASES, if_meant_in_kN
from kernels.inner.inputs import BUILT_IN_INPUTS
from studies.kinds.reliability.failure.load_cases import reads_its_load
from studies.random.random_inputs import Random
from sweep import Grid

MOST_SCATTER = 3  # of a factor on a load case


def _has_own_weight(grid: Grid, random: Collection[str]) -> bool:
    built_in = BUILT_IN_INPUTS["unit_weight"]
    is_stated = "unit_weight" in (*grid.entries, *random)
    return is_stated and grid.entries.get("unit_weight", built_in) == built_in


def refuse_slips(grid: Grid, random: Collection[str], factored: Collection[str]) -> None:
    """With no load factors to miss, a mistyped key would act as one more load.

    `factored` are the load cases that [design] names.
    """
    table = grid.loads
    if not table.entries and (table.combinations or _has_own_weight(grid, random)):
        raise InputError(
            "In a reliability study, combinations and unit_weight need [loads]. Give the loads "
            "there, or count everything in the shears dead and live."
        )
    stated = {name: x for name, x in table.entries.items() if name in (*grid.names, *grid.tied)}
    known = {*USUAL_CASES, FACTORED, *factored, *table.multiples}
    known |= {case for factors in table.combinations for case in factors}
    known |= {x.key for name, x in stated.items() if name in random}
    for name, entry in table.entries.items():
        if entry.is_size and entry.key not in known:
            raise InputError(
                f"{name} would act as a load, in a case called {entry.key}. If that is meant, put "
                f"{entry.key} under [random] or in combinations. A load's other keys are x and "
                "plate."
            )
        is_placed = "x" in table.by_load[entry.load]
        if name in random and not is_placed and all(x.load != entry.load for x in stated.values()):
            raise InputError(
                f"random {name} would act as a uniform load, since [loads] has no {entry.load}. "
                "Correct the name, or list that load there."
            )


def refuse_scatter_in_kN(grid: Grid, random: Random) -> None:
    """A load case is a factor, so a large scatter of it was meant as a force."""
    for case in random.keys() & grid.loads.multiples:
        for key in ("std", "shift"):
            if abs(value := getattr(random[case], key) or 0) > MOST_SCATTER:
                hint = if_meant_in_kN(grid.loads.multiples[case])
                raise InputError(f"random {case}: {key} = {value:g} is too large.{hint}")


def fixed_shear(models: Sequence[Model], grid: Grid, random: Collection[str]) -> list[str]:
    """A warning for a model that reads V_u, where the loads are shears that it does not follow."""
    if grid.loads.entries or "V_u" in (*grid.tied, *random):
        return []
    return [
        f"{model.name} reads V_u, which stays as stated while the loads scatter. For it to be each "
        'sample\'s shear, give it under [tied] instead, as in V_u = "dead + live".'
        for model in models
        if reads_its_load(model)
    ]


def factored_loads(grid: Grid) -> list[str]:
    """A warning, since β needs the loads that really act."""
    names = [name for name, entry in grid.loads.entries.items() if entry.key == FACTORED]
    if not names:
        return []
    return [
        f"β takes {', '.join(names)} as a load that really acts. If it includes a load factor, "
        "β is too low: give the load unfactored, as dead and live."
    ]


def _scattering(grid: Grid, random: Collection[str]) -> set[str]:
    """The random inputs, and all that are tied to their samples."""
    found = set(random)
    for _ in grid.tied:  # no chain of formulas is longer
        found |= {name for name, x in grid.tied.items() if not found.isdisjoint(x.follows)}
    return found


def of_a_table(grid: Grid, random: Collection[str], is_designed: bool) -> list[str]:
    """For [loads], in a study with these `random` inputs."""
    sizes = {name: x.key for name, x in grid.loads.entries.items() if x.is_size}
    scattering = _scattering(grid, random)
    cases = sizes | ({"unit_weight": "dead"} if _has_own_weight(grid, random) else {})
    notes = []
    if certain := [name for name, case in cases.items() if scattering.isdisjoint((name, case))]:
        notes.append(
            f"Nothing under [random] scatters {', '.join(certain)}, so each is taken as exactly "
            "nominal. That overstates safety."
        )
    for name, formula in grid.tied.items():
        if name not in sizes and (read := [x for x in formula.follows if sizes.get(x) in random]):
            notes.append(
                f"The formula for {name} reads {read[0]} before the random factor on its load "
                f"case. For it to follow each sample, make {read[0]} itself random instead."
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
