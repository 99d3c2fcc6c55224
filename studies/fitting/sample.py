"""The rows of a table that a form is fitted to, and what the fit gives back."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kernels import InputError, Model
from kernels.inner.graphs import value_of
from kernels.inner.values import Floats
from studies.fitting.series import MIN_SERIES, Rows, folds_by
from studies.fitting.uncertainty import LeftOut
from studies.tables.prediction import ask_for_models, model_inputs, note_defaults, stated_inputs
from studies.tables.table import Table
from studies.tables.validation import measured

FOLDS_OF_ROWS = 10  # for a table with too few series


class Sample(NamedTuple):
    inputs: dict[str, Any]  # arrays of what the form reads, in mm and MPa
    test: Floats  # kN
    series: NDArray[Any] | None
    names: NDArray[Any] | None
    stated: dict[str, Floats]  # every input that the table gives, whether or not it is read

    @property
    def has_series(self) -> bool:
        """Whether there are enough to leave one out."""
        return self.series is not None and len(set(self.series)) >= MIN_SERIES - 1

    def folds(self) -> list[Rows]:
        """The rows of each series, or else each tenth of the rows."""
        tenths = np.arange(self.test.size) % FOLDS_OF_ROWS
        return folds_by(self.series if self.series is not None and self.has_series else tenths)


class Fitted(NamedTuple):
    saved: dict[str, Any]  # the form's own fields of a saved fit
    predicted: Floats  # kN
    held_out: NDArray[np.bool_]  # the rows that were predicted without being fitted
    report: dict[str, Any]
    covariance: pd.DataFrame  # of the coefficients that the tests determine
    left_out: LeftOut


def sample_of(table: Table, model: Model, free: Collection[str] = ()) -> Sample:
    """The rows that have a test result and all that `model` reads. The table notes the rest.

    `free` inputs are to be fitted, so no column gives them.
    """
    for name in table.values.keys() & set(free):
        table.note(f"The column for {name} is not used, since {name} is being fitted.")
    whole = table
    table = replace(table, values={k: x for k, x in table.values.items() if k not in free})
    ask_for_models(table, [model], required=["V_test"])
    whole.warnings = table.warnings
    given, reasons = model_inputs(table, model)
    test = measured(table, "V_test", reasons)
    used = ~reasons.marked
    if reasons.marked.any():
        i = int(np.argmax(reasons.marked))
        why = f"In row {table.frame.index[i]}: {reasons.texts[i]}"
        table.note(f"{reasons.marked.sum()} rows are left out. {why}")
        if not used.any():
            raise InputError(f"{table.source}: no row can be used. {why}")
    note_defaults(table, [model], free)
    read = model.needs if model.is_users else model.inputs
    inputs = {k: np.broadcast_to(value_of(k, given, model.accepts), used.shape)[used] for k in read}
    series, names = (x if x is None else x[used] for x in map(table.labels, ("series", "specimen")))
    stated = {name: x[used] for name, x in stated_inputs(table, model).items()}
    return Sample(inputs, test[used], series, names, stated)
