"""The calculation sheet: one member's working as a page to print, sign and file."""

import base64
import math
from collections.abc import Mapping

from kernels.definition.model import PROVENANCES
from kernels.errors import unknown
from kernels.variables.units import with_unit
from studies.explanation import algebra, rows
from studies.explanation.calculation import Calculation
from studies.explanation.written_steps import Working
from studies.figures.style import render
from studies.pages import template
from sweep import __version__

TITLE_BLOCK = ("project", "member", "date", "author", "checker")


def _tie_forces(explained: Calculation) -> list[tuple[str, str]]:
    """What must be anchored at each support."""
    places = (
        ("the near support", "the far support") if len(explained.spans) > 1 else ("each support",)
    )
    return [
        (with_unit(x["tie_force"], "kN", explained.units), place)
        for x, place in zip(explained.spans, places, strict=False)
        if math.isfinite(x.get("tie_force", math.nan))
    ]


def sheet(
    explained: Calculation, title: str, block: Mapping[str, str], whole_page: bool = True
) -> str:
    """The page. Without `whole_page` it is a fragment, for a notebook."""
    for key in block.keys() - set(TITLE_BLOCK):
        raise unknown("entry of the title block", key, TITLE_BLOCK)
    model, working = explained.model, Working(explained)
    can_draw = model.kind != "general" and not math.isnan(explained.values[model.main])
    drawing = base64.b64encode(render(explained.draw(), "svg")).decode() if can_draw else ""
    left_out = set(explained.stood_for)
    if not explained.is_factored:
        left_out |= {*model.factors, "phi_c", "phi_s", *({"phi"} - explained.inputs.keys())}
    steps = list(working.steps())
    far_steps = list(Working(explained, is_far=True).steps()) if len(explained.spans) > 1 else []
    results = [model.main, *["V_design"] * ("phi" not in explained.inputs)]
    results += [] if model.checks_tie else ["V_flexure"]
    return template("explanation/sheet.html").render(
        whole_page=whole_page,
        title=title or f"Strut-and-tie calculation: {model.label}",
        block={key: block.get(key, "") for key in TITLE_BLOCK} if whole_page else {},
        model=model,
        provenance=PROVENANCES[model.provenance],
        version=__version__,
        explained=explained,
        drawing=drawing,
        inputs=[row for row in rows.input_rows(explained) if row.name not in left_out],
        symbol=working.symbol,
        steps=steps,
        far_steps=[step for step in far_steps if step not in steps],
        checks=rows.check_rows(explained),
        limits=rows.limit_rows(explained),
        tie_forces=_tie_forces(explained),
        rule=algebra.in_words,
        results=[
            (model.output(k).meaning, explained.shown(k, explained.values[k]))
            for k in results
            if k in explained.values
        ],
    )
