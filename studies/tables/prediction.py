"""Each model's prediction for each row of a table."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kernels import InputError, Model, Status
from kernels.checks import out_of_limits
from kernels.evaluation import check_names, compute, defaults_used
from kernels.inputs import PLATES, RULES, value_of
from kernels.registry import find_models
from studies.tables.table import AGREEMENT, Floats, Table, read_table
from sweep.strength import Models

__all__ = ["predict"]

_BLANK_IS_NONE = ("rho_h", "rho_v", "rho_c", "v_f")
# An input that plays no part where its ratio is 0, so that its cell may hold anything there.
_MATTERS_WITH = {"fyh": "rho_h", "fyv": "rho_v", "d_c": "rho_c", "fibre_aspect": "v_f"}


class Reasons:
    """For each row, the first reason that it has no result."""

    def __init__(self, length: int) -> None:
        self.texts = np.full(length, "", object)
        self.marked = np.zeros(length, bool)

    def add(self, rows: NDArray[np.bool_], text: Any) -> None:
        """`text` is a message, or a function from a row's position to one."""
        for i in np.flatnonzero(rows & ~self.marked):
            self.texts[i] = text(i) if callable(text) else text
        self.marked |= rows


def _note(table: Table, text: str) -> None:
    if text not in table.notes:
        table.notes.append(text)


def model_inputs(table: Table, model: Model) -> tuple[dict[str, Floats], Reasons]:
    """The table's values for one model, with blanks filled, and why any row cannot be used."""
    specs, reasons = model.table, Reasons(len(table))
    reasons.add(table.summary_rows, "it is a summary row")
    values, faults = dict(table.values), dict(table.faults)
    if "plate" in values and "plate" not in model.needs:
        both = values.pop("plate")
        for name in PLATES:
            values[name] = np.where(np.isnan(values.get(name, both)), both, values.get(name, both))
            faults.setdefault(name, faults.get("plate", np.full(len(table), "", object)))
    wanted = [name for name in specs if name in values and name in (*model.needs, "v_f")]
    try:
        check_names([model], wanted)
    except InputError as error:
        raise InputError(
            f"{table.source}: {error} Name its column with --column THEIRS=OURS, or supply it with "
            f"--set NAME=VALUE. Columns not used: {', '.join(table.unused()) or 'none'}."
        ) from None

    inputs: dict[str, Floats] = {}
    for name in wanted:  # in the table's order, so that a default finds what it follows
        entry, x = specs[name], values[name]
        matters = np.ones(len(table), bool)
        if name in _MATTERS_WITH and _MATTERS_WITH[name] in specs:
            matters &= value_of(_MATTERS_WITH[name], inputs, specs) != 0
        if name in faults:
            reasons.add((faults[name] != "") & matters, faults[name].__getitem__)
        blank = np.isnan(x) & matters & ~reasons.marked
        if entry.default is None:
            reasons.add(blank, f"{name} is blank")
        else:
            x = np.where(np.isnan(x) | ~matters, value_of(name, inputs, specs), x)
            if blank.any() and name not in _BLANK_IS_NONE:
                _note(
                    table, f"{blank.sum()} blank cells of {name} take the default, {entry.default}."
                )
        if name == "span":  # a central load has span = 2a, which a rounded a/d can overshoot
            least = value_of(name, inputs, specs)
            x = np.where((x < least) & (x >= (1 - AGREEMENT) * least), least, x)
        reasons.add(~entry.admits(x), lambda i, e=entry, x=x: out_of_limits(e, x[i], in_table=True))
        inputs[name] = x
    for rule in RULES:
        if set(rule.names) <= set(inputs):
            reasons.add(~rule.holds(*map(inputs.get, rule.names)), rule.text)
    return inputs, reasons


def predictions(
    table: Table, model: Model, outputs: Sequence[str]
) -> tuple[dict[str, Any], Reasons]:
    """A model's outputs and status for every row."""
    inputs, reasons = model_inputs(table, model)
    results = compute(model, inputs, (*outputs, "status"))
    for name in outputs:
        results[name][reasons.marked] = model.output(name).missing
    results["status"][reasons.marked] = Status.INVALID
    reasons.add(results["status"] & Status.NOT_CONVERGED > 0, "the model did not converge")
    reasons.add(results["status"] & Status.INVALID > 0, "the model gives no positive result")
    return results, reasons


def note_defaults(table: Table, models: Sequence[Model]) -> None:
    used = {k: v for model in models for k, v in defaults_used(model, table.values).items()}
    if used:
        _note(table, "Defaults: " + ", ".join(f"{name} = {value}" for name, value in used.items()))


def predict(
    table: Any, models: Models, outputs: str | Sequence[str] = (), **reading: Any
) -> pd.DataFrame:
    """The table's rows, with `V_<model>` and `status_<model>` for each model.

    More `outputs` add columns in the same way, and `problem` says why a row has no result.
    `reading` goes to `read_table`, and `attrs["account"]` says how the table was read.
    """
    table, records = read_table(table, **reading), find_models(models)
    extra = [outputs] if isinstance(outputs, str) else list(outputs)
    for name in extra:
        next((m for m in records if name in m.outputs), records[0]).output(name)
    added: dict[str, Any] = {}
    problems = Reasons(len(table))
    for model in records:
        names = [n for n in dict.fromkeys([model.main, *extra]) if n in model.outputs[:-1]]
        results, reasons = predictions(table, model, names)
        problems.add(reasons.marked, reasons.texts.__getitem__)
        for name, values in results.items():
            if labels := model.output(name).labels:
                values = np.array([*labels, ""], object)[np.minimum(values, len(labels))]
            added[f"{name}_{model.name}"] = values
    if problems.marked.any():
        added["problem"] = problems.texts
        first = int(np.argmax(problems.marked))
        where = f"row {table.frame.index[first]}: {problems.texts[first]}"
        if problems.marked.all() and all(
            np.isnan(added[f"{m.main}_{m.name}"]).all() for m in records
        ):
            raise InputError(f"{table.source}: no row can be computed. In {where}")
        _note(table, f"{problems.marked.sum():,} rows lack a result; see `problem`. In {where}")
    note_defaults(table, records)
    frame = table.frame.rename(columns={name: f"{name} (given)" for name in added}).assign(**added)
    frame.attrs = {"account": table.account()}
    return frame
