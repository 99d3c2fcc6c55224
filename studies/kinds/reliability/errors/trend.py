"""How a model's error varies with the beam: its mean, its scatter, and its lower tail.

ln(test/predicted) is fitted by ridge regression, and so is the log of its scatter. The scatter is
that of the errors on series that were left out of the fit.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from kernels import InputError
from kernels.definition.resolving import value_of
from kernels.variables.quantities import Floats
from studies.fitting.scatter import fit_mean, fit_scatter, linear
from studies.fitting.series import Rows, folds_by, left_out_in_turn

RIDGE, SCATTER_RIDGE = 10.0, 150.0  # in tests: how many that show no trend are added to the table
MIN_TESTS, MIN_SERIES, MAX_FOLDS = 30, 3, 40


def features(beams: Mapping[str, Any]) -> Floats:
    """What the error may depend on, along a last axis."""
    a_d, d, fc, rho_v, rho_h = (value_of(k, beams) for k in ("a_d", "d", "fc", "rho_v", "rho_h"))
    columns = (a_d, np.log(a_d), np.log(d), np.log(fc), np.sqrt(rho_v), np.sqrt(rho_h))
    return np.stack(np.broadcast_arrays(*columns, a_d * np.sqrt(rho_v)), axis=-1)


class Trend(NamedTuple):
    """Beyond the tests, `low` to `high`, each feature is held at their edge."""

    low: list[float]
    high: list[float]
    mean: list[float]  # of the log: a constant, then a slope for each feature
    scatter: list[float]  # the same, for the log of its standard deviation
    tail: float  # of the errors about this trend
    pooled_tail: float  # of the errors about their one mean
    cov_left_out: float  # of test over corrected prediction, on series left out

    def at(self, beams: Mapping[str, Any]) -> tuple[Floats, Floats]:
        """The mean and the COV of test over predicted, for beams like these."""
        with np.errstate(all="ignore"):
            x = np.clip(features(beams), self.low, self.high)
        centre, sigma = linear(self.mean, x), np.exp(linear(self.scatter, x))
        return np.exp(centre + sigma**2 / 2), np.sqrt(np.expm1(sigma**2))


def fit_tail(log_errors: Floats) -> float:
    """κ in σ·(z − κ·min(z, 0)²), from the normal plot. 0 is a lognormal's tail."""
    z = special.ndtri((np.arange(log_errors.size) + 0.5) / log_errors.size)
    terms = np.column_stack([np.ones(z.size), z, -(np.minimum(z, 0) ** 2)])
    _, sigma, bend = np.linalg.lstsq(terms, np.sort(log_errors))[0]
    return float(np.clip(bend / max(sigma, 1e-12), 0, 1))


def fit_trend(
    beams: Mapping[str, Any], ratio: Floats, series: NDArray[Any] | None, ridge: float = RIDGE
) -> Trend:
    """The trend of these tests over their predictions. NaN ones are passed over."""
    used = ~np.isnan(ratio)
    names = set() if series is None else set(series[used])
    if series is None or used.sum() < MIN_TESTS or len(names) < MIN_SERIES:
        raise InputError(
            f"A trend needs at least {MIN_TESTS} tests in {MIN_SERIES} series, since it is checked "
            f"by leaving series out. There are {used.sum()} in {len(names)}."
        )
    with np.errstate(all="ignore"):
        x, y = np.broadcast_to(features(beams), (ratio.size, 7))[used], np.log(ratio[used])

    def from_rows(rows: Rows) -> Floats:
        within = np.clip(x, x[rows].min(axis=0), x[rows].max(axis=0))
        return linear(fit_mean(x[rows], y[rows], ridge), within)

    errors = y - left_out_in_turn(folds_by(series[used], MAX_FOLDS), from_rows)
    scatter = fit_scatter(x, errors, SCATTER_RIDGE)

    def rounded(values: Any) -> Any:
        return np.vectorize(lambda value: float(f"{value:.6g}"))(values).tolist()

    return Trend(
        low=rounded(x.min(axis=0)),
        high=rounded(x.max(axis=0)),
        mean=rounded(fit_mean(x, y, ridge)),
        scatter=rounded(scatter),
        tail=round(fit_tail(errors / np.exp(linear(scatter, x))), 3),
        pooled_tail=round(fit_tail(y), 3),
        cov_left_out=round(float(np.exp(errors).std(ddof=1) / np.exp(errors).mean()), 3),
    )
