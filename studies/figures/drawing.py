"""A drawing, to scale and with dimensions, of a member and the truss that a model implies."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from matplotlib.axes import Axes
from matplotlib.patches import Polygon, Rectangle

from kernels import InputError, Model
from kernels.mechanics.section import elastic_section
from studies.figures import style
from studies.results.labels import Quantity

_STRUT: Any = {"fc": style.COLOURS[4], "alpha": 0.6, "lw": 0}
_NODE: Any = {"fc": style.COLOURS[1], "ec": "k", "lw": 0.5, "zorder": 3}
_CONCRETE: Any = {"fc": "#f0f0f0", "ec": "k", "lw": 0.8}
_AXIS: Any = {"ls": "--", "color": style.COLOURS[0], "lw": 0.9, "zorder": 4}
_TIE: Any = {"color": style.COLOURS[3], "lw": 2, "zorder": 4}

BEAM_WIDTH = 4.8  # inches, at which its words are as large as a sheet's

Point = tuple[float, float]
Numbers = Mapping[str, float]

_ON_WHITE: Any = {"bbox": {"fc": "w", "lw": 0, "pad": 1}, "zorder": 5}
_CENTRED: Any = {"ha": "center", "va": "center"} | _ON_WHITE


class _Sketch:
    """Axes in mm, and the member's numbers."""

    def __init__(self, ax: Axes, values: Numbers, units: str, notation: Mapping[str, str]) -> None:
        self.ax, self.values, self.units, self.notation = ax, values, units, notation

    def plate(self, x: float, y: float, length: float, thickness: float) -> None:
        """A plate on a face, and its force. It lies below if `thickness` is negative."""
        self.ax.add_patch(Rectangle((x - length / 2, y), length, thickness, fc="k"))
        arrow = {"arrowstyle": "-|>", "color": "k", "shrinkA": 0, "shrinkB": 0}
        self.ax.annotate("", (x, y + thickness), (x, y + 6 * thickness), arrowprops=arrow)
        self.ax.update_datalim([(x, y + 6 * thickness)])

    def setting(self, name: str, value: float, tex: str = "") -> str:
        """A value with its symbol, which is `tex`, or the code's, or else ours."""
        quantity = Quantity.named(name, self.units)
        return replace(quantity, tex=tex or self.notation.get(name, quantity.tex)).setting(value)

    def note(self, name: str, value: float, at: Point, tex: str = "", **options: Any) -> None:
        self.ax.text(*at, self.setting(name, value, tex), size=7, **options)

    def dimension(self, name: str, value: float, start: Point, end: Point, tex: str = "") -> None:
        """A dimension line, labelled on it or to its left."""
        arrow = {"arrowstyle": "|-|,widthA=0.25,widthB=0.25", "lw": 0.6, "shrinkA": 0, "shrinkB": 0}
        self.ax.annotate("", start, end, arrowprops=arrow, annotation_clip=False)
        self.ax.update_datalim([start, end])
        middle = ((start[0] + end[0]) / 2, (start[1] + end[1]) / 2)
        upright = {"rotation": 90, "ha": "right", "va": "center"}
        self.note(name, value, middle, tex, **upright if start[0] == end[0] else _CENTRED)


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


def _shear_span(sketch: _Sketch, model: Model, x: Numbers, origin: float, size: float) -> Point:
    """The strut from the support at `origin`, with its nodes and forces. Gives the strut's head."""
    ax, a, side = sketch.ax, x["a"], -1 if origin else 1
    bottom, top, theta = truss_of(x, model.shares_plate)
    bottom, top = ([(origin + side * u, v) for u, v in corners] for corners in (bottom, top))
    ax.add_patch(Polygon([*bottom[:2], *top[:2]], label="" if origin else "struts", **_STRUT))
    ax.add_patch(Polygon(bottom, label="" if origin else "nodes", **_NODE))
    ax.add_patch(Polygon(top, **_NODE))
    foot = (origin, bottom[1][1] / 2)
    head = (origin + side * a, foot[1] + a * math.tan(theta))
    ax.plot(*zip(foot, head, strict=True), **_AXIS)
    lines = [sketch.setting("theta", round(math.degrees(theta), 1))]
    sketch.plate(origin, 0, abs(bottom[0][0] - bottom[1][0]), -size / 45)
    if "V_u" in x:
        sketch.note("V_u", x["V_u"], (origin, -0.15 * size), "R", ha="center", va="top")
    if "strut_force" in x:
        lines.insert(0, sketch.setting("V_u", x["strut_force"], "C"))
        at = (origin + side * 0.66 * a, foot[1] + size / 50)
        sketch.note("V_u", x["tie_force"], at, "T", ha="center", va="bottom", zorder=5)
    middle = ((foot[0] + head[0]) / 2, (foot[1] + head[1]) / 2)
    ax.text(*middle, "\n".join(lines), size=7, **_CENTRED)
    return head


