"""The nonlinear fit of Arabzadeh et al. (2009), Section 4: least squares on ν_cw (Eq. 18)."""

from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult, least_squares

from kernels import InputError
from kernels.inner.forms import Efficiency, arabzadeh
from kernels.inner.values import Floats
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
OF_THE_CONCRETE = ("a", "b", "x")  # the first fields, which are those of ν_c
MIN_ROWS = 8
MIN_WITH_WEB = 3  # training rows with web steel, below which β is 0


def _efficiency(values: Floats) -> Efficiency:
    """The coefficients that begin with these values. Any that are left are 0."""
    zeros = [0.0] * (len(Efficiency._fields) - len(values))
    return Efficiency(*values.tolist(), *zeros)


def _solve(sample: Sample, n_free: int, rows: Rows) -> OptimizeResult:
    """Fit the first `n_free` coefficients to these rows."""

    def residuals(values: Floats) -> Any:
        """The ν_cw that each test implies, less that of Eq. 18."""
        found = arabzadeh(**sample.inputs, c=_efficiency(values))
        return (found["nu_cw"] * (sample.test / found["V"] - 1))[rows]

    bounds = (LEAST[:n_free], MOST[:n_free])
    return least_squares(residuals, START[:n_free], bounds=bounds, x_scale="jac")


def _refit(sample: Sample, fitted: Floats, rows: Rows) -> tuple[dict[str, float], Any]:
    """The coefficients of a fit to these rows, and its V for every row.

    A coefficient for which the rows have no evidence is NaN, and V takes its `fitted` value.
    """
    if rows.sum() <= len(fitted):
        return {}, np.nan
    solution = _solve(sample, len(fitted), rows)
    has_evidence = solution.jac.any(axis=0)
    c = _efficiency(np.where(has_evidence, solution.x, fitted))
    determined = np.where(has_evidence, solution.x, np.nan)
    return dict(zip(c._fields, determined, strict=False)), arabzadeh(**sample.inputs, c=c)["V"]


def fit_efficiency(sample: Sample, split: str, seed: int) -> Fitted:
    """Fit Eq. 18 to the training rows of a `split`. If too few have web steel, β is 0."""
    beams = sample.inputs
    training = ~held_out(sample.test.size, sample.series, split, seed)
    if training.sum() < MIN_ROWS:
        raise InputError(f"{training.sum()} training rows are too few. Give at least {MIN_ROWS}.")
    web_steel = beams["rho_h"] + beams["rho_v"]
    has_web = np.count_nonzero(web_steel[training]) >= MIN_WITH_WEB
    free = Efficiency._fields if has_web else OF_THE_CONCRETE

    solution = _solve(sample, len(free), training)
    c = _efficiency(solution.x.round(8) + 0.0)  # one that rests on a limit of 0 is 0, and not −0
    predicted = arabzadeh(**beams, c=c)["V"]

    report = {"split": split, "training": statistics(sample.test[training], predicted[training])}
    fitted = {name: getattr(c, name) for name in free}
    report |= on_bounds(fitted, LEAST._asdict(), MOST._asdict())
    slopes = dict(zip(free, solution.jac.T, strict=True))
    for name in report["on_bounds"]:
        del slopes[name]
    return Fitted(
        saved={"coefficients": c._asdict()},
        predicted=predicted,
        held_out=~training,
        report=report,
        covariance=least_squares_covariance(slopes, solution.fun),
        left_out=refitted(sample.folds(), partial(_refit, sample, solution.x), training),
    )
