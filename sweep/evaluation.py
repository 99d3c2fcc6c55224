"""Evaluate a model on xarray DataArrays, which broadcast by name."""

import json
import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from kernels import Input, InputError, Model
from kernels.definition.bad_input import check_beam, check_limits
from kernels.definition.needed_inputs import (
    check_names,
    defaults_used,
    output_names,
    with_usual_names,
)
from kernels.errors import warn
from kernels.evaluation import compute
from kernels.models.registry import find_model
from kernels.study_models import with_loads
from kernels.user.spot_checks import check_users_function
from kernels.variables.implied import implied_inputs
from kernels.variables.quantities import (
    labelled_in_our_units,
    parse,
    parse_array,
    refuse_forgotten_units,
)
from sweep.execution.runner import check_memory
from sweep.execution.schedulers import on_threads, worker_count
from sweep.grids.plan import Plan
from sweep.storage.memory import allocate
from sweep.version import __version__

if TYPE_CHECKING:
    import xarray as xr

_WORTH_A_THREAD = 2**17


def _on_arrays(
    model: Model, outputs: Sequence[str], fixed: dict[str, float], names: Sequence[str],
    workers: int, *arrays: Any,
) -> Any:  # fmt: skip
    shape = np.broadcast_shapes(*(array.shape for array in arrays))
    size = math.prod(shape)
    check_memory(size * 8 * len(outputs), size)
    check_users_function(model, fixed | dict(zip(names, arrays, strict=True)))
    out = {name: allocate(shape, model.output(name).dtype) for name in outputs}
    if workers == 1 or size <= _WORTH_A_THREAD:
        compute(model, fixed | dict(zip(names, arrays, strict=True)), outputs, out)
    else:
        plan = Plan.of(shape, max(int(1.1 * size / workers), _WORTH_A_THREAD))
        spread = {k: np.broadcast_to(array, shape) for k, array in zip(names, arrays, strict=True)}

        def task(index: int) -> None:
            region = plan.region(index)
            inputs = fixed | {name: array[region] for name, array in spread.items()}
            compute(model, inputs, outputs, {name: array[region] for name, array in out.items()})

        on_threads(task, range(len(plan)), workers, lambda *_: None)
    return tuple(out.values()) if len(out) > 1 else out["status"]


def _labelled(entry: Input, value: Any) -> "xr.DataArray":
    """An array of any kind as a DataArray in our units. A lazy one stays lazy."""
    import xarray as xr

    if not isinstance(value, xr.DataArray):
        array = parse_array(entry, value)
        if array.ndim > 1:
            raise InputError(f"{entry.name} has several axes with no names. Give a DataArray.")
        return xr.DataArray(array, dims="point")
    return labelled_in_our_units(entry, value)


def evaluate(
    model: str | Model,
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
        A name from `kernels.MODELS` or `kernels.PROCEDURES`, or its record.
    outputs : str or list of str, optional
        By default the main one.
    workers : int, optional
        Threads; by default, one for each core.
    **inputs
        By name; `kernels.INPUTS` lists them. Bare numbers are in mm, MPa, kN and degrees, and
        ratios are fractions. Text such as "5 ksi", "1.5%" or "4 #9", and pint quantities, carry
        their own unit. DataArrays broadcast by name, and their `units` attribute is honoured. Plain
        1-D arrays share a dimension called "point". `loads` and `combinations` are as for `Grid`.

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
    import xarray as xr

    record = find_model(model)
    record, inputs = with_loads(record, with_usual_names(inputs, record.accepts))
    check_names([record], inputs)
    table, names = record.accepts, output_names([record], outputs, inputs)
    fixed, arrays = {}, {}
    refuse_forgotten_units(table, inputs)
    inputs |= implied_inputs(table, inputs)
    for name, value in inputs.items():
        is_lazy = getattr(value, "chunks", None) is not None
        if is_lazy or isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0:
            arrays[name] = _labelled(table[name], value)
        else:
            fixed[name] = parse(table[name], value)
            check_limits(table[name], fixed[name], value)
    for text in check_beam(table, record.terms.tied, inputs, fixed, typed=inputs):
        warn(text)
    try:
        xr.align(*arrays.values(), join="exact", copy=False)
    except ValueError as error:
        raise InputError(f"The inputs {', '.join(arrays)} do not line up: {error}") from None

    lazy = any(array.chunks is not None for array in arrays.values())
    function = partial(
        _on_arrays, record, names, fixed, [*arrays], 1 if lazy else worker_count(workers)
    )
    results = xr.apply_ufunc(
        function,
        *arrays.values(),
        dask="parallelized",
        output_core_dims=[()] * len(names),
        output_dtypes=[record.output(name).dtype for name in names],
        keep_attrs="drop_conflicts",
    )
    dataset = xr.Dataset(dict(zip(names, results if len(names) > 1 else [results], strict=True)))
    for name in names:
        dataset[name].attrs = record.output(name).attrs
    dataset.attrs = {
        "model": record.name,
        "strutsweep_version": __version__,
        "fixed": json.dumps(fixed),
        "defaults": json.dumps(defaults_used(record, inputs)),
    }
    return dataset
