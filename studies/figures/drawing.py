"""A drawing, to scale and with dimensions, of a member and the truss that a model implies."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.patches import Polygon, Rectangle

from kernels import InputError, Model
from kernels.mechanics.section import elastic_section
from kernels.mechanics.statics import Loads, PointLoad
from kernels.variables.inputs import PLATES
from studies.figures import diagrams, style
from studies.figures.wording import plain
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


class Member(NamedTuple):
    """What is drawn. Its numbers are plain."""

    model: Model
    spans: Sequence[Numbers]  # the inputs and the outputs of each end, or of one if they are alike
    loads: diagrams.PlainLoads  # None if it has none
    has_span: bool  # whether the distance between the supports was given
    is_simple: bool  # whether each strut leads to one point load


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

    def _line(self, start: Point, end: Point) -> None:
        arrow = {"arrowstyle": "|-|,widthA=0.25,widthB=0.25", "lw": 0.6, "shrinkA": 0, "shrinkB": 0}
        self.ax.annotate("", start, end, arrowprops=arrow, annotation_clip=False)
        self.ax.update_datalim([start, end])

    def shear_span(self, support: float, end: float, y: float, tex: str, size: float) -> None:
        """Its dimension line. One too short for its label has that beside it, outside the span."""
        a, is_left = abs(end - support), end > support
        if a > 0.7 * size:
            self.dimension("a", a, (support, y), (end, y), tex)
            return
        self._line((support, y), (end, y))
        at = (support + (-1 if is_left else 1) * size / 50, y)
        self.note("a", a, at, tex, ha="right" if is_left else "left", va="center")
        self.ax.update_datalim([(support + (-0.65 if is_left else 0.65) * size, y)])

    def dimension(self, name: str, value: float, start: Point, end: Point, tex: str = "") -> None:
        """A dimension line, labelled on it or to its left."""
        self._line(start, end)
        middle = ((start[0] + end[0]) / 2, (start[1] + end[1]) / 2)
        upright = {"rotation": 90, "ha": "right", "va": "center"}
        self.note(name, value, middle, tex, **upright if start[0] == end[0] else _CENTRED)


def truss_of(
    x: Mapping[str, float], is_shared: bool, is_simple: bool = True
) -> tuple[list[Point], list[Point], float]:
    """The corners of the support node and of the load node, and θ in radians.

    Each node is a right triangle. Its first two corners are the face that the strut bears on.
    Unless the loading `is_simple`, the load node stands at the resultant of the end's loads.
    """
    a, h = x["a"], x["h"]
    section = elastic_section(x["a_d"], x["fc"], x.get("rho") or x["rho_required"], x["d"])
    w, w_s = x.get("w", x["w_t"]), x.get("w_s") or x.get("kd") or float(section.kd)  # type: ignore[arg-type]
    load = x.get("plate_load", 0.0)
    support = x.get("plate_support", load)
    length = x["l"] if is_shared else load
    near = a - (load if is_simple else length) / 2
    far = near + length
    bottom = [(support / 2, 0.0), (-support / 2, w), (-support / 2, 0.0)]
    theta = math.radians(x["theta"]) if "theta" in x else math.atan(section.theta.tan)  # type: ignore[arg-type]
    return bottom, [(near, h), (far, h - w_s), (far, h)], theta


def _shear_span(sketch: _Sketch, member: Member, x: Numbers, origin: float, size: float) -> Point:
    """The strut from the support at `origin`, with its nodes and forces. Gives the strut's head."""
    ax, a, side = sketch.ax, x["a"], -1 if origin else 1
    bottom, top, theta = truss_of(x, member.model.shares_plate, member.is_simple)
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


def _as_drawn(member: Member) -> diagrams.PlainLoads:
    """The loads. With none, the plates of those that the model takes there to be."""
    x, loads = member.spans[0], member.loads
    a, plate, is_one = x["a"], x.get("plate_load", 0.0), x["n_loads"] == 1
    if member.has_span and loads:
        return loads
    span = x["span"] if member.has_span or is_one else 2 * a + max(1.5 * plate, 1.3 * x["h"])
    force = loads.points[0].force if loads else 0.0
    return Loads(span, tuple(PointLoad(force, at, plate) for at in [a, span - a][: 2 - is_one]))


def _loads(sketch: _Sketch, loads: diagrams.PlainLoads, size: float) -> None:
    ax, h = sketch.ax, sketch.values["h"]
    is_loaded = loads.w or any(load.force for load in loads.points)
    points = sorted((x for x in loads.points if x.force or not is_loaded), key=lambda x: x.x)
    labelled: list[Any] = []  # loads too close to be told apart have one label, their sum
    for load in points:
        sketch.plate(load.x, h, load.plate, size / 45)
        if labelled and load.x - labelled[-1].x < 0.06 * size:
            labelled[-1] = labelled[-1]._replace(force=labelled[-1].force + load.force)
        else:
            labelled.append(load)
    gaps = [second.x - first.x for first, second in pairwise(labelled)]
    is_crowded = min(gaps, default=math.inf) < 0.7 * size
    for load in labelled:
        if load.force and is_crowded:
            force = Quantity.named("P_u", sketch.units).setting(load.force).partition("=")[2]
            ax.text(load.x, h + 0.14 * size, force, size=6, rotation=90, ha="center", va="bottom")
        elif load.force:
            at = (load.x, h + 0.14 * size)
            sketch.note("P_u", load.force, at, ha="center", va="bottom", **_ON_WHITE)
    top = h + (0.5 if is_crowded else 0.22) * size
    ax.update_datalim([(0, top)])
    if loads.w:
        ax.add_patch(Rectangle((0, h), loads.span, size / 25, fc="none", hatch="||", lw=0.4))
        is_taken = points and points[-1].x > loads.span - 0.7 * size
        at = (loads.span, top + size / 20 if is_taken else h + size / 20)
        sketch.note("w_u", loads.w, at, ha="right", va="bottom")
        ax.update_datalim([(0, at[1] + 0.08 * size)])


