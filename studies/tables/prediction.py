"""Each model's prediction for each row of a table."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kernels import Input, InputError, Model, Status, flags
from kernels.checks import out_of_limits
from kernels.evaluation import check_names, compute, defaults_used
from kernels.inputs import PLATES, RULES, value_of
from kernels.ranges import RANGE_INPUTS
from kernels.registry import find_models
from kernels.units import unit_factor
from studies.tables.problems import Reasons, flags_in_words
from studies.tables.table import AGREEMENT, Floats, Table, read_table
from sweep.strength import Models

__all__ = ["predict"]

_BLANK_IS_NONE = ("rho_h", "rho_v", "rho_c", "v_f")
# An input that plays no part where its ratio is 0, so that its cell may hold anything there.
_MATTERS_WITH = {"fyh": "rho_h", "fyv": "rho_v", "d_c": "rho_c", "fibre_aspect": "v_f"}


def _note(table: Table, text: str) -> None:
    if text not in table.notes:
        table.notes.append(text)


def _with_both_plates(table: Table, model: Model) -> tuple[dict[str, Floats], dict[str, Any]]:
    """The table's values and faults, in which `plate` fills in for each of the two plates."""
    values, faults = dict(table.values), dict(table.faults)
    if "plate" in values and "plate" not in model.needs:
        both = values.pop("plate")
        for name in PLATES:
            values[name] = np.where(np.isnan(values.get(name, both)), both, values.get(name, both))
            faults.setdefault(name, faults.get("plate", np.full(len(table), "", object)))
    return values, faults


def _span(given: Floats, inputs: dict[str, Floats], model: Model) -> Floats:
    """The span of each row. A blank one acts as if the table had no such column."""
    least = value_of("span", inputs)
    # A central load has span = 2a, which a rounded a/d can overshoot.
    span = np.where((given < least) & (given >= (1 - AGREEMENT) * least), least, given)
    if model.shares_plate:  # two loads are taken to stand clear of each other
        least = least + np.where(value_of("n_loads", inputs) > 1, 2 * inputs["plate_load"], 0)
    return np.where(np.isnan(span), least, span)


def _add_range_inputs(inputs: dict[str, Floats], values: dict[str, Floats], model: Model) -> None:
    """Add what bears only on the range. A bad cell there does not cost the row its result."""
    for name in RANGE_INPUTS if model.kind in ("beam", "design") else ():
        if name in values and name not in inputs:
            otherwise = model.table[name].default
            if name in PLATES:
                otherwise = next((inputs[key] for key in PLATES if key in inputs), None)
            if otherwise is not None:
                usable = model.table[name].admits(values[name])
                inputs[name] = np.where(usable, values[name], otherwise)


def model_inputs(table: Table, model: Model) -> tuple[dict[str, Floats], Reasons]:
    """The table's values for one model, with blanks filled, and why any row cannot be used."""
    specs, reasons = model.table, Reasons(len(table))
    reasons.add(table.summary_rows, "it is a summary row")
    values, faults = _with_both_plates(table, model)
    # In the order of the inputs, with the span last, so that a default finds what it follows.
    wanted = [name for name in specs if name in values and name in model.needs]
    wanted.sort(key=lambda name: name == "span")
    try:
        check_names([model], wanted)
    except InputError as error:
        raise InputError(
            f"{table.source}: {error} Name its column with --column THEIRS=OURS, or supply it with "
            f"--set NAME=VALUE. Columns not used: {', '.join(table.unused()) or 'none'}."
        ) from None

    inputs: dict[str, Floats] = {}
    for name in wanted:
        entry, x = specs[name], values[name]
        matters = np.ones(len(table), bool)
        if name in _MATTERS_WITH and _MATTERS_WITH[name] in specs:
            matters &= value_of(_MATTERS_WITH[name], inputs, specs) != 0
        if name in faults:
            reasons.add((faults[name] != "") & matters, faults[name].__getitem__)
        blank = np.isnan(x) & matters & ~reasons.marked
        if entry.default is None:
            reasons.add(blank, f"{name} is blank")
        elif name == "span":
            x = _span(x, inputs, model)
        else:
            x = np.where(np.isnan(x) | ~matters, value_of(name, inputs, specs), x)
        if entry.default is not None and blank.any() and name not in _BLANK_IS_NONE:
            _note(table, f"{blank.sum()} blank cells of {name} take the default, {entry.default}.")
        reasons.add(~entry.admits(x), lambda i, e=entry, x=x: out_of_limits(e, x[i], in_table=True))
        inputs[name] = x
    for rule in RULES:
        if set(rule.names) <= set(inputs):
            reasons.add(~rule.holds(*map(inputs.get, rule.names)), rule.text)
    _add_range_inputs(inputs, values, model)
    return inputs, reasons


