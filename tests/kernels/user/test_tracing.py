"""Users' functions as graphs, against the plain functions."""

import math
import pickle
from math import exp

import cloudpickle
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import kernels
from kernels.engine import Program, ieee, leaf
from tests.support import BEAM

X = [kernels.Input("x"), kernels.Input("y")]
EDGES = [0, 1, -1, 0.5, -2.5, 3, 1e-200, 700, -700, 1e4, np.inf, -np.inf, np.nan]


def register(function):
    kernels.model(function, name="mine", inputs=X, output=kernels.Output("g", "anything"))
    return kernels.MODELS["mine"]


def branching(x, y):
    total = 0.0
    for step in range(3):
        if x > step and not y > 2:
            total += exp(-x) * y**2
        elif x == y or -1 < y < 0:
            return max(x, y, 0.5) - abs(y) ** 1.5
    return total + min([x, 2 * y]) + (x < y) * float(x)


def trigonometry(x, y):
    return math.sin(x) * np.cos(y) + math.atan2(x, y) + math.tanh(y) + math.floor(x) / 3


def outside_its_domain(x, y):
    return min(1.0, math.sqrt(x)) + np.maximum(math.log(y, 10), -1) + np.clip(x**y, 0, 2)


def or_nan(x, y):
    return outside_its_domain(x, y) if x >= 0 and y > 0 else math.nan


@pytest.mark.parametrize("size", [50, 6000])
@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (branching, np.vectorize(branching)),
        (trigonometry, np.vectorize(trigonometry)),
        (outside_its_domain, np.vectorize(or_nan)),
    ],
)
def test_a_traced_function_gives_the_plain_ones_values(function, expected, size):
    x, y = np.random.default_rng(3).uniform(-4, 4, (2, size)).round(1)
    assert register(function).how_it_runs == "traced"
    with np.errstate(all="ignore"):
        assert_allclose(kernels.evaluate("mine", x=x, y=y)["g"], expected(x, y), 1e-12, 1e-14)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (lambda x, y: ieee.exp(x), lambda x, y: np.exp(x)),
        (lambda x, y: ieee.log(x), lambda x, y: np.log(x)),
        (lambda x, y: ieee.cbrt(x), lambda x, y: np.cbrt(x)),
        (lambda x, y: ieee.floor(x), lambda x, y: np.floor(x)),
        (lambda x, y: ieee.tanh(x), lambda x, y: np.tanh(x)),
        (lambda x, y: ieee.atan(x), lambda x, y: np.arctan(x)),
        (lambda x, y: ieee.sin(x), lambda x, y: np.sin(x)),
        (ieee.divide, np.divide),
    ],
)
def test_edge_values_in_arrays_and_one_at_a_time(ours, theirs):
    program, (x, y) = Program({"z": ours(leaf("x"), leaf("y"))}), np.meshgrid(EDGES, EDGES)
    found = program({"x": x, "y": y})["z"]
    with np.errstate(all="ignore"):
        assert_allclose(found, theirs(x, y), rtol=1e-13)
    singly = [program({"x": a, "y": b})["z"] for a, b in zip(x.flat, y.flat, strict=True)]
    assert_array_equal(singly, found.ravel())


def test_a_quotient_meets_a_threshold_exactly():
    register(lambda x, y: 1.0 if x / y >= 2 else 0.0)
    y = np.arange(1.0, 9000)
    assert kernels.evaluate("mine", x=2 * y, y=y)["g"].all()


def halving(x, y):
    while x > 1:
        x /= 2
    return x + y


def two_faced(x, y):
    return x + y if x.__class__.__name__ == "float" else x - y


@pytest.mark.parametrize(("function", "why"), [(halving, "loops until"), (two_faced, "that gives")])
def test_what_cannot_be_traced_says_why(function, why):
    assert why in register(function).how_it_runs
    assert kernels.evaluate("mine", x=[0.75], y=2)["g"] == 2.75


def test_a_traced_model_travels():
    model = register(branching)
    assert model.fingerprint
    copy = pickle.loads(cloudpickle.dumps(model))
    assert kernels.evaluate(copy, x=2.5, y=1.5)["g"] == pytest.approx(branching(2.5, 1.5))


@pytest.mark.parametrize("name", ["sst_iterative", "csa_a23_3", "calibrated"])
def test_one_beam_has_the_bits_of_many(name):
    outputs = kernels.MODELS[name].outputs
    many = kernels.evaluate(name, outputs, **BEAM | {"fc": np.full(5000, 35.0)})
    assert kernels.evaluate(name, outputs, **BEAM) == {k: x[0] for k, x in many.items()}
