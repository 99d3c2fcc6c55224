"""The part of a result that one figure shows, and the words that go round it."""

from collections.abc import Mapping, Sequence
from itertools import groupby, product
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import sweep
from kernels import OUTPUTS, InputError
from kernels.errors import unknown
from kernels.inner.inputs import UNDEFINED
from studies.figures import style
from studies.figures.wording import design_text, held_texts, judge_title, plain, size_texts
from studies.results import slices
from studies.results.labels import (
    SHEAR_ONLY_SUFFIX,
    Quantity,
    has_a_unit_for_each_input,
    input_of,
    labels_of,
    number,
    quantity_of,
    system_of,
)
from studies.results.marks import MARKED_BY, Mark, bounds_of, marks, with_bounds, words_of_marks

MAX_SIDE = 400
MAX_PANELS = 25
_PANEL_DIMS = ("model", "input")
_INPUT_DIMS = ("input", "input2")  # whose values are the names of inputs

Results = xr.Dataset | xr.DataArray | str | PathLike[str]
Panel = dict[str, int]


def as_dataset(results: Results) -> xr.Dataset:
    """A DataArray as a result of its own. Arithmetic may have left it with another's attributes."""
    if isinstance(results, xr.Dataset):
        return results
    if not isinstance(results, xr.DataArray):
        return sweep.open(results, chunks=None)
    name = results.name
    sample = results[(slice(0, 20),) * results.ndim].compute()
    is_a_ratio = results.attrs.get("units") == "kN" and name in OUTPUTS and abs(sample).max() < 10
    return results.to_dataset(name="value" if name is None or is_a_ratio else name)


