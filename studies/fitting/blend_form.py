"""Fit the `calibrated_v2` form and its scatter, and judge both on series that were left out."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kernels.inner.forms import (
    FIBRE_GAIN,
    BlendCoefficients,
    Scatter,
    blended,
    own_strength,
    scatter_terms,
)
from kernels.inner.models import BUILT_IN, compute
from kernels.inner.values import Floats
from studies.fitting.sample import Fitted, Sample
from studies.fitting.scatter import fit_scatter, linear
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

#: Round numbers, so that a refit owes nothing to the shipped coefficients.
START = {
    "stress": 10,
    "concrete": 0.5,
    "steel": 0.3,
    "size": 0.1,
    "plates": 1,
    "span": 2,
    "span_steel": 0.1,
    "vertical": 0.5,
    "vertical_size": 0.5,
    "horizontal": 0.2,
    "truss": 0.2,
    "russo": 0.2,
}
#: These keep every weight of the blend positive, and V from falling with d.
MOST = {"size": 0.5, "span_steel": 1, "vertical_size": 1, "truss": 0.5, "russo": 0.5}
#: In tests: how many with the pooled scatter are added to the table.
SCATTER_RIDGE = 50.0
#: Tests of one series err together, so bounds at 5% and 95% cover less than 90% of a new one.
FRACTILES = (3.5, 96.5)
EVERY_ROW = slice(None)


class _Blend:
    """The mean strength that the form gives the beams of some tests."""

    def __init__(self, sample: Sample) -> None:
        beams = sample.inputs
        self.beams = beams
        self.test = sample.test
        #: A beam that is listed several times counts once in all.
        self.weights = 1 / repeats(beams, sample.test, sample.series, sample.names)
        self._unfitted = compute(
            BUILT_IN["calibrated_v2"], beams, ("V_truss", "V_russo", "fibre_gain")
        )

    def predict(self, c: BlendCoefficients) -> Any:
        """V of every beam, in kN."""
        beams = self.beams
        V_fitted = own_strength(
            a_d=beams["a_d"],
            fc=beams["fc"],
            rho=beams["rho"],
            b=beams["b"],
            d=beams["d"],
            plates=beams["plate_load"] + beams["plate_support"],
            vertical=beams["rho_v"] * beams["fyv"],
            horizontal=beams["rho_h"] * beams["fyh"],
            c=c,
        )
        mean = blended(V_fitted, self._unfitted["V_truss"], self._unfitted["V_russo"], c)
        return self._unfitted["fibre_gain"] * mean

    def solve(self, rows: Rows) -> BlendCoefficients:
        """The coefficients that fit these rows best."""
        fixed = {"fibres": FIBRE_GAIN}
        # A kind of web steel that these tests never have gets no credit in the fitted part.
        if not self.beams["rho_v"][rows].any():
            fixed |= {"vertical": 0.0, "vertical_size": 0.0}
        if not self.beams["rho_h"][rows].any():
            fixed |= {"horizontal": 0.0}

        def predict(free: dict[str, float]) -> Any:
            return self.predict(BlendCoefficients(**fixed, **free))

        start = {name: value for name, value in START.items() if name not in fixed}
        found = robust_fit(predict, self.test, self.weights * rows, start, MOST)
        return BlendCoefficients(**fixed, **found)

    def refit(self, rows: Rows) -> tuple[dict[str, float], Any]:
        """The coefficients of a fit to these rows, and its V for every row."""
        c = self.solve(rows)
        return c._asdict(), self.predict(c)

    def covariance(self, c: BlendCoefficients, on_a_bound: Collection[str]) -> pd.DataFrame:
        """That of the fitted coefficients, except those that rest on a bound."""

        def log_errors(changed: dict[str, float]) -> Floats:
            return np.log(self.test / self.predict(c._replace(**changed)))

        free = {name: getattr(c, name) for name in START if name not in on_a_bound}
        return robust_covariance(log_errors, free, self.weights, ROBUST_SCALE)


class _Errors(NamedTuple):
    """The errors of the tests, whose standard deviation σ varies with the beam."""

    log_errors: Floats  # ln(test/predicted), each by a fit without its series
    terms: Floats  # those in which ln σ is linear, shaped (tests, terms)

    def scatter(self, rows: Rows | slice = EVERY_ROW) -> Floats:
        """The coefficients of ln σ, fitted to these rows."""
        return fit_scatter(self.terms[rows], self.log_errors[rows], SCATTER_RIDGE)

    def scores(self, rows: Rows | slice = EVERY_ROW) -> Floats:
        """Every test's error over its σ, where σ is fitted to these rows."""
        sigma = np.exp(linear(self.scatter(rows), self.terms))
        return self.log_errors / sigma


def _coverage_by_group(beams: Mapping[str, Any], covered: Floats) -> dict[str, float]:
    """The share of the tests within their bounds, in each of these groups that has any."""
    groups = {
        "with stirrups": beams["rho_v"] > 0,
        "without stirrups": beams["rho_v"] == 0,
        "a/d below 1": beams["a_d"] < 1,
        "a/d above 1.5": beams["a_d"] > 1.5,
        "d above 700 mm": beams["d"] > 700,
    }
    return {name: float(covered[rows].mean()) for name, rows in groups.items() if rows.any()}


def fit_blend(sample: Sample) -> Fitted:
    """Fit the mean strength, and then the scatter about it, which gives the model its bounds.

    Each row's prediction comes from a fit without its series, and so do its bounds.
    """
    beams = sample.inputs
    folds = folds_of(sample.series)
    every_row = np.ones(sample.test.size, bool)

    blend = _Blend(sample)
    c = BlendCoefficients(*rounded(blend.solve(every_row)))
    left_out = refitted(folds, blend.refit)

    terms = scatter_terms(beams["a_d"], beams["d"], beams["rho_v"])
    errors = _Errors(np.log(sample.test / left_out.predicted), np.array(terms).T)
    scatter = Scatter(*rounded(errors.scatter()))
    bounds = rounded(np.percentile(errors.scores(), FRACTILES))
    covered = coverage(folds, errors.scores, FRACTILES)

    report: dict[str, Any] = {
        "scores": bounds,
        "coverage": float(covered.mean()),
        "coverage_by_group": _coverage_by_group(beams, covered),
        "series": np.unique(np.asarray(sample.series)).size,
        "distinct_beams": round(blend.weights.sum()),
    }
    report |= on_bounds(c._asdict(), {}, MOST)
    return Fitted(
        saved={"coefficients": c._asdict() | scatter._asdict(), "bounds": bounds},
        predicted=left_out.predicted,
        held_out=every_row,
        report=report,
        covariance=blend.covariance(c, report["on_bounds"]),
        left_out=left_out,
    )
