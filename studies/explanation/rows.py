"""The rows of a calculation's inputs, checks and limits, for the terminal and for the sheet."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from kernels.inner.beams import GEOMETRY, Limit
from kernels.inner.inputs import bound_in_words, value_in_words
from kernels.inner.values import with_unit
from studies.explanation.calculation import Calculation
from studies.explanation.verdict import Check, reported, rounded_up

_PLACES = {"node A": "node A (support)", "node B": "node B (load)"}
_OF_THE_LOADING = ("a_d", "stretch", "share_of_one_load", "theta")  # these differ by combination
_LIMITED = {
    "rho_v": "stirrup ratio", "rho_h": "side bar ratio", "s_v": "stirrup spacing",
    "s_h": "side bar spacing", "rho": "main steel ratio", "fy": "yield stress",
    "fc": "concrete strength", "a_d": "a/d", "theta": "strut angle",
    "stretch": "longest stretch in shear", "bars_centroid": "centroid of the packed bars",
    "share_of_one_load": "one load's share of the reaction",
}  # fmt: skip
_FACTORS = {"gamma_c": ("phi_c", "the concrete"), "gamma_s": ("phi_s", "the tie")}
_UNIFORM = {"x": "uniform"}  # unless a load has an x
_NO_CLAUSE = "none‡"
_OUR_OWN = (
    "‡ This limit is strutsweep's own, and no code's. Beyond it, the beam may not act as the tied "
    "arch that is checked here."
)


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
    model = explained.model
    rows = {}
    for name, x in explained.inputs.items():
        if name in model.terms.loads.entries:
            continue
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


def load_rows(explained: Calculation) -> list[list[str]]:
    """The table of loads as it was stated, under its header. Empty if there is none."""
    table = explained.model.terms.loads
    own_weight = explained.own_weight
    keys = dict.fromkeys([*GEOMETRY, *(entry.key for entry in table.entries.values())])
    keys |= {"dead": None} if own_weight else {}
    rows = []
    for load, names in table.by_load.items():
        shown = {key: explained.shown(name, explained.inputs[name]) for key, name in names.items()}
        shown = _UNIFORM | shown
        rows.append([load, *(shown.get(key, "") for key in keys)])
    if own_weight:
        shown = _UNIFORM | {"dead": with_unit(own_weight, "kN/m", explained.units)}
        rows.append(["own weight", *(shown.get(key, "") for key in keys)])
    return [["load", *keys], *rows] if rows else []


def combination_rows(explained: Calculation) -> list[list[str]]:
    """Each combination's reactions and utilisation, under a header. Empty for factored loads."""
    rows = []
    for arch in explained.arches if any(arch.name for arch in explained.arches) else ():
        ends = (arch.ends[0], arch.ends[-1])
        reactions = (with_unit(x["V_u"], "kN", explained.units) for x in ends)
        used = rounded_up(arch.utilisation)
        remark = " (governs)" * (arch is explained.arch and len(explained.arches) > 1)
        rows.append([arch.name or "the factored loads", *reactions, used + remark])
    header = ["combination", "left reaction", "right reaction", "utilisation"]
    return [header, *rows] if rows else []


def end_rows(explained: Calculation) -> list[list[str]]:
    """Each end as a shear span, with the strength that the checks leave it, under a header."""
    model = explained.model
    rows = []
    for end, x in zip(explained.ends, explained.spans, strict=False):
        strength = x.get("phi", 1.0) * x[model.main]
        lengths = [x["a"], x["l"]] if model.kind == "beam" else []
        shown = [with_unit(y, "mm", explained.units) if y else "" for y in lengths]
        forces = [explained.shown("V_u", y) for y in (x["V_u"], strength)]
        rows.append([end, *forces, *shown])
    header = ["", "reaction", "design strength", "shear span", "loaded plate"]
    return [header[: len(rows[0])], *rows] if rows else []


def check_rows(explained: Calculation) -> list[Row]:
    found = explained.checks

    def row(check: Check) -> Row:
        remarks = ["governs"] * (len(found) > 1 and check is reported(found))
        remarks = ["exceeded"] * check.is_exceeded + remarks
        remarks += [f"sized to match the {check.sized_to}"] * bool(check.sized_to)
        remarks += ["beside the model's own checks"] * check.is_extra
        remarks += [f"under {check.under}"] * bool(check.under)
        demand, capacity = (
            with_unit(x, "kN", explained.units) for x in (check.demand, check.strength)
        )
        name = (check.end and f"{check.end}: ") + _PLACES.get(check.name, check.name)
        remark = "; ".join(remarks)
        return Row(name, check.clause, demand, capacity, check.rounded, remark, check.is_exceeded)

    return list(map(row, found))


def _of_the_truss(explained: Calculation) -> list[Limit]:
    """The conditions of a code's range on the beam's shape, which its formula flags itself."""
    model = explained.model
    spans = explained.spans or (explained.working,)
    if not (code := model.code):
        return []
    found = []
    if not explained.spans:  # under a load it is among the limits already
        found.append(Limit("a_d", spans[0]["a_d"], model.ranges["a_d"][1], False, "", ""))
    for i, end in enumerate(explained.ends if code.least_angle else ()):
        place = "" if end in ("each end", "near span") else f"the {end}"
        clause = code.clauses.get("angle", "")
        sides = slice(i, i + 1) if len(spans) > 1 else slice(None)
        others = (x for arch in explained.arches if arch.counts for x in arch.ends[sides])
        theta = min(x["theta"] for x in (spans[i], *others))
        found.append(Limit("theta", theta, code.least_angle, True, "", clause, place=place))
    return found


def limit_rows(explained: Calculation) -> list[Row]:
    """Each of the code's limits as a check, and then those that could not be judged."""
    model = explained.model
    rows = []
    for limit in (*explained.limits, *_of_the_truss(explained)):
        is_a_repeat = limit.place == "the far span" and len(explained.spans) < 2
        if limit.holds and (is_a_repeat or math.isinf(limit.value)):
            continue
        value = value_in_words(model, limit, explained.units)
        bound = f"{'≥' if limit.is_least else '≤'} {bound_in_words(model, limit, explained.units)}"
        result = "met" if limit.holds else "broken"
        remark = ""
        if limit.holds and not limit._replace(waived=False).holds:
            result = "waived"
            remark = limit.unless
        elif len(explained.arches) > 1 and limit.name in _OF_THE_LOADING:
            remark = "the worst of all the loadings"
        name = ", ".join(filter(None, [_LIMITED[limit.name], limit.place.removeprefix("the ")]))
        clause = limit.clause or _NO_CLAUSE
        rows.append(Row(name, clause, value, bound, result, remark, not limit.holds))
    for name in explained.unjudged:
        web = model.code.web_steel(explained.working.__getitem__)  # type: ignore[union-attr]
        bound = with_unit(float(web.spacing), "mm", explained.units)  # type: ignore[arg-type]
        bound = f"≤ {web.spacing_rule and f'{web.spacing_rule} = '}{bound}"
        rows.append(Row(_LIMITED[name], web.spacing_clause, "not given", bound, "not judged"))
    return rows


def note_on_our_limits(limits: Sequence[Row]) -> str:
    """What must follow these rows, if one of them comes from no code."""
    return _OUR_OWN if any(row.clause == _NO_CLAUSE for row in limits) else ""
