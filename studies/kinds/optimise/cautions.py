"""What an optimisation refuses, and what its reader must be told before and after the search."""

from collections.abc import Sequence

import xarray as xr

from kernels import INPUTS, InputError, Model, Status
from kernels.definition.whole_graph import inputs_read
from kernels.mechanics.take_off import TAKE_OFF
from kernels.variables.inputs import DESIGN_FACTORS
from studies.kinds.design.shortfall import BLOCKS, in_words
from studies.kinds.optimise.goal import Goal
from studies.kinds.optimise.search.catalogue import Catalogue
from studies.kinds.optimise.search.judging import Judge
from studies.kinds.optimise.search.target import Target
from studies.kinds.optimise.winners import end_of
from studies.kinds.reliability import findings
from studies.kinds.reliability.failure import thresholds
from studies.kinds.reliability.problem import ERRORS
from studies.results.slices import FRONT, grid_axes, has_fronts, in_blocks, thinned
from sweep import Grid
from sweep.grids.named_beams import replaced_by

IN_US_UNITS = (
    "concrete_volume is in m³, steel_mass and fibre_mass in kg, and formwork_area in m², even in "
    "US units. If a rate is by the yd³, lb or ft², multiply it by 1.308, 2.205 or 10.76."
)


def refuse_unsuited(records: Sequence[Model], flexure: bool) -> None:
    for model in records:
        if model.kind == "design":
            raise InputError(f"{model.name} gives steel, not a strength. Name a model of strength.")
        if flexure and model.kind != "beam":
            raise InputError("flexure = true needs beam models. Remove it.")


def _required(judge: Judge) -> list[str]:
    """The results of any model that a requirement reads, directly or through a derived output."""
    model = judge.model
    read = [name for name, _ in judge.requirements]
    for name in read:  # grows as it goes
        if derived := model.terms.derived.get(name):
            read += [name for name in derived.formula.reads if name not in read]
    return [name for name in read if name not in {*model.terms.derived, *model.accepts, *TAKE_OFF}]


def refuse_if_nothing_is_demanded(judges: Sequence[Judge]) -> None:
    """The smallest beam would win, and look like an answer."""
    for judge in judges:
        strengths = [name for name in _required(judge) if not name.endswith("status")]
        if not judge.carries_loads and not strengths:
            and_phi = "" if judge.model.factors else " with phi"
            raise InputError(
                f"Nothing asks {judge.model.name} for any strength. Give [loads], V_u or "
                f'P_u{and_phi}, or a target_beta, or require it, as in "V >= 900 kN".'
            )


def _demand_in_words(judge: Judge, goal: Goal) -> str:
    demands = ["carries its factored loads"] * judge.carries_loads
    demands += [f"reaches β = {goal.target_beta:g}"] if judge.in_service else []
    demands += ["meets each requirement"] * bool(goal.require)
    flags = (
        "raises no flag but for being unlike the tests" if goal.outside_range else "raises no flag"
    )
    return f"{', '.join(demands)} and {flags}"


def before_the_search(
    judges: Sequence[Judge], goal: Goal, grid: Grid, given: tuple[str, ...]
) -> list[str]:
    """What it takes to qualify, and the choices that no objective counts."""
    by_demand: dict[str, list[str]] = {}
    for judge in judges:
        by_demand.setdefault(_demand_in_words(judge, goal), []).append(judge.model.name)
    notes = [
        f"By {', '.join(names)}, a beam qualifies if it {x}." for x, names in by_demand.items()
    ]

    model = judges[0].model
    chosen = {name: {name} for name in grid.chosen}
    for name, column in grid.columns.items():
        chosen.get(column.dim, set()).add(name)
    counted: set[str] = set()
    for key, name in goal.objectives.items():
        read = inputs_read(model, given, key)
        if not (its := {choice for choice, names in chosen.items() if names & read}):
            raise InputError(f"[optimise] minimise: {name} depends on nothing in [choose].")
        counted |= its
    if free := [name for name in chosen if name not in counted and grid.axes[name].size > 1]:
        notes.append(
            f"No objective depends on {', '.join(free)}, so the first value that serves is taken."
        )
    if grid.units == "US" and model.materials:
        notes.append(IN_US_UNITS)
    for other in model.terms.others:
        of_it = [name for name in _required(judges[0]) if name.startswith(f"{other}.")]
        if of_it and f"{other}.status" not in of_it:
            notes.append(
                f"No requirement reads {other}.status, so a winner may break that model's limits. "
                f'To keep to them, require "{other}.status == 0".'
            )
    ways = sorted(replaced_by(chosen, grid.entries | INPUTS))
    if replaced := [k for k in ways if any(grid.in_a_beam(k, x) is not None for x in grid.beams)]:
        notes.append(f"[choose] replaces the named beams' own {', '.join(replaced)}.")
    return notes


