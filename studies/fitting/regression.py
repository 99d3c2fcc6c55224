"""The regression study of Chetchotisak et al. (2015): least squares, with t and F tests."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from kernels import InputError
from kernels.extend import Floats, unknown

TRAINING_SHARE = 0.7


def least_squares(terms: dict[str, Floats], y: Floats) -> dict[str, Any]:
    """Ordinary least squares. F tests the fit against the mean if a term is "intercept"."""
    x = np.column_stack(list(terms.values()))
    n, p = x.shape
    if n <= p or np.linalg.matrix_rank(x / np.linalg.norm(x, axis=0)) < p:
        raise InputError(
            f"{n} training rows cannot separate {', '.join(terms)}. Add more varied tests."
        )
    inverse = np.linalg.pinv(x)
    beta = inverse @ y
    residual = max(np.sum((y - x @ beta) ** 2), 1e-30 * np.sum(y**2))
    errors = np.sqrt(residual / (n - p) * np.sum(inverse**2, axis=1))
    about_mean, centred = np.sum((y - y.mean()) ** 2), "intercept" in terms
    explained = (about_mean if centred else np.sum(y**2)) - residual
    f = explained / (p - centred) / (residual / (n - p))
    return {
        "terms": {
            name: {
                "value": b,
                "se": se,
                "t": b / se,
                "p": float(2 * stats.t.sf(abs(b / se), n - p)),
            }
            for name, b, se in zip(terms, beta.tolist(), errors.tolist(), strict=True)
        },
        "r2": float(1 - residual / about_mean) if about_mean else None,
        "f": float(f),
        "p_f": float(stats.f.sf(f, p - centred, n - p)),
    }


def held_out(n: int, series: NDArray[Any] | None, split: str, seed: int) -> NDArray[np.bool_]:
    """The rows kept back for validation: about 30%, at random or as whole series."""
    rng = np.random.default_rng(seed)
    if split == "none":
        return np.zeros(n, bool)
    if split == "random":
        return rng.permutation(n) >= round(TRAINING_SHARE * n)
    if split != "series":
        raise unknown("split", split, ("random", "series", "none"))
    if series is None or len(set(series)) < 2:
        raise InputError("A split by series needs two or more. Give --column THEIRS=series.")
    names = rng.permutation(np.unique(series))
    trained = np.cumsum([np.count_nonzero(series == name) for name in names])[:-1]
    return np.isin(series, names[1 + np.argmin(np.abs(trained - TRAINING_SHARE * n)) :])
