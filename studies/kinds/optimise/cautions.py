"""What an optimisation refuses, and what its reader must be told of how it is set up."""

import ast
from collections.abc import Sequence
from itertools import product

from kernels import InputError, Model
from kernels.inner.graphs import inputs_read
from kernels.inner.inputs import DESIGN_FACTORS, FIBRES, IMPLIED_BY, RATIO, TAKE_OFF
from studies.kinds.optimise.goal import Goal
from studies.kinds.optimise.search.judging import Judge, names_behind
from studies.kinds.optimise.search.target import Target
from studies.kinds.reliability.errors.error_inputs import ERRORS
from sweep import Grid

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
    read = names_behind(model, (name for name, _ in judge.requirements))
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
            f"No objective depends on {', '.join(free)}, so of equal beams the first listed wins."
        )
    if grid.units == "US" and model.materials:
        notes.append(IN_US_UNITS)
    has_fibres = any(name in (*grid.axes, *grid.columns) for name in FIBRES)
    for other, record in model.terms.others.items():
        of_it = [name for name in _required(judges[0]) if name.startswith(f"{other}.")]
        bars_fibres = has_fibres and not record.reads_fibres and not goal.outside_range
        if f"{other}.status" in of_it and bars_fibres:
            notes.append(
                f"{other} ignores fibres and flags every beam with them, so its status bars those "
                "beams. outside_range = true admits them, and keeps its other limits."
            )
        if of_it and f"{other}.status" not in of_it:
            notes.append(
                f"No requirement reads {other}.status, so a winner may break that model's limits. "
                f'To keep to them, require "{other}.status == 0".'
            )
    return notes


def _other_codes(model: Model) -> list[Model]:
    return [x for x in model.terms.others.values() if x.factors and x.name != model.name]


def on_combinations(judges: Sequence[Judge], grid: Grid) -> list[str]:
    """Warnings that a code which a formula names is checked under another model's load factors."""
    listed = [dict(factors) for factors in grid.loads.combinations]
    found = []
    for code in (code for judge in judges for code in _other_codes(judge.model)):
        own = [dict(factors) for factors in code.code.combinations] if code.code else []
        if listed and (lacking := [factors for factors in own if factors not in listed]):
            texts = (" + ".join(f"{x:g}·{case}" for case, x in its.items()) for its in lacking)
            found.append(
                f"{code.name} is checked under your combinations too, in place of its own. To "
                f"check it under those, add {', and '.join(texts)}."
            )
    return list(dict.fromkeys(found))


def on_factors_and_bearings(judges: Sequence[Judge], grid: Grid) -> list[str]:
    """Whose factors on strength each check takes, and which checks leave out the bearings."""
    stated = [name for name in DESIGN_FACTORS if name in (*grid.names, *grid.tied)]
    notes = []
    for judge in judges:
        model = judge.model
        is_a_code = judge.carries_loads and model.factors
        for code in (*([model] if is_a_code else ()), *_other_codes(model)):
            taken = [k for k in stated if k in code.accepts and k not in code.terms.foreign]
            who = f"In the search by {model.name}, " * (len(judges) > 1) + code.name
            if taken:
                besides = " Its V_design leaves phi out." * ("phi" in taken)
                notes.append(f"{who} takes your {' and '.join(taken)}, and not its own.{besides}")
            elif stated:
                notes.append(f"{who} keeps its own factors on strength.")
        checks = (model, *model.terms.others.values())
        if model.kind == "beam" and all("V_bearing" not in x.equations for x in checks):
            notes.append(
                f"{model.name} does not check the bearings, so a winner's may be overloaded. To "
                "check them, require a design code's utilisation too."
            )
    return notes


def unused_inputs(
    judges: Sequence[Judge], target: Target | None, grid: Grid, given: tuple[str, ...]
) -> list[str]:
    """The choices and partial factors that no check reads, and the axes that nothing reads."""
    read = {name for judge in judges for name in judge.reads(given)}
    if target:
        problem = target.problem
        read |= {*problem.loads, *ERRORS, *problem.grid.declared}
        read |= {name for model in problem.models for name in problem.leaves_read(model, True)}
    model = judges[0].model
    in_formulas = {k for name in model.terms.derived for k in inputs_read(model, given, name)}
    read |= in_formulas - set(grid.chosen)
    read |= {column.dim for name, column in grid.columns.items() if name in read}
    stated = [*grid.axes, *(name for name in grid.fixed if name in DESIGN_FACTORS)]
    return [name for name in stated if name not in read]


def on_requirements(goal: Goal, grid: Grid, model: Model) -> list[str]:
    """Warnings of a requirement that every beam would meet, though that cannot be meant."""
    found = []
    for name in goal.requirements:
        formula = grid.derived[name].formula
        for read in formula.reads.keys() & IMPLIED_BY.keys() - {*grid.names, *grid.tied}:
            fix = f"Give it, or give {IMPLIED_BY[read]} by name."
            cause = f"{read} is not given, so takes its default. {fix}"
            found.append(str(formula.error(formula.reads[read], cause)))
        for part in ast.walk(formula.tree()):
            sides = (part.left, *part.comparators) if isinstance(part, ast.Compare) else ()
            entries = [model.accepts.get(x.id) for x in sides if isinstance(x, ast.Name)]
            numbers = [x.value for x in sides if isinstance(x, ast.Constant)]
            for entry, number in product(filter(None, entries), numbers):
                if entry.unit == RATIO and isinstance(number, int | float) and number > entry.high:
                    cause = f'{entry.name} is never {number:g}. For per cent, write "{number:g}%".'
                    found.append(str(formula.error(None, cause)))
    return found