class Predictions(NamedTuple):
    """A model's outputs and status for every row, from these inputs."""

    inputs: dict[str, Floats]
    results: dict[str, Any]
    reasons: Reasons


def predictions(table: Table, model: Model, outputs: Sequence[str]) -> Predictions:
    inputs, reasons = model_inputs(table, model)
    results = compute(model, inputs, (*outputs, "status"))
    for name in outputs:
        results[name][reasons.marked] = model.output(name).missing
    results["status"][reasons.marked] = Status.INVALID
    reasons.add(results["status"] & Status.NOT_CONVERGED > 0, "the model did not converge")
    reasons.add(results["status"] & Status.INVALID > 0, "the model gives no positive result")
    return Predictions(inputs, results, reasons)


def note_defaults(table: Table, models: Sequence[Model]) -> None:
    used = {k: v for model in models for k, v in defaults_used(model, table.values).items()}
    if used:
        _note(table, "Defaults: " + ", ".join(f"{name} = {value}" for name, value in used.items()))


def _in_their_units(table: Table, added: dict[str, Any], units: dict[str, str]) -> dict[str, Any]:
    """Where the table's units are not ours: the results again in its units, and a word on ours."""
    columns: dict[str, Any] = {}
    ours = []
    for name, unit in units.items():
        if theirs := table.own_unit(unit):
            columns[f"{name} ({theirs})"] = added[name] / unit_factor(
                Input(name, unit=unit), theirs
            )
            ours.append(f"{name} is in {unit}")
    return columns | {"units": "; ".join(ours)} if columns else {}


def predict(
    table: Any, models: Models, outputs: str | Sequence[str] = (), **reading: Any
) -> pd.DataFrame:
    """The table's rows, with `V_<model>` and `status_<model>` for each model.

    More `outputs` add columns in the same way, and `problem` says why a row has no result or is
    flagged. `reading` goes to `read_table`, and `attrs["account"]` says how the table was read.
    """
    table, records = read_table(table, **reading), find_models(models)
    extra = [outputs] if isinstance(outputs, str) else list(outputs)
    for name in extra:
        next((m for m in records if name in m.outputs), records[0]).output(name)
    added: dict[str, Any] = {}
    units, flagged, lacking = {}, {}, Reasons(len(table))
    for model in records:
        names = [n for n in dict.fromkeys([model.main, *extra]) if n in model.outputs[:-1]]
        inputs, results, reasons = predictions(table, model, names)
        lacking.add(reasons.marked, reasons.texts.__getitem__)
        flagged[model.name] = flags.reasons(
            model, inputs, np.where(reasons.marked, 0, results["status"])
        )
        for name, values in results.items():
            output, column = model.output(name), f"{name}_{model.name}"
            if output.labels:
                labels = np.array([*output.labels, ""], object)
                values = labels[np.minimum(values, len(output.labels))]
            elif output.unit != "1":
                units[column] = output.unit
            added[column] = values
    if lacking.marked.any():
        first = int(np.argmax(lacking.marked))
        where = f"row {table.frame.index[first]}: {lacking.texts[first]}"
        if all(np.isnan(added[f"{m.main}_{m.name}"]).all() for m in records):
            raise InputError(f"{table.source}: no row can be computed. In {where}")
        _note(table, f"{lacking.marked.sum():,} rows lack a result; see `problem`. In {where}")
    added |= _in_their_units(table, added, units)
    if lacking.marked.any() or any(flagged.values()):
        words = flags_in_words(flagged, len(table))
        both = lacking.marked & (words != "")
        words[both] = "; " + words[both]
        added["problem"] = lacking.texts + words
    note_defaults(table, records)
    for unit in dict.fromkeys(units.values()):
        _note(table, f"In {unit}: {', '.join(k for k in units if units[k] == unit)}")
    frame = table.frame.rename(columns={name: f"{name} (given)" for name in added}).assign(**added)
    frame.attrs = {"account": table.account(), "units": units}
    return frame
