"""A model's output as a numba ufunc, whose calls on arrays run the staged loops."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from numba import cloudpickle, config
from numba.np.ufunc.dufunc import DUFunc

from kernels.definition.model import Model
from kernels.definition.whole_graph import trace
from kernels.engine import Program, jit, leaf
from kernels.engine.loops import cores
from kernels.user.spot_checks import check_users_function
from kernels.variables.quantities import labelled_in_our_units, parse_array
from kernels.variables.single_precision import in_double
from kernels.variables.written_units import unit_given

_CORES: int = vars(config)["NUMBA_NUM_THREADS"]  # those that this process may use, unless it is set


def _overrides_ufuncs(value: Any) -> bool:
    plain = np.ndarray.__array_ufunc__
    return getattr(type(value), "__array_ufunc__", plain) is not plain


def _is_plain(array: Any) -> bool:
    return type(array) is np.ndarray and array.dtype.kind in "fiub" and array.itemsize <= 8


def _is_bare(value: Any) -> bool:
    return type(value) is float or _is_plain(value)


class ModelUfunc(DUFunc):
    """Compiled code, and any call that asks for more than `out` and `where`, go point by point."""

    model: Model
    output: str
    program: Program
    is_parallel: bool

    def __call__(self, *args: Any, **options: Any) -> Any:
        count = len(self.model.inputs)
        if not options and len(args) == count and all(map(_is_bare, args)):
            return self._staged(args, None, True)
        args = (*map(self._in_our_units, self.model.inputs, args), *args[count:])
        if len(args) == count + 1 and "out" not in options:
            options = options | {"out": args[count]}
            args = args[:count]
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

    def _values(self, inputs: dict[str, Any], out: dict[str, Any] | None = None) -> Any:
        with cores.using(_CORES if self.is_parallel else 1):
            return self.program(inputs, out)[self.output]

    def _staged(self, arrays: Sequence[Any], out: Any, where: Any) -> Any:
        inputs = dict(zip(self.model.inputs, map(in_double, arrays), strict=True))
        check_users_function(self.model, inputs)
        if out is None and where is True:
            return self._values(inputs)[()]
        shape = np.broadcast_shapes(np.shape(where), np.shape(out), *(x.shape for x in arrays))
        target = np.empty(shape) if out is None else out
        if target.shape != shape:
            raise ValueError(f"out has shape {target.shape}, but the inputs broadcast to {shape}")
        # A loop may write a point twice, so it must not be reading what it writes.
        if where is True and not any(np.may_share_memory(target, x) for x in arrays):
            self._values(inputs, {self.output: target})
        else:
            np.copyto(target, self._values(inputs), where=where)
        return target

    def _in_our_units(self, name: str, value: Any) -> Any:
        entry = self.model.accepts[name]
        if hasattr(value, "dims"):
            return labelled_in_our_units(entry, value) if unit_given(value) else value
        if isinstance(value, list | tuple | str) or unit_given(value):
            return parse_array(entry, value)
        return in_double(value) if type(value) is np.ndarray or np.isscalar(value) else value

    def _labelled(self, result: Any) -> Any:
        if hasattr(result, "dims"):  # xarray would keep the first input's name and unit
            result.attrs = self.model.output(self.output).attrs
        return result

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (cloudpickle.dumps(self.model), self.output, self.is_parallel)

    def __dask_tokenize__(self) -> tuple[str, ...]:
        return self.model.name, self.model.fingerprint, self.output


def _unpickled(model: bytes, output: str, parallel: bool = False) -> ModelUfunc:
    return model_ufunc(cloudpickle.loads(model), output, parallel)


@cache
def model_ufunc(model: Model, output: str, parallel: bool) -> ModelUfunc:
    leaves = {name: leaf(name) for name in model.inputs}
    result = trace(model, leaves, flags=False)[output]
    label = f"{model.name} {model.fingerprint} {output} {parallel}"
    ufunc = jit.ufunc(result, [*leaves.values()], label, ModelUfunc)
    ufunc.model = model
    ufunc.output = output
    ufunc.program = Program({output: result})
    ufunc.is_parallel = parallel
    return ufunc
