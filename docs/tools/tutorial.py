"""Follow the tutorial as a reader would, to check what it shows and to make its pictures.

Run it as python -m docs.tools.tutorial. A `toml` block is saved as the file that the paragraph
before it names. A picture is the file of the same name that a command wrote.
"""

import io
import re
import shlex
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

from studies.cli import main

PAGE = Path(__file__).parents[1] / "tutorial.md"
SHRUNK_BY = 2  # the commands draw at 300 dpi, which is more than a page needs


def _printed_by(command: str) -> str:
    program, *arguments = shlex.split(command)
    assert program == "strutsweep", command
    printed = io.StringIO()
    with redirect_stdout(printed), redirect_stderr(printed):
        try:
            main(arguments)
        except SystemExit as stop:
            assert not stop.code, f"{command}\n{printed.getvalue()}"
    return printed.getvalue()


def follow() -> list[tuple[str, str]]:
    """Work in the current folder. Give each output shown, with what the block before it printed."""
    outputs = []
    printed = ""
    blocks = re.findall(r"(.*?)```(\w+)\n(.*?)```", PAGE.read_text("utf-8"), re.S)
    for prose, language, text in blocks:
        if language == "sh":
            printed = "".join(map(_printed_by, text.replace("\\\n", "").splitlines()))
        elif language == "text":
            outputs.append((text, printed))
        else:
            paragraph = prose.strip().split("\n\n")[-1]
            (name,) = re.findall(rf"`(\w+\.{language})`", paragraph)
            Path(name).write_text(text, "utf-8")
    return outputs


def pictures() -> list[Path]:
    """Where the page looks for each."""
    return [PAGE.parent / x for x in re.findall(r"!\[.*?\]\((.+?)\)", PAGE.read_text("utf-8"))]


def draw_tutorial() -> None:
    with TemporaryDirectory() as scratch, chdir(scratch):
        follow()
        for path in pictures():
            (written,) = Path().rglob(path.name)
            with Image.open(written) as drawn:
                drawn.convert("RGB").reduce(SHRUNK_BY).save(path, optimize=True)


if __name__ == "__main__":
    draw_tutorial()
