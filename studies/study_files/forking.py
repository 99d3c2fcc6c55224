"""Run tasks side by side, each in a forked copy of this process, as if they had run here.

A copy starts at once with all that its task needs, so a task is never pickled, and no library or
script is imported again. It has none of our other threads, so its task must not wait for one.
"""

import gc
import io
import os
import pickle
import selectors
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO, NamedTuple, NoReturn, Self

#: A copy that takes longer may be waiting for a lock that another thread held at the fork.
MAX_SECONDS = 60

Task = Callable[[], Any]


class _Outcome(NamedTuple):
    """What a task gave, and all that it had to say."""

    result: Any
    out: str
    err: str
    warned: list[tuple[Any, ...]]


class _Copy(NamedTuple):
    pid: int
    task: Task
    future: Future[Any]


def can_fork() -> bool:
    """Windows cannot, macOS's libraries crash in a copy, and Ctrl-C is the main thread's."""
    is_main = threading.current_thread() is threading.main_thread()
    return sys.platform == "linux" and is_main and signal.getsignal(signal.SIGINT) is not None


@contextmanager
def _ctrl_c_held() -> Iterator[None]:
    pressed = []
    handler = signal.signal(signal.SIGINT, lambda *_: pressed.append(True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if pressed:
            signal.raise_signal(signal.SIGINT)


def _fork() -> int:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*multi-threaded.*fork", DeprecationWarning)
        return os.fork()


def _work(task: Task, reader: BinaryIO, writer: BinaryIO) -> NoReturn:
    """The whole life of a copy. If anything goes wrong, it sends nothing."""
    try:
        gc.disable()  # the garbage is the original's, and may hold its files and connections
        reader.close()  # so that the writing fails, and does not wait, if the original is killed
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(MAX_SECONDS)
        sys.stdout = out = io.StringIO()
        sys.stderr = err = io.StringIO()
        with warnings.catch_warnings(record=True) as caught:
            result = task()
        signal.alarm(0)
        warned = [(x.message, x.category, x.filename, x.lineno) for x in caught]
        writer.write(pickle.dumps(_Outcome(result, out.getvalue(), err.getvalue(), warned)))
        writer.flush()
    finally:
        os._exit(0)


def _replay(outcome: _Outcome) -> Any:
    print(outcome.out, end="")
    print(outcome.err, end="", file=sys.stderr)
    for warning in outcome.warned:  # which the filters have passed already
        warnings.showwarning(*warning)
    return outcome.result


class Forks:
    """Up to `count` copies at a time. When the `with` block ends, no copy is left.

    A task that fails in its copy is run again here, so that its error is raised as usual.
    """

    def __init__(self, count: int) -> None:
        self.count = count
        self._running: dict[BinaryIO, _Copy] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        try:
            while self._running and error is None:
                self._finish_one()
        finally:
            for reader in list(self._running):
                self._end(reader)

    def submit(self, task: Task, here: bool = False) -> Future[Any]:
        """Start a task in a copy, or run it `here`. Its result is there when the block ends."""
        future: Future[Any] = Future()
        while len(self._running) >= self.count:
            self._finish_one()
        if here or not self._start(task, future):
            future.set_result(task())
        return future

    def _start(self, task: Task, future: Future[Any]) -> bool:
        """Whether a copy could be made. It never sees a Ctrl-C, which is ours to act on."""
        with _ctrl_c_held():
            reading, writing = os.pipe()
            reader = os.fdopen(reading, "rb")
            with os.fdopen(writing, "wb") as writer:
                try:
                    pid = _fork()
                except OSError:  # for want of memory, or at the limit on processes
                    reader.close()
                    return False
                if pid == 0:
                    _work(task, reader, writer)
            self._running[reader] = _Copy(pid, task, future)
        return True

    def _finish_one(self) -> None:
        with selectors.DefaultSelector() as selector:
            for reader in self._running:
                selector.register(reader, selectors.EVENT_READ, reader)
            reader = selector.select()[0][0].data
        outcome = None
        with suppress(Exception):  # it failed, it was killed, or what it sent cannot be rebuilt
            outcome = pickle.load(reader)
        copy = self._end(reader)
        copy.future.set_result(copy.task() if outcome is None else _replay(outcome))

    def _end(self, reader: BinaryIO) -> _Copy:
        with _ctrl_c_held():
            copy = self._running.pop(reader)
            reader.close()
            with suppress(ProcessLookupError, ChildProcessError):  # if SIGCHLD is ignored
                os.kill(copy.pid, signal.SIGKILL)
                os.waitpid(copy.pid, 0)
        return copy
