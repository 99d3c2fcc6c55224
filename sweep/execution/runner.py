"""The one executor: plan a job, run its chunks, and give back a Dataset."""

import math
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

import psutil

from kernels import InputError
from kernels.engine.loops import cores
from kernels.errors import unknown, warn
from sweep.execution import schedulers
from sweep.execution.blocks import Arrays, Blocks
from sweep.execution.progress import Progress, counter, reporting
from sweep.execution.writer import check_array_names, prepare, size_text
from sweep.grids.plan import Plan
from sweep.storage import store_format
from sweep.storage.files import files_at
from sweep.storage.labels_in_memory import Labels
from sweep.storage.locations import Location, StoreError
from sweep.storage.store import Store
from sweep.version import __version__

if TYPE_CHECKING:
    import xarray as xr


class Execution(TypedDict, total=False):
    """How to run a study. Every study takes these by keyword. None of them changes the numbers.

    Parameters
    ----------
    store : path or URL
        Where results are written. Without one, they stay in memory.
    scheduler : str, Client or cluster
        "threads" (the default), "processes", or a dask scheduler or its address.
    workers : int
        Threads or processes; by default, one for each core.
    chunk_size : int
        Cells in a chunk.
    overwrite : bool
        Replace the store that is there, instead of resuming it.
    progress : bool or callable
        True for a bar, or a function of (finished, total) chunks.
    storage_options : dict
        For fsspec.

    Examples
    --------
    >>> grid = sweep.Grid(a_d=[1, 2], fc=[30, 50], b=300, d=900, plate=300, rho="2%")
    >>> options: sweep.Execution = {"workers": 1, "chunk_size": 2}
    >>> sweep.run("sst", grid, **options).V.shape
    (1, 2, 2)
    """

    store: Location | None
    scheduler: Any
    workers: int | None
    chunk_size: int | None
    overwrite: bool
    progress: Progress | bool | None
    storage_options: dict[str, Any] | None


def check_options(execution: Collection[str]) -> None:
    """Refuse a keyword that neither the study nor `Execution` has."""
    for name in execution:
        if name not in (*Execution.__annotations__, "as_dask"):
            error = unknown("option", name, Execution.__annotations__)
            raise InputError(f"{error} The study's own options are in its help.")


@contextmanager
def _client(scheduler: Any, workers: int) -> Iterator[Any]:
    """A checked cluster's client, or None for threads."""
    if schedulers.is_threads(scheduler):
        yield None
        return
    with schedulers.cluster_client(scheduler, workers) as client:
        schedulers.check_workers(client)
        yield client


def _fill(job: Blocks, plan: Plan, index: int) -> Arrays:
    return job.fill(plan.region(index))


def check_memory(nbytes: int, points: int) -> None:
    if nbytes > 2**26 and nbytes > (free := 0.9 * psutil.virtual_memory().available):
        raise InputError(
            f"The results for {points:.3g} points need {size_text(nbytes)}, but "
            f"{size_text(free)} of memory is free. Give a store, or reduce over some axes."
        )


def _fill_memory(
    job: Blocks, arrays: Arrays, scheduler: Any, workers: int, plan: Plan, count: Callable[[], None]
) -> None:
    def in_place(index: int) -> None:
        region = plan.region(index)
        job.fill(region, {name: array[region] for name, array in arrays.items()})

    def receive(index: int, parts: Arrays) -> None:
        for name, part in parts.items():
            arrays[name][plan.region(index)] = part
        count()

    with _client(scheduler, workers) as client:
        if client is None:
            schedulers.on_threads(in_place, range(len(plan)), workers, lambda *_: count())
        else:
            schedulers.on_cluster(client, partial(_fill, job, plan), range(len(plan)), receive)


def compute_arrays(job: Blocks, **execution: Unpack[Execution]) -> Arrays:
    """A small job's results in memory, as plain arrays."""
    workers = schedulers.worker_count(execution.get("workers"))
    arrays = job.empty(job.shape)
    plan = job.plan(execution.get("chunk_size"), workers)
    with reporting(execution.get("progress")) as report:
        count = counter(report, 0, len(plan))
        _fill_memory(job, arrays, execution.get("scheduler"), workers, plan, count)
    return arrays


