"""The tables of the symbols page, from the records by which a calculation sheet is printed."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import kernels
from docs.tools.sections import markdown_table
from kernels import Input, Output
from kernels.definition.sheet_values import SHARED
from kernels.models.registry import BUILT_IN
from kernels.variables.inputs import BUILT_IN_INPUTS
from studies.explanation.algebra import symbol
from studies.explanation.statics_steps import _OF_THE_BEAM
from studies.explanation.written_steps import _OF_THE_SHEET

UNITS = {"1": "", "mm^2": "mm²", "kg/m^3": "kg/m³", "kN/m^3": "kN/m³", "kN*m": "kN·m"}
OF_A_LONE_STRUT = ("length", "theta", "slope", "tie_strain")

# A sheet has no records of these, which are numbered, drawn, or written within a rule.
_IN_RULES = (
    Output("", "principal tensile strain across the strut", r"\varepsilon_1"),
    Output("", "mean tensile strength of the concrete, in the Eurocode", "f_{ctm}", "MPa"),
    Output("", "the Eurocode's factor for long-term effects on the concrete", r"\alpha_{cc}"),
)
_OF_THE_LOADS = (
    Output("", "each factored point load, in the order listed", "P_1, P_2, …", "kN"),
    Output("", "distance of each point load from the left support", "x_1, x_2, …", "mm"),
    Output("", "length of each point load's plate", "l_1, l_2, …", "mm"),
    Output("", "shear span of the first end, and of the second", "a_1, a_2", "mm"),
    Output("", "shear span of each end over the effective depth", "a_1/d, a_2/d"),
    Output("", "factored shear at the second end", "V_{u,2}, V_{Ed,2}, V_{f,2}", "kN"),
    Output("", "reaction at a support, in the drawing", "R", "kN"),
    Output("", "force in the top strut, in the drawing", "C_{top}", "kN"),
)


def _table(records: Iterable[Input | Output]) -> str:
    rows = (
        (
            ", ".join(map(symbol, x.symbol.split(", "))),
            x.name and f"`{x.name}`",
            x.meaning[0].upper() + x.meaning[1:],
            UNITS.get(x.unit, x.unit),
        )
        for x in records
        if x.symbol
    )
    return markdown_table(("symbol", "name", "meaning", "unit"), rows)


def _unnamed(records: Iterable[Output]) -> list[Output]:
    """A user cannot ask for these, so their names are not shown."""
    return [replace(x, name="") for x in records]


def _of_each_code() -> list[Input | Output]:
    """One record for each symbol that some codes write in place of ours."""
    users: dict[tuple[str, str], list[str]] = {}
    for code in (model.code for model in BUILT_IN.values() if model.code):
        for name_and_symbol in code.symbols.items():
            users.setdefault(name_and_symbol, []).append(code.name)
    found = []
    for (name, tex), codes in users.items():
        ours = BUILT_IN_INPUTS.get(name) or kernels.OUTPUTS[name]
        found.append(replace(ours, symbol=tex, meaning=f"{ours.meaning}, in {' and '.join(codes)}"))
    return found


def symbol_tables(pages: Mapping[str, str]) -> dict[str, str]:
    """Each table by the name of its section. `pages` gives each model's page."""
    inputs = BUILT_IN_INPUTS.values()
    codes = [model for model in BUILT_IN.values() if model.is_design_code]
    of_codes = {name for model in codes for name in (*model.outputs, *model.optional_outputs)}
    steps = [x for x in kernels.OUTPUTS.values() if x.name in of_codes]
    steps += _unnamed([*(record for record, _ in SHARED.values()), *_OF_THE_SHEET.values()])
    others = []
    for name, x in kernels.OUTPUTS.items():
        model = next((key for key, model in BUILT_IN.items() if name in model.outputs), None)
        if model and name not in of_codes:
            others.append(replace(x, meaning=f"{x.meaning}, as in [`{model}`]({pages[model]})"))
    return {
        "inputs": _table(x for x in inputs if x.name not in OF_A_LONE_STRUT),
        "steps": _table([*steps, *_IN_RULES]),
        "codes": _table(_of_each_code()),
        "statics": _table([*_unnamed(_OF_THE_BEAM), *_OF_THE_LOADS]),
        "others": _table(others),
        "struts": _table(x for x in inputs if x.name in OF_A_LONE_STRUT),
    }
