"""Named beams, as one column of values for each input."""

import math
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from kernels import Input, InputError
from kernels.definition.bad_input import check_limits
from kernels.definition.resolving import Resolver
from kernels.variables.bare_numbers import refuse_forgotten_units
from kernels.variables.bars import SPACING_OF
from kernels.variables.implied import IMPLIED_BY, implied_inputs
from kernels.variables.inputs import BUILT_IN_INPUTS, PLATES
from kernels.variables.load_table import LoadEntry, Places, flattened, is_table_of_loads
from kernels.variables.quantities import Floats, parse, require_units
from kernels.variables.stand_ins import available, refuse_two_ways

MAX_BEAMS = 10**5
_NO_SPACING = 1000.0  # mm; any will do beside an area of 0
_NO_PLATE = 300.0  # mm; any will do under no load

Beam = dict[str, float]


class Beams(NamedTuple):
    """The beams in one set of names, and each one as it was stated."""

    columns: dict[str, Floats]
    stated: list[Beam]


def flat_beams(beams: Any) -> tuple[dict[str, dict[str, Any]], Places]:
    """The beams, with each entry of their own `loads` as an input, and the places of those."""
    if not isinstance(beams, Mapping) or not all(isinstance(x, Mapping) for x in beams.values()):
        raise InputError('beams must map each name to its inputs, as in {"B1": {"b": 300}}.')
    if not 0 < len(beams) <= MAX_BEAMS:
        raise InputError(f"beams has {len(beams):,} beams. Give 1 to {MAX_BEAMS:,}.")
    flat = {}
    places: Places = {}
    for label, beam in beams.items():
        if str(label) in flat:
            raise InputError(f"Two beams are called {label}. Rename one.")
        flat[str(label)] = given = dict(beam)
        if "loads" in given and is_table_of_loads(given["loads"]):
            its_places, entries = flattened(given.pop("loads") or {}, given)
            given |= entries
            places |= its_places
    return flat, places


def replaced_by(names: Collection[str], entries: Mapping[str, Input]) -> set[str]:
    """These names, and every other way of giving the same inputs."""
    used = [s for s in available(entries) if not set(s.names).isdisjoint(names)]
    others = {s.gives for s in used}
    unused = [s for s in available(entries) if s.gives in {*names, *others} and s not in used]
    others |= {other for s in unused for other in s.names}
    return {*names, *others, *(PLATES if "plate" in names else ())}


def _is_a_load(entry: Input) -> bool:
    return isinstance(entry, LoadEntry) or entry.unit in ("kN", "kN/m")


def _beam(
    given: Any, entries: Mapping[str, Input], fixed: Beam, implied: Collection[str], units: str
) -> Beam:
    """One beam. What the fixed As implies, such as n_bars, does not hold for its own As."""
    refuse_forgotten_units(entries, given)
    beam = {}
    for name, value in given.items():
        if _is_a_load(entries[name]) and value != value:
            beam[name] = math.nan  # it is not known, so this beam alone has no result
            continue
        require_units(entries[name], [value], units)
        beam[name] = parse(entries[name], value)
        check_limits(entries[name], beam[name], value)
    taken = replaced_by(beam, entries)
    taken |= {name for name in implied if IMPLIED_BY[name] in taken}
    own = {name: float(x) for name, x in implied_inputs(entries, given).items()}
    taken |= own.keys() & SPACING_OF.values()
    return own | beam | {name: value for name, value in fixed.items() if name not in taken}


def _fill_loads(
    beam: Beam, names: set[str], of_loads: Collection[LoadEntry], varied: Collection[str]
) -> None:
    """A load that only other beams have is 0 here. One that this beam has must be whole."""
    sized = {x.load for x in of_loads if x.is_size and (x.name in beam or x.name in varied)}
    for entry in (x for x in of_loads if x.name in names):
        if entry.name in beam:
            if entry.load not in sized:
                raise InputError(f"it gives {entry.name}, but no size for that load. Give one.")
        elif entry.is_size or (entry.key == "x" and entry.load not in sized):
            beam[entry.name] = 0.0
        elif entry.key == "plate":
            usual = ("plate_load", "plate", *["plate_support"] * (entry.load not in sized))
            if plates := [beam[name] for name in usual if name in beam]:
                beam[entry.name] = plates[0]
            elif entry.load not in sized:
                beam[entry.name] = _NO_PLATE


