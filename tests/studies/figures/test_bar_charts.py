"""Bars for one cell."""

import pytest

import sweep
from studies.figures.bar_charts import plot_bars

KIP = 4.4482216152605  # kN


def test_bounds_are_drawn_in_the_unit_of_their_bar():
    sizes = {"b": "12 in", "d": "36 in", "plate": "12 in"}
    grid = sweep.Grid(**sizes, a_d=1, fc="5 ksi", rho=0.02, units="US")
    shares = {"R": 1, "R_low": 0.8, "R_high": 1.3}
    derived = {name: {"formula": f"{share}*V", "unit": "kN"} for name, share in shares.items()}
    cell = sweep.run("sst", grid, derived=derived)
    (ax,) = plot_bars(cell, ["R"], "Resistance", by="model").axes
    ((low, _), (high, _)) = ax.collections[0].get_segments()[0]
    in_kips = cell["V"].item() / KIP
    assert (low, ax.patches[0].get_width(), high) == pytest.approx(
        (0.8 * in_kips, in_kips, 1.3 * in_kips)
    )
