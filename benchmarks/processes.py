"""What must be measured in a new process: start-up, memory and other instruction sets."""

import json
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import psutil

from benchmarks.models import SEARCHES
from benchmarks.timing import OURS, Reading, medians
from kernels.engine.loops.machine_code import register_width


def in_new_process(code: str, **environment: str) -> tuple[Any, float]:
    """The JSON that some Python prints, and the process's peak memory in MB."""
    command, peak = [sys.executable, "-c", code], 0
    with psutil.Popen(command, stdout=subprocess.PIPE, env=os.environ | environment) as process:
        finished = threading.Event()

        def watch() -> None:
            nonlocal peak
            while not finished.wait(0.01):
                try:
                    peak = max(peak, process.memory_info().rss)
                except psutil.Error:
                    return

        watcher = threading.Thread(target=watch)
        watcher.start()
        printed = process.communicate()[0]
        finished.set()
        watcher.join()
    return json.loads(printed), peak / 1e6


_SPEED = """
import sweep
from benchmarks.models import grid_of, scattered
from benchmarks.timing import medians
grid, points = grid_of("{name}", {points}), scattered("{name}", {points})
work = dict(grid=lambda: sweep.run("{name}", grid))
work["points"] = lambda: sweep.evaluate("{name}", **points)
[run() for run in work.values()]
print(list(medians(work, 1).values()))
"""


def without_avx512(quick: bool) -> Iterator[Reading]:
    """The same work, compiled for AVX2 alone."""
    if register_width() < 8:
        return
    avx2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma"}
    for name, points in [("sst", 1e5)] if quick else [("sst", 1e7), ("sfrc_aci", 1e6)]:
        code = _SPEED.format(name=name, points=points)
        narrow, wide = in_new_process(code, **avx2)[0], in_new_process(code)[0]
        for work, ratio in zip(("grid", "scattered"), np.divide(narrow, wide), strict=True):
            yield Reading(f"Time with AVX2 only over AVX-512, `{name}`, {work}", ratio, "×")


_COLD = """
import time, numba, sweep
from benchmarks.models import scattered
inputs = scattered("{name}", 1e4)
start = time.perf_counter()
sweep.evaluate("{name}", **inputs)
print(time.perf_counter() - start)
"""


def start_up(quick: bool) -> Iterator[Reading]:
    with tempfile.TemporaryDirectory() as folder:
        cold = {
            name: in_new_process(_COLD.format(name=name), NUMBA_CACHE_DIR=f"{folder}/{name}")[0]
            for name in (["sst"] if quick else ("sst", *SEARCHES))
        }
        slowest = max(cold, key=cold.__getitem__)
        yield Reading("Cold compile, `sst`", cold["sst"], "s")
        yield Reading(f"Cold compile, the slowest (`{slowest}`)", cold[slowest], "s")
        for label, arguments in (
            ("demo", ["demo", "--out", f"{folder}/demo", "--overwrite"]),
            ("--help", ["--help"]),
        ):
            command = partial(
                subprocess.run,
                [sys.executable, "-m", "studies", *arguments],
                check=True,
                capture_output=True,
            )
            command()
            yield Reading(f"`strutsweep {label}`, warm", medians({OURS: command}, 0)[OURS], "s")
