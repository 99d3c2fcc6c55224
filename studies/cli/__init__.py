"""The `strutsweep` command. Each command imports what it needs, so that `--help` is quick."""

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

from studies.cli import members, results, runs, tables

__all__ = ["main"]

app = typer.Typer(
    help="Strut-and-tie models of deep beams, over millions of designs.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    runs.demo,
    runs.new,
    runs.run,
    members.models,
    members.explain,
    tables.predict,
    tables.validate,
    tables.fit,
    results.info,
    results.plot,
    results.export,
):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from sweep import __version__

        print(f"strutsweep {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show it.")
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """A user's mistake exits with 2 and one message."""
    gc.set_threshold(200_000)  # importing the libraries sets off a second of needless collection
    atexit.register(gc.freeze)  # and so does leaving
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a redirected stream on Windows has no Greek
            stream.reconfigure(encoding="utf-8")
    try:
        app(arguments, prog_name="strutsweep")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (OSError, ValueError) as error:
        from kernels import InputError

        if not isinstance(error, InputError | OSError):
            raise
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
