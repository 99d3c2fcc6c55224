"""Named beams, as one column of values for each input."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from kernels import Input, InputError
from kernels.checks import check_combination, check_limits, check_what_follows
from kernels.inputs import PLATES, Follows, value_of
from kernels.quantities import Floats, bar_counts, parse, refuse_forgotten_units, require_units
from kernels.stand_ins import STANDS_FOR, available, refuse_two_ways

MAX_BEAMS = 10**5
_NO_SPACING = 1000.0  # mm; any will do beside an area of 0

Beam = dict[str, float]


def replaced_by(names: Collection[str]) -> set[str]:
    """These names, and every other way of giving the same inputs."""
    others = {STANDS_FOR[name] for name in names if name in STANDS_FOR}
    others |= {other for other, name in STANDS_FOR.items() if name in names}
    return {*names, *others, *(PLATES if "plate" in names else ())}


def _beam(given: Any, entries: Mapping[str, Input], fixed: Beam, units: str) -> Beam:
    refuse_forgotten_units(entries, given)
    beam = {}
    for name, value in (dict(given) | bar_counts(entries, fixed | dict(given))).items():
        require_units(entries[name], [value], units)
        beam[name] = parse(entries[name], value)
        check_limits(entries[name], beam[name])
    taken = replaced_by(beam)
    beam |= {name: value for name, value in fixed.items() if name not in taken}
    check_combination((), beam)
    check_what_follows(entries, {}, (), beam)
    return beam


def _follow(
    name: str, beam: Beam, needs: Collection[str], formula: Any, varied: Collection[str]
) -> float:
    """An input that a beam lacks, from its others. That cannot be done if those are varied."""
    with suppress(KeyError):
        if replaced_by(varied).isdisjoint(needs):
            return float(formula(*(value_of(need, beam) for need in needs)))
    raise InputError(f"it lacks {name}, which other beams give. Give it for every beam.")


def _make_alike(beam: Beam, names: set[str], entries: Mapping[str, Input], varied: Any) -> None:
    """Give a beam each of the `names` that other beams have, without changing what it is."""
    for stand_in in available(entries):
        own = beam.keys() & set(stand_in.names)
        if own and stand_in.gives in names:
            needs = stand_in.names + stand_in.needs
            beam[stand_in.gives] = _follow(stand_in.gives, beam, needs, stand_in.formula, varied)
        elif not own and stand_in.names[0] in names and entries[stand_in.gives].default == 0:
            beam.update(zip(stand_in.names, (0.0, _NO_SPACING), strict=False))
    for name in sorted(names - beam.keys(), key=list(entries).index):
        default = entries[name].default
        if name in PLATES and "plate" in beam:
            beam[name] = beam["plate"]
        elif isinstance(default, Follows) and name != "span":  # a span of 2a means one central load
            beam[name] = _follow(name, beam, default.needs, default.formula, varied)
        elif isinstance(default, int | float):
            beam[name] = default
        else:
            raise InputError(f"it lacks {name}, which other beams give. Give it for every beam.")


def _shared_names(beams: Collection[Beam], entries: Mapping[str, Input]) -> set[str]:
    """One way of giving each input. Where the beams differ in that, it is the input itself."""
    names = {name for beam in beams for name in beam}
    for stand_in in available(entries):
        using = [not beam.keys().isdisjoint(stand_in.names) for beam in beams]
        absent_means_none = entries[stand_in.gives].default == 0 and stand_in.gives not in names
        if any(using) and not all(using) and not absent_means_none:
            names = (names - set(stand_in.names)) | {stand_in.gives}
    if "plate" in names and not names.isdisjoint(PLATES):
        names = (names - {"plate"}) | set(PLATES)
    return names


def beam_columns(
    beams: Mapping[str, Mapping[str, Any]],
    entries: Mapping[str, Input],
    fixed: Beam,
    varied: Collection[str],
    units: str,
) -> dict[str, Floats]:
    """The beams' inputs, but for those that are `varied`. What is `fixed` fills their gaps."""
    dropped, read = replaced_by(varied), {}
    label = ""
    try:
        for label, given in beams.items():
            kept = {name: value for name, value in given.items() if name not in dropped}
            read[label] = _beam(kept, entries, fixed, units)
            refuse_two_ways(available(entries), {*read[label], *varied})
        stated = replaced_by({name for given in beams.values() for name in given})
        stated |= set() if "n_bars" in fixed else {"n_bars"}
        names = _shared_names(read.values(), entries) & (stated - dropped)
        for label, beam in read.items():  # noqa: B007
            _make_alike(beam, names, entries, varied)
    except InputError as error:
        raise InputError(f"beam {label}: {error}") from None
    return {k: np.array([beam[k] for beam in read.values()]) for k in entries if k in names}
