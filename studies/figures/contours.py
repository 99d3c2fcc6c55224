"""Where a result jumps, and labelled contours everywhere else."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, to_rgb
from matplotlib.contour import ContourSet
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from kernels.variables.quantities import Floats

LEAST_JUMP = 0.01  # of the largest value along the line
LETTER_WIDTH = 0.025  # of a panel's side, roughly


def jumps(x: Floats, y: Any) -> Any:
    """Which steps along the last axis are no part of the trend of those on both sides."""
    with np.errstate(invalid="ignore"):
        run, rise = np.diff(x), np.nan_to_num(np.diff(y), posinf=0, neginf=0)
        least = LEAST_JUMP * np.fmax.reduce(np.abs(y), axis=-1, keepdims=True)
    slope, ends = rise / run, [(0, 0)] * (rise.ndim - 1) + [(1, 1)]
    steepness, beside = np.pad(np.abs(slope), ends), np.pad(slope, ends, "edge")
    is_steep = steepness[..., 1:-1] > 4 * np.maximum(steepness[..., :-2], steepness[..., 2:])
    # On a slope, a jump shows as a step that stands out from two that agree with each other.
    before, after = beside[..., :-2], beside[..., 2:]
    excess = np.abs(slope - np.clip(slope, np.minimum(before, after), np.maximum(before, after)))
    stands_out = (excess > 2 * np.abs(after - before)) & (excess * np.abs(run) > least)
    return (is_steep & (np.abs(rise) > least)) | stands_out


def _label_places(ax: Axes, lines: ContourSet, letters: int) -> list[Floats]:
    """A point on each piece of contour, as far as may be from the frame and from other labels."""
    to_panel = ax.transScale + ax.transLimits
    pieces = [piece for level in lines.allsegs for piece in level if len(piece) > 3]
    places: list[Floats] = []
    for piece in sorted(pieces, key=len):  # the short ones have least choice
        points = to_panel.transform(piece)
        room = np.minimum(points, 1 - points).min(axis=1)
        for taken in places:
            room = np.minimum(room, np.linalg.norm(points - to_panel.transform(taken), axis=1) / 2)
        if room.max() > LETTER_WIDTH * (letters + 1) / 2:  # half a label reads as another number
            places.append(piece[room.argmax()])
    return places


def draw_contours(
    ax: Axes, centres: list[Floats], field: Any, scale: Normalize, unit: str, but: float | None
) -> None:
    """At round values, `but` for one that is marked already. None crosses a jump."""
    (x, y), values = centres, field.filled(np.nan)
    beside_a_jump = np.pad(jumps(x, values), [(0, 0), (0, 1)])
    beside_a_jump |= np.pad(jumps(y, values.T).T, [(0, 1), (0, 0)])
    smooth = np.ma.masked_where(beside_a_jump, field)
    (left, right), (bottom, top) = ax.get_xbound(), ax.get_ybound()
    seen = smooth[np.ix_((bottom <= y) & (y <= top), (left <= x) & (x <= right))].compressed()
    if seen.size < 4 or np.ptp(seen) <= 1e-6 * np.abs(seen).max():
        return
    rounded = MaxNLocator(8, steps=[1, 2, 2.5, 5, 10]).tick_values(seen.min(), seen.max())
    inner = np.percentile(seen, [0.5, 99.5])  # not a speck in a corner
    levels = [z for z in rounded if inner[0] < z < inner[1] and not (but and np.isclose(z, but))]
    if not levels:
        return
    inks = ["k" if scale(z) > 0.55 else "w" for z in levels]
    lines = ax.contour(
        x, y, smooth, levels, colors=inks, linewidths=0.6, linestyles="solid", corner_mask=False
    )
    gap = "" if unit in ("", "%", "°") else " "
    texts = {z: f"{z + 0.0:.6g}{gap}{unit}" for z in levels}
    if not (places := _label_places(ax, lines, max(map(len, texts.values())))):
        return
    for label in ax.clabel(lines, fmt=texts, manual=places, fontsize=6, zorder=5):
        halo = "#22306b" if to_rgb(label.get_color())[0] > 0.5 else "#a5db8a"  # over any hatching
        label.set_path_effects([withStroke(linewidth=1.4, foreground=halo)])
