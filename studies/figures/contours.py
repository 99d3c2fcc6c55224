"""Where a result jumps, and labelled contours everywhere else."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, to_rgb
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from kernels.variables.quantities import Floats

LEAST_JUMP = 0.01  # of the largest value along the line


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


def draw_contours(
    ax: Axes, centres: list[Floats], field: Any, scale: Normalize, unit: str, but: float | None
) -> None:
    """At round values, `but` for one that is marked already. None crosses a jump."""
    (x, y), values = centres, field.filled(np.nan)
    beside_a_jump = np.pad(jumps(x, values), [(0, 0), (0, 1)])
    beside_a_jump |= np.pad(jumps(y, values.T).T, [(0, 1), (0, 0)])
    smooth = np.ma.masked_where(beside_a_jump, field)
    if smooth.count() < 4 or np.ptp(smooth.compressed()) <= 1e-6 * np.abs(smooth).max():
        return
    rounded = MaxNLocator(8, steps=[1, 2, 2.5, 5, 10]).tick_values(smooth.min(), smooth.max())
    inner = np.percentile(smooth.compressed(), [0.5, 99.5])  # not a speck in a corner
    levels = [z for z in rounded if inner[0] < z < inner[1] and not (but and np.isclose(z, but))]
    if not levels:
        return
    inks = ["k" if scale(z) > 0.55 else "w" for z in levels]
    lines = ax.contour(
        x, y, smooth, levels, colors=inks, linewidths=0.6, linestyles="solid", corner_mask=False
    )
    gap = "" if unit in ("", "%", "°") else " "
    for label in ax.clabel(lines, fmt=lambda z: f"{z + 0.0:.6g}{gap}{unit}", fontsize=6, zorder=5):
        halo = "#22306b" if to_rgb(label.get_color())[0] > 0.5 else "#a5db8a"  # over any hatching
        label.set_path_effects([withStroke(linewidth=1.4, foreground=halo)])
