"""Linear fits with a ridge, for the mean of errors and for the log of their scatter."""

from typing import Any

import numpy as np
import scipy  # which loads its parts when they are first used

from kernels.inner.values import Floats


def linear(coefficients: Any, x: Floats) -> Any:
    """A constant, plus a slope times each feature along the last axis of `x`."""
    return coefficients[0] + sum(c * x[..., i] for i, c in enumerate(coefficients[1:]))


def _standardised(x: Floats) -> tuple[Floats, Any]:
    """Features of unit scatter, and how to turn their slopes back into the features' own."""
    centre = x.mean(axis=0)
    spread = np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), np.inf)

    def in_own_terms(c: Floats) -> Floats:
        return np.array([c[0] - (c[1:] * centre / spread).sum(), *(c[1:] / spread)])

    return (x - centre) / spread, in_own_terms


def fit_mean(x: Floats, y: Floats, ridge: float) -> Floats:
    """`ridge` is in tests: how many that show no trend are added to the table."""
    z, in_own_terms = _standardised(x)
    slopes = np.linalg.solve(z.T @ z + ridge * np.eye(z.shape[1]), z.T @ (y - y.mean()))
    return in_own_terms(np.array([y.mean(), *slopes]))


def fit_scatter(x: Floats, errors: Floats, ridge: float) -> Floats:
    """The coefficients of ln σ, by the likelihood of normal errors about zero."""
    z, in_own_terms = _standardised(x)

    def cost(c: Floats) -> float:
        log_sigma = linear(c, z)
        likelihood = np.sum(log_sigma + (errors * np.exp(-log_sigma)) ** 2 / 2)
        return likelihood + ridge * np.sum(c[1:] ** 2)

    start = np.array([np.log(np.sqrt(np.mean(errors**2)) + 1e-12), *np.zeros(z.shape[1])])
    return in_own_terms(scipy.optimize.minimize(cost, start).x)
