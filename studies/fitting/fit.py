"""`fit`: from a table of tests to a model."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, Unpack

from kernels import MODELS, InputError, Model
from kernels.definition.needed_inputs import as_far_as_stated
from kernels.errors import unknown
from kernels.models.registry import BUILT_IN, FITS, AnyModel, find_model
from kernels.user.decorator import check_model_name
from studies.fitting.arabzadeh_form import fit_efficiency
from studies.fitting.blend_form import fit_blend
from studies.fitting.calibrated_form import calibrate
from studies.fitting.own_formula import fit_own, free_inputs
from studies.fitting.regression_form import fit_regression, most_demanding
from studies.fitting.result import RANGED, Fit, Saved
from studies.fitting.sample import sample_of
from studies.fitting.saved_formula import SavedFormula, with_defaults
from studies.tables.fibre_columns import has_fibres
from studies.tables.reading import Reading, TableSource, read_with_doubts
from studies.tables.validation import statistics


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


def fit(
    table: TableSource,
    form: AnyModel = "regression",
    *,
    free: str | Sequence[str] | None = None,
    name: str = "fitted",
    factor: str = "zwicky_vogel",
    width: str | None = None,
    strain: str | None = None,
    drop: bool = False,
    split: str = "random",
    seed: int = 1,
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
    factor : str
        A regression's efficiency factor. "all" tries each, with each width and strain rule that
        is not given, and keeps the one with the least COV on the training rows.
    width : str, optional
        The strut's width: "2a" (the default), "2b", "2c" or "all".
    strain : str, optional
        The rule for ε1: "3b" (the default, 0.005), "3a" or "all".
    drop : bool
        Drop a regression's web terms whose p is above 0.05, one at a time, and refit.
    split : str
        How "regression" and "arabzadeh" keep 30% of the rows back: "random", "series" or "none".
    seed : int
        For the split.
    **reading
        As for `read_table`.

    Returns
    -------
    Fit
        The model, its coefficients and its errors on the rows kept back.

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
    splitting: Any = {"split": split, "seed": seed}
    forms: dict[str, tuple[Model, Any]] = {  # a model with the form's inputs, and what fits it
        "regression": (
            most_demanding(rules),
            partial(fit_regression, rules=rules, drop=drop, **splitting),
        ),
        "arabzadeh": (BUILT_IN["arabzadeh"], partial(fit_efficiency, **splitting)),
        "calibrated": (BUILT_IN["calibrated"], calibrate),
        "calibrated_v2": (BUILT_IN["calibrated_v2"], fit_blend),
    }
    formula = _own_formula(form, forms, free)
    if formula:
        form = formula.name
        free = free_inputs(formula, free)
        if name == form and formula.provenance == "user":
            raise InputError(f"{name} is the name of the formula itself. Give its fit another.")
    assert isinstance(form, str)
    if form != "regression" and (drop or "all" in rules.values()):
        raise InputError(f"Only a regression has terms to drop or rules to search, not {form}.")
    check_model_name(name)
    if seed < 0:
        raise InputError(f"seed = {seed} must not be negative.")
    table = read_with_doubts(table, **reading)
    if formula:
        model = as_far_as_stated(formula, table.values)
        forms[form] = model, partial(fit_own, model=model, free=free or ())
    model, fit_form = forms[form]
    sample = sample_of(table, model, free or ())
    own, predicted, out, report = fit_form(sample)

    if formula:  # the rest were fitted to suit these values
        held = table.fixed.keys() & {x.name for x in formula.own_inputs} - {*(free or ())}
        formula = with_defaults(formula, {key: table.fixed[key] for key in held})
    ranged = (*RANGED, "v_f") if formula else RANGED
    beams = {key: sample.inputs[key] for key in ranged if key in sample.inputs}
    checked = statistics(sample.test[out], predicted[out])
    # Where every row was held out in its turn, the last fit is to them all.
    share = f"{(~out).sum()} of the " if out.any() and not out.all() else ""
    saved = Saved(
        name=name,
        form="own" if formula else form,  # type: ignore[arg-type]
        formula=SavedFormula.of(formula, own["coefficients"]) if formula else None,
        ranges={key: (x.min(), x.max()) for key, x in beams.items()},
        recorded=(checked["mean"], checked["cov"]) if checked["cov"] else None,
        share_with_fibres=round(float(has_fibres(table).mean()), 3),
        citation=f"Fitted to {share}{out.size} tests of {Path(table.source).name}",
        **own,
    )
    account = table.account() + report.pop("notes", [])
    report = {"form": form, "coefficients": saved.coefficients} | report | {"validation": checked}
    done = Fit(
        saved, report, account, sample.test, predicted, out, table.unit_system, beams, formula
    )
    FITS[name] = done.model
    return done


@contextmanager
def unnamed_fits() -> Iterator[None]:
    """Fits made within it do not take their names from the user's."""
    before = dict(FITS)
    try:
        yield
    finally:
        FITS.clear()
        FITS.update(before)
