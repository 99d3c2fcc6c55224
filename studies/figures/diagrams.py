"""A beam's arch, and its diagrams of shear and moment, drawn under it to the same lengths."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from kernels.inner.beams import PER_MM
from studies.figures import style
from studies.results.labels import Quantity

#: `Loads` in plain numbers, whose methods then take arrays and give them.
PlainLoads = Any

_FILL: Any = {"fc": style.COLOURS[4], "ec": style.COLOURS[0], "alpha": 0.45, "lw": 0.8}


def _places(loads: PlainLoads) -> Any:
    """Along the span: enough for a curve, and every corner."""
    corners = [load.x for load in loads.points] + [loads.point_of_zero_shear()]
    return np.unique([*np.linspace(0, loads.span, 61), *corners])


def arch(ax: Axes, loads: PlainLoads, tie: float, rise: float) -> None:
    """The line of thrust, which has the shape of the moment diagram. Heights are in mm."""
    x = _places(loads)
    heights = tie + rise * loads.moment_at(x) / loads.greatest_moment()
    ax.plot(x, heights, color="k", lw=1, ls=":", zorder=4, label="arch")


def shear(ax: Axes, loads: PlainLoads, top: float, height: float, units: str) -> None:
    """The diagram fills `height` below `top`, in the mm of the drawing."""
    x = _places(loads)
    left, right = map(float, loads.reactions())
    steps = np.column_stack([loads.shear_before(x), loads.shear_after(x)]).ravel()
    scale = height / (left + right)
    axis = top - left * scale
    ax.fill_between(np.repeat(x, 2), axis, axis + scale * steps, **_FILL)
    text = Quantity("V", ours="kN", tex="V", system=units).setting
    ax.annotate(text(left), (0, top), (0, 2), textcoords="offset points", size=7)
    at_the_right: Any = {"textcoords": "offset points", "size": 7, "ha": "right", "va": "top"}
    ax.annotate(text(-right), (x[-1], top - height), (0, -2), **at_the_right)
    ax.annotate("shear", (0, axis), (-4, 0), **at_the_right | {"va": "center"})


def moment(ax: Axes, loads: PlainLoads, top: float, height: float, units: str) -> None:
    """On the side of the tension, filling `height` below `top`."""
    x = _places(loads)
    greatest = float(loads.greatest_moment())
    ax.fill_between(x, top, top - height * loads.moment_at(x) / greatest, **_FILL)
    text = Quantity("M", ours="kN*m", tex="M", system=units).setting(greatest * PER_MM)
    below: Any = {"textcoords": "offset points", "size": 7, "ha": "center", "va": "top"}
    ax.annotate(text, (loads.point_of_zero_shear(), top - height), (0, -2), **below)
    ax.annotate("moment", (0, top), (-4, 0), **below | {"ha": "right"})
    ax.update_datalim([(0, top - 1.5 * height)])
