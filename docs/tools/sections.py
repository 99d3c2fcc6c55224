"""The generated parts of a page."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def replace_section(page: Path, name: str, text: str) -> None:
    """Put `text` between a page's `<!-- name -->` and `<!-- end -->` marks."""
    pattern = rf"(<!-- {name} -->\n).*?(<!-- end -->)"
    new, count = re.subn(
        pattern, lambda m: f"{m[1]}{text}\n{m[2]}", page.read_text("utf-8"), flags=re.S
    )
    if count != 1:
        raise ValueError(f"{page} needs one section marked {name}.")
    page.write_text(new, "utf-8")
