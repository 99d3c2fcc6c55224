"""Each operation's forms give the same bits. The report's tests hold the JavaScript one."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from kernels.engine import Program, leaf
from kernels.engine.graph import apply
from kernels.engine.operations import OPERATIONS
from tests.support import operation_on_samples


@pytest.mark.parametrize("name", OPERATIONS)
def test_numpy_python_and_the_loop_agree(name):
    result, inputs = operation_on_samples(name)
    program = Program({"y": result})
    by_numpy = program(inputs)["y"]
    points = ({key: x[i] for key, x in inputs.items()} for i in range(by_numpy.size))
    assert_array_equal([program(point)["y"] for point in points], by_numpy)
    many = program({key: np.tile(x, 500) for key, x in inputs.items()})["y"]
    assert_array_equal(many, np.tile(by_numpy, 500))


@pytest.mark.parametrize(("name", "operands"), [("nosuch", 1), ("add", 3), ("call", 1)])
def test_an_unknown_operation_is_refused(name, operands):
    with pytest.raises(ValueError, match=f"no operation '{name}'"):
        apply(name, *[leaf("x")] * operands)
