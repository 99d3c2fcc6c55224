"""Run a study into a folder: the store, the figures and the report."""

import os
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import xarray as xr

from studies.figures import style
from studies.files.folder import Folder
from studies.files.reading import read_study
from studies.kinds import kind_of
from studies.options import one_of
from studies.report.page import caption, page
from sweep import Store, StoreError
from sweep.execution.progress import Progress, reporting
from sweep.jobs.job import Job
from sweep.storage.locations import Location

SMALL_BYTES = 2 * 10**8


@dataclass(frozen=True)
class Run:
    store: Store
    results: xr.Dataset
    flags: dict[str, int]
    seconds: float  # to compute and store
    chunks: tuple[int, int]  # found finished, and in all
    written: list[str]


def _how_shown(folder: Folder) -> tuple[str, str] | None:
    """The store's title and units, which change its figures and none of its numbers."""
    with suppress(StoreError):
        attrs = Store(folder.store, folder.files.options).attrs
        return attrs["title"], attrs.get("unit_system", "SI")
    return None


def run_job(
    job: Job,
    out: Location,
    overwrite: bool = False,
    formats: Sequence[str] = (),
    progress: Progress | None = None,
    **execution: Any,
) -> Run:
    forms = dict.fromkeys(
        one_of("figure format", f.lower(), style.FORMATS) for f in ("png", *formats)
    )
    options = execution.get("storage_options")
    folder = Folder(out, overwrite, resumable=True, storage_options=options)
    seen: list[tuple[int, int]] = []

    def on_progress(finished: int, total: int) -> None:
        if not seen:
            seen.append((finished, total))
            if finished < total:  # every check has passed, and the old figures are now stale
                folder.clear()
        if progress:
            progress(finished, total)

    shown_before = _how_shown(folder)
    start = time.perf_counter()
    job.run(store=folder.store, overwrite=overwrite, progress=on_progress, **execution)
    seconds, store = time.perf_counter() - start, Store(folder.store, options)
    results, flags = (
        store.dataset(None).drop_vars(store.added, errors="ignore"),
        store.flag_counts(),
    )
    endings = {name.rpartition(".")[2] for name in folder.ours}
    if endings >= {"html", *forms} and shown_before == _how_shown(folder):
        return Run(store, results, flags, seconds, seen[0], [])

    folder.clear()
    if results.nbytes <= SMALL_BYTES:  # read once, and not again for each figure
        results.load()
    files: dict[str, bytes] = {}
    captions = {}
    for name, figure in kind_of(results).figures(results, job):
        files |= style.files_of([(name, figure)], forms)
        captions[name] = caption(name, figure)
    written = dict(zip(folder.replace(files), files.values(), strict=True))
    images = {name: data for name, data in written.items() if name.endswith(".png")}
    words = dict(zip(images, captions.values(), strict=True))
    folder.write("report.html", page(results, job, flags, images, words).encode())
    return Run(store, results, flags, seconds, seen[0], folder.ours)


def run_study(
    path: str | os.PathLike[str], out: Location | None = None, **options: Any
) -> xr.Dataset:
    """Run a study file, as `strutsweep run` does.

    Parameters
    ----------
    path : path
        The study file.
    out : path or URL, optional
        A folder for the store, the figures and the report. Without it the results stay in memory.
    **options
        Those of `sweep.Execution`, and with `out` also `formats` for the figures.

    Returns
    -------
    xarray.Dataset
        In mm, MPa and kN.

    Examples
    --------
    >>> studies.run_study(studies.KINDS["sweep"].template).V.dims
    ('model', 'a_d', 'fc', 's_v')
    """
    job = read_study(path, options.pop("units", None))
    if out is None:
        return job.run(**options)
    with reporting(options.pop("progress", None)) as report:
        return run_job(job, out, progress=report, **options).store.dataset()
