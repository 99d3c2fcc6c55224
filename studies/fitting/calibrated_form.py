"""Fit the `calibrated` form, and judge it on series that were left out."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from kernels.models.calibrated import Coefficients, calibrated
from kernels.variables.quantities import Floats
from studies.fitting.sample import Fitted, Sample
from studies.fitting.series import folds_of, repeats, robust_residuals, rounded
from studies.tables.reading import read_table

#: Round numbers, so that a refit owes nothing to the shipped coefficients.
START = Coefficients(10, 0.5, 0.3, 0.1, 1, 2, 0.5, 0.2, 0)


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
        return robust_residuals(test, calibrated(**inputs, c=unpack(values))["V"], weights)

    first = [max(getattr(start, name), 1e-3) for name in free]
    upper = [0.5 if name == "size" else np.inf for name in free]  # V must not fall with d
    return unpack(least_squares(residuals, first, bounds=(0, upper), x_scale="jac").x)


def calibrate(sample: Sample) -> Fitted:
    """Each row's prediction comes from a fit without its series."""
    inputs, test, series, names = sample
    left_out = folds_of(series)
    weights = 1 / repeats(inputs, test, series, names)
    fitted = _solve(inputs, test, weights, START)
    for _ in range(3):  # the two fits depend on each other only if the table has fibres
        fitted = _solve(
            inputs, test, weights, fitted._replace(fibres=fibre_coefficient(fitted.concrete))
        )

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
        "bounds": rounded(np.percentile(ratio, [5, 95])),
        "coverage": float(covered.mean()),
        "series": np.unique(np.asarray(series)).size,
        "distinct_beams": round(weights.sum()),
    }
    saved = {"coefficients": Coefficients(*rounded(fitted))._asdict(), "bounds": evidence["bounds"]}
    return Fitted(saved, predicted, np.ones(test.size, bool), evidence)
