"""The range of a result's headline, as a table and as a sentence."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import xarray as xr

from studies.kinds import kind_of
from studies.kinds.sweep.effects import main_effects
from studies.results import phrases, slices
from studies.results.labels import quantity_of, system_of
from studies.results.marks import CAUSES, MARKED_BY, Mark, bounds_of, if_missing, is_a_search, marks

#: The answers of a design are rounded so that what is read off still passes.
_TO_THE_SAFE_SIDE = {"least": math.ceil, "greatest": math.floor}


@dataclass
class Extent:
    """One model's values. A bound counts as one in a cell that has nothing else."""

    model: str
    count: int
    total: float
    #: The least and the greatest estimate under "", and likewise of the bounds of the values that
    #: lie "above" or "below" theirs.
    ends: dict[str, tuple[float, float]]
    #: Of the variance, by the name of each axis.
    shares: dict[str, float]
    marked: Counter[Mark] = field(default_factory=Counter)

    def add_bounds(self, side: str, values: Any) -> None:
        if values.size:
            low, high = self.ends.get(side, (math.inf, -math.inf))
            self.ends[side] = (min(low, values.min()), max(high, values.max()))
            self.count += values.size
            self.total += values.sum()

    def end(self, outwards: str) -> tuple[float, str]:
        """The least value, for "below", or the greatest, and a form for the words round it.

        A cell in which no sample failed is no candidate for the least β, if any other is.
        """
        is_greatest = outwards == "above"
        sides = [side for side in (outwards, "") if side in self.ends] or [*self.ends]
        values = {side: self.ends[side][is_greatest] for side in sides}
        side = (max if is_greatest else min)(values, key=values.__getitem__)
        if not side and self.ends.keys() - sides and outwards not in self.ends:
            return values[side], "{} (of the estimates)"
        if side or outwards not in self.ends:
            return values[side], f"{side} {{}}".lstrip()
        return values[side], "{} or more" if is_greatest else "{} or less"


def _extents(results: xr.Dataset, name: str) -> list[Extent]:
    effects = main_effects(results, name)
    bounds = bounds_of(results, name)
    needed = [*MARKED_BY, *(bound.variable for bound in bounds.values())]
    needed = [key for key in dict.fromkeys(needed) if key in results]
    found = []
    for i, model in enumerate(results["model"].to_numpy()):
        its = effects.isel(model=i)
        count = int(its["n_valid"])
        shares = dict(zip(its["axis"].to_numpy(), its["share"].to_numpy(), strict=True))
        shares = {k: x for k, x in shares.items() if results.sizes[k] > 1 and not math.isnan(x)}
        total = its["mean"].item() * count if count else 0.0
        ends = {"": (its["min"].item(), its["max"].item())} if count else {}
        extent = Extent(str(model), count, total, ends, shares)
        has_marks = bounds or is_a_search(results)
        for part in slices.in_blocks(results.isel(model=[i]), *needed) if has_marks else ():
            masks = {mark: mask.to_numpy() for mark, mask in marks(part).items()}
            extent.marked.update({mark: int(mask.sum()) for mark, mask in masks.items()})
            for mark, bound in bounds.items():
                extent.add_bounds(bound.side, part[bound.variable].to_numpy()[masks[mark]])
        found.append(extent)
    return found


class KeyNumbers:
    """Of the headline. A sensitivity study has a set of them for each input."""

    def __init__(self, results: xr.Dataset) -> None:
        if slices.has_fronts(results):
            results = results.isel({slices.FRONT: 0})
        self.results = results
        self.name = slices.headline(results)
        self.quantity = quantity_of(results, self.name, system_of(results))
        data = results[self.name]
        parts = {"": results}
        if "input" in data.dims:
            parts = {str(x): results.sel(input=x) for x in results["input"].to_numpy()}
        if data.dtype.kind != "f":
            parts = {}
        self.by_input = {key: _extents(part, self.name) for key, part in parts.items()}
        self.has_shares = kind_of(results).shares_of_variance

    def _text(self, value: float) -> str:
        rounding = _TO_THE_SAFE_SIDE.get(self.results.attrs.get("sought", ""), round)
        return self.quantity.rounded(value, rounding)

    def _least(self, extent: Extent) -> str:
        value, form = extent.end("below")
        return form.format(self._text(value))

    def _greatest(self, extent: Extent) -> str:
        value, form = extent.end("above")
        return form.format(self._text(value))

    def _mean(self, extent: Extent) -> str:
        if len(sides := [side for side in extent.ends if side]) > 1:
            return "not known"
        return " ".join([*sides, self._text(extent.total / extent.count)])

    def _cells(self, extent: Extent) -> str:
        """Those whose values are no plain results."""
        total = self.results["status"].size // self.results.sizes["model"]
        counts = {text: extent.marked[mark] for mark, text in CAUSES.items()}
        counts[if_missing(self.results, self.name)] = total - extent.count
        texts = [f"{n:,} of {total:,}: {text}" for text, n in counts.items() if n]
        return "; ".join(texts)

    def _shares(self, extent: Extent) -> str:
        if not self.has_shares or len(extent.shares) < 2:
            return ""
        shares = extent.shares | {"their interaction": 1 - sum(extent.shares.values())}
        return ", ".join(f"{axis} {abs(share):.1%}" for axis, share in shares.items())

    def rows(self) -> list[dict[str, str]]:
        """Without any column that would be empty."""
        rows = []
        for name, extents in self.by_input.items():
            for extent in extents:
                row = {"model": extent.model, "input": name}
                statistics = {"least": self._least, "mean": self._mean, "greatest": self._greatest}
                row |= {
                    k: text(extent) if extent.count else "none" for k, text in statistics.items()
                }
                row |= {"cells": self._cells(extent), "shares of variance": self._shares(extent)}
                rows.append(row)
        used = {key for row in rows for key, text in row.items() if text}
        return [{key: text for key, text in row.items() if key in used} for row in rows]

    def _chief_axes(self, extents: list[Extent]) -> str:
        chief = Counter(max(x.shares, key=x.shares.__getitem__) for x in extents if self._shares(x))
        texts = [f"{axis} for {n} model{'s' * (n > 1)}" for axis, n in chief.most_common()]
        if not texts:
            return ""
        return (
            f" The axis that changes it most is {phrases.listed(texts if texts[1:] else [*chief])}."
        )

    def sentence(self) -> str:
        """Empty if there is no single range to give."""
        if "" not in self.by_input:
            return ""
        meaning = self.quantity.words
        if not (extents := [extent for extent in self.by_input[""] if extent.count]):
            return f"No cell has a value of the {meaning}."
        lowest = min(extents, key=lambda extent: extent.end("below")[0])
        highest = max(extents, key=lambda extent: extent.end("above")[0])
        low = self._least(lowest)
        high = self._greatest(highest)
        if self.results.sizes["model"] > 1 and (low != high or len(extents) == 1):
            low += f" (by {lowest.model})"
            high += f" (by {highest.model})"
        if low == high:
            is_everywhere = sum(x.count for x in extents) == self.results["status"].size
            return f"The {meaning} is {low}{'' if is_everywhere else ', where there is one'}."
        return f"The {meaning} runs from {low} to {high}.{self._chief_axes(extents)}"
