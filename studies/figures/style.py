"""One look for every figure: journal sizes, colour-blind-safe colours, and text that stays text."""

import io
import logging
import math
import os
import re
import textwrap
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
from matplotlib import figure
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.image import imsave
from matplotlib.rcsetup import cycler
from matplotlib.ticker import LogLocator, NullFormatter

from kernels import InputError
from studies.figures.constants import COLOURS, FORMATS
from studies.options import one_of
from studies.results.labels import number
from sweep.inner import write_whole

DPI = 300
#: The width of one column of a journal and of two, in inches: 90 and 190 mm.
WIDTHS = {"single": 90 / 25.4, "double": 190 / 25.4}
MISSING = "#d9d9d9"

_STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.linewidth": 0.6,
    "figure.titlesize": 8,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.formatter.useoffset": False,
    "hatch.linewidth": 0.4,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
}

P = ParamSpec("P")
R = TypeVar("R")


def styled(function: Callable[P, R]) -> Callable[P, R]:
    @wraps(function)
    def with_style(*args: P.args, **kwargs: P.kwargs) -> R:
        with mpl.rc_context(_STYLE):
            return function(*args, **kwargs)

    return with_style


@contextmanager
def _without_fretting() -> Iterator[None]:
    logging.getLogger("fontTools.ttLib").setLevel(logging.ERROR)  # over fonts' dates
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a user's name in a script the font lacks
        yield


class Figure(figure.Figure):
    """A figure that saves in our style, at 300 dpi, and shows in a notebook with no magic."""

    @styled
    def savefig(self, fname: Any, **options: Any) -> None:
        options.setdefault("dpi", DPI)
        is_a_file = isinstance(fname, str | os.PathLike) and Path(fname).suffix
        if is_a_file:
            options["format"] = options.get("format") or Path(fname).suffix[1:].lower()
        drawn = io.BytesIO()
        with _without_fretting():
            super().savefig(drawn if is_a_file else fname, **options)
        if is_a_file:
            write_whole(fname, drawn.getvalue())

    def _repr_png_(self) -> bytes:
        return render(self, "png", dpi=130)


def wrapped(text: str, inches: float) -> str:
    """Text broken into lines that fit a width. The marks of TeX take up no room."""
    marks = len(text) / max(len(re.sub(r"\\[a-z]+|[$_{}]", "", text)), 1)
    return textwrap.fill(
        text, max(int(inches * 15.5 * marks), 12), break_long_words=False, break_on_hyphens=False
    )


def _width(size: str | int | None, count: int) -> float:
    name = {"1": "single", "2": "double"}.get(str(size), size)
    if name not in (None, *WIDTHS):
        raise InputError(f'size = {size!r} must be "single" or "double", for one column or two.')
    return WIDTHS[str(name or ("single" if count == 1 else "double"))]


def panels(
    counts: int | list[int], shape: float = 0.8, size: str | int | None = None, **options: Any
) -> tuple[Figure, list[Axes]]:
    """A figure with so many axes in rows, each about `shape` times as high as it is wide.

    Of several `counts`, each starts a row of its own.
    """
    groups = [counts] if isinstance(counts, int) else counts
    count = max(groups)
    width = _width(size, sum(groups))
    if len(groups) > 1:
        most = count if count <= 6 else 4
    elif width < 4:
        most = 1 if count <= 3 else 2
    else:
        most = 2 if count == 4 else 3 if count <= 9 else 4
    columns = min(count, most)
    is_used = [i < n for n in groups for i in range(math.ceil(n / columns) * columns)]
    rows = len(is_used) // columns
    height = rows * (shape * min((width - 0.9) / columns, 4.5) + 0.3) + 0.95
    made = Figure(figsize=(width, height + 0.2 * rows * (len(groups) > 1)), layout="constrained")
    axes = list(made.subplots(rows, columns, squeeze=False, **options).flat)
    for i in (i for i, used in enumerate(is_used) if not used):
        axes[i].remove()
        if i >= columns and is_used[i - columns]:
            axes[i - columns].tick_params(labelbottom=True)
    return made, [ax for ax, used in zip(axes, is_used, strict=True) if used]


def head(drawn: figure.Figure, what: str, *where: str) -> None:
    """Give a figure its heading: what it shows, which is also its label, and further lines."""
    lines = (line for text in (what, *where) for line in text.splitlines())
    drawn.suptitle("\n".join(wrapped(line, drawn.get_figwidth()) for line in lines))
    drawn.set_label(what)


def is_leftmost(ax: Axes) -> bool:
    place = ax.get_subplotspec()
    return place is None or place.is_first_col()


def plain_log_ticks(axis: Axis, ratio: float) -> None:
    """Label a logarithmic axis that spans this ratio with plain numbers: 200, 500, 1000."""
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if ratio < 200 else (1,)))
    axis.set_major_formatter(lambda x, _: number(x, 6))
    axis.set_minor_formatter(NullFormatter())


def legend(owner: figure.Figure | Axes, entries: list[tuple[Any, str]]) -> None:
    """A key under the figure, in as many columns as fit, or within a user's own axes."""
    if not entries:
        return
    handles, labels = (list(part) for part in zip(*entries, strict=True))
    if isinstance(owner, Axes):
        owner.legend(handles, labels, frameon=True)
        return
    labels = [wrapped(label, owner.get_figwidth() - 0.3) for label in labels]
    longest = max(len(re.sub(r"\\[a-z]+|[$_{}]", "", label)) for label in labels)
    columns = max(min(int(owner.get_figwidth() / (0.5 + 0.054 * longest)), len(labels)), 1)
    owner.legend(handles, labels, loc="outside lower center", ncols=columns, columnspacing=1.2)
    owner.set_figheight(owner.get_figheight() + 0.14 * (math.ceil(len(labels) / columns) - 1))


@styled
def _pixels(drawn: figure.Figure, dpi: int) -> Any:
    """`savefig` would draw it all twice, once only to lay it out."""
    canvas = drawn.canvas
    usual = drawn.dpi
    try:
        agg = FigureCanvasAgg(drawn)
        drawn.dpi = dpi
        with _without_fretting():
            agg.draw()
        return agg.buffer_rgba()
    finally:
        drawn.set_canvas(canvas)
        drawn.dpi = usual


def render(drawn: figure.Figure, form: str = "png", dpi: int = DPI) -> bytes:
    """The figure's file. It holds no date and no random name, so it is the same every time."""
    file = io.BytesIO()
    if one_of("figure format", form, FORMATS) == "png":
        quickly = {"compress_level": 1}  # the usual 6 is far slower, to save an eighth
        imsave(file, _pixels(drawn, dpi), format=form, origin="upper", dpi=dpi, pil_kwargs=quickly)
    else:
        undated = {"Date" if form == "svg" else "CreationDate": None}
        with mpl.rc_context({"svg.hashsalt": "strutsweep"}):
            drawn.savefig(file, format=form, dpi=dpi, metadata=undated)
    return file.getvalue()


def files_of(
    figures: Iterable[tuple[str, figure.Figure]], forms: Collection[str]
) -> dict[str, bytes]:
    """Each named figure in each format, by the name of its file."""
    return {f"{name}.{form}": render(drawn, form) for name, drawn in figures for form in forms}
