"""How far a fit can be trusted: the covariance of its coefficients, found in two ways."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kernels.inner.values import Floats
from studies.fitting.series import Rows, left_out_in_turn

#: Gives the coefficients of a fit to some rows, and its prediction for every row.
Refit = Callable[[Rows], tuple[Mapping[str, float], Any]]


def jackknife(refits: Floats) -> Floats:
    """The covariance of some coefficients, from a row of them for each fold that is left out."""
    count = len(refits)
    deviations = refits - refits.mean(axis=0)
    return deviations.T @ deviations * (count - 1) / count


class LeftOut(NamedTuple):
    """What comes of fitting again without each fold of the rows in turn."""

    predicted: Floats  # kN, each by the fit that lacked its row
    coefficients: pd.DataFrame  # a row for each fit; NaN where it had no evidence for one

    @property
    def covariance(self) -> pd.DataFrame:
        """By the jackknife, which allows for the tests of one series erring together."""
        names = self.coefficients.columns
        if len(self.coefficients) < 2:
            return pd.DataFrame(np.nan, names, names)
        return pd.DataFrame(jackknife(self.coefficients.to_numpy(float)), names, names)


def refitted(folds: Sequence[Rows], refit: Refit, training: Any = True) -> LeftOut:
    """Fit the `training` rows again without each fold."""
    found = []

    def from_rows(rows: Rows) -> Any:
        coefficients, predicted = refit(rows & training)
        if (~rows & training).any():  # or else it is the fit itself
            found.append(coefficients)
        return predicted

    predicted = left_out_in_turn(folds, from_rows)
    return LeftOut(predicted, pd.DataFrame(found, dtype=float))


def inverse_of(products: Floats) -> Floats:
    """That of JᵀJ, whatever the sizes of the coefficients."""
    lengths = np.sqrt(np.diag(products))
    sizes = np.outer(lengths, lengths)
    return np.linalg.pinv(products / sizes, hermitian=True) / sizes


def _jacobian(slopes: Mapping[str, Floats], rows: int) -> tuple[list[str], Floats]:
    """The coefficients that move some residual, and J, with a column for each of them."""
    names = [name for name, x in slopes.items() if x.any()]
    return names, np.reshape([slopes[name] for name in names], (-1, rows)).T


def least_squares_covariance(slopes: Mapping[str, Floats], residuals: Floats) -> pd.DataFrame:
    """s²·(JᵀJ)⁻¹, which takes the tests to err independently. J holds each residual's `slopes`."""
    names, J = _jacobian(slopes, residuals.size)
    variance = (residuals**2).sum() / (residuals.size - len(names))
    return pd.DataFrame(variance * inverse_of(J.T @ J), names, names)


def robust_covariance(
    log_errors: Callable[[dict[str, float]], Floats],
    fitted: Mapping[str, float],
    weights: Floats,
    scale: float,
) -> pd.DataFrame:
    """The same for a soft-L1 loss of this `scale`, by Huber's sandwich A⁻¹·B·A⁻¹."""
    errors = log_errors(dict(fitted))
    slopes = {}
    for name, x in fitted.items():
        step = 1e-6 * max(abs(x), 1e-3)
        slopes[name] = (log_errors({**fitted, name: x + step}) - errors) / step
    names, J = _jacobian(slopes, errors.size)
    softening = 1 / np.sqrt(1 + (errors / scale) ** 2)
    inverse = inverse_of((J.T * weights * softening**3) @ J)
    # A beam that is listed n times errs n times alike, so its weight of 1/n is not squared.
    B = (J.T * weights * (errors * softening) ** 2) @ J
    return pd.DataFrame(inverse @ B @ inverse, names, names)
