"""A drawing, to scale and with dimensions, of a member and the truss that a model implies.

A beam is drawn in mm, from the underside at the centre of the left support. Its gaps, arrows and
labels are placed in shares of one length, `size`, so that they look alike on any beam.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.patches import Polygon, Rectangle

from kernels import InputError, Model
from kernels.inner.beams import Loads, PointLoad, elastic_section
from kernels.inner.inputs import PLATES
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
_UPRIGHT: Any = {"rotation": 90, "ha": "right", "va": "center"}


def _midpoint(start: Point, end: Point) -> Point:
    return (start[0] + end[0]) / 2, (start[1] + end[1]) / 2


class Member(NamedTuple):
    """What is drawn. Its numbers are plain."""

    model: Model
    spans: Sequence[Numbers]  # the inputs and the outputs of each end, or of one if they are alike
    loads: diagrams.PlainLoads  # None if it has none
    has_span: bool  # whether the distance between the supports was given
    is_simple: bool  # whether each strut leads to one point load

    @property
    def has_one_load(self) -> bool:
        """Whether both struts lead to the same point load."""
        return self.is_simple and self.spans[0]["n_loads"] == 1


class _Sketch:
    """Axes in mm, and the member's numbers."""

    def __init__(self, ax: Axes, values: Numbers, units: str, notation: Mapping[str, str]) -> None:
        self.ax = ax
        self.values = values
        self.units = units
        self.notation = notation

    def plate(self, x: float, y: float, length: float, thickness: float) -> None:
        """A plate on a face, and its force. It lies below if `thickness` is negative."""
        self.ax.add_patch(Rectangle((x - length / 2, y), length, thickness, fc="k"))
        arrow = {"arrowstyle": "-|>", "color": "k", "shrinkA": 0, "shrinkB": 0}
        self.ax.annotate("", (x, y + thickness), (x, y + 6 * thickness), arrowprops=arrow)
        self.ax.update_datalim([(x, y + 6 * thickness)])

    def strut_axis(self, start: Point, end: Point) -> None:
        self.ax.plot([start[0], end[0]], [start[1], end[1]], **_AXIS)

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
        a = abs(end - support)
        if a > 0.7 * size:
            self.dimension("a", a, (support, y), (end, y), tex)
            return
        self._line((support, y), (end, y))
        is_left = end > support
        outwards = -1 if is_left else 1
        at = (support + outwards * size / 50, y)
        self.note("a", a, at, tex, ha="right" if is_left else "left", va="center")
        self.ax.update_datalim([(support + outwards * 0.65 * size, y)])

    def dimension(self, name: str, value: float, start: Point, end: Point, tex: str = "") -> None:
        """A dimension line, labelled on it or to its left."""
        self._line(start, end)
        is_vertical = start[0] == end[0]
        placing = _UPRIGHT if is_vertical else _CENTRED
        self.note(name, value, _midpoint(start, end), tex, **placing)


class Node(NamedTuple):
    """The corners of a node, a right triangle. The strut bears on the face from `toe` to `tip`."""

    toe: Point  # on the plate
    tip: Point  # within the beam
    heel: Point  # on the plate, at the right angle

    def placed(self, origin: float, direction: int) -> "Node":
        """The node for a support at `origin`. A `direction` of −1 mirrors it."""
        return Node(*((origin + direction * x, y) for x, y in self))


class Truss(NamedTuple):
    """One shear span, drawn from a support at x = 0."""

    support_node: Node
    load_node: Node
    theta: float  # the strut's angle, in radians


def truss_of(end: Numbers, is_shared: bool, is_simple: bool = True) -> Truss:
    """The truss for the inputs and outputs of one end. The elastic section fills any gaps.

    If the load's plate `is_shared` between two struts, the node takes only this end's share.
    Unless the loading `is_simple`, the load node stands at the resultant of the end's loads.
    """
    h = end["h"]
    rho = end.get("rho") or end["rho_required"]
    section: Any = elastic_section(end["a_d"], end["fc"], rho, end["d"])
    tie_height = end.get("w", end["w_t"])
    top_depth = end.get("w_s") or end.get("kd") or float(section.kd)
    theta = math.radians(end["theta"]) if "theta" in end else math.atan(section.theta.tan)

    load_plate = end.get("plate_load", 0.0)
    edge = end.get("plate_support", load_plate) / 2
    support_node = Node(toe=(edge, 0.0), tip=(-edge, tie_height), heel=(-edge, 0.0))

    length = end["l"] if is_shared else load_plate
    near = end["a"] - (load_plate if is_simple else length) / 2
    far = near + length
    load_node = Node(toe=(near, h), tip=(far, h - top_depth), heel=(far, h))
    return Truss(support_node, load_node, theta)


