"""`demo`, `new` and `run`."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from studies.cli.common import Formats, Include, Overwrite, Units, listed, load, tell
from studies.cli.xarray_imports import put_off_xarrays_imports

if TYPE_CHECKING:
    from studies.study_files.running import Run, Wanted

DEMO = Path(__file__).parent.parent / "kinds" / "sweep" / "demo.toml"

WhichFigures = Annotated[str, Option(metavar="all|main|none", help="Which figures to draw.")]


def _dry_run(job: Any, workers: int | None, chunk_size: int | None) -> None:
    from sweep.inner import estimate, size_text

    found = estimate(job, workers, chunk_size)
    print(f"points  {len(job.models) * job.grid.size:,}")
    print(f"chunks  {found.chunks:,}")
    print(f"disk    about {size_text(found.disk_bytes)}, at most {size_text(found.raw_bytes)}")
    print(f"time    about {_duration(found.seconds)} on this machine, before figures")


def _duration(seconds: float) -> str:
    unit, size = ("h", 3600) if seconds > 7200 else ("min", 60) if seconds > 120 else ("s", 1)
    return f"{seconds / size:.3g} {unit}"


@contextmanager
def _progress_bar(title: str) -> Iterator[Callable[[int, int], None] | None]:
    """The function that moves a bar, if there is a terminal to show one."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(title, total=None)
        yield lambda finished, total: bar.update(task, completed=finished, total=total)


def _findings(done: "Run") -> Iterator[str]:
    from studies.kinds import kind_of
    from studies.report import summary

    job = done.job
    found, total = done.chunks
    points = f"{len(job.models) * job.grid.size:,} points"
    models = ", ".join(model.name for model in job.models)
    if found == total:
        yield f"Already finished: {points} of {models}. Nothing was computed."
    else:
        resumed = f" (resumed: {found:,} of {total:,} chunks were finished)" if found else ""
        yield f"{job.kind.capitalize()}: {points} of {models} in {_duration(done.seconds)}{resumed}"
    for answer in kind_of(done.results).answers(done.results, job):
        yield f"  {answer}"
    yield f"Defaults: {summary.stated(done.results.attrs)['defaults']}"
    yield f"Flags: {', '.join(summary.flag_lines(done.flags, done.results['status'].size))}"
    for remark in summary.remarks(done.results):
        yield f"Note: {remark}"


def _run(
    job: Any, record: Any, out: str, wanted: "Wanted", overwrite: bool, **execution: Any
) -> None:
    from studies.disk.folder import STORE
    from studies.study_files.running import run_job, write_figures_and_report
    from sweep.inner import without_secrets

    put_off_xarrays_imports()
    try:
        with _progress_bar(job.kind) as show:
            done = run_job(job, record, out, overwrite, show, **execution)
        with suppress(BrokenPipeError):  # a reader that has left must not cost the figures
            print("\n".join(_findings(done)), flush=True)
        written = write_figures_and_report(done, wanted, execution.get("workers"))
    except KeyboardInterrupt:
        without = ", without --overwrite," if overwrite else ""
        tell([f"Stopped. Finished chunks are kept: run the same command{without} to resume."])
        raise Exit(130) from None
    if written:
        names = ", ".join([STORE, done.record_folder, *written])
        print(f"Wrote to {without_secrets(out)}: {names}")


def demo(
    out: Annotated[str, Option(metavar="DIR", help="Where to write.")] = "demo",
    figures: WhichFigures = "all",
    overwrite: Overwrite = False,
) -> None:
    """Run a million-point sweep, and leave its store, maps and report."""
    from studies.study_files.reading import read_with_record
    from studies.study_files.running import Wanted

    _run(*read_with_record(DEMO), out, Wanted.of(figures, ()), overwrite)


def new(
    kind: Annotated[str, Argument(help="sweep, sensitivity, reliability, design or optimise.")],
    file: Annotated[Path | None, Argument(help="By default KIND.toml.")] = None,
    include: Include = None,
    overwrite: Overwrite = False,
) -> None:
    """Write a commented study file to start from."""
    from kernels import InputError
    from studies.disk.folder import check_free
    from studies.kinds import KINDS
    from studies.options import one_of
    from sweep.inner import write_whole

    load(include)
    if (template := KINDS[one_of("kind", kind, KINDS)].template) is None:
        raise InputError(f"The kind {kind} has no template.")
    file = file or Path(f"{kind}.toml")
    check_free(file, overwrite)
    write_whole(file, template.read_bytes())
    print(f"Wrote {file}. Edit it, then: strutsweep run {file} --out {file.stem}_results")


def run(
    study: Annotated[Path, Argument(help="A study file.")],
    out: Annotated[str | None, Option(metavar="DIR", help="A folder or an fsspec URL.")] = None,
    scheduler: Annotated[str, Option(help="threads, processes or a dask address.")] = "threads",
    workers: Annotated[int | None, Option(help="By default, one for each core.")] = None,
    chunk_size: Annotated[int | None, Option(help="Cells in a chunk.")] = None,
    figures: WhichFigures = "all",
    formats: Formats = None,
    units: Units = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Estimate size and time only.")] = False,
    overwrite: Overwrite = False,
) -> None:
    """Run a study file, or resume it, into a store, figures and a report."""
    from kernels import InputError, InputWarning
    from studies.study_files.reading import read_with_record
    from studies.study_files.running import Wanted

    warnings.simplefilter("always", InputWarning)  # `main` shows each, and then undoes this
    wanted = Wanted.of(figures, listed(formats))
    job, record = read_with_record(study, units)
    if dry_run:
        _dry_run(job, workers, chunk_size)
    elif out is None:
        raise InputError("Say where the results go, with --out DIR.")
    else:
        execution = {"scheduler": scheduler, "workers": workers, "chunk_size": chunk_size}
        _run(job, record, out, wanted, overwrite, **execution)
