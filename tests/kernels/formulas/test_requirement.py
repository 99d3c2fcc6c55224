"""A requirement's value is how far it is from being met."""

import pytest

from kernels.engine import Program, leaf
from kernels.formulas.requirement import Requirement


@pytest.mark.parametrize(
    ("text", "shortfall"),
    [
        ("x <= 4", 0),
        ("x <= 3", 0.25),
        ("x >= 5", 0.2),
        ("x < 4", 1e-12),
        ("x != 4", 1e-12),
        ("x == 0", 1),
        ("x <= -4", 1),
        ("0*x == 0", 0),
        ("0.1*x + 0.2 <= 0.6", 0),  # which in Python is false
        ("5 <= x <= 8", 0.2),
        ("x >= 5 and x <= 3", 0.45),
        ("x >= 5 or x <= 3", 0.2),
        ("x <= 0.1 in", 1 - 2.54 / 4),
        ("sqrt(-x) != 1", 1),
        ("sqrt(-x) < 1 or x > 1", 0),
    ],
)
def test_its_value(text, shortfall):
    graph = Requirement("require", text).on({"x": leaf("x")})
    assert Program({"gap": graph})({"x": 4.0})["gap"] == pytest.approx(shortfall, rel=1e-9, abs=0)
