"""The regression study of Chetchotisak et al. (2015): least squares, with t and F tests."""

from collections.abc import Mapping
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from kernels import InputError, Model
from kernels.efficiency import FACTORS, WIDTHS
from kernels.errors import unknown
from kernels.inner.forms import STRAINS, regression_model
from kernels.inner.models import compute
from kernels.inner.values import Floats
from studies.fitting.result import TERMS
from studies.fitting.sample import Fitted, Sample
from studies.fitting.series import Rows
from studies.fitting.uncertainty import least_squares_covariance, refitted
from studies.tables.validation import statistics

TRAINING_SHARE = 0.7
SIGNIFICANCE = 0.05  # Section 3.3
RULES = {"factor": tuple(FACTORS), "width": tuple(WIDTHS), "strain": STRAINS}
PAPERS_CHOICE = {"factor": "zwicky_vogel", "width": "2a", "strain": "3b"}


def _t_test(value: float, standard_error: float, degrees_of_freedom: int) -> dict[str, float]:
    """A coefficient, with the two-sided test of whether it differs from 0."""
    t = value / standard_error
    p = 2 * stats.t.sf(abs(t), degrees_of_freedom)
    return {"value": value, "se": standard_error, "t": t, "p": float(p)}


def least_squares(terms: dict[str, Floats], y: Floats) -> dict[str, Any]:
    """Fit y = Σ β·term by ordinary least squares. Gives each β with its t test, R² and the F test.

    F tests the fit against the mean of y if a term is "intercept", and otherwise against 0.
    """
    X = np.column_stack(list(terms.values()))
    n_rows, n_terms = X.shape
    if n_rows <= n_terms or np.linalg.matrix_rank(X / np.linalg.norm(X, axis=0)) < n_terms:
        raise InputError(
            f"{n_rows} training rows cannot separate {', '.join(terms)}. Add more varied tests."
        )
    inverse = np.linalg.pinv(X)
    betas = inverse @ y

    # Sums of squares. That of the residuals is kept above 0, so that an exact fit has a t and an F.
    about_zero = np.sum(y**2)
    about_mean = np.sum((y - y.mean()) ** 2)
    about_fit = np.sum((y - X @ betas) ** 2)
    about_fit = max(about_fit, 1e-30 * about_zero)

    residual_freedom = n_rows - n_terms
    variance = about_fit / residual_freedom
    standard_errors = np.sqrt(variance * np.sum(inverse**2, axis=1))
    t_tests = {
        name: _t_test(beta, error, residual_freedom)
        for name, beta, error in zip(terms, betas.tolist(), standard_errors.tolist(), strict=True)
    }

    if "intercept" in terms:
        explained = about_mean - about_fit
        model_freedom = n_terms - 1
    else:
        explained = about_zero - about_fit
        model_freedom = n_terms
    F = explained / model_freedom / variance
    return {
        "terms": t_tests,
        "r2": float(1 - about_fit / about_mean) if about_mean else None,
        "f": float(F),
        "p_f": float(stats.f.sf(F, model_freedom, residual_freedom)),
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


def _insignificant(terms: dict[str, Floats], test: Floats) -> dict[str, float]:
    """The web terms to drop, each with its p. The weakest goes first, and the rest are refitted."""
    kept = dict(terms)
    dropped = {}
    while len(kept) > 1:
        t_tests = least_squares(kept, test)["terms"]
        p, weakest = max((t_tests[term]["p"], term) for term in kept if term != "V_D")
        if p <= SIGNIFICANCE:
            break
        dropped[weakest] = p
        del kept[weakest]
    return dropped


def _refit(
    terms: dict[str, Floats], betas: dict[str, float], test: Floats, rows: Rows
) -> tuple[dict[str, float], Any]:
    """Each β of a fit to these rows, and its V for every row. A term they lack keeps its β."""
    if rows.sum() <= len(terms):
        return {}, np.nan
    present = [term for term in terms if terms[term][rows].any()]
    X = np.column_stack([terms[term] for term in present])
    new_betas = np.linalg.lstsq(X[rows], test[rows])[0]
    V_of_the_rest = sum(betas[term] * terms[term] for term in terms if term not in present)
    return dict(zip(present, new_betas, strict=True)), X @ new_betas + V_of_the_rest


def _fit_one(sample: Sample, training: Rows, choice: dict[str, str], drop: bool) -> Fitted:
    """Fit V = β1·V_D + β2·V_v + β3·V_h to the `training` rows, by one `choice` of the rules."""
    unweighted = regression_model("fitted", (1, 1, 1), **choice)
    all_terms = compute(unweighted, sample.inputs, TERMS)  # kN, for every row
    test = sample.test[training]
    terms = {term: V[training] for term, V in all_terms.items() if V[training].any()}
    notes = [f"No training row has {term}, so its β is 0." for term in TERMS if term not in terms]
    with_intercept = least_squares({"intercept": np.ones(test.size)} | terms, test)

    dropped = _insignificant(terms, test) if drop else {}
    for term, p in dropped.items():
        notes.append(f"{term} is dropped, since its p is {p:.2g}.")
        del terms[term]

    regression = least_squares(terms, test)
    betas = dict.fromkeys(TERMS, 0.0)
    betas |= {term: regression["terms"][term]["value"] for term in terms}
    predicted = np.sum([betas[term] * all_terms[term] for term in TERMS], axis=0)

    report = regression | choice
    report |= {"with_intercept": with_intercept, "dropped": dropped, "notes": notes}
    report["training"] = statistics(test, predicted[training])
    refit = partial(_refit, {term: all_terms[term] for term in terms}, betas, sample.test)
    return Fitted(
        saved={"coefficients": betas, "options": choice},
        predicted=predicted,
        held_out=~training,
        report=report,
        covariance=least_squares_covariance(terms, test - predicted[training]),
        left_out=refitted(sample.folds(), refit, training),
    )


def fit_regression(
    sample: Sample, rules: Mapping[str, str | None], drop: bool, split: str, seed: int
) -> Fitted:
    """The best of the choices. The rows kept back play no part in choosing it."""
    out = held_out(sample.test.size, sample.series, split, seed)
    tried = [_fit_one(sample, ~out, choice, drop) for choice in choices(rules)]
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
