"""The values of one axis, from a list or from its ends."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sized
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels import Input, InputError
from kernels.definition.bad_input import check_limits
from kernels.errors import unknown
from kernels.variables.bare_numbers import refuse_bare_beside_units
from kernels.variables.bars import SPACING_OF
from kernels.variables.quantities import parse, parse_array
from kernels.variables.units import with_unit

MAX_AXIS = 10**7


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
    start = parse(entry, spec["start"])
    stop = parse(entry, spec["stop"])
    ends = spec["start"], spec["stop"]
    refuse_bare_beside_units(entry, ends, [spec.get("step", 0)], stop - start)
    check_limits(entry, np.array([start, stop]), ends)
    if "step" in spec:
        step = parse(entry, spec["step"])
        if not step or not (stop - start) / step >= 0:
            raise InputError(
                f"{entry.name}: step = {spec['step']} never leads from {ends[0]} to {ends[1]}."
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


def axis_values(entry: Input, values: Any, may_repeat: bool = False) -> NDArray[np.float64]:
    """An axis in the input's own unit, checked against its limits."""
    if isinstance(values, Mapping):
        axis = _spaced(entry, values)
    else:
        _check_length(entry, len(values) if isinstance(values, Sized) else 0)
        values = values if hasattr(values, "__array__") else list(islice(values, MAX_AXIS + 1))
        _check_length(entry, len(values))
        axis = np.array(parse_array(entry, values))
    if axis.ndim != 1 or not axis.size:
        raise InputError(f"The axis {entry.name} is empty or nested. Give a flat list of values.")
    check_limits(entry, axis, values)
    distinct, counts = np.unique(axis, return_counts=True)
    if distinct.size < axis.size and not may_repeat:
        repeated = with_unit(distinct[counts > 1][0], entry.unit, "SI", entry.name)
        text = f"The axis {entry.name} repeats {repeated}. Give it once."
        if spacing := SPACING_OF.get(entry.name):
            text += f" To vary the spacing, give bars with none, and an axis of {spacing}."
        raise InputError(text)
    axis.flags.writeable = False
    return axis


def is_axis(value: Any) -> bool:
    is_single = isinstance(value, str) or getattr(value, "ndim", None) == 0
    return isinstance(value, Iterable) and not is_single


def listed(value: Any) -> Any:
    """`value`, as a list if it could be read only once."""
    return list(islice(value, MAX_AXIS + 1)) if isinstance(value, Iterator) else value
