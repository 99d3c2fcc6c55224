"""The regression study of Chetchotisak et al. (2015): least squares, with t and F tests."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from kernels import InputError, Model
from kernels.efficiency import FACTORS, WIDTHS
from kernels.errors import unknown
from kernels.evaluation import compute
from kernels.models.regression import STRAINS, regression_model
from kernels.variables.quantities import Floats
from studies.fitting.result import TERMS
from studies.fitting.sample import Fitted, Sample
from studies.fitting.series import Rows
from studies.fitting.uncertainty import least_squares_covariance, refitted
from studies.tables.validation import statistics

TRAINING_SHARE = 0.7
SIGNIFICANCE = 0.05  # Section 3.3
RULES = {"factor": tuple(FACTORS), "width": tuple(WIDTHS), "strain": STRAINS}
PAPERS_CHOICE = {"factor": "zwicky_vogel", "width": "2a", "strain": "3b"}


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


def choices(rules: Mapping[str, str | None]) -> list[dict[str, str]]:
    """Each factor, width and strain rule to try. A search over factors takes in the others too."""
    wanted = []
    for rule, every in RULES.items():
        given = rules[rule] or ("all" if rules["factor"] == "all" else PAPERS_CHOICE[rule])
        wanted.append(every if given == "all" else (given,))
    return [dict(zip(RULES, choice, strict=True)) for choice in product(*wanted)]


def most_demanding(rules: Mapping[str, str | None]) -> Model:
    """The choice that reads the most inputs: width 2c reads h, and Eq. 3a reads fy."""
    choice = max(choices(rules), key=lambda x: (x["width"] == "2c", x["strain"] == "3a"))
    return regression_model("fitted", (1, 1, 1), **choice)


def _fit_one(sample: Sample, out: NDArray[np.bool_], choice: dict[str, str], drop: bool) -> Fitted:
    every = compute(regression_model("fitted", (1, 1, 1), **choice), sample.inputs, TERMS)
    test, terms = sample.test[~out], {k: x[~out] for k, x in every.items() if x[~out].any()}
    notes = [f"No training row has {term}, so its β is 0." for term in TERMS if term not in terms]
    with_intercept = least_squares({"intercept": np.ones(test.size)} | terms, test)
    found, dropped = least_squares(terms, test), {}
    while drop and len(terms) > 1:
        p, weakest = max((x["p"], term) for term, x in found["terms"].items() if term != "V_D")
        if p <= SIGNIFICANCE:
            break
        notes.append(f"{weakest} is dropped, since its p is {p:.2g}.")
        dropped[weakest] = p
        del terms[weakest]
        found = least_squares(terms, test)
    betas = {term: found["terms"][term]["value"] if term in terms else 0.0 for term in TERMS}
    predicted = np.sum([betas[term] * every[term] for term in TERMS], axis=0)
    report = found | choice | {"with_intercept": with_intercept, "dropped": dropped, "notes": notes}
    report["training"] = statistics(test, predicted[~out])

    def refit(rows: Rows) -> tuple[dict[str, float], Any]:
        """With the same terms. One that these rows lack keeps its β."""
        kept = [term for term in terms if every[term][rows].any()]
        if rows.sum() <= len(terms):
            return {}, np.nan
        x = np.column_stack([every[term] for term in kept])
        rest = sum(betas[term] * every[term] for term in terms if term not in kept)
        values = np.linalg.lstsq(x[rows], sample.test[rows])[0]
        return dict(zip(kept, values, strict=True)), x @ values + rest

    covariance = least_squares_covariance(terms, test - predicted[~out])
    left_out = refitted(sample.folds(), refit, training=~out)
    saved = {"coefficients": betas, "options": choice}
    return Fitted(saved, predicted, out, report, covariance, left_out)


def fit_regression(
    sample: Sample, rules: Mapping[str, str | None], drop: bool, split: str, seed: int
) -> Fitted:
    """The best of the choices. The rows kept back play no part in choosing it."""
    out = held_out(sample.test.size, sample.series, split, seed)
    tried = [_fit_one(sample, out, choice, drop) for choice in choices(rules)]
    tried.sort(key=lambda fitted: abs(fitted.report["training"]["cov"]))
    best = tried[0]
    best.report["split"] = split
    if len(tried) > 1:
        best.report["search"] = [
            x.saved["options"]
            | {"coefficients": x.saved["coefficients"], "r2": x.report["r2"]}
            | {"training": x.report["training"]}
            | {"validation": statistics(sample.test[out], x.predicted[out])}
            for x in tried
        ]
    return best
