"""What a value states besides its own number: its bars, their spacing, or a concrete's class."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from kernels.errors import InputError
from kernels.variables.bars import SPACING_OF, is_bars, read_bars, read_spacing
from kernels.variables.feet_and_classes import concrete_strength, is_concrete_class
from kernels.variables.inputs import BUILT_IN_INPUTS, Input

#: The inputs that may be implied, each with the one whose text implies it.
IMPLIED_BY = {"n_bars": "As", "main_bar_diameter": "As", "cylinder_over_cube": "fcu"}
IMPLIED_BY |= {spacing: area for area, spacing in SPACING_OF.items()}


def implied_by(name: str, text: Any) -> dict[str, float]:
    """The further inputs that one value of an input states. A plain number states none."""
    if name == "As" and is_bars(text):
        bars = read_bars(name, text)
        return {"n_bars": bars.number, "main_bar_diameter": bars.diameter}
    if name in SPACING_OF and is_bars(text) and (spacing := read_spacing(name, text)):
        return {SPACING_OF[name]: spacing}
    if name == "fcu" and isinstance(text, str) and is_concrete_class(text):
        cube = concrete_strength("fcu", text)
        return {"cylinder_over_cube": concrete_strength("fc", text) / cube}
    return {}


def _has_text(value: Any) -> bool:
    is_text_array = getattr(getattr(value, "dtype", None), "kind", "") in ("O", "U", "T")
    return isinstance(value, str | list | tuple) or is_text_array


def implied_inputs(entries: Mapping[str, Input], values: Mapping[str, Any]) -> dict[str, Any]:
    """The inputs that these values imply and that are not given, each shaped as its source is."""
    found = {}
    for source in dict.fromkeys(IMPLIED_BY.values()):
        value = values.get(source)
        if not _has_text(value) or entries.get(source) != BUILT_IN_INPUTS[source]:
            continue
        items = np.array(value, object)
        stated = [implied_by(source, item) for item in items.flat]
        for name in dict.fromkeys(name for its in stated for name in its):
            entry = BUILT_IN_INPUTS[name]
            if source in SPACING_OF and (name in values or not all(stated)):
                spaced = next(x for x, its in zip(items.flat, stated, strict=True) if its)
                raise InputError(
                    f"{source} states its spacing, as in {spaced!r}. Give every value one and "
                    f"leave out {name}, or else give {name} and no spacing with the bars."
                )
            if name not in values and entries.get(name, entry).reads_like(entry):
                numbers = [its.get(name, entry.default) for its in stated]
                found[name] = _shaped_like(value, np.array(numbers, float).reshape(items.shape))
    return found


def _shaped_like(value: Any, numbers: Any) -> Any:
    return value.copy(data=numbers).drop_attrs() if hasattr(value, "dims") else numbers
