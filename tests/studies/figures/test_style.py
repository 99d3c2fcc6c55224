import io

import numpy as np
from matplotlib.image import imread
from numpy.testing import assert_array_equal
from PIL import Image
from pytest import approx

import studies
import sweep
from studies.figures.style import render
from tests.support import BEAM


def test_our_file_has_the_pixels_and_the_size_that_matplotlib_saves():
    results = sweep.run("sst", sweep.Grid(**BEAM | {"a_d": [1, 1.5, 2], "fc": [30, 40, 50]}))
    studies.plot_map(results).savefig(theirs := io.BytesIO(), format="png")
    figure = studies.plot_map(results)
    ours = render(figure)
    assert_array_equal(*(imread(io.BytesIO(x)) for x in (ours, theirs.getvalue())))
    assert Image.open(io.BytesIO(ours)).info["dpi"] == approx((300, 300), abs=0.01)
    assert np.isclose(figure.dpi, studies.plot_map(results).dpi)
