"""`demo`, `new` and `run`."""

import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from studies.cli.common import Formats, Include, Overwrite, Units, listed, load, tell

DEMO = Path(__file__).parent.parent / "kinds" / "sweep" / "demo.toml"


def _dry_run(job: Any, workers: int | None, chunk_size: int | None) -> None:
    from sweep.execution.runner import estimate
    from sweep.execution.writer import size_text

    found = estimate(job, workers, chunk_size)
    print(f"points  {len(job.models) * job.grid.size:,}")
    print(f"chunks  {found.chunks:,}")
    print(f"disk    about {size_text(found.disk_bytes)}, at most {size_text(found.raw_bytes)}")
    print(f"time    about {_duration(found.seconds)} on this machine, before figures")


def _duration(seconds: float) -> str:
    unit, size = ("h", 3600) if seconds > 7200 else ("min", 60) if seconds > 120 else ("s", 1)
    return f"{seconds / size:.3g} {unit}"


def _run(job: Any, out: str, **options: Any) -> None:
    from rich.console import Console
    from rich.progress import Progress

    from studies.files.folder import STORE
    from studies.files.running import run_job
    from studies.kinds import kind_of
    from studies.report import summary
    from sweep.storage.locations import without_secrets

    with Progress(
        console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()
    ) as bar:
        task = bar.add_task(job.kind, total=None)

        def show(finished: int, total: int) -> None:
            stage = job.kind if finished < total else "figures"
            bar.update(task, completed=finished, total=total, description=stage)

        try:
            done = run_job(job, out, progress=show, **options)
        except KeyboardInterrupt:
            bar.stop()
            without = ", without --overwrite," if options["overwrite"] else ""
            tell([f"Stopped. Finished chunks are kept: run the same command{without} to resume."])
            raise Exit(130) from None

    (found, total), cells = done.chunks, done.results["status"].size
    points = f"{len(job.models) * job.grid.size:,} points"
    models = ", ".join(model.name for model in job.models)
    if found == total:
        print(f"Already finished: {points} of {models}. Nothing was computed.")
    else:
        resumed = f" (resumed: {found:,} of {total:,} chunks were finished)" if found else ""
        print(
            f"{job.kind.capitalize()}: {points} of {models} in {_duration(done.seconds)}{resumed}"
        )
    for answer in kind_of(done.results).answers(done.results, job):
        print(f"  {answer}")
    print(f"Defaults: {summary.stated(done.results.attrs)['defaults']}")
    print(f"Flags: {', '.join(summary.flag_lines(done.flags, cells))}")
    for remark in summary.remarks(done.results):
        print(f"Note: {remark}")
    if done.written:
        print(f"Wrote to {without_secrets(out)}: {', '.join([STORE, *done.written])}")


def demo(
    out: Annotated[str, Option(metavar="DIR", help="Where to write.")] = "demo",
    overwrite: Overwrite = False,
) -> None:
    """Run a million-point sweep, and leave its store, maps and report."""
    from studies.files.reading import read_study

    _run(read_study(DEMO), out, overwrite=overwrite)


def new(
    kind: Annotated[str, Argument(help="Such as sweep, sensitivity, reliability or design.")],
    file: Annotated[Path | None, Argument(help="By default KIND.toml.")] = None,
    include: Include = None,
    overwrite: Overwrite = False,
) -> None:
    """Write a commented study file to start from."""
    from kernels import InputError
    from studies.files.folder import check_free
    from studies.kinds import KINDS
    from studies.options import one_of

    load(include)
    if (template := KINDS[one_of("kind", kind, KINDS)].template) is None:
        raise InputError(f"The kind {kind} has no template.")
    file = file or Path(f"{kind}.toml")
    check_free(file, overwrite)
    file.write_bytes(template.read_bytes())
    print(f"Wrote {file}. Edit it, then: strutsweep run {file} --out {file.stem}_results")


def run(
    study: Annotated[Path, Argument(help="A study file.")],
    out: Annotated[str | None, Option(metavar="DIR", help="A folder or an fsspec URL.")] = None,
    scheduler: Annotated[str, Option(help="threads, processes or a dask address.")] = "threads",
    workers: Annotated[int | None, Option(help="By default, one for each core.")] = None,
    chunk_size: Annotated[int | None, Option(help="Cells in a chunk.")] = None,
    formats: Formats = None,
    units: Units = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Estimate size and time only.")] = False,
    overwrite: Overwrite = False,
) -> None:
    """Run a study file, or resume it, into a store, figures and a report."""
    from kernels import InputError, InputWarning
    from studies.files.reading import read_study

    warnings.simplefilter("always", InputWarning)  # `main` shows each, and then undoes this
    job = read_study(study, units)
    if dry_run:
        _dry_run(job, workers, chunk_size)
    elif out is None:
        raise InputError("Say where the results go, with --out DIR.")
    else:
        execution = {"scheduler": scheduler, "workers": workers, "chunk_size": chunk_size}
        _run(job, out, overwrite=overwrite, formats=listed(formats), **execution)
