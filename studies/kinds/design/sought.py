"""The input that a design solves for: its record, its bounds, and which end of them is sought."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from kernels import INPUTS, Input, InputError, Model
from kernels.inner.beams import LoadEntry
from kernels.inner.inputs import LOADS, accepted_inputs, check_limits, find_input
from kernels.inner.values import Floats, parse, refuse_bare_beside_units, require_units, unit_given
from studies.kinds.reliability.errors.error_inputs import ERRORS
from studies.kinds.reliability.loads import KNOWN_LOADS, USUAL_LOADS, Target, load_entry
from studies.options import Options
from sweep import Grid

#: The inputs that need no bounds from the user, and those that they then have.
BOUNDS = {
    "rho_v": (0, 0.03),
    "rho_h": (0, 0.03),
    "rho": (0.002, 0.06),
    "v_f": (0, 0.02),
    "fc": (15, 120),
    "b": (100, 2000),
    "d": (200, 5000),
    "h": (250, 5500),
    "plate": (50, 1500),
    "a": (100, 10_000),
    "As": (50, 50_000),
    "Av": (0, 2000),
    "Ah": (0, 2000),
    "s_v": (50, 600),
    "s_h": (50, 600),
    "fcu": (20, 150),
    "fibre_dosage": (0, 160),
    "fibre_factor": (0, 1.5),
    "fibre_length": (10, 80),
    "fibre_diameter": (0.2, 1.2),
    "width_load": (50, 2000),
    "width_support": (50, 2000),
}
#: More of these weakens a member, so their greatest value is sought.
WEAKENING = ("s_v", "s_h", "a", "fibre_diameter")
STEADY = 0.005  # a reserve that turns back by less than this share is still steady

Seek = Literal["least", "greatest"]


class Solve(Options):
    input: str
    low: Any = None
    high: Any = None
    seek: Seek | None = None
    target_beta: Target | None = None

    @property
    def given_bounds(self) -> list[Any]:
        return [x for x in (self.low, self.high) if x is not None]


def _of_reliability(grid: Grid) -> dict[str, Input]:
    shears = () if grid.loads.entries else (*USUAL_LOADS, *KNOWN_LOADS)
    return {name: load_entry(name) for name in shears} | ERRORS


def entry_of(options: Solve, grid: Grid, models: Sequence[Model]) -> Input:
    """The record of the input, in a grid that has been told of it."""
    name = options.input
    table = INPUTS | accepted_inputs(models) | grid.entries
    if options.target_beta is not None:
        table |= {k: x for k, x in _of_reliability(grid).items() if k not in INPUTS}
    entry = find_input(name, table)
    if name in (*grid.names, *grid.tied):
        raise InputError(f"{name} is being solved for, so cannot have a value too. Remove it.")
    is_a_load_alone = isinstance(entry, LoadEntry) and len(grid.loads.by_load[entry.load]) == 1
    if is_a_load_alone and not any(map(unit_given, options.given_bounds)):
        raise InputError(
            f"{name} would be a uniform load, since [loads] has none of that name. Correct the "
            'name, or give the bounds their unit, as in high = "200 kN/m".'
        )
    if entry.ends_only:
        raise InputError(f"{name} is {entry.limits}, so cannot be solved for. Make it an axis.")
    if options.target_beta is None and name in USUAL_LOADS and entry is INPUTS[name]:
        raise InputError(
            f"{name} can be solved for only with a target_beta, or beside [loads]. For the "
            "greatest factored load, solve for P_u or V_u."
        )
    return entry


def bounds_of(options: Solve, entry: Input, units: str) -> tuple[float, float]:
    given = options.given_bounds
    refuse_bare_beside_units(entry, given)
    require_units(entry, given, units)
    if len(given) < 2 and entry.name not in BOUNDS:
        raise InputError(f"[solve] needs low and high, between which to seek {entry.name}.")
    pairs = zip((options.low, options.high), BOUNDS.get(entry.name, given), strict=True)
    typed = [usual if x is None else x for x, usual in pairs]
    low, high = (parse(entry, x) for x in typed)
    check_limits(entry, np.array([low, high]), typed)
    if low >= high:
        raise InputError(f"solve: low = {typed[0]} must be below high = {typed[1]}.")
    return low, high


def usually_sought(entry: Input, grid: Grid) -> Seek | None:
    """None where that depends on the beam, as for a position or a user's own input."""
    name = entry.name
    if isinstance(entry, LoadEntry):
        return "greatest" if entry.is_size else "least" if entry.key == "plate" else None
    if name in BOUNDS:
        return "greatest" if name in WEAKENING else "least"
    is_a_shear = name in ("V_u", *LOADS, *USUAL_LOADS) and name not in grid.read_by_formulas()
    return "greatest" if is_a_shear or name in grid.loads.multiples else None


def sought_by_trial(name: str, reserves: Floats, seek: Seek | None) -> tuple[Seek, list[str]]:
    """Which value to seek, unless that is given, and notes on the choice.

    `reserves` are some cells' resistance over their load, at values that rise from low to high.
    """
    with np.errstate(all="ignore"):
        steps = np.nan_to_num(np.diff(np.log(reserves), axis=1), posinf=0, neginf=0)
    gain = np.maximum(steps, 0).sum(axis=1)
    loss = np.maximum(-steps, 0).sum(axis=1)
    notes = []
    if seek is None:
        seek = "greatest" if loss.sum() > gain.sum() else "least"
        effect = "weakens" if seek == "greatest" else "strengthens"
        if (gain + loss).any():
            notes.append(f"The {seek} {name} is sought, since more of it mostly {effect} the beam.")
    if ((gain if seek == "greatest" else loss) > STEADY).any():
        side = "below" if seek == "greatest" else "above"
        notes.append(
            f"The beam does not change steadily with {name}, so a value {side} the answer may "
            f'fail. Sweep {name} to see. Under [solve], narrow the bounds, or give seek = "least" '
            'or "greatest".'
        )
    return seek, notes
