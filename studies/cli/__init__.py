"""The `strutsweep` command. Each command imports what it needs, so that `--help` is quick."""

import atexit
import gc
import os
import sys
import warnings
from typing import Annotated

import typer

from studies.cli import explain, models, results, runs, tables
from studies.cli.grouped_help import GroupedHelp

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
    runs.demo, runs.new, runs.run, models.models, explain.explain, tables.check, tables.predict,
    tables.validate, tables.fit, tables.reproduce, results.info, results.plot, results.export,
):  # fmt: skip
    app.command(cls=GroupedHelp)(command)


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


def _fail(message: object) -> None:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(2)


def _show_warning(message: object, *_: object, **__: object) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def _as_utf8(argument: str) -> str:
    """Text typed in the C locale arrives undecoded. A path must stay so, to be found."""
    is_setting = "=" in argument and not os.path.lexists(argument.partition("=")[2])
    if not is_setting or argument.startswith("--out"):
        return argument
    return argument.encode("utf-8", "surrogateescape").decode("utf-8", "replace")


def main(arguments: list[str] | None = None) -> None:
    """A user's mistake exits with 2 and one message."""
    gc.set_threshold(200_000)  # importing the libraries sets off a second of needless collection
    atexit.register(gc.freeze)  # and so does leaving
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a redirected stream on Windows has no Greek
            stream.reconfigure(encoding="utf-8", errors="surrogateescape")
    arguments = [*map(_as_utf8, sys.argv[1:] if arguments is None else arguments)]
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            app(arguments, prog_name="strutsweep")
    except UnicodeEncodeError as error:
        _fail(f"This locale cannot name the file {error.object}. Set PYTHONUTF8=1, or rename it.")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (OSError, ValueError) as error:
        from kernels import InputError

        if not isinstance(error, InputError | OSError):
            raise
        _fail(error.with_command(arguments) if hasattr(error, "with_command") else error)
