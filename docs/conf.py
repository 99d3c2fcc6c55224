"""Sphinx's settings. `sphinx-build -W docs site` builds the manual."""

import re
import sys
from pathlib import Path
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers import TextLexer
from sphinx.errors import ExtensionError

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT))

from sweep import __version__  # noqa: E402

project, release = "strutsweep", __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_default_options = {"members": True, "inherited-members": "tuple, int, dict, BaseException"}
autodoc_typehints = "none"  # the docstrings give the types in words
napoleon_use_ivar = True
napoleon_use_rtype = False
default_role = "code"
smartquotes = False  # which would turn --set into a dash

html_theme = "furo"
html_title = f"strutsweep {release}"
html_math_renderer = "mathml"
html_show_copyright = html_copy_source = False

#: Only a font that is made for mathematics stretches its brackets and roots.
FONTS = "'Cambria Math', 'STIX Two Math', 'Latin Modern Math', 'DejaVu Math TeX Gyre', math"
#: Pages that lie outside docs/, by the name of the page that shows each on the site.
OUTSIDE = {"index": "README.md", "contributing": "CONTRIBUTING.md"}


def _with_pages_from_outside(_: Any, name: str, source: list[str]) -> None:
    """Their links are written for the repository, where they work as they stand."""
    if name in OUTSIDE:
        text = (ROOT / OUTSIDE[name]).read_text("utf-8").replace("](tests/", "](../tests/")
        source[0] = text.replace("](docs/", "](") + source[0].partition("<!-- site -->")[2]
    for page, file in OUTSIDE.items():
        source[0] = re.sub(rf"\]\((\.\./)*{file}", f"](/{page}.md", source[0])


def _typeset(writer: Any, node: nodes.Element) -> None:
    """As MathML, which browsers draw with no script from elsewhere."""
    is_block = isinstance(node, nodes.math_block)
    mathml = convert(node.astext(), display="block" if is_block else "inline")
    if unknown := re.search(r">(\\\w+)<", mathml):
        raise ExtensionError(f"{unknown[1]} cannot be typeset, in: {node.astext()}")
    wide = '<div style="overflow-x: auto; padding: .4em 0; font-size: 1.1em">{}</div>'
    mathml = mathml.replace("<math ", f'<math style="font-family: {FONTS}" ', 1)
    mathml = re.sub(
        "<mi>(sin|cos|tan|cot|ln|exp)</mi>", r'<mo lspace=".17em" rspace=".1em">\1</mo>', mathml
    )
    writer.body.append(wide.format(mathml) if is_block else mathml)
    raise nodes.SkipNode


def setup(app: Any) -> None:
    app.connect("source-read", _with_pages_from_outside)
    app.add_lexer("csv", TextLexer)
    app.add_html_math_renderer("mathml", (_typeset, None), (_typeset, None))
