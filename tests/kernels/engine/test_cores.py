"""Loops that are bound into one call, and shared among threads."""

import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from kernels import ops
from kernels.engine import Program, leaf, opaque
from kernels.engine.graph import apply
from kernels.engine.loops import cores, passes, task_list
from tests.support import BEAM, output_of, seeds, start_python


def mixed(x, y, z, where=ops.where, sqrt=ops.sqrt):
    is_low = (x < 0.3) & ~(y >= 0.8)
    shared = sqrt(x * y + 1)
    value = where(is_low | (x < z), shared - z, shared * z)
    code = where(value > 0.9, 1, where(is_low, 0, 2) + where(z > y, 8, 0))
    return {"value": value, "code": code, "low": is_low, "shared": shared}


def in_numpy(inputs):
    return mixed(**inputs, where=np.where, sqrt=np.sqrt)


def new_program():
    return Program(mixed(*map(leaf, "xyz")), small=("code",))


def assert_is_numpys(found, inputs):
    for name, expected in in_numpy(inputs).items():
        assert_array_equal(found[name], np.broadcast_to(expected, found[name].shape))


@given(st.lists(st.sampled_from([1, 3, 17, 200]), max_size=3), st.integers(1, 7), seeds)
def test_any_sharing_gives_numpys_bits_at_every_call(shape, threads, seed):
    rng = np.random.default_rng(seed)
    shape = [min(n, 17) for n in shape[:-1]] + shape[-1:]
    shape.insert(rng.integers(len(shape) + 1), max(9001 // int(np.prod(shape)), 2))
    shapes = {k: [n if rng.random() < 0.6 else 1 for n in shape] for k in "xy"} | {"z": shape}
    program = new_program()
    with pytest.MonkeyPatch.context() as patch, cores.using(threads):
        patch.setattr(cores, "MOST_HELPERS", 3)
        patch.setattr(task_list, "SHARE", 50)
        for _ in range(3):  # from the second on, the tiny stage is bound too
            inputs = {name: rng.random(its) for name, its in shapes.items()}
            assert_is_numpys(program(inputs), inputs)


@pytest.mark.parametrize("wide", [False, True])
def test_both_kinds_of_mask_give_numpys_bits(monkeypatch, wide):
    usual = passes.stage_loop

    def stage_loop(*arguments):
        loop = usual(*arguments)
        return loop._replace(layout=replace(loop.layout, wide_masks=wide))

    monkeypatch.setattr(passes, "stage_loop", stage_loop)
    x, y, z = np.random.default_rng(1).random((3, 250))
    inputs = {"x": x, "y": np.where(y < 0.1, np.nan, y), "z": z[:, None]}
    assert_is_numpys(new_program()(inputs), inputs)


def test_a_tiny_call_gives_the_same_once_it_is_bound(monkeypatch):
    monkeypatch.setattr("kernels.engine.schedule.BOUND_ALONE_FROM", 2)
    x, y = leaf("x"), leaf("y")
    graph = {"exp": ops.exp(x) * ops.log(y), "random": apply("random", x), "one": 1.0, "x": x}
    program = Program(graph | {"least": ops.minimum(x, y), "most": ops.maximum(x, y)})
    inputs = {"x": np.array([0, 3, np.nan, -np.inf]), "y": np.array([[0], [2.5], [-1], [np.inf]])}
    first, second = program(inputs), program(inputs)
    for name in first:
        assert_array_equal(second[name], first[name])
    assert_allclose(second["exp"][1, :2], np.exp([0, 3]) * np.log(2.5))


def test_loops_are_shared_on_both_sides_of_an_opaque_step():
    program = Program({"y": opaque(np.cbrt, leaf("x") * leaf("a")) + leaf("x") * (leaf("a") + 1)})
    x = np.linspace(0, 1, 300_000)
    with cores.using(3):
        for a in (2.0, 3.0, 4.0):
            assert_array_equal(program({"x": x, "a": a})["y"], np.cbrt(x * a) + x * (a + 1))


def test_helpers_take_up_requests_side_by_side(monkeypatch):
    monkeypatch.setattr(cores, "MOST_HELPERS", 3)
    meeting = threading.Barrier(4, timeout=60)
    cores.ask(3, meeting.wait)
    assert meeting.wait() in range(4)


def test_calls_from_several_threads():
    program = new_program()

    def calls(seed):
        with cores.using(3):
            for _ in range(10):
                inputs = dict(
                    zip("xyz", np.random.default_rng(seed).random((3, 10**5)), strict=True)
                )
                assert_is_numpys(program(inputs), inputs)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(calls, range(4)))


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="it needs a timer's signal")
def test_after_ctrl_c_nothing_more_is_written_and_the_next_call_is_whole():
    y = leaf("x")
    for _ in range(400):
        y = ops.sqrt(y + 2)  # which tends to 2
    program, x = Program({"y": y}), np.ones(2 * 10**6)
    program({"x": x[:5000]})
    out = np.zeros(x.shape)

    def interrupt_once_begun(*_):
        if out[0]:
            signal.setitimer(signal.ITIMER_REAL, 0)
            raise KeyboardInterrupt

    before = signal.signal(signal.SIGALRM, interrupt_once_begun)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.005, 0.005)
        with pytest.raises(KeyboardInterrupt), cores.using(2):
            program({"x": x}, {"y": out})
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
    written = np.count_nonzero(out)
    time.sleep(0.1)
    assert 0 < np.count_nonzero(out) == written < x.size
    with cores.using(2):
        assert_allclose(program({"x": x[:50_000]})["y"], 2)


FORKS = f"""
import os, signal, threading, numpy as np, sweep
from kernels.engine.loops import cores
cores.MOST_HELPERS = 2
grid = sweep.Grid(**{BEAM} | dict(fc=np.linspace(20, 90, 500), a_d=np.linspace(0.5, 2, 400)))
def total(): return sweep.run("sst", grid, workers=64).V.values.sum()
def helpers(): return sum(x.name == "strutsweep" for x in threading.enumerate())
def fork():
    if not (child := os.fork()):
        signal.alarm(60)
        os._exit(0 if total() == expected and helpers() == 2 else 1)
    return os.waitpid(child, 0)[1]
def keep_busy():
    while not stop.is_set():
        results.add(total())

expected, stop, results = total(), threading.Event(), set()
print(total() == expected, helpers(), fork(), helpers())
(busy := threading.Thread(target=keep_busy)).start()
failures = sum(fork() for _ in range(10))
stop.set(), busy.join()
print(failures, results == {{expected}})
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it forks")
def test_a_fork_leaves_both_processes_working():
    assert output_of(start_python("-c", FORKS)).split() == ["True", "2", "0", "0", "0", "True"]
