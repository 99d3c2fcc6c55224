"""Fit the `calibrated` form, and judge it on series that were left out."""

from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from kernels.inner.forms import Coefficients, calibrated
from kernels.inner.values import Floats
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
FRACTILES = (5, 95)  # of test over predicted, in percent, which are the model's bounds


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
    """The coefficients that fit these tests best. That of the fibres stays as it `start`s."""
    # A kind of web steel that the table never has keeps no credit.
    web_steel = {"vertical": inputs["rho_v"], "horizontal": inputs["rho_h"]}
    absent = [name for name, ratio in web_steel.items() if not ratio.any()]
    start = start._replace(**dict.fromkeys(absent, 0.0))
    free = {k: max(x, 1e-3) for k, x in start._asdict().items() if k not in (*absent, "fibres")}

    def predict(c: dict[str, float]) -> Any:
        return calibrated(**inputs, c=start._replace(**c))["V"]

    return start._replace(**robust_fit(predict, test, weights, free, MOST))


def _solve_with_fibres(sample: Sample, weights: Floats) -> Coefficients:
    """Fit the fibres' coefficient and the others in turn, since each depends on the other."""
    c = _solve(sample.inputs, sample.test, weights, START)
    for _ in range(3):  # the others change only if the table has fibres
        start = c._replace(fibres=fibre_coefficient(c.concrete))
        c = _solve(sample.inputs, sample.test, weights, start)
    return c


def _refit(
    sample: Sample, weights: Floats, fibres: float, rows: Rows
) -> tuple[dict[str, float], Any]:
    """The coefficients of a fit to these rows, and its V for every row."""
    beams = {name: x[rows] for name, x in sample.inputs.items()}
    c = _solve(beams, sample.test[rows], weights[rows], START._replace(fibres=fibres))
    return c._asdict(), calibrated(**sample.inputs, c=c)["V"]


def _covariance(
    sample: Sample, weights: Floats, c: Coefficients, on_a_bound: Collection[str]
) -> pd.DataFrame:
    """That of the coefficients fitted to these tests, except those that rest on a bound."""

    def log_errors(changed: dict[str, float]) -> Floats:
        predicted = calibrated(**sample.inputs, c=c._replace(**changed))["V"]
        return np.log(sample.test / predicted)

    free = {name: x for name, x in c._asdict().items() if name not in ("fibres", *on_a_bound)}
    return robust_covariance(log_errors, free, weights, ROBUST_SCALE)


def calibrate(sample: Sample) -> Fitted:
    """Fit the form, and take its bounds from the ratios of test to prediction.

    Each row's prediction comes from a fit without its series.
    """
    folds = folds_of(sample.series)
    weights = 1 / repeats(sample.inputs, sample.test, sample.series, sample.names)
    c = _solve_with_fibres(sample, weights)
    left_out = refitted(folds, partial(_refit, sample, weights, c.fibres))

    ratio = sample.test / left_out.predicted
    bounds = rounded(np.percentile(ratio, FRACTILES))
    covered = coverage(folds, lambda _: ratio, FRACTILES)
    report: dict[str, Any] = {
        "bounds": bounds,
        "coverage": float(covered.mean()),
        "series": np.unique(np.asarray(sample.series)).size,
        "distinct_beams": round(weights.sum()),
    }
    report |= on_bounds(c._asdict(), {}, MOST)
    return Fitted(
        saved={"coefficients": Coefficients(*rounded(c))._asdict(), "bounds": bounds},
        predicted=left_out.predicted,
        held_out=np.ones(sample.test.size, bool),
        report=report,
        covariance=_covariance(sample, weights, c, report["on_bounds"]),
        left_out=left_out,
    )
