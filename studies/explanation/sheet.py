"""The calculation sheet: one member's working as a page to print, sign and file."""

import base64
import math
from collections.abc import Iterator, Mapping

from markupsafe import Markup

from kernels.errors import unknown
from kernels.inner.models import PROVENANCES
from kernels.inner.values import with_unit
from studies.explanation import algebra, rows
from studies.explanation.calculation import Calculation, tie_force
from studies.explanation.written_steps import Step, Working
from studies.figures.style import render
from studies.pages import template
from studies.results.sentences import Sentences
from sweep import __version__

TITLE_BLOCK = ("project", "member", "date", "author", "checker")


def _tie_force(explained: Calculation) -> str:
    """What must be anchored: the greatest at either end, under any combination."""
    if "tie_force" not in explained.working:
        return ""
    forces = {
        tie_force(end): arch.name
        for arch in explained.arches
        for end in arch.ends
        if end["theta"] > 0
    }
    if not forces:
        return ""
    force, combination = max(forces.items())
    text = with_unit(force, "kN", explained.units).replace(" ", "\u00a0")
    return f"{text} (under {combination})" if combination and len(explained.arches) > 1 else text


def _of_each_end(explained: Calculation) -> Iterator[tuple[str, str]]:
    """Its design strength, and any lower one that a check beside the model's own gives."""
    checks = explained.checks
    for end, reaction, strength, *_ in rows.end_rows(explained)[1:]:
        words = f"{end}: reaction {reaction}, design strength"
        its_checks = [check for check in checks if check.end in ("", end)]
        extras = [check for check in its_checks if check.is_extra and not check.under]
        by_the_model = max(check.utilisation for check in its_checks if not check.is_extra)
        worst = max(extras, key=lambda check: check.utilisation, default=None)
        if worst and worst.utilisation > by_the_model:
            lower = explained.shown("V_u", worst.strength)
            yield f"{words} {strength}, but by {worst.name} only", lower
        else:
            yield words, strength


def _strengths(explained: Calculation) -> list[tuple[str, str]]:
    """For the verdict box. Under a load, each end's strength is the one that its steps end in."""
    model = explained.model
    if explained.spans and model.kind == "beam":
        return list(_of_each_end(explained))
    if explained.spans:
        return [("design strength:", rows.end_rows(explained)[1][2])]
    names = [model.main, "V_design"]
    if not model.checks_tie:
        names.append("V_flexure")
    values = {name: explained.values[name] for name in names if name in explained.values}
    return [(f"{model.output(k).meaning}:", explained.shown(k, x)) for k, x in values.items()]


def _nominal(explained: Calculation) -> str:
    """The strength before its factors, where one figure serves the whole member."""
    main = explained.model.main
    return explained.shown(main, explained.values[main]) if len(explained.spans) == 1 else ""


def _loads_assumed(explained: Calculation) -> str:
    """What the check takes the loads to be."""
    if not explained.spans or explained.model.kind != "beam":
        return ""
    said = []
    if "V_u" in explained.inputs.keys() - explained.stood_for.keys():
        said.append("The shear given is taken as coming from a point load at a.")
    if explained.arch and explained.arch.is_simple:
        said.append("No uniform load or self-weight is added to the loads given.")
    elif not explained.own_weight:
        said.append("No self-weight is added to the loads given.")
    if explained.arch and explained.arch.is_clear_span:
        said.append(
            "The drawing and the steps leave out the loads over the supports. The table of "
            "combinations gives the whole reactions."
        )
    if all(check.name != "bearing" for check in explained.checks):
        said.append("This model does not check the bearings.")
    return " ".join([*said, "Every load acts on the top face."])


def _css_text(text: str) -> Markup:
    """Users' text within a CSS string, where it can end neither the string nor the style."""
    return Markup("".join(x if x.isalnum() else f"\\{ord(x):06x}" for x in text))


def _drawing(explained: Calculation) -> str:
    """The member as SVG in base 64. Empty if there is no truss to draw."""
    model = explained.model
    if model.kind == "general" or math.isnan(explained.values[model.main]):
        return ""
    svg = render(explained.draw(), "svg")
    return base64.b64encode(svg).decode()


def _input_rows(explained: Calculation) -> list[rows.InputRow]:
    """The inputs, without those that the steps work out and those that play no part."""
    model = explained.model
    left_out = set(explained.stood_for)
    if explained.inputs.get("main_bar_diameter") and not model.code:  # only a code reads it
        left_out.add("main_bar_diameter")
    if not explained.is_factored:
        left_out |= {*model.factors, "phi_c", "phi_s"}
        if "phi" not in explained.inputs:
            left_out.add("phi")
    return [row for row in rows.input_rows(explained) if row.name not in left_out]


def _far_steps(explained: Calculation, near_steps: list[Step]) -> list[Step]:
    """The steps of the second end that differ from those of the first."""
    if len(explained.spans) < 2:
        return []
    far_end = Working(explained, is_far=True)
    return [step for step in far_end.steps() if step not in near_steps]


def _code_notes(explained: Calculation) -> str:
    """What the model's design code assumes, and any remark on working it in US units."""
    code = explained.model.code
    if not code:
        return ""
    on_units = code.in_us_units if explained.units == "US" else ""
    return f"{code.assumes} {on_units}"


def sheet(
    explained: Calculation, title: str, block: Mapping[str, str], whole_page: bool = True
) -> str:
    """The page, as HTML. Without `whole_page` it is a fragment, for a notebook.

    `block` fills in the title block, by the keys of `TITLE_BLOCK`.
    """
    for key in block.keys() - set(TITLE_BLOCK):
        raise unknown("entry of the title block", key, TITLE_BLOCK)
    model = explained.model
    working = Working(explained)
    drawing = _drawing(explained)
    steps = list(working.steps())
    far_steps = _far_steps(explained, steps)
    limits = rows.limit_rows(explained)
    title_block = {key: block.get(key, "") for key in TITLE_BLOCK}
    running_head = " · ".join(block[key] for key in ("project", "member") if block.get(key))
    return template("explanation/sheet.html").render(
        whole_page=whole_page,
        title=title or f"Strut-and-tie calculation: {model.label}",
        running_head=running_head,
        page_head=_css_text(running_head or title),
        block=title_block if whole_page else {},
        model=model,
        provenance=PROVENANCES[model.provenance],
        version=__version__,
        explained=explained,
        words=Sentences(explained.notation).html,
        drawing=drawing,
        inputs=_input_rows(explained),
        symbol=working.input_symbol,
        loads=rows.load_rows(explained),
        combinations=rows.combination_rows(explained),
        steps=steps,
        far_steps=far_steps,
        checks=rows.check_rows(explained),
        limits=limits,
        our_limits=rows.note_on_our_limits(limits),
        tie_force=_tie_force(explained),
        loads_assumed=_loads_assumed(explained),
        code_notes=_code_notes(explained),
        rule=algebra.in_words,
        results=_strengths(explained),
        nominal=_nominal(explained),
    )
