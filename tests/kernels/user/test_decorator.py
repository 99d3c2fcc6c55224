"""Users' own models."""

import math

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import kernels
import studies
import sweep
from kernels import InputError
from kernels.efficiency import zhang_hsu
from tests.support import BEAM, without


def root(fc):
    return math.sqrt(fc)


def register(factor=0.5):
    @kernels.model(ranges={"fc": (20, 50)})
    def mine(a_d, fc, b, d):
        """A rule of thumb."""
        if a_d > 3:
            return 0.0
        return factor * root(fc) * b * d / max(a_d, 1) / 1000

    return mine


def test_it_gets_checks_flags_and_a_ufunc():
    assert register()(1, 25, 100, 100) == 25  # and is still a plain function
    found = kernels.evaluate("mine", **BEAM | {"fc": [25, 64, 1, 25], "a_d": [1, 2, 1, 4]})
    assert_allclose(found["V"], [675, 540, np.nan, np.nan])
    assert list(found["status"]) == [0, 2, 1, 1]
    assert_allclose(kernels.ufunc("mine")([1, 1], [25, 1], 300, 900), [675, np.nan])


def test_it_works_in_every_study():
    register()
    grid = sweep.Grid(**BEAM | {"fc": np.linspace(20, 50, 5000), "a_d": [1, 2]})
    assert_allclose(sweep.run("all", sweep.Grid(**BEAM)).V.sel(model="mine"), 112.5 * 35**0.5)
    assert_allclose(sweep.run("mine", grid).V[0, 0], 135 * grid.axes["fc"] ** 0.5)
    assert studies.validate("lu2010", "mine")["mine"]["n"] == 70
    assert "A rule of thumb" in str(studies.explain("mine", **BEAM))
    local = studies.sensitivity("mine", sweep.Grid(**BEAM), method="local", inputs=["fc"])
    assert local.elasticity.item() == approx(0.5)
    sized = studies.design("mine", sweep.Grid(**without(BEAM, "fc"), V_u=675, phi=1), "fc")
    assert sized.fc.item() == approx(36)


def test_it_can_call_the_public_factors():
    @kernels.model
    def softened(fc, a_d):
        return 100 * zhang_hsu(fc, a_d)

    assert kernels.evaluate("softened", **BEAM)["V"] == approx(90 / 3**0.5)


def test_redefining_it_changes_its_results_and_fingerprint():
    seen = []
    for factor in (0.5, 0.25, 0.5):
        register(factor)
        seen.append(
            (kernels.MODELS["mine"].fingerprint, float(kernels.evaluate("mine", **BEAM)["V"]))
        )
    assert seen[0] == seen[2]
    assert seen[0][0] != seen[1][0]
    assert seen[0][1] == 2 * seen[1][1]


def test_a_helpers_changed_constant_is_seen():
    notebook = {"kernels": kernels}
    define = "@kernels.model\ndef mine(fc): return helper(fc)"
    exec(f"{define}\ndef helper(fc): return SCALE * fc\nSCALE = 2", notebook)
    before = kernels.MODELS["mine"].fingerprint
    assert kernels.evaluate("mine", **BEAM)["V"] == 70
    exec(f"SCALE = 3\n{define}", notebook)
    assert kernels.evaluate("mine", **BEAM)["V"] == 105
    assert kernels.MODELS["mine"].fingerprint != before


def test_constants_that_share_a_value_are_told_apart():
    for b in (2, 3):
        define = "@kernels.model\ndef mine(fc): return A * fc + B + C * kernels.ops.sqrt(4.0)"
        exec(define, {"kernels": kernels, "A": 2, "B": b, "C": 3})
        assert kernels.evaluate("mine", **BEAM)["V"] == 76 + b


def test_mistakes():
    with pytest.raises(InputError, match="Did you mean 'fc'"):
        kernels.model(name="typo")(lambda fck: fck)
    with pytest.raises(InputError, match="built-in model"):
        kernels.model(name="sst")(lambda fc: fc)
    with pytest.raises(InputError, match="no default"):
        kernels.model(name="preset")(lambda fc=30: fc)


@pytest.mark.parametrize("given", [{"output": "P"}, {"inputs": ["x"]}])
def test_a_bare_name_is_refused_with_the_fix(given):
    with pytest.raises(InputError, match=r"as in kernels\.(Output|Input)"):
        kernels.model(name="mine", **given)(lambda fc: fc)


ROOTS = {"square": np.sqrt, "cube": np.cbrt, "gamma": math.lgamma, "error": math.erf}


def test_models_made_by_a_factory_stay_apart():
    def make(name, function):
        kernels.model(name=name)(lambda fc: 100 * function(fc))

    for name, function in ROOTS.items():
        make(name, function)
    for name, function in ROOTS.items():
        assert kernels.evaluate(name, **BEAM)["V"] == approx(100 * function(35))


def test_models_made_in_a_loop_keep_their_own_turns_values():
    for name, function in ROOTS.items():
        kernels.model(name=name)(lambda fc: 100 * function(fc))  # noqa: B023
    for name, expected in ROOTS.items():
        assert kernels.evaluate(name, **BEAM)["V"] == approx(100 * expected(35))


def test_the_same_body_with_other_arguments():
    bodies = {35: lambda fc: math.erf(9) * fc, 300: lambda b, fc: math.erf(9) * b}
    bodies[900] = lambda d: math.erf(9) * d
    for expected, body in bodies.items():
        kernels.model(name="mine")(body)
        assert kernels.evaluate("mine", **BEAM)["V"] == approx(expected)


def test_what_cannot_be_described_is_never_resumed(tmp_path):
    for factor in (2.0, 3.0):
        scaled = numba.vectorize(["f8(f8)"])(lambda x: x * factor)  # noqa: B023
        kernels.model(name="mine")(lambda fc: scaled(math.erf(9) * fc))  # noqa: B023
        assert kernels.evaluate("mine", **BEAM)["V"] == approx(35 * factor)
        if factor == 2:
            sweep.run("mine", sweep.Grid(**BEAM), store=tmp_path / "s")
    with pytest.raises(InputError, match="different study"):
        sweep.run("mine", sweep.Grid(**BEAM), store=tmp_path / "s")


@pytest.mark.parametrize("name", ["aashto_2020", "calibrated_v2"])
def test_a_name_that_was_free_in_the_first_release_is_still_the_users(name):
    @kernels.model(name=name)
    def theirs(fc):
        return 10 * fc

    assert kernels.evaluate(name, a_d=1, fc=30, rho=0.02, b=300, d=900)["V"] == 300
