"""Evaluate a model on xarray DataArrays, which broadcast by name."""

import json
import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from kernels import Input, InputError, Model
from kernels.checks import check_combination, check_limits
from kernels.evaluation import check_names, compute, defaults_used, output_names
from kernels.registry import find_model
from sweep.job import allocate
from sweep.plan import Plan
from sweep.runner import check_memory
from sweep.schedulers import on_threads, worker_count
from sweep.units import parse, unit_factor
from sweep.version import __version__

if TYPE_CHECKING:
    import xarray as xr

__all__ = ["evaluate"]

_WORTH_A_THREAD = 2**17


def _on_arrays(
    model: Model, outputs: Sequence[str], fixed: dict[str, float], names: Sequence[str],
    workers: int, *arrays: Any,
) -> Any:  # fmt: skip
    shape = np.broadcast_shapes(*(array.shape for array in arrays))
    size = math.prod(shape)
    check_memory(size * 8 * len(outputs), size)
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
    import xarray as xr

    if not isinstance(value, xr.DataArray):
        if np.ndim(value) > 1:
            raise InputError(f"{entry.name} has several axes with no names. Give a DataArray.")
        plain = getattr(getattr(value, "dtype", None), "kind", "O") in "iuf"
        if not plain or hasattr(value, "magnitude"):
            value = [parse(entry, x) for x in value]
        value = xr.DataArray(np.ma.filled(np.ma.asarray(value, float), np.nan), dims="point")
    if value.dtype.kind not in "iuf":
        raise InputError(f"{entry.name} holds {value.dtype} values. Give numbers.")
    factor = unit_factor(entry, unit) if (unit := value.attrs.get("units")) else 1
    return value if factor == 1 else value * factor


def evaluate(
    model: str | Model,
    /,
    outputs: str | Sequence[str] | None = None,
    *,
    workers: int | None = None,
    **inputs: Any,
) -> "xr.Dataset":
    """Evaluate one model on DataArrays, on all cores. Dask-backed inputs stay lazy.

    A `units` attribute is honoured. Plain 1-D arrays share a dimension called "point".
    """
    import xarray as xr

    record = find_model(model)
    check_names([record], inputs)
    table, names = record.table, output_names(record, outputs)
    fixed, arrays = {}, {}
    for name, value in inputs.items():
        if np.ndim(value) or getattr(value, "chunks", None) is not None:
            arrays[name] = _labelled(table[name], value)
        else:
            single = _labelled(table[name], value) if isinstance(value, xr.DataArray) else value
            fixed[name] = parse(table[name], single)
            check_limits(table[name], fixed[name])
    check_combination(inputs, fixed)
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
