"""Each model against a separate scalar implementation, its paper's examples, or a closed form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx

import kernels
import studies
from kernels import efficiency
from tests.support import REFERENCE, REFERENCE_INPUTS, REFERENCE_MODELS, without

PANEL = {"fc": 65, "b": 60, "plate": 120, "length": 400}


def test_the_table_covers_22_models():
    assert len(REFERENCE_MODELS) == 22


@pytest.mark.parametrize("name", REFERENCE_MODELS)
def test_numpy_loops_and_ufunc_give_the_reference_with_equal_bits(name):
    inputs = without(REFERENCE_INPUTS, "span")  # the table's loads stand clear of each other
    small = kernels.evaluate(name, **inputs)
    assert_allclose(small["V"], REFERENCE[name], rtol=1e-8)
    tiled = kernels.evaluate(name, **{k: np.tile(x, 101) for k, x in inputs.items()})
    assert_array_equal(tiled["V"], np.tile(small["V"], 101))
    assert_array_equal(tiled["status"], np.tile(small["status"], 101))
    arguments = [REFERENCE_INPUTS[key] for key in kernels.MODELS[name].inputs]
    assert_array_equal(kernels.ufunc(name)(*arguments), small["V"])


def test_deflection():
    found = kernels.evaluate(
        "sst", ["deflection", "deflection_shear", "deflection_flexure"], **REFERENCE_INPUTS
    )
    assert_allclose(found["deflection"], REFERENCE["sst_deflection"], rtol=1e-8)
    assert_allclose(found["deflection_shear"] + found["deflection_flexure"], found["deflection"])


def test_our_statistics_on_lu_table_1_stay_as_published():
    """These are pinned from our own output, which the manual prints."""
    done = studies.validate("lu2010", ["sst", "sst_iterative"])
    found = (done["sst"], done["sst"]["deflection"], done["sst_iterative"])
    pinned = [(70, 1.18, 0.10), (70, 1.28, 0.18), (70, 1.12, 0.10)]
    assert_allclose([(x["n"], x["mean"], x["cov"]) for x in found], pinned, atol=0.005)


def test_lu_table_1_as_the_paper_prints_it():
    done = studies.validate("lu2010", "sst")
    assert (done["sst"]["mean"], done["sst"]["cov"]) == approx((1.19, 0.10), abs=0.015)
    table = studies.dataset("lu2010")
    plain = (table.rho_h == 0) & (table.rho_v == 0)
    assert plain.sum() == 5
    assert_allclose(
        (table.V_test / done.predicted["V"]["sst"])[plain], table.printed_V_ratio[plain], rtol=0.01
    )


def test_chetchotisak_worked_examples():
    first = studies.explain(
        "mlr_vecchio_collins", a_d=915 / 791, d=791, h=915, b=305, plate=305, fc=32,
        rho="1.27%", rho_v="0.31%", rho_h="0.35%", fyv=450, fyh=450,
    ).values  # fmt: skip
    printed = {"theta": 37.35, "w_strut": 412.92, "nu": 0.606, "V_D": 1482, "V_v": 389, "V_h": 290}
    assert {name: first[name] for name in printed} == approx(printed, rel=1e-3)
    assert first["V"] == approx(1578, abs=1)
    beam = {
        "a_d": 1000 / 935,
        "d": 935,
        "h": 1000,
        "b": 160,
        "plate": 100,
        "fc": 78.5,
        "rho": 0.009,
    }
    assert kernels.evaluate("mlr_zwicky_vogel", **beam)["V"] == approx(764, abs=1)


def test_public_factors_and_widths():
    assert efficiency.principal_strain(0.002, 1.0) == approx(0.006)
    assert efficiency.vecchio_collins(30, 1, eps_1=0.0) == approx(0.85)
    assert efficiency.warwick_foster(50, 2.5) == approx(0.43)
    assert efficiency.zhang_hsu(100, 1, eps_1=0.0075) == approx(0.29)
    assert efficiency.kaufmann_marti(27, 1, eps_1=0.02) == approx(1 / 3)
    assert efficiency.zwicky_vogel(64, 1, eps_1=0.1) == approx(0.85 / 4)
    theta = efficiency.Angle(3 / 4, 4 / 3, 0.6, 0.8)
    assert [width(300, 100, 400, theta) for width in efficiency.WIDTHS.values()] == approx(
        [500, 300, 320]
    )


def test_bottle_mcft():
    found = kernels.evaluate("bottle_mcft", ["nu", "P"], rho_h=[0.002096, 0, 0.1], **PANEL)
    assert found["nu"] == approx([0.520, 0, 1], abs=5e-4)
    assert found["P"] == approx(found["nu"] * 468)
    assert list(found["status"]) == [0, 2, 0]


@pytest.mark.parametrize("theta", [45, 60, 90])
def test_bottle_mcft_is_the_root_of_its_quadratic(theta):
    nu = kernels.evaluate("bottle_mcft", "nu", rho_h=0.003, rho_v=0.001, theta=theta, **PANEL)["nu"]
    t = np.radians(theta)
    rho, cot2, c = (
        0.003 * np.sin(t) ** 2 + 0.001 * np.cos(t) ** 2,
        np.tan(t) ** -2,
        0.27 * 0.1825 * 65**0.5,
    )
    K = 65 * 120 / (1800 * rho * 400) * (1 + cot2)  # the paper's Eq. 25
    assert nu == approx(np.roots([c * K, 1 - c * (0.37 + cot2), -1]).max(), rel=1e-12)


def test_bottle_codes():
    required = 0.85 * 0.75 * 65 * 120 / (2 * 420 * 400)
    aci = kernels.evaluate(
        "bottle_aci", ["nu", "rho_required"], rho_h=required * np.array([0.99, 1.01]), **PANEL
    )
    assert aci["nu"] == approx([0.51, 0.6375])
    assert aci["rho_required"] == approx([required] * 2)
    weak = without(PANEL, "fc") | {"fc": 30}
    assert kernels.evaluate("bottle_aci", "nu", rho_h=[0.0029, 0.003], **weak)["nu"] == approx(
        [0.51, 0.6375]
    )
    assert kernels.evaluate("bottle_csa", "nu", theta=[90, 45], **PANEL)["nu"] == approx(
        [0.85, 1 / 1.82]
    )


def test_dispersion_slope_is_finite_where_the_printed_one_diverges():
    assert kernels.dispersion_slope(200, 600) == approx(6)
    assert kernels.dispersion_slope(50, 600) == approx(8 / 3)
