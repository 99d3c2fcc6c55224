"""Chetchotisak, Teerawong and Yindeesuk (2015): the worked examples, the search, and the tables."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from kernels import MODELS
from kernels.efficiency import FACTORS
from kernels.inner.forms import CHETCHOTISAK, TABLE_3
from studies.figures import style
from studies.figures.agreement import plot_agreement, plot_residuals
from studies.fitting.fit import fit
from studies.fitting.result import TERMS, Fit
from studies.fitting.sample import sample_of
from studies.papers.sections import Paper, Part, in_words, side_by_side, worked
from studies.results.labels import Quantity
from studies.tables.table import Table
from studies.tables.validation import validate

#: Section 4: the specimen, its model, its inputs, and the printed steps in mm, degrees and kN.
EXAMPLES: tuple[tuple[str, str, dict[str, float], dict[str, float]], ...] = (
    (
        "ACI-I of Aguilar et al., which carried 1357 kN",
        "mlr_vecchio_collins",
        {"a": 915, "d": 791, "h": 915, "b": 305, "plate": 305, "fc": 32, "rho": 0.0127}
        | {"rho_v": 0.0031, "fyv": 450, "rho_h": 0.0035, "fyh": 450},
        {"theta": 37.35, "w_strut": 412.92, "nu": 0.606}
        | {"V_D": 1482, "V_v": 389, "V_h": 290, "V": 1578},
    ),
    (
        "UH10-100 of Yang et al., which carried 769 kN",
        "mlr_zwicky_vogel",
        {"a": 1000, "d": 935, "h": 1000, "b": 160, "plate": 100, "fc": 78.5, "rho": 0.009},
        {"theta": 40.56, "w_strut": 257.65, "nu": 0.374, "V_D": 786.3, "V": 764},
    ),
)
#: Table 2: β0 in kN, β1, β2, β3 and R².
PRINTED_2 = {
    "vecchio_collins": (4.46, 0.971, 0.161, 0.265, 0.94),
    "warwick_foster": (11.59, 0.679, 0.368, -0.07, 0.87),
    "zhang_hsu": (-1.17, 0.968, 0.204, 0.242, 0.93),
    "kaufmann_marti": (5.00, 0.972, 0.159, 0.263, 0.94),
    "zwicky_vogel": (5.36, 0.972, 0.158, 0.262, 0.94),
}
#: Table 3: the mean, SD, COV and MAPE.
PRINTED_3 = {
    "vecchio_collins": (1.00, 0.16, 0.16, 0.12),
    "warwick_foster": (1.07, 0.22, 0.20, 0.16),
    "zhang_hsu": (1.00, 0.18, 0.18, 0.14),
    "kaufmann_marti": (1.00, 0.16, 0.16, 0.12),
    "zwicky_vogel": (1.00, 0.16, 0.16, 0.12),
}
#: Table 5: the mean, COV and MAPE.
PRINTED_5 = {
    "aci318_11": (1.52, 0.42, 0.32),
    "aashto_2008": (1.44, 0.33, 0.32),
    "russo_design": (1.31, 0.17, 0.23),
    "arabzadeh": (1.01, 0.21, 0.16),
    "mlr_zwicky_vogel": (1.00, 0.16, 0.12),
}
_HEADINGS = {"mean": "mean", "sd": "SD", "cov": "COV", "mape": "MAPE"}


def _examples() -> list[Part]:
    found = []
    for number, (specimen, model, inputs, printed) in enumerate(EXAMPLES, 1):
        steps = worked(model, inputs)
        steps.insert(3, "printed", steps["step"].map(printed))
        steps.insert(4, "difference (%)", (100 * (steps["ours"] / steps["printed"] - 1)).round(2))
        text = (
            f"Specimen {specimen}, by {model}: {in_words(inputs)}. The paper rounds each step, "
            "which is all the difference. Its web ratios are per cent, though it does not say so."
        )
        found.append(Part(f"example_{number}", f"Section 4.{number}: worked example", text, steps))
    return found


def _compared(found: dict[str, Any], keys: tuple[str, ...], printed: Any) -> dict[str, Any]:
    ours = {_HEADINGS[key]: found[key] for key in keys}
    return {"tests": found["n"]} | side_by_side(ours, dict(zip(ours, printed, strict=True)))


def _search(best: Fit) -> Part:
    rows = [
        {key: x[key] for key in ("factor", "width", "strain")}
        | dict(zip(("β1", "β2", "β3"), x["coefficients"].values(), strict=True))
        | {"R²": x["r2"], "COV, training": x["training"]["cov"]}
        | {"COV, validation": x["validation"]["cov"]}
        for x in best.report["search"]
    ]
    text = (
        "Every efficiency factor, with every strut width (Eq. 2) and rule for ε1 (Eq. 3), fitted "
        "to 70% of the tests, best first. The paper found width 2a and Eq. 3b best. Here the best "
        "are {width} and {strain}, with the factor of {factor}.".format(**rows[0])
    )
    return Part("search", "Section 3.2: the search", text, pd.DataFrame(rows))


def _table_2(fits: dict[str, Fit]) -> Part:
    rows = []
    names = dict(zip(("intercept", *TERMS), ("β0 (kN)", "β1", "β2", "β3"), strict=True))
    for factor, fitted in fits.items():
        found = fitted.report["with_intercept"]
        terms = {key: found["terms"].get(key, {}) for key in names}
        ours = {names[key]: x.get("value") for key, x in terms.items()} | {"R²": found["r2"]}
        printed = dict(zip(ours, PRINTED_2[factor], strict=True))
        tests = {"p of F": found["p_f"]} | {f"p of {key}": x.get("p") for key, x in terms.items()}
        rows.append({"factor": factor} | side_by_side(ours, printed) | tests)
    text = (
        "Least squares with an intercept, for width 2a and Eq. 3b. The paper prints p below 0.01 "
        "for F and for every slope but Warwick and Foster's V_h, and above 0.4 for each intercept. "
        "Coefficients depend on the tests and on the split, which the paper drew at random."
    )
    return Part("table_2", "Table 2: the regressions", text, pd.DataFrame(rows))


def _table_3(fits: dict[str, Fit]) -> Part:
    rows = []
    for factor, fitted in fits.items():
        betas = dict(zip(("β1", "β2", "β3"), fitted.coefficients.values(), strict=True))
        rows.append(
            {"factor": factor, "dropped": ", ".join(fitted.report["dropped"]) or "none"}
            | side_by_side(betas, dict(zip(betas, TABLE_3[factor], strict=True)))
            | _compared(fitted.report["validation"], tuple(_HEADINGS), PRINTED_3[factor])
        )
    text = (
        "Refitted without the intercept, and without any web term whose p is above 0.05 (Section "
        "3.3). The statistics are of test over predicted, on the 30% that were kept back. The "
        "paper carries four of its five sets of slopes over from Table 2 without refitting them."
    )
    return Part("table_3", "Table 3: validation", text, pd.DataFrame(rows))


def _table_5(table: Table) -> Part:
    done = validate(table, list(PRINTED_5))
    rows = [
        {"model": name} | _compared(done[name], ("mean", "cov", "mape"), printed)
        for name, printed in PRINTED_5.items()
    ]
    text = (
        "Test over predicted on all the tests, with each model as printed. The two codes check the "
        "strut alone, as the paper's Table 4 does. Our arabzadeh has the yield stress that Table 4 "
        "leaves out."
    )
    title = "Table 5 and Fig. 3: five models"
    return Part("table_5", title, text, pd.DataFrame(rows), plot_agreement(done))


@style.styled
def _histograms(table: Table) -> Figure:
    inputs = sample_of(table, MODELS["russo"]).inputs
    figure, axes = style.panels(6, 0.62)
    for ax, name in zip(axes, ("fc", "a_d", "d", "rho", "rho_h", "rho_v"), strict=True):
        quantity = Quantity.named(name, table.unit_system)
        ax.hist(np.asarray(inputs[name]) * quantity.factor, bins=10, edgecolor="white")
        ax.set(xlabel=quantity.label, ylabel="tests" if style.is_leftmost(ax) else "")
        ax.locator_params(axis="y", integer=True)
    return figure


def parts(table: Table) -> list[Part]:
    fits = {factor: fit(table, name=factor, factor=factor, drop=True) for factor in FACTORS}
    spread = "The paper's tests have fc from 14 to 120 MPa and a/d from 0.3 to 2.5."
    residuals = plot_residuals(fits["zwicky_vogel"])
    return [
        *_examples(),
        Part("figure_2", "Fig. 2: the tests", spread, figure=_histograms(table)),
        _search(fit(table, factor="all")),
        _table_2(fits),
        _table_3(fits),
        Part("residuals", "Section 3.3: the residuals", "", figure=residuals),
        _table_5(table),
    ]


PAPER = Paper(CHETCHOTISAK, None, parts)
