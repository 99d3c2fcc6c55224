"""Tests against predictions."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import special

from kernels import INPUTS, Model
from kernels.inner.graphs import value_of
from studies.figures import style
from studies.figures.wording import plain
from studies.fitting.result import Fit
from studies.fitting.straight_line import leaves_series_out, straight_line
from studies.results.labels import Quantity
from studies.results.slices import thinned
from studies.tables.fibre_columns import fibre_factors
from studies.tables.validation import Validation, statistics

AGAINST = ("a_d", "fc", "rho", "rho_h", "rho_v", "fibre_factor", "v_f", "fibre_aspect", "d", "fy")
MAX_DOTS = 20_000
TREND = style.COLOURS[1]


def dots(ax: Any, x: Any, y: Any, **options: Any) -> None:
    shown = thinned(len(x), MAX_DOTS)
    ax.scatter(x[shown], y[shown], 9, alpha=0.55, linewidths=0, **options)


def equality_axes(ax: Any, values: Any, quantity: Quantity) -> None:
    """Square log axes with the line test = predicted."""
    values = values[values > 0]
    ends = (values.min() / 1.3, values.max() * 1.3) if values.size else (1, 10)
    ax.plot(ends, ends, color="k", lw=0.7)
    ax.set(xscale="log", yscale="log", xlim=ends, ylim=ends, aspect="equal")
    ax.set(xlabel=f"predicted {quantity.label}", ylabel=f"measured {quantity.label}")
    for axis in (ax.xaxis, ax.yaxis):
        style.plain_log_ticks(axis, 6 * ends[1] / ends[0])


@style.styled
def plot_agreement(done: Validation, name: str = "V") -> Figure:
    quantity = Quantity.named(name, done.table.unit_system)
    test = done.test[name] * quantity.factor
    predicted = {k: x * quantity.factor for k, x in done.predicted[name].items()}
    titles = {model.name: model.label for model in done.models}
    figure, axes = style.panels(len(predicted), 1.05)
    everything = np.concatenate([test, *predicted.values()])
    for ax, (model, values) in zip(axes, predicted.items(), strict=True):
        dots(ax, values, test)
        equality_axes(ax, everything, quantity)
        found = statistics(test, values)
        scatter = f"\nmean {found['mean']:.2f}, COV {found['cov']:.2f}" if found["n"] > 1 else ""
        ax.set_title(style.wrapped(plain(titles[model]), 1.6 if len(axes) > 9 else 2.2) + scatter)
    return figure


def _varied_inputs(done: Validation) -> dict[str, Any]:
    """The main inputs that differ between the table's rows."""
    values = dict(done.table.values)
    found = {}
    if "fibre_factor" in values:  # v_f may then rest on an assumed shape
        values = {k: x for k, x in values.items() if k != "v_f" or "fibre_aspect" in values}
    elif "v_f" in values:
        values["fibre_factor"] = fibre_factors(done.table)
    for name in (name for name in AGAINST if name in values):
        x = values[name]
        x = x if INPUTS[name].default is None else np.where(np.isnan(x), value_of(name, {}), x)
        if name == "fibre_aspect":
            x = np.where(values.get("v_f", 0) > 0, x, np.nan)
        if np.unique(x[~np.isnan(x)]).size > 1:
            found[name] = x
    return found


def _draw_trend(ax: Any, x: Any, y: Any, series: Any, unit: str) -> None:
    """A straight line through the dots, with its 95% bounds. Its slope heads the axes."""
    if (line := straight_line(x, y, series)) is None:
        return
    along = np.linspace(*line.ends, 50)
    middle, margin = line.at(along)
    limits = ax.get_ylim()  # wide bounds must not squash the dots
    ax.fill_between(along, middle - margin, middle + margin, color=TREND, alpha=0.15, lw=0)
    ax.plot(along, middle, color=TREND, lw=1)
    ax.set_ylim(limits)
    bounds = f" ± {line.slope_margin:.2g}" if np.isfinite(line.slope_margin) else ""
    text = f"slope {line.slope:.2g}{bounds}{unit and f' per {unit}'}".replace("-", "−")
    ax.set_title(plain(text if bounds else f"{text}, from one series"), fontsize="small")


