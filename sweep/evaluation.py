"""Evaluate a model on xarray DataArrays, which broadcast by name."""

import json
import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from kernels import Input, InputError, Model, Output
from kernels.definition.bad_input import check_beam, check_limits
from kernels.definition.needed_inputs import (
    check_names,
    defaults_used,
    output_names,
)
from kernels.definition.whole_graph import names_of, program
from kernels.engine.loops import cores
from kernels.errors import warn
from kernels.models.registry import AnyModel, find_model
from kernels.study_models import for_one_call
from kernels.user.spot_checks import check_users_function
from kernels.variables.bare_numbers import refuse_forgotten_units
from kernels.variables.bars import SPACING_OF
from kernels.variables.implied import implied_inputs
from kernels.variables.quantities import labelled_in_our_units, parse, parse_array
from sweep.execution.blocks import QUICK_POINTS
from sweep.execution.runner import check_memory
from sweep.execution.schedulers import on_threads, worker_count
from sweep.grids.plan import Plan
from sweep.storage.labels_in_memory import dataset_of
from sweep.storage.memory import allocate
from sweep.version import __version__

if TYPE_CHECKING:
    import xarray as xr

POINT = "point"
_WORTH_A_THREAD = 2**17


def _on_arrays(
    model: Model, outputs: tuple[str, ...], fixed: dict[str, float], names: Sequence[str],
    workers: int, *arrays: Any,
) -> list[Any]:  # fmt: skip
    shape = np.broadcast_shapes(*{array.shape for array in arrays})
    size = math.prod(shape)
    check_memory(size * 8 * len(outputs), size)
    inputs = fixed | dict(zip(names, arrays, strict=True))
    check_users_function(model, inputs)
    out = {name: allocate(shape, model.output(name).dtype) for name in outputs}
    whole = program(model, names_of(inputs), outputs, False)
    if size <= (QUICK_POINTS if whole.is_all_compiled else _WORTH_A_THREAD):
        with cores.using(workers):
            whole(inputs, out)
        return list(out.values())

    plan = Plan.of(shape, max(int(1.1 * size / workers), _WORTH_A_THREAD))
    spread = {name: np.broadcast_to(inputs[name], shape) for name in names}

    def task(index: int) -> None:
        region = plan.region(index)
        part = {name: array[region] for name, array in spread.items()}
        whole(fixed | part, {name: array[region] for name, array in out.items()})

    on_threads(task, range(len(plan)), workers, lambda *_: None)
    return list(out.values())


def _as_xarray_takes_them(function: Callable[..., list[Any]], *arrays: Any) -> Any:
    results = function(*arrays)
    return tuple(results) if len(results) > 1 else results[0]


def _in_our_units(entry: Input, value: Any) -> Any:
    """A DataArray, which stays lazy if it is, or else a plain 1-D array."""
    import xarray as xr

    if isinstance(value, xr.DataArray):
        return labelled_in_our_units(entry, value)
    array = parse_array(entry, value)
    if array.ndim > 1:
        raise InputError(f"{entry.name} has several axes with no names. Give a DataArray.")
    return array


def _variables(outputs: Sequence[Output], dims: Any, results: Sequence[Any]) -> dict[str, Any]:
    import xarray as xr

    return {
        output.name: xr.Variable(dims, values, output.attrs, fastpath=True)
        for output, values in zip(outputs, results, strict=True)
    }


