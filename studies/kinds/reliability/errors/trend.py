"""How a model's error varies with the beam: its mean, its scatter, and its lower tail.

ln(test/predicted) is fitted by ridge regression, and so is the log of its scatter. The scatter is
that of the errors on series that were left out of the fit.
"""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from kernels import Input, InputError
from kernels.inner.graphs import value_of
from kernels.inner.values import Floats
from studies.fitting.scatter import fit_mean, fit_scatter, linear
from studies.fitting.series import Rows, folds_by, left_out_in_turn

RIDGE = 10.0  # in tests: how many that show no trend are added to the table
SCATTER_RIDGE = 150.0  # the same, for the scatter
MIN_TESTS = 30
MIN_SERIES = 3
MAX_FOLDS = 40

#: Each input that the error may depend on, and the scale on which it does.
Scales = Mapping[str, str]
USUAL: Scales = {"a_d": "log", "d": "log", "fc": "log", "rho_v": "root", "rho_h": "root"}
_ON_A_SCALE: dict[str, Any] = {"log": np.log, "root": np.sqrt, "plain": np.asarray}


def scales_of(entries: Collection[Input]) -> Scales:
    """The logarithm of an input that must be positive, and the root of one that may be 0."""
    found = {}
    for entry in sorted(entries, key=lambda entry: entry.name):
        found[entry.name] = "plain" if entry.low < 0 else "root" if entry.admits(0.0) else "log"
    return USUAL if found == USUAL else found


def features(beams: Mapping[str, Any], scales: Scales) -> Floats:
    """The terms of the regression, along a last axis."""
    with np.errstate(all="ignore"):
        columns = {k: _ON_A_SCALE[scale](value_of(k, beams)) for k, scale in scales.items()}
    terms = list(columns.values())
    if "a_d" in scales:  # its effect is curved, and stirrups count for more on a long span
        a_d = value_of("a_d", beams)
        terms = [a_d, *terms, *([a_d * columns["rho_v"]] if "rho_v" in scales else [])]
    return np.stack(np.broadcast_arrays(*terms), axis=-1)


class Trend(NamedTuple):
    """Beyond the tests, `low` to `high`, each feature is held at their edge."""

    low: list[float]
    high: list[float]
    mean: list[float]  # of the log: a constant, then a slope for each feature
    scatter: list[float]  # the same, for the log of its standard deviation
    tail: float  # of the errors about this trend
    pooled_tail: float  # of the errors about their one mean
    cov_left_out: float  # of test over corrected prediction, on series left out
    scales: Scales = USUAL

    @property
    def record(self) -> dict[str, Any]:
        """As JSON. The usual scales go without saying."""
        return {k: x for k, x in self._asdict().items() if k != "scales" or x != USUAL}

    def at(self, beams: Mapping[str, Any]) -> tuple[Floats, Floats]:
        """The mean and the COV of test over predicted, for beams like these."""
        x = np.clip(features(beams, self.scales), self.low, self.high)
        centre = linear(self.mean, x)
        sigma = np.exp(linear(self.scatter, x))
        return np.exp(centre + sigma**2 / 2), np.sqrt(np.expm1(sigma**2))


def fit_tail(log_errors: Floats) -> float:
    """κ in σ·(z − κ·min(z, 0)²), from the normal plot. 0 is a lognormal's tail."""
    z = special.ndtri((np.arange(log_errors.size) + 0.5) / log_errors.size)
    terms = np.column_stack([np.ones(z.size), z, -(np.minimum(z, 0) ** 2)])
    _, sigma, bend = np.linalg.lstsq(terms, np.sort(log_errors))[0]
    return float(np.clip(bend / max(sigma, 1e-12), 0, 1))


def _errors_left_out(x: Floats, y: Floats, series: NDArray[Any], ridge: float) -> Floats:
    """Each test's y, less what a trend in the features x gives when fitted without its series."""

    def fitted_to(rows: Rows) -> Floats:
        within_the_tests = np.clip(x, x[rows].min(axis=0), x[rows].max(axis=0))
        return linear(fit_mean(x[rows], y[rows], ridge), within_the_tests)

    return y - left_out_in_turn(folds_by(series, MAX_FOLDS), fitted_to)


def _to_six_digits(values: Floats) -> list[float]:
    return [float(f"{value:.6g}") for value in values]


def fit_trend(
    beams: Mapping[str, Any],
    ratio: Floats,
    series: NDArray[Any] | None,
    ridge: float = RIDGE,
    scales: Scales = USUAL,
) -> Trend:
    """The trend in the `ratio` of test to prediction. A test that lacks a value is passed over."""
    x = features(beams, scales)
    x = np.broadcast_to(x, (ratio.size, x.shape[-1]))
    used = ~np.isnan(ratio) & np.isfinite(x).all(axis=1)
    n_series = 0 if series is None else len(set(series[used]))
    if series is None or used.sum() < MIN_TESTS or n_series < MIN_SERIES:
        raise InputError(
            f"A trend needs at least {MIN_TESTS} tests in {MIN_SERIES} series, since it is checked "
            f"by leaving series out. There are {used.sum()} in {n_series}."
        )
    x = x[used]
    log_ratio = np.log(ratio[used])

    mean = fit_mean(x, log_ratio, ridge)
    errors = _errors_left_out(x, log_ratio, series[used], ridge)
    scatter = fit_scatter(x, errors, SCATTER_RIDGE)
    sigma = np.exp(linear(scatter, x))
    corrected_ratio = np.exp(errors)
    cov = corrected_ratio.std(ddof=1) / corrected_ratio.mean()
    return Trend(
        low=_to_six_digits(x.min(axis=0)),
        high=_to_six_digits(x.max(axis=0)),
        mean=_to_six_digits(mean),
        scatter=_to_six_digits(scatter),
        tail=round(fit_tail(errors / sigma), 3),
        pooled_tail=round(fit_tail(log_ratio), 3),
        cov_left_out=round(float(cov), 3),
        scales=scales,
    )
