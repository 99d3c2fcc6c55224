"""A dask cluster of this machine's own processes, which Ctrl-C stops cleanly."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from multiprocessing import resource_tracker
from typing import Any


@contextmanager
def _ctrl_c_put_off() -> Iterator[None]:
    """Raise a Ctrl-C only at the end. Processes started meanwhile never see one."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    pressed = []
    with ExitStack() as stack:
        handler = signal.signal(signal.SIGINT, lambda *_: pressed.append(True))
        stack.callback(signal.signal, signal.SIGINT, handler)
        if hasattr(signal, "pthread_sigmask"):  # children inherit the mask; Windows has none
            resource_tracker.ensure_running()  # first, since starting it clears the mask
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
        yield
    if pressed:
        raise KeyboardInterrupt


@contextmanager
def local_client(workers: int) -> Iterator[Any]:
    """A client of `workers` single-thread processes, which listen on loopback only."""
    with ExitStack() as stack:
        with _ctrl_c_put_off():
            from distributed import Client, LocalCluster

            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
                memory_limit=0,
                silence_logs=50,
            )
            stack.enter_context(cluster)
            client = stack.enter_context(Client(cluster, set_as_default=False))
        yield client
