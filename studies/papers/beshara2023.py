"""Beshara, Mahmoud and El-Barbary (2023): the gain from fibres, an analysis and a design."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from kernels import MODELS, evaluate
from kernels.inner.forms import BESHARA
from studies.figures import style
from studies.figures.agreement import dots, plot_agreement, plot_ratios
from studies.papers.sections import Paper, Part, in_words, shown, side_by_side, specimens, worked
from studies.tables.table import Table
from studies.tables.validation import statistics, validate

FIBRE_MODELS = ("sfrc_ecp", "sfrc_aci", "calibrated", "calibrated_v2")
#: Section 3.2: the mean and SD of test over predicted.
PRINTED = {"sfrc_ecp": (1.20, 0.08), "aci318_19": (1.36, 0.09), "ecp203": (1.43, 0.09)}
#: Beams are compared only if their series and all of these are the same.
ALIKE = ("a_d", "rho", "fy", "b", "d", "rho_h", "rho_v")
#: Table 2 gives no sizes. A gain depends only on their proportions, so several plates are tried.
ASSUMED = {"b": 100, "d": 300, "h": 335}
PLATES = (90, 45, 150)
EXAMPLE = {"b": 200, "d": 720, "h": 800, "plate": 200, "a_d": 1.0, "fc": 45, "fy": 420}
EXAMPLE |= {"v_f": 0.01, "fibre_aspect": 60, "rho_h": 0.003, "rho_v": 0.003}


def _references(table: Table) -> Any:
    """For each row, the first row alike with the least fibres, or -1 if it has as few itself."""
    x = table.values
    series = table.labels("series")
    keys = pd.DataFrame({name: x[name] for name in ALIKE if name in x}).assign(series=series)
    aspect = x.get("fibre_aspect", np.ones(len(table)))
    fibres = pd.Series(np.nan_to_num(x.get("v_f", np.zeros(len(table))) * aspect))
    first = fibres.groupby([keys[name] for name in keys], dropna=False).transform("idxmin")
    return np.where(fibres.to_numpy() > fibres.to_numpy()[first], first, -1)


@style.styled
def _plot_gains(measured: Any, predicted: dict[str, Any]) -> Figure:
    figure, axes = style.panels(len(predicted), 1.0)
    everything = np.concatenate([measured, *predicted.values()])
    ends = (0.95 * np.nanmin(everything), 1.05 * np.nanmax(everything))
    for ax, (name, gain) in zip(axes, predicted.items(), strict=True):
        dots(ax, gain, measured)
        ax.plot(ends, ends, color="k", lw=0.7)
        ax.set(
            xlim=ends, ylim=ends, aspect="equal", xlabel="predicted gain", ylabel="measured gain"
        )
        ax.set_title(style.wrapped(MODELS[name].title if name in MODELS else name, 2.6))
    return figure


def _gains(
    table: Table, strengths: dict[str, Any], others: dict[str, Any], text: str
) -> list[Part]:
    """`strengths` are listed and drawn; `others` are only summed up."""
    reference = _references(table)
    test = table.values["V_test"]
    rows = np.flatnonzero(reference >= 0)
    if not rows.size:
        lacks = "No two beams of a series differ in their fibres alone, so no gain is measured."
        return [Part("gains", "The gain from fibres", lacks)]

    def gain(strength: Any) -> Any:
        return strength[rows] / strength[reference[rows]]

    names = specimens(table)
    beams = names.iloc[rows].assign(against=names.iloc[reference[rows], -1].to_numpy())
    beams = beams.assign(**shown(table, "v_f", table.values["v_f"][rows], "v_f"))
    predicted = {name: gain(strength) for name, strength in strengths.items()}
    beams = beams.assign(measured=gain(test), **predicted)
    summary = []
    for name, strength in (strengths | others).items():
        found = statistics(gain(test), gain(strength))
        summary.append((name, found["n"], found["mean"], found["cov"]))
    totals = pd.DataFrame(summary, columns=["model", "pairs", "mean", "COV"])
    method = (
        "A gain is a beam's strength over that of the beam with the least fibres among those of "
        "its series with the same steel and a/d. The table gives measured over predicted gain. "
    )
    figure = _plot_gains(gain(test), {name: predicted[name] for name in FIBRE_MODELS})
    return [
        Part("gain_summary", "The gain from fibres", method + text, totals, figure),
        Part("gains", "The gain from fibres, beam by beam", "", beams),
    ]


def _on_its_own_tests(table: Table) -> list[Part]:
    known = {k: table.values[k] for k in ("a_d", "fc", "rho", "fy", "v_f", "fibre_aspect")}
    known["fibre_aspect"] = np.where(known["v_f"] > 0, known["fibre_aspect"], 60)

    def strength(model: str, plate: float) -> Any:
        return evaluate(model, None, **known, **ASSUMED, plate=plate)["V"]

    strengths = {name: strength(name, PLATES[0]) for name in FIBRE_MODELS}
    strengths["the paper's, printed"] = table.frame["printed_prediction (kN)"].to_numpy(float)
    others = {
        f"{name}, plates of {plate} mm": strength(name, plate)
        for name in FIBRE_MODELS[:2]
        for plate in PLATES[1:]
    }
    text = (
        "Table 2 gives no sizes, plates or web steel, so its strengths cannot be computed again. "
        f"The gains assume {in_words(ASSUMED)}, plates of {PLATES[0]} mm and no web steel; the "
        "last rows show what other plates change. The paper's equations give more gain than was "
        "measured, and more than its own printed predictions show. The fibre term of the two "
        "calibrated models was fitted to these same loads, so their agreement is no independent "
        "check."
    )
    return _gains(table, strengths, others, text)


def _on_other_tests(table: Table) -> list[Part]:
    done = validate(table, list(dict.fromkeys([*PRINTED, *FIBRE_MODELS])))
    rows = []
    for name, found in done.results.items():
        ours = {"mean": found["mean"], "SD": found["sd"]}
        printed = dict(zip(ours, PRINTED.get(name, (None, None)), strict=True))
        rows.append({"model": name, "tests": found["n"]} | side_by_side(ours, printed))
    text = (
        "Test over predicted. The paper's columns for the two codes are its own prediction divided "
        "by about 1.13 and 1.19, even without fibres. Ours are the codes' checks."
    )
    strengths = {name: done.predicted["V"][name] for name in FIBRE_MODELS}
    ratios = plot_ratios(done, MODELS["sfrc_ecp"])
    return [
        Part("table_2", "Table 2: the totals", text, pd.DataFrame(rows), plot_agreement(done)),
        Part("figures_10_to_15", "Figs. 10–15: the ratio against each input", "", figure=ratios),
        *_gains(table, strengths, {}, ""),
    ]


def _worked() -> list[Part]:
    load = {"V_u": 700, "phi": 0.75}
    rho = float(evaluate("sfrc_aci_design", ["rho_required"], **EXAMPLE, **load)["rho_required"])
    design = f"The paper prints no example, so this beam is made up: {in_words(EXAMPLE | load)}."
    analysis = f"The same beam with that steel, rho = {rho:.3%}. Its V is V_u/φ, as designed."
    return [
        Part("design", "A worked design", design, worked("sfrc_aci_design", EXAMPLE | load)),
        Part("analysis", "A worked analysis", analysis, worked("sfrc_aci", EXAMPLE | {"rho": rho})),
    ]


def parts(table: Table) -> list[Part]:
    study = _on_its_own_tests if table.source == "beshara2023" else _on_other_tests
    return [*study(table), *_worked()]


PAPER = Paper(BESHARA, "beshara2023", parts)
