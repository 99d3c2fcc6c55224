"""Fit the `calibrated_v2` form and its scatter, and judge both on series that were left out."""

from typing import Any

import numpy as np

from kernels.evaluation import compute
from kernels.models.blend import BlendCoefficients, Scatter, blended, own_strength, scatter_terms
from kernels.models.calibrated import FIBRE_GAIN
from kernels.models.registry import BUILT_IN
from kernels.variables.quantities import Floats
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


def fit_blend(sample: Sample) -> Fitted:
    """Each row's prediction comes from a fit without its series, and so do its bounds."""
    x, test, folds = sample.inputs, sample.test, folds_of(sample.series)
    weights = 1 / repeats(x, test, sample.series, sample.names)
    parts = compute(BUILT_IN["calibrated_v2"], x, ("V_truss", "V_russo", "fibre_gain"))
    own = {name: x[name] for name in ("a_d", "fc", "rho", "b", "d")} | {
        "plates": x["plate_load"] + x["plate_support"],
        "vertical": x["rho_v"] * x["fyv"],
        "horizontal": x["rho_h"] * x["fyh"],
    }

    def predict(c: BlendCoefficients) -> Any:
        mean = blended(own_strength(**own, c=c), parts["V_truss"], parts["V_russo"], c)
        return parts["fibre_gain"] * mean

    def solve(rows: Any) -> BlendCoefficients:
        fixed = {"fibres": FIBRE_GAIN}
        # A kind of web steel that these tests never have gets no credit in the fitted part.
        if not x["rho_v"][rows].any():
            fixed |= {"vertical": 0.0, "vertical_size": 0.0}
        if not x["rho_h"][rows].any():
            fixed |= {"horizontal": 0.0}
        free = {name: value for name, value in START.items() if name not in fixed}
        found = robust_fit(
            lambda c: predict(BlendCoefficients(**fixed, **c)), test, weights * rows, free, MOST
        )
        return BlendCoefficients(**fixed, **found)

    def refit(rows: Rows) -> tuple[dict[str, float], Any]:
        c = solve(rows)
        return c._asdict(), predict(c)

    left_out = refitted(folds, refit)
    errors = np.log(test / left_out.predicted)
    terms = np.array(scatter_terms(x["a_d"], x["d"], x["rho_v"])).T

    def scatter_of(rows: Any) -> Floats:
        """The coefficients of ln σ."""
        return fit_scatter(terms[rows], errors[rows], SCATTER_RIDGE)

    def errors_over_sigma(rows: Any) -> Floats:
        return errors / np.exp(linear(scatter_of(rows), terms))

    covered, every_row = coverage(folds, errors_over_sigma, FRACTILES), slice(None)
    groups = {
        "with stirrups": x["rho_v"] > 0,
        "without stirrups": x["rho_v"] == 0,
        "a/d below 1": x["a_d"] < 1,
        "a/d above 1.5": x["a_d"] > 1.5,
        "d above 700 mm": x["d"] > 700,
    }
    scatter, scores = scatter_of(every_row), np.percentile(errors_over_sigma(every_row), FRACTILES)
    c = BlendCoefficients(*rounded(solve(np.ones(test.size, bool))))
    coefficients = c._asdict() | Scatter(*rounded(scatter))._asdict()
    report: dict[str, Any] = {
        "scores": rounded(scores),
        "coverage": float(covered.mean()),
        "coverage_by_group": {k: float(covered[i].mean()) for k, i in groups.items() if i.any()},
        "series": np.unique(np.asarray(sample.series)).size,
        "distinct_beams": round(weights.sum()),
    } | on_bounds(c._asdict(), {}, MOST)
    free = {name: getattr(c, name) for name in START if name not in report["on_bounds"]}
    covariance = robust_covariance(
        lambda its: np.log(test / predict(c._replace(**its))), free, weights, ROBUST_SCALE
    )
    saved = {"coefficients": coefficients, "bounds": rounded(scores)}
    return Fitted(saved, left_out.predicted, np.ones(test.size, bool), report, covariance, left_out)
