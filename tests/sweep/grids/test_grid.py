import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from kernels import InputError
from sweep import Grid
from sweep.grids.plan import Plan
from sweep.jobs.plain_sweep import Sweep
from tests.support import SIZE


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("rho", "1.5%", 0.015),
        ("rho", "0.35 %", 0.0035),
        ("fc", "5 ksi", 34.47379),
        ("fc", "4000psi", 27.57903),
        ("fc", "35 N/mm²", 35),
        ("fc", "35 Mpa", 35),
        ("b", "12 in", 304.8),
        ("d", "0.9 m", 900),
        ("V_u", "100 kips", 444.8222),
        ("V_u", "1 MN", 1000),
        ("theta", "1 rad", 57.29578),
    ],
)
def test_units(name, text, value):
    assert Grid(**{name: text}).fixed[name] == approx(value)


def test_axes():
    grid = Grid(
        rho={"start": "0.5%", "stop": "3.25%", "num": 12},
        a_d={"start": 0.5, "stop": 1.25, "step": 0.1},
        d={"start": 100, "stop": 10_000, "num": 3, "log": True},
        fc=xr.DataArray([4, 5], attrs={"units": "ksi"}),
        b=range(200, 400, 100),
    )
    assert grid.shape == (12, 8, 3, 2, 2)
    assert 0.0175 in grid.axes["rho"]
    assert list(grid.axes["a_d"][-2:]) == [1.1, 1.2]
    assert list(grid.axes["d"]) == [100, 1000, 10_000]
    assert grid.axes["fc"][1] == approx(34.47379)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"fc": []}, "empty"),
        ({"rho": [0.01, "1%"]}, "repeats 1%"),
        ({"fc": [30, 4000]}, "psi"),
        ({"fc": [30, np.nan]}, "fc = nan"),
        ({"fc": np.ones((2, 2)) * 30}, "nested"),
        ({"fc": "5 in"}, "cannot be in 'in'"),
        ({"fc": "9**9**9 MPa"}, "cannot be in"),
        ({"fc": True}, "not a number"),
        ({"rho": "1,5%"}, "decimal point"),
        ({"fcc": 30}, "Did you mean 'fc'"),
        ({"fc": {"start": 20, "stop": 30, "nmu": 3}}, "Did you mean 'num'"),
        ({"fc": {"start": 20, "stop": 30}}, "num or step"),
        ({"fc": {"start": 20, "stop": 30, "step": -1}}, "never leads"),
        ({"fc": {"start": 20, "stop": 30, "num": 10**12}}, "the limit is"),
        ({"d": 900, "h": 800}, "h must exceed d"),
    ],
)
def test_refusals(inputs, message):
    with pytest.raises(InputError, match=message):
        Grid(**inputs)


@given(st.lists(st.integers(1, 9), max_size=4), st.integers(1, 200))
def test_chunks_tile_the_grid_in_order(shape, cells):
    plan, numbers = (
        Plan.of(tuple(shape), cells),
        np.arange(np.prod(shape, dtype=int)).reshape(shape),
    )
    parts = [np.ravel(numbers[plan.region(i)]) for i in range(len(plan))]
    assert list(np.concatenate(parts)) == list(range(numbers.size))
    assert max(map(len, parts)) <= cells


def test_files_and_chunks_stay_bounded_at_1e11_points():
    spans = {
        "a_d": (0.5, 2.5),
        "fc": (20, 90),
        "rho": (0.01, 0.03),
        "rho_h": (0, 0.01),
        "rho_v": (0, 0.01),
    }
    grid = Grid(**{name: np.linspace(*ends, 159) for name, ends in spans.items()}, **SIZE)
    plan = Sweep("sst", grid).plan()
    assert grid.size > 1e11
    assert len(plan) < 10_000
    assert np.prod(plan.chunk) * 9 < 2e8


def test_two_beams_whose_names_read_alike_are_refused():
    with pytest.raises(InputError, match="Two beams are called 1"):
        Grid(beams={"1": {"b": 300}, 1: {"b": 400}})
