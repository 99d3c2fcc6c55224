"""A Sphinx extension that typesets equations as MathML, which needs no script from elsewhere.

Browsers do not break MathML into lines, so a displayed equation is cut into pieces that can wrap.
"""

import re
from typing import Any
from xml.etree.ElementTree import Element, fromstring, tostring

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.errors import ExtensionError

#: A new line may start with one of these, so that it plainly continues the line above.
SIGNS = {"=", "<", ">", "≤", "≥", "+", "−", "×"}
QUADS = {"1em", "2em"}


def _mathml(tex: str, display: str) -> str:
    mathml = convert(tex, display=display)
    if unknown := re.search(r">(\\\w+)<", mathml):
        raise ExtensionError(f"{unknown[1]} cannot be typeset, in: {tex}")
    mathml = re.sub(' xmlns="[^"]*"', "", mathml)
    return re.sub(
        "<mi>(sin|cos|tan|cot|ln|exp)</mi>", r'<mo lspace=".17em" rspace=".1em">\1</mo>', mathml
    )


def _statements(row: Element) -> list[list[Element]]:
    """The parts that a \\quad sets apart, cut after commas and before signs outside brackets."""
    statements: list[list[Element]] = [[]]
    depth = 0
    for part in row:
        pieces = statements[-1]
        if not depth and part.tag == "mspace" and part.get("width") in QUADS:
            statements.append([])
            continue
        follows_a_term = bool(pieces) and pieces[-1][-1].text not in SIGNS
        starts_a_piece = not depth and follows_a_term and part.text in SIGNS
        if starts_a_piece:
            part.set("form", "infix")  # or it would be spaced as the sign of a number
        if starts_a_piece or not pieces or pieces[-1][-1].text == ",":
            pieces.append(Element("math", displaystyle="true"))
        pieces[-1].append(part)
        text = "".join(part.itertext())
        depth += sum(map(text.count, "([{")) - sum(map(text.count, ")]}"))
    return statements


def _inline(writer: Any, node: nodes.math) -> None:
    writer.body.append(_mathml(node.astext(), "inline"))
    raise nodes.SkipNode


def _displayed(writer: Any, node: nodes.math_block) -> None:
    (row,) = fromstring(_mathml(node.astext(), "block"))
    writer.body.append('<div class="equation">')
    for pieces in _statements(row):
        spans = (f"<span>{tostring(piece, encoding='unicode')}</span>" for piece in pieces)
        writer.body.append(f"<div>{''.join(spans)}</div>")
    writer.body.append("</div>")
    raise nodes.SkipNode


def setup(app: Any) -> dict[str, bool]:
    app.add_html_math_renderer("mathml", (_inline, None), (_displayed, None))
    return {"parallel_read_safe": True}
