"""Lu, Hwang and Lin (2010): Table 1 and Figs. 5–8."""

from typing import Any

import numpy as np
import pandas as pd

from kernels.inner.forms import LU
from kernels.inner.graphs import value_of
from studies.papers.sections import Paper, Part, plot_ratio_panels, shown, side_by_side, specimens
from studies.results.labels import Quantity
from studies.tables.table import Table
from studies.tables.validation import statistics, validate

WORDS = {"V": "strength", "deflection": "deflection"}
#: The foot of Table 1.
PRINTED = {"V": {"mean": 1.19, "COV": 0.10}, "deflection": {"mean": 1.24, "COV": 0.16}}

BEAM_BY_BEAM = (
    "Each ratio is test over predicted, by the closed form of Eqs. 7–27 (sst). Beams without web "
    "steel agree with the printed strengths to about 1%. Some with stirrups differ more, probably "
    "because the authors counted bars where their table gives only a ratio. The deflections also "
    "rest on what the paper leaves out: the concrete's strain at its peak, the flow chart for the "
    "tie forces, and the overall depths, plates and spans, which come from other compilations."
)


def _web_stress(table: Table, ratio: str, stress: str) -> Any:
    rho = np.nan_to_num(table.values.get(ratio, np.zeros(len(table))))
    fy = value_of(stress, table.values)
    return np.where(rho > 0, rho * np.where(np.isnan(fy), value_of(stress, {}), fy), 0)


def _figures(table: Table, ratios: dict[str, Any]) -> list[Part]:
    stress = Quantity.named("fc", table.unit_system)
    horizontal = _web_stress(table, "rho_h", "fyh")
    vertical = _web_stress(table, "rho_v", "fyv")
    against = {
        5: ("a/d", "$a/d$", table.values["a_d"]),
        6: ("concrete strength", stress.label, table.values["fc"] * stress.factor),
        7: ("horizontal hoops", rf"$\rho_h f_{{yh}}$ ({stress.unit})", horizontal * stress.factor),
        8: ("vertical hoops", rf"$\rho_v f_{{yv}}$ ({stress.unit})", vertical * stress.factor),
    }
    return [
        Part(
            f"figure_{number}",
            f"Fig. {number}: the ratios against {words}",
            "",
            figure=plot_ratio_panels(x, label, ratios),
        )
        for number, (words, label, x) in against.items()
    ]


def parts(table: Table) -> list[Part]:
    done = validate(table, "sst")
    beams = specimens(table)
    summary = []
    ratios = {}
    for name, test in done.test.items():
        predicted = done.predicted[name]["sst"]
        words = WORDS[name]
        ratios[words] = test / predicted
        columns = shown(table, name, test, f"measured {words}")
        columns |= shown(table, name, predicted, f"predicted {words}")
        columns[f"{words} ratio"] = ratios[words]
        if table.source == "lu2010":
            printed = table.frame[f"printed_{name}_ratio"].to_numpy(float)
            columns[f"{words} ratio, printed"] = printed
            columns[f"{words} ratio, difference (%)"] = np.round(
                100 * (ratios[words] / printed - 1), 1
            )
        beams = beams.assign(**columns)
        found = statistics(test, predicted)
        ours = {"mean": found["mean"], "COV": found["cov"]}
        summary.append({"ratio": words, "tests": found["n"]} | side_by_side(ours, PRINTED[name]))
    lacks = "" if "deflection" in done.test else " The table has no measured deflections."
    return [
        Part(
            "summary", "Table 1: the totals", f"Test over predicted.{lacks}", pd.DataFrame(summary)
        ),
        Part("table_1", "Table 1: beam by beam", BEAM_BY_BEAM, beams),
        *_figures(table, ratios),
    ]


PAPER = Paper(LU, "lu2010", parts)