def _shear_span(sketch: _Sketch, end: Numbers, truss: Truss, origin: float, size: float) -> Point:
    """The strut from the support at `origin`, with its nodes and forces. Gives the strut's head."""
    ax = sketch.ax
    a = end["a"]
    is_left = origin == 0
    direction = 1 if is_left else -1

    bottom = truss.support_node.placed(origin, direction)
    top = truss.load_node.placed(origin, direction)
    strut = [bottom.toe, bottom.tip, top.toe, top.tip]
    ax.add_patch(Polygon(strut, label="struts" if is_left else "", **_STRUT))
    ax.add_patch(Polygon(bottom, label="nodes" if is_left else "", **_NODE))
    ax.add_patch(Polygon(top, **_NODE))

    tie_level = bottom.tip[1] / 2
    foot = (origin, tie_level)
    head = (origin + direction * a, tie_level + a * math.tan(truss.theta))
    sketch.strut_axis(foot, head)
    plate = abs(bottom.toe[0] - bottom.heel[0])
    sketch.plate(origin, 0, plate, -size / 45)

    label = sketch.setting("theta", round(math.degrees(truss.theta), 1))
    if "V_u" in end:
        sketch.note("V_u", end["V_u"], (origin, -0.15 * size), "R", ha="center", va="top")
    if "strut_force" in end:
        force = sketch.setting("V_u", end["strut_force"], "C")
        label = f"{force}\n{label}"
        over_tie = (origin + direction * 0.66 * a, tie_level + size / 50)
        sketch.note("V_u", end["tie_force"], over_tie, "T", ha="center", va="bottom", zorder=5)
    ax.text(*_midpoint(foot, head), label, size=7, **_CENTRED)
    return head


def _as_drawn(member: Member) -> diagrams.PlainLoads:
    """The loads. With none, the plates of those that the model takes there to be."""
    if member.has_span and member.loads:
        return member.loads
    end = member.spans[0]
    a = end["a"]
    plate = end.get("plate_load", 0.0)
    is_one = end["n_loads"] == 1
    with_loads_apart = 2 * a + max(1.5 * plate, 1.3 * end["h"])
    span = end["span"] if member.has_span or is_one else with_loads_apart
    force = member.loads.points[0].force if member.loads else 0.0
    positions = [a] if is_one else [a, span - a]
    return Loads(span, tuple(PointLoad(force, at, plate) for at in positions))


def _grouped(points: Sequence[Any], gap: float) -> list[Any]:
    """The point loads, in order, with those within `gap` of an earlier one added to it."""
    groups: list[Any] = []
    for load in points:
        if groups and load.x - groups[-1].x < gap:
            groups[-1] = groups[-1]._replace(force=groups[-1].force + load.force)
        else:
            groups.append(load)
    return groups


def _loads(sketch: _Sketch, loads: diagrams.PlainLoads, size: float) -> None:
    """Each load on the top face, with its size. Crowded labels stand upright."""
    ax = sketch.ax
    h = sketch.values["h"]
    is_loaded = loads.w or any(load.force for load in loads.points)
    points = [load for load in loads.points if load.force or not is_loaded]
    points.sort(key=lambda load: load.x)
    for load in points:
        sketch.plate(load.x, h, load.plate, size / 45)
    labelled = _grouped(points, 0.06 * size)  # loads too close to be told apart share a label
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
    """Both shear spans, the strut between their loads, the tie and any arch."""
    ax = sketch.ax
    left_end = member.spans[0]
    right_end = member.spans[-1]
    left = truss_of(left_end, member.model.shares_plate, member.is_simple)
    right = truss_of(right_end, member.model.shares_plate, member.is_simple)
    tie_level = left.support_node.tip[1] / 2

    left_head = _shear_span(sketch, left_end, left, 0, size)
    is_off_centre = member.has_one_load and span > 2.001 * left_end["a"]
    if is_off_centre and len(member.spans) == 1:  # with no load to check, the far end is not solved
        plate = 2 * left.support_node.toe[0]
        sketch.plate(span, 0, plate, -size / 45)
        right_head = left_head
        sketch.strut_axis(right_head, (span, tie_level))
    else:
        right_head = _shear_span(sketch, right_end, right, span, size)

    if not member.has_one_load:
        start, underside = left.load_node.tip
        length = max(span - start - right.load_node.tip[0], 0)
        ax.add_patch(Rectangle((start, underside), length, left_end["h"] - underside, **_STRUT))
        sketch.strut_axis(left_head, right_head)
        if "tie_force" in left_end and length > 0.3 * size:
            at = (start + length / 2, underside - size / 50)
            sketch.note("V_u", left_end["tie_force"], at, "C_{top}", ha="center", va="top")
    ax.plot([0, span], [tie_level, tie_level], label="tie", **_TIE)
    if not member.is_simple and member.loads.greatest_moment() > 0:
        diagrams.arch(ax, member.loads, tie_level, rise=left_head[1] - tie_level)


