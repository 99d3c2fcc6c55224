"""A user's formula with the study's own coefficients. Its error is not that at its defaults."""

import hashlib
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from kernels import InputError, Model
from kernels.inner.graphs import Program, Resolver, leaves
from kernels.inner.inputs import BUILT_IN_INPUTS
from kernels.inner.models import compute
from kernels.inner.values import Floats
from studies.kinds.reliability.errors.model_error import ByFibres, Ratios
from studies.tables.own_tests import left_out_factors
from studies.tables.prediction import defaults_in_words, model_inputs, stated_inputs
from studies.tables.table import Table
from studies.tables.validation import validate
from sweep import Grid


def _through_ties(names: Collection[str], grid: Grid, known: Collection[str]) -> list[str]:
    """These names and all that their formulas read, but for built-in inputs and `known` ones."""
    found = [name for name in names if name not in known]
    for name in found:  # grows as it goes
        reads = grid.tied[name].reads if name in grid.tied else ()
        found += [k for k in reads if k not in (*found, *known, *BUILT_IN_INPUTS)]
    return found


def _how_it_was_read(table: Table, model: Model, left_out: list[dict[str, Any]]) -> list[str]:
    notes = list(table.warnings)
    if left_out:
        # Not why, since that would quote the cells of what may be a private table.
        rows = ", ".join(str(x["row"]) for x in left_out[:10]) + ", …" * (len(left_out) > 10)
        notes.append(
            f"{len(left_out):,} of those tests are left out (rows {rows}). validate says why."
        )
    if unused := table.unused():
        notes.append(f"Of their columns, these are not used: {', '.join(unused)}.")
    if defaults := defaults_in_words(table, [model], model.coefficients):
        notes.append(f"The tests take these defaults: {defaults}.")
    return notes


class TableOfTests:
    """A model's error on a table of tests, as a study uses that model.

    A test has its own sizes and materials. What else the formula reads, it takes from the study:
    by the same formula, or as a cell's own value of one of the `names`.
    """

    def __init__(self, table: Table, model: Model, grid: Grid, stated: Mapping[str, Any]) -> None:
        self.model = model
        values = {k: x for k, x in table.values.items() if k not in model.coefficients}
        self.table = replace(table, values=values)
        self.beams = stated_inputs(self.table, model)

        lacking = [k for k in model.own_names if k not in values and k in (*stated, *grid.tied)]
        # What each named beam gives, or a design seeks, describes the beam unless it was fitted.
        of_the_beam = {*grid.columns, *grid.chosen, *grid.solved} - {*model.coefficients}
        self._from_the_study = [name for name in lacking if name not in of_the_beam]
        reached = _through_ties(self._from_the_study, grid, values)
        self._formulas = {name: grid.tied[name] for name in reached if name in grid.tied}
        self._entries = grid.entries | model.accepts
        self.names = tuple(name for name in reached if name in stated)
        if loads := [name for name in self.names if name in grid.loads.inputs]:
            raise InputError(
                f"{model.name} needs a formula under [tied] that reads {loads[0]}, "
                "which no test has."
            )

        self.notes: list[str] = []
        self.doubts = [
            f"{Path(table.source).name} has no {name}, so its tests take the default. That is "
            f"right only if {name} describes the beam: a coefficient changes the error too. To say "
            f"that it does, give the tests' value as fixed.{name} = … beside from."
            for name in lacking
            if name in of_the_beam
        ]
        self.doubts += [
            f"{name} of {model.name} is fitted, so the tests' own value of it is not used."
            for name in model.coefficients
            if name in table.values
        ]
        self._say_what_the_tests_take(stated, _through_ties(model.coefficients, grid, ()))

    def _say_what_the_tests_take(self, stated: Mapping[str, Any], fitted: Collection[str]) -> None:
        defaults = {entry.name: entry.default for entry in self.model.own_inputs}
        if not (changed := [k for k in self.names if np.any(stated[k] != defaults.get(k))]):
            return
        text = f"The tests are predicted with each cell's own {', '.join(changed)}."
        if unsure := [name for name in changed if name not in fitted]:
            self.doubts.append(
                f"{text} That is right for a coefficient of {self.model.name}. If {unsure[0]} "
                f"describes the beam, give the tests' value: a column, or fixed.{unsure[0]} = … "
                "beside from."
            )
        else:
            self.notes.append(text)

    def _own_inputs(self, values: tuple[float, ...]) -> dict[str, Floats]:
        """For each test, those inputs of the model's own that the table lacks."""
        given = self.beams | dict(zip(self.names, values, strict=True))
        found = given
        if self._formulas:
            beam = Resolver(self._entries, self._formulas, leaves(given))
            try:
                found = given | Program({name: beam.value(name) for name in self._formulas})(given)
            except KeyError as missing:
                raise InputError(
                    f"{self.model.name} needs a formula under [tied] that reads {missing.args[0]}, "
                    f"which {self.table.source} lacks. Add a column for it, or give it under fixed."
                ) from None
        return {k: np.broadcast_to(found[k], len(self.table)) for k in self._from_the_study}

    def read(self, values: tuple[float, ...]) -> None:
        """Check the table, with these as the values of the `names`."""
        table = replace(self.table, values=self.table.values | self._own_inputs(values))
        done = validate(table, self.model)
        (self._judged,) = done.models
        self._measured = next(iter(done.test.values()))
        self.notes += _how_it_was_read(table, self._judged, done[self.model.name]["left_out"])
        self._inputs, reasons = model_inputs(table, self._judged)
        self._is_usable = ~reasons.marked
        self.series = table.labels("series")
        as_fitted = tuple(
            self.model.accepts[name].default if name in self.model.coefficients else x
            for name, x in zip(self.names, values, strict=True)
        )
        predicted = self._predicted(as_fitted)  # type: ignore[arg-type]
        self._left_out_factors, count = left_out_factors(
            self.model, self.beams, self._measured, predicted
        )
        self.has_own_tests = count > 0
        if count:
            own = self.model.fitted_to
            self.notes.append(
                f"{self.model.name} was fitted to {count:,} of those tests, so their errors are "
                f"those with {own.how_left_out if own else 'rows left out'} of the fit."
            )

    def _predicted(self, values: tuple[float, ...]) -> Floats:
        model = self._judged
        found = compute(model, self._inputs | self._own_inputs(values), (model.main,))[model.main]
        return np.where(self._is_usable & (found > 0), found, np.nan)

    def ratios(self, values: tuple[float, ...]) -> Ratios:
        """A test that the model was fitted to counts as when its series was left out."""
        ratio = self._measured / self._predicted(values) * self._left_out_factors
        return Ratios(self.beams, ratio, self.series)

    @property
    def digest(self) -> str:
        """A hash of all that the errors follow from."""
        arrays = [*self.beams.values(), self._measured, self._left_out_factors]
        numbers = [f"{x:.8g}" for x in np.concatenate(arrays).tolist()]
        series = None if self.series is None else self.series.tolist()
        return hashlib.sha256(repr((numbers, series)).encode()).hexdigest()[:16]


class ByCoefficients:
    """What a table shows of the error, for each set of coefficients that is asked for."""

    def __init__(self, table: TableOfTests, summarise: Callable[[Ratios], ByFibres]) -> None:
        self.names = table.names
        self.record = {"coefficients": list(table.names), "tests": table.digest}
        self._table = table
        self._summarise = summarise
        self._known: dict[tuple[float, ...], ByFibres] = {}

    def at(self, values: tuple[float, ...]) -> ByFibres:
        if values not in self._known:
            self._known[values] = self._summarise(self._table.ratios(values))
        return self._known[values]