def _fill_constants(beam: Beam, names: set[str], entries: Mapping[str, Input]) -> None:
    """Give a beam those of the `names` whose default is a plain number, or means no steel."""
    stood_for = {s.gives for s in available(entries) if not beam.keys().isdisjoint(s.names)}
    for stand_in in available(entries):
        is_absent = stand_in.gives not in stood_for and stand_in.names[0] in names
        if is_absent and entries[stand_in.gives].default == 0:
            beam.update(zip(stand_in.names, (0.0, _NO_SPACING), strict=False))
    for name in names - beam.keys() - stood_for:
        if entries[name] == BUILT_IN_INPUTS["unit_weight"]:
            raise InputError(
                "it has no unit_weight, which other beams have. Give one, or 0 to leave out its "
                "own weight."
            )
        if isinstance(default := entries[name].default, int | float):
            beam[name] = default


def _worked_out(
    name: str, beam: Beam, entries: Mapping[str, Input], varied: Collection[str]
) -> float:
    """An input that a beam lacks, from its others. That cannot be done if those are varied."""
    inputs = Resolver(entries, {}, beam)
    with suppress(KeyError):
        value = float(inputs.value(name))  # type: ignore[arg-type]
        # A span of 2a would mean one central load.
        if name != "span" and replaced_by(varied, entries).isdisjoint(inputs.known):
            check_limits(entries[name], value)
            return value
    raise InputError(f"it lacks {name}, which other beams give. Give it for every beam.")


def _shared_names(beams: Collection[Beam], entries: Mapping[str, Input]) -> set[str]:
    """One way of giving each input. Where the beams differ in that, it is the input itself."""
    names = {name for beam in beams for name in beam}
    for stand_in in available(entries):
        using = [not beam.keys().isdisjoint(stand_in.names) for beam in beams]
        other_ways = replaced_by(stand_in.names, entries) - set(stand_in.names)
        absent_means_none = entries[stand_in.gives].default == 0 and names.isdisjoint(other_ways)
        if any(using) and not all(using) and not absent_means_none:
            names = (names - set(stand_in.names)) | {stand_in.gives}
    if "plate" in names and not names.isdisjoint(PLATES):
        names = (names - {"plate"}) | set(PLATES)
    return names


def beam_columns(
    beams: Mapping[str, Mapping[str, Any]],
    entries: Mapping[str, Input],
    fixed: Beam,
    implied: Collection[str],
    varied: Collection[str],
    units: str,
) -> Beams:
    """The beams' inputs, but for those that are `varied`. What is `fixed` fills their gaps.

    Some of that was not given, but is `implied` by the rest.
    """
    dropped = replaced_by(varied, entries)
    read = {}
    label = ""
    try:
        for label, given in beams.items():
            kept = {name: value for name, value in given.items() if name not in dropped}
            read[label] = _beam(kept, entries, fixed, implied, units)
            refuse_two_ways(available(entries), {*read[label], *varied})
        stated = replaced_by({name for given in beams.values() for name in given}, entries)
        stated |= {
            k for k in IMPLIED_BY.keys() - (fixed.keys() - implied) if IMPLIED_BY[k] in stated
        }
        names = _shared_names(read.values(), entries) & (stated - dropped)
        columns: dict[str, list[float]] = {name: [] for name in entries if name in names}
        of_loads = [x for x in entries.values() if isinstance(x, LoadEntry)]
        for label, beam in read.items():  # noqa: B007
            _fill_loads(beam, names, of_loads, varied)
            _fill_constants(beam, names, entries)
            for name, values in columns.items():
                values.append(
                    beam[name] if name in beam else _worked_out(name, beam, entries, varied)
                )
    except InputError as error:
        raise InputError(f"beam {label}: {error}") from None
    return Beams({name: np.array(x, float) for name, x in columns.items()}, [*read.values()])
