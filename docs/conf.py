"""Sphinx's settings. `sphinx-build -W docs site` builds the manual."""

import re
import sys
from pathlib import Path
from typing import Any

from pygments.lexers import TextLexer

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT))

from sweep import __version__  # noqa: E402

project, release = "strutsweep", __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
extensions += ["docs.tools.definitions", "docs.tools.equations", "docs.tools.typography"]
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
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_js_files = ["cut_off.js"]
html_show_copyright = html_copy_source = False

#: Pages that lie outside docs/, by the name of the page that shows each on the site.
OUTSIDE = {"index": "README.md", "contributing": "CONTRIBUTING.md"}


def _with_pages_from_outside(_: Any, name: str, source: list[str]) -> None:
    """Their links are written for the repository, where they work as they stand."""
    if name in OUTSIDE:
        text = (ROOT / OUTSIDE[name]).read_text("utf-8").replace("](tests/", "](../tests/")
        source[0] = text.replace("](docs/", "](") + source[0].partition("<!-- site -->")[2]
    for page, file in OUTSIDE.items():
        source[0] = re.sub(rf"\]\((\.\./)*{file}", f"](/{page}.md", source[0])


def setup(app: Any) -> None:
    app.connect("source-read", _with_pages_from_outside)
    app.add_lexer("csv", TextLexer)
