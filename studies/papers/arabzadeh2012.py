"""Arabzadeh, Aghayari and Rahai (2012): the efficiency of isolated bottle-shaped struts."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from kernels import MODELS, InputError, evaluate
from kernels.inner.forms import ARABZADEH_2012
from kernels.inner.graphs import value_of
from studies.figures import style
from studies.figures.agreement import dots
from studies.figures.wording import plain
from studies.papers.sections import Paper, Part, in_words, shown, specimens
from studies.results.slices import thinned
from studies.tables.table import Table
from studies.tables.validation import validate

STRUT_MODELS = ("bottle_mcft", "bottle_aci", "bottle_csa")
#: Section 3: the panels, and their 8 mm bars.
PANEL = {"fc": 65, "b": 60, "plate": 120, "length": 400, "fy": 416}
PLAIN = "H-1"  # the one panel that had none

AGREEMENT = (
    "Test over predicted ν, which the paper shows only as Fig. 16, for these panels and 26 others."
)
NO_BARS = (
    " That figure cannot be drawn again, because the bar layouts are in a drawing that was not "
    "available. So each measured ν is shown against what is known without them: the two values "
    "that ACI allows, and the one that CSA gives whatever the steel, which is unsafe for the "
    "weaker panels. The next figure lays the measured range across the paper's own curve. Give a "
    "table with rho_h or rho_v to predict each panel."
)
PANELS = (
    "Measured ν is the failure load over fc·b·plate. The tie force is P/m (Eq. 5), at the paper's "
    "measured slope m = 3 unless the table gives one. The printed ν are rounded, and those of A-6 "
    "and D-1 are about 0.01 above what their printed loads give."
)


@style.styled
def _plot_agreement(measured: Any, predicted: dict[str, Any]) -> Figure:
    figure, axes = style.panels(len(predicted), 1.0)
    most = 1.1 * max(np.nanmax(measured), 1)
    for ax, (name, nu) in zip(axes, predicted.items(), strict=True):
        dots(ax, nu, measured)
        ax.plot([0, most], [0, most], color="k", lw=0.7)
        ax.set(xlim=(0, most), ylim=(0, most), aspect="equal")
        ax.set(xlabel=r"predicted $\nu$", ylabel=r"measured $\nu$")
        ax.set_title(style.wrapped(MODELS[name].title, 2.0))
    return figure


@style.styled
def _plot_measured(measured: Any, names: list[str], by_csa: Any) -> Figure:
    """The panels from the weakest to the strongest, against the values that need no bar layout."""
    figure, (ax,) = style.panels(1, 0.42, "double")
    order = np.argsort(measured)
    places = np.arange(len(measured))
    entries = [(ax.plot(places, measured[order], "ko", ms=4)[0], "measured")]
    (line,) = ax.plot(places, by_csa[order], color=style.COLOURS[2], drawstyle="steps-mid")
    entries.append((line, "CSA, whatever the steel"))
    for rho, dashes, words in ((0.04, "-", "with enough steel"), (0.0, "--", "with too little")):
        nu = evaluate("bottle_aci", ["nu"], **PANEL, rho_h=rho)["nu"].item()
        entries.append((ax.axhline(nu, color=style.COLOURS[1], ls=dashes), f"ACI, {words}"))
    shown = thinned(len(names), 30)
    ax.set_xticks(places[shown], [plain(names[i]) for i in order[shown]], rotation=90)
    ax.set(xlabel="panel", ylabel=r"$\nu$", ylim=(0, None))
    style.legend(figure, entries)
    return figure


@style.styled
def _plot_curves(curves: pd.DataFrame, measured: Any, is_plain: Any) -> Figure:
    figure, (ax,) = style.panels(1, 0.8)
    low = np.nanmin(measured[~is_plain])
    high = np.nanmax(measured[~is_plain])
    band = ax.axhspan(low, high, color="0.9")
    whose = "with bars" if is_plain.any() else "in all"
    entries: list[tuple[Any, str]] = [(band, f"measured, {whose}: {low:.2f} to {high:.2f}")]
    if is_plain.any():
        (dot,) = ax.plot(0 * measured[is_plain], measured[is_plain], "ko", ms=4, clip_on=False)
        entries.append((dot, "measured, with no bars"))
    for name in STRUT_MODELS:
        steps = "steps-post" if name == "bottle_aci" else "default"
        (line,) = ax.plot(curves["ρ_D (%)"], curves[f"ν, {name}"], drawstyle=steps)
        entries.append((line, MODELS[name].title.partition("by ")[2]))
    ax.set(xlabel=r"$\rho_D$ (%)", ylabel=r"$\nu$", xlim=(0, None), ylim=(0, None))
    style.legend(figure, entries)
    return figure


def _curves(measured: Any, is_plain: Any) -> Part:
    rho = np.linspace(0.0005, 0.04, 80)
    curves = pd.DataFrame({"ρ_D (%)": 100 * rho})
    for name in STRUT_MODELS:
        curves[f"ν, {name}"] = evaluate(name, ["nu"], **PANEL, rho_h=rho)["nu"]
    forces = evaluate("bottle_mcft", ["F_transverse", "F_inclined", "eps_r"], **PANEL, rho_h=rho)
    curves["T (kN), Eq. 22"] = forces["F_transverse"]
    curves["C (kN), Eq. 4"] = forces["F_inclined"]
    curves["ε1, Eq. 20"] = forces["eps_r"]
    text = (
        f"For the paper's panel, with bars square to the strut: {in_words(PANEL)}. T, C and ε1 are "
        "those of bottle_mcft, whose bars stay elastic at any strain. Eq. 23 is garbled in print, "
        "so it is derived again from Eqs. 17–22."
    )
    title = "ν against the steel across the strut"
    return Part("nu_against_rho", title, text, curves, _plot_curves(curves, measured, is_plain))


def parts(table: Table) -> list[Part]:
    if "P_test" not in table.values:
        raise InputError(
            f"{table.source}: this paper is about isolated struts, and no column gives their "
            "failure load. Name it with --column THEIRS=P_test."
        )
    done = validate(table)
    x = table.values
    load = done.test["P"]
    crushing = x["fc"] * x["b"] * x["plate"] / 1000
    measured = load / crushing
    predicted = {k: P / crushing for k, P in done.predicted["P"].items()}
    columns = shown(table, "P", load, "failure load") | {"ν, measured": measured}
    if table.source == "arabzadeh2012":
        columns["ν, printed"] = table.frame["printed_nu"].to_numpy(float)
    columns |= {f"ν, {name}": nu for name, nu in predicted.items()}
    columns |= shown(table, "P", load / value_of("slope", x), "tie force at failure")
    summary = pd.DataFrame(
        [(name, found["n"], found["mean"], found["cov"]) for name, found in done.results.items()],
        columns=["model", "tests", "mean", "COV"],
    )
    panels = specimens(table)
    names = panels.iloc[:, -1].astype(str).tolist()
    if "bottle_mcft" in predicted:
        title = "Fig. 16: measured against predicted ν"
        text = AGREEMENT
        figure = _plot_agreement(measured, predicted)
    else:
        title = "In place of Fig. 16: the measured ν"
        text = AGREEMENT + NO_BARS
        figure = _plot_measured(measured, names, predicted["bottle_csa"])
    is_plain = np.array([table.source == "arabzadeh2012" and x == PLAIN for x in names])
    return [
        Part("figure_16", title, text, summary, figure),
        _curves(measured, is_plain),
        Part("table_2", "Table 2: the panels", PANELS, panels.assign(**columns)),
    ]


PAPER = Paper(ARABZADEH_2012, "arabzadeh2012", parts)
