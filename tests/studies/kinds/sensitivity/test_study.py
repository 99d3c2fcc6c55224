import math
import tracemalloc

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from pytest import approx

import kernels
import studies
import sweep
from kernels import InputError
from sweep import Grid
from sweep.execution.schedulers import worker_count
from tests.support import BEAM, SIZE, without

NEW = {
    "inputs": [kernels.Input(f"x{i}") for i in (1, 2, 3)],
    "output": kernels.Output("y", "a test function"),
}
STEEL = {
    "rho": {"dist": "uniform", "low": 0.005, "high": 0.03},
    "rho_h": {"dist": "uniform", "low": 0, "high": 0.01},
    "rho_v": {"dist": "uniform", "low": 0, "high": 0.01},
}


def uniform(low, high):
    return {f"x{i}": {"dist": "uniform", "low": low, "high": high} for i in (1, 2, 3)}


def ishigami(x1, x2, x3):
    return math.sin(x1) + 7 * math.sin(x2) ** 2 + 0.1 * x3**4 * math.sin(x1)


V1, V2, V13 = (1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0.08 * math.pi**8 / 225
ISHIGAMI = {
    "S1": np.array([V1, V2, 0]) / (V1 + V2 + V13),
    "ST": np.array([V1 + V13, V2, V13]) / (V1 + V2 + V13),
}


def test_ishigami():
    kernels.model(ishigami, **NEW)
    found = studies.sensitivity(
        "ishigami", Grid(), uniform(-math.pi, math.pi), samples=2**16, second_order=True
    )
    for name, truth in ISHIGAMI.items():
        assert_allclose(found[name][0], truth, atol=0.005)
    S13, nan = ISHIGAMI["ST"][2], np.nan
    assert_allclose(found.S2[0], [[nan, 0, S13], [0, nan, 0], [S13, 0, nan]], atol=0.005)


def test_sobols_g_function_with_a_large_offset():
    @kernels.model(**NEW)
    def g(x1, x2, x3):
        return 1e6 + abs(4 * x1 - 2) * (abs(4 * x2 - 2) + 1) / 2 * (abs(4 * x3 - 2) + 9) / 10

    parts = 1 / 3 / np.array([1, 2, 10]) ** 2
    total = np.prod(1 + parts) - 1
    found = studies.sensitivity("g", Grid(), uniform(0, 1), samples=2**14)
    assert_allclose(found.S1[0], parts / total, atol=0.003)
    assert_allclose(found.ST[0], parts * (total + 1) / (1 + parts) / total, atol=0.003)


def test_intervals_cover_about_as_often_as_they_claim():
    kernels.model(ishigami, **NEW)
    random = uniform(-math.pi, math.pi)
    runs = xr.concat(
        [studies.sensitivity("ishigami", Grid(), random, samples=1024, seed=i) for i in range(200)],
        "model",
    )
    for name, truth in ISHIGAMI.items():
        covered = (runs[f"{name}_low"] <= truth) & (truth <= runs[f"{name}_high"])
        assert 0.92 <= covered.mean() <= 0.98
    assert runs.S1.min() < 0  # not clipped


@pytest.mark.parametrize("output", ["V", "deflection"])
def test_salib_agrees_on_a_beam(output):
    from SALib.analyze.sobol import analyze
    from SALib.sample.sobol import sample

    beam = SIZE | {"a_d": 1.0, "fc": 30}
    problem = {
        "num_vars": 3,
        "names": list(STEEL),
        "bounds": [[x["low"], x["high"]] for x in STEEL.values()],
    }
    points = dict(zip(STEEL, sample(problem, 8192, calc_second_order=False, seed=1).T, strict=True))
    y = kernels.evaluate("sst", output, **beam, **points)[output]
    theirs = analyze(problem, y, calc_second_order=False, seed=1)
    ours = studies.sensitivity("sst", Grid(**beam), STEEL, output=output, samples=8192)
    for name in ("S1", "ST"):
        assert_allclose(ours[name][0], theirs[name], atol=0.01)


@pytest.mark.parametrize("method", ["sobol", "morris"])
def test_one_seed_gives_one_result(method, tmp_path):
    grid = Grid(a_d=[0.5, 1, 2], fc=[30, 50, 70], **SIZE)

    def run(**options):
        return studies.sensitivity(
            ["sst", "russo"], grid, STEEL, method, samples=512, **options
        ).load()

    xr.testing.assert_identical(run(), run(chunk_size=2, workers=3, store=tmp_path / "s"))
    assert not run().equals(run(seed=2))


def test_undefined_cells_say_why():
    grid = Grid(**without(BEAM, "rho_h") | {"a_d": [1, 2.4]})  # γ_h is 0 in the long span
    found = studies.sensitivity("sst", grid, {"rho_h": STEEL["rho_h"]}, samples=256)
    assert list(found.undefined[0]) == [0, 1]
    assert_allclose(found.ST[0, :, 0], [1, np.nan], atol=0.05)


def test_a_sample_with_no_result_costs_its_cell_and_is_warned_of():
    @kernels.model(**NEW)
    def root(x1, x2, x3):
        return math.sqrt(x1 + x2) + x3

    random = {"x1": {"dist": "uniform", "low": -1, "high": 1}}
    with pytest.warns(UserWarning, match="1 of 2 cells have no measures"):
        found = studies.sensitivity("root", Grid(x2=[0.5, 2], x3=0), random, samples=256)
    assert list(found.undefined[0]) == [2, 0] and list(found.S1[0, :, 0].isnull()) == [True, False]


def test_morris():
    @kernels.model(**NEW)
    def plane(x1, x2, x3):
        return 3 * x1 - 5 * x2 + x3**2

    found = studies.sensitivity("plane", Grid(), uniform(-1, 1), "morris", samples=2000).isel(
        model=0
    )
    assert_allclose(found.mu_star, [6, 10, 4 / 3])  # x3 steps from ±1 to ∓1/3
    assert_allclose(found.mu, [6, -10, 0], atol=0.1)
    assert_allclose(found.sigma, [0, 0, 4 / 3], atol=0.01)


def local(model, name, values, **change):
    grid = Grid(**BEAM | change | {name: values})
    return studies.sensitivity(model, grid, method="local").isel(model=0, input=0)


def test_local_derivatives():
    assert_allclose(local("sst", "b", [200, 300]).elasticity, 1, rtol=1e-8)
    russo = local("russo", "rho_v", [0, 0.004, 0.1])
    assert_allclose(russo.derivative, 0.76 * 0.35 * 1.2 * 420 * 270, rtol=1e-6)
    assert list(russo.behaviour) == [3, 0, 3]
    stirrups = local("sst", "rho_v", [0.002, 0.03]).derivative
    assert stirrups[0] > 0 == stirrups[1]  # where more steel stops helping
    searched = local("sfrc_aci", "fy", np.linspace(300, 500, 50), rho=0.005)
    assert_allclose(searched.elasticity, 1, rtol=1e-5)


def test_local_kinks_and_jumps():
    kink = local("sst", "fc", [(3.35 / 0.52) ** 2])
    assert kink.behaviour == 1
    assert kink.derivative < 0.6 * kink.derivative_below
    for found in (
        local("aci318_11", "fc", [40.0]),
        local("sst_iterative", "rho_h", [0.0], a_d=2.4),
    ):
        assert found.behaviour == 2
        assert found.derivative.isnull()


def test_mistakes():
    grid = Grid(a_d=[1, 2], fc=30, **SIZE)
    for options, message in (
        ({"method": "sobel"}, "Did you mean 'sobol'"),
        ({"method": "morris", "second_order": True}, "no effect"),
        ({"output": "status"}, "not a quantity"),
        ({"samples": 10**9}, "samples = "),
        (
            {"random": STEEL | {"a_d": {"dist": "uniform", "low": 1, "high": 2}}},
            "a_d is an axis .* would do nothing",
        ),
        ({"random": {"rho": {"dist": "normal", "bias": 1, "cov": 0.1}}}, "no nominal value"),
    ):
        with pytest.raises(InputError, match=message):
            studies.sensitivity("sst", grid, **{"random": STEEL} | options)


def test_main_effects_and_disagreement(tmp_path):
    grid = Grid(**BEAM | {"a_d": np.linspace(0.5, 2, 9), "fc": [25, 40, 70], "rho_v": [0, 0.005]})
    V = sweep.run(["sst", "russo", "ec2_2004"], grid, store=tmp_path / "s", chunk_size=4).V.load()
    effects, axes = studies.main_effects(tmp_path / "s"), set(grid.axes)
    for axis in axes:
        means = V.mean(axes - {axis})
        assert_allclose(effects[f"mean_by_{axis}"], means)
        assert_allclose(effects.share.sel(axis=axis), means.var(axis) / V.var(axes), atol=1e-12)
    assert_allclose(effects["max"], V.max(axes))
    between = studies.disagreement(tmp_path / "s")
    flags = sweep.open(tmp_path / "s").status.to_numpy()
    assert flags.any() and (between.status == np.bitwise_or.reduce(flags)).all()
    assert between.spread.chunks
    assert_allclose(between.spread, np.ptp(V.data, axis=0) / V.mean("model"))
    assert (between.lowest == V.argmin("model")).all()


def test_main_effects_never_hold_the_store(tmp_path):
    grid = Grid(**BEAM | {"a_d": np.linspace(0.5, 2, 2000), "fc": np.linspace(20, 80, 2000)})
    sweep.run("sst", grid, store=tmp_path / "s", chunk_size=40_000)
    tracemalloc.start()
    counted = studies.main_effects(tmp_path / "s").n_valid.item()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert counted == approx(4e6)
    assert peak < 8 * grid.size * (0.25 + 0.06 * worker_count(None))
