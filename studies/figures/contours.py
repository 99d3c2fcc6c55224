"""Where a result jumps, and labelled contours everywhere else."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import Normalize, to_rgb
from matplotlib.contour import ContourSet
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from numpy.lib.stride_tricks import sliding_window_view

from kernels.inner.values import Floats
from studies.results.labels import number

LEAST_JUMP = 0.01  # of the largest value along the line
WIDEST_STEP = 0.13  # of an axis: across a wider one, a contour would be guesswork
LETTER_WIDTH = 3.6  # points, of a label


def jumps(x: Floats, y: Any) -> Any:
    """Which steps along the last axis are no part of the trend of those on both sides."""
    with np.errstate(invalid="ignore"):
        run = np.diff(x)
        rise = np.nan_to_num(np.diff(y), posinf=0, neginf=0)
        least = LEAST_JUMP * np.fmax.reduce(np.abs(y), axis=-1, keepdims=True)
    slope = rise / run
    ends = [(0, 0)] * (rise.ndim - 1) + [(1, 1)]
    steepness = np.pad(np.abs(slope), ends)
    beside = np.pad(slope, ends, "edge")
    is_steep = steepness[..., 1:-1] > 4 * np.maximum(steepness[..., :-2], steepness[..., 2:])
    # On a slope, a jump shows as a step that stands out from two that agree with each other.
    before = beside[..., :-2]
    after = beside[..., 2:]
    excess = np.abs(slope - np.clip(slope, np.minimum(before, after), np.maximum(before, after)))
    stands_out = (excess > 2 * np.abs(after - before)) & (excess * np.abs(run) > least)
    return (is_steep & (np.abs(rise) > least)) | stands_out


def _label_place(ax: Axes, piece: Floats, letters: int, taken: list[Floats]) -> Floats | None:
    """The stretch of a contour that best holds a label, if one does.

    A label keeps within its own piece, so it never bridges a jump, and clear of the frame and of
    those that are `taken`. Both `piece` and the result are in pixels.
    """
    letter = LETTER_WIDTH * ax.figure.dpi / 72
    run = np.hypot(*np.diff(piece, axis=0).T)
    along = np.concatenate([[0], run.cumsum()])
    if (steps := np.arange(0, along[-1], letter)).size < letters + 3:
        return None
    points = np.column_stack([np.interp(steps, along, values) for values in piece.T])
    room = np.minimum(points - ax.bbox.min, ax.bbox.max - points).min(axis=1)
    for other in taken:
        room = np.minimum(room, np.linalg.norm(points[:, None] - other, axis=2).min(axis=1) / 2)
    room = sliding_window_view(room, letters + 3).min(axis=1)
    best = room.argmax()
    return points[best : best + letters + 3] if room[best] > letter else None


def _round_levels(ax: Axes, x: Floats, y: Floats, field: Any) -> list[float]:
    """Round values among those that lie within the axes' limits."""
    left, right = ax.get_xbound()
    bottom, top = ax.get_ybound()
    seen = field[np.ix_((bottom <= y) & (y <= top), (left <= x) & (x <= right))].compressed()
    if seen.size < 4 or np.ptp(seen) <= 1e-6 * np.abs(seen).max():
        return []
    rounded = MaxNLocator(8, steps=[1, 2, 2.5, 5, 10]).tick_values(seen.min(), seen.max())
    margin = 0.02 * np.ptp(seen)  # a contour on a flat floor would trace only noise
    return [z for z in rounded if seen.min() + margin < z < seen.max() - margin]


def _is_fine(axis: Axis, values: Floats) -> bool:
    places = axis.get_transform().transform(values)
    return bool(np.diff(places).max() <= WIDEST_STEP * np.ptp(places))


def draw_contours(
    ax: Axes, centres: list[Floats], field: Any, scale: Normalize, unit: str, but: float | None
) -> None:
    """At round values, `but` for one that is marked already. None crosses a jump.

    Each piece has its label or is left out, since it could be read as part of another.
    """
    x, y = centres
    if not (_is_fine(ax.xaxis, x) and _is_fine(ax.yaxis, y)):
        return
    values = field.filled(np.nan)
    beside_a_jump = np.pad(jumps(x, values), [(0, 0), (0, 1)])
    beside_a_jump |= np.pad(jumps(y, values.T).T, [(0, 1), (0, 0)])
    smooth = np.ma.masked_where(beside_a_jump, field)
    levels = [z for z in _round_levels(ax, x, y, smooth) if not (but and np.isclose(z, but))]
    if not levels:
        return
    gap = "" if unit in ("", "%", "°") else " "
    texts = {z: f"{number(z + 0.0, 6)}{gap}{unit}" for z in levels}
    every = ax.contour(x, y, smooth, levels, corner_mask=False)
    pieces = [(z, piece) for z, its in zip(levels, every.allsegs, strict=True) for piece in its]
    every.remove()
    kept: dict[float, list[Floats]] = {z: [] for z in levels}
    taken: list[Floats] = []
    for z, piece in sorted(pieces, key=lambda each: len(each[1])):  # short ones have least choice
        place = _label_place(ax, ax.transData.transform(piece), len(texts[z]), taken)
        if place is not None:
            kept[z].append(piece)
            taken.append(place)
    if not taken:
        return
    inks = ["k" if scale(z) > 0.55 else "w" for z in levels]
    lines = ContourSet(
        ax, levels, [*kept.values()], colors=inks, linewidths=0.6, linestyles="solid"
    )
    middles = ax.transData.inverted().transform([place[len(place) // 2] for place in taken])
    for label in ax.clabel(lines, fmt=texts, manual=middles, fontsize=6, zorder=5):
        halo = "#22306b" if to_rgb(label.get_color())[0] > 0.5 else "#a5db8a"  # over any hatching
        label.set_path_effects([withStroke(linewidth=1.4, foreground=halo)])
