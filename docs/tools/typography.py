"""A Sphinx extension that sets some plain text as a printed manual would."""

import re
from html import escape
from typing import Any

from docutils import nodes

SYMBOL = re.compile(r"(?<![^\W\d])([^\W\d_]′?)_([^\W_]+)\b")
#: The underscore stays, unseen, so that a search for w_s still finds the page.
WITH_A_SUBSCRIPT = r"\1<sub><span hidden>_</span>\2</sub>"


def _set(_: Any, page: nodes.document, name: str) -> None:
    for text in list(page.findall(nodes.Text)):
        if name == "api" and " -- " in text:  # Sphinx puts this before each description
            text.parent.replace(text, nodes.Text(text.replace(" -- ", " – ")))
        # Elsewhere a word such as V_u is often a name to be typed, and not a symbol.
        elif name.startswith("models/") and isinstance(text.parent, nodes.paragraph):
            html, count = SYMBOL.subn(WITH_A_SUBSCRIPT, escape(text.astext(), quote=False))
            if count:
                text.parent.replace(text, nodes.raw("", html, format="html"))


def setup(app: Any) -> dict[str, bool]:
    app.connect("doctree-resolved", _set)
    return {"parallel_read_safe": True}
