"""Sweeps into zarr, growth from 10³ to 10⁹ points, and clusters."""

import shutil
import statistics
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from zarr.codecs import BloscCodec, Crc32cCodec

import sweep
from benchmarks import peers
from benchmarks.models import grid_of
from benchmarks.processes import in_new_process
from benchmarks.timing import OURS, Reading, Row, medians

PEER = "xarray and dask"


def _with_xarray(grid: sweep.Grid, chunk: tuple[int, ...], path: Path) -> None:
    formula, names = peers.formula("sst", list(grid.names)), list(grid.axes)
    axes = [
        xr.DataArray(x, {k: x}, k).chunk(n)
        for (k, x), n in zip(grid.axes.items(), chunk, strict=True)
    ]
    V = xr.apply_ufunc(
        lambda *arrays: formula(np, grid.fixed | dict(zip(names, arrays, strict=True))),
        *axes,
        dask="parallelized",
        output_dtypes=[float],
    )
    codecs = [BloscCodec(cname="lz4", clevel=1, shuffle="shuffle"), Crc32cCodec()]
    V.to_dataset(name="V").to_zarr(
        path, mode="w", consolidated=False, encoding={"V": {"compressors": codecs}}
    )


def stored_sweep(quick: bool) -> Iterator[Row | Reading]:
    grid = grid_of("sst", 1e6 if quick else 1e8)
    with tempfile.TemporaryDirectory() as folder:
        ours, theirs, copy = (Path(folder, name) for name in ("ours", "theirs", "copy"))
        results = sweep.run("sst", grid, store=ours)
        peer = partial(_with_xarray, grid, results["V"].encoding["chunks"][1:], theirs)
        peer()
        if not abs(xr.open_zarr(theirs, consolidated=False)["V"] / results["V"] - 1).max() < 1e-11:
            raise AssertionError("The stores differ.")
        files = [path.read_bytes() for path in ours.rglob("c.*")]

        def write_bytes() -> None:
            copy.mkdir()
            for i, data in enumerate(files):
                (copy / str(i)).write_bytes(data)

        work = {OURS: lambda: sweep.run("sst", grid, store=ours), PEER: peer, "bytes": write_bytes}
        times: dict[str, list[float]] = {name: [] for name in work}
        for _ in range(1 if quick else 7):
            for (name, run), path in zip(work.items(), (ours, theirs, copy), strict=True):
                shutil.rmtree(path, ignore_errors=True)
                start = time.perf_counter()
                run()
                times[name].append(time.perf_counter() - start)
    seconds = {name: statistics.median(runs) for name, runs in times.items()}
    floor = seconds.pop("bytes")
    yield Row("Stores", "`sst` into zarr", grid.size, seconds)
    yield Reading("Stored sweep over writing its compressed bytes", seconds[OURS] / floor, "×")


_GROWTH = """
import tempfile, time, sweep
from benchmarks.models import grid_of
grid = grid_of("sst", {points})
times = []
for _ in range({repeats}):
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        sweep.run("sst", grid, store=folder + "/store")
        times.append(time.perf_counter() - start)
print([grid.size, sorted(times[1:])[len(times) // 2 - 1]])
"""


def growth(quick: bool) -> Iterator[dict[str, float]]:
    """A stored sweep of each size, in a process of its own. The first run warms it."""
    for power in (3, 5) if quick else (3, 6, 8, 9):
        code = _GROWTH.format(points=10**power, repeats=2)
        (points, seconds), peak = in_new_process(code)
        yield {"points": points, "seconds": seconds, "peak_mb": peak}


def two_workers(quick: bool) -> Reading:
    """A compute-bound study on a real cluster of one, then two, single-thread processes."""
    from distributed import Client, LocalCluster

    import studies

    grid = sweep.Grid(
        a_d=np.linspace(0.5, 2, 16),
        fc=np.linspace(25, 60, 8),
        rho=0.02,
        b=300,
        d=900,
        plate=300,
        dead=700,
    )
    random = {
        "fc": {"dist": "lognormal", "bias": 1.15, "cov": 0.12},
        "model_error": {"dist": "lognormal", "mean": 1, "cov": 0.2},
    }
    seconds = []
    for count in (1, 2):
        options: Any = {
            "threads_per_worker": 1,
            "host": "127.0.0.1",
            "dashboard_address": "127.0.0.1:0",
        }
        with LocalCluster(n_workers=count, **options) as cluster, Client(cluster) as client:
            samples = 10**4 if quick else 10**6
            study = partial(
                studies.reliability,
                "sfrc_aci",
                grid,
                random,
                samples=samples,
                scheduler=client,
                chunk_size=8,
            )
            study()
            seconds.append(medians({OURS: study}, 0)[OURS])
    return Reading("Two single-thread workers over one", seconds[0] / seconds[1], "×")
