"""Evaluate a model on NumPy arrays, or get it as a ufunc."""

from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels.assemble import program
from kernels.checks import check_combination, check_limits, find_input
from kernels.errors import InputError
from kernels.inputs import INPUTS, PLATES, Input
from kernels.quantities import parse, parse_array, refuse_forgotten_units
from kernels.record import Model
from kernels.registry import find_model

__all__ = ["check_names", "compute", "defaults_used", "evaluate", "output_names", "ufunc"]


def _absent(model: Model, given: Collection[str]) -> list[Input]:
    covered = {*given, *(PLATES if "plate" in given else ())}
    return [model.table[name] for name in model.needs if name not in covered]


def defaults_used(model: Model, given: Collection[str]) -> dict[str, float | str]:
    """The defaults that `model` falls back on, as numbers or as rules such as "d/0.9"."""
    defaults = {e.name: e.default for e in _absent(model, given) if e.default is not None}
    if model.shares_plate and "n_loads" not in given:  # two loads then stand well apart
        defaults.pop("span", None)
    return {name: x if isinstance(x, int | float) else str(x) for name, x in defaults.items()}


def accepted_inputs(models: Sequence[Model]) -> dict[str, Input]:
    """Every input that any of `models` takes."""
    return {name: entry for model in models for name, entry in model.table.items()}


def check_names(models: Sequence[Model], given: Collection[str]) -> None:
    """Refuse an input that none of `models` takes, and a missing one."""
    accepted = accepted_inputs(models)
    for name in given:
        if name in INPUTS and name not in accepted:
            owners = ", ".join(model.name for model in models)
            raise InputError(f"{name} is not an input of {owners}, so has no effect. Remove it.")
        find_input(name, accepted)
    for model in models:
        if missing := [entry for entry in _absent(model, given) if entry.default is None]:
            listed = ", ".join(f"{e.name} ({e.meaning or 'no default'})" for e in missing)
            both = " `plate` sets both plates." if any(e.name in PLATES for e in missing) else ""
            raise InputError(f"{model.name} needs a value for {listed}.{both}")


def output_names(model: Model, outputs: str | Sequence[str] | None) -> tuple[str, ...]:
    """The outputs asked for, by default the main one, and always `status`."""
    names = [outputs] if isinstance(outputs, str) else outputs or [model.main]
    return tuple(dict.fromkeys([*names, "status"]))


def compute(
    model: Model,
    inputs: Mapping[str, Any],
    outputs: Sequence[str],
    out: Mapping[str, NDArray[Any]] | None = None,
    trusted: bool = False,
) -> dict[str, NDArray[Any]]:
    """`evaluate` for engines: it takes names as checked, and flags a bad scalar like any point."""
    return program(model, tuple(inputs), tuple(outputs), trusted)(inputs, out)


@lru_cache(maxsize=256)
def _check_names_once(model: Model, given: tuple[str, ...]) -> None:
    check_names([model], given)


def checked(model: Model, inputs: Mapping[str, Any]) -> dict[str, Any]:
    """`inputs` as floats and float arrays, once names, scalars and shapes have passed."""
    _check_names_once(model, tuple(inputs))
    table = model.table
    refuse_forgotten_units(table, inputs)
    fixed, arrays = {}, {}
    for name, value in inputs.items():
        entry = table[name]
        number = parse(entry, value) if type(value) in (float, int) else parse_array(entry, value)
        if getattr(number, "ndim", 0):
            arrays[name] = number
        else:
            fixed[name] = float(number)
            check_limits(entry, fixed[name])
    check_combination(inputs, fixed)
    try:
        if len(arrays) > 1:
            np.broadcast_shapes(*map(np.shape, arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {np.shape(array)}" for name, array in arrays.items())
        raise InputError(
            f"These shapes do not broadcast: {shapes}. For every combination, use sweep.Grid."
        ) from None
    return fixed | arrays


def evaluate(
    model: str | Model, /, outputs: str | Sequence[str] | None = None, **inputs: Any
) -> dict[str, NDArray[Any]]:
    """Evaluate a model with NumPy broadcasting, defaults and checks, on one core.

    Inputs are in mm and MPa, and ratios are fractions. Returns `outputs` (by default the main
    one) and `status`. A bad scalar raises `InputError`; a bad point of an array gets NaN.
    """
    record = find_model(model)
    return compute(record, checked(record, inputs), output_names(record, outputs))


def ufunc(model: str | Model, output: str | None = None) -> Any:
    """A numba ufunc for one output (by default the main one), which is NaN at invalid points.

    It takes every input of the record's `inputs`, in that order, and has no defaults.
    """
    from kernels.ufuncs import model_ufunc  # numba takes a while to import

    record = find_model(model)
    name = record.output(output or record.main).name
    if name not in record.equations:
        raise InputError(f"{name} has no ufunc. Ask kernels.evaluate for it.")
    return model_ufunc(record, name)
