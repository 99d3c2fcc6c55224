"""One look for every figure: symbols and units, colour-blind-safe colours, three formats."""

import io
import logging
import math
import warnings
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from kernels import INPUTS
from kernels.extend import RATIO
from studies.options import one_of
from sweep.extend import input_attrs

FORMATS = ("png", "svg", "pdf")
#: Okabe and Ito's colours.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7", "#F0E442", "#555555")
MISSING = "#d9d9d9"

_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "figure.titlesize": 9.5,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.formatter.useoffset": False,
    "hatch.linewidth": 0.5,
    "pdf.fonttype": 42,
}
_UNITS = {RATIO: "%", "degree": "°", "mm^2": "mm²", "1": ""}

P = ParamSpec("P")
R = TypeVar("R")


def styled(function: Callable[P, R]) -> Callable[P, R]:
    @wraps(function)
    def with_style(*args: P.args, **kwargs: P.kwargs) -> R:
        with mpl.rc_context(_STYLE):
            return function(*args, **kwargs)

    return with_style


def plain(text: object) -> str:
    """A user's words, which must not be read as TeX."""
    return str(text).replace("$", r"\$")


def symbol(name: object, attrs: Mapping[str, Any] | None = None) -> str:
    attrs = (input_attrs(str(name)) if name in INPUTS else {}) if attrs is None else attrs
    return f"${attrs['symbol']}$" if attrs.get("symbol") else plain(name)


def scale(attrs: Mapping[str, Any]) -> float:
    """Ratios are shown in per cent."""
    return 100.0 if attrs.get("units") == RATIO else 1.0


def unit_of(attrs: Mapping[str, Any]) -> str:
    return _UNITS.get(attrs.get("units", "1"), attrs.get("units", ""))


def label(name: object, attrs: Mapping[str, Any]) -> str:
    """An axis label: the symbol and the unit."""
    return symbol(name, attrs) + (f" ({plain(unit)})" if (unit := unit_of(attrs)) else "")


def setting(name: object, value: float, attrs: Mapping[str, Any]) -> str:
    unit = unit_of(attrs)
    return f"{symbol(name, attrs)} = {value * scale(attrs):.4g}{' ' * unit[:1].isalpha()}{unit}"


def panels(
    count: int, size: tuple[float, float] = (3.1, 2.8), **options: Any
) -> tuple[Figure, list[Any]]:
    """A figure with `count` axes, in rows."""
    columns = count if count <= 3 else min(math.ceil(math.sqrt(count)), 5)
    rows, grow = math.ceil(count / columns), 1.35 if count == 1 else 1
    inches = (size[0] * columns * grow + 1.1, size[1] * rows * grow + 0.7)
    figure = Figure(figsize=inches, layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for i in range(count, len(axes)):
        axes[i].remove()
        axes[i - columns].tick_params(labelbottom=True)
    return figure, axes[:count]


@styled
def render(figure: Figure, form: str = "png") -> bytes:
    """The figure's file."""
    buffer = io.BytesIO()
    logging.getLogger("fontTools.ttLib").setLevel(logging.ERROR)  # it frets over the fonts' dates
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a user's name in a script the font lacks
        quick: Any = {"pil_kwargs": {"compress_level": 3}} if form == "png" else {}
        figure.savefig(buffer, format=one_of("figure format", form, FORMATS), dpi=170, **quick)
    return buffer.getvalue()
