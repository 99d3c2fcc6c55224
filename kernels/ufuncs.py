"""A model's output as a numba ufunc, whose calls on arrays run the staged loops."""

from functools import cache
from typing import Any

import numpy as np
from numba import cloudpickle
from numba.np.ufunc.dufunc import DUFunc

from kernels.definition.model import Model
from kernels.definition.whole_graph import trace
from kernels.engine import Program, jit, leaf
from kernels.user.spot_checks import check_users_function
from kernels.variables.quantities import labelled_in_our_units, parse_array, unit_given


def _overrides_ufuncs(value: Any) -> bool:
    plain = np.ndarray.__array_ufunc__
    return getattr(type(value), "__array_ufunc__", plain) is not plain


def _is_plain(array: Any) -> bool:
    return type(array) is np.ndarray and array.dtype.kind in "fiub" and array.itemsize <= 8


class ModelUfunc(DUFunc):
    """Compiled code, and any call that asks for more than `out` and `where`, go point by point."""

    model: Model
    output: str
    program: Program

    def __call__(self, *args: Any, **options: Any) -> Any:
        count = len(self.model.inputs)
        args = (*map(self._in_our_units, self.model.inputs, args), *args[count:])
        if len(args) == count + 1 and "out" not in options:
            args, options = args[:count], options | {"out": args[count]}
        if not isinstance(options.get("out", ()), tuple):
            options["out"] = (options["out"],)
        (out,) = options.get("out", (None,))
        if out is None:
            options.pop("out", None)
        operands: tuple[Any, ...] = (*args, out, options.get("where"))
        for value in filter(_overrides_ufuncs, operands):
            result = value.__array_ufunc__(self, "__call__", *args, **options)
            if result is not NotImplemented:
                return self._labelled(result)

        arrays = [np.asanyarray(value) for value in args]
        is_simple = len(args) == count and options.keys() <= {"out", "where"}
        fits = out is None or (_is_plain(out) and out.dtype.kind == "f")
        if not (is_simple and fits and all(map(_is_plain, arrays))):
            return self.ufunc(*args, **options)  # type: ignore[operator]
        return self._staged(arrays, out, options.get("where", True))

    def _staged(self, arrays: list[Any], out: Any, where: Any) -> Any:
        inputs = dict(zip(self.model.inputs, arrays, strict=True))
        check_users_function(self.model, inputs)
        if out is None and where is True:
            return self.program(inputs)[self.output][()]
        shape = np.broadcast_shapes(np.shape(where), np.shape(out), *(x.shape for x in arrays))
        target = np.empty(shape) if out is None else out
        if target.shape != shape:
            raise ValueError(f"out has shape {target.shape}, but the inputs broadcast to {shape}")
        # A loop may write a point twice, so it must not be reading what it writes.
        if where is True and not any(np.may_share_memory(target, x) for x in arrays):
            self.program(inputs, {self.output: target})
        else:
            np.copyto(target, self.program(inputs)[self.output], where=where)
        return target

    def _in_our_units(self, name: str, value: Any) -> Any:
        entry = self.model.accepts[name]
        if hasattr(value, "dims"):
            return labelled_in_our_units(entry, value) if unit_given(value) else value
        if isinstance(value, list | tuple | str) or unit_given(value):
            return parse_array(entry, value)
        return value

    def _labelled(self, result: Any) -> Any:
        if hasattr(result, "dims"):  # xarray would keep the first input's name and unit
            result.attrs = self.model.output(self.output).attrs
        return result

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (cloudpickle.dumps(self.model), self.output)

    def __dask_tokenize__(self) -> tuple[str, ...]:
        return self.model.name, self.model.fingerprint, self.output


def _unpickled(model: bytes, output: str) -> ModelUfunc:
    return model_ufunc(cloudpickle.loads(model), output)


@cache
def model_ufunc(model: Model, output: str) -> ModelUfunc:
    leaves = {name: leaf(name) for name in model.inputs}
    result = trace(model, leaves, flags=False)[output]
    ufunc = jit.ufunc(
        result, [*leaves.values()], f"{model.name} {model.fingerprint} {output}", ModelUfunc
    )
    ufunc.model, ufunc.output, ufunc.program = model, output, Program({output: result})
    return ufunc
