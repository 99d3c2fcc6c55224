"""Run one task for each chunk, a bounded number at a time, on threads or on a dask cluster."""

import hashlib
import threading
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib.util import find_spec
from itertools import islice
from pathlib import Path
from typing import Any

from kernels import InputError
from kernels.errors import unknown
from sweep.execution.blocks import this_thread
from sweep.execution.processes import local_client
from sweep.storage.files import Files
from sweep.storage.locations import StoreError, without_secrets
from sweep.storage.store_format import WRITER
from sweep.version import __version__

Task = Callable[[int], Any]
Done = Callable[[int, Any], None]

BATCH = 1024  # the most tasks that a scheduler knows of at once
CONNECT_SECONDS = 10
WORKER_SECONDS = 3600  # a batch queue may take this long to start the first worker


def worker_count(workers: int | None) -> int:
    from dask.system import CPU_COUNT

    if workers is not None and (not isinstance(workers, int) or not 1 <= workers <= 1024):
        raise InputError(f"workers = {workers!r} must be a whole number from 1 to 1024.")
    return workers or CPU_COUNT


def is_threads(scheduler: Any) -> bool:
    """Whether `scheduler` means this process's threads. A name that means nothing is refused."""
    if isinstance(scheduler, str):
        if scheduler not in ("threads", "processes") and ":" not in scheduler:
            raise unknown("scheduler", scheduler, ("threads", "processes", "tcp://HOST:PORT"))
    elif scheduler is not None and not {"submit", "get_client"} & set(dir(scheduler)):
        raise InputError(f"scheduler = {scheduler!r} is no name, address, dask Client or cluster.")
    return scheduler in (None, "threads")


def on_threads(task: Task, indices: Sequence[int], workers: int, done: Done) -> None:
    """The tasks need no graph, and dask's threaded scheduler costs as much as a small sweep."""
    if workers == 1 or len(indices) == 1:
        for index in indices:
            done(index, task(index))
        return
    stop = threading.Event()
    pool = ThreadPoolExecutor(workers, initializer=lambda: setattr(this_thread, "stop", stop))
    waiting = iter(indices)
    try:
        running = {pool.submit(task, i): i for i in islice(waiting, workers)}
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                done(running.pop(future), future.result())
                running |= {pool.submit(task, i): i for i in islice(waiting, 1)}
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def _wait_for_a_worker(client: Any) -> None:
    """By giving it a task, since an adaptive cluster starts no worker until there is work."""
    first = client.submit(int, key=f"start-{uuid.uuid4().hex}")
    try:
        first.result(timeout=WORKER_SECONDS)
    except TimeoutError:
        raise InputError(
            f"The cluster started no worker in {WORKER_SECONDS} s. Scale it up, then run again."
        ) from None
    finally:
        first.release()


@contextmanager
def cluster_client(scheduler: Any, workers: int) -> Iterator[Any]:
    """A client with at least one worker. Only what is opened here is closed."""
    with ExitStack() as stack:
        client = scheduler
        if scheduler == "processes":
            client = stack.enter_context(local_client(workers))
        if not hasattr(client, "submit"):
            from distributed import Client

            try:
                client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError) as error:
                message = f"No dask scheduler answers at {scheduler}: {error}. Check the address."
                raise InputError(without_secrets(message)) from None
            stack.enter_context(client)
        _wait_for_a_worker(client)
        yield client


@cache
def _source_hash() -> str:
    digest = hashlib.sha256()
    for package in ("kernels", "sweep", "studies"):
        folder = Path(str(getattr(find_spec(package), "origin", ""))).parent
        for path in sorted(folder.rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_text("utf-8").encode())
    return digest.hexdigest()[:8]


def installation() -> str:
    """This release, and a hash of its source, which must be the same on every worker."""
    return f"{__version__} (source {_source_hash()})"


def check_workers(client: Any) -> None:
    """Refuse a cluster whose workers would run other code."""

    def theirs() -> str:  # nested, so that it travels by value to a worker that lacks us
        try:
            from sweep.execution.schedulers import installation
        except ImportError:
            return "not installed"
        return installation()

    ours = installation()
    for worker, found in client.run(theirs).items():
        if found != ours:
            raise InputError(
                f"strutsweep is {ours} here but {found} on the worker {worker}. "
                "Install the same release everywhere."
            )


def check_reach(client: Any, files: Files, token: bytes) -> None:
    """Refuse a cluster whose workers do not all see the store that this run prepared."""
    for worker, found in client.run(files.read, WRITER, on_error="return").items():
        if found != token:
            raise StoreError(
                f"The worker {worker} cannot reach the store at {files}. Put it on a disk "
                "that every worker shares under that path, or at a URL such as s3://bucket/name."
            )


def _unpack(task: bytes, expected: str) -> Task:
    import cloudpickle

    if (found := installation()) != expected:  # a worker that joined after the first check
        raise InputError(f"strutsweep is {found} on a worker, not {expected}. Install the same.")
    return cloudpickle.loads(task)


_unpacked: dict[str, Task] = {}


def _run_chunk(task: bytes, run: str, expected: str, index: int) -> Any:
    if (function := _unpacked.get(run)) is None:
        _unpacked.clear()
        function = _unpacked[run] = _unpack(task, expected)
    return function(index)


def on_cluster(client: Any, task: Task, indices: Sequence[int], done: Done) -> None:
    """dask runs a lost worker's tasks again, and each is safe to repeat."""
    import cloudpickle
    from distributed import KilledWorker, as_completed

    run = uuid.uuid4().hex
    expected = installation()
    # A task's result, unlike scattered data, is remade if the worker that holds it is lost.
    packed = client.submit(bytes, cloudpickle.dumps(task), key=f"study-{run}")
    waiting = iter(indices)
    running = {}
    completed = as_completed(loop=client.loop)

    def submit(count: int) -> None:
        for i in islice(waiting, count):
            future = client.submit(_run_chunk, packed, run, expected, i, key=f"chunk-{run}-{i}")
            running[future] = i
            completed.add(future)

    try:
        submit(BATCH)
        for future in completed:
            done(running.pop(future), future.result())
            submit(1)
    except (KilledWorker, CancelledError) as error:
        raise StoreError(
            f"The cluster gave up a chunk: {error} With a store, finished chunks are kept: "
            "run the same study again to resume."
        ) from error
    finally:
        client.cancel([*running, packed])
