"""Each page of the manual opens with a complete example, which runs and prints what it shows.

The example is the blocks above the page's first subheading. A block is saved as a file if the
paragraph before it names one of its type, such as `girder.toml`. Otherwise `sh` and `python` blocks
are run, and each line of a `text` block, but for "...", must have been printed.
"""

import re
import shlex
from pathlib import Path

import pytest

from tests.support import ROOT

FOR_LOOK_UP = {
    "api", "architecture", "contributing", "gallery", "index", "performance", "symbols", "tutorial",
}  # fmt: skip
PAGES = [
    page.relative_to(ROOT / "docs").as_posix()
    for page in sorted((ROOT / "docs").rglob("*.md"))
    if page.stem not in FOR_LOOK_UP and not page.stem.endswith("_methods")
]
SUFFIXES = {"csv": "csv", "python": "py", "toml": "toml"}


def opening_blocks(page):
    """The language and text of each block of the opening, with the paragraph before it."""
    opening = (ROOT / "docs" / page).read_text("utf-8").split("\n## ")[0]
    for prose, language, text in re.findall(r"(.*?)```(\w+)\n(.*?)```", opening, re.S):
        yield language, text, prose.strip().split("\n\n")[-1]


def single_spaced(text):
    return " ".join(text.split())


@pytest.mark.parametrize("page", PAGES)
def test_the_opening_example_runs(page, cli, capsys):
    printed = []
    scope = {"__name__": "notebook"}
    for language, text, paragraph in opening_blocks(page):
        if names := re.findall(rf"`(\w+\.{SUFFIXES.get(language, language)})`", paragraph):
            Path(names[0]).write_text(text, "utf-8")
        elif language == "python":
            exec(text, scope)
            printed.append(capsys.readouterr().out)
        elif language == "sh":
            for line in text.replace("\\\n", "").splitlines():
                program, *arguments = shlex.split(line, comments=True)
                assert program == "strutsweep"
                outcome = cli(*arguments, code=1 if "# exits with 1" in line else 0)
                printed.append(outcome.out + outcome.err)
        else:
            assert language == "text", "name the file that this block is saved as"
            for line in text.splitlines():
                for part in line.split("..."):
                    assert single_spaced(part) in single_spaced(" ".join(printed))
    assert printed, "the page has no example above its first subheading"