def _loads(sketch: _Sketch, places: Sequence[float], span: float, size: float) -> None:
    ax, x, h = sketch.ax, sketch.values, sketch.values["h"]
    for place in places:
        sketch.plate(place, h, x.get("plate_load", 0.0), size / 45)
        if "V_u" in x:
            load = x.get("P_u", x["V_u"] / (1 - x["a"] / span if len(places) == 1 else 1))
            sketch.note(
                "P_u", load, (place, h + 0.14 * size), ha="center", va="bottom", **_ON_WHITE
            )
    ax.update_datalim([(0, h + 0.22 * size)])
    if "P_u" in x and x.get("w_u"):
        ax.add_patch(Rectangle((0, h), span, size / 25, fc="none", hatch="||", lw=0.4))
        sketch.note("w_u", x["w_u"], (span, h + size / 20), ha="right", va="bottom")


def _beam(sketch: _Sketch, model: Model, spans: Sequence[Numbers], has_span: bool) -> str:
    ax, x, far = sketch.ax, spans[0], spans[-1]
    a, d, h, is_one = x["a"], x["d"], x["h"], x["n_loads"] == 1
    (_, (edge, w), _), (_, (inner, below), _), _ = truss_of(x, model.shares_plate)
    load = x.get("plate_load", 0.0)
    span = x["span"] if has_span or is_one else 2 * a + max(1.5 * load, 1.3 * h)
    end, size = max(-1.5 * edge, 0.2 * h), max(1.25 * h, span / 2.3)
    ax.add_patch(Rectangle((-end, 0), span + 2 * end, h, **_CONCRETE))
    heads = [_shear_span(sketch, model, x, 0, size)]
    if is_one and len(spans) == 1 and span > 2.001 * a:  # with no load, it is not worked out
        sketch.plate(span, 0, -2 * edge, -size / 45)
        ax.plot([heads[0][0], span], [heads[0][1], w / 2], **_AXIS)
    else:
        heads.append(_shear_span(sketch, model, far, span, size))
    if not is_one:
        ax.add_patch(Rectangle((inner, below), max(span - 2 * inner, 0), h - below, **_STRUT))
        ax.plot(*zip(*heads, strict=True), **_AXIS)
        if "tie_force" in x:
            sketch.note(
                "V_u",
                x["tie_force"],
                (span / 2, below - size / 50),
                "C_{top}",
                ha="center",
                va="top",
            )
    ax.plot([0, span], [w / 2] * 2, label="tie", **_TIE)
    _loads(sketch, [a] if is_one else [a, span - a], span, size)

    low, second = -0.3 * size, a if is_one else span - a
    sketch.dimension("a", a, (0, low), (a, low))
    sketch.dimension("a", span - second, (second, low), (span, low), "a_2" if is_one else "")
    if has_span or is_one:
        sketch.dimension("span", span, (0, low - 0.1 * size), (span, low - 0.1 * size))
    sketch.dimension("d", d, (-end - 0.06 * size, h - d), (-end - 0.06 * size, h))
    sketch.dimension("h", h, (-end - 0.22 * size, 0), (-end - 0.22 * size, h))
    ax.update_datalim([(-end - 0.32 * size, low - 0.12 * size)])

    sizes = [sketch.setting(k, x[k]) for k in ("b", "plate_load", "plate_support") if k in x]
    remarks = ["R is the reaction, C a strut's force and T the tie's"] * ("tie_force" in x)
    remarks += ["the distance between the loads is not given"] * (not has_span and not is_one)
    remarks += ["the model has no truss of its own"] * ("theta" not in x)
    return "; ".join([", ".join(sizes), *remarks])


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
def draw(
    model: Model, spans: Sequence[Numbers], units: str, is_factored: bool, has_span: bool,
    notation: Mapping[str, str],
) -> style.Figure:  # fmt: skip
    """Each of `spans` holds the member's inputs and the model's outputs for one shear span."""
    values = spans[0]
    if model.kind == "general" or math.isnan(values[model.main]):
        raise InputError(f"There is nothing to draw: {model.name} gives no truss for these inputs.")
    is_strut = model.kind == "strut"
    figure, (ax,) = style.panels(1, shape=0.62)
    figure.set_figwidth(figure.get_figwidth() if is_strut else BEAM_WIDTH)
    sketch = _Sketch(ax, values, units, notation)
    remark = _strut(sketch) if is_strut else _beam(sketch, model, spans, has_span)
    ax.set_aspect("equal")
    ax.autoscale_view()
    ax.set_axis_off()
    title = style.plain(model.label)
    if len(spans) == 1:
        main = model.output("V_design" if is_factored else model.main)
        result = replace(
            Quantity.of(main.name, main.attrs, units), tex=notation.get(main.name, main.symbol)
        )
        title += f": {result.setting(values[model.main])}"
        if "mode" in values:
            title += f", by {model.output('mode').labels[int(values['mode'])].replace('_', ' ')}"
    width = figure.get_figwidth() - 0.15
    figure.suptitle(f"{style.wrapped(title, width)}\n{style.wrapped(remark, width)}")
    if not is_strut:
        figure.set_figheight(min(width * ax.dataLim.height / ax.dataLim.width, 2.6) + 0.65)
    figure.legend(loc="outside lower center", ncols=3)
    return figure
