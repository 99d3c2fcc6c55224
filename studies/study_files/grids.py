"""The grid that a study file's [beam], [grid], [tied], [derived], [loads] and `beams` describe."""

from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kernels import INPUTS, OUTPUTS, InputError
from kernels.inner.beams import cases_in, flattened
from kernels.inner.graphs import derived_formulas, tied_formulas
from kernels.inner.inputs import LOADS, TAKE_OFF
from studies.kinds.reliability.loads import KNOWN_LOADS, USUAL_LOADS
from studies.study_files.parsing import Spellings
from sweep import Grid
from sweep.inner import BadInput

if TYPE_CHECKING:
    from studies.tables.as_grid_beams import NamedBeams


def _beams(
    study: dict[str, Any],
    folder: Path,
    units: str | None,
    supplied: list[str],
    wanted: set[str],
    varied: list[str],
    tied: Collection[str],
) -> "NamedBeams | None":
    """The beams of the table that [study] names."""
    spec = study.get("beams")
    if spec is None:
        return None
    from studies.tables.as_grid_beams import read_beams

    reading = {"from": spec} if isinstance(spec, str) else dict(spec)
    if not isinstance(name := reading.pop("from", None), str):
        raise InputError('[study] beams must name a table, as in beams = "beams.csv".')
    beside = folder / name
    source = beside if beside.exists() or "." in name else name
    cases = cases_in(study.get("combinations"))
    outputs = study.get("outputs")
    return read_beams(
        source,
        units,
        reading,
        supplied,
        wanted - set(supplied),
        cases,
        varied=varied,
        tied=tied,
        asks_for_a_check="utilisation" in (outputs if isinstance(outputs, list) else [outputs]),
    )


def _own_names_in_the_goal(content: dict[str, Any]) -> set[str]:
    from studies.kinds.optimise.goal import Goal

    derived = derived_formulas(content.get("derived", {}))
    derived |= Goal.of(content["optimise"], "[optimise]").as_derived(derived)
    read = {name for _, formula in derived.values() for name in formula.reads}
    return read - {*INPUTS, *OUTPUTS, *TAKE_OFF, *derived}


def _wanted_from_a_table(content: dict[str, Any], tied: dict[str, Any]) -> set[str]:
    """The names that a table gives only to a study that reads them: loads, and the user's own."""
    random = content.get("random", {})
    loads = {*USUAL_LOADS, *KNOWN_LOADS}
    names = {name for formula in tied_formulas(tied).values() for name in formula.reads}
    if "design" not in content and not random.keys().isdisjoint(("model_error", *loads)):
        names |= loads
    if "optimise" in content:  # such as a limit on each beam's depth
        names |= _own_names_in_the_goal(content)
    if ("solve" in content and not random) or "optimise" in content:
        is_stated = any("V_u" in content.get(key, ()) for key in ("beam", "grid", "tied"))
        names |= set() if is_stated else {"V_u", *LOADS}
    return names - {k for k, spec in random.items() if isinstance(spec, dict) and "mean" in spec}


def _fixed_and_axes(content: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """What [beam] and [grid] hold. A single value under [grid] is an axis of one."""
    fixed = content.get("beam", {})
    axes = content.get("grid", {})
    for name, value in fixed.items():
        if name in axes:
            raise InputError(f"{name} is both fixed and swept. Keep it in [beam] or [grid].")
        if isinstance(value, list | dict):
            raise InputError(f"[beam] {name} has several values. Move it to [grid].")
    return fixed, {name: x if isinstance(x, list | dict) else [x] for name, x in axes.items()}


def _searched_for(content: dict[str, Any]) -> list[str]:
    """The input that a design solves for, or those that an optimisation chooses."""
    sought = content.get("solve", {}).get("input")
    if sought and isinstance(sought, str):
        return [sought]
    return list(content.get("choose", ()))


def grid_of(
    content: dict[str, Any], spellings: Spellings, folder: Path, units: str | None
) -> "tuple[Grid, NamedBeams | None]":
    """The grid, and its table of beams if it has one."""
    fixed, axes = _fixed_and_axes(content)
    tied = spellings.keys(content.get("tied", {}))
    load_entries, _ = flattened(content.get("loads", {}))
    wanted = _wanted_from_a_table(content, tied)
    solved = _searched_for(content)

    # A table of beams need not give what the study itself gives, or finds.
    supplied = [*fixed, *axes, *tied, *load_entries]
    supplied += [name for name in INPUTS if name in solved and name not in wanted]
    named = _beams(content["study"], folder, units, supplied, wanted, [*axes, *solved], tied)
    try:
        grid = Grid.of(
            axes | fixed,
            tied=tied,
            derived=content.get("derived"),
            beams=named.beams if named else None,
            units=units,
            random=list(content.get("random", ())),
            solved=content.get("choose") or (solved if "loads" in content else []),
            loads=content.get("loads"),
            combinations=content["study"].get("combinations"),
        )
    except BadInput as error:
        tables = dict.fromkeys(load_entries, "loads") | dict.fromkeys(axes, "grid")
        raise InputError(f"[{tables.get(error.name, 'beam')}] {error}") from None
    return grid, named
