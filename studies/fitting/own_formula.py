"""Fit some inputs of a user's own model, by least squares on ln(test/predicted)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special
from scipy.optimize import least_squares

from kernels import InputError, Model
from kernels.extend import Floats, check_users_function, compute, unknown
from studies.fitting.sample import Fitted, Sample
from studies.fitting.series import MAX_FOLDS, MIN_SERIES
from studies.tables.validation import statistics

FOLDS_OF_ROWS = 10  # for a table with too few series
NO_RESULT = 10.0  # the log error of a row for which trial values give no result
#: Columns of the scaled Jacobian this nearly dependent cannot be told apart.
DEPENDENT = 1e-6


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


class _Problem:
    def __init__(self, sample: Sample, model: Model, free: Sequence[str]) -> None:
        self.sample, self.model, self.free = sample, model, free
        entries = [model.accepts[name] for name in free]
        self.start = np.array([entry.default for entry in entries], float)
        ends = np.array([entry.ends for entry in entries]).T
        self.ends = np.where(np.abs(ends) < 1e299, ends, np.copysign(np.inf, ends))
        self.sizes = np.where(self.start == 0, 1, np.abs(self.start))

    def predicted(self, values: Floats) -> Floats:
        inputs = self.sample.inputs | dict(zip(self.free, values, strict=True))
        return compute(self.model, inputs, ("V",))["V"]

    def solve(self, rows: Any) -> Any:
        def errors(scaled: Floats) -> Floats:
            found = np.log(self.sample.test / self.predicted(scaled * self.sizes))[rows]
            return np.nan_to_num(found, nan=NO_RESULT)

        found = least_squares(
            errors, self.start / self.sizes, "3-point", self.ends / self.sizes, x_scale="jac",
            xtol=1e-12, ftol=1e-12,
        )  # fmt: skip
        found.x, found.jac = found.x * self.sizes, found.jac / self.sizes
        return found

    def standard_errors(self, found: Any) -> Floats:
        """From the slopes at the fit, taking the rows' errors as independent."""
        lengths = np.linalg.norm(found.jac, axis=0)
        if idle := [name for name, x in zip(self.free, lengths, strict=True) if not x]:
            raise InputError(
                f"No prediction for these tests moves with {idle[0]}, so it cannot be fitted. "
                "Leave it out of --free, or start it from another default."
            )
        _, spreads, directions = np.linalg.svd(found.jac / lengths, full_matrices=False)
        if spreads[-1] < DEPENDENT:
            alike = [k for k, x in zip(self.free, directions[-1], strict=True) if abs(x) > 0.05]
            raise InputError(
                f"These tests cannot tell {' from '.join(alike)}: a change in one is undone by "
                "the rest. Leave one out of --free."
            )
        variance = 2 * found.cost / (len(found.fun) - len(self.free))
        return np.sqrt(variance * ((directions.T / spreads) ** 2).sum(axis=1)) / lengths


def _folds(sample: Sample, notes: list[str]) -> tuple[Any, str]:
    """The number of each row's fold, and what a fold is."""
    if sample.series is not None and len(set(sample.series)) >= MIN_SERIES - 1:
        return np.unique(sample.series, return_inverse=True)[1] % MAX_FOLDS, "series"
    notes.append(
        "The table has fewer than two series, so a tenth of its rows are left out in turn. That "
        "flatters a fit. Name the series with --column THEIRS=series."
    )
    return np.arange(sample.test.size) % FOLDS_OF_ROWS, "tenth of the rows"


def fit_own(sample: Sample, model: Model, free: Sequence[str]) -> Fitted:
    """Each row's prediction comes from a fit without its series."""
    problem, test, notes = _Problem(sample, model, free), sample.test, list[str]()
    check_users_function(model, sample.inputs)
    usable = ~np.isnan(problem.predicted(problem.start))
    if usable.sum() < len(free) + 2:
        raise InputError(
            f"At its defaults {model.name} gives a result for {usable.sum()} of {test.size} rows, "
            f"which is too few to fit {len(free)} values."
        )
    found = problem.solve(usable)
    if (reached := ~np.isnan(problem.predicted(found.x))).sum() > usable.sum():
        usable = usable | reached  # the fitted values give more rows a result
        found = problem.solve(usable)
    if not found.success:
        raise InputError(f"The fit did not converge. Start {', '.join(free)} from better defaults.")
    errors, fitted = problem.standard_errors(found), problem.predicted(found.x)
    if lacking := np.isnan(fitted).sum():
        notes.append(f"{model.name} gives no result for {lacking} rows, which are left out.")
    if held := [name for name, x in zip(free, found.active_mask, strict=True) if x]:
        notes.append(f"{', '.join(held)} rests on a limit, so its standard error means little.")

    folds, fold_name = _folds(sample, notes)
    predicted, refits = np.full(test.size, np.nan), []
    for out in (folds == fold for fold in np.unique(folds[usable])):
        if (usable & ~out).sum() > len(free):
            refits.append(problem.solve(usable & ~out).x)
            predicted[out] = problem.predicted(refits[-1])[out]
    # The jackknife, which allows for the tests of one series erring together.
    by_series = (
        np.sqrt((len(refits) - 1) * np.var(refits, axis=0)) if refits[1:] else errors * np.nan
    )

    terms = {}
    for name, value, se, wider in zip(free, found.x, errors, by_series, strict=True):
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
    coefficients = dict(zip(free, found.x.tolist(), strict=True))
    return Fitted({"coefficients": coefficients}, predicted, np.ones(test.size, bool), report)
