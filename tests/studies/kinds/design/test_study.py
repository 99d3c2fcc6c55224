import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from pytest import approx

import kernels
import studies
from kernels import InputError
from studies.kinds.design.sought import BOUNDS
from sweep import Grid
from tests.support import BEAM, without

DEMANDS = np.geomspace(150, 5000, 25)


@pytest.mark.parametrize("name", ["rho_v", "rho_h", "rho", "v_f", "fc", "b", "d"])
@pytest.mark.parametrize(
    "model", ["sst_iterative", "aci318_11", "aci318_19", "sfrc_aci", "calibrated"]
)
def test_the_answer_is_the_first_crossing(model, name):
    beam = without(BEAM, name)
    found = studies.design(model, Grid(**beam, V_u=DEMANDS, phi=0.75), name).isel(model=0)

    def strength(x):
        return 0.75 * kernels.evaluate(model, **beam, **{name: x})["V"]

    def is_allowed(x):
        """For a code, whose limits bind wherever some value could meet them."""
        if model != "aci318_19":
            return True
        load = {"V_u": DEMANDS[:, None] if x.ndim > 1 else DEMANDS, "phi": 0.75}
        return kernels.evaluate(model, **beam, **load, **{name: x})["status"] == 0

    x, inside = found[name].to_numpy(), found.solution.to_numpy() == 0
    assert (strength(x) >= DEMANDS)[~np.isnan(x)].all()
    less = x * (1 - 1e-6)
    assert not ((strength(less) >= DEMANDS) & is_allowed(less))[inside].any()
    scan = np.linspace(*BOUNDS[name], 4001)
    meets = strength(scan) >= DEMANDS[:, None]
    allowed = meets & is_allowed(scan[None])
    meets = np.where(allowed.any(axis=1, keepdims=True), allowed, meets)
    first = np.where(meets.any(axis=1), scan[meets.argmax(axis=1)], np.nan)
    assert_allclose(x, first, atol=scan[1] - scan[0])
    assert list(found.solution) == list(np.select([np.isnan(first), first == scan[0]], [2, 1]))


def test_a_narrow_window_before_a_drop_is_found():
    beam = without(BEAM, "fc")
    before, after = kernels.evaluate("aci318_11", **beam, fc=[39.999, 40.001])["V"]
    assert after < 0.85 * before
    assert studies.design("aci318_11", Grid(**beam, V_u=before, phi=1), "fc").fc.item() == approx(
        39.999
    )


def test_a_target_beta():
    random = {"model_error": {"dist": "lognormal", "mean": 1, "cov": 0.2}}
    grid = Grid(**without(BEAM, "b"), dead=[50, 800, 50_000])
    found = studies.design("sst", grid, {"input": "b", "target_beta": 3.7}, random=random).isel(
        model=0
    )
    per_mm = kernels.evaluate("sst", **BEAM)["V"] / 300
    needed = 800 * 1.04**0.5 * np.exp(3.7 * np.log(1.04) ** 0.5) / per_mm
    assert_allclose(found.b, [100, needed, np.nan], rtol=1e-5)
    assert 3.7 <= found.beta[1] < 3.7001


def test_a_member_that_cannot_fail_has_no_beta():
    random = {"model_error": {"dist": "uniform", "low": 0.9, "high": 1.1}}
    narrowest = float(kernels.evaluate("sst", **BEAM | {"b": 100})["V"])
    grid = Grid(**without(BEAM, "b"), dead=[0.1 * narrowest, 0.5 * narrowest])
    found = studies.design("sst", grid, {"input": "b", "target_beta": 3.7}, random=random)
    assert (found.b == 100).all()
    assert found.beta.isnull().all()


def test_only_a_beam_is_called_shear_only():
    kernels.model(name="column", output=kernels.Output("P", "capacity"))(lambda fc, b: fc * b)
    random = {"model_error": {"dist": "lognormal", "mean": 1, "cov": 0.2}}
    solve = {"input": "b", "target_beta": 3.7}
    beam = studies.design("sst", Grid(**without(BEAM, "b"), dead=800), solve, random=random)
    column = studies.design("column", Grid(fc=30, dead=8000), solve, random=random)
    assert "shear only" in beam.beta.attrs["long_name"]
    assert "shear only" not in column.beta.attrs["long_name"]


def test_chunks_change_nothing_and_the_procedure_needs_no_search(tmp_path):
    grid = Grid(**without(BEAM, "rho"), V_u=DEMANDS, phi=[0.6, 0.75])
    stored = studies.design("sst", grid, "rho", chunk_size=7, store=tmp_path / "s")
    xr.testing.assert_identical(stored.load(), studies.design("sst", grid, "rho"))
    procedure, searched = (
        studies.design("sfrc_aci_design", grid),
        studies.design("sfrc_aci", grid, "rho"),
    )
    above_minimum = searched.rho.data > 0.004
    assert above_minimum.sum() > 10
    assert_allclose(
        procedure.rho_required.data[above_minimum], searched.rho.data[above_minimum], rtol=1e-4
    )


def test_mistakes():
    for inputs, solve, message in (
        (BEAM | {"V_u": 1, "phi": 1}, "rho_v", "being solved for"),
        (BEAM | {"V_u": 1}, "v_f", "needs phi"),
        (BEAM, "vf", "Did you mean 'v_f'"),
        (BEAM, {"input": "v_f", "high": 2}, "per cent"),
        (BEAM, None, r"needs \[solve\]"),
    ):
        with pytest.raises(InputError, match=message):
            studies.design("sst", Grid(**inputs), solve)
