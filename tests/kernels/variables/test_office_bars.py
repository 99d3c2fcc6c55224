"""Bars as offices write them."""

from math import pi

import pytest
from numpy.testing import assert_allclose
from pytest import approx

import kernels
import studies
import sweep
from kernels import InputError
from tests.support import BEAM, without

INCH = 25.4
WEB = {
    "2H16@200": 2 * pi * 64 / 200,
    "H16-200 (4 legs)": 4 * pi * 64 / 200,
    "2 legs T12 @ 15 cm c/c": 2 * pi * 36 / 150,
    '#5 @ 8" (2 legs)': 2 * 0.31 * INCH / 8,
    "#5@8 EF": 2 * 0.31 * INCH / 8,
    '(4) #4 @ 7 1/2" o.c.': 4 * 0.20 * INCH / 7.5,
    "2-15M @ 250": 2 * 200 / 250,
}  # mm² in each mm
PLAIN = without(BEAM, "rho_v")


def strength(**more):
    return kernels.evaluate("arabzadeh", **without(PLAIN, *more), **more)["V"]


@pytest.mark.parametrize(
    ("bars", "area"),
    [(f"10{x}32", 10 * pi * 256) for x in "BNHT"] + [("(12) #9", 12 * INCH**2)],
)
def test_main_bars(bars, area):
    found = kernels.evaluate("sst", **without(BEAM, "rho"), As=bars)["V"]
    assert found == approx(kernels.evaluate("sst", **BEAM | {"rho": area / 270_000})["V"])


def test_web_bars_in_each_way_of_running():
    right = [strength(rho_v=area / BEAM["b"]) for area in WEB.values()]
    assert_allclose([strength(Av=bars) for bars in WEB], right)
    assert_allclose([studies.explain("arabzadeh", **PLAIN, Av=x).values["V"] for x in WEB], right)
    named = sweep.Grid(**PLAIN, beams={str(i): {"Av": bars} for i, bars in enumerate(WEB)})
    assert_allclose(sweep.run("arabzadeh", named).V.values.ravel(), right)
    on_an_axis = sweep.run("arabzadeh", sweep.Grid(**PLAIN, Av=list(WEB)[:4]))
    assert_allclose(on_an_axis.V.values.ravel(), right[:4])
    with pytest.raises(InputError, match="an axis of s_v"):
        sweep.Grid(**PLAIN, Av=["2H16@200", "2H16@150"])


def test_the_lightest_stirrups_of_a_list():
    links = ["2H16@150", "2H12@100", "2H12@300", "2H12@200"]
    beam = PLAIN | {"rho_h": 0.004, "V_u": 500, "n_loads": 2}
    found = studies.optimise("ec2_2004", sweep.Grid(**beam), {"Av": links}, minimise="rho_v")
    assert links[found.Av_name.item()] == "2H12@300"


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"Av": "H16@200"}, "how many bars or legs"),
        ({"Av": "#5@8"}, "how many bars or legs"),
        ({"Av": "2H16@20"}, "unit of the spacing"),
        ({"Av": "2H16@200 EF"}, "both a count and legs or faces"),
        ({"Av": "2H16@200", "s_v": 150}, "s_v"),
    ],
)
def test_bars_that_could_mean_two_things(given, message):
    with pytest.raises(InputError, match=message):
        strength(**given)
