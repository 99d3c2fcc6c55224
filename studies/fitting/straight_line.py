"""A straight line through the errors of some tests, with bounds that allow for their series."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from kernels.inner.values import Floats
from studies.fitting.series import MIN_SERIES, folds_by
from studies.fitting.uncertainty import jackknife


class Line(NamedTuple):
    """y = level + slope·(x − centre). A margin is half the width of the 95% bounds."""

    centre: float
    level: float
    slope: float
    covariance: Floats  # of the level and the slope
    t: float  # Student's, for those bounds
    ends: tuple[float, float]  # of x

    @property
    def slope_margin(self) -> float:
        return self.t * np.sqrt(self.covariance[1, 1])

    def at(self, x: Floats) -> tuple[Floats, Floats]:
        """Its height, and the margin of that."""
        terms = np.array([np.ones(x.size), x - self.centre])
        variance = (terms * (self.covariance @ terms)).sum(axis=0)
        return self.level + self.slope * terms[1], self.t * np.sqrt(np.maximum(variance, 0))


def leaves_series_out(series: Any) -> bool:
    return series is not None and len(set(series)) >= MIN_SERIES


def straight_line(x: Floats, y: Floats, series: Any) -> Line | None:
    """By least squares. With enough series, its covariance is the jackknife's over them."""
    known = np.isfinite(x + y)
    if known.sum() < 3 or not np.ptp(x[known]):
        return None
    x = x[known]
    y = y[known]
    terms = np.column_stack([np.ones(x.size), x - x.mean()])
    fitted = np.linalg.lstsq(terms, y)[0]
    if leaves_series_out(series):
        refits = np.array([_refit(x[~out] - x.mean(), y[~out]) for out in folds_by(series[known])])
        freedom = len(refits) - 1
        covariance = jackknife(refits)
    else:
        freedom = x.size - 2
        variance = ((y - terms @ fitted) ** 2).sum() / freedom
        covariance = variance * np.diag(1 / (terms**2).sum(axis=0))
    t = special.stdtrit(freedom, 0.975)
    return Line(x.mean(), fitted[0], fitted[1], covariance, t, (x.min(), x.max()))


def _refit(x: Floats, y: Floats) -> Any:
    """The level at x = 0 and the slope. They are NaN where these tests do not differ in x."""
    return np.polynomial.polynomial.polyfit(x, y, 1) if x.size and np.ptp(x) else [np.nan] * 2