class InMemory:
    """A job whose results stay in memory. It is planned once, and can be run again and again."""

    def __init__(
        self, job: Blocks, workers: int, scheduler: Any = None, chunk_size: int | None = None
    ) -> None:
        self.job = job
        self.scheduler = scheduler
        self.size = (job.nbytes, math.prod(job.shape))
        check_memory(*self.size)
        is_quick = chunk_size is None and schedulers.is_threads(scheduler) and job.is_quick()
        self.for_chunks, self.for_loops = (1, workers) if is_quick else (workers, 1)
        self.plan = job.plan(chunk_size, self.for_chunks)
        self.labels = Labels(job)

    def run(self, progress: Progress | None = None) -> "xr.Dataset":
        check_memory(*self.size)
        job = self.job
        plan = self.plan
        arrays = job.empty(plan.shape)
        count = counter(progress, 0, len(plan))
        with cores.using(self.for_loops):
            _fill_memory(job, arrays, self.scheduler, self.for_chunks, plan, count)
        results = self.labels.on(arrays)
        results.attrs.update(job.final_attrs(lambda: results))
        return results


def execute(
    job: Blocks,
    *,
    store: Location | None = None,
    scheduler: Any = None,
    workers: int | None = None,
    chunk_size: int | None = None,
    overwrite: bool = False,
    progress: Progress | bool | None = None,
    storage_options: dict[str, Any] | None = None,
    as_dask: bool = True,
) -> "xr.Dataset":
    """Run a job, or what a store still lacks of it. `Execution` describes the options.

    Stored results are given `as_dask` arrays, which take a while to import.
    """
    workers = schedulers.worker_count(workers)
    with reporting(progress) as report:
        if store is None:
            return InMemory(job, workers, scheduler, chunk_size).run(report)
        files = files_at(store, storage_options)
        plan = job.plan(chunk_size)
        check_array_names(job)
        job.study()  # compiles users' models, so that a fault in one is met before any writing
        try:
            with files.locked(), _client(scheduler, workers) as client:
                writer, missing = prepare(job, plan, files, overwrite)
                count = counter(report, len(writer.plan) - len(missing), len(writer.plan))
                if client is None:
                    schedulers.on_threads(writer, missing, workers, count)
                elif missing:
                    schedulers.check_reach(client, files, writer.token)
                    schedulers.on_cluster(client, writer, missing, count)
                finished = _finished(job, Store(store, storage_options))
                return finished.dataset("stored" if as_dask else None, is_whole=True)
        except OSError as error:
            raise StoreError(
                f"Cannot write {files}: {error.strerror or error}. Finished chunks are kept: "
                "put that right, then run the same study again to resume."
            ) from error


def _finished(job: Blocks, store: Store) -> Store:
    if store.missing():
        raise StoreError(f"Chunks are missing from {store.files}. Run again to finish it.")
    # Not through dask, which would hand the work to whatever Client the user has open.
    shown_as = {"title": job.title or store.attrs["title"], "unit_system": job.grid.units}
    if store.release == __version__:
        shown_as["provenance"] = job.provenance()
        store.annotate(shown_as | job.final_attrs(partial(store.dataset, None)))
        return store
    warn(
        f"{store.files} was computed by strutsweep {store.release}, and is returned as it is. This "
        f"is {__version__}, whose results may differ, and which cannot tell if a model of your own "
        "has changed since. To compute it again, give --overwrite (overwrite=True)."
    )
    if any(store.attrs.get(key, "SI") != value for key, value in shown_as.items()):
        store.annotate(shown_as)
    return store


@dataclass(frozen=True)
class Estimate:
    """What a run would take. Time and compression are scaled up from a few chunks."""

    chunks: int
    raw_bytes: int
    disk_bytes: float
    seconds: float


def estimate(job: Blocks, workers: int | None = None, chunk_size: int | None = None) -> Estimate:
    """Time a chunk of each model, and write nothing."""
    plan = job.plan(chunk_size)
    trial, slower = job.trial()
    per_model = len(plan) // len(job.models)
    seconds = 0.0
    raw = 0
    encoded = 0
    for index in range((per_model - 1) // 2, len(plan), per_model):
        trial.fill(plan.region(index))  # compiles
        start = time.perf_counter()
        for array in trial.fill(plan.region(index)).values():
            raw = raw + array.nbytes
            encoded = encoded + len(store_format.encode(array, array.shape, 0))
        seconds += (time.perf_counter() - start) * slower * per_model
    parallel = min(schedulers.worker_count(workers), job.chunks(chunk_size))
    disk = job.nbytes * encoded / raw
    return Estimate(job.chunks(chunk_size), job.nbytes, disk, seconds / parallel)