def _by_name(
    function: Callable[..., list[Any]], arrays: dict[str, Any], outputs: Sequence[Output],
    attrs: dict[str, str],
) -> "xr.Dataset":  # fmt: skip
    """The function's results, for arrays that broadcast by the names of their dimensions."""
    import xarray as xr

    labelled = [
        x if isinstance(x, xr.DataArray) else xr.DataArray(x, dims=POINT) for x in arrays.values()
    ]
    try:
        results = xr.apply_ufunc(
            partial(_as_xarray_takes_them, function),
            *labelled,
            dask="parallelized",
            output_core_dims=[()] * len(outputs),
            output_dtypes=[output.dtype for output in outputs],
            keep_attrs="drop_conflicts",
        )
    except ValueError:
        try:
            xr.align(*labelled, join="exact", copy=False)
        except ValueError as error:
            raise InputError(f"The inputs {', '.join(arrays)} do not line up: {error}") from None
        raise
    results = results if len(outputs) > 1 else (results,)
    first = results[0]
    if taken := [output.name for output in outputs if output.name in first.coords]:
        raise InputError(
            f"The inputs have a coordinate {taken[0]}, which is the name of an output. Rename it, "
            f'as with .rename({taken[0]}="{taken[0]}_given").'
        )
    variables = _variables(outputs, first.dims, [result.data for result in results])
    return dataset_of(variables, first.coords.variables, first.xindexes, attrs)


@lru_cache(maxsize=256)
def _defaults(model: Model, given: tuple[str, ...]) -> str:
    return json.dumps(defaults_used(model, given))


def evaluate(
    model: AnyModel,
    /,
    outputs: str | Sequence[str] | None = None,
    *,
    workers: int | None = None,
    **inputs: Any,
) -> "xr.Dataset":
    """Evaluate one model on DataArrays, on all cores. Dask-backed inputs stay lazy.

    Parameters
    ----------
    model : str or Model
        A name from `kernels.MODELS` or `kernels.PROCEDURES`, or its record. A decorated function or
        a fit will do too.
    outputs : str or list of str, optional
        By default the main one.
    workers : int, optional
        Threads; by default, one for each core.
    **inputs
        By name; `kernels.INPUTS` lists them. Bare numbers are in mm, MPa, kN and degrees, and
        ratios are fractions. Text such as "5 ksi", "1.5%" or "4 #9", and pint quantities, carry
        their own unit. DataArrays broadcast by name, and their `units` attribute is honoured. Plain
        1-D arrays share a dimension called "point", along which pandas Series are put in the order
        of the first one's labels. `loads` and `combinations` are as for `Grid`.

    Returns
    -------
    xarray.Dataset
        Each output in mm, MPa or kN, and `status`.

    Examples
    --------
    >>> beam = {"b": 300, "d": 900, "plate": 300, "rho": "2%"}
    >>> sweep.evaluate("sst", a_d=[1, 1.5], fc=35, **beam).V.dims
    ('point',)
    """
    record = find_model(model)
    record, inputs = for_one_call(record, inputs, by_name=True)
    implied = implied_inputs(record.accepts, inputs)
    check_names([record], [*inputs, *(name for name in implied if name in SPACING_OF.values())])
    table = record.accepts
    names = output_names([record], outputs, inputs)
    fixed = {}
    arrays = {}
    refuse_forgotten_units(table, inputs)
    inputs |= implied
    for name, value in inputs.items():
        is_lazy = getattr(value, "chunks", None) is not None
        if is_lazy or isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0:
            arrays[name] = _in_our_units(table[name], value)
        else:
            fixed[name] = parse(table[name], value)
            check_limits(table[name], fixed[name], value)
    for text in check_beam(table, record.terms.tied, inputs, fixed, typed=inputs):
        warn(text)
    attrs = {
        "model": record.name,
        "strutsweep_version": __version__,
        "fixed": json.dumps(fixed),
        "defaults": _defaults(record, tuple(inputs)),
    }
    lazy = any(getattr(array, "chunks", None) is not None for array in arrays.values())
    threads = 1 if lazy else worker_count(workers)
    function = partial(_on_arrays, record, names, fixed, [*arrays], threads)
    described = [record.output(name) for name in names]
    shapes = {array.shape if isinstance(array, np.ndarray) else None for array in arrays.values()}
    if None in shapes or len(shapes) > 1:
        return _by_name(function, arrays, described, attrs)
    dims = (POINT,) if arrays else ()
    return dataset_of(_variables(described, dims, function(*arrays.values())), {}, {}, attrs)
