"""What a study states of its beams, for the report's tables and for a saved chart."""

from typing import Any, NamedTuple

import xarray as xr

from studies.report.summary import axis_in_words
from studies.report.words import Words
from studies.results.labels import Quantity, facts
from sweep.inner import BEAM, Job

MAX_BEAMS = 200  # rows of the table of named beams
AXES = "Axes"


class Row(NamedTuple):
    quantity: Quantity
    text: str  # its value, its values or its formula


def rows(results: xr.Dataset, job: Job, words: Words) -> dict[str, list[Row]]:
    """Under the heading of each way in which an input is stated."""

    def stated(name: str, value: Any) -> Row:
        quantity = words.input(name)
        return Row(quantity, value if isinstance(value, str) else quantity.text(value))

    attrs = results.attrs
    axes: dict[str, list[Row]] = {AXES: [], "Reduced over": []}
    for name, values in job.grid.dims.items():
        is_chosen = name in job.grid.chosen
        if not is_chosen and not (name == BEAM and name in results.dims):
            quantity = words.input(name)
            heading = AXES if name in results.dims else "Reduced over"
            axes[heading].append(Row(quantity, axis_in_words(values, quantity)))
    formulas = [Row(words.input(k), f"`{text}`") for k, text in facts(attrs, "tied").items()]
    for name, text in facts(attrs, "derived").items():
        if not name.startswith("_"):  # an objective or a requirement, which the options list
            quantity = words.variable(name) if name in results else words.input(name)
            is_labelled = text not in quantity.meaning
            formulas.append(Row(quantity if is_labelled else Quantity.named(name), f"`{text}`"))
    found = axes | {
        "Fixed": [stated(*pair) for pair in facts(attrs, "fixed").items()],
        "By formula, in mm, MPa and kN": formulas,
        "Defaults": [stated(*pair) for pair in facts(attrs, "defaults").items()],
    }
    return {heading: its for heading, its in found.items() if its}


def named_beams(job: Job, words: Words) -> tuple[list[Quantity], dict[str, list[str]]]:
    """The inputs that differ from beam to beam, and the values of the first beams."""
    columns = {k: column.values for k, column in job.grid.columns.items() if column.dim == BEAM}
    quantities = [words.input(name) for name in columns]
    sizes = {
        beam: [quantity.text(columns[quantity.name][i]) for quantity in quantities]
        for i, beam in enumerate(job.grid.beams[:MAX_BEAMS])
    }
    return quantities, sizes
