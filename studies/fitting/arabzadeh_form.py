"""The nonlinear fit of Arabzadeh et al. (2009), Section 4: least squares on ν_cw (Eq. 18)."""

from typing import Any

import numpy as np
from scipy.optimize import least_squares

from kernels import InputError
from kernels.models.arabzadeh import Efficiency, arabzadeh
from kernels.variables.quantities import Floats
from studies.fitting.regression_form import held_out
from studies.fitting.sample import Fitted, Sample
from studies.fitting.series import Rows, on_bounds
from studies.fitting.uncertainty import least_squares_covariance, refitted
from studies.tables.validation import statistics

#: Round numbers, so that a refit owes nothing to the printed coefficients.
START = Efficiency(a=1, b=0.2, x=-0.2, beta=0.2, beta_exponent=-0.1)
#: ν_c falls with fc and a/d, and ν_w rises ever less with ρ_p, as the paper requires.
LEAST = Efficiency(a=1e-3, b=0, x=-1, beta=0, beta_exponent=-1)
MOST = Efficiency(a=np.inf, b=np.inf, x=0, beta=1, beta_exponent=0)
MIN_ROWS, MIN_WITH_WEB = 8, 3


def fit_efficiency(sample: Sample, split: str, seed: int) -> Fitted:
    """With too few tests that have web steel, β is 0."""
    x, test = sample.inputs, sample.test
    out = held_out(test.size, sample.series, split, seed)
    if (~out).sum() < MIN_ROWS:
        raise InputError(f"{(~out).sum()} training rows are too few. Give at least {MIN_ROWS}.")
    has_web = np.count_nonzero((x["rho_h"] + x["rho_v"])[~out]) >= MIN_WITH_WEB
    free = Efficiency._fields[: 5 if has_web else 3]
    limits = (LEAST[: len(free)], MOST[: len(free)])

    def unpack(values: Floats) -> Efficiency:
        return Efficiency(*values.tolist(), *[0.0] * (5 - len(free)))

    def solve(rows: Rows) -> Any:
        def residuals(values: Floats) -> Any:
            found = arabzadeh(**x, c=unpack(values))
            return (found["nu_cw"] * (test / found["V"] - 1))[rows]

        return least_squares(residuals, START[: len(free)], bounds=limits, x_scale="jac")

    def refit(rows: Rows) -> tuple[dict[str, float], Any]:
        if rows.sum() <= len(free):
            return {}, np.nan
        its = solve(rows)
        has_evidence = its.jac.any(axis=0)  # one that has none keeps its fitted value
        predicted = arabzadeh(**x, c=unpack(np.where(has_evidence, its.x, found.x)))["V"]
        return dict(zip(free, np.where(has_evidence, its.x, np.nan), strict=True)), predicted

    found = solve(~out)
    c = unpack(found.x.round(8) + 0.0)  # one that rests on a limit of 0 is 0
    predicted = arabzadeh(**x, c=c)["V"]
    report = {"split": split, "training": statistics(test[~out], predicted[~out])}
    report |= on_bounds(dict(zip(free, c, strict=False)), LEAST._asdict(), MOST._asdict())
    slopes = {
        k: its for k, its in zip(free, found.jac.T, strict=True) if k not in report["on_bounds"]
    }
    covariance = least_squares_covariance(slopes, found.fun)
    left_out = refitted(sample.folds(), refit, training=~out)
    return Fitted({"coefficients": c._asdict()}, predicted, out, report, covariance, left_out)
