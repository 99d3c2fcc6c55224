"""`fit`: from a table of tests to a model."""

from pathlib import Path
from typing import Any, Unpack

import numpy as np

from kernels import MODELS, InputError
from kernels.extend import check_model_name, compute, regression_model, unknown, value_of
from studies.fitting.calibration import calibrate
from studies.fitting.regression import held_out, least_squares
from studies.fitting.result import RANGED, TERMS, Fit, Saved
from studies.tables.prediction import ask_for_models, model_inputs, note_defaults
from studies.tables.reading import Reading, TableSource, read_with_doubts
from studies.tables.validation import measured, statistics

__all__ = ["fit"]


def fit(
    table: TableSource,
    form: str = "regression",
    *,
    name: str = "fitted",
    factor: str = "zwicky_vogel",
    width: str = "2a",
    strain: str = "3b",
    split: str = "random",
    seed: int = 1,
    **reading: Unpack[Reading],
) -> Fit:
    """Fit a model to a table of tests. `reading` goes to `read_table`.

    "regression" fits V = β1·V_D + β2·V_v + β3·V_h for a `factor`, `width` and `strain` rule, on
    70% of the rows (`split`: "random", "series" or "none"). "calibrated" refits that model, and
    judges it by leaving out one series at a time.
    """
    if form not in ("regression", "calibrated"):
        raise unknown("form", form, ("regression", "calibrated"))
    check_model_name(name)
    if seed < 0:
        raise InputError(f"seed = {seed} must not be negative.")
    table = read_with_doubts(table, **reading)
    options: Any = {"factor": factor, "width": width, "strain": strain}
    model = regression_model(name, (1, 1, 1), **options) if form == "regression" else MODELS[form]
    ask_for_models(table, [model], required=["V_test"])
    given, reasons = model_inputs(table, model)
    test = measured(table, "V_test", reasons)
    used = ~reasons.marked
    if reasons.marked.any():
        i = int(np.argmax(reasons.marked))
        why = f"In row {table.frame.index[i]}: {reasons.texts[i]}"
        table.notes.append(f"{reasons.marked.sum()} rows are left out. {why}")
        if not used.any():
            raise InputError(f"{table.source}: no row can be used. {why}")
    note_defaults(table, [model])
    inputs = {k: np.broadcast_to(value_of(k, given), used.shape)[used] for k in model.inputs}
    series, names = (x if x is None else x[used] for x in map(table.labels, ("series", "specimen")))
    test = test[used]

    if form == "regression":
        out = held_out(test.size, series, split, seed)
        every = compute(model, inputs, TERMS)
        terms = {term: x[~out] for term, x in every.items() if x[~out].any()}
        table.notes += [f"No training row has {t}, so its β is 0." for t in TERMS if t not in terms]
        with_intercept = least_squares({"intercept": np.ones((~out).sum())} | terms, test[~out])
        report = least_squares(terms, test[~out]) | {"with_intercept": with_intercept}
        betas = {term: report["terms"].get(term, {"value": 0.0})["value"] for term in TERMS}
        predicted = np.sum([betas[term] * every[term] for term in TERMS], axis=0)
        saved = Saved(name=name, form="regression", coefficients=betas, options=options)
        report |= options | {"split": split, "training": statistics(test[~out], predicted[~out])}
    else:
        c, predicted, report = calibrate(inputs, test, series, names)
        out = np.ones(test.size, bool)
        saved = Saved(
            name=name, form="calibrated", coefficients=c._asdict(), bounds=report["bounds"]
        )
    report["validation"] = checked = statistics(test[out], predicted[out])
    saved.recorded = (checked["mean"], checked["cov"]) if checked["cov"] else None
    saved.ranges = {key: (float(inputs[key].min()), float(inputs[key].max())) for key in RANGED}
    saved.citation = f"Fitted to {test.size} tests of {Path(table.source).name}"
    report = {"form": form, "coefficients": saved.coefficients} | report
    return Fit(saved, report, table.account(), test, predicted, out, table.unit_system)