def _truss(sketch: _Sketch, member: Member, span: float, size: float) -> None:
    ax, first, last = sketch.ax, member.spans[0], member.spans[-1]
    corners = (truss_of(x, member.model.shares_plate, member.is_simple) for x in (first, last))
    ((_, (edge, w), _), (_, (inner, below), _), _), (_, (_, (other, _), _), _) = corners
    heads = [_shear_span(sketch, member, first, 0, size)]
    is_one = member.is_simple and first["n_loads"] == 1
    if is_one and len(member.spans) == 1 and span > 2.001 * first["a"]:  # it has no load to check
        sketch.plate(span, 0, -2 * edge, -size / 45)
        ax.plot([heads[0][0], span], [heads[0][1], w / 2], **_AXIS)
    else:
        heads.append(_shear_span(sketch, member, last, span, size))
    if not is_one:
        length = max(span - inner - other, 0)
        ax.add_patch(Rectangle((inner, below), length, first["h"] - below, **_STRUT))
        ax.plot(*zip(*heads, strict=True), **_AXIS)
        if "tie_force" in first and length > 0.3 * size:
            at = (inner + length / 2, below - size / 50)
            sketch.note("V_u", first["tie_force"], at, "C_{top}", ha="center", va="top")
    ax.plot([0, span], [w / 2] * 2, label="tie", **_TIE)
    if not member.is_simple and member.loads.greatest_moment() > 0:
        diagrams.arch(ax, member.loads, w / 2, heads[0][1] - w / 2)


def _beam(sketch: _Sketch, member: Member) -> str:
    ax, x, loads = sketch.ax, member.spans[0], _as_drawn(member)
    a, d, h, span = x["a"], x["d"], x["h"], loads.span
    is_one = member.is_simple and x["n_loads"] == 1
    support = x.get("plate_support", x.get("plate_load", 0.0))
    end, size = max(0.75 * support, 0.2 * h), max(1.25 * h, span / 2.3)
    ax.add_patch(Rectangle((-end, 0), span + 2 * end, h, **_CONCRETE))
    _truss(sketch, member, span, size)
    _loads(sketch, loads, size)

    low, far = -0.3 * size, span - a if is_one else member.spans[-1]["a"]
    symbols = ("", "a_2" if is_one else "") if member.is_simple else ("a_1", "a_2")
    sketch.shear_span(0, a, low, symbols[0], size)
    sketch.shear_span(span, span - far, low, symbols[1], size)
    if member.has_span or is_one:
        sketch.dimension("span", span, (0, low - 0.1 * size), (span, low - 0.1 * size))
    sketch.dimension("d", d, (-end - 0.06 * size, h - d), (-end - 0.06 * size, h))
    sketch.dimension("h", h, (-end - 0.22 * size, 0), (-end - 0.22 * size, h))
    ax.update_datalim([(-end - 0.32 * size, low - 0.12 * size)])
    if member.loads and loads.greatest_moment() > 0:
        diagrams.shear(ax, loads, low - 0.24 * size, 0.22 * size, sketch.units)
        diagrams.moment(ax, loads, low - 0.56 * size, 0.15 * size, sketch.units)

    plates = ("plate_support",) if member.model.terms.loads.entries else PLATES
    sizes = [sketch.setting(k, x[k]) for k in ("b", *plates) if k in x]
    remarks = ["R is the reaction, C a strut's force and T the tie's"] * ("tie_force" in x)
    remarks += ["a strut leads to its loads' resultant"] * (not member.is_simple)
    remarks += ["the distance between the loads is not given"] * (
        not member.has_span and not is_one
    )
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
    member: Member, units: str, is_factored: bool, notation: Mapping[str, str]
) -> style.Figure:
    """The member to scale. Under a load, a beam has its diagrams of shear and moment too."""
    model, spans = member.model, member.spans
    values = spans[0]
    if model.kind == "general" or math.isnan(values[model.main]):
        raise InputError(f"There is nothing to draw: {model.name} gives no truss for these inputs.")
    is_strut = model.kind == "strut"
    figure, (ax,) = style.panels(1, shape=0.62)
    figure.set_figwidth(figure.get_figwidth() if is_strut else BEAM_WIDTH)
    sketch = _Sketch(ax, values, units, notation)
    remark = _strut(sketch) if is_strut else _beam(sketch, member)
    ax.set_aspect("equal")
    ax.autoscale_view()
    ax.set_axis_off()
    title = plain(model.label)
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
        to_scale = width * ax.dataLim.height / ax.dataLim.width
        figure.set_figheight(min(to_scale, 3.2 if member.loads else 2.6) + 0.65)
    figure.legend(loc="outside lower center", ncols=4)
    return figure
