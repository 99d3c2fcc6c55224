"""Evaluate a model on NumPy arrays, or get it as a ufunc."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels.definition.bad_input import check_beam, check_limits
from kernels.definition.model import Model
from kernels.definition.needed_inputs import check_names, output_names
from kernels.definition.whole_graph import input_program, names_of, program
from kernels.engine.late_imports import IMPORTING
from kernels.errors import InputError, warn
from kernels.models.registry import AnyModel, find_model
from kernels.study_models import for_one_call
from kernels.user.spot_checks import check_users_function
from kernels.variables.bare_numbers import refuse_forgotten_units
from kernels.variables.bars import SPACING_OF
from kernels.variables.implied import implied_inputs
from kernels.variables.quantities import Value, parse, parse_array


def compute(
    model: Model,
    inputs: Mapping[str, Any],
    outputs: Sequence[str],
    out: Mapping[str, NDArray[Any]] | None = None,
    trusted: bool = False,
) -> dict[str, NDArray[Any]]:
    """`evaluate` for engines: it takes names as checked, and flags a bad scalar like any point.

    Parameters
    ----------
    model : Model
        The model's record.
    inputs : mapping
        Numbers or arrays by name, in mm, MPa, kN and degrees. Ratios are fractions.
    outputs : list of str
        The names of the outputs to compute.
    out : mapping, optional
        Arrays to write the outputs into, by name.
    trusted : bool
        Whether the inputs are known to lie within their limits, which are then not checked.
    """
    return program(model, names_of(inputs), tuple(outputs), trusted)(inputs, out)


def with_what_follows(
    model: Model, inputs: Mapping[str, Any], also: Iterable[str] = ()
) -> dict[str, Any]:
    """`inputs`, the values of those that are tied to them or that they stand for, and `also`.

    Parameters
    ----------
    model : Model
        The model's record.
    inputs : mapping
        Numbers or arrays by name, in mm, MPa, kN and degrees. Ratios are fractions.
    also : list of str
        The names of further inputs whose values are wanted.
    """
    following = input_program(model, tuple(inputs), tuple(also))
    return dict(inputs) | (following(inputs) if following.results else {})


def checked(model: Model, inputs: Mapping[str, Value]) -> dict[str, Any]:
    """`inputs` as floats and float arrays, once names, scalars and shapes have passed."""
    values, _ = checked_with_warnings(model, inputs)
    return values


def checked_with_warnings(
    model: Model, inputs: Mapping[str, Value]
) -> tuple[dict[str, Any], list[str]]:
    """What `checked` gives, and the warnings about the beam that it has raised."""
    table = model.accepts
    implied = implied_inputs(table, inputs)
    check_names([model], [*inputs, *(name for name in implied if name in SPACING_OF.values())])
    refuse_forgotten_units(table, inputs)
    fixed = {}
    arrays = {}
    for name, value in (dict(inputs) | implied).items():
        entry = table[name]
        number = parse(entry, value) if type(value) in (float, int) else parse_array(entry, value)
        if getattr(number, "ndim", 0):
            arrays[name] = number
        else:
            fixed[name] = float(number)
            check_limits(entry, fixed[name], value)
    warnings = check_beam(table, model.terms.tied, inputs, fixed, typed=inputs)
    for text in warnings:
        warn(text)
    try:
        if len(arrays) > 1:
            np.broadcast_shapes(*map(np.shape, arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {np.shape(array)}" for name, array in arrays.items())
        raise InputError(
            f"These shapes do not broadcast: {shapes}. For every combination, use sweep.Grid."
        ) from None
    return fixed | arrays, warnings


def evaluate(
    model: AnyModel, /, outputs: str | Sequence[str] | None = None, **inputs: Value
) -> dict[str, NDArray[Any]]:
    """Evaluate a model with NumPy broadcasting, defaults and checks, on one core.

    Parameters
    ----------
    model : str or Model
        A name from `kernels.MODELS` or `kernels.PROCEDURES`, or its record. A decorated function or
        a fit will do too.
    outputs : str or list of str, optional
        By default the main one, such as V.
    **inputs
        By name; `kernels.INPUTS` lists them. Bare numbers are in mm, MPa, kN and degrees, and
        ratios are fractions. Text such as "5 ksi", "1.5%" or "4 #9", and pint quantities, carry
        their own unit. pandas Series are put in the order of the first one's labels. `loads` and
        `combinations` are as for `sweep.Grid`.

    Returns
    -------
    dict of arrays
        Each output in mm, MPa, kN or degrees, and "status". A bad point is NaN.

    References
    ----------
    Each model's `citation`.

    Examples
    --------
    >>> beam = {"b": 300, "d": 900, "plate": 300, "rho": "2%"}
    >>> kernels.evaluate("sst", a_d=[1, 1.5], fc=35, **beam)["V"].round()
    array([1700., 1298.])
    """
    record = find_model(model)
    record, inputs = for_one_call(record, inputs)
    given = checked(record, inputs)
    names = output_names([record], outputs, inputs)
    check_users_function(record, given)
    return compute(record, given, names)


def ufunc(model: AnyModel, output: str | None = None, *, parallel: bool = False) -> Any:
    """A numba ufunc for one output of a model.

    Parameters
    ----------
    model : str or Model
        A name from `kernels.MODELS` or `kernels.PROCEDURES`, or its record. A decorated function or
        a fit will do too.
    output : str, optional
        By default the main one.
    parallel : bool
        Whether a call on arrays uses every core, or NUMBA_NUM_THREADS of them. The numbers are the
        same.

    Returns
    -------
    ufunc
        It takes every one of the record's `inputs` in order, in mm and MPa, with no defaults. It
        takes `out` and `where`, and works inside `numba.njit`.

    Examples
    --------
    >>> print(kernels.ufunc("foster_gilbert")(1.0, 35, 0.02, 300, 900, 420).round())
    1625.0
    """
    with IMPORTING:
        from kernels.ufuncs import model_ufunc  # numba takes a while to import

    record = find_model(model)
    name = record.output(output or record.main).name
    if name not in record.equations:
        raise InputError(f"{name} has no ufunc. Ask kernels.evaluate for it.")
    return model_ufunc(record, name, bool(parallel))
