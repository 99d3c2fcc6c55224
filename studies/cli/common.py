"""Options and helpers that several commands share."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Option

Many = list[str] | None

Overwrite = Annotated[bool, Option("--overwrite", help="Replace what strutsweep wrote before.")]
Include = Annotated[
    list[Path] | None, Option(metavar="FILE", help="A Python file of your models, or a saved fit.")
]
Formats = Annotated[Many, Option("--format", metavar="png|svg|pdf", help="Formats for figures.")]
Units = Annotated[str | None, Option(metavar="SI|US", help="US is in, psi, ksi and kip.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
InTitleBlock = Annotated[str, Option(help="For the sheet's title block.")]
Combinations = Annotated[
    Many, Option(metavar="FACTORS", help='Such as "dead=1.2,live=1.6". Repeat it for each one.')
]
ModelNames = Annotated[Many, Option("--model", "-m", metavar="NAME", help="May be repeated.")]
Outputs = Annotated[
    Many,
    Option(
        "--output", "--outputs", metavar="NAMES", help="May be repeated, or a list with commas."
    ),
]


def factors(combinations: Many) -> list[dict[str, str]]:
    """The factor on each load case, from arguments such as "dead=1.2,live=1.6"."""
    return [pairs(text.split(",")) for text in combinations or ()]


def pairs(items: Many, form: str = "NAME=VALUE") -> dict[str, str]:
    """Arguments such as fc=35, as a dict. A VALUE, or else THEIRS, may hold "=" itself."""
    from kernels import InputError

    found: dict[str, str] = {}
    for item in items or ():
        parts = item.rpartition("=") if form.startswith("THEIRS") else item.partition("=")
        name, _, value = (part.strip() for part in parts)
        if not name or not value:
            raise InputError(f"'{item}' is not of the form {form}. Quote it if it has spaces.")
        if name in found:
            raise InputError(f"{name} is given twice. Keep one.")
        found[name] = value
    return found


def listed(items: Many) -> list[str]:
    """Names from a repeated option, each of which may be a list with commas."""
    return [name.strip() for item in items or () for name in item.split(",") if name.strip()]


def load(files: list[Path] | None) -> None:
    for file in files or ():
        from studies.study_files.including import include

        include(file)


def tell(lines: Iterable[str]) -> None:
    """Write to standard error, which keeps standard output for results."""
    print("\n".join(lines), file=sys.stderr)


def _cell(value: Any) -> str:
    if value is None:
        return "-"
    return f"{value:.3f}" if isinstance(value, float) else str(value)


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Aligned columns that are never wrapped or cut, with numbers to the right."""
    from rich.console import Console
    from rich.table import Table

    rows = list(rows)
    table = Table(box=None, pad_edge=False)
    for i, title in enumerate(header):
        is_text = any(isinstance(row[i], str) for row in rows)
        table.add_column(title, justify="left" if is_text else "right", no_wrap=True)
    for row in rows:
        table.add_row(*map(_cell, row))
    console = Console(width=10_000, markup=False, highlight=False, emoji=False)
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def save_figure(figure: Any, path: Path, overwrite: bool) -> None:
    from studies.disk.folder import check_free
    from studies.figures.style import render
    from sweep.inner import write_whole

    data = render(figure, path.suffix.lower().lstrip("."))
    check_free(path, overwrite)
    write_whole(path, data)
    print(f"Wrote {path}")
