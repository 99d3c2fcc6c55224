"""Fit the `calibrated` form, and judge it on series that were left out."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from kernels.models.calibrated import Coefficients, calibrated
from kernels.variables.quantities import Floats
from studies.fitting.sample import Fitted, Sample
from studies.fitting.series import (
    ROBUST_SCALE,
    Rows,
    coverage,
    folds_of,
    on_bounds,
    repeats,
    robust_fit,
    rounded,
)
from studies.fitting.uncertainty import refitted, robust_covariance
from studies.tables.reading import read_table

#: Round numbers, so that a refit owes nothing to the shipped coefficients.
START = Coefficients(10, 0.5, 0.3, 0.1, 1, 2, 0.5, 0.2, 0)


MOST = {"size": 0.5}  # V must not fall with d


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
    free = {k: max(x, 1e-3) for k, x in start._asdict().items() if k not in (*absent, "fibres")}

    def predict(c: dict[str, float]) -> Any:
        return calibrated(**inputs, c=start._replace(**c))["V"]

    return start._replace(**robust_fit(predict, test, weights, free, MOST))


def calibrate(sample: Sample) -> Fitted:
    """Each row's prediction comes from a fit without its series."""
    inputs, test, series = sample.inputs, sample.test, sample.series
    folds = folds_of(series)
    weights = 1 / repeats(inputs, test, series, sample.names)
    fitted = _solve(inputs, test, weights, START)
    for _ in range(3):  # the two fits depend on each other only if the table has fibres
        fitted = _solve(
            inputs, test, weights, fitted._replace(fibres=fibre_coefficient(fitted.concrete))
        )

    def refit(rows: Rows) -> tuple[dict[str, float], Any]:
        kept = {name: x[rows] for name, x in inputs.items()}
        c = _solve(kept, test[rows], weights[rows], START._replace(fibres=fitted.fibres))
        return c._asdict(), calibrated(**inputs, c=c)["V"]

    def log_errors(c: dict[str, float]) -> Floats:
        return np.log(test / calibrated(**inputs, c=fitted._replace(**c))["V"])

    left_out = refitted(folds, refit)
    ratio = test / left_out.predicted
    report: dict[str, Any] = {
        "bounds": rounded(np.percentile(ratio, [5, 95])),
        "coverage": float(coverage(folds, lambda _: ratio, [5, 95]).mean()),
        "series": np.unique(np.asarray(series)).size,
        "distinct_beams": round(weights.sum()),
    } | on_bounds(fitted._asdict(), {}, MOST)
    free = {k: x for k, x in fitted._asdict().items() if k not in ("fibres", *report["on_bounds"])}
    covariance = robust_covariance(log_errors, free, weights, ROBUST_SCALE)
    saved = {"coefficients": Coefficients(*rounded(fitted))._asdict(), "bounds": report["bounds"]}
    return Fitted(saved, left_out.predicted, np.ones(test.size, bool), report, covariance, left_out)