def on_unused_inputs(
    judges: Sequence[Judge], target: Target | None, grid: Grid, given: tuple[str, ...]
) -> list[str]:
    """An axis, a choice or a partial factor that changes nothing."""
    read = {name for judge in judges for name in judge.reads(given)}
    if target:
        problem = target.problem
        read |= {*problem.loads, *ERRORS, *problem.grid.declared}
        read |= {name for model in problem.models for name in problem.leaves_read(model, True)}
    read |= {column.dim for name, column in grid.columns.items() if name in read}
    stated = [*grid.axes, *(name for name in grid.fixed if name in DESIGN_FACTORS)]
    unused = [name for name in stated if name not in read]
    return [f"Nothing here depends on {', '.join(unused)}."] if unused else []


def block_in_words(block: str) -> str:
    """One of the labels of `blocked_by`."""
    return in_words(block) if block.replace(" ", "_") in BLOCKS else block


def _cells(count: int) -> str:
    return f"{count:,} cell{'s' * (count != 1)}"


def _on_ends(results: xr.Dataset, catalogue: Catalogue) -> list[str]:
    found = []
    for name in catalogue.axes:
        counts = findings.tally(results, end_of(name))
        unit = "beam" if has_fronts(results) else "cell"
        for end in (end for end in ("least", "greatest") if end in counts):
            found.append(f"the {end} {name} in {counts[end]:,} {unit}{'s' * (counts[end] > 1)}")
    text = (
        f"Some winners are at an end of the catalogue, with {', '.join(found)}. A longer list may "
        "hold a better beam."
    )
    return [text] if found else []


def after_the_search(results: xr.Dataset, catalogue: Catalogue) -> list[str]:
    notes = []
    blocks = findings.tally(results, "blocked_by")
    blocks.pop("nothing", None)
    if blocks:
        listed = "; ".join(f"{block_in_words(x)} ({_cells(n)})" for x, n in blocks.items())
        notes.append(
            f"In {sum(blocks.values()):,} of {_cells(results['status'].size)} no beam qualifies. "
            f"What blocks the nearest beam: {listed}."
        )
    notes += _on_ends(results, catalogue)
    solutions = findings.tally(results, "solution")
    if penalised := solutions.get("fibres penalised", 0):
        notes.append(
            f"In {_cells(penalised)} the winner rests on the jump in the model's error between no "
            "fibres and a trace (solution fibres_penalised). It has no fibres, and meets the "
            "target. But a beam with fibres would beat it, if both took the error of tests without."
        )
    if traces := solutions.get("trace of fibres", 0):
        notes.append(
            f"In {_cells(traces)} the winner rests on the jump in the model's error between no "
            "fibres and a trace, and is flagged. It meets the target with the error of tests with "
            "fibres, and misses it with that of tests without. So it does not show that fibres are "
            "the better choice."
        )
    parts = in_blocks(results, "status")
    if flagged := sum(int((x["status"] & Status.OUTSIDE_RANGE > 0).sum()) for x in parts) - traces:
        notes.append(f"In {_cells(flagged)} a winner is unlike the model's tests, and is flagged.")
    return notes


def at_thresholds(results: xr.Dataset, target: Target, catalogue: Catalogue) -> list[str]:
    """Of jumps in a strength, judged on some of the winners and not across the catalogue."""
    grid = catalogue.grid
    axes = {name: grid.dims[name] for name in grid_axes(results)}
    each = max(round(thresholds.CELLS ** (1 / max(len(axes), 1))), 2)
    spread = {name: thinned(values.size, each) for name, values in axes.items()}
    cells = grid.fixed | grid.block(axes, spread.values())
    some = results[list(catalogue.axes)].isel({FRONT: 0} | spread, missing_dims="ignore")
    notes = []
    for i, model in enumerate(target.problem.models):
        chosen = {name: some[name][i].to_numpy() for name in catalogue.axes}
        notes += findings.at_thresholds(target.problem, model, target.own(cells | chosen))
    return notes