def _bounds_in_words(series: Any) -> str:
    if leaves_series_out(series):
        return "Lines of least squares, with 95% bounds from leaving out each series"
    return "Lines of least squares, with 95% bounds that take the tests as independent"


@style.styled
def _plot_against(
    ratio: Any, inputs: dict[str, Any], series: Any, title: str, units: str
) -> Figure:
    """Test over predicted against each main input, where a trend shows a fault in the model."""
    figure, axes = style.panels(len(inputs), 0.7, sharey=True)
    for ax, (name, x) in zip(axes, inputs.items(), strict=True):
        quantity = Quantity.named(name, units)
        dots(ax, x * quantity.factor, ratio)
        ax.axhline(1, color="k", lw=0.7)
        ax.set(xlabel=quantity.label, ylabel="test / predicted" if style.is_leftmost(ax) else "")
        _draw_trend(ax, x * quantity.factor, ratio, series, quantity.unit.replace("%", "1%"))
    style.head(figure, plain(title), _bounds_in_words(series))
    return figure


def plot_ratios(done: Validation, model: Model) -> Figure:
    main = next(iter(done.predicted))
    table = done.table
    ratio = done.test[main] / done.predicted[main][model.name]
    series = table.labels("series")
    return _plot_against(ratio, _varied_inputs(done), series, model.label, table.unit_system)


def fit_figures(fit: Fit) -> Iterator[tuple[str, Figure]]:
    yield "residuals", plot_residuals(fit)
    model = fit.model
    if not fit.formula or not (tests := model.fitted_to):
        return
    # The main inputs that the formula lacks are shown too, since a trend is likeliest there.
    assumed = {"v_f", "fibre_aspect"} if "fibre_factor" in model.ranges else set()
    names = dict.fromkeys(k for k in (*AGAINST, *model.ranges) if k in tests.beams)
    inputs = {k: tests.beams[k] for k in names if k in model.ranges or k not in assumed}
    if varied := {k: x for k, x in inputs.items() if np.unique(x[~np.isnan(x)]).size > 1}:
        ratio = tests.measured / tests.left_out
        title = f"{model.title}, with {tests.how_left_out}"
        yield "ratios", _plot_against(ratio, varied, tests.series, title, fit.units)


def validation_figures(done: Validation) -> Iterator[tuple[str, Figure]]:
    for quantity in done.predicted:
        yield f"test_vs_predicted_{quantity}", plot_agreement(done, quantity)
    for model in done.models if _varied_inputs(done) else ():
        yield f"ratios_{model.name}", plot_ratios(done, model)


@style.styled
def plot_residuals(fit: Fit) -> Figure:
    figure, (agreement, trend, normal) = style.panels(3, 1.0)
    force = Quantity.named("V", fit.units)
    known = ~np.isnan(fit.predicted)
    test = fit.test[known] * force.factor
    predicted = fit.predicted[known] * force.factor
    residual = test - predicted
    label = f"residual ({force.unit})"
    if fit.formula:  # which is fitted in logarithms
        residual = np.log(test / predicted)
        label = "ln(test / predicted)"
    for rows, name in ((~fit.held_out[known], "fitted"), (fit.held_out[known], "held out")):
        if rows.any():
            dots(agreement, predicted[rows], test[rows], label=name)
            dots(trend, predicted[rows], residual[rows])
    equality_axes(agreement, np.concatenate([test, predicted]), force)
    agreement.legend()
    trend.axhline(0, color="k", lw=0.7)
    trend.set(xlabel=f"predicted {force.label}", ylabel=label)
    series = None if fit.series is None else fit.series[known]
    _draw_trend(trend, predicted, residual, series, force.unit if fit.formula else "")
    z = special.ndtri((np.arange(residual.size) + 0.5) / residual.size)
    dots(normal, z, np.sort(residual), color=style.COLOURS[-1])
    normal.plot(z, residual.mean() + residual.std() * z, color="k", lw=0.7)
    normal.set(xlabel="normal score", ylabel=label)
    for ax in (trend, normal):
        ax.set_box_aspect(1)
    style.head(figure, plain(fit.model.label), _bounds_in_words(series))
    return figure
