"""A Sphinx extension that gives each row of the symbols page an anchor, and the search its list.

Sphinx's own index cannot hold symbols. It drops "As" as a common word, cuts a/d at the stroke, and
does not tell D from d. A scorer can only reorder what that index finds.
"""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from docutils import nodes

import kernels
from studies.explanation.algebra import symbol

PAGE = "symbols"


def _plain(html: str) -> str:
    return re.sub("</su[bp]>", "", html).replace("<sub>", "_").replace("<sup>", "^")


def _tables(page: nodes.document) -> Iterator[tuple[nodes.table, list[nodes.row]]]:
    """Each table of symbols, with the rows under its header."""
    for table in page.findall(nodes.table):
        header, *rows = table.findall(nodes.row)
        if header[0].astext() == "symbol":
            yield table, rows


def _add_anchors(app: Any, page: nodes.document) -> None:
    if app.env.docname != PAGE:
        return
    uses: Counter[str] = Counter()
    for table, rows in _tables(page):
        table["classes"].append("symbols")
        for row in rows:
            anchor = "-".join(["symbol", *re.findall(r"\w+", _plain(row[0].astext()))])
            uses[anchor] += 1
            row["ids"].append(anchor if uses[anchor] == 1 else f"{anchor}-{uses[anchor]}")


def _definition(row: nodes.row) -> dict[str, Any]:
    symbols, names, meaning, unit = (_plain(cell.astext()) for cell in row)
    listed = [name for name in names.split(", ") if name]
    inputs = [kernels.INPUTS[name] for name in listed if name in kernels.INPUTS]
    return {
        "anchor": row["ids"][0],
        "title": f"{symbols}: {meaning}",
        "remark": "; ".join(filter(None, [names and f"name: {names}", unit and f"unit: {unit}"])),
        "names": listed,
        "symbols": [x for x in symbols.split(", ") if x != "…"],
        "others": [x for entry in inputs for x in (_plain(symbol(entry.symbol)), *entry.spellings)],
    }


def _add_to_the_search(app: Any, name: str, *_: Any) -> None:
    if name == "search":
        found = [_definition(x) for _, rows in _tables(app.env.get_doctree(PAGE)) for x in rows]
        app.add_js_file(None, body=f"const DEFINITIONS = {json.dumps(found)};")
        app.add_js_file("symbol_search.js", loading_method="defer")  # so after Sphinx's script


def setup(app: Any) -> dict[str, bool]:
    app.connect("doctree-read", _add_anchors)
    app.connect("html-page-context", _add_to_the_search)
    return {"parallel_read_safe": True}
