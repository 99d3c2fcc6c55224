"""A design space: axes and fixed inputs, whose product is never built."""

import math
from collections.abc import Iterable, Mapping, Sized
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels import Input, InputError
from kernels.checks import check_combination, check_limits, find_input
from kernels.errors import unknown
from kernels.quantities import parse, parse_array, refuse_bare_beside_units, refuse_forgotten_units

__all__ = ["Grid"]

MAX_AXIS = 10**7
MAX_POINTS = 10**13

Region = tuple[slice, ...]


def _check_length(entry: Input, length: float) -> None:
    if not length <= MAX_AXIS:
        raise InputError(
            f"The axis {entry.name} has {length:.3g} values; the limit is {MAX_AXIS:,}."
        )


def _spaced(entry: Input, spec: Mapping[str, Any]) -> NDArray[np.float64]:
    """The values of {start, stop, num} or {start, stop, step}. `log` spaces `num` by ratio."""
    for key in spec:
        if key not in (keys := ("start", "stop", "num", "step", "log")):
            raise unknown(f"key of the axis {entry.name}:", key, keys)
    if not {"start", "stop"} <= set(spec) or ("num" in spec) == ("step" in spec):
        raise InputError(f"The axis {entry.name} needs start, stop, and one of num or step.")
    refuse_bare_beside_units(entry, (spec.get(key, 0) for key in ("start", "stop", "step")))
    start, stop = parse(entry, spec["start"]), parse(entry, spec["stop"])
    check_limits(entry, np.array([start, stop]))
    if "step" in spec:
        step = parse(entry, spec["step"])
        if not step or not (stop - start) / step >= 0:
            raise InputError(
                f"{entry.name}: step = {step:g} never leads from {start:g} to {stop:g}."
            )
        _check_length(entry, (stop - start) / step)
        num = math.floor((stop - start) / step + 1e-9) + 1
        stop = start + (num - 1) * step
    else:
        num = spec["num"]
        if isinstance(num, bool) or not isinstance(num, int | np.integer) or num < 1:
            raise InputError(f"{entry.name}: num = {num!r} must be a whole number, 1 or more.")
        _check_length(entry, num)
    log = spec.get("log", False)
    if log is not False and (log is not True or "step" in spec or min(start, stop) <= 0):
        raise InputError(f"{entry.name}: log takes true or false, with num and positive ends.")
    values = (np.geomspace if log else np.linspace)(start, stop, num)
    # Rounded, so that .sel(a_d=1.2) finds the value that was meant.
    return np.array([float(f"{x:.14g}") for x in values]) if num <= 10**5 else values


def _axis(entry: Input, values: Any) -> NDArray[np.float64]:
    if isinstance(values, Mapping):
        axis = _spaced(entry, values)
    else:
        _check_length(entry, len(values) if isinstance(values, Sized) else 0)
        values = values if hasattr(values, "__array__") else list(islice(values, MAX_AXIS + 1))
        _check_length(entry, len(values))
        axis = np.array(parse_array(entry, values))
    if axis.ndim != 1 or not axis.size:
        raise InputError(f"The axis {entry.name} is empty or nested. Give a flat list of values.")
    check_limits(entry, axis)
    distinct, counts = np.unique(axis, return_counts=True)
    if distinct.size < axis.size:
        raise InputError(
            f"The axis {entry.name} repeats {distinct[counts > 1][0]:g}. Give it once."
        )
    axis.flags.writeable = False
    return axis


class Grid:
    """Every combination of some inputs. A sequence is an axis; a single value is fixed.

    An axis may also be `dict(start=, stop=, num=)`. Values may be "1.5%" or "5 ksi".
    """

    def __init__(self, **inputs: Any) -> None:
        self.axes: dict[str, NDArray[np.float64]] = {}
        self.fixed: dict[str, float] = {}
        self.entries = {name: find_input(name) for name in inputs}
        refuse_forgotten_units(self.entries, inputs)
        for name, value in inputs.items():
            entry = self.entries[name]
            single = isinstance(value, str) or getattr(value, "ndim", None) == 0
            if isinstance(value, Iterable) and not single:
                self.axes[name] = _axis(entry, value)
            else:
                self.fixed[name] = parse(entry, value)
                check_limits(entry, self.fixed[name])
        check_combination(inputs, self.fixed)
        if self.size > MAX_POINTS:
            raise InputError(
                f"The grid has {self.size:.3g} points ({9e-12 * self.size:.3g} TB of results); "
                f"the limit is {MAX_POINTS:.0e}. Use fewer values on each axis."
            )

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.size for axis in self.axes.values())

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def names(self) -> tuple[str, ...]:
        """The axes, then the fixed inputs."""
        return (*self.axes, *self.fixed)

    def __repr__(self) -> str:
        axes = [f"{name}: {axis.size} values" for name, axis in self.axes.items()]
        return f"Grid({', '.join(axes + [f'{k}={v:g}' for k, v in self.fixed.items()])})"


def block(axes: Mapping[str, NDArray[Any]], region: Region) -> dict[str, NDArray[Any]]:
    """The values of each axis within `region`, shaped to broadcast against each other."""
    parts = (axis[part] for axis, part in zip(axes.values(), region, strict=True))
    return dict(zip(axes, np.ix_(*parts), strict=True))
