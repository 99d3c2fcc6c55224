"""Pair pandas Series by their labels, as pandas itself does."""

import sys
from collections.abc import Mapping
from typing import Any

from kernels.errors import warn


def aligned(inputs: Mapping[str, Any]) -> dict[str, Any]:
    """The inputs, with every Series in the order of the first. A doubt gets a warning."""
    found = dict(inputs)
    pandas = sys.modules.get("pandas")  # without it there is no Series, and it is slow to import
    names = [name for name, x in inputs.items() if pandas and isinstance(x, pandas.Series)]
    for name in names[1:]:
        labels = inputs[names[0]].index
        its = inputs[name].index
        if its.equals(labels) or its.size != labels.size:
            continue
        if its.is_unique and labels.is_unique and its.isin(labels).all():
            found[name] = inputs[name].reindex(labels)
        else:
            warn(
                f"The Series {names[0]} and {name} have different labels, so are paired by "
                "position. If that is meant, give .to_numpy() of each."
            )
    return found
