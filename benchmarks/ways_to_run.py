"""Each way into the engine, against its floor, or against NumPy."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from dask.system import CPU_COUNT

import kernels
import sweep
from benchmarks.models import grid_of, open_mesh, scattered
from benchmarks.timing import OURS, Reading, Row, medians, race
from kernels.definition.resolving import value_of

SECTION = "Ways to run"
EVALUATE, FILL = "`kernels.evaluate`", "filling V and status"


def ufuncs(points: float, seconds: float) -> Iterator[Row]:
    for name in ("sst", "sfrc_aci"):
        grid = grid_of(name, points)
        for work, inputs in (("grid", open_mesh(grid)), ("scattered", scattered(name, points / 4))):
            ufunc = kernels.ufunc(name)
            plain = [value_of(key, inputs) for key in kernels.MODELS[name].inputs]
            labelled = [xr.DataArray(x).squeeze() if np.ndim(x) else x for x in plain]
            for way, call in (
                ("ufunc", partial(ufunc, *plain)),
                ("`xarray.apply_ufunc`", partial(_through_xarray, ufunc, labelled)),
            ):
                contenders = {OURS: call, EVALUATE: partial(_strength, name, inputs)}
                times = race(contenders, seconds, rtol=1e-12)
                yield Row(SECTION, f"{way}, `{name}`, {work}", call().size, times)


def _through_xarray(ufunc: Any, arguments: list[Any]) -> Any:
    result = xr.apply_ufunc(ufunc, *arguments)
    return result.transpose(*sorted(result.dims))


def _strength(name: str, inputs: dict[str, Any]) -> Any:
    return kernels.evaluate(name, **inputs)["V"]


def users_rule(a_d: float, fc: float, rho: float, rho_h: float, rho_v: float, b: float, d: float):  # noqa: ANN201
    stress = 0.9 * fc**0.6 * (100 * rho) ** (1 / 3) * math.exp(-0.4 * a_d)
    if a_d < 1:
        stress += 120 * rho_h
    else:
        stress += 200 * rho_v
    return min(stress, 0.25 * fc) * b * d / 1000


def _users_rule_in_numpy(x: dict[str, Any]) -> Any:
    stress = 0.9 * x["fc"] ** 0.6 * (100 * x["rho"]) ** (1 / 3) * np.exp(-0.4 * x["a_d"])
    stress = stress + np.where(x["a_d"] < 1, 120 * x["rho_h"], 200 * x["rho_v"])
    return np.minimum(stress, 0.25 * x["fc"]) * x["b"] * x["d"] / 1000


def users_model(points: float, seconds: float) -> Iterator[Row]:
    """On one core, as NumPy is."""
    kernels.model(users_rule)
    grid = grid_of("sst", points)
    for work, inputs in (("grid", open_mesh(grid)), ("scattered", scattered("sst", points))):
        ours = partial(_strength, "users_rule", inputs)
        times = race({OURS: ours, "NumPy": partial(_users_rule_in_numpy, inputs)}, seconds, 1e-12)
        yield Row(SECTION, f"A user's model on one core, {work}", ours().size, times)
    del kernels.MODELS["users_rule"]


def against_the_floor(points: float, seconds: float) -> Iterator[Row]:
    grid = grid_of("sst", points)

    def fill() -> None:
        arrays = np.empty(grid.size), np.empty(grid.size, np.uint8)
        parts = [np.array_split(array, CPU_COUNT) for array in arrays]
        with ThreadPoolExecutor(CPU_COUNT) as pool:
            list(pool.map(lambda *pair: [part.fill(1) for part in pair], *parts))

    for work, ours in {
        "`sweep.run`, `sst`, in memory": partial(sweep.run, "sst", grid),
        "`sweep.reduce` to a map": partial(sweep.reduce, "sst", grid, list(grid.axes)[2:]),
        "`sweep.reduce` over every axis": partial(sweep.reduce, "sst", grid),
    }.items():
        ours()
        yield Row(SECTION, work, grid.size, medians({OURS: ours, FILL: fill}, seconds))


def tied_plates(points: float, seconds: float) -> Row:
    axes = grid_of("sst", points / 10).axes
    beam = {"b": 300, "d": np.linspace(500, 1500, 10), **axes}
    tied, fixed = sweep.Grid(**beam, tied={"plate": "d/4"}), sweep.Grid(**beam, plate=250)
    contenders = {
        OURS: partial(sweep.run, "sst", tied),
        "fixed plates": partial(sweep.run, "sst", fixed),
    }
    for run in contenders.values():
        run()
    return Row(SECTION, "`sst`, with plates that follow d", tied.size, medians(contenders, seconds))


def one_beam(name: str, seconds: float) -> Reading:
    beam = {key: float(np.ravel(x)[0]) for key, x in scattered(name, 1).items()}

    def calls() -> None:
        for _ in range(100):
            kernels.evaluate(name, **beam)

    return Reading(f"One beam, `{name}`", medians({OURS: calls}, seconds)[OURS] * 1e4, "µs")


def rows(quick: bool) -> Iterator[Row | Reading]:
    points, seconds = (1e5, 0.0) if quick else (1e7, 1.5)
    yield from ufuncs(points, seconds / 2)
    yield from users_model(points, seconds)
    yield from against_the_floor(points, seconds)
    yield tied_plates(points, seconds)
    yield from (one_beam(name, seconds / 4) for name in ("sst", "aci318_19", "csa_a23_3"))
