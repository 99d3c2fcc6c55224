"""`fit`: from a table of tests to a model."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas as pd

from kernels import MODELS, InputError, Model
from kernels.errors import unknown, warn
from kernels.inner.inputs import FIBRES, STANDS_FOR, as_far_as_stated
from kernels.inner.models import (
    BUILT_IN,
    FITS,
    AnyModel,
    FittedTests,
    check_model_name,
    compute,
    find_model,
)
from studies.fitting.arabzadeh_form import fit_efficiency
from studies.fitting.blend_form import fit_blend
from studies.fitting.calibrated_form import calibrate
from studies.fitting.own.own_formula import fit_own, free_inputs
from studies.fitting.own.saved_formula import SavedFormula, with_defaults
from studies.fitting.regression_form import fit_regression, most_demanding
from studies.fitting.result import Fit, Saved
from studies.fitting.sample import Fitted, Sample, sample_of
from studies.fitting.saved_tests import SavedTests
from studies.tables.fibre_columns import has_fibres
from studies.tables.reading import Reading, TableSource, read_with_doubts
from studies.tables.table import Table
from studies.tables.validation import by_series, statistics

RANGED = ("a_d", "fc", "rho", "rho_h", "rho_v", "d")
OF_THE_FACTOR = ("v_f", "fibre_dosage", "fibre_aspect", "fibre_bond")
#: The options that each form takes. Any other form takes none.
OPTIONS = {
    "regression": ("factor", "width", "strain", "split", "seed"),
    "arabzadeh": ("split", "seed"),
}


class _Form(NamedTuple):
    """Something that can be fitted."""

    model: Model  # one that reads the form's inputs
    fit: Callable[[Sample], Fitted]


def _built_in_forms(
    rules: Mapping[str, str | None], drop: bool, split: str | None, seed: int | None
) -> dict[str, _Form]:
    """Each of our forms, with those of these options that it takes."""
    split = split or "random"
    seed = 1 if seed is None else seed
    regression = partial(fit_regression, rules=rules, drop=drop, split=split, seed=seed)
    efficiency = partial(fit_efficiency, split=split, seed=seed)
    return {
        "regression": _Form(most_demanding(rules), regression),
        "arabzadeh": _Form(BUILT_IN["arabzadeh"], efficiency),
        "calibrated": _Form(BUILT_IN["calibrated"], calibrate),
        "calibrated_v2": _Form(BUILT_IN["calibrated_v2"], fit_blend),
    }


def _own_formula(form: AnyModel, built_in: Collection[str], free: Any) -> Model | None:
    """The user's model that `form` names, or None for one of our forms."""
    users = {k: model for k, model in (FITS | MODELS).items() if hasattr(model.function, "plain")}
    form = form if isinstance(form, str) else find_model(form)
    if isinstance(form, Model) and hasattr(form.function, "plain"):
        return form
    if form in users and (free or form not in built_in):
        return users[str(form)]
    if form not in built_in:
        hint = "For a model of your own, --include its file."
        raise InputError(
            f"{unknown('form', getattr(form, 'name', form), [*built_in, *users])} {hint}"
        )
    if free:
        raise InputError(f"--free is for a model of your own. {form} chooses its coefficients.")
    return None


def _warn_of_unused(form: str, is_own: bool, options: Mapping[str, Any]) -> None:
    """Warn of those `options` that are given, and that this form does not take."""
    taken = () if is_own else OPTIONS.get(form, ())
    for key in (key for key, x in options.items() if x is not None and key not in taken):
        owners = " and ".join(name for name, its in OPTIONS.items() if key in its)
        judged = "" if taken else " It is fitted to every row, and judged by leaving rows out."
        warn(f"{key} is for {owners}, so has no effect on a fit of {form}.{judged} Remove it.")
    if "seed" in taken and options["seed"] is not None and options["split"] == "none":
        warn("seed has no effect with split = 'none'. Remove it.")


def _ranges(sample: Sample, table: Table, formula: Model | None) -> dict[str, Any]:
    """Those of the main inputs, and of all else that a user's formula reads from the table."""
    names = [name for name in RANGED if name in sample.inputs]
    read = [name for name in formula.inputs if name != "b"] if formula else []
    held = table.fixed.keys() - set(FIBRES)  # assumed, or a coefficient
    read = [name for name in read if name not in held]
    if formula and formula.reads_fibres:
        # From a column of F alone, the amount and the shape of the fibres are only assumed.
        columns = {source.name for source in table.sources} | table.fixed.keys()
        if "fibre_factor" in columns and columns.isdisjoint(("v_f", "fibre_dosage")):
            read = [*(name for name in read if name not in OF_THE_FACTOR), "fibre_factor"]
        names += [name for name in read if name in FIBRES]
    names += [name for name in read if name in sample.stated or name in STANDS_FOR]
    values = sample.stated | sample.inputs
    tested = {name: (np.nanmin(values[name]), np.nanmax(values[name])) for name in names}
    return {**(formula.ranges if formula else {}), **tested}


def _determined(covariance: pd.DataFrame, among: Collection[str]) -> dict[str, Any]:
    names = [name for name in among if name in covariance and np.isfinite(covariance[name][name])]
    return covariance.loc[names, names].to_dict()


def _tests(sample: Sample, done: Fitted, model: Model) -> FittedTests:
    inputs = {name: x for name, x in sample.inputs.items() if name not in model.coefficients}
    fitted = compute(as_far_as_stated(model, inputs), inputs, ("V",))["V"]
    left_out = np.where(done.left_out.predicted > 0, done.left_out.predicted, np.nan)
    series = sample.series if sample.has_series else None
    return FittedTests(sample.stated, series, sample.test, fitted, left_out)


