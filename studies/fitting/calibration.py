"""Fit the `calibrated` form, and judge it on series that were left out."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import least_squares

from kernels import InputError
from kernels.extend import Coefficients, Floats, calibrated
from studies.tables.reading import read_table

#: Round numbers, so that a refit owes nothing to the shipped coefficients.
START = Coefficients(10, 0.5, 0.3, 0.1, 1, 2, 0.5, 0.2, 0)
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


def fibre_coefficient(concrete: float) -> float:
    """c in 1 + c·F, from the 79 loads of Beshara et al. (2023).

    Only beams alike in main steel and a/d are compared, so that their unknown geometry cancels.
    The part of each gain that is due to fc, with exponent `concrete`, is taken out first.
    """
    x = read_table("beshara2023").values
    load = pd.Series(np.log(x["V_test"]) - concrete * np.log(x["fc"]))
    alike = [x["fy"], x["rho"], x["a_d"]]

    def within_groups(c: Floats) -> Any:
        rest = load - np.log1p(c[0] * x["v_f"] * x["fibre_aspect"])
        return rest - rest.groupby(alike).transform("mean")

    return float(least_squares(within_groups, [0.1], bounds=(0, np.inf)).x[0])


def _solve(
    inputs: Mapping[str, Any], test: Floats, weights: Floats, start: Coefficients
) -> Coefficients:
    # A kind of web steel that the table never has keeps no credit.
    absent = [
        k
        for k, ratio in (("vertical", "rho_v"), ("horizontal", "rho_h"))
        if not inputs[ratio].any()
    ]
    start = start._replace(**dict.fromkeys(absent, 0.0))
    free = [name for name in start._fields if name not in (*absent, "fibres")]

    def unpack(values: Floats) -> Coefficients:
        return start._replace(**dict(zip(free, values.tolist(), strict=True)))

    def residuals(values: Floats) -> Floats:
        """Signed roots of the weighted soft-L1 loss."""
        error = np.log(test / calibrated(**inputs, c=unpack(values))["V"]) / ROBUST_SCALE
        return error * np.sqrt(2 * weights / (1 + np.sqrt(1 + error**2)))

    first = [max(getattr(start, name), 1e-3) for name in free]
    upper = [0.5 if name == "size" else np.inf for name in free]  # V must not fall with d
    return unpack(least_squares(residuals, first, bounds=(0, upper), x_scale="jac").x)


def calibrate(
    inputs: Mapping[str, Any], test: Floats, series: NDArray[Any] | None, names: Any
) -> tuple[Coefficients, Floats, dict[str, Any]]:
    """The coefficients, each row's prediction by a fit without its series, and the bounds."""
    if series is None or len(set(series)) < MIN_SERIES or test.size < MIN_ROWS:
        raise InputError(
            f"The calibrated form needs at least {MIN_ROWS} tests in {MIN_SERIES} series, since "
            "its bounds come from leaving series out. Name them with --column THEIRS=series."
        )
    weights = 1 / repeats(inputs, test, series, names)
    fitted = _solve(inputs, test, weights, START)
    for _ in range(3):  # the two fits depend on each other only if the table has fibres
        fitted = _solve(
            inputs, test, weights, fitted._replace(fibres=fibre_coefficient(fitted.concrete))
        )

    folds = np.unique(series, return_inverse=True)[1] % MAX_FOLDS
    left_out = [folds == fold for fold in np.unique(folds)]
    predicted, covered = np.empty_like(test), np.empty(test.size, bool)
    for out in left_out:
        rest = {name: x[~out] for name, x in inputs.items()}
        c = _solve(rest, test[~out], weights[~out], START._replace(fibres=fitted.fibres))
        predicted[out] = calibrated(**inputs, c=c)["V"][out]
    ratio = test / predicted
    for out in left_out:  # a series is judged by bounds that its own errors did not set
        low, high = np.percentile(ratio[~out], [5, 95])
        covered[out] = (low <= ratio[out]) & (ratio[out] <= high)
    evidence = {
        "bounds": [float(f"{x:.4g}") for x in np.percentile(ratio, [5, 95])],
        "coverage": float(covered.mean()),
        "series": len(set(series)),
        "distinct_beams": round(weights.sum()),
    }
    return Coefficients(*(float(f"{x:.4g}") for x in fitted)), predicted, evidence
