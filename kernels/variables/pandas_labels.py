"""Pair arrays that carry labels, such as pandas Series, by those labels."""

from collections.abc import Mapping
from typing import Any

from kernels.errors import warn


def _labels(value: Any, by_name: bool) -> Any:
    """The pandas Index of its rows, if it has one."""
    if hasattr(value, "iloc"):
        return value.index
    if not by_name and len(getattr(value, "dims", ())) == 1:
        return value.indexes.get(value.dims[0])
    return None


def aligned(inputs: Mapping[str, Any], by_name: bool) -> dict[str, Any]:
    """The inputs, each in the order of the first that has labels. A doubt gets a warning.

    DataArrays are left alone if they will be broadcast `by_name`.
    """
    found = dict(inputs)
    labelled = {k: x for k, value in inputs.items() if (x := _labels(value, by_name)) is not None}
    first = next(iter(labelled), "")
    for name, labels in labelled.items():
        wanted = labelled[first]
        if labels.equals(wanted):
            continue
        are_unique = labels.is_unique and wanted.is_unique
        if are_unique and labels.size == wanted.size and labels.isin(wanted).all():
            rows = getattr(inputs[name], "iloc", inputs[name])
            found[name] = rows[labels.get_indexer(wanted)]
        elif labels.size == wanted.size or 1 in (labels.size, wanted.size):  # else it is refused
            warn(
                f"{first} and {name} have different labels, so are paired by position. If that is "
                "meant, give .to_numpy() of each."
            )
    return found
