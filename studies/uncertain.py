"""What sensitivity and reliability studies share: a grid in which some inputs are random."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from kernels import INPUTS, Input, InputError, Model
from kernels.checks import find_input
from kernels.engine import leaf
from kernels.engine.graph import as_node, in_order
from kernels.inputs import PLATES, value_of
from kernels.record import FLEXURE_INPUTS
from studies.distributions import Distribution
from sweep import Grid

Random = dict[str, Distribution]


def distributions(specs: Mapping[str, Any], others: Mapping[str, Input]) -> Random:
    """The distribution of each random input. `others` are allowed besides the models' inputs."""
    table = INPUTS | dict(others)
    return {name: Distribution.of(find_input(name, table), spec) for name, spec in specs.items()}


def described(random: Random) -> dict[str, Any]:
    """The distributions, as JSON."""
    return {k: {key: x for key, x in asdict(d).items() if x is not None} for k, d in random.items()}


def inputs_read(model: Model, given: Collection[str], output: str) -> set[str]:
    """Which of the `given` inputs an output depends on, directly or through a default."""
    if output == "V_flexure":
        return {name for name in FLEXURE_INPUTS if name in given}
    leaves = {name: leaf(name) for name in given}
    values = model.function(
        *(as_node(value_of(name, leaves, model.table)) for name in model.inputs)
    )
    return {node.value for node in in_order([as_node(values[output])]) if node.op == "input"}


def nominal_values(
    random: Random, inputs: Mapping[str, Any], table: Mapping[str, Input]
) -> dict[str, Any]:
    """`inputs`, with a nominal value for each random one: as given, its mean or its default."""
    nominal = {name: d.mean for name, d in random.items() if d.mean is not None} | dict(inputs)
    for name in random:
        try:
            nominal[name] = value_of(name, nominal, table)
        except KeyError:
            raise InputError(
                f"random {name} has a bias, but no nominal value to apply it to. "
                f"Give {name} a value, or give its mean."
            ) from None
    return nominal


def check_random(random: Random, grid: Grid, axes_matter: bool = False) -> None:
    """Refuse an axis that a random input's own mean would override."""
    for name, distribution in random.items():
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
