"""What a user waits for besides the arithmetic: a whole process, and the fixed cost of a call."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import studies
import sweep
from benchmarks import peers, rearranged
from benchmarks.models import grid_of, open_mesh
from benchmarks.timing import OURS, Row, medians, race

SECTION = "Waits"
BY_HAND, LIBRARIES = "NumPy and xarray", "loading its libraries"

_AXES = """
import numpy as np
axes = {name: np.linspace(*ends, 16) for name, ends in dict(
    a_d=(0.5, 2.5), fc=(20, 90), rho=(0.005, 0.03), rho_h=(0, 0.01), rho_v=(0, 0.01)).items()}
"""
_OURS = """
import sweep
sweep.run("sst", sweep.Grid(**axes, b=300, d=900, plate=300))
"""
_BY_HAND = """
import xarray as xr
from benchmarks.rearranged import sst
inputs = dict(zip(axes, np.ix_(*axes.values())), b=300.0, d=900.0, plate=300.0)
xr.Dataset({"V": (list(axes), sst(np, inputs))}, axes)
"""
#: xarray loads dask's arrays and pint as soon as it is given any array.
_LIBRARIES = """
import matplotlib.figure, numpy, pydantic, typer, xarray, zarr
xarray.Dataset({"V": ("x", numpy.ones(2))}, {"x": [1, 2]})
"""


def _process(folder: str, *arguments: str) -> Callable[[], Any]:
    """A warm run of Python, with its bytecode cached as an installed copy's is."""
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}
    command, root = [sys.executable, *arguments], Path(__file__).parent.parent
    run = partial(
        subprocess.run, command, env=environment, cwd=root, check=True, capture_output=True
    )
    run()
    return run


def processes(quick: bool) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        python, seconds = partial(_process, folder), 0 if quick else 12
        scripts = {OURS: python("-c", _AXES + _OURS), BY_HAND: python("-c", _AXES + _BY_HAND)}
        yield Row(SECTION, "A script that sweeps 10⁶ points", 1, medians(scripts, seconds))
        for kind in () if quick else ("sweep", "sensitivity", "design", "reliability"):
            study = str(studies.KINDS[kind].template)
            ours = python("-m", "studies", "run", study, "--out", f"{folder}/{kind}", "--overwrite")
            times = medians({OURS: ours, LIBRARIES: python("-c", _LIBRARIES)}, seconds)
            yield Row(SECTION, f"`strutsweep run`, the {kind} template", 1, times)


def _call(name: str, points: float, size: str, seconds: float) -> Row:
    """Against the same Dataset from the fastest formula, in NumPy or in JAX."""
    grid = grid_of(name, points)
    inputs = open_mesh(grid)
    formula = rearranged.sst if name == "sst" else peers.formula(name, list(inputs))
    contenders = {
        OURS: partial(sweep.run, name, grid),
        BY_HAND: peers.labelled(peers.numpy_broadcast(formula, inputs), "V", grid.axes),
        "JAX and xarray": peers.labelled(peers.jax_jit(formula, inputs), "V", grid.axes),
    }
    times = race(contenders, seconds, 1e-6, "V")
    return Row(SECTION, f"`sweep.run`, `{name}`, {size} points", 1, times)


def schedule(quick: bool) -> Row:
    """From a CSV file of girders, most of them different, of which about half fail."""
    rng, count = np.random.default_rng(0), 50 if quick else 5000
    d = rng.integers(90, 200, count) * 10
    beams = {
        "id": [f"TG-{i}" for i in range(count)], "b": 600, "d": d, "h": d + 150, "plate": 500,
        "a": rng.integers(120, 240, count) * 10, "span": 5000, "n_loads": 1, "fck": "C35/45",
        "As": [f"{n}H32" for n in rng.integers(6, 16, count)], "Ah": "2H16@200",
        "Av": [f"2H16@{s}" for s in rng.choice([150, 200, 300, 450], count)],
        "Pu": rng.integers(1000, 5000, count), "wu": rng.integers(20, 160, count),
    }  # fmt: skip
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(beams).to_csv(path := Path(folder, "schedule.csv"), index=False)
        loads = {"Pu": "P_u", "wu": "w_u"}
        contenders = {
            OURS: partial(studies.check, path, "ec2_2004"),
            "`predict`": partial(studies.predict, path, "ec2_2004", column=loads),
        }
        times = medians(contenders, 0 if quick else 3)
    return Row(SECTION, f"`studies.check`, a schedule of {count:,} rows", 1, times)


def rows(quick: bool) -> Iterator[Row]:
    yield from processes(quick)
    yield _call("sst", 1e5, "10⁵", 0 if quick else 1)
    yield schedule(quick)
