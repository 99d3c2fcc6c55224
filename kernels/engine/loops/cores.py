"""Threads that stay alive between calls, to help a caller through its loops.

A caller never needs them: whatever they have not begun, it does itself.
"""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from queue import SimpleQueue

MOST_HELPERS = (os.cpu_count() or 1) - 1  # any more would only take turns
#: How many threads the loops of a call may use, the caller's own included.
allowed: ContextVar[int] = ContextVar("allowed", default=1)


@contextmanager
def using(threads: int) -> Iterator[None]:
    """Share each long loop that this thread runs meanwhile among so many `threads`."""
    before = allowed.set(threads)
    try:
        yield
    finally:
        allowed.reset(before)


class _Helpers:
    def __init__(self) -> None:
        self.requests: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self.threads: list[threading.Thread] = []

    def _serve(self) -> None:
        while request := self.requests.get():
            request()
        self.requests.put(None)  # so that the others leave too

    def hire(self, count: int) -> None:
        with suppress(RuntimeError):  # the system has no more threads, or Python is closing
            while len(self.threads) < count:
                thread = threading.Thread(target=self._serve, name="strutsweep", daemon=True)
                thread.start()
                self.threads.append(thread)


_helpers = _Helpers()


def ask(count: int, request: Callable[[], None]) -> None:
    """Have up to `count` helpers each call `request`, as soon as they are free."""
    helpers = _helpers
    count = min(count, MOST_HELPERS)
    if len(helpers.threads) < count:
        helpers.hire(count)
    for _ in helpers.threads[:count]:
        helpers.requests.put(request)


def _start_afresh() -> _Helpers:
    global _helpers
    former = _helpers
    _helpers = _Helpers()
    return former


def _dismiss() -> None:
    """No thread survives in the child of a fork, and Python warns of any in the parent."""
    former = _start_afresh()
    former.requests.put(None)
    for thread in former.threads:
        thread.join()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_dismiss, after_in_child=_start_afresh)
