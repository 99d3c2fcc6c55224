"""What the calibrated forms share: weights for repeated beams, a robust loss, and folds."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kernels import InputError
from kernels.variables.quantities import Floats

#: Log errors beyond about this count in proportion, not squared.
ROBUST_SCALE = 0.15
MIN_SERIES, MIN_ROWS, MAX_FOLDS = 3, 20, 100


def repeats(inputs: Mapping[str, Any], test: Floats, series: Any, names: Any) -> Floats:
    """How many times each row's beam is listed.

    Rows are one beam if they share a series, a specimen name (ignoring case and any marks
    around it), b and d. Without names, every value must be the same.
    """
    keys = pd.DataFrame({"series": series, "b": inputs["b"], "d": inputs["d"]})
    values = pd.DataFrame(dict(inputs) | {"V": test}).apply(tuple, axis=1).astype(str)
    tidy = [re.sub(r"^\W+|\s", "", name).lower() for name in ([] if names is None else names)]
    keys["name"] = [name or v for name, v in zip(tidy, values, strict=True)] if tidy else values
    return keys.groupby(list(keys))["b"].transform("size").to_numpy(float)


def robust_residuals(test: Floats, predicted: Any, weights: Floats) -> Floats:
    """Signed roots of the weighted soft-L1 loss on ln(test/predicted)."""
    error = np.log(test / predicted) / ROBUST_SCALE
    return error * np.sqrt(2 * weights / (1 + np.sqrt(1 + error**2)))


def folds_of(series: NDArray[Any] | None) -> list[NDArray[np.bool_]]:
    """The rows of each series. Past `MAX_FOLDS` series, several share a fold."""
    if series is None or len(set(series)) < MIN_SERIES or series.size < MIN_ROWS:
        raise InputError(
            f"The calibrated form needs at least {MIN_ROWS} tests in {MIN_SERIES} series, since "
            "its bounds come from leaving series out. Name them with --column THEIRS=series."
        )
    folds = np.unique(series, return_inverse=True)[1] % MAX_FOLDS
    return [folds == fold for fold in np.unique(folds)]


def rounded(values: Any) -> list[float]:
    """To the four digits that a model is published with."""
    return [float(f"{x:.4g}") for x in values]
