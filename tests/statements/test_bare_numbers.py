"""Numbers with units in formulas, and bare numbers beside them."""

from contextlib import nullcontext

import pytest
from numpy.testing import assert_allclose
from pytest import approx

import studies
import sweep
from kernels import InputError, InputWarning
from sweep import Grid
from tests.support import BEAM, without

KSI, KIP = 6.894757293168, 4.4482216152605
GIRDER = {"b": "12 in", "h": "40 in", "a_d": 1.2, "fc": "5 ksi", "rho": "2%", "plate": "10 in"}


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("d - 7 in", 900 - 177.8),
        ("4 ksi", 4 * KSI),
        ("max(2.5in, 0.05 m) if d > 2 ft else 1e2 mm", 63.5),
        ("2 in^2 + 1 in**2 + 3 in² + 1 in2", 7 * 25.4**2),
        ("(2 in)**2", 4 * 25.4**2),
        ("2 in/d", 50.8 / 900),
        ("30 N/mm2 + 4000 psi", 30 + 4 * KSI),
        ("rho + 0.5%", 0.035),
        ("V - V + 10 kip", 10 * KIP),
        ("1 if d > 0 else 2", 1),
    ],
)
def test_a_formula_takes_units(formula, value):
    assert sweep.run("sst", Grid(**BEAM), derived={"x": formula}).x.item() == approx(value)


@pytest.mark.parametrize(
    ("tied", "message"),
    [
        ({"h": "d + 7 ksi"}, "character 5: this mixes two kinds"),
        ({"h": "4 ksi"}, "this mixes two kinds"),
        ({"h": "d + 1/2 in"}, "a fraction or a division"),
        ({"h": "d + 7 inchs"}, "character"),
        ({"Av": "80 kN/fy", "s_v": "200"}, "1000"),
    ],
)
def test_a_wrong_unit_is_refused(tied, message):
    with pytest.raises(InputError, match=message):
        sweep.run("sst", Grid(**without(BEAM, "rho_v"), tied=tied))


@pytest.mark.parametrize("units", ["US", "SI"])
@pytest.mark.parametrize(
    ("inputs", "formula", "message"),
    [
        ({}, "h - 7", "7 has no unit, so is taken in mm"),
        ({}, "h - max(3, 0.08*h)", "3 has no unit"),
        ({}, "0.9*h if h > 30 else 0.8*h", "30 has no unit"),
        ({"cover": 2.5}, "h - cover", "cover has no unit"),
        ({}, "800", "800 has no unit"),
        ({}, "150*sqrt(fc)", "do not balance"),
    ],
)
def test_a_bare_number_in_a_formula_is_warned_of_beside_inches(inputs, formula, message, units):
    with pytest.warns(InputWarning, match=message):
        sweep.run("sst", Grid(**GIRDER, **inputs, tied={"d": formula}, units=units))


@pytest.mark.parametrize("formula", ["0.9*h", "h - 4 in", "h*share", "min(h - b/4, 0.95*h) + 0"])
def test_a_formula_that_holds_in_any_units_is_not_warned_of(formula):
    own = {"share": 0.9} if "share" in formula else {}
    assert sweep.run("sst", Grid(**GIRDER, **own, tied={"d": formula}, units="US")).V > 0


def test_kilonewtons_over_megapascals_need_their_thousand():
    beam = without(BEAM, "rho") | {"V_u": 900, "phi": 0.75}
    sweep.run("sst", Grid(**beam, tied={"As": "1000*V_u*a/(0.9*d*fy)"}))
    with pytest.warns(InputWarning, match="factor of 1000"):
        sweep.run("sst", Grid(**beam, tied={"As": "V_u*a/(0.9*d*fy)"}))


@pytest.mark.parametrize(
    ("inputs", "spec", "message"),
    [
        ({"live": "60 kip"}, {"bias": 1, "std": 11}, 'std = 11 .* "11 kip" or "11 kN"'),
        ({"dead": "90 kip"}, {"mean": 60, "cov": 0.2}, "mean = 60 has no unit"),
        ({"tied": {"live": "60 kip"}}, {"shift": 5, "cov": 0.2}, "shift = 5 has no unit"),
    ],
)
def test_a_bare_statistic_is_warned_of_beside_other_units(inputs, spec, message):
    random = {"live": {"dist": "normal"} | spec, "model_error": 1}
    with pytest.warns(InputWarning, match=message):
        studies.reliability("sst", Grid(**BEAM, **inputs), random, samples=10)


def test_a_bare_bound_or_threshold_is_warned_of_too():
    grid = Grid(**without(GIRDER, "plate"), d="36 in", V_u="200 kip", phi=0.75)
    with pytest.warns(InputWarning, match=r"\[solve\]: low = 4 has no unit"):
        studies.design("sst", grid, {"input": "plate", "low": 4})
    with pytest.warns(InputWarning, match="threshold = 300 has no unit"):
        sweep.reduce("sst", Grid(**GIRDER, d=["34 in", "36 in"]), threshold=300)


@pytest.mark.parametrize(
    ("axis", "values"),
    [
        ({"fc": ["5 ksi", 60]}, [5 * KSI, 60]),
        ({"fc": ["5000 psi", 60]}, [5 * KSI, 60]),
        ({"d": ["30 in", 900]}, [762, 900]),
        ({"b": ["0.3 m", 400]}, [300, 400]),
        ({"fc": {"start": "4 ksi", "stop": "6 ksi", "step": 10}}, [4 * KSI, 4 * KSI + 10]),
    ],
)
def test_a_bare_number_that_makes_sense_only_in_our_units_is_in_them(axis, values):
    assert_allclose(next(iter(Grid(**axis).axes.values())), values)


@pytest.mark.parametrize("axis", [{"fc": ["5 ksi", 6]}, {"b": ["12 in", 60]}, {"rho": ["1%", 2]}])
def test_one_that_may_be_in_theirs_is_refused(axis):
    with pytest.raises(InputError, match="whichever you mean"):
        Grid(**axis)


def test_a_scatter_that_makes_sense_only_in_our_units_is_in_them():
    random = {"d": {"dist": "normal", "bias": 1, "std": 10}}
    random["fc"] = {"dist": "normal", "mean": "5000 psi", "std": 4}
    found = studies.sensitivity("sst", Grid(**BEAM | {"d": "0.9 m"}), random, samples=64)
    assert '"std": 4.0' in found.attrs["study"]


@pytest.mark.parametrize(
    ("formula", "unit", "message"),
    [
        ("0.75*V", "kip", "converts nothing"),
        ("1000*V/(b*d)", "psi", "converts nothing"),
        ("V/(b*d)", "MPa", "factor of 1000"),
        ("0.75*V", "kN", None),
        ("V/4.448", "kip", None),
        ("V/(1 kip)", "kip", None),
        ("1000*V/(b*d)", "MPa", None),
        ("145038*V/(b*d)", "psi", None),
    ],
)
def test_a_derived_outputs_unit_must_be_that_of_its_formula(formula, unit, message):
    grid = Grid(**GIRDER, d="36 in", derived={"x": {"formula": formula, "unit": unit}})
    with pytest.warns(InputWarning, match=message) if message else nullcontext():
        assert sweep.run("sst", grid).x > 0
