"""Series are paired by their labels."""

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import kernels
import sweep
from tests.support import BEAM

BEAMS = pd.DataFrame({"fc": [50, 30, 40], "b": [200, 300, 400]}, ["A", "B", "C"])
RIGHT = kernels.evaluate("sst", **BEAM | {name: x.to_numpy() for name, x in BEAMS.items()})["V"]


@pytest.mark.parametrize("evaluate", [kernels.evaluate, sweep.evaluate])
def test_series_in_another_order_are_aligned_and_other_labels_are_warned_of(evaluate):
    beam = {name: x for name, x in BEAM.items() if name not in BEAMS}
    assert_array_equal(evaluate("sst", b=BEAMS.b, fc=BEAMS.fc.sort_values(), **beam)["V"], RIGHT)
    with pytest.warns(kernels.InputWarning, match="b and fc have different labels"):
        found = evaluate("sst", b=BEAMS.b, fc=BEAMS.fc.reset_index(drop=True), **beam)
    assert_array_equal(found["V"], RIGHT)


def test_so_is_anything_else_with_labels_that_would_be_paired_by_position():
    beam = {name: x for name, x in BEAM.items() if name not in BEAMS}
    with pytest.warns(kernels.InputWarning, match="b and fc have different labels"):
        kernels.evaluate("sst", b=BEAMS.b, fc=BEAMS.fc[BEAMS.fc > 45], **beam)
    fc = BEAMS.fc.sort_values()
    for inputs in ({"b": BEAMS.b, "fc": fc.to_xarray()}, {"b": BEAMS[["b"]], "fc": fc.to_frame()}):
        assert_array_equal(kernels.evaluate("sst", **inputs, **beam)["V"].ravel(), RIGHT)
