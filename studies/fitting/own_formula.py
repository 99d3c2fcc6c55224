"""Fit some inputs of a user's own model, by least squares on ln(test/predicted)."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from kernels import InputError, Model
from kernels.errors import unknown
from kernels.user.spot_checks import check_users_function
from studies.fitting.log_errors import LogErrors, Solution
from studies.fitting.sample import Fitted, Sample
from studies.fitting.series import MIN_SERIES, Rows, folds_by, left_out_in_turn
from studies.tables.validation import statistics

FOLDS_OF_ROWS = 10  # for a table with too few series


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


def _folds(sample: Sample, notes: list[str]) -> tuple[list[Rows], str]:
    """The rows of each fold, and what a fold is."""
    if sample.series is not None and len(set(sample.series)) >= MIN_SERIES - 1:
        return folds_by(sample.series), "series"
    notes.append(
        "The table has fewer than two series, so a tenth of its rows are left out in turn. That "
        "flatters a fit. Name the series with --column THEIRS=series."
    )
    return folds_by(np.arange(sample.test.size) % FOLDS_OF_ROWS), "tenth of the rows"


def _jackknife(refits: Sequence[Solution]) -> Any:
    """Standard errors that allow for the tests of one series erring together."""
    if len(refits) < 2:
        return np.nan
    values = [np.where(refit.slopes.any(axis=0), refit.values, np.nan) for refit in refits]
    return np.sqrt((len(refits) - 1) * np.var(values, axis=0))


def _cautions(free: Sequence[str], found: Solution, refits: Sequence[Solution]) -> list[str]:
    """What a reader must know before quoting a standard error."""
    notes = []
    for i, name in enumerate(free):
        if found.on_limit[i]:
            notes.append(f"{name} rests on a limit, so has no standard error.")
        elif not all(refit.slopes[:, i].any() for refit in refits):
            notes.append(
                f"One series, or one tenth of the rows, holds all the evidence for {name}. So it "
                "has no standard error from leaving out, and those rows get its default."
            )
    if not found.is_smooth:
        notes.append(
            "The formula has steps or kinks near the fit, so its standard errors are from slopes "
            "over a few per cent of V. Try other defaults, in case there is a better fit."
        )
    if not all(refit.has_converged for refit in refits):
        notes.append("A fit with rows left out did not converge. Start from the fitted values.")
    return notes


def fit_own(sample: Sample, model: Model, free: Sequence[str]) -> Fitted:
    """Each row's prediction comes from a fit without its series."""
    test, notes = sample.test, list[str]()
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
    errors = np.where(found.on_limit, np.nan, every_row.standard_errors(found))
    if lacking := np.isnan(fitted).sum():
        notes.append(f"{model.name} gives no result for {lacking} rows, which are left out.")

    folds, fold_name = _folds(sample, notes)
    refits: list[Solution] = []

    def from_rows(rows: Rows) -> Any:
        if not len(free) < (usable & rows).sum() < usable.sum():
            return np.nan
        refits.append(of_rows(usable & rows).solve())
        return every_row.predicted(refits[-1].values)

    predicted = left_out_in_turn(folds, from_rows)
    notes += _cautions(free, found, refits)
    by_series = np.where(found.on_limit, np.nan, _jackknife(refits))

    terms = {}
    for name, value, se, wider in zip(free, found.values, errors, by_series, strict=True):
        t = value / se if se else np.inf
        p = 2 * special.stdtr(usable.sum() - len(free), -abs(t))
        terms[name] = {"value": value, "se": se, "se_left_out": wider, "t": t, "p": p}
        terms[name] = {k: float(x) if np.isfinite(x) else None for k, x in terms[name].items()}
    names = np.unique(sample.series) if sample.series is not None and fold_name == "series" else ()
    report = {
        "terms": terms,
        "left_out": fold_name,
        "training": statistics(test, fitted),
        "by_series": {
            str(k): statistics(test[sample.series == k], predicted[sample.series == k])
            for k in names
        },
        "notes": notes,
    }
    coefficients = dict(zip(free, found.values.tolist(), strict=True))
    return Fitted({"coefficients": coefficients}, predicted, np.ones(test.size, bool), report)