class View:
    """One variable over one or two dimensions, in panels, with the other axes fixed."""

    def __init__(
        self, results: Results, output: str | None, chosen: Sequence[str | None],
        at: Mapping[str, Any] | None, models: Any, units: str | None,
    ) -> None:  # fmt: skip
        results = as_dataset(results)
        self.system = system_of(results, units)
        self.results = results = slices.select(results, at, models, self.system)
        data = slices.variable(results, output)
        if has_a_unit_for_each_input(data) and data.sizes.get("input", 1) > 1:
            raise InputError(
                f"{data.name} has a unit for each input, so they cannot share a scale. Choose one, "
                f"as in --at input={data['input'][0].item()}."
            )
        self.quantity = quantity_of(results, data.name, self.system)
        self.axes = self._choose(data, chosen)
        self.panel_dims = [dim for dim in _PANEL_DIMS if dim in data.dims and dim not in self.axes]
        others = [str(dim) for dim in data.dims if dim not in (*self.axes, *self.panel_dims)]
        where: dict[str, Any] = slices.usual_place(results, others, str(data.name))
        where |= {dim: slices.thinned_in_order(results[dim], MAX_SIDE) for dim in self.axes}
        #: What is shown in place of the values, in the cells that have these marks.
        self.bounds = bounds_of(results, str(data.name))
        helpers = [
            name
            for name in (*MARKED_BY, *(bound.variable for bound in self.bounds.values()))
            if name in results and set(results[name].dims) <= set(data.dims)
        ]
        self.part = results[[*dict.fromkeys([data.name, *helpers])]].isel(where).load()
        self.data = with_bounds(self.part, str(data.name))
        self.is_code = bool(labels_of(data)) or data.name == "status"
        self.is_probability = str(data.name).startswith("pf")
        self.panels, self.left_out = self._panels()

    @staticmethod
    def _choose(data: xr.DataArray, chosen: Sequence[str | None]) -> list[str]:
        free = [str(dim) for dim in data.dims if data.sizes[dim] > 1]
        for name in filter(None, chosen):
            if (
                name not in (free if name not in ("model", "beam") else data.dims)
                or chosen.count(name) > 1
            ):
                raise unknown("free axis", name, [dim for dim in free if dim != name])
        numeric = [dim for dim in free if data[dim].dtype.kind in "iuf"]
        spare = iter([dim for dim in (*numeric, "beam") if dim in free and dim not in chosen])
        return [name for name in (given or next(spare, None) for given in chosen) if name]

    def _panels(self) -> tuple[list[Panel], list[Panel]]:
        """Those that have something to show, and those that have not or do not fit."""
        sizes = (range(self.data.sizes[dim]) for dim in self.panel_dims)
        every = [dict(zip(self.panel_dims, i, strict=True)) for i in product(*sizes)]
        known: Any = self.data != UNDEFINED if self.is_code else np.isfinite(self.data)
        if self.is_probability:
            known &= self.data > 0
        shown = [panel for panel in every if known.isel(panel).any()][:MAX_PANELS]
        if not shown:
            raise NothingToDraw(
                f"{self.data.name} has no value anywhere in this part of the results. "
                "Fix the other axes elsewhere, or look at `status`."
            )
        return shown, [panel for panel in every if panel not in shown]

    def axis(self, i: int) -> Quantity:
        return quantity_of(self.part, self.axes[i], self.system)

    def is_named(self, i: int) -> bool:
        """Whether a dimension holds names, such as those of beams, and not numbers."""
        return self.part[self.axes[i]].dtype.kind not in "iuf"

    def coordinate(self, i: int) -> Any:
        values = self.part[self.axes[i]].to_numpy()
        return (
            np.arange(values.size, dtype=float)
            if self.is_named(i)
            else values * self.axis(i).factor
        )

    def names(self, i: int) -> list[str]:
        """What to call each place along a dimension."""
        values = self.part[self.axes[i]].to_numpy().tolist()
        return [self._setting(self.axes[i], value) for value in values]

    def _input(self, name: str) -> str:
        return input_of(self.results, name, self.system).symbol

    def values(self, panel: Panel, data: xr.DataArray | None = None) -> Any:
        """A panel's values, with the x axis last."""
        data = self.data if data is None else data
        whole = data.variable.set_dims(self.data.sizes)  # a DataArray would align its axes first
        return whole.isel(panel).transpose(*self.axes[::-1]).to_numpy()

    def flags(self) -> dict[Mark, tuple[str, xr.DataArray]]:
        """The words and the cells of each mark that some cell has."""
        words = words_of_marks(self.part, str(self.data.name))
        masks = marks(self.part).items()
        return {mark: (words[mark], mask) for mark, mask in masks if mark in words and mask.any()}

    def only_bounded(self, panel: Panel, level: float | None = None) -> Any:
        """Where a panel shows a bound. With a `level`, only where that leaves its side unknown."""
        values = self.values(panel)
        found = np.zeros(values.shape, bool)
        for mark, mask in marks(self.part).items():
            if bound := self.bounds.get(mark):
                falls_short = np.less if bound.side == "above" else np.greater
                found |= self.values(panel, mask) & (level is None or falls_short(values, level))
        return found

    def _title(self, panel: Panel) -> str:
        names = {dim: str(self.part[dim].to_numpy()[i]) for dim, i in panel.items()}
        parts = [judge_title(self.results, names["model"])] if "model" in names else []
        if "input" in names:
            symbol = self._input(names["input"])
            parts = [*parts, symbol] if self.data.sizes.get("model", 1) > 1 else [symbol]
        return ": ".join(parts)

    def _setting(self, dim: str, value: Any) -> str:
        if dim == "model":
            return judge_title(self.results, value)
        if dim in _INPUT_DIMS:
            return self._input(value)
        return quantity_of(self.part, dim, self.system).setting(value)

    def level(self, given: Any) -> float | None:
        """The value to pick out: as given, or 1 for a utilisation."""
        if given is None:
            return 1.0 if str(self.data.name).startswith("utilisation") else None
        return self.quantity.read(given)

    def caption(self, title: str | None) -> list[str]:
        """What is shown, unless the user has a `title` for it, and where on the other axes."""
        meaning = plain(self.quantity.meaning)
        if (
            meaning[:2].isascii()
            and (" " in meaning or self.data.name in OUTPUTS)
            and meaning.split()[0].replace("-", "").isalpha()
        ):
            meaning = meaning[0].upper() + meaning[1:]
        settings = []
        for name, x in self.data.coords.items():
            if x.ndim == 0:
                settings.append(self._setting(str(name), x.item()))
        if "input" in self.panel_dims and self.data.sizes.get("model") == 1:
            settings.insert(0, judge_title(self.results, self.data["model"].item()))
        held = held_texts(self.results, self.system)
        if self.quantity.ours in ("kN", "mm^2") and not held:
            settings += size_texts(self.results, self.system)
        if title is not None:  # a user's own title must not lose the caution
            meaning = plain(title) + SHEAR_ONLY_SUFFIX * meaning.endswith(SHEAR_ONLY_SUFFIX)
        lines = [meaning, design_text(self.results, str(self.data.name)), ", ".join(settings)]
        lines += held
        if self.left_out:
            names = ", ".join(map(self._title, self.left_out[:3]))
            more = f" and {len(self.left_out) - 3} more" if len(self.left_out) > 3 else ""
            lines.append(f"Not shown, for want of results or room: {names}{more}")
        return lines

    def figure(
        self, ax: Any, size: str | int | None, title: str | None
    ) -> tuple[Figure, list[Axes]]:
        """A new figure with a caption, or the user's own axes."""
        if ax is None:
            by_model = [len([*x]) for _, x in groupby(self.panels, lambda x: x.get("model"))]
            groups = by_model if len(by_model) > 1 and max(by_model) > 1 else len(self.panels)
            figure, axes = style.panels(groups, size=size, sharex=True, sharey=True)
            style.head(figure, *self.caption(title))
        else:
            axes = list(np.ravel(ax))
            if len(axes) != len(self.panels):
                raise InputError(
                    f"There are {len(self.panels)} panels to draw, but ax has {len(axes)}. "
                    "Give that many, or choose one model with models=."
                )
            figure = axes[0].figure  # type: ignore[assignment]  # the user's own
        columns = getattr(axes[0].get_gridspec(), "ncols", 1)
        for each, panel in zip(axes, self.panels, strict=True):
            is_users = title is not None and ax is not None and len(axes) == 1
            words = plain(title) if is_users else self._title(panel)
            each.set_title(style.wrapped(words, (figure.get_figwidth() - 1) / columns))
            self.mark_axis(each.xaxis, 0)
        return figure, axes

    def mark_axis(self, axis: Any, i: int) -> None:
        """Give a drawn axis the scale, ticks and label of one of our dimensions."""
        x = self.coordinate(i)
        if slices.is_logarithmic(self.results[self.axes[i]]):
            axis.axes.set(**{f"{axis.axis_name}scale": "log"})
            style.plain_log_ticks(axis, x.max() / x.min())
        if self.is_named(i):
            shown = slices.thinned(x.size, 25)
            turn = 90 if axis.axis_name == "x" and x.size > 4 else 0
            axis.set_ticks(x[shown], [self.names(i)[j] for j in shown], rotation=turn)
        elif x.size <= 6:
            axis.set_ticks(x, [number(value) for value in x])
            axis.set_ticks([], minor=True)
        axis.set_label_text("" if self.is_named(i) else self.axis(i).label)


class NothingToDraw(InputError):
    """A figure would be empty."""
