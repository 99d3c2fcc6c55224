"""Tests against predictions."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter
from scipy import special

from kernels import INPUTS, OUTPUTS
from kernels.extend import value_of
from studies.figures import style
from studies.fitting.result import Fit
from studies.slices import thinned
from studies.tables.validation import Validation, statistics
from sweep.extend import input_attrs

AGAINST = ("a_d", "fc", "rho", "rho_h", "rho_v", "v_f", "fibre_aspect", "d", "fy")
MAX_DOTS = 20_000


def _dots(ax: Any, x: Any, y: Any, **options: Any) -> None:
    shown = thinned(len(x), MAX_DOTS)
    ax.scatter(x[shown], y[shown], 9, alpha=0.55, linewidths=0, **options)


def _equality(ax: Any, values: Any, quantity: str) -> None:
    """Square log axes with the line test = predicted."""
    values = values[values > 0]
    ends = (values.min() / 1.3, values.max() * 1.3) if values.size else (1, 10)
    ax.plot(ends, ends, color="k", lw=0.7)
    label = style.label(quantity, OUTPUTS[quantity].attrs)
    ax.set(xscale="log", yscale="log", xlim=ends, ylim=ends, aspect="equal")
    ax.set(xlabel=f"predicted {label}", ylabel=f"measured {label}")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:g}"))
        few = ends[1] / ends[0] < 40
        round_ones = FuncFormatter(lambda x, _: f"{x:g}" if f"{x:.0e}"[0] in "25" else "")
        axis.set_minor_formatter(round_ones if few else NullFormatter())


@style.styled
def plot_agreement(done: Validation, quantity: str = "V") -> Figure:
    test, predicted = done.test[quantity], done.predicted[quantity]
    figure, axes = style.panels(len(predicted), (2.4, 2.6))
    everything = np.concatenate([test, *predicted.values()])
    for ax, (name, values) in zip(axes, predicted.items(), strict=True):
        _dots(ax, values, test)
        _equality(ax, everything, quantity)
        found = statistics(test, values)
        scatter = f"\nmean {found['mean']:.2f}, COV {found['cov']:.2f}" if found["n"] > 1 else ""
        ax.set_title(style.plain(name) + scatter)
    return figure


@style.styled
def plot_ratios(done: Validation, model: str) -> Figure:
    """Test over predicted against each main input, where a trend shows a fault in the model."""
    main = next(iter(done.predicted))
    ratio, values = done.test[main] / done.predicted[main][model], done.table.values
    figure, axes = style.panels(len(AGAINST), (2.3, 1.8), sharey=True)
    for ax, name in zip(axes, AGAINST, strict=True):
        attrs, default = input_attrs(name), INPUTS[name].default
        x = values.get(name, np.full(ratio.size, np.nan))
        x = x if default is None else np.where(np.isnan(x), value_of(name, {}), x)
        if name == "fibre_aspect":
            x = np.where(values.get("v_f", 0) > 0, x, np.nan)
        if np.isnan(x).all() or (name == "v_f" and not x.any()):
            ax.text(0.5, 0.85, "none in this table", ha="center", transform=ax.transAxes)
            ax.set_xticks([])
        else:
            _dots(ax, x * style.scale(attrs), ratio)
        ax.axhline(1, color="k", lw=0.7)
        ax.set_xlabel(style.label(name, attrs))
        ax.set_ylabel("test / predicted" if ax.get_subplotspec().is_first_col() else "")
    figure.suptitle(style.plain(model))
    return figure


def validation_figures(done: Validation) -> Iterator[tuple[str, Figure]]:
    for quantity in done.predicted:
        yield f"test_vs_predicted_{quantity}", plot_agreement(done, quantity)
    for model in done.results:
        yield f"ratios_{model}", plot_ratios(done, model)


@style.styled
def plot_residuals(fit: Fit) -> Figure:
    figure, (agreement, trend, normal) = style.panels(3, (2.8, 2.7))
    residual = fit.test - fit.predicted
    for rows, label in ((~fit.held_out, "fitted"), (fit.held_out, "held out")):
        if rows.any():
            _dots(agreement, fit.predicted[rows], fit.test[rows], label=label)
            _dots(trend, fit.predicted[rows], residual[rows])
    _equality(agreement, np.concatenate([fit.test, fit.predicted]), "V")
    agreement.legend()
    trend.axhline(0, color="k", lw=0.7)
    trend.set(xlabel="predicted $V$ (kN)", ylabel="residual (kN)")
    z = special.ndtri((np.arange(residual.size) + 0.5) / residual.size)
    _dots(normal, z, np.sort(residual), color=style.COLOURS[-1])
    normal.plot(z, residual.mean() + residual.std() * z, color="k", lw=0.7)
    normal.set(xlabel="normal score", ylabel="residual (kN)")
    figure.suptitle(f"{style.plain(fit.saved.name)}: {fit.saved.form} fit")
    return figure