def _span_dimensions(sketch: _Sketch, member: Member, span: float, y: float, size: float) -> None:
    """Both shear spans at the level `y`, and under them the whole span if that is known."""
    left_a = member.spans[0]["a"]
    right_a = span - left_a if member.has_one_load else member.spans[-1]["a"]
    # An empty symbol means the usual one.
    left_symbol = "" if member.is_simple else "a_1"
    right_symbol = "" if member.is_simple and not member.has_one_load else "a_2"
    sketch.shear_span(0, left_a, y, left_symbol, size)
    sketch.shear_span(span, span - right_a, y, right_symbol, size)
    if member.has_span or member.has_one_load:
        below = y - 0.1 * size
        sketch.dimension("span", span, (0, below), (span, below))


def _depth_dimensions(sketch: _Sketch, face: float, size: float) -> None:
    """d and h, to the left of the beam's end, which is at x = `face`."""
    d = sketch.values["d"]
    h = sketch.values["h"]
    inner = face - 0.06 * size
    outer = face - 0.22 * size
    sketch.dimension("d", d, (inner, h - d), (inner, h))
    sketch.dimension("h", h, (outer, 0), (outer, h))


def _caption(sketch: _Sketch, member: Member) -> str:
    """The sizes that have no dimension line, and how to read the drawing."""
    values = sketch.values
    plates = ("plate_support",) if member.model.terms.loads.entries else PLATES
    sizes = [sketch.setting(name, values[name]) for name in ("b", *plates) if name in values]
    parts = [", ".join(sizes)]
    if "tie_force" in values:
        parts.append("R is the reaction, C a strut's force and T the tie's")
    if not member.is_simple:
        parts.append("a strut leads to its loads' resultant")
    if not member.has_span and not member.has_one_load:
        parts.append("the distance between the loads is not given")
    if "theta" not in values:
        parts.append("the model has no truss of its own")
    return "; ".join(parts)


def _beam(sketch: _Sketch, member: Member) -> str:
    """Draw a beam with its truss, loads, dimensions and diagrams. Gives the caption."""
    ax = sketch.ax
    values = sketch.values
    loads = _as_drawn(member)
    h = values["h"]
    span = loads.span
    size = max(1.25 * h, span / 2.3)
    support_plate = values.get("plate_support", values.get("plate_load", 0.0))
    overhang = max(0.75 * support_plate, 0.2 * h)

    ax.add_patch(Rectangle((-overhang, 0), span + 2 * overhang, h, **_CONCRETE))
    _truss(sketch, member, span, size)
    _loads(sketch, loads, size)

    level = -0.3 * size  # of the first dimension line
    _span_dimensions(sketch, member, span, level, size)
    _depth_dimensions(sketch, -overhang, size)
    ax.update_datalim([(-overhang - 0.32 * size, level - 0.12 * size)])  # room for their labels
    if member.loads and loads.greatest_moment() > 0:
        diagrams.shear(ax, loads, level - 0.24 * size, 0.22 * size, sketch.units)
        diagrams.moment(ax, loads, level - 0.56 * size, 0.15 * size, sketch.units)
    return _caption(sketch, member)


def _strut(sketch: _Sketch) -> str:
    """Draw a lone strut that spreads between two plates. Gives the caption."""
    ax = sketch.ax
    x = sketch.values
    plate = x["plate"]
    length = x.get("length", 3 * plate)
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
    model = member.model
    spans = member.spans
    values = spans[0]
    if model.kind == "general" or math.isnan(values[model.main]):
        raise InputError(f"There is nothing to draw: {model.name} gives no truss for these inputs.")
    is_strut = model.kind == "strut"
    figure, (ax,) = style.panels(1, shape=0.62)
    figure.set_figwidth(figure.get_figwidth() if is_strut else BEAM_WIDTH)
    sketch = _Sketch(ax, values, units, notation)
    caption = _strut(sketch) if is_strut else _beam(sketch, member)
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
    figure.suptitle(f"{style.wrapped(title, width)}\n{style.wrapped(caption, width)}")
    if not is_strut:
        to_scale = width * ax.dataLim.height / ax.dataLim.width
        figure.set_figheight(min(to_scale, 3.2 if member.loads else 2.6) + 0.65)
    figure.legend(loc="outside lower center", ncols=4)
    return figure
