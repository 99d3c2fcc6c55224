"""Tasks in forked copies behave as if they had run here."""

import os
import signal
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from studies.study_files import forking
from studies.study_files.forking import Forks, can_fork

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


@pytest.fixture(autouse=True)
def _nothing_is_left():
    before = set(psutil.Process().children())
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, handler) is signal.default_int_handler
    assert set(psutil.Process().children()) <= before


def results_of(*tasks):
    with Forks(2) as forks:
        futures = [forks.submit(task) for task in tasks]
    return [future.result(timeout=0) for future in futures]


def test_each_task_has_a_copy_of_its_own_and_any_size_of_result():
    *pids, large = results_of(os.getpid, os.getpid, os.getpid, lambda: bytes(10**6))
    assert len({*pids, os.getpid()}) == 4
    assert large == bytes(10**6)


def test_words_and_warnings_arrive_once(capsys):
    def talk():
        print("out")
        print("err", file=sys.stderr)
        warnings.warn("doubt", RuntimeWarning, stacklevel=1)

    with pytest.warns(RuntimeWarning, match="doubt") as caught:
        results_of(talk)
    assert [x.filename for x in caught] == [__file__]
    assert capsys.readouterr() == ("out\n", "err\n")
    with pytest.raises(RuntimeWarning, match="doubt"):  # as the tests' own filter asks
        results_of(talk)


def test_an_error_is_raised_with_its_traceback_and_stops_the_rest():
    def fail():
        raise KeyError("mine")

    with pytest.raises(KeyError, match="mine") as raised:
        results_of(lambda: time.sleep(600), fail)
    assert raised.traceback[-1].name == "fail"


def test_a_copy_that_waits_for_another_threads_lock_is_given_up(monkeypatch):
    monkeypatch.setattr(forking, "MAX_SECONDS", 1)
    lock = threading.Lock()
    with ThreadPoolExecutor(1) as pool, Forks(2) as forks:
        pool.submit(lock.acquire).result()
        future = forks.submit(lambda: lock.acquire() and os.getpid())
        pool.submit(lock.release).result()
    assert future.result() == os.getpid()


def test_tasks_run_here_if_no_copy_can_be_made(monkeypatch):
    def refuse():
        raise BlockingIOError

    monkeypatch.setattr(os, "fork", refuse)
    assert results_of(os.getpid) == [os.getpid()]


def test_ctrl_c_leaves_no_copy_even_in_the_middle_of_a_fork(monkeypatch):
    def interrupted(fork=os.fork):
        pid = fork()
        signal.raise_signal(signal.SIGINT)
        return pid

    monkeypatch.setattr(os, "fork", interrupted)
    with pytest.raises(KeyboardInterrupt):
        results_of(lambda: time.sleep(600))


def test_only_the_main_thread_on_linux_forks(monkeypatch):
    with ThreadPoolExecutor(1) as pool:
        assert not pool.submit(can_fork).result()
    for platform in ("darwin", "win32"):
        monkeypatch.setattr(sys, "platform", platform)
        assert not can_fork()
