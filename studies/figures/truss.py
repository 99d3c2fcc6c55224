"""A drawing, to scale and with dimensions, of a member and the truss that a model implies."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Arc, Polygon, Rectangle

from kernels import InputError, Model
from kernels.extend import elastic_section
from studies.figures import style
from studies.quantity import Quantity

_STRUT: Any = {"fc": style.COLOURS[4], "alpha": 0.6, "lw": 0}
_NODE: Any = {"fc": style.COLOURS[1], "ec": "k", "lw": 0.5, "zorder": 3}
_CONCRETE: Any = {"fc": "#f0f0f0", "ec": "k", "lw": 0.8}
_TIE: Any = {"color": style.COLOURS[3], "lw": 2, "zorder": 4}

Point = tuple[float, float]


class _Sketch:
    """Axes in mm, and the member's numbers."""

    def __init__(self, ax: Axes, values: Mapping[str, float], units: str) -> None:
        self.ax, self.values, self.units = ax, values, units

    def plate(self, x: float, y: float, length: float, thickness: float) -> None:
        """A plate on a face, and its force. It lies below if `thickness` is negative."""
        self.ax.add_patch(Rectangle((x - length / 2, y), length, thickness, fc="k"))
        arrow = {"arrowstyle": "-|>", "color": "k", "shrinkA": 0, "shrinkB": 0}
        self.ax.annotate("", (x, y + thickness), (x, y + 6 * thickness), arrowprops=arrow)
        self.ax.update_datalim([(x, y + 6 * thickness)])

    def note(self, name: str, value: float, at: Point, **options: Any) -> None:
        self.ax.text(*at, Quantity.named(name, self.units).setting(value), size=7, **options)

    def dimension(self, name: str, value: float, start: Point, end: Point) -> None:
        """A dimension line, labelled below it or to its left."""
        arrow = {"arrowstyle": "|-|,widthA=0.25,widthB=0.25", "lw": 0.6, "shrinkA": 0, "shrinkB": 0}
        self.ax.annotate("", start, end, arrowprops=arrow, annotation_clip=False)
        self.ax.update_datalim([start, end])
        middle = ((start[0] + end[0]) / 2, (start[1] + end[1]) / 2)
        if start[0] == end[0]:
            self.note(name, value, middle, rotation=90, ha="right", va="center")
        else:
            self.note(
                name,
                value,
                middle,
                ha="center",
                va="center",
                bbox={"fc": "w", "lw": 0, "pad": 1},
                zorder=5,
            )


def truss_of(x: Mapping[str, float], is_shared: bool) -> tuple[list[Point], list[Point], float]:
    """The corners of the support node and of the load node, and θ in radians.

    Each node is a right triangle. Its first two corners are the face that the strut bears on.
    """
    a, h = x["a"], x["h"]
    section = elastic_section(x["a_d"], x["fc"], x.get("rho") or x["rho_required"], x["d"])
    w, w_s = x.get("w", x["w_t"]), x.get("w_s") or x.get("kd") or float(section.kd)  # type: ignore[arg-type]
    load = x.get("plate_load", 0.0)
    support = x.get("plate_support", load)
    near, far = a - load / 2, a - load / 2 + (x["l"] if is_shared else load)
    bottom = [(support / 2, 0.0), (-support / 2, w), (-support / 2, 0.0)]
    theta = math.radians(x["theta"]) if "theta" in x else math.atan(section.theta.tan)  # type: ignore[arg-type]
    return bottom, [(near, h), (far, h - w_s), (far, h)], theta


