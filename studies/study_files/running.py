"""Run a study into a folder: its record, the store, the figures and the report."""

import copy
import hashlib
import json
import os
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, Self

import xarray as xr

from kernels import InputError
from kernels.errors import warn
from studies.disk.folder import Folder
from studies.figures.constants import FORMATS
from studies.kinds import kind_of
from studies.options import one_of
from studies.report.page import all_but_figures, page
from studies.study_files.reading import read_with_record
from studies.study_files.record_folder import write_record
from studies.study_files.study_record import Record
from sweep import Store
from sweep.inner import Job, Location, Progress, reporting, worker_count

SMALL_BYTES = 2 * 10**8
#: Each choice of figures includes those after it.
FIGURES = ("all", "main", "none")


class Wanted(NamedTuple):
    """Which figures to draw, and in which formats."""

    figures: str
    formats: Sequence[str]

    @classmethod
    def of(cls, figures: str, formats: Sequence[str]) -> Self:
        """Check what the user gave. The report needs PNG, so that is always among the formats."""
        named = [one_of("figure format", form.lower(), FORMATS) for form in formats]
        if one_of("choice of figures", figures, FIGURES) != "none":
            return cls(figures, list(dict.fromkeys(["png", *named])))
        if named:
            warn(f"No figures are drawn, so asking for {' and '.join(named)} has no effect.")
        return cls(figures, [])

    def is_within(self, figures: str, formats: Sequence[str]) -> bool:
        """Whether what is wanted is among these."""
        is_no_more = FIGURES.index(self.figures) >= FIGURES.index(figures)
        return is_no_more and set(self.formats) <= set(formats)


@dataclass(frozen=True)
class Run:
    """A job whose results are in its folder's store."""

    job: Job
    folder: Folder
    store: Store
    results: xr.Dataset
    flags: dict[str, int]
    seconds: float  # to compute and store
    chunks: tuple[int, int]  # found finished, and in all
    record_folder: str  # its name
    included: list[Path]  # the copies there of the job's included files


def run_job(
    job: Job,
    record: Record,
    out: Location,
    overwrite: bool = False,
    progress: Progress | None = None,
    **execution: Any,
) -> Run:
    """Compute what the folder's store lacks, and keep the `record` of the study beside it."""
    options = execution.get("storage_options")
    folder = Folder(out, overwrite, resumable=True, storage_options=options)
    job.notes += record.notes()
    job.warn(*record.doubts())
    seen: list[tuple[int, int]] = []
    name = ""

    def on_progress(finished: int, total: int) -> None:
        nonlocal name
        if not seen:
            seen.append((finished, total))
            if finished < total:  # every check has passed, and the old figures are now stale
                folder.clear()
            release = Store(folder.store, options).release if finished == total else None
            name = write_record(record, folder.files, finished_by=release)
        if progress:
            progress(finished, total)

    start = time.perf_counter()
    job.run(
        store=folder.store, overwrite=overwrite, progress=on_progress, as_dask=False, **execution
    )
    seconds = time.perf_counter() - start
    store = Store(folder.store, options)
    results = store.dataset(None, is_whole=True).drop_vars(store.added, errors="ignore")
    if results.nbytes <= SMALL_BYTES:  # read once, and not again for each figure
        results.load()
    included = [Path(name, record.places[file.resolve()]) for file in job.included]
    return Run(job, folder, store, results, store.flag_counts(), seconds, seen[0], name, included)


def _draw(
    run: Run, wanted: Wanted, workers: int | None, meanwhile: Callable[[], object]
) -> tuple[dict[str, bytes], dict[str, str]]:
    if wanted.figures == "none":
        return {}, {}
    from studies.study_files.figure_files import draw  # and so matplotlib

    figures = kind_of(run.results).figures(run.results, run.job)
    if wanted.figures == "main":
        return draw(islice(figures, 1), wanted.formats, workers=1)
    cores = worker_count(None)
    return draw(figures, wanted.formats, min(workers or cores, cores), meanwhile)


def _hash(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def write_figures_and_report(run: Run, wanted: Wanted, workers: int | None) -> list[str]:
    """Gives the names of the files, or none if the folder shows all that is wanted already."""
    folder = run.folder
    attrs = run.store.attrs  # the whole study, with its title and its units
    shows = {"results": _hash([attrs["study"], run.store.release]), "study": _hash(attrs)}
    shown = folder.shows
    is_the_same = shown.get("study") == shows["study"]
    if is_the_same and wanted.is_within(shown["figures"], shown["formats"]) and folder.is_whole():
        return []
    if not is_the_same and shown.get("results") != shows["results"]:
        folder.clear()  # now, in case the drawing fails
    job = copy.copy(run.job)
    job.included = run.included  # so that the report's commands run wherever its folder is
    parts = cache(partial(all_but_figures, run.results, job, run.flags))
    files, captions = _draw(run, wanted, workers, meanwhile=parts)
    images = {folder.name_for(k): data for k, data in files.items() if k.endswith(".png")}
    words = dict(zip(images, captions.values(), strict=True))
    files["report.html"] = page(parts(), images, words).encode()
    return folder.replace(files, shows | wanted._asdict())


def run_study(
    path: str | os.PathLike[str],
    out: Location | None = None,
    *,
    figures: str = "all",
    formats: Sequence[str] = (),
    **options: Any,
) -> xr.Dataset:
    """Run a study file, as `strutsweep run` does.

    Parameters
    ----------
    path : path
        The study file.
    out : path or URL, optional
        A folder for the store, the figures, the report, and a copy of the study with its files.
        Without it the results stay in memory.
    figures : {"all", "main", "none"}
        Which figures to draw into `out`. The report is written in each case.
    formats : list of str
        Formats for the figures besides PNG: "svg" and "pdf".
    **options
        `units`, and those of `sweep.Execution`. `workers` also limits how many figures are drawn
        at a time.

    Returns
    -------
    xarray.Dataset
        In mm, MPa and kN.

    Examples
    --------
    >>> studies.run_study(studies.KINDS["sweep"].template).V.dims
    ('model', 'a_d', 'fc', 's_v')
    """
    wanted = Wanted.of(figures, formats)
    if formats and out is None:
        raise InputError("formats has no effect without out, since no figures are drawn. Give out.")
    job, record = read_with_record(path, options.pop("units", None))
    if out is None:
        return job.run(**options)
    with reporting(options.pop("progress", None)) as report:
        run = run_job(job, record, out, progress=report, **options)
    write_figures_and_report(run, wanted, options.get("workers"))
    return run.store.dataset(is_whole=True)
