"""What a reproduction is made of, and the tables and figures that several papers share."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from kernels import evaluate
from kernels.inner.models import find_model
from studies.figures import style
from studies.figures.agreement import dots
from studies.figures.wording import plain
from studies.results.labels import Quantity
from studies.tables.table import Table


class Part(NamedTuple):
    """One section of the page. Its table and its figure are also files, called `name`."""

    name: str
    title: str
    text: str
    table: pd.DataFrame | None = None
    figure: Figure | None = None


class Paper(NamedTuple):
    citation: str
    own_tests: str | None  # the bundled table, if the paper lists its tests
    parts: Callable[[Table], list[Part]]


def shown(table: Table, name: str, values: Any, words: str) -> dict[str, Any]:
    """A column of the quantity `name`, in the table's units, with its unit in its heading."""
    quantity = Quantity.named(name, table.unit_system)
    return {f"{words} ({quantity.unit})" if quantity.unit else words: values * quantity.factor}


def specimens(table: Table) -> pd.DataFrame:
    """The columns that say which test each row is."""
    labels = {name: table.labels(name) for name in ("series", "specimen")}
    named = {name: x for name, x in labels.items() if x is not None}
    return pd.DataFrame(named or {"row": table.frame.index})


def side_by_side(ours: Mapping[str, Any], printed: Mapping[str, Any]) -> dict[str, Any]:
    """A row in which each of our values is followed by the printed one."""
    row: dict[str, Any] = {}
    for name, value in ours.items():
        row |= {name: value, f"{name}, printed": printed[name]}
    return row


def worked(model: str, inputs: Mapping[str, Any]) -> pd.DataFrame:
    """Each step of one beam's calculation, in mm, MPa and kN."""
    record = find_model(model)
    values = evaluate(model, list(record.equations), **inputs)
    rows = []
    for name, source in record.equations.items():
        output = record.output(name)
        quantity = Quantity.named(name)
        x = values[name]
        value = output.labels[int(x)] if output.labels else float(x) * quantity.factor
        rows.append((name, output.meaning, value, quantity.unit, source))
    return pd.DataFrame(rows, columns=["step", "meaning", "ours", "unit", "source"])


def in_words(inputs: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {Quantity.named(name).text(x)}" for name, x in inputs.items())


@style.styled
def plot_ratio_panels(x: Any, label: str, ratios: Mapping[str, Any]) -> Figure:
    """A panel for each kind of test over predicted, against `x`."""
    figure, axes = style.panels(len(ratios), 0.7, sharey=True)
    for ax, (title, ratio) in zip(axes, ratios.items(), strict=True):
        dots(ax, x, ratio)
        ax.axhline(1, color="k", lw=0.7)
        ax.set(xlabel=label, ylabel="test / predicted" if style.is_leftmost(ax) else "")
        ax.set_title(style.wrapped(plain(title), 2.0))
    axes[0].set_ylim(bottom=0)
    return figure