def _beam(sketch: _Sketch, model: Model) -> str:
    ax, x = sketch.ax, sketch.values
    a, d, h = x["a"], x["d"], x["h"]
    bottom, top, theta = truss_of(x, model.shares_plate)
    support, load, w, w_s = 2 * bottom[0][0], x.get("plate_load", 0.0), bottom[1][1], h - top[1][1]
    left, right = -max(0.75 * support, 0.2 * h), a + max(0.7 * load, 0.3 * h)
    ax.add_patch(Rectangle((left, 0), right - left, h, **_CONCRETE | {"ec": "none"}))
    ax.plot([right, left, left, right], [h, h, 0, 0], color="k", lw=0.8)  # the beam goes on
    ax.add_patch(Polygon([*bottom[:2], *top[:2]], label="struts", **_STRUT))
    ax.add_patch(Rectangle(top[1], right - top[1][0], w_s, **_STRUT))
    for corners, label in ((bottom, "nodes"), (top, "")):
        ax.add_patch(Polygon(corners, label=label, **_NODE))
    head = w / 2 + a * math.tan(theta)
    ax.plot([0, a, right], [w / 2, head, head], "--", color=style.COLOURS[0], lw=0.9, zorder=4)
    ax.plot([0, right], [w / 2] * 2, label="tie", **_TIE)

    size = max(h, (right - left) / 2.2)
    sketch.plate(0, 0, support, -size / 45)
    sketch.plate(a, h, load, size / 45)
    if "plate_support" in x:
        sketch.note("plate_support", support, (support / 2 + size / 25, -size / 14), va="center")
    if load:
        sketch.note(
            "plate_load", load, (a - load / 2 - size / 25, h + size / 14), ha="right", va="center"
        )
    sketch.dimension("a", a, (0, -0.2 * size), (a, -0.2 * size))
    sketch.dimension("d", d, (left - 0.06 * size, h - d), (left - 0.06 * size, h))
    sketch.dimension("h", h, (left - 0.2 * size, 0), (left - 0.2 * size, h))
    ax.update_datalim([(left - 0.3 * size, -0.3 * size)])
    radius = min(0.45 * h, 0.8 * a)
    ax.add_patch(
        Arc((0, w / 2), 2 * radius, 2 * radius, theta2=math.degrees(theta), lw=0.6, zorder=4)
    )
    place = np.array([0, w / 2]) + 1.06 * radius * np.array(
        [math.cos(theta / 2), math.sin(theta / 2)]
    )
    sketch.note("theta", round(math.degrees(theta), 1), tuple(place), va="center", zorder=5)
    width = Quantity.named("b", sketch.units).setting(x["b"])
    return f"One shear span, {width}" + (
        "" if "theta" in x else "; the model has no truss of its own"
    )


def _strut(sketch: _Sketch) -> str:
    ax, x = sketch.ax, sketch.values
    plate, length = x["plate"], x.get("length", 3 * x["plate"])
    width = plate + length / x["slope"]
    ax.add_patch(Rectangle((-0.75 * width, 0), 1.5 * width, length, **_CONCRETE))
    side = [(plate / 2, 0.0), (width / 2, length / 2), (plate / 2, length)]
    ax.add_patch(Polygon(side + [(-u, v) for u, v in side[::-1]], label="strut", **_STRUT))
    ax.plot([-width / 2, width / 2], [length / 2] * 2, label="tie", **_TIE)
    sketch.plate(0, 0, plate, -length / 40)
    sketch.plate(0, length, plate, length / 40)
    sketch.note("plate", plate, (plate / 2 + length / 25, -length / 14), va="center")
    if "length" in x:
        sketch.dimension("length", length, (-0.85 * width, 0), (-0.85 * width, length))
    return Quantity.named("b", sketch.units).setting(x["b"])


@style.styled
def draw(model: Model, values: Mapping[str, float], units: str, is_factored: bool) -> style.Figure:
    """`values` holds the member's inputs and the model's outputs."""
    if model.kind == "general" or math.isnan(values[model.main]):
        raise InputError(f"There is nothing to draw: {model.name} gives no truss for these inputs.")
    figure, (ax,) = style.panels(1, shape=0.62)
    sketch = _Sketch(ax, values, units)
    remark = _strut(sketch) if model.kind == "strut" else _beam(sketch, model)
    ax.set_aspect("equal")
    ax.autoscale_view()
    ax.set_axis_off()
    main = model.output("V_design" if is_factored else model.main)
    result = Quantity.of(main.name, main.attrs, units).setting(values[model.main])
    if "mode" in values:
        result += f", by {model.output('mode').labels[int(values['mode'])].replace('_', ' ')}"
    figure.suptitle(f"{style.wrapped(style.plain(model.title), 3.4)}\n{result}\n{remark}")
    figure.legend(loc="outside lower center", ncols=3)
    return figure
