"""What the fits share: weights for repeated beams, a robust solver, and leaving series out."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import NDArray

from kernels import InputError
from kernels.inner.values import Floats

#: Log errors beyond about this count in proportion, not squared.
ROBUST_SCALE = 0.15
MIN_SERIES = 3
MIN_ROWS = 20
MAX_FOLDS = 100

Rows = NDArray[np.bool_]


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


def robust_fit(
    predict: Callable[[dict[str, float]], Any], test: Floats, weights: Floats,
    start: Mapping[str, float], most: Mapping[str, float],
) -> dict[str, float]:  # fmt: skip
    """The coefficients, from 0 to `most`, with the least soft-L1 loss on ln(test/predicted)."""

    def named(values: Floats) -> dict[str, float]:
        return dict(zip(start, values.tolist(), strict=True))

    def residuals(values: Floats) -> Floats:
        error = np.log(test / predict(named(values))) / ROBUST_SCALE
        return error * np.sqrt(2 * weights / (1 + np.sqrt(1 + error**2)))

    bounds = (0, [most.get(name, np.inf) for name in start])
    return named(
        scipy.optimize.least_squares(residuals, [*start.values()], bounds=bounds, x_scale="jac").x
    )


def on_bounds(
    fitted: Mapping[str, float], least: Mapping[str, float], most: Mapping[str, float]
) -> dict[str, Any]:
    """For a fit's report, the coefficients that rest on a bound. One that has no `least` has 0."""
    bounds = {
        name: float(bound)
        for name, x in fitted.items()
        for bound in (least.get(name, 0), most.get(name, np.inf))
        if abs(x - bound) < 1e-6
    }
    notes = [
        f"{name} is at its bound of {bound:g}, so the tests have not determined it."
        for name, bound in bounds.items()
    ]
    return {"on_bounds": bounds, "notes": notes}


def folds_by(labels: NDArray[Any], most: int = MAX_FOLDS) -> list[Rows]:
    """The rows of each label. Past `most` labels, several share a fold."""
    folds = np.unique(labels, return_inverse=True)[1] % most
    return [folds == fold for fold in np.unique(folds)]


def left_out_in_turn(folds: Sequence[Rows], from_rows: Callable[[Rows], Any]) -> Floats:
    """Each row's value when its fold is left out. `from_rows` gives all, from the rows kept."""
    found = np.full(folds[0].size, np.nan)
    for out in folds:
        found[out] = np.broadcast_to(from_rows(~out), out.shape)[out]
    return found


def coverage(folds: Sequence[Rows], scores: Callable[[Rows], Floats], fractiles: Any) -> Floats:
    """1 where a row lies within bounds that its own series did not set, and else 0."""

    def is_within(rows: Rows) -> Any:
        low, high = np.percentile((x := scores(rows))[rows], fractiles)
        return (low <= x) & (x <= high)

    return left_out_in_turn(folds, is_within)


def folds_of(series: NDArray[Any] | None) -> list[Rows]:
    """The rows of each series, if there are enough for a calibrated form."""
    if series is None or len(set(series)) < MIN_SERIES or series.size < MIN_ROWS:
        raise InputError(
            f"The calibrated form needs at least {MIN_ROWS} tests in {MIN_SERIES} series, since "
            "its bounds come from leaving series out. Name them with --column THEIRS=series."
        )
    return folds_by(series)


def rounded(values: Any) -> list[float]:
    """To the four digits that a model is published with."""
    return [float(f"{x:.4g}") for x in values]
