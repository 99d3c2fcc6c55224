"""A formula's text, made from its code."""

import pytest

from kernels.models.codes.printing import as_equation, as_working, in_symbols
from kernels.ops import HUGE, minimum, sqrt


@pytest.mark.parametrize(
    ("formula", "working", "equation"),
    [
        (
            lambda fc, gamma_c, b: sqrt(fc) / gamma_c * b * 0.5,
            "0.5*sqrt(fc)*b/gamma_c",
            "0.5·√fc·b",
        ),
        (lambda fc, b, d: minimum(b * fc, fc * d), "fc*min(b, d)", "fc·min(b, d)"),
        (lambda b, d: minimum(b * b, b * d), "b*min(b, d)", "b·min(b, d)"),
        (lambda b, d: minimum(b, b * d), "b*min(1, d)", "b·min(1, d)"),
        (lambda b, d: minimum(HUGE * b, d), "d", "d"),
    ],
)
def test_a_product_is_written_out(formula, working, equation):
    assert as_working(in_symbols(formula)) == working
    assert as_equation(in_symbols(formula)) == equation


@pytest.mark.parametrize("formula", [lambda b, d: b + d, lambda b, d: 1 / (b * d)])
def test_anything_else_is_refused(formula):
    with pytest.raises(ValueError, match="by hand"):
        as_working(in_symbols(formula))
