"""The staged calls of a ufunc give what NumPy's own machinery gives."""

import pickle

import dask.array as da
import numba
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import kernels

A_D, FC = np.linspace(0.5, 2, 70)[:, None], np.linspace(3, 90, 80)
REST = (0.02, 300, 900, 420)


@pytest.fixture
def ufunc():
    return kernels.ufunc("foster_gilbert")


@pytest.fixture
def expected(ufunc):
    return ufunc.ufunc(A_D, FC, *REST)  # the plain NumPy ufunc, point by point


@pytest.mark.parametrize("dtype", ["f8", "f4", ">f8"])
@pytest.mark.parametrize("order", "CF")
def test_out_and_where(ufunc, expected, dtype, order):
    out = np.zeros(expected.shape, dtype, order)
    assert ufunc(A_D, FC, *REST, out=out, where=FC > 40) is out
    assert_array_equal(out, np.where(FC > 40, expected, 0).astype(dtype))
    assert_array_equal(ufunc(A_D, FC, *REST, out), expected.astype(dtype))


def test_out_may_be_an_input(ufunc, expected):
    fc = np.broadcast_to(FC, expected.shape).copy()[:, :77].copy()
    assert_array_equal(ufunc(A_D, fc, *REST, out=(fc,)), expected[:, :77])


def test_types_and_mistakes(ufunc):
    assert type(ufunc(1, 30, *REST)) is np.float64
    assert ufunc([1], np.float32(30), *REST, dtype=float) == ufunc(1, 30, *REST)
    assert ufunc(np.ma.array([1, 2], mask=[0, 1]), 30, *REST).mask.tolist() == [False, True]
    with pytest.raises(TypeError):
        ufunc(A_D, FC, *REST, out=np.empty((70, 80), int))
    with pytest.raises(ValueError, match="broadcast"):
        ufunc(A_D, FC, *REST, out=np.empty(80))
    with pytest.raises(TypeError):
        ufunc(A_D, FC)


def test_dask_xarray_and_njit(ufunc, expected):
    lazy = ufunc(da.from_array(A_D, 20), FC, *REST)
    assert_array_equal(lazy.compute(scheduler="threads"), expected)
    a_d, fc = xr.DataArray(A_D[:, 0], dims="a_d"), xr.DataArray(FC, dims="fc")
    assert_array_equal(xr.apply_ufunc(ufunc, a_d.chunk(), fc, *REST, dask="parallelized"), expected)
    labelled = ufunc(a_d, fc, 0.02, xr.DataArray(30, attrs={"units": "cm"}), 900, 420)
    assert_array_equal(labelled, expected)
    assert labelled.units == "kN"
    assert numba.njit(lambda x: ufunc(x, 90.0, 0.02, 300.0, 900.0, 420.0))(0.5) == expected[0, -1]


@pytest.mark.parametrize(
    "fc", [np.linspace(3, 90, 4000), np.linspace(3, 90, 280_000).reshape(70, -1)]
)
def test_the_parallel_ufunc_gives_the_same_bits(ufunc, fc):
    parallel = pickle.loads(pickle.dumps(kernels.ufunc("foster_gilbert", parallel=True)))
    assert parallel.is_parallel
    assert not ufunc.is_parallel
    expected = ufunc.ufunc(A_D, fc, *REST)
    for _ in range(3):
        assert_array_equal(parallel(A_D, fc, *REST), expected)
    in_place = np.broadcast_to(fc, expected.shape).copy()
    assert_array_equal(parallel(A_D, in_place, *REST, out=in_place), expected)
