"""The rows of a calculation's inputs, checks and limits, for the terminal and for the sheet."""

from typing import NamedTuple

from kernels import OUTPUTS
from kernels.definition.design_codes import Limit
from kernels.definition.ranges import FAR
from kernels.variables.units import with_unit
from studies.explanation.calculation import Calculation
from studies.explanation.verdict import Check, reported

_PLACES = {"node A": "node A (support)", "node B": "node B (load)"}
_LIMITED = {
    "rho_v": "stirrup ratio", "rho_h": "side bar ratio", "s_v": "stirrup spacing",
    "s_h": "side bar spacing", "rho": "main steel ratio", "fy": "yield stress",
    "fc": "concrete strength", "a_d": "a/d", "theta": "strut angle",
}  # fmt: skip
_FACTORS = {"gamma_c": ("phi_c", "the concrete"), "gamma_s": ("phi_s", "the tie")}


class InputRow(NamedTuple):
    name: str
    value: str
    meaning: str
    origin: str


class Row(NamedTuple):
    """A check or a limit."""

    name: str
    clause: str
    demand: str  # or the beam's value
    capacity: str  # or the limit
    result: str
    remark: str = ""
    is_bad: bool = False


def input_rows(explained: Calculation) -> list[InputRow]:
    """A code that multiplies by φ shows that, and not γ = 1/φ."""
    model, rows = explained.model, {}
    for name, x in explained.inputs.items():
        row = InputRow(
            name, explained.shown(name, x), model.accepts[name].meaning, explained.origin(name)
        )
        if name in model.factors and model.code and model.code.uses_phi:
            phi, part = _FACTORS[name]
            is_one = explained.notation.get(phi) == r"\phi"
            meaning = "strength reduction factor" if is_one else f"resistance factor on {part}"
            clause = model.code.clauses.get("factors") if row.origin else ""
            origin = f"clause {clause}" if clause else row.origin or f"1/{name}"
            row = InputRow("phi" if is_one else phi, f"{1 / x:.4g}", meaning, origin)
        if name not in model.factors or "phi" not in explained.inputs:
            rows[row.name] = row
    return list(rows.values())


def check_rows(explained: Calculation) -> list[Row]:
    found = explained.checks

    def row(check: Check) -> Row:
        remarks = ["governs"] * (len(found) > 1 and check is reported(found))
        if check.sized_to:
            remarks = [f"sized to match the {check.sized_to}"]
        elif check.is_exceeded:
            remarks.insert(0, "exceeded")
        remarks += ["beside the model's own checks"] * check.is_extra
        demand, capacity = (
            with_unit(x, "kN", explained.units) for x in (check.demand, check.strength)
        )
        name = (check.span and f"{check.span} span: ") + _PLACES.get(check.name, check.name)
        is_bad = check.is_exceeded and not check.sized_to
        return Row(name, check.clause, demand, capacity, check.rounded, "; ".join(remarks), is_bad)

    return list(map(row, found))


def _of_the_truss(explained: Calculation) -> list[Limit]:
    """The conditions of a code's range on the beam's shape, which its formula flags itself."""
    model, spans = explained.model, explained.spans or (explained.working,)
    if not (code := model.code):
        return []
    found = [Limit("a_d", spans[0]["a_d"], model.ranges["a_d"][1], False, "", "")]
    for x, place in zip(spans if code.least_angle else (), ("", FAR), strict=False):
        clause = code.clauses.get("angle", "")
        found.append(Limit("theta", x["theta"], code.least_angle, True, "", clause, place=place))
    return found


def limit_rows(explained: Calculation) -> list[Row]:
    """Each of the code's limits as a check, and then those that could not be judged."""
    model, rows = explained.model, []
    for limit in (*explained.limits, *_of_the_truss(explained)):
        if limit.place and len(explained.spans) < 2 and limit.waived:
            continue
        record = model.accepts.get(limit.name) or OUTPUTS[limit.name]
        value, bound = (
            with_unit(x, record.unit, explained.units, limit.name)
            for x in (limit.value, limit.bound)
        )
        bound = f"{'≥' if limit.is_least else '≤'} {limit.rule and f'{limit.rule} = '}{bound}"
        result, remark = "met" if limit.holds else "broken", ""
        if limit.holds and not limit._replace(waived=False).holds:
            result, remark = "waived", limit.unless
        name = _LIMITED[limit.name] + (limit.place and f", in {limit.place}")
        rows.append(Row(name, limit.clause, value, bound, result, remark, not limit.holds))
    for name in explained.unjudged:
        web = model.code.web_steel(explained.working.__getitem__)  # type: ignore[union-attr]
        bound = with_unit(float(web.spacing), "mm", explained.units)  # type: ignore[arg-type]
        bound = f"≤ {web.spacing_rule and f'{web.spacing_rule} = '}{bound}"
        rows.append(Row(_LIMITED[name], web.spacing_clause, "not given", bound, "not judged"))
    return rows
