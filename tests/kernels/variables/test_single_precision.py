"""Single precision is read as the decimal that it stands for."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from numpy.testing import assert_array_equal

import kernels
import studies
import sweep
from kernels.variables.single_precision import in_double
from tests.support import BEAM, seeds, without

AT_THE_MINIMUM = BEAM | {"rho_h": 0.0025, "rho_v": 0.0025}
SINGLE = np.full(2, 0.0025, "float32")


@given(seeds)
def test_any_decimal_of_six_digits_is_recovered_and_no_number_is_changed(seed):
    rng = np.random.default_rng(seed)
    digits = zip(rng.integers(-999_999, 10**6, 2000), rng.integers(-14, 2, 2000), strict=True)
    decimals = np.array([f"{number}e{power}" for number, power in digits], float)
    assert_array_equal(in_double(decimals.astype("float32")), decimals)
    for kind, bits in (("float32", "uint32"), ("float16", "uint16")):
        any_number = rng.integers(0, np.iinfo(bits).max, 2000, bits).view(kind)
        assert_array_equal(in_double(any_number).astype(kind), any_number)


@pytest.mark.parametrize(
    "rho_v",
    [
        SINGLE[0],
        SINGLE,
        [SINGLE[0], 0.0025],
        np.ma.masked_array(SINGLE),
        pd.Series(SINGLE),
        pd.Series(SINGLE, dtype="Float32"),
        xr.DataArray(SINGLE),
        xr.DataArray(SINGLE).chunk(),
    ],
    ids=range(8),
)
def test_it_meets_a_codes_minimum(rho_v):
    right = kernels.evaluate("aci318_19", **AT_THE_MINIMUM)["V"]
    assert kernels.evaluate("aci318_19", **AT_THE_MINIMUM | {"rho_v": 0.002499})["V"] < right
    inputs = AT_THE_MINIMUM | {"rho_v": rho_v}
    assert_array_equal(kernels.evaluate("aci318_19", **inputs)["V"], right)
    assert_array_equal(sweep.evaluate("aci318_19", **inputs).V, right)


def test_so_it_does_in_a_grid_a_table_and_a_ufunc():
    right = kernels.evaluate("aci318_19", **AT_THE_MINIMUM)["V"]
    for rho_v in (SINGLE[0], SINGLE[:1]):
        grid = sweep.Grid(**without(AT_THE_MINIMUM, "rho_v"), rho_v=rho_v)
        assert sweep.run("aci318_19", grid).V.item() == right
    for kind in ("float32", "Float32"):
        table = pd.DataFrame([AT_THE_MINIMUM]).astype(kind)
        assert studies.predict(table, "aci318_19").V_aci318_19.item() == right
    x = studies.explain("aci318_19", **AT_THE_MINIMUM).working | {"rho_v": SINGLE}
    arguments = [x[name] for name in kernels.MODELS["aci318_19"].inputs]
    for options in ({}, {"dtype": float}):
        assert_array_equal(kernels.ufunc("aci318_19")(*arguments, **options), right)