def _with_fixed_coefficients(formula: Model, table: Table, free: Collection[str]) -> Model:
    """A user's formula, with the coefficients that were fixed during its fit as its defaults.

    The `free` ones were fitted to suit those values.
    """
    not_fitted = {entry.name for entry in formula.own_inputs}.difference(free)
    fixed = {name: x for name, x in table.fixed.items() if name in not_fitted}
    return with_defaults(formula, fixed)


def _citation(done: Fitted, table: Table) -> str:
    tests = f"{done.held_out.size} tests of {Path(table.source).name}"
    # Where every row was held out in its turn, the last fit is to them all.
    if done.held_out.all() or not done.held_out.any():
        return f"Fitted to {tests}"
    return f"Fitted to {(~done.held_out).sum()} of the {tests}"


def _result(
    name: str, form: str, formula: Model | None, table: Table, sample: Sample, done: Fitted
) -> Fit:
    """What the user gets: the model to be saved, and the report of how well it predicts."""
    validation = statistics(sample.test[done.held_out], done.predicted[done.held_out])
    saved = Saved(
        name=name,
        form="own" if formula else form,  # type: ignore[arg-type]
        formula=SavedFormula.of(formula, done.saved["coefficients"]) if formula else None,
        ranges=_ranges(sample, table, formula),
        recorded=(validation["mean"], validation["cov"]) if validation["cov"] else None,
        share_with_fibres=round(float(has_fibres(table).mean()), 3),
        citation=_citation(done, table),
        covariance=_determined(done.covariance, done.covariance.columns),
        covariance_left_out=_determined(done.left_out.covariance, done.covariance.columns),
        **done.saved,
    )
    tests = _tests(sample, done, saved.model(formula))
    saved.tests = SavedTests.of(tests)

    report: dict[str, Any] = {"form": form, "coefficients": saved.coefficients} | done.report
    notes = report.pop("notes", [])
    report["validation"] = validation
    report["warnings"] = table.warnings
    report["by_series"] = by_series(tests.series, tests.measured, tests.left_out)
    return Fit(
        saved=saved,
        report=report,
        account=table.account() + notes,
        test=sample.test,
        predicted=done.predicted,
        held_out=done.held_out,
        units=table.unit_system,
        inputs={key: x for key, x in sample.inputs.items() if key in saved.ranges},
        formula=formula,
        series=sample.series,
    )


def fit(
    table: TableSource,
    form: AnyModel = "regression",
    *,
    free: str | Sequence[str] | None = None,
    name: str = "fitted",
    factor: str | None = None,
    width: str | None = None,
    strain: str | None = None,
    drop: bool = False,
    split: str | None = None,
    seed: int | None = None,
    **reading: Unpack[Reading],
) -> Fit:
    """Fit a model to a table of tests.

    Parameters
    ----------
    table : path, DataFrame or Table
        The tests, with their measured shear.
    form : str or Model
        "regression" fits V = β1·V_D + β2·V_v + β3·V_h. "arabzadeh" fits that model's efficiency
        factor. "calibrated" and "calibrated_v2" refit those models, and judge them by leaving
        out one series at a time. So does a model of your own, or its name.
    free : list of str, optional
        For your own model, which of its own inputs to fit. Each starts from its default.
    name : str
        The name of the fitted model, by which any study can then use it.
    factor : str, optional
        A regression's efficiency factor, by default "zwicky_vogel". "all" tries each, with each
        width and strain rule that is not given, and keeps the least COV on the training rows.
    width : str, optional
        The strut's width: "2a" (the default), "2b", "2c" or "all".
    strain : str, optional
        The rule for ε1: "3b" (the default, 0.005), "3a" or "all".
    drop : bool
        Drop a regression's web terms whose p is above 0.05, one at a time, and refit.
    split : str, optional
        How "regression" and "arabzadeh" keep 30% of the rows back: "random" (the default),
        "series" or "none".
    seed : int, optional
        For the split. By default it is 1.
    **reading
        As for `read_table`.

    Returns
    -------
    Fit
        The model, its coefficients with their covariance, and its errors on rows it has not seen.

    References
    ----------
    Chetchotisak et al. (2015), Section 3. Arabzadeh et al. (2009), Section 4.

    Examples
    --------
    >>> fitted = studies.fit("lu2010", factor="zhang_hsu")
    >>> fitted.report["training"]["n"], fitted.report["validation"]["n"]
    (49, 21)
    """
    rules = {"factor": factor, "width": width, "strain": strain}
    built_in = _built_in_forms(rules, drop, split, seed)
    formula = _own_formula(form, built_in, free)
    free = free_inputs(formula, free) if formula else ()
    form = formula.name if formula else str(form)

    if formula and name == form and formula.provenance == "user":
        raise InputError(f"{name} is the name of the formula itself. Give its fit another.")
    if form != "regression" and (drop or "all" in rules.values()):
        raise InputError(f"Only a regression has terms to drop or rules to search, not {form}.")
    check_model_name(name)
    if seed is not None and seed < 0:
        raise InputError(f"seed = {seed} must not be negative.")
    _warn_of_unused(form, bool(formula), rules | {"split": split, "seed": seed})

    table = read_with_doubts(table, **reading)
    if formula:
        model = as_far_as_stated(formula, table.values)
        sample = sample_of(table, model, free)
        done = fit_own(sample, model, free)
        formula = _with_fixed_coefficients(formula, table, free)
    else:
        sample = sample_of(table, built_in[form].model)
        done = built_in[form].fit(sample)
    result = _result(name, form, formula, table, sample, done)
    FITS[name] = result.model
    return result


@contextmanager
def unnamed_fits() -> Iterator[None]:
    """Fits made within it do not take their names from the user's."""
    before = dict(FITS)
    try:
        yield
    finally:
        FITS.clear()
        FITS.update(before)
