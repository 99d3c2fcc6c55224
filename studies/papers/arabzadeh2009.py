"""Arabzadeh, Rahaie and Aghayari (2009): the fit of Section 4, and the comparison of Table 2."""

import pandas as pd

from kernels import MODELS
from kernels.inner.forms import ARABZADEH_2009, MEAN
from studies.figures.agreement import plot_agreement, plot_residuals
from studies.fitting.fit import fit
from studies.papers.sections import Paper, Part, plot_ratio_panels, shown, side_by_side, specimens
from studies.results.labels import Quantity
from studies.tables.prediction import predictions
from studies.tables.table import Table
from studies.tables.validation import Validation, validate

#: Table 2, and Section 6: the paper's name, then the mean, SD, variance and correlation.
PRINTED = {
    "foster_gilbert": ("Foster–Gilbert", 1.09, 0.51, 0.26, 0.81),
    "mau_hsu": ("Mau–Hsu", 1.84, 0.85, 0.73, 0.76),
    "sst": ("Hwang–Lee", 1.28, 0.41, 0.17, 0.83),
    "matamoros_wong": ("Matamoros et al.", 0.81, 0.31, 0.09, 0.80),
    "aci318_11": ("ACI 318-05", 1.33, 0.38, 0.14, 0.87),
    "csa_a23_3": ("CSA", 1.60, 0.55, 0.30, 0.89),
    "arabzadeh": ("Proposed", 1.02, 0.20, 0.04, 0.93),
    "arabzadeh_design": ("Proposed, for design", 1.42, 0.27, 0.07, None),
}
COMPARISON = (
    "Test over predicted. The paper only names the other models, so ours are reconstructions: "
    "ACI 318-11 stands for the 2005 edition, and CSA is our full check. Mau–Hsu and Matamoros et "
    "al. differ most, and by more than a change of tests explains; the paper's equations for them "
    "are not given, so the cause cannot be traced."
)


def _refit(table: Table) -> Part:
    fitted = fit(table, "arabzadeh", name="refitted", split="none")
    rows = [(name, fitted.coefficients[name], x) for name, x in MEAN._asdict().items()]
    text = (
        "ν_cw = fc^x/(a + b·(a/d)²) + β·ρ_p·(fy/fc)·(a/a_s)/sinθ, with β = beta·ρ_p^beta_exponent "
        "and fc in MPa, by least squares on ν_cw over all the tests. The coefficients trade off "
        "against each other, so other tests move them much more than they move the predictions. "
        "Test over refitted has a mean of {mean:.2f} and a COV of {cov:.2f}."
    ).format(**fitted.report["training"])
    frame = pd.DataFrame(rows, columns=["coefficient", "ours", "printed"])
    if held := fitted.report["on_bounds"]:
        frame["remark"] = ["at its bound" * (name in held) for name in frame["coefficient"]]
        text += " The fit keeps each coefficient within bounds. These tests do not determine one "
        text += "that has reached its bound."
    return Part("fit", "Section 4: the nonlinear fit", text, frame, plot_residuals(fitted))


def _efficiencies(table: Table, done: Validation) -> Part:
    x = predictions(table, MODELS["arabzadeh"], ["V", "rho_p", "nu", "nu_w", "nu_cw"])[1]
    test = done.test["V"]
    columns = shown(table, "rho_p", x["rho_p"], "ρ_p")
    columns |= {"ν_c": x["nu"], "ν_w": x["nu_w"], "ν_cw": x["nu_cw"]}
    columns["ν_cw, measured"] = x["nu_cw"] * test / x["V"]
    columns |= shown(table, "V", x["V"], "predicted V") | shown(table, "V", test, "measured V")
    text = "With the printed coefficients. Eq. 20 drops the fy of Eq. 19, which is restored here."
    title = "Eqs. 17, 19 and 22: the efficiency factors"
    return Part("efficiency_factors", title, text, specimens(table).assign(**columns))


def _comparison(done: Validation) -> Part:
    rows = []
    for name, (theirs, *printed) in PRINTED.items():
        found = done[name]
        variance = found["sd"] and found["sd"] ** 2
        ours = {"mean": found["mean"], "SD": found["sd"], "variance": variance}
        ours["correlation"] = found["correlation"]
        both = side_by_side(ours, dict(zip(ours, printed, strict=True)))
        rows.append({"in the paper": theirs, "our model": name, "tests": found["n"]} | both)
    title = "Table 2 and Fig. 8: the comparison"
    return Part("table_2", title, COMPARISON, pd.DataFrame(rows), plot_agreement(done))


def parts(table: Table) -> list[Part]:
    done = validate(table, list(PRINTED))
    ratios = {PRINTED[name][0]: done.test["V"] / x for name, x in done.predicted["V"].items()}
    found = [_refit(table), _comparison(done)]
    for name in ("a_d", "fc"):
        quantity = Quantity.named(name, table.unit_system)
        figure = plot_ratio_panels(table.values[name] * quantity.factor, quantity.label, ratios)
        title = f"Fig. 7: the ratios against the {quantity.meaning}"
        found.append(Part(f"figure_7_{name}", title, "", figure=figure))
    return [*found, _efficiencies(table, done)]


PAPER = Paper(ARABZADEH_2009, None, parts)
