"""A drawing, to scale, of the struts, tie and nodes that a model implies."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Arc, Polygon, Rectangle

from kernels import InputError
from kernels.extend import elastic_section, tie_height, value_of, with_unit
from studies.explanation import Explanation
from studies.figures import style

_STRUT: Any = {"fc": style.COLOURS[4], "alpha": 0.6, "lw": 0}
_NODE: Any = {"fc": style.COLOURS[1], "ec": "k", "lw": 0.6, "zorder": 3}
_CONCRETE: Any = {"fc": "#f0f0f0", "ec": "k", "lw": 1}


def _plate(ax: Any, x: float, y: float, length: float, thickness: float) -> None:
    """A plate on a face of the member, and its force. It lies below if `thickness` is negative."""
    ax.add_patch(Rectangle((x - length / 2, y), length, thickness, fc="k"))
    ax.annotate(
        "",
        (x, y + thickness),
        (x, y + 6 * thickness),
        arrowprops={"arrowstyle": "-|>", "color": "k"},
    )
    ax.update_datalim([(x, y + 6 * thickness)])


def _beam(ax: Any, x: dict[str, float], found: dict[str, float]) -> str:
    d, h = x["d"], value_of("h", x)
    a, section = x["a_d"] * d, elastic_section(x["a_d"], x["fc"], x["rho"], d)
    support, load = (x.get(name, 0.0) for name in ("plate_support", "plate_load"))
    w = found.get("w") or tie_height(h, d)
    w_s = found.get("w_s") or found.get("kd") or section.kd
    theta = math.radians(found["theta"]) if "theta" in found else math.atan(section.theta.tan)
    foot, head = np.array([0, w / 2]), np.array([a, w / 2 + a * math.tan(theta)])
    left, right = -max(0.75 * support, 0.2 * h), a + max(load, 0.4 * h)
    outline = ax.add_patch(Rectangle((left, 0), right - left, h, **_CONCRETE))

    # Each node is a right triangle, whose slope is the face that the strut bears on.
    bottom = [(support / 2, 0), (-support / 2, w), (-support / 2, 0)]
    top = [(a - load / 2, h), (a + load / 2, h - w_s), (a + load / 2, h)]
    corners: Any = [*bottom[:2], *top[:2]]
    if "w_strut" in found:
        half = found["w_strut"] / 2 * np.array([-math.sin(theta), math.cos(theta)])
        corners = [foot - half, foot + half, head + half, head - half]
    if "w_strut" in found or "w_bottom" in found:
        ax.add_patch(Polygon(corners, **_STRUT)).set_clip_path(outline)
    ax.add_patch(
        Rectangle((a + load / 2, h - w_s), right - a - load / 2, w_s, label="struts", **_STRUT)
    )
    for triangle, length, label in (
        (bottom, support, "nodes"),
        (top, load, "nodes" * (not support)),
    ):
        if length:
            ax.add_patch(Polygon(triangle, label=label, **_NODE))
    ax.plot([0, a, right], [foot[1], head[1], head[1]], "--", color=style.COLOURS[0], zorder=4)
    ax.plot([0, right], [w / 2] * 2, color=style.COLOURS[3], lw=2.5, label="tie", zorder=4)
    _plate(ax, 0, 0, support, -h / 40)
    _plate(ax, a, h, load, h / 40)
    radius = min(0.45 * h, 0.8 * a)
    ax.add_patch(Arc((0, w / 2), 2 * radius, 2 * radius, theta2=math.degrees(theta), zorder=4))
    place = foot + 1.06 * radius * np.array([math.cos(theta / 2), math.sin(theta / 2)])
    ax.text(*place, rf"$\theta$ = {math.degrees(theta):.1f}°", va="center", zorder=5)
    ax.set_xlabel("distance from the support (mm)")
    return "" if "theta" in found else "\nThis model has no truss; the elastic one is shown"


def _strut(ax: Any, x: dict[str, float]) -> str:
    plate = x["plate"]
    length = x.get("length", 3 * plate)
    width = plate + length / x.get("slope", 2)
    ax.add_patch(Rectangle((-0.75 * width, 0), 1.5 * width, length, **_CONCRETE))
    side = [(plate / 2, 0), (width / 2, length / 2), (plate / 2, length)]
    ax.add_patch(Polygon(side + [(-u, v) for u, v in side[::-1]], label="strut", **_STRUT))
    ax.plot([-width / 2, width / 2], [length / 2] * 2, color=style.COLOURS[3], lw=2.5, label="tie")
    _plate(ax, 0, 0, plate, -length / 40)
    _plate(ax, 0, length, plate, length / 40)
    ax.set_xlabel("width (mm)")
    return "" if "length" in x else "\nThis model takes no length; three plates are shown"


@style.styled
def draw(explained: Explanation) -> Figure:
    model, found, inputs = explained.model, explained.values, explained.inputs
    if model.kind == "general" or math.isnan(found[model.main]):
        raise InputError(f"There is nothing to draw: {model.name} gives no truss for these inputs.")
    figure, (ax,) = style.panels(1, (3.9, 2.9))
    if model.kind == "strut":
        remark = _strut(ax, inputs)
    else:
        remark = _beam(ax, {"rho": found.get("rho_required", 0.0)} | inputs, found)
    ax.set(aspect="equal", ylabel="height (mm)")
    ax.autoscale_view()
    ax.spines[["top", "right"]].set_visible(False)
    result = with_unit(found[model.main], model.output(model.main).unit)
    mode = (
        f", governed by {model.output('mode').labels[int(found['mode'])]}"
        if "mode" in found
        else ""
    )
    figure.suptitle(style.plain(f"{model.name}: {model.main} = {result}{mode}{remark}"))
    figure.legend(loc="outside lower center", ncols=3)
    return figure
