"""Fit some inputs of a user's own model, by least squares on ln(test/predicted)."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from kernels import InputError, Model
from kernels.errors import unknown
from kernels.inner.models import check_users_function
from studies.fitting.own.log_errors import LogErrors, Solution
from studies.fitting.sample import Fitted, Sample
from studies.fitting.series import Rows
from studies.fitting.uncertainty import LeftOut, least_squares_covariance, refitted
from studies.tables.validation import statistics


def free_inputs(model: Model, free: str | Sequence[str] | None) -> list[str]:
    """The inputs to fit, once each is known to be the model's own and to have a start."""
    own = {entry.name: entry for entry in model.own_inputs if entry.name in model.inputs}
    names = [name.strip() for name in (free.split(",") if isinstance(free, str) else free or ())]
    if model.kind != "beam":
        raise InputError(f"{model.name} is no beam model, so cannot be fitted to measured shears.")
    declare = 'Declare each coefficient as in inputs=[kernels.Input("c1", default=1)].'
    if not own:
        raise InputError(f"{model.name} has no inputs of its own to fit. {declare}")
    if not names:
        raise InputError(f"Say which inputs of {model.name} to fit, as in --free {','.join(own)}.")
    for name in names:
        if name not in own:
            raise InputError(f"{unknown(f'input of {model.name} to fit:', name, own)} {declare}")
        if not isinstance(start := own[name].default, int | float) or not own[name].admits(start):
            raise InputError(f"{name} needs a default within its limits, to start from. {declare}")
    return list(dict.fromkeys(names))


def _cautions(free: Sequence[str], found: Solution, refits: Sequence[Solution]) -> list[str]:
    """What a reader must know before quoting a standard error."""
    notes = []
    for i, name in enumerate(free):
        if found.on_limit[i]:
            notes.append(f"{name} rests on a limit, so has no standard error.")
        elif not all(refit.slopes[:, i].any() for refit in refits):
            notes.append(
                f"One series, or one tenth of the rows, holds all the evidence for {name}. So it "
                "has no standard error from leaving out, and those rows keep its fitted value."
            )
    if not found.is_smooth:
        notes.append(
            "The formula has steps or kinks near the fit, so its standard errors are from slopes "
            "over a few per cent of V. Try other defaults, in case there is a better fit."
        )
    if not all(refit.has_converged for refit in refits):
        notes.append("A fit with rows left out did not converge. Start from the fitted values.")
    return notes


def _terms(
    coefficients: dict[str, float], covariance: pd.DataFrame, left_out: LeftOut
) -> dict[str, Any]:
    """Each coefficient with its standard errors. Its t test uses the one from leaving out."""
    terms = {}
    for name, value in coefficients.items():
        se, se_left_out = (
            np.sqrt(x.loc[name, name]) if name in x else np.nan
            for x in (covariance, left_out.covariance)
        )
        t = value / se_left_out if se_left_out else np.nan
        p = 2 * special.stdtr(len(left_out.coefficients) - 1, -abs(t))
        found = {"value": value, "se": se, "se_left_out": se_left_out, "t": t, "p": p}
        terms[name] = {key: float(x) if np.isfinite(x) else None for key, x in found.items()}
    return terms


def fit_own(sample: Sample, model: Model, free: Sequence[str]) -> Fitted:
    """Each row's prediction comes from a fit without its series."""
    test = sample.test
    notes = list[str]()
    of_rows = partial(LogErrors, sample, model, free)
    every_row = of_rows(slice(None))
    check_users_function(model, sample.inputs)
    usable = ~np.isnan(every_row.predicted(every_row.start))
    if usable.sum() < len(free) + 2:
        raise InputError(
            f"At its defaults {model.name} gives a result for {usable.sum()} of {test.size} rows, "
            f"which is too few to fit {len(free)} values."
        )
    found = of_rows(usable).solve()
    if (reached := ~np.isnan(every_row.predicted(found.values))).sum() > usable.sum():
        usable = usable | reached  # the fitted values give more rows a result
        found = of_rows(usable).solve()
    fitted = every_row.predicted(found.values)
    if not found.has_converged or np.isnan(fitted[usable]).any():
        raise InputError(f"The fit did not converge. Start {', '.join(free)} from better defaults.")
    every_row.refuse_undetermined(found)
    if lacking := np.isnan(fitted).sum():
        notes.append(f"{model.name} gives no result for {lacking} rows, which are left out.")
    if not sample.has_series:
        notes.append(
            "The table has fewer than two series, so a tenth of its rows are left out in turn. "
            "That flatters a fit. Name the series with --column THEIRS=series."
        )

    refits: list[Solution] = []

    def refit(rows: Rows) -> tuple[dict[str, float], Any]:
        if rows.sum() <= len(free):
            return {}, np.nan
        refits.append(its := of_rows(rows).solve())
        has_evidence = its.slopes.any(axis=0)
        predicted = every_row.predicted(np.where(has_evidence, its.values, found.values))
        values = np.where(has_evidence & ~found.on_limit, its.values, np.nan)
        return dict(zip(free, values, strict=True)), predicted

    left_out = refitted(sample.folds(), refit, training=usable)
    notes += _cautions(free, found, refits)
    coefficients = dict(zip(free, found.values.tolist(), strict=True))
    slopes = dict(zip(free, (found.slopes * ~found.on_limit).T, strict=True))
    covariance = least_squares_covariance(slopes, found.errors)
    report = {
        "terms": _terms(coefficients, covariance, left_out),
        "left_out": "series" if sample.has_series else "tenth of the rows",
        "training": statistics(test, fitted),
        "notes": notes,
    }
    every = np.ones(test.size, bool)
    saved = {"coefficients": coefficients}
    return Fitted(saved, left_out.predicted, every, report, covariance, left_out)
