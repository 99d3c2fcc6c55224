"""What sensitivity and reliability studies share: a grid in which some inputs are random."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from kernels import INPUTS, Input, InputError, Model
from kernels.extend import (
    PLATES,
    STANDS_FOR,
    find_input,
    value_of,
    with_what_follows,
)
from studies.distributions import Distribution
from sweep import Grid

Random = dict[str, Distribution]


def distributions(specs: Mapping[str, Any], others: Mapping[str, Input], units: str) -> Random:
    """The distribution of each random input. `others` are allowed besides the models' inputs."""
    table = INPUTS | dict(others)
    return {
        name: Distribution.of(find_input(name, table), spec, units) for name, spec in specs.items()
    }


def described(random: Random) -> dict[str, Any]:
    """The distributions, as JSON."""
    return {k: {key: x for key, x in asdict(d).items() if x is not None} for k, d in random.items()}


def nominal_values(
    model: Model, random: Random, inputs: Mapping[str, Any], table: Mapping[str, Input]
) -> dict[str, Any]:
    """`inputs`, with a nominal value for each random one: as given, its mean or its default."""
    means = {name: d.in_cells(inputs).mean for name, d in random.items() if d.mean is not None}
    nominal = means | dict(inputs)
    absent = [name for name in random if name not in nominal]
    try:
        known = with_what_follows(model, nominal) if absent else nominal
        return nominal | {name: value_of(name, known, table) for name in absent}
    except KeyError as missing:
        name = missing.args[0] if missing.args[0] in absent else absent[0]
        raise InputError(
            f"random {name} has a bias, but no nominal value to apply it to. "
            f"Give {name} a value, or give its mean."
        ) from None


def names_with_random(grid: Grid, random: Collection[str]) -> tuple[str, ...]:
    """The names that a study gives. Scatter on an input that others stand for is no second way."""
    supplied = {STANDS_FOR.get(name) for name in (*grid.names, *grid.tied)}
    return tuple(dict.fromkeys([*grid.names, *(name for name in random if name not in supplied)]))


def check_random(random: Random, grid: Grid, axes_matter: bool = False) -> None:
    """Refuse what a random input would override."""
    for name, distribution in random.items():
        if name in grid.tied:
            raise grid.tied[name].error(None, f"{name} is given in two ways: tied, and random.")
        if name in grid.columns and distribution.mean is not None and not axes_matter:
            raise InputError(f"Each beam has its own {name}. Give a bias, in place of a mean.")
        if name in grid.axes and distribution.mean is not None and not axes_matter:
            raise InputError(
                f"{name} is an axis, but its distribution has a mean of its own, so the axis "
                "would do nothing. Give a bias in its place, or remove the axis."
            )
    if "plate" in random and set(PLATES) <= {*grid.names, *random}:
        raise InputError("random plate has no effect beside plate_load and plate_support.")


def with_sample_axes(inputs: Mapping[str, Any]) -> dict[str, Any]:
    """The cells' values with one more axis, to broadcast against samples."""
    return {k: x[..., None] if np.ndim(x) else x for k, x in inputs.items()}


def names_axis(names: Sequence[str]) -> Any:
    return np.array(names, dtype=object)
